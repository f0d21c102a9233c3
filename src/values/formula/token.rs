//! Splits a formula into numbers, names and symbols.

use std::ops::Range;

use crate::content::names::{Mistake, same_name};
use crate::content::number::Decimal;

/// The longer ones come first, so that `<=` is not read as `<` and `=`.
const SYMBOLS: [&str; 16] =
    ["<=", ">=", "==", "!=", "<>", "<", ">", "=", "+", "-", "*", "/", "%", "(", ")", ","];

/// A mistake, and the bytes of the formula that it is about.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FormulaMistake {
    pub place: Range<usize>,
    pub mistake: Mistake,
}

impl FormulaMistake {
    pub(super) fn new(
        place: Range<usize>,
        what: impl Into<String>,
        fix: impl Into<String>,
    ) -> Self {
        Self { place, mistake: Mistake::new(what, fix) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Number(Decimal),
    Name,
    Symbol,
    End,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    start: usize,
}

impl Token<'_> {
    pub fn place(self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    /// Whether it is this symbol, or this word in any letter case.
    pub fn is(self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    pub fn mistake(self, what: impl Into<String>, fix: impl Into<String>) -> FormulaMistake {
        FormulaMistake::new(self.place(), what, fix)
    }
}

/// The tokens, of which the last is [`Kind::End`]. `names` are those of the sign's values, since
/// one of those may begin with a digit.
pub(super) fn split<'a>(text: &'a str, names: &[&str]) -> Result<Vec<Token<'a>>, FormulaMistake> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let token = first_token(rest, text.len() - rest.len(), names)?;
        rest = rest[token.text.len()..].trim_start();
        tokens.push(token);
    }
    tokens.push(Token { kind: Kind::End, text: "", start: text.trim_end().len() });
    Ok(tokens)
}

fn first_token<'a>(
    rest: &'a str,
    start: usize,
    names: &[&str],
) -> Result<Token<'a>, FormulaMistake> {
    let token = |kind, text| Token { kind, text, start };
    let run = |belongs: fn(char) -> bool| &rest[..rest.find(|c| !belongs(c)).unwrap_or(rest.len())];
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
        return Ok(token(Kind::Symbol, &rest[..symbol.len()]));
    }
    let digits = run(|c| c.is_ascii_digit() || c == '.');
    let name = run(|c| c.is_alphanumeric() || c == '_' || c == '-');
    let is_a_value = name.len() > digits.len() && names.iter().any(|known| same_name(name, known));
    if is_a_value || (digits.is_empty() && !name.is_empty()) {
        return Ok(token(Kind::Name, name));
    }
    if digits.is_empty() {
        return Err(foreign_character(token(Kind::Symbol, &rest[..rest.ceil_char_boundary(1)])));
    }
    let whole = token(Kind::Name, run(|c| c.is_alphanumeric() || c == '_' || c == '.'));
    match Decimal::from_str_exact(digits) {
        Ok(number) if whole.text == digits => Ok(token(Kind::Number(number), digits)),
        _ => Err(whole.mistake(
            format!("`{}` is not a number that a formula takes", whole.text),
            "write up to 28 digits, like 60 or 0.5, with no unit; timers count in seconds",
        )),
    }
}

fn foreign_character(token: Token<'_>) -> FormulaMistake {
    let fix = match token.text {
        "&" => "write `and`; for a part of a word, give a value `bit` or `bits`",
        "|" => "write `or`",
        "!" => "write `not`, or `!=` for unequal",
        "{" | "}" => "write the value's name without braces",
        "[" | "]" => "use round brackets; for a part of a word, give a value `bit` or `bits`",
        "\"" | "'" => "a formula has only numbers: compare with the number that has this label",
        "×" | "·" => "write *",
        "÷" | ":" => "write /",
        "−" | "–" => "write a plain -",
        "≤" => "write <=",
        "≥" => "write >=",
        ";" => "put a comma between the numbers of a function",
        _ => {
            "a formula has names, numbers, brackets, + - * / %, comparisons, `and`, `or` and `not`"
        }
    };
    token.mistake(format!("`{}` has no meaning in a formula", token.text), fix)
}
