//! Signs that behave as owners report, and not as their manuals say.

use super::log::logged;
use super::rig::{Rig, map, ms, secs};
use crate::Habit;
use crate::registers::status::Status;
use crate::registers::table::{holding, input};
use crate::simulation::Condition;

const KEYS: &str = "show = 'N {good}'\nbrightness = 50";

#[test]
fn a_sign_that_is_deaf_after_each_ack_misses_no_frame() {
    let mut rig =
        Rig::new("am03127", 1, &format!("{KEYS}\nmin-interval = '0s'\nalarms.1 = 'STOP'"));
    rig.set_habit(1, Habit::DeafAfterAck);
    for scan in 0..1000 {
        rig.count(1, scan);
        rig.set_register(1, holding::ALARMS, u16::from(scan % 50 > 40));
        rig.run(ms(20));
    }
    assert_eq!(rig.input(1, input::TIMEOUTS), 0);
}

#[test]
fn the_pauses_of_one_signs_first_content_go_to_the_other_signs() {
    let mut rig = Rig::new("am03127", 32, "show = 'N {good}'");
    for sign in 1..=32 {
        rig.set_habit(sign, Habit::DeafAfterAck);
        rig.count(sign, 1);
    }
    // A text and its ACK take 45 ms at 9600 baud, and the six short frames after it 24 ms each.
    rig.until(ms(32 * 45 + 100), |rig| (1..=32).all(|sign| rig.shows(sign) == "N 1"));
    assert!(!rig.status(1).contains(Status::DELIVERED));
    rig.until(secs(6), |rig| (1..=32).all(|sign| rig.status(sign).contains(Status::CONFIRMED)));
    assert_eq!((rig.frames_with("N 1"), rig.frames_with("<DTA>")), (32, 32));
    assert!((1..=32).all(|sign| rig.input(sign, input::TIMEOUTS) == 0));
}

#[test]
fn a_count_that_changes_for_every_turn_does_not_put_off_the_rest_of_the_first_content() {
    let mut rig = Rig::new("am03127", 2, &format!("{KEYS}\nalarms.1 = 'STOP {{good}}'"));
    rig.set_register(1, holding::ALARMS, 1);
    rig.set_register(1, holding::TRIGGER, 1);
    for good in 0..400 {
        (1..=2).for_each(|sign| rig.count(sign, good));
        rig.run(ms(10));
    }
    assert_eq!((rig.input(1, input::TRIGGER_ECHO), rig.frames_with("<DTD>")), (1, 2));
}

#[test]
fn a_job_that_makes_progress_ends_however_many_of_its_frames_time_out() {
    for retries in ["retries = 2", "retries = 0"] {
        let keys = format!("{KEYS}\nstore-pause = 'off'");
        let mut rig = Rig::of(map("am03127", retries, 1, &keys));
        rig.set_habit(1, Habit::DeafAfterAck);
        rig.count(1, 7);
        let log = logged(|| {
            rig.until(secs(30), |rig| rig.status(1).contains(Status::CONFIRMED));
        });
        assert_eq!((rig.shows(1).as_str(), rig.brightness(1)), ("N 7", 50));
        assert!(rig.input(1, input::TIMEOUTS) > 3, "{retries}");
        assert_eq!(log.contains("offline"), retries == "retries = 0", "{log}");
        assert!(log.contains("raise `store-pause`"), "{log}");
        assert!(rig.frames_with("N 7") <= 3, "{retries}: {}", rig.frames_with("N 7"));
    }
}

#[test]
fn a_job_that_makes_progress_ends_even_if_the_count_changed_during_its_first_try() {
    let mut rig = Rig::new("am03127", 1, &format!("{KEYS}\nstore-pause = 'off'"));
    rig.set_habit(1, Habit::DeafAfterAck);
    rig.count(1, 7);
    rig.run(ms(500));
    rig.count(1, 8);
    rig.until(secs(30), |rig| rig.status(1).contains(Status::CONFIRMED));
    assert!(rig.frames_with("N 8") <= 3, "{}", rig.frames_with("N 8"));
}

#[test]
fn a_sign_that_takes_each_new_count_and_never_the_frame_after_is_reported() {
    let mut rig = Rig::new("am03127", 1, KEYS);
    rig.lost = Some("<BC>");
    for good in 0..100 {
        rig.count(1, good);
        rig.run(ms(100));
    }
    assert_eq!(rig.input(1, input::ERROR), 2);
}

#[test]
fn a_sign_that_forgets_its_id_heals_only_with_set_id() {
    for (keys, error, text) in [("set-id = true", 0, "N 2"), ("", 2, "N 1")] {
        let mut rig = Rig::new("am03127", 1, &format!("{KEYS}\n{keys}"));
        rig.set_habit(1, Habit::ForgetsId);
        rig.count(1, 1);
        rig.run(secs(5));
        rig.set(1, Condition::PoweredOff);
        rig.set(1, Condition::Healthy);
        rig.count(1, 2);
        rig.run(secs(10));
        assert_eq!((rig.input(1, input::ERROR), rig.shows(1).as_str()), (error, text));
    }
}

#[test]
fn a_refresh_waits_until_a_long_text_has_passed() {
    let mut rig = Rig::new("gbox", 1, "columns = 96\nfont = 'large'");
    rig.text(1, &"ABCDEFGHIJ".repeat(10));
    rig.run(secs(200));
    let times = rig.times_of("ABCDEFGHIJ");
    // One pass takes 39 s, and the refresh is due after 30 s.
    assert!(times.len() >= 4 && times.windows(2).all(|it| it[1] - it[0] > 39), "{times:?}");
}

#[test]
fn a_text_that_fails_after_its_ack_is_never_confirmed_or_echoed() {
    let mut rig = Rig::new("big5", 1, "show = 'N {good}'");
    rig.count(1, 1);
    rig.run(secs(1));
    rig.set_habit(1, Habit::FailsAfterAck);
    rig.count(1, 2);
    rig.set_register(1, holding::TRIGGER, 1);
    rig.watch(secs(10), |rig| {
        assert!(!rig.status(1).contains(Status::CONFIRMED));
        assert_eq!(rig.input(1, input::TRIGGER_ECHO), 0);
    });
    assert_eq!(rig.input(1, input::ERROR), 3);
}

fn four_slots(line_keys: &str, keys: &str) -> Rig {
    let keys = format!("show = 'N {{good}}'\nalarms.1 = 'STOP'\n{keys}");
    let mut rig = Rig::of(map("big5", line_keys, 4, &keys));
    for sign in 1..=4 {
        rig.set_habit(sign, Habit::SharesDisplay);
        rig.count(sign, 0);
    }
    rig
}

#[test]
fn slots_of_one_display_get_equal_time_while_one_count_keeps_changing() {
    let mut rig = four_slots("slots = true", "");
    let mut looks = [0; 4];
    for good in 0..1200 {
        rig.count(1, good);
        rig.run(ms(100));
        for sign in 1..=4 {
            looks[sign - 1] += usize::from(!rig.shows(sign).is_empty());
            assert_eq!(rig.input(sign, input::ERROR), 0);
        }
    }
    assert!(looks.iter().all(|looks| (240..=360).contains(looks)), "{looks:?}");

    let waiting = (1..=4).find(|&sign| rig.shows(sign).is_empty()).unwrap();
    rig.set_register(waiting, holding::ALARMS, 1);
    rig.until(ms(500), |rig| rig.shows(waiting) == "STOP");
}

#[test]
fn the_slot_that_is_playing_never_keeps_an_old_count() {
    let mut rig = four_slots("slots = true", "");
    for good in 1..200 {
        rig.count(1, good);
        rig.run(ms(700));
        let shows = rig.shows(1);
        assert!(shows.is_empty() || shows == format!("N {good}"), "{shows} for {good}");
    }
}

#[test]
fn an_alarm_keeps_a_shared_display_when_another_slot_goes_stale() {
    for keys in ["stale-after = '6s'", "watchdog = { after = '6s', show = 'NO DATA' }"] {
        let mut rig = four_slots("slots = true", keys);
        rig.run(secs(5));
        rig.set_register(2, holding::ALARMS, 1);
        rig.run(ms(500));
        rig.watch(secs(5), |rig| assert_eq!(rig.shows(2), "STOP", "{keys}"));
    }
}

#[test]
fn slots_without_their_key_are_named_in_the_log() {
    let mut rig = four_slots("", "");
    assert!(logged(|| rig.run(secs(10))).contains("set `slots = true`"));

    let mut separate = Rig::new("big5", 4, "show = 'N {good}'");
    for sign in 1..=4 {
        separate.count(sign, 0);
    }
    assert!(!logged(|| separate.run(secs(60))).contains("slots"));
}
