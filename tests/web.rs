//! The web routes of the real binary. tests/browser drives the page itself.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use common::{Service, eventually, packed};
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_modbus::prelude::{Reader, Writer};

/// Further keys belong to the sign `press`.
const MAP: &str = r#"
modbus.tcp.listen = "127.0.0.1:0"
web.listen = "127.0.0.1:0"
line.hall = { port = "./no-such-port", protocol = "am03127", timeout = "200ms" }
[sign.press]
line = "hall"
address = 1
unit = 1
min-interval = "off"
"#;
const PAGE_HEADER: &str = "X-Signbridge-Page: 1\r\n";

struct Site {
    service: Service,
    host: String,
}

impl Site {
    async fn start(map: &str, args: &[&str]) -> Self {
        Self::of(Service::run(map, args).await).await
    }

    async fn simulated(keys: &str) -> Self {
        Self::start(&format!("{MAP}{keys}"), &["--simulate"]).await
    }

    async fn of(service: Service) -> Self {
        Self { host: service.logged("web page: listening on http://").await, service }
    }

    /// The status, the headers and the body.
    async fn send(&self, head: &str, body: &str) -> (u16, String, String) {
        let mut stream = TcpStream::connect(&self.host).await.unwrap();
        let request =
            format!("{head}Connection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        stream.write_all(request.as_bytes()).await.unwrap();
        let mut answer = Vec::new();
        // A server that stops reading a request resets the connection after its answer.
        stream.read_to_end(&mut answer).await.ok();
        let answer = String::from_utf8(answer).unwrap();
        let (head, body) = answer.split_once("\r\n\r\n").unwrap();
        (head[9..12].parse().unwrap(), head.to_owned(), body.to_owned())
    }

    async fn get(&self, path: &str) -> (u16, String, String) {
        self.send(&format!("GET {path} HTTP/1.1\r\nHost: {}\r\n", self.host), "").await
    }

    async fn json(&self, path: &str) -> Value {
        serde_json::from_str(&self.get(path).await.2).unwrap()
    }

    async fn post(&self, host: &str, headers: &str, action: &Value) -> (u16, String) {
        let head = format!(
            "POST /page/play HTTP/1.1\r\nHost: {host}\r\nContent-Type: application/json\r\n{headers}"
        );
        let (status, _, body) = self.send(&head, &action.to_string()).await;
        (status, body)
    }

    async fn play(&self, action: Value) {
        assert_eq!(self.post(&self.host, PAGE_HEADER, &action).await, (204, String::new()));
    }

    async fn write(&self, address: u16, words: &[u16]) {
        self.service.plc(1).await.write_multiple_registers(address, words).await.unwrap().unwrap();
    }

    async fn read(&self, address: u16, count: u16) -> Vec<u16> {
        self.service.plc(1).await.read_holding_registers(address, count).await.unwrap().unwrap()
    }

    /// Waits for a note on `press` that begins with `what`, and returns its advice.
    async fn advice(&self, what: &str) -> String {
        eventually(what, async || {
            let notes = self.json("/page/sign?name=press").await["view"]["card"]["notes"].take();
            let mut notes = notes.as_array()?.iter();
            let note = notes.find(|note| note["what"].as_str().unwrap().starts_with(what))?;
            note["fix"].as_str().map(str::to_owned)
        })
        .await
    }
}

fn setting(name: &str, value: &str) -> Value {
    json!({ "action": "write", "sign": "press", "settings": [[name, value]] })
}

#[tokio::test]
async fn the_api_reports_a_delivered_text() {
    let site = Site::simulated("").await;
    site.write(60, &packed("HELLO")).await;
    let signs = eventually("a confirmation", async || {
        Some(site.json("/api/signs").await).filter(|it| it["signs"][0]["confirmed"] == true)
    });
    let press = json!({
        "name": "press", "line": "hall", "protocol": "am03127", "address": 1, "unit": 1, "base": 0,
        "online": true, "delivered": true, "confirmed": true, "watchdog_expired": false,
        "adjusted": false, "playing": false, "error": null, "text": "HELLO", "showing": "normal",
        "message": null, "alarm": null, "brightness": null, "light": null, "unknown": [],
        "rule": null, "group": null, "computed": [], "polled": [],
    });
    assert_eq!(
        signs.await,
        json!({ "simulated": true, "signs": [press], "groups": [], "sources": [] })
    );
}

#[tokio::test]
async fn a_missing_port_is_explained_and_the_gateway_is_still_healthy() {
    let site = Site::start(MAP, &[]).await;
    eventually("the cause", async || {
        let advice = site.advice("Error 1: port unavailable").await;
        advice.contains("there is no device ./no-such-port").then_some(())
    })
    .await;
    let error = json!({ "code": 1, "text": "port unavailable", "offset": null });
    assert_eq!(site.json("/api/signs").await["signs"][0]["error"], error);
    let (status, _, body) = site.get("/healthz").await;
    assert_eq!((status, &*body), (200, "ok\n"));
}

#[tokio::test]
async fn metrics_count_and_escape_their_labels() {
    let map = MAP.replace("[sign.press]", r#"[sign.'a "b" \c']"#);
    let site = Site::start(&map, &["--simulate"]).await;
    site.write(60, &packed("HELLO")).await;
    let confirmed = r#"signbridge_sign_confirmed{sign="a \"b\" \\c",line="hall"} 1"#;
    let metrics = eventually(confirmed, async || {
        Some(site.get("/metrics").await.2).filter(|text| text.lines().any(|it| it == confirmed))
    })
    .await;
    assert!(metrics.contains("\nsignbridge_modbus_requests_total{transport=\"tcp\"} 1\n"));
    assert!(metrics.contains("\n# TYPE signbridge_sign_frames_total counter\n"));

    let served = metrics.lines().filter_map(|it| it.strip_prefix("# TYPE ")?.split(' ').next());
    let rows = include_str!("../docs/web.md").lines();
    let documented = rows.filter_map(|row| row.strip_prefix("| `")?.split('`').next());
    let documented: Vec<&str> = documented.filter(|it| it.starts_with("signbridge_")).collect();
    assert_eq!(served.collect::<Vec<_>>(), documented);
}

#[tokio::test]
async fn a_blank_sign_says_why() {
    let site = Site::simulated("base = 1000").await;
    let first = site.advice("Nothing has been written yet").await;
    assert_eq!(first, "write to `text1` (address 1060, 41061) on unit 1");
    site.write(1000, &[1]).await;
    assert!(site.advice("There is nothing to show").await.contains("`text1`"));
    site.write(1020, &[42]).await;
    let unused = site.advice("Written but not shown: a number (address 1020, 41021)").await;
    assert!(unused.contains("`mode` (address 1002, 41003)"), "{unused}");
    site.write(1001, &[1]).await;
    assert!(site.advice("The PLC has blanked the sign").await.contains("bit 0 of `control`"));
    site.write(1007, &[101]).await;
    site.advice("Error 5: bad register value, 101 in `brightness` (address 1007, 41008)").await;
}

#[tokio::test]
async fn an_unknown_value_is_named_with_its_reason() {
    let values = "values.a = { at = 20, type = 'u16' }\nvalues.b = { at = 21, type = 'u16' }";
    let keys = format!("show = '{{a}} OF {{b}}'\nunwritten = 'dashes'\n{values}");
    let site = Site::simulated(&keys).await;
    site.write(20, &[5]).await;
    site.advice("Unknown: `b`").await;
    let unknown = &site.json("/api/signs").await["signs"][0]["unknown"];
    assert_eq!(*unknown, json!([{ "name": "b", "offset": 21, "reason": "unwritten" }]));
}

#[tokio::test]
async fn the_watchdog_and_a_waiting_trigger_are_explained() {
    let keys = "commit = \"trigger\"\nwatchdog = { after = \"1s\", heartbeat = true }";
    let site = Site::simulated(keys).await;
    site.write(60, &packed("HELLO")).await;
    assert!(site.advice("Writes are waiting").await.contains("`trigger` (address 0, 40001)"));
    assert!(site.advice("The watchdog").await.contains("`heartbeat` (address 14, 40015)"));
}

#[tokio::test]
async fn a_fault_that_a_family_without_replies_hides_is_pointed_out() {
    let site = Site::start(&MAP.replace("am03127", "m500n"), &["--simulate"]).await;
    site.play(json!({ "action": "condition", "sign": "press", "condition": "unplugged" })).await;
    assert!(site.advice("The simulated sign is unplugged").await.contains("never replies"));
}

#[tokio::test]
async fn the_inspector_reads_swapped_words_and_bytes() {
    let site = Site::simulated(r#"values.oee = { at = 20, type = "f32" }"#).await;
    site.write(20, &[0x0000, 0x4148]).await;
    site.write(60, &[0x0005, 0x0000, 0x6548, 0x6C6C, 0x006F]).await;
    let registers = site.json("/page/sign?name=press").await["view"]["registers"].take();
    let keys_for = |index: usize, text: &str| {
        let mut readings = registers["comparisons"][index]["readings"].as_array().unwrap().iter();
        readings.find(|reading| reading["text"] == text).unwrap()["keys"].clone()
    };
    assert_eq!(keys_for(0, "12.5"), json!([r#"number-order = "CDAB""#]));
    assert_eq!(keys_for(1, "Hello"), json!([r#"text-format = "logix""#, r#"text-order = "BA""#]));
}

#[tokio::test]
async fn the_playground_writes_as_a_plc_and_changes_the_trigger() {
    let site = Site::simulated("commit = \"trigger\"\ntext-order = \"BA\"").await;
    site.play(setting("text1", "Hi")).await;
    site.service.logged("press shows \"Hi\"").await;
    let client = site.json("/page/clients").await["view"]["clients"][0].take();
    assert_eq!((&client["peer"], &client["requests"]), (&json!("the playground"), &json!(2)));
    assert_eq!((site.read(0, 1).await, site.read(60, 1).await), (vec![1], vec![0x6948]));
}

#[tokio::test]
async fn a_bad_playground_write_is_explained_and_changes_nothing() {
    let site = Site::simulated("").await;
    let half = json!({
        "action": "write", "sign": "press", "settings": [["speed", "5"], ["colour", "gren"]],
    });
    for (action, status, words) in [
        (half, 422, "green"),
        (setting("0", &["1"; 200].join(",")), 422, "123"),
        (setting("text1", &"x".repeat(200)), 422, "does not fit"),
        (setting("text1", &"x".repeat(9000)), 413, "limit"),
        (json!({ "action": "reset", "sign": "nobody" }), 422, "no sign `nobody`"),
        (json!({ "action": "plc", "running": false }), 422, "only the demo"),
    ] {
        let answer = site.post(&site.host, PAGE_HEADER, &action).await;
        assert!(answer.0 == status && answer.1.contains(words), "{answer:?}");
    }
    assert_eq!(site.read(0, 120).await, [0; 120]);
}

#[tokio::test]
async fn other_web_sites_cannot_write() {
    let site = Site::simulated("").await;
    let (host, write) = (&*site.host, setting("speed", "5"));
    let rebound = host.replace("127.0.0.1", "other.example");
    for (host, headers) in [
        (host, String::new()),
        (host, format!("{PAGE_HEADER}Origin: http://other.example\r\n")),
        (host, format!("{PAGE_HEADER}Origin: null\r\n")),
        (host, format!("{PAGE_HEADER}Sec-Fetch-Site: same-site\r\n")),
        (
            &rebound,
            format!("{PAGE_HEADER}Origin: http://{rebound}\r\nSec-Fetch-Site: same-origin\r\n"),
        ),
    ] {
        assert_eq!(site.post(host, &headers, &write).await.0, 403, "{host} {headers}");
    }
    assert_eq!(site.read(5, 1).await, [0]);
    let own = format!("{PAGE_HEADER}Origin: http://{host}\r\nSec-Fetch-Site: same-origin\r\n");
    assert_eq!(site.post(host, &own, &write).await.0, 204);
    assert_eq!(site.read(5, 1).await, [5]);
    assert!(site.get("/").await.1.contains("frame-ancestors 'none'"));
}

#[tokio::test]
async fn a_real_site_is_read_only() {
    let site = Site::start(MAP, &[]).await;
    let answer = site.post(&site.host, PAGE_HEADER, &setting("speed", "5")).await;
    assert_eq!(answer, (403, "on a real site the page is read-only".to_owned()));
    assert_eq!(site.read(5, 1).await, [0]);
}

#[tokio::test]
async fn stalled_browsers_hold_up_nobody_and_are_closed() {
    let site = Site::simulated("").await;
    let mut stalled = Vec::new();
    for _ in 0..100 {
        let mut stream = TcpStream::connect(&site.host).await.unwrap();
        stream.write_all(b"GET / HTTP/1.1\r\nHo").await.unwrap();
        stalled.push(stream);
    }
    site.write(60, &packed("ALIVE")).await;
    site.service.logged("press shows \"ALIVE\"").await;
    assert_eq!(site.get("/healthz").await.0, 200);
    let is_open = |stream: &&TcpStream| {
        stream.try_read(&mut [0; 512]).is_err_and(|it| it.kind() == std::io::ErrorKind::WouldBlock)
    };
    let open = || stalled.iter().filter(is_open).count();
    eventually("the oldest make room", async || (1..=64).contains(&open()).then_some(())).await;
    eventually("the others time out", async || (open() == 0).then_some(())).await;
}

#[tokio::test]
async fn many_signs_come_a_page_at_a_time() {
    let sign = |n| format!("[sign.s{n}]\nlike = \"press\"\naddress = {n}\nunit = {n}\n");
    let site = Site::simulated(&(2..=30).map(sign).collect::<String>()).await;
    let names = async |query: &str| {
        let cards = site.json(&format!("/page/signs?{query}")).await["view"]["cards"].take();
        cards.as_array().unwrap().iter().map(|card| card["name"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(names("").await.len(), 12);
    assert_eq!(names("page=99").await, ["s25", "s26", "s27", "s28", "s29", "s30"]);
    assert_eq!(names("search=S3").await, ["s3", "s30"]);
    site.write(7, &[101]).await;
    assert!(names("trouble=true").await.contains(&json!("press")));
    site.write(7, &[0]).await;
    eventually("no trouble", async || names("trouble=true").await.is_empty().then_some(())).await;
}

#[tokio::test]
async fn a_port_in_use_is_an_error_that_says_what_to_do() {
    let taken = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = taken.local_addr().unwrap();
    let map = MAP.replace("web.listen = \"127.0.0.1:0\"", &format!("web.listen = \"{address}\""));
    let mut service = Service::spawn(&map, |it| it.args(["run", "--simulate", "map.toml"]));
    let advice = service.logged(&format!("the web page cannot listen on {address}: ")).await;
    assert!(advice.contains("in use") && advice.contains("`listen` in [web]"), "{advice}");
    assert_eq!(service.exit_code().await, Some(1));
}

#[tokio::test]
async fn two_demos_each_print_the_address_of_their_own_page() {
    let demo = || Site::of(Service::spawn("", |it| it.args(["demo", "--port", "0"])));
    let (first, second) = (demo().await, demo().await);
    assert_ne!(first.host, second.host);
    for site in [first, second] {
        site.service.logged(&format!("    http://{}", site.host)).await;
        assert_eq!(site.json("/api/signs").await["signs"].as_array().unwrap().len(), 7);
    }
}

#[tokio::test]
async fn allow_keeps_others_out_follows_a_reload_and_outlasts_its_table() {
    let with_allow = |network| format!("web.allow = ['{network}']\n{MAP}");
    let site = Site::start(&with_allow("127.0.0.1"), &["--simulate"]).await;
    let connect = async || TcpStream::connect(&site.host).await.unwrap();
    let is_served = async |stream: &mut TcpStream| {
        stream.write_all(b"HEAD / HTTP/1.1\r\nHost: gateway\r\n\r\n").await.ok();
        stream.read(&mut [0; 4096]).await.is_ok_and(|count| count > 0)
    };
    let reload = async |map: &str, count| {
        std::fs::write(site.service.map_path(), map).unwrap();
        site.service.signal("HUP");
        let reloads = || site.service.log().matches("reloaded: ").count();
        eventually("the reload", async || (reloads() == count).then_some(())).await;
    };
    let mut earlier = connect().await;
    assert!(is_served(&mut earlier).await);

    reload(&with_allow("192.0.2.0/24"), 1).await;
    assert!(!site.service.log().contains("needs a restart"));
    assert!(!is_served(&mut earlier).await && !is_served(&mut connect().await).await);
    site.service.logged("web page: 127.0.0.1 may not connect").await;

    reload(&MAP.replace("web.listen", "# web.listen"), 2).await;
    assert!(!is_served(&mut connect().await).await);
    reload(MAP, 3).await;
    assert!(is_served(&mut connect().await).await);
}

#[tokio::test]
async fn the_page_and_the_api_name_the_rule_or_group_in_force() {
    let site = Site::simulated(
        "show = '{n}'\nvalues.n = { at = 20, type = 'u16' }\nrules = [{ when = 'half > 2' }]
        values.half.is = 'n / 2'\nvalues.lost.is = 'n / 0'
        [sign.copy]\nline = 'hall'\naddress = 2\n[group.all]\nsigns = ['press', 'copy']\nunit = 9",
    )
    .await;
    site.write(20, &[5]).await;
    assert_eq!(site.advice("Rule 1 is in force").await, "`half > 2` is true");
    assert_eq!(site.advice("Unknown: `lost`").await, "its formula divides by 0");
    let press = site.json("/api/signs").await["signs"][0].take();
    let computed = json!([{ "name": "half", "number": "2.5" }, { "name": "lost", "number": null }]);
    assert_eq!((&press["rule"], &press["computed"]), (&json!(1), &computed));
    assert_eq!(press["unknown"][0]["reason"], "division-by-zero");

    site.play(json!({ "action": "write", "sign": "all", "settings": [["text1", "LUNCH"]] })).await;
    site.advice("It shows group `all`").await;
    let api = eventually("the group is delivered", async || {
        Some(site.json("/api/signs").await).filter(|it| it["groups"][0]["delivered"] == true)
    });
    let api = api.await;
    let copy = ["unit", "text", "showing", "group"].map(|field| api["signs"][1][field].clone());
    assert_eq!(copy, [json!(null), json!("LUNCH"), json!("group"), json!("all")]);
    assert_eq!(api["groups"][0]["signs"], json!(["press", "copy"]));
    assert!(site.get("/metrics").await.2.contains("signbridge_group_delivered{group=\"all\"} 1"));
}
