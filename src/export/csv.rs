//! The tag list, as CSV by RFC 4180 that is safe to open in a spreadsheet. The columns that hold
//! free text are always quoted and the others never are, which the `csv` crate has no setting for.

use super::identifiers::Identifiers;
use super::{tags, words};
use crate::map::Map;

const HEADER: &str = "tag,sign,unit,table,address,reference5,reference6,length,access,type,\
                      byte_order,scale,offset,description\r\n";
const BYTE_ORDER_MARK: char = '\u{FEFF}';

pub fn render(map: &Map) -> String {
    let mut csv = HEADER.to_owned();
    let (mut prefixes, mut names) = (Identifiers::default(), Identifiers::default());
    for owner in map.owners() {
        let Some(block) = owner.block() else { continue };
        let prefix = prefixes.claim(owner.name());
        for tag in tags::of(map, &owner) {
            let address = owner.address(tag.offset);
            let row = [
                names.claim(&format!("{prefix}_{}", tag.name)),
                name_cell(owner.name()),
                block.unit.to_string(),
                tag.table.name().to_owned(),
                address.to_string(),
                tag.table.five_digits(address).unwrap_or_default(),
                tag.table.six_digits(address),
                tag.length.to_string(),
                if tag.is_writable { "read/write" } else { "read" }.to_owned(),
                tag.kind.to_owned(),
                tag.order.to_owned(),
                tag.scaling.map(|(scale, _)| scale.to_string()).unwrap_or_default(),
                tag.scaling.map(|(_, offset)| offset.to_string()).unwrap_or_default(),
                quoted_cell(&tag.description),
            ];
            csv += &(row.join(",") + "\r\n");
        }
    }
    // Excel needs the mark to read UTF-8, but some importers take it for part of the first heading.
    if !csv.is_ascii() {
        csv.insert(0, BYTE_ORDER_MARK);
    }
    csv
}

/// A cell that starts with the user's own text. Unless that is a letter, a spreadsheet might read a
/// formula, a number or a date, which a leading apostrophe prevents.
fn name_cell(text: &str) -> String {
    if text.starts_with(char::is_alphabetic) {
        quoted_cell(text)
    } else {
        quoted_cell(&format!("'{text}"))
    }
}

/// Quotes a cell. Where the list separator is a semicolon, a spreadsheet splits there in spite of
/// the quotes, so what follows a semicolon must not start a formula either.
fn quoted_cell(text: &str) -> String {
    let mut cell = String::new();
    for (index, piece) in words::one_line(text).split(';').enumerate() {
        if index > 0 {
            let start = piece.trim_start_matches([' ', '"']);
            // Japanese and Chinese editions take the full-width signs too.
            let is_formula =
                start.starts_with(|c| "=+-@\u{FF1D}\u{FF0B}\u{FF0D}\u{FF20}".contains(c));
            cell += if is_formula { ";'" } else { ";" };
        }
        cell += piece;
    }
    format!("\"{}\"", cell.replace('"', "\"\""))
}
