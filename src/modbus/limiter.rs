//! Who gets and keeps a connection: `allow`, the connection limit and the idle timeout.

use std::collections::BTreeMap;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

use super::clients::Client;
use super::clock::now;
use super::counters::Count;
use super::service::Service;
use super::transport_state::TransportState;
use crate::map::modbus::Listener;
use crate::mutex::lock;
use crate::port;

/// How long a master may be unreachable, or take no reply, before its connection is dropped.
const PEER_TIMEOUT: Duration = Duration::from_secs(60);
/// Left alone, the kernel would queue megabytes for a client that never reads.
const SOCKET_BUFFER: usize = 32 * 1024;
/// The pause after a failed accept, which would otherwise fail again at once.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// Accepts that fail closer together than this are one fault in the log.
const ACCEPT_LOG_PAUSE: Duration = Duration::from_secs(60);

/// The connections of one listener.
pub struct ConnectionLimiter {
    pub transport: Arc<TransportState>,
    /// The most connections that the limit on open files leaves room for.
    ceiling: usize,
    state: Mutex<State>,
}

struct State {
    settings: Listener,
    seats: BTreeMap<u64, Arc<Seat>>,
    admitted: u64,
    accept_failed_at: Option<Instant>,
}

/// What the limiter knows of a connection, and its means of closing it.
struct Seat {
    peer: IpAddr,
    state: Mutex<SeatState>,
}

struct SeatState {
    has_asked: bool,
    idle_since: Instant,
    closed: bool,
    task: Option<Waker>,
}

/// An admitted connection. Reads and writes fail once the limiter has closed it.
pub struct Connection {
    stream: TcpStream,
    id: u64,
    seat: Arc<Seat>,
    limiter: Arc<ConnectionLimiter>,
    client: Arc<Client>,
}

impl ConnectionLimiter {
    pub fn new(transport: TransportState, settings: &Listener, ceiling: usize) -> Self {
        let (seats, transport) = (BTreeMap::new(), Arc::new(transport));
        let state =
            State { settings: settings.clone(), seats, admitted: 0, accept_failed_at: None };
        let limiter = Self { transport, ceiling, state: Mutex::new(state) };
        limiter.configure(settings);
        limiter
    }

    /// Applies new settings. Only connections that are no longer allowed are closed for it.
    pub fn configure(&self, settings: &Listener) {
        if settings.max_connections > self.ceiling {
            tracing::warn!(
                "{}: the limit on open files leaves room for {} connections only; raise it \
                 (`ulimit -n`, or LimitNOFILE in the unit) or lower `max-connections`",
                self.transport.kind,
                self.ceiling
            );
        }
        self.transport.set_default_unit(settings.default_unit);
        let mut state = lock(&self.state);
        state.settings = settings.clone();
        state.close_where(|seat| !settings.allows(seat.peer));
    }

    /// Lets a new connection in, or drops it.
    pub async fn admit(
        self: &Arc<Self>,
        stream: TcpStream,
        peer: SocketAddr,
    ) -> Option<(Service, Connection)> {
        let peer = peer.ip().to_canonical();
        let client = self.transport.clients.entry(Some(peer), &peer);
        if !lock(&self.state).settings.allows(peer) {
            self.transport.counters.add(Count::Denied);
            client.note_problem("may not connect; add it to `allow` if it should");
            return None;
        }
        // This fails only if the peer has gone already.
        prepare(&stream).ok()?;
        if self.make_room() {
            // The evicted task must close its descriptor before we accept another.
            tokio::task::yield_now().await;
        }
        let state = SeatState { has_asked: false, idle_since: now(), closed: false, task: None };
        let seat = Arc::new(Seat { peer, state: Mutex::new(state) });
        let id = lock(&self.state).seat(Arc::clone(&seat));
        client.note_connected();
        tracing::debug!("{}: {peer} connected", self.transport.kind);
        let service = Service::new(Arc::clone(&self.transport), Arc::clone(&client));
        Some((service, Connection { stream, id, seat, limiter: Arc::clone(self), client }))
    }

    /// Closes the connections whose last request is older than `idle-timeout`.
    pub fn close_idle(&self, now: Instant) {
        let mut state = lock(&self.state);
        if let Some(limit) = state.settings.idle_timeout {
            state.close_where(|seat| now.duration_since(lock(&seat.state).idle_since) >= limit);
        }
    }

    /// Logs a failed accept once, and waits before the next.
    pub async fn recover_from(&self, error: io::Error) {
        let before = lock(&self.state).accept_failed_at.replace(now());
        if before.is_none_or(|before| now() > before + ACCEPT_LOG_PAUSE) {
            let transport = self.transport.kind;
            tracing::warn!("{transport}: cannot accept a connection ({error}); retrying");
        }
        tokio::time::sleep(ACCEPT_PAUSE).await;
    }

    pub fn connections(&self) -> usize {
        lock(&self.state).seats.len()
    }

    /// Evicts one that never sent a request, else the one idle longest. Says whether it did.
    fn make_room(&self) -> bool {
        let mut state = lock(&self.state);
        let limit = state.settings.max_connections.min(self.ceiling);
        let full = state.seats.len() >= limit;
        while state.seats.len() >= limit {
            let ranked = state.seats.iter().map(|(&id, seat)| {
                let seat = lock(&seat.state);
                (seat.has_asked, seat.idle_since, id)
            });
            let Some(seat) = ranked.min().and_then(|(.., id)| state.seats.remove(&id)) else {
                break;
            };
            seat.close();
            self.transport.counters.add(Count::Evicted);
            if self.transport.counters.total(Count::Evicted) == 1 {
                tracing::warn!(
                    "{}: all {limit} connections are taken, so idle ones now make room for new \
                     ones, first one of {}; a master may be leaking connections",
                    self.transport.kind,
                    seat.peer
                );
            }
        }
        full
    }
}

fn prepare(stream: &TcpStream) -> io::Result<()> {
    port::tune(stream, PEER_TIMEOUT)?;
    let socket = SockRef::from(stream);
    socket.set_send_buffer_size(SOCKET_BUFFER)?;
    socket.set_recv_buffer_size(SOCKET_BUFFER)
}

impl State {
    fn seat(&mut self, seat: Arc<Seat>) -> u64 {
        self.admitted += 1;
        self.seats.insert(self.admitted, seat);
        self.admitted
    }

    fn close_where(&mut self, unwanted: impl Fn(&Seat) -> bool) {
        self.seats.retain(|_, seat| {
            let stays = !unwanted(seat);
            if !stays {
                seat.close();
            }
            stays
        });
    }
}

impl Seat {
    fn close(&self) {
        let mut state = lock(&self.state);
        state.closed = true;
        if let Some(task) = state.task.take() {
            task.wake();
        }
    }
}

impl Connection {
    /// Restarts the idle time. Only a whole request does, so a trickle of bytes holds no seat.
    pub fn note_request(&self) {
        let mut seat = lock(&self.seat.state);
        seat.has_asked = true;
        seat.idle_since = now();
    }

    fn open_stream(&mut self, cx: &Context<'_>) -> io::Result<Pin<&mut TcpStream>> {
        let mut seat = lock(&self.seat.state);
        if seat.closed {
            return Err(io::ErrorKind::ConnectionAborted.into());
        }
        // A connection stays with one task for life.
        seat.task.get_or_insert_with(|| cx.waker().clone());
        Ok(Pin::new(&mut self.stream))
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        lock(&self.limiter.state).seats.remove(&self.id);
        self.client.note_disconnected();
        tracing::debug!("{}: {} disconnected", self.limiter.transport.kind, self.seat.peer);
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.open_stream(cx)?.poll_read(cx, buf)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.open_stream(cx)?.poll_write(cx, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.open_stream(cx)?.poll_shutdown(cx)
    }
}
