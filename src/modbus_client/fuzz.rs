//! The fuzz target of the client's reply parsers. It takes any bytes, and panics if what its comment
//! says does not hold.

use std::time::{Duration, Instant};

use super::{Query, Session};
use crate::fuzz::pieces;
use crate::modbus_codec::{Addresses, Frame, Framing, Table, ascii, mbap, rtu};
use crate::port::Serial;

const TIMEOUT: Duration = Duration::from_secs(1);

/// Requests, timeouts, noise and well-framed replies, in any framing: an answer comes only while a
/// request is under way, ends that request, and has its length.
pub fn modbus_replies(bytes: &[u8]) {
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let framing = Framing::NAMES[usize::from(choice) % 3].1;
    let (mut session, mut now) = (Session::new(framing, Serial::plain(9600)), Instant::now());
    let (mut asked, mut transaction) = (None, 0);
    for piece in pieces(bytes) {
        now += Duration::from_millis(5);
        let answer = match (piece, session.deadline()) {
            ([], Some(deadline)) => {
                now = now.max(deadline);
                Some(session.on_timeout(now))
            }
            (&[table, first, count], None) => {
                if session.needs_new_connection(now) {
                    session.on_connected(now);
                }
                let (table, count) =
                    (Table::ALL[usize::from(table) % 4], u16::from(count % 125) + 1);
                let addresses = Addresses { table, first: first.into(), count };
                let query = Query::read(1, addresses);
                now = session.ready_at(&query).map_or(now, |time| time.max(now));
                let request = session.begin(&query, TIMEOUT, now);
                (asked, transaction) =
                    (Some(addresses), u16::from_be_bytes([request[0], request[1]]));
                None
            }
            // Checksums are beyond a fuzzer, so most pieces are framed for it.
            ([1..=255, unit, pdu @ ..], _) if !pdu.is_empty() => {
                let frame = Frame { unit: *unit, pdu: pdu.to_vec() };
                session.on_bytes(&framed(framing, transaction, &frame), now)
            }
            _ => session.on_bytes(piece.get(1..).unwrap_or_default(), now),
        };
        let Some(answer) = answer else { continue };
        let addresses = asked.take().expect("an answer with no request");
        assert!(session.deadline().is_none(), "the request goes on after its answer");
        if let Ok(words) = answer {
            assert_eq!(words.len(), usize::from(addresses.count));
            assert!(!addresses.table.has_bits() || words.iter().all(|&bit| bit <= 1));
        }
    }
}

fn framed(framing: Framing, transaction: u16, frame: &Frame) -> Vec<u8> {
    match framing {
        Framing::Rtu => rtu::encode(frame),
        Framing::Ascii => ascii::encode(frame),
        Framing::Mbap => {
            let mut bytes = Vec::new();
            mbap::encode(transaction, frame, &mut bytes);
            bytes
        }
    }
}
