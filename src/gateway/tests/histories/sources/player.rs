//! Plays one history on a real gateway.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::sleep;

use super::bus::{Bus, Fault, Framing};
use super::device::{DEVICES, NO_VALUE, Request, STATUS, port_of};
use super::history::{Act, History};
use super::layout::{Edit, Layout, SIGN_DISPLAYS, Sign};
use super::model::{SOURCE_RECOVERY, SiteModel};
use crate::gateway::Gateway;
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::history::MapFile;
use crate::gateway::tests::histories::judge::{LAG, Verdict};
use crate::gateway::tests::histories::machine::Machine;
use crate::gateway::tests::histories::plant::{Ending, Plant, map};
use crate::gateway::tests::histories::runtime::on_virtual_time;
use crate::simulation::Condition;

/// Three families lack this command, and so show with error 6 that it was tried.
const SET_CLOCK: u16 = 3;

pub fn play(history: &History) -> Verdict {
    on_virtual_time(async {
        let mut player = Player::new(history);
        player.start(history.layout);
        for (number, (act, pause)) in history.acts.iter().enumerate() {
            let played = async {
                player.perform(act).await?;
                player.plant.update_judges();
                player.wait(*pause).await
            };
            played.await.map_err(|complaint| format!("after act {}, {complaint}", number + 1))?;
        }
        player.finish().await.map_err(|complaint| format!("at the end, {complaint}"))
    })
}

struct Player {
    plant: Plant<SiteModel>,
    buses: [Bus; 2],
    machine: Machine,
    gateway: Option<Gateway>,
    state_interval: Option<Ms>,
    /// When the devices next scan, and how often they do.
    scan: Option<(Ms, Ms)>,
    /// For each device, what happens to its next replies.
    faults: [VecDeque<Option<Fault>>; DEVICES],
    /// For each device, the requests that are left before its handshake.
    handshakes: [Option<u8>; DEVICES],
    last_word: u16,
}

impl Player {
    fn new(history: &History) -> Self {
        let mut player = Self {
            plant: Plant::new(history.layout.lines, SiteModel::new(history.layout)),
            buses: [Framing::Tcp, history.layout.framing].map(Bus::new),
            machine: Machine::new(0),
            gateway: None,
            state_interval: history.state_interval,
            scan: None,
            faults: Default::default(),
            handshakes: Default::default(),
            last_word: 0,
        };
        for device in 0..DEVICES {
            player.scan(device, 0);
            player.handshake(device, 0);
        }
        player
    }

    async fn perform(&mut self, act: &Act) -> Verdict {
        let (now, model) = (self.plant.now(), &mut self.plant.model);
        match *act {
            Act::Scan { period } => self.scan = Some((now + period, period)),
            Act::Handshake { device, after } => self.handshakes[device] = Some(after),
            Act::Command { device } => {
                model.devices[device].memory.command ^= SET_CLOCK;
                model.devices[device].commanded_at = now;
            }
            Act::NoValues { device } => {
                model.devices[device].record(now);
                model.devices[device].memory.numbers.fill(NO_VALUE);
            }
            Act::Write => self.write_counts()?,
            Act::Faults { device, ref faults } => self.faults[device] = faults.clone().into(),
            Act::Dead { device, is_dead } => model.set_dead(device, is_dead, now),
            Act::Program { device, is_running } => self.set_running(device, is_running),
            Act::Cut { port, time } => {
                self.set_cut_off(port, true);
                self.wait(time).await?;
                self.set_cut_off(port, false);
            }
            Act::Display { sign, condition } => {
                self.plant.set_condition(SIGN_DISPLAYS[sign], condition)?;
            }
            Act::Reload(ref edits) => self.reload(self.edited(edits)),
            Act::Restart { ending, down, ref edits } => {
                self.end(ending).await?;
                self.plant.wait(down).await?;
                self.start(self.edited(edits));
            }
        }
        Ok(())
    }

    fn scan(&mut self, device: usize, now: Ms) {
        let device = &mut self.plant.model.devices[device];
        device.record(now);
        for word in device.memory.numbers.iter_mut().chain([&mut device.memory.count]) {
            self.last_word += 1;
            if *word != NO_VALUE || self.last_word.is_multiple_of(3) {
                *word = self.last_word;
            }
        }
    }

    fn handshake(&mut self, device: usize, now: Ms) {
        let device = &mut self.plant.model.devices[device];
        device.record(now);
        self.last_word += 2;
        (device.memory.count, device.memory.text) = (self.last_word - 1, self.last_word);
    }

    fn write_counts(&mut self) -> Verdict {
        for (index, _) in self.plant.model.layout.signs().filter(|it| it.1 == Sign::Written) {
            self.last_word += 1;
            self.plant.request(index as u8 + 1, 20, &[self.last_word])?;
            let now = self.plant.now();
            self.plant.model.signs[index].written.push((self.last_word, now));
        }
        Ok(())
    }

    fn set_running(&mut self, device: usize, is_running: bool) {
        let (now, model) = (self.plant.now(), &mut self.plant.model);
        if !is_running {
            model.devices[device].stopped_at.get_or_insert(now);
        } else if model.devices[device].stopped_at.take().is_some() {
            model.excuse(device, now);
        }
    }

    fn set_cut_off(&mut self, port: usize, is_cut_off: bool) {
        let (now, model) = (self.plant.now(), &mut self.plant.model);
        self.buses[port].end.set_plugged_in(!is_cut_off);
        model.disturb(port, now);
        for device in (0..DEVICES).filter(|&it| port_of(it) == port) {
            model.devices[device].record(now);
            model.devices[device].is_cut_off = is_cut_off;
        }
        self.plant.update_judges();
    }

    /// Lets time pass, in which the devices scan and answer.
    async fn wait(&mut self, time: Ms) -> Verdict {
        let end = self.plant.now() + time;
        loop {
            let times = self.buses.iter().map(Bus::deadline).chain([self.scan.map(|it| it.0)]);
            let time = times.flatten().fold(end, Ms::min).saturating_sub(self.plant.now());
            let [tcp, serial] = &mut self.buses;
            let next_request = async {
                tokio::select! {
                    biased;
                    Some(frame) = tcp.end.frames.recv() => Some((0, frame)),
                    Some(frame) = serial.end.frames.recv() => Some((1, frame)),
                    () = sleep(Duration::from_millis(time)) => None,
                }
            };
            let (request, now) = (self.plant.during(next_request).await?, self.plant.now());
            if let Some((port, frame)) = request {
                self.serve(port, &frame).map_err(|it| format!("at {now} ms, {it}"))?;
                continue;
            }
            if now >= end {
                return Ok(());
            }
            self.buses.iter_mut().for_each(|bus| bus.deliver(now));
            if let Some((_, period)) = self.scan.filter(|&(due, _)| due <= now) {
                self.scan = Some((now + period, period));
                let runs = self.plant.model.devices.each_ref().map(|it| it.stopped_at.is_none());
                (0..DEVICES).filter(|&it| runs[it]).for_each(|it| self.scan(it, now));
                self.plant.update_judges();
            }
        }
    }

    fn serve(&mut self, port: usize, frame: &[u8]) -> Verdict {
        let bad_request = || format!("port {port} has the request {frame:02X?}");
        let heard = self.buses[port].parse(frame).ok_or_else(bad_request)?;
        let request = Request::parse(&heard.pdu).ok_or_else(bad_request)?;
        let (device, now) = (heard.device, self.plant.now());
        let sources = self.plant.model.layout.polled().filter(|it| it.device == device);
        let timeout = sources.map(|it| it.timeout).min().ok_or_else(bad_request)?;
        self.buses[port].on_request(&heard, timeout, now)?;
        if let Request::Write { first, bytes } = request {
            self.plant.check_write(device, first, bytes.len() / 2)?;
        }
        if !self.plant.model.devices[device].is_reachable() {
            return Ok(());
        }
        if self.handshakes[device].take_if(|left| *left == 0).is_some() {
            self.handshake(device, now);
            self.plant.update_judges();
        }
        self.handshakes[device] = self.handshakes[device].map(|left| left - 1);
        let pdu = self.plant.model.devices[device].answer(request, now);
        // Only the true reply that follows it gives a copy away.
        let follows_a_copy = self.buses[port].has_a_copy_on_its_way();
        let fault = self.faults[device].pop_front().flatten();
        let fault = fault.filter(|it| !follows_a_copy || matches!(it, Fault::Doubled(_)));
        let arrival = self.buses[port].reply(&heard, pdu, fault, timeout, now);
        if let Some(fault) = fault {
            self.plant.model.on_fault(device, fault, arrival);
            self.plant.update_judges();
        }
        match request {
            Request::Write { first, .. } if first == STATUS.start => {
                self.plant.check_status(device)
            }
            _ => Ok(()),
        }
    }

    fn edited(&self, edits: &[Edit]) -> Layout {
        let mut layout = self.plant.model.layout;
        edits.iter().for_each(|&edit| layout.edit(edit));
        layout
    }

    fn start(&mut self, layout: Layout) {
        let now = self.plant.now();
        self.buses.iter_mut().for_each(|bus| bus.catch_up(now));
        let options = self.machine.options(self.state_interval);
        let gateway = Gateway::start(map(&layout.to_toml()), options).unwrap();
        self.plant.model.on_start(layout, now);
        self.plant.gateway = Some(gateway.view().clone());
        self.gateway = Some(gateway);
        self.plant.judges.iter_mut().for_each(|judge| judge.clear_by = None);
        self.plant.update_judges();
    }

    fn reload(&mut self, layout: Layout) {
        let now = self.plant.now();
        self.gateway.as_mut().unwrap().reload(map(&layout.to_toml())).unwrap();
        for (index, _) in self.plant.model.layout.signs().filter(|it| layout.signs[it.0].is_none())
        {
            self.plant.judges[SIGN_DISPLAYS[index]].clear_by = Some(now + LAG);
        }
        self.plant.model.on_reload(layout, now);
    }

    async fn end(&mut self, ending: Ending) -> Verdict {
        let (gateway, signs) = (self.gateway.take().unwrap(), self.plant.model.layout.signs());
        let displays: Vec<usize> = signs.map(|(index, _)| SIGN_DISPLAYS[index]).collect();
        self.plant.end_service();
        match ending {
            Ending::Stop => self.plant.stop(gateway, &displays).await,
            Ending::Kill => {
                self.buses.iter_mut().for_each(Bus::forget_replies);
                self.plant.kill(gateway).await
            }
        }
    }

    /// Ends every fault, changes every number once more, and waits for the signs to follow.
    async fn finish(&mut self) -> Verdict {
        (self.scan, self.faults, self.handshakes) = Default::default();
        let now = self.plant.now();
        for device in 0..DEVICES {
            self.plant.model.set_dead(device, false, now);
            self.set_running(device, true);
            self.scan(device, now);
        }
        self.plant.update_judges();
        for display in SIGN_DISPLAYS {
            self.plant.set_condition(display, Condition::Healthy)?;
        }
        let lines = self.plant.judges.iter().map(|judge| judge.undisturbed_from());
        let sources = self.plant.model.recovered_at().max(now + SOURCE_RECOVERY);
        self.wait(lines.fold(sources, Ms::max) - now + LAG).await?;
        self.plant.check_all_is_newest()
    }
}
