//! The one service behind every transport: it runs a request against the registers.

use std::future::{Ready, ready};
use std::sync::Arc;
use std::time::Instant;

use tokio_modbus::{ExceptionCode, Request, Response, SlaveRequest};

use super::clients::Client;
use super::clock::now;
use super::counters::Count;
use super::refusal::{Fault, Refusal, Span};
use super::transport_state::TransportState;
use super::{diagnostics, validate};

/// Serves one connection, or the RTU port.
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

    /// Records a request that failed [`validate::check`].
    pub fn refuse_malformed(&self, unit: u8, pdu: &[u8], fault: Fault) -> Refusal {
        let now = self.count_request();
        let function = pdu.first().copied().unwrap_or_default();
        let unit = self.transport.resolve_unit(unit);
        self.refuse(Refusal { unit, function, span: Span::of_pdu(pdu), fault }, now)
    }

    /// Records bytes that were no frame of this transport.
    pub fn note_damage(&self) {
        self.transport.counters.add(Count::Damaged);
        self.client.note_problem(self.transport.kind.damage_advice());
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

impl tokio_modbus::server::Service for Service {
    type Request = SlaveRequest<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Ready<Result<Response, ExceptionCode>>;

    fn call(&self, request: Self::Request) -> Self::Future {
        ready(self.run(request.slave, &request.request).map_err(|refusal| refusal.fault.code()))
    }
}
