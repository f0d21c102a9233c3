//! The functions that are about the gateway rather than a sign: 8, 17 and 43/14.

use tokio_modbus::Response;
use tokio_modbus::prelude::ReadCode;

use super::counters::{Count, Counters};
use super::refusal::Fault;
use crate::modbus_codec::pdu::word;

const NAME: &str = env!("CARGO_PKG_NAME");
const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Vendor name, product code and revision: the basic objects of device identification.
const OBJECTS: [&str; 3] = [NAME, NAME, VERSION];

// The subfunctions of function 8.
const RETURN_QUERY_DATA: u16 = 0x00;
const RESTART_COMMUNICATIONS: u16 = 0x01;
const DIAGNOSTIC_REGISTER: u16 = 0x02;
const CLEAR_COUNTERS: u16 = 0x0A;
const BUS_MESSAGE_COUNT: u16 = 0x0B;
const BUS_ERROR_COUNT: u16 = 0x0C;
const EXCEPTION_COUNT: u16 = 0x0D;
const SERVER_MESSAGE_COUNT: u16 = 0x0E;
const NO_RESPONSE_COUNT: u16 = 0x0F;
const NAK_COUNT: u16 = 0x10;
const BUSY_COUNT: u16 = 0x11;
const OVERRUN_COUNT: u16 = 0x12;

/// Function 8 (Modbus Application Protocol 1.1b3, 6.8). `data` starts with the subfunction.
pub fn diagnose(data: &[u8], counters: &Counters) -> Result<Response, Fault> {
    let subfunction = word(data, 0).ok_or(Fault::Length)?;
    let argument = &data[2..];
    let reply = |data: &[u8]| Ok(Response::Custom(8, data.to_vec().into()));
    let count = |count| counters.since_cleared(count);
    let value = match subfunction {
        RETURN_QUERY_DATA => return reply(data),
        RESTART_COMMUNICATIONS | CLEAR_COUNTERS => {
            // FF00 asks a restart to clear the event log too, which the gateway does not have.
            let clears_log = subfunction == RESTART_COMMUNICATIONS && argument == [0xFF, 0];
            if argument != [0, 0] && !clears_log {
                return Err(Fault::Value);
            }
            counters.clear();
            return reply(data);
        }
        BUS_MESSAGE_COUNT => count(Count::Requests).wrapping_add(count(Count::OtherSlaves)),
        BUS_ERROR_COUNT => count(Count::Damaged),
        EXCEPTION_COUNT => count(Count::Exceptions),
        SERVER_MESSAGE_COUNT => count(Count::Requests),
        NO_RESPONSE_COUNT => count(Count::NoReply),
        DIAGNOSTIC_REGISTER | NAK_COUNT | BUSY_COUNT | OVERRUN_COUNT => 0,
        _ => return Err(Fault::Subfunction),
    };
    match argument {
        [0, 0] => reply(&[subfunction.to_be_bytes(), value.to_be_bytes()].concat()),
        _ => Err(Fault::Value),
    }
}

/// Function 17, Report Server ID (6.13).
pub fn server_id(unit: u8) -> Response {
    const RUNNING: u8 = 0xFF;
    let text = format!("{NAME} {VERSION}");
    Response::Custom(17, [&[text.len() as u8 + 2, unit, RUNNING], text.as_bytes()].concat().into())
}

/// Function 43/14, Read Device Identification (6.21).
pub fn identify(code: ReadCode, object: u8) -> Result<Response, Fault> {
    const BASIC_STREAM_AND_INDIVIDUAL: u8 = 0x81;
    let all = 0..OBJECTS.len() as u8;
    let ids = match (code, all.contains(&object)) {
        (ReadCode::Specific, true) => object..object + 1,
        (ReadCode::Specific, false) => return Err(Fault::Object),
        (_, true) => object..all.end,
        (_, false) => all,
    };
    // The two zeros say that no further reply follows, and so that there is no next object.
    let mut data = vec![14, code.value(), BASIC_STREAM_AND_INDIVIDUAL, 0, 0, ids.len() as u8];
    for id in ids {
        let text = OBJECTS[usize::from(id)];
        data.extend([id, text.len() as u8]);
        data.extend(text.as_bytes());
    }
    Ok(Response::Custom(43, data.into()))
}
