//! Copies of the state of a sign, a group or a line, each taken under one short hold of its lock.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::content::Content;
use crate::content::number::Decimal;
use crate::gateway::SiteLine;
use crate::map::Owner;
use crate::registers::plan::Plan;
use crate::registers::polled::Polled;
use crate::registers::status::{Counters, Fault, Status};
use crate::registers::table::{Register, input};
use crate::registers::{Block, Cause, Image, SharedBlock};
use crate::values::formula::{Computed, Condition};
use crate::values::number::Value;
use crate::values::{Sample, Truth, Unknown};

/// The part of a block's state that is cheap enough to copy for every sign and group.
pub struct Snapshot {
    pub owner: Owner,
    pub status: Status,
    pub fault: Option<Fault>,
    pub inputs: [u16; input::USED],
    /// The counts since the gateway started, even if the PLC has reset its own view of them.
    pub counters: Counters,
    /// `None` until the sign has replied.
    pub round_trip: Option<Duration>,
    pub delivered: Option<Delivered>,
    pub unknown: Vec<(Value, Unknown)>,
    /// Each polled value, and its age.
    samples: Vec<(Sample, Option<Duration>)>,
    computed: Vec<Result<Decimal, Unknown>>,
    /// The alarms that conditions have raised, with alarm 1 in bit 0.
    pub raised_alarms: u64,
    /// What the condition of each rule came to, and then that of each alarm.
    truths: Vec<Truth>,
    /// A broadcast has replaced its content, or a neighbour its broadcast.
    pub is_overwritten: bool,
}

/// The fields that say which sign or group it is, as the API and the page both give them.
#[derive(serde::Serialize)]
#[serde(untagged)]
pub enum Identity {
    Sign {
        name: String,
        line: String,
        protocol: &'static str,
        address: Option<u8>,
        unit: Option<u8>,
        base: Option<u16>,
    },
    Group {
        name: String,
        signs: Vec<String>,
        unit: Option<u8>,
        base: Option<u16>,
    },
}

/// What was last delivered to a sign.
pub struct Delivered {
    pub cause: Cause,
    /// The index of the rule in force.
    pub rule: Option<usize>,
    /// The group that covers the sign. The cause and the rule are then the group's.
    pub group: Option<Arc<str>>,
    pub text: String,
    pub content: Arc<Content>,
}

impl Snapshot {
    pub fn of((owner, block): (Owner, &SharedBlock)) -> Self {
        Self::take(owner, &mut block.lock())
    }

    /// Also copies the holding registers of the same moment.
    pub fn with_image(owner: Owner, block: &SharedBlock) -> (Self, Image) {
        let mut block = block.lock();
        (Self::take(owner, &mut block), block.image().clone())
    }

    pub fn identity(&self) -> Identity {
        let name = self.owner.name().to_owned();
        match &self.owner {
            Owner::Sign(sign) => Identity::Sign {
                name,
                line: sign.line.name.clone(),
                protocol: sign.line.family.name,
                address: sign.address,
                unit: sign.block.map(|block| block.unit),
                base: sign.block.map(|block| block.base),
            },
            Owner::Group(group) => Identity::Group {
                name,
                signs: group.member_names().into_iter().map(str::to_owned).collect(),
                unit: group.block.map(|block| block.unit),
                base: group.block.map(|block| block.base),
            },
        }
    }

    pub fn plan(&self) -> &Plan {
        self.owner.plan()
    }

    /// Each computed value, with its number or the reason why it has none.
    pub fn computed(&self) -> impl Iterator<Item = (&Computed, Result<Decimal, Unknown>)> {
        self.plan().computed().iter().zip(self.computed.iter().copied())
    }

    /// Each polled value, with what it was last read as, and how long ago.
    pub fn polled(&self) -> impl Iterator<Item = (&Polled, &Sample, Option<Duration>)> {
        self.plan().polled.iter().zip(&self.samples).map(|(value, (it, age))| (value, it, *age))
    }

    /// Whether any value is stale, be it written or polled.
    pub fn has_stale_value(&self) -> bool {
        let polled = self.samples.iter().filter_map(|(sample, _)| sample.unknown());
        self.unknown.iter().map(|&(_, reason)| reason).chain(polled).any(|it| it == Unknown::Stale)
    }

    pub fn rules(&self) -> impl Iterator<Item = (&Condition, Truth)> {
        self.plan().formulas.parsed.rules.iter().zip(self.truths.iter().copied())
    }

    /// The alarms that have a condition, each with its number.
    pub fn alarms(&self) -> impl Iterator<Item = (u16, &Condition, Truth)> {
        let parsed = &self.plan().formulas.parsed;
        let truths = self.truths.iter().skip(parsed.rules.len());
        parsed.alarms.iter().zip(truths).map(|((number, when), &truth)| (*number, when, truth))
    }

    /// The group whose content the sign last got.
    pub fn group(&self) -> Option<&str> {
        self.delivered.as_ref()?.group.as_deref()
    }

    /// The index of its own rule that is in force.
    pub fn rule(&self) -> Option<usize> {
        self.delivered.as_ref().filter(|it| it.group.is_none())?.rule
    }

    /// Where the PLC has the holding register at this offset: in its own memory, if that is polled.
    pub fn holding_address(&self, offset: usize) -> usize {
        match self.plan().polled_block() {
            Some(block) => usize::from(block.location.addresses.first) + offset,
            None => self.owner.address(offset),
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

    fn take(owner: Owner, block: &mut Block) -> Self {
        let now = Instant::now();
        let inputs = block.inputs(false, now);
        let age = |index| block.polled_at(index).map(|time| now.saturating_duration_since(time));
        Self {
            status: Status::from_bits_truncate(inputs[input::STATUS.offset]),
            fault: Fault::from_code(inputs[input::ERROR.offset]),
            inputs,
            unknown: block.unknown_values().collect(),
            samples: block.samples().iter().cloned().zip((0..).map(age)).collect(),
            computed: block.computed_values().to_vec(),
            raised_alarms: block.raised_alarms(),
            truths: block.truths(),
            is_overwritten: block.is_overwritten(),
            counters: block.link.counters,
            round_trip: block.link.replied_at.map(|_| block.link.round_trip),
            delivered: block.receipt().map(|receipt| Delivered {
                cause: receipt.update.cause,
                rule: receipt.update.rule,
                group: (receipt.update.group.as_ref().map(|group| group.name.clone()))
                    .filter(|_| owner.as_sign().is_some()),
                text: receipt.text.clone(),
                content: Arc::clone(&receipt.update.content),
            }),
            owner,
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
