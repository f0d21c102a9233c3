//! What is sent when, and what replies mean.

use std::time::Duration;

use jiff::civil::date;
use proptest::prelude::*;

use super::*;
use crate::content::Percent;
use crate::protocols::am03127::frame;
use crate::protocols::testing::{configure, seeded};
use crate::protocols::{
    Command, Driver, Event, Failure, Habit, Job, Outcome, Replies, Reply, Step,
};

const SET_CLOCK: Job = Job::Command(Command::SetClock(date(2024, 3, 17).at(13, 5, 9, 0)));

fn lit(text: &str, percent: u16) -> Content {
    Content { brightness: Percent::new(percent), ..plain(text) }
}

/// A driver that waits for the reply to its only frame.
fn waiting() -> Box<dyn Driver> {
    let mut driver = sign("store-pause = 'off'").driver;
    driver.begin(SET_CLOCK);
    driver
}

fn leave_a_schedule_and_a_run_page(sign: &mut DryRun) {
    for packet in ["<L1><PZ><FA><MQ><WC><FK>OLD", "<TB>00010100009912312359Z", "<RPZ>"] {
        sign.sign.hear(&frame::frame(1, packet.as_bytes()), sign.now, &mut Vec::new());
    }
    assert_eq!(sign.sign.face().text(), "OLD");
}

#[test]
fn leftovers_are_cleared_once_after_the_content() {
    let mut sign = sign("");
    leave_a_schedule_and_a_run_page(&mut sign);
    sign.show(&plain("1"));
    assert_eq!(packets(&sign)[1..], ["<RPA>", "<DTE>", "<DTA>", "<DTB>", "<DTC>", "<DTD>"]);
    assert_eq!(sign.sign.face().text(), "1");
    sign.show(&plain("2"));
    assert_eq!(packets(&sign), ["<L1><PA><FA><MQ><WC><FK>2"]);
    sign.driver.forget();
    sign.show(&plain("2"));
    assert_eq!(sign.frames.len(), 7);
}

#[test]
fn stored_schedules_can_be_kept() {
    let mut sign = sign("keep-schedules = true");
    leave_a_schedule_and_a_run_page(&mut sign);
    sign.show(&plain("1"));
    assert_eq!(sign.state::<Sim>().playing(), "Z");
}

#[test]
fn a_board_that_ignores_the_run_page_gets_a_schedule() {
    let mut sign = sign("run-by-schedule = true\nkeep-schedules = true");
    sign.show(&plain("1"));
    assert_eq!(packets(&sign)[1..], ["<TE>00010100009912312359A"]);
}

#[test]
fn several_pages_run_from_a_schedule_until_there_is_one_again() {
    let mut sign = sign("");
    sign.show(&pages(&["a", "1", "c"]));
    assert_eq!(sign.sign.face().text(), "a\n1\nc");
    sign.show(&pages(&["a", "2", "c"]));
    assert_eq!(packets(&sign), ["<L1><PB><FA><MQ><WC><FK>2"]);
    sign.show(&plain("alarm"));
    assert_eq!(sign.sign.face().text(), "alarm");
    sign.show(&Content::default());
    assert_eq!(sign.sign.face().text(), "");
}

#[test]
fn what_renders_the_same_is_sent_only_when_asked_again() {
    let mut sign = sign("");
    sign.show(&lit("Ł", 50));
    sign.show(&lit("L", 55));
    assert!(sign.frames.is_empty());
    sign.run(Job::Show { content: &lit("L", 55), again: true });
    assert_eq!(packets(&sign), ["<L1><PA><FA><MQ><WC><FK>L", "<BC>"]);
    assert_eq!(sign.sent()[1], "<ID01><BC>03<E>");
}

#[test]
fn brightness_takes_the_nearest_quarter() {
    let mut sign = sign("");
    assert_eq!(sign.show(&plain("x")).brightness, None);
    for (asked, level) in [(1, 25), (37, 25), (38, 50), (63, 75), (87, 75), (88, 100)] {
        assert_eq!(sign.show(&lit("x", asked)).brightness, Percent::new(level));
        assert_eq!(u16::from(sign.sign.face().brightness), level);
    }
}

#[test]
fn content_without_a_brightness_leaves_the_stored_one_alone() {
    let mut sign = sign("");
    sign.show(&lit("1", 50));
    // This brightness is asked for, but its frame is never reached.
    sign.driver.begin(Job::Show { content: &lit("2", 100), again: false });
    let outcome = sign.run(Job::Show { content: &plain("2"), again: true });
    assert_eq!(packets(&sign), ["<L1><PA><FA><MQ><WC><FK>2"]);
    assert!(matches!(outcome, Outcome::Shown(shown) if shown.brightness == Percent::new(50)));
    let (setup, _) = configure(&FAMILY, Some(1), "");
    let stored = [1, 37, 38, 100].map(|percent| setup.stored_brightness(Percent::nearest(percent)));
    assert_eq!(stored, [1, 1, 2, 4].map(Some));
}

#[test]
fn the_id_is_restored_only_with_set_id() {
    assert_eq!(sign("").run(Job::RestoreAddress), Outcome::Unsupported);
    let mut sign = dry_run(&FAMILY, Some(26), "set-id = true");
    sign.sign = configure(&FAMILY, Some(1), "").0.simulated();
    assert_eq!(sign.run(Job::Probe), Outcome::Failed(Failure::NoReply));
    assert_eq!(sign.run(Job::RestoreAddress), Outcome::Finished);
    assert_eq!(sign.sent(), ["<ID><1A><E>"]);
    assert_eq!(sign.run(Job::Probe), Outcome::Finished);

    sign.driver.begin(Job::RestoreAddress);
    assert_eq!(sign.driver.expire(&mut Vec::new()), Step::Done(Outcome::Failed(Failure::NoReply)));
}

#[test]
fn a_board_that_is_deaf_while_it_stores_misses_no_frame() {
    for keys in ["lines = 2", "lines = 2\nreplies = false"] {
        let mut sign = sign(keys);
        assert!(sign.sign.set_habit(Habit::DeafAfterAck));
        for text in ["1\na", "2\na", "3\nb"] {
            let shown = sign.show(&lit(text, 50));
            assert_eq!(sign.sign.face().text(), text);
            sign.now += shown.busy_for;
        }
        // These jobs include their last pause, so the next can follow at once.
        for job in [SET_CLOCK, Job::Command(Command::Beep), Job::Command(Command::Erase)] {
            assert!(!matches!(sign.run(job), Outcome::Failed(_)), "{job:?}");
        }
        sign.show(&plain("4"));
        assert_eq!(sign.sign.face().text(), "4");
    }
}

#[test]
fn a_new_count_and_a_probe_do_not_hold_the_line_for_the_pause() {
    for (keys, pause) in [("", 120), ("store-pause = '1s'", 1000), ("store-pause = 'off'", 0)] {
        let mut sign = sign(keys);
        sign.show(&plain("1"));
        let start = sign.now;
        assert_eq!(sign.show(&plain("2")).busy_for, Duration::from_millis(pause));
        assert_eq!(sign.show(&plain("2")).busy_for, Duration::ZERO);
        assert_eq!(sign.run(Job::Probe), Outcome::Finished);
        assert_eq!(sign.now, start);
    }
    assert!(configure(&FAMILY, Some(1), "store-pause = '6s'").1[0].contains("longer than 5 s"));
}

#[test]
fn a_page_that_went_unanswered_is_unknown_afterwards() {
    let mut sign = sign("");
    sign.show(&plain("1"));
    sign.driver.begin(Job::Show { content: &plain("2"), again: false });
    assert_eq!(sign.driver.expire(&mut Vec::new()), Step::Done(Outcome::Failed(Failure::NoReply)));
    sign.show(&plain("1"));
    assert_eq!(packets(&sign), ["<L1><PA><FA><MQ><WC><FK>1"]);
}

#[test]
fn a_nack_is_a_refusal() {
    let mut sign = sign("");
    sign.sign.set_refusing(true);
    let outcome = sign.run(Job::Show { content: &plain("1"), again: false });
    assert_eq!(outcome, Outcome::Failed(Failure::Refused));
    assert_eq!(sign.events, [Event::Reply(Reply::Nack, b"NACK".into())]);
}

#[test]
fn the_probe_earns_a_nack_and_stores_nothing() {
    let mut sign = sign("");
    assert_eq!(sign.run(Job::Probe), Outcome::Finished);
    assert_eq!(sign.events, [Event::Reply(Reply::Ack, b"NACK".into())]);
    assert_eq!(
        (sign.state::<Sim>().wrong_checksums, sign.state::<Sim>().stored),
        (1, Default::default())
    );
}

#[test]
fn a_board_without_replies_is_written_to_and_never_probed() {
    for keys in ["replies = false", "broadcast = true"] {
        let (setup, _) = configure(&FAMILY, Some(1), keys);
        assert_eq!((setup.replies(), setup.can_probe()), (Replies::None, false));
        let mut sign = sign(keys);
        sign.show(&plain("1"));
        assert_eq!(sign.sign.face().text(), "1");
        sign.show(&plain("1"));
        assert!(sign.frames.is_empty());
    }
}

#[test]
fn the_clock_and_erase_frames_are_the_published_ones() {
    let mut one = sign("");
    assert_eq!(one.run(SET_CLOCK), Outcome::Finished);
    assert_eq!(one.sent(), ["<ID01><SC>2407031713050918<E>"]);

    let mut other = dry_run(&FAMILY, Some(171), "");
    other.show(&plain("1"));
    assert_eq!(other.run(Job::Command(Command::Erase)), Outcome::Disturbed(Duration::ZERO));
    assert_eq!(other.sent(), ["<IDAB><D*>6C<E>"]);
    other.show(&plain("1"));
    assert_eq!(other.sign.face().text(), "1");
}

#[test]
fn a_beep_puts_the_bell_into_the_page_and_takes_it_out() {
    let (mut sign, header) = (sign(""), "<L1><PA><FA><MQ><WC><FK>");
    sign.run(Job::Command(Command::Beep));
    assert_eq!(packets(&sign), [format!("{header}<BA> "), format!("{header} ")]);
    sign.show(&plain("1"));
    sign.run(Job::Command(Command::Beep));
    assert_eq!(packets(&sign), [format!("{header}<BA>1"), format!("{header}1")]);
    sign.show(&plain(&"x".repeat(239)));
    sign.run(Job::Command(Command::Beep));
    assert!(packets(&sign)[0].ends_with("<BA> "));
}

#[test]
fn commands_that_the_sign_lacks_send_nothing() {
    let commands = [Command::LampTest, Command::Save, Command::Restart].map(Job::Command);
    for job in commands.into_iter().chain([Job::ReadLight]) {
        assert_eq!(sign("").driver.begin(job), Step::Done(Outcome::Unsupported));
    }
}

#[test]
fn an_echoed_text_is_no_reply() {
    let (mut driver, mut events) = (sign("").driver, Vec::new());
    let step = driver.begin(Job::Show { content: &plain("BACK"), again: false });
    let Step::Send { frame, .. } = step else { panic!("{step:?}") };
    assert_eq!(driver.hear(&frame, &mut events), None);
    assert!(matches!(&events[..], [Event::Advice(advice)] if advice.contains("echo = true")));
    assert!(driver.hear(b"ACK", &mut events).is_some());
}

#[test]
fn joined_and_late_replies_answer_no_later_frame() {
    let (mut driver, mut events) = (sign("").driver, Vec::new());
    let no_reply = Step::Done(Outcome::Failed(Failure::NoReply));
    driver.begin(Job::Show { content: &plain("1"), again: false });
    assert!(matches!(driver.hear(b"ACKACK", &mut events), Some(Step::Send { .. })));
    assert!(matches!(driver.expire(&mut events), Step::Send { frame, .. } if !frame.is_empty()));
    assert_eq!(driver.expire(&mut events), no_reply);
    assert_eq!(driver.hear(b"ACK", &mut events), None);

    driver.begin(SET_CLOCK);
    driver.hear(b"AC", &mut events);
    driver.begin(SET_CLOCK);
    assert_eq!(driver.hear(b"K", &mut events), None);
    assert_eq!(driver.expire(&mut events), Step::Done(Outcome::Failed(Failure::Garbled)));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_reply_is_found_in_any_pieces_after_any_noise(
        noise in prop::collection::vec(any::<u8>().prop_filter("no N", |byte| *byte != b'N'), 0..80),
        refused: bool,
        piece in 1..8usize,
    ) {
        let heard = [&noise[..], if refused { b"NACK" } else { b"ACK" }].concat();
        let mut driver = waiting();
        let steps: Vec<Step> =
            heard.chunks(piece).filter_map(|bytes| driver.hear(bytes, &mut Vec::new())).collect();
        let outcome = if refused { Outcome::Failed(Failure::Refused) } else { Outcome::Finished };
        prop_assert_eq!(steps, [Step::Done(outcome)]);
    }

    #[test]
    fn random_bytes_are_garbled_unless_they_hold_the_word(
        heard in prop::collection::vec(prop_oneof![any::<u8>(), b'A'..=b'N'], 1..300),
    ) {
        let (mut driver, mut events) = (waiting(), Vec::new());
        let step = driver.hear(&heard, &mut events).unwrap_or_else(|| driver.expire(&mut events));
        let garbled = step == Step::Done(Outcome::Failed(Failure::Garbled));
        prop_assert_eq!(garbled, !heard.windows(3).any(|word| word == b"ACK"));
    }
}
