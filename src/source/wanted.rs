//! All that a map wants of one source, each thing once.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use crate::map::source::SourceSettings;
use crate::modbus_codec::Addresses;
use crate::registers::plan::Plan;
use crate::values::number::Value;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Wanted {
    /// The values and the heartbeat, sorted.
    pub values: Vec<Addresses>,
    /// What to call each of those, such as "`good`".
    pub names: Vec<String>,
    /// Sorted, each with the offsets of the numbers in it.
    pub blocks: Vec<(Addresses, Vec<Range<usize>>)>,
    /// The shortest `stale-after` of any of it.
    pub stale_after: Option<Duration>,
}

impl Wanted {
    pub fn of<'a>(source: &SourceSettings, plans: impl Iterator<Item = &'a Plan>) -> Self {
        let (mut values, mut blocks) = (BTreeMap::new(), BTreeMap::new());
        let mut limits = Vec::new();
        for plan in plans {
            for value in plan.polled.iter().filter(|it| it.location.source == source.name) {
                values
                    .entry(value.location.addresses)
                    .or_insert_with(|| format!("`{}`", value.name));
                limits.extend(plan.stale_after_of(value));
            }
            if let Some(block) = plan.polled_block().filter(|it| it.location.source == source.name)
            {
                let numbers = || plan.values.iter().map(Value::range).collect();
                blocks.entry(block.location.addresses).or_insert_with(numbers);
                limits.extend(plan.values.iter().filter_map(|it| plan.policy().stale_after_of(it)));
            }
        }
        if let Some(heartbeat) = source.heartbeat {
            values.entry(heartbeat.addresses).or_insert_with(|| "the heartbeat".to_owned());
        }
        let (values, names) = values.into_iter().unzip();
        let stale_after = limits.into_iter().min();
        Self { values, names, blocks: blocks.into_iter().collect(), stale_after }
    }

    pub fn has_addresses_of(&self, other: &Self) -> bool {
        self.values == other.values && self.blocks == other.blocks
    }

    pub fn index_of_value(&self, addresses: Addresses) -> Option<usize> {
        self.values.binary_search(&addresses).ok()
    }

    pub fn index_of_block(&self, addresses: Addresses) -> Option<usize> {
        self.blocks.binary_search_by_key(&addresses, |&(block, _)| block).ok()
    }
}
