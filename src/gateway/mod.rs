//! Wires the parts together: start, reload, retention and shutdown.

mod lines;
mod pollers;
mod site;
mod succession;
mod task;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;
use tracing::{info, warn};

use crate::line::LeavingSign;
use crate::map::Map;
use crate::modbus::{BindError, Modbus};
use crate::registers::Registers;
use crate::state::{self, Clock, Disk, StateWriter, SystemClock};
use lines::{Lines, NoSimulation};
use pollers::Pollers;
pub use site::{Site, SiteLine, View};
pub use succession::Now;
use task::Task;

pub struct Options {
    /// Puts simulated signs on every line.
    pub simulate: bool,
    pub retention: Option<Retention>,
    pub clock: Arc<dyn Clock>,
}

/// Where the registers are saved, and how often at most.
pub struct Retention {
    pub disk: Arc<dyn Disk>,
    pub interval: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self { simulate: false, retention: None, clock: Arc::new(SystemClock::new()) }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error(transparent)]
    Modbus(#[from] BindError),
    #[error("cannot make a port for the simulated signs of line `{0}`: {1}")]
    Simulation(String, std::io::Error),
}

impl From<NoSimulation> for StartError {
    fn from((line, error): NoSimulation) -> Self {
        Self::Simulation(line, error)
    }
}

/// A running gateway. Dropping it ends all of its tasks at once, as a kill would.
pub struct Gateway {
    view: View,
    clock: Arc<dyn Clock>,
    lines: Lines,
    pollers: Pollers,
    modbus: Task,
    writer: Option<(StateWriter, Task)>,
}

impl Gateway {
    /// Nothing reaches a sign or the disk until the caller next waits, so one that drops the
    /// gateway before then, because the rest of its start has failed, leaves no trace.
    pub fn start(map: Map, options: Options) -> Result<Self, StartError> {
        let Options { simulate, retention, clock } = options;
        let now = Now::on(&*clock);
        let (mut site, writer) = match retention {
            None => (Site::restored(map, Vec::new(), now).0, None),
            Some(Retention { disk, interval }) => {
                let loaded = state::load(disk, &now.moment);
                let writer = StateWriter::new(&loaded, interval, clock.clone());
                let (site, restored) = Site::restored(map, loaded.signs, now);
                let count = site.owners().count();
                info!("registers of {restored} of {count} signs restored from {}", loaded.disk);
                (site, Some(writer))
            }
        };
        let registers = Registers::default();
        registers.replace(site.blocks());
        let modbus = Modbus::bind(&site.map.modbus, registers.clone())?;
        let mut lines = Lines::default();
        lines.apply(&mut site, simulate, now.instant)?;
        let mut pollers = Pollers::default();
        pollers.apply(&mut site, now.instant);
        let writer = writer.map(|(writer, work)| {
            writer.set_signs(site.signs_to_save());
            (writer, Task::spawn(work))
        });
        let view = View::new(site, registers, &modbus, simulate);
        let modbus = Task::spawn(async { match modbus.serve().await {} });
        Ok(Self { view, clock, lines, pollers, modbus, writer })
    }

    pub fn view(&self) -> &View {
        &self.view
    }

    /// Puts another map in force, between two requests. Connections, registers and unchanged signs
    /// stay as they are.
    pub fn reload(&mut self, map: Map) -> Result<(), StartError> {
        let first = &self.view.started_with;
        for change in first.0.changes_for_a_restart(&map.modbus) {
            warn!("a change of {change} needs a restart");
        }
        if first.1 != map.web.as_ref().map(|web| web.listen) {
            warn!("a change of `listen` in [web] needs a restart");
        }
        let now = Now::on(&*self.clock);
        let mut site = self.view.site().reloaded(map, now);
        self.view.registers.replace(site.blocks());
        self.view.monitor.reconfigure(&site.map.modbus);
        let result = self.lines.apply(&mut site, self.view.is_simulated, now.instant);
        self.pollers.apply(&mut site, now.instant);
        if let Some((writer, _)) = &self.writer {
            writer.set_signs(site.signs_to_save());
        }
        self.view.set_site(site);
        Ok(result?)
    }

    /// Whether Modbus is being served and every line's own loop answers. It may take as long as a
    /// port takes to open, and for ever if a line is stuck.
    pub async fn is_running(&self) -> bool {
        self.lines.answer().await && self.view.monitor.alive()
    }

    /// Saves the registers, and leaves no count on a sign that has a watchdog, `stale-after` or a
    /// source.
    pub async fn stop(self) {
        self.modbus.abort();
        let pollers_ended = self.pollers.stop(Instant::now().into_std());
        // Connections have tasks of their own, and must not be told that a write was taken.
        self.view.registers.replace([]);
        // The registers are recorded before the stop runs any watchdog out.
        let saving = self.writer.map(|(writer, task)| {
            writer.stop();
            task
        });
        let (site, since) = (self.view.site(), Instant::now().into_std());
        let owed = site.signs.iter().filter(|sign| sign.block.lock().stop());
        let mut leaving: Vec<_> =
            owed.map(|sign| LeavingSign { sign: sign.clone(), since }).collect();
        if site.owners().any(|(owner, _)| owner.plan().has_time_limits()) {
            info!("stopping: every watchdog is now run out, so that no sign keeps a count");
        }
        leaving.extend(site.leaving.iter().filter(|it| it.has_time_left(since)).cloned());
        tokio::join!(self.lines.close(&leaving, since), pollers_ended);
        if let Some(saving) = saving {
            saving.ended().await;
        }
        info!("stopped");
    }
}
