//! `signbridge run`: the service and its signals.

use std::path::{Path, PathBuf};

use tokio::signal::unix::{SignalKind, signal};
use tracing::{error, info, warn};

use super::{Failure, count, notify};
use crate::gateway::{Gateway, Options};
use crate::map::Map;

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
}

pub async fn run(args: Args) -> Result<(), Failure> {
    // First of all, since by default each of these signals ends the process.
    let mut hangup = signal(SignalKind::hangup())?;
    let stop = stop_signal()?;
    tokio::pin!(stop);
    let map = Map::load(&args.map)?;
    let summary = summarise(&map);
    let options = Options { simulate: args.simulate, state_dir: args.state_dir };
    let mut gateway = Gateway::start(map, options).await?;
    crate::web::start(gateway.view())?;
    info!("running {summary}");
    notify::ready(&format!("running {summary}"));
    loop {
        tokio::select! {
            () = &mut stop => break,
            _ = hangup.recv() => reload(&mut gateway, &args.map).await,
            never = notify::feed_watchdog(&gateway) => match never {},
        }
    }
    notify::stopping();
    gateway.stop().await;
    Ok(())
}

/// Completes on SIGTERM or Ctrl-C.
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

async fn reload(gateway: &mut Gateway, path: &Path) {
    notify::reloading();
    let path = path.to_owned();
    // A large map takes long enough to read that Modbus would notice.
    let reloaded: Result<String, Failure> = async {
        let map = tokio::task::spawn_blocking(move || Map::load(&path)).await??;
        let summary = summarise(&map);
        gateway.reload(map).await?;
        Ok(summary)
    }
    .await;
    let status = match reloaded {
        Ok(summary) => {
            info!("reloaded: {summary}");
            format!("running {summary}")
        }
        Err(failure) if failure.is::<crate::map::MapError>() => {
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
