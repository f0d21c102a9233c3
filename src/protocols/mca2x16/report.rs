//! The answers to maintenance actions, in words for the user.

use std::path::PathBuf;

use super::frame::{FULL_PWM, Setting};
use crate::protocols::driver::Output;

/// What an answer tells the user.
#[derive(Debug, Clone, PartialEq)]
pub enum Report {
    Setting {
        setting: Setting,
        line: u8,
    },
    /// Buffer bytes from this address.
    Buffer(u8),
    Glyphs(PathBuf),
}

impl Report {
    /// A further question that this answer calls for, and its report.
    pub fn follow_up(&self, answer: &[u8]) -> Option<(Setting, Self)> {
        // Only a line with characters has a pointer to them.
        match (self, answer) {
            (&Self::Setting { setting: Setting::CharacterBuffer, line }, [_, _, 1..=3]) => {
                let setting = Setting::CharacterPointer;
                Some((setting, Self::Setting { setting, line }))
            }
            _ => None,
        }
    }

    pub fn output(self, answer: &[u8]) -> Output {
        match self {
            Self::Setting { setting, line } => Output::Text(describe(setting, line, answer)),
            Self::Buffer(at) => {
                let rows = answer.chunks(10).zip((usize::from(at)..).step_by(10));
                let rows = rows.map(|(bytes, address)| {
                    let hex: Vec<String> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
                    format!("{address:3}: {}", hex.join(" "))
                });
                Output::Text(rows.collect::<Vec<_>>().join("\n"))
            }
            Self::Glyphs(path) => Output::File { path, bytes: answer.to_vec() },
        }
    }
}

fn describe(setting: Setting, line: u8, answer: &[u8]) -> String {
    match (setting, answer) {
        (Setting::Status, [status]) => format!("STATUS: {status:02X} hex"),
        (Setting::Pwm, [pwm]) => format!("brightness: {pwm} of {FULL_PWM}"),
        (Setting::DigitPointer, [at]) => format!("line {line} digit pointer: {at}"),
        (Setting::CharacterPointer, [at]) => format!("line {line} character pointer: {at}"),
        (_, [first, last, mode @ 1..=3]) => {
            let segments = [14, 16, 17][usize::from(mode - 1)];
            format!("line {line} characters: {segments} segments, addresses {first} to {last}")
        }
        (_, [_, _, 0]) => format!("line {line} characters: none"),
        _ => format!("line {line} characters: unknown answer {answer:02X?}"),
    }
}
