//! What counts as a running gateway.

use std::time::Duration;

use tokio::time::sleep;

use crate::gateway::{Gateway, Options};
use crate::map::Map;

const MAP: &str = r#"
    modbus.tcp.listen = "127.0.0.1:0"
    line.hall = { port = "/dev/unplugged", protocol = "gbox" }
    line.dock = { port = "/dev/unplugged-too", protocol = "gbox" }
    sign.press = { line = "hall", address = 1, unit = 1 }
    sign.packer = { line = "dock", address = 1, unit = 2 }
"#;

async fn running() -> Gateway {
    let map = Map::from_bytes("map.toml", MAP.as_bytes()).unwrap();
    let gateway = Gateway::start(map, Options::default()).unwrap();
    sleep(Duration::from_secs(10)).await;
    assert!(gateway.is_running().await);
    gateway
}

#[tokio::test(start_paused = true)]
async fn it_is_not_running_once_any_line_has_ended() {
    let gateway = running().await;
    gateway.lines.open[1].task.abort();
    assert!(!gateway.is_running().await);
}

#[tokio::test(start_paused = true)]
async fn it_is_not_running_once_modbus_has_ended() {
    let gateway = running().await;
    gateway.modbus.abort();
    sleep(Duration::from_secs(10)).await;
    assert!(!gateway.is_running().await);
}
