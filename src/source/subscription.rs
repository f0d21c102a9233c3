//! Hands a source's polls to one block, and fetches the status that goes back.

use std::time::Instant;

use super::state::Source;
use crate::registers::SharedBlock;
use crate::registers::plan::Plan;
use crate::registers::poll::Poll;
use crate::registers::polled::STATUS_LENGTH;

pub struct Subscription {
    block: SharedBlock,
    /// The index of each value among the block's polled ones, and among the source's.
    values: Vec<(usize, usize)>,
    /// The index of the block's own registers among the source's blocks.
    registers: Option<usize>,
    status: Option<u16>,
}

impl Subscription {
    /// `plan` is that of the block, for as long as this lasts.
    pub fn new(source: &Source, plan: &Plan, block: SharedBlock) -> Self {
        let name = &source.settings.name;
        let values = plan.polled.iter().enumerate().filter(|(_, it)| it.location.source == *name);
        let values = values.filter_map(|(index, value)| {
            Some((index, source.wanted.index_of_value(value.location.addresses)?))
        });
        let own = plan.polled_block().filter(|it| it.location.source == *name);
        Self {
            block,
            values: values.collect(),
            registers: own.and_then(|it| source.wanted.index_of_block(it.location.addresses)),
            status: own.and_then(|it| it.status),
        }
    }

    /// Returns the status to write, with its first address. There is one only if the block has just
    /// been read, which shows that the device is likely to be the right one.
    pub fn hand_over(&self, source: &Source, now: Instant) -> Option<(u16, Vec<u16>)> {
        let registers = self.registers.map(|index| source.polling(&source.blocks[index]));
        let mut values =
            self.values.iter().map(|&(own, index)| (own, source.polling(&source.values[index])));
        let mut block = self.block.lock();
        block.on_poll(
            Poll { heartbeat: source.heartbeat, block: registers, values: &mut values },
            now,
        );
        let first = self.status.filter(|_| registers.is_some_and(|it| it.read.is_some()))?;
        Some((first, block.inputs(false, now)[..STATUS_LENGTH.into()].to_vec()))
    }
}
