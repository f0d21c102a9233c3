//! Ports on pseudo-terminals and loopback.

use tokio::net::{TcpListener, TcpSocket};
use tokio_serial::SerialPort;

use super::*;

const PLAIN: Serial =
    Serial { baud: 115_200, parity: Parity::None, stop_bits: 1, echo: false, rs485: false };

fn pseudo_terminal() -> (SerialStream, Endpoint) {
    let (far, near) = SerialStream::pair().unwrap();
    (far, Endpoint::Device(near.name().unwrap().into()))
}

async fn open_error(endpoint: &Endpoint, serial: Serial) -> String {
    open(endpoint, &serial).await.unwrap_err().to_string()
}

#[tokio::test]
async fn a_device_is_exclusive_until_its_port_is_dropped() {
    let (_far, endpoint) = pseudo_terminal();
    let port = open(&endpoint, &PLAIN).await.unwrap();
    assert!(open_error(&endpoint, PLAIN).await.contains("in use by another program"));
    drop(port);
    open(&endpoint, &PLAIN).await.unwrap();
}

#[tokio::test]
async fn each_failure_to_open_says_what_to_do() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ttyUSB9");
    let file = Endpoint::Device(path.clone());
    assert!(open_error(&file, PLAIN).await.contains("plug the adapter in"));
    std::fs::write(path, "").unwrap();
    assert!(open_error(&file, PLAIN).await.contains("does not work as a serial port"));

    let (_far, terminal) = pseudo_terminal();
    assert!(open_error(&terminal, Serial { rs485: true, ..PLAIN }).await.contains("remove `rs485"));

    let not_listening = TcpSocket::new_v4().unwrap();
    not_listening.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let closed_port = Endpoint::Tcp(not_listening.local_addr().unwrap().to_string());
    assert!(open_error(&closed_port, PLAIN).await.contains("refused the connection"));
}

#[tokio::test]
async fn a_hang_up_is_an_error() {
    let (far, endpoint) = pseudo_terminal();
    let mut port = open(&endpoint, &PLAIN).await.unwrap();
    drop(far);
    assert!(port.read(&mut [0; 8]).await.is_err());

    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let endpoint = Endpoint::Tcp(listener.local_addr().unwrap().to_string());
    let mut port = open(&endpoint, &PLAIN).await.unwrap();
    drop(listener.accept().await.unwrap());
    assert!(port.read(&mut [0; 8]).await.is_err());
}

#[tokio::test]
async fn the_reply_is_read_whether_or_not_the_echo_comes() {
    let (mut far, endpoint) = pseudo_terminal();
    let mut port = open(&endpoint, &Serial { echo: true, ..PLAIN }).await.unwrap();
    for received in [&b"say NACK pleaseACK"[..], b"ACK"] {
        port.send(b"say NACK please").await.unwrap();
        far.write_all(received).await.unwrap();
        let mut reply = [0; 32];
        let count = port.read(&mut reply).await.unwrap();
        assert_eq!(&reply[..count], b"ACK");
    }
}

#[tokio::test(start_paused = true)]
async fn sending_to_a_stuck_device_times_out() {
    let (_far, endpoint) = pseudo_terminal();
    let mut port = open(&endpoint, &PLAIN).await.unwrap();
    let error = port.send(&vec![0; 1 << 20]).await.unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::TimedOut);
}
