//! Fits text to the characters that a sign has, and to the space that it has.

mod latin;

use super::digits::number_at;

/// Spells `text` with the characters for which `has` is true: a missing one becomes its nearest
/// (é to e, ß to ss), else `?`. A Cyrillic or Greek word with a missing letter becomes Latin as a
/// whole. Sets `adjusted` if any character was missing.
pub fn respell(text: &str, has: impl Fn(char) -> bool, adjusted: &mut bool) -> String {
    let mut spelled = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let script = latin::script(first);
        let end = rest.find(|c| latin::script(c) != script).unwrap_or(rest.len());
        let run;
        (run, rest) = rest.split_at(end);
        if run.chars().all(&has) {
            spelled.push_str(run);
            continue;
        }
        *adjusted = true;
        if script.is_some() && !latin::is_unit(run) {
            latin::transliterate(run, text).chars().for_each(|c| push(c, &has, &mut spelled));
        } else {
            run.chars().for_each(|c| push(c, &has, &mut spelled));
        }
    }
    spelled
}

/// Appends `c`, or the nearest that the sign has.
fn push(c: char, has: &impl Fn(char) -> bool, spelled: &mut String) {
    if let Some(same) = [c, twin(c)].into_iter().find(|&same| has(same)) {
        return spelled.push(same);
    }
    let nearest = nearest(c);
    let in_capitals = nearest.as_ref().map(|nearest| nearest.to_ascii_uppercase());
    match nearest.into_iter().chain(in_capitals).find(|nearest| nearest.chars().all(has)) {
        Some(nearest) => spelled.push_str(&nearest),
        None => spelled.push('?'),
    }
}

/// Unicode has micro and ohm twice, as signs and as Greek letters. A sign may have only one of each.
fn twin(c: char) -> char {
    match c {
        '\u{B5}' => 'μ',
        'μ' => '\u{B5}',
        '\u{2126}' => 'Ω',
        _ => c,
    }
}

fn nearest(c: char) -> Option<String> {
    let ascii = match c {
        '°' => "o",
        '\u{B5}' | 'μ' => "u",
        // With a capital, 5Ω would look like 50hm.
        '\u{2126}' | 'Ω' => "ohm",
        '№' => "No",
        // The other letter of a unit such as κΩ.
        _ if latin::script(c).is_some() => {
            let letter = c.to_string();
            return Some(latin::transliterate(&letter, &letter));
        }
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
    fn cyrillic_and_greek_become_latin_in_their_own_case() {
        for (text, latin) in [
            ("АВАРИЯ", "AVARIIA"),
            ("Авария", "Avariia"),
            ("ЩИТ 2, Щит №3", "SHCHIT 2, Shchit No3"),
            ("ЦЕХ Ж", "TSEKH ZH"),
            ("Я жду", "Ia zhdu"),
            ("СТАЛЬ", "STAL'"),
            ("ΘΕΡΜΟ θερμό", "THERMO thermo"),
            ("ΩΡΑ", "ORA"),
        ] {
            assert_eq!(in_ascii(text), (latin.into(), true));
        }
    }

    #[test]
    fn no_cyrillic_or_greek_character_makes_or_joins_digits() {
        assert_eq!(
            in_ascii("З О 1ь234 1Ъ234 1͵234 1\u{374}234 ҂").0,
            "Z O 1?234 1?234 1?234 1?234 ?"
        );
        for c in ('\u{370}'..='\u{52F}').chain('\u{1F00}'..='\u{1FFF}') {
            let spelled = in_ascii(&format!("1{c}234")).0;
            let last = spelled.len() - 3;
            assert_eq!(number_at(&spelled, &[], 0), Some(0..1), "{c}: {spelled}");
            assert_eq!(number_at(&spelled, &[], last), Some(last..last + 3), "{c}: {spelled}");
            assert_eq!(spelled.matches(|c: char| c.is_ascii_digit()).count(), 4, "{c}: {spelled}");
        }
    }

    #[test]
    fn micro_and_ohm_stay_units() {
        assert_eq!(in_ascii("5\u{B5}m 5μm 5μΑ 5μФ").0, "5um 5um 5uA 5uF");
        assert_eq!(in_ascii("5Ω 5k\u{2126} 5κΩ 5ΜΩ 5μΩ").0, "5ohm 5kohm 5kohm 5Mohm 5uohm");
        assert_eq!(in_ascii("με").0, "me");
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
