//! The soak's simulated signs, and what is done to the site: faults of signs, pulled cables, and
//! reloads.

use std::any::Any;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use signbridge::Condition;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio::time::sleep;

use crate::common::Signs;
use crate::rig::{Result, run};
use crate::site::{self, FAMILIES, LAN, MASTERS, sign_name};

const PAUSE: Duration = Duration::from_millis(500);
const FAULTS: [Condition; 5] = [
    Condition::Unplugged,
    Condition::PoweredOff,
    Condition::Refusing,
    Condition::Garbled,
    Condition::Late(Duration::from_millis(400)),
];

/// The far end of every line.
pub struct Lines {
    /// The simulated signs of each line.
    pub signs: Vec<Signs>,
    /// A line is plugged in while it has a cable.
    cables: Vec<Option<Box<dyn Any>>>,
    folder: PathBuf,
    lan: std::net::TcpListener,
    pub counts: FaultCounts,
}

#[derive(Default)]
pub struct FaultCounts {
    pub sign_faults: u32,
    pub pulled_cables: u32,
    pub reloads: u32,
    pub bad_maps: u32,
}

impl Lines {
    /// Writes the plain map to `folder`, and plugs every line in.
    pub fn new(folder: &Path) -> Result<Self> {
        let lan = std::net::TcpListener::bind(SocketAddr::from((Ipv4Addr::LOCALHOST, 0)))?;
        lan.set_nonblocking(true)?;
        let with_spares = site::map(folder, lan.local_addr()?.port(), 1);
        let mut lines = Self {
            signs: FAMILIES.iter().map(|(family, _)| Signs::new(&with_spares, family)).collect(),
            cables: FAMILIES.iter().map(|_| None).collect(),
            folder: folder.to_owned(),
            lan,
            counts: FaultCounts::default(),
        };
        lines.write_map(Some(0))?;
        (0..FAMILIES.len()).try_for_each(|line| lines.plug(line))?;
        Ok(lines)
    }

    /// Does something to the site twice a second until `end`, and then repairs everything.
    pub async fn inject_faults(&mut self, gateway: u32, seed: u64, end: Instant) -> Result {
        let mut rng = fastrand::Rng::with_seed(seed);
        while Instant::now() < end {
            let line = rng.usize(..FAMILIES.len());
            match rng.u8(..20) {
                0..6 => {
                    let sign = sign_name(line, rng.usize(..MASTERS));
                    self.signs[line].set_condition(&sign, FAULTS[rng.usize(..FAULTS.len())]);
                    self.counts.sign_faults += 1;
                }
                6..8 => self.counts.pulled_cables += u32::from(self.cables[line].take().is_some()),
                8..11 => self.reload(gateway, Some(rng.u64(..8)))?,
                11 => self.reload(gateway, None)?,
                _ => self.repair(line)?,
            }
            sleep(PAUSE).await;
        }
        self.reload(gateway, Some(0))?;
        (0..FAMILIES.len()).try_for_each(|line| self.repair(line))
    }

    fn repair(&mut self, line: usize) -> Result {
        for master in 0..MASTERS {
            self.signs[line].set_condition(&sign_name(line, master), Condition::Healthy);
        }
        if self.cables[line].is_none() { self.plug(line) } else { Ok(()) }
    }

    fn plug(&mut self, line: usize) -> Result {
        let (signs, family) = (self.signs[line].clone(), FAMILIES[line].0);
        self.cables[line] = Some(if family == LAN {
            let (listener, mut task) =
                (TcpListener::from_std(self.lan.try_clone()?)?, JoinSet::new());
            task.spawn(async move {
                let mut connection = None;
                while let Ok((stream, _)) = listener.accept().await {
                    connection.replace(signs.serve(stream, ()));
                }
            });
            Box::new(task)
        } else {
            let path = self.folder.join(family);
            Box::new((Link(path.clone()), signs.plug(&path)))
        });
        Ok(())
    }

    fn reload(&mut self, gateway: u32, variant: Option<u64>) -> Result {
        self.write_map(variant)?;
        match variant {
            Some(_) => self.counts.reloads += 1,
            None => self.counts.bad_maps += 1,
        }
        run(Command::new("sh").args(["-c", &format!("kill -HUP {gateway}")])).map(drop)
    }

    /// Writes a variant of the map. With `None`, it writes one that has a mistake.
    fn write_map(&self, variant: Option<u64>) -> Result {
        let map = site::map(&self.folder, self.lan.local_addr()?.port(), variant.unwrap_or(0));
        let map = if variant.is_some() { map } else { map.replace("address", "adress") };
        let draft = self.folder.join("draft");
        std::fs::write(&draft, map)?;
        Ok(std::fs::rename(draft, self.folder.join("map.toml"))?)
    }
}

/// Removes a pulled adapter's path when it is dropped. Left behind, the path could lead to the next
/// terminal that is opened.
struct Link(PathBuf);

impl Drop for Link {
    fn drop(&mut self) {
        std::fs::remove_file(&self.0).ok();
    }
}
