//! The real binary reading a device on a socket: `read`, `status`, the log, the web routes and
//! `check`. src/gateway/tests/sources has the faults of devices, on virtual time.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use common::{Service, eventually, signbridge};
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_modbus::prelude::{Reader, tcp};

/// The device has no register from this one on.
const FIRST_MISSING: u16 = 30_000;
const VALUES: &str = "show = '{part} {good}'
values.good = { from = 'plc', holding = 100, type = 'u32' }
values.part = { from = 'plc', holding = 0x4142, type = 'text', length = 2 }";

/// A Modbus TCP server whose register n holds n. It serves one connection at a time.
struct Device {
    address: SocketAddr,
    is_silent: Arc<AtomicBool>,
}

impl Device {
    async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let device = Self { address: listener.local_addr().unwrap(), is_silent: Arc::default() };
        let is_silent = device.is_silent.clone();
        tokio::spawn(async move {
            loop {
                let (mut stream, mut request) = (listener.accept().await.unwrap().0, [0; 12]);
                while stream.read_exact(&mut request).await.is_ok() {
                    if !is_silent.load(Ordering::Relaxed) {
                        stream.write_all(&reply(request)).await.ok();
                    }
                }
            }
        });
        device
    }

    fn map(&self, source: &str, sign: &str) -> String {
        format!(
            "web.listen = '127.0.0.1:0'
            line.hall = {{ port = './no-such-port', protocol = 'am03127' }}
            [source.plc]\nport = 'tcp://{}'\nevery = '50ms'\n{source}
            [sign.press]\nline = 'hall'\naddress = 1\ncolumns = 96\nmin-interval = 'off'\n{sign}",
            self.address
        )
    }
}

fn reply(request: [u8; 12]) -> Vec<u8> {
    let [first, count] = [8, 10].map(|at| u16::from_be_bytes([request[at], request[at + 1]]));
    let mut pdu = vec![request[7] | 0x80, 2];
    if first < FIRST_MISSING {
        pdu = vec![request[7], 2 * count as u8];
        pdu.extend((first..first + count).flat_map(u16::to_be_bytes));
    }
    [&request[..5], &[pdu.len() as u8 + 1, request[6]], &pdu].concat()
}

/// Runs a command on a map, which takes the place of `MAP` among the arguments.
async fn on_map(map: &str, args: &[&str]) -> (i32, String) {
    let folder = tempfile::TempDir::new().unwrap();
    let path = folder.path().join("map.toml");
    std::fs::write(&path, map).unwrap();
    let args = args.iter().map(|&arg| if arg == "MAP" { path.to_str().unwrap() } else { arg });
    signbridge(&args.collect::<Vec<_>>()).await
}

async fn web_address(service: &Service) -> String {
    service.logged("web page: listening on http://").await
}

async fn get(service: &Service, path: &str) -> String {
    let mut stream = TcpStream::connect(web_address(service).await).await.unwrap();
    stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).await.unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).await.unwrap();
    answer.split_once("\r\n\r\n").unwrap().1.to_owned()
}

/// Waits until `status` prints all of these, and returns what it printed.
async fn status_with(service: &Service, args: &[&str], wanted: &[&str]) -> String {
    let map = service.map_path();
    let args = [&["status", "-m", map.to_str().unwrap()], args].concat();
    eventually(&wanted.join(" and "), async || {
        let (code, text) = signbridge(&args).await;
        (code == 0 && wanted.iter().all(|it| text.contains(it))).then_some(text)
    })
    .await
}

#[tokio::test]
async fn read_shows_each_value_under_each_byte_order() {
    let map = Device::start().await.map("number-order = 'CDAB'", VALUES);
    let (code, text) = on_map(&map, &["read", "MAP", "plc"]).await;
    assert_eq!(code, 0, "{text}");
    // Registers 100 and 101 hold 0064 and 0065.
    for line in [
        format!("good (u32) in holding 100 to 101 (40101): {}\n", 0x0065_0064),
        format!("number-order = \"ABCD\"  {}\n", 0x0064_0065),
        format!("number-order = \"CDAB\"  {}  (in use)\n", 0x0065_0064),
        format!("number-order = \"BADC\"  {}\n", 0x6400_6500),
        format!("number-order = \"DCBA\"  {}\n", 0x6500_6400),
        "text-order = \"AB\"      \"ABAC\"  (in use)\n".to_owned(),
        "text-order = \"BA\"      \"BACA\"\n".to_owned(),
    ] {
        assert!(text.contains(&line), "{line}{text}");
    }
}

#[tokio::test]
async fn read_names_what_fails_and_the_cure() {
    let device = Device::start().await;
    let map = device.map("timeout = '2s'", &VALUES.replace("= 100", "= 40101"));
    let (code, text) = on_map(&map, &["read", "MAP", "plc"]).await;
    assert_eq!(code, 1);
    for words in ["exception 02", "write its address, 100", "\"ABAC\"", "1 value could not be read"]
    {
        assert!(text.contains(words), "{words}\n{text}");
    }
    device.is_silent.store(true, Ordering::Relaxed);
    let (code, text) =
        on_map(&device.map("timeout = '20ms'", VALUES), &["read", "MAP", "plc"]).await;
    assert!(code == 1 && text.contains("error: no reply: check `unit`"), "{text}");
}

#[tokio::test]
async fn a_source_shows_in_status_the_api_the_metrics_and_the_log() {
    let device = Device::start().await;
    let values = format!("{VALUES}\nvalues.bad = {{ from = 'plc', input = 50000, type = 'u16' }}");
    let service = Service::run(&device.map("", &values), &["--simulate"]).await;
    let web = ["--web", &web_address(&service).await];
    let rows = [
        "shows       \"ABAC 6553701\"",
        "error 7     source unavailable",
        "unknown     bad: it has not been read from its source yet",
        "polled      good = 6553701, ",
        "source plc: online",
        "problem     exception 02 (illegal data address) for `bad` in input 50000: check the address",
    ];
    status_with(&service, &web, &rows).await;
    service
        .logged("source plc: exception 02 (illegal data address) for `bad` in input 50000")
        .await;

    let api: Value = serde_json::from_str(&get(&service, "/api/signs").await).unwrap();
    let (sign, source) = (&api["signs"][0], &api["sources"][0]);
    assert_eq!(sign["unknown"], json!([{ "name": "bad", "offset": null, "reason": "unread" }]));
    assert_eq!([&sign["polled"][0]["value"], &sign["unit"]], [&json!("6553701"), &Value::Null]);
    assert_eq!([&source["last_exception"]["code"], &source["requests_in_a_poll"]], [2, 3]);
    let metrics = get(&service, "/metrics").await;
    assert!(metrics.contains("\nsignbridge_source_last_exception_code{source=\"plc\"} 2\n"));

    device.is_silent.store(true, Ordering::Relaxed);
    let rows =
        ["\"--- ---\"", "good: it has not been read within", "source plc: offline", "no reply"];
    status_with(&service, &web, &rows).await;
    assert!(get(&service, "/metrics").await.contains("_source_online{source=\"plc\"} 0\n"));
}

#[tokio::test]
async fn without_the_web_page_status_reads_what_modbus_has_and_says_what_it_needs() {
    let device = Device::start().await;
    let values = format!("unit = 1\n{}", VALUES.replace("'u32'", "'u32', none = [0x00640065]"));
    let map = device.map("", &values).replace("web.listen", "modbus.tcp.listen");
    let service = Service::run(&map, &["--simulate"]).await;
    let to = ["--to", &service.address().await.to_string()];
    let rows = [
        "unknown     good in holding 100 to 101 of plc: its source gives one of its `none` patterns",
        "source plc: this needs the gateway's web page: add [web]",
    ];
    status_with(&service, &to, &rows).await;

    let bare = device.map("", VALUES).replace("web.listen = '127.0.0.1:0'", "");
    let (code, text) = on_map(&bare, &["status", "-m", "MAP"]).await;
    assert!(code == 1 && text.contains("add [web]"), "{text}");
    let (code, text) = on_map(&bare, &["write", "-m", "MAP", "press", "good=1"]).await;
    assert!(code == 1 && text.contains("shows what is read from its source"), "{text}");
}

/// home-assistant/core 149494.
#[tokio::test]
async fn without_keep_open_another_master_gets_the_devices_only_connection() {
    let device = Device::start().await;
    let service = Service::run(&device.map("keep-open = false", VALUES), &["--simulate"]).await;
    let web = ["--web", &web_address(&service).await];
    status_with(&service, &web, &["\"ABAC 6553701\""]).await;
    let mut other = tcp::connect(device.address).await.unwrap();
    let read = tokio::time::timeout(common::TIMEOUT, other.read_holding_registers(7, 1));
    assert_eq!(read.await.unwrap().unwrap().unwrap(), [7]);
}

#[tokio::test]
async fn check_and_the_exports_list_what_is_read_and_written() {
    let device = Device::start().await;
    let sign = "registers = { from = 'plc', holding = 1000, status = 1200 }\nshow = '{text2}'
        watchdog.after = '60ms'
        values.good = { from = 'plc', holding = 40101, type = 'u32', stale-after = '1s' }
        [source.spare]\nport = '/dev/ttyS1'";
    let (code, text) = on_map(&device.map("", sign), &["check", "MAP"]).await;
    assert_eq!(code, 0);
    for words in [
        "no unit, registers from holding 1000 to 1119 of plc, status to holding 1200 to 1219",
        "source spare: /dev/ttyS1, unit 1, Modbus RTU at 19200 8E1, every 500ms",
        "if that is a reference number, write 100",
        "shorter than three polls and the timeout",
        "raise `count`",
        "may expire between two polls",
        "source spare: it is not polled",
    ] {
        assert!(text.contains(words), "{words}\n{text}");
    }
    let (_, text) =
        on_map(&device.map("", &sign.replace("1200", "40201")), &["check", "MAP"]).await;
    assert!(
        text.contains("`status` is written to address 40201; if that is a reference"),
        "{text}"
    );
    let (_, sheet) =
        on_map(&device.map("", sign), &["export", "MAP", "--format", "markdown"]).await;
    assert!(sheet.contains("| plc | holding register | 1200 to 1219 | 41201 |"), "{sheet}");
    let (_, code) = on_map(&device.map("", sign), &["export", "MAP", "--format", "st"]).await;
    assert!(code.contains("SB_press_STATUS_AT : UINT := 1200;"), "{code}");
}
