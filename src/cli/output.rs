//! How commands print their results and their failures.

use std::io::Write;

/// Why a command failed, in words for the user.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Prints a line. Unlike `println!`, it does not panic when the reader has gone, as `head` does.
pub fn say(text: impl std::fmt::Display) {
    writeln!(std::io::stdout(), "{text}").ok();
}

/// A number with its noun, such as "1 sign" or "2 signs".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
