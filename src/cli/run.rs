//! `signbridge run`: the service and its signals.

use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::oneshot;
use tracing::{error, info, warn};

use super::{Failure, allocator, count, notify};
use crate::content::names;
use crate::gateway::{Gateway, Options, Retention};
use crate::map::{Map, MapError};
use crate::state::Folder;

#[derive(Debug, clap::Args)]
#[command(after_help = "SIGHUP reloads the map. SIGTERM and Ctrl-C stop the gateway.")]
pub struct Args {
    /// The map file
    map: PathBuf,
    /// Put simulated signs on every line, and open none of the lines' ports
    #[arg(long)]
    simulate: bool,
    /// Keep the holding registers in this folder, so that they survive a restart
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// The least time between two saves, which is the most that a power cut loses
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = interval)]
    #[arg(requires = "state_dir")]
    state_interval: Duration,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    // The handlers come first, since by default each of these signals ends the process.
    let mut hangup = signal(SignalKind::hangup())?;
    let stop = stop_signal()?;
    tokio::pin!(stop);
    allocator::use_one_arena();
    let map = Map::load(&args.map)?;
    let summary = summarise(&map);
    let retention = args
        .state_dir
        .map(|path| Retention { disk: Arc::new(Folder::new(path)), interval: args.state_interval });
    let options = Options { simulate: args.simulate, retention, ..Options::default() };
    let reader = MapReader::start(args.map)?;
    let mut gateway = Gateway::start(map, options)?;
    crate::web::start(gateway.view())?;
    info!("running {summary}");
    notify::ready(&format!("running {summary}"));
    loop {
        tokio::select! {
            () = &mut stop => break,
            _ = hangup.recv() => reload(&mut gateway, &reader).await,
            never = notify::feed_watchdog(&gateway) => match never {},
        }
    }
    notify::stopping();
    gateway.stop().await;
    Ok(())
}

fn interval(typed: &str) -> Result<Duration, String> {
    match names::duration(typed) {
        Ok(time) if time.is_zero() => Err("it cannot be zero; write a time such as 1s".to_owned()),
        result => result.map_err(|mistake| mistake.to_string()),
    }
}

/// Completes on SIGTERM or Ctrl-C.
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// Reads the map on another thread, since a large one takes long enough that Modbus would notice.
/// It is always the same thread: the allocator keeps what each thread has once used.
struct MapReader(mpsc::Sender<oneshot::Sender<Result<Map, MapError>>>);

impl MapReader {
    fn start(path: PathBuf) -> std::io::Result<Self> {
        let (sender, requests) = mpsc::channel();
        let reader = Self(sender);
        std::thread::Builder::new().name("map".to_owned()).spawn(move || {
            for answer in requests {
                answer.send(Map::load(&path)).ok();
            }
        })?;
        Ok(reader)
    }

    async fn read(&self) -> Result<Map, Failure> {
        let (answer, map) = oneshot::channel();
        self.0.send(answer)?;
        Ok(map.await??)
    }
}

async fn reload(gateway: &mut Gateway, reader: &MapReader) {
    notify::reloading();
    let reloaded: Result<String, Failure> = async {
        let map = reader.read().await?;
        let summary = summarise(&map);
        gateway.reload(map)?;
        Ok(summary)
    }
    .await;
    let status = match reloaded {
        Ok(summary) => {
            info!("reloaded: {summary}");
            format!("running {summary}")
        }
        Err(failure) if failure.is::<MapError>() => {
            error!("the map is not reloaded, and the old one stays in force:\n{failure}");
            "running the old map: the new one has problems".to_owned()
        }
        Err(failure) => {
            error!("reloaded in part: {failure}");
            format!("reloaded in part: {failure}")
        }
    };
    notify::ready(&status);
}

fn summarise(map: &Map) -> String {
    if let Some(note) = &map.note {
        warn!("the map was {note}");
    }
    format!("{} on {}", count(map.signs.len(), "sign"), count(map.lines.len(), "line"))
}
