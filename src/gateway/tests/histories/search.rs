//! Plays many seeds, and shortens the first history that fails.

use std::ops::Range;
use std::sync::Mutex;

use super::judge::Verdict;

pub const QUICK_RUN: u64 = 300;

pub fn seeds() -> Range<u64> {
    let setting = |name, usual| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let first = setting("SEED", 0);
    first..first + setting("HISTORIES", QUICK_RUN)
}

/// Shares the seeds among the cores.
pub fn first_failure(seeds: Range<u64>, fails: impl Fn(u64) -> bool + Sync) -> Option<u64> {
    let seeds = Mutex::new(seeds);
    let next_seed = || seeds.lock().unwrap().next();
    let search = || {
        let failed = std::iter::from_fn(next_seed).find(|&seed| fails(seed));
        *seeds.lock().unwrap() = 0..0;
        failed
    };
    std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().unwrap().get();
        let searches: Vec<_> = (0..cores).map(|_| scope.spawn(search)).collect();
        searches.into_iter().filter_map(|search| search.join().unwrap()).min()
    })
}

/// Leaves out everything without which the history still fails.
pub fn shortened<H>(mut history: H, shorter_ones: fn(&H) -> Vec<H>, play: fn(&H) -> Verdict) -> H {
    while let Some(shorter) = shorter_ones(&history).into_iter().find(|it| play(it).is_err()) {
        history = shorter;
    }
    history
}
