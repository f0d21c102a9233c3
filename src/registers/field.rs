//! Which holding registers belong together.

use std::ops::Range;

use super::plan::Plan;
use super::table::holding::{TEXTS, VALUES};
use crate::values::number::NumberType;

/// A number or a text: registers that are committed together.
#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    pub range: Range<usize>,
    pub number: Option<NumberType>,
}

/// The fields of more than one register. In a number mode, that number replaces the named values
/// that it overlaps.
pub fn fields(plan: &Plan, mode: u16) -> impl Iterator<Item = Field> {
    let number =
        |at: usize, kind: NumberType| Field { range: at..at + kind.length(), number: Some(kind) };
    let of_mode = NumberType::of_mode(mode).map(|kind| number(VALUES.offset, kind));
    let first_free = of_mode.as_ref().map_or(0, |field| field.range.end);
    let named = plan.values.iter().filter(move |value| value.at >= first_free);
    let numbers = of_mode.into_iter().chain(named.map(move |value| number(value.at, value.kind)));
    let texts = TEXTS.iter().map(|text| Field { range: text.range(), number: None });
    numbers.filter(|field| field.range.len() > 1).chain(texts)
}

/// The field that an offset lies in, or else that register alone.
pub fn field_at(plan: &Plan, mode: u16, offset: usize) -> Field {
    let field = fields(plan, mode).find(|field| field.range.contains(&offset));
    field.unwrap_or(Field { range: offset..offset + 1, number: None })
}
