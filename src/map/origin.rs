//! Where the content of a sign or group comes from: the keys `unit` and `registers`, and what they
//! allow of its other keys.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::addresses::first_address;
use super::polled::source_of;
use super::source::SourceSettings;
use crate::keys::{Item, Keys};
use crate::modbus_codec::{Addresses, Framing, Table};
use crate::registers::plan::{Origin, Plan};
use crate::registers::polled::{PolledBlock, STATUS_LENGTH};
use crate::registers::table::holding::{STORED, TEXT1};

/// The most polled values of all signs and groups together. `like` can multiply them.
const MOST_POLLED: usize = 100_000;

/// A `status` key, and the registers that it has written.
pub struct StatusUse<'a> {
    item: Item<'a>,
    device: String,
    addresses: Addresses,
}

/// Reads `registers`, and returns its source too.
pub fn polled_block<'a, 's>(
    item: Item<'a>,
    sources: &'s [Arc<SourceSettings>],
    statuses: &mut Vec<StatusUse<'a>>,
) -> Option<(PolledBlock, &'s SourceSettings)> {
    let keys = item.table()?;
    let source = keys.require("from", "\"NAME\"").and_then(|from| source_of(from, sources));
    let count = keys.get("count").and_then(|item| item.integer(1..=STORED as u16));
    let count = count.unwrap_or(TEXT1.range().end as u16);
    let holding = keys.require("holding", "1000");
    let first = holding.and_then(|item| first_address(item, Table::Holding, count));
    let status_item = keys.get("status");
    let status = status_item.and_then(|item| first_address(item, Table::Holding, STATUS_LENGTH));
    keys.finish();
    let (source, first) = source.zip(first)?;
    let location = source.location(Addresses { table: Table::Holding, first, count });
    let block = PolledBlock { location, status };
    if let Some((item, addresses)) = status_item.zip(block.status_addresses()) {
        if source.unit == 0 && source.port.framing != Framing::Mbap {
            let what = "on a serial line, a write to unit 0 reaches every device";
            item.key_problem(what, "give the source the device's own `unit`");
        }
        statuses.push(StatusUse { item, device: source.device(), addresses });
    }
    Some((block, source))
}

/// The plan of a sign or group that has content, with its origin settled and checked.
pub fn settle(
    name: &str,
    keys: &Keys<'_>,
    mut plan: Arc<Plan>,
    sources: &[Arc<SourceSettings>],
) -> Arc<Plan> {
    let has_unit = keys.own("unit").is_some();
    if !has_unit && keys.own("registers").is_none() && !plan.polled.is_empty() {
        Arc::make_mut(&mut plan).origin = Origin::PolledValues;
    }
    if let Some(item) = keys.own("base").filter(|_| !has_unit && plan.is_polled()) {
        item.key_problem(
            format!("`{name}` has no `unit` for this `base`"),
            "remove it, or add one",
        );
    }
    check_keys(name, keys, &plan, sources);
    plan
}

/// Reports the keys that would do nothing, or leave a value unknown for good, with this origin.
fn check_keys(name: &str, keys: &Keys<'_>, plan: &Plan, sources: &[Arc<SourceSettings>]) {
    let value_item =
        |name: &str| keys.get("values")?.table()?.entries().find(|it| it.key() == name);
    // A value at offset 0 has a mistake, which has been reported.
    let unreachable = plan.values.iter().find(|it| it.at > 0 && it.range().end > plan.policy().end);
    if let Some((value, item)) = unreachable.and_then(|it| Some((it, value_item(&it.name)?))) {
        let (what, fix) = match plan.polled_block() {
            Some(_) => (
                format!("`{}` lies beyond the registers that `{name}` reads", value.name),
                format!("raise `count` in `registers` to {} or more", value.range().end),
            ),
            None => (
                format!("no master can write `{}`, since `{name}` has no `unit`", value.name),
                "add a `unit`, or read the value from a source with `from`".to_owned(),
            ),
        };
        item.key_problem(what, fix);
    }
    if plan.origin != Origin::PolledValues {
        return;
    }
    let layout = ["number-order", "text-order", "text-format", "text-encoding", "text-end"];
    for item in layout.into_iter().filter_map(|key| keys.own(key)) {
        let fix = format!("move it under [source.{}]", plan.polled[0].location.source);
        item.key_problem(format!("`{}` has no effect on polled values here", item.key()), fix);
    }
    let has_heartbeat = |source: &Arc<SourceSettings>| {
        source.heartbeat.is_some() && plan.polled.iter().any(|it| it.location.source == source.name)
    };
    if let Some(item) = keys.get("watchdog")
        && plan.watchdog.as_ref().is_some_and(|watchdog| watchdog.heartbeat)
        && !sources.iter().any(has_heartbeat)
    {
        let what = format!("no heartbeat can feed the watchdog of `{name}`");
        item.key_problem(what, "give its source a `heartbeat`, or remove `heartbeat = true`");
    }
}

pub fn check_count<'a>(root: &Keys<'_>, plans: impl Iterator<Item = &'a Arc<Plan>>) {
    if plans.map(|plan| plan.polled.len()).sum::<usize>() > MOST_POLLED {
        root.problem(
            format!("the signs have more than {MOST_POLLED} polled values together"),
            "give the values to a group that so many signs mirror",
        );
    }
}

/// Reports each `status` that overlaps another, or anything that is read from its device.
pub fn check_statuses<'a>(
    statuses: &[StatusUse<'_>],
    sources: &[Arc<SourceSettings>],
    plans: impl Iterator<Item = &'a Arc<Plan>>,
) {
    let mut by_device: HashMap<&str, BTreeMap<u16, &StatusUse<'_>>> = HashMap::new();
    for status in statuses {
        check_against(&by_device, &status.device, status.addresses, || {
            "another `status`".to_owned()
        });
        by_device.entry(&status.device).or_default().insert(status.addresses.first, status);
    }
    for source in sources {
        if let Some(heartbeat) = source.heartbeat {
            let what = || format!("the heartbeat of `{}`", source.name);
            check_against(&by_device, &source.device(), heartbeat.addresses, what);
        }
    }
    let mut seen = HashSet::new();
    for plan in plans {
        if let Some(PolledBlock { location, .. }) = plan.polled_block() {
            check_against(&by_device, &location.device, location.addresses, || {
                "a block".to_owned()
            });
        }
        if seen.insert(plan.polled.as_ptr()) {
            for value in plan.polled.iter() {
                let (location, what) = (&value.location, || format!("`{}`", value.name));
                check_against(&by_device, &location.device, location.addresses, what);
            }
        }
    }
}

/// `statuses` are by their device and their first address. `what` names what lies at `addresses`.
fn check_against(
    statuses: &HashMap<&str, BTreeMap<u16, &StatusUse<'_>>>,
    device: &str,
    addresses: Addresses,
    what: impl Fn() -> String,
) {
    let Some(statuses) = statuses.get(device) else { return };
    let nearby = statuses.range(addresses.first.saturating_sub(STATUS_LENGTH - 1)..).next();
    if let Some((_, status)) = nearby.filter(|(_, status)| status.addresses.overlaps(addresses)) {
        status.item.problem(
            format!(
                "this status in {} would overwrite {} in {addresses}",
                status.addresses,
                what()
            ),
            format!("move it to {STATUS_LENGTH} registers that the PLC keeps free for it"),
        );
    }
}
