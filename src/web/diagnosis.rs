//! The state of a sign or group in words: what is wrong, why it is blank, and what to do.

use std::collections::BTreeMap;

use serde::Serialize;

use super::snapshot::Snapshot;
use super::usage::Usage;
use crate::modbus_codec::Table;
use crate::protocols::Replies;
use crate::registers::plan::{Commit, Origin};
use crate::registers::status::{Fault, Status};
use crate::registers::table::holding::{self as at, TEXTS, VALUES};
use crate::registers::table::{self, Kind};
use crate::registers::{Cause, Image, alarms};
use crate::simulation::Condition;
use crate::source::Report;
use crate::values::{Truth, Unknown};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Tone {
    Good,
    Plain,
    Warning,
    Bad,
}

/// Something that the user should know, and what to do about it.
#[derive(Serialize)]
pub struct Note {
    tone: Tone,
    what: String,
    fix: String,
}

/// The state in a word or two.
pub fn state(sign: &Snapshot) -> (Tone, &'static str) {
    let has = |bit| sign.status.contains(bit);
    match sign.fault {
        Some(Fault::PortUnavailable | Fault::NoReply) => (Tone::Bad, "Offline"),
        Some(Fault::SourceUnavailable) => (Tone::Bad, "Source unavailable"),
        Some(_) => (Tone::Bad, "Fault"),
        None if !has(Status::ONLINE) => (Tone::Plain, "Connecting"),
        None if has(Status::WATCHDOG_EXPIRED) => (Tone::Warning, "PLC silent"),
        None if sign.has_stale_value() => (Tone::Warning, "Stale value"),
        None => match sign.cause() {
            None if sign.owner.as_sign().is_none() => (Tone::Plain, "Covers no sign"),
            None | Some(Cause::Startup) => (Tone::Plain, "Waiting for the PLC"),
            Some(Cause::Blank) => (Tone::Plain, "Blanked"),
            Some(Cause::Alarm(_)) => (Tone::Warning, "Alarm"),
            Some(_) => (Tone::Good, "Online"),
        },
    }
}

/// How far the newest content has got.
pub fn delivery(sign: &Snapshot) -> &'static str {
    match sign.delivered {
        None if sign.owner.as_sign().is_none() => "No sign has its content",
        None => "Nothing delivered yet",
        _ if sign.is_unreachable() => "The sign may be out of date",
        _ if sign.status.contains(Status::CONFIRMED) => "Delivered, and confirmed by the sign",
        _ if sign.is_overwritten => "Replaced by a broadcast, or by another sign on its line",
        _ if !sign.status.contains(Status::DELIVERED) => "Newer content is on its way",
        _ if never_replies(sign) => "Sent; this sign never replies",
        _ => "Delivered, but not confirmed",
    }
}

/// The notes on a sign, the most urgent first.
pub fn notes(sign: &Snapshot, image: &Image, port_error: Option<String>) -> Vec<Note> {
    let diagnosis = Diagnosis { sign, image };
    let urgent =
        [diagnosis.fault(port_error), diagnosis.in_force(), diagnosis.cause(), diagnosis.trigger()];
    let rest = [diagnosis.unused(), diagnosis.adjusted()];
    urgent.into_iter().chain(diagnosis.unknown()).chain(rest).flatten().collect()
}

/// The problems of the sources that a sign reads, while they keep anything from it.
pub fn of_sources(sign: &Snapshot, reports: &[Report]) -> Vec<Note> {
    let is_its_own =
        |report: &&Report| sign.plan().source_names().any(|it| *it == report.settings.name);
    let reports = reports.iter().filter(is_its_own).filter(|_| sign.fault.is_some());
    let notes = reports.flat_map(|report| {
        let name = &report.settings.name;
        report
            .problems
            .iter()
            .map(move |it| note(Tone::Bad, format!("Source {name}: {}", it.what), &it.fix))
    });
    notes.flatten().collect()
}

/// What the playground has done to a simulated sign, where the gateway itself has no way to know.
pub fn unnoticed(sign: &Snapshot, condition: Condition) -> Option<Note> {
    let what = match condition {
        Condition::Unplugged => "The simulated sign is unplugged",
        Condition::PoweredOff => "The simulated sign is switched off",
        Condition::Refusing => "The simulated sign refuses frames",
        _ => return None,
    };
    note(Tone::Warning, what, "it never replies, so neither the gateway nor the PLC can tell")
        .filter(|_| never_replies(sign))
}

fn never_replies(sign: &Snapshot) -> bool {
    sign.owner.as_sign().is_some_and(|sign| sign.setup.replies() == Replies::None)
}

/// Each method looks for one kind of problem, and returns a note if the sign has it.
struct Diagnosis<'a> {
    sign: &'a Snapshot,
    image: &'a Image,
}

fn note(tone: Tone, what: impl Into<String>, fix: impl Into<String>) -> Option<Note> {
    Some(Note { tone, what: what.into(), fix: fix.into() })
}

impl Diagnosis<'_> {
    fn fault(&self, port_error: Option<String>) -> Option<Note> {
        let fault = self.sign.fault?;
        let mut what = format!("Error {}: {fault}", fault as u16);
        if let Some(offset) = self.sign.bad_offset().map(usize::from) {
            let word = self.image.committed.get(offset)?;
            what += &format!(", {word} in {}", self.place(offset));
        }
        if self.sign.owner.as_sign().is_none() && fault.stops_delivery() {
            what += ", on one of its signs";
        }
        let cause = match fault {
            Fault::PortUnavailable => port_error,
            Fault::SourceUnavailable => {
                Some("a value or the block cannot be read; see Sources, at the top".to_owned())
            }
            _ => None,
        };
        note(Tone::Bad, what, cause.unwrap_or_else(|| fault.advice().to_owned()))
    }

    /// Why the sign shows something other than its normal content.
    fn cause(&self) -> Option<Note> {
        let (plan, kind) = (self.sign.plan(), self.sign.owner.kind());
        if self.sign.status.contains(Status::WATCHDOG_EXPIRED) {
            let watchdog = plan.watchdog.as_ref()?;
            let missed = match (&plan.origin, watchdog.heartbeat) {
                (Origin::PolledValues, true) => "its source's heartbeat has not changed".to_owned(),
                (_, true) => format!("{} has not changed", self.place(at::HEARTBEAT.offset)),
                (Origin::Masters, false) => format!("the PLC has not written to this {kind}"),
                (_, false) => format!("nothing has been read for this {kind}"),
            };
            let seconds = watchdog.after.as_secs_f64();
            let fix = format!("{missed} for {seconds} s; check that the PLC runs and is connected");
            return note(Tone::Warning, "The watchdog has expired", fix);
        }
        match self.own_cause() {
            Some(Cause::Blank) => note(
                Tone::Plain,
                format!("The PLC has blanked the {kind}"),
                format!("clear bit 0 of {}", self.place(at::CONTROL.offset)),
            ),
            Some(Cause::Alarm(number)) => {
                let is_raised = alarms::has(self.sign.raised_alarms, number);
                let fix = match self.sign.alarms().find(|&(own, ..)| own == number && is_raised) {
                    Some((_, when, Truth::True)) => {
                        format!("it shows until `{}` is false", when.text)
                    }
                    Some((_, when, truth)) => {
                        format!("it stays while `{}` is {}", when.text, truth.words())
                    }
                    None => "it shows until the PLC clears its bit".to_owned(),
                };
                note(Tone::Warning, format!("Alarm {number} is on"), fix)
            }
            Some(Cause::Message(number)) => note(
                Tone::Plain,
                format!("Stored message {number} is chosen"),
                format!("it shows until {} is 0", self.place(at::MESSAGE.offset)),
            ),
            _ => self.unwritten(),
        }
    }

    fn unwritten(&self) -> Option<Note> {
        let unit = self.sign.owner.block()?.unit;
        let has_content = self.image.started || self.sign.plan().is_polled();
        if has_content || self.image.written != self.image.committed {
            return None;
        }
        let first = self.normal().first().unwrap_or(at::TRIGGER.offset);
        let fix = format!("write to {} on unit {unit}", self.place(first));
        match self.sign.plan().commit {
            Commit::Auto => note(Tone::Plain, "Nothing has been written yet", fix),
            Commit::Trigger => {
                let fix = format!("{fix}, then change {}", self.place(at::TRIGGER.offset));
                note(Tone::Plain, "The trigger has never changed", fix)
            }
        }
    }

    /// The group or the rule that is in force.
    fn in_force(&self) -> Option<Note> {
        if let Some(group) = self.sign.group() {
            let fix = match self.sign.plan().has_content() {
                true => "its own content returns when the group has nothing to show",
                false => "it has no unit, and so no content of its own",
            };
            return note(Tone::Plain, format!("It shows group `{group}`"), fix);
        }
        let index = self.sign.rule()?;
        let (when, truth) = self.sign.rules().nth(index)?;
        note(
            Tone::Plain,
            format!("Rule {} is in force", index + 1),
            format!("`{}` is {}", when.text, truth.words()),
        )
    }

    /// Why it shows what it does, unless that is a group's content.
    fn own_cause(&self) -> Option<Cause> {
        self.sign.cause().filter(|_| self.sign.group().is_none())
    }

    fn trigger(&self) -> Option<Note> {
        if self.sign.plan().commit != Commit::Trigger || self.image.written == self.image.committed
        {
            return None;
        }
        let trigger = self.place(at::TRIGGER.offset);
        let fix = format!("with `commit = \"trigger\"` they are taken when {trigger} changes");
        note(Tone::Plain, "Writes are waiting for the trigger", fix)
    }

    /// PLCs often write the same numbers to every sign, so a number that is not used is worth a
    /// note only where the sign has nothing else to show.
    fn unused(&self) -> Option<Note> {
        if self.own_cause() != Some(Cause::Normal)
            || self.sign.plan().origin == Origin::PolledValues
        {
            return None;
        }
        let (plan, words) = (self.sign.plan(), &self.image.committed);
        let (normal, mode) = (self.normal(), words[at::MODE.offset]);
        let usage = Usage::all(plan, mode);
        let is_blank = self.sign.text().is_some_and(|text| text.trim().is_empty());
        let shown = if is_blank { &normal } else { &usage };
        let is_unused = |offset| !shown.includes(offset);
        let text = TEXTS
            .iter()
            .find(|text| {
                is_unused(text.offset) && !plan.text.decode(&words[text.range()]).is_empty()
            })
            .map(|text| text.offset);
        let number = VALUES.range().find(|&at| is_blank && words[at] != 0 && is_unused(at));
        let Some(offset) = text.or(number) else {
            let source = self.place(normal.first().filter(|_| is_blank)?);
            let fix = format!("the sign shows {source}, which is empty");
            return note(Tone::Plain, "There is nothing to show", fix);
        };
        let mode_register = self.place(at::MODE.offset);
        let fix = match self.name(offset) {
            _ if (1..=6).contains(&mode) => {
                format!("{mode_register} is {mode}; 0 gives the map's `show`")
            }
            None => format!(
                "name it under the sign's `values` and put it in `show`, or write its type \
                 (2 to 6) to {mode_register} and the number to {}",
                self.address(VALUES.offset)
            ),
            Some(name) if offset == at::TEXT1.offset => {
                format!("put `{{{name}}}` in the map's `show`, or write 1 to {mode_register}")
            }
            Some(name) => format!("put `{{{name}}}` in the map's `show`"),
        };
        note(Tone::Warning, format!("Written but not shown: {}", self.place(offset)), fix)
    }

    /// A note for each reason for which values that the sign uses are unknown.
    fn unknown(&self) -> Vec<Option<Note>> {
        // Before the first write, the note that says so covers all values.
        if !self.image.started && self.sign.plan().polled.is_empty() {
            return Vec::new();
        }
        let usage = Usage::all(self.sign.plan(), self.image.committed[at::MODE.offset]);
        let mut by_reason: BTreeMap<(Unknown, bool), Vec<String>> = BTreeMap::new();
        let is_block_polled = self.sign.plan().polled_block().is_some();
        for (value, reason) in self.sign.unknown.iter().filter(|(it, _)| usage.includes(it.at)) {
            let place = format!("`{}` ({})", value.name, self.address(value.at));
            by_reason.entry((*reason, is_block_polled)).or_default().push(place);
        }
        for (value, sample, _) in self.sign.polled() {
            if let Some(reason) = sample.unknown() {
                let place = format!("`{}` ({})", value.name, value.location);
                by_reason.entry((reason, true)).or_default().push(place);
            }
        }
        for (value, result) in self.sign.computed() {
            if let Err(reason) = result {
                by_reason.entry((reason, false)).or_default().push(format!("`{}`", value.name));
            }
        }
        let of_reason = |((reason, is_polled), places): ((Unknown, bool), Vec<String>)| {
            note(
                Tone::Warning,
                format!("Unknown: {}", places.join(", ")),
                reason.explanation_if(is_polled),
            )
        };
        by_reason.into_iter().map(of_reason).collect()
    }

    fn adjusted(&self) -> Option<Note> {
        let fix = "a text was cut, a character replaced, a number shown as dashes, or the sign \
                   lacks a style and got the nearest";
        note(Tone::Plain, "The content was adjusted", fix)
            .filter(|_| self.sign.status.contains(Status::ADJUSTED))
    }

    fn normal(&self) -> Usage<'_> {
        Usage::normal(self.sign.plan(), self.image.committed[at::MODE.offset])
    }

    fn name(&self, offset: usize) -> Option<&str> {
        let mut values = self.sign.plan().values.iter();
        let value = values.find(|value| value.range().contains(&offset));
        let register = table::find(at::ALL, offset).filter(|it| it.kind != Kind::Values);
        value.map(|value| value.name.as_str()).or(register.map(|register| register.name))
    }

    /// An offset as a master addresses it, such as "address 20, 40021".
    fn address(&self, offset: usize) -> String {
        let address = self.sign.holding_address(offset);
        format!("address {address}, {}", Table::Holding.reference(address))
    }

    /// The name and address of an offset, such as "`good` (address 20, 40021)".
    fn place(&self, offset: usize) -> String {
        let name = self.name(offset).map_or("a number".to_owned(), |name| format!("`{name}`"));
        format!("{name} ({})", self.address(offset))
    }
}
