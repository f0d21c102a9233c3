//! What is logged about one sign: each change of its state once, and no retries.

use std::sync::Arc;
use std::time::Instant;

use tracing::{info, warn};

use super::events::Report;
use super::timers::earliest;
use crate::map::SignSettings;
use crate::protocols::Replies;
use crate::registers::Block;
use crate::registers::status::{Fault, LinkStatus, Status};
use crate::registers::table::{self, holding};
use crate::throttled::Throttled;

/// A sign has only a few things to advise. This bounds those that quote what the sign has sent.
const MOST_ADVICE: usize = 8;

#[derive(Debug, Default)]
pub struct SignLog {
    own: BlockLog,
    groups: Vec<(Arc<str>, BlockLog)>,
    advice: Vec<String>,
}

/// What has been logged of the PLC's side of a sign or group.
#[derive(Debug, Default)]
struct BlockLog {
    is_expired: bool,
    stale_values: Throttled<Vec<String>>,
    bad_offset: Throttled<Option<usize>>,
}

impl SignLog {
    /// `before` is the status that the sign had until this report.
    pub fn report(&mut self, sign: &SignSettings, report: &Report, before: LinkStatus) {
        let name = &sign.name;
        match report {
            Report::Status(status) => log_status(sign, before, *status),
            Report::Restarted => info!("{name}: the sign has restarted"),
            Report::Advice(advice) if !self.advice.contains(advice) => {
                warn!("{name}: {advice}");
                if self.advice.len() == MOST_ADVICE {
                    self.advice.remove(0);
                }
                self.advice.push(advice.clone());
            }
            _ => {}
        }
    }

    /// Logs what has changed on the PLC's side. Returns when to call again, if it has put that off.
    pub fn block(&mut self, name: &str, block: &Block, now: Instant) -> Option<Instant> {
        let mut again_at = self.own.write(name, block, now);
        let mut before = std::mem::take(&mut self.groups);
        for (name, group) in block.groups_to_log() {
            let known = before.iter().position(|(known, _)| known == name);
            let mut log = known.map(|index| before.swap_remove(index).1).unwrap_or_default();
            again_at = earliest([again_at, log.write(name, &group, now)]);
            self.groups.push((name.clone(), log));
        }
        again_at
    }
}

impl BlockLog {
    fn write(&mut self, name: &str, block: &Block, now: Instant) -> Option<Instant> {
        match (self.is_expired, block.is_expired()) {
            (false, true) => warn!("{name}: watchdog expired"),
            (true, false) => info!("{name}: watchdog fed again"),
            _ => {}
        }
        self.is_expired = block.is_expired();
        // A stop makes values stale on purpose.
        if block.is_stopping() {
            return None;
        }
        let stale_again_at = self.stale_values.log(block.stale_values(), now, |stale| {
            if stale.is_empty() {
                info!("{name}: no value is stale any more");
            } else {
                let renewed = if block.plan().is_polled() { "read or written" } else { "written" };
                warn!("{name}: not {renewed} within `stale-after`: {}", stale.join(", "));
            }
        });
        let bad_again_at = self.bad_offset.log(block.bad_offset(), now, |bad| match *bad {
            Some(offset) => {
                let register = table::find(holding::ALL, offset).map_or("", |it| it.name);
                let word = block.written()[offset];
                warn!("{name}: bad value {word} in holding register {offset} ({register})");
            }
            None => info!("{name}: the registers hold good values again"),
        });
        stale_again_at.into_iter().chain(bad_again_at).min()
    }
}

/// A fault that keeps changing its kind is still one outage, and one line in the log. A lost port
/// is logged for the whole line.
fn log_status(sign: &SignSettings, before: LinkStatus, after: LinkStatus) {
    let name = &sign.name;
    let is_online = |status: LinkStatus| status.bits.contains(Status::ONLINE);
    let is_well = |status: LinkStatus| is_online(status) && status.fault.is_none();
    match (before.fault, after.fault) {
        (_, Some(Fault::PortUnavailable)) => {}
        (None, Some(fault)) if is_online(after) => warn!("{name}: {fault}"),
        (None, Some(fault)) => warn!("{name}: offline, {fault}"),
        _ if is_well(after) && !is_well(before) && sign.setup.replies() != Replies::None => {
            info!("{name}: online");
        }
        _ => {}
    }
}
