//! The real binary, from a Modbus write to a sign on a pseudo-terminal and back.

mod common;

use common::status::{CONFIRMED, DELIVERED, FAULT, ONLINE};
use common::{Service, Signs, eventually, packed, signbridge};
use signbridge::Condition;
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio_modbus::client::Context;
use tokio_modbus::prelude::{Reader, Writer};

const HEALTHY: u16 = ONLINE | DELIVERED | CONFIRMED;

fn map(port: &str, keys: &str) -> String {
    format!(
        r#"
        modbus.tcp.listen = "127.0.0.1:0"
        line.hall = {{ port = "{port}", protocol = "am03127", timeout = "500ms" }}
        [sign.press]
        line = "hall"
        address = 1
        unit = 1
        show = "OEE {{oee:.1}}%"
        values.oee = {{ at = 20, type = "f32" }}
        {keys}
        "#
    )
}

/// Waits until the status and the error register hold these.
async fn reads(plc: &mut Context, status: u16, error: u16) {
    let what = format!("status {status}, error {error}");
    eventually(&what, async || {
        let inputs = plc.read_input_registers(0, 3).await.ok()?.ok()?;
        ((inputs[0], inputs[2]) == (status, error)).then_some(())
    })
    .await;
}

/// 87.5 as an IEEE 754 single is 42AF0000.
async fn write_87_5(plc: &mut Context) {
    assert_eq!(plc.write_multiple_registers(20, &[0x42AF, 0]).await.ok(), Some(Ok(())));
}

#[tokio::test]
async fn a_real_is_shown_and_confirmed() {
    let folder = TempDir::new().unwrap();
    let port = folder.path().join("ttyUSB0");
    let map = map(port.to_str().unwrap(), "");
    let signs = Signs::new(&map, "hall");
    let _cable = signs.plug(&port);
    let service = Service::run(&map, &["--frames"]).await;
    let mut plc = service.plc(1).await;
    for _ in 0..100 {
        write_87_5(&mut plc).await;
    }
    reads(&mut plc, HEALTHY, 0).await;
    assert_eq!(signs.shows("press"), "OEE 87.5%");
    assert_eq!(signs.heard().matches("OEE 87.5%").count(), 1);
    let mirror = plc.read_holding_registers(900, 45).await.unwrap().unwrap();
    assert_eq!((mirror[0], mirror[4], &mirror[40..]), (HEALTHY, 1, &packed("OEE 87.5%")[..]));
    assert!(service.log().contains("line hall < 41 43 4B"));

    signs.set_condition("press", Condition::Refusing);
    plc.write_single_register(0, 1).await.unwrap().unwrap();
    reads(&mut plc, ONLINE | FAULT, 3).await;
    signs.set_condition("press", Condition::Unplugged);
    reads(&mut plc, FAULT, 2).await;
}

#[tokio::test]
async fn a_port_that_is_missing_and_then_replugged_heals_with_no_new_write() {
    let folder = TempDir::new().unwrap();
    let port = folder.path().join("ttyUSB0");
    let map = map(port.to_str().unwrap(), "");
    let service = Service::run(&map, &[]).await;
    let mut plc = service.plc(1).await;
    write_87_5(&mut plc).await;
    for _ in 0..2 {
        reads(&mut plc, FAULT, 1).await;
        let signs = Signs::new(&map, "hall");
        let _cable = signs.plug(&port);
        reads(&mut plc, HEALTHY, 0).await;
        assert_eq!(signs.shows("press"), "OEE 87.5%");
        // Another test's pseudo-terminal may get this one's number.
        std::fs::remove_file(&port).unwrap();
    }
    assert!(service.log().matches("WARN line hall").count() <= 3, "{}", service.log());
}

#[tokio::test]
async fn a_device_server_that_drops_or_hangs_heals_with_no_new_write() {
    let server = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let map = map(&format!("tcp://{}", server.local_addr().unwrap()), "");
    let service = Service::run(&map, &[]).await;
    let mut plc = service.plc(1).await;
    write_87_5(&mut plc).await;
    let dropping = Signs::new(&map, "hall").serve(server.accept().await.unwrap().0, ());
    reads(&mut plc, HEALTHY, 0).await;
    drop(dropping);

    let _hanging = server.accept().await.unwrap();
    reads(&mut plc, FAULT, 2).await;
    let signs = Signs::new(&map, "hall");
    let _cable = signs.serve(server.accept().await.unwrap().0, ());
    reads(&mut plc, HEALTHY, 0).await;
    assert_eq!(signs.shows("press"), "OEE 87.5%");
}

#[tokio::test]
async fn a_gateway_that_stops_leaves_no_count_on_a_sign_with_a_watchdog() {
    let folder = TempDir::new().unwrap();
    let port = folder.path().join("ttyUSB0");
    let map = map(port.to_str().unwrap(), "watchdog = { after = '1h', show = 'NO DATA' }");
    let signs = Signs::new(&map, "hall");
    let _cable = signs.plug(&port);
    let mut service = Service::run(&map, &[]).await;
    let mut plc = service.plc(1).await;
    write_87_5(&mut plc).await;
    reads(&mut plc, HEALTHY, 0).await;
    service.signal("TERM");
    assert_eq!(service.exit_code().await, Some(0));
    signs.until_shows("press", "NO DATA").await;
}

#[tokio::test]
async fn run_refuses_a_bad_map_in_the_words_of_check() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("map.toml");
    std::fs::write(&path, map("/dev/ttyS9", "efect = 'static'")).unwrap();
    let check = signbridge(&["check", path.to_str().unwrap()]).await;
    assert!(
        check.0 == 78 && check.1.contains("map.toml:10:") && check.1.contains("`effect`"),
        "{check:?}"
    );
    assert_eq!(signbridge(&["run", path.to_str().unwrap()]).await, check);
}

#[tokio::test]
async fn the_demo_counts_and_says_what_to_do_when_its_port_is_taken() {
    let demo = Service::spawn("", |command| command.args(["demo", "--port", "0"]));
    demo.logged("press shows \"GOOD 121").await;
    for sign in ["packing", "counter", "packer", "taipei"] {
        demo.logged(&format!("{sign} shows")).await;
    }
    let (code, words) =
        signbridge(&["demo", "--port", &demo.address().await.port().to_string()]).await;
    assert!(code == 1 && words.contains("signbridge demo --port"), "{words}");
}

#[tokio::test]
async fn check_says_which_texts_a_sign_can_show_only_nearly() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("map.toml");
    let keys = "digits = 8\nmessages = { 1 = 'HALT', 2 = '{blink}HALT', 3 = 'FAR TOO LONG' }";
    std::fs::write(&path, map("/dev/ttyS9", keys).replace("am03127", "mca2x16")).unwrap();
    let (code, words) = signbridge(&["check", path.to_str().unwrap()]).await;
    assert!(code == 0 && !words.contains("message 1"), "{words}");
    assert!(words.contains("message 2 cannot be shown in its style"), "{words}");
    assert!(
        words.contains("message 3 cannot be shown as written; it becomes \"FAR TOO\""),
        "{words}"
    );
}
