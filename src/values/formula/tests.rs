//! Formulas on their own. `tests/outside/formulas.py` checks many more against Python.

use super::*;
use crate::content::number::Decimal;
use crate::values::Unknown;

const NAMES: [&str; 6] = ["good", "good-parts", "lost", "2nd", "min", "big"];

/// `lost` is unknown, and `big` is the largest 64-bit count.
fn result(text: &str) -> Result<String, Unknown> {
    let formula = Scope::new(&NAMES, NAMES.len()).parse(text).unwrap();
    let read = |operand| match operand {
        Operand::Written(2) => Err(Unknown::Input),
        Operand::Written(5) => Ok(Decimal::from(u64::MAX).into()),
        Operand::Written(index) => Ok(Exact::whole([7, 100, 0, 2, 30][index])),
        _ => panic!("{text} reads {operand:?}"),
    };
    Ok(formula.evaluate(&read)?.to_decimal()?.to_string())
}

/// The part of the formula that is marked, and the mistake with its fix.
fn mistake(text: &str) -> (&str, String) {
    let found = Scope::new(&NAMES, NAMES.len()).parse(text).unwrap_err();
    (&text[found.place], found.mistake.to_string())
}

#[test]
fn operators_bind_as_in_arithmetic() {
    for (text, expected) in [
        ("1 + 2 * 3", "7"),
        ("(1 + 2) * 3", "9"),
        ("10 - 4 - 3", "3"),
        ("100 / 8 / 5", "2.5"),
        ("-good % 4", "-3"),
        ("7.5 % 2", "1.5"),
        ("2 * -good", "-14"),
        ("1 + 1 == 2", "1"),
        ("not good > 9", "1"),
        ("1 or 0 and 0", "1"),
        ("NOT 0 AND 5", "1"),
        ("good <> 7 or good = 8 or false", "0"),
    ] {
        assert_eq!(result(text).as_deref(), Ok(expected), "{text}");
    }
}

#[test]
fn the_functions_give_what_their_names_say() {
    for (text, expected) in [
        ("min(3, good, 5)", "3"),
        ("MAX(3, good, 5)", "7"),
        ("abs(3 - good)", "4"),
        ("floor(-2.5)", "-3"),
        ("round(2.5) - round(-2.5)", "6"),
        ("round(2.4999)", "2"),
        ("if(good > 5, 1, 2) + if(0, 10, 20)", "21"),
    ] {
        assert_eq!(result(text).as_deref(), Ok(expected), "{text}");
    }
}

#[test]
fn a_name_may_hold_a_hyphen_begin_with_a_digit_or_be_a_functions() {
    assert_eq!(result("good-parts - good").unwrap(), "93");
    assert_eq!(result("Good_Parts -1").unwrap(), "99");
    assert_eq!(result("10-good + 2nd").unwrap(), "5");
    assert_eq!(result("min(min, 40)").unwrap(), "30");
}

#[test]
fn nothing_is_rounded_on_the_way() {
    assert_eq!(result("big + big + 1").unwrap(), "36893488147419103231");
    assert_eq!(result("big * big / big").unwrap(), "18446744073709551615");
    assert_eq!(result("floor(1 / 3 * 3)").unwrap(), "1");
    assert_eq!(result("0.1 + 0.2 == 0.3").unwrap(), "1");
    assert_eq!(result("2 / 3").unwrap(), "0.6666666666666666666666666666");
}

#[test]
fn overflow_and_division_by_zero_give_no_number() {
    assert_eq!(result("good / (good - 7)"), Err(Unknown::DivisionByZero));
    assert_eq!(result("good % 0"), Err(Unknown::DivisionByZero));
    assert_eq!(result("big * big"), Err(Unknown::Overflow));
    assert_eq!(result("9999999999999999999999999999 + 1"), Err(Unknown::Overflow));
    assert_eq!(result(&format!("{} > 0", ["big"; 9].join(" * "))), Err(Unknown::Overflow));
}

#[test]
fn unknown_spreads_unless_the_rest_decides() {
    for text in ["lost + 1", "0 * lost", "lost == lost", "not lost", "max(1, lost)", "1 and lost"] {
        assert_eq!(result(text), Err(Unknown::Input), "{text}");
    }
    for (text, expected) in [("lost or 1", "1"), ("lost and 0", "0"), ("if(1, 5, lost / 0)", "5")] {
        assert_eq!(result(text).as_deref(), Ok(expected), "{text}");
    }
}

#[test]
fn a_mistake_is_marked_and_comes_with_its_fix() {
    for (text, marked, words) in [
        ("100 * godo / 2", "godo", "did you mean `good`?"),
        ("good-lost", "good-lost", "write `good - lost`"),
        ("good-parts-1", "good-parts-1", "write `good-parts - 1`"),
        ("flor(good)", "flor", "did you mean `floor`?"),
        ("idle > 5", "idle", "as in idle(good)"),
        ("idle(good) > 60s", "60s", "timers count in seconds"),
        ("good < 90%", "%", "write 90 % as 90"),
        ("good * 0,5", ",", "0.5"),
        ("1.2.3", "1.2.3", "not a number"),
        ("1 < good < 5", "<", "join two with `and`"),
        ("good => 5", "=", "write <= or >="),
        ("good && lost", "&", "write `and`"),
        ("{good} + 1", "{", "without braces"),
        ("good == \"RUN\"", "\"", "the number that has this label"),
        ("größe ≥ 5", "≥", "write >="),
        ("(good + 1", "(", "never closed"),
        ("good + 1)", ")", "never opened"),
        ("good +", "+", "a number must follow"),
        ("good lost", "lost", "put an operator"),
        ("good mod 2", "mod", "write %"),
        ("round(good, 1)", "round", "{name:.1}"),
        ("if(good, 1)", "if", "takes 3 numbers, but has 2"),
        ("max(good)", "max", "2 numbers or more"),
        ("  ", "", "begins with"),
    ] {
        let (place, message) = mistake(text);
        assert!(place == marked && message.contains(words), "{text}: `{place}`: {message}");
    }
}

#[test]
fn nesting_and_length_have_limits() {
    let nested = |depth: usize| format!("{}1{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(result(&nested(16)).unwrap(), "1");
    for text in [nested(17), "-".repeat(17) + "1", "not ".repeat(17) + "1"] {
        assert!(mistake(&text).1.contains("nested more than 16 deep"), "{text}");
    }
    assert_eq!(result(&["1"; 250].join("+")).unwrap(), "250");
    assert!(mistake(&["1"; 251].join("+")).1.contains("the most is 500"));
}
