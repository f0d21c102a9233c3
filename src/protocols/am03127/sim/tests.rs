//! The simulated sign against the manual's frames and those of other drivers.

use std::time::Duration;

use proptest::prelude::*;

use super::*;
use crate::protocols::face::{GREEN, Motion};
use crate::protocols::testing::{noise, seeded};

const HELLO: &[u8] = b"<ID01><L1><PA><FE><MQ><WC><FE>Hello26<E>";
const PAGE_B: &[u8] = b"<ID01><L1><PB><FA><MB><WF><FK><CE><AB>OK <KT>47<E>";
const SCHEDULE: &[u8] = b"<ID01><TB>00000008000000001730CD1E<E>";
const CLOCK: &[u8] = b"<ID01><SC>2407031713050918<E>";
const HALF_BRIGHT: &[u8] = b"<ID01><BC>03<E>";

fn sign() -> Sim {
    Sim::new(1, 80, 1, true)
}

fn hear(sign: &mut Sim, bytes: &[u8]) -> String {
    let mut reply = Vec::new();
    sign.hear(bytes, Instant::now(), &mut reply);
    String::from_utf8(reply).unwrap()
}

fn send(sign: &mut Sim, data: impl AsRef<[u8]>) -> String {
    let sum = format!("{:02X}<E>", data.as_ref().iter().fold(0, |sum, byte| sum ^ byte));
    hear(sign, &[b"<ID01>", data.as_ref(), sum.as_bytes()].concat())
}

fn page(sign: &mut Sim, page: char, message: &str) -> String {
    send(sign, format!("<L1><P{page}><FA><MA><WA><FK>{message}"))
}

#[test]
fn a_page_shows_with_its_styles_and_the_time() {
    let mut sign = sign();
    assert_eq!(hear(&mut sign, &[HELLO, PAGE_B, CLOCK].concat()), "ACKACKACK");
    assert_eq!(sign.face().text(), "Hello");
    assert_eq!(sign.screen('A').unwrap().motion, Motion::Left);
    assert_eq!(send(&mut sign, "<RPB>"), "ACK");
    assert_eq!(sign.face().text(), "OK 13:05");
    let screen = sign.screen('B').unwrap();
    let run = &screen.rows[0][0];
    assert_eq!((screen.blink, screen.stay_ms, run.colour, run.advance), (true, 5000, GREEN, 7));
    assert_eq!(sign.clock.weekday(), Some(0));
}

#[test]
fn only_its_own_id_is_answered() {
    let mut sign = sign();
    assert_eq!(hear(&mut sign, b"<ID00><L1><PA><FE><MA><WC><FE>welcome0E<E>"), "");
    assert_eq!(hear(&mut sign, b"<IDAB><D*>6C<E>"), "");
    assert_eq!(sign.face().text(), "welcome");
    assert_eq!(hear(&mut sign, b"<ID><AB><E><IDAB><D*>6C<E>"), "ABACK");
    assert_eq!(sign.face().text(), "");
    assert_eq!(hear(&mut Sim::new(1, 80, 1, false), HELLO), "");
}

#[test]
fn wrong_checksums_and_refused_pages_get_a_nack_and_store_nothing() {
    let mut sign = sign();
    assert_eq!(hear(&mut sign, b"<ID01><BC>04<E>"), "NACK");
    sign.set_refusing(true);
    assert_eq!(hear(&mut sign, HELLO), "NACK");
    assert_eq!((sign.wrong_checksums, sign.face().text()), (1, String::new()));
    assert_eq!(sign.stored, StoredWrites::default());
}

#[test]
fn unrecognised_data_gets_no_answer() {
    let mut sign = sign();
    assert_eq!(page(&mut sign, 'A', &"x".repeat(239)), "ACK");
    assert_eq!(page(&mut sign, 'A', &"x".repeat(240)), "");
    assert_eq!(page(&mut sign, 'A', "a < b"), "");
    assert_eq!(send(&mut sign, "<L1><PA><FO><MA><WA><FK>x"), "");
    assert_eq!(sign.malformed, 3);
}

#[test]
fn a_schedule_overrides_the_run_page_while_it_is_active() {
    let mut sign = sign();
    hear(&mut sign, &[HELLO, SCHEDULE, CLOCK, HALF_BRIGHT].concat());
    page(&mut sign, 'C', "<KD>");
    sign.power_up(Instant::now(), &mut Vec::new());
    assert_eq!((sign.face().text().as_str(), sign.face().brightness), ("17/03/24", 50));
    sign.tick(sign.deadline().unwrap() + Duration::from_secs(5 * 3600), &mut Vec::new());
    assert_eq!(sign.face().text(), "Hello");
    send(&mut sign, "<DTB>");
    send(&mut sign, "<TA>00010100009912312359C");
    assert_eq!(sign.playing(), "C");
    send(&mut sign, "<DTA>");
    send(&mut sign, "<DL1PA>");
    assert_eq!((sign.playing().as_str(), sign.face().text().as_str()), ("A", ""));
}

#[test]
fn dots_may_spell_tags_and_glyphs_replace_characters() {
    let mut sign = sign();
    assert_eq!(send(&mut sign, format!("<GA1>{}", "<E><ID01".repeat(8))), "ACK");
    assert_eq!(send(&mut sign, "<FA00><E><ID01"), "ACK");
    page(&mut sign, 'A', "<GA1><U40><U00><U24><U3A><U3F><U57><U7F><UBC><UBE>");
    assert_eq!(sign.face().text(), "▦▒€?°¿Žÿ<>");
    send(&mut sign, "<DU>");
    assert!(sign.face().text().starts_with("▦À"));
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn a_frame_in_pieces_is_understood_after_any_noise(
        noise in noise(&[HELLO, PAGE_B, SCHEDULE, CLOCK, b"<ID01><GA1>", b"<ID01><FA00>"]),
        size in 1..20usize,
    ) {
        let mut sign = sign();
        hear(&mut sign, &noise);
        sign.face();
        // Enough to outlast the dots of a graphic that was cut short.
        hear(&mut sign, &[b' '; 64]);
        let reply: String = HELLO.chunks(size).map(|piece| hear(&mut sign, piece)).collect();
        prop_assert_eq!(reply, "ACK");
        prop_assert_eq!(&sign.pages[&('A', 1)].message, "Hello");
    }
}
