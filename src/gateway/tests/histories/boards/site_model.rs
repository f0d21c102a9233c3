//! Which sign or group has which registers, over reloads and restarts, and what each sign may show.

use super::block_model::{Absence, BlockModel};
use super::covering;
use super::layout::{Block, Layout, Owner, Sign};
use super::showing::Showing;
use crate::gateway::tests::histories::Ms;

#[derive(Debug, Clone)]
pub struct SiteModel {
    pub layout: Layout,
    /// In the order of the layout's blocks.
    pub blocks: Vec<BlockModel>,
    without_unit: Vec<BlockModel>,
    /// Blocks that have left the map, each with the time when it left.
    removed: Vec<(BlockModel, Ms)>,
}

impl SiteModel {
    /// A gateway that starts with nothing retained.
    pub fn new(layout: Layout, now: Ms) -> Self {
        let empty = Self {
            layout: layout.clone(),
            blocks: Vec::new(),
            without_unit: Vec::new(),
            removed: Vec::new(),
        };
        empty.followed_by(layout, None, now)
    }

    /// The site after a reload, or after a restart if there is an `absence`.
    pub fn followed_by(&self, layout: Layout, absence: Option<Absence>, now: Ms) -> Self {
        let previous = || self.blocks.iter().chain(&self.without_unit);
        let new = [layout.blocks(), layout.blocks_without_unit()].concat();
        let is_taken = |old: &BlockModel| new.iter().any(|block| block.has_same_place(&old.block));
        let model_for = |&block: &Block| {
            let by_place = previous().find(|old| old.block.has_same_place(&block));
            let by_name = previous().find(|old| old.block.owner == block.owner && !is_taken(old));
            let returning = self.removed.iter().find(|(old, _)| old.block.owner == block.owner);
            match (by_place.or(by_name), absence, returning) {
                (Some(old), None, _) => old.reloaded(block, now),
                (Some(old), Some(absence), _) => old.resumed(block, absence, now),
                (None, _, Some(&(ref old, since))) => old.resumed(
                    block,
                    Absence { since, spans_a_boot: false, was_noted: false },
                    now,
                ),
                (None, _, None) => BlockModel::new(block, now),
            }
        };
        let blocks = layout.blocks().iter().map(model_for).collect();
        let without_unit = layout.blocks_without_unit().iter().map(model_for).collect();

        let left_at = absence.map_or(now, |absence| absence.since);
        let mut removed = self.removed.clone();
        removed.extend(previous().filter(|it| !is_taken(it)).map(|it| (it.clone(), left_at)));
        removed.retain(|(old, _)| new.iter().all(|block| block.owner != old.block.owner));
        Self { layout, blocks, without_unit, removed }
    }

    pub fn observe(&mut self, now: Ms) {
        self.blocks.iter_mut().chain(&mut self.without_unit).for_each(|block| block.observe(now));
    }

    /// The site as a sign sees it that leaves its display, or when the gateway stops.
    pub fn stopped(&self, now: Ms) -> Self {
        let blocks = self.blocks.iter().map(|block| block.stopped(now)).collect();
        Self { blocks, ..self.clone() }
    }

    pub fn showings(&self, sign: &Sign) -> Vec<Showing> {
        self.under_groups(sign, |block| block.showings.clone())
    }

    /// One block's content stays as it is while its formulas wait, even if another's moves on.
    pub fn passing_showings(&self, sign: &Sign) -> Vec<Showing> {
        self.under_groups(sign, |block| {
            let earlier = block.just_ended.iter().map(|(showing, _)| showing);
            earlier.chain(&block.showings).cloned().collect()
        })
    }

    /// What a sign of a [`stopped`](Self::stopped) site may be left with.
    pub fn last_showings(&self, sign: &Sign) -> Vec<Showing> {
        match self.block(Owner::Sign(sign.name)) {
            Some(own) if own.block.content.watchdog => own.showings.clone(),
            _ => self.showings(sign),
        }
    }

    fn under_groups(&self, sign: &Sign, of_block: fn(&BlockModel) -> Vec<Showing>) -> Vec<Showing> {
        let own = self.block(Owner::Sign(sign.name)).map(of_block);
        let groups = self.layout.groups_of(sign).filter_map(|it| self.block(Owner::Group(it.name)));
        covering::on_sign(own.as_deref(), &groups.map(of_block).collect::<Vec<_>>())
    }

    fn block(&self, owner: Owner) -> Option<&BlockModel> {
        self.blocks.iter().find(|model| model.block.owner == owner)
    }
}
