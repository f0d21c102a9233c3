//! Tells a service manager how the gateway is doing, as sd_notify(3) describes. With no service
//! manager, it does nothing.

use std::convert::Infallible;
use std::sync::Once;
use std::time::Duration;

use sd_notify::NotifyState;
use tokio::time::{sleep, timeout};
use tracing::{error, warn};

use crate::gateway::Gateway;

/// Reports that the gateway serves. `systemctl status` shows the one line of `status`.
pub fn ready(status: &str) {
    send(&[NotifyState::Ready, NotifyState::Status(&status.replace('\n', " "))]);
}

/// Reports that a reload has begun. [`ready`] must follow, however the reload ends.
pub fn reloading() {
    // With the time, units of `Type=notify-reload` work too.
    let now = NotifyState::monotonic_usec_now().ok();
    send(&[NotifyState::Reloading].into_iter().chain(now).collect::<Vec<_>>());
}

pub fn stopping() {
    send(&[NotifyState::Stopping, NotifyState::Status("stopping")]);
}

/// Feeds the service manager's watchdog for as long as Modbus and every line really run.
pub async fn feed_watchdog(gateway: &Gateway) -> Infallible {
    let Some(limit) = sd_notify::watchdog_enabled() else { return std::future::pending().await };
    feed_while(|| gateway.is_running(), limit, || send(&[NotifyState::Watchdog])).await
}

async fn feed_while(
    is_running: impl AsyncFn() -> bool,
    limit: Duration,
    mut feed: impl FnMut(),
) -> Infallible {
    let mut was_running = true;
    loop {
        let is_running = timeout(limit / 2, is_running()).await.unwrap_or(false);
        if is_running {
            feed();
        } else if was_running {
            error!("Modbus or a line is stuck; unless it recovers, the service will be restarted");
        }
        was_running = is_running;
        sleep(limit / 4).await;
    }
}

fn send(states: &[NotifyState<'_>]) {
    static WARNING: Once = Once::new();
    if let Err(error) = sd_notify::notify(states) {
        WARNING.call_once(|| warn!("cannot notify the service manager at NOTIFY_SOCKET: {error}"));
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::Instant;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn the_watchdog_is_not_fed_while_the_gateway_is_down_or_does_not_answer() {
        let start = Instant::now();
        let is_running = async || match start.elapsed().as_secs() {
            15..40 => false,
            40..100 => std::future::pending().await,
            _ => true,
        };
        let mut fed_at = Vec::new();
        let feed = || fed_at.push(start.elapsed().as_secs());
        let feeding = feed_while(is_running, Duration::from_secs(40), feed);
        timeout(Duration::from_secs(115), feeding).await.unwrap_err();
        assert_eq!(fed_at, [0, 10, 100, 110]);
    }
}
