//! Each habit and each count of stored writes, through the public line and with raw frames.

use std::time::{Duration, Instant};

use super::{Condition, SimulatedLine};
use crate::protocols::Habit;

const HELLO: &[u8] = b"<ID01><L1><PA><FE><MQ><WC><FE>Hello26<E>";
const HALF_BRIGHT: &[u8] = b"<ID01><BC>03<E>";
const BEGIN_UPDATE: &[u8] = b"<ID01><BE>05<E>";
const END_UPDATE: &[u8] = b"<ID01><BF>06<E>";

/// A line with the signs `s1`, `s2` and `s3` at those addresses, on virtual time.
struct Bench {
    line: SimulatedLine,
    now: Instant,
}

impl Bench {
    /// Every sign has `keys`, and `s1` has the habits.
    fn new(protocol: &str, keys: &str, habits: &[Habit]) -> Self {
        let mut map = format!(
            "modbus.tcp.listen = '127.0.0.1:0'\n\
             line.hall = {{ port = '/dev/ttyUSB0', protocol = '{protocol}' }}\n"
        );
        for n in 1..=3 {
            map += &format!("[sign.s{n}]\nline = 'hall'\naddress = {n}\nunit = {n}\n{keys}\n");
        }
        let mut line = SimulatedLine::from_map(&map, "hall").unwrap();
        for &habit in habits {
            assert!(line.set_habit("s1", habit));
        }
        Self { line, now: Instant::now() }
    }

    /// An MCA2X16, selected, with twelve characters from address 20 and their buffer stored.
    fn characters(habits: &[Habit]) -> Self {
        let keys = "regions = [{ kind = 'characters', at = 20, length = 12 }]";
        let mut bench = Self::new("mca2x16", keys, habits);
        assert_eq!(bench.send(b"\x1b:\x01\x1bA\x22\x01\x1b:\x01"), [1, 20, 59, 1, 1]);
        bench
    }

    fn send(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.line.hear(bytes, self.now);
        self.line.replies(self.now)
    }

    fn wait(&mut self, ms: u64) -> Vec<u8> {
        self.now += Duration::from_millis(ms);
        self.line.replies(self.now)
    }

    fn cut_power(&mut self) {
        self.line.set_condition("s1", Condition::PoweredOff, self.now);
        self.line.set_condition("s1", Condition::Healthy, self.now);
    }

    fn shows(&self) -> String {
        self.line.shows("s1").unwrap()
    }

    /// The writes of settings, and those of content.
    fn stored(&self) -> (u64, u64) {
        let stored = self.line.stored_writes("s1").unwrap();
        (stored.settings, stored.content)
    }
}

fn xor(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}

fn am03127(data: &str) -> Vec<u8> {
    format!("<ID01>{data}{:02X}<E>", xor(data.as_bytes())).into_bytes()
}

fn big5(address: u8, body: &str) -> Vec<u8> {
    let mut frame = format!("\x01{address:02}{body}\x02").into_bytes();
    frame.push(xor(&frame));
    frame
}

fn m500n(groups: &[u8]) -> Vec<u8> {
    [b"\0\xff\xff\0\x0b\x01\xff", groups, b"\0"].concat()
}

#[test]
fn a_habit_needs_a_known_sign_of_a_family_that_can_have_it() {
    let mut bench = Bench::new("gbox", "", &[]);
    assert!(!bench.line.set_habit("s1", Habit::ForgetsId));
    assert!(!bench.line.set_habit("s9", Habit::DropsFirstFrame));
    assert_eq!(bench.line.stored_writes("s9"), None);
}

#[test]
fn every_family_can_drop_its_first_frame_and_the_first_after_a_rest() {
    type Frame = fn(u8) -> Vec<u8>;
    let families: [(&str, Frame); 4] = [
        ("am03127", |n| am03127(&format!("<L1><PA><FA><MA><WA><FK>{n}"))),
        ("big5", |n| big5(1, &format!("D0F00{n}"))),
        ("gbox", |n| format!("[01T1A0F1F0{n}XX]").into_bytes()),
        ("m500n", |n| m500n(&[1, b'0', b'1', b'0' + n, 0xFF, 0xFF])),
    ];
    for (protocol, frame) in families {
        let mut bench = Bench::new(protocol, "", &[Habit::DropsFirstFrame]);
        for (n, rest_ms, is_taken) in [(1, 0, false), (2, 59_999, true), (3, 60_000, false)] {
            bench.wait(rest_ms);
            bench.send(&frame(n));
            assert_eq!(bench.shows() == n.to_string(), is_taken, "{protocol}, frame {n}");
        }
    }
    let mut bench = Bench::new("mca2x16", "digits = 4", &[Habit::DropsFirstFrame]);
    assert_eq!(bench.send(b"\x1b:\x01\x1b0"), b"");
    assert_eq!(bench.send(b"\x1b:\x01\x1b0"), b"\x01t");
}

#[test]
fn a_sign_can_be_deaf_for_100_ms_after_its_ack() {
    let delete = big5(1, "D1000");
    for (protocol, frame, ack) in
        [("am03127", HELLO, b"ACK".to_vec()), ("big5", &delete[..], big5(1, "A"))]
    {
        let mut bench = Bench::new(protocol, "", &[Habit::DeafAfterAck]);
        assert_eq!(bench.send(&frame.repeat(2)), ack);
        bench.wait(99);
        assert_eq!(bench.send(frame), b"");
        bench.wait(1);
        assert_eq!(bench.send(frame), ack);
    }
}

#[test]
fn an_am03127_can_forget_its_id_at_a_power_cut() {
    let mut bench = Bench::new("am03127", "", &[Habit::ForgetsId]);
    for other in ["s2", "s3"] {
        bench.line.set_condition(other, Condition::Unplugged, bench.now);
    }
    assert_eq!(bench.send(HELLO), b"ACK");
    bench.cut_power();
    assert_eq!(bench.send(HELLO), b"");
    assert_eq!(bench.send(b"<ID><01><E>"), b"01");
    assert_eq!(bench.send(HELLO), b"ACK");
}

#[test]
fn an_am03127_can_ignore_its_run_page() {
    let mut bench = Bench::new("am03127", "", &[Habit::IgnoresRunPage]);
    assert_eq!(bench.send(&[HELLO, &am03127("<RPB>")].concat()), b"ACKACK");
    assert_eq!(bench.shows(), "Hello");
}

#[test]
fn an_am03127_can_be_dark_until_an_update_ends_or_ignore_the_marks() {
    let mut bench = Bench::new("am03127", "", &[Habit::DarkUntilUpdateEnds]);
    for (frame, text) in [(HELLO, ""), (END_UPDATE, "Hello"), (BEGIN_UPDATE, "")] {
        assert_eq!(bench.send(frame), b"ACK");
        assert_eq!(bench.shows(), text);
    }
    let mut plain = Bench::new("am03127", "", &[]);
    assert_eq!(plain.send(&[BEGIN_UPDATE, HELLO].concat()), b"ACKACK");
    assert_eq!(plain.shows(), "Hello");
    let mut silent = Bench::new("am03127", "", &[Habit::IgnoresUpdateMarks]);
    assert_eq!(silent.send(&[BEGIN_UPDATE, END_UPDATE].concat()), b"");
}

#[test]
fn an_am03127_can_need_the_lower_half_of_its_large_font() {
    let mut bench = Bench::new("am03127", "lines = 2", &[Habit::NeedsLowerHalf]);
    bench.send(&am03127("<L1><PA><FA><MA><WA><FK><AD>12"));
    assert_eq!(bench.shows(), "▀▀");
    bench.send(&am03127("<L2><PA><FA><MA><WA><FK><AE>12"));
    assert_eq!(bench.shows(), "12");
    bench.send(&am03127("<L1><PA><FA><MA><WA><FK><AD>13"));
    assert_eq!(bench.shows(), "▀▀\n12");
}

#[test]
fn a_big5_can_abort_unasked() {
    let mut bench = Bench::new("big5", "", &[Habit::AbortsUnasked]);
    bench.send(&big5(1, "D0F00OK"));
    assert_eq!((bench.wait(1999), bench.shows()), (Vec::new(), "OK".to_owned()));
    assert_eq!(bench.wait(1), b"\x01\x30\x31\x42\x02\x40");
    assert_eq!((bench.shows(), bench.line.deadline()), (String::new(), None));
}

#[test]
fn a_big5_can_fail_20_ms_after_its_ack() {
    let mut bench = Bench::new("big5", "", &[Habit::FailsAfterAck]);
    assert_eq!(bench.send(&big5(1, "D0F00OK")), big5(1, "A"));
    assert_eq!((bench.wait(19), bench.shows()), (Vec::new(), String::new()));
    assert_eq!(bench.wait(1), big5(1, "F"));
}

#[test]
fn slots_of_one_big5_display_abort_each_other_and_no_other_sign() {
    let mut bench = Bench::new("big5", "", &[Habit::SharesDisplay]);
    assert!(bench.line.set_habit("s2", Habit::SharesDisplay));
    bench.send(&big5(1, "D0F00ONE"));
    assert_eq!(bench.send(&big5(3, "D0F00THREE")), big5(3, "A"));
    assert_eq!(bench.send(&big5(2, "D0F00TWO")), [big5(1, "B"), big5(2, "A")].concat());
    let faces = ["s1", "s2", "s3"].map(|sign| bench.line.shows(sign).unwrap());
    assert_eq!(faces, ["", "TWO", "THREE"]);
}

#[test]
fn a_big5_can_need_an_even_length() {
    let mut bench = Bench::new("big5", "", &[Habit::NeedsEvenLength]);
    assert_eq!(bench.send(&big5(1, "D0F00123")), [big5(1, "A"), big5(1, "F")].concat());
    assert_eq!(bench.send(&big5(1, "D0F00123 ")), big5(1, "A"));
    assert_eq!(bench.shows(), "123");
}

#[test]
fn an_m500n_can_take_its_weekday_in_binary_only() {
    let mut bench = Bench::new("m500n", "", &[Habit::BinaryWeekday]);
    bench.send(&m500n(b"\x0101\xef\x80\xff\xff\x085\x00980313173000\xff"));
    assert_eq!(bench.shows(), "00:00");
    bench.send(&m500n(b"\x08\x05\x00980313173000\xff"));
    assert_eq!(bench.shows(), "17:30");
}

#[test]
fn an_mca2x16_can_keep_a_characters_bytes_ten_apart() {
    // A dash lights bits 6 and 7 of its first byte, and a point bit 7 of its second.
    let cases = [(&[][..], [22, 23, 40]), (&[Habit::SplitsCharacterBytes][..], [21, 31, 40])];
    for (habits, addresses) in cases {
        let mut bench = Bench::characters(habits);
        bench.send(b" -.        -");
        bench.wait(51);
        assert_eq!(addresses.map(|at| bench.send(&[0x1B, b'5', at])[0]), [0xC0, 0x80, 0xC0]);
        assert_eq!(bench.shows(), "-.        -");
    }
}

#[test]
fn an_mca2x16_can_count_its_character_pointer_from_the_start_address() {
    assert_eq!(Bench::characters(&[]).send(b"\x1bB\x00\x1bB\x14"), b"\x00W");
    let mut bench = Bench::characters(&[Habit::AbsoluteCharacterPointer]);
    assert_eq!(bench.send(b"\x1bB\x00\x1bB\x28\x1bB\x14OK"), b"WW\x14");
    bench.wait(51);
    bench.send(b"\x1bB");
    assert_eq!((bench.wait(51), bench.shows()), (vec![22], "OK".to_owned()));
}

#[test]
fn an_mca2x16_can_answer_ff_for_no_character_buffer() {
    let mut bench = Bench::new("mca2x16", "digits = 6", &[Habit::AnswersFfWithoutCharacters]);
    bench.send(b"\x1b:\x01\x1bA");
    assert_eq!(bench.wait(51), [0xFF; 3]);
}

#[test]
fn an_mca2x16_can_read_back_inverted() {
    let mut bench = Bench::new("mca2x16", "digits = 6", &[Habit::ReadsBackInverted]);
    assert_eq!(bench.send(b"\x1b:\x01\x1b3\x00\x06\x1b6\x00\x02"), [1, 0x06, 0xF9, 0xFF]);
    assert_eq!(bench.shows(), "1");
}

#[test]
fn an_mca2x16_on_rs232_answers_the_test_and_no_selection() {
    let mut bench = Bench::new("mca2x16", "digits = 6", &[Habit::OnRs232]);
    assert_eq!(bench.send(b"\x1b:\x01\x1b0"), b"t");
    bench.cut_power();
    assert_eq!(bench.wait(0), b"MCA2X16-RS232C");
}

#[test]
fn a_weak_sensor_reads_451_in_the_sun() {
    let mut bench = Bench::new("mca2x16", "digits = 6", &[Habit::WeakLightSensor]);
    for (level, reading) in [(100, [0x04, 0x51]), (0, [0x10, 0x23])] {
        bench.line.set_light(level);
        bench.send(b"\x1b:\x01\x1b;");
        assert_eq!(bench.wait(270), reading);
    }
}

#[test]
fn stored_writes_are_counted_as_settings_or_content_even_if_nothing_changes() {
    let mut bench = Bench::new("am03127", "", &[]);
    bench.send(&[HELLO, HELLO, &am03127("<RPA>"), HALF_BRIGHT, END_UPDATE].concat());
    assert_eq!(bench.stored(), (1, 3));

    let mut bench = Bench::new("gbox", "", &[]);
    bench.send(b"[01ZH9XX][01ZH9XX][01T1A0F1F0LiveXX][01U1A0F1F0SavedXX]");
    assert_eq!(bench.stored(), (2, 1));

    let mut bench = Bench::new("m500n", "", &[]);
    bench.send(&m500n(b"\x0101A\xff\xff\x0102B\xff\xff\x05\x01\xff"));
    assert_eq!(bench.stored(), (1, 2));

    let mut bench = Bench::characters(&[]);
    bench.send(b"\x1b1\x20\x1b<TEXT");
    assert_eq!(bench.stored(), (2, 0));

    let mut bench = Bench::new("big5", "", &[]);
    bench.send(&big5(1, "D0F00OK"));
    assert_eq!(bench.stored(), (0, 0));
}
