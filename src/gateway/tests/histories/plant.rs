//! Everything round the gateway: the cables, the model, and the judges that watch as time passes.

use std::pin::pin;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until};

use super::cable::Cable;
use super::judge::{Allowed, Judge, Verdict};
use super::layout::{ADDRESSES, CABLES, Layout, Ms, REGISTERS, Sign};
use super::sign_model::SignModel;
use super::site_model::SiteModel;
use crate::gateway::View;

const CONFIRMED: u16 = 8;
/// The judges look at least this often, whether or not anything happens.
const LOOK: Ms = 1000;

pub struct Plant {
    start: Instant,
    pub cables: [Cable; CABLES],
    pub judges: Vec<Judge>,
    pub model: SiteModel,
    /// `None` while the gateway does not serve Modbus.
    pub gateway: Option<View>,
    /// When the model next changes by itself.
    next_change: Option<Ms>,
}

impl Plant {
    pub fn new(layout: &Layout) -> Self {
        Self {
            // Time 0 stands for "never" in the model, so nothing may happen then.
            start: Instant::now() - Duration::from_millis(1),
            cables: std::array::from_fn(|cable| Cable::new(cable, layout.lines[cable].family)),
            judges: (0..CABLES * ADDRESSES).map(|_| Judge::new()).collect(),
            model: SiteModel::new(layout.clone(), 0),
            gateway: None,
            next_change: None,
        }
    }

    pub fn now(&self) -> Ms {
        self.start.elapsed().as_millis() as Ms
    }

    pub async fn wait(&mut self, time: Ms) -> Verdict {
        self.during(sleep(Duration::from_millis(time))).await
    }

    /// Carries bytes and judges the displays until `work` is done.
    pub async fn during<T>(&mut self, work: impl Future<Output = T>) -> Result<T, String> {
        let mut work = pin!(work);
        loop {
            let look = self.gateway.as_ref().map(|_| self.now() + LOOK);
            let times =
                self.judges.iter().map(|judge| judge.clear_by).chain([self.next_change, look]);
            let times = times.flatten().map(|time| self.start + Duration::from_millis(time));
            let wires = self.cables.iter().filter_map(Cable::deadline).map(Instant::from_std);
            let next = times.chain(wires).min();
            let [first, second] = &mut self.cables;
            tokio::select! {
                biased;
                Some(frame) = first.adapter.frames.recv() => first.carry(frame, now()),
                Some(frame) = second.adapter.frames.recv() => second.carry(frame, now()),
                () = sleep_until(next.unwrap_or(self.start)), if next.is_some() => {}
                result = &mut work => return self.judge().map(|()| result),
            }
            self.judge()?;
        }
    }

    /// Tells the judges what the model allows now.
    pub fn update_judges(&mut self) {
        let (now, layout) = (self.now(), &self.model.layout);
        let mut allowed = vec![Allowed::default(); self.judges.len()];
        self.next_change = None;
        let running =
            layout.signs.iter().zip(&mut self.model.signs).filter(|_| self.gateway.is_some());
        for (sign, entry) in running {
            entry.change(|model| model.advance(now));
            let allowed = &mut allowed[sign.display];
            allowed.has_content = true;
            for model in &entry.possible {
                allowed.has_content &= model.has_content(sign, layout.after, now);
                for text in model.texts(sign, layout.after, now) {
                    if !allowed.texts.contains(&text) {
                        allowed.texts.push(text);
                    }
                }
                let change = model.next_change(sign, layout.after, now);
                self.next_change = self.next_change.into_iter().chain(change).min();
            }
        }
        self.judges.iter_mut().zip(allowed).for_each(|(judge, it)| judge.allow(it, now));
    }

    /// Tells the judge of each sign that `leaves` its display what the sign may be left with.
    pub fn allow_last_texts(&mut self, leaves: impl Fn(&Sign) -> bool) {
        let (now, layout) = (self.now(), &self.model.layout);
        for (sign, entry) in layout.signs.iter().zip(&self.model.signs) {
            if !leaves(sign) {
                continue;
            }
            let last = |model: &SignModel| model.last_texts(sign, layout.after, now);
            let texts = entry.possible.iter().flat_map(last).filter(|_| !sign.watchdog);
            self.judges[sign.display].allow_as_last(texts.collect(), now);
        }
    }

    /// Looks at a cable's displays.
    pub fn see(&mut self, cable: usize) -> Verdict {
        let now = self.now();
        for index in 0..ADDRESSES {
            let (cable, display) = (&self.cables[cable], cable * ADDRESSES + index);
            let text = cable.read(index).map_err(|text| format!("it shows {text:?}"));
            let verdict = text.and_then(|text| self.judges[display].see(text, now));
            verdict.map_err(|complaint| self.about(display, &complaint))?;
        }
        Ok(())
    }

    pub fn note_trouble(&mut self, cable: usize) {
        let now = self.now();
        self.judges[cable * ADDRESSES..][..ADDRESSES]
            .iter_mut()
            .for_each(|it| it.note_trouble(now));
    }

    /// Reads every sign's values back, as a master would, and keeps the models that agree.
    pub fn read_back(&mut self) -> Verdict {
        let registers = &self.gateway.as_ref().unwrap().registers;
        for (sign, entry) in self.model.layout.signs.iter().zip(&mut self.model.signs) {
            let words = registers.read_holding(sign.unit, 20, REGISTERS as u16, now()).unwrap();
            let expected: Vec<_> = entry.possible.iter().map(|model| model.words()).collect();
            entry.possible.retain(|model| model.words()[..] == words);
            if entry.possible.is_empty() {
                return Err(format!(
                    "unit {} holds {words:?}, and may hold {expected:?}",
                    sign.unit
                ));
            }
        }
        self.update_judges();
        Ok(())
    }

    fn judge(&mut self) -> Verdict {
        let time = self.now();
        if self.next_change.is_some_and(|change| change <= time) {
            self.update_judges();
        }
        for cable in 0..CABLES {
            if !self.cables[cable].is_sound() {
                self.note_trouble(cable);
            }
            if self.cables[cable].advance(now()) {
                self.see(cable)?;
            }
        }
        for display in 0..self.judges.len() {
            self.judges[display].check_age(time).map_err(|it| self.about(display, &it))?;
        }
        for index in 0..self.model.signs.len() {
            let display = self.model.layout.signs[index].display;
            self.judge_status(index).map_err(|complaint| self.about(display, &complaint))?;
        }
        Ok(())
    }

    fn judge_status(&mut self, index: usize) -> Verdict {
        let Some(gateway) = &self.gateway else { return Ok(()) };
        let (time, sign) = (self.now(), &self.model.layout.signs[index]);
        let family = self.model.layout.lines[sign.cable()].family;
        let (judge, entry) = (&mut self.judges[sign.display], &mut self.model.signs[index]);
        let inputs = gateway.registers.read_input(sign.unit, 0, 2, now()).unwrap();
        if inputs[0] & CONFIRMED != 0 {
            judge.check_confirmed(family == "big5", time)?;
        }
        let triggers = entry.possible.iter().filter_map(|model| model.trigger);
        let echoed = triggers.filter(|&(trigger, _)| trigger == inputs[1]);
        if let Some(moment) = echoed.map(|(_, moment)| moment).min() {
            entry.change(|model| model.trigger = None);
            // For the other two, the echo says only that the last byte has left the port.
            if !["m500n", "gbox"].contains(&family) {
                judge.check_echo(moment, time)?;
            }
        }
        Ok(())
    }

    fn about(&self, display: usize, complaint: &str) -> String {
        let (cable, address) = (display / ADDRESSES, display % ADDRESSES + 1);
        let time = self.now();
        format!("at {time} ms, display {display} (cable {cable}, address {address}): {complaint}")
    }
}

pub fn now() -> std::time::Instant {
    Instant::now().into_std()
}
