//! Ports that exist only in memory, so that tests can run whole lines on virtual time.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::{Endpoint, OpenError};

thread_local! {
    static DEVICES: RefCell<HashMap<String, Device>> = RefCell::default();
}

struct Device {
    is_plugged_in: bool,
    openings: usize,
    sent: UnboundedSender<Vec<u8>>,
    /// Leads to whoever opened the device last.
    to_port: Option<UnboundedSender<Vec<u8>>>,
}

/// The gateway's end.
#[derive(Debug)]
pub struct Pipe {
    sent: UnboundedSender<Vec<u8>>,
    received: UnboundedReceiver<Vec<u8>>,
}

/// The test's end.
pub struct FarEnd {
    path: String,
    /// What the gateway sends.
    pub frames: UnboundedReceiver<Vec<u8>>,
}

/// `None` unless this thread has made a [`FarEnd`] for the endpoint.
pub(super) fn open(endpoint: &Endpoint) -> Option<Result<Pipe, OpenError>> {
    let path = endpoint.to_string();
    with_device(&path, |device| {
        if !device.is_plugged_in {
            return Err(OpenError::Missing { path: path.clone().into(), existing: Vec::new() });
        }
        if device.to_port.as_ref().is_some_and(|port| !port.is_closed()) {
            return Err(OpenError::InUse(path.clone().into(), None));
        }
        let (to_port, received) = unbounded_channel();
        device.to_port = Some(to_port);
        device.openings += 1;
        Ok(Pipe { sent: device.sent.clone(), received })
    })
}

fn with_device<T>(path: &str, action: impl FnOnce(&mut Device) -> T) -> Option<T> {
    DEVICES.with_borrow_mut(|devices| devices.get_mut(path).map(action))
}

impl Pipe {
    /// Returns 0 once the device is unplugged.
    pub(super) async fn read(&mut self, buffer: &mut [u8]) -> usize {
        let bytes = self.received.recv().await.unwrap_or_default();
        buffer[..bytes.len()].copy_from_slice(&bytes);
        bytes.len()
    }

    pub(super) fn write(&self, frame: &[u8]) -> io::Result<()> {
        if self.received.is_closed() || self.sent.send(frame.to_vec()).is_err() {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        Ok(())
    }
}

impl FarEnd {
    /// Makes a device at `path`, which may also be a `tcp://` address, for this thread alone.
    pub fn new(path: &str) -> Self {
        let (sent, frames) = unbounded_channel();
        let device = Device { is_plugged_in: true, openings: 0, sent, to_port: None };
        DEVICES.with_borrow_mut(|devices| devices.insert(path.into(), device));
        Self { path: path.into(), frames }
    }

    pub fn set_plugged_in(&self, is_plugged_in: bool) {
        with_device(&self.path, |device| {
            device.is_plugged_in = is_plugged_in;
            device.to_port.take_if(|_| !is_plugged_in);
        });
    }

    pub fn is_open(&self) -> bool {
        let is_open =
            |device: &mut Device| device.to_port.as_ref().is_some_and(|it| !it.is_closed());
        with_device(&self.path, is_open) == Some(true)
    }

    /// How often the port has been opened.
    pub fn openings(&self) -> usize {
        with_device(&self.path, |device| device.openings).unwrap_or_default()
    }

    /// The bytes are lost unless the port is open.
    pub fn reply(&self, bytes: &[u8]) {
        with_device(&self.path, |device| {
            for piece in bytes.chunks(64) {
                device.to_port.as_ref().map(|port| port.send(piece.to_vec()));
            }
        });
    }
}
