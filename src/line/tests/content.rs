//! What reaches a healthy sign, and what the PLC reads back.

use super::rig::{FAMILIES, Rig, map, ms, secs};
use crate::registers::status::Status;
use crate::registers::table::{holding, input};

const TEXTS: &str = "
    show = 'N {good}'
    messages = { 1 = 'BREAK', 2 = 'MADE {good}' }
    alarms = { 1 = { text = 'STOP', priority = 9 }, 2 = 'AIR', 64 = 'JAM' }
";

fn each_family(keys: &str, test: impl Fn(&mut Rig, &str)) {
    for (protocol, own) in FAMILIES {
        test(&mut Rig::new(protocol, 1, &format!("{own}\n{keys}")), protocol);
    }
}

fn comes_to_show(rig: &mut Rig, text: &str) {
    rig.until(secs(4), |rig| rig.shows(1) == text && rig.status(1).contains(Status::DELIVERED));
}

#[test]
fn nothing_is_shown_before_the_first_write() {
    each_family(TEXTS, |rig, protocol| {
        rig.run(secs(3600));
        assert_eq!(rig.shows(1), "", "{protocol}");
        assert_eq!(rig.frames_with("N "), 0, "{protocol}");
    });
}

#[test]
fn only_a_sign_that_acknowledges_is_confirmed() {
    each_family(TEXTS, |rig, protocol| {
        rig.count(1, 7);
        assert!(!rig.status(1).contains(Status::DELIVERED));
        comes_to_show(rig, "N 7");
        let has_replies = !["m500n", "gbox"].contains(&protocol);
        assert_eq!(rig.status(1).contains(Status::CONFIRMED), has_replies, "{protocol}");
        assert_eq!(rig.input(1, input::LAST_REPLY), u16::from(has_replies), "{protocol}");
        assert!(rig.status(1).contains(Status::ONLINE), "{protocol}");
    });
}

#[test]
fn the_same_block_written_100_times_sends_one_frame() {
    for protocol in ["am03127", "gbox"] {
        let mut rig = Rig::new(protocol, 1, TEXTS);
        let mut block = [0; 120];
        block[21] = 42;
        for _ in 0..100 {
            rig.write(1, 0, &block);
            rig.run(ms(50));
        }
        assert_eq!(rig.frames_with("N 42"), 1, "{protocol}");
    }
}

#[test]
fn a_change_that_renders_the_same_sends_nothing() {
    let mut rig = Rig::new("am03127", 1, TEXTS);
    rig.count(1, 7);
    rig.set_register(1, holding::SPEED, 99);
    rig.run(secs(2));
    let before = rig.frames.len();
    rig.set_register(1, holding::SPEED, 100);
    rig.text(1, "not on show");
    rig.run(secs(2));
    assert_eq!(rig.frames.len(), before);
    assert!(rig.status(1).contains(Status::DELIVERED | Status::CONFIRMED));
}

#[test]
fn watchdog_blank_alarms_message_and_mode_rank_in_that_order() {
    each_family(&format!("{TEXTS}watchdog = {{ after = '30s', show = 'NO DATA' }}"), |rig, _| {
        rig.count(1, 7);
        comes_to_show(rig, "N 7");
        rig.set_register(1, holding::MESSAGE, 2);
        comes_to_show(rig, "MADE 7");
        assert_eq!(rig.input(1, input::SHOWING_MESSAGE), 2);
        rig.set_register(1, holding::ALARMS, 0b10);
        comes_to_show(rig, "AIR");
        rig.set_register(1, holding::ALARMS, 0b11);
        comes_to_show(rig, "STOP");
        assert_eq!(
            [input::SHOWING_MESSAGE, input::SHOWING_ALARM].map(|at| rig.input(1, at)),
            [0, 1]
        );
        rig.set_register(1, holding::CONTROL, 1);
        comes_to_show(rig, "");
        rig.run(secs(30));
        comes_to_show(rig, "NO DATA");
        rig.write(1, 0, &[0; 20]);
        comes_to_show(rig, "N 7");
    });
}

#[test]
fn equal_alarms_rotate_and_a_new_one_shows_at_once() {
    each_family(TEXTS, |rig, protocol| {
        rig.set_register(1, holding::ALARMS, 0b10);
        comes_to_show(rig, "AIR");
        rig.write(1, 19, &[0x8000]);
        assert!(rig.until(secs(1), |rig| rig.shows(1) == "JAM") < secs(1));
        let stood = rig.until(secs(4), |rig| rig.shows(1) == "AIR");
        assert!(stood >= secs(3), "{protocol}: {stood:?}");
        rig.until(secs(4), |rig| rig.shows(1) == "JAM");
    });
}

#[test]
fn the_echo_waits_for_the_sign_and_completes_for_unchanged_content() {
    each_family(TEXTS, |rig, protocol| {
        for (trigger, good) in [(1, 5), (2, 6), (3, 6), (0, 7)] {
            rig.count(1, good);
            rig.set_register(1, holding::TRIGGER, trigger);
            let before = rig.frames.len();
            rig.until(secs(4), |rig| rig.input(1, input::TRIGGER_ECHO) == trigger);
            assert_eq!(rig.shows(1), format!("N {good}"), "{protocol}");
            assert!(rig.frames.len() > before, "{protocol}");
        }
    });
}

#[test]
fn the_watchdog_runs_from_start_up() {
    each_family("watchdog = { after = '10s', show = 'NO DATA' }", |rig, _| {
        assert!(rig.until(secs(12), |rig| rig.shows(1) == "NO DATA") >= secs(10));
        assert!(rig.status(1).contains(Status::WATCHDOG_EXPIRED));
    });
}

#[test]
fn a_number_that_changes_every_scan_lets_a_long_text_be_read() {
    let keys =
        "show = 'THE LINE HAS MADE {good} GOOD PARTS SINCE THE SHIFT BEGAN'\nmessages.1 = 'BREAK'";
    let updates_in_a_minute = |keys: &str| {
        let mut rig = Rig::new("am03127", 1, keys);
        for good in 0..600 {
            rig.count(1, good);
            rig.run(ms(100));
        }
        let updates = rig.frames_with("THE LINE");
        // Other words do not wait for the end of the text.
        rig.set_register(1, holding::MESSAGE, 1);
        rig.until(ms(1200), |rig| rig.shows(1) == "BREAK");
        updates
    };
    // 54 characters of 6 columns cannot pass an 80-column sign in less than 4 s and be read.
    assert!((1..=15).contains(&updates_in_a_minute(keys)));
    assert_eq!(updates_in_a_minute(&format!("{keys}\nread-time = '20s'")), 3);
    assert_eq!(
        updates_in_a_minute(&format!("{keys}\nread-time = 'off'\nstore-pause = 'off'")),
        61,
        "at 0 s and each second"
    );
}

#[test]
fn a_command_runs_once_and_is_echoed() {
    let mut rig = Rig::new("am03127", 1, &format!("store-pause = 'off'{TEXTS}"));
    for _ in 0..10 {
        rig.set_register(1, holding::COMMAND, 3);
        rig.run(ms(100));
    }
    assert_eq!(rig.frames_with("<ID01><SC>2407031713050918<E>"), 1);
    assert_eq!(rig.input(1, input::COMMAND_ECHO), 3);
    rig.set_register(1, holding::COMMAND, 0);
    assert_eq!(rig.input(1, input::COMMAND_ECHO), 0);

    rig.write(1, 300, &[2025, 12, 31, 23, 59, 0]);
    rig.set_register(1, holding::COMMAND, 4);
    rig.set_register(1, holding::COMMAND, 0);
    rig.run(secs(1));
    assert_eq!(rig.frames_with("<SC>25031231235900"), 1);
    assert_eq!(rig.input(1, input::COMMAND_ECHO), 0);

    rig.set_register(1, holding::COMMAND, 9);
    assert_eq!([input::FRAMES, input::COMMAND_ECHO].map(|at| rig.input(1, at)), [0, 9]);
}

#[test]
fn every_command_finishes_on_every_family_and_leaves_the_content() {
    each_family(TEXTS, |rig, protocol| {
        let lacking: &[u16] = match protocol {
            "am03127" => &[2, 7, 8],
            "m500n" => &[7, 8],
            "mca2x16" => &[3, 4, 5],
            "gbox" => &[2, 3, 4, 5, 6, 8],
            _ => &[2, 3, 4, 5, 7, 8],
        };
        rig.count(1, 7);
        rig.write(1, 300, &[25, 1, 1, 0, 0, 0]);
        for command in 1..=9 {
            rig.set_register(1, holding::COMMAND, command);
            rig.until(secs(10), |rig| rig.input(1, input::COMMAND_ECHO) == command);
            let error = if lacking.contains(&command) { 6 } else { 0 };
            assert_eq!(rig.input(1, input::ERROR), error, "{protocol}, command {command}");
            rig.until(secs(20), |rig| {
                rig.shows(1) == "N 7" && rig.status(1).contains(Status::DELIVERED)
            });
        }
    });
}

#[test]
fn save_keeps_the_text_that_came_in_the_same_write() {
    let mut rig = Rig::new("gbox", 1, "");
    rig.text(1, "OLD");
    rig.run(secs(1));
    // Without a terminator, so that it has to settle.
    rig.write(1, 60, &[0x4E45, 0x5721]);
    assert!(!rig.status(1).contains(Status::DELIVERED));
    rig.set_register(1, holding::COMMAND, 7);
    rig.run(secs(1));
    let (_, saved) = rig.frames.last().unwrap();
    assert!(saved.starts_with(b"[01U") && String::from_utf8_lossy(saved).contains("NEW"));
}

#[test]
fn brightness_follows_a_sensor_within_its_limits_and_without_hunting() {
    let keys = "digits = 4\nshow = '{good}'\nbrightness = 'auto'\nbrightness-min = 20\nbrightness-max = 80\n\
                light-from = '1'\nlight-range = [0, 1023]";
    let mut rig = Rig::new("mca2x16", 2, keys);
    rig.count(2, 1);
    for (light, brightness) in [(100, 80), (0, 20)] {
        rig.signs.set_light(light);
        rig.run(secs(90));
        assert!(rig.input(2, input::BRIGHTNESS).abs_diff(brightness) <= 1);
        assert!(u16::from(rig.brightness(2)).abs_diff(brightness) <= 1);
        assert_eq!(rig.input(1, input::LIGHT), u16::from(light));
    }
    assert_eq!(rig.input(1, input::LIGHT_RAW), 1023);
    assert!(rig.status(2).contains(Status::LIGHT_VALID));

    let steady = rig.brightness(2);
    for light in [4, 0, 5, 1, 4] {
        rig.signs.set_light(light);
        rig.watch(secs(5), |rig| assert_eq!(rig.brightness(2), steady));
    }
    rig.set_register(2, holding::BRIGHTNESS, 100);
    rig.until(secs(1), |rig| rig.brightness(2) == 100);
}

#[test]
fn a_big5_sign_plays_and_gets_its_text_again() {
    let mut rig = Rig::new("big5", 1, "stay = '2s'");
    rig.text(1, "台北");
    comes_to_show(&mut rig, "台北");
    assert!(rig.status(1).contains(Status::PLAYING));
    rig.until(secs(10), |rig| rig.input(1, input::LAST_REPLY) == 3);
    assert!(!rig.status(1).contains(Status::PLAYING));
    rig.until(secs(1), |rig| rig.status(1).contains(Status::PLAYING));
    assert_eq!((rig.frames.len(), rig.shows(1).as_str()), (2, "台北"));
}

#[test]
fn a_reload_disturbs_only_what_it_changes() {
    let mut rig = Rig::new("am03127", 2, TEXTS);
    rig.count(1, 7);
    rig.run(secs(2));
    let before = rig.frames_with("<L1>");
    rig.reload(map("am03127", "", 3, TEXTS));
    rig.run(secs(2));
    assert_eq!(rig.frames_with("<L1>"), before);
    assert!(rig.status(1).contains(Status::CONFIRMED));
    rig.reload(map("am03127", "", 1, "show = 'GOOD {good}'"));
    comes_to_show(&mut rig, "GOOD 7");
}

#[test]
fn a_chattering_alarm_hides_no_steady_one() {
    let mut rig = Rig::new("gbox", 1, "alarms = { 1 = 'ONE', 2 = 'TWO', 3 = 'FLAP' }");
    for second in 0..8 {
        rig.set_register(1, holding::ALARMS, 0b11 | (second % 2) << 2);
        rig.run(secs(1));
    }
    assert_eq!((rig.frames_with("ONE"), rig.frames_with("TWO")), (2, 2));
}

#[test]
fn a_command_that_was_overtaken_leaves_the_echo_alone() {
    let mut rig = Rig::new("am03127", 1, "");
    rig.set_register(1, holding::COMMAND, 3);
    rig.set_register(1, holding::COMMAND, 9);
    rig.run(secs(2));
    assert_eq!((rig.frames_with("<SC>"), rig.input(1, input::COMMAND_ECHO)), (1, 9));
}
