//! The keys that say how a PLC lays out its texts, and how numbers are written on the sign.

use encoding_rs::Encoding;

use crate::content::number::Separators;
use crate::keys::{Item, Keys};
use crate::registers::ByteOrder;
use crate::registers::text::{TextEnd, TextFormat, TextLayout};

/// If the map sets one mark to the other's default, that one takes the opposite default.
pub fn separators(keys: &Keys<'_>) -> Separators {
    let decimal = keys.get("decimal-mark").and_then(|item| mark(item, &[".", ","])).flatten();
    let item = keys.get("thousands-mark");
    let thousands = item.and_then(|item| mark(item, &[",", ".", " ", "'", ""]));
    let opposite = |mark| if mark == '.' { ',' } else { '.' };
    let decimal = decimal.unwrap_or(if thousands == Some(Some('.')) { ',' } else { '.' });
    if let Some(item) = item.filter(|_| thousands == Some(Some(decimal))) {
        item.problem("`thousands-mark` is the same as `decimal-mark`", "change one of them");
    }
    Separators { decimal, thousands: thousands.unwrap_or(Some(opposite(decimal))) }
}

/// One of `choices`, of which the empty one reads as `Some(None)`.
fn mark(item: Item<'_>, choices: &[&str]) -> Option<Option<char>> {
    let typed = item.text()?;
    if !choices.contains(&typed) {
        let what = format!("`{typed}` cannot be a {}", item.key());
        item.problem(what, format!("write one of \"{}\"", choices.join("\", \"")));
        return None;
    }
    Some(typed.chars().next())
}

pub fn text(keys: &Keys<'_>, defaults: TextLayout) -> TextLayout {
    let encoding = keys.get("text-encoding").and_then(text_encoding);
    TextLayout {
        format: keys.choice("text-format", &TextFormat::NAMES).unwrap_or(defaults.format),
        order: keys.choice("text-order", &ByteOrder::NAMES).unwrap_or(defaults.order),
        terminator: keys.choice("text-end", &TextEnd::NAMES).unwrap_or(defaults.terminator),
        encoding: encoding.unwrap_or(defaults.encoding),
    }
}

fn text_encoding(item: Item<'_>) -> Option<&'static Encoding> {
    let label = item.text()?;
    let spellings = [label.to_owned(), label.replace('_', "-"), label.replace('-', "_")];
    let known = |label: &String| Encoding::for_label_no_replacement(label.as_bytes());
    let Some(encoding) = spellings.iter().find_map(known) else {
        item.problem(
            format!("unknown encoding `{label}`"),
            "write a label such as \"utf-8\", \"windows-1252\", \"big5\" or \"shift_jis\"",
        );
        return None;
    };
    if !encoding.is_ascii_compatible() {
        item.problem(
            format!("`{label}` does not suit text that is packed as bytes"),
            "for UTF-16, write `text-format = \"utf-16\"`",
        );
        return None;
    }
    Some(encoding)
}
