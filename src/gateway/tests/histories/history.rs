//! A history of any set: a map and what happens to it, as it is printed and shortened.

use std::fmt;

use super::Ms;

#[derive(Debug, Clone, PartialEq)]
pub struct History<Layout, Act> {
    pub layout: Layout,
    /// The gateway's `--state-interval`; `None` without `--state-dir`.
    pub state_interval: Option<Ms>,
    /// Each act, and the pause that follows it.
    pub acts: Vec<(Act, Ms)>,
}

pub trait MapFile {
    fn to_toml(&self) -> String;
}

pub trait HasEdits {
    type Edit;

    /// What a reload or a restart changes in the map.
    fn edits(&mut self) -> Option<&mut Vec<Self::Edit>>;
}

impl<Layout: Clone, Act: HasEdits + Clone> History<Layout, Act> {
    pub fn changed(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut changed = self.clone();
        change(&mut changed);
        changed
    }

    /// Each of these lacks one act, or one edit.
    pub fn with_fewer_acts(&self) -> Vec<Self> {
        let without = |index| self.changed(|it| drop(it.acts.remove(index)));
        let mut shorter: Vec<Self> = (0..self.acts.len()).rev().map(without).collect();
        for (index, (act, _)) in self.acts.iter().enumerate() {
            for edit in 0..act.clone().edits().map_or(0, |edits| edits.len()) {
                shorter.push(self.changed(|it| {
                    it.acts[index].0.edits().unwrap().remove(edit);
                }));
            }
        }
        shorter
    }
}

impl<Layout: MapFile, Act: fmt::Debug> fmt::Display for History<Layout, Act> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\nstate interval: {:?}", self.layout.to_toml(), self.state_interval)?;
        self.acts.iter().try_for_each(|(act, pause)| writeln!(f, "{act:?}, then {pause} ms"))
    }
}
