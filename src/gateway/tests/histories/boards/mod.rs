//! Histories of production boards: computed values, timers, rules, alarms with `when`, and groups,
//! with reloads and restarts that add, change and remove them.

mod block_model;
mod checks;
mod content;
mod coverage;
mod covering;
mod formulas;
mod history;
mod holding;
mod layout;
mod masters;
mod maybe;
mod player;
mod rare;
mod showing;
mod site_model;
mod status;
mod text;
mod timer_model;
mod when_model;

use std::sync::Mutex;

use super::search::{QUICK_RUN, first_failure, seeds, shortened};
use content::Key;
use coverage::Coverage;
use history::History;
use layout::Edit;
use player::play;

#[test]
fn no_history_shows_a_wrong_result_timer_rule_or_group() {
    let coverage = Mutex::new(Coverage::default());
    let fails = |seed| {
        let played = play(&History::from_seed(seed));
        played.map(|cases| coverage.lock().unwrap().add(&cases)).is_err()
    };
    if let Some(seed) = first_failure(seeds(), fails) {
        let history = shortened(History::from_seed(seed), shorter_ones, |it| play(it).map(drop));
        panic!("SEED={seed} HISTORIES=1 fails. In short:\n\n{history}\n{:?}", play(&history));
    }
    let coverage = coverage.into_inner().unwrap();
    println!("{coverage}");
    if seeds().start == 0 && seeds().end >= QUICK_RUN {
        assert_eq!(coverage.missed(), [], "no history has reached these cases");
    }
}

fn shorter_ones(history: &History) -> Vec<History> {
    let mut shorter = Vec::new();
    let mut add = |change: &dyn Fn(&mut History)| {
        let mut changed = history.clone();
        change(&mut changed);
        if changed != *history {
            shorter.push(changed);
        }
    };
    for index in (0..history.acts.len()).rev() {
        add(&|history| drop(history.acts.drain(index..=index)));
    }
    for (index, (act, _)) in history.acts.iter().enumerate() {
        for edit in 0..act.clone().edits().map_or(0, |edits| edits.len()) {
            add(&|history| drop(history.acts[index].0.edits().unwrap().drain(edit..=edit)));
        }
    }
    for sign in 0..history.layout.signs.len() {
        add(&|history| history.layout.edit(&Edit::RemoveSign { sign }));
    }
    for group in 0..history.layout.groups.len() {
        add(&|history| history.layout.edit(&Edit::RemoveGroup { group }));
    }
    for block in 0..history.layout.blocks().len() {
        for key in Key::PLAIN {
            add(&|history| history.layout.edit(&Edit::Set { block, key }));
        }
    }
    shorter
}
