//! The fuzz targets of the Modbus side. Each takes any bytes, and panics if what its comment says
//! does not hold.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Instant;

use super::bus::{AsciiFramer, BusEvent, Exchange, Framer, Receiver, RtuFramer, SILENCE};
use super::service::Service;
use super::tcp::guard::{Guard, NextFrame};
use super::transport::Transport;
use super::transport_state::TransportState;
use super::udp::UdpServer;
use crate::fuzz::pieces;
use crate::map::modbus::UdpListener;
use crate::modbus_codec::{Frame, ascii, mbap, rtu};
use crate::port::Serial;
use crate::registers::Registers;

fn state(transport: Transport) -> TransportState {
    TransportState::new(transport, Registers::for_tests(&[(1, 0), (1, 1000)]))
}

fn service(transport: Transport) -> Service {
    let transport = Arc::new(state(transport));
    Service::new(transport.clone(), transport.clients.entry(None, &"master"))
}

/// Runs a request, and checks the form of its reply.
fn reply(service: &Service, request: &Frame) -> Frame {
    let reply = service.reply(request);
    assert!(reply.pdu.len() <= 253 && reply.pdu[0] & 0x7F == request.pdu[0] & 0x7F, "{reply:02X?}");
    let transport = service.transport();
    for client in transport.clients.reports(&transport.registers) {
        assert!(client.last_exception.is_none_or(|it| !it.explanation.is_empty()));
    }
    reply
}

/// A TCP stream in fragments: whatever the guard lets through gets a legal reply.
pub fn modbus_guard(bytes: &[u8]) {
    let (service, mut guard) = (service(Transport::Tcp), Guard::default());
    for mut piece in pieces(bytes) {
        while !piece.is_empty() {
            let count = std::io::Read::read(&mut piece, guard.space()).unwrap_or_default();
            assert!(count > 0, "the guard has no room");
            guard.filled(count);
            loop {
                match guard.next_frame() {
                    NextFrame::Request { frame, .. } => drop(reply(&service, &frame)),
                    NextFrame::Incomplete => break,
                    NextFrame::NotModbusTcp(bytes) => return service.note_damage(bytes),
                }
            }
        }
    }
}

/// Datagrams: only one whose header fits its length is answered, and under its own transaction.
pub fn modbus_udp(bytes: &[u8]) {
    let listener = UdpListener::new((Ipv4Addr::LOCALHOST, 0).into());
    let server = UdpServer::new(state(Transport::Udp), &listener);
    for datagram in pieces(bytes) {
        let Some(reply) = server.answer(datagram, Ipv4Addr::LOCALHOST.into()) else { continue };
        assert_eq!(datagram[2..6], [0, 0, 0, datagram.len() as u8 - 6]);
        assert_eq!((&reply[..4], reply[6]), (&datagram[..4], datagram[6]));
        assert!(reply.len() <= 260 && mbap::decode_exactly(&reply).is_some(), "{reply:02X?}");
    }
}

/// RTU traffic: the next request is recognised, and the echo of its reply is not.
pub fn rtu_framer(bytes: &[u8]) {
    bus(bytes, Transport::Rtu, RtuFramer::new(SILENCE, |unit| unit == 1), rtu::encode);
}

/// The same for ASCII.
pub fn ascii_framer(bytes: &[u8]) {
    bus(bytes, Transport::Ascii, AsciiFramer::new(SILENCE, |unit| unit == 1), ascii::encode);
}

/// Plays the bytes as batches on a bus, some of them made into good frames.
fn bus(bytes: &[u8], transport: Transport, framer: impl Framer, encode: fn(&Frame) -> Vec<u8>) {
    let (service, now) = (service(transport), Instant::now());
    let mut receiver = Receiver::new(framer, Serial::plain(9600), now);
    // Lets a timer run out if there are no bytes, and returns the last request with its reply's bytes.
    let mut step = |bytes: &[u8]| {
        match receiver.deadline() {
            Some(deadline) if bytes.is_empty() => receiver.on_timeout(deadline),
            _ => receiver.on_bytes(bytes, now),
        }
        let mut last = None;
        while let Some(event) = receiver.next_event() {
            match event {
                BusEvent::Request(request) => last = Some(request),
                BusEvent::Damage(bytes) => service.note_damage(&bytes),
                BusEvent::Other | BusEvent::Echo(_) => {}
            }
        }
        let request = last?;
        assert!(request.unit <= 1, "{request:02X?}");
        let exchange = Exchange { reply: reply(&service, &request), request: request.clone() };
        Some((request, receiver.encode_reply(exchange, now)))
    };
    for piece in pieces(bytes) {
        match piece {
            [kind, unit, pdu @ ..] if kind & 1 == 1 => {
                step(&encode(&Frame { unit: *unit, pdu: pdu.to_vec() }))
            }
            [_, rest @ ..] | rest @ [] => step(rest),
        };
    }
    (0..4).for_each(|_| drop(step(&[])));
    let write = Frame { unit: 1, pdu: vec![0x10, 0, 20, 0, 1, 2, 0, 7] };
    let (request, reply) = step(&encode(&write)).expect("the request is taken at once");
    assert_eq!(request, write);
    assert_eq!([step(&reply), step(&[]), step(&[])], [None, None, None]);
}
