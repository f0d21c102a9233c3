//! Properties that hold for any bytes.

use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use tokio_modbus::bytes::Bytes;

use super::rtu_framer::Slave;
use super::*;
use crate::modbus::service::Service;
use crate::modbus::tcp::guard::{Guard, NextFrame};
use crate::modbus::transport_state::TransportState;

/// Small values are likely, so that many requests are well-formed or nearly so.
fn pdu() -> impl Strategy<Value = Vec<u8>> {
    let function = prop_oneof![9 => select(&[1, 2, 3, 4, 5, 6, 8, 15, 16, 17, 22, 23, 43][..]), 1 => any::<u8>()];
    let byte = prop_oneof![5 => Just(0), 4 => select(&[1, 2, 14, 0xFF][..]), 1 => any::<u8>()];
    (function, vec(byte, 0..12)).prop_map(|(function, data)| [vec![function], data].concat())
}

/// A poll of another slave, whose data holds a write for us. Either frame may be hit by noise,
/// follow a stray byte, or be cut off, except where no receiver could tell: at the end of that
/// write, or before a last byte that the next frame may supply.
fn neighbours_poll() -> impl Strategy<Value = Vec<u8>> {
    let padding = || {
        vec(any::<u16>(), 0..20)
            .prop_map(|words| words.into_iter().flat_map(u16::to_be_bytes).collect::<Vec<_>>())
    };
    let parts = (2..=247_u8, any::<[u8; 2]>(), padding(), padding(), 0..8_u8, any::<Index>());
    parts.prop_map(|(unit, address, before, after, damage, place)| {
        let data = [before, rtu("01 06 0014 0BAD"), after.clone()].concat();
        let length = data.len() as u8;
        let mut bytes = with_crc(vec![unit, 3, address[0], address[1], 0, length / 2]);
        bytes.extend(with_crc([vec![unit, 3, length], data].concat()));
        let (at, end_of_write) = (place.index(bytes.len()), bytes.len() - 2 - after.len());
        match damage {
            0 => bytes[at] ^= 0x10,
            1 if ![7, end_of_write, end_of_write + 1, bytes.len() - 1].contains(&at) => {
                bytes.truncate(at)
            }
            2 => bytes.truncate(8),
            3 => bytes.insert(0, 0x00),
            4 => bytes.insert(8, 0xFF),
            _ => {}
        }
        bytes
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        cases: 300,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_request_gets_a_well_formed_reply_or_an_explained_refusal(pdus in vec(pdu(), 40)) {
        let transport = Arc::new(TransportState::new(Transport::Tcp, registers()));
        let service = Service::new(Arc::clone(&transport), transport.clients.entry(None, &"master"));
        for pdu in pdus {
            match service.answer(1, &pdu) {
                Ok(response) => {
                    let reply = Bytes::from(crate::modbus_codec::pdu::of_response(&response));
                    prop_assert_eq!(reply[0], pdu[0]);
                    prop_assert!(tokio_modbus::Response::try_from(reply).is_ok());
                }
                Err(refusal) => {
                    let words = refusal.explain(&transport.registers);
                    prop_assert_eq!(refusal.pdu()[0], pdu[0] | 0x80);
                    prop_assert!(!words.is_empty());
                }
            }
        }
    }

    #[test]
    fn the_guard_finds_every_frame(
        pdus in vec(pdu(), 100),
        fragment in 1..2000_usize,
    ) {
        let frames: Vec<_> = pdus.iter().map(|pdu| mbap(7, 1, pdu)).collect();
        let (stream, mut guard, mut found) = (frames.concat(), Guard::default(), Vec::new());
        let mut rest = &stream[..];
        loop {
            match guard.next_frame() {
                NextFrame::Request { transaction, frame } => {
                    found.push(mbap(transaction, frame.unit, &frame.pdu));
                }
                NextFrame::Incomplete if !rest.is_empty() => {
                    let count = std::io::Read::read(&mut &rest[..fragment.min(rest.len())], guard.space())?;
                    guard.filled(count);
                    rest = &rest[count..];
                }
                NextFrame::Incomplete | NextFrame::NotModbusTcp(_) => break,
            }
        }
        prop_assert_eq!(found, frames);
    }

    #[test]
    fn the_next_request_after_any_noise_is_taken(
        noise in prop_oneof![vec(any::<u8>(), 0..700), vec(0..24_u8, 0..40)],
        batch in 1..64_usize,
    ) {
        let good = rtu("01 10 0014 0001 02 0007");
        let requests = Slave::new().receive(&noise, batch).receive(&good, batch).pause().requests();
        prop_assert_eq!(requests, [good]);
    }

    #[test]
    fn on_a_busy_faulty_bus_every_request_is_taken_and_nothing_else(
        rounds in vec((vec(neighbours_poll(), 0..4), 1..64_usize, any::<bool>()), 5),
    ) {
        let (mut slave, good) = (Slave::new(), rtu("01 10 0014 0001 02 0007"));
        for (polls, batch, slow_master) in rounds {
            for poll in polls {
                slave.receive(&poll, batch);
                if slow_master {
                    slave.pause();
                }
            }
            prop_assert_eq!(slave.receive(&good, batch).pause().requests(), [&good[..]]);
        }
    }
}
