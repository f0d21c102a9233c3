//! Finds the block behind each Modbus address, in the same time however many signs there are.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};
use std::time::Instant;

use super::block::Block;
use super::ids::SignId;
use super::shared::SharedBlock;
use super::table::holding::{MIRROR, STORED};
use super::table::{self, BLOCK, input};

/// Where a sign's block lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct BlockAddress {
    pub unit: u8,
    /// A multiple of 1000.
    pub base: u16,
}

impl fmt::Display for BlockAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "unit {}, base {}", self.unit, self.base)
    }
}

/// Part of a request lies outside every block, or would write to the status mirror or to a block
/// that is polled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct NoSuchAddress;

/// Every sign's registers, as Modbus sees them. A request that is refused changes nothing.
#[derive(Clone, Default)]
pub struct Registers(Arc<RwLock<Units>>);

/// By unit, then by base.
type Units = Vec<Vec<Option<SharedBlock>>>;

impl Registers {
    /// Puts these blocks in the place of all others.
    pub fn replace(&self, blocks: impl IntoIterator<Item = (BlockAddress, SharedBlock)>) {
        let mut units = vec![Vec::new(); 256];
        for (address, block) in blocks {
            let (unit, index) =
                (&mut units[usize::from(address.unit)], usize::from(address.base) / BLOCK);
            unit.resize(unit.len().max(index + 1), None);
            unit[index] = Some(block);
        }
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = units;
    }

    /// Signs with default settings at these units and bases.
    #[cfg(any(test, fuzzing))]
    pub fn for_tests(addresses: &[(u8, u16)]) -> Self {
        let (registers, plan) = (Self::default(), Arc::new(super::plan::Plan::for_tests()));
        let block = || SharedBlock::new(Block::new(plan.clone(), Instant::now()));
        registers
            .replace(addresses.iter().map(|&(unit, base)| (BlockAddress { unit, base }, block())));
        registers
    }

    pub fn has_unit(&self, unit: u8) -> bool {
        self.table().get(usize::from(unit)).is_some_and(|blocks| !blocks.is_empty())
    }

    pub fn lowest_unit(&self) -> Option<u8> {
        self.table().iter().position(|blocks| !blocks.is_empty()).map(|unit| unit as u8)
    }

    /// The signs of a unit, each with its base, by rising base.
    pub fn signs_of(&self, unit: u8) -> Vec<(usize, SignId)> {
        let units = self.table();
        let blocks = units.get(usize::from(unit)).into_iter().flatten().enumerate();
        let sign = |(index, block): (usize, &Option<SharedBlock>)| {
            Some((index * BLOCK, block.as_ref()?.lock().id()))
        };
        blocks.filter_map(sign).collect()
    }

    pub fn units(&self) -> Vec<u8> {
        (0..=u8::MAX).filter(|&unit| self.has_unit(unit)).collect()
    }

    /// The source that the block at this address is read from, if it is polled.
    pub fn source_at(&self, unit: u8, address: u16) -> Option<Arc<str>> {
        let mut source = None;
        let note = |block: &mut Block, _| {
            source = block.plan().polled_block().map(|it| it.location.source.clone());
        };
        self.visit(unit, address, 1, note).ok()?;
        source
    }

    pub fn check_readable(&self, unit: u8, address: u16, count: u16) -> Result<(), NoSuchAddress> {
        self.visit(unit, address, count.into(), |_, _| ())
    }

    pub fn read_holding(
        &self,
        unit: u8,
        address: u16,
        count: u16,
        now: Instant,
    ) -> Result<Vec<u16>, NoSuchAddress> {
        let mut words = Vec::with_capacity(count.into());
        self.visit(unit, address, count.into(), |block, range| {
            let below = |limit: usize| range.start.min(limit)..range.end.min(limit);
            let filled = words.len() + below(MIRROR.offset).len();
            words.extend_from_slice(&block.written()[below(STORED)]);
            words.resize(filled, 0);
            if range.end > MIRROR.offset {
                let mirrored = range.start.saturating_sub(MIRROR.offset)..range.end - MIRROR.offset;
                append_inputs(block, mirrored, now, &mut words);
            }
        })?;
        Ok(words)
    }

    pub fn read_input(
        &self,
        unit: u8,
        address: u16,
        count: u16,
        now: Instant,
    ) -> Result<Vec<u16>, NoSuchAddress> {
        let mut words = Vec::with_capacity(count.into());
        self.visit(unit, address, count.into(), |block, range| {
            append_inputs(block, range, now, &mut words)
        })?;
        Ok(words)
    }

    pub fn read_coils(
        &self,
        unit: u8,
        address: u16,
        count: u16,
        _now: Instant,
    ) -> Result<Vec<bool>, NoSuchAddress> {
        let mut bits = Vec::with_capacity(count.into());
        self.visit(unit, address, count.into(), |block, range| {
            let is_set = |(register, bit): (usize, u16)| block.written()[register] & bit != 0;
            let order = block.plan().alarm_order;
            bits.extend(range.map(|offset| table::coil(offset, order).is_some_and(is_set)));
        })?;
        Ok(bits)
    }

    pub fn read_discrete(
        &self,
        unit: u8,
        address: u16,
        count: u16,
        now: Instant,
    ) -> Result<Vec<bool>, NoSuchAddress> {
        let mut bits = Vec::with_capacity(count.into());
        self.visit(unit, address, count.into(), |block, range| {
            let status = block.status(now).bits();
            bits.extend(range.map(|offset| offset < 16 && status >> offset & 1 == 1));
        })?;
        Ok(bits)
    }

    pub fn write_holding(
        &self,
        unit: u8,
        address: u16,
        words: &[u16],
        now: Instant,
    ) -> Result<(), NoSuchAddress> {
        // The mirror ends the block, so this also keeps a write within one block.
        if usize::from(address) % BLOCK + words.len() > MIRROR.offset {
            return Err(NoSuchAddress);
        }
        self.visit_to_write(unit, address, words.len(), |block, range| {
            block.write(range.start, words, now)
        })
    }

    pub fn mask_write(
        &self,
        unit: u8,
        address: u16,
        and: u16,
        or: u16,
        now: Instant,
    ) -> Result<(), NoSuchAddress> {
        if usize::from(address) % BLOCK >= MIRROR.offset {
            return Err(NoSuchAddress);
        }
        self.visit_to_write(unit, address, 1, |block, range| {
            let old = block.written().get(range.start).copied().unwrap_or(0);
            block.write(range.start, &[old & and | or & !and], now);
        })
    }

    pub fn write_coils(
        &self,
        unit: u8,
        address: u16,
        bits: &[bool],
        now: Instant,
    ) -> Result<(), NoSuchAddress> {
        let mut bits = bits.iter();
        self.visit_to_write(unit, address, bits.len(), |block, range| {
            let order = block.plan().alarm_order;
            for (coil, &on) in range.map(|offset| table::coil(offset, order)).zip(&mut bits) {
                if let Some((register, bit)) = coil {
                    let old = block.written()[register];
                    block.write(register, &[if on { old | bit } else { old & !bit }], now);
                }
            }
        })
    }

    fn table(&self) -> RwLockReadGuard<'_, Units> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// The same as [`visit`](Self::visit), but a polled block takes no write: with two writers, its
    /// sign would show the numbers of each in turn.
    fn visit_to_write(
        &self,
        unit: u8,
        address: u16,
        count: usize,
        mut each: impl FnMut(&mut Block, Range<usize>),
    ) -> Result<(), NoSuchAddress> {
        let mut result = Ok(());
        self.visit(unit, address, count, |block, range| match block.plan().polled_block() {
            None => each(block, range),
            Some(_) => result = Err(NoSuchAddress),
        })?;
        result
    }

    /// Calls `each` with every block that the addresses cover and the offsets in it, or with none
    /// if any address lies outside.
    fn visit(
        &self,
        unit: u8,
        address: u16,
        count: usize,
        mut each: impl FnMut(&mut Block, Range<usize>),
    ) -> Result<(), NoSuchAddress> {
        let (start, end) = (usize::from(address), usize::from(address) + count);
        let units = self.table();
        let indices = start / BLOCK..end.div_ceil(BLOCK);
        let blocks = units.get(usize::from(unit)).and_then(|blocks| blocks.get(indices.clone()));
        let blocks =
            blocks.filter(|blocks| blocks.iter().all(Option::is_some)).ok_or(NoSuchAddress)?;
        for (block, base) in blocks.iter().flatten().zip(indices.map(|index| index * BLOCK)) {
            each(&mut block.lock(), start.saturating_sub(base)..(end - base).min(BLOCK));
        }
        Ok(())
    }
}

fn append_inputs(block: &mut Block, range: Range<usize>, now: Instant, words: &mut Vec<u16>) {
    let reads_text = range.start < input::USED && range.end > input::TEXT_SHOWN.offset;
    let inputs = block.inputs(reads_text, now);
    words.extend(&inputs[range.start.min(input::USED)..range.end.min(input::USED)]);
    if range.end > input::USED {
        words.extend(block.further_inputs(range.start.max(input::USED)..range.end));
    }
}
