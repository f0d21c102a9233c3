//! Modbus TCP, and RTU frames over TCP.
//!
//! tokio-modbus's server is not used: it drops every connection when an accept fails, closes a
//! connection on most malformed requests, and panics on some.

pub mod guard;

use std::convert::Infallible;
use std::io;
use std::sync::Arc;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use super::bus::{BusEvent, Exchange, Receiver, RtuFramer, SILENCE};
use super::clock::{before, now};
use super::limiter::{Connection, ConnectionLimiter};
use super::service::Service;
use super::transport::Transport;
use crate::modbus_codec::mbap;
use crate::port::Serial;
use guard::{Guard, NextFrame};

/// A master may be behind a device server, whose baud rate we cannot know.
const PRESUMED_BAUD: u32 = 9600;

/// Accepts and serves connections. Dropping it closes them.
pub async fn serve(socket: TcpListener, limiter: Arc<ConnectionLimiter>) -> Infallible {
    let mut tasks = JoinSet::new();
    loop {
        match socket.accept().await {
            Ok((stream, peer)) => match limiter.admit(stream, peer).await {
                Some((service, connection)) if limiter.transport.kind == Transport::Tcp => {
                    tasks.spawn(serve_mbap(connection, service));
                }
                Some((service, connection)) => {
                    tasks.spawn(serve_rtu(connection, service, limiter.expects_echo()));
                }
                None => {}
            },
            Err(error) => limiter.recover_from(error).await,
        }
        while tasks.try_join_next().is_some() {}
    }
}

/// It reads again only when its replies are sent, so a master that never reads is held back.
async fn serve_mbap(mut connection: Connection, service: Service) -> io::Result<()> {
    let mut guard = Guard::default();
    loop {
        match connection.read(guard.space()).await? {
            0 => return Ok(()),
            count => guard.filled(count),
        }
        let mut replies = Vec::new();
        let is_modbus_tcp = loop {
            match guard.next_frame() {
                NextFrame::Request { transaction, frame } => {
                    mbap::encode(transaction, &service.reply(&frame), &mut replies);
                }
                NextFrame::Incomplete => break true,
                NextFrame::NotModbusTcp(bytes) => {
                    service.note_damage(bytes);
                    break false;
                }
            }
        };
        if !replies.is_empty() {
            connection.note_request();
            connection.write_all(&replies).await?;
        }
        if !is_modbus_tcp {
            return Ok(());
        }
    }
}

/// A connection has no other slaves, so every unit is answered, as on Modbus TCP.
async fn serve_rtu(mut connection: Connection, service: Service, echo: bool) -> io::Result<()> {
    let framer = RtuFramer::new(SILENCE, |_| true);
    let mut receiver =
        Receiver::new(framer, Serial { echo, ..Serial::plain(PRESUMED_BAUD) }, now());
    let mut batch = [0; 512];
    loop {
        let count = before(receiver.deadline(), connection.read(&mut batch)).await.transpose()?;
        match count {
            None => receiver.on_timeout(now()),
            Some(0) => receiver.on_silence(now()),
            Some(count) => receiver.on_bytes(&batch[..count], now()),
        }
        let mut exchanges = Vec::new();
        while let Some(event) = receiver.next_event() {
            match event {
                BusEvent::Request(request) => {
                    exchanges.push(Exchange { reply: service.reply(&request), request });
                }
                BusEvent::Other => service.note_damage(&[]),
                BusEvent::Echo(echo) => service.note_echo(echo),
                BusEvent::Damage(bytes) => service.note_damage(&bytes),
            }
        }
        for exchange in exchanges {
            connection.note_request();
            connection.write_all(&receiver.encode_reply(exchange, now())).await?;
        }
        if count == Some(0) {
            return Ok(());
        }
    }
}
