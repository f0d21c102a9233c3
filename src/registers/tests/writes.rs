//! What becomes of a PLC's writes.

use std::time::Instant;

use proptest::prelude::*;

use super::plc::Plc;
use crate::protocols::testing::seeded;
use crate::registers::Registers;
use crate::registers::directory::NoSuchAddress;
use crate::registers::table::{holding, input};
use crate::registers::text::TextFormat;

const HELLO: [u16; 3] = [0x4865, 0x6C6C, 0x6F00];

#[test]
fn a_carry_written_in_two_halves_never_shows_half_of_itself() {
    let orders = [("ABCD", [0, 0xFFFF], [1, 0]), ("CDAB", [0xFFFF, 0], [0, 1])];
    for (order, before, after) in orders {
        let mut plc = Plc::counting(&format!("number-order = '{order}'"));
        plc.write_singly(20, &before).write_singly(20, &after);
        assert_eq!(plc.seen, ["65535", "65536"], "{order}");

        let mut backwards = Plc::counting(&format!("number-order = '{order}'"));
        backwards
            .write(20, &before)
            .write(21, &after[1..])
            .wait(20)
            .write(20, &after[..1])
            .wait(250);
        assert_eq!(backwards.seen, ["65535", "65536"], "{order}, last register first");
    }
}

#[test]
fn a_number_mode_guards_its_two_registers_too() {
    let mut plc = Plc::new("");
    plc.write(20, &[0, 0xFFFF]).write(2, &[5]).write_singly(20, &[1, 0]);
    assert_eq!(plc.seen, ["", "65535", "65536"]);
}

#[test]
fn half_a_number_is_committed_once_it_has_settled() {
    let mut plc = Plc::counting("number-order = 'CDAB'");
    plc.write(20, &[7]).wait(249);
    assert_eq!(plc.seen, [""; 0]);
    assert_eq!(plc.wait(1).shows(), "7");
}

#[test]
fn a_master_that_writes_only_the_low_word_does_not_freeze_the_count() {
    let mut plc = Plc::counting("number-order = 'CDAB'");
    for good in 1..=100 {
        plc.write(20, &[good]).wait(100);
    }
    assert!(plc.shows().parse::<u16>().unwrap() >= 96, "{:?}", plc.seen);
}

#[test]
fn a_text_written_a_register_at_a_time_appears_once_and_whole() {
    let layouts: [(&str, &[u16]); 4] = [
        ("packed", &HELLO),
        ("s7", &[0x1405, 0x4865, 0x6C6C, 0x6F00]),
        ("counted", &[5, 0x4865, 0x6C6C, 0x6F00]),
        ("utf-16", &[0x48, 0x65, 0x6C, 0x6C, 0x6F, 0]),
    ];
    for (format, words) in layouts {
        let mut plc = Plc::new(&format!("text-format = '{format}'"));
        assert_eq!(plc.write_singly(60, words).seen, ["Hello"], "{format}");
    }
    let mut plc = Plc::new("");
    plc.write(60, &HELLO)
        .write_singly(60, &[0x4869, 0x006C])
        .write_singly(60, &[0x4F4B, 0x4159])
        .wait(250);
    assert_eq!(plc.seen, ["Hello", "Hi", "OKAYo"]);
}

#[test]
fn a_text_being_written_holds_back_no_other_field_but_the_echo() {
    let mut plc = Plc::new("show = '{n} {text1}'\nvalues.n = { at = 20, type = 'u16' }");
    plc.write(60, &HELLO[..1]).write(20, &[5]).write(0, &[1]);
    assert_eq!((plc.input(input::TRIGGER_ECHO), plc.shows()), (0, "5 "));
    plc.write(61, &HELLO[1..]);
    assert_eq!((plc.input(input::TRIGGER_ECHO), plc.shows()), (1, "5 Hello"));
}

#[test]
fn with_commit_trigger_only_blanking_and_alarms_go_without_it() {
    let mut plc = Plc::counting("commit = 'trigger'\nalarms.1 = 'STOP'");
    plc.write(20, &[0, 5]).wait(1000);
    assert_eq!(plc.seen, [""; 0]);
    plc.write(0, &[1]).write(20, &[0, 6]).write(2, &[1]).wait(1000);
    plc.write(16, &[1]).write(16, &[0]).write(1, &[1]).write(0, &[2, 0, 0]);
    assert_eq!(plc.seen, ["5", "STOP", "5", "", "6"]);
}

#[test]
fn no_count_is_made_up_before_the_plc_has_written_one() {
    let mut plc = Plc::counting("startup = 'WAIT'");
    plc.wait(0).write(14, &[1]).write(20, &[0, 0]);
    assert_eq!(plc.seen, ["WAIT", "---", "0"]);
}

#[test]
fn the_number_modes_imply_or_round_to_their_decimals() {
    let cases: [(u16, u16, [u16; 2], &str); 8] = [
        (2, 0, [0xFFFF, 0], "-1"),
        (3, 2, [1234, 0], "12.34"),
        (4, 3, [0xFFFF, 0xFFFB], "-0.005"),
        (5, 0, [0xFFFF, 0xFFFF], "4294967295"),
        (5, 2, [0, 0], "0.00"),
        (6, 0, [0x4148, 0], "13"),
        (6, 2, [0x4148, 0], "12.50"),
        (6, 1, [0x7F80, 0], "---"),
    ];
    for (mode, decimals, words, shown) in cases {
        assert_eq!(
            Plc::new("").write(2, &[mode]).write(12, &[decimals]).write(20, &words).shows(),
            shown
        );
    }
}

#[test]
fn values_are_scaled_labelled_and_timed() {
    let mut plc = Plc::new(
        "show = '{heat} {state} {up:h:mm:ss} {oee}'
        values.heat = { at = 20, type = 'i16', scale = 0.1, offset = -40 }
        values.state = { at = 21, type = 'u16', labels = { 0 = 'STOP', 1 = 'RUN' } }
        values.up = { at = 22, type = 'u32', scale = 0.001 }
        values.oee = { at = 24, type = 'f32' }",
    );
    assert_eq!(
        plc.write(20, &[633, 1, 0x0038, 0xD6C8, 0x42AE, 0x999A]).shows(),
        "23.3 RUN 1:02:05 87.3"
    );
    assert_eq!(plc.write(20, &[400, 2, 0, 0, 0, 0]).shows(), "0.0 2 0:00:00 0");
}

#[test]
fn a_bad_value_sets_error_5_and_the_rest_counts() {
    let bad = [
        (2, 7),
        (3, 9),
        (4, 10),
        (4, 115),
        (5, 101),
        (7, 101),
        (8, 5),
        (9, 5),
        (10, 4),
        (11, 99),
        (12, 10),
        (13, 10),
        (17, 1),
    ];
    for (offset, word) in bad {
        let (mut plc, mut words) = (Plc::counting(""), [0; 22]);
        (words[offset], words[21]) = (word, 5);
        assert_eq!(plc.write(0, &words).shows(), "5");
        assert_eq!((plc.error(), plc.input(input::STATUS) & 4), ((5, offset as u16), 4));
        assert_eq!(plc.write(offset, &[0]).error(), (0, 0));
    }
}

#[test]
fn bad_lengths_bcd_and_dates_name_their_register() {
    let mut plc = Plc::new("text-format = 'counted'");
    plc.write(60, &[&[500][..], &[0x4141; 59]].concat());
    assert_eq!((plc.error(), plc.shows().len()), ((5, 60), 118));

    let mut plc = Plc::new("show = '{n}'\nvalues.n = { at = 30, type = 'bcd16' }");
    assert_eq!((plc.write(30, &[0x12A4]).error(), plc.shows()), ((5, 30), "---"));
    assert_eq!(plc.input(input::STATUS) & 32, 32, "adjusted");

    assert_eq!(Plc::new("").write(300, &[2025, 2, 30, 0, 0, 0]).write(13, &[4]).error(), (5, 302));
}

#[test]
fn the_watchdog_is_fed_by_any_write_or_only_by_the_heartbeat() {
    for (heartbeat, after_rewrites) in [(false, "5"), (true, "LOST")] {
        let mut plc = Plc::counting(&format!(
            "watchdog = {{ after = '1s', show = 'LOST', heartbeat = {heartbeat} }}"
        ));
        for _ in 0..20 {
            plc.write(14, &[0, 0, 0, 0, 0, 0, 0, 5]).wait(100);
        }
        assert_eq!(plc.shows(), after_rewrites);
        assert_eq!(plc.wait(1000).shows(), "LOST");
        assert_eq!(plc.write(14, &[1]).wait(999).shows(), "5");
    }
}

#[test]
fn style_comes_from_the_message_then_the_registers_then_the_map() {
    use crate::content::{Colour, Effect, Font};
    let mut plc = Plc::new(
        "colour = 'red'\nfont = 'bold'\neffect = 'random'\nmessages.1 = { text = 'M', colour = 'amber' }",
    );
    plc.write(3, &[1, 2]).write(8, &[2]);
    let style = plc.block.receipt().unwrap().update.content.pages[0].style;
    assert_eq!(
        (style.colour, style.effect, style.font),
        (Some(Colour::Amber), Some(Effect::ScrollLeft), Some(Font::Bold))
    );
}

#[test]
fn the_text_shown_is_laid_out_like_the_signs_buffers() {
    let mut plc = Plc::new("show = 'Hello'\ntext-order = 'BA'");
    plc.write(0, &[1]);
    assert_eq!(plc.block.inputs(true, plc.now)[40..44], [0x6548, 0x6C6C, 0x006F, 0]);
}

#[test]
fn a_retained_command_never_runs_again() {
    let mut before = Plc::counting("");
    before.write(13, &[6]).write(20, &[0, 5]).write(20, &[1]);
    let mut after = before.restarted();
    assert_eq!(after.wait(1000).write(13, &[6]).shows(), "65541");
    assert_eq!((after.block.next_command(), after.block.written()[20]), (None, 1));
}

#[test]
fn the_echo_and_half_a_number_are_retained_as_they_were() {
    let mut before = Plc::counting("number-order = 'CDAB'");
    before.write(20, &[5, 0]).write(0, &[1]).write(20, &[6]);
    let mut after = before.restarted();
    assert_eq!(after.input(input::TRIGGER_ECHO), 1);
    assert_eq!(after.write(0, &[2]).wait(249).input(input::TRIGGER_ECHO), 1);
    assert_eq!((after.wait(1).input(input::TRIGGER_ECHO), after.shows()), (2, "6"));

    let revision = before.block.revision();
    assert!(before.write(21, &[0]).block.revision() > revision, "the number was completed");
}

#[test]
fn blocks_have_gaps_a_mirror_coils_and_edges() {
    let (registers, now) =
        (Registers::for_tests(&[(1, 0), (1, 1000), (1, 64_000)]), Instant::now());
    registers.write_holding(1, 1014, &[1, 2, 3], now).unwrap();
    assert_eq!(registers.read_holding(1, 1014, 3, now), Ok(vec![1, 0, 3]), "15 is reserved");
    assert_eq!(registers.read_coils(1, 1015, 4, now), Ok(vec![false, true, true, false]));
    registers.write_coils(1, 78, &[false, true, true], now).unwrap();
    registers.write_coils(1, 1, &[true], now).unwrap();
    assert_eq!(
        registers.read_holding(1, 0, 20, now).map(|words| (words[1], words[19])),
        Ok((2, 0x8000))
    );
    assert_eq!(registers.read_holding(1, 900, 100, now), registers.read_input(1, 0, 100, now));
    assert_eq!(registers.read_input(1, 18, 2, now), Ok(vec![1, 1]));
    assert_eq!(registers.read_holding(1, 990, 30, now).map(|words| words[24]), Ok(1));
    assert_eq!(
        registers.read_discrete(1, 0, 3, now),
        Ok(vec![false, false, true]),
        "alarm 64 has no text"
    );
    assert_eq!(registers.write_holding(1, 899, &[0, 0], now), Err(NoSuchAddress));
    assert_eq!(registers.read_holding(1, 1999, 2, now), Err(NoSuchAddress));
    assert_eq!(registers.read_holding(1, 64_999, 1, now), Ok(vec![0]));
    assert_eq!(registers.read_holding(1, 65_535, 1, now), Err(NoSuchAddress));
    assert_eq!(registers.read_holding(2, 0, 1, now), Err(NoSuchAddress));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn whatever_is_written_reads_back_and_is_committed_in_the_end(
        format in prop::sample::select(TextFormat::NAMES.to_vec()),
        writes in prop::collection::vec(
            (prop_oneof![0..70_usize, 0..600_usize], prop::collection::vec(prop_oneof![0..8_u16, any::<u16>()], 1..9), 0..300_u64),
            1..40,
        ),
    ) {
        let mut plc = Plc::new(&format!(
            "text-format = '{}'\nshow = '{{a}} {{b:.9}} {{c:h:mm:ss}} {{text1}}'
            values.a = {{ at = 20, type = 'i64', scale = 1e9 }}
            values.b = {{ at = 24, type = 'f64' }}
            values.c = {{ at = 28, type = 'f32', offset = 1e27 }}",
            format.0
        ));
        for (offset, words, pause) in writes {
            plc.write(offset, &words).wait(pause).input(input::STATUS);
            if holding::VALUES.range().contains(&offset) {
                prop_assert_eq!(&plc.block.written()[offset..][..words.len()], &words);
            }
        }
        let image = plc.wait(250).block.image();
        prop_assert_eq!(&image.committed, &image.written);
    }
}
