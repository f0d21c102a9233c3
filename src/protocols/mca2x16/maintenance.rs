//! The family's subcommands of `signbridge sign`.

use std::path::PathBuf;

use clap::{ArgMatches, Args, CommandFactory, Parser, value_parser};

use super::frame::{self, BUFFER_BYTES, ESC, FULL_PWM, GLYPH_BYTES, LOAD_GLYPHS, Setting};
use super::script::{Purpose, Script};
use super::settings::Settings;
use crate::content::Percent;
use crate::protocols::maintenance::{Host, Output, arguments, no_such_command};

/// Print bytes of a line's LED buffer in hex
#[derive(Debug, Parser)]
struct ReadBuffer {
    #[command(flatten)]
    place: Place,
    /// How many bytes [default: up to the end of the line]
    #[arg(long, value_parser = value_parser!(u8).range(1..=160))]
    count: Option<u8>,
}

/// Write bytes into a line's LED buffer, to find which bit lights which segment
#[derive(Debug, Parser)]
struct WriteBuffer {
    #[command(flatten)]
    place: Place,
    /// The bytes in hex, such as 40 7F
    #[arg(required = true, value_parser = hex_byte)]
    bytes: Vec<u8>,
}

/// Fill the LED buffers with one byte
#[derive(Debug, Parser)]
struct Fill {
    /// The byte in hex: 00 is dark, FF lights everything
    #[arg(value_parser = hex_byte)]
    byte: u8,
    /// Only this line [default: both]
    #[arg(long, value_parser = value_parser!(u8).range(1..=2))]
    line: Option<u8>,
}

/// Store the brightness and STATUS byte with which the controller starts
#[derive(Debug, Parser)]
struct Save {
    /// Set this brightness first, 1 to 100 [default: as it is]
    #[arg(long, value_parser = |typed: &str| Percent::parse("brightness", typed))]
    brightness: Option<Percent>,
}

/// Copy the shapes of the 14-, 16- and 17-segment characters into a file of 1024 bytes
#[derive(Debug, Parser)]
struct DumpGlyphs {
    /// The file to write
    file: PathBuf,
}

/// Store new shapes for the 14-, 16- and 17-segment characters
#[derive(Debug, Parser)]
struct LoadGlyphs {
    /// 1024 bytes as from dump-glyphs, or the maker's form with 1B 3F before them
    file: PathBuf,
}

// A doc comment here would replace the help of the subcommands that take a place.
#[derive(Debug, Args)]
struct Place {
    /// The controller's line, 1 or 2
    #[arg(long, default_value_t = 1, value_parser = value_parser!(u8).range(1..=2))]
    line: u8,
    /// The first address, 0 to 159
    #[arg(long, default_value_t = 0, value_parser = value_parser!(u8).range(0..160))]
    at: u8,
}

impl Place {
    fn addresses(&self, count: usize) -> Result<std::ops::Range<usize>, String> {
        let at = usize::from(self.at);
        if at + count > BUFFER_BYTES {
            return Err(format!("{count} bytes from address {at} go past the line's last, 159"));
        }
        Ok(at..at + count)
    }
}

fn hex_byte(typed: &str) -> Result<u8, &'static str> {
    u8::from_str_radix(typed.trim_start_matches("0x"), 16).map_err(|_| "write 00 to FF")
}

pub fn commands() -> Vec<clap::Command> {
    let settings = "Print the brightness, STATUS, and each line's pointers and character buffer";
    vec![
        clap::Command::new("settings").about(settings),
        ReadBuffer::command().name("read-buffer"),
        WriteBuffer::command().name("write-buffer"),
        Fill::command().name("fill"),
        Save::command().name("save"),
        DumpGlyphs::command().name("dump-glyphs"),
        LoadGlyphs::command().name("load-glyphs"),
    ]
}

/// Adds a subcommand's steps to `script`, and returns what the user must agree to first.
pub fn plan(
    name: &str,
    args: &ArgMatches,
    host: &dyn Host,
    settings: &Settings,
    script: &mut Script,
) -> Result<Option<String>, String> {
    match name {
        "settings" => ask_settings(script),
        "read-buffer" => {
            let ReadBuffer { place, count } = arguments(args)?;
            let count = count.unwrap_or(BUFFER_BYTES as u8 - place.at);
            let read = frame::read(&place.addresses(count.into())?);
            script.on(place.line).ask(read, Purpose::Report(Report::Buffer(place.at)));
        }
        "write-buffer" => {
            let WriteBuffer { place, bytes } = arguments(args)?;
            place.addresses(bytes.len())?;
            script.on(place.line).write(place.at, &bytes);
        }
        "fill" => {
            let Fill { byte, line } = arguments(args)?;
            script.on(line.unwrap_or(0b11)).push(frame::fill(byte));
        }
        "save" => {
            let Save { brightness } = arguments(args)?;
            script.on(settings.lines());
            if let Some(percent) = brightness {
                script.push(frame::set(Setting::Pwm, percent.spread(1, FULL_PWM)));
            }
            script.push(frame::save());
        }
        "dump-glyphs" => {
            let DumpGlyphs { file } = arguments(args)?;
            script.ask(frame::dump_glyphs(), Purpose::Report(Report::Glyphs(file)));
        }
        "load-glyphs" => {
            let LoadGlyphs { file } = arguments(args)?;
            let bytes = host.read(&file)?;
            script.on(settings.lines()).push(frame::load_glyphs(glyphs(&bytes)?));
            let warning = "This replaces the shape of every character in the controller. \
                           dump-glyphs keeps a copy of the present ones.";
            return Ok(Some(warning.to_owned()));
        }
        _ => return Err(no_such_command(name)),
    }
    Ok(None)
}

fn ask_settings(script: &mut Script) {
    let ask = |script: &mut Script, setting, line| {
        script.ask(frame::ask(setting), Purpose::Report(Report::Setting { setting, line }));
    };
    ask(script, Setting::Status, 0);
    ask(script, Setting::Pwm, 0);
    for line in [1, 2] {
        ask(script.on(line), Setting::DigitPointer, line);
        ask(script, Setting::CharacterBuffer, line);
    }
}

fn glyphs(file: &[u8]) -> Result<&[u8], String> {
    let forms = [Some(file), file.strip_prefix(&[ESC, LOAD_GLYPHS])];
    let glyphs = forms.into_iter().flatten().find(|glyphs| glyphs.len() == GLYPH_BYTES);
    glyphs.ok_or_else(|| {
        format!("the file has {} bytes, and a character generator has {GLYPH_BYTES}", file.len())
    })
}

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
    pub fn output(self, answer: &[u8], script: &mut Script) -> Output {
        match self {
            Self::Setting { setting, line } => {
                // Only a line with characters has a pointer to them.
                if let (Setting::CharacterBuffer, [_, _, 1..=3]) = (setting, answer) {
                    let setting = Setting::CharacterPointer;
                    let report = Purpose::Report(Self::Setting { setting, line });
                    script.push_front(frame::ask(setting), report);
                }
                Output::Text(describe(setting, line, answer))
            }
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
