//! Copies of a sign's state, each taken under one short hold of its lock.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::content::Content;
use crate::gateway::SiteLine;
use crate::line::RunningSign;
use crate::map::SignSettings;
use crate::registers::status::{Counters, Fault, Status};
use crate::registers::table::{Register, input};
use crate::registers::{Block, Cause, Image};
use crate::values::Unknown;
use crate::values::number::Value;

/// The part of a sign's state that is cheap enough to copy for every sign.
pub struct Snapshot<'a> {
    pub settings: &'a SignSettings,
    pub status: Status,
    pub fault: Option<Fault>,
    pub inputs: [u16; input::USED],
    /// The counts since the gateway started, even if the PLC has reset its own view of them.
    pub counters: Counters,
    /// `None` until the sign has replied.
    pub round_trip: Option<Duration>,
    pub delivered: Option<Delivered>,
    pub unknown: Vec<(Value, Unknown)>,
}

/// The fields that say which sign it is, as the API and the page both give them.
#[derive(serde::Serialize)]
pub struct SignIdentity<'a> {
    name: &'a str,
    line: &'a str,
    protocol: &'static str,
    address: Option<u8>,
    unit: u8,
    base: u16,
}

/// What was last delivered to a sign.
pub struct Delivered {
    pub cause: Cause,
    pub text: String,
    pub content: Arc<Content>,
}

impl<'a> Snapshot<'a> {
    pub fn of(sign: &'a RunningSign) -> Self {
        Self::take(&sign.settings, &mut sign.block.lock())
    }

    /// Also copies the holding registers of the same moment.
    pub fn with_image(sign: &'a RunningSign) -> (Self, Image) {
        let mut block = sign.block.lock();
        (Self::take(&sign.settings, &mut block), block.image().clone())
    }

    pub fn identity(&self) -> SignIdentity<'a> {
        let settings = self.settings;
        SignIdentity {
            name: &settings.name,
            line: &settings.line.name,
            protocol: settings.line.family.name,
            address: settings.address,
            unit: settings.block.unit,
            base: settings.block.base,
        }
    }

    pub fn input(&self, register: Register) -> u16 {
        self.inputs[register.offset]
    }

    pub fn text(&self) -> Option<&str> {
        self.delivered.as_ref().map(|delivered| delivered.text.as_str())
    }

    pub fn cause(&self) -> Option<Cause> {
        self.delivered.as_ref().map(|delivered| delivered.cause)
    }

    /// Whether the line or the sign keeps content from getting there.
    pub fn is_unreachable(&self) -> bool {
        self.fault.is_some_and(Fault::stops_delivery)
    }

    /// The holding register at fault, while that is the error.
    pub fn bad_offset(&self) -> Option<u16> {
        (self.fault == Some(Fault::BadValue)).then(|| self.input(input::ERROR_OFFSET))
    }

    /// The light level, from 0 for dark to 100 for bright.
    pub fn light(&self) -> Option<u16> {
        self.status.contains(Status::LIGHT_VALID).then(|| self.input(input::LIGHT))
    }

    fn take(settings: &'a SignSettings, block: &mut Block) -> Self {
        let inputs = block.inputs(false, Instant::now());
        Self {
            settings,
            status: Status::from_bits_truncate(inputs[input::STATUS.offset]),
            fault: Fault::from_code(inputs[input::ERROR.offset]),
            inputs,
            unknown: block.unknown_values().collect(),
            counters: block.link.counters,
            round_trip: block.link.replied_at.map(|_| block.link.round_trip),
            delivered: block.receipt().map(|receipt| Delivered {
                cause: receipt.update.cause,
                text: receipt.text.clone(),
                content: Arc::clone(&receipt.update.content),
            }),
        }
    }
}

/// A line's state and its counts since it was started.
#[derive(serde::Serialize)]
pub struct LineSnapshot<'a> {
    pub name: &'a str,
    pub is_open: bool,
    pub port_error: Option<String>,
    pub bytes_sent: u64,
    pub bytes_received: u64,
    /// The time that those bytes take on the wire.
    pub busy_seconds: f64,
}

impl<'a> LineSnapshot<'a> {
    pub fn of(line: &'a SiteLine) -> Self {
        let byte_time = line.settings.serial.wire_time(1).as_secs_f64();
        let traffic = line.traffic.lock();
        Self {
            name: &line.settings.name,
            is_open: traffic.is_open,
            port_error: traffic.port_error.clone(),
            bytes_sent: traffic.bytes_sent,
            bytes_received: traffic.bytes_received,
            busy_seconds: (traffic.bytes_sent + traffic.bytes_received) as f64 * byte_time,
        }
    }
}
