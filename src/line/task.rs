//! A line's task. It owns the port, the clock and the register blocks, runs the engine on them,
//! and reopens the port whenever it is lost.

use std::io;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::Wake;
use std::time::Duration;

use tokio::sync::{Notify, mpsc, oneshot, watch};
use tokio::time::{Instant, sleep_until};

use super::assignment::Assignment;
use super::blocks::Blocks;
use super::engine::Engine;
use super::timers::earliest;
use super::traffic::{Direction, SharedTraffic, trace};
use super::wall_clock::SystemWallClock;
use crate::map::LineSettings;
use crate::port::{Port, Reopener};

/// A device server can hang with its connection still up. After this long without a reply from
/// any sign, a new connection is worth a try.
const RECONNECT: Duration = Duration::from_secs(20);

/// Completes when another line's task has ended, and its port is closed.
pub type PortReleased = Pin<Box<dyn Future<Output = ()> + Send>>;

/// What the gateway sends to the task.
pub struct Inbox {
    pub assignments: watch::Receiver<Assignment>,
    pub pings: mpsc::Receiver<oneshot::Sender<()>>,
}

impl Inbox {
    /// Answers pings until the next assignment comes.
    async fn next_assignment(&mut self) -> Assignment {
        loop {
            tokio::select! {
                Ok(()) = self.assignments.changed() => {
                    return self.assignments.borrow_and_update().clone();
                }
                Some(pong) = self.pings.recv() => pong.send(()).unwrap_or_default(),
                else => std::future::pending().await,
            }
        }
    }
}

/// Tells the task that one of its blocks has changed.
#[derive(Default)]
struct BlockChanges(Notify);

impl Wake for BlockChanges {
    fn wake(self: Arc<Self>) {
        self.0.notify_one();
    }
}

pub struct Task {
    settings: Arc<LineSettings>,
    traffic: SharedTraffic,
    inbox: Inbox,
    /// The last that came, less the signs that have left since.
    assignment: Assignment,
    engine: Engine,
    blocks: Blocks,
    block_changes: Arc<BlockChanges>,
}

/// Why the task lets go of an open port.
enum Closing {
    Lost(io::Error),
    Reconnect,
    Finished,
}

impl Task {
    pub fn new(settings: Arc<LineSettings>, traffic: SharedTraffic, inbox: Inbox) -> Self {
        let block_changes = Arc::new(BlockChanges::default());
        Self {
            engine: Engine::new(settings.clone(), Instant::now().into_std()),
            blocks: Blocks::new(block_changes.clone().into(), Box::new(SystemWallClock)),
            block_changes,
            settings,
            traffic,
            inbox,
            assignment: Assignment::default(),
        }
    }

    pub async fn run(mut self, mut reopener: Reopener, predecessors: Vec<PortReleased>) {
        // Until the line has its signs, the state of the port would reach nobody.
        let first = self.inbox.next_assignment().await;
        self.assign(first);
        for closed in predecessors {
            self.wait_without_port(closed).await;
        }
        while !self.assignment.is_finished() {
            let trouble = match self.wait_without_port(reopener.open()).await {
                Ok(port) => match self.serve(port, &mut reopener).await {
                    Closing::Lost(error) => reopener.on_lost(&error),
                    Closing::Reconnect => continue,
                    Closing::Finished => return,
                },
                Err(trouble) => trouble,
            };
            self.set_port_state(Some(trouble));
        }
    }

    /// Takes assignments until `end` completes. The blocks are still read, since their formulas and
    /// timers run only then.
    async fn wait_without_port<T>(&mut self, end: impl Future<Output = T>) -> T {
        let mut end = pin!(end);
        loop {
            let deadline = self.blocks.deadline().map(Instant::from_std);
            tokio::select! {
                result = &mut end => return result,
                assignment = self.inbox.next_assignment() => self.assign(assignment),
                () = self.block_changes.0.notified() => self.run_engine(Instant::now()),
                () = sleep_until(deadline.unwrap_or_else(Instant::now)), if deadline.is_some() => {
                    self.run_engine(Instant::now());
                }
            }
        }
    }

    async fn serve(&mut self, mut port: Port, reopener: &mut Reopener) -> Closing {
        self.set_port_state(None);
        let mut heard_at = Instant::now();
        let mut buffer = [0; 512];
        let mut timer = pin!(sleep_until(heard_at));
        loop {
            let now = Instant::now();
            self.run_engine(now);
            if let Some(frame) = self.engine.poll_transmit(now.into_std()) {
                match port.send(&frame).await {
                    Ok(()) => self.record(Direction::Sent, &frame, now),
                    Err(error) => return Closing::Lost(error),
                }
                continue;
            }
            if self.closing_time().is_some_and(|time| time <= now) {
                return Closing::Finished;
            }
            let is_network = reopener.endpoint().is_network();
            if is_network && now >= heard_at + RECONNECT && self.engine.is_silent() {
                return Closing::Reconnect;
            }
            let wake = self.next_wake(now);
            if let Some(wake) = wake.filter(|&wake| wake != timer.deadline()) {
                timer.as_mut().reset(wake);
            }
            tokio::select! {
                // Bytes are read before a frame is sent, so that none is taken for its reply.
                biased;
                assignment = self.inbox.next_assignment() => self.assign(assignment),
                read = port.read(&mut buffer) => match read {
                    Ok(length) => {
                        heard_at = Instant::now();
                        self.record(Direction::Received, &buffer[..length], heard_at);
                        self.engine.handle_bytes(&buffer[..length], heard_at.into_std());
                    }
                    Err(error) => return Closing::Lost(error),
                },
                () = self.block_changes.0.notified() => {}
                () = reopener.log_return() => {}
                () = &mut timer, if wake.is_some() => {}
            }
        }
    }

    fn assign(&mut self, assignment: Assignment) {
        self.blocks.set_signs(assignment.all_signs(), &mut self.engine);
        self.assignment = assignment;
        self.run_engine(Instant::now());
    }

    /// Brings the engine and the blocks up to date, and lets go of the signs that have left.
    fn run_engine(&mut self, now: Instant) {
        self.blocks.exchange(&mut self.engine, now.into_std());
        while self.assignment.drop_finished(now.into_std()) {
            self.blocks.set_signs(self.assignment.all_signs(), &mut self.engine);
            self.blocks.exchange(&mut self.engine, now.into_std());
        }
    }

    fn next_wake(&self, now: Instant) -> Option<Instant> {
        let times = [
            self.engine.poll_timeout(now.into_std()),
            self.blocks.deadline(),
            self.assignment.deadline(now.into_std()),
            self.closing_time().map(Instant::into_std),
        ];
        earliest(times).map(Instant::from_std)
    }

    /// When to close the port, once that is all that is left to do.
    fn closing_time(&self) -> Option<Instant> {
        let latest = self.assignment.close_by.filter(|_| self.assignment.is_finished())?;
        Some(self.engine.quiet_at().map_or(latest, |quiet| quiet.min(latest)).into())
    }

    /// `trouble` is why the port is not open.
    fn set_port_state(&mut self, trouble: Option<String>) {
        self.engine.handle_port(trouble.is_none());
        self.run_engine(Instant::now());
        let mut traffic = self.traffic.lock();
        traffic.is_open = trouble.is_none();
        traffic.port_error = trouble;
    }

    fn record(&self, direction: Direction, bytes: &[u8], now: Instant) {
        trace(&self.settings.name, direction, bytes);
        self.traffic.lock().record(direction, bytes, now.into_std());
    }
}
