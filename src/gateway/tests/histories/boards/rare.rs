//! Histories that the seeds reach too seldom for `cargo test` to meet them.

use super::content::{Content, Key, NOTE, Rule};
use super::formulas::{Computed, Input, Timer, When};
use super::history::{Act, History, Write};
use super::layout::{Edit, Group, Layout, Sign};
use super::player::play;
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::cable::Line;
use crate::simulation::Condition;

const LINES: [Line; 2] =
    [Line { name: 0, family: "gbox", retries: 2 }, Line { name: 1, family: "mca2x16", retries: 2 }];
const SIGN: Sign = Sign { name: 1, display: 0, content: Some(Content::PLAIN) };

/// Block 0 is the sign's, and block 1 its group's.
fn member_and_group(acts: Vec<(Act, Ms)>) -> History {
    let content = Content { show: NOTE, ..Content::PLAIN };
    let group = Group { name: 0, unit: 11, members: vec![SIGN.name], content };
    let layout = Layout { lines: LINES, signs: vec![SIGN], groups: vec![group], after: 8000 };
    History { layout, state_interval: None, acts }
}

#[test]
fn a_line_rests_when_a_sign_loses_its_unit_while_its_alarms_take_turns() {
    let acts = vec![
        (Act::Write { block: 0, write: Write::AlarmBits(3) }, 500),
        (Act::Reload(vec![Edit::ToggleUnit { sign: 0, content: Content::PLAIN }]), 5000),
    ];
    assert_eq!(play(&member_and_group(acts)).err(), None);
}

#[test]
fn a_line_rests_when_the_next_alarm_is_due_while_formulas_wait() {
    for block in [0, 1] {
        // The first alarm's turn ends after about 3 s.
        let mut acts = vec![(Act::Write { block, write: Write::AlarmBits(3) }, 2900)];
        let count = |good| Act::Write { block, write: Write::Input(Input::Good, good) };
        acts.extend((1..40).map(|good| (count(good), 10)));
        assert_eq!(play(&member_and_group(acts)).err(), None);
    }
}

#[test]
fn a_group_does_not_echo_for_an_offline_member_that_had_other_content() {
    let mut history = member_and_group(vec![
        (Act::Write { block: 0, write: Write::AlarmBits(1) }, 2000),
        (Act::Display { display: 3, condition: Condition::PoweredOff }, 20_000),
        (Act::Write { block: 1, write: Write::Trigger }, 2000),
    ]);
    history.layout.edit(&Edit::MoveSign { sign: 0, display: 3 });
    assert_eq!(play(&history).err(), None);
}

#[test]
fn a_rule_that_hovers_gets_no_count_for_which_it_is_false() {
    let mut history = member_and_group(vec![
        (Act::Write { block: 0, write: Write::AllInputs([95, 100, 0, 0]) }, 1000),
        (Act::Hover { block: 0, input: Input::Good, word: 85, period: 700, changes: 8 }, 3000),
    ]);
    let key = Key::Rule(1, Some(Rule { when: When::Behind, has_show: true }));
    history.layout.edit(&Edit::Set { block: 0, key });
    assert_eq!(play(&history).err(), None);
}

#[test]
fn a_big5_that_has_refused_recovers_while_it_shows_a_timer() {
    // The dashes for a target of 0 are urgent, and so is each second after them until a delivery.
    let mut history = member_and_group(vec![
        (Act::Write { block: 0, write: Write::AllInputs([336, 683, 3, 713]) }, 2410),
        (Act::Display { display: 0, condition: Condition::Refusing }, 30),
        (Act::Write { block: 0, write: Write::Trigger }, 60),
        (Act::Reload(Vec::new()), 2180),
        (Act::Write { block: 0, write: Write::Input(Input::Target, 0) }, 130),
    ]);
    history.layout.lines[0].family = "big5";
    for key in [Key::Down(Some(Timer::IdleGood)), Key::Computed(Computed::Percent)] {
        history.layout.edit(&Edit::Set { block: 0, key });
    }
    assert_eq!(play(&history).err(), None);
}
