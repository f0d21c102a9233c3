//! The signs that units 0 and 255 stand for. A reload must not pass them on to other signs, where
//! the counts of a master that knows nothing of it would then appear.

use std::collections::BTreeMap;

use crate::registers::{Registers, SignId};

pub struct DefaultUnit {
    /// The signs that units 0 and 255 have reached, by base. A sign stays here while it is out of
    /// the map, so that it gets these units back when it returns.
    signs: BTreeMap<usize, SignId>,
    /// The unit that those signs have in the current map.
    unit: Option<u8>,
    /// Unit 255 is or was a sign's own, and so does not stand for the default.
    is_255_taken: bool,
}

impl DefaultUnit {
    /// Starts with the lowest unit as the default.
    pub fn new(registers: &Registers) -> Self {
        let mut default = Self { signs: BTreeMap::new(), unit: None, is_255_taken: false };
        default.update(registers.lowest_unit(), registers);
        default
    }

    /// Takes the unit that the map has chosen, or else follows the signs to their present unit.
    pub fn update(&mut self, chosen: Option<u8>, registers: &Registers) {
        if chosen.is_some() {
            self.signs.clear();
            self.is_255_taken = false;
        }
        self.is_255_taken |= registers.has_unit(255);
        self.unit = chosen.or_else(|| self.present_unit(registers));
        if let Some(unit) = self.unit {
            self.signs.extend(registers.signs_of(unit));
        }
    }

    /// The unit that 0 or 255 stands for, or `unit` itself if it stands for no other.
    pub fn resolve(&self, unit: u8) -> u8 {
        if unit == 255 && self.is_255_taken { unit } else { self.unit.unwrap_or(unit) }
    }

    /// Finds a unit that has at least one of the signs, and no other sign at any of their bases.
    fn present_unit(&self, registers: &Registers) -> Option<u8> {
        registers.units().into_iter().find(|&unit| {
            let signs = registers.signs_of(unit);
            let is_default = |(_, id): &(usize, SignId)| self.signs.values().any(|ours| ours == id);
            let displaces_default =
                |(base, id): &(usize, SignId)| self.signs.get(base).is_some_and(|ours| ours != id);
            signs.iter().any(is_default) && !signs.iter().any(displaces_default)
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::time::Instant;

    use super::*;
    use crate::registers::plan::Plan;
    use crate::registers::{Block, BlockAddress, SharedBlock};

    fn sign() -> SharedBlock {
        SharedBlock::new(Block::new(Arc::new(Plan::for_tests()), Instant::now()))
    }

    fn map(signs: &[(u8, &SharedBlock)]) -> Registers {
        let registers = Registers::default();
        let at_base_0 =
            |&(unit, sign): &(u8, &SharedBlock)| (BlockAddress { unit, base: 0 }, sign.clone());
        registers.replace(signs.iter().map(at_base_0));
        registers
    }

    #[test]
    fn it_follows_its_sign_and_never_passes_to_another() {
        let (first, other) = (sign(), sign());
        let mut default = DefaultUnit::new(&map(&[(2, &first), (3, &other)]));
        let mut after = |signs: &[(u8, &SharedBlock)]| {
            default.update(None, &map(signs));
            [0, 255].map(|unit| default.resolve(unit))
        };
        assert_eq!(after(&[(2, &first), (1, &other)]), [2, 2]);
        assert_eq!(after(&[(9, &first), (2, &other)]), [9, 9]);
        assert_eq!(after(&[(9, &other)]), [0, 255]);
        assert_eq!(after(&[(9, &other), (4, &first)]), [4, 4]);
    }

    #[test]
    fn the_map_can_choose_another() {
        let (first, other) = (sign(), sign());
        let registers = map(&[(1, &first), (2, &other)]);
        let mut default = DefaultUnit::new(&registers);
        default.update(Some(2), &registers);
        assert_eq!(default.resolve(255), 2);
        default.update(None, &registers);
        assert_eq!(default.resolve(255), 2);
    }

    #[test]
    fn a_removed_sign_on_unit_255_does_not_leave_that_unit_to_the_lowest() {
        let (lowest, own) = (sign(), sign());
        let mut default = DefaultUnit::new(&map(&[(1, &lowest), (255, &own)]));
        default.update(None, &map(&[(1, &lowest)]));
        assert_eq!([0, 255].map(|unit| default.resolve(unit)), [1, 255]);
    }
}
