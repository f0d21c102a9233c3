//! What is sent when, and what replies mean.

use super::*;

const ENDED: Event = Event::Ended { repeat: true };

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
        assert!(script.is_shown_after(ACK));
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

    /// Whether the job succeeds on these bytes, and on the silence that it then waits for.
    fn is_shown_after(&mut self, bytes: &[u8]) -> bool {
        match self.hear(bytes) {
            Some(Step::Send { frame, .. }) if frame.is_empty() => is_shown(self.expire()),
            step => is_shown(step),
        }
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
        assert!(script.is_shown_after(&replies.concat()));
        assert!(!script.events.contains(&ENDED) && !script.sends("2"));
        script.hear(ABORT);
        assert_eq!(script.events, [reply(Reply::Abort, ABORT), ENDED]);
    }
}

#[test]
fn a_text_from_before_the_start_costs_at_most_one_resend() {
    let mut script = Script::waiting("");
    assert!(script.is_shown_after(&[ACK, ABORT].concat()));
    assert!(!script.sends("1"));

    let mut script = Script::playing("");
    script.hear(ABORT);
    assert!(script.sends("1"));
    assert!(script.is_shown_after(&[ACK, ABORT].concat()));
    assert!(!script.sends("1"));
}

#[test]
fn the_abort_of_a_text_from_before_the_start_hides_no_fail() {
    let mut script = Script::waiting("");
    script.hear(&[ACK, ABORT].concat());
    assert_eq!(script.hear(FAIL), failed(Failure::Refused));

    let mut script = Script::playing("");
    script.hear(&[ABORT, FAIL].concat());
    assert_eq!(script.events.last(), Some(&Event::Rejected));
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
        assert!(match end {
            Some(end) => script.is_shown_after(end),
            None => is_shown(script.expire()),
        });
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
    assert!(script.is_shown_after(&[ABORT, ACK].concat()));
}

#[test]
fn a_done_is_heard_across_the_start_of_a_job() {
    let mut script = Script::playing("");
    script.hear(&DONE[..2]);
    assert!(!script.sends("1"));
    script.hear(&DONE[2..]);
    assert!(script.events.contains(&ENDED));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn replies_are_found_in_any_pieces_after_any_noise(
        stray in prop::collection::vec(prop_oneof![any::<u8>(), 1..3u8], 0..80),
        piece in 1..20usize,
    ) {
        let heard = [[&stray, OTHERS_DONE, ACK].concat(), [&stray, OTHERS_ACK, DONE].concat()];
        let (mut driver, mut events) = (Script::waiting("").driver, Vec::new());
        let steps = heard[0].chunks(piece).filter_map(|bytes| driver.hear(bytes, &mut events));
        prop_assert_eq!(steps.count(), 1);
        prop_assert!(is_shown(Some(driver.expire(&mut events))));
        let steps = heard[1].chunks(piece).filter_map(|bytes| driver.hear(bytes, &mut events));
        prop_assert_eq!(steps.count(), 0);
        prop_assert_eq!(events, [reply(Reply::Ack, ACK), reply(Reply::Done, DONE), ENDED]);
    }

    #[test]
    fn damaged_replies_confirm_only_with_a_whole_ack(heard in noise(&[ACK, DONE, ABORT, OTHERS_ACK])) {
        let has_ack = heard.windows(ACK.len()).any(|frame| frame == ACK);
        prop_assert_eq!(Script::waiting("").is_shown_after(&heard), has_ack);
    }
}
