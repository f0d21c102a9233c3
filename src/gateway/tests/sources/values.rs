//! Polled values in texts, formulas, rules and alarms, with their qualities and the watchdog.

use tokio::time::Instant;

use super::device::Wire;
use super::rig::{ALL_WIRES, Rig, TWO_VALUES};

const WATCHDOG: &str = "watchdog = { after = '4s', show = 'NO DATA' }";

#[tokio::test(start_paused = true)]
async fn every_table_is_read_in_every_framing() {
    let values = "show = '{a} {b} {part} {c} {d} {e}'
        values.a = { from = 'plc', holding = 0, type = 'f32' }
        values.b = { from = 'plc', input = 2, type = 'u16', bits = [4, 7], labels = { 3 = 'RUN' } }
        values.part = { from = 'plc', holding = 10, type = 'text', length = 2 }
        values.c = { from = 'plc', coil = 21 }
        values.d = { from = 'plc', coil = 30 }
        values.e = { from = 'plc', discrete = 41, labels = { 1 = 'ON' } }";
    for wire in ALL_WIRES {
        let mut rig =
            Rig::new(wire, "number-order = 'CDAB'\ntext-order = 'BA'\nmax-gap = 8", values);
        rig.device.set(0, &[0x0000, 0x4148, 0x0031]);
        rig.device.set(10, &[0x4F42, 0x544C, 0x5858]);
        assert_eq!(rig.run(400).await, "12.5 RUN BOLT 1 0 ON");
        let functions: Vec<u8> = rig.device.requests.iter().map(|it| it.function).collect();
        assert_eq!(functions, [1, 2, 4, 3]);
    }
}

#[tokio::test(start_paused = true)]
async fn values_go_stale_after_three_polls_and_the_timeout_and_then_the_watchdog_expires() {
    let mut rig = Rig::new(Wire::Tcp, "", &format!("{TWO_VALUES}\n{WATCHDOG}"));
    rig.run(250).await;
    rig.fall_silent();
    assert_eq!(rig.run(2200).await, "100 200");
    assert_eq!((rig.run(100).await, rig.error()), ("--- ---".to_owned(), 7));
    assert_eq!(rig.run(1600).await, "NO DATA");
    rig.device.set(100, &[101]);
    rig.heal();
    rig.run(2000).await;
    assert_eq!(
        (rig.error(), &rig.shown[rig.shown.len() - 2..]),
        (0, &["NO DATA", "101 200"].map(String::from)[..])
    );
}

#[tokio::test(start_paused = true)]
async fn a_values_own_stale_after_wins_over_the_signs() {
    let keys = TWO_VALUES.replace("200,", "200, stale-after = 'off',") + "\nstale-after = '5s'";
    let mut rig = Rig::new(Wire::Tcp, "", &keys);
    rig.run(250).await;
    rig.fall_silent();
    assert_eq!(rig.run(4700).await, "100 200");
    assert_eq!(rig.run(100).await, "--- 200");
}

#[tokio::test(start_paused = true)]
async fn a_missing_port_gives_dashes_or_else_the_startup_text() {
    for (keys, text) in [("", "--- ---"), ("startup = 'HELLO'", "HELLO")] {
        let mut rig = Rig::new(Wire::Rtu, "", &format!("{TWO_VALUES}\n{keys}"));
        rig.device.far_end.set_plugged_in(false);
        assert_eq!((rig.run(1000).await.as_str(), rig.error()), (text, 7));
        rig.device.far_end.set_plugged_in(true);
        assert_eq!((rig.run(1000).await.as_str(), rig.error()), ("100 200", 0));
    }
}

#[tokio::test(start_paused = true)]
async fn values_are_known_only_while_the_heartbeat_is_seen_to_change() {
    let mut rig = Rig::new(Wire::Tcp, "heartbeat = { holding = 5, after = '2s' }", TWO_VALUES);
    assert_eq!((rig.run(1250).await.as_str(), rig.error()), ("--- ---", 0));
    rig.device.set(5, &[6]);
    assert_eq!(rig.run(2000).await, "100 200");
    assert_eq!((rig.run(1000).await.as_str(), rig.error()), ("--- ---", 7));
    assert_eq!(rig.report().problems[0].what, "the heartbeat in holding 5 stands still");
}

#[tokio::test(start_paused = true)]
async fn a_plc_that_restarts_into_stop_has_no_heartbeat() {
    for (stopped_for, outage, found) in [(0, 4000, 1), (0, 4000, 0), (11_000, 0, 0)] {
        let mut rig = Rig::new(Wire::Tcp, "heartbeat = { holding = 5, after = '10s' }", TWO_VALUES);
        rig.run(250).await;
        rig.device.set(5, &[6]);
        rig.run(500 + stopped_for).await;
        rig.fall_silent();
        rig.run(outage).await;
        rig.device.memory.extend([(5, found), (100, 0)]);
        rig.heal();
        rig.run(5000).await;
        assert_eq!(rig.shown, ["--- ---", "100 200", "--- ---"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_slow_device_gives_steady_values_or_else_is_reported() {
    let value = |n| format!("\nvalues.v{n} = {{ from = 'plc', holding = {n}0, type = 'u16' }}");
    let keys = TWO_VALUES.to_owned() + &(1..=3).map(value).collect::<String>();
    let mut rig = Rig::new(Wire::Tcp, "", &keys);
    rig.script(|it, pdu| it.reply_after(300, &pdu));
    rig.run(10_000).await;
    assert_eq!((rig.report().problems, &rig.shown[..]), (vec![], &["100 200".to_owned()][..]));
    rig.script(|it, pdu| it.reply_after(600, &pdu));
    rig.run(10_000).await;
    assert_eq!(rig.report().problems[0].what, "its polls are further apart than `stale-after`");
    rig.reload("", &format!("{keys}\nstale-after = '5s'"));
    rig.run(4000).await;
    rig.shown.clear();
    rig.run(10_000).await;
    assert_eq!((rig.report().problems, &rig.shown[..]), (vec![], &["100 200".to_owned()][..]));
}

#[tokio::test(start_paused = true)]
async fn a_watchdog_can_follow_the_sources_heartbeat() {
    let keys = format!("{TWO_VALUES}\n{}", WATCHDOG.replace(" }", ", heartbeat = true }"));
    let mut rig = Rig::new(Wire::Tcp, "heartbeat = { holding = 5, after = '2s' }", &keys);
    assert_eq!(rig.run(4250).await, "NO DATA");
    rig.device.set(5, &[6]);
    assert_eq!(rig.run(500).await, "100 200");
}

#[tokio::test(start_paused = true)]
async fn polls_never_hide_a_master_that_has_stopped_writing() {
    let keys =
        format!("unit = 1\n{WATCHDOG}\n{TWO_VALUES}\nvalues.c = {{ at = 20, type = 'u16' }}");
    let mut rig = Rig::new(Wire::Tcp, "", &keys.replace("{b}", "{c}"));
    assert_eq!(rig.run(1000).await, "100 ---");
    rig.block("press").lock().write(20, &[7], Instant::now().into_std());
    assert_eq!(rig.run(3900).await, "100 7");
    assert_eq!(rig.run(200).await, "NO DATA");
}

#[tokio::test(start_paused = true)]
async fn formulas_rules_and_alarms_follow_polled_values_and_stand_when_those_are_unknown() {
    let keys = TWO_VALUES.replace("{a} {b}", "{sum}")
        + "\nvalues.jam = { from = 'plc', coil = 2 }
        values.sum = { is = 'a + b' }
        values.down = { is = 'idle(a)' }
        rules = [{ when = 'down > 2', show = 'DOWN {down}' }]
        alarms.1 = { text = 'JAM {a}', when = 'jam' }";
    let mut rig = Rig::new(Wire::Tcp, "", &keys);
    assert_eq!(rig.run(250).await, "300");
    assert_eq!(rig.run(3000).await, "DOWN 3");
    rig.device.memory.extend([(100, 1), (200, 2)]);
    assert_eq!(rig.run(1000).await, "3");
    rig.device.set(2, &[1]);
    assert_eq!(rig.run(500).await, "JAM 1");
    rig.fall_silent();
    assert_eq!(rig.run(3000).await, "JAM ---");
    assert!(
        !rig.shown.iter().any(|text| ["201", "102"].contains(&text.as_str())),
        "{:?}",
        rig.shown
    );
}

#[tokio::test(start_paused = true)]
async fn what_several_signs_and_a_group_want_is_read_once() {
    let keys = format!(
        "{TWO_VALUES}\n[sign.copy]\nlike = 'press'\naddress = 2
        [sign.mirror]\nline = 'hall'\naddress = 3
        [group.all]\nsigns = ['mirror', 'copy']\nshow = '{{note}}'
        values.low = {{ from = 'plc', holding = 100, type = 'u16', bit = 2 }}
        values.note = {{ from = 'plc', holding = 101, type = 'text', length = 1 }}"
    );
    let mut rig = Rig::new(Wire::Tcp, "", &keys);
    rig.device.set(101, &[0]);
    rig.run(450).await;
    assert_eq!(rig.requests(), [(100, 2), (200, 1)]);
    assert_eq!([rig.text_of("copy"), rig.text_of("mirror")], ["100 200", ""]);
    rig.device.set(101, &[0x4849]);
    rig.run(1500).await;
    assert_eq!([rig.text_of("copy"), rig.text_of("mirror")], ["HI", "HI"]);
    // A text that is unknown covers nothing.
    rig.fall_silent();
    rig.run(4000).await;
    assert_eq!(rig.text_of("copy"), "--- ---");
}

#[tokio::test(start_paused = true)]
async fn a_stop_leaves_no_polled_count_on_the_sign() {
    let mut rig = Rig::new(Wire::Tcp, "", &TWO_VALUES.replace("200,", "200, stale-after = 'off',"));
    rig.run(250).await;
    let block = rig.block("press");
    rig.gateway.take().unwrap().stop().await;
    assert_eq!(block.lock().receipt().unwrap().text.trim(), "--- ---");
    assert!(!rig.device.far_end.is_open());
}

#[tokio::test(start_paused = true)]
async fn a_heartbeat_that_cannot_be_read_gives_error_7() {
    let mut rig = Rig::new(Wire::Tcp, "heartbeat = { holding = 5, after = '2s' }", TWO_VALUES);
    rig.script(|it, pdu| if it.first == 5 { it.refuse(2) } else { it.reply(&pdu) });
    assert_eq!((rig.run(2600).await.as_str(), rig.error()), ("--- ---", 7));
}
