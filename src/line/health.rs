//! Whether a sign answers, and how it fails if it does not.

use std::time::{Duration, Instant};

use crate::protocols::{Failure, Replies};
use crate::registers::status::Fault;

/// How long a sign that rejects content after acknowledging it gets to reject the next.
pub const PROBATION: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Health {
    /// Nothing has been heard from the sign on this port yet.
    Unknown,
    /// The port is missing or lost.
    NoPort,
    Online,
    /// A job has failed and the retries are not used up. No error shows yet.
    Retrying {
        failures: u32,
        was_online: bool,
    },
    /// The retries are used up, and the sign is silent or garbled.
    Offline {
        fault: Fault,
    },
    /// It was offline and has answered a probe. The error stays until it takes what waits for it,
    /// since a sign may answer probes and nothing else.
    AnswersProbes {
        fault: Fault,
    },
    /// It answers, and refuses what it is sent.
    Refusing,
    /// It was refusing and has acknowledged content, which it may still reject until then.
    Probation {
        until: Instant,
    },
}

/// The error that the input registers give for a failure.
pub fn fault_of(failure: Failure) -> Fault {
    match failure {
        Failure::NoReply => Fault::NoReply,
        Failure::Refused => Fault::Refused,
        Failure::Garbled => Fault::Garbled,
    }
}

impl Health {
    /// A sign without replies counts as online for as long as its port is open.
    pub fn on_port_opened(&mut self, replies: Replies) {
        *self = if replies == Replies::None { Self::Online } else { Self::Unknown };
    }

    pub fn on_port_lost(&mut self) {
        *self = Self::NoPort;
    }

    /// The sign has acknowledged content.
    pub fn on_content_accepted(&mut self, replies: Replies, now: Instant) {
        let may_reject_later = replies == Replies::Unasked;
        *self = match *self {
            Self::Refusing if may_reject_later => Self::Probation { until: now + PROBATION },
            // Starting afresh would keep a sign at fault for as long as urgent content keeps coming.
            Self::Probation { until } if may_reject_later => Self::Probation { until },
            _ => Self::Online,
        };
    }

    pub fn on_command_accepted(&mut self) {
        *self = Self::Online;
    }

    /// The sign has answered a probe or a light poll. `has_work`: content or a command waits.
    pub fn on_probe_answered(&mut self, has_work: bool) {
        match *self {
            Self::Unknown => *self = Self::Online,
            _ if !has_work => *self = Self::Online,
            Self::Offline { fault } => *self = Self::AnswersProbes { fault },
            _ => {}
        }
    }

    /// The job is not done, but the sign has taken part of it or seems to have taken it all.
    pub fn on_progress(&mut self) {
        if let Self::Retrying { failures, .. } = self {
            *failures = 0;
        }
    }

    /// A job has failed. `retries` is how many more tries a first failure earns.
    pub fn on_failure(&mut self, failure: Failure, retries: u32) {
        let (failures, was_online) = match *self {
            Self::Retrying { failures, was_online } => (failures + 1, was_online),
            before => (1, before == Self::Online),
        };
        *self = match failure {
            _ if self.fault().is_none() && failures <= retries => {
                Self::Retrying { failures, was_online }
            }
            Failure::Refused => Self::Refusing,
            Failure::NoReply | Failure::Garbled => Self::Offline { fault: fault_of(failure) },
        };
    }

    /// The sign cannot show what it has acknowledged.
    pub fn on_rejected(&mut self) {
        *self = Self::Refusing;
    }

    pub fn on_probation_passed(&mut self) {
        *self = Self::Online;
    }

    /// The error that shows in the input registers.
    pub fn fault(self) -> Option<Fault> {
        match self {
            Self::Unknown | Self::Online | Self::Retrying { .. } => None,
            Self::NoPort => Some(Fault::PortUnavailable),
            Self::Offline { fault } | Self::AnswersProbes { fault } => Some(fault),
            Self::Refusing | Self::Probation { .. } => Some(Fault::Refused),
        }
    }

    pub fn probation_end(self) -> Option<Instant> {
        match self {
            Self::Probation { until } => Some(until),
            _ => None,
        }
    }

    /// Whether an urgent update may go before other signs. One that has just failed may not, or a
    /// sign at fault would take the whole line. `is_new`: it has not been sent yet.
    pub fn allows_urgency(self, is_new: bool) -> bool {
        match self {
            Self::Unknown | Self::Online | Self::Retrying { failures: 0, .. } => true,
            Self::Retrying { .. } | Self::Refusing | Self::Probation { .. } => is_new,
            Self::NoPort | Self::Offline { .. } | Self::AnswersProbes { .. } => false,
        }
    }
}
