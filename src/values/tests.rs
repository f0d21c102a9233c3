//! When a value is known, case by case as docs/behaviour.md has them.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::Unknown::{Outdated, Remapped, Stale, Unwritten as NotWritten};
use super::number::NumberType::{F32, I16, U16, U32};
use super::number::{NumberType, Value};
use super::{Number, Policy, RegisterSet, StaleAfter, Tracker, Unknown, Unwritten};

const KNOWN: Option<Unknown> = None;

/// A sign's values, with masters whose every write is committed at once.
struct Sign {
    values: Vec<Value>,
    unwritten: Unwritten,
    stale_after: Option<Duration>,
    tracker: Tracker,
    now: Instant,
}

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

fn value(name: &str, at: usize, kind: NumberType) -> Value {
    Value::plain(name, at, kind)
}

fn a_and_b() -> Vec<Value> {
    vec![value("a", 20, U16), value("b", 21, U16)]
}

impl Sign {
    fn new(values: Vec<Value>, unwritten: Unwritten, stale_after: Option<Duration>) -> Self {
        let tracker = Tracker::new(Policy { values: &values, unwritten, stale_after, end: 60 });
        Self { values, unwritten, stale_after, tracker, now: Instant::now() }
    }

    fn with(&mut self, change: impl FnOnce(&mut Tracker, Policy<'_>, Instant)) -> &mut Self {
        let Self { values, unwritten, stale_after, tracker, now } = self;
        change(
            tracker,
            Policy { values, unwritten: *unwritten, stale_after: *stale_after, end: 60 },
            *now,
        );
        self
    }

    fn write(&mut self, offsets: Range<usize>) -> &mut Self {
        self.with(|tracker, policy, now| {
            tracker.write(offsets.clone(), now);
            tracker.commit(RegisterSet::of(offsets), policy, now);
        })
    }

    fn wait(&mut self, time: Duration) -> &mut Self {
        self.now += time;
        self.with(|tracker, policy, now| {
            tracker.advance(policy, now);
        })
    }

    fn reload(&mut self, values: Vec<Value>) -> &mut Self {
        self.values = values;
        self.with(Tracker::change_policy)
    }

    fn restart(&mut self, downtime: Option<Duration>) -> &mut Self {
        self.with(|tracker, policy, now| {
            *tracker = Tracker::restore(tracker.save(now), downtime, policy, now);
        })
    }

    fn restart_after_a_long_stop(&mut self) -> &mut Self {
        self.with(|tracker, policy, now| {
            let mut saved = tracker.save(now);
            saved.outdate();
            *tracker = Tracker::restore(saved, None, policy, now);
        })
    }

    fn quality(&self, number: Number) -> Option<Unknown> {
        let Self { values, unwritten, stale_after, .. } = self;
        let policy = Policy { values, unwritten: *unwritten, stale_after: *stale_after, end: 60 };
        self.tracker.quality(number, policy)
    }

    fn qualities(&self) -> Vec<Option<Unknown>> {
        (0..self.values.len()).map(|index| self.quality(Number::Named(index))).collect()
    }
}

#[test]
fn by_default_a_write_to_any_value_register_makes_all_values_known() {
    let mut sign = Sign::new(a_and_b(), Unwritten::Zero, None);
    assert_eq!(sign.write(0..20).write(60..200).qualities(), [Some(NotWritten); 2]);
    assert_eq!(sign.write(59..60).qualities(), [KNOWN; 2]);
}

#[test]
fn with_dashes_or_stale_after_a_value_waits_for_one_of_its_own_registers() {
    for (unwritten, limit) in [(Unwritten::Dashes, None), (Unwritten::Zero, Some(seconds(5)))] {
        let mut sign = Sign::new(vec![value("a", 20, U16), value("b", 22, U32)], unwritten, limit);
        assert_eq!(sign.write(20..22).qualities(), [KNOWN, Some(NotWritten)]);
        assert_eq!(sign.write(23..24).qualities(), [KNOWN; 2]);
    }
}

#[test]
fn a_value_goes_stale_alone_and_returns_with_its_next_write() {
    let mut sign = Sign::new(a_and_b(), Unwritten::Zero, Some(seconds(5)));
    sign.write(20..22).wait(seconds(3)).write(20..21);
    assert_eq!(sign.wait(Duration::from_millis(1999)).qualities(), [KNOWN; 2]);
    assert_eq!(sign.wait(Duration::from_millis(1)).qualities(), [KNOWN, Some(Stale)]);
    assert_eq!(sign.tracker.deadline(), Some(sign.now + seconds(3)));
    assert_eq!(sign.wait(seconds(3)).qualities(), [Some(Stale); 2]);
    assert_eq!(sign.tracker.deadline(), None);
    assert_eq!(sign.write(21..22).qualities(), [Some(Stale), KNOWN]);
}

#[test]
fn a_values_own_stale_after_wins_over_the_signs() {
    let own = |at, stale_after| Value { stale_after, ..value("v", at, U16) };
    let values = vec![own(20, StaleAfter::Off), own(21, StaleAfter::Time(seconds(60)))];
    let mut sign = Sign::new(values, Unwritten::Zero, Some(seconds(5)));
    assert_eq!(sign.write(20..22).wait(seconds(59)).qualities(), [KNOWN; 2]);
    assert_eq!(sign.wait(seconds(1)).qualities(), [KNOWN, Some(Stale)]);
}

#[test]
fn the_number_modes_have_qualities_too() {
    let mut sign = Sign::new(Vec::new(), Unwritten::Dashes, Some(seconds(5)));
    let of_modes = |sign: &Sign| [I16, F32].map(|kind| sign.quality(Number::OfMode(kind)));
    assert_eq!(of_modes(sign.write(21..22)), [Some(NotWritten), KNOWN]);
    assert_eq!(of_modes(sign.write(20..21)), [KNOWN; 2]);
    assert_eq!(of_modes(sign.wait(seconds(5))), [Some(Stale); 2]);
}

#[test]
fn a_value_that_a_map_moves_to_unwritten_registers_waits_for_a_write() {
    let mut sign = Sign::new(vec![value("n", 20, U16)], Unwritten::Zero, None);
    assert_eq!(sign.write(20..21).reload(vec![value("n", 22, U16)]).qualities(), [Some(Remapped)]);
    assert_eq!(sign.write(20..21).restart(Some(seconds(1))).qualities(), [Some(Remapped)]);
    assert_eq!(sign.write(22..23).qualities(), [KNOWN]);
}

#[test]
fn a_widened_value_waits_until_the_old_number_is_written_over() {
    let mut sign = Sign::new(vec![value("n", 20, U16)], Unwritten::Zero, None);
    sign.write(20..21).reload(vec![value("n", 20, U32)]);
    assert_eq!(sign.write(21..22).qualities(), [Some(Remapped)]);
    assert_eq!(sign.write(20..21).qualities(), [KNOWN]);
}

#[test]
fn a_value_stays_known_under_another_name_or_on_registers_that_were_all_written() {
    let mut sign = Sign::new(a_and_b(), Unwritten::Zero, None);
    sign.write(20..21).reload(vec![value("good", 20, U16), value("bad", 21, U16)]);
    assert_eq!(sign.qualities(), [KNOWN; 2]);
    assert_eq!(sign.write(30..32).reload(vec![value("good", 30, U32)]).qualities(), [KNOWN]);
}

#[test]
fn a_new_value_at_offset_20_takes_nothing_from_the_number_modes() {
    let mut sign = Sign::new(vec![value("n", 30, U16)], Unwritten::Zero, None);
    sign.write(30..31).reload(vec![value("n", 30, U16), value("new", 20, U16)]);
    assert_eq!(sign.qualities(), [KNOWN, Some(Remapped)]);
}

#[test]
fn after_a_long_stop_values_are_as_from_the_start() {
    for (unwritten, b) in [(Unwritten::Zero, KNOWN), (Unwritten::Dashes, Some(Outdated))] {
        let mut sign = Sign::new(a_and_b(), unwritten, None);
        sign.write(20..22).restart_after_a_long_stop().restart(Some(seconds(1)));
        assert_eq!(sign.qualities(), [Some(Outdated); 2]);
        assert_eq!(sign.write(20..21).qualities(), [KNOWN, b]);
    }
}

#[test]
fn half_a_write_from_before_a_long_stop_makes_no_value_known() {
    let mut sign = Sign::new(vec![value("n", 20, U32)], Unwritten::Zero, None);
    sign.with(|tracker, _, now| tracker.write(20..21, now));
    sign.restart_after_a_long_stop().with(|tracker, policy, now| {
        tracker.commit(RegisterSet::of(20..22), policy, now);
    });
    assert_eq!(sign.qualities(), [Some(Outdated)]);
}

#[test]
fn a_value_grows_older_while_the_gateway_is_stopped() {
    let mut sign = Sign::new(a_and_b(), Unwritten::Zero, Some(seconds(10)));
    sign.write(20..21).wait(seconds(4)).write(21..22).restart(Some(seconds(7)));
    assert_eq!(sign.qualities(), [Some(Stale), KNOWN]);
    assert_eq!(sign.wait(seconds(3)).qualities(), [Some(Stale); 2]);
    assert_eq!(sign.write(20..22).restart(None).qualities(), [Some(Stale); 2]);
}

#[test]
fn writing_again_and_going_stale_are_not_worth_a_save() {
    let mut sign = Sign::new(a_and_b(), Unwritten::Zero, Some(seconds(5)));
    let untouched = sign.tracker.revision();
    let written = sign.write(20..22).tracker.revision();
    assert_ne!(written, untouched);
    sign.write(20..22).wait(seconds(9)).write(20..22).reload(a_and_b());
    assert_eq!(sign.tracker.revision(), written);
}
