//! One sign's place on its line: what it needs next, and when.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::{info, warn};

use crate::map::SignSettings;
use crate::protocols::{Driver, Replies, Shown};
use crate::registers::status::Fault;
use crate::registers::table::{self, holding};
use crate::registers::{Block, Order, Parcel, SharedBlock};

/// While new numbers are held back, the content is checked this often for a change of wording.
const RECHECK: Duration = Duration::from_millis(100);
/// A PLC that flips between good and bad values every scan is logged no more often than this.
const LOG_PAUSE: Duration = Duration::from_secs(10);

/// After this many urgent turns, each within [`CHATTER`] of the last, a sign's alarms take their
/// turn like any content, or they would starve the other signs.
const MOST_URGENT: u32 = 4;
const CHATTER: Duration = Duration::from_secs(2);

/// A sign, as the gateway hands it to its line.
#[derive(Clone)]
pub struct RunningSign {
    pub settings: Arc<SignSettings>,
    pub block: SharedBlock,
    /// The blocks that get this sign's light readings, its own among them.
    pub followers: Vec<SharedBlock>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Content,
    /// The content that the sign has, again.
    Resend,
    Order(Order),
    Probe,
    Light,
}

/// Who goes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Urgent,
    Normal,
    Idle,
}

/// What a seat could do with a turn now, and when to ask it again.
#[derive(Debug, Default, Clone, Copy)]
pub struct Bid {
    pub ready: Option<(Rank, Need)>,
    pub wake: Option<Instant>,
}

impl Bid {
    pub fn wake_by(&mut self, time: Option<Instant>) {
        self.wake = self.wake.into_iter().chain(time).min();
    }

    /// Of equal ranks, the first that is offered wins.
    fn offer(&mut self, rank: Rank, need: Need, due: Instant, now: Instant) {
        if due > now {
            self.wake_by(Some(due));
        } else if self.ready.is_none_or(|(best, _)| rank < best) {
            self.ready = Some((rank, need));
        }
    }
}

/// A seat's last bid, and the circumstances that it was made in.
#[derive(Debug, Clone, Copy)]
pub struct Standing {
    pub made: Instant,
    bid: Bid,
    rings: u64,
    in_doubt: bool,
}

/// When things are next due for a sign.
#[derive(Debug, Default)]
pub struct Times {
    /// When the last update began.
    pub updated: Option<Instant>,
    /// When the content will have passed once.
    pub read: Option<Instant>,
    pub refresh: Option<Instant>,
    /// For a sign that has stopped showing its content.
    pub repeat: Option<Instant>,
    /// For a sign that reports the end of showing.
    pub overdue: Option<Instant>,
    pub probe: Option<Instant>,
    pub light: Option<Instant>,
    /// Until then the sign is busy with a command, or resting after a failure.
    pub rest: Option<Instant>,
}

pub struct Seat {
    pub member: RunningSign,
    pub driver: Box<dyn Driver>,
    pub times: Times,
    /// The number of its last turn. The lowest goes next.
    pub ticket: u64,
    /// Whoever changes the seat takes this away.
    pub standing: Option<Standing>,
    /// In a row.
    pub failures: u32,
    /// After a timeout: when the first unanswered turn began, and until when a reply may come.
    pub unanswered: Option<(Instant, Instant)>,
    /// Set once the retries are used up.
    pub down: Option<Fault>,
    /// The parcel that was last sent.
    pub sent: Option<u64>,
    /// Whether that parcel's acknowledgement is in doubt.
    pub unsure: bool,
    /// Whether the next content is sent whole, whatever the driver remembers.
    pub again: bool,
    /// Whether content has gone out since the waiting command came, which may be "save".
    pub order_follows: bool,
    /// Content that a sign acknowledged after rejecting the one before, and when to believe it.
    pub probation: Option<(Parcel, Shown, Instant)>,
    pub rejecting: bool,
    /// Whether the sign has answered a probe since it last failed.
    pub probed: bool,
    pub advice: Option<String>,
    /// How many urgent turns it has had in quick succession, and when the last was.
    urgent_run: Option<(u32, Instant)>,
    /// A copy, since the line asks every seat at every turn.
    replies: Replies,
    logged: Logged,
}

#[derive(Debug, Default)]
struct Logged {
    expired: bool,
    /// The names of the stale values, and until when no change to them is logged.
    stale: (Vec<String>, Option<Instant>),
    bad_offset: Option<usize>,
    quiet_until: Option<Instant>,
}

impl Seat {
    pub fn new(member: RunningSign) -> Self {
        Self {
            driver: member.settings.setup.driver(),
            replies: member.settings.setup.replies(),
            member,
            times: Times::default(),
            ticket: 0,
            standing: None,
            failures: 0,
            unanswered: None,
            down: None,
            sent: None,
            unsure: false,
            again: false,
            order_follows: false,
            probation: None,
            rejecting: false,
            probed: false,
            advice: None,
            urgent_run: None,
            logged: Logged::default(),
        }
    }

    pub fn name(&self) -> &str {
        &self.member.settings.name
    }

    pub fn replies(&self) -> Replies {
        self.replies
    }

    pub fn is_anonymous(&self) -> bool {
        self.replies() == Replies::Anonymous
    }

    /// Whether the sign is up, or at least seems to be.
    pub fn is_answering(&self) -> bool {
        self.down.is_none() || self.unsure
    }

    pub fn note_sending(&mut self, parcel: &Parcel, now: Instant) {
        (self.sent, self.probation) = (Some(parcel.serial), None);
        if parcel.urgent {
            self.urgent_run = Some((self.urgent_turns(now).saturating_add(1), now));
        }
    }

    fn urgent_turns(&self, now: Instant) -> u32 {
        self.urgent_run.filter(|&(_, last)| now < last + CHATTER).map_or(0, |(turns, _)| turns)
    }

    /// Starts afresh, on a port that is open or not.
    pub fn reset(&mut self, is_open: bool) {
        *self = Self { logged: std::mem::take(&mut self.logged), ..Self::new(self.member.clone()) };
        self.share_light(None, None);
        let mut block = self.member.block.lock();
        block.lose();
        block.link.online = is_open && self.replies() == Replies::None;
        block.link.fault = (!is_open).then_some(Fault::PortUnavailable);
        block.link.retrying = false;
    }

    /// Probes are brought forward to a beat that the signs share, of half their interval, so that an
    /// idle gateway wakes for a few batches and not for each sign.
    pub fn next_probe(&self, now: Instant) -> Option<Instant> {
        let interval = self.member.settings.pace.probe?;
        let since_start = (now + interval) - self.member.block.lock().born();
        let past_beat = since_start.as_nanos() % (interval / 2).as_nanos().max(1);
        Some(now + interval - Duration::from_nanos(past_beat as u64))
    }

    pub fn share_light(&self, level: Option<u8>, raw: Option<u16>) {
        self.member.followers.iter().for_each(|block| block.lock().set_light(level, raw));
    }

    /// The last bid, until the block rings or the bid's time comes, and then a new one. That spares
    /// a long line from rendering every sign for each turn. `in_doubt`: an acknowledgement for
    /// another frame may still come.
    pub fn bid(&mut self, in_doubt: bool, now: Instant) -> Bid {
        let rings = self.member.block.lock().rings();
        let holds = |standing: &Standing| {
            (standing.rings, standing.in_doubt) == (rings, in_doubt)
                && standing.bid.wake.is_none_or(|wake| now < wake)
        };
        if let Some(standing) = self.standing.filter(holds) {
            return standing.bid;
        }
        self.advance(now);
        let bid = self.new_bid(in_doubt, now);
        self.standing = Some(Standing { made: now, bid, rings, in_doubt });
        bid
    }

    fn new_bid(&mut self, in_doubt: bool, now: Instant) -> Bid {
        let shared = self.member.block.clone();
        let mut block = shared.lock();
        let waiting = block.waiting(now).cloned();
        self.log_changes(&block, now);
        let mut bid = Bid::default();
        bid.wake_by(self.log_stale_values(&block, now));
        bid.wake_by(block.deadline());
        bid.wake_by(self.times.overdue);
        bid.wake_by(self.probation.as_ref().map(|&(_, _, until)| until));
        let rested = self.times.rest.unwrap_or(now);
        let settings = &self.member.settings;

        // A probe finds out more cheaply whether a sign is back, and its late reply does no harm.
        let is_away = self.down.is_some_and(|fault| fault != Fault::Refused) && !self.probed;
        if settings.pace.probe.is_some() && is_away {
            bid.offer(Rank::Normal, Need::Probe, rested, now);
            return bid;
        }
        let light = (Need::Light, settings.setup.light_poll(), self.times.light);
        for (need, interval, due) in [(Need::Probe, settings.pace.probe, self.times.probe), light] {
            let Some(interval) = interval else { continue };
            let starved = due.is_some_and(|due| due + interval <= now)
                || (due.is_none() && self.sent.is_some());
            let rank = if starved { Rank::Normal } else { Rank::Idle };
            bid.wake_by(due.filter(|&due| due <= now && !starved).map(|due| due + interval));
            bid.offer(rank, need, due.unwrap_or(now).max(rested), now);
        }
        let order = block.order();
        if let Some(order) = order.filter(|_| waiting.is_none() || self.order_follows) {
            bid.offer(Rank::Normal, Need::Order(order), rested, now);
        }
        match waiting {
            Some(parcel) if self.sent == Some(parcel.serial) && self.unsure && in_doubt => {
                bid.wake_by(Some(now + RECHECK));
            }
            Some(parcel)
                if self.probation.is_some()
                    && (!parcel.urgent || self.sent == Some(parcel.serial)) => {}
            Some(parcel) => self.bid_content(&mut bid, &parcel, &block, now),
            None => {
                if let Some(due) = self.times.refresh.into_iter().chain(self.times.repeat).min() {
                    bid.offer(Rank::Normal, Need::Resend, due.max(rested), now);
                }
            }
        }
        bid
    }

    fn bid_content(&self, bid: &mut Bid, parcel: &Parcel, block: &Block, now: Instant) {
        let is_new = self.sent != Some(parcel.serial);
        if parcel.urgent
            && (is_new || self.failures == 0)
            && self.down.is_none_or(|fault| fault == Fault::Refused)
        {
            let rank =
                if self.urgent_turns(now) < MOST_URGENT { Rank::Urgent } else { Rank::Normal };
            let calm = self.urgent_run.map(|(_, last)| last + CHATTER);
            bid.wake_by(calm.filter(|_| rank == Rank::Normal));
            return bid.offer(rank, Need::Content, now, now);
        }
        let interval =
            self.times.updated.map(|updated| updated + self.member.settings.pace.min_interval);
        let due = interval.into_iter().chain(self.times.rest).max().unwrap_or(now);
        let only_numbers = || {
            block.last_delivery().is_some_and(|(delivery, content)| {
                delivery.cause == parcel.cause && content.differs_only_in_numbers(&parcel.content)
            })
        };
        match self
            .times
            .read
            .filter(|&read| read > due.max(now) && block.order().is_none() && only_numbers())
        {
            Some(read) => bid.wake_by(Some(read.min(due.max(now + RECHECK)))),
            None => bid.offer(Rank::Normal, Need::Content, due, now),
        }
    }

    /// Returns when to call it again, if it has put a change off.
    fn log_stale_values(&mut self, block: &Block, now: Instant) -> Option<Instant> {
        let (logged, quiet_until) = &mut self.logged.stale;
        let stale = block.stale_values();
        if stale == *logged {
            return None;
        } else if quiet_until.is_some_and(|until| now < until) {
            return *quiet_until;
        }
        let name = &self.member.settings.name;
        if stale.is_empty() {
            info!("{name}: no value is stale any more");
        } else {
            warn!("{name}: not written within `stale-after`: {}", stale.join(", "));
        }
        (*logged, *quiet_until) = (stale, Some(now + LOG_PAUSE));
        None
    }

    fn log_changes(&mut self, block: &Block, now: Instant) {
        let name = &self.member.settings.name;
        match (std::mem::replace(&mut self.logged.expired, block.is_expired()), block.is_expired())
        {
            (false, true) => warn!("{name}: watchdog expired"),
            (true, false) => info!("{name}: watchdog fed again"),
            _ => {}
        }
        let bad_offset = block.bad_offset();
        if bad_offset == self.logged.bad_offset
            || self.logged.quiet_until.is_some_and(|until| now < until)
        {
            return;
        }
        (self.logged.bad_offset, self.logged.quiet_until) = (bad_offset, Some(now + LOG_PAUSE));
        if let Some(offset) = bad_offset {
            let register = table::find(holding::ALL, offset).map_or("", |register| register.name);
            warn!(
                "{name}: bad value {} in holding register {offset} ({register})",
                block.written()[offset]
            );
        } else {
            info!("{name}: the registers hold good values again");
        }
    }
}
