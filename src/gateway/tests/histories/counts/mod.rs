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

use super::search::{first_failure, seeds, shortened};
use history::History;
use player::play;

#[test]
fn no_history_shows_a_wrong_number() {
    if let Some(seed) = first_failure(seeds(), |seed| play(&History::from_seed(seed)).is_err()) {
        let history = shortened(History::from_seed(seed), shorter_ones, play);
        panic!("SEED={seed} HISTORIES=1 fails. In short:\n\n{history}\n{:?}", play(&history));
    }
}

fn shorter_ones(history: &History) -> Vec<History> {
    let mut shorter = Vec::new();
    let mut add = |change: &dyn Fn(&mut History)| {
        let mut changed = history.clone();
        change(&mut changed);
        shorter.push(changed);
    };
    for index in (0..history.acts.len()).rev() {
        add(&|history| drop(history.acts.drain(index..=index)));
    }
    for (index, (act, _)) in history.acts.iter().enumerate() {
        for edit in 0..act.clone().edits().map_or(0, |edits| edits.len()) {
            add(&|history| drop(history.acts[index].0.edits().unwrap().drain(edit..=edit)));
        }
    }
    for index in (0..history.layout.signs.len()).filter(|_| history.layout.signs.len() > 1) {
        add(&|history| drop(history.layout.signs.drain(index..=index)));
    }
    shorter
}
