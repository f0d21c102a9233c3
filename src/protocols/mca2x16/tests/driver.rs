//! The order of the exchanges, and what follows from each answer.

use std::time::Duration;

use super::*;
use crate::protocols::{Command, Event, Failure, Job, Outcome, Reply, Step, Wait};

fn show(sign: &mut DryRun, content: &Content) -> Outcome {
    sign.run(Job::Show { content, again: false })
}

#[test]
fn the_first_content_selects_writes_status_clears_and_reads_back() {
    let mut sign = sign(DIGITS);
    let shown = sign.show(&at_brightness(100, number("12")));
    let frames: [&[u8]; 11] = [
        b"\x1b:\x05",
        b"\x1b9\x21",
        b"\x1bA",
        b"\x1b:\x05",
        b"\x1b2\x00",
        b"\x1b:\x05",
        b"\x1b1\x62",
        b"\x1b@\x00",
        b"\x1b:\x05",
        b"\x11\x11\x01\x02",
        b"\x1b6\x00\x04",
    ];
    assert_eq!((sign.frames, shown.brightness), (frames.map(Vec::from).into(), Percent::new(100)));
}

#[test]
fn a_new_count_is_sent_whole_and_the_same_count_nothing() {
    let mut sign = sign(DIGITS);
    sign.show(&at_brightness(50, number("12")));
    sign.show(&at_brightness(50, number("13")));
    let frames: [&[u8]; 7] = [
        b"\x1b:\x05",
        b"\x1b9\x21",
        b"\x1b5\x02",
        b"\x1b@\x00",
        b"\x1b:\x05",
        b"\x11\x11\x01\x03",
        b"\x1b6\x00\x04",
    ];
    assert_eq!(sign.frames, frames);
    sign.show(&at_brightness(50, plain(" 13")));
    assert_eq!(sign.frames.len(), 0);
}

#[test]
fn again_resends_content_and_brightness_but_clears_and_stores_nothing() {
    let mut sign = sign(DIGITS);
    let content = at_brightness(1, number("-2"));
    sign.show(&content);
    sign.run(Job::Show { content: &content, again: true });
    assert!(sent(&sign, b"\x1b1\x01") && sent(&sign, b"\x1b3\x02\x40") && sent(&sign, b"\x02"));
    assert!(!sent(&sign, b"\x1b2\x00") && !sent(&sign, b"\x1bA"));
}

#[test]
fn rs232_has_no_selection_and_the_power_led_can_be_off() {
    let mut sign = dry_run(&FAMILY, None, &format!("power-led = false\n{MIXED}"));
    sign.show(&plain("1\nA"));
    assert_eq!(sign.frames[0], b"\x1b9\x01");
    assert!(!sign.frames.iter().any(|frame| frame.starts_with(b"\x1b:")));
    assert_eq!(sign.sign.face().text(), "1\nA");
    assert!(!sign.events.contains(&Event::Restarted));
}

#[test]
fn a_string_is_followed_by_more_than_50_ms_of_silence() {
    let wait = crate::protocols::mca2x16::frame::string(vec![1]).waits().0;
    assert!(matches!(wait, Wait::Silence(silence) if silence > Duration::from_millis(50)));
}

#[test]
fn the_character_buffer_is_stored_only_when_it_differs() {
    let mut sign = sign(MIXED);
    sign.show(&plain("1\nAB"));
    assert!(sent(&sign, b"\x1bA\x21\x01") && sent(&sign, b"\x1bB\x00") && sent(&sign, b"AB      "));
    sign.driver.forget();
    sign.show(&plain("1\nAB"));
    assert_eq!(
        (sim(&sign).controller.stored.settings, sign.sign.face().text().as_str()),
        (1, "1\nAB")
    );
}

#[test]
fn a_stored_character_buffer_is_removed_only_where_it_is_in_the_way() {
    for (start, writes) in [(0x01, 2), (0x11, 1)] {
        let mut sign = sign(DIGITS);
        send_directly(&mut sign, &[0x1B, b':', 5, 0x1B, b'A', start, 1]);
        sign.show(&number("8"));
        assert_eq!(
            (sim(&sign).controller.stored.settings, sign.sign.face().text().as_str()),
            (writes, "8")
        );
    }
}

#[test]
fn a_character_buffer_that_does_not_take_is_not_stored_over_and_over() {
    let mut sign = sign("regions = [{ kind = 'characters', length = 8 }]");
    let job = Job::Show { content: &plain("A"), again: false };
    let (first, _) = answered(&mut sign, job, &[&[5], &[0x21], &[0, 39, 1], &[5], &[0, 39, 1]]);
    // A fourth frame would get no answer here, and so end in another way.
    let (second, events) = answered(&mut sign, job, &[&[5], &[0x21], &[0, 39, 1]]);
    assert_eq!([first, second], [const { Outcome::Failed(Failure::Refused) }; 2]);
    assert!(events.iter().any(|event| matches!(event, Event::Advice(a) if a.contains("regions"))));
}

#[test]
fn a_controller_saved_with_literal_answers_and_falling_pointers_works() {
    let mut sign = sign(DIGITS);
    send_directly(&mut sign, b"\x1b:\x05\x1b9\x84\x1b<");
    assert_eq!(sign.run(Job::Probe), Outcome::Finished);
    assert_eq!(sign.frames, [&b"\x1b:\x05"[..], b"\x1b0"]);
    let fox = b"THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG".to_vec();
    assert_eq!(sign.events.last(), Some(&Event::Reply(Reply::Ack, fox)));
    sign.show(&number("12"));
    power_cut(&mut sign);
    sign.show(&number("13"));
    assert_eq!(sign.sign.face().text(), "13");
}

#[test]
fn a_silent_power_cut_is_noticed_by_a_probe_and_by_a_light_reading() {
    for job in [Job::Probe, Job::ReadLight] {
        let mut sign = sign(DIGITS);
        sign.show(&number("12"));
        sign.run(Job::Command(Command::Save));
        assert_eq!(sign.run(job), Outcome::Finished);
        assert!(!sign.events.contains(&Event::Restarted));
        power_cut(&mut sign);
        assert_eq!(sign.run(job), Outcome::Finished);
        assert!(sign.events.contains(&Event::Restarted));
        sign.show(&number("12"));
        assert_eq!(sign.sign.face().text(), "12");
    }
}

#[test]
fn content_after_a_silent_power_cut_goes_out_whole_with_its_brightness() {
    for before in ["123", ""] {
        let mut sign = sign(DIGITS);
        sign.show(&at_brightness(50, plain(before)));
        power_cut(&mut sign);
        sign.show(&at_brightness(50, plain("124")));
        assert_eq!((sign.sign.face().text().as_str(), sim(&sign).controller.pwm), ("124", 49));
    }
}

#[test]
fn a_banner_in_pieces_between_jobs_is_one_restart() {
    let mut sign = dry_run(&FAMILY, None, DIGITS);
    sign.show(&number("1"));
    let mut events = Vec::new();
    for byte in power_cut(&mut sign) {
        assert_eq!(sign.driver.hear(&[byte], &mut events), None);
    }
    assert_eq!(events.iter().filter(|event| **event == Event::Restarted).count(), 1);
    sign.show(&number("1"));
    assert_eq!(sign.sign.face().text(), "1");
}

#[test]
fn a_banner_in_place_of_an_answer_fails_the_job() {
    let (outcome, events) = answered(&mut sign(DIGITS), Job::Probe, &[&[5], b"MCA2X16-TTL"]);
    assert_eq!(outcome, Outcome::Failed(Failure::Garbled));
    assert!(events.contains(&Event::Restarted));
}

#[test]
fn every_device_error_in_both_modes_is_a_refusal_with_its_bytes() {
    let literals = "ERROR,WRONG VALUE!!!,TIMEOUT ERROR,INCORRECT VALUE,PARAMETER MISSING,\
                    WRONG COMMAND CODE,ADDRESS IS OUT OF RANGE";
    for error in literals.split(',').chain("E W T U P R A".split(' ')) {
        for job in [Job::Probe, Job::ReadLight, Job::Command(Command::Erase)] {
            let (outcome, events) = answered(&mut sign(DIGITS), job, &[&[5], error.as_bytes()]);
            assert_eq!(outcome, Outcome::Failed(Failure::Refused), "{error} {job:?}");
            assert!(events.contains(&Event::Reply(Reply::DeviceError, error.into())));
        }
    }
}

#[test]
fn an_answer_that_equals_an_error_letter_is_judged_by_what_was_expected() {
    let mut sign = dry_run(&FAMILY, Some(b'E'), "regions = [{ kind='digits', at=65, length=1 }]");
    assert_eq!(sign.show(&number("7")).text, "7");
    assert!(sent(&sign, b"\x1b@A"));
}

#[test]
fn digits_that_the_sign_did_not_take_are_not_confirmed() {
    let is_shown = |outcome| matches!(outcome, Outcome::Shown(_));
    let job = Job::Show { content: &number("11"), again: false };
    for (last_two, shown) in [([0, 0], false), ([0x06, 0x5B], false), ([0x06, 0x06], true)] {
        let read_back = [[0, 0], last_two].concat();
        let answers: [&[u8]; 9] = [&[5], &[0x21], &[0; 3], &[5], b"D", &[0], &[5], b"", &read_back];
        assert_eq!(is_shown(answered(&mut sign(DIGITS), job, &answers).0), shown);
    }
    let job = Job::Show { content: &number("12"), again: false };
    for (last, shown) in [(0x06, false), (0x5B, true)] {
        let mut sign = sign(DIGITS);
        sign.show(&number("11"));
        let answers: [&[u8]; 7] = [&[5], &[0x21], &[0x06], &[0], &[5], b"", &[0, 0, 0x06, last]];
        assert_eq!(is_shown(answered(&mut sign, job, &answers).0), shown);
    }
}

#[test]
fn letters_that_the_sign_did_not_take_are_not_confirmed() {
    for before in ["", "1234"] {
        let mut sign = sign("regions = [{ kind = 'characters', length = 4 }]");
        sign.show(&plain(before));
        let mut step = sign.driver.begin(Job::Show { content: &plain("HALT"), again: false });
        while !matches!(&step, Step::Send { frame, .. } if frame == b"HALT") {
            let Step::Send { frame, wait } = step else { panic!("the text was never sent") };
            step = sign.exchange(frame, wait);
        }
        let Step::Send { wait, .. } = step else { unreachable!() };
        let outcome = sign.play(Step::Send { frame: Vec::new(), wait });
        assert_eq!(sign.sign.face().text(), before);
        assert_eq!(outcome, Outcome::Failed(Failure::Garbled));
    }
}

#[test]
fn an_adapters_echo_is_no_answer() {
    let (outcome, events) = answered(&mut sign(DIGITS), Job::Probe, &[b"\x1b:\x05"]);
    assert_eq!(outcome, Outcome::Failed(Failure::Garbled));
    assert!(events.contains(&Event::echo_advice()));
}

#[test]
fn two_fields_never_read_as_one_number() {
    use crate::content::{Mark, Span};
    let mut content = number("1234");
    content.pages[0].lines[0].extend([Span::Mark(Mark::At(4)), Span::Number("56".into())]);
    let mut sign = sign("digits = 8");
    assert!(sign.show(&content).adjusted);
    assert_eq!(sign.sign.face().text(), "1234 56");
}

#[test]
fn content_that_was_refused_or_unanswered_is_sent_again() {
    let mut sign = sign(DIGITS);
    sign.show(&number("1"));
    sign.sign.set_refusing(true);
    assert_eq!(show(&mut sign, &number("2")), Outcome::Failed(Failure::Refused));
    sign.sign.set_refusing(false);
    sign.show(&number("2"));
    assert_eq!(sign.sign.face().text(), "2");
    assert_eq!(answered(&mut sign, Job::Probe, &[]).0, Outcome::Failed(Failure::NoReply));
}

#[test]
fn the_manuals_light_reading_is_234_in_bcd_and_564_in_binary() {
    for (format, raw, level) in [("bcd", 234, 100), ("binary", 564, 80)] {
        let mut sign = sign(&format!("{DIGITS}\nlight-format = '{format}'"));
        let (_, events) = answered(&mut sign, Job::ReadLight, &[&[5], &[0x02, 0x34]]);
        assert_eq!(events.last(), Some(&Event::Light { raw, level: Some(level) }));
        sign.sign.set_light(100);
        sign.run(Job::ReadLight);
        assert!(sent(&sign, &[0x1B, 0x3B]));
        assert_eq!(sign.events.last(), Some(&Event::Light { raw: 0, level: Some(100) }));
    }
}

#[test]
fn an_impossible_light_reading_names_the_key_to_change() {
    for (format, raw, other) in [("bcd", 0x03FF, "binary"), ("binary", 0x1023u16, "bcd")] {
        let mut sign = sign(&format!("{DIGITS}\nlight-format = '{format}'"));
        let (_, events) = answered(&mut sign, Job::ReadLight, &[&[5], &raw.to_be_bytes()]);
        let [.., light, Event::Advice(advice)] = &events[..] else { panic!("{events:?}") };
        assert_eq!(light, &Event::Light { raw, level: None });
        assert!(advice.contains(&format!("light-format = \"{other}\"")));
    }
}

#[test]
fn commands_reach_the_controller_and_the_content_returns_after_them() {
    let disturbed = Outcome::Disturbed(Duration::ZERO);
    for (command, frame, outcome, face) in [
        (Command::LampTest, &b"\x1b2\xff"[..], &disturbed, ""),
        (Command::Erase, b"\x1b2\x00", &disturbed, ""),
        (Command::Restart, b"\x1b=", &disturbed, ""),
        (Command::Save, b"\x1b<", &Outcome::Finished, "7"),
    ] {
        for address in [None, Some(5)] {
            let mut sign = dry_run(&FAMILY, address, DIGITS);
            sign.show(&number("7"));
            assert_eq!(&sign.run(Job::Command(command)), outcome);
            assert!(sent(&sign, frame));
            assert_eq!(sign.sign.face().text(), face);
            sign.show(&number("7"));
            assert_eq!(
                (sign.sign.face().text().as_str(), sim(&sign).controller.malformed),
                ("7", 0)
            );
        }
    }
    assert_eq!(sign(DIGITS).run(Job::Command(Command::Beep)), Outcome::Unsupported);
}
