//! The keys for content that a sign or a group has, as plain data and as the map's text.

use super::formulas::{Computed, Input, Timer, When};
use crate::gateway::tests::histories::Ms;

/// The two offsets that `good` may lie at.
pub const GOOD: [u16; 2] = [20, 23];
pub const TARGET: u16 = 21;
/// The register that `running` is a bit of.
pub const STATE: u16 = 22;

/// A word, the block's letter, and values. The longest fills 20 characters.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Template(pub &'static str, pub &'static [Field]);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Field {
    Good,
    Target,
    Computed,
    /// It is left out if the block has no `down`.
    Down,
    Text1,
}

pub const NUMBERS: Template =
    Template("P", &[Field::Good, Field::Target, Field::Computed, Field::Down]);
pub const NOTE: Template = Template("NOTE", &[Field::Text1]);
pub const MESSAGE: Template = Template("MSG", &[Field::Computed]);
/// Only the second alarm can have a `when`.
pub const ALARMS: [Template; 2] = [Template("AIR", &[]), Template("JAM", &[Field::Good])];
pub const RULES: [(Template, Colour); 2] = [
    (Template("LOW", &[Field::Computed, Field::Down]), Colour::Red),
    (Template("OFF", &[Field::Good]), Colour::Amber),
];
pub const SIGN_WATCHDOG: &str = "STOP";
pub const GROUP_WATCHDOG: &str = "HALT";

/// Every sign is green unless a rule says otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Colour {
    Green,
    Amber,
    Red,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Content {
    pub good: Good,
    pub good_name: &'static str,
    pub running_bit: u8,
    pub stale_after: Option<(Input, Ms)>,
    pub watchdog: bool,
    pub show: Template,
    pub computed: Computed,
    pub down: Option<Timer>,
    pub rules: [Option<Rule>; 2],
    pub alarm_when: Option<When>,
    pub priorities: [u8; 2],
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Good {
    pub at: u16,
    /// The numbers that masters write read the same in each type.
    pub type_name: &'static str,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rule {
    pub when: When,
    pub has_show: bool,
}

/// One key of [`Content`], with a value for it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Key {
    Good(Good),
    GoodName(&'static str),
    RunningBit(u8),
    StaleAfter(Option<(Input, Ms)>),
    Watchdog(bool),
    Show(Template),
    Computed(Computed),
    Down(Option<Timer>),
    Rule(usize, Option<Rule>),
    AlarmWhen(Option<When>),
    Priorities([u8; 2]),
}

impl Key {
    /// Each key as [`Content::PLAIN`] has it.
    pub const PLAIN: [Self; 12] = [
        Self::Good(Content::PLAIN.good),
        Self::GoodName("good"),
        Self::RunningBit(0),
        Self::StaleAfter(None),
        Self::Watchdog(false),
        Self::Show(NUMBERS),
        Self::Computed(Computed::Gap),
        Self::Down(None),
        Self::Rule(0, None),
        Self::Rule(1, None),
        Self::AlarmWhen(None),
        Self::Priorities([0, 0]),
    ];
}

impl Content {
    pub const PLAIN: Self = Self {
        good: Good { at: GOOD[0], type_name: "u16" },
        good_name: "good",
        running_bit: 0,
        stale_after: None,
        watchdog: false,
        show: NUMBERS,
        computed: Computed::Gap,
        down: None,
        rules: [None; 2],
        alarm_when: None,
        priorities: [0, 0],
    };

    pub fn set(&mut self, key: Key) {
        match key {
            Key::Good(good) => self.good = good,
            Key::GoodName(name) => self.good_name = name,
            Key::RunningBit(bit) => self.running_bit = bit,
            Key::StaleAfter(limit) => self.stale_after = limit,
            Key::Watchdog(is_on) => self.watchdog = is_on,
            Key::Show(show) => self.show = show,
            Key::Computed(computed) => self.computed = computed,
            Key::Down(timer) => self.down = timer,
            Key::Rule(index, rule) => self.rules[index] = rule,
            Key::AlarmWhen(when) => self.alarm_when = when,
            Key::Priorities(priorities) => self.priorities = priorities,
        }
    }

    /// Changes what `down` reads, and leaves its formula as it is.
    pub fn change_argument(&mut self, keeps_register: bool) {
        let good = &mut self.good;
        match self.down {
            Some(Timer::HeldStopped) => self.running_bit ^= 1,
            _ if keeps_register => {
                good.type_name = if good.type_name == "u16" { "i16" } else { "u16" }
            }
            _ => good.at = if good.at == GOOD[0] { GOOD[1] } else { GOOD[0] },
        }
    }

    pub fn offset(&self, input: Input) -> u16 {
        match input {
            Input::Good => self.good.at,
            Input::Target => TARGET,
            Input::Running => STATE,
        }
    }

    pub fn stale_after(&self, input: Input) -> Option<Ms> {
        self.stale_after.filter(|&(which, _)| which == input).map(|(_, limit)| limit)
    }

    pub fn has_timer(&self, timer: Timer) -> bool {
        let mut whens = self.rules.iter().flatten().map(|rule| rule.when).chain(self.alarm_when);
        self.down == Some(timer) || whens.any(|when| when == When::Longer(timer))
    }

    /// Whether the timer's argument lies in the same registers, with the same types, in both.
    pub fn has_same_argument(&self, other: &Self, timer: Timer) -> bool {
        match timer {
            Timer::IdleGood | Timer::HeldBehind => self.good == other.good,
            Timer::HeldStopped => self.running_bit == other.running_bit,
        }
    }

    /// The same for the `when` of the alarm.
    pub fn has_same_alarm_condition(&self, other: &Self) -> bool {
        let has_same = |timer| self.has_same_argument(other, timer);
        match self.alarm_when {
            when if when != other.alarm_when => false,
            None => true,
            Some(When::Behind) => has_same(Timer::HeldBehind),
            Some(When::Stopped) => has_same(Timer::HeldStopped),
            Some(When::BehindOrStopped) => {
                has_same(Timer::HeldBehind) && has_same(Timer::HeldStopped)
            }
            Some(When::Longer(timer)) => has_same(timer),
        }
    }

    /// Whether it has anything that a stop turns to dashes.
    pub fn has_values_that_age(&self) -> bool {
        self.stale_after.is_some() || Timer::ALL.iter().any(|&timer| self.has_timer(timer))
    }

    pub fn has_time_limits(&self) -> bool {
        self.watchdog || self.has_values_that_age()
    }

    /// The keys other than `watchdog`. Each text has the `letter`, which tells whose it is.
    pub fn to_toml(self, letter: char) -> String {
        let text = |template| self.template_to_toml(template, letter);
        let mut toml = self.values_to_toml();
        toml += &format!("show = {}\nmessages.1 = {}\n", text(self.show), text(MESSAGE));
        for (index, priority) in self.priorities.into_iter().enumerate() {
            let alarm = format!("alarms.{}", index + 1);
            toml += &format!("{alarm}.text = {}\n", text(ALARMS[index]));
            toml += &format!("{alarm}.priority = {priority}\n");
        }
        if let Some(when) = self.alarm_when {
            toml += &format!("alarms.2.when = '{}'\n", when.formula());
        }
        let mut rules = Vec::new();
        for (rule, (template, colour)) in self.rules.into_iter().zip(RULES) {
            let Some(Rule { when, has_show }) = rule else { continue };
            let show = if has_show { format!(", show = {}", text(template)) } else { "".into() };
            rules.push(format!("{{ when = '{}', colour = '{colour:?}'{show} }}", when.formula()));
        }
        if !rules.is_empty() {
            toml += &format!("rules = [{}]\n", rules.join(", "));
        }
        toml.replace("good", self.good_name)
    }

    fn values_to_toml(self) -> String {
        let mut toml = "unwritten = 'dashes'\n".to_owned();
        for (input, name, keys) in [
            (Input::Good, "good", format!("type = '{}'", self.good.type_name)),
            (Input::Target, "target", "type = 'u16'".to_owned()),
            (Input::Running, "running", format!("type = 'u16', bit = {}", self.running_bit)),
        ] {
            toml += &format!("values.{name} = {{ at = {}, {keys}", self.offset(input));
            if let Some(limit) = self.stale_after(input) {
                toml += &format!(", stale-after = '{limit}ms'");
            }
            toml += " }\n";
        }
        toml += &format!("values.computed.is = '{}'\n", self.computed.formula());
        toml += "values.percent.is = '100 * good / target'\n";
        if let Some(timer) = self.down {
            toml += &format!("values.down.is = '{}'\n", timer.formula());
        }
        toml
    }

    fn template_to_toml(self, Template(word, fields): Template, letter: char) -> String {
        let placeholder = |field: &Field| match field {
            Field::Good => " {good}",
            Field::Target => " {target}",
            Field::Computed => " {computed}",
            Field::Down if self.down.is_some() => " {down}",
            Field::Down => "",
            Field::Text1 => " {text1}",
        };
        format!("'{word}{letter}{}'", fields.iter().map(placeholder).collect::<String>())
    }
}
