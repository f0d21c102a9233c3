//! One sign's holding registers, and the rules for when what was written is taken, so that half a
//! number or half a text is never shown.

use std::ops::Range;
use std::time::Instant;

use super::number::NumberType;
use super::plan::{Commit, Plan};
use super::table::holding::{
    ALARMS, ALL, COMMAND, CONTROL, HEARTBEAT, MODE, STORED, TEXTS, TRIGGER, VALUES,
};
use crate::content::number::Decimal;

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

/// The registers that are taken at once even with `commit = "trigger"`.
const IMMEDIATE: [Range<usize>; 4] =
    [CONTROL.range(), COMMAND.range(), HEARTBEAT.range(), ALARMS.range()];

/// Which registers one write changed.
pub type Changed = [bool; STORED];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Image {
    /// As the PLC wrote them, and reads them back.
    pub written: Box<[u16; STORED]>,
    /// As content is made from them.
    pub taken: Box<[u16; STORED]>,
    /// Whether anything has been taken yet.
    pub started: bool,
    /// Whether any value has. Until then the zeros are ours and not the PLC's.
    pub counted: bool,
}

impl Default for Image {
    fn default() -> Self {
        let zeros = || Box::new([0; STORED]);
        Self { written: zeros(), taken: zeros(), started: false, counted: false }
    }
}

#[derive(Debug, Default)]
pub struct Holding {
    pub image: Image,
    /// Set when what is taken changes, for the owner to clear.
    pub touched: bool,
    /// Counts those changes.
    pub revision: u64,
    values_written: bool,
    unfinished: Vec<Unfinished>,
}

/// A number or a text: registers that are taken together.
#[derive(Debug, Clone, PartialEq)]
struct Field {
    range: Range<usize>,
    number: Option<NumberType>,
}

/// A field that has been written in part.
#[derive(Debug)]
struct Unfinished {
    field: Field,
    since: Instant,
    due: Instant,
    /// Where the last write to it began.
    last_start: usize,
    /// The trigger or the command changed meanwhile, and is meant for this field too.
    holds_back: bool,
}

impl Holding {
    pub fn restore(image: Image) -> Self {
        Self { values_written: image.counted, image, touched: true, ..Self::default() }
    }

    pub fn write(&mut self, plan: &Plan, start: usize, words: &[u16], now: Instant) -> Changed {
        let span = start.min(STORED)..(start + words.len()).min(STORED);
        self.take_finished_passes(plan, &span, words, now);
        let mut changed = [false; STORED];
        for (offset, &word) in span.clone().zip(words).filter(|(offset, _)| KEPT[*offset]) {
            changed[offset] = std::mem::replace(&mut self.image.written[offset], word) != word;
        }
        self.values_written |= overlap(&span, &VALUES.range());
        match plan.commit {
            Commit::Auto => self.take_what_is_whole(plan, &span, &changed, now),
            Commit::Trigger if changed[TRIGGER.offset] => {
                self.copy(0..STORED);
                self.image.started = true;
                self.image.counted = self.values_written;
            }
            Commit::Trigger => IMMEDIATE.into_iter().for_each(|range| self.copy(range)),
        }
        changed
    }

    /// When the next unfinished field will have settled.
    pub fn deadline(&self) -> Option<Instant> {
        self.unfinished.iter().map(|unfinished| unfinished.due).min()
    }

    /// Whether the trigger and the command wait for a field.
    pub fn holds_back(&self) -> bool {
        self.unfinished.iter().any(|unfinished| unfinished.holds_back)
    }

    /// Takes the fields that have settled.
    pub fn advance(&mut self, now: Instant) {
        while let Some(settled) = self.unfinished.iter().find(|unfinished| unfinished.due <= now) {
            self.take(settled.field.range.clone());
            self.release_trigger();
        }
    }

    fn take_what_is_whole(
        &mut self,
        plan: &Plan,
        span: &Range<usize>,
        changed: &Changed,
        now: Instant,
    ) {
        let mut in_field = [false; STORED];
        in_field[TRIGGER.offset] = true;
        for field in fields(plan, self.image.written[MODE.offset]) {
            if overlap(&field.range, span) {
                in_field[field.range.clone()].fill(true);
                self.write_field(plan, field, span, changed, now);
            }
        }
        // The rest is taken in runs. The heartbeat starts its own, since it changes no content.
        let is_loose = |offset: usize| !in_field[offset] && KEPT[offset];
        let mut run_start = span.start;
        for offset in span.clone() {
            if !is_loose(offset) {
                run_start = offset + 1;
            } else if [span.end, HEARTBEAT.offset].contains(&(offset + 1)) || !is_loose(offset + 1)
            {
                self.take(std::mem::replace(&mut run_start, offset + 1)..offset + 1);
            }
        }
        if changed[TRIGGER.offset] || changed[COMMAND.offset] {
            self.unfinished.iter_mut().for_each(|unfinished| unfinished.holds_back = true);
        }
        if span.contains(&TRIGGER.offset) && self.unfinished.is_empty() {
            self.take(TRIGGER.range());
        }
        self.release_trigger();
    }

    fn write_field(
        &mut self,
        plan: &Plan,
        field: Field,
        span: &Range<usize>,
        changed: &Changed,
        now: Instant,
    ) {
        let range = field.range.clone();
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
            return self.take(range);
        }
        let (has_changed, due) = (changed[range.clone()].contains(&true), now + plan.settle);
        // After a restart, a field can differ from what was taken though this write changed nothing.
        let differs = || self.image.written[range.clone()] != self.image.taken[range.clone()];
        if let Some(unfinished) = known.map(|index| &mut self.unfinished[index]) {
            unfinished.last_start = span.start;
            if has_changed {
                unfinished.due = due;
            }
        } else if differs() || (field.number.is_some() && !self.image.counted) {
            let last_start = span.start;
            self.unfinished.push(Unfinished {
                field,
                since: now,
                due,
                last_start,
                holds_back: false,
            });
        }
    }

    /// A master that writes a count's last register first makes it jump by about 65536 at each
    /// carry, until the other register follows.
    fn is_half_a_carry(&self, plan: &Plan, kind: NumberType, range: &Range<usize>) -> bool {
        let read = |words: &[u16]| kind.decode(&words[range.clone()], plan.number_order);
        let jump = read(&*self.image.written).zip(read(&*self.image.taken));
        !kind.is_float()
            && jump.is_some_and(|(new, old)| {
                ((new - old).abs() - Decimal::from(0x10000)).abs() < 0x1000.into()
            })
    }

    /// A master that writes only the registers that changed may never reach a field's end, nor
    /// leave it alone for long enough. When it comes round to change a register a second time, its
    /// pass before was complete.
    fn take_finished_passes(
        &mut self,
        plan: &Plan,
        span: &Range<usize>,
        words: &[u16],
        now: Instant,
    ) {
        let is_finished = |image: &Image, unfinished: &Unfinished| {
            let changes_again = |(offset, &word): (usize, &u16)| {
                let written = image.written[offset];
                unfinished.field.range.contains(&offset)
                    && written != word
                    && written != image.taken[offset]
            };
            unfinished.since + plan.settle <= now
                && span.start <= unfinished.last_start
                && span.clone().zip(words).any(changes_again)
        };
        while let Some(finished) = self.unfinished.iter().find(|u| is_finished(&self.image, u)) {
            self.take(finished.field.range.clone());
        }
    }

    fn release_trigger(&mut self) {
        let waits = self.image.written[TRIGGER.offset] != self.image.taken[TRIGGER.offset];
        if waits && !self.holds_back() {
            self.take(TRIGGER.range());
        }
    }

    fn take(&mut self, range: Range<usize>) {
        self.unfinished.retain(|unfinished| !overlap(&unfinished.field.range, &range));
        let counts = !self.image.counted && overlap(&range, &VALUES.range());
        if counts || !self.image.started {
            self.touch();
        }
        self.image.counted |= counts;
        self.image.started = true;
        self.copy(range);
    }

    fn copy(&mut self, range: Range<usize>) {
        let (taken, written) =
            (&mut self.image.taken[range.clone()], &self.image.written[range.clone()]);
        if taken != written {
            taken.copy_from_slice(written);
            if range != HEARTBEAT.range() {
                self.touch();
            }
        }
    }

    fn touch(&mut self) {
        self.touched = true;
        self.revision += 1;
    }
}

/// The fields of more than one register. In a number mode, that number replaces the named values
/// that it overlaps.
fn fields(plan: &Plan, mode: u16) -> impl Iterator<Item = Field> {
    let number =
        |at: usize, kind: NumberType| Field { range: at..at + kind.length(), number: Some(kind) };
    let of_mode = NumberType::of_mode(mode).map(|kind| number(VALUES.offset, kind));
    let first_free = of_mode.as_ref().map_or(0, |field| field.range.end);
    let named = plan.values.iter().filter(move |value| value.at >= first_free);
    let numbers = of_mode.into_iter().chain(named.map(move |value| number(value.at, value.kind)));
    let texts = TEXTS.iter().map(|text| Field { range: text.range(), number: None });
    numbers.filter(|field| field.range.len() > 1).chain(texts)
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end
}
