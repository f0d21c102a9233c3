//! The controller's answers. They have no framing, and a data byte may equal an error's letter, so
//! what is heard is judged by what was expected.

use std::time::Duration;

/// How every start-up message begins.
pub const BANNER: &[u8] = b"MCA2X16-";

/// Time for one more byte, which would show that the first was noise.
const AFTER_DATA: Duration = Duration::from_millis(5);
/// Time for the rest of a word, and for the end of a block that the controller may still be taking.
const AFTER_LETTER: Duration = Duration::from_millis(60);

/// A message in both answer modes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Word {
    pub letter: u8,
    pub literal: &'static [u8],
}

const fn word(letter: u8, literal: &'static [u8]) -> Word {
    Word { letter, literal }
}

impl Word {
    pub const OK: Self = word(b'O', b"OK");
    pub const DONE: Self = word(b'D', b"DONE");
    pub const WRONG_VALUE: Self = word(b'W', b"WRONG VALUE");
    pub const FOX: Self = word(b't', b"THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG");
}

const ERRORS: [Word; 7] = [
    word(b'E', b"ERROR"),
    Word::WRONG_VALUE,
    word(b'T', b"TIMEOUT ERROR"),
    word(b'U', b"INCORRECT VALUE"),
    word(b'P', b"PARAMETER MISSING"),
    word(b'R', b"WRONG COMMAND CODE"),
    word(b'A', b"ADDRESS IS OUT OF RANGE"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Expect {
    /// This very byte.
    Echo(u8),
    Word(Word),
    /// This many bytes of any value.
    Data(usize),
    /// As `Data`, after which the controller restarts.
    DataThenBanner(usize),
    /// A restart, which is silent on RS-485.
    Banner,
    Nothing,
}

/// What to make of the bytes so far.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Incomplete,
    /// Probably complete: it is if this much silence follows.
    Likely(Duration),
    Complete,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict<'a> {
    /// The answer without any noise around it. It is empty if none was due.
    Good(&'a [u8]),
    DeviceError,
    /// The controller has just started, unasked.
    Banner,
    Garbled,
    Silence,
}

impl Expect {
    /// The length of the longest good answer; `None` if the wait is for a fixed time.
    pub fn longest(self) -> Option<usize> {
        match self {
            Self::Echo(_) => Some(1),
            Self::Word(word) => Some(word.literal.len()),
            Self::Data(bytes) => Some(bytes),
            Self::DataThenBanner(_) | Self::Banner | Self::Nothing => None,
        }
    }

    pub fn progress(self, heard: &[u8]) -> Progress {
        match self {
            Self::Data(bytes) if heard.len() >= bytes => Progress::Likely(AFTER_DATA),
            Self::Echo(_) | Self::Word(_) => {
                let ends_well = self.ending(heard);
                if ends_well == Some(heard) {
                    Progress::Complete
                } else if self == Self::Word(Word::FOX) && heard.ends_with(b"T") {
                    // An error, but also how the answer to the test begins.
                    Progress::Incomplete
                } else if ends_well.is_some() || is_error(heard) || is_part_of_error(heard) {
                    Progress::Likely(AFTER_LETTER)
                } else {
                    Progress::Incomplete
                }
            }
            _ => Progress::Incomplete,
        }
    }

    /// Judges all that was heard, once no more is to come.
    pub fn verdict(self, heard: &[u8]) -> Verdict<'_> {
        match self {
            Self::Data(bytes) if heard.len() == bytes && !is_error_word(heard) => {
                Verdict::Good(heard)
            }
            _ if is_error_word(heard) => Verdict::DeviceError,
            Self::DataThenBanner(bytes) => {
                let answer = &heard[..find(heard, BANNER).unwrap_or(heard.len())];
                Self::Data(bytes).verdict(answer)
            }
            Self::Banner if heard.len() == 1 && is_error(heard) => Verdict::DeviceError,
            Self::Banner => Verdict::Good(heard),
            _ if find(heard, BANNER).is_some() => Verdict::Banner,
            // A bus without bias often yields one stray byte as a sender switches on.
            Self::Data(bytes) if heard.len() == bytes + 1 => Verdict::Good(&heard[1..]),
            _ => match self.ending(heard) {
                Some(answer) => Verdict::Good(answer),
                None if is_error(heard) => Verdict::DeviceError,
                None if self == Self::Nothing => Verdict::Good(&[]),
                None if heard.is_empty() => Verdict::Silence,
                None => Verdict::Garbled,
            },
        }
    }

    /// The expected answer, if `heard` ends with it.
    fn ending(self, heard: &[u8]) -> Option<&[u8]> {
        let last = |bytes: usize| &heard[heard.len() - bytes..];
        match self {
            Self::Word(word) if heard.ends_with(word.literal) => Some(last(word.literal.len())),
            Self::Word(Word { letter: byte, .. }) | Self::Echo(byte) => {
                heard.ends_with(&[byte]).then(|| last(1))
            }
            _ => None,
        }
    }
}

/// Whether `heard` is an error in either answer mode, after at most one stray byte.
pub fn is_error(heard: &[u8]) -> bool {
    let is_letter = ERRORS.iter().any(|error| matches!(heard, [l] | [_, l] if *l == error.letter));
    is_letter || is_error_word(heard)
}

/// Whether an error that was heard is WRONG VALUE, in either answer mode.
pub fn is_wrong_value(error: &[u8]) -> bool {
    let Word { letter, literal } = Word::WRONG_VALUE;
    error.ends_with(&[letter]) || find(error, literal).is_some()
}

fn is_part_of_error(heard: &[u8]) -> bool {
    heard.len() > 1 && ERRORS.iter().any(|error| error.literal.starts_with(heard))
}

fn is_error_word(heard: &[u8]) -> bool {
    // The manual prints one of them with "!!!", and a line end may follow.
    const MOST_EXTRA: usize = 6;
    (ERRORS.iter().map(|error| error.literal))
        .any(|word| heard.len() <= word.len() + MOST_EXTRA && find(heard, word).is_some())
}

pub fn find(bytes: &[u8], part: &[u8]) -> Option<usize> {
    bytes.windows(part.len()).position(|window| window == part)
}
