//! Each fault shows in the registers, is logged once, keeps the line calm, and heals by itself.

use super::log::logged;
use super::rig::{FAMILIES, Rig, ms, secs};
use crate::registers::status::Status;
use crate::registers::table::{holding, input};
use crate::simulation::Condition;

const KEYS: &str = "show = 'N {good}'\nbrightness = 50";

fn showing_1(protocol: &str, own: &str) -> Rig {
    let mut rig = Rig::new(protocol, 1, &format!("{own}\n{KEYS}"));
    rig.count(1, 1);
    rig.run(secs(3));
    rig
}

fn heals(rig: &mut Rig, text: &str) {
    let is_well = |rig: &Rig| rig.status(1) & (Status::ONLINE | Status::DELIVERED | Status::FAULT);
    rig.until(secs(40), |rig| {
        rig.shows(1) == text && is_well(rig) == Status::ONLINE | Status::DELIVERED
    });
}

#[test]
fn a_sign_at_fault_is_reported_once_and_gets_its_content_when_it_is_back() {
    let faults = [
        (Condition::Unplugged, &[2][..]),
        (Condition::PoweredOff, &[2]),
        (Condition::Refusing, &[3]),
        (Condition::Garbled, &[4]),
    ];
    for (protocol, own) in
        FAMILIES.into_iter().filter(|(name, _)| !["m500n", "gbox"].contains(name))
    {
        for (condition, errors) in faults {
            let case = format!("{protocol} {condition:?}");
            let mut rig = showing_1(protocol, own);
            let log = logged(|| {
                rig.set(1, condition);
                rig.count(1, 2);
                rig.set_register(1, holding::TRIGGER, 1);
                rig.set_register(1, holding::BRIGHTNESS, 25);
                rig.run(secs(10));
                rig.wakes = 0;
                rig.watch(secs(600), |rig| {
                    assert!(
                        errors.contains(&rig.input(1, input::ERROR)),
                        "{case}: {}",
                        rig.input(1, input::ERROR)
                    );
                    assert!(
                        !rig.status(1).intersects(Status::DELIVERED | Status::CONFIRMED),
                        "{case}"
                    );
                    assert_eq!(rig.input(1, input::TRIGGER_ECHO), 0, "{case}");
                });
                assert!(rig.wakes < 600 * 40, "{case}: {} wakes", rig.wakes);
                rig.set(1, Condition::Healthy);
                heals(&mut rig, "N 2");
            });
            assert_eq!(
                (log.matches("WARN").count(), log.matches("1: online").count()),
                (1, 1),
                "{case}: {log}"
            );
            assert_eq!(rig.input(1, input::TRIGGER_ECHO), 1, "{case}");
            assert!(protocol == "big5" || rig.brightness(1).abs_diff(25) <= 1, "{case}");
        }
    }
}

#[test]
fn a_sign_that_always_answers_late_is_a_fault_until_it_stops() {
    for (protocol, own) in
        FAMILIES.into_iter().filter(|(name, _)| !["m500n", "gbox"].contains(name))
    {
        let mut rig = showing_1(protocol, own);
        let log = logged(|| {
            rig.set(1, Condition::Late(ms(1500)));
            rig.count(1, 2);
            rig.run(secs(600));
            assert!(rig.input(1, input::TIMEOUTS) > 0, "{protocol}");
            rig.set(1, Condition::Healthy);
            heals(&mut rig, "N 2");
        });
        assert!(log.lines().count() <= 2, "{protocol}: {log}");
    }
}

#[test]
fn one_lost_frame_is_retried_at_once_and_is_no_fault() {
    let mut rig = showing_1("am03127", "");
    rig.set(1, Condition::Unplugged);
    rig.count(1, 2);
    rig.run(ms(500));
    rig.set(1, Condition::Healthy);
    rig.watch(ms(700), |rig| assert_eq!(rig.input(1, input::ERROR), 0));
    assert!(rig.status(1).contains(Status::CONFIRMED));
    rig.run(secs(5));
    assert_eq!((rig.frames_with("N 2"), rig.input(1, input::TIMEOUTS)), (2, 1));
}

#[test]
fn a_power_cut_that_nobody_saw_is_made_good() {
    for (protocol, own) in FAMILIES {
        let mut rig = showing_1(protocol, own);
        let brightness = rig.brightness(1);
        rig.set(1, Condition::PoweredOff);
        rig.set(1, Condition::Healthy);
        heals(&mut rig, "N 1");
        rig.run(secs(1));
        assert_eq!(rig.brightness(1), brightness, "{protocol}");
    }
}

#[test]
fn a_sign_without_replies_catches_up_at_its_refresh() {
    for (protocol, refresh) in [("gbox", 30), ("m500n", 600)] {
        let mut rig = showing_1(protocol, "");
        rig.set(1, Condition::Unplugged);
        rig.count(1, 2);
        rig.run(secs(1));
        rig.set(1, Condition::Healthy);
        rig.until(secs(refresh), |rig| rig.shows(1) == "N 2");
    }
}

#[test]
fn an_idle_sign_that_dies_is_found_by_its_probe() {
    let mut rig = showing_1("am03127", "");
    rig.run(secs(60));
    assert_eq!(rig.input(1, input::REFUSALS), 0, "the NACK to a probe is no refusal");
    rig.set(1, Condition::PoweredOff);
    rig.until(secs(12), |rig| !rig.status(1).contains(Status::CONFIRMED));
    rig.until(secs(3), |rig| rig.input(1, input::ERROR) == 2);
    assert_eq!(rig.status(1), Status::FAULT);
}

#[test]
fn a_lost_port_shows_error_1_and_everything_is_sent_again_when_it_reopens() {
    for (protocol, own) in FAMILIES {
        let mut rig = showing_1(protocol, own);
        rig.set_open(false);
        rig.set(1, Condition::PoweredOff);
        rig.wakes = 0;
        rig.run(secs(600));
        assert_eq!(
            (rig.status(1), rig.input(1, input::ERROR), rig.wakes),
            (Status::FAULT, 1, 1),
            "{protocol}"
        );
        rig.set(1, Condition::Healthy);
        rig.set_open(true);
        rig.until(secs(2), |rig| {
            rig.shows(1) == "N 1" && rig.status(1).contains(Status::DELIVERED)
        });
    }
}

#[test]
fn a_count_is_not_confirmed_during_a_lamp_test() {
    let mut rig = showing_1("mca2x16", "digits = 6");
    let count = rig.shows(1);
    rig.set_register(1, holding::COMMAND, 2);
    rig.until(secs(1), |rig| rig.shows(1) != count);
    rig.watch(secs(5), |rig| {
        assert!(rig.shows(1) == count || !rig.status(1).contains(Status::CONFIRMED));
    });
    assert!(rig.status(1).contains(Status::CONFIRMED));
}

#[test]
fn a_clock_that_is_set_late_is_set_right() {
    let mut rig = showing_1("am03127", "store-pause = 'off'");
    rig.set_open(false);
    rig.write(1, 300, &[2024, 3, 17, 13, 5, 9]);
    rig.set_register(1, holding::COMMAND, 4);
    rig.run(secs(3600));
    rig.set_open(true);
    rig.run(secs(2));
    assert_eq!(rig.frames_with("<SC>24070317140509"), 1);
}

#[test]
fn a_sign_that_comes_back_heals_beside_one_that_stays_dead() {
    for (protocol, keys) in [("big5", ""), ("am03127", ""), ("am03127", "probe = 'off'")] {
        let mut rig = Rig::new(protocol, 2, &format!("{KEYS}\n{keys}"));
        for good in [1, 2] {
            (1..=2).for_each(|sign| rig.count(sign, good));
            rig.run(secs(10));
            (1..=2).for_each(|sign| rig.set(sign, Condition::Unplugged));
        }
        rig.count(1, 3);
        rig.set(1, Condition::Healthy);
        heals(&mut rig, "N 3");
    }
}

#[test]
fn a_sign_that_stops_refusing_heals_while_its_count_moves() {
    let mut rig = showing_1("big5", "");
    rig.hear(b"\x0101F\x02\x44");
    assert_eq!(rig.input(1, input::ERROR), 3);
    for good in 2..12 {
        rig.count(1, good);
        rig.run(ms(400));
    }
    assert_eq!(rig.input(1, input::ERROR), 0);
}

#[test]
fn a_sign_that_answers_only_probes_stays_at_fault() {
    let mut rig = showing_1("am03127", "");
    rig.lost = Some("<L1>");
    rig.count(1, 2);
    rig.run(secs(5));
    rig.watch(secs(60), |rig| assert_eq!(rig.input(1, input::ERROR), 2));
    rig.lost = None;
    heals(&mut rig, "N 2");
}

#[test]
fn bad_values_that_change_every_scan_do_not_flood_the_log() {
    let mut rig = showing_1("gbox", "");
    rig.set_register(1, holding::FONT, 77);
    let log = logged(|| {
        for scan in 0..200 {
            rig.set_register(1, holding::EFFECT, 77 * (scan % 2));
            rig.run(ms(20));
        }
    });
    assert_eq!(log.matches("bad value").count(), 1, "{log}");
}
