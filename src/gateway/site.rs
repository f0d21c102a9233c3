//! The signs and lines that are in force, and the view of them that the web page has.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::Instant;

use crate::line::{LeavingSign, RunningSign, SharedTraffic};
use crate::map::listen::Allow;
use crate::map::modbus::ModbusSettings;
use crate::map::{GroupSettings, LineSettings, Map, Owner, SignSettings};
use crate::modbus::{Modbus, Monitor, Transport};
use crate::mutex::lock;
use crate::registers::{BlockAddress, BlockHandle, MemberOf, Registers, SharedBlock};
use crate::simulation::SharedSimulation;
use crate::source::{Report, SharedSources};
use crate::state::{SavedSign, SignsToSave};

/// One map, with the state of each of its signs and lines.
#[derive(Clone)]
pub struct Site {
    pub map: Map,
    /// In the order of the map.
    pub signs: Vec<RunningSign>,
    pub(super) groups: Vec<RunningGroup>,
    /// The lines that have signs.
    pub lines: Vec<SiteLine>,
    /// The sources that anything reads, by their ports.
    pub(super) sources: Vec<SharedSources>,
    /// Displays that the map no longer has, and that may still be owed their last content.
    pub(super) leaving: Vec<LeavingSign>,
    /// The state of signs that the map no longer has, the one that left first at the front.
    pub(super) removed: Vec<Arc<SavedSign>>,
}

#[derive(Clone)]
pub struct SiteLine {
    pub settings: Arc<LineSettings>,
    pub traffic: SharedTraffic,
    pub simulation: Option<SharedSimulation>,
}

#[derive(Clone)]
pub(super) struct RunningGroup {
    pub settings: Arc<GroupSettings>,
    pub block: SharedBlock,
}

impl Site {
    /// `handles` are those of the signs' blocks, and then of the groups'. It gives each sign the
    /// blocks that follow its light sensor, and joins each to its groups.
    pub(super) fn of(map: Map, handles: Vec<BlockHandle>, now: Instant) -> Self {
        let mut handles = handles.into_iter();
        let running = |(settings, handle): (&Arc<SignSettings>, BlockHandle)| RunningSign {
            settings: settings.clone(),
            block: handle.block().clone(),
            handle,
            followers: Vec::new(),
        };
        let mut signs: Vec<RunningSign> = map.signs.iter().zip(&mut handles).map(running).collect();
        let running = |(settings, handle): (&Arc<GroupSettings>, BlockHandle)| RunningGroup {
            settings: settings.clone(),
            block: handle.block().clone(),
        };
        let groups: Vec<RunningGroup> = map.groups.iter().zip(handles).map(running).collect();
        let indices: HashMap<&str, usize> =
            map.signs.iter().map(|sign| sign.name.as_str()).zip(0..).collect();
        for (index, settings) in map.signs.iter().enumerate() {
            let source = settings.light_from.as_deref().map_or(index, |name| indices[name]);
            let handle = signs[index].handle.clone();
            signs[source].followers.push(handle);
        }
        join(&signs, &groups, now);
        Self {
            map,
            signs,
            groups,
            lines: Vec::new(),
            sources: Vec::new(),
            leaving: Vec::new(),
            removed: Vec::new(),
        }
    }

    /// The signs, and then the groups, each with its block.
    pub fn owners(&self) -> impl Iterator<Item = (Owner, &SharedBlock)> {
        let of_groups = self.groups.iter().map(|group| &group.block);
        self.map.owners().zip(self.signs.iter().map(|sign| &sign.block).chain(of_groups))
    }

    /// The blocks that masters can reach.
    pub(super) fn blocks(&self) -> impl Iterator<Item = (BlockAddress, SharedBlock)> {
        self.owners().filter_map(|(owner, block)| Some((owner.block()?, block.clone())))
    }

    /// What is to be saved.
    pub(super) fn signs_to_save(&self) -> SignsToSave {
        let signs = self.owners().map(|(owner, block)| (owner, block.clone())).collect();
        SignsToSave { signs, removed: self.removed.clone() }
    }

    /// The sign or group of this name.
    pub fn find(&self, name: &str) -> Option<(Owner, &SharedBlock)> {
        self.owners().find(|(owner, _)| owner.name() == name)
    }

    /// The state of each source that anything reads.
    pub fn source_reports(&self, now: Instant) -> Vec<Report> {
        self.sources.iter().flat_map(|port| port.reports(now)).collect()
    }

    /// The line that a sign is on.
    pub fn line_of(&self, sign: &SignSettings) -> Option<&SiteLine> {
        self.lines.iter().find(|line| line.settings.name == sign.line.name)
    }
}

fn join(signs: &[RunningSign], groups: &[RunningGroup], now: Instant) {
    let mut memberships: HashMap<&str, Vec<(MemberOf, SharedBlock)>> = HashMap::new();
    for (RunningGroup { settings, block }, number) in groups.iter().zip(1..) {
        block.lock().set_member_count(settings.members.len());
        let name: Arc<str> = settings.name.as_str().into();
        for (index, member) in settings.members.iter().enumerate() {
            let setup = member.setup.clone();
            let has_mark = Arc::new(move |mark: &_| setup.check(mark).is_ok());
            let place = MemberOf { name: name.clone(), number, index, has_mark };
            memberships.entry(&member.name).or_default().push((place, block.clone()));
        }
    }
    for sign in signs {
        sign.block.join(memberships.remove(sign.settings.name.as_str()).unwrap_or_default(), now);
    }
}

/// A running gateway, from any thread. Every lock in it is held for moments only.
#[derive(Clone)]
pub struct View {
    site: Arc<RwLock<Arc<Site>>>,
    pub registers: Registers,
    pub monitor: Monitor,
    /// Where Modbus TCP really listens.
    pub tcp_address: Option<SocketAddr>,
    pub is_simulated: bool,
    /// The settings that a reload cannot change.
    pub(super) started_with: Arc<(ModbusSettings, Option<SocketAddr>)>,
    /// That of the last map with a web page. A page that a reload turns off runs until the restart,
    /// and must not open to everyone meanwhile.
    web_allow: Arc<Mutex<Allow>>,
}

impl View {
    pub(super) fn new(
        site: Site,
        registers: Registers,
        modbus: &Modbus,
        is_simulated: bool,
    ) -> Self {
        let web = site.map.web.clone();
        Self {
            started_with: Arc::new((site.map.modbus.clone(), web.as_ref().map(|web| web.listen))),
            web_allow: Arc::new(Mutex::new(web.map(|web| web.allow).unwrap_or_default())),
            site: Arc::new(RwLock::new(Arc::new(site))),
            registers,
            monitor: modbus.monitor(),
            tcp_address: modbus.address(Transport::Tcp),
            is_simulated,
        }
    }

    /// The site as it is now. A reload makes a new one.
    pub fn site(&self) -> Arc<Site> {
        self.site.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Whether the web page may be served to `peer`.
    pub fn web_permits(&self, peer: IpAddr) -> bool {
        lock(&self.web_allow).permits(peer)
    }

    pub(super) fn set_site(&self, site: Site) {
        if let Some(web) = &site.map.web {
            lock(&self.web_allow).clone_from(&web.allow);
        }
        *self.site.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(site);
    }
}
