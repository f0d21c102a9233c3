//! Everything that a master can address in the block of one sign or group, from the register table and the map.

use super::identifiers::Identifiers;
use super::words;
use crate::content::number::{DEFAULT_DECIMALS, Decimal};
use crate::map::{Map, Owner};
use crate::modbus_codec::Table;
use crate::registers::computed;
use crate::registers::plan::Plan;
use crate::registers::status::{Control, Status};
use crate::registers::table::{ALARM_COILS, Kind, Register, further, holding, input};
use crate::values::formula::Computed;
use crate::values::number::Value;

pub struct Tag<'a> {
    /// A legal identifier, and the only one of its name in this block.
    pub name: String,
    pub table: Table,
    /// The offset within the block.
    pub offset: usize,
    pub length: usize,
    pub is_writable: bool,
    /// The IEC 61131-3 type.
    pub kind: &'static str,
    /// The byte order, which is empty where none applies.
    pub order: &'static str,
    pub value: Option<&'a Value>,
    /// The scale and the offset, for a written or computed value.
    pub scaling: Option<(Decimal, Decimal)>,
    pub description: String,
}

/// Holding registers, input registers, coils and discrete inputs, each by rising offset. Those for
/// rules, computed values and groups are there only where they have a use.
pub fn of<'a>(map: &Map, owner: &'a Owner) -> Vec<Tag<'a>> {
    let plan = owner.plan();
    let is_member = map.groups_of(owner.name()).next().is_some();
    let mut tags: Vec<Tag<'_>> = Vec::new();
    tags.extend(holding::ALL.iter().map(|it| register(plan, Table::Holding, it)));
    let has_rules = !plan.rules.is_empty();
    let optional = [(has_rules, &further::SHOWING_RULE), (is_member, &further::SHOWING_GROUP)];
    let optional = optional.into_iter().filter_map(|(has_a_use, it)| has_a_use.then_some(it));
    tags.extend(input::ALL.iter().chain(optional).map(|it| register(plan, Table::Input, it)));
    for (name, flag) in Control::all().iter_names() {
        let (name, number) = (name.to_lowercase(), flag.bits().ilog2() as usize);
        let description = format!("Control bit {number}: {name}");
        tags.push(bit(Table::Coil, number, name, description));
    }
    for (&number, alarm) in plan.alarms.iter() {
        let text = words::template(plan, &alarm.text);
        let when = plan.formulas.when_of_alarm(number);
        let when = when.map(|it| format!(", also raised when {}", it.text)).unwrap_or_default();
        let description = format!("Alarm {number}, priority {}{when}: {text}", alarm.priority);
        let offset = ALARM_COILS.start + usize::from(number) - 1;
        tags.push(bit(Table::Coil, offset, format!("alarm{number}"), description));
    }
    for flag in status_bits(is_member) {
        let (name, number) = (flag.words().concat(), flag.bits().ilog2() as usize);
        let description = format!("Status bit {number}: {name}");
        tags.push(bit(Table::Discrete, number, format!("is {name}"), description));
    }
    // The table's names go first, so that they are the same on every site.
    tags.extend(plan.values.iter().map(|it| value(plan, it)));
    tags.extend(plan.computed().iter().enumerate().flat_map(computed_value));
    let mut names = Identifiers::default();
    for tag in &mut tags {
        tag.name = names.claim(&tag.name);
    }
    // Registers come before bits, and within each the writable ones come first.
    tags.sort_by_key(|tag| (tag.kind == "BOOL", !tag.is_writable, tag.table as u8, tag.offset));
    tags
}

pub fn status_bits(with_groups: bool) -> Status {
    if with_groups { Status::all() } else { Status::all() - Status::COVERED }
}

fn register<'a>(plan: &Plan, table: Table, register: &Register) -> Tag<'a> {
    let (kind, order) = match register.kind {
        Kind::Number => ("UINT", ""),
        Kind::Bits | Kind::Values | Kind::Bytes | Kind::Mirror => ("WORD", ""),
        Kind::Text if plan.text.format.per_register() == 1 => ("WSTRING", words::text_order(plan)),
        Kind::Text => ("STRING", words::text_order(plan)),
    };
    let mut description = register.meaning.replace('`', "");
    if register.kind == Kind::Text {
        description += &format!(" ({})", words::text_format(plan));
    }
    Tag {
        name: register_name(table, register),
        table,
        offset: register.offset,
        length: register.length,
        is_writable: table == Table::Holding && register.kind != Kind::Mirror,
        kind,
        order,
        value: None,
        scaling: None,
        description,
    }
}

/// A register's name among the tags. Input registers get a prefix, since both tables have a
/// `status` and a `brightness`.
pub fn register_name(table: Table, register: &Register) -> String {
    match (table, register.kind) {
        (Table::Input, _) => format!("in_{}", register.name),
        (_, Kind::Mirror) => format!("{}_mirror", register.name),
        _ => register.name.to_owned(),
    }
}

fn value<'a>(plan: &Plan, value: &'a Value) -> Tag<'a> {
    let length = value.kind.length();
    Tag {
        // The prefix keeps a value called `speed` from being mistaken for the register of that
        // name.
        name: format!("value_{}", value.name),
        table: Table::Holding,
        offset: value.at,
        length,
        is_writable: true,
        kind: words::iec_type(value.kind),
        order: if length > 1 { words::number_order(plan) } else { "" },
        value: Some(value),
        scaling: Some((value.scale, value.offset)),
        description: words::value(value),
    }
}

/// Its quality, and the last four registers of its number.
fn computed_value<'a>((index, value): (usize, &Computed)) -> [Tag<'a>; 2] {
    let name = &value.name;
    let quality = Tag {
        name: format!("quality_{name}"),
        table: Table::Input,
        offset: further::COMPUTED.offset + index * computed::LENGTH,
        length: 1,
        is_writable: false,
        kind: "UINT",
        order: "",
        value: None,
        scaling: None,
        description: format!("Quality of {name}: 0 while it is known"),
    };
    let number = Tag {
        name: format!("value_{name}"),
        offset: quality.offset + computed::LENGTH - 4,
        length: 4,
        kind: "LINT",
        order: "ABCD",
        scaling: Some((Decimal::new(1, DEFAULT_DECIMALS.into()), Decimal::ZERO)),
        description: words::computed(value),
        ..quality
    };
    [quality, number]
}

fn bit<'a>(table: Table, offset: usize, name: String, description: String) -> Tag<'a> {
    let (is_writable, kind) = (table == Table::Coil, "BOOL");
    let (value, scaling) = (None, None);
    Tag {
        name,
        table,
        offset,
        length: 1,
        is_writable,
        kind,
        order: "",
        value,
        scaling,
        description,
    }
}
