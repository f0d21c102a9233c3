//! Starts the tasks that poll sources, and gives each its sources, as maps come and go.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::time::timeout;

use super::site::Site;
use super::task::Task;
use crate::port::Endpoint;
use crate::source::{Assigned, Poller, SharedSources, Wanted};

/// The most that a stop waits for late replies. It is enough for the default timeout.
const TIME_TO_CLOSE: Duration = Duration::from_millis(3500);

/// One for each port, which keeps its connection for as long as any map has sources on it.
#[derive(Default)]
pub struct Pollers(HashMap<Endpoint, (SharedSources, Task)>);

impl Pollers {
    /// From now on no poll reaches a block of an earlier site. A source that nothing reads is left
    /// alone.
    pub fn apply(&mut self, site: &mut Site, now: Instant) {
        let mut blocks_of: HashMap<Arc<str>, Vec<_>> = HashMap::new();
        for (owner, block) in site.owners().filter(|(owner, _)| owner.plan().is_polled()) {
            for name in owner.plan().source_names().collect::<HashSet<_>>() {
                blocks_of
                    .entry(name.clone())
                    .or_default()
                    .push((owner.plan().clone(), block.clone()));
            }
        }
        let mut by_port: HashMap<&Endpoint, Vec<Assigned>> = HashMap::new();
        let mut ports = Vec::new();
        for settings in &site.map.sources {
            let Some(blocks) = blocks_of.remove(&settings.name) else { continue };
            let wanted = Wanted::of(settings, blocks.iter().map(|(plan, _)| &**plan));
            let on_port = by_port.entry(&settings.port.endpoint).or_default();
            ports.extend(on_port.is_empty().then_some(&settings.port.endpoint));
            on_port.push(Assigned { settings: settings.clone(), wanted, blocks });
        }
        self.0.retain(|_, (_, task)| !task.has_ended());
        site.sources.clear();
        for port in ports {
            let (sources, _) = self.0.entry(port.clone()).or_insert_with(|| {
                let sources = SharedSources::default();
                (sources.clone(), Task::spawn(Poller::run(sources)))
            });
            site.sources.push(sources.clone());
        }
        for (port, (sources, _)) in &self.0 {
            sources.assign(by_port.remove(port).unwrap_or_default(), now);
        }
    }

    /// Ends all polling at once. The future completes when no serial reply is owed any more, which
    /// the next gateway would take for one to a request of its own.
    pub fn stop(mut self, now: Instant) -> impl Future<Output = ()> {
        self.0.retain(|_, (sources, _)| !sources.is_modbus_tcp());
        self.0.values().for_each(|(sources, _)| sources.assign(Vec::new(), now));
        let all_ended = async {
            for (_, task) in self.0.into_values() {
                task.ended().await;
            }
        };
        async { timeout(TIME_TO_CLOSE, all_ended).await.unwrap_or_default() }
    }
}
