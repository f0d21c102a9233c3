//! One sign's holding registers, and the rules for when what was written is committed, so that half a
//! number or half a text is never shown.

use std::ops::Range;
use std::time::Instant;

use super::field::{Field, field_at, fields};
use super::image::Image;
use super::plan::{Commit, Plan};
use super::table::holding::{
    ALARMS, ALL, COMMAND, CONTROL, HEARTBEAT, MODE, STORED, TRIGGER, VALUES,
};
use crate::content::number::Decimal;
use crate::values::number::NumberType;
use crate::values::{RegisterSet, Tracker, Unknown};

/// Whether each offset keeps what is written to it, and is not reserved.
const KEPT: [bool; STORED] = {
    let mut kept = [false; STORED];
    let mut index = 0;
    while index < ALL.len() {
        let mut offset = ALL[index].offset;
        while offset < ALL[index].range().end && offset < STORED {
            kept[offset] = true;
            offset += 1;
        }
        index += 1;
    }
    kept
};

/// The registers that are committed at once even with `commit = "trigger"`.
const IMMEDIATE: [Range<usize>; 4] =
    [CONTROL.range(), COMMAND.range(), HEARTBEAT.range(), ALARMS.range()];

/// Which registers one write changed.
pub type Changed = [bool; STORED];

#[derive(Debug, Clone)]
pub struct Holding {
    pub image: Image,
    pub values: Tracker,
    /// Set when what is committed changes, for the owner to clear.
    pub needs_composing: bool,
    /// Counts those changes.
    pub revision: u64,
    /// Counts the times that a value may have become known or unknown.
    pub quality_changes: u64,
    unfinished: Vec<Unfinished>,
}

/// A field that has been written in part.
#[derive(Debug, Clone)]
struct Unfinished {
    field: Field,
    since: Instant,
    due: Instant,
    /// Where the last write to it began.
    last_start: usize,
    /// The trigger or the command changed meanwhile, and is meant for this field too.
    holds_back: bool,
    /// The watchdog's text stays until this field is committed, so that its old content does not show.
    keeps_watchdog_text: bool,
}

/// One write from a master.
pub struct Write<'a> {
    pub start: usize,
    pub words: &'a [u16],
    /// The sign shows the watchdog's text, so even an unchanged half must wait for the other.
    pub is_expired: bool,
    pub now: Instant,
}

impl Write<'_> {
    fn span(&self) -> Range<usize> {
        self.start.min(STORED)..(self.start + self.words.len()).min(STORED)
    }
}

impl Unfinished {
    fn new(field: Field, due: Instant, now: Instant) -> Self {
        let last_start = field.range.start;
        Self { field, since: now, due, last_start, holds_back: false, keeps_watchdog_text: false }
    }
}

impl Holding {
    pub fn new(image: Image, values: Tracker) -> Self {
        Self {
            image,
            values,
            needs_composing: true,
            revision: 0,
            quality_changes: 0,
            unfinished: Vec::new(),
        }
    }

    pub fn write(&mut self, plan: &Plan, write: &Write<'_>) -> Changed {
        let (span, now) = (write.span(), write.now);
        self.commit_finished_passes(plan, write);
        let mut changed = [false; STORED];
        for (offset, &word) in span.clone().zip(write.words).filter(|(offset, _)| KEPT[*offset]) {
            changed[offset] = std::mem::replace(&mut self.image.written[offset], word) != word;
        }
        self.values.write(span.clone(), now);
        match plan.commit {
            Commit::Auto => self.commit_what_is_whole(plan, write, &changed),
            Commit::Trigger if changed[TRIGGER.offset] => self.commit(plan, 0..STORED, now),
            Commit::Trigger => {
                IMMEDIATE.into_iter().for_each(|range| self.copy(range));
                self.commit_unchanged_numbers(plan, &span, now);
            }
        }
        changed
    }

    /// Finds what is half written under a new plan, or in registers that were just restored, and
    /// lets it settle.
    pub fn find_unfinished(&mut self, plan: &Plan, now: Instant) {
        let before = std::mem::take(&mut self.unfinished);
        self.needs_composing = true;
        if plan.commit == Commit::Trigger {
            return;
        }
        let Image { written, committed, .. } = &self.image;
        let waits = |offset: &usize| {
            written[*offset] != committed[*offset]
                || self.values.waiting().overlaps(RegisterSet::of(*offset..offset + 1))
        };
        for offset in (TRIGGER.range().end..STORED).filter(waits) {
            if self.unfinished.iter().any(|it| it.field.range.contains(&offset)) {
                continue;
            }
            let field = field_at(plan, written[MODE.offset], offset);
            let known = before.iter().find(|it| it.field.range.contains(&offset));
            let mut unfinished = match known {
                Some(known) => Unfinished { field, ..known.clone() },
                None => Unfinished::new(field, now + plan.settle, now),
            };
            unfinished.holds_back |= written[TRIGGER.offset] != committed[TRIGGER.offset];
            self.unfinished.push(unfinished);
        }
        self.release_trigger(plan, now);
    }

    /// Keeps the watchdog's text on the sign until all that is half written now has been committed.
    pub fn keep_watchdog_text(&mut self) {
        self.unfinished.iter_mut().for_each(|unfinished| unfinished.keeps_watchdog_text = true);
    }

    /// The registers of the fields that a master began to write after `since`, and has not finished.
    pub fn begun_after(&self, since: Instant) -> impl Iterator<Item = Range<usize>> {
        let recent = self.unfinished.iter().filter(move |unfinished| unfinished.since > since);
        recent.map(|unfinished| unfinished.field.range.clone())
    }

    /// Every value that can go stale does, and what is half written will never be committed.
    pub fn stop(&mut self, plan: &Plan) {
        if self.values.expire(plan.policy()) {
            self.note_quality_change();
        }
        self.unfinished.clear();
    }

    /// Makes every value unknown for this reason, or with `None` ends that.
    pub fn set_doubt(&mut self, doubt: Option<Unknown>) {
        if std::mem::replace(&mut self.values.doubt, doubt) != doubt {
            self.note_quality_change();
        }
    }

    pub fn keeps_watchdog_text(&self) -> bool {
        self.unfinished.iter().any(|unfinished| unfinished.keeps_watchdog_text)
    }

    /// When the next unfinished field will have settled.
    pub fn deadline(&self) -> Option<Instant> {
        self.unfinished.iter().map(|unfinished| unfinished.due).min()
    }

    /// Whether the trigger and the command wait for a field.
    pub fn holds_back(&self) -> bool {
        self.unfinished.iter().any(|unfinished| unfinished.holds_back)
    }

    /// Commits the fields that have settled, and lets values go stale.
    pub fn advance(&mut self, plan: &Plan, now: Instant) {
        while let Some(settled) = self.unfinished.iter().find(|unfinished| unfinished.due <= now) {
            self.commit(plan, settled.field.range.clone(), now);
            self.release_trigger(plan, now);
        }
        if self.values.advance(plan.policy(), now) {
            self.note_quality_change();
        }
    }

    fn commit_what_is_whole(&mut self, plan: &Plan, write: &Write<'_>, changed: &Changed) {
        let (span, now) = (write.span(), write.now);
        let mut in_field = [false; STORED];
        in_field[TRIGGER.offset] = true;
        for field in fields(plan, self.image.written[MODE.offset]) {
            if overlap(&field.range, &span) {
                in_field[field.range.clone()].fill(true);
                self.write_field(plan, field, write, changed);
            }
        }
        // The rest is committed in runs. The heartbeat starts its own, since it changes no content.
        let is_loose = |offset: usize| !in_field[offset] && KEPT[offset];
        let mut run_start = span.start;
        for offset in span.clone() {
            if !is_loose(offset) {
                run_start = offset + 1;
            } else if [span.end, HEARTBEAT.offset].contains(&(offset + 1)) || !is_loose(offset + 1)
            {
                self.commit(plan, std::mem::replace(&mut run_start, offset + 1)..offset + 1, now);
            }
        }
        if changed[TRIGGER.offset] || changed[COMMAND.offset] {
            self.unfinished.iter_mut().for_each(|unfinished| unfinished.holds_back = true);
        }
        if span.contains(&TRIGGER.offset) && self.unfinished.is_empty() {
            self.commit(plan, TRIGGER.range(), now);
        }
        self.release_trigger(plan, now);
    }

    fn write_field(&mut self, plan: &Plan, field: Field, write: &Write<'_>, changed: &Changed) {
        let (range, span, now) = (field.range.clone(), write.span(), write.now);
        let known = self.unfinished.iter().position(|unfinished| unfinished.field == field);
        let whole = match field.number {
            Some(kind) if known.is_none() && span.start > range.start => {
                span.end >= range.end && !self.is_half_a_carry(plan, kind, &range)
            }
            Some(_) => span.end >= range.end,
            None => {
                let end = range.start + plan.text.end(&self.image.written[range.clone()]);
                span.end >= range.end || span.contains(&end)
            }
        };
        if whole {
            return self.commit(plan, range, now);
        }
        let (has_changed, due) = (changed[range.clone()].contains(&true), now + plan.settle);
        if let Some(unfinished) = known.map(|index| &mut self.unfinished[index]) {
            unfinished.last_start = span.start;
            if has_changed {
                unfinished.due = due;
            }
        } else if self.differs(&range)
            || write.is_expired
            || self.values.is_unknown_at(RegisterSet::of(range.clone()), plan.policy())
        {
            let unfinished = Unfinished::new(field, due, now);
            self.unfinished.push(Unfinished { last_start: span.start, ..unfinished });
        } else {
            self.commit_values(plan, range, now);
        }
    }

    /// With `commit = "trigger"`, a number that is written again as it was committed is as good as new.
    /// Without this, a count that had gone stale would stay dashes until the next part was made.
    fn commit_unchanged_numbers(&mut self, plan: &Plan, span: &Range<usize>, now: Instant) {
        let mode = self.image.committed[MODE.offset];
        let mut offset = span.start.max(VALUES.offset);
        while offset < span.end.min(VALUES.range().end) {
            let range = field_at(plan, mode, offset).range;
            offset = range.end;
            if range.end <= span.end
                && !self.differs(&range)
                && self.values.was_ever_committed(RegisterSet::of(range.clone()))
            {
                self.commit_values(plan, range, now);
            }
        }
    }

    fn differs(&self, range: &Range<usize>) -> bool {
        self.image.written[range.clone()] != self.image.committed[range.clone()]
    }

    /// A master that writes a count's last register first makes it jump by about 65536 at each
    /// carry, until the other register follows.
    fn is_half_a_carry(&self, plan: &Plan, kind: NumberType, range: &Range<usize>) -> bool {
        let read = |words: &[u16]| kind.decode(&words[range.clone()], plan.number_order);
        let jump = read(&*self.image.written).zip(read(&*self.image.committed));
        !kind.is_float()
            && jump.is_some_and(|(new, old)| {
                ((new - old).abs() - Decimal::from(0x10000)).abs() < 0x1000.into()
            })
    }

    /// A master that writes only the registers that changed may never reach a field's end, nor
    /// leave it alone for long enough. When it comes round to change a register a second time, its
    /// pass before was complete.
    fn commit_finished_passes(&mut self, plan: &Plan, write: &Write<'_>) {
        let (span, now) = (write.span(), write.now);
        let is_finished = |image: &Image, unfinished: &Unfinished| {
            let changes_again = |(offset, &word): (usize, &u16)| {
                let written = image.written[offset];
                unfinished.field.range.contains(&offset)
                    && written != word
                    && written != image.committed[offset]
            };
            unfinished.since + plan.settle <= now
                && span.start <= unfinished.last_start
                && span.clone().zip(write.words).any(changes_again)
        };
        while let Some(finished) = self.unfinished.iter().find(|u| is_finished(&self.image, u)) {
            self.commit(plan, finished.field.range.clone(), now);
        }
    }

    fn release_trigger(&mut self, plan: &Plan, now: Instant) {
        if self.differs(&TRIGGER.range()) && !self.holds_back() {
            self.commit(plan, TRIGGER.range(), now);
        }
    }

    fn commit(&mut self, plan: &Plan, range: Range<usize>, now: Instant) {
        let is_committed = |unfinished: &mut Unfinished| overlap(&unfinished.field.range, &range);
        for unfinished in self.unfinished.extract_if(.., is_committed) {
            self.needs_composing |= unfinished.keeps_watchdog_text;
        }
        if !std::mem::replace(&mut self.image.started, true) {
            self.note_change();
        }
        self.commit_values(plan, range.clone(), now);
        self.copy(range);
    }

    fn commit_values(&mut self, plan: &Plan, range: Range<usize>, now: Instant) {
        if self.values.commit(RegisterSet::of(range), plan.policy(), now) {
            self.note_quality_change();
        }
    }

    fn note_quality_change(&mut self) {
        self.needs_composing = true;
        self.quality_changes += 1;
    }

    fn copy(&mut self, range: Range<usize>) {
        let (committed, written) =
            (&mut self.image.committed[range.clone()], &self.image.written[range.clone()]);
        if committed != written {
            committed.copy_from_slice(written);
            if range != HEARTBEAT.range() {
                self.note_change();
            }
        }
    }

    fn note_change(&mut self) {
        self.needs_composing = true;
        self.revision += 1;
    }
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end
}
