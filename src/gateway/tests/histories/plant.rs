//! Everything round the gateway: the cables, the model, and the judges that watch as time passes.

use std::pin::pin;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until};

use super::Ms;
use super::cable::{ADDRESSES, CABLES, Cable, Line};
use super::judge::{Allowed, Judge, LAG, RECOVERY, Reading, Verdict};
use crate::gateway::{Gateway, View};
use crate::map::Map;
use crate::registers::Registers;
use crate::simulation::Condition;

pub const DISPLAYS: usize = CABLES * ADDRESSES;
/// A bit of the status register.
pub const CONFIRMED: u16 = 8;
/// A killed gateway cannot tell the next one which replies are still owed.
const LATEST_REPLY: Ms = 3200;
/// The judges look at least this often, whether or not anything happens.
const LOOK: Ms = 1000;

/// What a running gateway should do, worked out without its code.
pub trait Model {
    type Text: Reading;

    /// Catches up with the time, and returns what each display may show.
    fn allowed(&mut self, now: Ms) -> [Allowed<Self::Text>; DISPLAYS];

    /// When that may next change by itself.
    fn next_change(&self, now: Ms) -> Option<Ms>;

    /// Holds the input registers against the displays.
    fn judge_status(
        &mut self,
        registers: &Registers,
        judges: &mut [Judge<Self::Text>],
        time: Ms,
    ) -> Verdict;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Stop,
    Kill,
}

pub struct Plant<M: Model> {
    start: Instant,
    pub cables: [Cable; CABLES],
    pub judges: [Judge<M::Text>; DISPLAYS],
    pub model: M,
    /// `None` while the gateway does not serve Modbus.
    pub gateway: Option<View>,
    /// When the model next changes by itself.
    next_change: Option<Ms>,
}

impl<M: Model> Plant<M> {
    pub fn new(lines: [Line; CABLES], model: M) -> Self {
        Self {
            // Time 0 stands for "never" in the model, so nothing may happen then.
            start: Instant::now() - Duration::from_millis(1),
            cables: std::array::from_fn(|cable| Cable::new(cable, lines[cable].family)),
            judges: std::array::from_fn(|display| {
                Judge::new(display, lines[display / ADDRESSES].family)
            }),
            model,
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
        let now = self.now();
        let (allowed, next_change) = match self.gateway {
            Some(_) => (self.model.allowed(now), self.model.next_change(now)),
            None => Default::default(),
        };
        self.next_change = next_change;
        self.judges.iter_mut().zip(allowed).for_each(|(judge, it)| judge.allow(it, now));
    }

    /// Function 6 for one register, and function 16 for more.
    pub fn request(&self, unit: u8, address: usize, words: &[u16]) -> Verdict {
        let count = words.len() as u8;
        let mut pdu = match count {
            1 => vec![6, 0, address as u8],
            _ => vec![16, 0, address as u8, 0, count, 2 * count],
        };
        pdu.extend(words.iter().flat_map(|word| word.to_be_bytes()));
        self.gateway.as_ref().unwrap().monitor.request_locally("a master", unit, &pdu)
    }

    pub fn set_condition(&mut self, display: usize, mut condition: Condition) -> Verdict {
        let cable = display / ADDRESSES;
        // Plugged in between another's selection and its write, an MCA2X16 takes that write.
        if (self.cables[cable].family, condition) == ("mca2x16", Condition::Unplugged) {
            condition = Condition::PoweredOff;
        }
        self.cables[cable].set_condition(display % ADDRESSES, condition, now());
        if condition != Condition::Healthy {
            self.note_trouble(cable);
        }
        self.see(cable).map_err(|it| self.dated(&it))
    }

    /// Ends every fault of the lines, and waits until each sign must have recovered.
    pub async fn end_faults(&mut self) -> Verdict {
        for cable in &mut self.cables {
            cable.set_plugged_in(true);
        }
        for display in 0..DISPLAYS {
            self.set_condition(display, Condition::Healthy)?;
        }
        let time = self.now();
        let is_troubled = self.judges.iter().any(|judge| judge.is_troubled(time));
        self.wait(LAG + 10 + if is_troubled { RECOVERY } else { 0 }).await
    }

    /// From now on the displays may get only their last texts.
    pub fn end_service(&mut self) {
        self.gateway = None;
        self.update_judges();
        self.judges.iter_mut().for_each(|judge| judge.clear_by = None);
    }

    /// After it, the displays in `to_be_cleared` must have their last texts.
    pub async fn stop(&mut self, gateway: Gateway, to_be_cleared: &[usize]) -> Verdict {
        self.during(gateway.stop()).await?;
        for &display in to_be_cleared {
            self.judges[display].clear_by = Some(self.now() + 150);
        }
        Ok(())
    }

    pub async fn kill(&mut self, gateway: Gateway) -> Verdict {
        drop(gateway);
        let time = self.now();
        self.judges.iter_mut().for_each(|judge| judge.held_up_until = time + LATEST_REPLY);
        if self.judges.iter().any(|judge| judge.is_troubled(time)) {
            self.wait(LATEST_REPLY).await?;
        }
        Ok(())
    }

    /// Looks at a cable's displays.
    fn see(&mut self, cable: usize) -> Verdict {
        let now = self.now();
        for index in 0..ADDRESSES {
            self.judges[cable * ADDRESSES + index].see(&self.cables[cable].face(index), now)?;
        }
        Ok(())
    }

    fn note_trouble(&mut self, cable: usize) {
        let now = self.now();
        self.judges[cable * ADDRESSES..][..ADDRESSES]
            .iter_mut()
            .for_each(|it| it.note_trouble(now));
    }

    pub fn judge(&mut self) -> Verdict {
        self.judge_displays_and_status().map_err(|complaint| self.dated(&complaint))
    }

    fn judge_displays_and_status(&mut self) -> Verdict {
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
        for judge in &mut self.judges {
            judge.check_age(time)?;
        }
        match &self.gateway {
            Some(gateway) => self.model.judge_status(&gateway.registers, &mut self.judges, time),
            None => Ok(()),
        }
    }

    fn dated(&self, complaint: &str) -> String {
        format!("at {} ms, {complaint}", self.now())
    }
}

pub fn map(text: &str) -> Map {
    Map::from_bytes("map", text.as_bytes()).unwrap_or_else(|error| panic!("{error}"))
}

pub fn now() -> std::time::Instant {
    Instant::now().into_std()
}
