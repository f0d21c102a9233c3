//! A gateway with a state folder, and signs that outlast its reloads and restarts.

use std::fs;
use std::path::PathBuf;

use tempfile::TempDir;
use tokio_modbus::prelude::{Reader, Writer};

use super::signs::Cable;
use super::status::DELIVERED;
use super::{Service, Signs, eventually};

/// The two ways to put another map in force.
#[derive(Debug, Clone, Copy)]
pub enum Change {
    Reload,
    Restart,
}

pub struct Site {
    pub service: Service,
    /// They keep the names that the first map gave them.
    pub signs: Signs,
    folder: TempDir,
    head: String,
    _cable: Cable,
}

/// The table of a sign whose unit is its address.
pub fn sign(name: &str, address: u8, keys: &str) -> String {
    format!("[sign.'{name}']\nline = 'hall'\naddress = {address}\nunit = {address}\n{keys}\n")
}

impl Site {
    /// Runs a map that ends with `tables`, and has one line, `hall`.
    pub async fn start(protocol: &str, tables: &str) -> Self {
        Self::start_with_line_keys(protocol, "", tables).await
    }

    /// `keys` go at the end of the line's inline table, each after a comma.
    pub async fn start_with_line_keys(protocol: &str, keys: &str, tables: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let port = folder.path().join("port");
        let head = format!(
            "modbus.tcp.listen = '127.0.0.1:0'\n\
             line.hall = {{ port = {port:?}, protocol = '{protocol}'{keys} }}\n"
        );
        let map = format!("{head}{tables}");
        let signs = Signs::new(&map, "hall");
        let cable = signs.plug(&port);
        let state = folder.path().join("state");
        let service = Service::run(&map, &["--state-dir", state.to_str().unwrap()]).await;
        Self { service, signs, folder, head, _cable: cable }
    }

    /// Gives the line another name in the maps that follow.
    pub fn rename_line(&mut self, name: &str) {
        self.head = self.head.replace("line.hall", &format!("line.{name}"));
    }

    pub fn state(&self) -> PathBuf {
        self.folder.path().join("state")
    }

    /// Starts the gateway again, and does not wait for it.
    pub fn spawn(&mut self, tables: &str) {
        let (map, state) = (format!("{}{tables}", self.head), self.state());
        let args = ["run", "map.toml", "--state-dir"];
        self.service = Service::spawn(&map, |command| command.args(args).arg(state));
    }

    pub async fn resume(&mut self, tables: &str) {
        self.spawn(tables);
        self.service.logged("running ").await;
    }

    pub async fn change(&mut self, change: Change, tables: &str) {
        match change {
            Change::Reload => {
                let reloads = || self.service.log().matches("reloaded: ").count();
                let before = reloads();
                fs::write(self.service.map_path(), format!("{}{tables}", self.head)).unwrap();
                self.service.signal("HUP");
                eventually("a reload", async || (reloads() > before).then_some(())).await;
            }
            Change::Restart => {
                self.service.stop().await;
                self.resume(tables).await;
            }
        }
    }

    pub async fn write(&self, unit: u8, address: u16, words: &[u16]) {
        let mut plc = self.service.plc(unit).await;
        plc.write_multiple_registers(address, words).await.unwrap().unwrap();
    }

    pub async fn holding(&self, unit: u8, address: u16) -> u16 {
        self.service.plc(unit).await.read_holding_registers(address, 1).await.unwrap().unwrap()[0]
    }

    pub async fn input(&self, unit: u8, address: u16) -> u16 {
        self.service.plc(unit).await.read_input_registers(address, 1).await.unwrap().unwrap()[0]
    }

    /// What a sign shows once the gateway says that it has the newest content.
    pub async fn delivered(&self, unit: u8, name: &str) -> String {
        let is_delivered = async || (self.input(unit, 0).await & DELIVERED != 0).then_some(());
        eventually("the content is delivered", is_delivered).await;
        self.signs.shows(name)
    }
}
