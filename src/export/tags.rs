//! Everything that a master can address in one sign's block, from the register table and the map.

use super::identifiers::Identifiers;
use super::words;
use crate::map::SignSettings;
use crate::modbus::Table;
use crate::registers::plan::Plan;
use crate::registers::status::{Control, Status};
use crate::registers::table::{ALARM_COILS, Kind, Register, holding, input};
use crate::values::number::Value;

pub struct Tag<'a> {
    /// A legal identifier, and the only one of its name in this sign.
    pub name: String,
    pub table: Table,
    /// The offset within the sign's block.
    pub offset: usize,
    pub length: usize,
    pub is_writable: bool,
    /// The IEC 61131-3 type.
    pub kind: &'static str,
    /// The byte order, which is empty where none applies.
    pub order: &'static str,
    pub value: Option<&'a Value>,
    pub description: String,
}

impl Tag<'_> {
    /// The zero-based address, as it travels on the wire.
    pub fn address(&self, sign: &SignSettings) -> usize {
        usize::from(sign.block.base) + self.offset
    }
}

/// Holding registers, input registers, coils and discrete inputs, each by rising offset.
pub fn of(plan: &Plan) -> Vec<Tag<'_>> {
    let mut tags: Vec<Tag<'_>> = Vec::new();
    tags.extend(holding::ALL.iter().map(|it| register(plan, Table::Holding, it)));
    tags.extend(input::ALL.iter().map(|it| register(plan, Table::Input, it)));
    for (name, flag) in Control::all().iter_names() {
        let (name, number) = (name.to_lowercase(), flag.bits().ilog2() as usize);
        let description = format!("Control bit {number}: {name}");
        tags.push(bit(Table::Coil, number, name, description));
    }
    for (&number, alarm) in plan.alarms.iter() {
        let text = words::template(plan, &alarm.text);
        let description = format!("Alarm {number}, priority {}: {text}", alarm.priority);
        let offset = ALARM_COILS.start + usize::from(number) - 1;
        tags.push(bit(Table::Coil, offset, format!("alarm{number}"), description));
    }
    for flag in Status::all() {
        let (name, number) = (flag.words().concat(), flag.bits().ilog2() as usize);
        let description = format!("Status bit {number}: {name}");
        tags.push(bit(Table::Discrete, number, format!("is {name}"), description));
    }
    // The table's names go first, so that they are the same on every site.
    tags.extend(plan.values.iter().map(|it| value(plan, it)));
    let mut names = Identifiers::default();
    for tag in &mut tags {
        tag.name = names.claim(&tag.name);
    }
    // Registers come before bits, and within each the writable ones come first.
    tags.sort_by_key(|tag| (tag.kind == "BOOL", !tag.is_writable, tag.table as u8, tag.offset));
    tags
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
        description: words::value(value),
    }
}

fn bit<'a>(table: Table, offset: usize, name: String, description: String) -> Tag<'a> {
    let (is_writable, kind) = (table == Table::Coil, "BOOL");
    Tag { name, table, offset, length: 1, is_writable, kind, order: "", value: None, description }
}
