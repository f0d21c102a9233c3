//! What `check` has to say of a map that loads, but is likely to surprise its user.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::content::Mark;
use crate::content::template::{Template, looks_like_markup};
use crate::map::{Map, Owner, SetClock};
use crate::registers::plan::{Origin, Plan};
use crate::registers::table::holding::TEXTS;

/// One note of each kind, since thousands of signs may inherit the same keys.
pub fn all(map: &Map) -> Vec<String> {
    let owners: Vec<Owner> = map.owners().collect();
    let matching = |holds: fn(&Plan) -> bool| owners.iter().filter(move |it| holds(it.plan()));
    let notes = [
        about(
            matching(can_show_a_false_zero),
            "once one value is written, the others show as 0 until they are written too; set \
             `unwritten = \"dashes\"`, or \"zero\" if the master never writes a 0",
        ),
        about(
            matching(can_show_a_false_downtime),
            "`idle` and `held` go on counting when the PLC's cable is pulled; set a `watchdog`, or \
             `stale-after`",
        ),
        about(
            matching(shows_none_of_its_polled_values),
            "it has polled values, but no `show`; put their names in one, as in `show = \"{good}\"`",
        ),
        about(
            matching(goes_stale_between_polls),
            "a `stale-after` is shorter than three polls and the timeout, so one lost frame may \
             bring dashes",
        ),
        about(
            matching(has_a_watchdog_that_polls_do_not_feed),
            "it has a `unit`, so only a master's writes feed its watchdog; remove `unit` if no \
             master writes to it",
        ),
        about(
            matching(shows_a_text_that_is_not_read),
            "a text has a placeholder for a buffer that nothing fills; raise `count` in `registers`, \
             or use a polled value with `type = \"text\"`",
        ),
        watchdog_between_polls(map, &owners),
        reference_as_address(&owners),
        unread_source(map, &owners),
        label_with_markup(&owners),
        about(
            with_unset_clocks(map, &owners).into_iter(),
            "a text has {clock} or {date}, but only a command sets the sign's clock; set \
             `set-clock = \"auto\"`",
        ),
    ];
    notes.into_iter().flatten().collect()
}

/// The note, after the first of those that it applies to.
fn about<'a>(mut owners: impl Iterator<Item = &'a Owner>, note: &str) -> Option<String> {
    let first = owners.next()?;
    let others = match owners.count() {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    Some(format!("{} {}{others}: {note}", first.kind(), first.name()))
}

fn can_show_a_false_zero(plan: &Plan) -> bool {
    plan.unwritten.is_none()
        && plan.values.iter().any(|value| value.at != plan.values[0].at)
        && plan.values.iter().any(|value| plan.policy().stale_after_of(value).is_none())
}

fn can_show_a_false_downtime(plan: &Plan) -> bool {
    let mut inputs = plan.formulas.written_inputs_of_timers();
    plan.watchdog.is_none() && inputs.any(|value| plan.policy().stale_after_of(value).is_none())
}

fn shows_none_of_its_polled_values(plan: &Plan) -> bool {
    plan.origin == Origin::PolledValues
        && plan.show == Template::buffer(0)
        && plan.rules.is_empty()
        && plan.alarms.is_empty()
        && plan.extras.is_empty()
}

fn goes_stale_between_polls(plan: &Plan) -> bool {
    let of_values = plan.polled.iter().map(|it| (plan.stale_after_of(it), &it.location));
    let of_block = plan.polled_block().map(|block| (plan.stale_after, &block.location));
    of_values
        .chain(of_block)
        .any(|(time, location)| time.is_some_and(|it| it < location.stale_after))
}

fn has_a_watchdog_that_polls_do_not_feed(plan: &Plan) -> bool {
    plan.origin == Origin::Masters
        && plan.watchdog.is_some()
        && plan.values.is_empty()
        && plan.is_polled()
}

fn shows_a_text_that_is_not_read(plan: &Plan) -> bool {
    let mut unread = (0..TEXTS.len()).filter(|&index| TEXTS[index].offset >= plan.policy().end);
    plan.show != Template::buffer(0)
        && unread.any(|index| plan.templates().any(|text| text.has_buffer(index)))
}

fn watchdog_between_polls(map: &Map, owners: &[Owner]) -> Option<String> {
    let every: HashMap<_, _> = map.sources.iter().map(|it| (&it.name, it.every)).collect();
    let expires = |owner: &&Owner| {
        let plan = owner.plan();
        let shortest = plan.source_names().map(|name| every[name]).min();
        let times = plan.watchdog.as_ref().zip(shortest).filter(|_| plan.origin != Origin::Masters);
        times.is_some_and(|(watchdog, every)| watchdog.after < every * 2)
    };
    let note = "its watchdog may expire between two polls; raise `after` to several times `every`";
    about(owners.iter().filter(expires), note)
}

/// Some devices do have such addresses, so it is no mistake for certain.
fn reference_as_address(owners: &[Owner]) -> Option<String> {
    owners.iter().find_map(|owner| {
        let (plan, block) = (owner.plan(), owner.plan().polled_block());
        let status = block.and_then(|it| Some(("status", "written to", it.status_addresses()?)));
        let registers = block.map(|it| ("registers", "read from", it.location.addresses));
        let values = plan.polled.iter().map(|it| (&*it.name, "read from", it.location.addresses));
        let note = status.into_iter().chain(registers).chain(values).find_map(|(name, how, at)| {
            let (first, meant) = (at.first, at.meant_if_a_reference()?);
            Some(format!("`{name}` is {how} address {first}; if that is a reference number, write {meant}"))
        })?;
        about([owner].into_iter(), &note)
    })
}

fn unread_source(map: &Map, owners: &[Owner]) -> Option<String> {
    let read: HashSet<_> = owners.iter().flat_map(|owner| owner.plan().source_names()).collect();
    let name = &map.sources.iter().find(|source| !read.contains(&source.name))?.name;
    Some(format!("source {name}: it is not polled, since no value has `from = {name:?}`"))
}

fn label_with_markup(owners: &[Owner]) -> Option<String> {
    let mut seen = HashSet::new();
    let mut unseen = owners.iter().filter(|it| seen.insert(Arc::as_ptr(&it.plan().formulas)));
    unseen.find_map(|owner| {
        let (name, label) = owner.plan().labels().find_map(|(name, labels)| {
            Some((name, labels.texts().find(|label| looks_like_markup(label))?))
        })?;
        let note = format!(
            "the label {label:?} of `{name}` shows as it is typed, since a label is plain text; to \
             change the style or the text with a value, use `rules`, as in \
             rules = [{{ when = \"{name} == 1\", colour = \"red\" }}]"
        );
        about([owner].into_iter(), &note)
    })
}

/// The signs that show their own time, in their own texts or in a group's, and never get it set.
fn with_unset_clocks<'a>(map: &Map, owners: &'a [Owner]) -> Vec<&'a Owner> {
    let groups = map.groups.iter().filter(|group| shows_time(&group.plan));
    let members: HashSet<&str> = groups.flat_map(|group| group.member_names()).collect();
    let mut by_plan = HashMap::new();
    let is_unset = |owner: &&Owner| {
        owner.as_sign().is_some_and(|sign| {
            sign.set_clock == SetClock::Off
                && sign.setup.check(&Mark::Clock).is_ok()
                && (members.contains(sign.name.as_str())
                    || *by_plan
                        .entry(Arc::as_ptr(&sign.plan))
                        .or_insert_with(|| shows_time(&sign.plan)))
        })
    };
    owners.iter().filter(is_unset).collect()
}

fn shows_time(plan: &Plan) -> bool {
    let has_time = |text: &Template| text.marks().any(|it| matches!(it, Mark::Clock | Mark::Date));
    plan.templates().any(has_time)
}
