//! Runs a line's engine on its port, and reopens the port whenever it is lost.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Notify, mpsc, oneshot, watch};
use tokio::time::{Instant, sleep_until, timeout_at};
use tracing::{info, warn};

use super::traffic::{Direction, SharedTraffic, trace};
use super::{Action, Engine, Roster};
use crate::map::LineSettings;
use crate::port::{self, Endpoint, Port};

const REOPEN: Duration = Duration::from_millis(500);
/// A port that is lost again sooner than this has not come back, as far as the log goes.
const STEADY: Duration = Duration::from_secs(2);
/// A device server can hang with its connection still up. After this long without a reply from
/// any sign, a new connection is worth a try.
const REDIAL: Duration = Duration::from_secs(20);

/// The handle of a line's task.
pub struct Line {
    pub settings: Arc<LineSettings>,
    pub traffic: SharedTraffic,
    bell: Arc<Notify>,
    roster: watch::Sender<Roster>,
    pings: mpsc::Sender<oneshot::Sender<()>>,
}

/// Completes when another line's task has ended, and its port is closed.
pub type Closed = std::pin::Pin<Box<dyn Future<Output = ()> + Send>>;

struct Inbox {
    new_rosters: watch::Receiver<Roster>,
    pings: mpsc::Receiver<oneshot::Sender<()>>,
    /// The last that came, less the signs that have left since.
    roster: Roster,
}

impl Inbox {
    /// Waits for one request and serves it.
    async fn serve(&mut self, engine: &mut Engine) {
        tokio::select! {
            Ok(()) = self.new_rosters.changed() => {
                self.roster = self.new_rosters.borrow_and_update().clone();
                engine.set_members(self.roster.everyone());
            }
            Some(pong) = self.pings.recv() => pong.send(()).unwrap_or_default(),
            else => std::future::pending().await,
        }
    }
}

impl Line {
    /// Makes a line on `port`, which under simulation is not the one in its settings. It opens the
    /// port once its `predecessors` have closed theirs. The caller runs the future.
    pub fn new(
        settings: Arc<LineSettings>,
        port: Endpoint,
        predecessors: Vec<Closed>,
    ) -> (Self, impl Future<Output = ()> + Send) {
        let ((roster, new_rosters), (pings, new_pings)) =
            (watch::channel(Roster::default()), mpsc::channel(1));
        let inbox = Inbox { new_rosters, pings: new_pings, roster: Roster::default() };
        let line = Self {
            settings,
            traffic: SharedTraffic::default(),
            bell: Arc::default(),
            roster,
            pings,
        };
        let local_time = || jiff::ZonedDateTime::now().datetime();
        let task = Task {
            engine: Engine::new(line.settings.clone(), local_time, Instant::now().into_std()),
            settings: line.settings.clone(),
            port,
            traffic: line.traffic.clone(),
            bell: line.bell.clone(),
            inbox,
            trouble_logged: false,
        };
        (line, task.run(predecessors))
    }

    pub fn set_roster(&self, roster: Roster) {
        for member in roster.everyone() {
            let bell = self.bell.clone();
            member.block.lock().set_bell(Arc::new(move || bell.notify_one()));
        }
        self.roster.send_replace(roster);
    }

    pub fn closed(&self) -> Closed {
        let pings = self.pings.clone();
        Box::pin(async move { pings.closed().await })
    }

    /// Whether the task's own loop answers.
    pub fn answers(&self) -> impl Future<Output = bool> + use<> {
        let (pings, (ping, pong)) = (self.pings.clone(), oneshot::channel());
        async move { pings.send(ping).await.is_ok() && pong.await.is_ok() }
    }
}

struct Task {
    settings: Arc<LineSettings>,
    port: Endpoint,
    engine: Engine,
    traffic: SharedTraffic,
    bell: Arc<Notify>,
    inbox: Inbox,
    trouble_logged: bool,
}

/// Why the task lets go of an open port.
enum Parting {
    Lost(io::Error),
    Redial,
    Close,
}

impl Task {
    async fn run(mut self, predecessors: Vec<Closed>) {
        // Until its signs are seated, the state of the port would reach nobody.
        self.inbox.serve(&mut self.engine).await;
        for mut closed in predecessors {
            loop {
                tokio::select! {
                    () = &mut closed => break,
                    () = self.inbox.serve(&mut self.engine) => {}
                }
            }
        }
        let mut is_first = true;
        while !self.has_nobody_left(Instant::now()) {
            let trouble = match port::open(&self.port, &self.settings.serial).await {
                Ok(port) => {
                    if std::mem::take(&mut is_first) && !self.trouble_logged {
                        self.log_open();
                    }
                    match self.serve(port).await {
                        Parting::Lost(error) => format!("{} is lost: {error}", self.port),
                        Parting::Redial => continue,
                        Parting::Close => return,
                    }
                }
                Err(error) => error.to_string(),
            };
            if !std::mem::replace(&mut self.trouble_logged, true) {
                warn!("line {}: {trouble}", self.settings.name);
            }
            self.set_state(Some(trouble));
            let until = Instant::now() + REOPEN;
            while !self.has_nobody_left(Instant::now())
                && timeout_at(until, self.inbox.serve(&mut self.engine)).await.is_ok()
            {}
        }
    }

    /// Lets go of the leaving signs that are done with. Returns whether the line is to close.
    fn has_nobody_left(&mut self, now: Instant) -> bool {
        let roster = &mut self.inbox.roster;
        if roster.dismiss(now.into_std()) {
            self.engine.set_members(roster.everyone());
        }
        roster.close_by.is_some() && roster.leaving.is_empty()
    }

    /// When to close the port, once that is all that is left to do.
    fn closing_time(&mut self, now: Instant) -> Option<Instant> {
        let latest = self.has_nobody_left(now).then_some(self.inbox.roster.close_by)??;
        Some(self.engine.quiet_at().map_or(latest, |quiet| quiet.min(latest)).into())
    }

    async fn serve(&mut self, mut port: Port) -> Parting {
        self.set_state(None);
        let (opened, mut buffer) = (Instant::now(), [0; 512]);
        let mut heard = opened;
        let timer = sleep_until(opened);
        tokio::pin!(timer);
        loop {
            let now = Instant::now();
            if self.trouble_logged && now >= opened + STEADY {
                self.trouble_logged = false;
                self.log_open();
            }
            if matches!(self.port, Endpoint::Tcp(_))
                && now >= heard + REDIAL
                && self.engine.is_silent()
            {
                return Parting::Redial;
            }
            let wake = match self.engine.poll(now.into_std()) {
                Action::Wait(wake) => wake.map(Instant::from_std),
                Action::Send(frame) => match port.send(&frame).await {
                    Ok(()) => {
                        self.record(Direction::Sent, &frame, now);
                        continue;
                    }
                    Err(error) => return Parting::Lost(error),
                },
            };
            let closing_time = self.closing_time(now);
            if closing_time.is_some_and(|time| time <= now) {
                return Parting::Close;
            }
            let dismissal = self.inbox.roster.deadline(now.into_std()).map(Instant::from_std);
            let steady = self.trouble_logged.then_some(opened + STEADY);
            let wake = [wake, closing_time, dismissal, steady].into_iter().flatten().min();
            if let Some(wake) = wake.filter(|&wake| wake != timer.deadline()) {
                timer.as_mut().reset(wake);
            }
            tokio::select! {
                // Bytes are read before a frame is sent, so that none is taken for its reply.
                biased;
                () = self.inbox.serve(&mut self.engine) => {}
                read = port.read(&mut buffer) => match read {
                    Ok(length) => {
                        heard = Instant::now();
                        self.record(Direction::Received, &buffer[..length], heard);
                        self.engine.hear(&buffer[..length], heard.into_std());
                    }
                    Err(error) => return Parting::Lost(error),
                },
                () = self.bell.notified() => {}
                () = &mut timer, if wake.is_some() => {}
            }
        }
    }

    fn set_state(&mut self, trouble: Option<String>) {
        self.engine.set_open(trouble.is_none());
        let mut traffic = self.traffic.lock();
        (traffic.is_open, traffic.port_error) = (trouble.is_none(), trouble);
    }

    fn log_open(&self) {
        let LineSettings { name, family, serial, .. } = &*self.settings;
        info!("line {name}: open on {}, {} at {serial}", self.port, family.name);
    }

    fn record(&self, direction: Direction, bytes: &[u8], now: Instant) {
        trace(&self.settings.name, direction, bytes);
        self.traffic.lock().record(direction, bytes, now.into_std());
    }
}
