//! The simulated sign against the manual's example packets.

use proptest::prelude::*;

use super::*;
use crate::protocols::face::{GREEN, Motion};
use crate::protocols::testing::{noise, seeded};

const FILES: &[u8] = b"\0\xff\xff\x01\x0101\xef\xb0FILE 01\xff\xff\x0102\xef\xb5FILE 02\xff\xff\
    \x0103\xef\xb7FILE 03\xff\xff\0";
const WEEKDAYS: &[u8] = b"\0\xff\xff\0\x020\x3e08001759010203\xff\0";
const FRIDAY: &[u8] = b"\0\xff\xff\0\x085\x00980313173000\xff\0";
const ALARMS: &[u8] = b"\0\xff\xff\0\x04\xff\x01\xff\x085\x01980313085950\xff\x05\x01\xff\0";
const HELLO: &[u8] = b"\0\xff\xff\0\x0b\0\x01\xff\x0101\xef\xb0\xef\xa2Hello\xff\xff\0";

struct Bench {
    sim: Sim,
    now: Instant,
}

impl Bench {
    fn after(packets: &[&[u8]]) -> Self {
        let mut bench = Self { sim: Sim::new(1, 80), now: Instant::now() };
        bench.hear(&packets.concat());
        bench
    }

    fn hear(&mut self, bytes: &[u8]) {
        self.sim.hear(bytes, self.now, &mut Vec::new());
    }

    fn groups(&mut self, groups: &[u8]) {
        self.hear(&[b"\0\xff\xff\0", groups, b"\0"].concat());
    }

    /// Lets time pass, and ticks only when the sign asks for it.
    fn wait(&mut self, seconds: u64) {
        self.now += Duration::from_secs(seconds);
        while let Some(due) = self.sim.deadline().filter(|due| *due <= self.now) {
            self.sim.tick(due, &mut Vec::new());
        }
    }

    fn text(&self) -> String {
        self.sim.face().text()
    }
}

#[test]
fn each_frame_is_a_screen_and_wide_text_scrolls() {
    let bench = Bench::after(&[
        b"\0\xff\xff\x01\x0101\x01\xef\xb0User's Guide\xff\x08\xef\xb5easy to use\xff",
        b"\x05\xef\xb7Your wise choice\xff\xff\0",
    ]);
    assert_eq!(bench.text(), "User's Guide\neasy to use\nYour wise choice");
    let screens = bench.sim.screens();
    assert_eq!((screens[1].motion, screens[2].motion), (Motion::Still, Motion::Left));
    assert_eq!(screens[2].rows[0][0].colour, GREEN);
}

#[test]
fn the_last_file_shows_unless_a_sequence_is_active() {
    let mut bench = Bench::after(&[FILES, WEEKDAYS]);
    assert_eq!(bench.text(), "FILE 03");
    bench.hear(FRIDAY);
    assert_eq!(bench.text(), "FILE 01\nFILE 02\nFILE 03");
    bench.wait(30 * 60);
    assert_eq!(bench.sim.playing(), [3]);
    bench.wait(16 * 3600);
    assert_eq!(bench.sim.playing(), [3], "Saturday at ten");
    bench.groups(b"\x01*002 01\xff\xff");
    assert_eq!((bench.sim.playing(), bench.sim.malformed), (vec![2, 1], 0));
}

#[test]
fn a_packet_for_other_signs_neither_clears_nor_shows() {
    let mut bench = Bench::after(&[HELLO, b"\0\xff\xff\x01\x0b\x02\xff\x0101No\xff\xff\0"]);
    bench.sim.set_refusing(true);
    bench.hear(FILES);
    assert_eq!(bench.text(), "Hello");
    bench.sim.set_refusing(false);
    bench.hear(b"\0\xff\xff\x01\x0b\x01\xff\0");
    assert_eq!((bench.text(), bench.sim.malformed), (String::new(), 0));
}

#[test]
fn a_power_cut_keeps_files_and_loses_the_clock() {
    let mut bench = Bench::after(&[ALARMS]);
    assert_eq!((bench.sim.memory.alarm, bench.sim.memory.hourly_chime), (Some((255, 1)), true));
    bench.groups(b"\x0101\xef\x80 \xef\x81\xff\xff");
    bench.wait(10);
    assert_eq!(bench.text(), "09:00AM 03/13/98");
    bench.sim.power_up(bench.now, &mut Vec::new());
    assert_eq!(bench.text(), "12:00AM 01/01/00");
}

#[test]
fn it_is_dark_from_its_off_time_to_its_on_time() {
    let mut bench = Bench::after(&[HELLO, FRIDAY]);
    bench.groups(b"\x06083000\xff\x07173005\xff");
    for (seconds, text) in [(4, "Hello"), (1, ""), (15 * 3600 - 6, ""), (1, "Hello")] {
        bench.wait(seconds);
        assert_eq!(bench.text(), text);
    }
}

#[test]
fn pictures_and_high_bytes_show_as_one_character_each() {
    let mut bench = Bench::after(&[]);
    bench.groups(&[&b"\x097"[..], &[0x00, 0xFF].repeat(140)].concat());
    bench
        .groups(b"\x0101\xef\x60\xef\x76\xef\x7d\xef\x97\xef\xd7\xef\xdf\x81\xed\xef\xa0a\xff\xff");
    assert_eq!(bench.text(), "☀→🍸👋▦🐈üφA");
    bench.groups(b"\x0101\xee\xff\xff\x0101\xef\x01\xff\xff\x0100demo\xff\xff");
    assert_eq!((bench.sim.malformed, bench.sim.stored.content), (3, 2));
}

#[test]
fn it_is_blank_while_it_receives_and_lit_for_a_lamp_test() {
    let mut bench = Bench::after(&[HELLO, &HELLO[..12]]);
    assert_eq!(bench.text(), "");
    bench.wait(1);
    bench.groups(b"\x0a\x01\xff");
    bench.wait(14);
    assert_eq!(bench.sim.screens(), file::lamp_test(80));
    bench.wait(1);
    assert_eq!(bench.text(), "Hello");
}

#[test]
fn a_file_that_is_cut_short_or_too_long_is_dropped() {
    let mut bench = Bench::after(&[&FILES[..12], HELLO]);
    bench.hear(&[&b"\0\xff\xff\0\x0102"[..], &[b'x'; 8186], b"\xff\xff"].concat());
    assert_eq!((bench.text().as_str(), bench.sim.malformed), ("Hello", 2));
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn a_packet_in_pieces_is_understood_after_any_noise_and_a_pause(
        noise in noise(&[FILES, WEEKDAYS, FRIDAY, ALARMS, HELLO]),
        size in 1..20usize,
    ) {
        let mut bench = Bench::after(&[&noise]);
        bench.wait(1);
        bench.text();
        FILES.chunks(size).for_each(|piece| bench.hear(piece));
        prop_assert_eq!(bench.sim.playing(), [3]);
    }
}
