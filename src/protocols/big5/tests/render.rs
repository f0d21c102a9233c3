//! What content becomes.

use super::*;

#[test]
fn the_manuals_example_is_reproduced() {
    let mut sign = sign("");
    sign.show(&styled("整合科技ABCDEFG ", "effect=scroll-left stay=3s blink"));
    assert_eq!(sign.frames, [b"\x0100A0310\xBE\xE3\xA6\x58\xAC\xEC\xA7\xDEABCDEFG \x02\xBA"]);
    assert_eq!(sign.events, [reply(Reply::Ack, ACK)]);
}

#[test]
fn the_hex_form_spells_the_manuals_examples() {
    let sent = request("text-form = \"hex\"", &styled("台北123A", "")).0;
    assert_eq!(sent, b"D0F00A578A55F31323341");
}

#[test]
fn styles_become_the_control_characters_or_their_nearest() {
    for (settings, expected, adjusted) in [
        ("effect=static font=normal align=left exit-effect=static", "D0F00", false),
        ("effect=scroll-up stay=10s", "B0A00", false),
        ("effect=scroll-down blink", "C0F10", false),
        ("effect=101 stay=0s", "A0000", false),
        ("effect=102", "B0F00", false),
        ("effect=103", "C0F00", false),
        ("effect=104", "D0F00", false),
        ("effect=scroll-right", "A0300", true),
        ("effect=wipe-up", "B0F00", true),
        ("effect=wipe-down", "C0F00", true),
        ("effect=random", "D0F00", true),
        ("stay=0s", "D0100", true),
        ("stay=16s", "D0F00", true),
        ("colour=red", "D0F00", true),
        ("speed=50", "D0F00", true),
    ] {
        let expected = (format!("{expected}x ").into_bytes(), adjusted);
        assert_eq!(request("", &styled("x", settings)), expected, "{settings}");
    }
}

#[test]
fn only_plain_big5_is_sent() {
    // The second byte of 功 is a backslash. 裏 is a vendor's extension, 嘅 is Hong Kong's, 们 is simplified.
    assert_eq!(request("", &styled("功\n°", "")), (b"D0F00\xA5\x5C \xA2\x58 ".into(), false));
    assert_eq!(request("", &styled("裏嘅们é", "")), (b"D0F00???e".into(), true));
}

#[test]
fn a_character_that_an_extension_repeats_gets_its_plain_code() {
    // The codes are those of Python's big5 codec.
    let expected = b"D0F00\xA2\xA4\xA2\xA5\xA2\xA6\xA2\xA7\xC9\x69\xA4\x51\xA4\xCA";
    assert_eq!(request("", &styled("═╞╪╡仝十卅", "")), (expected.into(), false));
}

#[test]
fn every_character_of_plain_big5_can_be_sent() {
    let codes = (0xA140..=0xA3BF_u16).chain(0xA440..=0xC67E).chain(0xC940..=0xF9D5);
    let is_code = |[_, second]: &[u8; 2]| matches!(second, 0x40..=0x7E | 0xA1..=0xFE);
    let bytes: Vec<u8> = codes.map(u16::to_be_bytes).filter(is_code).flatten().collect();
    let text = encoding_rs::BIG5.decode_without_bom_handling(&bytes).0;
    // Big5 has 408 symbols and 13,053 characters.
    assert_eq!(text.chars().filter(|c| charset::has(*c)).count(), 408 + 13_053);
}

#[test]
fn a_space_brings_a_text_to_an_even_length() {
    let mut example = sign("");
    example.sign.set_habit(Habit::NeedsEvenLength);
    example.show(&styled("整合科技ABCDEFG", "effect=scroll-left stay=3s blink"));
    assert_eq!(example.frames, [b"\x0100A0310\xBE\xE3\xA6\x58\xAC\xEC\xA7\xDEABCDEFG \x02\xBA"]);
    assert_eq!(request("", &styled("12", "")).0, b"D0F0012");
    assert_eq!(request("text-form = 'hex'", &styled("1", "")).0, b"D0F003120");
}

#[test]
fn a_long_text_is_cut_between_characters() {
    let shown = sign("").show(&styled(&format!("x{}", "台".repeat(200)), ""));
    assert_eq!((shown.text, shown.adjusted), (format!("x{}", "台".repeat(119)), true));
}

#[test]
fn a_narrow_sign_never_shows_part_of_a_number() {
    let count = |settings| one_line([text("台"), number("123")], style(&FAMILY, settings));
    assert_eq!(request("columns = 32", &count("")), (b"A0300\xA5\x78123 ".into(), false));
    assert_eq!(request("columns = 32", &count("effect=static")), (b"D0F00\xA5\x78--".into(), true));
    assert_eq!(request("columns = 40", &count("")), (b"D0F00\xA5\x78123 ".into(), false));
}

#[test]
fn the_simulated_sign_is_done_before_it_is_overdue() {
    for (text, settings) in [("1", ""), (&*"台".repeat(120), "effect=scroll-left")] {
        let mut sign = sign("");
        let shown = sign.show(&styled(text, settings));
        assert_eq!(shown.reading_time.is_zero(), settings.is_empty());
        assert!(sign.sign.deadline().unwrap() < sign.now + shown.overdue.unwrap());
    }
}

const TRAPS: &[&str] = &["\x02", "\x0101D1000\x02", "台", "功", "裏", "\n", "12"];

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_is_only_text_for_one_address(typed in any_text(TRAPS), hex: bool) {
        let mut sign = sign(if hex { "text-form = \"hex\"" } else { "" });
        let shown = sign.show(&styled(&typed, ""));
        let [frame] = &sign.frames[..] else { panic!("{:?}", sign.frames) };
        let [1, b'0', b'0', inside @ .., 2, _] = &frame[..] else { panic!("{frame:?}") };
        prop_assert!(inside.iter().all(|byte| *byte >= b' '));
        prop_assert_eq!(sign.sign.face().text(), shown.text.trim());
    }
}
