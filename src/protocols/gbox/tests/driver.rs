//! What is sent when, and what replies mean.

use super::*;

fn lit(text: &str, percent: u16) -> Content {
    Content { brightness: Percent::new(percent), ..styled(text, "") }
}

#[test]
fn only_what_differs_is_sent_unless_asked_again() {
    let mut board = board("");
    assert_eq!(board.show(&lit("1", 1)).brightness, Percent::new(1));
    assert_eq!(printed(&board), ["[01T1A0F1F01XX]", "[01ZH1XX]"]);
    board.show(&lit("1", 2));
    assert!(board.frames.is_empty());
    board.show(&lit("2", 2));
    assert_eq!(printed(&board), ["[01T1A0F1F02XX]"]);
    assert_eq!(board.show(&lit("2", 100)).brightness, Some(Percent::FULL));
    assert_eq!(printed(&board), ["[01ZH9XX]"]);
    board.run(Job::Show { content: &lit("2", 100), again: true });
    assert_eq!(board.frames.len(), 2);
    board.driver.forget();
    board.show(&lit("2", 100));
    assert_eq!(board.frames.len(), 2);
    board.show(&Content::default());
    assert_eq!((board.frames.len(), board.sign.face().text()), (1, String::new()));
}

#[test]
fn a_job_that_was_dropped_leaves_the_text_unknown() {
    let mut board = board("");
    board.show(&styled("1", ""));
    board.driver.begin(Job::Show { content: &styled("2", ""), again: false });
    board.show(&styled("1", ""));
    assert_eq!(board.frames.len(), 1);
}

#[test]
fn only_a_saved_text_outlasts_a_power_cut() {
    let mut board = board("");
    assert_eq!(board.run(Job::Command(Command::Save)), Outcome::Unsupported);
    board.show(&styled("Welcome To G-Box", "align=top-centre"));
    assert_eq!(board.run(Job::Command(Command::Save)), Outcome::Finished);
    assert_eq!(printed(&board), ["[01U1A0F1F8Welcome To G-BoxXX]"]);
    board.show(&styled("123", ""));
    board.sign.power_up(board.now, &mut Vec::new());
    assert_eq!(board.sign.face().text(), "Welcome To G-Box");
}

#[test]
fn jobs_that_the_board_lacks_send_nothing() {
    let commands = [Command::LampTest, Command::Beep, Command::Erase, Command::Restart];
    for job in commands.map(Job::Command).into_iter().chain([Job::Probe, Job::ReadLight]) {
        assert_eq!(board("").driver.begin(job), Step::Done(Outcome::Unsupported));
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_reply_is_passed_on_and_changes_nothing(
        heard in prop::collection::vec(any::<u8>(), 1..80),
    ) {
        let (mut driver, mut events) = (board("").driver, Vec::new());
        driver.begin(Job::Show { content: &styled("1", ""), again: false });
        prop_assert_eq!(driver.hear(&heard, &mut events), None);
        prop_assert!(matches!(driver.expire(&mut events), Step::Done(Outcome::Shown(_))));
        prop_assert_eq!(events, [Event::Stray(heard)]);
    }
}

#[test]
fn content_without_a_brightness_leaves_the_stored_one_alone() {
    let mut board = board("");
    board.show(&lit("1", 100));
    let outcome = board.run(Job::Show { content: &styled("1", ""), again: true });
    assert_eq!(printed(&board), ["[01T1A0F1F01XX]"]);
    assert!(matches!(outcome, Outcome::Shown(shown) if shown.brightness == Some(Percent::FULL)));
    let (setup, _) = configure(&FAMILY, Some(1), "");
    let stored = [1, 2, 100].map(|percent| setup.stored_brightness(Percent::nearest(percent)));
    assert_eq!(stored, [Some(1), Some(1), Some(9)]);
}
