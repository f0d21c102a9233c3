//! The signs and lines that are in force, and the view of them that the web page has.

use std::collections::{HashMap, HashSet};
use std::net::SocketAddr;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Instant;

use crate::line::{Member, SharedTraffic};
use crate::map::modbus::ModbusSettings;
use crate::map::{LineSettings, Map, SignSettings};
use crate::modbus::{Modbus, Monitor};
use crate::registers::{Block, Registers, SharedBlock};
use crate::simulation::SharedSimulation;

/// One map, with the state of each of its signs and lines.
#[derive(Clone)]
pub struct Site {
    pub map: Map,
    /// In the order of the map.
    pub signs: Vec<Member>,
    /// The lines that have signs.
    pub lines: Vec<SiteLine>,
}

#[derive(Clone)]
pub struct SiteLine {
    pub settings: Arc<LineSettings>,
    pub traffic: SharedTraffic,
    pub simulation: Option<SharedSimulation>,
}

/// Where a sign is, for the PLC and on the wall. A sign that is only renamed keeps this.
#[derive(Debug, Clone, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Place {
    unit: u8,
    base: u16,
    line: String,
    address: Option<u8>,
}

impl Place {
    pub fn of(sign: &SignSettings) -> Self {
        Self {
            unit: sign.block.unit,
            base: sign.block.base,
            line: sign.line.name.clone(),
            address: sign.address,
        }
    }
}

impl Site {
    /// Each sign keeps the block that it had in `old`, by its name, or else by its place.
    pub fn new(map: Map, old: Option<&Self>, now: Instant) -> Self {
        let old = old.map_or(&[][..], |old| &old.signs);
        let names: HashSet<&str> = map.signs.iter().map(|sign| sign.name.as_str()).collect();
        let by_name: HashMap<&str, &Member> =
            old.iter().map(|sign| (sign.settings.name.as_str(), sign)).collect();
        let renamed = old.iter().filter(|sign| !names.contains(sign.settings.name.as_str()));
        let by_place: HashMap<Place, &Member> =
            renamed.map(|sign| (Place::of(&sign.settings), sign)).collect();
        let member = |settings: &Arc<SignSettings>| {
            let before =
                by_name.get(settings.name.as_str()).or_else(|| by_place.get(&Place::of(settings)));
            let block = match before {
                Some(before) => {
                    let mut block = before.block.lock();
                    block.set_plan(settings.plan.clone());
                    if before.settings.light_from != settings.light_from {
                        block.set_light(None, Some(0));
                    }
                    before.block.clone()
                }
                None => SharedBlock::new(Block::new(settings.plan.clone(), now)),
            };
            Member { settings: settings.clone(), block, followers: Vec::new() }
        };
        let mut signs: Vec<Member> = map.signs.iter().map(member).collect();
        let indices: HashMap<&str, usize> =
            map.signs.iter().map(|sign| sign.name.as_str()).zip(0..).collect();
        for (index, settings) in map.signs.iter().enumerate() {
            let source = settings.light_from.as_deref().map_or(index, |name| indices[name]);
            let block = signs[index].block.clone();
            signs[source].followers.push(block);
        }
        Self { map, signs, lines: Vec::new() }
    }

    pub fn sign(&self, name: &str) -> Option<&Member> {
        self.signs.iter().find(|sign| sign.settings.name == name)
    }

    /// The line that a sign is on.
    pub fn line_of(&self, sign: &SignSettings) -> Option<&SiteLine> {
        self.lines.iter().find(|line| line.settings.name == sign.line.name)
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
}

impl View {
    pub(super) fn new(
        site: Site,
        registers: Registers,
        modbus: &Modbus,
        is_simulated: bool,
    ) -> Self {
        Self {
            started_with: Arc::new((site.map.modbus.clone(), site.map.web)),
            site: Arc::new(RwLock::new(Arc::new(site))),
            registers,
            monitor: modbus.monitor(),
            tcp_address: modbus.tcp_address(),
            is_simulated,
        }
    }

    /// The site as it is now. A reload makes a new one.
    pub fn site(&self) -> Arc<Site> {
        self.site.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(super) fn set_site(&self, site: Site) {
        *self.site.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(site);
    }
}
