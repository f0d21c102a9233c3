//! Adapters that hear their own bytes, and masters that repeat a write.

use std::time::Instant;

use super::master::AnyMaster;
use super::*;
use crate::modbus::bus::{AsciiFramer, BusEvent, Exchange, Framer, Receiver, RtuFramer, SILENCE};
use crate::modbus_codec::Frame;
use crate::port::Serial;

const WRITE: (&str, &str) = ("01 06 0014 0007", "01 06 0014 0007");
const READ: (&str, &str) = ("01 03 0014 0001", "01 03 02 0007");
/// A request of each function with its reply, and one that gets an exception.
const EXCHANGES: [(&str, &str); 14] = [
    WRITE,
    ("01 05 0000 FF00", "01 05 0000 FF00"),
    ("01 08 0000 A537", "01 08 0000 A537"),
    ("01 08 0000 0102 0304", "01 08 0000 0102 0304"),
    ("01 16 0014 FFFF 0000", "01 16 0014 FFFF 0000"),
    ("01 01 0000 0018", "01 01 03 010001"),
    ("01 02 0004 0001", "01 02 01 00"),
    READ,
    ("01 04 0013 0001", "01 04 02 0001"),
    ("01 08 000B 0000", "01 08 000B 0001"),
    ("01 0F 0000 0001 01 01", "01 0F 0000 0001"),
    ("01 10 0014 0001 02 0007", "01 10 0014 0001"),
    ("01 17 0014 0001 0014 0001 02 0007", "01 17 02 0007"),
    ("01 03 03E8 0001", "01 83 02"),
];

/// A slave's receiver at 9600 baud, on virtual time.
struct Bus<F> {
    receiver: Receiver<F>,
    encode: fn(&str) -> Vec<u8>,
    now: Instant,
}

fn rtu_bus() -> Bus<impl Framer> {
    Bus::new(RtuFramer::new(SILENCE, |unit| unit == 1), rtu)
}

fn ascii_bus() -> Bus<impl Framer> {
    Bus::new(AsciiFramer::new(SILENCE, |unit| unit == 1), ascii)
}

fn frame(text: &str) -> Frame {
    Frame { unit: hex(text)[0], pdu: hex(text)[1..].to_vec() }
}

impl<F: Framer> Bus<F> {
    fn new(framer: F, encode: fn(&str) -> Vec<u8>) -> Self {
        let now = Instant::now();
        let receiver = Receiver::new(framer, Serial::plain(9600), now);
        Self { receiver, encode, now }
    }

    /// Lets time pass, and returns how many requests that brings to light.
    fn wait(&mut self, millis: u64) -> usize {
        self.now += Duration::from_millis(millis);
        let mut requests = 0;
        while let Some(deadline) = self.receiver.deadline().filter(|&it| it <= self.now) {
            self.receiver.on_timeout(deadline);
            requests += self.requests();
        }
        requests
    }

    /// The bytes come one at a time. Returns how many requests they make at once.
    fn hear(&mut self, bytes: &[u8]) -> usize {
        bytes.iter().for_each(|&byte| self.receiver.on_bytes(&[byte], self.now));
        self.requests()
    }

    fn requests(&mut self) -> usize {
        let events = std::iter::from_fn(|| self.receiver.next_event());
        events.filter(|event| matches!(event, BusEvent::Request(_))).count()
    }

    /// Returns the reply's bytes, if the request is taken for one.
    fn ask(&mut self, (request, reply): (&str, &str)) -> Option<Vec<u8>> {
        let bytes = (self.encode)(request);
        // RTU cannot tell where a long function 8 ends until the silence after it.
        let silence = if request.ends_with("0304") { 40 } else { 0 };
        if self.hear(&bytes) + self.wait(silence) == 0 {
            return None;
        }
        let exchange = Exchange { request: frame(request), reply: frame(reply) };
        Some(self.receiver.encode_reply(exchange, self.now))
    }

    /// Returns whether the echo, which comes so late, is taken for a request.
    fn ask_with_echo(&mut self, exchange: (&str, &str), millis: u64) -> bool {
        let reply = self.ask(exchange).expect("the request is answered");
        self.wait(millis) + self.hear(&reply) + self.wait(2000) > 0
    }
}

#[test]
fn no_echo_of_any_function_is_a_request() {
    fn check<F: Framer>(new_bus: fn() -> Bus<F>) {
        for exchange in EXCHANGES {
            let mut bus = new_bus();
            for millis in [0, 16, 50, 0] {
                assert!(!bus.ask_with_echo(exchange, millis), "{exchange:?} after {millis} ms");
            }
        }
    }
    check(rtu_bus);
    check(ascii_bus);
}

#[test]
fn once_an_adapter_is_known_to_echo_only_the_first_copy_is_the_echo_however_late() {
    let mut bus = rtu_bus();
    assert!(!bus.ask_with_echo(READ, 400));
    assert!(!bus.ask_with_echo(WRITE, 400));
    for _ in 0..3 {
        let reply = bus.ask(WRITE).unwrap();
        assert_eq!(bus.hear(&reply), 0);
    }
}

#[test]
fn an_echo_behind_noise_is_no_request_and_a_garbled_one_proves_nothing() {
    let mut bus = rtu_bus();
    let reply = bus.ask(WRITE).unwrap();
    assert_eq!(bus.hear(&[&[0x5A, 0x77], &reply[..]].concat()) + bus.wait(2000), 0);
    let reply = bus.ask(WRITE).unwrap();
    assert_eq!(bus.hear(&reply[2..]) + bus.wait(2000), 0);
    assert!(!bus.ask_with_echo(WRITE, 0));
}

#[test]
fn echoes_that_are_lost_or_held_up_now_and_then_start_no_loop() {
    let mut bus = rtu_bus();
    for copies in [1, 1, 30, 1, 30, 30] {
        for _ in 0..copies {
            assert!(!bus.ask_with_echo(WRITE, 10));
        }
        bus.ask(WRITE).unwrap();
        bus.wait(300);
    }
    assert!(!bus.ask_with_echo(WRITE, 10));
}

#[test]
fn a_master_that_only_repeats_its_write_is_trusted_after_three_changes_of_its_count() {
    let mut bus = rtu_bus();
    let mut lost = Vec::new();
    for count in 1..=5 {
        let write = format!("01 06 0014 {count:04X}");
        let is_lost = |_: &usize| bus.ask((&write, &write)).is_none();
        lost.push((0..3).filter(is_lost).count());
    }
    assert_eq!(lost, [1, 1, 1, 0, 0]);
}

#[test]
fn a_master_may_repeat_its_write_at_once_when_the_port_is_known_to_be_clean() {
    let other_write = ("01 06 0014 0008", "01 06 0014 0008");
    for (first, pause) in [(READ, 0), (other_write, 0), (WRITE, 70)] {
        let mut bus = ascii_bus();
        bus.ask(first).unwrap();
        bus.wait(pause);
        for _ in 0..5 {
            assert!(bus.ask(WRITE).is_some(), "after {first:?}");
        }
    }
}

#[test]
fn a_repeat_that_was_taken_for_an_echo_is_answered_at_its_retry() {
    let mut bus = rtu_bus();
    bus.ask(WRITE).unwrap();
    assert_eq!(bus.ask(WRITE), None);
    bus.wait(100);
    assert!(bus.ask(WRITE).is_some());
}

#[test]
fn no_value_and_no_stray_byte_makes_the_echo_of_a_read_a_request() {
    let mut bus = rtu_bus();
    for value in 0..=600 {
        let reply = format!("01 03 04 0000 {value:04X}");
        assert!(!bus.ask_with_echo(("01 03 0014 0002", &reply), 0), "{value}");
    }
    let reply = bus.ask(READ).unwrap();
    bus.receiver.on_bytes(&[&reply[..], &[0]].concat(), bus.now);
    assert_eq!(bus.requests() + bus.wait(2000), 0);
}

#[test]
fn a_stray_byte_after_each_request_costs_no_reply() {
    let mut bus = rtu_bus();
    for _ in 0..5 {
        assert_eq!(bus.hear(&[rtu(WRITE.0), vec![0]].concat()), 1);
        let exchange = Exchange { request: frame(WRITE.0), reply: frame(WRITE.1) };
        bus.receiver.encode_reply(exchange, bus.now);
        bus.wait(70);
    }
}

#[test]
fn a_read_ends_the_loop_that_a_late_echo_has_begun() {
    let mut bus = rtu_bus();
    bus.ask(WRITE).unwrap();
    bus.wait(80);
    bus.ask(WRITE).expect("the echo is too late to be known as one");
    let read_reply = bus.ask(READ).unwrap();
    bus.ask(WRITE).unwrap();
    assert_eq!(bus.hear(&read_reply), 0);
    assert!(!bus.ask_with_echo(WRITE, 80));
}

#[test]
fn with_the_echo_key_an_echo_may_be_late_and_a_missing_one_costs_no_request() {
    let keyed_bus = || {
        let (serial, now) = (Serial { echo: true, ..Serial::plain(9600) }, Instant::now());
        let receiver = Receiver::new(RtuFramer::new(SILENCE, |unit| unit == 1), serial, now);
        Bus { receiver, encode: rtu, now }
    };
    let mut bus = keyed_bus();
    for _ in 0..3 {
        assert!(!bus.ask_with_echo(WRITE, 450));
    }
    assert!(!bus.receiver.lacks_expected_echo());

    let mut bus = keyed_bus();
    for _ in 0..3 {
        assert!(bus.ask(("01 10 0014 0001 02 0007", "01 10 0014 0001")).is_some());
    }
    assert!(bus.receiver.lacks_expected_echo());
}

#[test]
fn an_adapter_that_begins_to_echo_is_noticed_at_the_next_read() {
    let mut bus = rtu_bus();
    bus.ask(READ).unwrap();
    bus.wait(1000);
    assert!(!bus.ask_with_echo(READ, 0));
    assert!(!bus.ask_with_echo(WRITE, 0));
}

async fn play_with_echoes(mut master: AnyMaster) {
    for (request, reply) in [WRITE, WRITE, READ, WRITE, WRITE, READ] {
        master.exchange(request, reply).await;
        master.send(&master.frame(reply)).await;
    }
    master.exchange("01 08 000E 0000", "01 08 000E 0007").await;
}

/// Keeps the runtime's clock still until the result is dropped, so that no echo is late however
/// busy the machine is. A paused clock moves on by itself unless a blocking task runs.
fn stop_clock() -> std::sync::mpsc::Sender<()> {
    tokio::time::pause();
    let (sender, receiver) = std::sync::mpsc::channel();
    tokio::task::spawn_blocking(move || receiver.recv_timeout(TIMEOUT));
    sender
}

#[tokio::test]
async fn a_serial_port_never_answers_itself_and_answers_a_repeated_write() {
    let play = async |transport, echo| {
        // At this baud rate an echo is due for long enough, however busy the machine is.
        let serial = Serial { echo, ..Serial::plain(110) };
        play_with_echoes(AnyMaster::start_with(transport, |it| it.serial = serial).await).await;
    };
    let (rtu, ascii) = (Transport::Rtu, Transport::Ascii);
    tokio::join!(play(rtu, false), play(rtu, true), play(ascii, false), play(ascii, true));
}

#[tokio::test]
async fn rtu_over_tcp_never_answers_itself_and_answers_a_repeated_write() {
    let _stopped = stop_clock();
    play_with_echoes(AnyMaster::start(Transport::RtuOverTcp).await).await;
}

#[tokio::test]
async fn the_echoes_of_pipelined_requests_over_tcp_are_all_known() {
    let _stopped = stop_clock();
    let mut master = AnyMaster::start(Transport::RtuOverTcp).await;
    master.send(&[WRITE.0, READ.0, "01 10 0014 0001 02 0007"].map(rtu).concat()).await;
    let replies = [WRITE.1, READ.1, "01 10 0014 0001"].map(rtu).concat();
    master.expect(&replies).await;
    master.send(&replies).await;
    master.exchange("01 08 000E 0000", "01 08 000E 0004").await;
}
