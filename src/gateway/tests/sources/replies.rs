//! The other ways in which a reply can be wrong. None puts a number on a sign.

use std::time::Duration;

use super::device::{Request, Sends, Wire};
use super::rig::{ALL_WIRES, Rig, TWO_VALUES, port_keys};
use crate::source::State;

type Fault = fn(&Request) -> Sends;

/// Each has 7777, or 1E61 in hex, where the number should be.
const WRONG: [(&str, Fault); 11] = [
    ("another unit", |it| Request { unit: 9, ..it.clone() }.reply(&[3, 2, 0x1E, 0x61])),
    ("another function", |it| it.reply(&[4, 2, 0x1E, 0x61])),
    ("too many registers", |it| it.reply(&[3, 4, 0x1E, 0x61, 0x1E, 0x61])),
    ("no registers", |it| it.reply(&[3, 0])),
    ("an odd byte count", |it| it.reply(&[3, 3, 0x1E, 0x61, 0])),
    ("less than it counts", |it| it.reply(&[3, 2, 0x1E])),
    ("more than it counts", |it| it.reply(&[3, 2, 0x1E, 0x61, 0x1E, 0x61])),
    ("an exception with data", |it| it.reply(&[0x83, 2, 0x1E, 0x61])),
    ("cut short", |it| {
        let frame = it.frame(&[3, 2, 0x1E, 0x61]);
        vec![(5, frame[..frame.len() - 1].to_vec())]
    }),
    ("a bad checksum or protocol", |it| {
        let mut frame = it.frame(&[3, 2, 0x1E, 0x61]);
        let at = if it.wire == Wire::Tcp { 3 } else { frame.len() - 4 };
        frame[at] ^= 1;
        vec![(5, frame)]
    }),
    ("another id or framing", |it| {
        let transaction = it.transaction + 100;
        Request { transaction, wire: Wire::Tcp, ..it.clone() }.reply(&[3, 2, 0x1E, 0x61])
    }),
];

#[tokio::test(start_paused = true)]
async fn a_wrong_reply_gives_dashes_and_error_7_until_the_device_mends_its_ways() {
    for wire in ALL_WIRES {
        for (name, fault) in WRONG {
            let mut rig = Rig::new(wire, "timeout = '100ms'\nevery = '100ms'", TWO_VALUES);
            rig.script(move |it, _| fault(it));
            assert_eq!(rig.run(1000).await, "--- ---", "{wire:?}, {name}");
            assert_eq!((rig.error(), rig.report().state), (7, State::Offline), "{wire:?}, {name}");
            rig.heal();
            assert_eq!(rig.run(1000).await, "100 200", "{wire:?}, {name}");
            rig.assert_never_wrong("100 200");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_reply_that_is_sent_twice_is_not_taken_for_the_next() {
    for wire in ALL_WIRES {
        for delay in [0, 1, 10, 40] {
            let mut rig = Rig::new(wire, "", TWO_VALUES);
            // The device does one thing at a time, so the next reply waits for the repeat.
            rig.script(move |it, pdu| {
                vec![(delay + 5, it.frame(&pdu)), (2 * delay + 5, it.frame(&pdu))]
            });
            rig.run(2000).await;
            assert_eq!(rig.shown, ["100 200"], "{wire:?} {delay}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn two_values_that_are_truly_equal_are_both_read() {
    let mut rig = Rig::new(Wire::Rtu, "", TWO_VALUES);
    for number in [5, 6] {
        rig.device.memory.extend([(100, number), (200, number)]);
        assert_eq!(rig.run(700).await, format!("{number} {number}"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_device_that_is_always_slower_than_the_timeout_puts_no_number_in_a_wrong_place() {
    for wire in ALL_WIRES {
        for delay in [130, 150, 180, 200, 250, 290] {
            let mut rig = Rig::new(wire, "timeout = '100ms'\nevery = '50ms'", TWO_VALUES);
            rig.script(move |it, pdu| it.reply_after(delay, &pdu));
            rig.run(2500).await;
            rig.assert_never_wrong("100 200");
            assert_eq!(rig.error(), 7);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn noise_an_echo_and_a_reply_in_pieces_do_no_harm_on_a_serial_line() {
    // The echo of a request for 0x0400, followed by a zero, is a good RTU reply of two registers.
    let values = "show = '{a}'\nvalues.a = { from = 'plc', holding = 0x0400, type = 'u32' }";
    for wire in [Wire::Rtu, Wire::Ascii] {
        let mut rig = Rig::new(wire, "", values);
        rig.device.set(0x0400, &[0, 7]);
        rig.script(|it, pdu| {
            let echo = it.frame(&[3, 4, 0, 0, 2]);
            let noise = (0..25_u8).map(|n| n.wrapping_mul(37)).collect();
            let pieces = it.frame(&pdu).into_iter().zip(1..).map(|(byte, n)| (16 * n, vec![byte]));
            [(1, echo), (2, noise)].into_iter().chain(pieces).collect()
        });
        rig.run(2000).await;
        assert_eq!((rig.error(), &rig.shown[..]), (0, &["7".to_owned()][..]));
    }
}

#[tokio::test(start_paused = true)]
async fn a_line_that_is_never_silent_is_reported_and_does_not_stop_the_polls() {
    let mut rig = Rig::new(Wire::Rtu, "timeout = '100ms'", TWO_VALUES);
    rig.fall_silent();
    for _ in 0..2000 {
        rig.device.far_end.reply(&[0x55; 2]);
        rig.run(1).await;
    }
    assert_eq!(rig.report().problems[0].what, "garbled reply");
}

#[tokio::test(start_paused = true)]
async fn one_lost_frame_brings_no_dashes_and_no_error() {
    let values = TWO_VALUES.replace("200, type = 'u16'", "200, type = 'u32'");
    for (wire, lost) in ALL_WIRES.into_iter().flat_map(|wire| [(wire, 4), (wire, 5)]) {
        let mut rig = Rig::new(wire, "", &values);
        rig.device.set(200, &[0, 200]);
        rig.script(move |it, pdu| if it.number == lost { Vec::new() } else { it.reply(&pdu) });
        for _ in 0..50 {
            rig.run(100).await;
            assert_eq!(rig.error(), 0, "{wire:?}");
        }
        assert_eq!(rig.shown, ["100 200"], "{wire:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_address_that_is_refused_or_never_answered_costs_only_its_own_value() {
    for code in [Some(2), None] {
        let mut rig = Rig::new(Wire::Tcp, "", TWO_VALUES);
        rig.script(move |it, pdu| match it.covers(100) {
            true => code.map(|code| it.refuse(code)).unwrap_or_default(),
            false => it.reply(&pdu),
        });
        assert_eq!(rig.run(3000).await, "--- 200");
        rig.shown.clear();
        rig.run(8000).await;
        assert_eq!((rig.error(), &rig.shown[..]), (7, &["--- 200".to_owned()][..]));
        assert!(rig.report().problems[0].what.ends_with("for `a` in holding 100"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_connection_that_stays_silent_is_replaced() {
    let mut rig = Rig::new(Wire::Tcp, "", TWO_VALUES);
    let mut started = None;
    rig.script(move |it, pdu| {
        let is_first = it.at - it.since_connect == *started.get_or_insert(it.at - it.since_connect);
        if is_first { Vec::new() } else { it.reply(&pdu) }
    });
    assert_eq!(rig.run(8000).await, "100 200");
    assert_eq!(rig.device.far_end.openings(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_device_that_closes_an_idle_connection_has_no_fault() {
    let mut rig = Rig::new(Wire::Tcp, "", TWO_VALUES);
    for _ in 0..4 {
        rig.run(250).await;
        rig.device.far_end.set_plugged_in(false);
        rig.device.far_end.set_plugged_in(true);
        rig.run(250).await;
        assert_eq!(rig.error(), 0);
    }
    assert_eq!(rig.shown, ["100 200"]);
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_hangs_up_on_one_unit_still_gives_the_others() {
    let sources = format!("unit = 2\n[source.good]\n{}", port_keys(Wire::Tcp));
    let mut rig = Rig::new(
        Wire::Tcp,
        &sources,
        &TWO_VALUES.replace("'plc', holding = 200", "'good', holding = 200"),
    );
    rig.script(|it, pdu| if it.unit == 1 { it.reply(&pdu) } else { Vec::new() });
    for _ in 0..6000 {
        let before = rig.device.requests.len();
        rig.run(1).await;
        if rig.device.requests[before..].iter().any(|it| it.unit == 2) {
            rig.device.far_end.set_plugged_in(false);
            rig.device.far_end.set_plugged_in(true);
        }
    }
    assert_eq!(rig.shown, ["--- 200"]);
    assert_eq!(rig.report().problems[0].what, "connection closed");
    assert!(rig.device.far_end.openings() < 30);
}

#[tokio::test(start_paused = true)]
async fn missed_polls_are_skipped_and_never_made_up() {
    let mut rig = Rig::new(Wire::Tcp, "every = '100ms'\nmax-gap = 100", TWO_VALUES);
    rig.script(|it, pdu| it.reply_after(if it.number == 0 { 750 } else { 5 }, &pdu));
    rig.run(1050).await;
    let times = rig.device.requests.iter().map(|it| it.at - rig.device.requests[0].at);
    let tenths: Vec<_> =
        times.map(|time| (time + Duration::from_millis(5)).as_millis() / 100).collect();
    assert_eq!((tenths, rig.report().counters.skipped_polls), (vec![0, 8, 9, 10], 7));
}

/// Three values whose replies have the same form.
fn three_values() -> String {
    TWO_VALUES.replace("{b}", "{b} {c}")
        + "\nvalues.c = { from = 'plc', holding = 300, type = 'u16' }"
}

#[tokio::test(start_paused = true)]
async fn a_repeat_that_equals_the_next_values_last_number_moves_no_number_along() {
    for is_always in [false, true] {
        let mut rig = Rig::new(Wire::Rtu, "", &three_values());
        rig.device.memory.extend([(100, 0), (200, 0)]);
        assert_eq!(rig.run(900).await, "0 0 300");
        rig.device.set(200, &[7]);
        let mut repeats = 0;
        rig.script(move |it, pdu| match it.first {
            100 if is_always || repeats == 0 => {
                repeats += 1;
                vec![(5, it.frame(&pdu)), (15, it.frame(&pdu))]
            }
            _ => it.reply_after(25, &pdu),
        });
        rig.run(2000).await;
        assert_eq!(rig.shown, ["0 0 300", "0 7 300"]);
    }
}

#[tokio::test(start_paused = true)]
async fn an_exception_does_not_pass_for_another_requests_late_reply() {
    let values = three_values().replace("200, type = 'u16'", "200, type = 'u32'");
    let mut rig = Rig::new(Wire::Rtu, "", &values);
    rig.device.set(200, &[0, 200]);
    rig.script(|it, pdu| match it.number {
        0 => it.reply_after(2200, &pdu),
        1 => it.refuse(6),
        _ => it.reply_after(if it.first == 300 { 600 } else { 5 }, &pdu),
    });
    assert_eq!(rig.run(6000).await, "100 200 300");
    rig.assert_never_wrong("100 200 300");
}

#[tokio::test(start_paused = true)]
async fn two_refused_requests_and_a_lost_frame_do_not_slow_the_rest_for_good() {
    let values = three_values().replace("200, type = 'u16'", "200, type = 'u32'");
    let mut rig = Rig::new(Wire::Rtu, "", &values);
    rig.script(|it, pdu| match it.first {
        _ if it.number == 1 => Vec::new(),
        300 => it.reply(&pdu),
        _ => it.refuse(2),
    });
    rig.run(10_000).await;
    let before = rig.report().counters;
    rig.run(5000).await;
    let after = rig.report().counters;
    assert_eq!((after.polls - before.polls, after.bad_replies), (10, before.bad_replies));
}

#[tokio::test(start_paused = true)]
async fn several_addresses_that_are_never_answered_cost_only_their_own_values_and_return() {
    let mut rig =
        Rig::new(Wire::Tcp, "heartbeat = { holding = 301, after = '5s' }", &three_values());
    rig.device.scan = Box::new(|memory| *memory.entry(301).or_default() += 1);
    rig.script(|it, pdu| if it.first == 300 { it.reply(&pdu) } else { Vec::new() });
    rig.run(10_000).await;
    rig.shown.clear();
    rig.run(20_000).await;
    assert_eq!(
        (rig.report().state, &rig.shown[..]),
        (State::Online, &["--- --- 300".to_owned()][..])
    );
    assert_eq!(rig.report().problems.len(), 2);
    rig.heal();
    assert_eq!((rig.run(5000).await.as_str(), rig.error()), ("100 200 300", 0));
}

#[tokio::test(start_paused = true)]
async fn a_server_that_greets_each_connection_is_reported_and_not_called_without_end() {
    let mut rig = Rig::new(Wire::Tcp, "pause-after-connect = '100ms'", TWO_VALUES);
    for _ in 0..2000 {
        rig.device.far_end.reply(b"SSH-2.0-server\r\n");
        rig.run(1).await;
    }
    assert!(rig.report().problems[0].fix.contains("no Modbus TCP"));
    assert!(rig.error() == 7 && rig.device.far_end.openings() <= 5);
}
