//! Modbus TCP: tokio-modbus's server, behind a guard that lets only well-formed frames reach it.
//!
//! On its own, that server closes the connection on most malformed requests and panics on some.

pub mod guard;

use std::convert::Infallible;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpListener;
use tokio_modbus::server::tcp::Server;

use super::limiter::{Connection, ConnectionLimiter};
use super::service::Service;
use guard::{Guard, HEADER, NextFrame};

/// Accepts and serves connections.
pub async fn serve(socket: TcpListener, limiter: Arc<ConnectionLimiter>) -> Infallible {
    let server = Server::new(socket);
    let limiter = &limiter;
    let on_connected = |stream, peer| async move {
        Ok(limiter.admit(stream, peer).await.map(|(service, connection)| {
            let service = Arc::new(service);
            (Arc::clone(&service), GuardedConnection::new(connection, service))
        }))
    };
    let on_error = |error| tracing::debug!("Modbus TCP: a connection ended: {error}");
    loop {
        // A failed accept also drops the server's connections. The limiter keeps them below the
        // limit on open files, so that no number of masters can cause one.
        if let Err(error) = server.serve(&on_connected, on_error).await {
            limiter.recover_from(error).await;
        }
    }
}

/// A connection that yields one good frame for each read, and answers the malformed ones itself.
///
/// The server reads again only after it has written its reply, so replies keep their order.
struct GuardedConnection {
    connection: Connection,
    service: Arc<Service>,
    guard: Guard,
    /// The rest of a good frame that the server's buffer had no room for.
    undelivered: Vec<u8>,
    unsent_refusal: Vec<u8>,
}

impl GuardedConnection {
    fn new(connection: Connection, service: Arc<Service>) -> Self {
        let guard = Guard::default();
        Self { connection, service, guard, undelivered: Vec::new(), unsent_refusal: Vec::new() }
    }

    fn poll_send_refusal(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.unsent_refusal.is_empty() {
            let count =
                ready!(Pin::new(&mut self.connection).poll_write(cx, &self.unsent_refusal))?;
            self.unsent_refusal.drain(..count);
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncRead for GuardedConnection {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        if !this.undelivered.is_empty() {
            this.undelivered = deliver(&this.undelivered, buf);
            return Poll::Ready(Ok(()));
        }
        loop {
            ready!(this.poll_send_refusal(cx))?;
            match this.guard.next_frame() {
                NextFrame::Good(frame) => {
                    this.connection.note_request();
                    this.undelivered = deliver(frame, buf);
                    return Poll::Ready(Ok(()));
                }
                NextFrame::Malformed(frame, fault) => {
                    this.connection.note_request();
                    let (unit, pdu) = (frame[HEADER - 1], &frame[HEADER..]);
                    let refusal = this.service.refuse_malformed(unit, pdu, fault);
                    // The reply keeps the request's transaction and protocol ids, and has 3 more
                    // bytes.
                    this.unsent_refusal = [&frame[..4], &[0, 3, unit], &refusal.pdu()].concat();
                }
                NextFrame::Incomplete => {
                    let mut space = ReadBuf::new(this.guard.space());
                    ready!(Pin::new(&mut this.connection).poll_read(cx, &mut space))?;
                    match space.filled().len() {
                        0 => return Poll::Ready(Ok(())),
                        count => this.guard.filled(count),
                    }
                }
                NextFrame::NotModbusTcp => {
                    this.service.note_damage();
                    return Poll::Ready(Err(io::ErrorKind::InvalidData.into()));
                }
            }
        }
    }
}

/// Copies what fits of `frame`, and returns the rest.
fn deliver(frame: &[u8], buf: &mut ReadBuf<'_>) -> Vec<u8> {
    let (fits, rest) = frame.split_at(frame.len().min(buf.remaining()));
    buf.put_slice(fits);
    rest.to_vec()
}

impl AsyncWrite for GuardedConnection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.connection).poll_write(cx, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.connection).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.connection).poll_shutdown(cx)
    }
}
