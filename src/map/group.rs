//! The `[group.NAME]` tables: a block of registers whose content several signs show.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::blocks::Blocks;
use super::names::find;
use super::origin;
use super::plan::{self, Caches};
use super::sign::SignSettings;
use super::texts::{Displays, Styles};
use crate::content::Brightness;
use crate::content::names::same_name;
use crate::keys::{Item, Keys};
use crate::registers::BlockAddress;
use crate::registers::plan::Plan;

pub const MOST_GROUPS: usize = 256;
const MOST_GROUPS_OF_A_SIGN: usize = 8;

#[derive(Debug)]
pub struct GroupSettings {
    pub name: String,
    /// `None` for a group that polls, and has no unit.
    pub block: Option<BlockAddress>,
    pub plan: Arc<Plan>,
    /// At least one.
    pub members: Vec<Arc<SignSettings>>,
}

impl GroupSettings {
    pub fn member_names(&self) -> Vec<&str> {
        self.members.iter().map(|sign| sign.name.as_str()).collect()
    }
}

/// A group of which only the members have been read. A sign needs no unit if it is among them.
pub struct GroupTable<'a> {
    name: &'a str,
    keys: Keys<'a>,
    /// As their own tables spell them.
    pub members: Vec<&'a str>,
}

pub fn read_members<'a>(groups: &[Item<'a>], signs: &[Item<'a>]) -> Vec<GroupTable<'a>> {
    let mut memberships: HashMap<&str, usize> = signs.iter().map(|sign| (sign.key(), 0)).collect();
    let mut read = |table: Item<'a>| {
        let (name, keys) = (table.key(), table.table()?);
        if signs.iter().any(|sign| same_name(sign.key(), name)) {
            table.key_problem(
                format!("a sign is called `{name}` too"),
                "give the group another name",
            );
        }
        let item = keys.require("signs", "[\"NAME\", \"OTHER\"]");
        let list = item.and_then(Item::list);
        if let (Some(item), Some([])) = (item, list.as_deref()) {
            item.problem("this group has no sign", "list the names of its signs");
        }
        let mut members = Vec::new();
        for item in list.unwrap_or_default() {
            members.extend(member(item, signs, &members, &mut memberships));
        }
        Some(GroupTable { name, keys, members })
    };
    groups.iter().filter_map(|&table| read(table)).collect()
}

/// The name of the sign in `item`. `memberships` counts the groups of each sign.
fn member<'a>(
    item: Item<'a>,
    signs: &[Item<'a>],
    earlier: &[&str],
    memberships: &mut HashMap<&'a str, usize>,
) -> Option<&'a str> {
    let typed = item.word()?;
    let name = match memberships.get_key_value(typed.as_str()) {
        Some((&exact, _)) => exact,
        None => item.accept(find("sign", &typed, signs.iter().map(|it| (it.key(), it.key()))))?,
    };
    if earlier.contains(&name) {
        item.problem(format!("`{name}` is in this list twice"), "keep one of them");
        return None;
    }
    let count = memberships.entry(name).or_default();
    *count += 1;
    if *count > MOST_GROUPS_OF_A_SIGN {
        let what = format!("`{name}` is in too many groups");
        item.problem(what, format!("the most is {MOST_GROUPS_OF_A_SIGN}"));
        return None;
    }
    Some(name)
}

pub fn read_all<'a>(
    tables: Vec<GroupTable<'a>>,
    signs: &[Arc<SignSettings>],
    blocks: &mut Blocks,
    caches: &mut Caches<'a>,
) -> Vec<Arc<GroupSettings>> {
    let by_name: HashMap<&str, &Arc<SignSettings>> =
        signs.iter().map(|sign| (sign.name.as_str(), sign)).collect();
    let read = |GroupTable { name, mut keys, members }: GroupTable<'a>| {
        // A sign that is missing here has a mistake of its own.
        let members: Vec<Arc<SignSettings>> =
            members.iter().filter_map(|name| by_name.get(name)).map(|&it| it.clone()).collect();
        keys.set_cache(Rc::default());
        let has_block = keys.own("unit").is_some() || !caches.is_polled(&keys);
        let block = has_block.then(|| blocks.read("group", name, &keys));
        let setups: Vec<_> = members.iter().map(|it| (it.name.as_str(), &*it.setup)).collect();
        let plan = plan::read(&keys, styles(&members), Displays::Members(&setups), &[], caches);
        let plan =
            origin::settle(name, &keys, Arc::new(Plan { protocol: 0, ..plan }), &caches.sources);
        check_light(&keys, &plan, &members);
        keys.report_unknown(misplaced);
        Arc::new(GroupSettings { name: name.to_owned(), block, plan, members })
    };
    tables.into_iter().map(read).collect()
}

/// A family's own styles can be used only if every member is of that family.
fn styles(members: &[Arc<SignSettings>]) -> Styles {
    match members.first().map(|first| first.line.family) {
        Some(family) if members.iter().all(|it| it.line.family == family) => Styles::of(family),
        _ => Styles::COMMON,
    }
}

fn check_light(keys: &Keys<'_>, plan: &Plan, members: &[Arc<SignSettings>]) {
    let lacks_light =
        |sign: &&Arc<SignSettings>| sign.light_from.is_none() && sign.setup.light_poll().is_none();
    if plan.brightnesses().any(|brightness| brightness == Brightness::Auto)
        && let Some(sign) = members.iter().find(lacks_light)
    {
        let what = format!("`{}` has no light sensor for `brightness = \"auto\"`", sign.name);
        keys.problem(what, "set that sign's `light-from` to a sign that has one");
    }
}

fn misplaced(key: &str) -> Option<String> {
    const OF_A_DISPLAY: [&str; 10] = [
        "line",
        "address",
        "min-interval",
        "refresh",
        "probe",
        "read-time",
        "set-clock",
        "light-from",
        "brightness-min",
        "brightness-max",
    ];
    let is_of_a_display = OF_A_DISPLAY.iter().any(|known| same_name(key, known));
    is_of_a_display.then(|| "a group has no display: it belongs under each [sign]".to_owned())
}
