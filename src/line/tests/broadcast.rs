//! An am03127 with `broadcast = true`, beside signs with addresses of their own.

use proptest::prelude::*;

use super::rig::{Rig, ms, secs};
use crate::Habit;
use crate::map::Map;
use crate::protocols::testing::seeded;
use crate::registers::status::Status;
use crate::registers::table::{holding, input};
use crate::simulation::Condition;

const PRESS: usize = 1;
const SAW: usize = 2;
const ALL: usize = 3;
const HOUR: u64 = 3600;
const COUNTER: &str = "
    show = 'N {good}'
    values.good = { at = 20, type = 'u32' }
    alarms.1 = { text = 'JAM', priority = 1 }
    messages.1 = 'ONE{page}TWO'
";
const BROADCAST: &str = "
    broadcast = true
    alarms = { 1 = { text = 'HOT', priority = 1 }, 2 = { text = 'FIRE', priority = 2 } }
    messages.1 = 'EAT{page}REST'
";

/// A sign for each of `keys`, named and numbered from 1.
fn map_of(keys: &[&str]) -> Map {
    let mut text = "modbus.tcp.listen = '127.0.0.1:0'\n".to_owned();
    text += "line.hall = { port = '/dev/ttyS9', protocol = 'am03127' }\n";
    for (keys, n) in keys.iter().zip(1..) {
        text += &format!("[sign.{n}]\nline = 'hall'\naddress = {n}\nunit = {n}\n{keys}\n");
    }
    Map::from_bytes("map", text.as_bytes()).unwrap_or_else(|error| panic!("{error}"))
}

fn map(counter_keys: &str, broadcast_keys: &str) -> Map {
    let counter = format!("{COUNTER}{counter_keys}");
    map_of(&[&counter, &counter, &format!("{BROADCAST}{broadcast_keys}")])
}

/// The counters show 1 and 2.
fn counting(counter_keys: &str, broadcast_keys: &str) -> Rig {
    let mut rig = Rig::of(map(counter_keys, broadcast_keys));
    rig.count(PRESS, 1);
    rig.count(SAW, 2);
    rig.run(secs(5));
    rig
}

fn at_lunch(counter_keys: &str, broadcast_keys: &str) -> Rig {
    let mut rig = counting(counter_keys, broadcast_keys);
    broadcast(&mut rig, "LUNCH");
    rig
}

fn broadcast(rig: &mut Rig, text: &str) {
    rig.text(ALL, text);
    rig.run(secs(3));
}

/// What each sign shows, with a `*` if it is delivered.
fn faces(rig: &Rig) -> Vec<String> {
    let mark = |sign| if rig.status(sign).contains(Status::DELIVERED) { "*" } else { "" };
    (1..=rig.site.signs.len()).map(|sign| rig.shows(sign) + mark(sign)).collect()
}

const COVERED: [&str; 3] = ["LUNCH", "LUNCH", "LUNCH*"];
const RETURNED: [&str; 3] = ["N 1*", "N 2*", "*"];

#[test]
fn the_counts_are_not_delivered_under_a_broadcast_and_return_when_it_turns_empty() {
    let mut rig = at_lunch("min-interval = '1min'\nrefresh = '1min'", "");
    assert_eq!(rig.frames_with("<ID00><L1><PA>"), 1);
    rig.watch(secs(HOUR), |rig| {
        assert_eq!((rig.status(PRESS), rig.shows(PRESS)), (Status::ONLINE, "LUNCH".into()));
    });
    for _ in 0..2 {
        assert_eq!(faces(&rig), COVERED);
        broadcast(&mut rig, "");
        assert_eq!(faces(&rig), RETURNED);
        assert!(rig.status(PRESS).contains(Status::CONFIRMED));
        broadcast(&mut rig, "LUNCH");
    }
}

#[test]
fn a_new_count_takes_its_display_back_and_then_nobody_sends() {
    let mut rig = at_lunch("", "refresh = 'off'");
    rig.count(PRESS, 7);
    rig.run(secs(1));
    assert_eq!(faces(&rig), ["N 7*", "LUNCH", "LUNCH"]);
    let writes = rig.stored_writes(PRESS);
    rig.run(secs(HOUR));
    assert_eq!(rig.stored_writes(PRESS), writes);
    broadcast(&mut rig, "BACK AT 1");
    assert_eq!(faces(&rig), ["BACK AT 1", "BACK AT 1", "BACK AT 1*"]);
}

#[test]
fn a_refresh_repeats_a_text_but_no_empty_broadcast() {
    let mut rig = at_lunch("", "refresh = '20s'");
    rig.count(PRESS, 7);
    rig.run(secs(20));
    assert_eq!(faces(&rig), COVERED);
    broadcast(&mut rig, "");
    let sent = rig.frames_with("<ID00>");
    rig.watch(secs(HOUR), |rig| assert_eq!(faces(rig), ["N 7*", "N 2*", "*"]));
    assert_eq!(rig.frames_with("<ID00>"), sent);
}

#[test]
fn no_page_or_line_of_one_is_left_among_the_others() {
    let mut rig = counting("lines = 2", "lines = 2");
    broadcast(&mut rig, "AT\nLUNCH");
    rig.set_register(PRESS, holding::MESSAGE, 1);
    rig.run(secs(3));
    assert_eq!(rig.shows(PRESS), "ONE\n\nTWO");
    broadcast(&mut rig, "AT\nREST");
    assert_eq!(rig.shows(PRESS), "AT\nREST");
    rig.set_register(ALL, holding::MESSAGE, 1);
    rig.run(secs(3));
    rig.count(SAW, 3);
    rig.run(secs(3));
    assert_eq!(faces(&rig)[..2], ["EAT\n\nREST", "N 3*"]);
    assert_eq!(rig.frames_with("<ID02><DTA>"), 1);
}

#[test]
fn only_an_alarm_of_higher_priority_hides_a_neighbours_alarm() {
    let mut rig = counting("", "");
    rig.set_register(PRESS, holding::ALARMS, 1);
    rig.run(secs(3));
    broadcast(&mut rig, "LUNCH");
    assert_eq!(faces(&rig), ["JAM*", "LUNCH", "LUNCH"]);
    for (alarms, expected) in [(1, ["JAM*", "HOT", "HOT"]), (2, ["FIRE", "FIRE", "FIRE*"])] {
        rig.set_register(ALL, holding::ALARMS, alarms);
        rig.run(secs(3));
        rig.watch(secs(60), |rig| assert_eq!(faces(rig), expected));
    }
}

#[test]
fn a_watchdogs_text_goes_out_when_it_is_new_and_can_then_be_covered() {
    let mut rig = at_lunch("watchdog = { after = '20s', show = 'NO DATA' }", "");
    rig.run(secs(20));
    assert_eq!(faces(&rig), ["NO DATA*", "NO DATA*", "LUNCH"]);
    broadcast(&mut rig, "HOME");
    assert_eq!(faces(&rig), ["HOME", "HOME", "HOME*"]);
    broadcast(&mut rig, "");
    assert_eq!(faces(&rig), ["NO DATA*", "NO DATA*", "*"]);
}

#[test]
fn a_trigger_sends_a_covered_text_again_and_an_empty_broadcast_not_at_all() {
    let mut rig = at_lunch("", "");
    let trigger = |rig: &mut Rig, sign, value| {
        rig.set_register(sign, holding::TRIGGER, value);
        rig.run(secs(3));
        assert_eq!(rig.input(sign, input::TRIGGER_ECHO), value);
    };
    trigger(&mut rig, PRESS, 1);
    assert_eq!(faces(&rig), ["N 1*", "LUNCH", "LUNCH"]);
    trigger(&mut rig, ALL, 1);
    assert_eq!(faces(&rig), COVERED);
    broadcast(&mut rig, "");
    let sent = rig.frames_with("<ID00>");
    trigger(&mut rig, ALL, 2);
    assert_eq!(faces(&rig), RETURNED);
    assert_eq!(rig.frames_with("<ID00>"), sent);
}

#[test]
fn commands_leave_each_sign_with_what_its_status_says() {
    let (resend, set_clock, beep, erase) = (1, 3, 5, 6);
    for (text, sign, command, expected) in [
        ("", ALL, resend, RETURNED),
        ("", ALL, beep, RETURNED),
        ("", ALL, erase, RETURNED),
        ("LUNCH", ALL, beep, COVERED),
        ("LUNCH", ALL, erase, COVERED),
        ("LUNCH", PRESS, set_clock, COVERED),
        ("LUNCH", PRESS, resend, ["N 1*", "LUNCH", "LUNCH"]),
        ("LUNCH", PRESS, beep, ["N 1*", "LUNCH", "LUNCH"]),
    ] {
        let mut rig = at_lunch("", "");
        broadcast(&mut rig, text);
        rig.set_register(sign, holding::COMMAND, command);
        rig.run(secs(8));
        assert_eq!(rig.input(sign, input::COMMAND_ECHO), command);
        assert_eq!(faces(&rig), expected, "command {command} for sign {sign}");
    }
}

#[test]
fn a_neighbour_gets_its_own_brightness_back_and_keeps_it() {
    let mut rig = at_lunch("brightness = 25", "brightness = 100");
    assert_eq!(rig.brightness(PRESS), 100);
    broadcast(&mut rig, "");
    rig.watch(secs(HOUR), |rig| assert_eq!(rig.brightness(PRESS), 25));
    assert_eq!(rig.input(PRESS, input::BRIGHTNESS), 25);
    broadcast(&mut rig, "LUNCH");
    assert_eq!(rig.brightness(PRESS), 100);
}

#[test]
fn a_broadcast_brightness_counts_towards_each_neighbours_limit() {
    let mut rig = counting("brightness = 25", "brightness = 100");
    for _ in 0..600 {
        broadcast(&mut rig, "LUNCH");
        broadcast(&mut rig, "");
        assert_eq!(faces(&rig), RETURNED);
        let is_adjusted = rig.status(PRESS).contains(Status::ADJUSTED);
        assert_eq!(is_adjusted, rig.brightness(PRESS) != 25);
        assert_eq!(is_adjusted, rig.input(PRESS, input::BRIGHTNESS) != 25);
    }
    // One sign's limit for an hour is 66, and the broadcast may begin with 10 in a row of its own.
    let writes = rig.stored_writes(PRESS).settings;
    assert!(writes <= 76, "{writes}");
}

#[test]
fn a_neighbour_that_is_storing_a_count_still_hears_the_broadcast() {
    let mut rig = counting("", "");
    rig.set_habit(PRESS, Habit::DeafAfterAck);
    rig.count(PRESS, 7);
    rig.until(secs(1), |rig| rig.status(PRESS).contains(Status::CONFIRMED));
    broadcast(&mut rig, "LUNCH");
    assert_eq!(faces(&rig), COVERED);
}

#[test]
fn a_neighbour_that_was_away_gets_its_newest_count_and_holds_up_no_broadcast() {
    let mut rig = counting("", "");
    rig.set(PRESS, Condition::Unplugged);
    rig.count(PRESS, 7);
    rig.run(secs(10));
    broadcast(&mut rig, "LUNCH");
    assert_eq!(faces(&rig), ["N 1", "LUNCH", "LUNCH*"]);
    rig.set(PRESS, Condition::Healthy);
    rig.run(secs(20));
    assert_eq!(faces(&rig), ["N 7*", "LUNCH", "LUNCH"]);
}

#[test]
fn at_a_start_and_after_a_lost_port_the_broadcast_ends_up_on_every_sign() {
    let mut rig = Rig::of(map("", ""));
    rig.count(PRESS, 1);
    rig.count(SAW, 2);
    rig.set_register(ALL, holding::ALARMS, 2);
    for _ in 0..2 {
        rig.run(secs(5));
        assert_eq!(faces(&rig), ["FIRE", "FIRE", "FIRE*"]);
        rig.set_open(false);
        rig.set_open(true);
    }
    rig.set_open(false);
    rig.set_register(ALL, holding::ALARMS, 0);
    rig.set_open(true);
    rig.run(secs(5));
    assert_eq!(faces(&rig), RETURNED);
}

#[test]
fn a_neighbour_without_content_ends_up_dark() {
    for is_removed in [false, true] {
        let mut rig = Rig::of(map("", ""));
        rig.count(PRESS, 1);
        broadcast(&mut rig, "LUNCH");
        assert_eq!(faces(&rig), COVERED);
        if is_removed {
            rig.reload(map_of(&[COUNTER, COUNTER]));
            rig.run(secs(3));
        } else {
            broadcast(&mut rig, "");
        }
        assert_eq!((faces(&rig)[0].as_str(), rig.shows(SAW).as_str()), ("N 1*", ""));
    }
}

#[test]
fn a_reload_that_keeps_the_broadcast_keeps_it_on_every_sign() {
    for keys in ["", "columns = 96"] {
        let mut rig = at_lunch("", "");
        rig.reload_gateway_only(map("", keys));
        rig.run(secs(5));
        assert_eq!(faces(&rig), COVERED, "{keys}");
    }
}

#[test]
fn of_two_broadcasts_the_other_returns_when_one_turns_empty() {
    let mut rig = Rig::of(map_of(&[COUNTER, BROADCAST, BROADCAST]));
    rig.count(PRESS, 1);
    rig.text(2, "TEA");
    rig.run(secs(5));
    broadcast(&mut rig, "LUNCH");
    assert_eq!(faces(&rig), COVERED);
    broadcast(&mut rig, "");
    assert_eq!(faces(&rig), ["TEA", "TEA*", "TEA*"]);
    rig.text(2, "");
    rig.run(secs(3));
    assert_eq!(faces(&rig), ["N 1*", "*", "*"]);
}

/// A counter that is delivered shows its count, and so does every sign a delivered broadcast.
fn check(rig: &Rig, counts: [u32; 2], text: &str) {
    let is_delivered = |sign| rig.status(sign).contains(Status::DELIVERED);
    for (sign, count) in [PRESS, SAW].into_iter().zip(counts) {
        if is_delivered(sign) {
            assert_eq!(rig.shows(sign), format!("N {count}"));
        }
        if is_delivered(ALL) && !text.is_empty() {
            assert_eq!(rig.shows(sign), text);
        }
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn in_any_history_delivered_is_true_and_the_line_comes_to_rest(
        acts in prop::collection::vec((0..7usize, 0..1500u64), 1..25),
    ) {
        let mut rig = counting("lines = 2\nbrightness = 50", "lines = 2\nbrightness = 100");
        let (mut counts, mut text) = ([1, 2], "");
        for (act, pause) in acts {
            match act {
                0 | 1 => {
                    counts[act] += 2;
                    rig.count(act + 1, counts[act]);
                }
                2..=5 => {
                    text = ["", "LUNCH", "AT\nLUNCH", "AT\nREST"][act - 2];
                    rig.text(ALL, text);
                }
                _ => [false, true].into_iter().for_each(|is_open| rig.set_open(is_open)),
            }
            rig.watch(ms(pause), |rig| check(rig, counts, text));
        }
        rig.text(ALL, "");
        rig.watch(secs(10), |rig| check(rig, counts, ""));
        let expected = [format!("N {}*", counts[0]), format!("N {}*", counts[1]), "*".into()];
        prop_assert_eq!(faces(&rig), expected);
        // A brightness that had to wait may still follow.
        rig.run(secs(900));
        let writes = rig.stored_writes(PRESS);
        rig.run(secs(900));
        prop_assert_eq!((rig.stored_writes(PRESS), rig.brightness(PRESS)), (writes, 50));
    }
}
