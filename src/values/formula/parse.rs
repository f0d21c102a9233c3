//! Reads a formula, by recursive descent. From what binds least to what binds most:
//!
//! ```text
//! or          = and { "or" and }
//! and         = not { "and" not }
//! not         = "not" not | comparison
//! comparison  = sum [ ( "<" | "<=" | ">" | ">=" | "=" | "==" | "<>" | "!=" ) sum ]
//! sum         = product { ( "+" | "-" ) product }
//! product     = signed { ( "*" | "/" | "%" ) signed }
//! signed      = ( "-" | "+" ) signed | operand
//! operand     = number | name | name "(" or { "," or } ")" | "(" or ")"
//! ```

use super::expr::{Binary, Expr, Operand, Timer, TimerKind, Unary, ValueIndex};
use super::token::{self, FormulaMistake, Kind, Token};
use crate::content::names::{self, same_name};

/// These two limit the depth of the tree, and so the stack that it takes.
const LONGEST: usize = 500;
const DEEPEST: usize = 16;
const MOST_TIMERS: usize = 100;

const COMPARISONS: [(&str, Binary); 8] = [
    ("<", Binary::Less),
    ("<=", Binary::AtMost),
    (">", Binary::Greater),
    (">=", Binary::AtLeast),
    ("=", Binary::Equal),
    ("==", Binary::Equal),
    ("<>", Binary::Unequal),
    ("!=", Binary::Unequal),
];
const SUMS: [(&str, Binary); 2] = [("+", Binary::Plus), ("-", Binary::Minus)];
const PRODUCTS: [(&str, Binary); 3] =
    [("*", Binary::Times), ("/", Binary::Over), ("%", Binary::Remainder)];

/// Each function, with an example of its use.
const FUNCTIONS: [(&str, Function, &str); 8] = [
    ("min", Function::Folding(Binary::Min), "min(a, b)"),
    ("max", Function::Folding(Binary::Max), "max(a, b)"),
    ("abs", Function::Unary(Unary::Abs), "abs(a - b)"),
    ("floor", Function::Unary(Unary::Floor), "floor(a / 12)"),
    ("round", Function::Unary(Unary::Round), "round(a / 12); for decimals, show it as {name:.1}"),
    ("if", Function::If, "if(a > 0, b, c)"),
    ("idle", Function::Timer(TimerKind::Idle), "idle(good) > 60"),
    ("held", Function::Timer(TimerKind::Held), "held(not running) > 5"),
];

#[derive(Clone, Copy)]
enum Function {
    Unary(Unary),
    /// It takes two numbers or more.
    Folding(Binary),
    If,
    Timer(TimerKind),
}

type Parse = Result<Expr, FormulaMistake>;

/// What the formulas of one sign may name, and the timers that they have named so far.
pub struct Scope<'a> {
    /// The written values, then the polled ones, and then the computed ones.
    names: &'a [&'a str],
    written: usize,
    /// Whether each polled value is a text.
    is_text: Vec<bool>,
    timers: Vec<Timer>,
}

impl<'a> Scope<'a> {
    /// The first `written` of `names` are values that a master writes.
    pub fn new(names: &'a [&'a str], written: usize) -> Self {
        Self { names, written, is_text: Vec::new(), timers: Vec::new() }
    }

    /// The names after those are of polled values. `is_text` has an entry for each.
    pub fn with_polled(self, is_text: Vec<bool>) -> Self {
        Self { is_text, ..self }
    }

    pub fn parse(&mut self, text: &str) -> Parse {
        let length = text.chars().count();
        if length > LONGEST {
            let what = format!("this formula has {length} characters");
            let fix = format!("the most is {LONGEST}: make a part of it a computed value");
            return Err(FormulaMistake::new(0..text.len(), what, fix));
        }
        let tokens = token::split(text, self.names)?;
        let mut parser = Parser { scope: self, tokens, position: 0, depth: 0 };
        let expr = parser.or()?;
        match parser.peek().kind {
            Kind::End => Ok(expr),
            _ => Err(parser.expected_an_operator()),
        }
    }

    pub fn into_timers(self) -> Vec<Timer> {
        self.timers
    }

    fn value(&self, name: &str) -> Option<Operand> {
        let index = self.names.iter().position(|known| same_name(name, known))?;
        Some(ValueIndex::of(index, self.written, self.is_text.len()).into())
    }
}

struct Parser<'p, 'a> {
    scope: &'p mut Scope<'a>,
    tokens: Vec<Token<'p>>,
    position: usize,
    depth: usize,
}

impl<'p> Parser<'p, '_> {
    fn or(&mut self) -> Parse {
        self.chain(&[("or", Binary::Or)], Self::and)
    }

    fn and(&mut self) -> Parse {
        self.chain(&[("and", Binary::And)], Self::not)
    }

    fn not(&mut self) -> Parse {
        if self.take("not") {
            return Ok(Expr::Unary(Unary::Not, self.nested(Self::not)?.into()));
        }
        self.comparison()
    }

    fn comparison(&mut self) -> Parse {
        let left = self.sum()?;
        let Some(operator) = self.take_operator(&COMPARISONS) else { return Ok(left) };
        let right = self.sum()?;
        if self.take_operator(&COMPARISONS).is_some() {
            let fix = "join two with `and`, as in `1 < a and a < 5`";
            return Err(self.previous().mistake("comparisons cannot follow each other", fix));
        }
        Ok(Expr::Binary(operator, [left, right].into()))
    }

    fn sum(&mut self) -> Parse {
        self.chain(&SUMS, Self::product)
    }

    fn product(&mut self) -> Parse {
        self.chain(&PRODUCTS, Self::signed)
    }

    fn signed(&mut self) -> Parse {
        if self.take("-") {
            Ok(Expr::Unary(Unary::Minus, self.nested(Self::signed)?.into()))
        } else if self.take("+") {
            self.nested(Self::signed)
        } else {
            self.operand()
        }
    }

    fn operand(&mut self) -> Parse {
        let token = self.peek();
        let is_operator = ["and", "or", "not"].iter().any(|word| token.is(word));
        match token.kind {
            Kind::Number(number) => {
                self.position += 1;
                Ok(Expr::number(number))
            }
            Kind::Name if !is_operator => {
                self.position += 1;
                if self.take("(") { self.call(token) } else { self.name(token) }
            }
            _ if self.take("(") => {
                let inner = self.nested(Self::or)?;
                self.close(token)?;
                Ok(inner)
            }
            _ => Err(self.expected_a_number()),
        }
    }

    fn name(&self, token: Token<'_>) -> Parse {
        let name = token.text;
        match self.scope.value(name) {
            Some(Operand::Polled(index)) if self.scope.is_text[index] => {
                let fix = "a formula has only numbers: read a code or a bit from the source";
                return Err(token.mistake(format!("`{name}` is a text"), fix));
            }
            Some(operand) => return Ok(Expr::Operand(operand)),
            None => {}
        }
        if token.is("true") || token.is("false") {
            return Ok(Expr::number(u8::from(token.is("true")).into()));
        }
        let mut mistake = names::unknown("value", name, self.scope.names.iter().copied());
        let has_value_before = |&(at, _): &(usize, &str)| self.scope.value(&name[..at]).is_some();
        if let Some((at, _)) = name.rmatch_indices('-').find(has_value_before) {
            let after = Some(&name[at + 1..]).filter(|after| !after.is_empty()).unwrap_or("…");
            mistake.fix = format!("a minus needs spaces: write `{} - {after}`", &name[..at]);
        } else if let Some((.., example)) = FUNCTIONS.iter().find(|(known, ..)| token.is(known)) {
            mistake.fix = format!("it is a function, as in {example}");
        }
        Err(FormulaMistake { place: token.place(), mistake })
    }

    /// Reads what follows the opening bracket of the function `name`.
    fn call(&mut self, name: Token<'_>) -> Parse {
        let choices = FUNCTIONS.map(|(known, function, example)| (known, (function, example)));
        let (function, example) = names::choose("function", name.text, choices)
            .map_err(|mistake| FormulaMistake { place: name.place(), mistake })?;
        let opening = self.previous();
        let mut arguments = vec![self.nested(Self::or)?];
        while self.take(",") {
            arguments.push(self.nested(Self::or)?);
        }
        self.close(opening)?;
        let count = arguments.len();
        let wrong_count = |wanted: &str| {
            let what = format!("`{}` takes {wanted}, but has {count}", name.text);
            name.mistake(what, format!("write it like {example}"))
        };
        match function {
            Function::Unary(operator) => {
                let [argument] = arguments.try_into().map_err(|_| wrong_count("1 number"))?;
                Ok(Expr::Unary(operator, argument.into()))
            }
            Function::Timer(kind) => {
                let [argument] = arguments.try_into().map_err(|_| wrong_count("1 number"))?;
                self.timer(name, Timer { kind, argument })
            }
            Function::If => {
                Ok(Expr::If(arguments.try_into().map_err(|_| wrong_count("3 numbers"))?))
            }
            Function::Folding(operator) => {
                let join = |left, right| Expr::Binary(operator, [left, right].into());
                let folded = arguments.into_iter().reduce(join).filter(|_| count > 1);
                folded.ok_or_else(|| wrong_count("2 numbers or more"))
            }
        }
    }

    /// Equal calls are one timer.
    fn timer(&mut self, name: Token<'_>, timer: Timer) -> Parse {
        let timers = &mut self.scope.timers;
        let index = timers.iter().position(|known| *known == timer).unwrap_or(timers.len());
        if index == MOST_TIMERS {
            let fix = format!("a sign has at most {MOST_TIMERS} different ones");
            return Err(name.mistake("there are too many timers", fix));
        }
        if index == timers.len() {
            timers.push(timer);
        }
        Ok(Expr::Operand(Operand::Timer(index)))
    }

    /// One or more of `part`, with these operators between them, taken from the left.
    fn chain(&mut self, operators: &[(&str, Binary)], part: fn(&mut Self) -> Parse) -> Parse {
        let mut left = part(self)?;
        while let Some(operator) = self.take_operator(operators) {
            left = Expr::Binary(operator, [left, part(self)?].into());
        }
        Ok(left)
    }

    fn nested(&mut self, part: fn(&mut Self) -> Parse) -> Parse {
        if self.depth == DEEPEST {
            let what = format!("this is nested more than {DEEPEST} deep");
            return Err(self.previous().mistake(what, "make a part of it a computed value"));
        }
        self.depth += 1;
        let inner = part(self)?;
        self.depth -= 1;
        Ok(inner)
    }

    fn close(&mut self, opening: Token<'_>) -> Result<(), FormulaMistake> {
        match self.peek().kind {
            _ if self.take(")") => Ok(()),
            Kind::End => Err(opening.mistake("this bracket is never closed", "add a `)`")),
            _ => Err(self.expected_an_operator()),
        }
    }

    fn expected_a_number(&self) -> FormulaMistake {
        let found = self.peek();
        if found.is("and") || found.is("or") {
            let what = format!("`{}` has nothing on its left", found.text);
            return found.mistake(what, "it goes between two conditions, as in `a > 0 and b > 0`");
        }
        if self.position == 0 {
            let what = "a formula begins with a number, a name or a bracket";
            return found.mistake(what, "write it like `good - target`");
        }
        let before = self.previous();
        let fix = match (before.text, found.text) {
            ("%", _) => "`%` gives the remainder of a division; write 90 % as 90",
            ("=", "<" | ">") => "write <= or >=",
            _ if found.is("not") => "put the `not` and what follows it in brackets",
            _ => "add a number or a value's name",
        };
        before.mistake(format!("a number must follow `{}`", before.text), fix)
    }

    fn expected_an_operator(&self) -> FormulaMistake {
        let found = self.peek();
        let fix = match found.text {
            ")" => {
                return found.mistake("this bracket was never opened", "remove it, or add a `(`");
            }
            "," => "write numbers like 1000 or 0.5, with no comma",
            text if text.starts_with('.') => "for a bit of a word, give a value `bit`",
            _ if found.is("mod") => "write %",
            _ => "put an operator before it: + - * / %, a comparison, `and` or `or`",
        };
        found.mistake(format!("`{}` cannot follow `{}`", found.text, self.previous().text), fix)
    }

    fn take_operator(&mut self, operators: &[(&str, Binary)]) -> Option<Binary> {
        operators.iter().find(|(text, _)| self.take(text)).map(|&(_, operator)| operator)
    }

    /// Moves past the next token, if it is this one.
    fn take(&mut self, text: &str) -> bool {
        let is_next = self.peek().is(text);
        self.position += usize::from(is_next);
        is_next
    }

    /// The parser never moves past the end, which is a token too.
    fn peek(&self) -> Token<'p> {
        self.tokens[self.position]
    }

    fn previous(&self) -> Token<'p> {
        self.tokens[self.position.saturating_sub(1)]
    }
}
