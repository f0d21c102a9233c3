//! The few formulas that these maps use: the text of each, and its result by plain arithmetic.

use crate::gateway::tests::histories::Ms;

/// Formulas are evaluated at most 50 ms after a write. The rest is for the order of things that
/// are due in the same millisecond.
pub const EVALUATION_DELAY: Ms = 52;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Input {
    Good,
    Target,
    Running,
}

/// The values of a block at one moment. `None` is unknown.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Values {
    pub good: Option<i64>,
    pub target: Option<i64>,
    pub running: Option<i64>,
    /// Whole seconds, in the order of [`Timer::ALL`].
    pub timers: [Option<i64>; 3],
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Computed {
    Gap,
    Percent,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Timer {
    IdleGood,
    HeldStopped,
    HeldBehind,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum When {
    Behind,
    Stopped,
    BehindOrStopped,
    Longer(Timer),
}

impl Input {
    pub const ALL: [Self; 3] = [Self::Good, Self::Target, Self::Running];
}

impl Values {
    pub fn set(&mut self, input: Input, number: Option<i64>) {
        match input {
            Input::Good => self.good = number,
            Input::Target => self.target = number,
            Input::Running => self.running = number,
        }
    }

    fn dividend_and_divisor(&self) -> Option<(i64, i64)> {
        Some((100 * self.good?, self.target.filter(|&target| target != 0)?))
    }
}

impl Computed {
    pub fn formula(self) -> &'static str {
        match self {
            Self::Gap => "good - target",
            Self::Percent => "round(percent)",
        }
    }

    pub fn result(self, values: &Values) -> Option<i64> {
        match self {
            Self::Gap => Some(values.good? - values.target?),
            Self::Percent => {
                let (dividend, divisor) = values.dividend_and_divisor()?;
                Some((2 * dividend + divisor) / (2 * divisor))
            }
        }
    }
}

impl Timer {
    pub const ALL: [Self; 3] = [Self::IdleGood, Self::HeldStopped, Self::HeldBehind];

    pub fn formula(self) -> &'static str {
        match self {
            Self::IdleGood => "idle(good)",
            Self::HeldStopped => "held(not running)",
            Self::HeldBehind => "held(percent < 90)",
        }
    }

    pub fn argument(self, values: &Values) -> Option<i64> {
        match self {
            Self::IdleGood => values.good,
            Self::HeldStopped => When::Stopped.result(values).map(i64::from),
            Self::HeldBehind => When::Behind.result(values).map(i64::from),
        }
    }
}

impl When {
    pub fn formula(self) -> String {
        match self {
            Self::Behind => "percent < 90".to_owned(),
            Self::Stopped => "not running".to_owned(),
            Self::BehindOrStopped => "percent < 90 or not running".to_owned(),
            Self::Longer(timer) => format!("{} > 2", timer.formula()),
        }
    }

    pub fn result(self, values: &Values) -> Option<bool> {
        match self {
            Self::Behind => {
                values.dividend_and_divisor().map(|(dividend, divisor)| dividend < 90 * divisor)
            }
            Self::Stopped => values.running.map(|running| running == 0),
            Self::BehindOrStopped => {
                match (Self::Behind.result(values), Self::Stopped.result(values)) {
                    (Some(true), _) | (_, Some(true)) => Some(true),
                    (Some(false), Some(false)) => Some(false),
                    _ => None,
                }
            }
            Self::Longer(timer) => values.timers[timer as usize].map(|seconds| seconds > 2),
        }
    }
}
