//! The soak's Modbus masters. Each counts on one sign of every line.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};
use tokio_modbus::client::Context;
use tokio_modbus::prelude::{Reader, Slave, SlaveContext, Writer, tcp};

use crate::rig::{Result, TIMEOUT, ensure};
use crate::site::{FAMILIES, MOST_CONNECTIONS, unit};

const SCAN: Duration = Duration::from_millis(5);
/// The coil of alarm 1.
const ALARM: u16 = 16;

/// What a master has done.
#[derive(Default)]
pub struct Counts {
    pub requests: u64,
    pub connections: u64,
    /// The last count written, for each line.
    pub newest: [u32; FAMILIES.len()],
    scans: u32,
}

/// Counts over one connection, which must last until `end`.
pub async fn steady(master: usize, plc: &mut Context, end: Instant) -> Result<Counts> {
    let mut counts = Counts { connections: 1, ..Counts::default() };
    while Instant::now() < end {
        counts.scan(master, plc).await?;
    }
    counts.clear_alarms(master, plc).await.map(|()| counts)
}

/// Counts with a new connection for every scan. Between them it makes others that say nothing or
/// stop in mid-frame, and holds more of those than the gateway has room for.
pub async fn churning(master: usize, address: SocketAddr, end: Instant) -> Result<Counts> {
    let (mut counts, mut held) = (Counts::default(), std::collections::VecDeque::new());
    while Instant::now() < end {
        let mut plc = tcp::connect(address).await?;
        counts.scan(master, &mut plc).await?;
        let mut stray = TcpStream::connect(address).await?;
        match counts.scans % 3 {
            0 => stray.write_all(&[0, 1, 0, 0, 0, 6, 1, 3]).await?,
            1 => stray.write_all(b"not Modbus at all").await?,
            _ => {}
        }
        held.push_front(stray);
        held.truncate(MOST_CONNECTIONS * 2);
        counts.connections += 2;
    }
    counts.clear_alarms(master, &mut tcp::connect(address).await?).await.map(|()| counts)
}

impl Counts {
    /// Writes the next count to the next line's sign, and reads it and the status back.
    async fn scan(&mut self, master: usize, plc: &mut Context) -> Result {
        self.scans += 1;
        let line = self.scans as usize % FAMILIES.len();
        let count = self.scans % 1_000_000;
        let words = [(count >> 16) as u16, count as u16];
        plc.set_slave(Slave(unit(line, master)));
        let requests = async {
            plc.write_multiple_registers(20, &words).await??;
            plc.write_single_coil(ALARM, self.scans % 2000 >= 1900).await??;
            plc.read_input_registers(0, 100).await??;
            let read = plc.read_holding_registers(20, 2).await??;
            ensure(read == words, || format!("wrote {words:?}, and read {read:?}"))
        };
        let outcome = timeout(TIMEOUT, requests).await.unwrap_or(Err("no reply".into()));
        outcome.map_err(|error| format!("master {master}, scan {}: {error}", self.scans))?;
        self.newest[line] = count;
        self.requests += 4;
        sleep(SCAN).await;
        Ok(())
    }

    async fn clear_alarms(&self, master: usize, plc: &mut Context) -> Result {
        for line in 0..FAMILIES.len() {
            plc.set_slave(Slave(unit(line, master)));
            timeout(TIMEOUT, plc.write_single_coil(ALARM, false)).await???;
        }
        Ok(())
    }
}
