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
            let until = match step {
                Step::Send { frame, wait } if frame.is_empty() => {
                    self.pacer.end_of(wait, Instant::now().into_std())
                }
                Step::Send { frame, wait } => {
                    self.drain().await?;
                    trace(&self.settings.name, Direction::Sent, &frame);
                    self.port.send(&frame).await?;
                    self.pacer.send(frame.len(), wait, Instant::now().into_std())
                }
                Step::Done(outcome) => return self.drain().await.map(|()| outcome),
            };
            let until = Instant::from_std(until);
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

    /// Waits until the wire is free. What comes before a frame is sent cannot be its reply.
    async fn drain(&mut self) -> io::Result<()> {
        while self.read(Instant::from_std(self.pacer.free_at())).await?.is_some() {}
        Ok(())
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
