//! What each sign may show, worked out from what the devices have held and from docs/sources.md.

use super::bus::Fault;
use super::device::{DEVICES, Device, Memory, NO_VALUE, SERIAL, port_of};
use super::layout::{HEARTBEAT_AFTER, Layout, SIGN_DISPLAYS, Sign, Value, WRITTEN_STALE_AFTER};
use crate::gateway::tests::histories::Ms;

/// How long after a fault its source may be unknown: the longest back-off, and two polls.
pub const SOURCE_RECOVERY: Ms = 12_000;
/// For this long after a doubled reply a serial port is slow, and may not keep up with its polls.
const SLOW_AFTER_REPEAT: Ms = 30_000;
/// How long the first polls may take, with a dead neighbour and two readings of a heartbeat.
const FIRST_POLLS: Ms = 4000;

/// The two numbers on a display, or a block's count and the number in its text. `None` is dashes.
pub type Numbers = [Option<u64>; 2];

pub struct SiteModel {
    pub layout: Layout,
    pub devices: [Device; DEVICES],
    /// Until then a device's values may be unknown, for a fault that has ended.
    excused_until: [Ms; DEVICES],
    /// Until then the polls of each port may be slow.
    slow_until: [Ms; 2],
    started_at: Ms,
    pub signs: [SignModel; SIGN_DISPLAYS.len()],
}

#[derive(Default)]
pub struct SignModel {
    /// When it last began to read a block.
    pub reading_since: Ms,
    /// When the map last changed what it reads, or how.
    changed_at: Ms,
    /// The counts that masters have written, each with its time.
    pub written: Vec<(u16, Ms)>,
    /// For each of its two numbers, the last moment at which that could be dashes.
    pub dashes_allowed_at: [Ms; 2],
}

/// The moment for which something is worked out, and the first after it at which that may change.
pub struct Moment {
    now: Ms,
    pub next_change: Option<Ms>,
}

impl Moment {
    pub fn new(now: Ms) -> Self {
        Self { now, next_change: None }
    }

    fn is_before(&mut self, time: Ms) -> bool {
        if self.now < time {
            self.next_change = Some(self.next_change.map_or(time, |next| next.min(time)));
        }
        self.now < time
    }
}

impl SiteModel {
    pub fn new(layout: Layout) -> Self {
        let (devices, signs) = Default::default();
        Self {
            layout,
            devices,
            excused_until: [0; DEVICES],
            slow_until: [0; 2],
            started_at: 0,
            signs,
        }
    }

    pub fn on_start(&mut self, layout: Layout, now: Ms) {
        self.on_reload(layout, now);
        self.started_at = now;
        self.signs.iter_mut().for_each(|it| (it.reading_since, it.changed_at) = (now, now));
    }

    pub fn on_reload(&mut self, layout: Layout, now: Ms) {
        let old = std::mem::replace(&mut self.layout, layout);
        for (index, sign) in self.signs.iter_mut().enumerate() {
            let polling = |it: Layout| (it.signs[index], it.sources, it.baud);
            if polling(old) != polling(layout) {
                sign.changed_at = now;
            }
            let block = |it: Layout| (0..DEVICES).find(|&at| it.reader_of(at) == Some(index));
            if block(old) != block(layout) {
                sign.reading_since = now;
                sign.written.clear();
            }
        }
        self.excuse_neighbours_of_several_dead(now);
    }

    /// A fault of the device has lasted until then.
    pub fn excuse(&mut self, device: usize, until: Ms) {
        self.excused_until[device] = self.excused_until[device].max(until + SOURCE_RECOVERY);
    }

    fn excuse_port(&mut self, port: usize, until: Ms) {
        (0..DEVICES).filter(|&it| port_of(it) == port).for_each(|it| self.excuse(it, until));
    }

    /// A reply of the device has a fault, and the last of it arrives then.
    pub fn on_fault(&mut self, device: usize, fault: Fault, arrival: Ms) {
        let (port, is_doubled) = (port_of(device), matches!(fault, Fault::Doubled(_)));
        let until = arrival + if port == SERIAL && is_doubled { SLOW_AFTER_REPEAT } else { 0 };
        self.disturb(port, until);
    }

    /// Replies on the port have been lost or faulty until then.
    pub fn disturb(&mut self, port: usize, until: Ms) {
        self.excuse_port(port, until);
        self.slow_until[port] = self.slow_until[port].max(until + SOURCE_RECOVERY);
    }

    /// When the last fault so far is no excuse any more.
    pub fn recovered_at(&self) -> Ms {
        self.excused_until.into_iter().fold(0, Ms::max)
    }

    pub fn set_dead(&mut self, device: usize, is_dead: bool, now: Ms) {
        if self.devices[device].is_dead != is_dead {
            self.devices[device].record(now);
            self.devices[device].is_dead = is_dead;
            self.excuse(device, now);
            self.excuse_neighbours_of_several_dead(now);
        }
    }

    /// Several units that die together cost a timeout each, once.
    fn excuse_neighbours_of_several_dead(&mut self, now: Ms) {
        let is_dead = |device: usize| port_of(device) == SERIAL && self.devices[device].is_dead;
        if self.layout.polled().filter(|source| is_dead(source.device)).count() > 1 {
            self.excuse_port(SERIAL, now);
        }
    }

    /// All that a sign of the map may show.
    pub fn numbers(&self, index: usize, sign: Sign, moment: &mut Moment) -> Vec<Numbers> {
        let mut numbers: Vec<Numbers> = match sign {
            Sign::Values { values, shows_sum, .. } => {
                let [firsts, seconds] = values.map(|it| self.numbers_of(index, it, moment));
                let shown = |a: Option<u64>, b: Option<u64>| match shows_sum {
                    true => [a.zip(b).map(|(a, b)| a + b), b],
                    false => [a, b],
                };
                firsts.iter().flat_map(|&a| seconds.iter().map(move |&b| shown(a, b))).collect()
            }
            Sign::Block { source, .. } => {
                let shown = |memory: Memory| [memory.count, memory.text].map(|it| Some(it.into()));
                let readings = self.readings(index, source, None, moment);
                readings.into_iter().map(|it| it.map_or([None; 2], shown)).collect()
            }
            Sign::Written => {
                let written = self.signs[index].written.iter();
                let fresh =
                    written.filter(|(_, time)| moment.is_before(time + WRITTEN_STALE_AFTER));
                fresh.map(|&(count, _)| [Some(count.into()), None]).chain([[None; 2]]).collect()
            }
        };
        numbers.dedup();
        numbers
    }

    fn numbers_of(&self, index: usize, value: Value, moment: &mut Moment) -> Vec<Option<u64>> {
        let number = |memory: Memory| {
            let words = &memory.numbers[value.first..][..value.length];
            let number = words.iter().fold(0, |high, &word| high << 16 | u64::from(word));
            Some(number).filter(|_| !value.has_none || number != u64::from(NO_VALUE))
        };
        let readings = self.readings(index, value.source, value.stale_after, moment);
        let mut numbers: Vec<_> = readings.into_iter().map(|it| it.and_then(number)).collect();
        numbers.dedup();
        numbers
    }

    /// What a sign may know of a source's memory, the newest first. `None` is that it is unknown.
    fn readings(
        &self,
        index: usize,
        source: usize,
        stale_after: Option<Ms>,
        moment: &mut Moment,
    ) -> Vec<Option<Memory>> {
        let (settings, usual) =
            (self.layout.sources[source], self.layout.default_stale_after(source));
        let (device, stale_after) = (&self.devices[settings.device], stale_after.unwrap_or(usual));
        let stopped_at = device.stopped_at.filter(|_| settings.has_heartbeat);
        // The heartbeat's last change is seen only with the next good poll, and a value that a
        // reload has kept is as it was until then.
        let after_stop = |time: Ms| time + usual.max(HEARTBEAT_AFTER) + HEARTBEAT_AFTER;
        let reloaded_at = Some(self.signs[index].changed_at).filter(|&it| it > self.started_at);
        let known_until = |time| after_stop(time).max(reloaded_at.map_or(0, |it| it + usual));
        if stopped_at.is_some_and(|time| !moment.is_before(known_until(time))) {
            return vec![None];
        }
        let mut readings = Vec::new();
        let port = port_of(settings.device);
        // A late serial reply may count for the request's repeat.
        let lateness = if port == SERIAL { 3 * settings.timeout } else { 0 };
        let is_slow = moment.is_before(self.slow_until[port]);
        let oldest = if is_slow { 2 * stale_after + lateness } else { stale_after };
        let since = moment.now.saturating_sub(oldest).max(self.started_at);
        for (&memory, until) in device.readable_since(since) {
            if until.is_none_or(|until| moment.is_before(until + oldest)) {
                readings.push(Some(memory));
            }
        }
        if stopped_at.is_some() || stale_after < usual || self.is_excused(index, source, moment) {
            readings.push(None);
        }
        readings
    }

    /// Whether a fault or a new map may keep the sign from having all of the source's last poll.
    pub fn is_excused(&self, index: usize, source: usize, moment: &mut Moment) -> bool {
        let device = self.layout.sources[source].device;
        let until = self.excused_until[device].max(self.signs[index].changed_at + FIRST_POLLS);
        moment.is_before(until) || !self.devices[device].is_reachable()
    }
}
