//! Histories of polling: a PLC on Modbus TCP and three units on a serial bus, whose replies are
//! lost, late or damaged, with reloads and restarts that change what is read from them.

mod bus;
mod checks;
mod device;
mod history;
mod layout;
mod model;
mod player;
mod rare;

use super::search::assert_none_fails;
use history::History;
use layout::{Edit, SIGN_DISPLAYS};
use player::play;

#[test]
fn no_history_shows_a_wrong_polled_number() {
    assert_none_fails(History::from_seed, with_smaller_maps, play);
}

fn with_smaller_maps(history: &History) -> Vec<History> {
    let without = |sign| history.changed(|it| it.layout.edit(Edit::SetSign { sign, to: None }));
    (0..SIGN_DISPLAYS.len()).map(without).filter(|it| it.layout != history.layout).collect()
}
