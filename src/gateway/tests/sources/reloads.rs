//! What a reload keeps of sources and their values, and what it must not.

use tokio::time::Instant;

use super::device::Wire;
use super::rig::{ALL_WIRES, Rig, TWO_VALUES, port_keys};

#[tokio::test(start_paused = true)]
async fn a_reload_keeps_the_connection_and_the_values_that_stay_in_place() {
    for wire in ALL_WIRES {
        let mut rig = Rig::new(wire, "", TWO_VALUES);
        rig.run(250).await;
        rig.fall_silent();
        let renamed = TWO_VALUES.replace("'plc'", "'new'").replace("200", "300");
        rig.reload(&format!("[source.new]\n{}every = '1s'", port_keys(wire)), &renamed);
        assert_eq!(rig.run(100).await, "100 ---");
        rig.heal();
        assert_eq!(rig.run(5000).await, "100 300");
        assert_eq!(rig.device.far_end.openings(), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_reply_to_a_request_of_the_old_map_is_not_taken_under_the_new() {
    for wire in ALL_WIRES {
        for delay in [300, 1500, 2500] {
            let mut rig = Rig::new(wire, "", TWO_VALUES);
            rig.script(move |it, pdu| it.reply_after(if it.number == 0 { delay } else { 5 }, &pdu));
            rig.run(100).await;
            rig.reload("", &TWO_VALUES.replace("100", "150"));
            assert_eq!(rig.run(4000).await, "150 200");
            rig.assert_never_wrong("150 200");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_is_not_mistaken_when_the_port_changes_its_settings_or_leaves_and_returns() {
    for has_left in [false, true] {
        let mut rig = Rig::new(Wire::Rtu, "", TWO_VALUES);
        rig.script(|it, pdu| it.reply_after(if it.number == 0 { 1500 } else { 600 }, &pdu));
        rig.run(100).await;
        if has_left {
            rig.reload("", "unit = 1");
            rig.run(1000).await;
        }
        rig.reload(if has_left { "" } else { "stop-bits = 2" }, &TWO_VALUES.replace("100", "150"));
        assert_eq!(rig.run(5000).await, "150 200");
        rig.assert_never_wrong("150 200");
    }
}

#[tokio::test(start_paused = true)]
async fn another_unit_has_other_values_and_a_source_that_nothing_reads_is_closed() {
    let mut rig = Rig::new(Wire::Tcp, "", TWO_VALUES);
    rig.script(|it, pdu| if it.unit == 1 { it.reply(&pdu) } else { Vec::new() });
    rig.run(250).await;
    rig.reload("unit = 2", TWO_VALUES);
    assert_eq!(rig.run(50).await, "--- ---");
    rig.reload("", "unit = 1");
    rig.run(1100).await;
    assert!(!rig.device.far_end.is_open());
    rig.reload("", TWO_VALUES);
    assert_eq!(rig.run(100).await, "100 200");
}

#[tokio::test(start_paused = true)]
async fn registers_that_nobody_can_write_any_more_do_not_stay_in_force() {
    let mut rig = Rig::new(Wire::Tcp, "", "unit = 1\nmessages.1 = 'OLD'");
    rig.block("press").lock().write(3, &[1], Instant::now().into_std());
    assert_eq!(rig.run(100).await, "OLD");
    rig.reload("", &format!("{TWO_VALUES}\nmessages.1 = 'OLD'"));
    assert_eq!(rig.run(100).await, "100 200");

    let count = "show = '{n}'\nvalues.n = { at = 20, type = 'u16' }";
    rig.device.set(1000, &[0; 20]);
    rig.reload("", &format!("{count}\nregisters = {{ from = 'plc', holding = 1000, count = 21 }}"));
    assert_eq!(rig.run(100).await, "1020");
    rig.reload("", &format!("{count}\nunit = 1"));
    assert_eq!(rig.run(100).await, "");
}

#[tokio::test(start_paused = true)]
async fn a_timer_on_a_polled_value_goes_on_unless_the_value_moves() {
    let keys = TWO_VALUES.replace("{a} {b}", "{down}") + "\nvalues.down = { is = 'idle(a)' }";
    let mut rig = Rig::new(Wire::Tcp, "", &keys);
    rig.run(3250).await;
    rig.reload("every = '1s'", &keys);
    assert_eq!(rig.run(1000).await, "4");
    rig.device.set(101, &[100]);
    rig.reload("", &keys.replace("100", "101"));
    assert_eq!(rig.run(1250).await, "1");
}

#[tokio::test(start_paused = true)]
async fn a_reply_that_is_owed_at_a_stop_or_a_kill_does_not_reach_the_next_gateway() {
    for (is_killed, delay) in [(true, 300), (true, 950), (false, 300), (false, 2900)] {
        let mut rig = Rig::new(Wire::Rtu, "", TWO_VALUES);
        rig.script(move |it, pdu| it.reply_after(if it.number == 1 { delay } else { 900 }, &pdu));
        rig.run(950).await;
        assert_eq!(rig.requests(), [(100, 1), (200, 1)]);
        let gateway = rig.gateway.take().unwrap();
        if is_killed {
            drop(gateway);
        } else {
            gateway.stop().await;
        }
        tokio::task::yield_now().await;
        rig.device.step();
        rig.start("", TWO_VALUES);
        assert_eq!(rig.run(3500).await, "100 200");
        rig.assert_never_wrong("100 200");
    }
}

#[tokio::test(start_paused = true)]
async fn a_renamed_source_keeps_its_heartbeat() {
    let heartbeat = "heartbeat = { holding = 5, after = '5s' }";
    let mut rig = Rig::new(Wire::Tcp, heartbeat, TWO_VALUES);
    rig.run(250).await;
    rig.device.set(5, &[6]);
    rig.run(500).await;
    let renamed = format!("[source.new]\n{}{heartbeat}", port_keys(Wire::Tcp));
    rig.reload(&renamed, &TWO_VALUES.replace("'plc'", "'new'"));
    rig.run(1000).await;
    assert_eq!(rig.shown, ["--- ---", "100 200"]);
}

#[tokio::test(start_paused = true)]
async fn a_new_source_of_the_same_unit_does_not_take_anothers_heartbeat() {
    let heartbeat = "heartbeat = { holding = 5, after = '5s' }";
    let sources = format!("{heartbeat}\n[source.second]\n{}{heartbeat}", port_keys(Wire::Tcp));
    let values = TWO_VALUES.replace("'plc'", "'second'");
    let mut rig = Rig::new(Wire::Tcp, &sources, &values);
    rig.run(250).await;
    rig.device.set(5, &[6]);
    rig.run(500).await;
    rig.reload(&sources, &format!("{values}\nvalues.c = {{ from = 'plc', coil = 1 }}"));
    rig.run(1000).await;
    assert_eq!(rig.shown, ["--- ---", "100 200"]);
}
