//! Holds one display against what the model allows on it.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::Hash;

use super::Ms;
use super::cable::{ADDRESSES, has_replies};
use crate::protocols::face::Face;

/// How long a sign may take to follow on a sound line: its `min-interval`, and others' turns.
pub const LAG: Ms = 5000;
/// How long after its last fault a line counts as sound: the longest probe, refresh or overdue time.
pub const RECOVERY: Ms = 50_000;
/// How long the gateway may try to give a sign its last text, and then to finish that transaction.
const TIME_TO_LEAVE: Ms = 19_500;
/// How long content may be on its way, on a sound line and on another.
const FLIGHT: Ms = 1000;
const TROUBLED_FLIGHT: Ms = 10_000;

pub type Verdict = Result<(), String>;

/// What can be read on a display.
pub trait Reading: Debug + Clone + Eq + Hash {
    const DARK: Self;

    /// The error is a text that no map here asks for.
    fn read(face: &Face, family: &str) -> Result<Self, String>;

    /// Whether it tells of the registers, as a count does, and so can be wrong.
    fn is_data(&self) -> bool;
}

/// What the model allows on a display.
#[derive(Debug, Clone)]
pub struct Allowed<Text> {
    pub texts: Vec<Text>,
    /// These may be sent now too, but are already out of date.
    pub passing: Vec<Text>,
    /// The gateway is sure to have something to send to it.
    pub has_content: bool,
}

impl<Text> Default for Allowed<Text> {
    fn default() -> Self {
        Self { texts: Vec::new(), passing: Vec::new(), has_content: false }
    }
}

pub struct Judge<Text> {
    display: usize,
    family: &'static str,
    shows: Text,
    /// The last that it showed before it went dark.
    last_lit: Text,
    allowed: Allowed<Text>,
    last_allowed: HashMap<Text, Ms>,
    /// The latest moment whose content it has shown.
    current_as_of: Ms,
    /// Until then it need not be up to date.
    excused_until: Ms,
    troubled_until: Ms,
    /// Until then its line may be waiting out a reply that was owed to a killed gateway.
    pub held_up_until: Ms,
    /// What its last sign may leave on it, and until when that may arrive.
    last_texts: (Vec<Text>, Ms),
    /// Its sign has left or the gateway has stopped, and by then it must show no count but those.
    pub clear_by: Option<Ms>,
}

impl<Text: Reading> Judge<Text> {
    pub fn new(display: usize, family: &'static str) -> Self {
        Self {
            display,
            family,
            shows: Text::DARK,
            last_lit: Text::DARK,
            allowed: Allowed::default(),
            last_allowed: HashMap::new(),
            current_as_of: 0,
            excused_until: 0,
            troubled_until: 0,
            held_up_until: 0,
            last_texts: (Vec::new(), 0),
            clear_by: None,
        }
    }

    pub fn allow(&mut self, allowed: Allowed<Text>, now: Ms) {
        self.catch_up(now.saturating_sub(1));
        if allowed.texts.iter().any(Text::is_data) {
            self.clear_by = None;
        }
        self.allow_in_passing(allowed.passing.clone(), now);
        let earlier = std::mem::replace(&mut self.allowed, allowed);
        self.allow_in_passing(earlier.texts, now);
    }

    /// These texts were right until just now, so they may be on their way.
    pub fn allow_in_passing(&mut self, texts: Vec<Text>, now: Ms) {
        self.last_allowed.extend(texts.into_iter().map(|text| (text, now.saturating_sub(1))));
    }

    pub fn allow_as_last(&mut self, texts: Vec<Text>, now: Ms) {
        // An earlier sign's last text may be on its way.
        let (earlier, until) = std::mem::take(&mut self.last_texts);
        for text in earlier.into_iter().filter(|_| now <= until) {
            self.last_allowed.insert(text, now);
        }
        self.last_texts = (texts, now + TIME_TO_LEAVE);
    }

    /// Another sign has the display, so only a last text that is on its way may still arrive.
    pub fn on_taken_over(&mut self, now: Ms) {
        self.last_texts.1 = self.last_texts.1.min(now + self.flight(now));
    }

    /// Its cable has a fault, or has had one until now.
    pub fn note_trouble(&mut self, now: Ms) {
        self.troubled_until = now + RECOVERY;
    }

    pub fn is_troubled(&self, now: Ms) -> bool {
        now < self.troubled_until
    }

    /// From then on its line is no excuse for being late.
    pub fn undisturbed_from(&self) -> Ms {
        self.troubled_until.max(self.held_up_until)
    }

    pub fn shows(&self) -> &Text {
        &self.shows
    }

    /// A number appears only if the map allowed it there when its frame was made.
    pub fn see(&mut self, face: &Face, now: Ms) -> Verdict {
        let text = Text::read(face, self.family)
            .map_err(|text| self.about(&format!("it shows {text:?}")))?;
        if text == self.shows {
            return Ok(());
        }
        self.catch_up(now);
        let flight = self.flight(now);
        let is_recent = self.allowed_until(&text, now).is_some_and(|then| now <= then + flight);
        let is_from_its_own_memory = self.is_troubled(now) && text == self.last_lit;
        let is_last = self.last_texts.0.contains(&text) && now <= self.last_texts.1;
        if text != Text::DARK {
            self.last_lit = text.clone();
        }
        self.shows = text;
        if self.shows.is_data() && !is_recent && !is_last && !is_from_its_own_memory {
            return Err(self.complaint("a wrong number"));
        }
        Ok(())
    }

    /// On a sound line it follows its content, and loses its count when that has no sign.
    pub fn check_age(&mut self, now: Ms) -> Verdict {
        self.catch_up(now);
        let is_to_be_clear = self.clear_by.take_if(|&mut time| time <= now).is_some();
        if self.is_troubled(now) {
            self.clear_by = None;
        } else if is_to_be_clear && self.shows.is_data() && !self.last_texts.0.contains(&self.shows)
        {
            return Err(self.complaint("a count is left behind"));
        } else if now
            > self.current_as_of.max(self.excused_until).max(self.undisturbed_from()) + LAG
        {
            return Err(self.complaint("out of date"));
        }
        Ok(())
    }

    /// The gateway says *confirmed*. It cannot know at once that a sign has gone dark by itself.
    pub fn check_confirmed(&self, now: Ms) -> Verdict {
        let goes_dark = self.family == "big5";
        let is_right = match &self.shows {
            shows if self.allowed.texts.contains(shows) => true,
            shows if *shows == Text::DARK && (goes_dark || self.is_troubled(now)) => true,
            shows => !self.allowed.has_content && !shows.is_data(),
        };
        if is_right { Ok(()) } else { Err(self.complaint("confirmed too early")) }
    }

    /// The gateway echoes a trigger that was meant for the content of that moment.
    pub fn check_echo(&mut self, moment: Ms, now: Ms) -> Verdict {
        if !has_replies(self.family) {
            // The echo says only that the last byte has left the port.
            return Ok(());
        }
        self.catch_up(now);
        let is_right = self.current_as_of.max(self.excused_until) >= moment;
        if is_right { Ok(()) } else { Err(self.complaint("echoed too early")) }
    }

    fn flight(&self, now: Ms) -> Ms {
        if self.is_troubled(now) { TROUBLED_FLIGHT } else { FLIGHT }
    }

    fn catch_up(&mut self, now: Ms) {
        if !self.allowed.has_content {
            self.excused_until = now;
        }
        let until = self.allowed_until(&self.shows, now);
        self.current_as_of = self.current_as_of.max(until.unwrap_or(0));
    }

    fn allowed_until(&self, text: &Text, now: Ms) -> Option<Ms> {
        if self.allowed.texts.contains(text) {
            Some(now)
        } else {
            self.last_allowed.get(text).copied()
        }
    }

    fn complaint(&self, fault: &str) -> String {
        let (shows, allowed) = (&self.shows, &self.allowed.texts);
        self.about(&format!("{fault}: it shows {shows:?}, and may show {allowed:?}"))
    }

    fn about(&self, complaint: &str) -> String {
        let display = self.display;
        let (cable, address) = (display / ADDRESSES, display % ADDRESSES + 1);
        format!("display {display} (cable {cable}, address {address}): {complaint}")
    }
}
