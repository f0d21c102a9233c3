//! The soak's signs, and what befalls them: faults of signs, pulled cables, and reloads.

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
pub struct Floor {
    pub lines: Vec<Signs>,
    /// A line is plugged in while it has a cable.
    cables: Vec<Option<Box<dyn Any>>>,
    folder: PathBuf,
    lan: std::net::TcpListener,
    pub tally: Tally,
}

#[derive(Default)]
pub struct Tally {
    pub sign_faults: u32,
    pub pulled_cables: u32,
    pub reloads: u32,
    pub bad_maps: u32,
}

impl Floor {
    /// Writes the plain map to `folder`, and plugs every line in.
    pub fn new(folder: &Path) -> Result<Self> {
        let lan = std::net::TcpListener::bind(SocketAddr::from((Ipv4Addr::LOCALHOST, 0)))?;
        lan.set_nonblocking(true)?;
        let with_spares = site::map(folder, lan.local_addr()?.port(), 1);
        let mut floor = Self {
            lines: FAMILIES.iter().map(|(family, _)| Signs::new(&with_spares, family)).collect(),
            cables: FAMILIES.iter().map(|_| None).collect(),
            folder: folder.to_owned(),
            lan,
            tally: Tally::default(),
        };
        floor.write_map(Some(0))?;
        (0..FAMILIES.len()).try_for_each(|line| floor.plug(line))?;
        Ok(floor)
    }

    /// Does something to the site twice a second until `end`, and then mends everything.
    pub async fn abuse(&mut self, gateway: u32, seed: u64, end: Instant) -> Result {
        let mut dice = fastrand::Rng::with_seed(seed);
        while Instant::now() < end {
            let line = dice.usize(..FAMILIES.len());
            match dice.u8(..20) {
                0..6 => {
                    let sign = sign_name(line, dice.usize(..MASTERS));
                    self.lines[line].set_condition(&sign, FAULTS[dice.usize(..FAULTS.len())]);
                    self.tally.sign_faults += 1;
                }
                6..8 => self.tally.pulled_cables += u32::from(self.cables[line].take().is_some()),
                8..11 => self.reload(gateway, Some(dice.u64(..8)))?,
                11 => self.reload(gateway, None)?,
                _ => self.mend(line)?,
            }
            sleep(PAUSE).await;
        }
        self.reload(gateway, Some(0))?;
        (0..FAMILIES.len()).try_for_each(|line| self.mend(line))
    }

    fn mend(&mut self, line: usize) -> Result {
        for master in 0..MASTERS {
            self.lines[line].set_condition(&sign_name(line, master), Condition::Healthy);
        }
        if self.cables[line].is_none() { self.plug(line) } else { Ok(()) }
    }

    fn plug(&mut self, line: usize) -> Result {
        let (signs, family) = (self.lines[line].clone(), FAMILIES[line].0);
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

    fn reload(&mut self, gateway: u32, edition: Option<u64>) -> Result {
        self.write_map(edition)?;
        *(if edition.is_some() { &mut self.tally.reloads } else { &mut self.tally.bad_maps }) += 1;
        run(Command::new("sh").args(["-c", &format!("kill -HUP {gateway}")])).map(drop)
    }

    /// `None` is a map with a mistake.
    fn write_map(&self, edition: Option<u64>) -> Result {
        let map = site::map(&self.folder, self.lan.local_addr()?.port(), edition.unwrap_or(0));
        let map = if edition.is_some() { map } else { map.replace("address", "adress") };
        let draft = self.folder.join("draft");
        std::fs::write(&draft, map)?;
        Ok(std::fs::rename(draft, self.folder.join("map.toml"))?)
    }
}

/// A pulled adapter's path goes with it. Left behind, it could lead to the next terminal opened.
struct Link(PathBuf);

impl Drop for Link {
    fn drop(&mut self) {
        std::fs::remove_file(&self.0).ok();
    }
}
