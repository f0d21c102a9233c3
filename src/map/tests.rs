//! Whole map files, good and bad.

use std::path::Path;
use std::time::Duration;

use proptest::prelude::*;

use super::Map;
use crate::content::{Colour, Effect};
use crate::protocols::testing::seeded;
use crate::values::number::NumberOrder;

const SMALLEST: &str = r#"[modbus.tcp]
listen = "127.0.0.1:5020"

[line.hall]
port = "/dev/ttyUSB0"
protocol = "am03127"

[sign.press]
line = "hall"
address = 1
unit = 1
"#;
/// Uses every key of the first format, and must load unchanged in every later release.
const FORMAT_1: &str = include_str!("../../tests/samples/map-1.toml");

fn load(bytes: impl AsRef<[u8]>) -> Map {
    Map::from_bytes("site.toml", bytes.as_ref()).unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(bytes: impl AsRef<[u8]>) -> String {
    Map::from_bytes("site.toml", bytes.as_ref()).map(|_| ()).unwrap_err().to_string()
}

fn settings(bytes: impl AsRef<[u8]>) -> String {
    format!("{:?}", Map { note: None, ..load(bytes) })
}

#[test]
fn every_example_map_is_good() {
    let maps = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("maps")).unwrap();
    let loaded = maps
        .map(|entry| Map::load(&entry.unwrap().path()).unwrap_or_else(|error| panic!("{error}")));
    assert!(loaded.count() >= 5);
}

#[test]
fn seven_data_bits_are_refused_for_a_family_that_needs_eight() {
    let with_seven =
        |family| SMALLEST.replace("\"am03127\"", &format!("'{family}'\ndata-bits = 7"));
    assert_eq!(load(with_seven("am03127")).lines[0].serial.to_string(), "9600 7N1");
    assert!(refusal(with_seven("m500n")).contains("m500n cannot work with 7 data bits"));
}

#[test]
fn set_id_is_only_for_a_sign_that_is_alone_and_has_an_id() {
    let alone = format!("{SMALLEST}set-id = true\n");
    assert!(load(&alone).signs[0].setup.restores_address());
    assert!(!load(SMALLEST).signs[0].setup.restores_address());
    let neighbour = "[sign.saw]\nline = 'hall'\naddress = 2\nunit = 2\n";
    assert!(refusal(format!("{alone}{neighbour}")).contains("the ID of `press` to `saw`"));
    assert!(refusal(format!("{alone}broadcast = true")).contains("no use with `broadcast`"));
    let without_replies = alone.replace("\"am03127\"", "'am03127'\nreplies = false");
    assert!(refusal(without_replies).contains("no use with `replies = false`"));
    load(format!("{SMALLEST}set-id = false\nbroadcast = true\n{neighbour}"));
}

#[test]
fn a_key_in_the_wrong_table_or_family_is_told_where_it_belongs() {
    let on_sign = |key: &str| refusal(format!("{SMALLEST}{key}"));
    let on_line = |key| refusal(SMALLEST.replace("\"am03127\"", &format!("'am03127'\n{key}")));
    assert!(on_sign("replies = false").contains("belongs under [line.hall]"));
    assert!(on_sign("baud = 9600").contains("belongs under [line.hall]"));
    assert!(on_line("set-id = true").contains("belongs under each [sign]"));
    assert!(on_sign("read-back = false").contains("only for mca2x16"));
    assert!(on_line("slots = true").contains("only for big5"));
    assert!(on_sign("store-pause = false").contains("or \"off\""));
    assert!(on_line("parity = true").contains("\"even\""));
}

#[test]
fn slots_make_the_signs_of_a_big5_line_share_a_display() {
    let shares = |keys| load(SMALLEST.replace("\"am03127\"", keys)).signs[0].setup.shares_display();
    assert!(shares("'big5'\nslots = true"));
    assert!(!shares("'big5'"));
}

#[test]
fn keys_left_out_take_their_defaults() {
    let map = load(SMALLEST);
    let (line, sign) = (&map.lines[0], &map.signs[0]);
    assert_eq!(
        (line.serial.to_string(), line.timeout, line.retries),
        ("9600 8N1".into(), Duration::from_secs(1), 2)
    );
    assert_eq!(line.gap.as_micros() / 10, 364, "3.5 characters of 10 bits");
    assert_eq!(
        (sign.block.unwrap().base, sign.plan.settle, sign.plan.rotate),
        (0, Duration::from_millis(250), Duration::from_secs(3))
    );
    assert_eq!(
        (sign.pace.min_interval.as_secs(), sign.pace.refresh, sign.pace.probe),
        (1, None, Some(Duration::from_secs(10)))
    );
    assert_eq!((&map.web, &sign.plan.watchdog), (&None, &None));
}

#[test]
fn a_board_that_never_replies_is_refreshed() {
    let map = load(SMALLEST.replace("[sign", "replies = false\n[sign"));
    assert_eq!(
        (map.signs[0].pace.refresh, map.signs[0].pace.probe),
        (Some(Duration::from_secs(600)), None)
    );
}

#[test]
fn the_first_format_still_loads() {
    let map = load(FORMAT_1);
    let (press, packer) = (map.sign("press").unwrap(), map.sign("packer").unwrap());
    assert_eq!(
        (packer.address, packer.block.unwrap().unit, packer.block.unwrap().base),
        (Some(2), 1, 1000)
    );
    assert_eq!(packer.plan, press.plan);
    assert_eq!(press.plan.number_order, NumberOrder::Cdab);
    let style = press.plan.messages[&2].look.style;
    assert_eq!((style.colour, style.effect), (Some(Colour::Green), Some(Effect::ScrollLeft)));
    assert_eq!((press.plan.alarms[&1].priority, press.light_from.as_deref()), (9, Some("board")));
    assert_eq!((map.signs.len(), map.lines.len()), (6, 5));
}

#[test]
fn each_mistake_is_named_with_its_line_and_its_fix() {
    let second = "[sign.b]\nline = 'hall'\n";
    for (added, line, words) in [
        ("efect = 'static'", 12, "did you mean `effect`?"),
        ("effect = 'scrol-left'", 12, "did you mean `scroll-left`?"),
        ("show = '{god}'\nvalues.good = { at = 20, type = 'u16' }", 12, "did you mean `good`?"),
        ("show = '{symbol=sun}'", 12, "symbol"),
        ("base = 500", 12, "multiple of 1000"),
        ("settle = 250", 12, "has no unit"),
        ("settle = 250ms", 12, "double quotes"),
        ("stale-after = false", 12, "or \"off\""),
        ("unwritten = 'dash'", 12, "did you mean `dashes`?"),
        ("[sign.press.values]\nstale-after = '5s'", 13, "keys go above this heading"),
        ("settle = '0,5s'", 12, "decimal comma"),
        ("values.a = { at = 20, type = 'u16', scale = 0,1 }", 12, "decimal comma"),
        ("show = “HELLO”", 12, "curly quotes"),
        ("show\u{A0}= 'A'", 12, "non-breaking"),
        ("blink = True", 12, "small letters"),
        ("unit = 2", 12, "twice"),
        ("text-order = 'BA'\ntext_order = 'AB'", 13, "the same key"),
        ("values.a = { at = 59, type = 'u32' }", 12, "from 20 to 58"),
        (
            "values.a = { at = 20, type = 'u32' }\nvalues.b = { at = 21, type = 'u16' }",
            13,
            "overlaps `a`",
        ),
        ("alarms.65 = 'X'", 12, "from 1 to 64"),
        ("messages.1 = { text = 'X', priority = 1 }", 12, "unknown key `priority`"),
        ("brightness = 'auto'", 12, "light-from"),
        ("text-encoding = 'utf-16'", 12, "text-format"),
        ("like = 'press'", 12, "circle"),
        ("watchdog = { show = 'X' }", 12, "add `after"),
        (&format!("{second}address = 256\nunit = 2"), 14, "from 1 to 255"),
        (&format!("{second}address = 1\nunit = 2"), 14, "`press` has address 1"),
        (&format!("{second}address = 2\nunit = 1"), 15, "`press` has unit 1, base 0"),
        ("[sign.b]\nlike = 'press'\naddress = 2", 12, "add `unit = 1`"),
        ("[sign.b]\nline = 'hal'\naddress = 2\nunit = 2", 13, "did you mean `hall`?"),
        ("[line.b]\nport = '/dev/ttyUSB0'\nprotocol = 'gbox'", 13, "line `hall` uses this port"),
        ("[modbus.rtu]\nport = '/dev/ttyUSB0'", 5, "Modbus RTU uses this port"),
        ("[web]\nlisten = '0.0.0.0:5020'", 13, "Modbus listens on this port"),
    ] {
        let report = refusal(format!("{SMALLEST}{added}\n"));
        let is_right = report.contains(&format!("site.toml:{line}:"))
            && report.contains(words)
            && report.contains("fix: ");
        assert!(is_right && report.ends_with("has 1 problem"), "{added}\n{report}");
    }
}

#[test]
fn one_run_finds_every_mistake() {
    let text = SMALLEST
        .replace("unit", "untit")
        .replace("address = 1", "address = 0")
        .replace("listen", "listn");
    assert!(refusal(text).ends_with("has 5 problems"));
}

#[test]
fn however_notepad_saves_it_the_map_is_the_same() {
    let clean = format!(
        "{SMALLEST}text-order = \"BA\"\ncolour = \"green\"\nshow = \"\"\"Größe\n5 €, 20 °C\"\"\"\n"
    );
    let dos = clean.replace('\n', "\r\n");
    let utf_16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let typed = clean
        .replace("am03127", "AM03127")
        .replace("text-order", "Text_Order")
        .replace("colour = \"green", "color = \"GREEN");
    for bytes in [
        format!("\u{FEFF}{dos}").into_bytes(),
        utf_16(&format!("\u{FEFF}{dos}"), u16::to_le_bytes),
        utf_16(&format!("\u{FEFF}{dos}"), u16::to_be_bytes),
        utf_16(&dos, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(&dos).0.into_owned(),
        typed.into_bytes(),
    ] {
        assert_eq!(settings(bytes), settings(&clean));
    }
    assert!(load(encoding_rs::WINDOWS_1252.encode(&clean).0).note.unwrap().contains("line 14"));
}

#[test]
fn another_code_page_is_refused_with_its_line() {
    use encoding_rs::{BIG5, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251};
    for (encoding, text) in [
        (BIG5, "台北"),
        (GBK, "产量"),
        (SHIFT_JIS, "生産"),
        (WINDOWS_1251, "Стоп"),
        (WINDOWS_1250, "Błąd"),
    ] {
        let report = refusal(encoding.encode(&format!("{SMALLEST}show = \"{text}\"\n")).0);
        assert!(report.contains("site.toml:12:") && report.contains("UTF-8"), "{text}: {report}");
    }
}

#[test]
fn maps_beyond_the_limits_are_refused() {
    let likes = |count: usize, own: &str| -> String {
        (1..=count)
            .map(|n| format!("[sign.s{n}]\nlike = 'press'\naddress = 1\nunit = 1\n{own}"))
            .collect()
    };
    assert!(refusal(format!("{SMALLEST}{}", likes(4096, ""))).contains("at most 4096"));
    assert!(
        refusal(format!("{SMALLEST}show = '{}'", "x".repeat(4001))).contains("the most is 4000")
    );
    let messages: String =
        (1..=200).map(|n| format!("messages.{n} = '{}'\n", "x".repeat(4000))).collect();
    assert!(
        refusal(format!("{SMALLEST}{messages}{}", likes(50, "speed = 1\n")))
            .contains("more than 32 MB")
    );
    let endless = Map::load(Path::new("/dev/zero")).map(|_| ()).unwrap_err().to_string();
    assert!(endless.contains("larger than 4 MB"));
}

/// A sign that is like `press`, with these keys of its own.
fn like_press(number: u8, own: &str) -> String {
    format!("[sign.s{number}]\nlike = 'press'\naddress = {number}\nunit = {number}\n{own}\n")
}

#[test]
fn an_inherited_message_means_the_values_of_the_sign_that_inherits_it() {
    let value = |name: &str| format!("values.{name} = {{ at = 20, type = 'u16' }}\n");
    let text = "messages.1 = '{a}{page}{b}'\n";
    let press = format!("{SMALLEST}{text}{}{}", value("a"), value("b"));
    for own in [value("b") + &value("a"), value("a") + &value("b") + &value("page")] {
        let inherited = load(press.clone() + &like_press(2, &own));
        let written = load(format!("{SMALLEST}{text}{own}"));
        assert_eq!(inherited.signs[1].plan, written.signs[0].plan);
        assert_ne!(inherited.signs[1].plan.messages, inherited.signs[0].plan.messages);
    }
    assert!(refusal(press + &like_press(2, &value("a"))).contains("unknown placeholder `b`"));
}

#[test]
fn an_inherited_message_is_checked_against_each_sign() {
    let press = format!("{SMALLEST}messages.1 = {{ text = '{{at=40}}A' }}\n");
    load(press.clone() + &like_press(2, "columns = 48"));
    let report = refusal(press + &like_press(2, "columns = 16"));
    assert!(report.contains("site.toml:12:") && report.ends_with("has 1 problem"), "{report}");
}

#[test]
fn an_inherited_message_asks_each_sign_for_its_brightness() {
    let message = "messages.1 = { text = 'A', brightness = 50 }\n";
    let map = load(format!("{SMALLEST}{message}{}", like_press(2, "speed = 1")));
    assert!(map.signs[1].plan.dims());
    assert!(refusal(format!("{SMALLEST}{}", message.replace("50", "'auto'"))).contains("sensor"));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_map_loads_or_is_refused_with_a_fix(
        damage in prop::collection::vec((0..FORMAT_1.len(), prop_oneof![any::<u8>(), b' '..b'~']), 1..4),
    ) {
        let mut bytes = FORMAT_1.as_bytes().to_vec();
        damage.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        match Map::from_bytes("site.toml", &bytes) {
            Ok(map) => prop_assert!(!map.signs.is_empty()),
            Err(error) => prop_assert!(error.to_string().contains("fix: ")),
        }
    }
}
