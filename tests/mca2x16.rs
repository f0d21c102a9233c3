//! The real binary with an MCA2X16 under each way in which its manual can be read.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use common::{Cable, Service, Signs, eventually, signbridge};
use signbridge::{Condition, Habit};
use tempfile::TempDir;
use tokio_modbus::prelude::{Reader, Writer};

/// Input registers, and bits of the first.
const STATUS: u16 = 0;
const LIGHT: u16 = 5;
const LIGHT_RAW: u16 = 6;
const DELIVERED: u16 = 1 << 1;
const CONFIRMED: u16 = 1 << 3;

const CHARACTERS: &str = "address = 1\nregions = [{ kind = 'characters', at = 20, length = 12 }]";

/// A line with one controller, `press`, which shows the value at offset 20.
struct Bench {
    folder: TempDir,
    map: String,
    signs: Signs,
    _cable: Cable,
}

impl Bench {
    fn new(keys: &str, habits: &[Habit]) -> Self {
        let folder = TempDir::new().unwrap();
        let port = folder.path().join("port");
        let map = format!(
            "modbus.tcp.listen = '127.0.0.1:0'\n\
             line.hall = {{ port = {port:?}, protocol = 'mca2x16' }}\n\
             [sign.press]\nline = 'hall'\nunit = 1\nprobe = '1s'\n\
             show = '{{n}}'\nvalues.n = {{ at = 20, type = 'u16' }}\n{keys}\n"
        );
        let signs = Signs::new(&map, "hall");
        for &habit in habits {
            signs.set_habit("press", habit);
        }
        Self { _cable: signs.plug(&port), folder, map, signs }
    }

    async fn run(&self) -> Service {
        Service::run(&self.map, &[]).await
    }

    /// Writes a count, and waits until it shows and the status has the bit `until`.
    async fn count(&self, service: &Service, count: u16, until: u16) {
        service.plc(1).await.write_single_register(20, count).await.unwrap().unwrap();
        self.signs.until_shows("press", &count.to_string()).await;
        let is_set = async || (input(service, STATUS).await & until != 0).then_some(());
        eventually("the status bit is set", is_set).await;
    }

    async fn scan(&self, first: &str, last: &str) -> (i32, String) {
        let path = self.folder.path().join("map.toml");
        std::fs::write(&path, &self.map).unwrap();
        let map = path.to_str().unwrap();
        signbridge(&["scan", map, "hall", "--first", first, "--last", last, "--timeout", "1s"])
            .await
    }

    fn stored_settings(&self) -> u64 {
        self.signs.stored_writes("press").settings
    }
}

async fn input(service: &Service, register: u16) -> u16 {
    service.plc(1).await.read_input_registers(register, 1).await.unwrap().unwrap()[0]
}

#[tokio::test]
async fn characters_are_confirmed_with_adjacent_or_split_bytes_and_either_pointer() {
    use Habit::{AbsoluteCharacterPointer as Absolute, SplitsCharacterBytes as Split};
    for habits in [&[][..], &[Split], &[Absolute], &[Split, Absolute]] {
        let bench = Bench::new(CHARACTERS, habits);
        let service = bench.run().await;
        for count in [1234, 1235, 7] {
            bench.count(&service, count, CONFIRMED).await;
        }
        assert_eq!(bench.stored_settings(), 1, "{habits:?}");
    }
}

#[tokio::test]
async fn digits_show_when_no_character_buffer_reads_as_ff() {
    let bench = Bench::new("address = 1\ndigits = 6", &[Habit::AnswersFfWithoutCharacters]);
    bench.count(&bench.run().await, 1234, CONFIRMED).await;
    assert_eq!(bench.stored_settings(), 0);
}

#[tokio::test]
async fn the_character_buffer_is_stored_once_over_power_cuts_and_restarts() {
    let bench = Bench::new(CHARACTERS, &[Habit::AnswersFfWithoutCharacters]);
    for count in [11, 22] {
        let mut service = bench.run().await;
        bench.count(&service, count, CONFIRMED).await;
        bench.signs.set_condition("press", Condition::PoweredOff);
        bench.signs.set_condition("press", Condition::Healthy);
        bench.signs.until_shows("press", &count.to_string()).await;
        service.stop().await;
    }
    assert_eq!(bench.stored_settings(), 1);
}

#[tokio::test]
async fn the_log_names_the_key_when_read_back_never_fits() {
    let bench = Bench::new(CHARACTERS, &[Habit::ReadsBackInverted]);
    let service = bench.run().await;
    service.plc(1).await.write_single_register(20, 1234).await.unwrap().unwrap();
    service.logged("set `read-back = false`").await;
    assert_eq!(input(&service, STATUS).await & CONFIRMED, 0);
    assert_eq!(bench.stored_settings(), 1);
}

#[tokio::test]
async fn without_read_back_a_count_is_delivered_and_never_confirmed() {
    let keys = format!("read-back = false\n{CHARACTERS}");
    let bench = Bench::new(&keys, &[Habit::ReadsBackInverted]);
    let service = bench.run().await;
    bench.count(&service, 1234, DELIVERED).await;
    assert_eq!(input(&service, STATUS).await & CONFIRMED, 0);
}

#[tokio::test]
async fn the_manuals_reading_for_sun_is_full_light_unless_the_range_says_otherwise() {
    for (key, level) in [("", 100), ("light-range = [51, 851]", 50)] {
        let keys = format!("address = 1\ndigits = 6\n{key}");
        let bench = Bench::new(&keys, &[Habit::WeakLightSensor]);
        bench.signs.set_light(100);
        let service = bench.run().await;
        let is_read = async || (input(&service, LIGHT_RAW).await == 451).then_some(());
        eventually("the light is read", is_read).await;
        assert_eq!(input(&service, LIGHT).await, level);
    }
}

#[tokio::test]
async fn scan_finds_a_controller_on_rs232() {
    for (key, known) in
        [("", "(sign press)"), ("address = 0", "(remove `address` from sign press)")]
    {
        let bench = Bench::new(&format!("digits = 6\n{key}"), &[Habit::OnRs232]);
        let (code, text) = bench.scan("0", "255").await;
        assert!(text.contains(&format!("no address, as on RS-232: answers {known}")), "{text}");
        assert_eq!(code, 0);
    }
}

#[tokio::test]
async fn scan_does_not_take_a_selected_controller_for_one_on_rs232() {
    let bench = Bench::new("address = 1\ndigits = 6", &[]);
    assert_eq!(bench.scan("1", "1").await.0, 0);
    let (code, text) = bench.scan("2", "2").await;
    assert!(code == 1 && text.contains("no sign answers"), "{text}");
}
