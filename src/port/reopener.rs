//! Opens a port as often as it takes, and logs each cause of an outage once.

use std::future::pending;
use std::io;
use std::mem::{Discriminant, discriminant};
use std::pin::Pin;
use std::time::Duration;

use tokio::time::{Instant, sleep_until, timeout_at};
use tracing::{info, warn};

use super::warning::Warning;
use super::{Endpoint, OpenError, Port, Serial, Warnings};

const RETRY_PAUSE: Duration = Duration::from_millis(500);
/// A port that has not opened in this time counts as unavailable, while the try goes on.
const SLOW: Duration = Duration::from_secs(3);
/// A port that is lost again sooner than this has not come back, as far as the log goes. A device
/// server that accepts each connection only to drop it would otherwise fill the log.
const STEADY: Duration = Duration::from_secs(2);

type Opening = Pin<Box<dyn Future<Output = Result<Port, OpenError>> + Send>>;

pub struct Reopener {
    /// What the log calls the port's user, such as "line hall".
    user: String,
    /// What the log says of the open port, before its settings.
    when_open: String,
    /// Whether there is a serial line behind the port, so that those settings mean anything.
    has_serial_line: bool,
    endpoint: Endpoint,
    serial: Serial,
    warnings: Warnings,
    next_try: Instant,
    /// The try that is under way.
    opening: Option<Opening>,
    logged: Logged,
    /// The causes that have been logged in this outage.
    logged_causes: Vec<Cause>,
}

#[derive(PartialEq)]
enum Cause {
    /// It is lost, or not there.
    Absent,
    Other(Discriminant<OpenError>),
}

/// What the log last said about the port.
enum Logged {
    Nothing,
    Open,
    /// With the latest cause.
    Unavailable(String),
    /// The same, but the port has opened again since.
    Returning {
        steady_at: Instant,
        serial: Serial,
    },
}

impl Reopener {
    pub fn new(user: String, when_open: String, endpoint: Endpoint, serial: Serial) -> Self {
        Self {
            warnings: Warnings::new(&user, &endpoint),
            user,
            when_open,
            has_serial_line: true,
            endpoint,
            serial,
            next_try: Instant::now(),
            opening: None,
            logged: Logged::Nothing,
            logged_causes: Vec::new(),
        }
    }

    /// For a port that carries Modbus TCP.
    pub fn without_serial_line(self) -> Self {
        Self { has_serial_line: false, ..self }
    }

    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// Returns the open port, or within a few seconds why it is not open. Call it until it opens.
    pub async fn open(&mut self) -> Result<Port, String> {
        if Instant::now() < self.next_try {
            sleep_until(self.next_try).await;
        }
        let mut opening = self.opening.take().unwrap_or_else(|| self.begin_opening());
        match timeout_at(Instant::now() + SLOW, &mut opening).await {
            Ok(Ok(port)) => {
                self.on_opened(port.serial());
                Ok(port)
            }
            Ok(Err(error)) => {
                let other = Cause::Other(discriminant(&error));
                let cause = if error.is_absence() { Cause::Absent } else { other };
                Err(self.on_trouble(cause, error.to_string()))
            }
            Err(_) => {
                self.opening = Some(opening);
                self.warnings.log(Warning::SlowToOpen);
                Err(match &self.logged {
                    Logged::Unavailable(cause) => cause.clone(),
                    _ => format!("{} {}", self.endpoint, Warning::SlowToOpen),
                })
            }
        }
    }

    /// The open port has failed. Returns why it is not open.
    pub fn on_lost(&mut self, error: &io::Error) -> String {
        self.on_trouble(Cause::Absent, format!("{} is lost: {error}", self.endpoint))
    }

    /// Logs that a port which was unavailable is back, once it has stayed open for a while. Wait on
    /// this while the port is open. It is cancel-safe, and completes only when it has logged.
    pub async fn log_return(&mut self) {
        let Logged::Returning { steady_at, serial } = self.logged else { return pending().await };
        sleep_until(steady_at).await;
        self.log_open(serial);
    }

    /// The same, for a user that closes the port between its uses. Call it when one has worked.
    pub fn log_return_if_steady(&mut self) {
        if let Logged::Returning { steady_at, serial } = self.logged
            && steady_at <= Instant::now()
        {
            self.log_open(serial);
        }
    }

    fn begin_opening(&self) -> Opening {
        let (endpoint, serial, warnings) =
            (self.endpoint.clone(), self.serial, self.warnings.clone());
        Box::pin(async move { Port::open(&endpoint, serial, warnings).await })
    }

    fn on_opened(&mut self, serial: Serial) {
        match self.logged {
            Logged::Nothing => self.log_open(serial),
            Logged::Open | Logged::Returning { .. } => {}
            Logged::Unavailable(_) => {
                self.logged = Logged::Returning { steady_at: Instant::now() + STEADY, serial };
            }
        }
    }

    fn on_trouble(&mut self, cause: Cause, trouble: String) -> String {
        if !self.logged_causes.contains(&cause) {
            self.logged_causes.push(cause);
            warn!("{}: {trouble}", self.user);
        }
        self.logged = Logged::Unavailable(trouble.clone());
        self.next_try = Instant::now() + RETRY_PAUSE;
        trouble
    }

    fn log_open(&mut self, serial: Serial) {
        let settings = if self.has_serial_line { format!(" at {serial}") } else { String::new() };
        info!("{}: {}{settings}", self.user, self.when_open);
        self.logged = Logged::Open;
        self.logged_causes.clear();
    }
}
