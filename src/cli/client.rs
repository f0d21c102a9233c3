//! The Modbus client behind `write` and `status`, and how it finds a gateway's signs.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio::time::timeout;
use tokio_modbus::client::Context;
use tokio_modbus::prelude::{Reader, Slave, SlaveContext, Writer, tcp};

use super::Failure;
use crate::demo;
use crate::map::{Map, Owner};
use crate::registers::BlockAddress;
use crate::registers::computed;
use crate::registers::plan::Plan;
use crate::registers::table::{further, input};

pub const DEMO_PORT: u16 = 5020;
/// Where the package installs the map.
const INSTALLED_MAP: &str = "/etc/signbridge/map.toml";
const TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Debug, clap::Args)]
pub struct Target {
    /// The gateway's map file, which names its signs and values and gives its address
    /// [default: the demo's, if that is what answers; else /etc/signbridge/map.toml]
    #[arg(long, short)]
    map: Option<PathBuf>,
    /// The gateway's Modbus TCP address, if it is not the one in the map
    #[arg(long, value_name = "HOST:PORT")]
    to: Option<String>,
}

pub struct Client {
    pub map: Map,
    address: SocketAddr,
    modbus: Context,
}

/// A sign or group whose registers a master can reach.
pub struct Remote {
    pub owner: Owner,
    pub block: BlockAddress,
}

impl Remote {
    pub fn of(owner: Owner) -> Option<Self> {
        Some(Self { block: owner.block()?, owner })
    }

    pub fn plan(&self) -> &Plan {
        self.owner.plan()
    }
}

impl Target {
    /// Connects by the map that the user named, or else to the demo, or else by the installed map.
    /// `sign` is what the user gave as a sign's name.
    pub async fn connect(&self, sign: Option<&str>) -> Result<Client, Failure> {
        // The other commands take the map as their first argument, so this is an easy mistake.
        if let Some(path) = sign.filter(|name| self.map.is_none() && name.ends_with(".toml")) {
            return Err(format!("this command takes the map as an option: --map {path}").into());
        }
        if let Some(path) = &self.map {
            return self.connect_by(Map::load(path)?).await;
        }
        let demo_map = demo::map((Ipv4Addr::LOCALHOST, DEMO_PORT).into())?;
        let failure = match self.connect_by(demo_map).await {
            Ok(mut client) => {
                if client.matches_map().await {
                    return Ok(client);
                }
                let address = client.address;
                format!("the gateway at {address} is not the demo: name its map file with --map")
            }
            Err(failure) => {
                format!(
                    "{failure}; for a gateway other than the demo, name its map file with --map"
                )
            }
        };
        let installed = Path::new(INSTALLED_MAP);
        if !installed.exists() {
            return Err(failure.into());
        }
        self.connect_by(Map::load(installed)?).await
    }

    async fn connect_by(&self, map: Map) -> Result<Client, Failure> {
        let address = match (&self.to, &map.modbus.tcp) {
            (Some(to), _) => resolve(to).await?,
            (None, Some(tcp)) => on_this_machine(tcp.listen),
            (None, None) => {
                return Err("this command speaks Modbus TCP: add [modbus.tcp] to the map".into());
            }
        };
        let connected =
            timeout(TIMEOUT, tcp::connect(address)).await.unwrap_or_else(|late| Err(late.into()));
        let modbus = connected.map_err(|error| {
            format!("no gateway answers at {address} ({error}): is it running?")
        })?;
        Ok(Client { map, address, modbus })
    }
}

async fn resolve(to: &str) -> Result<SocketAddr, Failure> {
    let found = tokio::net::lookup_host(to)
        .await
        .map_err(|error| format!("--to {to}: {error}; write HOST:PORT"))?;
    found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| format!("--to {to}: no such host").into())
}

/// The address at which this machine reaches its own listener.
fn on_this_machine(mut listen: SocketAddr) -> SocketAddr {
    match listen.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => listen.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => listen.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    listen
}

impl Client {
    /// The sign or group of this name.
    pub fn find(&self, name: &str) -> Result<Remote, Failure> {
        let owner = self.map.owner(name)?;
        let why_not = self.why_unreachable(&owner);
        Remote::of(owner).ok_or_else(|| why_not.into())
    }

    /// What to say of a sign that has no registers.
    pub fn why_unreachable(&self, sign: &Owner) -> String {
        let groups: Vec<&str> =
            self.map.groups_of(sign.name()).map(|it| it.name.as_str()).collect();
        format!(
            "`{}` has no unit, and shows what group `{}` does",
            sign.name(),
            groups.join("` or `")
        )
    }

    /// All of a sign's input registers.
    pub async fn inputs(&mut self, sign: &Remote) -> Result<Vec<u16>, Failure> {
        self.modbus.set_slave(Slave(sign.block.unit));
        let read = self.modbus.read_input_registers(sign.block.base, input::USED as u16);
        let words = answer(self.address, sign, read).await?;
        if words.len() != input::USED || words[input::PROTOCOL.offset] != sign.plan().protocol {
            return Err(map_mismatch(self.address, sign, "another kind of device"));
        }
        Ok(words)
    }

    /// The same, followed by the [`further`] ones up to its last computed value.
    pub async fn all_inputs(&mut self, sign: &Remote) -> Result<Vec<u16>, Failure> {
        const MOST_IN_A_REQUEST: usize = 120;
        let end = further::COMPUTED.offset + sign.plan().computed().len() * computed::LENGTH;
        let mut words = self.inputs(sign).await?;
        while words.len() < end {
            let count = (end - words.len()).min(MOST_IN_A_REQUEST);
            let first = sign.block.base + words.len() as u16;
            let read = self.modbus.read_input_registers(first, count as u16);
            let more = answer(self.address, sign, read).await?;
            if more.len() != count {
                return Err(map_mismatch(self.address, sign, "another kind of device"));
            }
            words.extend(more);
        }
        Ok(words)
    }

    /// A sign's first `count` holding registers.
    pub async fn holding(&mut self, sign: &Remote, count: usize) -> Result<Vec<u16>, Failure> {
        self.modbus.set_slave(Slave(sign.block.unit));
        let read = self.modbus.read_holding_registers(sign.block.base, count as u16);
        let words = answer(self.address, sign, read).await?;
        if words.len() == count {
            Ok(words)
        } else {
            Err(map_mismatch(self.address, sign, "another kind of device"))
        }
    }

    pub async fn write(
        &mut self,
        sign: &Remote,
        offset: usize,
        words: &[u16],
    ) -> Result<(), Failure> {
        self.modbus.set_slave(Slave(sign.block.unit));
        let write = self.modbus.write_multiple_registers(sign.block.base + offset as u16, words);
        answer(self.address, sign, write).await
    }

    pub async fn write_coil(
        &mut self,
        sign: &Remote,
        offset: usize,
        on: bool,
    ) -> Result<(), Failure> {
        self.modbus.set_slave(Slave(sign.block.unit));
        answer(
            self.address,
            sign,
            self.modbus.write_single_coil(sign.block.base + offset as u16, on),
        )
        .await
    }

    /// Whether the gateway has every sign of the map, each of the right family.
    async fn matches_map(&mut self) -> bool {
        for sign in self.map.owners().filter_map(Remote::of).collect::<Vec<_>>() {
            if self.inputs(&sign).await.is_err() {
                return false;
            }
        }
        true
    }
}

/// Waits for the response to a request, and puts each way of failing into words.
async fn answer<T>(
    address: SocketAddr,
    sign: &Remote,
    request: impl Future<Output = tokio_modbus::Result<T>>,
) -> Result<T, Failure> {
    match timeout(TIMEOUT, request).await {
        Ok(Ok(Ok(answer))) => Ok(answer),
        Ok(Ok(Err(exception))) => {
            Err(map_mismatch(address, sign, &format!("the exception \"{exception}\"")))
        }
        Ok(Err(error)) => Err(format!(
            "the connection to {address} broke ({error}): does its `allow` list this machine?"
        )
        .into()),
        Err(_) => Err(format!("{address} takes the connection but does not answer Modbus").into()),
    }
}

fn map_mismatch(address: SocketAddr, sign: &Remote, found: &str) -> Failure {
    let (name, place) = (sign.owner.name(), sign.block);
    format!("for `{name}` at {place}, {address} has {found}: is the gateway running this map?")
        .into()
}
