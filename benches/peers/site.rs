//! A running gateway with a made-up map: signs that each show a count, dealt out over the lines.

use std::ffi::OsStr;
use std::net::SocketAddr;
use std::path::Path;
use std::time::Instant;

use signbridge::{Condition, SimulatedLine};

use crate::plc::{self, Plc};
use crate::rig::{Process, Result, ensure, eventually};
use crate::testbed::Testbed;
use crate::wire::{Framing, Terminal, Wire};

#[derive(Clone, Copy)]
pub struct Layout {
    pub signs: usize,
    pub lines: usize,
    pub protocol: &'static str,
    pub framing: Framing,
    /// More keys for every line, and for every sign.
    pub line_keys: &'static str,
    pub sign_keys: &'static str,
}

impl Layout {
    /// These never answer, and take frames as fast as the wire carries them.
    pub const GBOX: Self = Self {
        signs: 32,
        lines: 1,
        protocol: "gbox",
        framing: Framing { end: b"]", address: (1, 10) },
        line_keys: "",
        sign_keys: "",
    };
    /// These acknowledge each frame, and are probed when idle.
    pub const AM03127: Self = Self {
        protocol: "am03127",
        framing: Framing { end: b"<E>", address: (3, 16) },
        ..Self::GBOX
    };

    /// Every sign is written out in full: `like` would let them share memory.
    pub fn map(&self, ports: &[&str]) -> String {
        self.map_of(0..self.signs, ports)
    }

    /// The line of the sign with this index, and its address there.
    pub fn place(&self, sign: usize) -> (usize, usize) {
        (sign % self.lines, sign / self.lines + 1)
    }

    /// All the lines, and only these signs.
    pub fn map_of(&self, signs: impl IntoIterator<Item = usize>, ports: &[&str]) -> String {
        let Self { protocol, line_keys, sign_keys, .. } = self;
        let mut map = "modbus.tcp.listen = '127.0.0.1:0'\nweb.listen = '127.0.0.1:0'\n".to_owned();
        for (line, port) in ports.iter().enumerate() {
            map += &format!("[line.l{line}]\nport = '{port}'\nprotocol = '{protocol}'\n");
            map += &format!("{line_keys}\n");
        }
        for sign in signs {
            let (line, address) = self.place(sign);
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
pub fn start_gateway(
    testbed: &Testbed,
    binary: &Path,
    map: &str,
    lines: usize,
    args: &[&OsStr],
) -> Result<(Process, SocketAddr)> {
    let path = testbed.file("toml");
    std::fs::write(&path, map)?;
    let mut gateway =
        testbed.start(&[&[binary.as_ref(), "run".as_ref(), path.as_ref()], args].concat())?;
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
    pub fn start(testbed: &Testbed, layout: Layout) -> Result<Self> {
        Self::start_with(testbed, &testbed.binary, layout, &[])
    }

    /// With any build, and further arguments for `signbridge run`.
    pub fn start_with(
        testbed: &Testbed,
        binary: &Path,
        layout: Layout,
        args: &[&OsStr],
    ) -> Result<Self> {
        Self::start_on_map(testbed, binary, layout, args, |ports| layout.map(ports))
    }

    /// With any map that has the layout's lines and signs. `map` is given the lines' ports.
    pub fn start_on_map(
        testbed: &Testbed,
        binary: &Path,
        layout: Layout,
        args: &[&OsStr],
        map: impl FnOnce(&[&str]) -> String,
    ) -> Result<Self> {
        let terminals = (0..layout.lines).map(|_| Terminal::open()).collect::<Result<Vec<_>>>()?;
        let paths: Vec<String> = terminals.iter().map(|it| it.path.clone()).collect();
        let ports: Vec<&str> = paths.iter().map(String::as_str).collect();
        let mut wires = Vec::new();
        for (line, terminal) in terminals.into_iter().enumerate() {
            let name = format!("l{line}");
            let alone = |sign| SimulatedLine::from_map(&layout.map_of([sign], &ports), &name);
            let signs = (line..layout.signs).step_by(layout.lines).map(alone);
            wires.push(Wire::serve(terminal, layout.framing, signs.collect::<Result<_>>()?));
        }
        let (gateway, address) = start_gateway(testbed, binary, &map(&ports), layout.lines, args)?;
        Ok(Self { gateway, address, wires, signs: layout.signs })
    }

    pub fn plc(&self) -> Result<Plc> {
        plc::connect(self.address).map(Plc)
    }

    /// Waits until the first `signs` signs each show the last of the counts up to `newest` that
    /// went round them.
    pub fn check_shown(&self, signs: usize, newest: u32) -> Result {
        ensure(newest as usize >= signs, || "too few writes to reach every sign".into())?;
        (newest + 1 - signs as u32..=newest)
            .try_for_each(|count| self.wait_for_text(count as usize % signs, &count.to_string()))
    }

    /// The sign may have wrapped the text at any of its spaces.
    pub fn wait_for_text(&self, sign: usize, text: &str) -> Result {
        let face = || self.with(sign, |it, name| it.shows(name));
        let is_shown = || face().is_some_and(|face| face.replace('\n', " ") == text);
        eventually(&format!("s{sign} shows {text}"), || Ok(is_shown().then_some(())))
    }

    pub fn switch_signs_off(&self) {
        for sign in 0..self.signs {
            self.with(sign, |it, name| {
                it.set_condition(name, Condition::PoweredOff, Instant::now())
            });
        }
    }

    fn with<T>(&self, sign: usize, action: impl FnOnce(&mut SimulatedLine, &str) -> T) -> T {
        let lines = self.wires.len();
        action(&mut self.wires[sign % lines].lock().signs[sign / lines], &format!("s{sign}"))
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
