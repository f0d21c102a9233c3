//! What holds for any content and any replies.

use std::time::Duration;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::content::Extra;
use crate::protocols::testing::{noise, seeded};
use crate::protocols::{Command, Event, Job, Outcome, Step, Wait};

const ANSWERS: &[&[u8]] =
    &[b"\x05", b"\x21", b"\x22", b"\0\0\0", b"D", b"DONE", b"ERROR", b"A", b"MCA2X16-RS232C"];

/// How the wire treats each answer.
#[derive(Debug, Clone, Copy)]
struct Wire {
    /// The bytes that arrive together.
    piece: usize,
    stray: Option<u8>,
}

/// Plays a job over `wire`, and calls `look` after every step.
fn play(sign: &mut DryRun, job: Job<'_>, wire: Wire, mut look: impl FnMut(&DryRun)) -> Outcome {
    let mut step = sign.driver.begin(job);
    let mut unheard = std::collections::VecDeque::new();
    loop {
        let (frame, wait) = match step {
            Step::Done(outcome) => return outcome,
            Step::Send { frame, wait } => (frame, wait),
        };
        let mut answer = Vec::new();
        sign.sign.hear(&frame, sign.now, &mut answer);
        sign.now += match wait {
            Wait::Reply { work, .. } => work + Duration::from_millis(1),
            Wait::Silence(silence) => silence,
        };
        sign.sign.tick(sign.now, &mut answer);
        look(sign);
        unheard.extend(wire.stray.filter(|_| !answer.is_empty()).into_iter().chain(answer));
        let mut next = None;
        while next.is_none() && !unheard.is_empty() {
            let piece: Vec<u8> = unheard.drain(..wire.piece.min(unheard.len())).collect();
            next = sign.driver.hear(&piece, &mut sign.events);
        }
        step = next.unwrap_or_else(|| sign.driver.expire(&mut sign.events));
    }
}

fn text() -> impl Strategy<Value = String> {
    prop_oneof![any::<String>(), "[-0-9.,: \n\x1bA-Zé°]{0,16}"]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_texts_yield_well_formed_frames_and_show_as_reported(
        texts in vec(text(), 1..4),
        segments in prop::sample::select(&[14, 16, 17][..]),
    ) {
        let mut sign = sign(&MIXED.replace("= 8", &format!("= 8, segments = {segments}")));
        for text in texts {
            let shown = sign.show(&plain(&text));
            prop_assert_eq!((shown.text, sim(&sign).controller.malformed), (sign.sign.face().text(), 0));
            prop_assert!(sign.frames.iter().all(|frame| !frame[1..].contains(&0x1B)));
            let [digits, characters] = &sim(&sign).controller.lines;
            let mut outside = digits.buffer[4..].iter().chain(&characters.buffer[36..]);
            prop_assert!(outside.all(|byte| *byte == 0));
        }
    }

    #[test]
    fn raw_bytes_arrive_whole_and_never_spell_a_selection(
        bytes in vec(prop::sample::select(&[0x1B, b':', 7, 0][..]), 40),
        at in 25usize..29,
    ) {
        let mut sign = sign(&format!("regions = [{{ kind = 'raw', at = {at}, length = 10 }}]"));
        sign.show(&Content { extras: vec![Extra::LedBuffer(bytes.clone())], ..plain("") });
        prop_assert_eq!(&sim(&sign).controller.lines[0].buffer[at..at + 10], &bytes[at..at + 10]);
        let selects = |frame: &Vec<u8>| frame.windows(3).any(|three| three.starts_with(b"\x1b:"));
        prop_assert!(!sign.frames.iter().filter(|frame| *frame != b"\x1b:\x05").any(selects));
    }

    #[test]
    fn no_step_between_two_numbers_shows_a_third(
        old in -999..9999,
        new in -999..9999,
        cut in 0..3u32,
    ) {
        let [old, new] = [old, new / 10i32.pow(cut)].map(|n: i32| n.to_string());
        let mut sign = sign(DIGITS);
        sign.show(&number(&old));
        let job = Job::Show { content: &number(&new), again: false };
        play(&mut sign, job, Wire { piece: 99, stray: None }, |sign| {
            let face = sign.sign.face().text();
            assert!([&old, &new, "-"].contains(&face.as_str()), "{face} from {old} to {new}");
        });
        prop_assert_eq!(sign.sign.face().text(), new);
    }

    #[test]
    fn answers_may_be_split_joined_or_follow_a_stray_byte_in_either_mode(
        piece in 1usize..50,
        stray in prop::sample::select(&[None, Some(0x00), Some(0xFF)][..]),
        literal: bool,
        address in prop::option::of(1u8..30),
    ) {
        let mut sign = dry_run(&FAMILY, address, MIXED);
        send_directly(&mut sign, &[0x1B, b':', address.unwrap_or(0), 0x1B, b'9', u8::from(literal) << 7]);
        send_directly(&mut sign, b"\x1b<");
        sign.sign.set_light(0);
        let wire = Wire { piece, stray };
        prop_assert_eq!(play(&mut sign, Job::Probe, wire, |_| ()), Outcome::Finished);
        for text in ["-1.5\nLOW AIR", "-1.6\nLOW OIL"] {
            let job = Job::Show { content: &plain(text), again: false };
            let outcome = play(&mut sign, job, wire, |_| ());
            prop_assert!(matches!(outcome, Outcome::Shown(_)), "{outcome:?}");
            prop_assert_eq!(sign.sign.face().text(), text);
        }
        prop_assert_eq!(play(&mut sign, Job::ReadLight, wire, |_| ()), Outcome::Finished);
        prop_assert_eq!(sign.events.last(), Some(&Event::Light { raw: 1023, level: Some(0) }));
        prop_assert!(!sign.events.contains(&Event::Restarted));
    }

    #[test]
    fn random_and_late_answers_end_every_job_and_do_no_lasting_harm(
        heard in noise(ANSWERS),
        piece in 1usize..6,
        kind in 0usize..4,
    ) {
        let mut sign = sign(MIXED);
        sign.show(&plain("1\nA"));
        let content = plain("2\nB");
        let show = Job::Show { content: &content, again: false };
        let job = [show, Job::Probe, Job::ReadLight, Job::Command(Command::Restart)][kind];
        let mut pieces = heard.chunks(piece);
        let mut step = sign.driver.begin(job);
        while matches!(step, Step::Send { .. }) {
            let next = pieces.by_ref().take(3).find_map(|p| sign.driver.hear(p, &mut Vec::new()));
            step = next.unwrap_or_else(|| sign.driver.expire(&mut Vec::new()));
        }
        for late in pieces {
            prop_assert_eq!(sign.driver.hear(late, &mut Vec::new()), None);
        }
        sign.show(&content);
        prop_assert_eq!(sign.sign.face().text(), "2\nB");
    }
}
