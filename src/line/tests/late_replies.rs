//! A reply that comes after its timeout confirms nothing else, and holds nothing up for good.

use super::rig::{Rig, ms, secs};
use crate::registers::status::Status;
use crate::registers::table::{holding, input};
use crate::simulation::Condition;

const KEYS: &str = "show = 'N {good}'";

fn showing_1(signs: usize, keys: &str) -> Rig {
    let mut rig = Rig::new("am03127", signs, keys);
    (1..=signs).for_each(|sign| rig.count(sign, 1));
    rig.run(secs(4));
    rig
}

fn assert_undelivered(rig: &Rig, sign: usize) {
    assert!(!rig.status(sign).intersects(Status::CONFIRMED | Status::DELIVERED));
}

#[test]
fn it_does_not_confirm_a_dead_neighbour() {
    let mut rig = showing_1(2, KEYS);
    rig.set(1, Condition::Late(ms(1200)));
    rig.set(2, Condition::Unplugged);
    (1..=2).for_each(|sign| rig.count(sign, 2));
    rig.watch(secs(60), |rig| assert_undelivered(rig, 2));
}

#[test]
fn it_does_not_confirm_a_dead_neighbour_after_a_byte_of_noise() {
    let mut rig = showing_1(2, KEYS);
    rig.set(1, Condition::Late(ms(1500)));
    rig.set(2, Condition::Unplugged);
    rig.count(1, 2);
    rig.run(ms(500));
    rig.hear(&[0xFF]);
    rig.count(2, 2);
    rig.watch(secs(10), |rig| assert_undelivered(rig, 2));
}

#[test]
fn it_does_not_confirm_the_second_frame_of_a_retry() {
    let mut rig = showing_1(1, "lines = 2\nshow = \"A {good}\\nB {good}\"");
    rig.set(1, Condition::Late(ms(1200)));
    rig.lost = Some("B 2");
    rig.count(1, 2);
    rig.watch(secs(5), |rig| assert_undelivered(rig, 1));
    assert!(rig.frames_with("B 2") > 0);

    rig.set(1, Condition::Healthy);
    rig.lost = None;
    rig.until(secs(10), |rig| rig.status(1).contains(Status::CONFIRMED));
    assert_eq!(rig.shows(1), "A 2\nB 2");
}

#[test]
fn it_confirms_nothing_on_a_reopened_port() {
    let mut rig = showing_1(1, &format!("{KEYS}\nstore-pause = 'off'"));
    rig.set(1, Condition::Late(ms(1500)));
    rig.count(1, 2);
    rig.until(secs(1), |rig| rig.shows(1) == "N 2");
    rig.set_open(false);
    rig.set(1, Condition::Healthy);
    rig.lost = Some("N 3");
    rig.count(1, 3);
    rig.run(ms(500));
    rig.set_open(true);
    rig.watch(secs(10), |rig| assert_undelivered(rig, 1));
}

#[test]
fn it_does_not_finish_a_dead_neighbours_command() {
    let mut rig = showing_1(2, KEYS);
    rig.set(1, Condition::Late(ms(1500)));
    rig.set(2, Condition::Unplugged);
    rig.count(1, 2);
    rig.run(ms(500));
    rig.set_register(2, holding::COMMAND, 3);
    rig.watch(secs(10), |rig| assert_eq!(rig.input(2, input::COMMAND_ECHO), 0));

    (1..=2).for_each(|sign| rig.set(sign, Condition::Healthy));
    rig.until(secs(30), |rig| rig.input(2, input::COMMAND_ECHO) == 3);
}

#[test]
fn a_command_is_sent_beside_a_neighbour_that_always_owes_a_reply() {
    let mut rig = showing_1(2, &format!("{KEYS}\nprobe = 'off'"));
    rig.set(1, Condition::Unplugged);
    rig.count(1, 2);
    rig.run(secs(120));
    rig.set_register(2, holding::COMMAND, 3);
    rig.until(secs(20), |rig| rig.input(2, input::COMMAND_ECHO) == 3);
    assert_eq!(rig.frames_with("<SC>"), 1);
}

#[test]
fn one_lost_frame_of_an_alarm_whose_count_keeps_changing_holds_up_no_confirmation() {
    let mut rig = showing_1(2, &format!("{KEYS}\nalarms.1 = 'STOP {{good}}'"));
    rig.lost = Some("STOP 1");
    rig.set_register(1, holding::ALARMS, 1);
    rig.count(2, 2);
    rig.set_register(2, holding::TRIGGER, 1);
    for good in 20..40 {
        rig.run(ms(500));
        rig.count(1, good);
    }
    assert_eq!(rig.input(2, input::TRIGGER_ECHO), 1);
    rig.until(secs(1), |rig| rig.status(1).contains(Status::CONFIRMED));
}

#[test]
fn a_new_alarm_does_not_wait_for_it() {
    let mut rig = showing_1(1, &format!("{KEYS}\nalarms.1 = 'STOP'"));
    rig.lost = Some("N 2");
    rig.count(1, 2);
    rig.run(ms(500));
    rig.count(1, 3);
    rig.until(secs(2), |rig| rig.shows(1) == "N 3");
    rig.set_register(1, holding::ALARMS, 1);
    rig.until(ms(300), |rig| rig.shows(1) == "STOP");
}

#[test]
fn a_job_ends_on_a_sign_that_misses_every_third_frame() {
    let mut rig = Rig::new("am03127", 1, KEYS);
    rig.count(1, 1);
    for _ in 0..3000 {
        rig.lost = rig.frames.len().is_multiple_of(3).then_some("<ID");
        rig.run(ms(10));
    }
    assert!(rig.frames_with("N 1") <= 2, "{}", rig.frames_with("N 1"));
    assert!(rig.status(1).contains(Status::DELIVERED));
}
