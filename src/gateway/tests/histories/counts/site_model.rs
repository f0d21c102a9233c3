//! Which sign has which registers, over reloads and restarts. It uses none of the gateway's code.

use super::layout::{Layout, Sign};
use super::sign_model::{Absence, SignModel};
use crate::gateway::tests::histories::Ms;

#[derive(Debug, Clone)]
pub struct SiteModel {
    pub layout: Layout,
    /// In the order of the layout's signs.
    pub signs: Vec<Entry>,
    /// Signs that have left the map, each with its last settings and the time when it left.
    removed: Vec<(Sign, Entry, Ms)>,
}

#[derive(Debug, Clone)]
pub struct Entry {
    /// There are several after a kill, which may have lost the last changes.
    pub possible: Vec<SignModel>,
    /// Whether units 0 and 255 reach it.
    pub is_default: bool,
}

impl Entry {
    fn new(now: Ms) -> Self {
        Self { possible: vec![SignModel::new(now)], is_default: false }
    }

    pub fn change(&mut self, change: impl FnMut(&mut SignModel)) {
        self.possible.iter_mut().for_each(change);
    }

    fn include(&mut self, other: &Self) {
        for model in &other.possible {
            if !self.possible.contains(model) {
                self.possible.push(*model);
            }
        }
    }
}

impl SiteModel {
    /// A gateway that starts with nothing retained.
    pub fn new(layout: Layout, now: Ms) -> Self {
        let signs = layout.signs.iter().map(|_| Entry::new(now)).collect();
        Self { layout, signs, removed: Vec::new() }.with_lowest_as_default()
    }

    pub fn reloaded(&self, layout: Layout, now: Ms) -> Self {
        self.followed_by(layout, None, now)
    }

    /// A gateway that starts from any one of the states in `saved`, for each of its signs.
    pub fn restarted(saved: &[Self], layout: &Layout, absence: Absence, now: Ms) -> Self {
        let restart = |site: &Self| site.followed_by(layout.clone(), Some(absence), now);
        let sites: Vec<Self> = saved.iter().map(restart).collect();
        let mut merged = sites[0].clone();
        for site in &sites[1..] {
            merged.signs.iter_mut().zip(&site.signs).for_each(|(all, one)| all.include(one));
            for (sign, entry, since) in &site.removed {
                match merged.removed.iter_mut().find(|it| (&it.0, &it.2) == (sign, since)) {
                    Some((_, known, _)) => known.include(entry),
                    None => merged.removed.push((*sign, entry.clone(), *since)),
                }
            }
        }
        // A sign that one of those states never had may come back empty.
        for (sign, entry, _) in &mut merged.removed {
            if sites.iter().any(|site| site.removed.iter().all(|it| it.0.name != sign.name)) {
                entry.include(&Entry::new(now));
            }
        }
        merged.with_lowest_as_default()
    }

    fn with_lowest_as_default(mut self) -> Self {
        let lowest = self.layout.signs.iter().map(|sign| sign.unit).min();
        for (sign, entry) in self.layout.signs.iter().zip(&mut self.signs) {
            entry.is_default = Some(sign.unit) == lowest;
        }
        self.removed.iter_mut().for_each(|(_, entry, _)| entry.is_default = false);
        self
    }

    fn followed_by(&self, layout: Layout, absence: Option<Absence>, now: Ms) -> Self {
        let (old, after) = (&self.layout, layout.after);
        let is_at_place =
            |before: &Sign, sign: &Sign| old.place(before, &layout) == layout.place(sign, old);
        let is_taken = |before: &Sign| layout.signs.iter().any(|sign| is_at_place(before, sign));
        let inherit = |before: &Sign, sign: &Sign, entry: &Entry, absence: Option<Absence>| {
            let mut entry = entry.clone();
            if let Some(absence) = absence {
                let whole = entry.possible.iter().filter_map(|model| model.without_half(absence));
                entry.include(&Entry { possible: whole.collect(), ..entry });
            }
            entry.change(|model| {
                absence.inspect(|&absence| model.resume(before, sign, after, absence, now));
                model.remap(before, sign, now);
            });
            entry
        };
        let previous = || old.signs.iter().zip(&self.signs);
        let entry_for = |sign: &Sign| {
            let by_place = previous().find(|(before, _)| is_at_place(before, sign));
            let by_name =
                previous().find(|(before, _)| before.name == sign.name && !is_taken(before));
            if let Some((before, entry)) = by_place.or(by_name) {
                return inherit(before, sign, entry, absence);
            }
            let returning = self.removed.iter().filter(|(before, ..)| before.name == sign.name);
            let mut returning = returning.map(|&(before, ref entry, since)| {
                let absence =
                    Absence { since, spans_a_boot: false, was_noted: false, disk_failed: true };
                inherit(&before, sign, entry, Some(absence))
            });
            let mut entry = returning.next().unwrap_or(Entry::new(now));
            returning.for_each(|other| entry.include(&other));
            entry
        };
        let signs = layout.signs.iter().map(entry_for).collect();

        let left_at = absence.map_or(now, |absence| absence.since);
        let leaving = previous().filter(|(before, _)| !is_taken(before));
        let mut removed = self.removed.clone();
        removed.extend(leaving.map(|(before, entry)| (*before, entry.clone(), left_at)));
        removed.retain(|(before, ..)| layout.signs.iter().all(|sign| sign.name != before.name));
        Self { layout, signs, removed }
    }
}
