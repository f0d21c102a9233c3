//! The commissioning commands, as a user types them: `write`, `status`, `sign` and `scan`.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use std::path::PathBuf;

use common::{Service, Signs, eventually, signbridge};
use signbridge::Condition;
use tempfile::TempDir;
use tokio_modbus::prelude::Reader;

/// An example map whose line `hall` is a pseudo-terminal with simulated signs behind it.
struct Bench {
    folder: TempDir,
    map: String,
    signs: Signs,
    _cable: Box<dyn Send>,
}

struct CommandOutput(i32, String);

impl CommandOutput {
    #[track_caller]
    fn ok(self, words: &str) -> Self {
        assert!(
            self.0 == 0 && self.1.contains(words),
            "exit {}, no {words:?} in:\n{}",
            self.0,
            self.1
        );
        self
    }

    #[track_caller]
    fn fails(self, words: &str) -> Self {
        assert!(
            self.0 != 0 && self.1.contains(words),
            "exit {}, no {words:?} in:\n{}",
            self.0,
            self.1
        );
        self
    }
}

impl Bench {
    fn new(example: &str) -> Self {
        Self::edited(example, "", "")
    }

    fn edited(example: &str, old: &str, new: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let port = folder.path().join("port");
        let map = std::fs::read_to_string(format!("maps/{example}.toml")).unwrap();
        let map = map.replacen(old, new, 1).replace("/dev/ttyUSB0", port.to_str().unwrap());
        let map = map.replace("127.0.0.1:5020", "127.0.0.1:0").replace("127.0.0.1:8080", "off");
        std::fs::write(folder.path().join("map.toml"), &map).unwrap();
        let signs = Signs::new(&map, "hall");
        Self { _cable: Box::new(signs.plug(&port)), folder, map, signs }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Runs a command line. Quotes join words, and `@NAME` is a file in the bench's folder.
    async fn run(&self, line: &str) -> CommandOutput {
        let words = line.split('"').enumerate().flat_map(|(index, part)| match index % 2 {
            0 => part.split_whitespace().collect(),
            _ => vec![part],
        });
        let file = |name| self.path(name).display().to_string();
        let words: Vec<_> = words.map(|it| it.strip_prefix('@').map_or(it.into(), file)).collect();
        let (code, text) = signbridge(&words.iter().map(String::as_str).collect::<Vec<_>>()).await;
        println!("$ signbridge {line}\n{text}");
        CommandOutput(code, text)
    }

    async fn sign(&self, line: &str) -> CommandOutput {
        self.run(&format!("sign @map.toml {line}")).await
    }

    async fn hears(&self, bytes: &str) {
        eventually(bytes, async || self.signs.heard().contains(bytes).then_some(())).await;
    }

    async fn serve(self) -> Site {
        Site { service: Service::run(&self.map, &[]).await, bench: self }
    }

    /// A PNG whose left half is red and whose right half is transparent white.
    fn draw(&self, name: &str, width: u32, height: u32) {
        let file = std::fs::File::create(self.path(name)).unwrap();
        let mut encoder = png::Encoder::new(file, width, height);
        encoder.set_color(png::ColorType::Rgba);
        let dot = |i| if i % width < width / 2 { [255, 0, 0, 255] } else { [255, 255, 255, 0] };
        let dots: Vec<u8> = (0..width * height).flat_map(dot).collect();
        encoder.write_header().unwrap().write_image_data(&dots).unwrap();
    }
}

/// A bench with the gateway running on it.
struct Site {
    service: Service,
    bench: Bench,
}

impl Site {
    async fn run(&self, line: &str) -> CommandOutput {
        self.bench
            .run(&format!("{line} --map @map.toml --to {}", self.service.address().await))
            .await
    }

    async fn holding(&self, at: u16, count: u16) -> Vec<u16> {
        self.service.plc(1).await.read_holding_registers(at, count).await.unwrap().unwrap()
    }
}

async fn production(keys: &str) -> Site {
    let keys = format!("lines = 2\nmin-interval = \"0s\"\n{keys}");
    Bench::edited("production", "lines = 2", &keys).serve().await
}

#[tokio::test]
async fn write_sets_values_messages_and_alarms_by_name() {
    let site = production("number-order = \"CDAB\"").await;
    site.run("status").await.ok("nothing yet");
    site.run("write press good=128 target=500 oee=12.5 state=run").await.ok("confirmed");
    assert_eq!(site.holding(20, 7).await, [128, 0, 0, 0x4148, 500, 0, 1]);
    assert_eq!(site.bench.signs.shows("press"), "GOOD 128/500\nOEE 12.5% RUN");
    assert!(!site.bench.signs.heard().contains("/0"), "values that are set together show together");
    site.run("write press message=1").await.ok("\"SHIFT CHANGE\" (message 1)");
    site.run("write press alarm2=on alarm1=on").await.ok("\"E-STOP\" (alarm 1)");
    site.run("write press alarm1=off alarm2=off message=0").await.ok("GOOD 128");
    site.run("write press blank=on").await.ok("delivered");
    assert_eq!(site.bench.signs.shows("press").trim(), "");
    site.run("status press").await.ok("unit 1, base 0").ok("ACK");
}

#[tokio::test]
async fn write_sets_texts_styles_numbers_and_raw_registers() {
    let site = production("").await;
    site.run("write press text=HELLO").await.ok("add mode=text");
    site.run("write press \"text1=A = B\" mode=text color=red stay=1.5s speed=50")
        .await
        .ok("\"A = B\"");
    assert_eq!(site.holding(2, 7).await, [1, 0, 0, 50, 15, 0, 1]);
    site.run("write press real=87.5 decimals=2").await.ok("\"87.50\"");
    let before = site.bench.signs.heard().len();
    site.run("write press dint=-1234").await.ok("\"-12.34\"");
    assert!(!site.bench.signs.heard()[before..].contains("--"), "the integer was read as a REAL");
    site.run(&format!("write press 400={}", ["0x3F06"; 160].join(","))).await.ok("delivered");
    assert_eq!(site.holding(558, 2).await, [0x3F06; 2]);
}

#[tokio::test]
async fn write_changes_the_trigger_where_the_map_needs_it() {
    let site = production("commit = \"trigger\"").await;
    site.run("write press good=1").await.ok("GOOD 1/");
    site.run("write press trigger=7 good=2").await.ok("GOOD 2/");
    site.run("status").await.ok("trigger 7");
}

#[tokio::test]
async fn write_runs_a_command_each_time_and_reports_one_that_the_sign_lacks() {
    let site = production("").await;
    for count in 1..=2 {
        site.run("write press command=set-clock").await.ok("online");
        assert_eq!(site.bench.signs.heard().matches("<SC>").count(), count);
    }
    site.run("write press command=lamp-test").await.fails("command not supported");
    assert_eq!(site.holding(13, 1).await, [0]);
}

#[tokio::test]
async fn a_mistake_in_a_write_is_named_and_nothing_is_written() {
    let site = production("").await;
    for (settings, words) in [
        ("godo=1", "did you mean `good`?"),
        ("good=-1", "does not fit `good`"),
        ("good=1.5", "does not fit `good`"),
        ("oee=87,5", "with a point"),
        ("state=walk", "STOP, RUN, SET"),
        ("text1=A B", "quote a text"),
        ("colour=gren", "did you mean `green`?"),
        ("alarm9=on", "no alarm 9"),
        ("alarm65=on", "no alarm 65"),
        ("alarm=1", "alarm1"),
        ("message=9", "no message 9"),
        ("40021=5", "offset 20"),
        ("559=1,2", "559"),
        (&format!("text1={}", "x".repeat(121)), "120 bytes"),
    ] {
        site.run(&format!("write press target=5 {settings}")).await.fails(words);
    }
    site.run("write pres good=1").await.fails("did you mean `press`?");
    assert_eq!(site.holding(0, 120).await, [0; 120]);
    site.run("write press speed=101").await.fails("at offset 5 (speed)");
}

#[tokio::test]
async fn write_and_status_say_why_a_sign_has_nothing() {
    let keys = "protocol = \"am03127\"\ntimeout = \"200ms\"";
    let site = Bench::edited("minimal", "protocol = \"am03127\"", keys).serve().await;
    site.bench.signs.set_condition("press", Condition::Unplugged);
    site.run("write press text=HI").await.fails("no reply").fails("are written");
    site.run("status").await.ok("offline").ok("wires A and B");
    site.bench.signs.set_condition("press", Condition::Healthy);
    site.bench.signs.until_shows("press", "HI").await;
}

#[tokio::test]
async fn the_client_says_when_the_gateway_is_another_or_gone() {
    let Site { mut service, bench } = production("").await;
    let to = service.address().await;
    bench.run(&format!("status --to {to} --map maps/big5.toml")).await.fails("running this map?");
    bench
        .run(&format!("status --to {to} maps/production.toml"))
        .await
        .fails("--map maps/production.toml");
    bench.run("status --to 127.0.0.1 --map @map.toml").await.fails("HOST:PORT");
    service.signal("TERM");
    service.exit_code().await;
    bench.run(&format!("status --to {to} --map @map.toml")).await.fails("is it running?");
}

#[tokio::test]
async fn sign_and_scan_say_when_the_service_holds_the_port() {
    let site = production("").await;
    site.run("write press good=1").await.ok("confirmed");
    site.bench.sign("press probe").await.fails("running signbridge");
    site.bench.run("scan @map.toml hall").await.fails("running signbridge");
    site.run("write press good=2").await.ok("confirmed");
}

#[tokio::test]
async fn sign_lists_the_actions_of_the_signs_family() {
    let bench = Bench::new("am03127");
    assert!(!bench.sign("press").await.fails("store-page").1.contains("lamp-test"));
    bench.sign("press --help").await.ok("store-page");
    bench.sign("press set-id --help").await.ok("one sign at a time");
    bench.run("sign --help").await.ok("lists the actions");
    bench.sign("press lamp-test").await.fails("am03127 signs have no `lamp-test`");
    bench.sign("press show {colour=blue}X").await.fails("unknown colour `blue`");
    bench.sign("press shw X").await.fails("show");
    assert_eq!(bench.signs.heard(), "");
}

#[tokio::test]
async fn set_id_warns_first_and_scan_finds_the_sign_at_its_new_address() {
    let bench = Bench::new("am03127");
    bench.sign("press set-id 26").await.fails("every").fails("--yes");
    assert_eq!(bench.signs.heard(), "");
    bench
        .run("scan @map.toml hall --last 2 --timeout 1s")
        .await
        .ok("address 1: answers (sign press)");
    bench.sign("press set-id 26 --yes").await.ok("warning");
    bench.hears("<ID><1A><E>").await;
    bench.sign("press probe").await.fails("no reply");
    let scan = bench.run("scan @map.toml hall --first 25 --last 26 --timeout 1s").await;
    scan.ok("address 26: answers (not in the map)").ok("Found 1 sign");
    bench.run("scan @map.toml hall --last 1").await.fails("no sign answers");
    bench.run("scan @map.toml hall --first 9 --last 3").await.fails("--first");
    bench.run("scan @map.toml hal").await.fails("did you mean `hall`?");
}

#[tokio::test]
async fn every_am03127_action_reaches_the_sign() {
    let bench = Bench::new("am03127");
    bench.draw("logo.png", 32, 8);
    bench.draw("arrows.png", 8, 7);
    bench.sign("press show -5").await.ok("done");
    assert_eq!(bench.signs.shows("press").trim(), "-5");
    for (action, bytes) in [
        ("probe", "<ID01>"),
        ("set-clock \"2024-03-17 13:05\"", "<SC>24070317130500"),
        ("set-clock", "<SC>"),
        ("store-page Z \"TEXT\"", "<L1><PZ>"),
        ("beep", "<BA>"),
        ("store-schedule B YZ --from 08:00 --to 17:30 --yes", "1730YZ"),
        ("load-graphic A1 @logo.png", "<GA1>"),
        ("run-page Z --yes", "<RPZ>"),
        ("delete-page Z", "<DL1PZ>"),
        ("delete-schedule B", "<DTB>"),
        ("load-glyphs @arrows.png --first U40 --yes", "<FA"),
        ("reset-glyphs", "<DU>"),
        ("erase --yes", "<D*>"),
    ] {
        bench.sign(&format!("press {action}")).await.ok("press: done");
        assert!(bench.signs.heard().contains(bytes), "{action}: {}", bench.signs.heard());
    }
    bench.signs.set_condition("press", Condition::Refusing);
    bench.sign("press show X").await.fails("refused");
}

#[tokio::test]
async fn a_picture_that_cannot_be_used_is_refused_before_anything_is_sent() {
    let bench = Bench::new("am03127");
    bench.draw("tall.png", 32, 9);
    bench.sign("press load-graphic A1 @tall.png").await.fails("9");
    bench.sign("press load-graphic A1 @map.toml").await.fails("no PNG");
    bench.sign("press load-graphic A1 @none.png").await.fails("cannot read");
    bench.sign("press erase").await.fails("--yes");
    assert_eq!(bench.signs.heard(), "");
}

#[tokio::test]
async fn every_m500n_action_reaches_the_sign() {
    let bench =
        Bench::edited("m500n", "protocol = \"m500n\"", "protocol = \"m500n\"\nbaud = 115200");
    bench.draw("logo.png", 16, 7);
    for (action, shown) in [
        ("show \"ONE\"", "ONE"),
        ("store-page 2 \"TWO\"", "TWO"),
        ("store-page 3 \"THREE\" --clear --yes", "THREE"),
    ] {
        bench.sign(&format!("packing {action}")).await.ok("does not reply");
        eventually(shown, async || (bench.signs.shows("packing").trim() == shown).then_some(()))
            .await;
    }
    // Each starts with its group's number in the manual.
    for (action, bytes) in [
        ("store-schedule 0 2 3 --yes", "\x01*002 03"),
        ("store-schedule 0 2 3 --days mon-fri --from 08:00 --to 17:59 --yes", "\x020>080017590203"),
        ("interval-alarm 3 --every 1", "\x04\x03\x01"),
        ("chime on", "\x05\x01"),
        ("chime off --all --yes", "\x05\x00"),
        ("on-off 08:30 18:30", "\x06083000\u{FFFD}\x07183000"),
        ("set-clock \"2024-03-17 13:05\"", "240317130500"),
        ("load-graphic 0 @logo.png", "\x09"),
        ("beep", "\x0101"),
        ("lamp-test", "\x0A"),
        ("erase --yes", "\x01\x0B\x01"),
    ] {
        let before = bench.signs.heard().len();
        bench.sign(&format!("packing {action}")).await.ok("does not reply");
        eventually(action, async || bench.signs.heard()[before..].contains(bytes).then_some(()))
            .await;
    }
    bench.run("scan @map.toml hall").await.fails("cannot be asked");
}

#[tokio::test]
async fn every_gbox_action_reaches_the_board() {
    let bench = Bench::new("gbox");
    bench.sign("packer show \"TEXT\"").await.ok("does not reply");
    bench.signs.until_shows("packer", "TEXT").await;
    bench.sign("packer save \"NO DATA\"").await.ok("does not reply");
    bench.signs.until_shows("packer", "NO DATA").await;
    bench.sign("packer set-brightness 0").await.ok("does not reply");
    bench.hears("ZH").await;
    bench.sign("packer set-id 2").await.ok("does not reply");
    bench.hears("ZD").await;
    bench.sign("packer probe").await.fails("gbox signs have no `probe`");
}

#[tokio::test]
async fn every_big5_action_reaches_the_sign() {
    let bench = Bench::new("big5");
    bench.sign("taipei show \"台北\"").await.ok("done");
    assert_eq!(bench.signs.shows("taipei"), "台北");
    bench.sign("taipei erase --yes").await.ok("done");
    assert_eq!(bench.signs.shows("taipei"), "");
    bench.signs.set_condition("taipei", Condition::Refusing);
    bench.sign("taipei show X").await.fails("refused");
}

#[tokio::test]
async fn every_mca2x16_action_reaches_the_controller() {
    let bench = Bench::new("mca2x16");
    bench.sign("counter show \"12.5\"").await.ok("done");
    assert_eq!(bench.signs.shows("counter").trim(), "12.5");
    bench.sign("board show \"TEXT\"").await.ok("done");
    assert!(bench.signs.shows("board").contains("TEXT"));
    for (action, words) in [
        ("probe", "done"),
        ("light", "of 100"),
        ("write-buffer --at 3 40 7F", "done"),
        ("read-buffer --at 3 --count 2", "40 7F"),
        ("fill FF --line 2", "done"),
        ("read-buffer --line 2", "FF FF FF"),
        ("erase --yes", "done"),
        ("read-buffer --at 3 --count 2", "00 00"),
        ("save --brightness 50", "done"),
        ("restart", "done"),
        ("settings", "brightness: 49 of 98"),
        ("lamp-test", "done"),
        ("dump-glyphs @factory.bin", "wrote 1024 bytes"),
    ] {
        bench.sign(&format!("counter {action}")).await.ok(words);
    }
    let mut glyphs = std::fs::read(bench.path("factory.bin")).unwrap();
    glyphs[600] ^= 0x55;
    std::fs::write(bench.path("own.bin"), &glyphs).unwrap();
    bench.sign("counter load-glyphs @own.bin --yes").await.ok("done");
    bench.sign("counter dump-glyphs @factory.bin").await.fails("exists");
    bench.sign("counter dump-glyphs @again.bin").await.ok("wrote");
    assert_eq!(std::fs::read(bench.path("again.bin")).unwrap(), glyphs);
    bench.run("scan @map.toml hall --first 1 --last 3 --timeout 1s").await.ok("Found 2 signs");
}
