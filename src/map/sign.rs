//! The `[sign.NAME]` tables: where each sign is, and how often it is spoken to.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use super::blocks::Blocks;
use super::line::{LineSettings, LineTable};
use super::names::{LONGEST_NAME, find};
use super::plan::{self, Caches};
use super::texts::{Displays, Styles};
use super::{misplaced, origin};
use crate::content::names::same_name;
use crate::content::{Brightness, Mark};
use crate::keys::{Item, ItemCache, Keys};
use crate::protocols::{FAMILIES, Family, Pace, Setup, SignKeys, Want};
use crate::registers::BlockAddress;
use crate::registers::plan::Plan;

/// The keys that say where a sign is, and nothing about what it shows.
const PLACEMENT: [&str; 6] = ["like", "line", "address", "unit", "base", "registers"];
/// The most signs that a chain of `like` may lead through.
const LONGEST_CHAIN: usize = 16;
/// The most keys in a sign's or a line's table, which is far more than exist. Each sign searches
/// the tables that it reads from, so a huge one would make loading slow.
const MOST_KEYS: usize = 200;
const REFRESH_WITHOUT_REPLIES: Duration = Duration::from_secs(600);

#[derive(Debug)]
pub struct SignSettings {
    pub name: String,
    pub line: Arc<LineSettings>,
    /// The sign's address on its line.
    pub address: Option<u8>,
    /// `None` if it has no unit: it then shows what it polls, or what its groups do.
    pub block: Option<BlockAddress>,
    pub pace: Pace,
    pub read_time: ReadTime,
    pub set_clock: SetClock,
    /// The sign whose light sensor this one follows, if not its own.
    pub light_from: Option<String>,
    pub plan: Arc<Plan>,
    pub setup: Arc<dyn Setup>,
}

impl SignSettings {
    /// Whether a driver for `other` would send the same frames at the same pace.
    pub fn drives_like(&self, other: &Self) -> bool {
        self.pace == other.pace && *self.setup == *other.setup
    }
}

/// How long content that scrolls or has pages is left alone when only its numbers change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ReadTime {
    /// For as long as the family estimates that the content takes to pass once.
    Auto,
    Fixed(Duration),
}

/// Whether the gateway keeps the sign's clock set.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum SetClock {
    #[default]
    Off,
    Auto,
}

/// `in_groups` are the names of the signs that any group has.
pub fn read_all<'a>(
    tables: &[Item<'a>],
    lines: &[LineTable<'a>],
    in_groups: &HashSet<&'a str>,
    blocks: &mut Blocks,
    caches: &mut Caches<'a>,
) -> Vec<Arc<SignSettings>> {
    let mut reader = Reader {
        tables,
        lines,
        plans: HashMap::new(),
        in_groups,
        blocks,
        addresses: HashMap::new(),
        named: HashMap::new(),
        cache: Rc::default(),
        caches,
    };
    let read: Vec<_> = tables.iter().filter_map(|&table| reader.sign(table)).collect();
    for (sign, keys) in &read {
        let is_source = |other: &SignSettings| Some(&other.name) == sign.light_from.as_ref();
        let source =
            sign.light_from.as_ref().and_then(|_| read.iter().find(|(other, _)| is_source(other)));
        check_light(sign, keys, source.map(|(source, _)| source));
        if sign.setup.restores_address() {
            let on_line = reader.addresses.get(sign.line.name.as_str());
            check_alone(sign, keys, on_line.map_or(&[], Vec::as_slice));
        }
    }
    read.into_iter().map(|(sign, _)| Arc::new(sign)).collect()
}

struct Reader<'r, 'a> {
    tables: &'r [Item<'a>],
    lines: &'r [LineTable<'a>],
    /// The plans so far, each with the bytes of its texts, by the sign that has the keys and the
    /// family's code. Signs of one family that are merely `like` that sign share its plan, since no
    /// key of a line affects a plan.
    plans: HashMap<(&'a str, u16), (Arc<Plan>, usize)>,
    in_groups: &'r HashSet<&'a str>,
    blocks: &'r mut Blocks,
    /// The addresses in use on each line, with their signs.
    addresses: HashMap<&'a str, Vec<(Option<u8>, &'a str)>>,
    /// The sign that each `like` and `light-from` names, by the item's place.
    named: HashMap<usize, Option<Item<'a>>>,
    cache: Rc<ItemCache>,
    caches: &'r mut Caches<'a>,
}

impl<'a> Reader<'_, 'a> {
    fn sign(&mut self, table: Item<'a>) -> Option<(SignSettings, Keys<'a>)> {
        let (name, mut keys) = (table.key(), table.table()?);
        keys.set_cache(self.cache.clone());
        let origin = self.inherit(table, &mut keys)?;
        let is_polled = self.caches.is_polled(&keys);
        let block = self.block(name, &keys, is_polled);
        let item = keys.require("line", "\"NAME\"")?;
        let lines = self.lines.iter().map(|line| (line.name, line));
        let entry = item.accept(find("line", &item.word()?, lines))?;
        let line = entry.settings.clone().filter(|_| check_key_count(&entry.keys))?;
        let address = self.address(name, &keys, entry.name, &line);
        let mut own = SignKeys { address, sign: &keys, line: &entry.keys, wants: Vec::new() };
        let setup = (line.family.configure)(&mut own);
        // The sign that a plan comes from always reads it, so that its keys count as known.
        let plan = match self.plans.get(&(origin, line.family.code)) {
            _ if keys.own("registers").is_some() => {
                let (styles, displays) = (Styles::of(line.family), Displays::Sign(&*setup));
                Arc::new(plan::read(&keys, styles, displays, &own.wants, self.caches))
            }
            Some((plan, _)) if origin != name => plan.clone(),
            _ => self.plan(origin, &keys, line.family, &*setup, &own.wants),
        };
        let plan = match block.is_some() || is_polled {
            true => origin::settle(name, &keys, plan, &self.caches.sources),
            false => Arc::new(plan.without_content()),
        };
        let light_from = keys.get("light-from").and_then(|item| self.named_by(item));
        // A longer name has been reported, and must not be copied for every sign that inherits it.
        let light_from = light_from.filter(|source| source.key().len() <= LONGEST_NAME);
        let settings = SignSettings {
            name: name.to_owned(),
            pace: pace(&keys, line.family.pace, &*setup),
            read_time: read_time(&keys),
            set_clock: set_clock(&keys, &*setup),
            light_from: light_from.map(|source| source.key().to_owned()),
            line,
            address,
            block,
            plan,
            setup,
        };
        keys.report_unknown(|key| misplaced::in_sign(key, entry.name, &entry.keys));
        Some((settings, keys))
    }

    fn plan(
        &mut self,
        origin: &'a str,
        keys: &Keys<'a>,
        family: &'static Family,
        setup: &dyn Setup,
        wants: &[Want<'a>],
    ) -> Arc<Plan> {
        // The texts of `origin` count once towards the limit, however many families read them. So
        // what an earlier family has counted is subtracted first, and the larger count stays.
        let earlier = FAMILIES.iter().filter_map(|family| self.plans.get(&(origin, family.code)));
        let counted = earlier.map(|&(_, counted)| counted).max().unwrap_or(0);
        let before = self.caches.texts.total_bytes;
        self.caches.texts.total_bytes -= counted;
        let (styles, displays) = (Styles::of(family), Displays::Sign(setup));
        let plan = Arc::new(plan::read(keys, styles, displays, wants, self.caches));
        self.caches.texts.total_bytes = self.caches.texts.total_bytes.max(before);
        let counted = counted + self.caches.texts.total_bytes - before;
        self.plans.insert((origin, family.code), (plan.clone(), counted));
        plan
    }

    /// The table of the sign that `item` names. Thousands of signs may inherit the item, so it is
    /// looked up once.
    fn named_by(&mut self, item: Item<'a>) -> Option<Item<'a>> {
        let signs = self.tables.iter().map(|&table| (table.key(), table));
        let search = || item.accept(find("sign", &item.word()?, signs));
        *self.named.entry(item.place()).or_insert_with(search)
    }

    /// Follows `like`. Returns the first sign on the way that has more keys than its placement.
    fn inherit(&mut self, table: Item<'a>, keys: &mut Keys<'a>) -> Option<&'a str> {
        let mut chain = vec![table];
        let mut like = keys.own("like");
        while let Some(item) = like {
            let parent = self.named_by(item)?;
            if chain.len() > LONGEST_CHAIN || chain.iter().any(|seen| seen.key() == parent.key()) {
                let what = format!(
                    "`like` goes round in a circle, or through more than {LONGEST_CHAIN} signs"
                );
                item.problem(what, "point it at a sign that has the keys itself");
                return None;
            }
            let inherited = parent.table().filter(check_key_count)?;
            keys.inherit(&inherited);
            like = inherited.own("like");
            chain.push(parent);
        }
        let is_placement = |item: Item<'_>| PLACEMENT.iter().any(|key| same_name(item.key(), key));
        let has_more =
            |table: &&Item<'a>| table.table().is_some_and(|keys| !keys.entries().all(is_placement));
        Some(chain.iter().find(has_more).or(chain.last())?.key())
    }

    /// A sign that polls needs no block. Nor does a member of a group, which then has no use for
    /// keys about content.
    fn block(&mut self, name: &'a str, keys: &Keys<'a>, is_polled: bool) -> Option<BlockAddress> {
        if keys.own("unit").is_some() || !(is_polled || self.in_groups.contains(name)) {
            return Some(self.blocks.read("sign", name, keys));
        }
        if is_polled {
            return None;
        }
        for item in plan::CONTENT_KEYS.iter().chain(&["base"]).filter_map(|key| keys.own(key)) {
            item.key_problem(
                format!("`{name}` has no `unit`, so it shows only what its group does"),
                format!("move `{}` to the group, or give the sign a `unit`", item.key()),
            );
        }
        None
    }

    fn address(
        &mut self,
        name: &'a str,
        keys: &Keys<'a>,
        on: &'a str,
        line: &LineSettings,
    ) -> Option<u8> {
        let addresses = &line.family.addresses;
        let item = keys.own("address");
        let address = match item {
            Some(item) => item.integer(addresses.range.clone()).map(Some),
            None if addresses.optional => Some(None),
            None => {
                keys.missing("address", "1");
                None
            }
        };
        // A bad address has been reported. Any valid one lets the other keys be checked.
        let Some(address) = address else { return Some(*addresses.range.start()) };
        let neighbours = self.addresses.entry(on).or_default();
        // A sign without an address answers to all of them.
        let clashes = |other: Option<u8>| other.is_none() || address.is_none() || other == address;
        let clash = neighbours.iter().find(|(other, _)| clashes(*other));
        match (clash, item) {
            (Some((Some(taken), other)), Some(item)) => item.problem(
                format!("sign `{other}` has address {taken} on line `{on}` already"),
                "give each sign on a line an address of its own",
            ),
            (Some((_, other)), _) => keys.problem(
                format!("`{name}` and `{other}` share line `{on}`, but one has no `address`"),
                "give each its address; only a sign that is alone on its line needs none",
            ),
            (None, _) => neighbours.push((address, name)),
        }
        address
    }
}

/// Reports a table that has too many keys to be read, and returns whether it may be read.
fn check_key_count(keys: &Keys<'_>) -> bool {
    let count = keys.entries().len();
    if count > MOST_KEYS {
        keys.problem(format!("this table has {count} keys"), "remove the unknown ones");
    }
    count <= MOST_KEYS
}

fn pace(keys: &Keys<'_>, defaults: Pace, setup: &dyn Setup) -> Pace {
    let min_interval = keys.get("min-interval").and_then(duration_or_zero);
    let refresh = keys.get("refresh").and_then(Item::duration_or_off);
    let probe = keys.get("probe").and_then(Item::duration_or_off);
    if let (Some(Some(_)), false, Some(item)) = (probe, setup.can_probe(), keys.own("probe")) {
        item.key_problem("this sign has no way to answer a probe", "use `refresh` instead");
    }
    Pace {
        min_interval: min_interval.unwrap_or(defaults.min_interval),
        // Only a refresh can repair a frame that a sign has missed and cannot tell of.
        refresh: refresh.unwrap_or(
            defaults.refresh.or((!setup.confirms_content()).then_some(REFRESH_WITHOUT_REPLIES)),
        ),
        probe: probe.unwrap_or(defaults.probe).filter(|_| setup.can_probe()),
    }
}

fn read_time(keys: &Keys<'_>) -> ReadTime {
    let item = keys.get("read-time").filter(|item| !item.is_word("auto"));
    item.and_then(duration_or_zero).map_or(ReadTime::Auto, ReadTime::Fixed)
}

fn set_clock(keys: &Keys<'_>, setup: &dyn Setup) -> SetClock {
    const CHOICES: [(&str, SetClock); 2] = [("auto", SetClock::Auto), ("off", SetClock::Off)];
    let choice = keys.choice("set-clock", &CHOICES).unwrap_or_default();
    let Err(no_clock) = setup.check(&Mark::Clock) else { return choice };
    if let (SetClock::Auto, Some(item)) = (choice, keys.own("set-clock")) {
        item.key_problem(no_clock.what, "remove the key");
    }
    SetClock::Off
}

fn duration_or_zero(item: Item<'_>) -> Option<Duration> {
    if item.is_word("off") { Some(Duration::ZERO) } else { item.duration() }
}

/// The frame that restores an address names no sign, so every sign on the line would take it.
fn check_alone(sign: &SignSettings, keys: &Keys<'_>, on_line: &[(Option<u8>, &str)]) {
    let neighbour = on_line.iter().find(|(_, name)| *name != sign.name);
    if let (Some((_, neighbour)), Some(item)) = (neighbour, keys.get("set-id")) {
        item.key_problem(
            format!("`set-id` would give the ID of `{}` to `{neighbour}` as well", sign.name),
            "remove it, or give this sign a line of its own",
        );
    }
}

/// Checks that automatic brightness has a sensor to follow. `source` is the sign that `light-from`
/// names.
fn check_light(sign: &SignSettings, keys: &Keys<'_>, source: Option<&SignSettings>) {
    let fix =
        "set `light-from` to a sign that has a light sensor, and whose `light-poll` is not off";
    if let Some(item) = keys.get("light-from") {
        if let Some(source) = source.filter(|source| source.setup.light_poll().is_none()) {
            item.problem(format!("sign `{}` reads no light sensor", source.name), fix);
        }
    } else if sign.setup.light_poll().is_none()
        && sign.plan.brightnesses().any(|brightness| brightness == Brightness::Auto)
    {
        let what = format!("`{}` has no light sensor for `brightness = \"auto\"`", sign.name);
        match keys.get("brightness") {
            Some(item) => item.problem(what, fix),
            None => keys.problem(what, fix),
        }
    }
}
