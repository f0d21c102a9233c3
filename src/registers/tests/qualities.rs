//! What a block shows and reports while values are unknown.

use std::time::Duration;

use super::plc::Plc;
use crate::registers::table::{holding, input};
use crate::values::REGISTERS;

const WATCHDOG: &str = "watchdog = { after = '10s', show = 'NO DATA' }";
const ADJUSTED: u16 = 32;

fn two_values(keys: &str) -> Plc {
    let values = "values.a = { at = 20, type = 'u16' }\nvalues.b = { at = 22, type = 'f32' }";
    Plc::new(&format!("show = '{{a}} OF {{b}}'\n{values}\n{keys}"))
}

/// The quality registers of offsets 20 to 24.
fn qualities(plc: &mut Plc) -> Vec<u16> {
    plc.further_inputs(100..105)
}

#[test]
fn every_value_register_has_a_quality() {
    assert_eq!(holding::VALUES.range(), REGISTERS);
}

#[test]
fn an_unknown_value_sets_adjusted_and_gives_its_reason() {
    let mut plc = two_values("stale-after = '5s'");
    assert_eq!(plc.write(20, &[5]).shows(), "5 OF ---");
    assert_eq!(qualities(&mut plc), [0, 0, 1, 1, 0]);
    assert_eq!(plc.input(input::STATUS) & ADJUSTED, ADJUSTED);

    assert_eq!(plc.wait(4000).write(22, &[0x4148, 0]).shows(), "5 OF 12.5");
    assert_eq!(qualities(&mut plc), [0; 5]);
    assert_eq!(plc.input(input::STATUS) & ADJUSTED, 0);

    assert_eq!(plc.wait(1000).write(22, &[0x7FC0, 0]).shows(), "--- OF ---");
    assert_eq!(qualities(&mut plc), [2, 0, 5, 5, 0]);
}

#[test]
fn a_number_mode_goes_stale_too() {
    for keys in ["stale-after = '5s'", "values.n = { at = 20, type = 'u16', stale-after = '5s' }"] {
        let mut plc = Plc::new(keys);
        assert_eq!(plc.write(20, &[7]).write(2, &[3]).wait(4999).shows(), "7");
        assert_eq!(plc.wait(1).shows(), "---");
    }
}

#[test]
fn a_sign_whose_values_can_go_stale_is_blanked_until_it_is_written() {
    assert_eq!(Plc::counting("stale-after = '5s'").wait(0).seen, [""]);
    assert_eq!(Plc::counting("").wait(0).seen, [""; 0]);
}

#[test]
fn that_blank_does_not_make_the_first_count_wait_for_min_interval() {
    let mut plc = Plc::counting("stale-after = '5s'");
    plc.wait(0);
    plc.block.write(20, &[0, 7], plc.now);
    assert!(plc.block.read_newest(plc.now).unwrap().is_urgent);
}

#[test]
fn with_commit_trigger_an_unchanged_count_needs_no_trigger_to_return() {
    let mut plc = Plc::counting("commit = 'trigger'\nstale-after = '5s'");
    assert_eq!(plc.write(20, &[0, 7]).write(0, &[1]).wait(5000).shows(), "---");
    assert_eq!(plc.write(20, &[0, 7]).shows(), "7");
    assert_eq!(plc.wait(5000).write(20, &[0, 8]).shows(), "---");
    assert_eq!(plc.write(0, &[2]).shows(), "8");
}

#[test]
fn half_a_write_does_not_bring_a_stale_count_back() {
    let mut plc = Plc::counting("stale-after = '5s'");
    plc.write(20, &[0, 7]).wait(5000).write_singly(20, &[0, 8]);
    assert_eq!(plc.seen, ["7", "---", "8"]);
}

#[test]
fn half_a_write_does_not_end_the_watchdogs_text_with_the_old_count() {
    let mut plc = Plc::counting(WATCHDOG);
    plc.write(20, &[0, 7]).wait(10_000).write_singly(20, &[0, 8]);
    assert_eq!(plc.seen, ["7", "NO DATA", "8"]);
}

#[test]
fn after_a_stop_of_unknown_length_texts_return_and_counts_do_not() {
    let values = "values.good = { at = 20, type = 'u32' }";
    let mut plc = Plc::new(&format!("show = '{{text1}} {{good}}'\n{values}\n{WATCHDOG}"));
    plc.write(20, &[0, 7]).write(60, &[0x4F4B, 0]);
    let retained = plc.block.retained(plc.now);
    let mut plc = plc.restored(retained, None);
    assert_eq!(plc.wait(0).shows(), "OK ---");
    assert_eq!(qualities(&mut plc), [4, 4, 0, 0, 0]);
    assert_eq!(plc.write(7, &[50]).shows(), "OK ---");
    assert_eq!(plc.write(20, &[0, 7]).shows(), "OK 7");
}

#[test]
fn a_short_stop_does_not_feed_the_watchdog() {
    let mut plc = Plc::counting(WATCHDOG);
    plc.write(20, &[0, 7]).wait(6000);
    let retained = plc.block.retained(plc.now);
    let mut plc = plc.restored(retained, Some(Duration::from_secs(3)));
    assert_eq!(plc.wait(999).shows(), "7");
    assert_eq!(plc.wait(1).shows(), "NO DATA");
}

#[test]
fn a_save_between_the_halves_of_a_carry_holds_the_count_before_it() {
    let mut plc = Plc::counting("");
    plc.write(20, &[0, 0xFFFF]).write(20, &[1]).wait(20);
    let retained = plc.block.retained_whole(plc.now);
    assert_eq!(plc.restored(retained, None).wait(0).wait(1000).seen, ["65535"]);
}

#[test]
fn taking_the_watchdog_away_and_putting_it_back_does_not_feed_it() {
    let mut plc = Plc::counting(WATCHDOG);
    plc.write(20, &[0, 7]).wait(10_000);
    for plan in [Plc::counting("").plan, plc.plan.clone()] {
        plc.block.set_plan(plan, plc.now);
        plc.wait(0);
    }
    assert_eq!(plc.seen, ["7", "NO DATA", "7", "NO DATA"]);
}
