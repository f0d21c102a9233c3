//! The simulated marquee against the manual's worked example.

use proptest::prelude::*;

use super::*;
use crate::protocols::face::Motion;
use crate::protocols::testing::{noise, seeded};

const EXAMPLE: &[u8] = b"\x0100A0310\xbe\xe3\xa6\x58\xac\xec\xa7\xdeABCDEFG \x02\xba";
const ACKED: &[u8] = b"\x0100A\x02\x42";
const FINISHED: &[u8] = b"\x0100D\x02\x47";
const ABORTED: &[u8] = b"\x0100B\x02\x41";
const FAILED: &[u8] = b"\x0100F\x02\x45";

fn hear(sign: &mut Sim, bytes: &[u8], now: Instant) -> Vec<u8> {
    let mut reply = Vec::new();
    sign.hear(bytes, now, &mut reply);
    reply
}

fn framed(body: &[u8]) -> Vec<u8> {
    let frame = [b"\x0100", body, b"\x02"].concat();
    [&frame[..], &[check(&frame)]].concat()
}

#[test]
fn the_example_is_acknowledged_played_once_and_reported_done() {
    let (mut sign, now) = (Sim::new(0, false), Instant::now());
    assert_eq!(hear(&mut sign, EXAMPLE, now), ACKED);
    assert_eq!(sign.face().text(), "整合科技ABCDEFG");
    let Playing { text, end, .. } = sign.playing.clone().unwrap();
    assert_eq!((text.entry, text.stay_seconds, text.blink), (Motion::Left, 3, true));
    assert!(end > now + Duration::from_secs(3));
    let mut reply = Vec::new();
    sign.tick(sign.deadline().unwrap(), &mut reply);
    assert_eq!((&reply[..], sign.face().text().as_str(), sign.deadline()), (FINISHED, "", None));
}

#[test]
fn replacing_or_deleting_a_playing_text_aborts_it_first() {
    let (mut sign, now) = (Sim::new(0, false), Instant::now());
    hear(&mut sign, EXAMPLE, now);
    assert_eq!(hear(&mut sign, EXAMPLE, now), [ABORTED, ACKED].concat());
    assert_eq!(hear(&mut sign, &framed(b"D1000"), now), [ABORTED, ACKED].concat());
    assert_eq!((sign.face().text().as_str(), sign.started), ("", 2));
    hear(&mut sign, EXAMPLE, now);
    sign.power_up(now, &mut Vec::new());
    assert_eq!(hear(&mut sign, &framed(b"D1000"), now), ACKED);
}

#[test]
fn hex_text_is_read_as_the_field_table_spells_it() {
    let mut sign = Sim::new(0, true);
    hear(&mut sign, &framed(b"D0F00A578A55F31323341"), Instant::now());
    assert_eq!(sign.face().text(), "台北123A");
}

#[test]
fn a_check_may_equal_the_start_or_end_byte() {
    for (body, sum) in [(b"D0100G", START), (b"D0100D", END)] {
        let frame = framed(body);
        assert_eq!(frame.last(), Some(&sum));
        assert_eq!(hear(&mut Sim::new(0, false), &frame, Instant::now()), ACKED);
    }
}

#[test]
fn half_characters_extensions_and_refused_texts_fail() {
    let (mut sign, now) = (Sim::new(0, false), Instant::now());
    for body in [&b"D0100\xbe"[..], b"D0100\x88\x40", b"E0100x"] {
        assert_eq!(hear(&mut sign, &framed(body), now), [ACKED, FAILED].concat());
    }
    sign.set_refusing(true);
    assert_eq!(hear(&mut sign, EXAMPLE, now), [ACKED, FAILED].concat());
    assert_eq!((sign.playing, sign.malformed), (None, 3));
}

#[test]
fn other_addresses_wrong_checks_echoes_and_overlong_frames_get_no_answer() {
    let (mut sign, now) = (Sim::new(0, false), Instant::now());
    assert_eq!(hear(&mut Sim::new(1, false), EXAMPLE, now), b"");
    let frames = [b"\x0100D0100x\x02\x00", ACKED, &framed(&[b'0'; LONGEST_FRAME])].concat();
    assert_eq!((hear(&mut sign, &frames, now), sign.malformed), (Vec::new(), 2));
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn a_request_in_pieces_is_understood_after_any_noise(
        noise in noise(&[EXAMPLE, ACKED, b"\x01\x02\x03"]),
        size in 1..20usize,
    ) {
        let (mut sign, now) = (Sim::new(0, false), Instant::now());
        hear(&mut sign, &noise, now);
        // A frame that lacks only its check takes the next byte for it.
        hear(&mut sign, b" ", now);
        let reply: Vec<u8> = EXAMPLE.chunks(size).flat_map(|it| hear(&mut sign, it, now)).collect();
        prop_assert!(reply.ends_with(ACKED));
        prop_assert_eq!(sign.face().text(), "整合科技ABCDEFG");
    }
}
