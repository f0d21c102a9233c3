//! The task of one port of sources. It owns the port and the clock, and has one connection and one
//! request at a time.

use std::future::pending;
use std::io;
use std::time::Instant;

use tokio::time::sleep_until;

use super::scheduler::Next;
use super::shared::SharedSources;
use crate::map::source::SourcePort;
use crate::modbus_client::{Client, Failure, now};
use crate::modbus_codec::Framing;
use crate::port::{Port, Reopener};

pub struct Poller {
    sources: SharedSources,
    settings: SourcePort,
    client: Client,
    reopener: Reopener,
    connection: Option<Connection>,
    /// On a serial line, a reply to a gateway that has just been killed may come until then.
    first_request_at: Instant,
}

struct Connection {
    port: Port,
    usable_at: Instant,
    used: Used,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Used {
    No,
    Asked,
    /// Many devices close a connection that is idle, or after each reply. That is no fault.
    Answered,
}

/// What a step has come to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Step {
    GoesOn,
    PollEnded,
    /// The port has no sources any more, or has other settings.
    Finished,
}

impl Poller {
    /// `None` while there are no sources.
    pub fn new(sources: SharedSources) -> Option<Self> {
        let port = sources.lock();
        let settings = port.port()?.clone();
        let name = match &port.sources[..] {
            [only] => format!("source {}", only.settings.name),
            _ => format!("sources on {}", settings.endpoint),
        };
        let timeouts = port.sources.iter().map(|source| source.settings.timeout);
        let wait = timeouts.max().filter(|_| settings.framing != Framing::Mbap);
        let first_request_at = now() + wait.unwrap_or_default();
        drop(port);
        let SourcePort { endpoint, serial, framing } = settings.clone();
        let when_open = format!("open on {endpoint}, {}", framing.title());
        let mut reopener = Reopener::new(name.clone(), when_open, endpoint, serial);
        if framing == Framing::Mbap {
            reopener = reopener.without_serial_line();
        }
        let client = Client::new(name, framing, serial);
        Some(Self { sources, settings, client, reopener, connection: None, first_request_at })
    }

    /// Polls for as long as there are sources.
    pub async fn run(sources: SharedSources) {
        while let Some(mut poller) = Self::new(sources.clone()) {
            while poller.step().await != Step::Finished {}
        }
    }

    /// Goes on until the next poll has ended, well or badly.
    pub async fn poll(&mut self) {
        while self.step().await == Step::GoesOn {}
    }

    async fn step(&mut self) -> Step {
        let now = now();
        if self.settings.endpoint.is_network() && self.client.session.needs_new_connection(now) {
            // With no request to fail, nothing else would keep this from going on at full speed.
            if self.connection.take().is_some_and(|connection| connection.used == Used::No) {
                let cause =
                    "it sends what is no Modbus TCP; check the TCP port number and `framing`";
                let trouble = self.reopener.on_lost(&io::Error::other(cause));
                return self.on_no_port(&trouble);
            }
        }
        let (next, may_close) = {
            let port = self.sources.lock();
            let is_ours = port.port() == Some(&self.settings);
            let next = is_ours.then(|| port.next(&self.client.session, now)).flatten();
            (next, !port.keep_open && port.sources.iter().all(|source| now < source.due_at()))
        };
        match (next, &self.connection) {
            (Some(Next::Ask(_)), None) => self.open().await,
            (Some(Next::Ask(_)), Some(it)) if now < it.usable_at => self.wait(it.usable_at).await,
            (Some(Next::Ask(index)), Some(_)) => self.ask(index, now).await,
            (Some(Next::WaitUntil(time)), _) => {
                self.connection.take_if(|_| may_close);
                self.wait(time).await
            }
            // Whoever has the port next could take a late reply for that to a request of its own.
            (None, _) => match self.client.session.free_at().filter(|&time| now < time) {
                Some(time) => self.wait(time).await,
                None => Step::Finished,
            },
        }
    }

    async fn open(&mut self) -> Step {
        match self.reopener.open().await {
            Ok(port) => {
                let usable_at = now() + self.sources.lock().pause_after_connect;
                let usable_at = usable_at.max(self.first_request_at);
                self.client.session.on_connected(now());
                self.connection = Some(Connection { port, usable_at, used: Used::No });
                Step::GoesOn
            }
            Err(trouble) => self.on_no_port(&trouble),
        }
    }

    async fn ask(&mut self, index: usize, asked_at: Instant) -> Step {
        let Some(connection) = &mut self.connection else { return Step::GoesOn };
        let (query, timeout, generation) = {
            let port = self.sources.lock();
            let source = &port.sources[index];
            (source.query(), source.settings.timeout, port.generation)
        };
        connection.used = connection.used.max(Used::Asked);
        let answer = match self.client.call(&mut connection.port, &query, timeout).await {
            Ok(answer) => answer,
            // Some devices hang up on one unit or address, which must not keep out the others.
            Err(_) if self.settings.endpoint.is_network() && connection.used != Used::Answered => {
                self.connection = None;
                Err(Failure::Closed)
            }
            Err(error) => return self.on_lost(&error),
        };
        if let (Ok(_) | Err(Failure::Exception(_)), Some(connection)) =
            (&answer, &mut self.connection)
        {
            connection.used = Used::Answered;
            self.reopener.log_return_if_steady();
        }
        let mut port = self.sources.lock();
        match port.generation == generation && port.on_answer(index, answer, asked_at, now()) {
            true => Step::PollEnded,
            false => Step::GoesOn,
        }
    }

    /// Waits until then, or until bytes or another map come.
    async fn wait(&mut self, until: Instant) -> Step {
        let listen = async {
            match &mut self.connection {
                Some(connection) => self.client.listen(&mut connection.port).await,
                None => pending().await,
            }
        };
        let heard = tokio::select! {
            // Bytes are read before a request is sent, so that none is taken for its reply.
            biased;
            heard = listen => heard.map(drop),
            () = self.sources.changed() => Ok(()),
            () = sleep_until(until.into()) => Ok(()),
        };
        heard.map_or_else(|error| self.on_lost(&error), |()| Step::GoesOn)
    }

    fn on_lost(&mut self, error: &io::Error) -> Step {
        if self.connection.take().is_some_and(|connection| connection.used == Used::Answered) {
            return Step::GoesOn;
        }
        let advice = match self.settings.endpoint.is_network() {
            true => "; check that it allows this machine, and has a connection to spare",
            false => "",
        };
        let trouble = self.reopener.on_lost(&io::Error::other(format!("{error}{advice}")));
        self.on_no_port(&trouble)
    }

    fn on_no_port(&mut self, trouble: &str) -> Step {
        self.sources.lock().on_no_port(trouble, now());
        Step::PollEnded
    }
}
