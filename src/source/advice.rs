//! What is wrong with a source, and the cure, for a controls engineer.

use tokio_modbus::ExceptionCode;

use super::record::Trouble;
use super::state::{Action, Health, Source};
use crate::map::source::SourceSettings;
use crate::modbus_client::{Failure, Mismatch};
use crate::modbus_codec::{Addresses, Framing, Table};
use crate::port::Endpoint;
use crate::registers::poll::Heartbeat;
use crate::registers::polled::STATUS_LENGTH;

/// A source with a thousand wrong addresses has one mistake.
const MOST_PROBLEMS: usize = 8;

#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Problem {
    pub what: String,
    pub fix: String,
}

/// All that is wrong now.
pub fn problems(source: &Source) -> Vec<Problem> {
    let settings = &source.settings;
    match &source.health {
        Health::NoPort(trouble) => {
            return vec![Problem { what: "the port is not open".to_owned(), fix: trouble.clone() }];
        }
        Health::Offline(Failure::NoReply) if source.last_reply.is_some() => {
            let fix =
                "it has answered before, so check its power, its cable and the network".to_owned();
            return vec![Problem { what: Failure::NoReply.to_string(), fix }];
        }
        Health::Offline(failure) => {
            return vec![Problem {
                what: failure.to_string(),
                fix: of_silence(*failure, settings),
            }];
        }
        Health::Unknown | Health::Online | Health::Retrying => {}
    }
    let values = (0..source.values.len()).filter_map(|index| of_value(source, index));
    let blocks = (0..source.blocks.len()).filter_map(|index| of_block(source, index));
    let statuses = source.statuses.troubles().map(|(first, trouble)| {
        let addresses = Addresses { table: Table::Holding, first, count: STATUS_LENGTH };
        of_request(trouble, Action::WriteStatus(addresses), "the status", settings)
    });
    let heartbeat = settings.heartbeat.filter(|_| source.heartbeat == Heartbeat::Stopped);
    let heartbeat = heartbeat.map(|heartbeat| Problem {
        what: format!("the heartbeat in {} stands still", heartbeat.addresses),
        fix: "check that the PLC is in RUN, and that its program changes this address".to_owned(),
    });
    let slow = source.is_too_slow.then(|| Problem {
        what: "its polls are further apart than `stale-after`".to_owned(),
        fix: "raise `stale-after`, or set `max-gap` so that a poll takes fewer requests".to_owned(),
    });
    let of_all = heartbeat.into_iter().chain(slow);
    of_all.chain(values).chain(blocks).chain(statuses).take(MOST_PROBLEMS).collect()
}

/// What keeps the value with this index from being read.
pub fn of_value(source: &Source, index: usize) -> Option<Problem> {
    let trouble = source.values[index].failures.trouble()?;
    let action = Action::ReadValues(source.wanted.values[index]);
    Some(of_request(trouble, action, &source.wanted.names[index], &source.settings))
}

pub fn of_block(source: &Source, index: usize) -> Option<Problem> {
    let trouble = source.blocks[index].failures.trouble()?;
    let action = Action::ReadBlock(source.wanted.blocks[index].0);
    Some(of_request(trouble, action, "the block", &source.settings))
}

/// `subject` is what the request is for.
pub fn of_request(
    trouble: Trouble,
    action: Action,
    subject: &str,
    source: &SourceSettings,
) -> Problem {
    let Trouble::Request(failure) = trouble else {
        return Problem {
            what: format!("{subject} in {} changes each time that it is read", action.addresses()),
            fix: "only the request with offset 20 may hold numbers that change in every scan: \
                  raise `max-registers`, or change the texts less often"
                .to_owned(),
        };
    };
    let fix = match failure {
        Failure::Exception(code) if !failure.is_silence() => of_exception(code, action),
        Failure::NoReply => {
            "the device answers other requests, so it may lack this address".to_owned()
        }
        _ => of_silence(failure, source),
    };
    Problem { what: format!("{failure} for {subject} in {}", action.addresses()), fix }
}

fn of_exception(code: ExceptionCode, action: Action) -> String {
    use ExceptionCode::{IllegalDataAddress, IllegalDataValue, IllegalFunction};
    let Addresses { table, first, .. } = action.addresses();
    match (code, action, action.addresses().meant_if_a_reference()) {
        (IllegalFunction | IllegalDataAddress | IllegalDataValue, Action::WriteStatus(_), _) => {
            format!("`status` needs {STATUS_LENGTH} registers that the PLC lets function 16 write")
        }
        (IllegalFunction, ..) => format!(
            "the device has no {}s; look up whether its list means `holding` or `input`, `coil` or \
             `discrete`",
            table.name()
        ),
        (IllegalDataAddress | IllegalDataValue, _, Some(meant)) => {
            format!("{first} looks like a reference number; write its address, {meant}")
        }
        (IllegalDataAddress | IllegalDataValue, Action::ReadBlock(_), _) => {
            "check `holding` and `count` against the PLC's memory, or lower `max-registers`"
                .to_owned()
        }
        (IllegalDataAddress | IllegalDataValue, ..) => {
            "check the address, which counts from 0, so that 40101 is `holding = 100`; and check \
             that `type` has the device's own length"
                .to_owned()
        }
        (ExceptionCode::Acknowledge | ExceptionCode::ServerDeviceBusy, ..) => {
            "the device is busy; raise `every`, or set a `pause`".to_owned()
        }
        _ => "the device reports a fault of its own; look at its diagnostics".to_owned(),
    }
}

fn of_silence(failure: Failure, source: &SourceSettings) -> String {
    let is_tcp = source.port.framing == Framing::Mbap;
    let fix = match failure {
        Failure::Exception(ExceptionCode::GatewayPathUnavailable) => {
            "the gateway has no way to this unit; check `unit`, and the gateway's routing"
        }
        Failure::Exception(_) => {
            "the gateway answers, but its device does not; check `unit`, and that device's power \
             and wiring"
        }
        Failure::Mismatch(Mismatch::Unit(unit)) if is_tcp => {
            return format!("try `unit = {unit}`");
        }
        Failure::Mismatch(Mismatch::Transaction(_)) => "the replies may be late: raise `timeout`",
        Failure::Mismatch(_) if is_tcp => "check `type` and `unit`, and try `join = false`",
        Failure::Mismatch(_) | Failure::Ambiguous => {
            "check that no other master is on the line, and raise `timeout`"
        }
        Failure::Closed => {
            "check that the device allows this machine and has a connection to spare, and check \
             `unit` and `framing`"
        }
        Failure::Garbled if is_tcp => {
            "check the TCP port number; for a serial device server, set `framing = \"rtu\"`"
        }
        Failure::Garbled => {
            "check `baud`, `parity` and `framing`, the termination, and for two devices with one unit"
        }
        Failure::NoReply if is_tcp => {
            "check `unit`, for which many PLCs want 1, 0 or 255; for a serial device server, set \
             `framing = \"rtu\"`"
        }
        Failure::NoReply if matches!(source.port.endpoint, Endpoint::Tcp(_)) => {
            "if the device speaks Modbus TCP, remove `framing`; behind a device server, check its \
             power and `unit`, wires A and B, and the server's baud rate"
        }
        Failure::NoReply => {
            "check the device's power and `unit`, wires A and B, and `baud`, `parity` and `framing`"
        }
    };
    fix.to_owned()
}
