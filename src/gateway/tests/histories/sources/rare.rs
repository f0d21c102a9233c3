//! Histories that the seeds reach too seldom for `cargo test` to meet them.

use super::bus::{Fault, Framing};
use super::history::{Act, History};
use super::layout::{Edit, Layout, Owner, Sign, Source, Value};
use super::player::play;
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::cable::Line;
use crate::gateway::tests::histories::judge::Verdict;

const SOURCE: Source = Source {
    device: 1,
    every: 300,
    timeout: 1000,
    max_registers: 125,
    max_gap: 0,
    has_heartbeat: false,
};
const A: Value =
    Value { name: 'a', source: 0, first: 0, length: 1, has_none: false, stale_after: None };
const B: Value = Value { name: 'b', ..A };

/// Each sign shows two values, and all three sources are alike but for their units.
fn play_on_rtu(source: Source, signs: &[[Value; 2]], acts: Vec<(Act, Ms)>) -> Verdict {
    let sign = |&values| Sign::Values { values, shows_sum: false, owner: Owner::Sign };
    let layout = Layout {
        lines: [0, 1].map(|name| Line { name, family: "mca2x16", retries: 2 }),
        framing: Framing::Rtu,
        baud: 115_200,
        sources: [1, 2, 3].map(|device| Source { device, ..source }),
        signs: [0, 1, 2].map(|index| signs.get(index).map(sign)),
        first_name: 0,
    };
    play(&History { layout, state_interval: None, acts })
}

#[test]
fn a_late_reply_that_is_taken_for_the_retry_is_as_old_as_the_first_request() {
    let faults = vec![Some(Fault::Late(228)); 4];
    let acts = vec![(Act::Scan { period: 110 }, 1100), (Act::Faults { device: 1, faults }, 9000)];
    assert_eq!(play_on_rtu(SOURCE, &[[A, B]], acts), Ok(()));
}

#[test]
fn a_source_with_a_heartbeat_keeps_its_values_when_it_is_renamed() {
    let source = Source { every: 1000, has_heartbeat: true, ..SOURCE };
    let acts =
        vec![(Act::Scan { period: 710 }, 10_000), (Act::Reload(vec![Edit::RenameSources]), 1)];
    assert_eq!(play_on_rtu(source, &[[A, B]], acts), Ok(()));
}
