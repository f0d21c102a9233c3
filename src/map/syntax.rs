//! Parses TOML, and puts its errors into words for someone who has never seen TOML.

use toml::de::DeTable;

use crate::keys::Problems;

/// The file's table, unless its syntax is wrong.
pub fn parse<'t>(text: &'t str, problems: &Problems) -> Option<DeTable<'t>> {
    let (table, errors) = DeTable::parse_recoverable(text);
    // One typing mistake gives several errors, of which the first on the line says the most.
    let mut reported = Vec::new();
    for error in errors.iter().take(100) {
        let place = error.span().unwrap_or_default();
        let at = text.floor_char_boundary(place.start);
        let start = text[..at].rfind('\n').map_or(0, |end| end + 1);
        if !reported.contains(&start) {
            reported.push(start);
            let line = text[start..].lines().next().unwrap_or_default();
            let (what, fix) = explain(line, error.message());
            problems.add(at..text.ceil_char_boundary(place.end), what, fix);
        }
    }
    errors.is_empty().then(|| table.into_inner())
}

/// Returns what is wrong with `line` and its fix. `message` is the parser's own wording.
fn explain<'m>(line: &str, message: &'m str) -> (&'m str, &'static str) {
    // What stands outside straight quotes and before a comment.
    let bare: String = line.split('"').step_by(2).collect();
    let bare = bare.split('#').next().unwrap_or_default();
    let has_decimal_comma = bare
        .as_bytes()
        .windows(3)
        .any(|three| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit());
    let value = bare.rsplit_once('=').map(|(_, value)| value.trim());
    if bare.contains(['“', '”', '„', '‘', '’', '«', '»'])
        || (line.contains(['“', '”']) && line.matches('"').count() % 2 == 1)
    {
        ("curly quotes do not count as quotes", "retype them as straight ones: \"")
    } else if bare.contains(|c: char| {
        !c.is_ascii() && (c.is_whitespace() || matches!(c, '\u{200B}' | '\u{FEFF}'))
    }) {
        ("this line has a non-breaking or invisible space", "retype its spaces")
    } else if has_decimal_comma {
        ("a number has a decimal comma", "write it with a point, such as 0.1")
    } else if message.contains("duplicate") {
        ("this key or heading is there twice", "keep one, or give the second another name")
    } else if message.contains("escape") {
        ("a backslash starts an escape such as \\n", "write \\\\ for a backslash")
    } else if message.contains("leading zero") {
        ("a number starts with a zero", "write 1, not 01")
    } else if value
        .is_some_and(|value| ["true", "false"].iter().any(|word| value.eq_ignore_ascii_case(word)))
    {
        (message, "write true or false in small letters")
    } else if value
        .is_some_and(|value| value.contains(|c: char| c.is_alphabetic() || c == '/' || c == ':'))
    {
        (message, "names, texts and durations go in straight double quotes, such as \"10s\"")
    } else {
        (message, "a line is a [heading], a `key = value` or a # comment")
    }
}
