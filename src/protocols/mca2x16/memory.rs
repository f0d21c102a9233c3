//! What the controller is known to hold, and the steps from there to other content.

use super::charset::{self, Cell};
use super::frame::{self, BUFFER_BYTES, Setting};
use super::read_back::{Finding, KnownShapes};
use super::render::{Rendered, render};
use super::script::{Purpose, Script};
use super::settings::{Kind, Region, Settings};
use crate::content::Content;

/// Up to this many bytes are quicker one by one than as a block, which ends with a silence.
const MOST_SINGLY: usize = 4;

#[derive(Debug)]
pub struct SignMemory {
    pub pwm: Option<u8>,
    regions: Vec<Vec<Cell>>,
    /// Both LED buffers, as written or read back.
    buffers: [[u8; BUFFER_BYTES]; 2],
    /// For each region.
    shapes: Vec<KnownShapes>,
    /// Whether the character pointer counts from its buffer's start address, and not from 0.
    pub pointer_is_absolute: bool,
}

/// A lit buffer byte, which a power cut would clear.
pub struct LitByte {
    pub line: u8,
    pub at: usize,
    pub value: u8,
}

impl SignMemory {
    /// A controller whose buffers have just been cleared.
    pub fn dark(settings: &Settings) -> Self {
        let regions = render(settings, &Content::default()).regions;
        let shapes = settings.regions.iter().map(|region| KnownShapes::new(region.kind)).collect();
        Self {
            pwm: None,
            regions,
            buffers: [[0; BUFFER_BYTES]; 2],
            shapes,
            pointer_is_absolute: false,
        }
    }

    pub fn is(&self, wanted: &Rendered) -> bool {
        self.regions == wanted.regions && wanted.pwm.is_none_or(|pwm| self.pwm == Some(pwm))
    }

    pub fn lit_byte(&self) -> Option<LitByte> {
        self.buffers.iter().zip(1..).find_map(|(buffer, line)| {
            let at = buffer.iter().position(|byte| *byte != 0)?;
            Some(LitByte { line, at, value: buffer[at] })
        })
    }

    /// Adds the steps that lead to `wanted`, and counts them as done.
    pub fn change(
        &mut self,
        settings: &Settings,
        wanted: Rendered,
        all: bool,
        script: &mut Script,
    ) {
        // Without read-back, a power cut may have cleared any region unnoticed.
        let all = all || !settings.read_back;
        // While the sign is dark, nothing tells whether a power cut has taken its brightness.
        let sure = !all && self.lit_byte().is_some();
        if let Some(pwm) = wanted.pwm.filter(|pwm| !sure || self.pwm != Some(*pwm)) {
            script.push(frame::set(Setting::Pwm, pwm));
            self.pwm = Some(pwm);
        }
        for (index, (region, new)) in settings.regions.iter().zip(wanted.regions).enumerate() {
            let old = &self.regions[index];
            let changed: Vec<usize> = (0..new.len()).filter(|&i| all || old[i] != new[i]).collect();
            if changed.is_empty() {
                continue;
            }
            // A text is written whole, so that no digit of a count depends on what we only believe.
            script.on(region.line);
            match region.kind {
                Kind::Digits => write_digits(region, old, &new, script),
                Kind::Characters(_) => self.write_characters(region, &new, script),
                Kind::Bar { .. } | Kind::Raw => {
                    write_leds(region, &new, &changed, script);
                    let buffer = &mut self.buffers[usize::from(region.line - 1)];
                    buffer[region.addresses()].copy_from_slice(&raw_bytes(&new));
                }
            }
            if region.shows_text() && settings.read_back {
                let is_new_number = old
                    .iter()
                    .zip(&new)
                    .any(|(old, new)| old != new && (old.is_numeric() || new.is_numeric()));
                let purpose = Purpose::ReadBack { region: index, is_new_number };
                script.ask(frame::read(&region.addresses()), purpose);
            }
            self.regions[index] = new;
        }
    }

    /// Takes the bytes read back for a region, and tells whether they can be its cells.
    pub fn on_read_back(
        &mut self,
        settings: &Settings,
        index: usize,
        is_new_number: bool,
        bytes: &[u8],
    ) -> Finding {
        let region = &settings.regions[index];
        let is_unchanged = self.holds(region, bytes);
        self.buffers[usize::from(region.line - 1)][region.addresses()].copy_from_slice(bytes);
        match self.shapes[index].learn(&self.regions[index], bytes) {
            // A lost string leaves the bytes as they were, and those may fit by chance.
            Finding::Fits if is_unchanged && is_new_number => Finding::DoesNotFit,
            Finding::FitsOneLayout if is_unchanged => Finding::DoesNotFit,
            finding => finding,
        }
    }

    /// Whether these are the bytes that were last read back from the region.
    pub fn holds(&self, region: &Region, bytes: &[u8]) -> bool {
        self.buffers[usize::from(region.line - 1)][region.addresses()] == *bytes
    }

    /// The steps that send a region's characters and read them back once more, on the line that
    /// is selected. The same bytes twice show that none were lost.
    pub fn repeat_characters(&self, settings: &Settings, index: usize) -> Script {
        let region = &settings.regions[index];
        let mut script = Script::default();
        self.write_characters(region, &self.regions[index], &mut script);
        script.ask(frame::read(&region.addresses()), Purpose::SecondReadBack(index));
        script
    }

    /// The pointer is tried at 0 first. A controller that counts from the start address refuses
    /// that, whereas one that counts from 0 might take the start address and shift the text.
    fn write_characters(&self, region: &Region, cells: &[Cell], script: &mut Script) {
        if self.pointer_is_absolute || region.at == 0 {
            script.push(frame::set(Setting::CharacterPointer, region.at));
        } else {
            let purpose = Purpose::CharacterPointer { start: region.at };
            script.ask(frame::set(Setting::CharacterPointer, 0), purpose);
        }
        script.push(frame::string(charset::string(cells)));
    }
}

/// The buffer bytes of `cells`, dark where the controller chooses them.
fn raw_bytes(cells: &[Cell]) -> Vec<u8> {
    cells.iter().map(|cell| if let Cell::Raw(byte) = cell { *byte } else { 0 }).collect()
}

fn write_leds(region: &Region, cells: &[Cell], changed: &[usize], script: &mut Script) {
    let bytes = raw_bytes(cells);
    match *changed {
        [first, .., last] if changed.len() > MOST_SINGLY => {
            script.write(region.at + first as u8, &bytes[first..=last]);
        }
        _ => changed.iter().for_each(|&i| script.write(region.at + i as u8, &bytes[i..=i])),
    }
}

/// A minus is a buffer byte and digits are a string, so together they take several steps, and the
/// line may fail between any two. The first step therefore puts out every digit and sets every
/// minus: no step shows a mix of two numbers, or a number without its sign.
fn write_digits(region: &Region, old: &[Cell], new: &[Cell], script: &mut Script) {
    let is_raw = |cell: &Cell| matches!(cell, Cell::Raw(_));
    let write_string = |script: &mut Script, start: usize, cells: &[Cell]| {
        script.push(frame::set(Setting::DigitPointer, region.at + start as u8));
        script.push(frame::string(charset::string(cells)));
    };
    if !new.iter().any(is_raw) {
        return write_string(script, 0, new);
    }
    let runs = new
        .chunk_by(|a, b| is_raw(a) == is_raw(b))
        .scan(0, |start, run| Some((std::mem::replace(start, *start + run.len()), run)));
    let (raw, coded): (Vec<_>, Vec<_>) = runs.partition(|(_, run)| run.iter().any(is_raw));
    // A change within one run of digits is one step, and needs no dark moment.
    let differs = |(start, run): &&(usize, &[Cell])| old[*start..][..run.len()] != **run;
    let in_place =
        !raw.iter().any(|run| differs(&run)) && coded.iter().filter(differs).count() <= 1;
    if !in_place {
        script.write(region.at, &raw_bytes(new));
    }
    for (start, run) in raw.into_iter().filter(|_| in_place) {
        script.write(region.at + start as u8, &raw_bytes(run));
    }
    for (start, run) in coded {
        if in_place || run.iter().any(|cell| *cell != Cell::BLANK_DIGIT) {
            write_string(script, start, run);
        }
    }
}
