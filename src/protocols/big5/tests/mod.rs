//! The driver against the manual and the simulated sign.

use std::time::Duration;

use proptest::prelude::*;

use super::{FAMILY, charset};
use crate::content::{Content, Mark};
use crate::protocols::preview::DryRun;
use crate::protocols::testing::{
    any_text, configure, dry_run, noise, number, one_line, seeded, style, text,
};
use crate::protocols::{Command, Driver, Event, Failure, Habit, Job, Outcome, Reply, Step};

// The first two are the manual's examples.
const ACK: &[u8] = b"\x0100A\x02\x42";
const DONE: &[u8] = b"\x0100D\x02\x47";
const ABORT: &[u8] = b"\x0100B\x02\x41";
const FAIL: &[u8] = b"\x0100F\x02\x45";
const OTHERS_ACK: &[u8] = b"\x0101A\x02\x43";
const OTHERS_DONE: &[u8] = b"\x0101D\x02\x46";

const ENDED: Event = Event::Ended { repeat: true };

fn sign(keys: &str) -> DryRun {
    dry_run(&FAMILY, Some(0), keys)
}

fn styled(text: &str, settings: &str) -> Content {
    Content::plain(text, style(&FAMILY, settings))
}

/// The one frame for `content` from its entry to the end of its text, and whether it was adjusted.
fn request(keys: &str, content: &Content) -> (Vec<u8>, bool) {
    let mut sign = sign(keys);
    let adjusted = sign.show(content).adjusted;
    let [frame] = &sign.frames[..] else { panic!("{:?}", sign.frames) };
    (frame[3..frame.len() - 2].to_vec(), adjusted)
}

/// A driver, to which the test plays the sign.
struct Script {
    driver: Box<dyn Driver>,
    events: Vec<Event>,
}

impl Script {
    /// It has sent the text "1".
    fn waiting(keys: &str) -> Self {
        let mut script = Self { driver: sign(keys).driver, events: Vec::new() };
        assert!(script.sends("1"));
        script
    }

    fn playing(keys: &str) -> Self {
        let mut script = Self::waiting(keys);
        assert!(is_shown(script.hear(ACK)));
        script
    }

    fn sends(&mut self, text: &str) -> bool {
        let step = self.driver.begin(Job::Show { content: &styled(text, ""), again: false });
        matches!(step, Step::Send { .. })
    }

    fn hear(&mut self, bytes: &[u8]) -> Option<Step> {
        self.events.clear();
        self.driver.hear(bytes, &mut self.events)
    }

    fn expire(&mut self) -> Option<Step> {
        Some(self.driver.expire(&mut self.events))
    }
}

fn is_shown(step: Option<Step>) -> bool {
    matches!(step, Some(Step::Done(Outcome::Shown(_))))
}

fn failed(failure: Failure) -> Option<Step> {
    Some(Step::Done(Outcome::Failed(failure)))
}

fn reply(reply: Reply, bytes: &[u8]) -> Event {
    Event::Reply(reply, bytes.into())
}

#[test]
fn the_manuals_example_is_reproduced() {
    let mut sign = sign("");
    sign.show(&styled("整合科技ABCDEFG ", "effect=scroll-left stay=3s blink"));
    assert_eq!(sign.frames, [b"\x0100A0310\xBE\xE3\xA6\x58\xAC\xEC\xA7\xDEABCDEFG \x02\xBA"]);
    assert_eq!(sign.events, [reply(Reply::Ack, ACK)]);
}

#[test]
fn the_hex_form_spells_the_manuals_examples() {
    let sent = request("text-form = \"hex\"", &styled("台北123A", "")).0;
    assert_eq!(sent, b"D0F00A578A55F31323341");
}

#[test]
fn styles_become_the_control_characters_or_their_nearest() {
    for (settings, expected, adjusted) in [
        ("effect=static font=normal align=left exit-effect=static", "D0F00", false),
        ("effect=scroll-up stay=10s", "B0A00", false),
        ("effect=scroll-down blink", "C0F10", false),
        ("effect=101 stay=0s", "A0000", false),
        ("effect=102", "B0F00", false),
        ("effect=103", "C0F00", false),
        ("effect=104", "D0F00", false),
        ("effect=scroll-right", "A0300", true),
        ("effect=wipe-up", "B0F00", true),
        ("effect=wipe-down", "C0F00", true),
        ("effect=random", "D0F00", true),
        ("stay=0s", "D0100", true),
        ("stay=16s", "D0F00", true),
        ("colour=red", "D0F00", true),
        ("speed=50", "D0F00", true),
    ] {
        let expected = (format!("{expected}x ").into_bytes(), adjusted);
        assert_eq!(request("", &styled("x", settings)), expected, "{settings}");
    }
}

#[test]
fn only_plain_big5_is_sent() {
    // The second byte of 功 is a backslash. 裏 is a vendor's extension, 嘅 is Hong Kong's, 们 is simplified.
    assert_eq!(request("", &styled("功\n°", "")), (b"D0F00\xA5\x5C \xA2\x58 ".into(), false));
    assert_eq!(request("", &styled("裏嘅们é", "")), (b"D0F00???e".into(), true));
}

#[test]
fn a_character_that_an_extension_repeats_gets_its_plain_code() {
    // The codes are those of Python's big5 codec.
    let expected = b"D0F00\xA2\xA4\xA2\xA5\xA2\xA6\xA2\xA7\xC9\x69\xA4\x51\xA4\xCA";
    assert_eq!(request("", &styled("═╞╪╡仝十卅", "")), (expected.into(), false));
}

#[test]
fn every_character_of_plain_big5_can_be_sent() {
    let codes = (0xA140..=0xA3BF_u16).chain(0xA440..=0xC67E).chain(0xC940..=0xF9D5);
    let is_code = |[_, second]: &[u8; 2]| matches!(second, 0x40..=0x7E | 0xA1..=0xFE);
    let bytes: Vec<u8> = codes.map(u16::to_be_bytes).filter(is_code).flatten().collect();
    let text = encoding_rs::BIG5.decode_without_bom_handling(&bytes).0;
    // Big5 has 408 symbols and 13,053 characters.
    assert_eq!(text.chars().filter(|c| charset::has(*c)).count(), 408 + 13_053);
}

#[test]
fn a_space_brings_a_text_to_an_even_length() {
    let mut example = sign("");
    example.sign.set_habit(Habit::NeedsEvenLength);
    example.show(&styled("整合科技ABCDEFG", "effect=scroll-left stay=3s blink"));
    assert_eq!(example.frames, [b"\x0100A0310\xBE\xE3\xA6\x58\xAC\xEC\xA7\xDEABCDEFG \x02\xBA"]);
    assert_eq!(request("", &styled("12", "")).0, b"D0F0012");
    assert_eq!(request("text-form = 'hex'", &styled("1", "")).0, b"D0F003120");
}

#[test]
fn a_long_text_is_cut_between_characters() {
    let shown = sign("").show(&styled(&format!("x{}", "台".repeat(200)), ""));
    assert_eq!((shown.text, shown.adjusted), (format!("x{}", "台".repeat(119)), true));
}

#[test]
fn a_narrow_sign_never_shows_part_of_a_number() {
    let count = |settings| one_line([text("台"), number("123")], style(&FAMILY, settings));
    assert_eq!(request("columns = 32", &count("")), (b"A0300\xA5\x78123 ".into(), false));
    assert_eq!(request("columns = 32", &count("effect=static")), (b"D0F00\xA5\x78--".into(), true));
    assert_eq!(request("columns = 40", &count("")), (b"D0F00\xA5\x78123 ".into(), false));
}

#[test]
fn blank_and_erase_are_the_delete_request() {
    let mut sign = sign("");
    for blank in [Content::default(), styled("", "")] {
        sign.show(&styled("1", ""));
        assert_eq!(sign.show(&blank).overdue, None);
        assert_eq!(sign.frames, [b"\x0100D1000\x02\x46"]);
        assert_eq!(sign.sign.face().text(), "");
    }
    assert_eq!(sign.run(Job::Command(Command::Erase)), Outcome::Disturbed(Duration::ZERO));
    assert_eq!(sign.frames, [b"\x0100D1000\x02\x46"]);
}

#[test]
fn what_the_protocol_lacks_is_refused() {
    let commands = [Command::LampTest, Command::Beep, Command::Save, Command::Restart];
    for job in commands.map(Job::Command).into_iter().chain([Job::Probe, Job::ReadLight]) {
        assert_eq!(sign("").driver.begin(job), Step::Done(Outcome::Unsupported));
    }
    let mistake = configure(&FAMILY, Some(0), "").0.check(&Mark::At(8)).unwrap_err();
    assert_eq!(mistake.fix, "use spaces");
}

#[test]
fn the_simulated_sign_is_done_before_it_is_overdue() {
    for (text, settings) in [("1", ""), (&*"台".repeat(120), "effect=scroll-left")] {
        let mut sign = sign("");
        let shown = sign.show(&styled(text, settings));
        assert_eq!(shown.reading_time.is_zero(), settings.is_empty());
        assert!(sign.sign.deadline().unwrap() < sign.now + shown.overdue.unwrap());
    }
}

#[test]
fn a_text_is_due_again_after_its_done() {
    let mut script = Script::playing("");
    assert!(!script.sends("1"));
    assert_eq!(script.hear(DONE), None);
    assert_eq!(script.events, [reply(Reply::Done, DONE), ENDED]);
    assert!(script.sends("1"));
}

#[test]
fn without_repeat_a_text_shows_once() {
    let mut script = Script::playing("repeat = false");
    script.hear(DONE);
    assert_eq!(script.events[1], Event::Ended { repeat: false });
    assert!(!script.sends("1"));
    let again = script.driver.begin(Job::Show { content: &styled("1", ""), again: true });
    assert!(matches!(again, Step::Send { .. }));
}

#[test]
fn the_abort_of_a_replaced_text_ends_nothing_but_the_next_does() {
    for replies in [[ABORT, ACK], [ACK, ABORT], [DONE, ACK]] {
        let mut script = Script::playing("");
        script.sends("2");
        assert!(is_shown(script.hear(&replies.concat())));
        assert!(!script.events.contains(&ENDED) && !script.sends("2"));
        script.hear(ABORT);
        assert_eq!(script.events, [reply(Reply::Abort, ABORT), ENDED]);
    }
}

#[test]
fn a_text_from_before_the_start_costs_one_resend() {
    let mut script = Script::waiting("");
    script.hear(&[ACK, ABORT].concat());
    assert!(script.sends("1"));
    script.hear(&[ACK, ABORT].concat());
    assert!(!script.sends("1"));
}

#[test]
fn a_text_is_due_again_after_each_abort_that_nothing_asked_for() {
    let mut sign = sign("");
    sign.sign.set_habit(Habit::AbortsUnasked);
    for _ in 0..4 {
        sign.show(&styled("1", ""));
        assert_eq!((sign.frames.len(), sign.sign.face().text().as_str()), (1, "1"));
        let (mut heard, mut events) = (Vec::new(), Vec::new());
        sign.now = sign.sign.deadline().unwrap();
        sign.sign.tick(sign.now, &mut heard);
        assert_eq!(sign.driver.hear(&heard, &mut events), None);
        assert_eq!(events, [reply(Reply::Abort, ABORT), ENDED]);
    }
}

#[test]
fn a_request_that_replaces_a_text_waits_briefly_for_its_end() {
    let replacing = || {
        let mut script = Script::playing("");
        script.sends("2");
        assert!(matches!(script.hear(ACK), Some(Step::Send { frame, .. }) if frame.is_empty()));
        script
    };
    assert_eq!(replacing().hear(FAIL), failed(Failure::Refused));
    // A sign may report the old text's end in either way, or not at all.
    for end in [Some(ABORT), Some(DONE), None] {
        let mut script = replacing();
        assert!(is_shown(match end {
            Some(end) => script.hear(end),
            None => script.expire(),
        }));
        assert!(!script.events.contains(&ENDED) && !script.sends("2"));
        script.hear(ABORT);
        assert!(script.events.contains(&ENDED) && script.sends("2"));
    }
}

#[test]
fn a_fail_is_a_refusal_whenever_it_comes() {
    assert_eq!(Script::waiting("").hear(FAIL), failed(Failure::Refused));
    assert_eq!(Script::waiting("").hear(&[ACK, FAIL].concat()), failed(Failure::Refused));
    let mut script = Script::playing("repeat = false");
    script.hear(FAIL);
    assert_eq!(script.events, [reply(Reply::Fail, FAIL), Event::Rejected]);
    assert!(script.sends("1"));
}

#[test]
fn nothing_but_our_own_ack_confirms() {
    for heard in [DONE, ABORT, OTHERS_ACK, OTHERS_DONE] {
        let mut script = Script::waiting("");
        assert_eq!(script.hear(heard), None);
        assert_eq!(script.expire(), failed(Failure::NoReply));
    }
    let mut script = Script::waiting("");
    assert_eq!(script.hear(b"\x0100A\x02\x43"), None);
    assert_eq!(script.expire(), failed(Failure::Garbled));
}

#[test]
fn a_late_ack_confirms_no_later_text() {
    let mut script = Script::waiting("");
    script.expire();
    assert_eq!(script.hear(&[ACK, &ACK[..3]].concat()), None);
    assert!(script.sends("1"));
    assert_eq!(script.hear(&ACK[3..]), None);
    assert!(is_shown(script.hear(&[ABORT, ACK].concat())));
}

#[test]
fn a_done_is_heard_across_the_start_of_a_job() {
    let mut script = Script::playing("");
    script.hear(&DONE[..2]);
    assert!(!script.sends("1"));
    script.hear(&DONE[2..]);
    assert!(script.events.contains(&ENDED));
}

const TRAPS: &[&str] = &["\x02", "\x0101D1000\x02", "台", "功", "裏", "\n", "12"];

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_is_only_text_for_one_address(typed in any_text(TRAPS), hex: bool) {
        let mut sign = sign(if hex { "text-form = \"hex\"" } else { "" });
        let shown = sign.show(&styled(&typed, ""));
        let [frame] = &sign.frames[..] else { panic!("{:?}", sign.frames) };
        let [1, b'0', b'0', inside @ .., 2, _] = &frame[..] else { panic!("{frame:?}") };
        prop_assert!(inside.iter().all(|byte| *byte >= b' '));
        prop_assert_eq!(sign.sign.face().text(), shown.text.trim());
    }

    #[test]
    fn replies_are_found_in_any_pieces_after_any_noise(
        stray in prop::collection::vec(prop_oneof![any::<u8>(), 1..3u8], 0..80),
        piece in 1..20usize,
    ) {
        let heard = [&stray, OTHERS_DONE, ACK, &stray, OTHERS_ACK, DONE].concat();
        let (mut driver, mut events) = (Script::waiting("").driver, Vec::new());
        let steps = heard.chunks(piece).filter_map(|bytes| driver.hear(bytes, &mut events));
        prop_assert_eq!(steps.map(Some).map(is_shown).collect::<Vec<_>>(), [true]);
        prop_assert_eq!(events, [reply(Reply::Ack, ACK), reply(Reply::Done, DONE), ENDED]);
    }

    #[test]
    fn damaged_replies_confirm_only_with_a_whole_ack(heard in noise(&[ACK, DONE, ABORT, OTHERS_ACK])) {
        let has_ack = heard.windows(ACK.len()).any(|frame| frame == ACK);
        prop_assert_eq!(is_shown(Script::waiting("").hear(&heard)), has_ack);
    }
}
