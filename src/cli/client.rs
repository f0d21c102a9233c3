//! The Modbus client behind `write` and `status`, and how it finds a gateway's signs.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Failure;
use crate::demo;
use crate::map::{Map, Owner};
use crate::modbus_client::{self, Query};
use crate::modbus_codec::{Addresses, Framing, Table};
use crate::port::{Endpoint, Port, Serial, Warnings};
use crate::registers::BlockAddress;
use crate::registers::computed;
use crate::registers::plan::{Origin, Plan};
use crate::registers::table::{further, input};

pub const DEMO_PORT: u16 = 5020;
pub const DEMO_WEB_PORT: u16 = 8080;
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
    /// `None` if the gateway has no Modbus TCP.
    modbus: Option<Connection>,
    /// Where the gateway's web page is, if it has one.
    pub web: Option<SocketAddr>,
}

struct Connection {
    address: SocketAddr,
    port: Port,
    client: modbus_client::Client,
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
        let here = |port| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
        // This command never reaches the demo's scale, so any address will do for that.
        let demo_map = demo::map(here(DEMO_PORT), here(DEMO_PORT))?;
        let failure = match self.connect_by(demo_map).await {
            Ok(mut client) => {
                if client.matches_map().await {
                    client.web = self.to.is_none().then(|| here(DEMO_WEB_PORT));
                    return Ok(client);
                }
                let address = client.modbus()?.address;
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
        let to = match &self.to {
            Some(to) => Some(resolve("--to", to).await?),
            None => None,
        };
        let web = map.web.as_ref().map(|web| match to {
            Some(to) => SocketAddr::new(to.ip(), web.listen.port()),
            None => on_this_machine(web.listen),
        });
        let modbus = match to.or(map.modbus.tcp.as_ref().map(|tcp| on_this_machine(tcp.listen))) {
            Some(address) => Some(Connection::open(address).await?),
            None => None,
        };
        Ok(Client { map, modbus, web })
    }
}

impl Connection {
    async fn open(address: SocketAddr) -> Result<Self, Failure> {
        let (endpoint, serial) = (Endpoint::Tcp(address.to_string()), Serial::plain(115_200));
        let opened = Port::open(&endpoint, serial, Warnings::new(&"the gateway", &endpoint)).await;
        let port = opened.map_err(|error| {
            format!("no gateway answers at {address} ({}): is it running?", error.brief())
        })?;
        let client = modbus_client::Client::new("gateway".to_owned(), Framing::Mbap, serial);
        Ok(Self { address, port, client })
    }

    /// Waits for the answer to a request, and puts each way of failing into words.
    async fn call(&mut self, sign: &Remote, query: Query) -> Result<Vec<u16>, Failure> {
        let address = self.address;
        match self.client.call(&mut self.port, &query, TIMEOUT).await {
            Ok(Ok(words)) => Ok(words),
            Ok(Err(modbus_client::Failure::NoReply | modbus_client::Failure::Garbled)) => {
                Err(format!("{address} takes the connection but does not answer Modbus").into())
            }
            Ok(Err(failure)) => Err(self.map_mismatch(sign, failure)),
            Err(error) => Err(format!(
                "the connection to {address} broke ({error}): does its `allow` list this machine?"
            )
            .into()),
        }
    }

    fn map_mismatch(&self, sign: &Remote, found: impl std::fmt::Display) -> Failure {
        let (name, place, address) = (sign.owner.name(), sign.block, self.address);
        format!("for `{name}` at {place}, {address} has {found}: is the gateway running this map?")
            .into()
    }
}

/// The address in the argument of `flag`.
pub async fn resolve(flag: &str, to: &str) -> Result<SocketAddr, Failure> {
    let found = tokio::net::lookup_host(to)
        .await
        .map_err(|error| format!("{flag} {to}: {error}; write HOST:PORT"))?;
    found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| format!("{flag} {to}: no such host").into())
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
    pub fn has_modbus(&self) -> bool {
        self.modbus.is_some()
    }

    /// The sign or group of this name, if a master can write to it.
    pub fn find(&self, name: &str) -> Result<Remote, Failure> {
        let owner = self.map.owner(name)?;
        if let Some(block) = owner.plan().polled_block() {
            let (name, location) = (owner.name(), &block.location);
            return Err(format!("the registers of `{name}` are read from {location}").into());
        }
        let why_not = self.why_unreachable(&owner);
        Remote::of(owner).ok_or_else(|| why_not.into())
    }

    /// What to say of a sign or group that has no unit.
    pub fn why_unreachable(&self, sign: &Owner) -> String {
        let name = sign.name();
        if sign.plan().origin != Origin::Groups {
            return format!("`{name}` has no unit, and shows what is read from its source");
        }
        let groups: Vec<&str> = self.map.groups_of(name).map(|it| it.name.as_str()).collect();
        format!("`{name}` has no unit, and shows what group `{}` does", groups.join("` or `"))
    }

    /// All of a sign's input registers.
    pub async fn inputs(&mut self, sign: &Remote) -> Result<Vec<u16>, Failure> {
        let words = self.read(sign, Table::Input, 0..input::USED).await?;
        if words[input::PROTOCOL.offset] != sign.plan().protocol {
            return Err(self.modbus()?.map_mismatch(sign, "another kind of device"));
        }
        Ok(words)
    }

    /// The same, followed by the [`further`] ones up to its last computed value.
    pub async fn all_inputs(&mut self, sign: &Remote) -> Result<Vec<u16>, Failure> {
        const MOST_IN_A_REQUEST: usize = 120;
        let end = further::COMPUTED.offset + sign.plan().computed().len() * computed::LENGTH;
        let mut words = self.inputs(sign).await?;
        while words.len() < end {
            let offsets = words.len()..end.min(words.len() + MOST_IN_A_REQUEST);
            words.extend(self.read(sign, Table::Input, offsets).await?);
        }
        Ok(words)
    }

    /// A sign's first `count` holding registers.
    pub async fn holding(&mut self, sign: &Remote, count: usize) -> Result<Vec<u16>, Failure> {
        self.read(sign, Table::Holding, 0..count).await
    }

    pub async fn write(
        &mut self,
        sign: &Remote,
        offset: usize,
        words: &[u16],
    ) -> Result<(), Failure> {
        let query = Query::write_registers(sign.block.unit, sign.block.base + offset as u16, words);
        self.modbus()?.call(sign, query).await.map(drop)
    }

    pub async fn write_coil(
        &mut self,
        sign: &Remote,
        offset: usize,
        on: bool,
    ) -> Result<(), Failure> {
        let query = Query::write_coil(sign.block.unit, sign.block.base + offset as u16, on);
        self.modbus()?.call(sign, query).await.map(drop)
    }

    async fn read(
        &mut self,
        sign: &Remote,
        table: Table,
        offsets: Range<usize>,
    ) -> Result<Vec<u16>, Failure> {
        let (first, count) = (sign.block.base + offsets.start as u16, offsets.len() as u16);
        let query = Query::read(sign.block.unit, Addresses { table, first, count });
        self.modbus()?.call(sign, query).await
    }

    fn modbus(&mut self) -> Result<&mut Connection, &'static str> {
        self.modbus.as_mut().ok_or("this command speaks Modbus TCP: add [modbus.tcp] to the map")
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
