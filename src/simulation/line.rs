//! The simulated signs of one line, and the faults that can befall each. No I/O and no clock.

use std::collections::VecDeque;
use std::error::Error;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::map::{Map, SignSettings};
use crate::protocols::face::Face;
use crate::protocols::{Habit, SimulatedSign, StoredWrites};

/// The replies that one sign may have waiting. Beyond that it drops them, as a real one would.
const MAX_PENDING_REPLIES: usize = 64;

/// How a simulated sign behaves.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// As its manual says.
    #[default]
    Healthy,
    /// Its data cable is off: it hears nothing, and goes on showing what it has.
    Unplugged,
    /// It is dark, and has lost what it does not store when the power returns.
    PoweredOff,
    /// It refuses content.
    Refusing,
    /// It replies this much later.
    Late(Duration),
    /// Its replies are damaged on the way.
    Garbled,
}

/// Simulated signs that share a line. The caller carries the bytes and tells the time.
///
/// ```
/// use std::time::Instant;
///
/// let map = r#"
///     modbus.tcp.listen = "127.0.0.1:5020"
///     line.hall = { port = "/dev/ttyUSB0", protocol = "am03127" }
///     sign.press = { line = "hall", address = 1, unit = 1 }
/// "#;
/// let mut line = signbridge::SimulatedLine::from_map(map, "hall")?;
/// line.hear(b"<ID01><L1><PA><FE><MQ><WC><FE>Hello26<E>", Instant::now());
/// assert_eq!(line.replies(Instant::now()), b"ACK");
/// assert_eq!(line.shows("press").as_deref(), Some("Hello"));
/// assert_eq!(line.stored_writes("press").map(|stored| stored.content), Some(1));
///
/// // A sign follows its manual until it is given a habit.
/// assert!(line.set_habit("press", signbridge::Habit::DropsFirstFrame));
/// line.hear(b"<ID01><BC>03<E>", Instant::now());
/// assert_eq!(line.replies(Instant::now()), b"");
/// # Ok::<(), Box<dyn std::error::Error + Send + Sync>>(())
/// ```
#[derive(Default)]
pub struct SimulatedLine {
    signs: Vec<Sign>,
}

struct Sign {
    settings: Arc<SignSettings>,
    device: Box<dyn SimulatedSign>,
    condition: Condition,
    shares_display: bool,
    /// Replies and when they go out, in order.
    pending_replies: VecDeque<(Instant, Vec<u8>)>,
}

impl SimulatedLine {
    /// The signs that the map file with this text has on the line with this name.
    pub fn from_map(map: &str, line: &str) -> Result<Self, Box<dyn Error + Send + Sync>> {
        let map = Map::from_bytes("the map", map.as_bytes())?;
        let mut simulated = Self::default();
        simulated.set_signs(map.signs_on(map.line(line)?));
        Ok(simulated)
    }

    /// Takes bytes that the gateway has sent.
    pub fn hear(&mut self, bytes: &[u8], now: Instant) {
        for sign in self.signs.iter_mut().filter(|sign| sign.is_connected()) {
            sign.act(now, |device, reply| device.hear(bytes, now, reply));
        }
    }

    /// Lets the signs' timers run, and returns the bytes that they send by `now`.
    pub fn replies(&mut self, now: Instant) -> Vec<u8> {
        let mut bytes = Vec::new();
        for sign in &mut self.signs {
            sign.act(now, |_, _| ());
            while sign.pending_replies.front().is_some_and(|(due, _)| *due <= now) {
                bytes.extend(
                    sign.pending_replies.pop_front().into_iter().flat_map(|(_, reply)| reply),
                );
            }
        }
        bytes
    }

    /// When to call [`replies`](Self::replies) again, if no bytes arrive before.
    pub fn deadline(&self) -> Option<Instant> {
        let of_sign = |sign: &Sign| {
            [sign.device_deadline(), sign.pending_replies.front().map(|(due, _)| *due)]
        };
        self.signs.iter().flat_map(of_sign).flatten().min()
    }

    /// The characters on a sign, with a line feed between lines and pages. `None` for a name
    /// that is not on this line.
    pub fn shows(&self, sign: &str) -> Option<String> {
        self.face(sign).map(|face| face.text())
    }

    /// Changes how a sign behaves. Returns whether that name is on this line.
    pub fn set_condition(&mut self, sign: &str, condition: Condition, now: Instant) -> bool {
        let Some(sign) = self.find_mut(sign) else { return false };
        let before = std::mem::replace(&mut sign.condition, condition);
        if !sign.is_connected() {
            sign.pending_replies.clear();
        }
        if before == Condition::PoweredOff && condition != before {
            let mut banner = Vec::new();
            sign.device.power_up(now, &mut banner);
            sign.queue_reply(banner, now);
        }
        sign.device.set_refusing(condition == Condition::Refusing);
        true
    }

    /// Adds a habit to a sign, for good. Returns false if that name is not on this line, or if
    /// its family cannot have the habit.
    pub fn set_habit(&mut self, sign: &str, habit: Habit) -> bool {
        let Some(sign) = self.find_mut(sign) else { return false };
        if !sign.device.set_habit(habit) {
            return false;
        }
        sign.shares_display |= habit == Habit::SharesDisplay;
        self.join_display_slots();
        true
    }

    /// How often a sign has written to memory that wears. `None` for a name that is not on this
    /// line.
    pub fn stored_writes(&self, sign: &str) -> Option<StoredWrites> {
        self.find(sign).map(|sign| sign.device.stored_writes())
    }

    pub(crate) fn condition(&self, sign: &str) -> Option<Condition> {
        self.find(sign).map(|sign| sign.condition)
    }

    pub(crate) fn face(&self, sign: &str) -> Option<Face> {
        self.find(sign).map(Sign::face)
    }

    pub(crate) fn faces(&self) -> impl Iterator<Item = (&SignSettings, Face)> {
        self.signs.iter().map(|sign| (&*sign.settings, sign.face()))
    }

    /// The light in the room, 0 dark to 100 bright.
    pub fn set_light(&mut self, level: u8) {
        self.signs.iter_mut().for_each(|sign| sign.device.set_light(level));
    }

    /// Puts these signs on the line. One that was there already keeps its state.
    pub(crate) fn set_signs<'a>(&mut self, signs: impl Iterator<Item = &'a Arc<SignSettings>>) {
        let mut old = std::mem::take(&mut self.signs);
        for settings in signs.cloned() {
            let is_same = |sign: &Sign| {
                sign.settings.address == settings.address && sign.settings.drives_like(&settings)
            };
            self.signs.push(match old.iter().position(is_same) {
                Some(index) => Sign { settings, ..old.swap_remove(index) },
                None => Sign::new(settings),
            });
        }
        self.join_display_slots();
    }

    /// Tells each sign that shares a display which addresses take the display from it.
    fn join_display_slots(&mut self) {
        let slots = self.signs.iter().filter(|sign| sign.shares_display);
        let addresses: Vec<u8> = slots.filter_map(|sign| sign.settings.address).collect();
        for sign in self.signs.iter_mut().filter(|sign| sign.shares_display) {
            sign.device.set_display_slots(&addresses);
        }
    }

    fn find_mut(&mut self, name: &str) -> Option<&mut Sign> {
        self.signs.iter_mut().find(|sign| sign.settings.name == name)
    }

    fn find(&self, name: &str) -> Option<&Sign> {
        self.signs.iter().find(|sign| sign.settings.name == name)
    }
}

impl Sign {
    fn new(settings: Arc<SignSettings>) -> Self {
        Self {
            device: settings.setup.simulated(),
            settings,
            condition: Condition::Healthy,
            shares_display: false,
            pending_replies: VecDeque::new(),
        }
    }

    fn is_connected(&self) -> bool {
        !matches!(self.condition, Condition::Unplugged | Condition::PoweredOff)
    }

    fn device_deadline(&self) -> Option<Instant> {
        self.device.deadline().filter(|_| self.condition != Condition::PoweredOff)
    }

    fn face(&self) -> Face {
        let face = self.device.face();
        if self.condition == Condition::PoweredOff { face.dark() } else { face }
    }

    /// Lets the device catch up with the time, and then do `action`.
    fn act(&mut self, now: Instant, action: impl FnOnce(&mut dyn SimulatedSign, &mut Vec<u8>)) {
        let mut reply = Vec::new();
        if self.device_deadline().is_some_and(|due| due <= now) {
            self.device.tick(now, &mut reply);
        }
        action(&mut *self.device, &mut reply);
        self.queue_reply(reply, now);
    }

    fn queue_reply(&mut self, mut reply: Vec<u8>, now: Instant) {
        if reply.is_empty()
            || !self.is_connected()
            || self.pending_replies.len() >= MAX_PENDING_REPLIES
        {
            return;
        }
        if self.condition == Condition::Garbled {
            reply.iter_mut().for_each(|byte| *byte ^= 0xA5);
        }
        let delay =
            if let Condition::Late(delay) = self.condition { delay } else { Duration::ZERO };
        self.pending_replies.push_back((now + delay, reply));
    }
}
