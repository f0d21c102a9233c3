//! The fuzz targets of the Modbus side. Each takes any bytes, and panics if what its comment says
//! does not hold.

use std::sync::Arc;
use std::time::Duration;

use super::rtu::frame;
use super::rtu::framer::{BusEvent, Framer};
use super::service::Service;
use super::tcp::guard::{Guard, HEADER, NextFrame};
use super::transport::Transport;
use super::transport_state::TransportState;
use crate::fuzz::pieces;
use crate::registers::Registers;

fn service(transport: Transport) -> Service {
    let transport =
        Arc::new(TransportState::new(transport, Registers::for_tests(&[(1, 0), (1, 1000)])));
    Service::new(transport.clone(), transport.clients.entry(None, &"master"))
}

/// Runs a request, and returns its reply as an RTU frame.
fn reply(service: &Service, unit: u8, pdu: &[u8]) -> Vec<u8> {
    let reply = match service.answer(unit, pdu) {
        Ok(response) => frame::reply(unit, &response),
        Err(refusal) => {
            assert!(!refusal.explain(&service.transport().registers).is_empty());
            frame::with_crc([&[unit], &refusal.pdu()[..]].concat())
        }
    };
    assert!(reply.len() <= 256 && reply[1] & 0x7F == pdu[0] & 0x7F, "{reply:02X?}");
    reply
}

/// A TCP stream in fragments: whatever the guard lets through decodes, and gets a legal reply.
pub fn modbus_guard(bytes: &[u8]) {
    let (service, mut guard) = (service(Transport::Tcp), Guard::default());
    for mut piece in pieces(bytes) {
        while !piece.is_empty() {
            let count = std::io::Read::read(&mut piece, guard.space()).unwrap_or_default();
            assert!(count > 0, "the guard has no room");
            guard.filled(count);
            loop {
                match guard.next_frame() {
                    NextFrame::Good(frame) => {
                        let pdu = tokio_modbus::bytes::Bytes::copy_from_slice(&frame[HEADER..]);
                        assert!(tokio_modbus::Request::try_from(pdu).is_ok());
                        reply(&service, frame[HEADER - 1], &frame[HEADER..]);
                    }
                    NextFrame::Malformed(frame, _) => {
                        assert!(service.answer(1, &frame[HEADER..]).is_err())
                    }
                    NextFrame::Incomplete => break,
                    NextFrame::NotModbusTcp => return,
                }
            }
        }
    }
}

/// Bus traffic in batches, some with a good CRC: after any of it, the next request is recognised.
pub fn rtu_framer(bytes: &[u8]) {
    let service = service(Transport::Rtu);
    let mut framer = Framer::new(Duration::from_millis(50), |unit| unit == 1);
    for piece in pieces(bytes) {
        match piece.split_first() {
            None => framer.silence(),
            Some((kind, rest)) if kind & 1 == 1 => framer.receive(&frame::with_crc(rest.to_vec())),
            Some((_, rest)) => framer.receive(rest),
        }
        while let Some(event) = framer.next_event() {
            if let BusEvent::Request { unit, pdu } = event {
                assert!(unit <= 1, "a request for unit {unit}");
                framer.sent(&reply(&service, unit, &pdu));
            }
        }
    }
    framer.silence();
    framer.silence();
    assert_eq!(framer.silence_timeout(), None, "bytes outlive a long silence");
    let pdu = vec![0x10, 0, 20, 0, 1, 2, 0, 7];
    framer.receive(&frame::with_crc([&[1], &pdu[..]].concat()));
    framer.silence();
    assert_eq!(
        std::iter::from_fn(|| framer.next_event()).last(),
        Some(BusEvent::Request { unit: 1, pdu })
    );
}
