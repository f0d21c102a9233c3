//! An engine and simulated signs, joined by a wire that takes as long as a real one.

use std::collections::VecDeque;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::task::Wake;
use std::time::{Duration, Instant, UNIX_EPOCH};

use jiff::civil::{DateTime, date};

use crate::gateway::{Now, Site};
use crate::line::blocks::Blocks;
use crate::line::engine::Engine;
use crate::line::timers::earliest;
use crate::line::wall_clock::WallClock;
use crate::map::Map;
use crate::registers::status::Status;
use crate::registers::table::Register;
use crate::registers::text::TextLayout;
use crate::simulation::{Condition, SimulatedLine};
use crate::state::Moment;
use crate::{Habit, StoredWrites};

pub fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// A line with `count` signs named "1", "2" and so on, each with these keys and a u32 `good` at 20.
pub fn map(protocol: &str, line_keys: &str, count: usize, keys: &str) -> Map {
    let mut text = format!(
        "modbus.tcp.listen = '127.0.0.1:0'\n[line.hall]\nport = '/dev/ttyS9'\nprotocol = '{protocol}'\n{line_keys}\n"
    );
    for n in 1..=count {
        text += &format!("[sign.{n}]\nline = 'hall'\naddress = {n}\nunit = {n}\n");
        text += &format!("values.good = {{ at = 20, type = 'u32' }}\n{keys}\n");
    }
    Map::from_bytes("map", text.as_bytes()).unwrap_or_else(|error| panic!("{error}"))
}

/// Each family, with what it needs to show ten characters.
pub const FAMILIES: [(&str, &str); 5] = [
    ("am03127", ""),
    ("m500n", "refresh = '20s'"),
    ("mca2x16", "regions = [{ kind = 'characters', length = 10 }]"),
    ("gbox", ""),
    ("big5", ""),
];

fn on_both_clocks(instant: Instant) -> Now {
    Now { instant, moment: Moment { boot: None, uptime: Duration::ZERO, date: UNIX_EPOCH } }
}

/// Set when a block wakes the line.
#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// The gateway's calendar clock.
pub struct GatewayClock {
    /// What it read, and when. It runs on from there.
    pub reading: (DateTime, Instant),
    pub is_synchronised: Result<bool, io::ErrorKind>,
}

impl WallClock for Arc<Mutex<GatewayClock>> {
    fn local_time(&self, now: Instant) -> DateTime {
        let (time, then) = self.lock().unwrap().reading;
        time.saturating_add(now - then)
    }

    fn is_synchronised(&self) -> io::Result<bool> {
        Ok(self.lock().unwrap().is_synchronised?)
    }
}

pub struct Rig {
    pub now: Instant,
    pub clock: Arc<Mutex<GatewayClock>>,
    pub site: Site,
    pub signs: SimulatedLine,
    /// Every frame, and when it was handed to the port.
    pub frames: Vec<(Instant, Vec<u8>)>,
    /// How often the engine has been woken.
    pub wakes: usize,
    /// Frames with this in them never arrive.
    pub lost: Option<&'static str>,
    engine: Engine,
    blocks: Blocks,
    /// The engine runs only when its task would: at this time, on bytes, or when a block wakes it.
    wake: Option<Instant>,
    woken: Arc<Woken>,
    wire_end: Instant,
    outward: VecDeque<(Instant, Vec<u8>)>,
    inward: VecDeque<(Instant, Vec<u8>)>,
    is_open: bool,
}

impl Rig {
    pub fn new(protocol: &str, count: usize, keys: &str) -> Self {
        Self::of(map(protocol, "", count, keys))
    }

    pub fn of(map: Map) -> Self {
        let now = Instant::now();
        let reading = (date(2024, 3, 17).at(13, 5, 9, 0), now);
        let clock = Arc::new(Mutex::new(GatewayClock { reading, is_synchronised: Ok(true) }));
        let woken = Arc::new(Woken::default());
        let mut rig = Self {
            now,
            engine: Engine::new(map.lines[0].clone(), now),
            blocks: Blocks::new(woken.clone().into(), Box::new(clock.clone())),
            clock,
            site: Site::restored(map, Vec::new(), on_both_clocks(now)).0,
            signs: SimulatedLine::default(),
            frames: Vec::new(),
            wakes: 0,
            lost: None,
            wake: Some(now),
            woken,
            wire_end: now,
            outward: VecDeque::new(),
            inward: VecDeque::new(),
            is_open: true,
        };
        rig.signs.set_signs(rig.site.map.signs.iter());
        rig.assign_signs();
        rig.engine.handle_port(true);
        rig
    }

    pub fn reload(&mut self, map: Map) {
        self.reload_gateway_only(map);
        self.signs.set_signs(self.site.map.signs.iter());
    }

    /// The simulated signs stay as they are, with the replies that they owe.
    pub fn reload_gateway_only(&mut self, map: Map) {
        self.site = self.site.reloaded(map, on_both_clocks(self.now));
        self.assign_signs();
    }

    fn assign_signs(&mut self) {
        self.blocks.set_signs(self.site.signs.clone(), &mut self.engine);
        self.wake = Some(self.now);
    }

    pub fn set_open(&mut self, is_open: bool) {
        if std::mem::replace(&mut self.is_open, is_open) != is_open {
            self.outward.clear();
            self.inward.clear();
        }
        self.engine.handle_port(is_open);
        self.blocks.exchange(&mut self.engine, self.now);
        self.wake = Some(self.now);
    }

    /// Bytes reach the gateway.
    pub fn hear(&mut self, bytes: &[u8]) {
        self.engine.handle_bytes(bytes, self.now);
        self.blocks.exchange(&mut self.engine, self.now);
        self.wake = Some(self.now);
    }

    pub fn set(&mut self, sign: usize, condition: Condition) {
        assert!(self.signs.set_condition(&sign.to_string(), condition, self.now));
    }

    pub fn set_habit(&mut self, sign: usize, habit: Habit) {
        assert!(self.signs.set_habit(&sign.to_string(), habit));
    }

    pub fn stored_writes(&self, sign: usize) -> StoredWrites {
        self.signs.stored_writes(&sign.to_string()).unwrap()
    }

    pub fn write(&mut self, sign: usize, offset: usize, words: &[u16]) {
        self.site.signs[sign - 1].block.lock().write(offset, words, self.now);
    }

    pub fn set_register(&mut self, sign: usize, register: Register, word: u16) {
        self.write(sign, register.offset, &[word]);
    }

    pub fn count(&mut self, sign: usize, good: u32) {
        self.write(sign, 20, &[(good >> 16) as u16, good as u16]);
    }

    pub fn text(&mut self, sign: usize, text: &str) {
        self.write(sign, 60, &TextLayout::default().encode(text).0);
    }

    pub fn input(&self, sign: usize, register: Register) -> u16 {
        self.site.signs[sign - 1].block.lock().inputs(false, self.now)[register.offset]
    }

    pub fn status(&self, sign: usize) -> Status {
        self.site.signs[sign - 1].block.lock().status(self.now)
    }

    pub fn shows(&self, sign: usize) -> String {
        self.signs.shows(&sign.to_string()).unwrap()
    }

    pub fn brightness(&self, sign: usize) -> u8 {
        self.signs.face(&sign.to_string()).unwrap().brightness
    }

    /// The frames that have these bytes in them.
    pub fn frames_with(&self, text: &str) -> usize {
        self.frames
            .iter()
            .filter(|(_, frame)| String::from_utf8_lossy(frame).contains(text))
            .count()
    }

    /// When each frame with these bytes in it was sent, in seconds from the first frame of all.
    pub fn times_of(&self, text: &str) -> Vec<u64> {
        let has_text = |frame: &[u8]| String::from_utf8_lossy(frame).contains(text);
        let frames = self.frames.iter().filter(|(_, frame)| has_text(frame));
        frames.map(|(sent, _)| (*sent - self.frames[0].0).as_secs()).collect()
    }

    pub fn run(&mut self, time: Duration) {
        self.watch(time, |_| ());
    }

    /// Runs until `done`, which must happen within `limit`, and returns how long that took.
    pub fn until(&mut self, limit: Duration, done: impl Fn(&Self) -> bool) -> Duration {
        let (start, end) = (self.now, self.now + limit);
        while !done(self) {
            assert!(self.step(end), "not within {limit:?}; sign 1 shows {:?}", self.shows(1));
        }
        self.now - start
    }

    /// Runs for a time, and calls `look` after everything that happens.
    pub fn watch(&mut self, time: Duration, mut look: impl FnMut(&Self)) {
        let end = self.now + time;
        while self.step(end) {
            look(self);
        }
    }

    /// Jumps to the next thing that happens by `end`, and does it.
    fn step(&mut self, end: Instant) -> bool {
        if self.woken.0.swap(false, Ordering::Relaxed) {
            self.wake = Some(self.now);
        }
        let serial = self.site.map.lines[0].serial;
        let replies = self.signs.replies(self.now);
        if !replies.is_empty() && self.is_open {
            let start = self.inward.back().map_or(self.now, |(last, _)| self.now.max(*last));
            self.inward.push_back((start + serial.wire_time(replies.len()), replies));
        }
        let first = |queue: &VecDeque<(Instant, Vec<u8>)>| queue.front().map(|(time, _)| *time);
        let times = [self.wake, first(&self.outward), first(&self.inward), self.signs.deadline()];
        let Some(next) = times.into_iter().flatten().min().filter(|next| *next <= end) else {
            self.now = end;
            return false;
        };
        self.now = self.now.max(next);
        let now = self.now;
        if let Some((_, frame)) = self.outward.pop_front_if(|(time, _)| *time <= now) {
            if self.lost.is_none_or(|lost| !String::from_utf8_lossy(&frame).contains(lost)) {
                self.signs.hear(&frame, now);
            }
        } else if let Some((_, bytes)) = self.inward.pop_front_if(|(time, _)| *time <= now) {
            self.hear(&bytes);
        } else if self.wake.is_some_and(|wake| wake <= now) {
            self.wakes += 1;
            self.blocks.exchange(&mut self.engine, now);
            if let Some(frame) = self.engine.poll_transmit(now) {
                self.wire_end = self.wire_end.max(now) + serial.wire_time(frame.len());
                self.outward.push_back((self.wire_end, frame.clone()));
                self.frames.push((now, frame));
            } else {
                self.wake = earliest([self.engine.poll_timeout(now), self.blocks.deadline()]);
                assert!(self.wake.is_none_or(|wake| wake > now), "the line's task would spin");
            }
        }
        true
    }
}
