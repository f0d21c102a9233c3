//! The keys `unit` and `base`: where the register block of a sign or group lies.

use std::collections::HashMap;

use crate::keys::Keys;
use crate::registers::BlockAddress;
use crate::registers::table::BLOCK;

/// The blocks so far, each with the words for what has it, such as "sign `press`".
#[derive(Default)]
pub struct Blocks(HashMap<BlockAddress, String>);

impl Blocks {
    /// Reads the block of the `kind` of thing that is called `name`.
    pub fn read(&mut self, kind: &str, name: &str, keys: &Keys<'_>) -> BlockAddress {
        let item = keys.own("unit");
        if item.is_none() {
            keys.missing("unit", "1");
        }
        let unit = item.and_then(|item| item.integer(1..=247));
        let base = keys.own("base").map_or(Some(0), |item| {
            let base: u16 = item.integer(0..=64_000)?;
            if usize::from(base) % BLOCK != 0 {
                item.problem("`base` must be a multiple of 1000", "write 0, 1000, 2000 … 64000");
            }
            Some(base)
        });
        let block = BlockAddress { unit: unit.unwrap_or(0), base: base.unwrap_or(0) };
        if let (Some(item), Some((unit, base))) = (item, unit.zip(base))
            && let Some(other) = self.0.insert(block, format!("{kind} `{name}`"))
        {
            let what = format!("{other} has unit {unit}, base {base} already");
            item.problem(
                what,
                format!("give this {kind} another `unit`, or another `base` such as 1000"),
            );
        }
        block
    }
}
