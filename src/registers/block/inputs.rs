//! The input registers of a block, made from its state when they are read.

use std::time::Instant;

use super::{Block, Watchdog};
use crate::content::template::Reading;
use crate::registers::compose::Cause;
use crate::registers::status::{Fault, Status};
use crate::registers::table::holding::{MODE, VALUES};
use crate::registers::table::{QUALITIES, VERSION, input as at};
use crate::registers::text::pack;
use crate::registers::update::Receipt;
use crate::values::number::{NumberType, Value};
use crate::values::{Number, Unknown};

impl Block {
    pub fn status(&mut self, now: Instant) -> Status {
        self.update(now);
        let mut status = self.link.status.bits;
        // The line speaks of the update that it last sent. The registers may have moved on since,
        // if only by a number or text that has yet to settle.
        if !self.is_delivered() || self.holding.deadline().is_some() {
            status.remove(Status::DELIVERED | Status::CONFIRMED);
        }
        let is_adjusted = |receipt: &Receipt| receipt.is_adjusted || receipt.update.is_adjusted;
        status.set(Status::FAULT, self.fault().is_some());
        status.set(Status::WATCHDOG_EXPIRED, self.is_expired());
        status.set(Status::ADJUSTED, self.receipt().is_some_and(is_adjusted));
        status.set(Status::LIGHT_VALID, self.light.level.is_some());
        status
    }

    /// The holding register that holds a bad value, as of the last look at the content.
    pub fn bad_offset(&self) -> Option<usize> {
        self.bad_offset.into_iter().chain(self.commands.bad_offset).min()
    }

    pub fn is_expired(&self) -> bool {
        self.watchdog == Watchdog::Expired
    }

    /// The input registers. Laying out the text shown is the dear part, so it can be left out.
    pub fn inputs(&mut self, with_text: bool, now: Instant) -> [u16; at::USED] {
        let status = self.status(now);
        let (link, fault) = (&self.link, self.fault());
        let cause = self.receipt().map(|receipt| receipt.update.cause);
        let brightness = self.receipt().and_then(|receipt| receipt.brightness);
        let saturated = |number: u128| u16::try_from(number).unwrap_or(u16::MAX);
        let silence = link.replied_at.map(|then| now.saturating_duration_since(then).as_secs());
        let bad_offset = self.bad_offset().filter(|_| fault == Some(Fault::BadValue));
        let (counters, zeroed) = (link.counters, self.zeroed);
        let mut words = [0; at::USED];
        for (register, word) in [
            (at::STATUS, status.bits()),
            (at::TRIGGER_ECHO, self.trigger_echo),
            (at::ERROR, fault.map_or(0, |fault| fault as u16)),
            (at::ERROR_OFFSET, bad_offset.unwrap_or(0) as u16),
            (at::LAST_REPLY, link.last_reply),
            (at::LIGHT, self.light.level.unwrap_or(0).into()),
            (at::LIGHT_RAW, self.light.raw),
            (at::BRIGHTNESS, brightness.map_or(0, |percent| percent.get().into())),
            (
                at::SHOWING_MESSAGE,
                if let Some(Cause::Message(number)) = cause { number } else { 0 },
            ),
            (at::SHOWING_ALARM, if let Some(Cause::Alarm(number)) = cause { number } else { 0 }),
            (at::COMMAND_ECHO, self.commands.echo),
            (at::GATEWAY_HEARTBEAT, self.age(now) as u16),
            (at::FRAMES, (counters.frames - zeroed.frames) as u16),
            (at::GOOD_REPLIES, (counters.good_replies - zeroed.good_replies) as u16),
            (at::REFUSALS, (counters.refusals - zeroed.refusals) as u16),
            (at::TIMEOUTS, (counters.timeouts - zeroed.timeouts) as u16),
            (at::ROUND_TRIP, saturated(link.round_trip.as_millis())),
            (at::SINCE_REPLY, saturated(silence.map_or(u128::MAX, u128::from))),
            (at::PROTOCOL, self.plan.protocol),
            (at::MAP_VERSION, VERSION),
            (at::RAW_LENGTH, saturated(link.raw_length as u128)),
        ] {
            words[register.offset] = word;
        }
        let raw = words[at::RAW_REPLY.range()].iter_mut();
        raw.zip(pack(&link.raw_reply)).for_each(|(word, packed)| *word = packed);
        if with_text {
            let text = self.receipt().map_or("", |receipt| &receipt.text);
            words[at::TEXT_SHOWN.range()].copy_from_slice(&self.plan.text.encode(text).0);
        }
        words
    }

    /// The numbers that are unknown, as of the last look at the content.
    pub fn unknown_values(&self) -> impl Iterator<Item = (Value, Unknown)> {
        let (plan, words) = (&self.plan, &*self.holding.image.committed);
        let unknown = move |number: Number, value: &Value| {
            let is_no_number =
                || matches!(value.read(words, plan.number_order), Reading::Number(None));
            let quality = self.holding.values.quality(number, plan.rules());
            let reason = quality.or_else(|| is_no_number().then_some(Unknown::NotANumber))?;
            Some((Value::plain(&value.name, value.at, value.kind), reason))
        };
        let named = plan.values.iter().enumerate();
        let named = named.filter_map(move |(index, value)| unknown(Number::Named(index), value));
        let of_mode = NumberType::of_mode(words[MODE.offset])
            .and_then(|kind| unknown(Number::OfMode(kind), &Value::of_mode(kind)));
        named.chain(of_mode)
    }

    /// The names of those that are stale.
    pub fn stale_values(&self) -> Vec<String> {
        if !self.holding.values.has_stale() {
            return Vec::new();
        }
        let stale = self.unknown_values().filter(|(_, reason)| *reason == Unknown::Stale);
        stale.map(|(value, _)| value.name).collect()
    }

    /// The input registers from [`QUALITIES`] on.
    pub fn qualities(&mut self, now: Instant) -> [u16; QUALITIES.length] {
        self.update(now);
        let mut codes = [0; QUALITIES.length];
        for (value, reason) in self.unknown_values() {
            codes[value.at - VALUES.offset..][..value.kind.length()].fill(reason as u16);
        }
        codes
    }

    fn fault(&self) -> Option<Fault> {
        let bad_value = self.bad_offset().map(|_| Fault::BadValue);
        let unsupported = self.commands.unsupported.then_some(Fault::Unsupported);
        self.link.status.fault.or(bad_value).or(unsupported)
    }
}
