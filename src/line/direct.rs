//! A line with no scheduler: one job at a time, for maintenance while the gateway is stopped.

use std::io;
use std::sync::Arc;

use tokio::time::{Instant, timeout_at};

use super::pacing::Pacer;
use super::traffic::{Direction, trace};
use crate::map::LineSettings;
use crate::port::{self, OpenError, Port};
use crate::protocols::{Driver, Event, Outcome, Step};

pub struct DirectLine {
    settings: Arc<LineSettings>,
    port: Port,
    pacer: Pacer,
}

impl DirectLine {
    pub async fn open(settings: Arc<LineSettings>) -> Result<Self, OpenError> {
        let port = port::open(&settings.port, &settings.serial).await?;
        Ok(Self { pacer: Pacer::new(settings.clone(), Instant::now().into_std()), settings, port })
    }

    /// Plays a job from its first step to its end, and until its last byte has left.
    pub async fn play(
        &mut self,
        driver: &mut dyn Driver,
        mut step: Step,
        events: &mut Vec<Event>,
    ) -> io::Result<Outcome> {
        const MOST_EVENTS: usize = 10_000;
        loop {
            // What comes before a frame is sent cannot be its reply.
            while self.read(Instant::from_std(self.pacer.free_at())).await?.is_some() {}
            let (frame, wait) = match step {
                Step::Done(outcome) => return Ok(outcome),
                Step::Send { frame, wait } => (frame, wait),
            };
            let until =
                Instant::from_std(self.pacer.send(frame.len(), wait, Instant::now().into_std()));
            if !frame.is_empty() {
                trace(&self.settings.name, Direction::Sent, &frame);
                self.port.send(&frame).await?;
            }
            step = loop {
                let Some(bytes) = self.read(until).await?.filter(|_| events.len() < MOST_EVENTS)
                else {
                    break driver.expire(events);
                };
                if let Some(step) = driver.hear(&bytes, events) {
                    self.pacer.pause(std::time::Duration::ZERO, Instant::now().into_std());
                    break step;
                }
            };
        }
    }

    async fn read(&mut self, until: Instant) -> io::Result<Option<Vec<u8>>> {
        let mut buffer = [0; 512];
        if Instant::now() >= until {
            return Ok(None);
        }
        let Ok(length) = timeout_at(until, self.port.read(&mut buffer)).await else {
            return Ok(None);
        };
        let bytes = buffer[..length?].to_vec();
        trace(&self.settings.name, Direction::Received, &bytes);
        Ok(Some(bytes))
    }
}
