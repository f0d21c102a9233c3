//! Simulated signs behind a pseudo-terminal or a socket that can be unplugged.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use signbridge::{Condition, Habit, SimulatedLine, StoredWrites};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::task::JoinHandle;
use tokio_serial::{SerialPort, SerialStream};

use super::eventually;

#[derive(Clone)]
pub struct Signs(Arc<Mutex<(SimulatedLine, Vec<u8>)>>);

/// A connection to the signs, which is cut when this is dropped.
pub struct Cable(JoinHandle<()>);

impl Signs {
    pub fn new(map: &str, line: &str) -> Self {
        Self(Arc::new(Mutex::new((SimulatedLine::from_map(map, line).unwrap(), Vec::new()))))
    }

    /// Plugs an adapter in: a new pseudo-terminal, with `path` a link to it.
    pub fn plug(&self, path: &Path) -> Cable {
        let (master, slave) = SerialStream::pair().unwrap();
        std::fs::remove_file(path).ok();
        std::os::unix::fs::symlink(slave.name().unwrap(), path).unwrap();
        self.serve(master, slave)
    }

    /// Serves the signs on a stream, and keeps `held` alive for as long.
    pub fn serve(
        &self,
        mut stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
        held: impl Send + 'static,
    ) -> Cable {
        let signs = self.0.clone();
        Cable(tokio::spawn(async move {
            let (_held, mut buffer) = (held, [0; 1024]);
            loop {
                match tokio::time::timeout(Duration::from_millis(2), stream.read(&mut buffer)).await
                {
                    Ok(Ok(0) | Err(_)) => return,
                    Ok(Ok(length)) => {
                        let (line, heard) = &mut *signs.lock().unwrap();
                        line.hear(&buffer[..length], Instant::now());
                        heard.extend(&buffer[..length]);
                    }
                    Err(_) => {}
                }
                let replies = signs.lock().unwrap().0.replies(Instant::now());
                stream.write_all(&replies).await.ok();
            }
        }))
    }

    pub fn shows(&self, sign: &str) -> String {
        self.0.lock().unwrap().0.shows(sign).unwrap()
    }

    pub async fn until_shows(&self, sign: &str, text: &str) {
        eventually(&format!("{sign} shows {text:?}"), async || {
            (self.shows(sign) == text).then_some(())
        })
        .await;
    }

    pub fn set_condition(&self, sign: &str, condition: Condition) {
        assert!(self.0.lock().unwrap().0.set_condition(sign, condition, Instant::now()));
    }

    pub fn set_habit(&self, sign: &str, habit: Habit) {
        assert!(self.0.lock().unwrap().0.set_habit(sign, habit));
    }

    pub fn stored_writes(&self, sign: &str) -> StoredWrites {
        self.0.lock().unwrap().0.stored_writes(sign).unwrap()
    }

    pub fn set_light(&self, level: u8) {
        self.0.lock().unwrap().0.set_light(level);
    }

    /// Every byte that the gateway has sent, as text.
    pub fn heard(&self) -> String {
        String::from_utf8_lossy(&self.0.lock().unwrap().1).into_owned()
    }
}

impl Drop for Cable {
    fn drop(&mut self) {
        self.0.abort();
    }
}
