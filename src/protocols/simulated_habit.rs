//! The ways in which a real sign may differ from the plainest reading of its manual.

use std::time::{Duration, Instant};

/// A lasting quirk of a simulated sign: something that owners report, or a second way to read
/// its manual. Each names the families that can have it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Habit {
    /// Any family. It loses the first frame that is addressed to it, and each one that follows
    /// a minute or more without any.
    DropsFirstFrame,
    /// `am03127` and `big5`. It hears nothing for 100 ms after each acknowledgement, or after
    /// each frame that it takes without one.
    DeafAfterAck,
    /// `am03127`. After a power cut it takes only broadcasts, until it is given an ID again.
    ForgetsId,
    /// `am03127`. It acknowledges the choice of a run page, and keeps the one that it has.
    IgnoresRunPage,
    /// `am03127`. It is dark from `<BE>` until `<BF>`, and another program has just left it
    /// after a `<BE>`. Without this habit, both are acknowledged and do nothing.
    DarkUntilUpdateEnds,
    /// `am03127`. It does not answer `<BE>` and `<BF>`, which the manual does not list.
    IgnoresUpdateMarks,
    /// `am03127`. The large font `<AD>` shows only its upper half, as `▀`, unless the line below
    /// holds the same text in the font `<AE>`.
    NeedsLowerHalf,
    /// `big5`. Two seconds into each text it sends ABORT, and the text stops showing.
    AbortsUnasked,
    /// `big5`. It shows no text, and sends FAIL 20 ms after it has acknowledged one.
    FailsAfterAck,
    /// `big5`. The signs with this habit are slots of one display, which shows one text at a
    /// time. A request for any of them aborts the text that is playing.
    SharesDisplay,
    /// `big5`. It answers FAIL to a text with an odd number of bytes.
    NeedsEvenLength,
    /// `m500n`. It takes the clock's weekday as a byte from 0 to 6, and not as a digit.
    BinaryWeekday,
    /// `mca2x16`. A character's two bytes are at n and n + 10 in its block of 20, and not adjacent.
    SplitsCharacterBytes,
    /// `mca2x16`. The character pointer counts from the character buffer's start address, and not
    /// from 0.
    AbsoluteCharacterPointer,
    /// `mca2x16`. With no character buffer, it answers `1B 41` with `FF FF FF`, and not with zeros.
    AnswersFfWithoutCharacters,
    /// `mca2x16`. What is read from its buffers is the inverse of what lights, so that a dark
    /// byte reads `FF`.
    ReadsBackInverted,
    /// `mca2x16`. It is on RS-232, whatever address the map gives it: it always listens, never
    /// answers a selection, and announces each restart.
    OnRs232,
    /// `mca2x16`. Its sensor reads 451 in full light, the highest that the manual gives for direct
    /// sun, and not 0.
    WeakLightSensor,
}

/// The time without a frame after which a sign with [`Habit::DropsFirstFrame`] loses one.
const LONG_REST: Duration = Duration::from_secs(60);
/// How long a sign with [`Habit::DeafAfterAck`] hears nothing.
const DEAF_TIME: Duration = Duration::from_millis(100);

/// The habits of one sign, with the state of those that several families share.
#[derive(Debug, Default)]
pub struct Habits {
    habits: Vec<Habit>,
    last_frame: Option<Instant>,
    deaf_until: Option<Instant>,
}

impl Habits {
    /// Adds `habit` if any family can have it or it is among `of_family`, and returns whether so.
    pub fn add(&mut self, habit: Habit, of_family: &[Habit]) -> bool {
        let is_possible = habit == Habit::DropsFirstFrame || of_family.contains(&habit);
        if is_possible && !self.has(habit) {
            self.habits.push(habit);
        }
        is_possible
    }

    pub fn has(&self, habit: Habit) -> bool {
        self.habits.contains(&habit)
    }

    /// Notes a frame that is addressed to this sign, and returns whether the sign takes it.
    pub fn on_frame(&mut self, now: Instant) -> bool {
        if !self.has(Habit::DropsFirstFrame) {
            return true;
        }
        let previous = self.last_frame.replace(now);
        previous.is_some_and(|previous| now < previous + LONG_REST)
    }

    pub fn on_acknowledged(&mut self, now: Instant) {
        if self.has(Habit::DeafAfterAck) {
            self.deaf_until = Some(now + DEAF_TIME);
        }
    }

    pub fn is_deaf(&self, now: Instant) -> bool {
        self.deaf_until.is_some_and(|until| now < until)
    }
}
