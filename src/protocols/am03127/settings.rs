//! The family's map keys.

use std::time::Duration;

use super::frame::BROADCAST;
use crate::keys::{Item, Keys};
use crate::protocols::family::SignKeys;

/// For boards that are deaf for 100 ms while they store a frame, with a margin.
const STORE_PAUSE: Duration = Duration::from_millis(120);
/// A pause within a job holds up the whole line.
const LONGEST_STORE_PAUSE: Duration = Duration::from_secs(5);

/// One sign as the map file describes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    pub id: u8,
    pub broadcast: bool,
    pub replies: bool,
    /// Whether the sign gets its ID again when it is silent.
    pub set_id: bool,
    /// How long the sign is left alone after it has taken a frame.
    pub store_pause: Duration,
    pub columns: usize,
    pub lines: u8,
    pub lines_in_turn: bool,
    /// Whether the board takes the lower half of the large font from the line below.
    pub large_in_halves: bool,
    pub keep_schedules: bool,
    pub run_by_schedule: bool,
}

impl Settings {
    pub fn read(keys: &SignKeys<'_, '_>) -> Self {
        let flag = |keys: &Keys<'_>, key| keys.get(key).and_then(Item::boolean);
        let sign = keys.sign;
        let broadcast = flag(sign, "broadcast").unwrap_or(false);
        let replies = flag(keys.line, "replies").unwrap_or(true);
        let set_id = sign.get("set-id").filter(|item| item.boolean() == Some(true));
        if let Some(item) = set_id.filter(|_| broadcast) {
            let what = "`set-id` has no use with `broadcast`, which needs no ID";
            item.key_problem(what, "remove one of the two");
        } else if let Some(item) = set_id.filter(|_| !replies) {
            let what = "`set-id` has no use with `replies = false`: only silence shows a lost ID";
            item.key_problem(what, "write `broadcast = true` instead, which needs no ID");
        }
        Self {
            id: keys.address.unwrap_or(1),
            broadcast,
            replies,
            set_id: set_id.is_some(),
            store_pause: sign.get("store-pause").and_then(read_store_pause).unwrap_or(STORE_PAUSE),
            columns: sign.get("columns").and_then(|item| item.integer(8..=1024)).unwrap_or(80),
            lines: sign.get("lines").and_then(|item| item.integer(1..=8)).unwrap_or(1),
            lines_in_turn: flag(sign, "lines-in-turn").unwrap_or(false),
            large_in_halves: flag(sign, "large-in-halves").unwrap_or(false),
            keep_schedules: flag(sign, "keep-schedules").unwrap_or(false),
            run_by_schedule: flag(sign, "run-by-schedule").unwrap_or(false),
        }
    }

    /// The ID that its frames carry.
    pub fn frame_id(&self) -> u8 {
        if self.broadcast { BROADCAST } else { self.id }
    }

    pub fn answers(&self) -> bool {
        self.replies && !self.broadcast
    }
}

fn read_store_pause(item: Item<'_>) -> Option<Duration> {
    let pause = item.duration_or_off()?.unwrap_or(Duration::ZERO);
    if pause > LONGEST_STORE_PAUSE {
        item.problem("`store-pause` is longer than 5 s", "write a shorter one, such as \"300ms\"");
        return None;
    }
    Some(pause)
}
