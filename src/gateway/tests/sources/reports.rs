//! Faults that users have reported of other Modbus pollers, each named by its report.

use std::time::Duration;

use super::device::Wire;
use super::rig::{ALL_WIRES, Rig, TWO_VALUES, port_keys};
use crate::source::State;

/// influxdata/telegraf 14317: after one slow reply, each reply belonged to the request before.
#[tokio::test(start_paused = true)]
async fn a_late_tcp_reply_is_skipped_and_the_next_poll_is_good() {
    let mut rig = Rig::new(Wire::Tcp, "", TWO_VALUES);
    rig.script(|it, pdu| it.reply_after(if it.number == 0 { 1503 } else { 5 }, &pdu));
    assert_eq!(rig.run(1600).await, "100 200");
    rig.run(3000).await;
    rig.assert_never_wrong("100 200");
    assert_eq!(rig.device.far_end.openings(), 1);
}

/// espressif/esp-idf 10125: an RTU master filed the last poll's data under the current one.
#[tokio::test(start_paused = true)]
async fn a_late_serial_reply_is_never_taken_for_the_next_value() {
    for wire in [Wire::Rtu, Wire::Ascii] {
        for delay in (1010..3600).step_by(130) {
            let mut rig = Rig::new(wire, "", TWO_VALUES);
            // The device is busy until it has sent the late reply, and loses what comes meanwhile.
            let mut busy_until = None;
            rig.script(move |it, pdu| {
                match *busy_until.get_or_insert(it.at + Duration::from_millis(delay)) {
                    _ if it.number == 0 => it.reply_after(delay, &pdu),
                    until if it.at < until => Vec::new(),
                    _ => it.reply(&pdu),
                }
            });
            assert_eq!(rig.run(7500).await, "100 200", "{delay}");
            rig.assert_never_wrong("100 200");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_unit_is_left_alone_after_a_timeout() {
    let mut rig = Rig::new(
        Wire::Rtu,
        "",
        "show = '{a}'\nvalues.a = { from = 'plc', input = 1, type = 'u16' }",
    );
    rig.script(|it, pdu| if it.number == 0 { Vec::new() } else { it.reply(&pdu) });
    rig.run(2000).await;
    let requests = &rig.device.requests;
    assert!(requests[1].at - requests[0].at >= Duration::from_millis(1750));
}

/// ioBroker/ioBroker.modbus 581: register 11175 does not exist, and spoilt its neighbours.
#[tokio::test(start_paused = true)]
async fn a_gap_is_not_asked_for_and_a_refused_request_is_split() {
    let values = "show = '{a} {b} {c}'
        values.a = { from = 'plc', holding = 11174, type = 'u16' }
        values.b = { from = 'plc', holding = 11176, type = 'u16' }
        values.c = { from = 'plc', holding = 11177, type = 'u16' }";
    let singly = [(11174, 1), (11176, 1), (11177, 1)];
    for (keys, code, requests) in [
        ("", 2, [(11174, 1), (11176, 2)].repeat(2)),
        ("max-gap = 1", 2, [&[(11174, 4)][..], &singly, &singly].concat()),
        ("max-gap = 1", 3, [&[(11174, 4)][..], &singly, &singly].concat()),
    ] {
        let mut rig = Rig::new(Wire::Tcp, keys, values);
        rig.script(move |it, pdu| if it.covers(11175) { it.refuse(code) } else { it.reply(&pdu) });
        rig.run(900).await;
        assert_eq!(rig.shown, ["11174 11176 11177"]);
        assert_eq!((rig.requests(), rig.error()), (requests, 0));
    }
}

/// influxdata/telegraf 12071: a device puts zeros in all but the first register of a read.
#[tokio::test(start_paused = true)]
async fn without_joining_a_device_that_gives_only_the_first_register_is_read_right() {
    let mut rig = Rig::new(Wire::Tcp, "join = false", &TWO_VALUES.replace("200", "101"));
    rig.script(|it, mut pdu| {
        pdu[4..].fill(0);
        it.reply(&pdu)
    });
    rig.run(600).await;
    assert_eq!(rig.shown, ["100 101"]);
}

/// home-assistant/core 149494: the poller held a device's only connection. tests/sources.rs tries
/// this on real sockets too.
#[tokio::test(start_paused = true)]
async fn without_keep_open_the_connection_is_closed_between_polls_and_not_within_one() {
    let mut rig = Rig::new(Wire::Tcp, "keep-open = false\npause = '20ms'", TWO_VALUES);
    assert_eq!(rig.run(1250).await, "100 200");
    assert!(!rig.device.far_end.is_open());
    assert_eq!((rig.device.far_end.openings(), rig.requests().len()), (3, 6));
}

/// influxdata/telegraf 11919: the first request of each connection was lost, so a poller that
/// reconnected after each timeout never got a value.
#[tokio::test(start_paused = true)]
async fn a_device_that_ignores_its_first_second_is_read_with_the_pause_and_without_it() {
    for (keys, is_any_lost) in [
        ("pause-after-connect = '1100ms'", false),
        ("", true),
        ("timeout = '100ms'\nevery = '100ms'", true),
    ] {
        let mut rig = Rig::new(Wire::Tcp, keys, TWO_VALUES);
        rig.script(
            |it, pdu| if it.since_connect.as_secs() < 1 { Vec::new() } else { it.reply(&pdu) },
        );
        assert_eq!(rig.run(1600).await, "100 200", "{keys}");
        assert_eq!(rig.report().counters.timeouts > 0, is_any_lost);
        assert_eq!(rig.device.far_end.openings(), 1);
    }
}

/// influxdata/telegraf 9253: a meter ignores a request that follows its last reply at once.
#[tokio::test(start_paused = true)]
async fn a_pause_gets_both_values_from_a_slow_meter() {
    let mut rig = Rig::new(Wire::Rtu, "pause = '100ms'", TWO_VALUES);
    let mut last = None;
    rig.script(move |it, pdu| match last.replace(it.at) {
        Some(last) if it.at - last < Duration::from_millis(55) => Vec::new(),
        _ => it.reply(&pdu),
    });
    rig.run(3000).await;
    assert_eq!((rig.report().counters.timeouts, &rig.shown[..]), (0, &["100 200".to_owned()][..]));
}

/// home-assistant/core 69656: a sleeping inverter's "no value" showed as about 2.1 billion.
#[tokio::test(start_paused = true)]
async fn a_pattern_for_no_value_gives_dashes_and_the_source_stays_online() {
    let values = "show = '{a} {b} {c} {d}'
        values.a = { from = 'plc', input = 0, type = 'i16', scale = 0.1, none = [0x8000] }
        values.b = { from = 'plc', input = 1, type = 'u16', none = [0xFFFF] }
        values.c = { from = 'plc', input = 2, type = 'i32', scale = 0.01, none = [0x80000000] }
        values.d = { from = 'plc', input = 4, type = 'u32', none = [0xFFFFFFFF] }";
    let mut rig = Rig::new(Wire::Tcp, "number-order = 'CDAB'", values);
    rig.device.set(0, &[0x8000, 0xFFFF, 0, 0x8000, 0xFFFF, 0xFFFF]);
    assert_eq!(rig.run(4000).await, "--- --- --- ---");
    assert_eq!((rig.error(), rig.report().state), (0, State::Online));
    rig.device.set(0, &[0x8001, 0xFFFE, 0x8000, 0, 0xFFFF, 0]);
    assert_eq!(rig.run(600).await, "-3276.7 65534 327.68 65535");
}

/// grid-x/modbus 52: the frame's length covers one byte more than its byte count.
#[tokio::test(start_paused = true)]
async fn a_pad_byte_is_ignored() {
    let mut rig = Rig::new(Wire::Tcp, "", TWO_VALUES);
    rig.script(|it, pdu| it.reply(&[&pdu[..], &[0xAA]].concat()));
    rig.run(1000).await;
    assert_eq!(rig.shown, ["100 200"]);
}

/// The variants of the same report.
#[tokio::test(start_paused = true)]
async fn a_wrong_length_in_the_header_costs_one_poll_and_one_connection() {
    for length in [6_u16, 4, 0, 65535] {
        let mut rig = Rig::new(Wire::Tcp, "", TWO_VALUES);
        rig.script(move |it, pdu| {
            let mut sends = it.reply(&pdu);
            if it.number == 0 {
                sends[0].1[4..6].copy_from_slice(&length.to_be_bytes());
            }
            sends
        });
        rig.run(1600).await;
        assert_eq!(rig.shown, ["--- ---", "100 200"], "{length}");
        assert_eq!(rig.device.far_end.openings(), 2, "{length}");
    }
}

/// influxdata/telegraf 11782: one unit that was switched off cost the data of the whole bus.
#[tokio::test(start_paused = true)]
async fn only_a_dead_unit_goes_stale_and_it_returns_by_itself() {
    let cases = ALL_WIRES.map(|wire| (wire, None)).into_iter().chain([(Wire::Tcp, Some(0x0B))]);
    for ((wire, exception), every) in cases.flat_map(|case| [(case, "500ms"), (case, "50ms")]) {
        let unit = |n| format!("[source.u{n}]\n{}unit = {n}\nevery = '{every}'\n", port_keys(wire));
        let sources = format!("every = '{every}'\n{}{}", unit(2), unit(3));
        let values = "show = '{a} {b} {c} {d}'
            values.a = { from = 'plc', holding = 100, type = 'u16' }
            values.b = { from = 'u2', holding = 200, type = 'u16' }
            values.c = { from = 'u3', holding = 300, type = 'u16' }
            values.d = { from = 'u3', holding = 400, type = 'u16' }";
        let mut rig = Rig::new(wire, &sources, values);
        assert_eq!(rig.run(900).await, "100 200 300 400");
        rig.shown.clear();
        rig.script(move |it, pdu| match (it.unit, exception) {
            (2, None) => Vec::new(),
            (2, Some(code)) => it.refuse(code),
            _ => it.reply(&pdu),
        });
        rig.run(12_000).await;
        assert_eq!(rig.error(), 7);
        rig.heal();
        rig.run(6000).await;
        assert_eq!(
            rig.shown,
            ["100 200 300 400", "100 --- 300 400", "100 200 300 400"],
            "{wire:?} {every}"
        );
        assert_eq!((rig.error(), rig.device.far_end.openings()), (0, 1));
    }
}

#[tokio::test(start_paused = true)]
async fn many_dead_units_do_not_make_a_live_one_stale() {
    let dead = 2..=9;
    let unit = |n| format!("[source.u{n}]\n{}unit = {n}\n", port_keys(Wire::Rtu));
    let value = |n| format!("\nvalues.v{n} = {{ from = 'u{n}', holding = 1, type = 'u16' }}");
    let values = TWO_VALUES.to_owned() + &dead.clone().map(value).collect::<String>();
    let mut rig = Rig::new(Wire::Rtu, &dead.map(unit).collect::<String>(), &values);
    rig.script(|it, pdu| if it.unit == 1 { it.reply(&pdu) } else { Vec::new() });
    rig.run(30_000).await;
    assert_eq!(rig.shown, ["100 200"]);
    assert!(
        (2..=9).all(|unit| rig.device.requests.iter().filter(|it| it.unit == unit).count() > 1)
    );
}
