//! Histories of plain counts: half-written numbers, maps that rename, move and retype them, failed
//! starts, a failing disk and a clock that jumps.

mod checks;
mod history;
mod layout;
mod masters;
mod player;
mod rare;
mod sign_model;
mod site_model;

use super::search::assert_none_fails;
use history::History;
use player::play;

#[test]
fn no_history_shows_a_wrong_number() {
    assert_none_fails(History::from_seed, with_smaller_maps, play);
}

fn with_smaller_maps(history: &History) -> Vec<History> {
    let count = history.layout.signs.len();
    let without = |index| history.changed(|it| drop(it.layout.signs.drain(index..=index)));
    (0..count).filter(|_| count > 1).map(without).collect()
}
