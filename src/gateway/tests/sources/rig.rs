//! A gateway between one scripted device and a line of signs that never reply.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::device::{Device, Request, Sends, Wire};
use crate::gateway::{Gateway, Options};
use crate::map::Map;
use crate::port::pipe::FarEnd;
use crate::registers::SharedBlock;
use crate::registers::table::input;
use crate::source::Report;

pub const ALL_WIRES: [Wire; 3] = [Wire::Tcp, Wire::Rtu, Wire::Ascii];
/// Two values whose replies have the same form.
pub const TWO_VALUES: &str = "show = '{a} {b}'
values.a = { from = 'plc', holding = 100, type = 'u16' }
values.b = { from = 'plc', holding = 200, type = 'u16' }";

pub struct Rig {
    pub gateway: Option<Gateway>,
    pub device: Device,
    /// Every text that the sign `press` has had, without the blank one at its start.
    pub shown: Vec<String>,
    pub line: FarEnd,
    started: Instant,
}

fn port_of(wire: Wire) -> &'static str {
    if wire == Wire::Tcp { "tcp://plc:502" } else { "/dev/plc" }
}

/// The keys that put a source on the device.
pub fn port_keys(wire: Wire) -> String {
    let framing = if wire == Wire::Ascii { "framing = 'ascii'" } else { "" };
    format!("port = '{}'\n{framing}\n", port_of(wire))
}

/// The source `plc` and the sign `press`, with these keys. Further tables may follow either.
fn map(wire: Wire, source: &str, sign: &str) -> Map {
    let text = format!(
        "line.hall = {{ port = '/dev/hall', protocol = 'am03127', replies = false, baud = 115200 }}
        [source.plc]\n{}{source}
        [sign.press]\nline = 'hall'\naddress = 1\ncolumns = 192\nmin-interval = 'off'
        store-pause = 'off'\nread-time = 'off'\n{sign}",
        port_keys(wire)
    );
    Map::from_bytes("map.toml", text.as_bytes()).unwrap_or_else(|report| panic!("{report}"))
}

impl Rig {
    pub fn new(wire: Wire, source: &str, sign: &str) -> Self {
        let (device, line) = (Device::new(port_of(wire), wire), FarEnd::new("/dev/hall"));
        let mut rig =
            Self { gateway: None, device, shown: Vec::new(), line, started: Instant::now() };
        rig.start(source, sign);
        rig
    }

    pub fn start(&mut self, source: &str, sign: &str) {
        self.gateway =
            Some(Gateway::start(map(self.device.wire, source, sign), Options::default()).unwrap());
    }

    pub fn reload(&mut self, source: &str, sign: &str) {
        self.gateway.as_mut().unwrap().reload(map(self.device.wire, source, sign)).unwrap();
    }

    pub fn script(&mut self, script: impl FnMut(&Request, Vec<u8>) -> Sends + 'static) {
        self.device.script = Box::new(script);
    }

    pub fn heal(&mut self) {
        self.script(|request, pdu| request.reply(&pdu));
    }

    pub fn fall_silent(&mut self) {
        self.script(|_, _| Vec::new());
    }

    /// Lets so many milliseconds pass, and returns what `press` then shows. The time for which a
    /// serial port only listens after a start comes on top.
    pub async fn run(&mut self, millis: u64) -> String {
        while self.device.requests.is_empty()
            && self.started.elapsed() < Duration::from_secs(1)
            && self.device.wire != Wire::Tcp
        {
            self.step().await;
        }
        for _ in 0..millis {
            self.step().await;
        }
        self.text_of("press")
    }

    async fn step(&mut self) {
        sleep(Duration::from_millis(1)).await;
        self.device.step();
        let text = self.text_of("press");
        if self.shown.last().map_or("", String::as_str) != text {
            self.shown.push(text);
        }
    }

    pub fn block(&self, name: &str) -> SharedBlock {
        self.gateway.as_ref().unwrap().view().site().find(name).unwrap().1.clone()
    }

    pub fn text_of(&self, name: &str) -> String {
        self.block(name).lock().receipt().map(|it| it.text.trim().to_owned()).unwrap_or_default()
    }

    pub fn error(&self) -> u16 {
        self.block("press").lock().inputs(false, Instant::now().into_std())[input::ERROR.offset]
    }

    pub fn report(&self) -> Report {
        let site = self.gateway.as_ref().unwrap().view().site();
        site.source_reports(Instant::now().into_std()).remove(0)
    }

    /// The first address and the count of each request so far.
    pub fn requests(&self) -> Vec<(u16, u16)> {
        self.device.requests.iter().map(|it| (it.first, it.count)).collect()
    }

    /// Each word of each text has been the one in its place in `right`, or dashes.
    pub fn assert_never_wrong(&self, right: &str) {
        let is_right = |text: &String| {
            text.split(' ')
                .zip(right.split(' '))
                .all(|(word, right)| word == right || word == "---")
        };
        assert!(self.shown.iter().all(is_right), "{:?}: {:?}", self.device.wire, self.shown);
    }
}
