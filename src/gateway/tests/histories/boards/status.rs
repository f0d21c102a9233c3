//! Holds the status bits and the trigger's echo of each sign and group against the displays.

use std::collections::BTreeSet;

use super::checks::Checks;
use super::coverage::Case;
use super::formulas::EVALUATION_DELAY;
use super::layout::{Owner, Sign};
use super::maybe::Maybe;
use super::text::Text;
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::cable::has_replies;
use crate::gateway::tests::histories::judge::{Judge, LAG, Verdict};
use crate::gateway::tests::histories::plant::{CONFIRMED, now};
use crate::registers::Registers;

const ONLINE: u16 = 1;
const DELIVERED: u16 = 2;
const COVERED: u16 = 256;
/// An am03127 has its first text early, but is delivered only after the frames that clear leftovers.
pub const TIME_TO_DELIVER: Ms = 2 * LAG;

/// One reading of a block's input registers.
struct Status<'a> {
    /// The block's place in the model.
    index: usize,
    /// The signs that it tells of.
    signs: &'a [Sign],
    bits: u16,
    echo: u16,
    time: Ms,
}

impl Checks {
    pub fn judge_block(
        &mut self,
        index: usize,
        registers: &Registers,
        judges: &mut [Judge<Text>],
        time: Ms,
    ) -> Verdict {
        let block = self.site.blocks[index].block;
        let signs: Vec<Sign> = self.site.layout.signs_of(block.owner).copied().collect();
        let inputs = registers.read_input(block.unit, 0, 2, now()).unwrap();
        let status = Status { index, signs: &signs, bits: inputs[0], echo: inputs[1], time };
        self.judge_confirmed(&status, judges)
            .and_then(|()| self.judge_delivered(&status, judges))
            .and_then(|()| self.judge_echo(&status, judges))
            .map_err(|complaint| format!("unit {}, {complaint}", block.unit))
    }

    /// How new the displays must be by the echo of a trigger that is written now. It does not wait
    /// for the formulas of another block.
    pub fn moment_of_trigger(&self, index: usize, now: Ms) -> Ms {
        let (layout, block) = (&self.site.layout, self.site.blocks[index].block);
        let members = layout.signs_of(block.owner).filter(|it| layout.groups_of(it).count() > 0);
        let changes =
            members.map(|it| self.displays[it.display].last_change_apart_from(block.unit));
        let recent = changes.filter(|change| now < change + EVALUATION_DELAY);
        recent.min().map_or(now, |change| change.saturating_sub(1))
    }

    fn judge_confirmed(&mut self, status: &Status, judges: &[Judge<Text>]) -> Verdict {
        if status.bits & CONFIRMED == 0 {
            return Ok(());
        }
        match self.site.blocks[status.index].block.owner {
            Owner::Group(_) => self.reached.insert(Case::GroupConfirmed),
            Owner::Sign(_) => {
                status.bits & COVERED != 0 && self.reached.insert(Case::MemberConfirmed)
            }
        };
        for sign in status.signs {
            if !has_replies(self.family(sign)) {
                return Err(format!("display {} has no replies, but is confirmed", sign.display));
            }
            if self.has_heard_of_change(status, sign) {
                judges[sign.display].check_confirmed(status.time)?;
            }
        }
        Ok(())
    }

    /// A block knows of a write to itself in the first read, and so does a member of one to the
    /// group that it shows. A group hears of a member's change when the line has run, within the
    /// same millisecond. A member hears of another group's once that has evaluated its formulas.
    fn has_heard_of_change(&self, status: &Status, sign: &Sign) -> bool {
        let (block, display) = (self.site.blocks[status.index].block, &self.displays[sign.display]);
        let groups = self.site.layout.groups_of(sign).count();
        let has_hidden_group = groups > usize::from(status.bits & COVERED != 0);
        let delay = match block.owner {
            Owner::Group(_) if groups == 1 => 1,
            _ if has_hidden_group => EVALUATION_DELAY,
            _ => 0,
        };
        status.time >= display.last_change_apart_from(block.unit) + delay
    }

    /// Once its signs' lines are sound and their content rests, a block says that they have it.
    fn judge_delivered(&mut self, status: &Status, judges: &[Judge<Text>]) -> Verdict {
        let model = &self.site.blocks[status.index];
        let families: BTreeSet<_> = status.signs.iter().map(|sign| self.family(sign)).collect();
        let confirmed = if families.iter().all(|it| has_replies(it)) { CONFIRMED } else { 0 };
        let expected = ONLINE | DELIVERED | confirmed;
        let last = self.last_delivered.entry(model.block.unit).or_default();
        if status.bits & expected == expected {
            *last = status.time;
            self.reached.extend((families.len() > 1).then_some(Case::GroupOfTwoMakesDelivered));
        }
        let mut due_from = self.last_resend.max(*last);
        for sign in status.signs {
            let display = &self.displays[sign.display];
            let rests = display.texts.len() == 1 && model.has_content == Maybe::Yes;
            let rests_from = if rests { display.last_change() } else { status.time };
            due_from = due_from.max(rests_from).max(judges[sign.display].undisturbed_from());
        }
        if status.time > due_from + TIME_TO_DELIVER {
            return Err(format!(
                "the status stays {:#b}, without all of {expected:#b}",
                status.bits
            ));
        }
        Ok(())
    }

    fn judge_echo(&mut self, status: &Status, judges: &mut [Judge<Text>]) -> Verdict {
        let model = &mut self.site.blocks[status.index];
        let Some((trigger, moment)) = model.trigger else { return Ok(()) };
        if status.echo != trigger {
            let undisturbed = status.signs.iter().map(|it| judges[it.display].undisturbed_from());
            let is_late =
                status.time > undisturbed.fold(self.last_resend, Ms::max) + TIME_TO_DELIVER;
            return if is_late { Err(format!("trigger {trigger} is not echoed")) } else { Ok(()) };
        }
        model.trigger = None;
        self.reached.extend(match model.block.owner {
            Owner::Group(_) => Some(Case::GroupEchoes),
            Owner::Sign(_) => (status.bits & COVERED != 0).then_some(Case::CoveredMemberEchoes),
        });
        for sign in status.signs {
            if !self.may_be_dark_unnoticed(status, sign, &judges[sign.display]) {
                judges[sign.display].check_echo(moment, status.time)?;
            }
        }
        Ok(())
    }

    /// A group's trigger sends nothing to a member that shows other content, so it cannot find out
    /// that this member has just lost its power, or is a big5 between two showings of its text.
    fn may_be_dark_unnoticed(&self, status: &Status, sign: &Sign, judge: &Judge<Text>) -> bool {
        let block = self.site.blocks[status.index].block;
        let mut texts = self.displays[sign.display].texts.iter();
        matches!(block.owner, Owner::Group(_))
            && texts.any(|(text, _)| !text.is_from(block.letter()))
            && *judge.shows() == Text::Dark
            && (judge.is_troubled(status.time) || self.family(sign) == "big5")
            && status.bits & ONLINE != 0
    }
}
