//! The real binary with signs that are too narrow for their numbers.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use common::status::{ADJUSTED, DELIVERED};
use common::{Service, Signs, eventually, packed};
use tempfile::TempDir;
use tokio_modbus::client::Context;
use tokio_modbus::prelude::{Reader, Writer};

const VALUE: u16 = 20;
const TEXT1: u16 = 60;

/// A gateway with one sign whose text stands still.
struct Site {
    signs: Signs,
    plc: Context,
}

impl Site {
    /// The site, and what must be kept for as long as it runs.
    async fn new(protocol: &str, columns: u16, show: &str) -> (Self, impl Sized + use<>) {
        let folder = TempDir::new().unwrap();
        let port = folder.path().join("port");
        let map = format!(
            r#"
            [modbus.tcp]
            listen = "127.0.0.1:0"

            [line.hall]
            port = {port:?}
            protocol = "{protocol}"

            [sign.press]
            line = "hall"
            address = 1
            unit = 1
            min-interval = "0s"
            columns = {columns}
            effect = "static"
            show = "{show}"
            values.n = {{ at = {VALUE}, type = "u16" }}
            "#
        );
        let signs = Signs::new(&map, "hall");
        let cable = signs.plug(&port);
        let service = Service::run(&map, &[]).await;
        (Self { signs, plc: service.plc(1).await }, (service, cable, folder))
    }

    async fn write(&mut self, offset: u16, words: &[u16]) {
        self.plc.write_multiple_registers(offset, words).await.unwrap().unwrap();
    }

    async fn until_shows(&mut self, text: &str, adjusted: bool) {
        self.signs.until_shows("press", text).await;
        let wanted = if adjusted { DELIVERED | ADJUSTED } else { DELIVERED };
        eventually(&format!("delivered, with adjusted {adjusted}"), async || {
            let status = self.plc.read_input_registers(0, 1).await.unwrap().unwrap()[0];
            (status & (DELIVERED | ADJUSTED) == wanted).then_some(())
        })
        .await;
    }
}

#[tokio::test]
async fn a_value_with_zeros_after_it_shows_whole_or_as_dashes() {
    // Each holds five characters: a digit takes 6 columns on a gbox, and 8 on a big5.
    for (protocol, columns) in [("gbox", 30), ("big5", 40)] {
        let (mut site, _running) = Site::new(protocol, columns, "{n}000").await;
        site.write(VALUE, &[12]).await;
        site.until_shows("12000", false).await;
        site.write(VALUE, &[123]).await;
        site.until_shows("-----", true).await;
    }
}

#[tokio::test]
async fn full_width_digits_from_the_map_show_as_dashes() {
    // 32 columns hold two full-width characters of 16, or four dashes of 8.
    let (mut site, _running) = Site::new("big5", 32, "１２３４").await;
    // Nothing is sent before the first write to the block.
    site.write(VALUE, &[1]).await;
    site.until_shows("----", true).await;
}

#[tokio::test]
async fn full_width_digits_from_the_plc_show_whole_or_as_dashes() {
    let (mut site, _running) = Site::new("big5", 32, "{text1}").await;
    site.write(TEXT1, &packed("５６")).await;
    site.until_shows("５６", false).await;
    site.write(TEXT1, &packed("１２３４")).await;
    site.until_shows("----", true).await;
}
