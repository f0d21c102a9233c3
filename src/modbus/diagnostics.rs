//! The functions that are about the gateway rather than a sign: 8, 17 and 43/14.

use tokio_modbus::Response;
use tokio_modbus::prelude::ReadCode;

use super::counters::{Count, Counters};
use super::pdu::word;
use super::refusal::Fault;

const NAME: &str = env!("CARGO_PKG_NAME");
const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Vendor name, product code and revision: the basic objects of device identification.
const OBJECTS: [&str; 3] = [NAME, NAME, VERSION];

/// Function 8 (Modbus Application Protocol 1.1b3, 6.8). `data` starts with the subfunction.
pub fn diagnose(data: &[u8], counters: &Counters) -> Result<Response, Fault> {
    let subfunction = word(data, 0).ok_or(Fault::Length)?;
    let reply = |data: &[u8]| Ok(Response::Custom(8, data.to_vec().into()));
    let count = |count| counters.since_cleared(count);
    let value = match subfunction {
        0x00 => return reply(data),
        0x01 | 0x0A => None,
        0x0B => Some(count(Count::Requests).wrapping_add(count(Count::Overheard))),
        0x0C => Some(count(Count::Damaged)),
        0x0D => Some(count(Count::Exceptions)),
        0x0E => Some(count(Count::Requests)),
        0x0F => Some(count(Count::Unanswered)),
        // The diagnostic register, and NAKs, busy replies and overruns, none of which we have.
        0x02 | 0x10..=0x12 => Some(0),
        _ => return Err(Fault::Subfunction),
    };
    match (&data[2..], value) {
        ([0, 0], Some(value)) => reply(&[subfunction.to_be_bytes(), value.to_be_bytes()].concat()),
        ([first, 0], None) if *first == 0 || (*first, subfunction) == (0xFF, 0x01) => {
            counters.clear();
            reply(data)
        }
        _ => Err(Fault::Value),
    }
}

/// Function 17 (6.13). `Response::ReportServerId` would get an MBAP length that is one short.
pub fn server_id(unit: u8) -> Response {
    const RUNNING: u8 = 0xFF;
    let text = format!("{NAME} {VERSION}");
    Response::Custom(17, [&[text.len() as u8 + 2, unit, RUNNING], text.as_bytes()].concat().into())
}

/// Function 43/14 (6.21).
pub fn identify(code: ReadCode, object: u8) -> Result<Response, Fault> {
    const BASIC_STREAM_AND_INDIVIDUAL: u8 = 0x81;
    let all = 0..OBJECTS.len() as u8;
    let ids = match (code, all.contains(&object)) {
        (ReadCode::Specific, true) => object..object + 1,
        (ReadCode::Specific, false) => return Err(Fault::Object),
        (_, true) => object..all.end,
        (_, false) => all,
    };
    let mut data = vec![14, code.value(), BASIC_STREAM_AND_INDIVIDUAL, 0, 0, ids.len() as u8];
    for id in ids {
        let text = OBJECTS[usize::from(id)];
        data.extend([id, text.len() as u8]);
        data.extend(text.as_bytes());
    }
    Ok(Response::Custom(43, data.into()))
}
