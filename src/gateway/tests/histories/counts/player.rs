//! Plays one history on a real gateway.

use super::history::{Act, History, How};
use super::layout::{Edit, Layout};
use super::sign_model::Absence;
use super::site_model::SiteModel;
use crate::gateway::Gateway;
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::history::MapFile;
use crate::gateway::tests::histories::judge::{LAG, Verdict};
use crate::gateway::tests::histories::machine::Machine;
use crate::gateway::tests::histories::plant::{Ending, Plant, map};
use crate::gateway::tests::histories::runtime::on_virtual_time;

pub fn play(history: &History) -> Verdict {
    on_virtual_time(async {
        let mut player = Player::new(history);
        player.start(history.layout.clone(), None)?;
        for (number, (act, pause)) in history.acts.iter().enumerate() {
            let played = async {
                player.perform(act).await?;
                player.wait(*pause).await
            };
            played.await.map_err(|complaint| format!("after act {}, {complaint}", number + 1))?;
        }
        player.finish().await.map_err(|complaint| format!("at the end, {complaint}"))
    })
}

struct Player {
    plant: Plant<SiteModel>,
    machine: Machine,
    gateway: Option<Gateway>,
    state_interval: Option<Ms>,
    /// The states that the disk may hold, oldest first, each with the time at which it began.
    on_disk: Vec<(Ms, SiteModel)>,
    /// Since when the gateway has been running with a disk that works.
    saving_since: Option<Ms>,
    disk_has_failed: bool,
    triggers: u16,
}

impl Player {
    fn new(history: &History) -> Self {
        let plant = Plant::new(history.layout.lines, SiteModel::new(history.layout.clone(), 0));
        Self {
            on_disk: Vec::new(),
            plant,
            machine: Machine::new(history.acts.len() as u64),
            gateway: None,
            state_interval: history.state_interval,
            saving_since: None,
            disk_has_failed: false,
            triggers: 0,
        }
    }

    async fn perform(&mut self, act: &Act) -> Verdict {
        let count = self.plant.model.signs.len();
        match *act {
            Act::Write { sign, value, words, how } => {
                self.write(sign % count, value, words, how).await?;
            }
            Act::WriteDefaultUnit { words } => self.plant.write_default_unit(words)?,
            Act::Scan { sign, value, seconds } => {
                for _ in 0..seconds {
                    self.plant.write_unchanged(sign % count, value)?;
                    self.wait(1000).await?;
                }
            }
            Act::Brightness { sign } => self.plant.write_brightness(sign % count)?,
            Act::Trigger { sign } => {
                self.triggers += 1;
                self.plant.write_trigger(sign % count, self.triggers)?;
            }
            Act::Display { display, condition } => self.plant.set_condition(display, condition)?,
            Act::Adapter { cable, is_plugged_in } => {
                self.plant.cables[cable].set_plugged_in(is_plugged_in);
            }
            Act::Disk { fails_in } => {
                self.machine.disk.fail_in(fails_in);
                self.disk_has_failed |= fails_in.is_some();
                self.saving_since = fails_in.is_none().then(|| self.plant.now());
            }
            Act::ClockJump { hours } => self.machine.move_clock(hours),
            Act::Reload(ref edits) => self.reload(self.edited(edits))?,
            Act::Restart { ending, down, reboots, fails_once, ref edits } => {
                let layout = self.edited(edits);
                let mut absence = self.end(ending).await?;
                self.plant.wait(down).await?;
                if reboots {
                    self.machine.reboot(down);
                    absence.spans_a_boot = true;
                }
                if fails_once {
                    drop(self.start_gateway(&layout));
                    self.plant.wait(200).await?;
                }
                self.start(layout, Some(absence))?;
            }
        }
        Ok(())
    }

    async fn write(&mut self, sign: usize, value: usize, words: [u16; 2], how: How) -> Verdict {
        if !self.plant.can_write_halves(sign, value) {
            return self.plant.write_value(sign, value, &words);
        }
        match how {
            How::Function16 => self.plant.write_value(sign, value, &words),
            How::FirstOnly => self.plant.write_first_half(sign, value, words[0]),
            How::LastOnly => self.plant.write_value(sign, value, &words[1..]),
            How::Function6 => {
                self.plant.write_first_half(sign, value, words[0])?;
                self.wait(20).await?;
                self.plant.write_value(sign, value, &words[1..])
            }
        }
    }

    /// Lets time pass, in which the present state may be saved.
    async fn wait(&mut self, time: Ms) -> Verdict {
        self.on_disk.push((self.plant.now(), self.plant.model.clone()));
        self.plant.wait(time).await?;
        self.on_disk.push((self.plant.now(), self.plant.model.clone()));
        let saved_by = self.plant.now().saturating_sub(self.state_interval.unwrap_or(0) + 10);
        if self.saving_since.is_some_and(|since| since <= saved_by) {
            let newest_saved = self.on_disk.iter().rposition(|(began, _)| *began < saved_by);
            self.on_disk.drain(..newest_saved.unwrap_or(0));
        }
        Ok(())
    }

    fn edited(&self, edits: &[Edit]) -> Layout {
        let mut layout = self.plant.model.layout.clone();
        edits.iter().for_each(|&edit| layout.edit(edit));
        layout
    }

    fn start_gateway(&self, layout: &Layout) -> Gateway {
        Gateway::start(map(&layout.to_toml()), self.machine.options(self.state_interval)).unwrap()
    }

    fn start(&mut self, layout: Layout, absence: Option<Absence>) -> Verdict {
        let (gateway, time) = (self.start_gateway(&layout), self.plant.now());
        let saved: Vec<SiteModel> = self.on_disk.iter().map(|(_, site)| site.clone()).collect();
        self.plant.model = match absence.filter(|_| self.state_interval.is_some()) {
            Some(absence) => SiteModel::restarted(&saved, &layout, absence, time),
            None => SiteModel::new(layout, time),
        };
        self.plant.gateway = Some(gateway.view().clone());
        self.gateway = Some(gateway);
        self.saving_since = self.machine.disk.is_sound().then_some(time);
        self.plant.judges.iter_mut().for_each(|judge| judge.clear_by = None);
        self.plant.read_back()?;
        self.on_disk.push((time, self.plant.model.clone()));
        Ok(())
    }

    fn reload(&mut self, layout: Layout) -> Verdict {
        let (time, old) = (self.plant.now(), self.plant.model.clone());
        self.plant
            .allow_last_texts(|old| layout.signs.iter().all(|new| new.display != old.display));
        self.gateway.as_mut().unwrap().reload(map(&layout.to_toml())).unwrap();
        self.plant.model = old.reloaded(layout, time);
        self.plant.read_back()?;

        let new = &self.plant.model;
        for (display, judge) in self.plant.judges.iter_mut().enumerate() {
            let on =
                |site: &SiteModel| site.layout.signs.iter().position(|it| it.display == display);
            if on(new).is_some() {
                judge.on_taken_over(time);
            }
            let has_content = |site: &SiteModel, index: usize| {
                site.signs[index].possible.iter().map(|it| it.has_started()).collect::<Vec<_>>()
            };
            let had_content = |index: &usize| !has_content(&old, *index).contains(&false);
            judge.clear_by = match (on(&old).filter(had_content), on(new)) {
                (_, Some(index)) if has_content(new, index).contains(&true) => None,
                (Some(_), Some(_)) => Some(time + LAG),
                (Some(index), None) if old.layout.signs[index].has_time_limits() => {
                    Some(time + LAG)
                }
                _ => judge.clear_by.filter(|_| on(&old).is_none() && on(new).is_none()),
            };
        }
        Ok(())
    }

    async fn end(&mut self, ending: Ending) -> Result<Absence, String> {
        let (gateway, since) = (self.gateway.take().unwrap(), self.plant.now());
        let was_noted = ending == Ending::Stop && self.machine.disk.is_sound();
        self.plant.allow_last_texts(|_| ending == Ending::Stop);
        self.plant.end_service();
        if was_noted {
            self.on_disk.clear();
        }
        self.on_disk.push((since, self.plant.model.clone()));
        let limited = self.plant.model.layout.signs.iter().filter(|sign| sign.has_time_limits());
        let to_be_cleared: Vec<usize> = limited.map(|sign| sign.display).collect();
        match ending {
            Ending::Stop => self.plant.stop(gateway, &to_be_cleared).await?,
            Ending::Kill => self.plant.kill(gateway).await?,
        }
        Ok(Absence { since, spans_a_boot: false, was_noted, disk_failed: self.disk_has_failed })
    }

    /// Ends every fault, and lets the judges see each sign recover and follow its masters again.
    async fn finish(&mut self) -> Verdict {
        self.plant.end_faults().await?;
        for _ in 0..=LAG / 1000 {
            for sign in 0..self.plant.model.signs.len() {
                self.plant.write_unchanged(sign, 0)?;
                self.plant.write_unchanged(sign, 1)?;
            }
            self.plant.wait(1000).await?;
        }
        Ok(())
    }
}
