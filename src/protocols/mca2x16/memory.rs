//! What the controller is known to hold, and the steps from there to other content.

use std::collections::BTreeMap;

use super::charset::{self, Cell};
use super::frame::{self, BUFFER_BYTES, Setting};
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
    /// The buffer bytes that each cell became in each region. The manual does not give them.
    shapes: BTreeMap<(usize, Cell), Vec<u8>>,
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
        Self { pwm: None, regions, buffers: [[0; BUFFER_BYTES]; 2], shapes: BTreeMap::new() }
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
                Kind::Characters(_) => {
                    script.push(frame::set(Setting::CharacterPointer, 0));
                    script.push(frame::string(charset::string(&new)));
                }
                Kind::Bar { .. } | Kind::Raw => {
                    write_leds(region, &new, &changed, script);
                    let buffer = &mut self.buffers[usize::from(region.line - 1)];
                    buffer[region.addresses()].copy_from_slice(&raw_bytes(&new));
                }
            }
            if region.shows_text() {
                let read = frame::read(&region.addresses());
                script.ask(read, Purpose::ReadBack(index));
            }
            self.regions[index] = new;
        }
    }

    /// Takes the bytes read back for a region, and tells whether they can be its cells.
    pub fn confirm(&mut self, settings: &Settings, index: usize, bytes: &[u8]) -> bool {
        let region = &settings.regions[index];
        let buffer = &mut self.buffers[usize::from(region.line - 1)];
        buffer[region.addresses()].copy_from_slice(bytes);
        let shapes = bytes.chunks(cell_bytes(region));
        self.regions[index].iter().zip(shapes).all(|(&cell, shape)| {
            let is_dark = shape.iter().all(|&byte| byte == 0);
            let is_another_character = |((region, other), known): (&(usize, Cell), &Vec<u8>)| {
                *region == index
                    && known == shape
                    && other.likeness().is_some_and(|it| Some(it) != cell.likeness())
            };
            match cell {
                Cell::Raw(byte) => shape == [byte],
                _ if region.kind == Kind::Digits && (cell == Cell::BLANK_DIGIT) != is_dark => false,
                // A string that was lost leaves the old count in the buffer.
                _ if cell.likeness().is_some()
                    && (is_dark || self.shapes.iter().any(is_another_character)) =>
                {
                    false
                }
                _ => self.shapes.entry((index, cell)).or_insert_with(|| shape.to_vec()) == shape,
            }
        })
    }
}

fn cell_bytes(region: &Region) -> usize {
    if matches!(region.kind, Kind::Characters(_)) { 2 } else { 1 }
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
