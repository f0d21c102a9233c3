//! Why a request got an exception, and what its sender should change.

use tokio_modbus::{ExceptionCode, Request};

use crate::modbus_codec::Table;
use crate::modbus_codec::pdu::word;
use crate::registers::Registers;

/// What is wrong with a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    Function,
    Subfunction,
    Length,
    Quantity { most: u16 },
    ByteCount,
    CoilValue,
    Value,
    ReadAddress(Span),
    WriteAddress(Span),
    Object,
    Unit,
}

/// The addresses of a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span {
    pub address: u16,
    pub count: u16,
}

/// A refused request. It is put into words only when someone asks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Refusal {
    pub unit: u8,
    pub function: u8,
    pub span: Option<Span>,
    pub fault: Fault,
}

impl Fault {
    pub fn code(self) -> ExceptionCode {
        match self {
            Self::Function | Self::Subfunction => ExceptionCode::IllegalFunction,
            Self::ReadAddress(_) | Self::WriteAddress(_) | Self::Object => {
                ExceptionCode::IllegalDataAddress
            }
            Self::Length
            | Self::Quantity { .. }
            | Self::ByteCount
            | Self::CoilValue
            | Self::Value => ExceptionCode::IllegalDataValue,
            Self::Unit => ExceptionCode::GatewayPathUnavailable,
        }
    }
}

impl Span {
    pub fn new(address: u16, count: usize) -> Self {
        Self { address, count: count.try_into().unwrap_or(u16::MAX) }
    }

    /// The addresses of a decoded request; for function 23, those that it reads.
    pub fn of_request(request: &Request<'_>) -> Option<Self> {
        Some(match *request {
            Request::ReadCoils(address, count)
            | Request::ReadDiscreteInputs(address, count)
            | Request::ReadHoldingRegisters(address, count)
            | Request::ReadInputRegisters(address, count)
            | Request::ReadWriteMultipleRegisters(address, count, ..) => Self { address, count },
            Request::WriteSingleCoil(address, _)
            | Request::WriteSingleRegister(address, _)
            | Request::MaskWriteRegister(address, ..) => Self::new(address, 1),
            Request::WriteMultipleCoils(address, ref bits) => Self::new(address, bits.len()),
            Request::WriteMultipleRegisters(address, ref words) => Self::new(address, words.len()),
            _ => return None,
        })
    }

    /// The addresses of a request that cannot be decoded.
    pub fn of_pdu(pdu: &[u8]) -> Option<Self> {
        let count = match pdu.first()? {
            1..=4 | 15 | 16 | 23 => word(pdu, 3)?,
            5 | 6 | 22 => 1,
            _ => return None,
        };
        Some(Self { address: word(pdu, 1)?, count })
    }
}

impl Refusal {
    /// The exception reply: the function with its top bit set, and the code.
    pub fn pdu(&self) -> [u8; 2] {
        [self.function | 0x80, self.fault.code().into()]
    }

    /// The cause and the fix, for a controls engineer.
    pub fn explain(&self, registers: &Registers) -> String {
        let Self { unit, function, .. } = *self;
        match self.fault {
            Fault::Function => format!(
                "function {function} is not supported; read with function 3 or 4, and write with \
                 6 or 16"
            ),
            Fault::Subfunction => {
                format!("this subfunction of function {function} is not supported")
            }
            Fault::Length => format!("the request has the wrong length for function {function}"),
            Fault::Quantity { most } => {
                format!("function {function} takes 1 to {most} at a time; split the transfer")
            }
            Fault::ByteCount => "the byte count does not match the quantity; check whether the \
                                 master's length counts bytes or registers"
                .to_owned(),
            Fault::CoilValue => "a coil is written as FF00 for on or 0000 for off".to_owned(),
            Fault::Value => format!("the request holds a value that function {function} forbids"),
            Fault::Object => "device identification has objects 0 to 2 only".to_owned(),
            Fault::Unit => unknown_unit(unit, &registers.units()),
            Fault::ReadAddress(span) => self.bad_address(span, false, registers),
            Fault::WriteAddress(span) => self.bad_address(span, true, registers),
        }
    }

    /// Guesses which of the usual addressing mistakes the master has made.
    fn bad_address(&self, span: Span, write: bool, registers: &Registers) -> String {
        let Span { address, count } = span;
        let unit = self.unit;
        let exists = |address, count| registers.check_readable(unit, address, count).is_ok();
        let fits = |address: &u16| exists(*address, count);
        let table = Table::of_function(self.function);
        let kind = table.name();
        let last = u32::from(address) + u32::from(count) - 1;
        if let Some(source) = registers.source_at(unit, address).filter(|_| write) {
            format!("this block is read from source `{source}`, and cannot be written; write there")
        } else if write && fits(&address) {
            "offsets 900 to 999 of a sign mirror its status and cannot be written; end the write \
             at offset 899 or before"
                .to_owned()
        } else if let Some(meant) = address.checked_sub(1).filter(fits) {
            format!(
                "{kind} {last} is one past the end: the address may be off by one; addresses on \
                 the wire count from 0, so try {meant}"
            )
        } else if let Some(meant) = address.checked_add(1).filter(fits) {
            format!(
                "{kind} {address} is one before a sign's block: the address may be off by one; \
                 the master seems to subtract 1, so make it send {meant}"
            )
        } else if exists(address, 1) {
            format!(
                "{kind}s {address} to {last} run past the end; a sign has addresses 0 to 999 from its base"
            )
        } else if let Some(meant) = address.checked_sub(table.first_reference()).filter(fits) {
            format!(
                "{address} looks like a reference number, but the master sends it as the address; \
                 enter {meant}"
            )
        } else {
            format!(
                "unit {unit} has no {kind} {address}; a sign has addresses 0 to 999 from its `base`"
            )
        }
    }
}

fn unknown_unit(unit: u8, units: &[u8]) -> String {
    const SHOWN: usize = 8;
    let known: Vec<String> = units.iter().take(SHOWN).map(u8::to_string).collect();
    let more = if units.len() > SHOWN { " and more" } else { "" };
    if matches!(unit, 0 | 255) {
        return format!(
            "the sign that unit {unit} stood for has left the map; set `default-unit` or the \
             master's unit (slave ID) to one of the map's: {}{more}",
            known.join(", ")
        );
    }
    format!(
        "no sign has unit {unit}; set the master's unit (slave ID) to one of the map's: {}{more}",
        known.join(", ")
    )
}
