//! Reads a map file and decodes it, in whichever encoding an editor has saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::content::names::Mistake;
use crate::keys::Problems;

const MOST_MEGABYTES: u64 = 4;
const SAVE_AS_UTF_8: &str = "save the file as UTF-8 (in Notepad: File, Save As, Encoding)";

pub fn read(path: &Path) -> Result<Vec<u8>, Mistake> {
    let most = MOST_MEGABYTES << 20;
    let mut bytes = Vec::new();
    if let Err(error) =
        File::open(path).and_then(|file| file.take(most + 1).read_to_end(&mut bytes))
    {
        let with_txt = format!("{}.txt", path.display());
        let fix = if Path::new(&with_txt).exists() {
            format!("there is `{with_txt}`: Notepad added the .txt")
        } else {
            "check the path, and that this user may read the file".to_owned()
        };
        return Err(Mistake::new(format!("cannot be read: {error}"), fix));
    }
    if bytes.len() as u64 > most {
        let fix = "check that this is the map file; `like` lets signs share their keys";
        return Err(Mistake::new(format!("is larger than {MOST_MEGABYTES} MB"), fix));
    }
    Ok(bytes)
}

/// The text with plain line feeds, and a note if its code page is a guess.
pub fn decode(bytes: &[u8], problems: &Problems) -> (String, Option<String>) {
    let (declared, bom_length) = Encoding::for_bom(bytes).unzip();
    let encoding = declared.unwrap_or(match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    });
    let (text, _) = encoding.decode_without_bom_handling(&bytes[bom_length.unwrap_or(0)..]);
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1A').replace("\r\n", "\n").replace('\r', "\n");
    let mut report = |at: usize, what: &str| problems.add(at..at, what, SAVE_AS_UTF_8);
    if let Some(at) = text.find([char::REPLACEMENT_CHARACTER, '\0']) {
        report(at, &format!("these bytes are not {} text", encoding.name()));
    } else if encoding == WINDOWS_1252 {
        let note = check_western(&text, &mut report);
        return (text, note);
    }
    (text, None)
}

/// A file that is not Unicode does not say which code page it is in. Windows-1252 is taken only
/// where the result reads like a Western language.
fn check_western(text: &str, report: &mut impl FnMut(usize, &str)) -> Option<String> {
    let mut start = 0;
    let mut note = None;
    for (index, line) in text.split_inclusive('\n').enumerate() {
        if !line.is_ascii() && !line.trim_start().starts_with('#') {
            if let Some(at) = first_implausible_character(line) {
                report(
                    start + at,
                    "this is neither UTF-8 nor Windows-1252, so its code page is unknown",
                );
            }
            note.get_or_insert_with(|| {
                let (number, line) = (index + 1, line.trim());
                format!("read as Windows-1252, so that line {number} is `{line}`; if that is wrong, {SAVE_AS_UTF_8}")
            });
        }
        start += line.len();
    }
    note
}

/// Finds the first character that a Western text is unlikely to have in its position.
fn first_implausible_character(line: &str) -> Option<usize> {
    let is_letter = |c: char| {
        c.is_ascii_alphabetic() || (c.is_alphabetic() && c >= 'À' && c != 'ƒ' && c != 'ˆ')
    };
    let chars: Vec<(usize, char)> = line.char_indices().collect();
    let at = |index: usize| chars.get(index).map_or(' ', |&(_, c)| c);
    let implausible = (0..chars.len()).find(|&index| {
        let (before, c, after) = (at(index.wrapping_sub(1)), at(index), at(index + 1));
        match c {
            _ if c.is_ascii() => false,
            // What UTF-8 looks like when it is pasted into such a file.
            'Â' | 'Ã' | 'â' if !after.is_ascii() && !is_letter(after) => true,
            // No Western word has four characters beyond ASCII in a row.
            _ if is_letter(c) => (1..4).all(|ahead| !at(index + ahead).is_ascii()),
            '’' | '–' | '—' | '…' | '×' | '·' | '\u{A0}' | 'µ' | '°' | 'º' | 'ª' => {
                false
            }
            '¿' | '¡' | '“' | '‘' | '„' | '«' => is_letter(before) && is_letter(after),
            '€' | '£' | '¥' | '²' | '³' | '½' | '¼' | '¾' | '±' | '§' | '©' | '®' | '™' | '”'
            | '»' | '•' | '÷' => is_letter(after),
            _ => true,
        }
    });
    implausible.map(|index| chars[index].0)
}
