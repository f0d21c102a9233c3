//! Fits text to the characters that a sign has, and to the space that it has.

use super::digits::number_at;

/// Spells `text` with the characters for which `has` is true: a missing one becomes its nearest
/// (é to e, ß to ss), else `?`. Sets `adjusted` if any was missing.
pub fn respell(text: &str, has: impl Fn(char) -> bool, adjusted: &mut bool) -> String {
    let mut spelled = String::with_capacity(text.len());
    for c in text.chars() {
        if has(c) {
            spelled.push(c);
            continue;
        }
        *adjusted = true;
        let nearest = nearest(c);
        let in_capitals = nearest.as_ref().map(|nearest| nearest.to_ascii_uppercase());
        match nearest.into_iter().chain(in_capitals).find(|nearest| nearest.chars().all(&has)) {
            Some(nearest) => spelled.push_str(&nearest),
            None => spelled.push('?'),
        }
    }
    spelled
}

fn nearest(c: char) -> Option<String> {
    let ascii = match c {
        '°' => "o",
        'µ' | 'μ' => "u",
        // Latin letters, accents, punctuation, currency signs and full-width forms have look-alikes.
        // For other scripts the table holds sounds or names, which nobody could read on a sign.
        ' '..='\u{36F}' | '\u{1E00}'..='\u{1EFF}' | '\u{2000}'..='\u{206F}' => {
            deunicode::deunicode_char(c)?
        }
        '\u{20A0}'..='\u{20CF}' | '™' | '−' | '\u{3000}' | '\u{FF01}'..='\u{FF5E}' => {
            deunicode::deunicode_char(c)?
        }
        _ => return None,
    };
    // "5²" must not become 52, nor "1½" 11/2.
    let makes_digits =
        c < '\u{FF01}' && !c.is_ascii() && ascii.contains(|a: char| a.is_ascii_digit());
    (!makes_digits).then(|| ascii.to_owned())
}

/// The longest start of `text` that fits `room`, where `size` is what a character takes. It never
/// ends inside a number, since "12" cut from "1234" would be read as a count.
pub fn cut(text: &str, room: usize, size: impl Fn(char) -> usize) -> &str {
    let mut used = 0;
    let overflow = text.char_indices().find(|&(_, c)| {
        used += size(c);
        used > room
    });
    let Some((end, _)) = overflow else { return text };
    &text[..number_at(text, &[], end).map_or(end, |number| number.start)]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_ascii(text: &str) -> (String, bool) {
        let mut adjusted = false;
        (respell(text, |c| c.is_ascii(), &mut adjusted), adjusted)
    }

    #[test]
    fn a_missing_character_becomes_its_nearest_or_a_question_mark() {
        assert_eq!(in_ascii("Café Straße “台”"), ("Cafe Strasse \"?\"".into(), true));
        assert_eq!(in_ascii("plain"), ("plain".into(), false));
    }

    #[test]
    fn no_replacement_makes_a_wrong_number() {
        assert_eq!(in_ascii("5² 1½").0, "5? 1?");
    }

    #[test]
    fn a_sign_of_capitals_gets_capitals() {
        assert_eq!(respell("café", |c| c.is_ascii_uppercase(), &mut false), "CAFE");
    }

    #[test]
    fn a_cut_never_leaves_part_of_a_number() {
        assert_eq!(cut("GOOD 1234", 7, |_| 1), "GOOD ");
        assert_eq!(cut("GOOD 12.5", 7, |_| 1), "GOOD ");
        assert_eq!(cut("GOOD 12 PCS", 7, |_| 1), "GOOD 12");
        assert_eq!(cut("N 1 234 567", 7, |_| 1), "N ");
        assert_eq!(cut("N 1 2345", 5, |_| 1), "N 1 ");
        assert_eq!(cut("GOODNESS", 7, |_| 1), "GOODNES");
    }

    #[test]
    fn signs_points_and_digits_of_any_width_belong_to_their_number() {
        for number in [
            "１２３４",
            "－１２．５",
            "１，０００",
            "１２：３０",
            "1２3",
            "−5",
            "+5",
            "-.5",
            "1½",
            "三百五十",
            "12萬",
        ] {
            let text = format!("台 {number}");
            for room in 2..text.chars().count() {
                assert_eq!(cut(&text, room, |_| 1), "台 ", "{number} in {room}");
            }
        }
        assert_eq!(cut("１２台３４", 4, |_| 1), "１２台");
    }
}
