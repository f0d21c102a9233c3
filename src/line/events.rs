//! What goes into the engine about a sign, and what comes out.

use std::sync::Arc;
use std::time::Duration;

use jiff::civil::DateTime;

use crate::map::SignSettings;
use crate::protocols::{Command, Reply};
use crate::registers::status::LinkStatus;
use crate::registers::{HandleId, PlcCommand, Receipt, Update};

/// One sign, as the map sets it up. A reload that changes its frames gives it another id.
#[derive(Clone)]
pub struct SignConfig {
    pub id: HandleId,
    pub settings: Arc<SignSettings>,
}

/// What a sign's registers and its map ask for at one instant.
#[derive(Debug, Clone, Default)]
pub struct Demand {
    /// `None` until there is something to show.
    pub newest: Option<Update>,
    pub command: Option<WaitingCommand>,
    /// The time for its clock, if the map has that kept and the gateway's own is synchronised.
    pub local_time: Option<DateTime>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct WaitingCommand {
    /// The entry in the block's queue of commands.
    pub source: PlcCommand,
    /// What the driver is to do. `None` sends the content again.
    pub for_driver: Option<Command>,
}

/// What the engine has to say about a sign.
#[derive(Debug, Clone)]
pub enum Report {
    /// The sign is next on the line. Its turn begins once the engine has its newest demand.
    NeedsDemand,
    Status(LinkStatus),
    Delivered(Receipt),
    CommandFinished {
        command: PlcCommand,
        is_supported: bool,
    },
    FrameSent,
    Reply(Reply, Vec<u8>),
    /// Bytes that are no reply.
    Stray(Vec<u8>),
    RoundTrip(Duration),
    TimedOut,
    /// A reading of the light sensor. Without a `level` there is no valid one.
    Light {
        level: Option<u8>,
        raw: Option<u16>,
    },
    /// The sign says that it has lost its content or its settings.
    Restarted,
    /// Something for the log that the user can mend.
    Advice(String),
}
