//! The conversation with one sign: jobs and bytes go in, frames, waits and events come out.
//!
//! ```text
//! begin(job) ─▶ Send ─▶ hear(bytes)… or expire() ─▶ Send ─▶ … ─▶ Done
//! ```
//!
//! The line owns the clock, the port, the pacing and the retries. A driver never retries: it ends
//! the job with a [`Failure`], and gets the newest content at the sign's next turn.

use std::path::PathBuf;
use std::time::Duration;

use jiff::civil::DateTime;

use crate::content::{Content, Percent};

/// Speaks to one sign, and remembers what that sign holds.
pub trait Driver: Send {
    /// Starts a job, and discards whatever half a reply was heard before.
    fn begin(&mut self, job: Job<'_>) -> Step;

    /// Starts a [`Job::Show`] on a line that other signs may be waiting for. The driver may end it
    /// in [`Outcome::Partial`], and gets a further turn for the rest.
    fn begin_turn(&mut self, content: &Content, again: bool) -> Step {
        self.begin(Job::Show { content, again })
    }

    /// Takes bytes from the line, in pieces of any size. Returns the next step once the wait is
    /// over. It is also called with no job under way, and then returns `None`.
    fn hear(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Option<Step>;

    /// The wait of the last [`Step::Send`] has run out.
    fn expire(&mut self, events: &mut Vec<Event>) -> Step;

    /// The sign or the port was away. Drops any job, and all knowledge of what the sign holds.
    fn forget(&mut self);

    /// Another driver's frames have reached the sign, by a broadcast. No job is under way.
    fn forget_content(&mut self) {
        self.forget();
    }
}

/// One turn of one sign on its line.
#[derive(Debug, Clone, Copy)]
pub enum Job<'a> {
    /// Makes the sign show `content`, sending only what differs from what it is known to hold.
    /// With `again`, the content and the brightness are sent in any case. Content without a
    /// brightness leaves the sign's alone.
    Show {
        content: &'a Content,
        again: bool,
    },
    /// Asks whether the sign is there, and changes nothing on it.
    Probe,
    ReadLight,
    /// Gives the sign its address again, in case it has lost it. See `Setup::restores_address`.
    RestoreAddress,
    Command(Command),
}

/// What the command register can ask of a sign.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Command {
    LampTest,
    SetClock(DateTime),
    Beep,
    Erase,
    /// Keeps the last content or settings in the sign's own memory.
    Save,
    Restart,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Step {
    /// Sends `frame`, then waits. An empty frame only waits.
    Send {
        frame: Vec<u8>,
        wait: Wait,
    },
    Done(Outcome),
}

impl Step {
    /// Ends a job whose reply did not come in time. `stray` is what was heard in its place.
    pub fn timed_out(stray: &[u8], events: &mut Vec<Event>) -> Self {
        if stray.is_empty() {
            return Self::Done(Outcome::Failed(Failure::NoReply));
        }
        events.push(Event::Stray(stray.to_vec()));
        Self::Done(Outcome::Failed(Failure::Garbled))
    }
}

/// How long to wait, counted from the frame's last byte on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    /// For a reply: the line's timeout, plus the time that the sign needs before it answers, plus
    /// the wire time of a reply of this many bytes.
    Reply { work: Duration, bytes: usize },
    /// For exactly this long. Zero suits a frame that has no reply.
    Silence(Duration),
}

impl Wait {
    /// For a short reply that comes at once.
    pub const REPLY: Self = Self::Reply { work: Duration::ZERO, bytes: 0 };
    pub const NONE: Self = Self::Silence(Duration::ZERO);
}

/// How a job ended.
#[derive(Debug, Clone, PartialEq)]
pub enum Outcome {
    /// The sign has the content. Straight from [`Driver::begin`], it had it already.
    Shown(Shown),
    /// The sign has taken this turn's frames, which include the content's text and brightness, and
    /// needs more before it is sure to show it. `busy_for` is as in [`Shown`].
    Partial {
        busy_for: Duration,
    },
    /// Any other job succeeded.
    Finished,
    /// The job succeeded and disturbed the display: the content is due again after this long.
    Disturbed(Duration),
    /// The family has no such command.
    Unsupported,
    Failed(Failure),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error("no reply")]
    NoReply,
    #[error("refused by the sign")]
    Refused,
    #[error("garbled reply")]
    Garbled,
}

/// What content became on the sign.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Shown {
    /// Its characters after cutting and replacing, with a line feed between lines and pages.
    pub text: String,
    /// Text was cut, a character replaced, a number did not fit, or a style is only the nearest.
    pub adjusted: bool,
    /// The step of the sign's own scale that is in effect, where the family can set one.
    pub brightness: Option<Percent>,
    /// For content that scrolls or has pages, about how long it takes to pass once; else zero.
    pub reading_time: Duration,
    /// For a sign that reports the end of showing: about how long until then.
    pub playing_time: Duration,
    /// For a sign that reports the end of showing: the time after which that report is overdue.
    pub overdue: Option<Duration>,
    /// How long from the end of the job the sign may hear nothing. It must get no frame until then,
    /// while other signs can use the line. Zero if nothing was sent.
    pub busy_for: Duration,
}

/// The most bytes of a reply, or of stray bytes, that the raw reply registers hold.
pub const RAW_REPLY_BYTES: usize = 32;

/// What a driver learns along the way.
#[derive(Debug, Clone, PartialEq)]
pub enum Event {
    /// A whole reply and its bytes. A data answer or the expected answer to a probe is `Ack`.
    Reply(Reply, Vec<u8>),
    /// Bytes that are no reply of the protocol, for the raw reply registers only.
    Stray(Vec<u8>),
    /// A light reading: `level` is 0 dark to 100 bright, or `None` for an impossible reading.
    Light { raw: u16, level: Option<u8> },
    /// The sign has taken one of the content's frames. If the job now fails, a retry without
    /// `again` sends only the rest.
    Progress,
    /// The sign has stopped showing its content, and is to get it again if `repeat`.
    Ended { repeat: bool },
    /// After acknowledging its content, the sign reports that it cannot show it.
    Rejected,
    /// The sign has lost its content or settings. The driver has already forgotten them.
    Restarted,
    /// Something for the log that the user can mend, such as a map key. It is logged once.
    Advice(String),
    /// A result of a maintenance command.
    Output(Output),
}

/// What a maintenance action has read from the sign.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Output {
    Text(String),
    File { path: PathBuf, bytes: Vec<u8> },
}

impl Event {
    pub fn echo_advice() -> Self {
        Self::Advice("the adapter hears its own frames: set `echo = true` on the line".into())
    }
}

/// The kinds of reply, with their codes in input register 4.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reply {
    Ack = 1,
    Nack = 2,
    Done = 3,
    Abort = 4,
    Fail = 5,
    DeviceError = 6,
}
