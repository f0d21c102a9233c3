//! Stored settings are written no more often than `docs/behaviour.md` says.

use super::log::logged;
use super::rig::{FAMILIES, Rig, ms, secs};
use crate::registers::status::Status;
use crate::registers::table::{holding, input};
use crate::simulation::Condition;

const HOUR: u64 = 3600;
const ALARMS: &str = "
    alarms.1 = { text = 'ONE', brightness = 100 }
    alarms.2 = { text = 'TWO', brightness = 25 }
";

/// 10 in a row and then one a minute, but no more than 60 and then one in ten minutes.
fn most_writes(seconds: u64) -> u64 {
    (10 + seconds / 60).min(60 + seconds / 600)
}

#[test]
fn alarms_of_two_brightnesses_wear_no_family_out() {
    for (protocol, own) in FAMILIES {
        let mut rig = Rig::new(protocol, 1, &format!("{own}\n{ALARMS}"));
        rig.set_register(1, holding::ALARMS, 0b11);
        for minute in 1..=120 {
            rig.run(secs(60));
            let writes = rig.stored_writes(1).settings;
            assert!(writes <= most_writes(minute * 60), "{protocol}: {writes} in {minute} min");
        }
        for text in ["ONE", "TWO"] {
            rig.until(secs(10), |rig| rig.shows(1) == text);
        }
    }
}

#[test]
fn a_sign_that_was_dimmed_can_always_be_brightened_at_once() {
    let mut rig = Rig::new("gbox", 1, ALARMS);
    rig.set_register(1, holding::ALARMS, 0b11);
    let mut dim_texts = 0;
    rig.watch(secs(HOUR), |rig| {
        if rig.status(1).contains(Status::DELIVERED) && rig.input(1, input::BRIGHTNESS) < 100 {
            assert_eq!(rig.input(1, input::SHOWING_ALARM), 2);
            dim_texts += 1;
        }
    });
    assert!(dim_texts > 0);
}

#[test]
fn a_brightness_that_had_to_wait_is_reported_and_follows_by_itself() {
    for protocol in ["gbox", "am03127"] {
        let mut rig = Rig::new(protocol, 1, "show = '{good}'\nrefresh = 'off'");
        rig.count(1, 1);
        let log = logged(|| {
            for percent in [100, 25].repeat(8) {
                rig.set_register(1, holding::BRIGHTNESS, percent);
                rig.run(secs(2));
            }
        });
        assert_eq!(log.matches("memory that wears").count(), 1, "{log}");
        assert!(rig.status(1).contains(Status::DELIVERED | Status::ADJUSTED), "{protocol}");
        assert_eq!((rig.brightness(1), rig.input(1, input::BRIGHTNESS)), (100, 100), "{protocol}");

        rig.until(secs(60), |rig| rig.input(1, input::BRIGHTNESS) <= 25);
        rig.run(secs(1));
        assert!(rig.brightness(1) <= 35, "{protocol}: {}", rig.brightness(1));
        assert!(!rig.status(1).contains(Status::ADJUSTED), "{protocol}");
    }
}

#[test]
fn an_unchanged_brightness_is_repeated_ever_more_rarely() {
    let mut rig = Rig::new("gbox", 1, "show = '{good}'\nbrightness = 50");
    rig.count(1, 1);
    for trigger in 1..=3000 {
        rig.set_register(1, holding::TRIGGER, trigger);
        rig.run(ms(100));
    }
    rig.run(secs(24 * HOUR));
    let times = rig.times_of("ZH");
    let minutes: Vec<u64> = times.windows(2).map(|pair| (pair[1] - pair[0]) / 60).collect();
    assert_eq!(minutes, [1, 2, 4, 8, 16, 32, 64, 128, 240, 240, 240, 240]);
}

#[test]
fn a_port_that_keeps_failing_repeats_the_brightness_at_most_once_a_minute() {
    for protocol in ["gbox", "am03127"] {
        let mut rig = Rig::new(protocol, 1, "show = '{good}'\nbrightness = 50");
        rig.count(1, 1);
        for _ in 0..100 {
            rig.run(secs(3));
            rig.set_open(false);
            rig.set_open(true);
        }
        assert_eq!(rig.stored_writes(1).settings, 5, "{protocol}");
    }
}

#[test]
fn saves_keep_to_the_limit_and_hold_no_count_up() {
    for (protocol, own) in [FAMILIES[2], FAMILIES[3]] {
        let mut rig = Rig::new(protocol, 1, &format!("{own}\nshow = 'N {{good}}'"));
        rig.count(1, 0);
        rig.run(secs(5));
        let writes = |rig: &Rig| rig.stored_writes(1).settings + rig.stored_writes(1).content;
        let before = writes(&rig);
        for good in 1..=200 {
            rig.count(1, good);
            rig.set_register(1, holding::COMMAND, 7);
            rig.run(secs(3));
            rig.set_register(1, holding::COMMAND, 0);
            assert_eq!(rig.shows(1), format!("N {good}"), "{protocol}");
        }
        let saves = writes(&rig) - before;
        assert!((19..=most_writes(600)).contains(&saves), "{protocol}: {saves}");
    }
}

#[test]
fn a_sign_that_has_lost_its_settings_gets_them_back_whatever_the_limit() {
    let mut rig = Rig::new("am03127", 1, "show = '{good}'");
    rig.count(1, 1);
    for percent in [25, 50, 75, 100].repeat(4) {
        rig.set_register(1, holding::BRIGHTNESS, percent);
        rig.run(secs(2));
    }
    rig.set_register(1, holding::BRIGHTNESS, 25);
    rig.run(secs(2));
    assert_ne!(rig.brightness(1), 25);
    rig.set_register(1, holding::COMMAND, 6);
    rig.until(secs(4), |rig| rig.brightness(1) == 25);
}

#[test]
fn a_silent_sign_is_given_its_id_ever_more_rarely_down_to_once_a_minute() {
    let mut rig = Rig::new("am03127", 1, "set-id = true");
    rig.set(1, Condition::Unplugged);
    rig.run(secs(600));
    let times = rig.times_of("<ID><01><E>");
    for (pair, least) in times.windows(2).zip([5, 10, 20, 40].into_iter().chain([60; 10])) {
        assert!((least..=least + 3).contains(&(pair[1] - pair[0])), "{times:?}");
    }
    assert_eq!(times.len(), 13, "{times:?}");
}
