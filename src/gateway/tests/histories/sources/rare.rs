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
fn on_rtu(source: Source, signs: &[[Value; 2]]) -> Layout {
    let sign = |&values| Sign::Values { values, shows_sum: false, owner: Owner::Sign };
    Layout {
        lines: [0, 1].map(|name| Line { name, family: "mca2x16", retries: 2 }),
        framing: Framing::Rtu,
        baud: 115_200,
        sources: [1, 2, 3].map(|device| Source { device, ..source }),
        signs: [0, 1, 2].map(|index| signs.get(index).map(sign)),
        first_name: 0,
    }
}

fn play_on_rtu(source: Source, signs: &[[Value; 2]], acts: Vec<(Act, Ms)>) -> Verdict {
    play(&History { layout: on_rtu(source, signs), state_interval: None, acts })
}

#[test]
fn sources_with_heartbeats_keep_their_values_when_their_names_shift() {
    let source = Source { every: 1000, has_heartbeat: true, ..SOURCE };
    let acts =
        vec![(Act::Scan { period: 710 }, 10_000), (Act::Reload(vec![Edit::RenameSources]), 1)];
    assert_eq!(play_on_rtu(source, &[[A, Value { source: 1, ..B }]], acts), Ok(()));
}

#[test]
fn an_exception_does_not_end_the_wait_for_another_late_reply() {
    // Three requests, of which the first and the last have the same length.
    let signs = [[A, Value { first: 5, ..B }], [Value { first: 2, length: 2, ..A }, B]];
    let faults =
        vec![Some(Fault::Late(280)), Some(Fault::Exception(6)), None, Some(Fault::Late(95))];
    let acts = vec![(Act::Scan { period: 4010 }, 1100), (Act::Faults { device: 1, faults }, 9000)];
    assert_eq!(play_on_rtu(Source { every: 1000, ..SOURCE }, &signs, acts), Ok(()));
}

#[test]
fn a_doubled_reply_that_the_next_request_also_got_the_last_time_moves_no_number() {
    // All three hold the same word, and the second is the first to change.
    let [a, b, c] = [0, 1, 2].map(|first| Value { first, ..A });
    let signs = [[a, Value { name: 'b', ..b }], [c, Value { name: 'b', ..b }]];
    let acts = vec![
        (Act::NoValues { device: 1 }, 1100),
        (Act::Scan { period: 1000 }, 1),
        (Act::Faults { device: 1, faults: vec![Some(Fault::Doubled(5)); 20] }, 5000),
    ];
    let source = Source { every: 1000, max_registers: 1, ..SOURCE };
    assert_eq!(play_on_rtu(source, &signs, acts), Ok(()));
}

#[test]
fn a_doubled_reply_moves_no_number_when_a_reload_repeats_its_request() {
    let acts = vec![
        (Act::Scan { period: 4010 }, 900),
        (Act::Faults { device: 1, faults: vec![Some(Fault::Doubled(7)); 2] }, 106),
        (Act::Reload(vec![]), 2000),
    ];
    let source = Source { every: 1000, ..SOURCE };
    assert_eq!(play_on_rtu(source, &[[A, Value { first: 5, ..B }]], acts), Ok(()));
}

#[test]
fn a_reload_does_not_make_a_value_known_whose_heartbeat_stands() {
    let mut layout = on_rtu(SOURCE, &[[A, Value { source: 1, ..B }]]);
    layout.sources[1] = Source { has_heartbeat: true, ..SOURCE };
    let acts =
        vec![(Act::Program { device: 1, is_running: false }, 12_000), (Act::Reload(vec![]), 2000)];
    assert_eq!(play(&History { layout, state_interval: None, acts }), Ok(()));
}

#[test]
fn a_doubled_reply_does_not_end_the_wait_for_a_late_one() {
    let faults = [Fault::Late(230), Fault::Doubled(2), Fault::Late(95)].map(Some).to_vec();
    let acts = vec![
        (Act::Scan { period: 4010 }, 1100),
        (Act::Faults { device: 1, faults }, 1000),
        (Act::Reload(vec![]), 5000),
    ];
    let source = Source { every: 1000, ..SOURCE };
    assert_eq!(play_on_rtu(source, &[[A, Value { first: 5, ..B }]], acts), Ok(()));
}

#[test]
fn two_dead_units_do_not_make_their_neighbour_stale() {
    let signs = [[A, B], [Value { source: 1, ..A }, Value { source: 2, ..B }]];
    let acts = vec![
        (Act::Dead { device: 2, is_dead: true }, 1),
        (Act::Dead { device: 3, is_dead: true }, 60_000),
    ];
    assert_eq!(play_on_rtu(SOURCE, &signs, acts), Ok(()));
}

#[test]
fn two_sources_of_one_unit_keep_their_values_when_their_names_shift() {
    let source = Source { every: 1000, ..SOURCE };
    let mut layout = on_rtu(source, &[[A, Value { source: 1, first: 2, ..B }]]);
    layout.sources[1] = Source { has_heartbeat: true, ..source };
    let acts =
        vec![(Act::Scan { period: 710 }, 10_000), (Act::Reload(vec![Edit::RenameSources]), 1)];
    assert_eq!(play(&History { layout, state_interval: None, acts }), Ok(()));
}

#[test]
fn late_replies_do_not_slow_the_port_as_doubled_ones_do() {
    let source = Source { timeout: 500, max_registers: 16, ..SOURCE };
    let mut layout =
        on_rtu(source, &[[Value { source: 1, length: 2, ..A }, Value { first: 8, ..B }]]);
    layout.sources[1].every = 500;
    layout.signs[2] = Some(Sign::Block { source: 0, has_unit: false });
    let late = Some(Fault::Late(120));
    let acts = vec![
        (Act::Faults { device: 2, faults: vec![None, late, None, None, late] }, 154),
        (Act::Dead { device: 1, is_dead: true }, 3750),
    ];
    assert_eq!(play(&History { layout, state_interval: None, acts }), Ok(()));
}

#[test]
fn a_late_reply_behind_an_equal_one_does_not_slow_the_port() {
    let a = Value { first: 2, length: 2, stale_after: Some(6000), ..A };
    let b = Value { source: 1, first: 4, has_none: true, ..B };
    let mut layout = on_rtu(Source { timeout: 200, max_registers: 16, ..SOURCE }, &[[a, b]]);
    layout.sources[1].every = 1000;
    layout.signs[2] = Some(Sign::Block { source: 0, has_unit: true });
    let acts = vec![
        (Act::Faults { device: 1, faults: vec![Some(Fault::Late(253)); 6] }, 234),
        (Act::Faults { device: 1, faults: vec![Some(Fault::Exception(2)); 2] }, 517),
        (Act::Cut { port: 1, time: 300 }, 2663),
    ];
    assert_eq!(play(&History { layout, state_interval: None, acts }), Ok(()));
}

#[test]
fn doubled_replies_after_two_late_ones_move_no_number() {
    let values = [Value { first: 5, stale_after: Some(1500), ..A }, Value { first: 1, ..B }];
    let faults = |faults: &[Option<Fault>]| Act::Faults { device: 1, faults: faults.to_vec() };
    let acts = vec![
        (Act::Scan { period: 4010 }, 593),
        (faults(&[None, Some(Fault::Late(205))]), 1724),
        (faults(&[Some(Fault::Late(176))]), 1034),
        (Act::Reload(vec![]), 846),
        (faults(&[Some(Fault::Doubled(9)); 3]), 6938),
    ];
    assert_eq!(play_on_rtu(Source { every: 500, ..SOURCE }, &[values], acts), Ok(()));
}
