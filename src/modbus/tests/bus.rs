//! The RTU server on a pseudo-terminal.

use std::path::Path;

use tokio::time::Instant;
use tokio_serial::{SerialPort, SerialStream};

use super::*;
use crate::map::modbus::Rtu;
use crate::port::{Endpoint, Parity, Serial};

const PLAIN: Serial =
    Serial { baud: 19_200, parity: Parity::None, stop_bits: 1, echo: false, rs485: false };

/// Makes `path` a serial port, and returns the master's end of it.
fn plug_in(path: &Path) -> SerialStream {
    let (far, near) = SerialStream::pair().unwrap();
    std::os::unix::fs::symlink(near.name().unwrap(), path).unwrap();
    far
}

fn serve(path: &Path, serial: Serial) -> Monitor {
    let rtu = Rtu { port: Endpoint::Device(path.into()), serial };
    start(&ModbusSettings { rtu: Some(rtu), ..ModbusSettings::default() }).1
}

async fn bus(serial: Serial) -> (SerialStream, Monitor) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bus");
    let (master, monitor) = (plug_in(&path), serve(&path, serial));
    until(|| monitor.rtu_port() == Some(Ok(()))).await;
    (master, monitor)
}

/// The next bytes from the server must be `reply`, so nothing was sent before it.
async fn exchange(master: &mut SerialStream, request: &str, reply: &str) {
    master.write_all(&rtu(request)).await.unwrap();
    assert_eq!(receive(master, rtu(reply).len()).await, rtu(reply), "{request}");
}

#[tokio::test]
async fn a_broadcast_writes_to_every_unit_unanswered() {
    let (mut master, _) = bus(PLAIN).await;
    for request in ["00 06 0014 0007", "00 03 0014 0001", "00 06 07E4 0008", "00 05 0000 1234"] {
        master.write_all(&rtu(request)).await.unwrap();
    }
    exchange(&mut master, "01 03 0014 0001", "01 03 02 0007").await;
    exchange(&mut master, "11 03 0014 0001", "11 03 02 0007").await;
    exchange(&mut master, "11 03 07E4 0001", "11 03 02 0008").await;
    exchange(&mut master, "01 08 000F 0000", "01 08 000F 0004").await;
}

#[tokio::test]
async fn only_our_units_are_answered_and_the_rest_is_counted() {
    let (mut master, monitor) = bus(PLAIN).await;
    let others = [rtu("02 03 0000 0001"), rtu("02 03 02 0001"), hex("01 06 0014 0BAD 0102")];
    master.write_all(&others.concat()).await.unwrap();
    exchange(&mut master, "01 03 0014 0001", "01 03 02 0000").await;
    exchange(&mut master, "01 08 000B 0000", "01 08 000B 0004").await;
    exchange(&mut master, "01 08 000C 0000", "01 08 000C 0001").await;
    exchange(&mut master, "01 41 0102", "01 C1 01").await;
    assert_eq!(monitor.clients()[0].requests, 4);
}

#[tokio::test]
async fn a_request_that_the_master_has_given_up_on_is_not_answered() {
    let (mut master, monitor) = bus(PLAIN).await;
    master.write_all(&[rtu("01 06 0014 0007"), rtu("02 03 0000 0001")].concat()).await.unwrap();
    until(|| monitor.totals()[0].requests == 1).await;
    exchange(&mut master, "01 03 0014 0001", "01 03 02 0007").await;
}

#[tokio::test]
async fn the_longest_frame_is_taken_in_usb_batches() {
    let (mut master, _) = bus(PLAIN).await;
    for batch in rtu(&format!("01 10 0190 007B F6 {}", "ABCD".repeat(123))).chunks(31) {
        sleep(Duration::from_millis(20)).await;
        master.write_all(batch).await.unwrap();
    }
    assert_eq!(receive(&mut master, 8).await, rtu("01 10 0190 007B"));
}

#[tokio::test]
async fn the_reply_waits_for_three_and_a_half_characters() {
    let (mut master, _) = bus(Serial { baud: 300, ..PLAIN }).await;
    let asked = Instant::now();
    exchange(&mut master, "01 03 0014 0001", "01 03 02 0000").await;
    assert!(asked.elapsed() >= Duration::from_millis(35 * 1000 / 300));
}

#[tokio::test]
async fn an_echoed_reply_is_not_a_request_but_a_repeated_write_is() {
    let (mut master, monitor) = bus(Serial { echo: true, baud: 1200, ..PLAIN }).await;
    for _ in 0..3 {
        exchange(&mut master, "01 06 0014 0007", "01 06 0014 0007").await;
        master.write_all(&rtu("01 06 0014 0007")).await.unwrap();
    }
    exchange(&mut master, "01 03 0014 0001", "01 03 02 0007").await;
    assert_eq!(monitor.totals()[0].requests, 4);
}

#[tokio::test]
async fn a_port_that_is_missing_or_lost_is_opened_when_it_returns() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bus");
    let monitor = serve(&path, PLAIN);
    for _ in 0..2 {
        until(|| monitor.rtu_port().unwrap().is_err_and(|why| why.contains("no device"))).await;
        let mut master = plug_in(&path);
        until(|| monitor.rtu_port() == Some(Ok(()))).await;
        exchange(&mut master, "01 03 0014 0001", "01 03 02 0000").await;
        std::fs::remove_file(&path).unwrap();
    }
}
