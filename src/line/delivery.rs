//! Which update a sign is known to have.

use crate::registers::UpdateId;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    /// Nothing has been sent on this port yet.
    Unknown,
    /// It is being sent, or its last try failed. A repeat is of an update that the sign had
    /// already, and still counts as having.
    InFlight {
        update: UpdateId,
        extent: Extent,
        is_repeat: bool,
    },
    /// The sign has taken a part of it, and the rest goes in later turns.
    Partial(UpdateId),
    /// It was acknowledged, but that may have been a late reply to another frame.
    Ambiguous(UpdateId),
    Held(UpdateId),
    /// It was held until another sign's frames replaced it, and is not to be sent again for that.
    Covered(UpdateId),
    /// It was the last to be sent, and since then the sign may have come to show anything.
    Lost(UpdateId),
}

/// How much of an update the driver is to send.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// What differs from what the driver knows the sign to have.
    Changes,
    /// All of it, whatever the driver knows.
    Everything,
    /// What is left of `Everything`, after a try that the sign took part of.
    Remainder,
}

impl Delivery {
    /// An update is about to go out. Returns how much of it.
    pub fn on_send(&mut self, update: UpdateId, wants_everything: bool) -> Extent {
        let extent = match *self {
            Self::InFlight { update: failed, extent: Extent::Remainder, .. }
                if failed == update =>
            {
                Extent::Remainder
            }
            Self::Partial(begun) if begun == update => Extent::Remainder,
            _ if wants_everything => Extent::Everything,
            Self::Partial(_) => Extent::Remainder,
            Self::InFlight { extent, .. } => extent,
            Self::Held(_) => Extent::Changes,
            Self::Unknown | Self::Ambiguous(_) | Self::Covered(_) | Self::Lost(_) => {
                Extent::Everything
            }
        };
        *self = Self::InFlight { update, extent, is_repeat: self.held() == Some(update) };
        extent
    }

    pub fn on_acknowledged(&mut self, update: UpdateId) {
        *self = Self::Held(update);
    }

    pub fn on_part_acknowledged(&mut self, update: UpdateId) {
        *self = Self::Partial(update);
    }

    pub fn on_ambiguous_acknowledgement(&mut self, update: UpdateId) {
        *self = Self::Ambiguous(update);
    }

    /// A try has failed after the sign took some of its frames, which need not be sent again.
    pub fn on_partly_accepted(&mut self) {
        if let Self::InFlight { extent: extent @ Extent::Everything, .. } = self {
            *extent = Extent::Remainder;
        }
    }

    /// A try has failed, and any acknowledgement in it may have been a late reply to another frame.
    pub fn on_ambiguous_failure(&mut self) {
        if let Self::InFlight { extent, .. } = self {
            *extent = Extent::Everything;
        }
    }

    /// The sign was away, has restarted, or was disturbed by a command.
    pub fn on_lost(&mut self) {
        if let Some(update) = self.last_sent() {
            *self = Self::Lost(update);
        }
    }

    /// Another sign's frames reach the display. Nothing confirms them, so an update that the sign
    /// does not have yet is still sent: the display may have kept an older number.
    pub fn on_covered(&mut self) {
        match *self {
            Self::Held(update) | Self::Covered(update) => *self = Self::Covered(update),
            _ => self.on_lost(),
        }
    }

    pub fn on_port_changed(&mut self) {
        *self = Self::Unknown;
    }

    pub fn held(self) -> Option<UpdateId> {
        match self {
            Self::Held(update) | Self::InFlight { update, is_repeat: true, .. } => Some(update),
            _ => None,
        }
    }

    /// The update that need not be sent: it is held, or covered.
    pub fn settled(self) -> Option<UpdateId> {
        if let Self::Covered(update) = self { Some(update) } else { self.held() }
    }

    pub fn last_sent(self) -> Option<UpdateId> {
        match self {
            Self::Unknown => None,
            Self::InFlight { update, .. }
            | Self::Partial(update)
            | Self::Ambiguous(update)
            | Self::Held(update)
            | Self::Covered(update)
            | Self::Lost(update) => Some(update),
        }
    }

    pub fn is_covered(self) -> bool {
        matches!(self, Self::Covered(_))
    }

    pub fn is_partial(self) -> bool {
        matches!(self, Self::Partial(_))
    }

    pub fn is_ambiguous(self) -> bool {
        matches!(self, Self::Ambiguous(_))
    }
}
