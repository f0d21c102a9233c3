//! The ASCII framing, and its framer for unit 1.

use super::*;
use crate::modbus::bus::{AsciiFramer, BusEvent, Framer, SILENCE};
use crate::modbus_codec::{Frame, ascii};

const GOOD: &[u8] = b":01060014007B6A\r\n";

fn good() -> BusEvent {
    BusEvent::Request(Frame { unit: 1, pdu: hex("06 0014 007B") })
}

fn framer() -> impl Framer {
    AsciiFramer::new(SILENCE, |unit| unit == 1)
}

fn events(framer: &mut impl Framer, bytes: &[u8]) -> Vec<BusEvent> {
    framer.receive(bytes);
    std::iter::from_fn(|| framer.next_event()).collect()
}

#[test]
fn frames_are_those_of_the_delta_dvps_manual() {
    for (characters, pdu) in
        [(":010310000002EA\r\n", "03 1000 0002"), (":01030400010002F5\r\n", "03 04 0001 0002")]
    {
        let frame = Frame { unit: 1, pdu: hex(pdu) };
        assert_eq!(ascii::encode(&frame), characters.as_bytes());
        assert_eq!(events(&mut framer(), characters.as_bytes()), [BusEvent::Request(frame)]);
    }
}

#[test]
fn a_frame_may_be_split_anywhere_and_have_small_digits_or_stray_bytes() {
    for at in 0..GOOD.len() {
        let mut framer = framer();
        assert_eq!(events(&mut framer, &GOOD[..at]), []);
        assert_eq!(events(&mut framer, &GOOD[at..]), [good()]);
    }
    assert_eq!(events(&mut framer(), b"\0\x7F:01060014007b6a\r\n\xFF"), [good()]);
}

#[test]
fn a_colon_starts_a_frame_in_the_middle_of_another() {
    for at in 1..GOOD.len() {
        let seen = events(&mut framer(), &[&GOOD[..at], GOOD].concat());
        assert_eq!(seen, [BusEvent::Damage(GOOD[..at].to_vec()), good()]);
    }
}

#[test]
fn no_damaged_frame_is_a_request() {
    let flipped = |bit: usize| {
        let mut frame = GOOD.to_vec();
        frame[bit / 8] ^= 1 << (bit % 8);
        frame
    };
    let mut damaged: Vec<Vec<u8>> = (0..GOOD.len() * 8).map(flipped).collect();
    damaged.retain(|frame| !frame.eq_ignore_ascii_case(GOOD));
    let others = [":\r\n", ":00\r\n", ":01FF\r\n", ":01060014007B6A\n", ":+1060014007B6A\r\n"];
    damaged.extend(others.map(Vec::from));
    damaged.push([b":", &[b'0'; 5000][..], b"\r\n"].concat());
    for frame in damaged {
        let mut seen = events(&mut framer(), &[&frame, GOOD].concat());
        assert_eq!(seen.pop(), Some(good()));
        assert!(!seen.is_empty() && seen.iter().all(|it| matches!(it, BusEvent::Damage(_))));
    }
}

#[test]
fn a_frame_may_pause_for_a_second_and_no_longer() {
    let mut framer = framer();
    framer.receive(&GOOD[..9]);
    assert_eq!(framer.silence_timeout(), Some(Duration::from_secs(1) + SILENCE));
    framer.silence();
    assert_eq!(events(&mut framer, &GOOD[9..]), [BusEvent::Damage(GOOD[..9].to_vec())]);
}
