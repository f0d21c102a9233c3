//! The one service behind every transport: it runs a request against the registers.

use std::sync::Arc;
use std::time::Instant;

use tokio_modbus::{Request, Response};

use super::bus::Echo;
use super::clients::Client;
use super::clock::now;
use super::counters::Count;
use super::refusal::{Fault, Refusal, Span};
use super::transport_state::TransportState;
use super::{advice, diagnostics, validate};
use crate::modbus_codec::Frame;
use crate::modbus_codec::pdu;

/// Serves one connection, one datagram or one serial port.
pub struct Service {
    transport: Arc<TransportState>,
    client: Arc<Client>,
}

impl Service {
    pub fn new(transport: Arc<TransportState>, client: Arc<Client>) -> Self {
        Self { transport, client }
    }

    pub fn transport(&self) -> &TransportState {
        &self.transport
    }

    /// Runs a request, and returns its reply or its exception.
    pub fn reply(&self, request: &Frame) -> Frame {
        let pdu = match self.answer(request.unit, &request.pdu) {
            Ok(response) => pdu::of_response(&response),
            Err(refusal) => refusal.pdu().to_vec(),
        };
        Frame { unit: request.unit, pdu }
    }

    /// Checks, decodes and runs a request.
    pub fn answer(&self, unit: u8, pdu: &[u8]) -> Result<Response, Refusal> {
        match validate::decode(pdu) {
            Ok(request) => self.run(unit, &request),
            Err(fault) => Err(self.refuse_malformed(unit, pdu, fault)),
        }
    }

    /// Runs a write on every unit that has its addresses. Anything else is ignored.
    pub fn broadcast(&self, pdu: &[u8]) {
        let now = self.count_request();
        self.transport.counters.add(Count::NoReply);
        if let ([5 | 6 | 15 | 16 | 22, ..], Ok(request)) = (pdu, validate::decode(pdu)) {
            for unit in self.transport.registers.units() {
                self.execute(unit, &request, now).ok();
            }
        }
    }

    /// Records bytes that were no frame of this transport.
    pub fn note_damage(&self, bytes: &[u8]) {
        self.transport.counters.add(Count::Damaged);
        self.client.note_problem(advice::on_damage(self.transport.kind, bytes));
    }

    /// An echo keeps no master from getting through, so it is only logged.
    pub fn note_echo(&self, echo: Echo) {
        if let Some(advice) = advice::on_echo(echo) {
            self.client.log_once(advice);
        }
    }

    pub fn note_missing_echo(&self) {
        self.client.log_once(advice::ON_MISSING_ECHO);
    }

    /// Records a request that failed [`validate::check`].
    fn refuse_malformed(&self, unit: u8, pdu: &[u8], fault: Fault) -> Refusal {
        let now = self.count_request();
        let function = pdu.first().copied().unwrap_or_default();
        let unit = self.transport.resolve_unit(unit);
        self.refuse(Refusal { unit, function, span: Span::of_pdu(pdu), fault }, now)
    }

    fn run(&self, unit: u8, request: &Request<'_>) -> Result<Response, Refusal> {
        let now = self.count_request();
        let unit = self.transport.resolve_unit(unit);
        self.execute(unit, request, now).map_err(|fault| {
            let span = match fault {
                Fault::WriteAddress(span) => Some(span),
                _ => Span::of_request(request),
            };
            let function = request.function_code().value();
            self.refuse(Refusal { unit, function, span, fault }, now)
        })
    }

    fn count_request(&self) -> Instant {
        let now = now();
        self.transport.counters.add(Count::Requests);
        self.client.note_request(now);
        now
    }

    /// Records a refusal. An unknown unit is reported in place of any other fault, and checking for
    /// it only here spares good requests a lookup.
    fn refuse(&self, mut refusal: Refusal, now: Instant) -> Refusal {
        if !self.transport.registers.has_unit(refusal.unit) {
            refusal.fault = Fault::Unit;
        }
        self.transport.counters.add(Count::Exceptions);
        self.client.note_refusal(refusal, &self.transport.registers, now);
        refusal
    }

    fn execute(&self, unit: u8, request: &Request<'_>, now: Instant) -> Result<Response, Fault> {
        let registers = &self.transport.registers;
        let unreadable = |address, count| move |_| Fault::ReadAddress(Span { address, count });
        let unwritable = |address, count| move |_| Fault::WriteAddress(Span::new(address, count));
        let read =
            |at, count| registers.read_holding(unit, at, count, now).map_err(unreadable(at, count));
        let write = |at, words: &[u16]| {
            registers.write_holding(unit, at, words, now).map_err(unwritable(at, words.len()))
        };
        let write_coils = |at, bits: &[bool]| {
            registers.write_coils(unit, at, bits, now).map_err(unwritable(at, bits.len()))
        };
        Ok(match *request {
            Request::ReadCoils(at, count) => Response::ReadCoils(
                registers.read_coils(unit, at, count, now).map_err(unreadable(at, count))?,
            ),
            Request::ReadDiscreteInputs(at, count) => Response::ReadDiscreteInputs(
                registers.read_discrete(unit, at, count, now).map_err(unreadable(at, count))?,
            ),
            Request::ReadInputRegisters(at, count) => Response::ReadInputRegisters(
                registers.read_input(unit, at, count, now).map_err(unreadable(at, count))?,
            ),
            Request::ReadHoldingRegisters(at, count) => {
                Response::ReadHoldingRegisters(read(at, count)?)
            }
            Request::WriteSingleCoil(at, bit) => {
                write_coils(at, &[bit])?;
                Response::WriteSingleCoil(at, bit)
            }
            Request::WriteSingleRegister(at, word) => {
                write(at, &[word])?;
                Response::WriteSingleRegister(at, word)
            }
            Request::WriteMultipleCoils(at, ref bits) => {
                write_coils(at, bits)?;
                Response::WriteMultipleCoils(at, bits.len() as u16)
            }
            Request::WriteMultipleRegisters(at, ref words) => {
                write(at, words)?;
                Response::WriteMultipleRegisters(at, words.len() as u16)
            }
            Request::MaskWriteRegister(at, and, or) => {
                registers.mask_write(unit, at, and, or, now).map_err(unwritable(at, 1))?;
                Response::MaskWriteRegister(at, and, or)
            }
            Request::ReadWriteMultipleRegisters(from, count, to, ref words) => {
                // The write comes first, and must not happen if the read will be refused.
                registers.check_readable(unit, from, count).map_err(unreadable(from, count))?;
                write(to, words)?;
                Response::ReadWriteMultipleRegisters(read(from, count)?)
            }
            _ if !registers.has_unit(unit) => return Err(Fault::Unit),
            Request::ReportServerId => diagnostics::server_id(unit),
            Request::ReadDeviceIdentification(code, object) => diagnostics::identify(code, object)?,
            Request::Custom(8, ref data) => diagnostics::diagnose(data, &self.transport.counters)?,
            Request::Custom(..) => return Err(Fault::Function),
        })
    }
}
