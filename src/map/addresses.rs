//! The keys `holding`, `input`, `coil` and `discrete`, which name an address in a source.

use crate::keys::{Item, Keys};
use crate::modbus_codec::{Addresses, Table};

/// Reads the one of them that is there. `count_in` gives how many addresses are needed in a table.
pub fn read(keys: &Keys<'_>, count_in: impl FnOnce(Table) -> u16) -> Option<Addresses> {
    let given = Table::ALL.map(|table| Some((table, keys.get(table.key())?)));
    let mut given = given.into_iter().flatten();
    let first = given.next();
    let count = count_in(first.map_or(Table::Holding, |(table, _)| table));
    let Some((table, item)) = first else {
        let fix = "add one of `holding`, `input`, `coil` and `discrete`, as in `holding = 100`";
        keys.problem("this names no address in the source", fix);
        return None;
    };
    if let Some((_, second)) = given.next() {
        let what = format!("this has both `{}` and `{}`", item.key(), second.key());
        second.key_problem(what, "keep one of them");
    }
    Some(Addresses { table, first: first_address(item, table, count)?, count })
}

/// The first of `count` addresses.
pub fn first_address(item: Item<'_>, table: Table, count: u16) -> Option<u16> {
    let first_reference = table as i128 * 100_000 + 1;
    let meant = item.as_integer().filter(|&it| it > 0xFFFF).map(|it| it - first_reference);
    if let Some(meant @ 0..=0xFFFF) = meant {
        let fix = format!("write the address, which counts from 0: {meant}");
        item.problem("this is a reference number", fix);
        return None;
    }
    item.integer(0..=u16::MAX - (count - 1))
}
