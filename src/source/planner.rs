//! Which requests read a source's values and blocks.

use std::ops::Range;

use crate::map::source::Limits;
use crate::modbus_codec::Addresses;
use crate::modbus_codec::pdu::MOST_BITS_READ;
use crate::registers::table::holding::TEXT1;

/// One request, for one value or for several neighbours.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Read {
    pub addresses: Addresses,
    /// The indices of the values that lie in it.
    pub values: Range<usize>,
}

/// The requests for `values`, which are sorted. Each value lies whole in one of them.
pub fn reads(values: &[Addresses], limits: Limits) -> Vec<Read> {
    let mut reads: Vec<Read> = Vec::new();
    for (index, &value) in values.iter().enumerate() {
        match reads.last_mut().and_then(|last| Some((join(last.addresses, value, limits)?, last))) {
            Some((addresses, last)) => {
                *last = Read { addresses, values: last.values.start..index + 1 }
            }
            None => reads.push(alone(values, index)),
        }
    }
    reads
}

/// The request for nothing but the value with this index.
pub fn alone(values: &[Addresses], index: usize) -> Read {
    Read { addresses: values[index], values: index..index + 1 }
}

/// The addresses from the start of `read` to the end of both, if one request may take them.
fn join(read: Addresses, next: Addresses, limits: Limits) -> Option<Addresses> {
    let most = match read.table.has_bits() {
        true => MOST_BITS_READ.min(16 * limits.max_registers),
        false => limits.max_registers,
    };
    let gap = next.range().start.saturating_sub(read.range().end);
    let count = read.range().end.max(next.range().end) - read.range().start;
    let is_allowed = limits.join
        && read.table == next.table
        && gap <= limits.max_gap.into()
        && count <= most.into();
    is_allowed.then_some(Addresses { count: count as u16, ..read })
}

/// The requests for a block. `numbers` are the offsets of its values, which are not cut if the limit
/// allows that.
pub fn parts(block: Addresses, limits: Limits, numbers: &[Range<usize>]) -> Vec<Addresses> {
    if block.count <= limits.max_registers {
        return vec![block];
    }
    // Parts of this length end where texts do.
    let most = usize::from(limits.max_registers).min(2 * TEXT1.length);
    let (mut parts, mut start) = (Vec::new(), 0);
    while start < block.count.into() {
        let end = (start + most).min(block.count.into());
        let is_cut =
            |number: &&Range<usize>| start < number.start && number.start < end && end < number.end;
        let end = numbers.iter().find(is_cut).map_or(end, |number| number.start);
        let (first, count) = (block.first + start as u16, (end - start) as u16);
        parts.push(Addresses { first, count, ..block });
        start = end;
    }
    parts
}
