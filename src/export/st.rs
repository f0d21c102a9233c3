//! IEC 61131-3 constants: the register table once, and each sign's place, values and texts.

use super::identifiers::Identifiers;
use super::tags;
use super::words;
use crate::map::{Map, Owner};
use crate::modbus_codec::Table;
use crate::registers::ByteOrder;
use crate::registers::polled::PolledBlock;
use crate::registers::status::Control;
use crate::registers::table::{self, holding, input};
use crate::registers::text::TextFormat;
use crate::values::number::NumberOrder;

/// The most characters in a comment. Some editors cut or refuse much longer lines.
const LONGEST_COMMENT: usize = 240;

pub fn render(map: &Map) -> String {
    let mut declarations = Declarations::default();
    declarations.comment("Made by signbridge export from the map file. Offsets count from 0.");
    declarations
        .comment("The Modbus address of a register or a coil is its sign's BASE plus its offset.");
    declarations.text += "VAR_GLOBAL CONSTANT\n";
    declarations.register_table(!map.groups.is_empty());
    let mut prefixes = Identifiers::default();
    let has_registers = |it: &Owner| it.block().is_some() || it.plan().polled_block().is_some();
    for owner in map.owners().filter(has_registers) {
        declarations.block(&prefixes.claim(owner.name()), map, &owner);
    }
    declarations.text + "END_VAR\n"
}

#[derive(Default)]
struct Declarations {
    text: String,
    names: Identifiers,
}

impl Declarations {
    fn register_table(&mut self, with_groups: bool) {
        for (table, all) in [(Table::Holding, holding::ALL), (Table::Input, input::ALL)] {
            self.heading(&format!("The offset of each {}", table.name()));
            for register in all {
                let name = tags::register_name(table, register).to_uppercase();
                self.number(&name, register.offset, &register.meaning.replace('`', ""));
            }
        }
        self.heading("Masks for the control and status registers");
        for (name, flag) in Control::all().iter_names() {
            self.mask(&format!("CONTROL_{name}"), flag.bits());
        }
        for (name, flag) in tags::status_bits(with_groups).iter_names() {
            self.mask(&format!("STATUS_{name}"), flag.bits());
        }
    }

    fn block(&mut self, prefix: &str, map: &Map, owner: &Owner) {
        let plan = owner.plan();
        self.heading(&format!("{}: {}", words::title(owner), words::template(plan, &plan.show)));
        let (numbers, texts) = (words::number_order(plan), words::text_order(plan));
        let format = words::text_format(plan);
        self.indented(&format!("Numbers are {numbers}. Texts are {texts}, {format}."));
        if (plan.number_order, plan.text.order, plan.text.format)
            != (NumberOrder::Abcd, ByteOrder::Ab, TextFormat::Packed)
        {
            self.indented("The SignBridge function block needs ABCD, AB and packed instead.");
        }
        if let Some(block) = owner.block() {
            self.number(&format!("{prefix}_UNIT"), block.unit.into(), "");
            self.number(&format!("{prefix}_BASE"), block.base.into(), "");
        }
        if let Some(PolledBlock { location, status }) = plan.polled_block() {
            let note = format!("The gateway reads its registers from {location}");
            self.number(&format!("{prefix}_READ_AT"), location.addresses.first.into(), &note);
            if let Some(status) = *status {
                let note = "It writes input registers 0 to 19 to the holding registers from here";
                self.number(&format!("{prefix}_STATUS_AT"), status.into(), note);
            }
        }
        for tag in tags::of(map, owner) {
            let name = format!("{prefix}_{}", tag.name);
            let is_further_input =
                tag.table == Table::Input && tag.offset >= input::USED && owner.block().is_some();
            if tag.value.is_some() || is_further_input {
                self.number(&name, tag.offset, &format!("{}. {}", tag.kind, tag.description));
                if let Some(bits) = tag.value.and_then(|value| value.bits.as_ref()) {
                    self.number(&format!("{name}_BIT"), *bits.start() as usize, "");
                }
            } else if tag.table == Table::Coil
                && table::ALARM_COILS.contains(&tag.offset)
                && let Some((register, mask)) = table::coil(tag.offset, plan.alarm_order)
            {
                self.number(&format!("{name}_COIL"), tag.offset, &tag.description);
                self.number(&format!("{name}_REGISTER"), register, "");
                self.mask(&format!("{name}_MASK"), mask);
            }
        }
        for (&number, message) in plan.messages.iter() {
            let text = words::template(plan, &message.text);
            self.number(&format!("{prefix}_message{number}"), number.into(), &text);
        }
    }

    fn number(&mut self, name: &str, number: usize, note: &str) {
        self.declare(name, &format!("UINT := {number}"), note);
    }

    fn mask(&mut self, name: &str, mask: u16) {
        self.declare(name, &format!("WORD := 16#{mask:04X}"), "");
    }

    /// Declares a constant. The `SB_` prefix keeps every name clear of the keywords, such as END_IF
    /// for a sign called `end`.
    fn declare(&mut self, name: &str, rest: &str, note: &str) {
        let name = self.names.claim(&format!("SB_{name}"));
        self.text += &format!("    {name} : {rest};");
        if note.is_empty() {
            self.text += "\n";
        } else {
            self.text += " ";
            self.comment(note);
        }
    }

    fn heading(&mut self, text: &str) {
        self.text += "\n";
        self.indented(text);
    }

    fn indented(&mut self, text: &str) {
        self.text += "    ";
        self.comment(text);
    }

    /// Adds a comment. It is in ASCII, since editors differ in their code page, and has nothing
    /// that opens or closes a comment, a pragma or a string in any dialect.
    fn comment(&mut self, text: &str) {
        let ascii = deunicode::deunicode_with_tofu(text, "?");
        let harmless = ascii.replace('*', " * ").replace('/', " / ").replace(['\'', '"'], "`");
        let mut line = words::one_line(&harmless.replace('{', "[").replace('}', "]"));
        if line.len() > LONGEST_COMMENT {
            line = format!("{}...", line.chars().take(LONGEST_COMMENT).collect::<String>());
        }
        self.text += &format!("(* {line} *)\n");
    }
}
