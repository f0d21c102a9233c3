//! Plays one history on a real gateway.

use std::collections::BTreeSet;

use super::block_model::Absence;
use super::checks::Checks;
use super::coverage::Case;
use super::history::{Act, History, Write};
use super::layout::{Edit, Layout, Sign};
use super::site_model::SiteModel;
use super::status::TIME_TO_DELIVER;
use crate::gateway::Gateway;
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::history::MapFile;
use crate::gateway::tests::histories::judge::{LAG, Verdict};
use crate::gateway::tests::histories::machine::Machine;
use crate::gateway::tests::histories::plant::{DISPLAYS, Ending, Plant, map};
use crate::gateway::tests::histories::runtime::on_virtual_time;

/// Returns the cases that the history has reached.
pub fn play(history: &History) -> Result<BTreeSet<Case>, String> {
    on_virtual_time(async {
        let mut player = Player::new(history);
        player.start(history.layout.clone(), None)?;
        for (number, (act, pause)) in history.acts.iter().enumerate() {
            let played = async {
                player.perform(act).await?;
                player.plant.wait(*pause).await
            };
            played.await.map_err(|complaint| format!("after act {}, {complaint}", number + 1))?;
        }
        player.finish().await.map_err(|complaint| format!("at the end, {complaint}"))?;
        Ok(player.plant.model.reached)
    })
}

struct Player {
    plant: Plant<Checks>,
    machine: Machine,
    gateway: Option<Gateway>,
    state_interval: Option<Ms>,
}

impl Player {
    fn new(history: &History) -> Self {
        let checks = Checks::new(SiteModel::new(history.layout.clone(), 0));
        Self {
            plant: Plant::new(history.layout.lines, checks),
            machine: Machine::new(0),
            gateway: None,
            state_interval: history.state_interval,
        }
    }

    async fn perform(&mut self, act: &Act) -> Verdict {
        let count = self.plant.model.site.blocks.len();
        match *act {
            Act::Write { block, write } => self.plant.write(block % count, write)?,
            Act::Handshake { block, write } => {
                self.plant.write(block % count, write)?;
                self.plant.write(block % count, Write::Trigger)?;
            }
            Act::Pulse { block, input, word } => {
                self.plant.pulse(block % count, input, word).await?
            }
            Act::Hover { block, input, word, period, changes } => {
                let words = [word, self.plant.word(block % count, input)];
                for &word in words.iter().cycle().take(changes.into()) {
                    self.plant.wait(period).await?;
                    self.plant.write(block % count, Write::Input(input, word))?;
                }
            }
            Act::Scan { except, seconds } => {
                self.scan(except.map(|block| block % count), seconds.into()).await?;
            }
            Act::Display { display, condition } => self.plant.set_condition(display, condition)?,
            Act::Adapter { cable, is_plugged_in } => {
                self.plant.cables[cable].set_plugged_in(is_plugged_in);
            }
            Act::Reload(ref edits) => self.reload(self.edited(edits))?,
            Act::Restart { ending, down, reboots, ref edits } => {
                let since = self.plant.now();
                self.end(ending).await?;
                self.plant.wait(down).await?;
                if reboots {
                    self.machine.reboot(down);
                }
                let was_noted = ending == Ending::Stop;
                let absence = Absence { since, spans_a_boot: reboots, was_noted };
                self.start(self.edited(edits), Some(absence))?;
            }
        }
        Ok(())
    }

    async fn scan(&mut self, except: Option<usize>, seconds: Ms) -> Verdict {
        for _ in 0..seconds {
            for block in (0..self.plant.model.site.blocks.len()).filter(|&it| Some(it) != except) {
                self.plant.write_unchanged(block)?;
            }
            self.plant.wait(1000).await?;
        }
        Ok(())
    }

    fn edited(&self, edits: &[Edit]) -> Layout {
        let mut layout = self.plant.model.site.layout.clone();
        edits.iter().for_each(|edit| layout.edit(edit));
        layout
    }

    fn start(&mut self, layout: Layout, absence: Option<Absence>) -> Verdict {
        let options = self.machine.options(self.state_interval);
        let gateway = Gateway::start(map(&layout.to_toml()), options).unwrap();
        let was_saved = absence.is_some_and(|it| it.was_noted) && self.state_interval.is_some();
        let was_covered: [bool; DISPLAYS] =
            std::array::from_fn(|it| was_saved && self.is_covered(it));
        let (time, checks) = (self.plant.now(), &mut self.plant.model);
        checks.displays = Default::default();
        for sign in &layout.signs {
            // Without a saved state, only a group's time limits get its members blanked.
            let is_limited = layout.groups_of(sign).any(|group| group.content.has_time_limits());
            checks.displays[sign.display].is_in_use = is_limited || was_covered[sign.display];
        }
        checks.last_resend = time;
        checks.site = match absence.filter(|_| self.state_interval.is_some()) {
            Some(absence) => checks.site.followed_by(layout, Some(absence), time),
            None => SiteModel::new(layout, time),
        };
        self.plant.gateway = Some(gateway.view().clone());
        self.gateway = Some(gateway);
        self.plant.judges.iter_mut().for_each(|judge| judge.clear_by = None);
        self.plant.read_back()
    }

    fn reload(&mut self, layout: Layout) -> Verdict {
        self.plant.update_judges();
        let (time, old) = (self.plant.now(), self.plant.model.site.layout.clone());
        for sign in &old.signs {
            let Some(new) = layout.signs.iter().find(|new| new.display == sign.display) else {
                self.note(Case::CoveredMemberLeavesDisplay, self.is_covered(sign.display));
                if self.allow_last_texts(sign) {
                    self.plant.judges[sign.display].clear_by = Some(time + LAG);
                }
                self.plant.model.displays[sign.display] = Default::default();
                continue;
            };
            if layout.groups_of(new).next().is_none() {
                self.note(Case::CoveredMemberLeavesGroup, self.is_covered(sign.display));
            }
        }
        for sign in &layout.signs {
            self.plant.judges[sign.display].on_taken_over(time);
            self.plant.judges[sign.display].clear_by = None;
        }
        self.gateway.as_mut().unwrap().reload(map(&layout.to_toml())).unwrap();
        let checks = &mut self.plant.model;
        checks.site = checks.site.followed_by(layout, None, time);
        checks.last_resend = time;
        self.plant.read_back()
    }

    async fn end(&mut self, ending: Ending) -> Verdict {
        self.plant.update_judges();
        let gateway = self.gateway.take().unwrap();
        let signs = self.plant.model.site.layout.signs.clone();
        let mut to_be_cleared = Vec::new();
        for sign in &signs {
            if ending == Ending::Kill {
                self.note(Case::KillWhileTimerCounts, self.shows(sign.display, Case::TimerCounts));
                continue;
            }
            self.note(Case::StopWhileTimerCounts, self.shows(sign.display, Case::TimerCounts));
            self.note(Case::StopWhileCovered, self.is_covered(sign.display));
            if self.allow_last_texts(sign) {
                to_be_cleared.push(sign.display);
            }
        }
        self.plant.end_service();
        match ending {
            Ending::Stop => self.plant.stop(gateway, &to_be_cleared).await,
            Ending::Kill => self.plant.kill(gateway).await,
        }
    }

    /// Tells the sign's judge what the sign may be left with. Returns whether it must get that.
    fn allow_last_texts(&mut self, sign: &Sign) -> bool {
        let (time, checks) = (self.plant.now(), &self.plant.model);
        let (stopped, judge) = (checks.site.stopped(time), &mut self.plant.judges[sign.display]);
        judge.allow_as_last(checks.plain_texts(sign, &stopped.last_showings(sign)), time);
        let passing = stopped.passing_showings(sign);
        judge.allow_in_passing(checks.plain_texts(sign, &passing), time);
        checks.site.layout.has_time_limits(sign) && checks.displays[sign.display].is_in_use
    }

    fn note(&mut self, case: Case, applies: bool) {
        self.plant.model.reached.extend(applies.then_some(case));
    }

    fn is_covered(&self, display: usize) -> bool {
        self.shows(display, Case::GroupCoversMember) || self.shows(display, Case::MemberWithoutUnit)
    }

    fn shows(&self, display: usize, case: Case) -> bool {
        let cases = self.plant.model.displays[display].cases(self.plant.judges[display].shows());
        cases.is_some_and(|cases| cases.contains(&case))
    }

    /// Ends every fault, and lets the judges see each sign recover and follow its masters again.
    async fn finish(&mut self) -> Verdict {
        self.plant.end_faults().await?;
        self.scan(None, TIME_TO_DELIVER / 1000 + 1).await
    }
}
