//! Bits, labels, marks, and the orders and ends that some PLCs need.

use super::plc::Plc;
use crate::registers::setting::{Write, parse_all};
use crate::registers::table::{self, input};
use crate::registers::text::pack;

fn text(text: &str) -> Vec<u16> {
    pack(text.as_bytes()).collect()
}

#[test]
fn an_s7s_first_alarm_bool_is_alarm_1() {
    let alarms = "alarms = { 1 = 'ONE', 9 = 'NINE', 32 = 'LAST' }";
    assert_eq!(Plc::new(alarms).write(16, &[0x0100]).shows(), "NINE");
    let mut plc = Plc::new(&format!("alarm-order = 'BA'\n{alarms}"));
    assert_eq!(plc.write(16, &[0x0100]).shows(), "ONE");
    assert_eq!(plc.input(input::SHOWING_ALARM), 1);
    assert_eq!(plc.write(16, &[0, 0x0080]).shows(), "LAST");
    assert_eq!(table::coil(16, plc.plan.alarm_order), Some((16, 0x0100)));
    assert_eq!(table::coil(1, plc.plan.alarm_order), Some((1, 0x0002)));
}

#[test]
fn a_scales_minus_is_one_bit_of_its_status_word() {
    let mut plc = Plc::new(
        "show = '{minus}{weight} kg {range}'
        values.minus = { at = 20, type = 'u16', bit = 1, labels = { 0 = '', other = '-' } }
        values.range = { at = 20, type = 'u16', bits = [4, 6], labels = { 2 = 'B', '0..3' = 'A', other = '?' } }
        values.weight = { at = 21, type = 'u16', scale = 0.1 }",
    );
    assert_eq!(plc.write(20, &[0x0042, 125]).shows(), "-12.5 kg ?");
    assert_eq!(plc.write(20, &[0xFFBD]).shows(), "12.5 kg A");
    assert_eq!(plc.write(20, &[0x0020]).shows(), "12.5 kg B");
}

#[test]
fn bits_count_from_the_least_significant_in_any_order_and_have_no_sign() {
    let keys = "show = '{top} {middle}'
        values.top = { at = 20, type = 'i32', bit = 31 }
        values.middle = { at = 20, type = 'i32', bits = [12, 19] }";
    assert_eq!(Plc::new(keys).write(20, &[0x800A, 0xB000]).shows(), "1 171");
    let mut swapped = Plc::new(&format!("number-order = 'DCBA'\n{keys}"));
    assert_eq!(swapped.write(20, &[0x00B0, 0x0A80]).shows(), "1 171");
}

#[test]
fn an_unknown_value_has_no_label_not_even_other() {
    let value = "values.t = { at = 20, type = 'f32', labels = { '1..3' = 'OK', other = 'BAD' } }";
    let mut plc = Plc::new(&format!("show = '{{t}}'\n{value}"));
    assert_eq!(plc.write(20, &[0x4020, 0]).shows(), "OK", "2.5");
    assert_eq!(plc.write(20, &[0x7FC0, 0]).shows(), "---", "NaN");
}

#[test]
fn writing_bits_by_name_leaves_the_others_alone() {
    let plc = Plc::new(
        "values.run = { at = 20, type = 'u16', bit = 0 }
        values.state = { at = 20, type = 'u16', bits = [4, 6], labels = { 1 = 'SET', '1..3' = 'RUN' } }",
    );
    let mut holding = [0; 60];
    holding[20] = 0x80F0;
    let write = |settings: &[_]| parse_all(&plc.plan, settings.iter().copied(), &holding);
    let writes = write(&[("run", "on"), ("state", "RUN")]).unwrap();
    assert_eq!(writes.last(), Some(&Write::Registers(20, vec![0x80A1])));
    assert_eq!(write(&[("state", "8")]).unwrap_err().fix, "it has 3 bits");
}

#[test]
fn a_carriage_return_ends_a_text_if_the_map_says_so() {
    let overwritten = |keys| {
        let mut plc = Plc::new(keys);
        plc.write(60, &text("LINE 2 STOPPED\0")).write(60, &text("RUN\r"));
        (plc.shows().to_owned(), plc.wait(300).shows().to_owned())
    };
    assert_eq!(overwritten("").1, "RUN 2 STOPPED");
    assert_eq!(overwritten("text-end = 'cr'"), ("RUN".into(), "RUN".into()));
}

#[test]
fn one_mark_set_to_the_others_default_swaps_them() {
    let shows = |keys: &str| {
        let value = "values.n = { at = 20, type = 'u16', scale = 0.1 }";
        let mut plc = Plc::new(&format!("show = '{{n:,}}'\ndecimals = 2\n{value}\n{keys}"));
        [plc.write(20, &[12345]).shows().to_owned(), plc.write(2, &[3]).shows().to_owned()]
    };
    assert_eq!(shows(""), ["1,234.5", "123.45"]);
    assert_eq!(shows("decimal-mark = ','"), ["1.234,5", "123,45"]);
    assert_eq!(shows("thousands-mark = '.'"), ["1.234,5", "123,45"]);
    assert_eq!(shows("thousands-mark = ' '"), ["1 234.5", "123.45"]);
}
