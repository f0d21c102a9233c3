//! `signbridge export`, read back with independent CSV and Markdown parsers.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use std::collections::{HashMap, HashSet};

use common::{BINARY, Service, signbridge};
use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};
use tokio_modbus::prelude::{Reader, Writer};

const PRODUCTION: &str = "maps/production.toml";
const AWKWARD: &str = "tests/st/awkward.toml";

type Row = HashMap<String, String>;

async fn export(map: &str, format: &str) -> String {
    let (code, text) = signbridge(&["export", map, "--format", format]).await;
    assert_eq!(code, 0, "{text}");
    text
}

async fn tags(map: &str) -> Vec<Row> {
    let text = export(map, "csv").await;
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

/// Some cells of one tag's row.
fn cells(rows: &[Row], tag: &str, columns: &str) -> String {
    let row = rows.iter().find(|row| row["tag"] == tag).unwrap_or_else(|| panic!("no {tag}"));
    columns.split(' ').map(|column| row[column].as_str()).collect::<Vec<_>>().join("|")
}

fn assert_legal_and_unique<'a>(names: impl Iterator<Item = &'a str>) {
    let mut seen = HashSet::new();
    for name in names {
        assert!(name.starts_with(|c: char| c.is_ascii_alphabetic()), "{name}");
        let is_word =
            |word: &str| !word.is_empty() && word.bytes().all(|b| b.is_ascii_alphanumeric());
        assert!(name.split('_').all(is_word), "{name}");
        assert!(seen.insert(name.to_lowercase()), "{name} is there twice");
    }
    assert!(seen.len() > 80);
}

#[tokio::test]
async fn the_tag_list_gives_each_tag_its_table_addresses_access_and_type() {
    let rows = tags(PRODUCTION).await;
    let columns = "unit table address reference5 reference6 length access type byte_order";
    for (tag, expected) in [
        ("press_trigger", "1|holding register|0|40001|400001|1|read/write|UINT|"),
        ("press_value_oee", "1|holding register|22|40023|400023|2|read/write|REAL|ABCD"),
        ("press_text2", "1|holding register|120|40121|400121|60|read/write|STRING|AB"),
        ("press_status_mirror", "1|holding register|900|40901|400901|100|read|WORD|"),
        ("press_in_brightness", "1|input register|7|30008|300008|1|read|UINT|"),
        ("press_blink", "1|coil|1|00002|000002|1|read/write|BOOL|"),
        ("press_alarm2", "1|coil|17|00018|000018|1|read/write|BOOL|"),
        ("press_is_confirmed", "1|discrete input|3|10004|100004|1|read|BOOL|"),
    ] {
        assert_eq!(cells(&rows, tag, columns), expected, "{tag}");
    }
}

#[tokio::test]
async fn the_tag_list_follows_the_base_layout_and_scale() {
    let rows = tags(AWKWARD).await;
    let columns = "address reference5 reference6 type byte_order scale offset";
    assert_eq!(cells(&rows, "SUM_1_2_value_speed", columns), "64020||464021|DINT|CDAB|0.1|-40");
    assert_eq!(cells(&rows, "SUM_1_2_speed", columns), "64005||464006|UINT|||");
    assert_eq!(cells(&rows, "SUM_1_2_alarm64", "address reference6"), "64079|064080");
    assert_eq!(cells(&rows, "SUM_1_2_text1", "type byte_order"), "STRING|BA");
    assert_eq!(cells(&rows, "Tai_Bei_text1", "sign type"), "台北|WSTRING");
    assert_eq!(cells(&rows, "n007_status_mirror", "sign reference5"), "'007|49901");
    assert_legal_and_unique(rows.iter().map(|row| row["tag"].as_str()));
}

#[tokio::test]
async fn no_cell_is_a_formula_whichever_separator_the_spreadsheet_expects() {
    let text = export(AWKWARD, "csv").await;
    assert!(text.contains("\"'=SUM(1,\"\"2\"\")\"") && text.contains("x;'=1+1"));
    for separator in [b',', b';', b'\t'] {
        let mut reader = csv::ReaderBuilder::new();
        let reader = reader.delimiter(separator).flexible(true).from_reader(text.as_bytes());
        for row in reader.into_records().map(Result::unwrap) {
            for cell in row.iter().filter(|cell| cell.parse::<f64>().is_err()) {
                let start = cell.trim_start_matches([' ', '"']);
                assert!(!start.starts_with(['=', '+', '-', '@']), "{cell}");
            }
        }
    }
}

#[tokio::test]
async fn only_a_list_beyond_ascii_has_a_byte_order_mark() {
    assert!(export(PRODUCTION, "csv").await.starts_with("tag,"));
    assert!(export(AWKWARD, "csv").await.starts_with("\u{FEFF}tag,"));
}

#[tokio::test]
async fn the_running_gateway_has_every_tag_with_the_access_that_the_list_gives() {
    let service = Service::run(&std::fs::read_to_string(AWKWARD).unwrap(), &["--simulate"]).await;
    let mut plc = service.plc(1).await;
    let rows = tags(AWKWARD).await;
    let rows: Vec<&Row> = rows.iter().filter(|row| row["unit"] == "1").collect();
    assert!(rows.len() > 60);
    for row in rows {
        let (at, length) = (row["address"].parse().unwrap(), row["length"].parse().unwrap());
        let written = match row["table"].as_str() {
            "coil" => plc.write_single_coil(at, false).await.unwrap().is_ok(),
            "discrete input" => plc.read_discrete_inputs(at, 1).await.unwrap().unwrap().is_empty(),
            "input register" => {
                plc.read_input_registers(at, length).await.unwrap().unwrap().is_empty()
            }
            _ => {
                let words = plc.read_holding_registers(at, length).await.unwrap().unwrap();
                plc.write_multiple_registers(at, &words).await.unwrap().is_ok()
            }
        };
        assert_eq!(written, row["access"] == "read/write", "{row:?}");
    }
}

/// The rows of every table as they are rendered. Anything but headings, paragraphs, tables and
/// text fails, and so does code in a table.
fn rendered_rows(markdown: &str) -> Vec<Vec<String>> {
    let (mut rows, mut text) = (Vec::<Vec<String>>::new(), String::new());
    for event in Parser::new_ext(markdown, Options::all() - Options::ENABLE_SMART_PUNCTUATION) {
        match event {
            Event::Start(Tag::TableRow | Tag::TableHead | Tag::Heading { .. }) => {
                rows.push(Vec::new());
                text.clear();
            }
            Event::End(TagEnd::TableCell | TagEnd::Heading(_)) => {
                rows.last_mut().unwrap().push(std::mem::take(&mut text));
            }
            Event::Text(more) => text += &more,
            Event::Start(Tag::Table(_) | Tag::TableCell | Tag::Paragraph) | Event::End(_) => {}
            Event::Code(code) if &*code == "signbridge export" => {}
            other => panic!("a text became {other:?}"),
        }
    }
    rows
}

fn assert_has_rows(rows: &[Vec<String>], expected: &[&[&str]]) {
    for wanted in expected {
        let matches = |row: &Vec<String>| row.iter().take(wanted.len()).eq(wanted.iter());
        assert!(rows.iter().any(matches), "no {wanted:?} in {rows:?}");
    }
}

#[tokio::test]
async fn the_sheet_has_the_wiring_and_the_registers() {
    assert_has_rows(
        &rendered_rows(&export(PRODUCTION, "markdown").await),
        &[
            &["Modbus TCP", "127.0.0.1:5020"],
            &["hall", "/dev/ttyUSB0", "9600 8N1"],
            &["press", "hall", "1", "1", "0"],
            &["holding register", "20 to 21", "40021", "UDINT", "Value good"],
            &["coil", "16", "00017", "BOOL", "Alarm 1, priority 9: E-STOP"],
            &["2", "TARGET MET / {good} PARTS"],
            &["Watchdog", "after 60 s without a write: NO DATA"],
            &["1", "30002", "trigger-echo"],
        ],
    );
}

#[tokio::test]
async fn the_users_words_stay_text_in_the_sheet() {
    assert_has_rows(
        &rendered_rows(&export(AWKWARD, "markdown").await),
        &[
            &["a|b *)", "/dev/tty_*x*_"],
            &["1", "<script>alert(1)</script> [a](b) `c` **d** \\| &amp; ~~e~~"],
            &["Sign _ #"],
            &["Sign {.x}"],
            &["台北", "a|b *)", "4", "5", "0"],
        ],
    );
}

#[tokio::test]
async fn the_declarations_give_offsets_and_masks() {
    let text = export(PRODUCTION, "st").await;
    for line in [
        "SB_HEARTBEAT : UINT := 14;",
        "SB_IN_TRIGGER_ECHO : UINT := 1;",
        "SB_STATUS_WATCHDOG_EXPIRED : WORD := 16#0010;",
        "SB_press_UNIT : UINT := 1;",
        "SB_press_value_oee : UINT := 22; (* REAL.",
        "SB_press_alarm3_COIL : UINT := 18;",
        "SB_press_alarm3_REGISTER : UINT := 16;",
        "SB_press_alarm3_MASK : WORD := 16#0004;",
        "SB_press_message1 : UINT := 1; (* SHIFT CHANGE *)",
    ] {
        assert!(text.contains(line), "no {line} in {text}");
    }
}

#[tokio::test]
async fn no_name_or_text_breaks_the_declarations() {
    let text = export(AWKWARD, "st").await;
    assert!(text.is_ascii());
    let mut names = Vec::new();
    for line in text.lines() {
        let (code, comment) = line.split_once("(*").unwrap_or((line, " *)"));
        let comment = comment.strip_suffix(" *)").unwrap();
        for mark in ["(*", "*)", "/*", "*/", "//", "{", "}"] {
            assert!(!comment.contains(mark), "{line}");
        }
        names.extend(code.trim().split_once(" : ").map(|(name, _)| name));
    }
    assert_legal_and_unique(names.into_iter());
}

#[tokio::test]
async fn a_bad_map_or_a_full_disk_is_an_error() {
    let (code, said) = signbridge(&["export", "Cargo.toml", "--format", "csv"]).await;
    assert!(code == 78 && !said.contains("reference5"), "{said}");
    let mut command = std::process::Command::new(BINARY);
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let output =
        command.args(["export", PRODUCTION, "--format", "st"]).stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write the export"));
}

#[tokio::test]
async fn the_exports_have_bits_computed_values_rules_and_groups() {
    const BOARD: &str = "maps/board.toml";
    let rows = tags(BOARD).await;
    let columns = "unit table address length access type scale";
    for (tag, expected) in [
        ("press_quality_percent", "1|input register|208|1|read|UINT|"),
        ("press_value_percent", "1|input register|212|4|read|LINT|0.0001"),
        ("press_in_showing_rule", "1|input register|140|1|read|UINT|"),
        ("packer_is_covered", "2|discrete input|8|1|read|BOOL|"),
        ("everyone_message", "100|holding register|3|1|read/write|UINT|"),
    ] {
        assert_eq!(cells(&rows, tag, columns), expected, "{tag}");
    }
    let state = cells(&rows, "press_value_state", "description");
    assert_eq!(state, "Value state, only bits 4 to 6, 0 = STOP, 1 to 3 = RUN, other = FAULT");
    assert_legal_and_unique(rows.iter().map(|row| row["tag"].as_str()));

    let (sheet, declarations) = (export(BOARD, "markdown").await, export(BOARD, "st").await);
    for row in ["| everyone | 1 | press, packer | 100 | 0 |", "| 2 | percent \\< 90 |"] {
        assert!(sheet.contains(row), "{row}");
    }
    for constant in ["SB_press_value_state_BIT : UINT := 4;", "SB_everyone_UNIT : UINT := 100;"] {
        assert!(declarations.contains(constant), "{constant}");
    }
}
