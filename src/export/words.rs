//! The map's settings in words, as every export gives them.

use crate::content::number::Decimal;
use crate::content::template::{BUFFERS, Reading, Source, Template};
use crate::content::{Span, Style};
use crate::map::Owner;
use crate::registers::ByteOrder;
use crate::registers::plan::Plan;
use crate::registers::text::TextFormat;
use crate::values::formula::Computed;
use crate::values::labels::Labels;
use crate::values::number::{NumberOrder, NumberType, Value};

/// A text of the map on one line, with its placeholders and without its markup.
pub fn template(plan: &Plan, template: &Template) -> String {
    let placeholders = plan.value_names().map(|name| format!("{{{name}}}"));
    let pages = template.fill(Style::default(), &mut Placeholders(placeholders.collect()));
    let lines = pages.iter().flat_map(|page| &page.lines).map(|line| {
        let texts = line.iter().filter_map(|span| match span {
            Span::Text(text) => Some(text.as_str()),
            _ => None,
        });
        one_line(&texts.collect::<String>())
    });
    lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" / ")
}

/// Fills each placeholder with its own name in braces.
struct Placeholders(Vec<String>);

impl Source for Placeholders {
    fn value(&mut self, index: usize) -> Reading<'_> {
        Reading::Label(&self.0[index])
    }

    fn text(&mut self, index: usize) -> String {
        format!("{{{}}}", BUFFERS[index])
    }
}

/// Such as "Sign press" or "Group hall".
pub fn title(owner: &Owner) -> String {
    match owner {
        Owner::Sign(sign) => format!("Sign {}", sign.name),
        Owner::Group(group) => format!("Group {}", group.name),
    }
}

/// Replaces each run of spaces, line breaks and control characters with one space.
pub fn one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// Describes a value, such as "Value temp, shown times 0.1, plus -40, 0 = OFF".
pub fn value(value: &Value) -> String {
    let mut words = format!("Value {}", value.name);
    if value.kind.is_bcd() {
        words += ", in BCD";
    }
    words += &value.bits_in_words().map(|bits| format!(", only {bits}")).unwrap_or_default();
    if value.scale != Decimal::ONE {
        words += &format!(", shown times {}", value.scale);
    }
    if !value.offset.is_zero() {
        words += &format!(", plus {}", value.offset);
    }
    words + &labels(&value.labels)
}

pub fn computed(value: &Computed) -> String {
    format!(
        "Value {} in ten-thousandths, computed as {}{}",
        value.name,
        value.text,
        labels(&value.labels)
    )
}

fn labels(labels: &Labels) -> String {
    labels.0.iter().map(|(numbers, label)| format!(", {numbers} = {label}")).collect()
}

pub fn iec_type(kind: NumberType) -> &'static str {
    match kind {
        NumberType::I16 => "INT",
        NumberType::U16 => "UINT",
        NumberType::I32 => "DINT",
        NumberType::U32 => "UDINT",
        NumberType::I64 => "LINT",
        NumberType::U64 => "ULINT",
        NumberType::F32 => "REAL",
        NumberType::F64 => "LREAL",
        NumberType::Bcd16 => "WORD",
        NumberType::Bcd32 => "DWORD",
    }
}

pub fn number_order(plan: &Plan) -> &'static str {
    name_of(&NumberOrder::NAMES, plan.number_order)
}

pub fn text_order(plan: &Plan) -> &'static str {
    name_of(&ByteOrder::NAMES, plan.text.order)
}

/// Describes the text format, such as "packed, up to 120 bytes of UTF-8".
pub fn text_format(plan: &Plan) -> String {
    let format = plan.text.format;
    let units = match format.per_register() {
        1 => "units of UTF-16".to_owned(),
        _ => format!("bytes of {}", plan.text.encoding.name()),
    };
    format!("{}, up to {} {units}", name_of(&TextFormat::NAMES, format), format.capacity())
}

fn name_of<T: PartialEq>(names: &[(&'static str, T)], wanted: T) -> &'static str {
    names.iter().find(|(_, known)| *known == wanted).map_or("", |(name, _)| name)
}
