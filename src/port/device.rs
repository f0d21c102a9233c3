//! Opens and closes serial devices, both off the runtime's thread: a driver may take seconds.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind as Io};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{fs, thread};

use tokio_serial::{ClearBuffer, ErrorKind, SerialPort, SerialStream, StopBits};

use super::{OpenError, Parity, Serial};
use crate::mutex::lock;

/// The threads that may still be closing a device. Opening waits for them, or it would find the
/// device locked by this very process.
static CLOSING: Mutex<BTreeMap<PathBuf, thread::JoinHandle<()>>> = Mutex::new(BTreeMap::new());

/// Opens the device exclusively. The library takes a `flock` too, which holds against root.
pub async fn open(path: &Path, serial: Serial) -> Result<SerialStream, OpenError> {
    let owned = path.to_owned();
    let opening = tokio::task::spawn_blocking(move || open_blocking(&owned, serial));
    opening.await.map_err(|error| OpenError::Unusable(path.to_owned(), error.to_string()))?
}

/// Closes the device, which waits until its last byte has left.
pub fn close(path: PathBuf, mut stream: SerialStream) {
    let closing = thread::Builder::new().spawn(move || {
        // A pseudo-terminal would stay exclusive for as long as its other end is open.
        stream.set_exclusive(false).ok();
    });
    if let Ok(closing) = closing {
        lock(&CLOSING).insert(path, closing);
    }
}

fn open_blocking(path: &Path, serial: Serial) -> Result<SerialStream, OpenError> {
    let closing = lock(&CLOSING).remove(path);
    if let Some(closing) = closing {
        closing.join().ok();
    }
    let builder = tokio_serial::new(path.to_string_lossy(), serial.baud)
        .stop_bits(if serial.stop_bits == 2 { StopBits::Two } else { StopBits::One })
        .parity(match serial.parity {
            Parity::None => tokio_serial::Parity::None,
            Parity::Even => tokio_serial::Parity::Even,
            Parity::Odd => tokio_serial::Parity::Odd,
        });
    let mut stream = SerialStream::open(&builder).map_err(|error| explain(path, error))?;
    if serial.rs485
        && let Err(error) = enable_rs485(&stream)
    {
        stream.set_exclusive(false).ok();
        return Err(OpenError::NoRs485(path.to_owned(), error));
    }
    // Bytes that arrived before now are no reply to anything, and may have come at another baud
    // rate.
    stream.clear(ClearBuffer::Input).map_err(|error| explain(path, error))?;
    Ok(stream)
}

fn explain(path: &Path, error: tokio_serial::Error) -> OpenError {
    let path = path.to_owned();
    match error.kind {
        ErrorKind::Io(Io::PermissionDenied) => OpenError::Forbidden(path),
        _ if !path.exists() => OpenError::Missing { path, existing: existing_ports() },
        ErrorKind::NoDevice | ErrorKind::Io(Io::NotFound) => OpenError::InUse(path),
        _ => OpenError::Unusable(path, error.description),
    }
}

/// The serial ports of this machine, with the names that survive replugging first.
fn existing_ports() -> Vec<String> {
    let entries = |folder| {
        let found = fs::read_dir(folder).into_iter().flatten().flatten();
        let mut paths: Vec<PathBuf> = found.map(|entry| entry.path()).collect();
        paths.sort();
        paths
    };
    // The kernel lists spare ttyS names with UART type 0, and consoles with no device.
    let is_real = |tty: &PathBuf| {
        let spare = fs::read_to_string(tty.join("type")).is_ok_and(|kind| kind.trim() == "0");
        tty.join("device").exists() && !spare
    };
    let ttys = entries("/sys/class/tty").into_iter().filter(is_real);
    let devices = ttys.filter_map(|tty| Some(Path::new("/dev").join(tty.file_name()?)));
    let all = entries("/dev/serial/by-id").into_iter().chain(devices);
    all.filter(|path| path.exists()).map(|path| path.display().to_string()).collect()
}

/// Sets the enable flag of `struct serial_rs485`, and keeps the board's polarity and delays.
#[allow(unsafe_code, reason = "no crate of ours wraps these two ioctls")]
fn enable_rs485(stream: &SerialStream) -> io::Result<()> {
    const ENABLED: u32 = 1;
    const RTS_ON_SEND: u32 = 1 << 1;
    const RTS_AFTER_SEND: u32 = 1 << 2;
    let ioctl = |request, settings: &mut [u32; 8]| {
        // SAFETY: the descriptor is open, and both requests read or write one `serial_rs485`,
        // which is eight 32-bit words with the flags first (linux/serial.h).
        let result = unsafe { libc::ioctl(stream.as_raw_fd(), request, settings.as_mut_ptr()) };
        if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
    };
    let mut settings = [0; 8];
    ioctl(libc::TIOCGRS485, &mut settings)?;
    settings[0] |= ENABLED;
    if settings[0] & (RTS_ON_SEND | RTS_AFTER_SEND) == 0 {
        settings[0] |= RTS_ON_SEND;
    }
    ioctl(libc::TIOCSRS485, &mut settings)
}
