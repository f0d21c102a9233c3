//! Cyrillic and Greek words in Latin letters.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Script {
    Cyrillic,
    Greek,
}

/// The script of a Cyrillic or Greek letter. Their punctuation and signs for thousands have none.
pub fn script(c: char) -> Option<Script> {
    match c {
        _ if c.is_ascii() || !c.is_alphabetic() => None,
        '\u{400}'..='\u{52F}' => Some(Script::Cyrillic),
        '\u{370}'..='\u{3FF}' | '\u{1F00}'..='\u{1FFF}' => Some(Script::Greek),
        _ => None,
    }
}

/// A word of one script in ASCII letters and apostrophes. `text` is what the word stands in.
pub fn transliterate(word: &str, text: &str) -> String {
    // A capital that stands alone, such as Я, may only be opening a sentence.
    let context = if word.chars().count() == 1 { text } else { word };
    let is_in_capitals = !context.contains(char::is_lowercase);
    let mut latin = String::new();
    for c in word.chars() {
        let mut letters = small_letters(c);
        if is_in_capitals {
            letters.make_ascii_uppercase();
        } else if c.is_uppercase() {
            letters[..1].make_ascii_uppercase();
        }
        latin.push_str(&letters);
    }
    // Hard signs, soft signs and the Greek numeral sign become apostrophes. With no letter beside
    // it, one would join 1 and 234 into 1'234.
    if latin.contains(|c: char| c.is_ascii_alphabetic()) { latin } else { latin.replace('\'', "?") }
}

/// Whether a Greek word is a unit with micro or ohm in it, such as the μ of "μm", or "ΜΩ".
/// Spelled by its sound, μA would become mA.
pub fn is_unit(word: &str) -> bool {
    let is_micro = |unit: &str| unit.chars().count() <= 1 && !unit.contains(char::is_lowercase);
    matches!(word, "Ω" | "κΩ" | "ΚΩ" | "ΜΩ") || word.strip_prefix('μ').is_some_and(is_micro)
}

/// It is never empty, and has no digit, point or comma.
fn small_letters(c: char) -> String {
    let small = c.to_lowercase().next().unwrap_or(c);
    let sound = match small {
        // The table has "@" for these.
        'ә' | 'ӛ' => "a",
        _ => deunicode::deunicode_char(small).unwrap_or_default(),
    };
    let is_letters = sound.chars().all(|c| c.is_ascii_alphabetic() || c == '\'');
    if is_letters && !sound.is_empty() { sound.to_ascii_lowercase() } else { "?".to_owned() }
}
