//! The family's map keys: what is wired to the controller, and where.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::charset::{Segments, USUAL_MINUS};
use super::frame::{BLOCK_BYTES, BUFFER_BYTES, START_STEP};
use super::light;
use crate::content::{Align, Named, names};
use crate::keys::{Item, Keys};
use crate::protocols::family::{SignKeys, Want};

const LIGHT_POLL: Duration = Duration::from_secs(5);

/// One controller as the map file describes it.
#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    /// `None` on RS-232, where there is no selection.
    pub address: Option<u8>,
    pub regions: Arc<[Region]>,
    /// The buffer byte that lights the middle segment of a digit.
    pub minus: u8,
    pub power_led: bool,
    /// Whether the buffers are read, to confirm a text and to notice a power cut.
    pub read_back: bool,
    pub light_poll: Option<Duration>,
    pub light: light::Sensor,
}

/// A run of indicators of one kind.
#[derive(Debug, Clone, PartialEq)]
pub struct Region {
    pub kind: Kind,
    /// 1 or 2, which is also the line's bit in STATUS.
    pub line: u8,
    pub at: u8,
    /// In digits, characters, LEDs of a bar, or raw bytes.
    pub length: usize,
    /// Whether its first address is at the right.
    pub reverse: bool,
    pub align: Option<Align>,
    /// Which of the content's extras it shows. Without one it shows a line of the page.
    pub extra: Option<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Digits,
    Characters(Segments),
    Bar { min: f64, max: f64 },
    Raw,
}

/// A list of regions as it is read once for all the signs that inherit it.
#[derive(Clone, Default)]
struct Layout {
    regions: Arc<[Region]>,
    /// One for each of the content's extras.
    sources: Arc<[Source]>,
}

/// Where an extra comes from: a key of the region with this index in the list, or the registers.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Show(usize),
    Value(usize),
    LedBuffer,
}

const KINDS: [(&str, Kind); 4] = [
    ("digits", Kind::Digits),
    ("characters", Kind::Characters(Segments::Fourteen)),
    ("bar", Kind::Bar { min: 0.0, max: 100.0 }),
    ("raw", Kind::Raw),
];

impl Settings {
    pub fn read(keys: &mut SignKeys<'_, '_>) -> Self {
        let sign = keys.sign;
        let light_poll = sign.get("light-poll").and_then(Item::duration_or_off);
        Self {
            address: keys.address,
            regions: read_layout(sign, &mut keys.wants),
            minus: sign.get("minus").and_then(|item| item.integer(1..=255)).unwrap_or(USUAL_MINUS),
            power_led: sign.get("power-led").and_then(Item::boolean).unwrap_or(true),
            read_back: sign.get("read-back").and_then(Item::boolean).unwrap_or(true),
            light_poll: light_poll.unwrap_or(Some(LIGHT_POLL)),
            light: read_sensor(sign),
        }
    }

    pub fn on_line(&self, line: u8) -> impl Iterator<Item = &Region> {
        self.regions.iter().filter(move |region| region.line == line)
    }

    /// The STATUS bits of the lines that have regions.
    pub fn lines(&self) -> u8 {
        self.regions.iter().fold(0, |lines, region| lines | region.line).max(1)
    }
}

impl Region {
    pub fn shows_text(&self) -> bool {
        matches!(self.kind, Kind::Digits | Kind::Characters(_))
    }

    /// The buffer addresses that it takes. Characters take whole blocks.
    pub fn addresses(&self) -> Range<usize> {
        let bytes = match self.kind {
            Kind::Digits | Kind::Raw => self.length,
            Kind::Characters(_) => (self.length * 2).next_multiple_of(BLOCK_BYTES),
            Kind::Bar { .. } => self.length.div_ceil(8),
        };
        usize::from(self.at)..usize::from(self.at) + bytes
    }

    pub fn overlaps(&self, other: &Range<usize>) -> bool {
        let own = self.addresses();
        own.start < other.end && other.start < own.end
    }
}

impl Source {
    fn want<'a>(self, list: &[Item<'a>]) -> Option<Want<'a>> {
        match self {
            Self::Show(index) => list[index].table()?.get("show").map(Want::Line),
            Self::Value(index) => list[index].table()?.get("value").map(Want::Number),
            Self::LedBuffer => Some(Want::LedBuffer),
        }
    }
}

fn read_sensor(sign: &Keys<'_>) -> light::Sensor {
    let formats = [("bcd", light::Format::Bcd), ("binary", light::Format::Binary)];
    let format = sign.get("light-format").and_then(|item| item.choice(&formats));
    let range = sign.get("light-range").and_then(read_light_range);
    let (bright, dark) = range.unwrap_or((light::SUN, light::DARK));
    light::Sensor { format: format.unwrap_or(light::Format::Bcd), bright, dark }
}

/// The readings in full light and in the dark. Light lowers a reading, so either order is clear.
fn read_light_range(item: Item<'_>) -> Option<(u16, u16)> {
    let fix = "write the sensor's readings in full light and in the dark, such as [451, 1023]";
    let [first, second] = item.list()?[..] else {
        item.problem("`light-range` needs two readings", fix);
        return None;
    };
    let first = first.integer(0..=light::DARK)?;
    let second = second.integer(0..=light::DARK)?;
    if first == second {
        item.problem("the two readings of `light-range` are equal", fix);
        return None;
    }
    Some((first.min(second), first.max(second)))
}

fn read_layout<'a>(sign: &Keys<'a>, wants: &mut Vec<Want<'a>>) -> Arc<[Region]> {
    // A sign's own layout, in either form, replaces the one that it inherits.
    let layout = match (sign.own("digits"), sign.own("regions")) {
        (None, None) => (sign.get("digits"), sign.get("regions")),
        own => own,
    };
    match layout {
        (digits, Some(regions)) => {
            if let Some(digits) = digits {
                let fix = "keep `regions`, and add one with kind = \"digits\"";
                digits.key_problem("`digits` and `regions` both lay out this sign", fix);
            }
            let layout = sign.once(regions, || read_regions(regions));
            let items = regions.list().unwrap_or_default();
            wants.extend(layout.sources.iter().filter_map(|source| source.want(&items)));
            layout.regions
        }
        (Some(digits), None) => {
            let length = digits.integer(1..=BUFFER_BYTES).unwrap_or(1);
            let (kind, reverse) = (Kind::Digits, false);
            [Region { kind, line: 1, at: 0, length, reverse, align: None, extra: None }].into()
        }
        (None, None) => {
            let fix = "add `digits = 6` for six 7-segment digits, or `regions`";
            sign.problem("the map does not say what is wired to this mca2x16", fix);
            Arc::default()
        }
    }
}

fn read_regions(list: Item<'_>) -> Layout {
    let Some(items) = list.list() else { return Layout::default() };
    if items.is_empty() {
        list.problem("`regions` is empty", "add one, such as { kind = \"digits\", length = 6 }");
    }
    let mut regions: Vec<Region> = Vec::new();
    let mut sources = Vec::new();
    for (index, item) in items.into_iter().enumerate() {
        let Some(keys) = item.table() else { continue };
        // Which keys are known depends on the kind.
        let kind = keys.require("kind", "\"digits\"").and_then(|kind| kind.choice(&KINDS));
        let Some(kind) = kind else { continue };
        let region = read_region(kind, &keys, index, &mut sources);
        keys.finish();
        if let Some(region) = region {
            match misplacement(&region, &regions) {
                Some((what, fix)) => item.problem(what, fix),
                None => regions.push(region),
            }
        }
    }
    Layout { regions: regions.into(), sources: sources.into() }
}

fn read_region(
    mut kind: Kind,
    keys: &Keys<'_>,
    index: usize,
    sources: &mut Vec<Source>,
) -> Option<Region> {
    let line = keys.get("line").map_or(Some(1), |item| item.integer(1..=2));
    let at = keys.get("at").map_or(Some(0), |item| item.integer(0..=BUFFER_BYTES as u8 - 1));
    let length = keys.require("length", "6").and_then(|item| item.integer(1..=BUFFER_BYTES * 8));
    let reverse = kind != Kind::Raw && keys.get("reverse").and_then(Item::boolean) == Some(true);
    let mut align = None;
    let source = match &mut kind {
        Kind::Digits | Kind::Characters(_) => {
            align = keys.get("align").and_then(|item| item.choice(Align::COMMON));
            keys.get("show").map(|_| Source::Show(index))
        }
        Kind::Bar { min, max } => {
            *min = keys.get("min").and_then(Item::number).unwrap_or(*min);
            *max = keys.get("max").and_then(Item::number).unwrap_or(*max);
            if min == max {
                let fix = "give `min` the value of an empty bar, and `max` that of a full one";
                keys.problem("a bar's `min` and `max` are equal", fix);
            }
            keys.require("value", "\"oee\"").map(|_| Source::Value(index))
        }
        Kind::Raw => Some(Source::LedBuffer),
    };
    if let Kind::Characters(segments) = &mut kind {
        *segments = keys.get("segments").and_then(read_segments).unwrap_or(*segments);
    }
    let extra = source.map(|source| add(source, sources));
    Some(Region { kind, line: line?, at: at?, length: length?, reverse, align, extra })
}

fn read_segments(item: Item<'_>) -> Option<Segments> {
    let choices =
        [("14", Segments::Fourteen), ("16", Segments::Sixteen), ("17", Segments::Seventeen)];
    item.accept(names::choose("number of segments", &item.word()?, choices))
}

/// Asks for an extra, and returns its place. Raw regions share one copy of the LED buffer.
fn add(source: Source, sources: &mut Vec<Source>) -> usize {
    sources.iter().position(|other| *other == source).unwrap_or_else(|| {
        sources.push(source);
        sources.len() - 1
    })
}

/// What is wrong with where a region lies, and the fix.
fn misplacement(region: &Region, earlier: &[Region]) -> Option<(String, String)> {
    let (addresses, line) = (region.addresses(), region.line);
    let is_characters = |region: &Region| matches!(region.kind, Kind::Characters(_));
    let mut neighbours = earlier.iter().filter(|other| other.line == line);
    let takes = format!("this region takes addresses {} to {}", region.at, addresses.end - 1);
    if is_characters(region) && !region.at.is_multiple_of(START_STEP) {
        let fix = format!("make `at` a multiple of {START_STEP}");
        return Some((format!("characters cannot start at address {}", region.at), fix));
    }
    if addresses.end > BUFFER_BYTES {
        let what = format!("{takes}, but a line ends at {}", BUFFER_BYTES - 1);
        return Some((what, "lower `at` or `length`".into()));
    }
    if is_characters(region) && neighbours.clone().any(is_characters) {
        let fix = "a line has one character buffer: join the two, and place text with {at=N}";
        return Some((format!("line {line} has a region of characters already"), fix.into()));
    }
    let other = neighbours.find(|other| other.overlaps(&addresses))?.addresses();
    let what = format!("{takes} of line {line}, and another {} to {}", other.start, other.end - 1);
    Some((what, "change `at` or `line`; characters take 20 bytes for every 10 begun".into()))
}
