//! Reads and checks the map file into typed settings.

mod addresses;
mod blocks;
#[cfg(test)]
mod board_tests;
mod decode;
mod formulas;
mod group;
mod layout;
mod line;
pub mod listen;
mod message_cache;
mod misplaced;
pub mod modbus;
mod names;
mod origin;
mod owner;
mod plan;
mod polled;
mod report;
mod serial;
mod sign;
pub mod source;
#[cfg(test)]
mod source_tests;
mod syntax;
#[cfg(test)]
mod tests;
pub mod texts;
mod value_keys;
mod values;
mod web;

use std::path::Path;
use std::sync::Arc;

use crate::content::names::Mistake;
use crate::keys::{Item, Keys, Problems};
pub use group::{GroupSettings, MOST_GROUPS};
pub use line::LineSettings;
use modbus::ModbusSettings;
use names::{LONGEST_NAME, find};
pub use owner::Owner;
pub use report::MapError;
use serial::PortUse;
pub use sign::{ReadTime, SetClock, SignSettings};
use source::{MOST_SOURCES, SourceSettings};
pub use web::WebSettings;

const MOST_LINES: usize = 256;
pub const MOST_SIGNS: usize = 4096;

/// A map file without mistakes.
#[derive(Debug, Clone)]
pub struct Map {
    pub modbus: ModbusSettings,
    pub web: Option<WebSettings>,
    pub sources: Vec<Arc<SourceSettings>>,
    pub lines: Vec<Arc<LineSettings>>,
    pub signs: Vec<Arc<SignSettings>>,
    pub groups: Vec<Arc<GroupSettings>>,
    /// A guess that was made in reading the file, for the user to check.
    pub note: Option<String>,
}

impl Map {
    pub fn load(path: &Path) -> Result<Self, MapError> {
        let name = path.display().to_string();
        let bytes = decode::read(path).map_err(|mistake| MapError::whole_file(&name, &mistake))?;
        Self::from_bytes(&name, &bytes)
    }

    /// Reads the content of a file that messages call `name`.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, MapError> {
        let problems = Problems::default();
        let (text, note) = decode::decode(bytes, &problems);
        let table = if problems.is_empty() { syntax::parse(&text, &problems) } else { None };
        let map = table.map(|table| Self::read(Keys::new("the map", 0..0, &table, &problems)));
        match map {
            Some(map) if problems.is_empty() => Ok(Self { note, ..map }),
            _ => {
                let stopped = problems.is_full();
                Err(MapError::new(name, &text, &problems.take(), stopped))
            }
        }
    }

    /// The sign that a user means by `name`.
    pub fn sign(&self, name: &str) -> Result<&Arc<SignSettings>, Mistake> {
        find("sign", name, self.signs.iter().map(|sign| (sign.name.as_str(), sign)))
    }

    /// The signs, and then the groups.
    pub fn owners(&self) -> impl Iterator<Item = Owner> {
        let groups = self.groups.iter().cloned().map(Owner::Group);
        self.signs.iter().cloned().map(Owner::Sign).chain(groups)
    }

    /// The sign or group that a user means by `name`.
    pub fn owner(&self, name: &str) -> Result<Owner, Mistake> {
        let owners: Vec<Owner> = self.owners().collect();
        let kind = if self.groups.is_empty() { "sign" } else { "sign or group" };
        find(kind, name, owners.iter().map(|owner| (owner.name(), owner))).cloned()
    }

    pub fn groups_of(&self, sign: &str) -> impl Iterator<Item = &Arc<GroupSettings>> {
        self.groups.iter().filter(move |group| group.members.iter().any(|it| it.name == sign))
    }

    /// The line that a user means by `name`.
    pub fn line(&self, name: &str) -> Result<&Arc<LineSettings>, Mistake> {
        find("line", name, self.lines.iter().map(|line| (line.name.as_str(), line)))
    }

    /// The source that a user means by `name`.
    pub fn source(&self, name: &str) -> Result<&Arc<SourceSettings>, Mistake> {
        find("source", name, self.sources.iter().map(|source| (&*source.name, source)))
    }

    pub fn signs_on(&self, line: &LineSettings) -> impl Iterator<Item = &Arc<SignSettings>> {
        self.signs.iter().filter(|sign| sign.line.name == line.name)
    }

    fn read(root: Keys<'_>) -> Self {
        let lines = line::read_all(&named_tables(&root, "line", MOST_LINES));
        let sign_tables = named_tables(&root, "sign", MOST_SIGNS);
        if sign_tables.is_empty() {
            root.problem(
                "the map has no sign",
                "add [sign.NAME] with `line`, `address` and `unit`",
            );
        }
        let groups = group::read_members(&named_tables(&root, "group", MOST_GROUPS), &sign_tables);
        let in_groups = groups.iter().flat_map(|group| &group.members).copied().collect();
        let (sources, source_ports) =
            source::read_all(&named_tables(&root, "source", MOST_SOURCES));
        let (mut blocks, mut caches): (_, plan::Caches<'_>) = Default::default();
        caches.sources.clone_from(&sources);
        let signs = sign::read_all(&sign_tables, &lines, &in_groups, &mut blocks, &mut caches);
        let groups = group::read_all(groups, &signs, &mut blocks, &mut caches);
        let plans = signs.iter().map(|sign| &sign.plan);
        let plans = plans.chain(groups.iter().map(|group| &group.plan));
        formulas::check_load(&root, plans.clone());
        origin::check_count(&root, plans.clone());
        origin::check_statuses(&caches.statuses, &sources, plans);

        let blocks = signs.iter().filter_map(|sign| sign.block);
        let blocks = blocks.chain(groups.iter().filter_map(|group| group.block));
        let units: Vec<u8> = blocks.map(|block| block.unit).collect();
        let (modbus, modbus_ports) = read_modbus(&root, &units, !sources.is_empty());
        let line_ports = lines.iter().filter_map(|line| line.port.clone());
        serial::check_ports(modbus_ports.into_iter().chain(line_ports).chain(source_ports));
        let web = root.get("web").and_then(Item::table).and_then(|keys| web::read(keys, &modbus));
        root.finish();
        let lines = lines.into_iter().filter_map(line::LineTable::finish).collect();
        Self { modbus, web, sources, lines, signs, groups, note: None }
    }
}

/// The tables `[kind.NAME]`, with their number and their names checked.
fn named_tables<'a>(root: &Keys<'a>, kind: &'static str, most: usize) -> Vec<Item<'a>> {
    let Some(keys) = root.get(kind).and_then(Item::table) else { return Vec::new() };
    let mut entries: Vec<Item<'a>> = keys.entries().collect();
    if let Some(extra) = entries.get(most) {
        let what = format!("the map has {} {kind}s", entries.len());
        extra.key_problem(what, format!("one gateway takes at most {most}"));
        // The map is refused anyway. One entry stays, so that it is not also reported as empty.
        entries.truncate(1);
    }
    entries.retain(|entry| {
        let name = entry.key();
        if !entry.is_table() {
            let fix = format!("give the {kind} a name in its heading: [{kind}.NAME]");
            entry.key_problem(format!("`{name}` belongs to no {kind}"), fix);
        } else if name.is_empty() || name.len() > LONGEST_NAME || name.contains(char::is_control) {
            let fix = format!("use 1 to {LONGEST_NAME} bytes of printable characters");
            entry.key_problem(format!("this is no name for a {kind}"), fix);
        }
        entry.is_table()
    });
    entries
}

fn read_modbus<'a>(
    root: &Keys<'a>,
    units: &[u8],
    has_sources: bool,
) -> (ModbusSettings, Vec<PortUse<'a>>) {
    let keys = root.get("modbus").and_then(Item::table);
    let Some(keys) = keys.filter(|keys| keys.entries().next().is_some()) else {
        if !has_sources {
            let fix = "add [modbus.tcp] with `listen = \"0.0.0.0:502\"`, or [modbus.rtu] with \
                       `port`; to read a PLC that stays as it is, add [source.NAME]";
            root.problem("the map gives a PLC no way in", fix);
        }
        return Default::default();
    };
    let read = modbus::read(&keys, units);
    keys.finish();
    read
}
