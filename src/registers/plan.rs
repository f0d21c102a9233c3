//! What the map says about turning the registers of one sign or group into content.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use super::byte_order::ByteOrder;
use super::polled::{Polled, PolledBlock};
use super::table::holding::STORED;
use super::text::TextLayout;
use crate::content::number::Separators;
use crate::content::template::Template;
use crate::content::{Brightness, Percent, Style, Vocabulary};
use crate::values::formula::{Computed, Formulas, ValueIndex};
use crate::values::labels::Labels;
use crate::values::number::{NumberOrder, Value};
use crate::values::{Policy, Unwritten};

#[derive(Debug, Clone, PartialEq)]
pub struct Plan {
    /// The family's number, for input register 18. A group has 0.
    pub protocol: u16,
    pub origin: Origin,
    pub vocabulary: &'static Vocabulary,
    pub show: Template,
    /// Their conditions are in `formulas`, in the same order.
    pub rules: Arc<[Rule]>,
    pub startup: Option<Template>,
    pub look: Look,
    /// The limits of automatic brightness.
    pub dimmest: Percent,
    pub brightest: Percent,
    /// For the number modes, while the register is 0.
    pub decimals: u8,
    pub commit: Commit,
    pub settle: Duration,
    /// `None` where the map has not chosen.
    pub unwritten: Option<Unwritten>,
    /// For the values that have none of their own, and for the number modes.
    pub stale_after: Option<Duration>,
    pub number_order: NumberOrder,
    pub text: TextLayout,
    pub alarm_order: ByteOrder,
    pub separators: Separators,
    /// The values in the block's own registers. In a text's indices, the polled values follow them,
    /// and then the computed ones.
    pub values: Arc<[Value]>,
    pub polled: Arc<[Polled]>,
    pub formulas: Arc<Formulas>,
    pub messages: Messages,
    /// By number, from 1 to 64.
    pub alarms: Messages,
    pub rotate: Duration,
    pub watchdog: Option<Watchdog>,
    pub extras: Arc<[ExtraSource]>,
}

/// What fills the holding registers of a block.
#[derive(Debug, Clone, PartialEq)]
pub enum Origin {
    /// They write to its unit.
    Masters,
    /// The registers are read from a source.
    Source(PolledBlock),
    /// Nothing does. Its content is made of polled values.
    PolledValues,
    /// Nothing does. The sign has no content of its own, and shows what its groups do.
    Groups,
}

impl Origin {
    /// Whether the registers of a block with this origin may be kept for one with the other. What
    /// nobody can write any more, such as the blank bit, must not stay in force.
    pub fn shares_registers_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Source(own), Self::Source(others)) => own.location.is_at(&others.location),
            (Self::Masters | Self::Groups, Self::Masters | Self::Groups) => true,
            _ => self == other,
        }
    }
}

/// The style of the pages, and the brightness of the whole sign.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Look {
    pub style: Style,
    pub brightness: Option<Brightness>,
}

impl Look {
    pub fn or(self, other: Self) -> Self {
        Self { style: self.style.or(other.style), brightness: self.brightness.or(other.brightness) }
    }
}

/// What replaces a sign's `show` or style while a condition holds.
#[derive(Debug, Clone, PartialEq)]
pub struct Rule {
    pub show: Option<Template>,
    pub look: Look,
}

/// A stored message, an alarm or the watchdog's text.
#[derive(Debug, Clone, PartialEq)]
pub struct Message {
    pub text: Template,
    pub look: Look,
    /// Among alarms, the higher wins.
    pub priority: i32,
}

/// Messages or alarms by their numbers. Clones share them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Messages {
    by_number: Arc<BTreeMap<u16, Message>>,
    /// Each that a message asks for, once, so that no sign has to search a large table.
    brightnesses: Arc<[Brightness]>,
}

impl From<BTreeMap<u16, Message>> for Messages {
    fn from(by_number: BTreeMap<u16, Message>) -> Self {
        let mut brightnesses = Vec::new();
        for brightness in by_number.values().filter_map(|message| message.look.brightness) {
            if !brightnesses.contains(&brightness) {
                brightnesses.push(brightness);
            }
        }
        Self { by_number: Arc::new(by_number), brightnesses: brightnesses.into() }
    }
}

impl Deref for Messages {
    type Target = BTreeMap<u16, Message>;

    fn deref(&self) -> &Self::Target {
        &self.by_number
    }
}

/// When what the PLC writes is committed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Commit {
    Auto,
    Trigger,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Watchdog {
    pub after: Duration,
    /// `None` blanks the sign.
    pub show: Option<Message>,
    /// Fed only by a change of the heartbeat register, and not by any write.
    pub heartbeat: bool,
}

/// Where one of the content's extras comes from.
#[derive(Debug, Clone, PartialEq)]
pub enum ExtraSource {
    Line(Template),
    /// The value with this index.
    Number(usize),
    LedBuffer,
}

impl Plan {
    /// The plan of a sign whose map entry leaves everything at its default.
    pub fn new(protocol: u16, vocabulary: &'static Vocabulary) -> Self {
        Self {
            protocol,
            origin: Origin::Masters,
            vocabulary,
            show: Template::buffer(0),
            rules: Arc::default(),
            startup: None,
            look: Look::default(),
            dimmest: Percent::nearest(10),
            brightest: Percent::FULL,
            decimals: 0,
            commit: Commit::Auto,
            settle: Duration::from_millis(250),
            unwritten: None,
            stale_after: None,
            number_order: NumberOrder::default(),
            text: TextLayout::default(),
            alarm_order: ByteOrder::default(),
            separators: Separators::default(),
            values: Arc::default(),
            polled: Arc::default(),
            formulas: Arc::default(),
            messages: Messages::default(),
            alarms: Messages::default(),
            rotate: Duration::from_secs(3),
            watchdog: None,
            extras: Arc::default(),
        }
    }

    /// This plan for a sign without a unit: only how it shows a group's content remains.
    pub fn without_content(&self) -> Self {
        let Self { look, dimmest, brightest, .. } = *self;
        let defaults = Self::new(self.protocol, self.vocabulary);
        Self { origin: Origin::Groups, look, dimmest, brightest, ..defaults }
    }

    pub fn has_content(&self) -> bool {
        !matches!(self.origin, Origin::Groups)
    }

    pub fn polled_block(&self) -> Option<&PolledBlock> {
        if let Origin::Source(block) = &self.origin { Some(block) } else { None }
    }

    /// Whether anything of it is read from a source.
    pub fn is_polled(&self) -> bool {
        !self.polled.is_empty() || self.polled_block().is_some()
    }

    /// The source of its block, and that of each polled value.
    pub fn source_names(&self) -> impl Iterator<Item = &Arc<str>> {
        let of_values = self.polled.iter().map(|value| &value.location.source);
        self.polled_block().map(|block| &block.location.source).into_iter().chain(of_values)
    }

    pub fn stale_after_of(&self, value: &Polled) -> Option<Duration> {
        value.stale_after.or(self.stale_after.or(Some(value.location.stale_after)))
    }

    /// The value with this index in a text.
    pub fn value(&self, index: usize) -> ValueIndex {
        ValueIndex::of(index, self.values.len(), self.polled.len())
    }

    pub fn computed(&self) -> &[Computed] {
        &self.formulas.parsed.computed
    }

    /// The name of each value, in the order of a text's indices.
    pub fn value_names(&self) -> impl Iterator<Item = &str> + Clone {
        let written = self.values.iter().map(|value| value.name.as_str());
        let polled = self.polled.iter().map(|value| value.name.as_str());
        written.chain(polled).chain(self.computed().iter().map(|value| value.name.as_str()))
    }

    /// The name and the labels of each number.
    pub fn labels(&self) -> impl Iterator<Item = (&str, &Labels)> {
        labels_of(&self.values, &self.polled, self.computed())
    }

    pub fn policy(&self) -> Policy<'_> {
        let location = self.polled_block().map(|block| &block.location);
        Policy {
            values: &self.values,
            unwritten: self.unwritten.unwrap_or_default(),
            stale_after: self.stale_after.or(location.map(|it| it.stale_after)),
            end: match &self.origin {
                Origin::Masters | Origin::Groups => STORED,
                Origin::Source(block) => block.location.addresses.count.into(),
                Origin::PolledValues => 0,
            },
        }
    }

    /// Whether what the sign shows depends on how long ago the PLC wrote something.
    pub fn has_time_limits(&self) -> bool {
        self.watchdog.is_some() || self.has_numbers_that_expire()
    }

    /// Whether any number stops being right by the passing of time alone.
    pub fn has_numbers_that_expire(&self) -> bool {
        self.policy().can_go_stale() || self.formulas.has_timers() || self.is_polled()
    }

    /// The brightnesses that the sign itself and its texts ask for.
    pub fn brightnesses(&self) -> impl Iterator<Item = Brightness> {
        let watchdog = self.watchdog.iter().flat_map(|watchdog| &watchdog.show);
        let stored = self.messages.brightnesses.iter().chain(self.alarms.brightnesses.iter());
        let of_watchdog = watchdog.filter_map(|message| message.look.brightness);
        let of_rules = self.rules.iter().filter_map(|rule| rule.look.brightness);
        stored.copied().chain(of_watchdog).chain(of_rules).chain(self.look.brightness)
    }

    /// Every text but the extras, with what to call it and its style.
    pub fn texts(&self) -> Vec<(String, &Template, Style)> {
        let style = self.look.style;
        let mut texts = vec![("`show`".to_owned(), &self.show, style)];
        texts.extend(self.rules.iter().zip(1..).map(|(rule, number)| {
            let text = rule.show.as_ref().unwrap_or(&self.show);
            (format!("rule {number}"), text, rule.look.style.or(style))
        }));
        texts.extend(self.startup.iter().map(|text| ("`startup`".to_owned(), text, style)));
        let watchdog = self.watchdog.iter().flat_map(|watchdog| &watchdog.show);
        let messages = (watchdog.map(|message| ("the watchdog's text".to_owned(), message)))
            .chain(
                self.messages
                    .iter()
                    .map(|(number, message)| (format!("message {number}"), message)),
            )
            .chain(self.alarms.iter().map(|(number, alarm)| (format!("alarm {number}"), alarm)));
        texts.extend(
            messages.map(|(name, message)| (name, &message.text, message.look.style.or(style))),
        );
        texts
    }

    /// The texts of mode 0: `show`, and those of the rules.
    pub fn shows(&self) -> impl Iterator<Item = &Template> {
        [&self.show].into_iter().chain(self.rules.iter().filter_map(|rule| rule.show.as_ref()))
    }

    /// The same as [`texts`](Self::texts), without their names and styles.
    pub fn templates(&self) -> impl Iterator<Item = &Template> {
        let watchdog = self.watchdog.iter().flat_map(|watchdog| &watchdog.show);
        let messages = watchdog.chain(self.messages.values()).chain(self.alarms.values());
        self.shows().chain(&self.startup).chain(messages.map(|message| &message.text))
    }

    /// Whether the map asks for a brightness anywhere.
    pub fn dims(&self) -> bool {
        self.brightnesses().next().is_some()
    }

    #[cfg(any(test, fuzzing))]
    pub fn for_tests() -> Self {
        Self::new(
            1,
            &Vocabulary { effects: &[("snow", 12)], colours: &[], fonts: &[], aligns: &[] },
        )
    }
}

/// The name and the labels of each of these values that is a number.
pub fn labels_of<'a>(
    written: &'a [Value],
    polled: &'a [Polled],
    computed: &'a [Computed],
) -> impl Iterator<Item = (&'a str, &'a Labels)> {
    let polled = polled.iter().filter_map(|value| Some(&value.number()?.value));
    let in_registers = written.iter().chain(polled).map(|it| (it.name.as_str(), &it.labels));
    in_registers.chain(computed.iter().map(|it| (it.name.as_str(), &it.labels)))
}
