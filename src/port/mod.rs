//! A byte pipe to an RS-485 line: a serial device, or a TCP connection to a device server.

mod device;
mod echo;
mod endpoint;
mod error;
#[cfg(test)]
pub mod pipe;
mod serial;
#[cfg(test)]
mod tests;

use std::io;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout, timeout_at};
use tokio_serial::SerialStream;

use echo::EchoFilter;
pub use endpoint::Endpoint;
pub use error::OpenError;
pub use serial::{Parity, Serial};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);
/// How long a TCP peer may leave data or keepalive probes unanswered.
const PEER_TIMEOUT: Duration = Duration::from_secs(6);
/// How much longer than its wire time a frame may take to be accepted.
const SEND_SLACK: Duration = Duration::from_secs(2);
/// How late an echo may be: USB adapters deliver every 16 ms, and a network adds its own delay.
const DEVICE_ECHO_SLACK: Duration = Duration::from_millis(100);
const TCP_ECHO_SLACK: Duration = Duration::from_millis(300);

/// An open port. After any error it is lost: drop it and open it again.
#[derive(Debug)]
pub struct Port {
    endpoint: Endpoint,
    serial: Serial,
    stream: Stream,
    echo: EchoFilter,
    /// When the last byte sent will have left the wire. It is kept up to date only with `echo`.
    sent_by: Instant,
    warned_of_no_echo: bool,
}

#[derive(Debug)]
enum Stream {
    Device(SerialStream),
    Tcp(TcpStream),
    #[cfg(test)]
    Pipe(pipe::Pipe),
    Closed,
}

/// Opens a port. A serial device is ours alone until the port is dropped.
pub async fn open(endpoint: &Endpoint, serial: &Serial) -> Result<Port, OpenError> {
    let stream = Stream::open(endpoint, serial).await?;
    Ok(Port {
        endpoint: endpoint.clone(),
        serial: *serial,
        stream,
        echo: EchoFilter::default(),
        sent_by: Instant::now(),
        warned_of_no_echo: false,
    })
}

async fn connect(address: &str) -> Result<TcpStream, OpenError> {
    let connecting = async {
        let stream = TcpStream::connect(address).await?;
        configure_tcp(&stream, PEER_TIMEOUT)?;
        Ok(stream)
    };
    let result = match timeout(CONNECT_TIMEOUT, connecting).await {
        Ok(result) => result,
        Err(elapsed) => Err(io::Error::from(elapsed)),
    };
    result.map_err(|error| match error.kind() {
        io::ErrorKind::ConnectionRefused => OpenError::Refused(address.to_owned()),
        io::ErrorKind::TimedOut => OpenError::TimedOut(address.to_owned()),
        _ => OpenError::Unreachable(address.to_owned(), error),
    })
}

/// Makes a socket send at once, and fail when its peer has been unreachable for `peer_timeout`.
pub fn configure_tcp(stream: &TcpStream, peer_timeout: Duration) -> io::Result<()> {
    let socket = SockRef::from(stream);
    socket.set_tcp_nodelay(true)?;
    let keepalive = TcpKeepalive::new().with_time(peer_timeout / 2).with_interval(peer_timeout / 6);
    socket.set_tcp_keepalive(&keepalive)?;
    // Keepalive alone notices nothing while data waits to be acknowledged. Emulators lack the
    // option, and the connection works without it.
    socket.set_tcp_user_timeout(Some(peer_timeout)).ok();
    Ok(())
}

impl Port {
    /// Waits for at least one byte that is not our own echo. Cancel-safe. A hang-up is an error.
    pub async fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        if !self.serial.echo {
            return self.stream.read(buf).await;
        }
        loop {
            let count = self.echo.take(buf);
            if count > 0 {
                return Ok(count);
            }
            let received = match self.echo.deadline() {
                Some(deadline) => timeout_at(deadline.into(), self.stream.read(buf)).await,
                None => Ok(self.stream.read(buf).await),
            };
            match received {
                Ok(count) => self.echo.receive(&buf[..count?]),
                Err(_) => self.give_up_on_echo(),
            }
        }
    }

    /// Hands a frame to the kernel. It is on the wire for [`Serial::wire_time`] after this returns.
    pub async fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        if self.serial.echo {
            self.expect_echo(frame);
        }
        let limit = self.serial.wire_time(frame.len()) + SEND_SLACK;
        let stuck = |_| io::Error::new(io::ErrorKind::TimedOut, "the port takes no more bytes");
        timeout(limit, self.stream.write_all(frame)).await.map_err(stuck)?
    }

    fn expect_echo(&mut self, frame: &[u8]) {
        let slack = match self.endpoint {
            Endpoint::Device(_) => DEVICE_ECHO_SLACK,
            Endpoint::Tcp(_) => TCP_ECHO_SLACK,
        };
        self.sent_by = self.sent_by.max(Instant::now());
        for chunk in frame.chunks(echo::CHUNK) {
            self.sent_by += self.serial.wire_time(chunk.len());
            self.echo.expect(chunk, (self.sent_by + slack).into_std());
        }
    }

    fn give_up_on_echo(&mut self) {
        self.echo.give_up();
        if self.echo.missing() && !self.warned_of_no_echo {
            self.warned_of_no_echo = true;
            tracing::warn!(
                "{}: our own bytes did not come back; remove `echo = true` unless the adapter echoes",
                self.endpoint
            );
        }
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        let stream = std::mem::replace(&mut self.stream, Stream::Closed);
        if let (Endpoint::Device(path), Stream::Device(stream)) = (&self.endpoint, stream) {
            device::close(path.clone(), stream);
        }
    }
}

impl Stream {
    async fn open(endpoint: &Endpoint, serial: &Serial) -> Result<Self, OpenError> {
        #[cfg(test)]
        if let Some(opened) = pipe::open(endpoint) {
            return opened.map(Self::Pipe);
        }
        Ok(match endpoint {
            Endpoint::Device(path) => Self::Device(device::open(path, *serial).await?),
            Endpoint::Tcp(address) => Self::Tcp(connect(address).await?),
        })
    }

    async fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let (count, lost) = match self {
            Self::Device(stream) => (stream.read(buf).await?, "the device is gone"),
            Self::Tcp(stream) => (stream.read(buf).await?, "the other end closed the connection"),
            #[cfg(test)]
            Self::Pipe(pipe) => (pipe.read(buf).await, "the device is gone"),
            Self::Closed => (0, "the port is closed"),
        };
        if count == 0 { Err(io::Error::new(io::ErrorKind::UnexpectedEof, lost)) } else { Ok(count) }
    }

    /// This never flushes, because on a device that means `tcdrain`, which would stall every task.
    async fn write_all(&mut self, frame: &[u8]) -> io::Result<()> {
        match self {
            Self::Device(stream) => stream.write_all(frame).await,
            Self::Tcp(stream) => stream.write_all(frame).await,
            #[cfg(test)]
            Self::Pipe(pipe) => pipe.write(frame),
            Self::Closed => Err(io::ErrorKind::NotConnected.into()),
        }
    }
}
