//! The demo's map, its simulated PLC, and a simulated scale.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::time::{Instant, MissedTickBehavior, interval};

use crate::map::{Map, MapError};
use crate::modbus_client::{Client, Query};
use crate::modbus_codec::Framing;
use crate::port::{Endpoint, Port, Serial, Warnings};
use crate::protocols::FAMILIES;
use crate::registers::table::holding::{HEARTBEAT, VALUES};
use crate::registers::text::pack;
use crate::simulation::device;

const SCAN: Duration = Duration::from_millis(100);
/// The count rises slowly enough for every family to show every number.
const SCANS_PER_PART: u32 = 25;
const TARGET: u32 = 500;

/// What every sign of the demo has, beside its family's own keys.
const COMMON: &str = r#"
unwritten = "dashes"
values.good = { at = 20, type = "u32" }
values.target = { at = 22, type = "u32" }
values.oee = { at = 24, type = "f32" }
messages.1 = "BREAK"
messages.2 = "MADE {good}"
alarms.1 = { text = "E-STOP", blink = true, priority = 9 }
alarms.2 = "LOW AIR"
alarms.3 = "JAM"
watchdog = { after = "3s", show = "NO DATA", heartbeat = true }
"#;

const BOARD_UNIT: u8 = 6;
/// The board's shift lasts this many seconds, and then begins again.
const SHIFT: u32 = 45;

/// A production board, for which the PLC writes only the two counts.
const BOARD: &str = r#"
line = "am03127"
address = 2
columns = 96
lines = 2
align = "centre"
colour = "green"
unwritten = "dashes"
show = "{good} OF {target}\n{ahead:+}  {percent:.0}%"
rules = [
  { when = "down > 4", show = "DOWN {down:mm:ss}\n{good} OF {target}", colour = "red" },
  { when = "percent < 90", colour = "amber" },
]
values.good = { at = 20, type = "u32" }
values.target = { at = 22, type = "u32" }
values.ahead = { is = "good - target" }
values.percent = { is = "100 * good / target" }
values.down = { is = "idle(good)" }
watchdog = { after = "3s", show = "NO DATA", heartbeat = true }
"#;

/// A sign that no master writes to. The gateway reads the scale.
const WEIGHT: &str = r#"
line = "am03127"
address = 3
columns = 96
align = "centre"
colour = "amber"
show = "{product} {net:4} KG"
rules = [{ when = "net >= 25", colour = "green" }]
values.net = { from = "scale", holding = 0, type = "i32", scale = 0.1 }
values.product = { from = "scale", holding = 2, type = "text", length = 4 }
"#;
/// The scale fills a sack in this many seconds, and then begins the next.
const SACK: u64 = 14;

/// A sign of each family on units 1 and up, a production board, a sign that shows what the scale at
/// `scale` weighs, and a group of them all.
pub fn map(listen: SocketAddr, scale: SocketAddr) -> Result<Map, MapError> {
    let mut text = format!("modbus.tcp.listen = \"{listen}\"\n");
    for (family, unit) in FAMILIES.iter().zip(1..) {
        let (protocol, name, keys) = (family.name, family.demo.name, family.demo.keys);
        text += &format!(
            "[line.{protocol}]\nport = \"/dev/ttyUSB{unit}\"\nprotocol = \"{protocol}\"\n"
        );
        text += &format!("[sign.{name}]\nline = \"{protocol}\"\nunit = {unit}\n{COMMON}\n{keys}\n");
    }
    text += &format!("[sign.board]\nunit = {BOARD_UNIT}\n{BOARD}\n");
    text += &format!("[source.scale]\nport = \"tcp://{scale}\"\n[sign.weight]\n{WEIGHT}\n");
    let names: Vec<&str> =
        FAMILIES.iter().map(|family| family.demo.name).chain(["board", "weight"]).collect();
    text += &format!("[group.everyone]\nunit = 100\nsigns = {names:?}\nmessages.1 = \"LUNCH\"\n");
    Map::from_bytes("the demo's map", text.as_bytes())
}

/// The demo's PLC. It counts parts, and like a real scanner writes its values in every scan,
/// changed or not.
#[derive(Debug, Clone, Default)]
pub struct Plc {
    stopped: Arc<AtomicBool>,
}

impl Plc {
    pub fn is_running(&self) -> bool {
        !self.stopped.load(Ordering::Relaxed)
    }

    pub fn set_running(&self, running: bool) {
        self.stopped.store(!running, Ordering::Relaxed);
    }

    /// The scale answers only while the PLC runs.
    pub async fn run_scale(&self, listener: TcpListener) -> Infallible {
        let started = Instant::now();
        let registers = || {
            let tenths = 25 * (started.elapsed().as_secs() % SACK).min(10) as u16;
            let words = [0, tenths].into_iter().chain(pack(b"FLOUR   "));
            self.is_running().then(|| words.collect())
        };
        device::serve(listener, registers).await
    }

    pub async fn run(&self, gateway: SocketAddr, map: &Map) -> Infallible {
        let mut scans = interval(SCAN);
        scans.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (endpoint, serial) = (Endpoint::Tcp(gateway.to_string()), Serial::plain(115_200));
        let warnings = Warnings::new(&"the simulated PLC", &endpoint);
        let mut client = Client::new("simulated PLC".to_owned(), Framing::Mbap, serial);
        let mut connection = None;
        let mut scan = 0_u32;
        loop {
            scans.tick().await;
            if !self.is_running() {
                continue;
            }
            scan = scan.wrapping_add(1);
            if connection.is_none() {
                connection = Port::open(&endpoint, serial, warnings.clone()).await.ok();
                client.session.on_connected(Instant::now().into_std());
            }
            for block in map.signs.iter().filter_map(|sign| sign.block) {
                let Some(port) = &mut connection else { break };
                if write_scan(&mut client, port, block.unit, scan).await.is_none() {
                    connection = None;
                }
            }
        }
    }
}

/// Writes one sign's values and its heartbeat. Returns `None` if either write fails.
async fn write_scan(client: &mut Client, port: &mut Port, unit: u8, scan: u32) -> Option<()> {
    let numbers =
        if unit == BOARD_UNIT { board_values(scan).to_vec() } else { values(scan).to_vec() };
    let words: Vec<u16> = numbers.iter().flat_map(|&it| [(it >> 16) as u16, it as u16]).collect();
    for (register, words) in [(VALUES, &words[..]), (HEARTBEAT, &[scan as u16])] {
        let query = Query::write_registers(unit, register.offset as u16, words);
        client.call(port, &query, Duration::from_secs(1)).await.ok()?.ok()?;
    }
    Some(())
}

/// The bits of `good`, `target` and `oee`.
fn values(scan: u32) -> [u32; 3] {
    let good = (120 + scan / SCANS_PER_PART) % (TARGET + 1);
    let oee = 84.0 + 6.0 * (good as f32 / 7.0).sin();
    [good, TARGET, oee.to_bits()]
}

/// The board's `good` and `target`. The target rises each second. The machine keeps up with it for
/// 6 s, makes a part only every 3 s for the next 15 s, and then stops.
fn board_values(scan: u32) -> [u32; 2] {
    let second = (SCAN * scan).as_secs() as u32 % SHIFT;
    let made = second.min(6) + (second.clamp(6, 21) - 6) / 3;
    [22 + made, 20 + second]
}
