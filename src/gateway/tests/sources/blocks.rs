//! A sign's block in the PLC's memory, and its status written back.

use tokio::time::Instant;

use super::device::{Memory, Wire};
use super::rig::{ALL_WIRES, Rig};
use crate::registers::text::pack;

const BLOCK: &str = "registers = { from = 'plc', holding = 1000, count = 120, status = 1200 }";
const COUNT: &str = "values.good = { at = 20, type = 'u16' }";

fn rig(wire: Wire, source: &str, sign: &str) -> Rig {
    let mut rig = Rig::new(wire, source, sign);
    rig.device.set(1000, &[0; 560]);
    rig
}

fn put_text(memory: &mut Memory, first: u16, text: &str) {
    memory.extend((first..).zip(pack(text.as_bytes()).chain([0])));
}

#[tokio::test(start_paused = true)]
async fn a_server_only_plc_gets_texts_alarms_and_the_handshake() {
    for wire in ALL_WIRES {
        let mut rig = rig(wire, "", &format!("{BLOCK}\nalarms.2 = 'JAM'"));
        put_text(&mut rig.device.memory, 1060, "HELLO");
        rig.device.set(1000, &[7]);
        assert_eq!(rig.run(1400).await, "HELLO");
        // Online and delivered, the echo, no error; the protocol, and the table's version.
        assert_eq!([1200, 1201, 1202, 1218, 1219].map(|it| rig.device.get(it)), [0b11, 7, 0, 1, 1]);
        rig.device.set(1016, &[0b10]);
        assert_eq!((rig.run(1500).await.as_str(), rig.device.get(1209)), ("JAM", 2));
        let mut writes = rig.device.requests.iter().filter(|it| it.function != 3);
        assert!(writes.all(|it| (it.function, it.first, it.count) == (16, 1200, 20)));
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_is_written_without_status_or_while_the_block_cannot_be_read() {
    let mut plain = rig(Wire::Tcp, "", &BLOCK.replace(", status = 1200", ""));
    plain.run(2000).await;
    assert_eq!(plain.requests(), [(1000, 120); 4]);
    drop(plain);

    let mut refused = rig(Wire::Tcp, "", BLOCK);
    refused.script(|it, _| it.refuse(2));
    refused.run(2000).await;
    assert_eq!((refused.requests(), refused.error()), (vec![(1000, 120); 4], 7));
}

#[tokio::test(start_paused = true)]
async fn a_status_that_is_refused_is_reported_and_the_sign_goes_on() {
    let mut rig = rig(Wire::Tcp, "max-registers = 16", BLOCK);
    put_text(&mut rig.device.memory, 1060, "HELLO");
    rig.script(|it, pdu| if it.function == 16 { it.refuse(1) } else { it.reply(&pdu) });
    assert_eq!(rig.run(1400).await, "HELLO");
    assert!(rig.report().problems[0].what.ends_with("for the status in holding 1200 to 1219"));
    rig.heal();
    rig.run(1000).await;
    assert_eq!((rig.report().problems, rig.device.get(1219)), (vec![], 1));
    assert!(rig.device.requests.iter().all(|it| it.count <= 16));
}

#[tokio::test(start_paused = true)]
async fn a_command_in_the_first_poll_is_echoed_and_not_run() {
    let mut rig = rig(Wire::Tcp, "", BLOCK);
    let erases = |rig: &mut Rig| {
        let frames = std::iter::from_fn(|| rig.line.frames.try_recv().ok());
        frames.filter(|frame| frame.windows(4).any(|it| it == b"<D*>")).count()
    };
    rig.device.set(1013, &[6]);
    rig.run(1400).await;
    assert_eq!((erases(&mut rig), rig.device.get(1210)), (0, 6));
    rig.device.set(1013, &[0]);
    rig.run(500).await;
    rig.device.set(1013, &[6]);
    rig.run(1500).await;
    assert_eq!(erases(&mut rig), 1);
}

#[tokio::test(start_paused = true)]
async fn a_block_of_several_requests_is_never_shown_half_old_and_half_new() {
    let keys = format!("registers = {{ from = 'plc', holding = 1000, count = 300 }}\n{COUNT}");
    for (source, period) in
        (2..12).flat_map(|period| [("", period), ("max-registers = 50", 3 * period)])
    {
        let source = format!("every = '50ms'\n{source}");
        let mut rig =
            rig(Wire::Tcp, &source, &format!("{keys}\nshow = '{{good}} {{text2}} {{text4}}'"));
        let mut requests = 0;
        rig.device.scan = Box::new(move |memory| {
            let batch = requests / period + 1;
            memory.insert(1020, batch);
            put_text(memory, 1120, &batch.to_string());
            put_text(memory, 1240, &batch.to_string());
            requests += 1;
        });
        (rig.device.scan)(&mut rig.device.memory);
        rig.run(1500).await;
        for text in &rig.shown {
            let words: Vec<&str> = text.split(' ').collect();
            assert!(
                words[1] == words[2] && [words[1], "---"].contains(&words[0]),
                "{period}: {text}"
            );
        }
        assert!(period % 11 != 0 || rig.shown.len() > 3, "{period}: {:?}", rig.shown);
    }
}

#[tokio::test(start_paused = true)]
async fn a_count_that_changes_in_every_scan_does_not_keep_a_long_block_from_the_sign() {
    let keys = format!("registers = {{ from = 'plc', holding = 1000, count = 300 }}\n{COUNT}");
    let mut rig = rig(Wire::Tcp, "", &format!("{keys}\nshow = '{{good}}'"));
    rig.device.scan = Box::new(|memory| *memory.entry(1020).or_default() += 1);
    rig.run(1400).await;
    // Each poll has five requests, of which the third has the count.
    assert_eq!(rig.shown, ["2", "7", "12"]);
}

#[tokio::test(start_paused = true)]
async fn a_blocks_values_go_stale_and_its_text_stays_until_the_watchdog_expires() {
    let watchdog = "watchdog = { after = '4s', show = 'NO DATA' }";
    let mut rig =
        rig(Wire::Tcp, "", &format!("{BLOCK}\n{COUNT}\nshow = '{{text1}} {{good}}'\n{watchdog}"));
    put_text(&mut rig.device.memory, 1060, "MADE");
    rig.device.set(1020, &[5]);
    rig.run(5250).await;
    rig.fall_silent();
    rig.run(5000).await;
    rig.device.set(1020, &[6]);
    rig.heal();
    rig.run(2000).await;
    assert_eq!(rig.shown, ["MADE 5", "MADE ---", "NO DATA", "MADE 6"]);
}

#[tokio::test(start_paused = true)]
async fn a_blocks_values_are_unknown_while_the_sources_heartbeat_stands() {
    let source = "heartbeat = { holding = 5, after = '2s' }";
    let mut rig = rig(Wire::Tcp, source, &format!("{BLOCK}\n{COUNT}\nshow = '{{good}}'"));
    rig.run(1250).await;
    rig.device.set(5, &[6]);
    rig.run(3000).await;
    assert_eq!(
        (rig.device.get(1202), &rig.shown[..]),
        (7, &["---", "0", "---"].map(String::from)[..])
    );
}

#[tokio::test(start_paused = true)]
async fn what_is_read_only_in_part_is_whole_as_a_text_and_unknown_as_a_number() {
    let mut rig = rig(Wire::Tcp, "", &BLOCK.replace("120,", "62,"));
    put_text(&mut rig.device.memory, 1060, "ABCDEF");
    assert_eq!(rig.run(100).await, "ABCD");
    rig.device.set(1002, &[5]);
    rig.device.set(1020, &[1, 2]);
    assert_eq!(rig.run(500).await, "65538");
    rig.reload("", &BLOCK.replace("120,", "21,"));
    assert_eq!(rig.run(500).await, "---");
}

#[tokio::test(start_paused = true)]
async fn masters_can_read_a_polled_block_but_not_write_to_it_and_nothing_of_it_is_retained() {
    let mut rig = rig(Wire::Tcp, "", &format!("unit = 1\n{BLOCK}"));
    rig.run(250).await;
    let revision = rig.block("press").lock().revision();
    rig.device.memory.extend([(1000, 7), (1020, 5)]);
    rig.run(1500).await;
    assert_eq!(rig.device.get(1201), 7);
    let (registers, now) =
        (&rig.gateway.as_ref().unwrap().view().registers, Instant::now().into_std());
    assert!(registers.write_holding(1, 20, &[9], now).is_err());
    assert!(registers.write_coils(1, 0, &[true], now).is_err());
    assert!(registers.mask_write(1, 20, 0, 9, now).is_err());
    assert_eq!(registers.read_holding(1, 20, 1, now), Ok(vec![5]));
    let block = rig.block("press");
    assert_eq!(block.lock().retained(now).trigger_echo, 0);
    assert!(block.lock().retained(now).is_empty());
    assert_eq!(block.lock().revision(), revision);
}

#[tokio::test(start_paused = true)]
async fn a_heartbeat_that_stands_does_not_feed_the_watchdog_in_a_first_poll() {
    let keys = format!(
        "{COUNT}\nshow = '{{good}}'\nwatchdog = {{ after = '2s', show = 'NO DATA', heartbeat = true }}"
    );
    let mut rig = rig(Wire::Tcp, "", &format!("{BLOCK}\n{keys}"));
    rig.device.set(1014, &[4711]);
    assert_eq!(rig.run(2250).await, "NO DATA");
    rig.reload("", &format!("{}\n{keys}", BLOCK.replace("120,", "100,")));
    assert_eq!(rig.run(1000).await, "NO DATA");
    rig.device.set(1014, &[4712]);
    assert_eq!(rig.run(600).await, "0");
}
