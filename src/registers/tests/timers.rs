//! `idle` and `held`: they count no downtime that did not happen.

use std::time::Duration;

use super::plc::Plc;
use crate::registers::table::holding::HEARTBEAT;

const KEYS: &str = "show = '{idle} {held}'
    values.good = { at = 20, type = 'u16' }
    values.running = { at = 21, type = 'u16', bit = 0 }
    values.idle = { is = 'idle(good)' }
    values.held = { is = 'held(not running)' }";

/// A machine that has stood for 10 s.
fn standing(keys: &str) -> Plc {
    let mut plc = Plc::new(&format!("{KEYS}\n{keys}"));
    plc.write(20, &[5, 0]);
    for _ in 0..10 {
        plc.run(1000).write(20, &[5, 0]);
    }
    assert_eq!(plc.shows(), "10 10");
    plc
}

#[test]
fn a_timer_updates_the_sign_each_second_with_no_write() {
    let mut plc = Plc::new(KEYS);
    plc.write(20, &[5, 1]).run(3500);
    assert_eq!(plc.seen, ["0 0", "1 0", "2 0", "3 0"]);
    assert_eq!(plc.write(21, &[0]).run(2200).shows(), "5 2");
    assert_eq!(plc.write(20, &[6]).run(1000).shows(), "1 3");
    assert_eq!(plc.write(21, &[0xFFFE]).run(1000).shows(), "2 4", "other bits do not count");
    assert_eq!(plc.write(21, &[1]).run(100).shows(), "2 0");
}

#[test]
fn nothing_wakes_the_line_while_no_timer_runs() {
    let mut plc = Plc::new(&KEYS.replace("idle(good)", "good + 1"));
    assert_eq!(plc.wait(0).block.deadline(), None);
    assert_eq!(plc.write(20, &[5, 1]).run(100).block.deadline(), None);
    assert_eq!(plc.write(21, &[0]).block.deadline(), Some(plc.now + Duration::from_secs(1)));
}

#[test]
fn a_pulse_between_two_evaluations_starts_a_timer_afresh() {
    let mut plc = standing("");
    for words in [[6, 0], [5, 0], [5, 1], [5, 0]] {
        plc.block.write(20, &words, plc.now);
    }
    assert_eq!(plc.run(1100).shows(), "1 1");
}

#[test]
fn a_count_that_races_hides_no_pulse_of_another_value() {
    let mut plc = standing("");
    for good in 0..5000 {
        plc.block.write(20, &[good, u16::from(good == 4000)], plc.now);
    }
    assert_eq!(plc.run(1100).shows(), "1 1");
}

#[test]
fn time_while_unknown_or_while_the_watchdog_is_expired_does_not_count() {
    for keys in
        ["stale-after = '2500ms'", "watchdog = { after = '2500ms', show = '{idle} {held}' }"]
    {
        let mut plc = standing(keys);
        assert_eq!(plc.run(3_600_000).shows(), "--- ---", "{keys}");
        assert_eq!(plc.block.deadline(), None, "{keys}");
        assert_eq!(plc.write(20, &[5, 0]).run(500).shows(), "13 13", "{keys}");
        assert_eq!(plc.run(60_000).write(20, &[6, 0]).shows(), "0 15", "{keys}");
    }
}

#[test]
fn a_reload_keeps_a_timer_only_if_it_means_the_same() {
    let after = |keys: String| standing("").reload(Plc::new(&keys)).run(1000).shows().to_owned();
    assert_eq!(after(KEYS.replace("good", "parts")), "11 11");
    assert_eq!(after(format!("values.first = {{ is = 'idle(running)' }}\n{KEYS}")), "11 11");
    assert_eq!(after(KEYS.replace("bit = 0", "bit = 1")), "11 1");
    assert_eq!(after(KEYS.replace("idle(good)", "idle(good + running)")), "1 11");
}

#[test]
fn a_reload_loses_no_pulse_that_came_just_before_it() {
    let mut plc = standing("");
    for words in [[6, 1], [5, 0]] {
        plc.block.write(20, &words, plc.now);
    }
    assert_eq!(plc.reload(Plc::new(KEYS)).run(1000).shows(), "1 1");
}

#[test]
fn after_a_restart_timers_wait_for_the_plc_and_start_from_0() {
    let mut plc = standing("").restarted();
    assert_eq!(plc.run(60_000).shows(), "--- ---");
    assert_eq!(plc.further_inputs(200..201), [9]);
    assert_eq!(plc.write(HEARTBEAT.offset, &[1]).run(2000).shows(), "2 2");
}

#[test]
fn a_stop_leaves_no_clock_frozen_on_the_sign() {
    let mut plc = standing("");
    assert!(plc.block.stop() && plc.block.has_undelivered_content(plc.now));
    assert_eq!(plc.wait(0).shows(), "--- ---");
}

#[test]
fn a_timer_runs_in_a_branch_that_is_not_taken_and_may_time_another() {
    let keys = KEYS
        .replace("idle(good)", "if(running, 0, idle(good))")
        .replace("held(not running)", "held(idle(good) >= 3)");
    let mut plc = Plc::new(&keys);
    assert_eq!(plc.write(20, &[5, 1]).run(7500).write(21, &[0]).shows(), "7 4");
}
