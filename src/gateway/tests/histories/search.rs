//! Plays many seeds, and shortens the first history that fails.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Mutex;

use super::history::{HasEdits, History, MapFile};
use super::judge::Verdict;

pub const QUICK_RUN: u64 = 300;

pub fn seeds() -> Range<u64> {
    let setting = |name, usual| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let first = setting("SEED", 0);
    first..first + setting("HISTORIES", QUICK_RUN)
}

/// Prints a history that fails without all that it does not need for that.
pub fn assert_none_fails<L: MapFile + Clone, A: HasEdits + Clone + Debug>(
    from_seed: fn(u64) -> History<L, A>,
    with_smaller_maps: impl Fn(&History<L, A>) -> Vec<History<L, A>>,
    play: impl Fn(&History<L, A>) -> Verdict + Sync,
) {
    let Some(seed) = first_failure(seeds(), |seed| play(&from_seed(seed)).is_err()) else { return };
    let shorter_ones =
        |it: &History<L, A>| it.with_fewer_acts().into_iter().chain(with_smaller_maps(it));
    let mut history = from_seed(seed);
    while let Some(shorter) = shorter_ones(&history).find(|it| play(it).is_err()) {
        history = shorter;
    }
    panic!("SEED={seed} HISTORIES=1 fails. In short:\n\n{history}\n{:?}", play(&history));
}

/// Shares the seeds among the cores.
fn first_failure(seeds: Range<u64>, fails: impl Fn(u64) -> bool + Sync) -> Option<u64> {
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
