//! The client against published frames. src/gateway/tests/sources tries it on faulty devices.

use std::time::{Duration, Instant};

use tokio_modbus::ExceptionCode;

use super::failure::Mismatch;
use super::{Answer, Failure, Query, Session};
use crate::modbus_codec::{Addresses, Framing, Table};
use crate::port::Serial;

const TIMEOUT: Duration = Duration::from_secs(1);

fn read(table: Table, first: u16, count: u16) -> Query {
    Query::read(1, Addresses { table, first, count })
}

/// The request's bytes, and the answer if the reply comes a byte at a time.
fn exchange(framing: Framing, query: &Query, reply: &[u8]) -> (Vec<u8>, Answer) {
    let (mut session, now) = (Session::new(framing, Serial::plain(9600)), Instant::now());
    let request = session.begin(query, TIMEOUT, now);
    let answer = reply.iter().find_map(|&byte| session.on_bytes(&[byte], now));
    (request, answer.unwrap_or_else(|| session.on_timeout(now + TIMEOUT)))
}

/// The same over TCP, from the function code on.
fn exchange_pdu(query: &Query, reply: &[u8]) -> (Vec<u8>, Answer) {
    let header = [0, 1, 0, 0, 0, reply.len() as u8 + 1, 1];
    let (request, answer) = exchange(Framing::Mbap, query, &[&header, reply].concat());
    assert_eq!(request[..7], [0, 1, 0, 0, 0, request.len() as u8 - 6, 1]);
    (request[7..].to_vec(), answer)
}

/// From Modbus Application Protocol 1.1b3, sections 6.1 to 6.5, 6.12 and 7.
#[test]
fn the_specifications_examples_are_sent_and_understood() {
    let coils = vec![1, 0, 1, 1, 0, 0, 1, 1, 1, 1, 0, 1, 0, 1, 1, 0, 1, 0, 1];
    let refused = Err(Failure::Exception(ExceptionCode::IllegalDataAddress));
    let cases: [(Query, &[u8], &[u8], Answer); 6] = [
        (read(Table::Coil, 19, 19), &[1, 0, 0x13, 0, 0x13], &[1, 3, 0xCD, 0x6B, 5], Ok(coils)),
        (
            read(Table::Holding, 107, 3),
            &[3, 0, 0x6B, 0, 3],
            &[3, 6, 2, 0x2B, 0, 0, 0, 0x64],
            Ok(vec![555, 0, 100]),
        ),
        (read(Table::Input, 8, 1), &[4, 0, 8, 0, 1], &[4, 2, 0, 0x0A], Ok(vec![10])),
        (
            Query::write_coil(1, 172, true),
            &[5, 0, 0xAC, 0xFF, 0],
            &[5, 0, 0xAC, 0xFF, 0],
            Ok(vec![]),
        ),
        (
            Query::write_registers(1, 1, &[0x0A, 0x0102]),
            &[16, 0, 1, 0, 2, 4, 0, 0x0A, 1, 2],
            &[16, 0, 1, 0, 2],
            Ok(vec![]),
        ),
        (read(Table::Coil, 1185, 1), &[1, 4, 0xA1, 0, 1], &[0x81, 2], refused),
    ];
    for (query, request, reply, answer) in cases {
        assert_eq!(exchange_pdu(&query, reply), (request.to_vec(), answer));
    }
}

/// From the manual of a Delta DVP.
#[test]
fn a_delta_plc_is_read_in_ascii() {
    let query = read(Table::Holding, 0x1000, 2);
    let (request, answer) = exchange(Framing::Ascii, &query, b":0103:01030400010002F5\r\n");
    assert_eq!((&request[..], answer), (&b":010310000002EA\r\n"[..], Ok(vec![1, 2])));
}

#[test]
fn a_write_counts_only_if_its_reply_repeats_its_address_and_count() {
    let query = Query::write_registers(1, 1, &[0, 0]);
    for reply in [[16, 0, 2, 0, 2], [16, 0, 1, 0, 1]] {
        assert_eq!(exchange_pdu(&query, &reply).1, Err(Mismatch::Echo.into()));
    }
}

#[test]
fn the_timeout_leaves_time_for_a_long_reply_at_a_low_baud_rate() {
    let (mut session, now) = (Session::new(Framing::Rtu, Serial::plain(1200)), Instant::now());
    session.begin(&read(Table::Holding, 0, 125), TIMEOUT, now);
    let millis = |session: &Session| (session.deadline().unwrap() - now).as_millis();
    // At 120 bytes a second, the request's 8 take 66 ms, and the reply's 255 take 2125 ms.
    assert_eq!(millis(&session), 1066);
    session.on_bytes(&[1], now + TIMEOUT);
    assert_eq!(millis(&session), 3191);
}
