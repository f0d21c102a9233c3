//! The one place where a sign's `Health` and `Delivery` become status bits.

use super::delivery::Delivery;
use super::health::Health;
use crate::registers::status::{LinkStatus, Status};

/// `confirms_content`: the sign tells whether it took its content.
/// `is_playing`: the sign reports the end of a text, and has not done so yet.
pub fn link_status(
    health: Health,
    delivery: Delivery,
    confirms_content: bool,
    is_playing: bool,
) -> LinkStatus {
    let is_online = match health {
        Health::Online | Health::Refusing | Health::Probation { .. } => true,
        Health::Retrying { was_online, .. } => was_online,
        Health::Unknown | Health::NoPort => false,
        Health::Offline { .. } | Health::AnswersProbes { .. } => false,
    };
    let held = delivery.held().filter(|_| health.fault().is_none());
    let is_confirmed = held.is_some() && health == Health::Online && confirms_content;

    let mut bits = Status::empty();
    bits.set(Status::ONLINE, is_online);
    bits.set(Status::DELIVERED, held.is_some());
    bits.set(Status::CONFIRMED, is_confirmed);
    bits.set(Status::PLAYING, is_playing && health.fault().is_none());
    // A covered update is not delivered, but neither does it wait for the line. So its block must
    // wake the line for the next, and a stop need not wait for it.
    let settled = delivery.settled().filter(|_| health.fault().is_none());
    LinkStatus { bits, fault: health.fault(), held: settled }
}
