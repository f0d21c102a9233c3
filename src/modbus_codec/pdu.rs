//! The bytes of a request or reply, from its function code on.

use tokio_modbus::{Request, Response};

/// The longest function code with its data (Modbus Application Protocol 1.1b3, 4.1).
pub const LONGEST_PDU: usize = 253;
/// Functions 1 and 2 (6.1, 6.2).
pub const MOST_BITS_READ: u16 = 2000;
/// Functions 3, 4 and 23 (6.3, 6.4, 6.17).
pub const MOST_REGISTERS_READ: u16 = 125;

/// The big-endian word that starts at byte `at`, if `bytes` reach that far.
pub fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// Encodes a request. tokio-modbus keeps its encoders private.
pub fn of_request(request: &Request<'_>) -> Vec<u8> {
    let mut pdu = vec![request.function_code().value()];
    match *request {
        Request::ReadCoils(at, word)
        | Request::ReadDiscreteInputs(at, word)
        | Request::ReadHoldingRegisters(at, word)
        | Request::ReadInputRegisters(at, word)
        | Request::WriteSingleRegister(at, word) => put_words(&mut pdu, &[at, word]),
        Request::WriteSingleCoil(at, on) => put_words(&mut pdu, &[at, 0xFF00 * u16::from(on)]),
        Request::WriteMultipleCoils(at, ref bits) => {
            put_words(&mut pdu, &[at, bits.len() as u16]);
            put_counted_bits(&mut pdu, bits);
        }
        Request::WriteMultipleRegisters(at, ref words) => {
            put_words(&mut pdu, &[at, words.len() as u16]);
            put_counted_words(&mut pdu, words);
        }
        Request::MaskWriteRegister(at, and, or) => put_words(&mut pdu, &[at, and, or]),
        Request::ReadWriteMultipleRegisters(read_at, count, write_at, ref words) => {
            put_words(&mut pdu, &[read_at, count, write_at, words.len() as u16]);
            put_counted_words(&mut pdu, words);
        }
        Request::ReadDeviceIdentification(code, object) => pdu.extend([14, code.value(), object]),
        Request::Custom(_, ref data) => pdu.extend(&**data),
        Request::ReportServerId => {}
    }
    pdu
}

/// Encodes a reply.
pub fn of_response(response: &Response) -> Vec<u8> {
    let mut pdu = vec![response.function_code().value()];
    match *response {
        Response::ReadCoils(ref bits) | Response::ReadDiscreteInputs(ref bits) => {
            put_counted_bits(&mut pdu, bits);
        }
        Response::ReadHoldingRegisters(ref words)
        | Response::ReadInputRegisters(ref words)
        | Response::ReadWriteMultipleRegisters(ref words) => put_counted_words(&mut pdu, words),
        Response::WriteSingleCoil(at, on) => put_words(&mut pdu, &[at, 0xFF00 * u16::from(on)]),
        Response::WriteSingleRegister(at, word)
        | Response::WriteMultipleCoils(at, word)
        | Response::WriteMultipleRegisters(at, word) => put_words(&mut pdu, &[at, word]),
        Response::MaskWriteRegister(at, and, or) => put_words(&mut pdu, &[at, and, or]),
        Response::Custom(_, ref data) => pdu.extend(data),
        // The service gives both of these as `Custom`.
        Response::ReportServerId(..) | Response::ReadDeviceIdentification(_) => {}
    }
    pdu
}

fn put_counted_bits(pdu: &mut Vec<u8>, bits: &[bool]) {
    let pack = |bits: &[bool]| bits.iter().rfold(0, |byte, &bit| byte << 1 | u8::from(bit));
    pdu.push(bits.len().div_ceil(8) as u8);
    pdu.extend(bits.chunks(8).map(pack));
}

fn put_counted_words(pdu: &mut Vec<u8>, words: &[u16]) {
    pdu.push((2 * words.len()) as u8);
    put_words(pdu, words);
}

fn put_words(pdu: &mut Vec<u8>, words: &[u16]) {
    pdu.extend(words.iter().flat_map(|word| word.to_be_bytes()));
}
