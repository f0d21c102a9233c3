//! Histories that the seeds reach too seldom for `cargo test` to meet them.

use std::time::Duration;

use super::history::{Act, History, How};
use super::layout::{Edit, Layout, Sign, Value};
use super::player::play;
use crate::gateway::tests::histories::cable::Line;
use crate::gateway::tests::histories::plant::Ending;
use crate::simulation::Condition;

const LINES: [Line; 2] = [
    Line { name: 0, family: "am03127", retries: 2 },
    Line { name: 1, family: "m500n", retries: 2 },
];
const VALUES: [Value; 2] = [
    Value { name: 'a', first: 0, length: 1, stale_after: Some(15_000) },
    Value { name: 'b', first: 1, length: 1, stale_after: None },
];
const SIGN: Sign =
    Sign { name: 0, unit: 1, display: 0, watchdog: false, unwritten_dashes: true, values: VALUES };

#[test]
fn a_line_that_is_closing_sends_no_last_count_to_a_display_that_has_a_new_sign() {
    // The am03127's first content takes several turns, so the count is still waiting when the
    // line loses its only sign.
    let acts = vec![
        (Act::Brightness { sign: 0 }, 100),
        (Act::Write { sign: 0, value: 1, words: [0, 7], how: How::Function16 }, 100),
        (Act::Reload(vec![Edit::Move { sign: 0, display: 3 }]), 100),
        (Act::Reload(vec![Edit::Add(Sign { name: 1, unit: 2, ..SIGN })]), 5000),
    ];
    let layout = Layout { lines: LINES, signs: vec![SIGN], after: 20_000 };
    assert_eq!(play(&History { layout, state_interval: None, acts }), Ok(()));
}

#[test]
fn a_stop_that_runs_out_of_time_leaves_no_late_reply_for_the_next_gateway() {
    let values = VALUES.map(|value| Value { stale_after: None, ..value });
    let unplugged = Sign { display: 1, unwritten_dashes: false, values, ..SIGN };
    let late = Sign { name: 1, unit: 2, unwritten_dashes: false, ..SIGN };
    let (lateness, edits) = (Duration::from_millis(2193), Vec::new());
    let stop =
        Act::Restart { ending: Ending::Stop, down: 200, reboots: false, fails_once: true, edits };
    // The late sign is still being given its last text when the time for that ends.
    let acts = vec![
        (Act::Adapter { cable: 0, is_plugged_in: false }, 30),
        (Act::Write { sign: 0, value: 1, words: [6, 7], how: How::Function16 }, 80),
        (Act::Adapter { cable: 0, is_plugged_in: true }, 10),
        (Act::Display { display: 1, condition: Condition::Unplugged }, 1980),
        (Act::Display { display: 0, condition: Condition::Late(lateness) }, 2260),
        (Act::Reload(vec![Edit::Add(late)]), 5210),
        (stop, 210),
    ];
    let layout = Layout { lines: LINES, signs: vec![unplugged], after: 20_000 };
    assert_eq!(play(&History { layout, state_interval: Some(10_003), acts }), Ok(()));
}
