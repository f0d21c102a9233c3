//! Where a number starts and ends in a text, as a person reads it.

use std::ops::Range;

/// The bytes of the number to which the character at `at` belongs, if it belongs to one. `values`
/// are the places of formatted numbers, which count whole, with their padding.
pub fn number_at(text: &str, values: &[Range<usize>], at: usize) -> Option<Range<usize>> {
    if !is_in_number(text, at) && !values.iter().any(|value| value.contains(&at)) {
        return None;
    }
    let is_edge = |&index: &usize| text.is_char_boundary(index) && !joins(text, values, index);
    let start = (1..=at).rfind(is_edge).unwrap_or(0);
    let end = (at + 1..text.len()).find(is_edge).unwrap_or(text.len());
    Some(start..end)
}

/// Whether `c` reads as a digit: in either width, raised, as a fraction or in Chinese.
pub fn is_digit(c: char) -> bool {
    matches!(c, '0'..='9' | '０'..='９' | '¹' | '²' | '³' | '¼'..='¾')
        || "零一二三四五六七八九十百千萬億".contains(c)
}

/// Whether the character at `at` and the one before it belong to the same number.
fn joins(text: &str, values: &[Range<usize>], at: usize) -> bool {
    let inside_value = values.iter().any(|value| value.start < at && at < value.end);
    let before = text.floor_char_boundary(at - 1);
    inside_value || (is_in_number(text, before) && is_in_number(text, at))
}

fn is_point(c: char) -> bool {
    matches!(c, '.' | '．' | '﹒' | '·' | '‧' | ',' | '，' | '﹐')
}

/// Whether the character at `at` is a digit, or the sign, point or separator of a number such as
/// -1 234.5.
fn is_in_number(text: &str, at: usize) -> bool {
    let Some(c) = text[at..].chars().next() else { return false };
    let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
    let follows_digit = before.ends_with(is_digit);
    // Four are enough to tell a group of thousands from a longer number.
    let digits_after = after.chars().take(4).take_while(|&c| is_digit(c)).count();
    let opens_number = after.strip_prefix(is_point).unwrap_or(after).starts_with(is_digit);
    match c {
        '-' | '－' | '﹣' | '−' | '–' => opens_number,
        '+' | '＋' | '﹢' => opens_number && !follows_digit,
        ':' | '：' | '﹕' => digits_after > 0,
        ' ' | '\u{3000}' | '\'' | '’' => follows_digit && digits_after == 3,
        _ => is_digit(c) || (is_point(c) && digits_after > 0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_takes_in_the_padding_of_its_values_and_the_digits_beside_them() {
        let (text, values) = ("N   12.5 of 7", [2..6, 12..13]);
        assert_eq!(number_at(text, &values, 7), Some(2..8));
        assert_eq!(number_at(text, &values, 2), Some(2..8));
        assert_eq!(number_at(text, &values, 8), None);
        assert_eq!(number_at(text, &[], 7), Some(4..8));
    }
}
