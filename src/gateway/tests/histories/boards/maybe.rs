//! A truth that the docs may leave open.

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Maybe {
    No,
    Perhaps,
    Yes,
}

impl Maybe {
    /// What all of `truths` agree on.
    pub fn of(truths: impl IntoIterator<Item = bool>) -> Self {
        let agreed = |a, b| if a == b { a } else { Self::Perhaps };
        truths.into_iter().map(Self::from).reduce(agreed).unwrap()
    }

    pub fn and(self, other: Self) -> Self {
        self.min(other)
    }

    pub fn not(self) -> Self {
        match self {
            Self::No => Self::Yes,
            Self::Perhaps => Self::Perhaps,
            Self::Yes => Self::No,
        }
    }

    pub fn choices(self) -> &'static [bool] {
        match self {
            Self::No => &[false],
            Self::Perhaps => &[false, true],
            Self::Yes => &[true],
        }
    }
}

impl From<bool> for Maybe {
    fn from(truth: bool) -> Self {
        if truth { Self::Yes } else { Self::No }
    }
}
