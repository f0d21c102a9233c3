//! A running gateway with a made-up map: signs that each show a count, dealt out over the lines.

use std::net::SocketAddr;

use signbridge::SimulatedLine;

use crate::lab::Lab;
use crate::plc::{self, Plc};
use crate::rig::{Process, Result, ensure, eventually};
use crate::wire::{Terminal, Wire};

#[derive(Clone, Copy)]
pub struct Layout {
    pub signs: usize,
    pub lines: usize,
    pub protocol: &'static str,
    /// More keys for every line, and for every sign.
    pub line_keys: &'static str,
    pub sign_keys: &'static str,
}

impl Layout {
    /// These never answer, and take frames as fast as the wire carries them.
    pub const GBOX: Self =
        Self { signs: 32, lines: 1, protocol: "gbox", line_keys: "", sign_keys: "" };
    /// These acknowledge each frame, and are probed when idle.
    pub const AM03127: Self = Self { protocol: "am03127", ..Self::GBOX };

    /// Every sign is written out in full: `like` would let them share memory.
    pub fn map(&self, ports: &[&str]) -> String {
        let Self { protocol, line_keys, sign_keys, .. } = self;
        let mut map = "modbus.tcp.listen = '127.0.0.1:0'\nweb.listen = '127.0.0.1:0'\n".to_owned();
        for (line, port) in ports.iter().enumerate() {
            map += &format!("[line.l{line}]\nport = '{port}'\nprotocol = '{protocol}'\n");
            map += &format!("{line_keys}\n");
        }
        for sign in 0..self.signs {
            let (line, address) = (sign % self.lines, sign / self.lines + 1);
            let (unit, base) = plc::block(sign);
            map += &format!(
                "[sign.s{sign}]\nline = 'l{line}'\naddress = {address}\nunit = {unit}\n\
                 base = {base}\nshow = '{{count}}'\n\
                 values.count = {{ at = 20, type = 'u32' }}\n{sign_keys}\n"
            );
        }
        map
    }
}

/// Runs the gateway on `map`, and returns it once its lines are open, with its Modbus address.
pub fn start_gateway(lab: &Lab, map: &str, lines: usize) -> Result<(Process, SocketAddr)> {
    let path = lab.file("toml");
    std::fs::write(&path, map)?;
    let mut gateway = lab.start(&[lab.binary.as_ref(), "run".as_ref(), path.as_ref()])?;
    for line in 0..lines {
        gateway.logged(&format!("line l{line}: open"))?;
    }
    let address = gateway.address("Modbus TCP: listening on ")?;
    Ok((gateway, address))
}

pub struct Site {
    pub gateway: Process,
    pub address: SocketAddr,
    pub wires: Vec<Wire>,
    pub signs: usize,
}

impl Site {
    pub fn start(lab: &Lab, layout: Layout) -> Result<Self> {
        let terminals = (0..layout.lines).map(|_| Terminal::open()).collect::<Result<Vec<_>>>()?;
        let map = layout.map(&terminals.iter().map(|it| it.path.as_str()).collect::<Vec<_>>());
        let mut wires = Vec::new();
        for (line, terminal) in terminals.into_iter().enumerate() {
            wires.push(Wire::serve(terminal, SimulatedLine::from_map(&map, &format!("l{line}"))?));
        }
        let (gateway, address) = start_gateway(lab, &map, layout.lines)?;
        Ok(Self { gateway, address, wires, signs: layout.signs })
    }

    pub fn plc(&self) -> Result<Plc> {
        plc::connect(self.address).map(Plc)
    }

    /// Waits until the first `signs` signs each show the last of the counts up to `newest` that
    /// went round them.
    pub fn check_shown(&self, signs: usize, newest: u32) -> Result {
        ensure(newest as usize >= signs, || "too few writes to reach every sign".into())?;
        (newest + 1 - signs as u32..=newest).try_for_each(|count| {
            let sign = count as usize % signs;
            let (wire, name) = (&self.wires[sign % self.wires.len()], format!("s{sign}"));
            let is_shown = || wire.lock().signs.shows(&name) == Some(count.to_string());
            eventually(&format!("{name} shows {count}"), || Ok(is_shown().then_some(())))
        })
    }

    /// Waits until every sign's input register 2 has this error.
    pub fn check_errors(&self, error: u8) -> Result {
        let mut plc = self.plc()?;
        (0..self.signs).try_for_each(|sign| {
            let has_it = || Ok((plc.error(sign)? == error).then_some(()));
            eventually(&format!("s{sign} has error {error}"), has_it)
        })
    }
}
