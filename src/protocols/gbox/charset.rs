//! The board's characters: printable ASCII, but for the square brackets.

use crate::content::charset::respell;

/// `text` in the characters that the board has. Sets `adjusted` if it lacks any.
pub fn spell(text: &str, capitals: bool, adjusted: &mut bool) -> String {
    let mut text = respell(text, |c| (' '..='~').contains(&c), adjusted);
    // Square brackets open and close frames, and there is no escape.
    if text.contains(['[', ']']) {
        text = text.replace('[', "(").replace(']', ")");
        *adjusted = true;
    }
    if capitals {
        text.make_ascii_uppercase();
    }
    text
}
