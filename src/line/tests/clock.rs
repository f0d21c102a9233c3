//! `set-clock = "auto"`.

use std::io::ErrorKind;

use jiff::SignedDuration;

use super::log::logged;
use super::rig::{Rig, map, ms, secs};
use crate::line::wall_clock::WallClock;
use crate::registers::status::Status;
use crate::registers::table::{holding, input};
use crate::simulation::Condition;

const HOUR: u64 = 3600;
const AUTO: &str = "set-clock = 'auto'\nshow = 'N {good}'\nalarms.1 = 'JAM'";
const SET: &str = "<SC>";

/// Signs that show a count, and have had the time.
fn running(count: usize, keys: &str) -> Rig {
    let mut rig = Rig::new("am03127", count, &format!("{AUTO}\n{keys}"));
    (1..=count).for_each(|sign| rig.count(sign, 1));
    rig.run(secs(5));
    assert_eq!(rig.frames_with(SET), count);
    rig
}

fn jump(rig: &Rig, seconds: i64) {
    rig.clock.lock().unwrap().reading.0 += SignedDuration::from_secs(seconds);
}

fn synchronise(rig: &Rig, answer: Result<bool, ErrorKind>) {
    rig.clock.lock().unwrap().is_synchronised = answer;
}

#[test]
fn a_sign_gets_the_time_when_it_is_first_reached_and_then_daily() {
    let mut rig = Rig::new("am03127", 1, AUTO);
    rig.run(secs(49 * HOUR));
    // Sunday 2024-03-17 13:05:09, and the two days after it.
    assert_eq!(rig.frames_with("<ID01><SC>2407031713050918<E>"), 1);
    assert_eq!((rig.frames_with("<SC>240103181305"), rig.frames_with("<SC>240203191305")), (1, 1));
    assert_eq!(rig.frames_with(SET), 3);
}

#[test]
fn a_sign_without_replies_is_away_only_while_its_port_is() {
    let mut rig = Rig::new("m500n", 1, "set-clock = 'auto'");
    rig.run(secs(60));
    rig.set(1, Condition::PoweredOff);
    rig.run(secs(60));
    rig.set(1, Condition::Healthy);
    rig.run(secs(HOUR - 120));
    assert_eq!((rig.frames.len(), rig.frames_with("240317130509")), (1, 1));
    rig.set_open(false);
    rig.set_open(true);
    rig.run(secs(60));
    assert_eq!((rig.frames.len(), rig.frames_with("240317140509")), (2, 1));
}

#[test]
fn a_sign_that_was_away_gets_its_count_and_then_the_time_of_its_return() {
    let mut rig = running(1, "");
    rig.set(1, Condition::PoweredOff);
    rig.run(secs(HOUR));
    rig.count(1, 2);
    rig.frames.clear();
    rig.set(1, Condition::Healthy);
    rig.until(secs(5), |rig| rig.status(1).contains(Status::CONFIRMED));
    assert_eq!(rig.frames_with(SET), 0);
    rig.run(secs(10));
    assert_eq!((rig.frames_with(SET), rig.frames_with("<SC>240703171405")), (1, 1));
}

#[test]
fn a_jump_of_local_time_reaches_the_sign_within_ten_seconds() {
    let mut rig = running(1, "");
    for seconds in [3600, -3600, 5, -5] {
        let before = rig.frames_with(SET);
        jump(&rig, seconds);
        rig.until(secs(10), |rig| rig.frames_with(SET) > before);
        let time = rig.clock.local_time(rig.now).strftime("<SC>2407%m%d%H%M%S").to_string();
        rig.run(secs(60));
        assert_eq!((rig.frames_with(&time), rig.frames_with(SET)), (1, before + 1), "{seconds}");
    }
}

#[test]
fn steps_too_small_to_count_add_up() {
    let mut rig = running(1, "");
    for expected in [1, 1, 2] {
        jump(&rig, 1);
        rig.run(secs(60));
        assert_eq!(rig.frames_with(SET), expected);
    }
}

#[test]
fn nothing_is_set_until_the_gateways_clock_is_synchronised_and_the_log_says_so_once() {
    for (answer, words) in
        [(Ok(false), "is not synchronised"), (Err(ErrorKind::PermissionDenied), "allow adjtimex")]
    {
        let mut rig = Rig::new("am03127", 3, AUTO);
        synchronise(&rig, answer);
        let log = logged(|| rig.run(secs(HOUR)));
        assert_eq!((rig.frames_with(SET), log.matches(words).count()), (0, 1), "{log}");
        synchronise(&rig, Ok(true));
        rig.run(secs(11));
        assert_eq!(rig.frames_with(SET), 3);

        synchronise(&rig, answer);
        jump(&rig, 3600);
        rig.run(secs(25 * HOUR));
        assert_eq!(rig.frames_with(SET), 3);
    }
}

#[test]
fn a_line_without_the_key_is_never_woken_for_the_clock() {
    let keys = |value| format!("probe = 'off'\nset-clock = '{value}'");
    let mut rig = Rig::new("am03127", 2, &keys("off"));
    synchronise(&rig, Ok(false));
    assert_eq!(logged(|| rig.run(secs(HOUR))), "");
    assert_eq!((rig.wakes, rig.frames.len()), (1, 0));

    synchronise(&rig, Ok(true));
    for expected in [2, 4] {
        rig.reload(map("am03127", "", 2, &keys("auto")));
        rig.run(secs(1));
        assert_eq!(rig.frames_with(SET), expected);
        rig.reload(map("am03127", "", 2, &keys("off")));
        rig.run(secs(10));
        let wakes = rig.wakes;
        rig.run(secs(HOUR));
        assert_eq!(rig.wakes, wakes);
    }
}

#[test]
fn the_time_and_counts_that_fill_the_line_both_get_through() {
    let mut rig = running(6, "min-interval = '0s'");
    jump(&rig, 3600);
    for good in 100..2600 {
        (1..=6).for_each(|sign| rig.count(sign, good));
        rig.run(ms(10));
        for sign in (1..=6).filter(|_| good > 200) {
            let shown: u32 = rig.shows(sign)["N ".len()..].parse().unwrap();
            assert!(good - shown < 200, "sign {sign} shows {shown} for {good}");
        }
    }
    assert_eq!(rig.frames_with(SET), 12);
}

#[test]
fn alarms_go_before_clocks_that_are_due() {
    let mut rig = running(6, "");
    jump(&rig, 3600);
    rig.until(secs(10), |rig| rig.frames_with(SET) == 7);
    (1..=6).for_each(|sign| rig.set_register(sign, holding::ALARMS, 1));
    rig.until(secs(1), |rig| (1..=6).all(|sign| rig.shows(sign) == "JAM"));
    assert_eq!(rig.frames_with(SET), 7);
    rig.run(secs(3));
    assert_eq!(rig.frames_with(SET), 12);
}

#[test]
fn the_plc_sees_no_change_in_its_echo_or_status_even_if_the_sign_ignores_the_time() {
    for lost in [None, Some(SET)] {
        let mut rig = running(1, "");
        rig.set_register(1, holding::COMMAND, 1);
        rig.run(secs(5));
        let (status, writes) = (rig.status(1), rig.stored_writes(1));
        rig.lost = lost;
        jump(&rig, 3600);
        let log = logged(|| {
            rig.watch(secs(HOUR), |rig| {
                assert_eq!((rig.status(1), rig.input(1, input::COMMAND_ECHO)), (status, 1));
            });
        });
        assert_eq!(rig.stored_writes(1), writes);
        assert_eq!(log.matches("did not take the time").count(), lost.iter().count());
        // The tries are 10, 20, 40 … 1280 s apart.
        assert_eq!(rig.frames_with(SET) - 1, if lost.is_some() { 9 } else { 1 });
    }
}

#[test]
fn a_sign_that_keeps_dropping_out_is_set_within_the_limit_on_wear() {
    let mut rig = running(1, "");
    for _ in 0..1200 {
        rig.set_open(false);
        rig.set_open(true);
        rig.run(secs(6));
    }
    // Two hours allow 60 writes and then one in ten minutes.
    let writes = rig.frames_with(SET);
    assert!((60..=72).contains(&writes), "{writes}");
    jump(&rig, 3600);
    rig.until(secs(11), |rig| rig.frames_with(SET) > writes);
}

#[test]
fn a_broadcast_sign_sets_every_clock_with_one_frame() {
    let mut rig = Rig::new("am03127", 1, "broadcast = true\nset-clock = 'auto'");
    rig.run(secs(60));
    assert_eq!((rig.frames.len(), rig.frames_with("<ID00><SC>2407031713050918<E>")), (1, 1));
}
