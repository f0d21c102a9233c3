//! A formula as a tree, and what it comes to.

use super::exact::Exact;
use crate::content::number::Decimal;
use crate::values::quality::Unknown;

/// A number, or why there is none.
pub type Outcome = Result<Exact, Unknown>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Expr {
    /// `decimals` is how many it was written with.
    Number {
        value: Box<Exact>,
        decimals: u32,
    },
    Operand(Operand),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<[Expr; 2]>),
    /// The condition, the result if it is true, and the result if it is not.
    If(Box<[Expr; 3]>),
}

/// What a formula reads, by its index among the sign's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A value that a master writes.
    Written(usize),
    Polled(usize),
    Computed(usize),
    Timer(usize),
}

/// A value, by its index among those of its kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ValueIndex {
    Written(usize),
    Polled(usize),
    Computed(usize),
}

impl ValueIndex {
    /// From its index among all values, of which so many are written and so many polled.
    pub fn of(index: usize, written: usize, polled: usize) -> Self {
        if index < written {
            Self::Written(index)
        } else if index < written + polled {
            Self::Polled(index - written)
        } else {
            Self::Computed(index - written - polled)
        }
    }
}

impl From<ValueIndex> for Operand {
    fn from(value: ValueIndex) -> Self {
        match value {
            ValueIndex::Written(index) => Self::Written(index),
            ValueIndex::Polled(index) => Self::Polled(index),
            ValueIndex::Computed(index) => Self::Computed(index),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unary {
    Minus,
    Not,
    Abs,
    Floor,
    Round,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Binary {
    Plus,
    Minus,
    Times,
    Over,
    Remainder,
    Min,
    Max,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    And,
    Or,
}

/// A call of `idle` or `held`. It is kept apart from the formulas that read it, since it runs even
/// in the branch of an `if` that is not taken.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Timer {
    pub kind: TimerKind,
    pub argument: Expr,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TimerKind {
    Idle,
    Held,
}

impl Expr {
    pub fn number(number: Decimal) -> Self {
        Self::Number { value: Box::new(number.into()), decimals: number.scale() }
    }

    pub fn evaluate(&self, read: &impl Fn(Operand) -> Outcome) -> Outcome {
        match self {
            Self::Number { value, .. } => Ok(Exact::clone(value)),
            Self::Operand(operand) => read(*operand),
            Self::Unary(operator, inner) => Ok(operator.apply(inner.evaluate(read)?)),
            Self::Binary(operator, sides) => {
                operator.apply(sides[0].evaluate(read), sides[1].evaluate(read))
            }
            Self::If(parts) => {
                let [condition, then, otherwise] = &**parts;
                if condition.evaluate(read)?.is_true() { then } else { otherwise }.evaluate(read)
            }
        }
    }

    /// The decimals that its result shows with at least, so that 12.0 stays as wide as 12.5.
    pub fn decimals(&self, of: &impl Fn(Operand) -> u32) -> u32 {
        use Binary::*;
        match self {
            Self::Number { decimals, .. } => *decimals,
            Self::Operand(operand) => of(*operand),
            Self::Unary(Unary::Minus | Unary::Abs, inner) => inner.decimals(of),
            Self::Binary(Plus | Minus | Remainder | Min | Max, sides) => {
                sides[0].decimals(of).max(sides[1].decimals(of))
            }
            Self::Binary(Times, sides) => sides[0].decimals(of) + sides[1].decimals(of),
            Self::If(parts) => parts[1].decimals(of).max(parts[2].decimals(of)),
            Self::Unary(..) | Self::Binary(..) => 0,
        }
    }

    /// What it reads, from left to right.
    pub fn operands(&self) -> Vec<Operand> {
        match self {
            Self::Operand(operand) => vec![*operand],
            _ => self.parts().iter().flat_map(Self::operands).collect(),
        }
    }

    pub(super) fn parts(&self) -> &[Self] {
        match self {
            Self::Number { .. } | Self::Operand(_) => &[],
            Self::Unary(_, inner) => std::slice::from_ref(inner),
            Self::Binary(_, sides) => &**sides,
            Self::If(parts) => &**parts,
        }
    }
}

impl Unary {
    fn apply(self, number: Exact) -> Exact {
        match self {
            Self::Minus => number.negated(),
            Self::Not => (!number.is_true()).into(),
            Self::Abs => number.abs(),
            Self::Floor => number.floor(),
            Self::Round => number.round(),
        }
    }
}

impl Binary {
    fn apply(self, left: Outcome, right: Outcome) -> Outcome {
        let either_is = |truth: bool| {
            [&left, &right].iter().any(|side| side.as_ref().is_ok_and(|it| it.is_true() == truth))
        };
        // One side can decide these, whatever the other may be.
        match self {
            Self::And if either_is(false) => return Ok(false.into()),
            Self::Or if either_is(true) => return Ok(true.into()),
            _ => {}
        }
        let (left, right) = (left?, right?);
        match self {
            Self::Plus => left.plus(&right),
            Self::Minus => left.minus(&right),
            Self::Times => left.times(&right),
            Self::Over => left.over(&right),
            Self::Remainder => left.remainder(&right),
            Self::Min => Ok(left.min(right)),
            Self::Max => Ok(left.max(right)),
            Self::Less => Ok((left < right).into()),
            Self::AtMost => Ok((left <= right).into()),
            Self::Greater => Ok((left > right).into()),
            Self::AtLeast => Ok((left >= right).into()),
            Self::Equal => Ok((left == right).into()),
            Self::Unequal => Ok((left != right).into()),
            Self::And => Ok(true.into()),
            Self::Or => Ok(false.into()),
        }
    }
}
