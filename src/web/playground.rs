//! What the page can do to a simulated site: write as a PLC does, and cause faults.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::time::Instant;

use serde::{Deserialize, Serialize};
use tokio_modbus::Request;

use crate::content::{Colour, Effect, Named};
use crate::demo::Plc;
use crate::gateway::{Site, View};
use crate::map::Owner;
use crate::modbus_codec::pdu;
use crate::registers::plan::{Commit, Origin, Plan};
use crate::registers::setting::{self, Write};
use crate::registers::table::holding::{self as at, TRIGGER};
use crate::registers::{SharedBlock, alarms};
use crate::simulation::Condition;

/// How the playground appears among the Modbus clients.
const PEER: &str = "the playground";
/// The light that a simulated sensor starts with.
const DEFAULT_LIGHT: u8 = 50;
const CONDITIONS: [(&str, Condition); 5] = [
    ("healthy", Condition::Healthy),
    ("unplugged", Condition::Unplugged),
    ("powered-off", Condition::PoweredOff),
    ("refusing", Condition::Refusing),
    ("garbled", Condition::Garbled),
];

pub struct Playground {
    plc: Option<Plc>,
    light: AtomicU8,
}

#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
pub enum Action {
    /// Names and values, as `signbridge write` takes them.
    Write {
        sign: String,
        settings: Vec<(String, String)>,
    },
    Condition {
        sign: String,
        condition: String,
    },
    Plc {
        running: bool,
    },
    Light {
        level: u8,
    },
    /// Undoes all of the other actions, except written numbers, which have no normal value.
    Reset {
        sign: String,
    },
}

/// Where the playground's controls stand for one sign, and what they offer.
#[derive(Serialize)]
pub struct Controls {
    sign: String,
    condition: Option<&'static str>,
    /// Whether the simulated PLC runs, or `None` if there is none.
    plc_running: Option<bool>,
    light: u8,
    effect: u16,
    colour: u16,
    message: u16,
    /// The bits of `control`.
    control: u16,
    effects: Vec<(u16, &'static str)>,
    colours: Vec<(u16, &'static str)>,
    messages: Vec<u16>,
    /// Each alarm's number, and whether it is on.
    alarms: Vec<(u16, bool)>,
}

impl Playground {
    pub fn new(plc: Option<Plc>) -> Self {
        Self { plc, light: AtomicU8::new(DEFAULT_LIGHT) }
    }

    pub fn controls(&self, site: &Site, owner: &Owner, block: &SharedBlock) -> Controls {
        fn choices<T: Named>(plan: &Plan) -> Vec<(u16, &'static str)> {
            T::choices(plan.vocabulary).map(|(name, code, _)| (code, name)).collect()
        }
        let (name, plan) = (owner.name(), owner.plan());
        let words = block.lock().written()[..at::ALARMS.range().end].to_vec();
        let is_on = |number| alarms::has(alarms::bits(plan, &words), number);
        let line = owner.as_sign().and_then(|sign| site.line_of(sign));
        let simulation = line.and_then(|line| line.simulation.as_ref());
        let condition = simulation.and_then(|line| line.lock().condition(name));
        Controls {
            sign: name.to_owned(),
            condition: CONDITIONS.iter().find(|it| Some(it.1) == condition).map(|it| it.0),
            plc_running: self.plc.as_ref().map(Plc::is_running),
            light: self.light.load(Relaxed),
            effect: words[at::EFFECT.offset],
            colour: words[at::COLOUR.offset],
            message: words[at::MESSAGE.offset],
            control: words[at::CONTROL.offset],
            effects: choices::<Effect>(plan),
            colours: choices::<Colour>(plan),
            messages: plan.messages.keys().copied().collect(),
            alarms: plan.alarms.keys().map(|&number| (number, is_on(number))).collect(),
        }
    }

    /// The error says why the action cannot be done.
    pub fn act(&self, view: &View, action: Action) -> Result<(), String> {
        let site = view.site();
        let find = |name: &str| site.find(name).ok_or_else(|| format!("there is no sign `{name}`"));
        match action {
            Action::Write { sign, settings } => {
                let (owner, block) = find(&sign)?;
                let holding = block.lock().written().to_vec();
                let settings = settings.iter().map(|(name, value)| (name.as_str(), value.as_str()));
                let writes = setting::parse_all(owner.plan(), settings, &holding);
                write(view, &owner, block, writes.map_err(|mistake| mistake.to_string())?)?;
            }
            Action::Condition { sign, condition } => {
                let known = CONDITIONS.iter().find(|(name, _)| *name == condition);
                let known = known.ok_or_else(|| format!("`{condition}` is no condition"))?;
                set_condition(&site, &find(&sign)?.0, known.1);
            }
            Action::Plc { running } => {
                self.plc.as_ref().ok_or("only the demo has a simulated PLC")?.set_running(running);
            }
            Action::Light { level } => self.set_light(&site, level.min(100)),
            Action::Reset { sign } => {
                let (owner, block) = find(&sign)?;
                let zeros = |range: std::ops::Range<usize>| {
                    Write::Registers(range.start, vec![0; range.len()])
                };
                let style = at::CONTROL.offset..at::COMMAND.range().end;
                if owner.plan().origin == Origin::Masters {
                    let writes = [style, at::ALARMS.range(), at::TEXT1.range()].map(zeros);
                    write(view, &owner, block, writes.into())?;
                }
                set_condition(&site, &owner, Condition::Healthy);
                self.set_light(&site, DEFAULT_LIGHT);
                if let Some(plc) = &self.plc {
                    plc.set_running(true);
                }
            }
        }
        Ok(())
    }

    fn set_light(&self, site: &Site, level: u8) {
        self.light.store(level, Relaxed);
        for simulation in site.lines.iter().filter_map(|line| line.simulation.as_ref()) {
            simulation.change(|line| line.set_light(level));
        }
    }
}

/// For a group, it sets that of each member.
fn set_condition(site: &Site, owner: &Owner, condition: Condition) {
    for sign in owner.signs() {
        if let Some(simulation) = site.line_of(sign).and_then(|it| it.simulation.as_ref()) {
            simulation.change(|line| line.set_condition(&sign.name, condition, Instant::now()));
        }
    }
}

/// Sends the writes as Modbus requests, and then the trigger if the sign waits for one.
fn write(
    view: &View,
    owner: &Owner,
    block: &SharedBlock,
    mut writes: Vec<Write>,
) -> Result<(), String> {
    let address = match (&owner.plan().origin, owner.block()) {
        (Origin::Masters, Some(address)) => address,
        (Origin::Groups, _) => return Err("this sign has no unit: choose its group".to_owned()),
        _ => return Err("this shows only what is read from its source".to_owned()),
    };
    let sets_trigger =
        |write: &Write| matches!(write, Write::Registers(at, _) if *at == TRIGGER.offset);
    if owner.plan().commit == Commit::Trigger && !writes.iter().any(sets_trigger) {
        let trigger = block.lock().written()[TRIGGER.offset];
        writes.push(Write::Registers(TRIGGER.offset, vec![trigger.wrapping_add(1)]));
    }
    writes.iter().try_for_each(|write| {
        view.monitor.request_locally(PEER, address.unit, &request(address.base, write))
    })
}

/// The request for a write, with function 16 or 5. A count that is too large is left for the
/// validator to refuse.
fn request(base: u16, write: &Write) -> Vec<u8> {
    let address = |offset: &usize| base.saturating_add(*offset as u16);
    pdu::of_request(&match write {
        Write::Registers(at, words) => Request::WriteMultipleRegisters(address(at), words.into()),
        Write::Coil(at, on) => Request::WriteSingleCoil(address(at), *on),
    })
}
