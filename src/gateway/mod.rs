//! Wires the parts together: start, reload, retention and shutdown.

mod retention;
mod site;
mod state_file;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tokio::task::{JoinHandle, JoinSet};
use tokio::time::{Instant, sleep};
use tracing::{info, warn};

use crate::line::Line;
use crate::map::{LineSettings, Map};
use crate::modbus::{BindError, Modbus};
use crate::registers::Registers;
use crate::simulation::{self, SharedSimulation};
use retention::{Keeper, Store};
pub use site::{Site, SiteLine, View};

/// How long a stopping gateway waits for the signs to take their watchdog texts.
const LAST_WORDS: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Puts simulated signs on every line.
    pub simulate: bool,
    pub state_dir: Option<PathBuf>,
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error(transparent)]
    Modbus(#[from] BindError),
    #[error("cannot start a thread: {0}")]
    Thread(std::io::Error),
    #[error("cannot make a port for the simulated signs of line `{0}`: {1}")]
    Simulation(String, std::io::Error),
}

pub struct Gateway {
    view: View,
    lines: Vec<Running>,
    modbus: JoinHandle<std::convert::Infallible>,
    keeper: Option<Keeper>,
}

struct Running {
    line: Line,
    task: JoinHandle<()>,
    simulation: Option<SharedSimulation>,
}

impl Gateway {
    pub async fn start(map: Map, options: Options) -> Result<Self, StartError> {
        let registers = Registers::default();
        let modbus = Modbus::bind(&map.modbus, registers.clone())?;
        let site = Site::new(map, None, Instant::now().into_std());
        // Before Modbus is served, so that no write of a PLC is overwritten by an older one.
        let store = options.state_dir.map(|folder| Store::open(folder, &site.signs));
        let view = View::new(site.clone(), registers, &modbus, options.simulate);
        let mut lines = Vec::new();
        apply(&view, &mut lines, site).await?;
        let keeper = store.map(|store| Keeper::start(store, view.clone()));
        let keeper = keeper.transpose().map_err(StartError::Thread)?;
        Ok(Self { view, lines, modbus: tokio::spawn(modbus.serve()), keeper })
    }

    pub fn view(&self) -> &View {
        &self.view
    }

    /// Puts another map in force. Connections, registers and unchanged signs stay as they are.
    pub async fn reload(&mut self, map: Map) -> Result<(), StartError> {
        let first = &self.view.started_with;
        if first.0.needs_restart(&map.modbus) {
            warn!("a change of a Modbus `listen` address or of [modbus.rtu] needs a restart");
        }
        if first.1 != map.web {
            warn!("a change of [web] needs a restart");
        }
        self.view.monitor.reconfigure(&map.modbus);
        let site = Site::new(map, Some(&self.view.site()), Instant::now().into_std());
        apply(&self.view, &mut self.lines, site).await
    }

    /// Whether Modbus is being served and every line's own loop answers. It may take as long as a
    /// port takes to open, and for ever if a line is stuck.
    pub async fn is_running(&self) -> bool {
        // All at once: with a switch down, each of many lines takes seconds to fail to connect.
        let answers: JoinSet<bool> = self.lines.iter().map(|it| it.line.answers()).collect();
        !answers.join_all().await.contains(&false) && self.view.monitor.alive()
    }

    /// Saves the registers, and leaves no count on a sign that has a watchdog.
    pub async fn stop(self) {
        self.modbus.abort();
        // Connections have tasks of their own, and must not be told that a write was taken.
        self.view.registers.replace([]);
        if let Some(keeper) = self.keeper {
            tokio::task::spawn_blocking(|| keeper.stop()).await.ok();
        }
        let site = self.view.site();
        let guarded = || site.signs.iter().filter(|sign| sign.settings.plan.watchdog.is_some());
        if guarded().next().is_some() {
            info!("stopping: every watchdog is now run out, so that no sign keeps a count");
        }
        guarded().for_each(|sign| sign.block.lock().expire());
        let end = Instant::now() + LAST_WORDS;
        let is_owed = |block: &crate::registers::SharedBlock| {
            let mut block = block.lock();
            block.link.online && block.waiting(Instant::now().into_std()).is_some()
        };
        while Instant::now() < end && guarded().any(|sign| is_owed(&sign.block)) {
            sleep(Duration::from_millis(10)).await;
        }
        info!("stopped");
    }
}

/// Stops the lines that `site` lacks or has changed, starts its new ones, and seats its signs.
async fn apply(view: &View, lines: &mut Vec<Running>, mut site: Site) -> Result<(), StartError> {
    view.registers.replace(site.signs.iter().map(|sign| (sign.settings.block, sign.block.clone())));
    let is_wanted = |line: &Arc<LineSettings>| site.map.signs.iter().any(|sign| sign.line == *line);
    for gone in
        lines.extract_if(.., |running| !is_wanted(&running.line.settings)).collect::<Vec<_>>()
    {
        // Its port must be closed before another line can open it.
        gone.task.abort();
        gone.task.await.ok();
    }
    let mut result = Ok(());
    for settings in site.map.lines.iter().filter(|line| is_wanted(line)) {
        if !lines.iter().any(|running| running.line.settings == *settings) {
            match Running::start(settings, view.is_simulated).await {
                Ok(running) => lines.push(running),
                Err(error) => result = Err(StartError::Simulation(settings.name.clone(), error)),
            }
        }
    }
    for Running { line, simulation, .. } in lines.iter() {
        if let Some(simulation) = simulation {
            simulation.change(|simulated| simulated.set_signs(site.map.signs_on(&line.settings)));
        }
        let members = site.signs.iter().filter(|sign| sign.settings.line == line.settings);
        line.set_members(members.cloned().collect());
    }
    let of_line = |running: &Running| SiteLine {
        settings: running.line.settings.clone(),
        traffic: running.line.traffic.clone(),
        simulation: running.simulation.clone(),
    };
    site.lines = lines.iter().map(of_line).collect();
    view.set_site(site);
    result
}

impl Running {
    async fn start(settings: &Arc<LineSettings>, simulate: bool) -> std::io::Result<Self> {
        if !simulate {
            let (line, task) = Line::new(settings.clone(), settings.port.clone());
            return Ok(Self { line, task: tokio::spawn(task), simulation: None });
        }
        let simulation = SharedSimulation::default();
        let (port, far_end) = simulation::attach(simulation.clone(), &settings.port).await?;
        let (line, task) = Line::new(settings.clone(), port);
        let both = tokio::spawn(async {
            tokio::join!(task, far_end);
        });
        Ok(Self { line, task: both, simulation: Some(simulation) })
    }
}
