//! The planner. src/gateway/tests/sources has the rest, with a whole gateway.

use proptest::prelude::*;

use super::planner::{parts, reads};
use crate::map::source::Limits;
use crate::modbus_codec::{Addresses, Table};
use crate::protocols::testing::seeded;

const DEFAULTS: Limits = Limits { join: true, max_gap: 0, max_registers: 125 };

fn plan(table: Table, values: &[(u16, u16)], limits: Limits) -> Vec<(u16, u16)> {
    let values: Vec<_> =
        values.iter().map(|&(first, count)| Addresses { table, first, count }).collect();
    reads(&values, limits).iter().map(|it| (it.addresses.first, it.addresses.count)).collect()
}

#[test]
fn neighbours_and_overlapping_values_share_a_request_and_a_gap_parts_them() {
    let values = [(100, 2), (101, 1), (102, 4), (107, 1)];
    assert_eq!(plan(Table::Holding, &values, DEFAULTS), [(100, 6), (107, 1)]);
    assert_eq!(plan(Table::Holding, &values, Limits { max_gap: 1, ..DEFAULTS }), [(100, 8)]);
    assert_eq!(plan(Table::Holding, &values, Limits { join: false, ..DEFAULTS }), values);
}

#[test]
fn a_request_ends_before_a_value_that_would_not_fit() {
    let values: Vec<_> = (0..64).map(|index| (2 * index, 2)).collect();
    assert_eq!(plan(Table::Input, &values, DEFAULTS), [(0, 124), (124, 4)]);
    let coils: Vec<_> = (0..2001).map(|index| (index, 1)).collect();
    assert_eq!(plan(Table::Coil, &coils, DEFAULTS), [(0, 2000), (2000, 1)]);
}

#[test]
fn a_long_block_is_cut_between_texts_and_not_within_a_number() {
    let cut = |count, max_registers| {
        let block = Addresses { table: Table::Holding, first: 1000, count };
        let parts = parts(block, Limits { max_registers, ..DEFAULTS }, &[20..22, 30..34]);
        parts.iter().map(|it| (it.first, it.count)).collect::<Vec<_>>()
    };
    assert_eq!(cut(125, 125), [(1000, 125)]);
    assert_eq!(cut(300, 125), [(1000, 120), (1120, 120), (1240, 60)]);
    assert_eq!(cut(60, 32), [(1000, 30), (1030, 30)]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn each_value_lies_whole_in_one_request_and_no_limit_is_passed(
        values in prop::collection::btree_set((0..2_usize, 65_400..65_532_u16, 1..=4_u16), 1..40),
        max_gap in 0..6_u16,
        max_registers in 4..=125_u16,
    ) {
        let tables = [Table::Input, Table::Holding];
        let values = values.into_iter().map(|(it, first, count)| Addresses { table: tables[it], first, count });
        let values: Vec<Addresses> = values.collect();
        let reads = reads(&values, Limits { join: true, max_gap, max_registers });
        prop_assert!(reads.iter().flat_map(|read| read.values.clone()).eq(0..values.len()));
        for read in reads {
            let (own, addresses) = (&values[read.values], read.addresses.range());
            prop_assert!(read.addresses.count <= max_registers);
            prop_assert!(own.iter().all(|it| it.table == read.addresses.table));
            prop_assert!(own.iter().flat_map(|it| it.range()).all(|it| addresses.contains(&it)));
            let is_wanted: Vec<bool> =
                addresses.map(|address| own.iter().any(|it| it.range().contains(&address))).collect();
            prop_assert!(is_wanted[0] && is_wanted[is_wanted.len() - 1]);
            prop_assert!(is_wanted.split(|&it| it).all(|gap| gap.len() <= max_gap.into()));
        }
    }
}
