//! Sources, polled values and `registers`: their defaults, and their mistakes.

use std::time::Duration;

use super::Map;
use crate::registers::plan::Origin;

const HEAD: &str = "line.hall = { port = '/dev/ttyS8', protocol = 'am03127' }
source.plc = { port = 'tcp://192.0.2.10:502' }
[sign.press]
line = 'hall'
address = 1
";
const GOOD: &str = "values.good = { from = 'plc', holding = 100, type = 'u32' }\n";

fn load(tail: &str) -> Result<Map, String> {
    Map::from_bytes("site.toml", format!("{HEAD}{tail}\n").as_bytes()).map_err(|it| it.to_string())
}

/// Each tail follows a good polled value.
fn assert_refused(cases: &[(&str, &str)]) {
    for (tail, words) in cases {
        let report = load(&format!("{GOOD}{tail}")).map(|_| ()).expect_err(tail);
        assert!(report.contains(words) && report.ends_with("has 1 problem"), "{tail}\n{report}");
    }
}

#[test]
fn a_map_with_a_source_needs_no_modbus_table_and_no_unit() {
    let map = load(GOOD).unwrap();
    let (source, sign) = (&map.sources[0], &map.signs[0]);
    assert_eq!((sign.block, &sign.plan.origin), (None, &Origin::PolledValues));
    assert_eq!((source.unit, &*source.port.protocol(), source.keep_open), (1, "Modbus TCP", true));
    assert_eq!([source.every, source.timeout].map(|it| it.as_millis()), [500, 1000]);
    assert_eq!(sign.plan.stale_after_of(&sign.plan.polled[0]), Some(Duration::from_millis(2500)));
}

#[test]
fn later_sources_on_a_port_take_its_settings_and_allow_for_the_longest_timeout() {
    let map = load(&format!(
        "{GOOD}[source.a]\nport = '/dev/ttyS1'\nframing = 'ascii'\nbaud = 4800\ntimeout = '100ms'
        [source.b]\nport = '/dev/ttyS1'\nunit = 2\n[source.c]\nport = 'rfc2217://server:1'"
    ));
    let sources = map.unwrap().sources;
    let protocols: Vec<String> = sources[1..].iter().map(|it| it.port.protocol()).collect();
    let ascii = "Modbus ASCII at 4800 7E1";
    assert_eq!(protocols, [ascii, ascii, "Modbus RTU at 19200 8E1"]);
    assert_eq!(sources[1].stale_after, Duration::from_millis(2500));
}

#[test]
fn like_copies_polled_values_and_not_registers() {
    let registers = "registers = { from = 'plc', holding = 1000, status = 1200 }\n";
    let map = load(&format!("{GOOD}{registers}[sign.copy]\nlike = 'press'\naddress = 2")).unwrap();
    assert!(map.signs[0].plan.polled_block().is_some());
    assert_eq!(map.signs[1].plan.origin, Origin::PolledValues);
    let report = load(&format!("{registers}[sign.copy]\nlike = 'press'\naddress = 2")).unwrap_err();
    assert!(report.contains("`copy` has no `unit`"), "{report}");
}

#[test]
fn a_block_has_its_sources_layout_unless_the_sign_has_its_own() {
    let source = "[source.s7]\nport = 'tcp://s7:502'\nnumber-order = 'CDAB'\ntext-format = 's7'";
    let sign = "registers = { from = 's7', holding = 0 }\ntext-format = 'logix'";
    let plan = load(&format!("{sign}\n{source}")).unwrap().signs[0].plan.clone();
    assert_eq!(format!("{:?} {:?}", plan.number_order, plan.text.format), "Cdab Logix");
}

#[test]
fn patterns_for_no_value_are_bits() {
    for (kind, typed, bits) in [
        ("i16", "-32768", 0x8000),
        ("i32", "-1", 0xFFFF_FFFF),
        ("u64", "0xFFFFFFFFFFFFFFFF", u64::MAX),
        ("f32", "-9999.0", 0xC61C_3C00),
        ("f32", "0x7F7FFFFF", 0x7F7F_FFFF),
    ] {
        let value =
            format!("values.a = {{ from = 'plc', input = 0, type = '{kind}', none = [{typed}] }}");
        assert_eq!(load(&value).unwrap().signs[0].plan.polled[0].number().unwrap().none, [bits]);
    }
}

#[test]
fn mistakes_in_sources_are_named_with_their_fix() {
    assert_refused(&[
        ("[source.b]\nport = 'tcp://plc'", "tcp://192.0.2.10:502"),
        ("[source.b]\nunit = 2", "has no `port`"),
        ("[source.b]\nport = '/dev/ttyS8'", "line `hall` uses this port already"),
        ("[source.b]\nport = 'tcp://192.0.2.10:502'\nframing = 'rtu'", "with other settings"),
        ("[source.b]\nport = '/dev/a'\nframing = 'tcp'", "only a tcp:// port"),
        ("[source.b]\nport = '/dev/a'\ndata-bits = 7", "framing = \"ascii\""),
        ("[source.b]\nport = '/dev/a'\nevery = '0ms'", "\"10ms\" to"),
        ("[source.b]\nport = '/dev/a'\nmax-registers = 126", "1 to 125"),
        ("[source.b]\nport = '/dev/a'\nslave = 2", "is `unit`"),
        ("[source.b]\nport = '/dev/a'\nheartbeat = { after = '5s' }", "names no address"),
        ("[source.b]\nport = '/dev/a'\nheartbeat = { coil = 1, after = '500ms' }", "twice `every`"),
    ]);
}

#[test]
fn mistakes_in_polled_values_are_named_with_their_fix() {
    assert_refused(&[
        ("values.a = { from = 'pcl', holding = 1, type = 'u16' }", "use one of: plc"),
        ("values.a = { holding = 1, type = 'u16' }", "add `from = \"plc\"`"),
        ("values.a = { from = 'plc', holding = 1, type = 'UDINT' }", "write \"u32\""),
        ("values.a = { from = 'plc', input = 1, type = 'i16', none = [-9.9] }", "before `scale`"),
        ("values.a = { from = 'plc', type = 'u16' }", "names no address"),
        ("values.a = { from = 'plc', holding = 1, input = 1, type = 'u16' }", "has both"),
        ("values.a = { from = 'plc', holding = 400101, type = 'u16' }", "counts from 0: 100"),
        ("values.a = { from = 'plc', holding = 65535, type = 'u32' }", "0 to 65534"),
        ("values.a = { from = 'plc', holding = 1 }", "has no `type`"),
        ("values.a = { from = 'plc', holding = 1, type = 'text' }", "has no `length`"),
        (
            "values.a = { from = 'plc', holding = 1, type = 'text', length = 2, bit = 1 }",
            "a text has no",
        ),
        ("values.a = { from = 'plc', coil = 1, type = 'u16' }", "a coil is one bit"),
        ("values.a = { from = 'plc', holding = 1, type = 'u16', none = [65536] }", "to 65535"),
        ("values.a = { from = 'plc', holding = 1, type = 'f32', none = [-9999] }", "write -9999.0"),
        (
            "values.a = { from = 'plc', holding = 1, type = 'u16', at = 20 }",
            "names its address with",
        ),
        ("values.a = { at = 20, type = 'u16' }", "no master can write `a`"),
        (
            "values.t = { from = 'plc', input = 1, type = 'text', length = 2 }\nvalues.a = { is = 't' }",
            "is a text",
        ),
        (
            "values.a = { from = 'b', input = 1, type = 'u32' }\n[source.b]\nport = '/dev/a'\nmax-registers = 1",
            "reads 1 at a time",
        ),
        ("number-order = 'CDAB'", "move it under [source.plc]"),
        ("watchdog = { after = '5s', heartbeat = true }", "give its source a `heartbeat`"),
        ("base = 1000", "has no `unit` for this `base`"),
    ]);
}

#[test]
fn a_status_may_overlap_nothing_that_is_read_or_written() {
    let registers =
        |status| format!("registers = {{ from = 'plc', holding = 1000, status = {status} }}\n");
    let other = "[sign.b]\nline = 'hall'\naddress = 2\n";
    let same_device =
        "[source.b]\nport = 'tcp://192.0.2.10:502'\nheartbeat = { holding = 5, after = '5s' }";
    assert_refused(&[
        (&registers(81), "would overwrite `good`"),
        (&registers(101), "would overwrite `good`"),
        (&registers(981), "would overwrite a block"),
        (&registers(1119), "would overwrite a block"),
        (&format!("{}{other}{}", registers(1200), registers(1219)), "another `status`"),
        (&format!("{}{other}{}", registers(1200), registers(1181)), "another `status`"),
        (&format!("{}{same_device}", registers(0)), "the heartbeat of `b`"),
        (&registers(65517), "0 to 65516"),
        (
            "registers = { from = 'b', holding = 0, status = 200 }\n[source.b]\nport = '/dev/a'\nunit = 0",
            "reaches every device",
        ),
        (
            "registers = { from = 'plc', holding = 0, count = 21 }\nvalues.a = { at = 20, type = 'u32' }",
            "to 22 or more",
        ),
    ]);
    for status in [80, 102, 980, 1120] {
        load(&format!("{GOOD}{}", registers(status))).unwrap();
    }
    load(&format!("{GOOD}{}{same_device}\nunit = 2", registers(0))).unwrap();
}
