//! The simulated controller against the manual's examples and timing rules.

use proptest::prelude::*;

use super::*;
use crate::protocols::face::Panel;
use crate::protocols::testing::{noise, seeded};

struct Bench {
    sim: Sim,
    now: Instant,
}

impl Bench {
    fn new(address: Option<u8>) -> Self {
        let wiring = vec![
            Wired { line: 1, at: 0, length: 4, kind: Kind::Digits, reverse: false },
            Wired { line: 1, at: 20, length: 10, kind: Kind::Characters, reverse: false },
            Wired { line: 2, at: 159, length: 10, kind: Kind::Leds, reverse: false },
        ];
        Self { sim: Sim::new(address, wiring, true), now: Instant::now() }
    }

    /// Sends bytes, and returns what is answered within `ms`.
    fn within(&mut self, ms: u64, bytes: &[u8]) -> Vec<u8> {
        let mut reply = Vec::new();
        self.sim.hear(bytes, self.now, &mut reply);
        self.now += Duration::from_millis(ms);
        self.sim.tick(self.now, &mut reply);
        reply
    }

    fn send(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.within(51, bytes)
    }

    fn text(&self) -> String {
        self.sim.face().text()
    }
}

#[test]
fn the_manuals_digit_strings_show_as_it_draws_them() {
    let mut bench = Bench::new(None);
    assert_eq!(bench.send(&[0x00, 0x02, 0x10, 0x03, 0x08]), b"");
    assert_eq!(bench.text(), "02.38");
    assert_eq!(bench.send(b"\x1b@\x00\x00\x02\x11\x08"), [0]);
    assert_eq!(bench.text(), "02 8");
    assert_eq!(bench.send(b"\x1b3\x00\x40\x1b6\x00\x02"), [0x40, 0x40, 0x5B]);
    assert_eq!(bench.text(), "-2 8");
    bench.send(b"\x1b9\x05\x1b@\x03\x01\x02\x10\x03\x04");
    assert_eq!(bench.text(), "432.1");
}

#[test]
fn strings_and_blocks_end_only_after_more_than_50_ms() {
    let mut bench = Bench::new(None);
    bench.within(50, &[1]);
    assert_eq!(bench.send(b"\x1b0"), b"");
    assert_eq!(bench.within(50, b"\x1b4\x00\x06"), b"");
    assert_eq!(bench.send(b"\x1b0"), b"O");
    assert_eq!(bench.sim.controller.lines[0].buffer[..3], [0x06, 0x1B, b'0']);
}

#[test]
fn errors_are_letters_or_words_by_status() {
    let mut bench = Bench::new(None);
    assert_eq!(bench.send(b"\x1b0\x1b1\x63\x1b5\xa0\x1bZ\x1b7\x1b3\x00"), b"tWARP");
    assert_eq!(bench.send(b"\x1b9\x81\x1b2\x00"), b"\x81DONE");
    assert_eq!(bench.within(500, b"\x1b"), b"");
    assert_eq!(bench.within(1, b""), b"TIMEOUT ERROR");
    assert_eq!(bench.sim.controller.malformed, 5);
}

#[test]
fn light_takes_270_ms_in_which_commands_are_lost() {
    let mut bench = Bench::new(None);
    bench.sim.set_light(0);
    assert_eq!(bench.within(269, b"\x1b;\x1b0"), b"");
    assert_eq!(bench.within(1, b""), [0x10, 0x23]);
    bench.sim.light_is_bcd = false;
    assert_eq!(bench.within(270, b"\x1b;"), [0x03, 0xFF]);
}

#[test]
fn only_a_real_selection_selects_and_a_restart_clears_it() {
    let mut bench = Bench::new(Some(5));
    assert_eq!(bench.send(b"\x1b:\x06\x1b3\x1b:\x05\x1b0\x1b4\x00\x1b:\x05"), b"");
    assert_eq!(bench.send(b"\x1b:\x05\x1b0\x1b=\x1b0"), b"\x05t");
    assert_eq!(bench.send(b"\x1b:\x05\x1b:\x06\x1b0"), b"\x05");
    assert_eq!(Bench::new(None).send(b"\x1b:\x05\x1b0"), b"t");
}

#[test]
fn a_power_cut_keeps_only_what_was_saved() {
    let mut bench = Bench::new(None);
    assert_eq!(bench.send(b"\x1b1\x31\x1b9\x03\x1b<\x1b1\x10\x1b2\x81"), b"\x31\x03D\x10D");
    let lit = [1, 0, 0, 0, 0, 0, 0, 1, 0, 0].map(|bit| bit == 1).to_vec();
    assert_eq!(bench.sim.face().panels[2], Panel::Leds { lit });
    let mut banner = Vec::new();
    bench.sim.power_up(bench.now, &mut banner);
    assert_eq!(banner, b"MCA2X16-RS232C");
    assert_eq!([bench.send(b"\x1b1"), bench.send(b"\x1b9")], [[0x31], [0x03]]);
    assert_eq!((bench.text().as_str(), bench.sim.face().brightness), ("", 50));
}

#[test]
fn characters_need_a_buffer_and_a_point_takes_a_place_with_16_segments() {
    let mut bench = Bench::new(None);
    bench.send(b"LOST");
    assert_eq!((bench.send(b"\x1bA"), bench.text()), (vec![0; 3], String::new()));
    for (mode, pointer) in [(1, 3), (2, 4), (3, 3)] {
        assert_eq!(bench.send(&[ESC, b'A', 0x21, mode])[..4], [20, 39, mode, b'M']);
        assert_eq!(bench.send(b"\x1bB\x0a\x1b@\x14\x1bB\x01A.b"), b"WA\x01");
        assert_eq!((bench.text().as_str(), bench.send(b"\x1bB")), ("A.b", vec![pointer]));
    }
    assert_eq!((bench.sim.controller.stored.settings, bench.sim.controller.restarts), (3, 3));
}

#[test]
fn a_generator_must_have_1024_bytes() {
    let mut bench = Bench::new(None);
    for (length, answer) in [(1023, b"U"), (1025, b"U"), (1024, b"D")] {
        assert_eq!(bench.send(&[b"\x1b?".to_vec(), vec![ESC; length]].concat()), answer);
    }
    assert_eq!(bench.send(b"\x1b>"), [ESC; 1024]);
}

#[test]
fn a_refusing_controller_shows_nothing_new() {
    let mut bench = Bench::new(None);
    bench.sim.set_refusing(true);
    assert_eq!(bench.send(b"\x1b0\x1b4\x00\x06"), b"tE");
    assert_eq!(bench.send(b"\x1b@\x00\x01"), b"E");
    assert_eq!(bench.text(), "");
}

const FRAMES: &[&[u8]] = &[
    b"\x1b:\x05\x1b9\x07",
    b"\x1b:\x05\x1bA\x08\x01\x1b:\x05A.",
    b"\x1b:\x05\x1bA\xe1\x02\x1b:\x05\x1bB\x09AB",
    b"\x1b@\x9f\x01\x10\x02",
    b"\x1b4\x9e123",
    b"\x1b6\x9f\xff",
];

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn commands_in_pieces_are_understood_after_any_noise_and_a_silence(
        noise in noise(FRAMES),
        size in 1..30usize,
    ) {
        let mut bench = Bench::new(Some(5));
        for piece in noise.chunks(size) {
            bench.send(piece);
        }
        bench.sim.face();
        bench.within(501, b"");
        let pieces = b"\x1b:\x05\x1b9\x01\x1b0".chunks(size);
        let reply: Vec<u8> = pieces.flat_map(|piece| bench.within(1, piece)).collect();
        prop_assert_eq!(reply, b"\x05\x01t");
    }
}
