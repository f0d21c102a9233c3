//! Which sign of a new map takes whose state, by reload and by restart alike.
//!
//! Registers belong to a place. A sign takes the state that the map just before had at its unit,
//! base, line and address, and only then that of its name. Each state is used once. A group
//! counts as a sign with no line.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

use tracing::info;

use super::site::{RunningGroup, Site};
use crate::line::{LeavingSign, RunningSign};
use crate::map::{Map, Owner, SignSettings};
use crate::port::Endpoint;
use crate::registers::{Block, BlockHandle, SharedBlock};
use crate::state::{Clock, MOST_REMOVED, Moment, Place, Saved, SavedSign};

/// One time on both clocks.
#[derive(Debug, Clone, Copy)]
pub struct Now {
    pub instant: Instant,
    pub moment: Moment,
}

impl Now {
    pub fn on(clock: &dyn Clock) -> Self {
        Self { instant: tokio::time::Instant::now().into_std(), moment: clock.now() }
    }
}

/// A state that a sign of the new map may take.
enum Predecessor<'a> {
    Running(&'a RunningSign),
    Group(&'a RunningGroup),
    Saved(Arc<SavedSign>),
}

impl Site {
    /// The site at a start, and how many of its signs have found a saved state.
    pub fn restored(map: Map, saved: Vec<SavedSign>, now: Now) -> (Self, usize) {
        let has_had_content = |sign: &&SavedSign| !sign.retained.is_empty();
        let places = saved.iter().filter(has_had_content).filter_map(|sign| sign.place.clone());
        let written_on: HashSet<_> = places.map(|place| (place.line, place.address)).collect();
        let saved = saved.into_iter().map(|sign| Predecessor::Saved(Arc::new(sign)));
        let (site, inherited) = succeed(map, saved.collect(), now);
        for RunningSign { settings, block, .. } in &site.signs {
            if written_on.contains(&(settings.line.name.clone(), settings.address)) {
                block.lock().set_cover(Vec::new());
            }
        }
        (site, inherited)
    }

    /// The site after a reload. This one must not be used any more.
    pub fn reloaded(&self, map: Map, now: Now) -> Self {
        let removed = self.removed.iter().cloned().map(Predecessor::Saved);
        let running = self.signs.iter().map(Predecessor::Running);
        let groups = self.groups.iter().map(Predecessor::Group);
        let (mut site, _) = succeed(map, removed.chain(running).chain(groups).collect(), now);

        let mut by_port: HashMap<&Endpoint, Vec<&RunningSign>> = HashMap::new();
        for sign in &site.signs {
            by_port.entry(&sign.settings.line.port).or_default().push(sign);
        }
        let on_port_of =
            |old: &RunningSign| by_port.get(&old.settings.line.port).into_iter().flatten();
        let mut leaving = Vec::new();
        let mut hand_over = |old: LeavingSign, has_undelivered_content: bool| {
            let mut successors =
                on_port_of(&old.sign).filter(|new| reaches(&old.sign.settings, &new.settings));
            match successors.next() {
                Some(first) => [first].into_iter().chain(successors).for_each(|new| {
                    cover(&old.sign, new, now.instant);
                }),
                None if has_undelivered_content => leaving.push(old),
                None => {}
            }
        };
        for old in self.leaving.iter().filter(|old| old.has_time_left(now.instant)) {
            let has_undelivered_content =
                old.sign.block.lock().has_undelivered_content(now.instant);
            hand_over(old.clone(), has_undelivered_content);
        }
        for old in
            self.signs.iter().filter(|old| !on_port_of(old).any(|it| it.block.is(&old.block)))
        {
            let has_undelivered_content = old.block.lock().leave(now.instant);
            let sign = RunningSign { followers: Vec::new(), ..old.clone() };
            hand_over(LeavingSign { sign, since: now.instant }, has_undelivered_content);
        }
        site.leaving = leaving;
        site
    }
}

/// Whether frames for `old` would reach the display of `new`, which is on the same port.
fn reaches(old: &SignSettings, new: &SignSettings) -> bool {
    old.setup.is_broadcast() || old.address.zip(new.address).is_none_or(|(old, new)| old == new)
}

/// Keeps the count of `old` from standing on a display that is now that of `new`.
fn cover(old: &RunningSign, new: &RunningSign, now: Instant) {
    let Some(mut pages) = old.block.lock().cover_for_next(now) else { return };
    if old.settings.line.family != new.settings.line.family {
        pages.clear();
    }
    new.block.lock().set_cover(pages);
}

/// The site of a new map, and how many of its signs took a state that held something.
fn succeed(map: Map, predecessors: Vec<Predecessor<'_>>, now: Now) -> (Site, usize) {
    let owners: Vec<Owner> = map.owners().collect();
    let choices = choose(&owners, &predecessors);
    let mut unused: Vec<_> = predecessors.into_iter().map(Some).collect();
    let mut inherited = 0;
    let mut handles = Vec::new();
    for (owner, choice) in owners.iter().zip(choices) {
        handles.push(match choice.and_then(|index| unused[index].take()) {
            Some(predecessor) => {
                inherited += usize::from(predecessor.holds_something());
                predecessor.log_change_of_block(owner);
                predecessor.into_handle(owner, now)
            }
            None => SharedBlock::new(Block::new(owner.plan().clone(), now.instant)).new_handle(),
        });
    }

    let names: HashSet<&str> = owners.iter().map(Owner::name).collect();
    let left = unused.into_iter().flatten().filter(|it| !names.contains(it.name()));
    let mut removed: Vec<_> = left.map(|predecessor| predecessor.into_removed(now)).collect();
    removed.drain(..removed.len().saturating_sub(MOST_REMOVED));
    (Site { removed, ..Site::of(map, handles, now.instant) }, inherited)
}

/// For each sign, the index of its predecessor.
fn choose(signs: &[Owner], predecessors: &[Predecessor<'_>]) -> Vec<Option<usize>> {
    let mut by_name: HashMap<&str, usize> =
        predecessors.iter().map(Predecessor::name).zip(0..).collect();
    let (new_places, old_places) = comparable_places(signs, predecessors);
    // Groups without a unit are all in the same place, so only their names tell them apart.
    let is_somewhere =
        |place: &Place| place.unit != 0 || !place.line.is_empty() || place.address.is_some();
    let places =
        old_places.iter().zip(0..).filter(|(place, _)| place.as_ref().is_some_and(is_somewhere));
    let by_place: HashMap<&Place, usize> =
        places.filter_map(|(place, index)| Some((place.as_ref()?, index))).collect();
    let at_its_place = |(sign, place): (&Owner, &Place)| {
        // Format 1 can have several files for one place. The one with the sign's name is the newest.
        let is_at_place = |&index: &usize| old_places[index].as_ref() == Some(place);
        let own = by_name.get(sign.name()).copied().filter(is_at_place);
        own.or_else(|| by_place.get(place).copied())
    };
    let mut choices: Vec<Option<usize>> = signs.iter().zip(&new_places).map(at_its_place).collect();
    for &index in choices.iter().flatten() {
        by_name.remove(predecessors[index].name());
    }
    for (sign, choice) in signs.iter().zip(&mut choices) {
        *choice = choice.or_else(|| by_name.remove(sign.name()));
    }
    choices
}

/// The places of the signs and of their predecessors. A line whose name is in only one of the two
/// maps may have been renamed, so its name is left out.
fn comparable_places(
    signs: &[Owner],
    predecessors: &[Predecessor<'_>],
) -> (Vec<Place>, Vec<Option<Place>>) {
    let mut new: Vec<Place> = signs.iter().map(Place::of).collect();
    let mut old: Vec<Option<Place>> = predecessors.iter().map(Predecessor::place).collect();
    let new_lines: HashSet<&String> = new.iter().map(|place| &place.line).collect();
    let old_lines: HashSet<&String> = old.iter().flatten().map(|place| &place.line).collect();
    let in_both: HashSet<String> =
        new_lines.intersection(&old_lines).map(|&it| it.clone()).collect();
    let places = new.iter_mut().chain(old.iter_mut().flatten());
    places.filter(|place| !in_both.contains(&place.line)).for_each(|place| place.line.clear());
    (new, old)
}

impl Predecessor<'_> {
    fn name(&self) -> &str {
        match self {
            Self::Running(sign) => &sign.settings.name,
            Self::Group(group) => &group.settings.name,
            Self::Saved(sign) => &sign.name,
        }
    }

    fn place(&self) -> Option<Place> {
        match self {
            Self::Running(sign) => Some(Place::of(&Owner::Sign(sign.settings.clone()))),
            Self::Group(group) => Some(Place::of(&Owner::Group(group.settings.clone()))),
            Self::Saved(sign) => sign.place.clone(),
        }
    }

    fn holds_something(&self) -> bool {
        matches!(self, Self::Saved(sign) if !sign.retained.is_empty())
    }

    fn log_change_of_block(&self, owner: &Owner) {
        let Place { unit, base, .. } = Place::of(owner);
        let has_moved =
            |old: &Place| old.unit != 0 && unit != 0 && (old.unit, old.base) != (unit, base);
        if let Some(old) = self.place().filter(has_moved) {
            info!(
                "{}: its registers move with its name from unit {}, base {}, to unit {unit}, base \
                 {base}",
                owner.name(),
                old.unit,
                old.base
            );
        }
    }

    /// The block that holds this state under the new map, as its line is to reach it.
    fn into_handle(self, owner: &Owner, now: Now) -> BlockHandle {
        let plan = owner.plan().clone();
        match (self, owner) {
            (
                Self::Running(RunningSign { settings: before, block, handle, .. }),
                Owner::Sign(settings),
            ) => {
                let handle = if before.line != settings.line || before.address != settings.address {
                    SharedBlock::new(block.lock().moved()).new_handle()
                } else if before.drives_like(settings) {
                    handle.clone()
                } else {
                    block.new_handle()
                };
                let mut block = handle.block().lock();
                block.set_plan(plan, now.instant);
                if before.light_from != settings.light_from {
                    block.set_light(None, Some(0));
                }
                drop(block);
                handle
            }
            (
                Self::Running(RunningSign { block, .. }) | Self::Group(RunningGroup { block, .. }),
                _,
            ) => {
                let mut block = block.lock().moved();
                block.set_plan(plan, now.instant);
                SharedBlock::new(block).new_handle()
            }
            (Self::Saved(sign), _) => {
                let downtime = sign.downtime(&now.moment);
                let SavedSign { id, retained, .. } = Arc::unwrap_or_clone(sign);
                let block = Block::restore(plan, id, retained, downtime, now.instant);
                SharedBlock::new(block).new_handle()
            }
        }
    }

    fn into_removed(self, now: Now) -> Arc<SavedSign> {
        let save = |owner: Owner, block: &SharedBlock| {
            SavedSign::of(&owner, &mut block.lock(), Saved::AtStop(now.moment), now.instant)
        };
        let sign = match self {
            Self::Running(sign) => save(Owner::Sign(sign.settings.clone()), &sign.block),
            Self::Group(group) => save(Owner::Group(group.settings.clone()), &group.block),
            Self::Saved(sign) if sign.place.is_none() => return sign,
            Self::Saved(sign) => Arc::unwrap_or_clone(sign),
        };
        Arc::new(SavedSign { place: None, ..sign })
    }
}
