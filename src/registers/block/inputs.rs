//! The input registers of a block, made from its state when they are read.

use std::ops::Range;
use std::time::Instant;

use super::{Block, Phase, Watchdog};
use crate::content::number::Decimal;
use crate::content::template::Reading;
use crate::registers::composed::{Cause, Covering};
use crate::registers::computed;
use crate::registers::status::{Fault, Status};
use crate::registers::table::holding::{MODE, VALUES};
use crate::registers::table::{BLOCK, VERSION, further, input as at};
use crate::registers::text::pack;
use crate::registers::update::Receipt;
use crate::values::number::{NumberType, Value};
use crate::values::{Calculation, Number, Unknown};

impl Block {
    pub fn status(&mut self, now: Instant) -> Status {
        self.update(now);
        let mut status = self.link_bits();
        let is_adjusted = |receipt: &Receipt| receipt.is_adjusted || receipt.update.is_adjusted;
        let mut receipts = self.receipt.as_deref().into_iter().chain(self.receipts_of_members());
        status.set(Status::FAULT, self.fault().is_some());
        status.set(Status::WATCHDOG_EXPIRED, self.is_expired() || self.mirrors_a_watchdog());
        status.set(Status::ADJUSTED, receipts.any(is_adjusted));
        status.set(Status::COVERED, self.covering().is_some());
        status.set(Status::LIGHT_VALID, self.light.level.is_some());
        status
    }

    /// The holding register that holds a bad value, as of the last look at the content.
    pub fn bad_offset(&self) -> Option<usize> {
        self.bad_offset.into_iter().chain(self.commands.bad_offset).min()
    }

    pub fn is_stopping(&self) -> bool {
        self.phase == Phase::Stopping
    }

    pub fn is_expired(&self) -> bool {
        self.watchdog == Watchdog::Expired
    }

    /// The input registers. Laying out the text shown is the dear part, so it can be left out.
    pub fn inputs(&mut self, with_text: bool, now: Instant) -> [u16; at::USED] {
        let status = self.status(now);
        let (link, fault) = (&self.link, self.fault());
        let cause = self.own_receipt().map(|receipt| receipt.update.cause);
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
            let quality = self.holding.values.quality(number, plan.policy());
            let reason = quality.or_else(|| is_no_number().then_some(Unknown::NotANumber))?;
            Some((Value::plain(&value.name, value.at, value.kind), reason))
        };
        let named = plan.values.iter().enumerate();
        let named = named.filter_map(move |(index, value)| unknown(Number::Named(index), value));
        let of_mode = NumberType::of_mode(words[MODE.offset])
            .filter(|_| plan.has_content())
            .and_then(|kind| unknown(Number::OfMode(kind), &Value::of_mode(kind)));
        named.chain(of_mode)
    }

    /// The names of the values that are stale, written or polled.
    pub fn stale_values(&self) -> Vec<String> {
        let mut names = Vec::new();
        if self.holding.values.has_stale() {
            let stale = self.unknown_values().filter(|(_, reason)| *reason == Unknown::Stale);
            names.extend(stale.map(|(value, _)| value.name));
        }
        let polled = self.plan.polled.iter().zip(self.samples());
        let stale = polled.filter(|(_, sample)| sample.unknown() == Some(Unknown::Stale));
        names.extend(stale.map(|(value, _)| value.name.clone()));
        names
    }

    /// Each computed value, as of the last evaluation.
    pub fn computed_values(&self) -> &[Result<Decimal, Unknown>] {
        self.calculation.as_deref().map_or(&[], Calculation::computed)
    }

    /// These of the [`further`] input registers, as of the last look at the content.
    pub fn further_inputs(&self, offsets: Range<usize>) -> impl Iterator<Item = u16> {
        let mut words = [0; BLOCK];
        for (value, reason) in self.unknown_values() {
            let first = further::QUALITIES.offset + value.at - VALUES.offset;
            words[first..][..value.kind.length()].fill(reason as u16);
        }
        for (word, sample) in words[further::POLLED.range()].iter_mut().zip(self.samples()) {
            *word = sample.unknown().map_or(0, |reason| reason as u16);
        }
        let rule = self.own_receipt().and_then(|it| it.update.rule);
        words[further::SHOWING_RULE.offset] = rule.map_or(0, |index| index as u16 + 1);
        words[further::SHOWING_GROUP.offset] = self.covering().map_or(0, |group| group.number);
        if offsets.end > further::COMPUTED.offset {
            let slots = words[further::COMPUTED.range()].chunks_mut(computed::LENGTH);
            for (slot, &result) in slots.zip(self.computed_values()) {
                slot.copy_from_slice(&computed::encode(result));
            }
        }
        offsets.map(move |offset| words[offset])
    }

    /// Whether the sign has had its newest content, and another sign's frames have replaced that.
    pub fn is_overwritten(&self) -> bool {
        self.is_delivered() && !self.link.status.bits.contains(Status::DELIVERED)
    }

    /// What was last delivered, unless a group covers the sign. The numbers of a group's messages,
    /// alarms and rules would be taken for the sign's own.
    fn own_receipt(&self) -> Option<&Receipt> {
        self.receipt().filter(|_| self.covering().is_none())
    }

    /// The group whose content a sign last got.
    fn covering(&self) -> Option<&Covering> {
        self.receipt.as_ref()?.update.group.as_ref()
    }

    /// Whether no number or text is half written, and no formula waits.
    pub(super) fn is_settled(&self) -> bool {
        self.holding.deadline().is_none() && self.is_calculated()
    }

    /// Online, delivered, confirmed and playing, as of the last look at the content.
    pub(super) fn link_bits(&self) -> Status {
        let (mut bits, has_newest) = match self.is_group() {
            true => (self.bits_of_members(), true),
            false => (self.link.status.bits, self.is_delivered() && !self.waits_for_its_group()),
        };
        // The line speaks of the update that it last sent. The registers may have moved on since.
        if !has_newest || !self.is_settled() {
            bits.remove(Status::DELIVERED | Status::CONFIRMED);
        }
        bits
    }

    fn fault(&self) -> Option<Fault> {
        let bad_value = self.bad_offset().map(|_| Fault::BadValue);
        let unsupported = self.commands.unsupported.then_some(Fault::Unsupported);
        let of_source = self.lacks_a_source().then_some(Fault::SourceUnavailable);
        let of_line = self.link.status.fault.or(self.fault_of_members());
        of_line.or(bad_value).or(unsupported).or(of_source)
    }
}
