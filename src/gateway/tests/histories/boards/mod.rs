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

use super::search::{QUICK_RUN, assert_none_fails, seeds};
use content::Key;
use coverage::Coverage;
use history::History;
use layout::Edit;
use player::play;

#[test]
fn no_history_shows_a_wrong_result_timer_rule_or_group() {
    let coverage = Mutex::new(Coverage::default());
    assert_none_fails(History::from_seed, with_smaller_maps, |history| {
        play(history).map(|cases| coverage.lock().unwrap().add(&cases))
    });
    let coverage = coverage.into_inner().unwrap();
    println!("{coverage}");
    if seeds().start == 0 && seeds().end >= QUICK_RUN {
        assert_eq!(coverage.missed(), [], "no history has reached these cases");
    }
}

fn with_smaller_maps(history: &History) -> Vec<History> {
    let layout = &history.layout;
    let signs = (0..layout.signs.len()).map(|sign| Edit::RemoveSign { sign });
    let groups = (0..layout.groups.len()).map(|group| Edit::RemoveGroup { group });
    let keys =
        (0..layout.blocks().len()).flat_map(|block| Key::PLAIN.map(|key| Edit::Set { block, key }));
    let edited = |edit| history.changed(|it| it.layout.edit(&edit));
    signs.chain(groups).chain(keys).map(edited).filter(|it| it != history).collect()
}
