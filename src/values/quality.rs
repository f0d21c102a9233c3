//! The reasons for which a value is not shown.

/// Why a value is unknown, with its code in the input registers. A known value has code 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unknown {
    Unwritten = 1,
    Stale,
    /// A changed map added it, or gave it other registers.
    Remapped,
    /// It was retained over a stop that was too long, or of unknown length.
    Outdated,
    NotANumber,
    /// This and the next three are only for computed values.
    DivisionByZero,
    Overflow,
    /// A value that its formula reads is unknown.
    Input,
    /// Its formula reads a timer, and the timers stand.
    PlcSilent,
    /// This and the next two are only for what is polled.
    Unread,
    NoValue,
    NoHeartbeat,
}

impl Unknown {
    const ALL: [Self; 12] = {
        use Unknown::*;
        [
            Unwritten,
            Stale,
            Remapped,
            Outdated,
            NotANumber,
            DivisionByZero,
            Overflow,
            Input,
            PlcSilent,
            Unread,
            NoValue,
            NoHeartbeat,
        ]
    };

    pub fn from_code(code: u16) -> Option<Self> {
        Self::ALL.into_iter().find(|&reason| reason as u16 == code)
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|reason| reason.name() == name)
    }

    /// One word, for other programs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unwritten => "unwritten",
            Self::Stale => "stale",
            Self::Remapped => "remapped",
            Self::Outdated => "outdated",
            Self::NotANumber => "not-a-number",
            Self::DivisionByZero => "division-by-zero",
            Self::Overflow => "overflow",
            Self::Input => "unknown-input",
            Self::PlcSilent => "plc-silent",
            Self::Unread => "unread",
            Self::NoValue => "no-value",
            Self::NoHeartbeat => "no-heartbeat",
        }
    }

    /// The cause, in words that suit a value which is polled.
    pub fn explanation_if(self, is_polled: bool) -> &'static str {
        match self {
            Self::Stale if is_polled => "it has not been read within its `stale-after`",
            _ => self.explanation(),
        }
    }

    /// The cause, for a controls engineer.
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Unwritten => "it has not been written yet",
            Self::Stale => "it has not been written within its `stale-after`",
            Self::Remapped => {
                "a changed map has put it on registers that have not been written since"
            }
            Self::Outdated => {
                "it was retained over a long stop, or one of unknown length, and has not been \
                 written since"
            }
            Self::NotANumber => "its registers hold NaN, infinity, bad BCD or too large a number",
            Self::DivisionByZero => "its formula divides by 0",
            Self::Overflow => "its formula gives too large a number",
            Self::Input => "its formula uses a value that is unknown",
            Self::PlcSilent => {
                "timers stand until the PLC's first write after a start, and while the watchdog is \
                 expired"
            }
            Self::Unread => "it has not been read from its source yet",
            Self::NoValue => "its source gives one of its `none` patterns",
            Self::NoHeartbeat => "the `heartbeat` of its source is not changing",
        }
    }
}
