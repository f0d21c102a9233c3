//! Thousands of seeded histories of writes and faults, checked against a model of the PLC's side.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use proptest::prelude::*;
use proptest::test_runner::{Config, TestRunner};

use super::rig::{Rig, map, ms, secs};
use crate::Habit;
use crate::map::Map;
use crate::protocols::testing::seeded;
use crate::registers::status::Status;
use crate::registers::table::{holding, input};
use crate::simulation::Condition;

const HISTORIES: u32 = 400;
pub const SIGNS: usize = 3;
pub const KEYS: &str = "
    show = '{good}'
    messages.1 = 'BREAK'
    alarms = { 1 = { text = 'STOP', priority = 1 }, 2 = 'AIR' }
";
/// How long a dark sign may count as confirmed: the longest probe or overdue time, and the turns
/// of two dead neighbours.
const UNNOTICED: Duration = Duration::from_secs(45);

#[derive(Debug, Clone, Copy)]
pub enum Act {
    Count(u32),
    /// The high register, a pause, then the low one.
    CountInHalves(u32),
    Message(u16),
    Alarms(u16),
    Blank(bool),
    Brightness(u16),
    Trigger,
    Fault(Condition),
    Port(bool),
}

fn acts() -> impl Strategy<Value = Vec<(usize, Act, u64)>> {
    let conditions = prop_oneof![
        3 => Just(Condition::Healthy),
        1 => Just(Condition::Unplugged),
        1 => Just(Condition::PoweredOff),
        1 => Just(Condition::Refusing),
        1 => Just(Condition::Garbled),
        2 => (1..2900_u64).prop_map(|late| Condition::Late(ms(late))),
    ];
    let act = prop_oneof![
        4 => (0..999_999_u32).prop_map(Act::Count),
        2 => (0..999_999_u32).prop_map(Act::CountInHalves),
        1 => (0..2_u16).prop_map(Act::Message),
        1 => prop_oneof![Just(0), 0..4_u16].prop_map(Act::Alarms),
        1 => prop::bool::weighted(0.3).prop_map(Act::Blank),
        1 => prop_oneof![Just(25), Just(50), Just(100)].prop_map(Act::Brightness),
        1 => Just(Act::Trigger),
        5 => conditions.prop_map(Act::Fault),
        1 => prop::bool::weighted(0.7).prop_map(Act::Port),
    ];
    prop::collection::vec((1..=SIGNS, act, prop_oneof![0..100_u64, 0..3000_u64]), 1..30)
}

/// What the PLC has asked of one sign.
#[derive(Default)]
struct Model {
    good: u32,
    message: u16,
    alarms: u16,
    blank: bool,
    brightness: Option<u16>,
    trigger: u16,
    ever_held: HashSet<String>,
    /// It has lost its power, or is of a kind that goes dark by itself.
    may_be_dark: bool,
    dark_since: Option<Instant>,
}

impl Model {
    fn text(&self) -> String {
        match self {
            Self { blank: true, .. } => "",
            Self { alarms: 1 | 3, .. } => "STOP",
            Self { alarms: 2, .. } => "AIR",
            Self { message: 1, .. } => "BREAK",
            _ => return self.good.to_string(),
        }
        .to_owned()
    }
}

fn check(rig: &Rig, models: &mut [Model]) {
    for (model, sign) in models.iter_mut().zip(1..) {
        let shows = rig.shows(sign);
        assert!(
            shows.is_empty() || model.ever_held.contains(&shows),
            "(a) sign {sign} shows {shows:?}"
        );
        if !rig.status(sign).contains(Status::CONFIRMED) || shows == model.text() {
            model.dark_since = None;
            continue;
        }
        let since = *model.dark_since.get_or_insert(rig.now);
        let is_excused = shows.is_empty() && model.may_be_dark && rig.now < since + UNNOTICED;
        assert!(
            is_excused,
            "(b) sign {sign} is confirmed for {:?} but shows {shows:?}",
            model.text()
        );
    }
}

/// An MCA2X16 that is plugged in between another's selection and the write that follows it takes
/// that write, which its protocol gives no way to prevent. The histories leave those moments out.
fn pass_selection(rig: &mut Rig, models: &mut [Model]) {
    let selects = |rig: &Rig| {
        let [.., (_, before), (sent, last)] = &rig.frames[..] else { return false };
        match [before, last].map(|frame| frame.starts_with(b"\x1B:")) {
            [false, true] => rig.now < *sent + ms(1100),
            [true, false] => rig.now < *sent + ms(25),
            _ => false,
        }
    };
    while selects(rig) {
        rig.watch(ms(1), |rig| check(rig, models));
    }
}

fn perform(rig: &mut Rig, models: &mut [Model], sign: usize, act: Act) {
    if matches!(act, Act::Fault(_))
        && rig.signs.condition(&sign.to_string()) == Some(Condition::Unplugged)
    {
        pass_selection(rig, models);
    }
    if let Act::CountInHalves(good) = act {
        rig.write(sign, 20, &[(good >> 16) as u16]);
        rig.watch(ms(100), |rig| check(rig, models));
    }
    let model = &mut models[sign - 1];
    match act {
        Act::Count(good) | Act::CountInHalves(good) => model.good = good,
        Act::Message(message) => model.message = message,
        Act::Alarms(alarms) => model.alarms = alarms,
        Act::Blank(blank) => model.blank = blank,
        Act::Brightness(brightness) => model.brightness = Some(brightness),
        Act::Trigger => model.trigger += 1,
        Act::Fault(condition) => model.may_be_dark |= condition == Condition::PoweredOff,
        Act::Port(_) => {}
    }
    match act {
        Act::Count(good) => rig.count(sign, good),
        Act::CountInHalves(good) => rig.write(sign, 21, &[good as u16]),
        Act::Message(message) => rig.set_register(sign, holding::MESSAGE, message),
        Act::Alarms(alarms) => rig.set_register(sign, holding::ALARMS, alarms),
        Act::Blank(blank) => rig.set_register(sign, holding::CONTROL, blank.into()),
        Act::Brightness(brightness) => rig.set_register(sign, holding::BRIGHTNESS, brightness),
        Act::Trigger => rig.set_register(sign, holding::TRIGGER, model.trigger),
        Act::Fault(condition) => rig.set(sign, condition),
        Act::Port(is_open) => rig.set_open(is_open),
    }
    model.ever_held.insert(model.text());
}

/// `habits` has those of each sign. With fewer signs than [`SIGNS`], the acts count round them.
pub fn play(map: &Map, habits: &[Vec<Habit>], acts: Vec<(usize, Act, u64)>) {
    let (mut rig, protocol) = (Rig::of(map.clone()), map.lines[0].family.name);
    let signs = map.signs.len();
    for (sign, habits) in (1..=signs).zip(habits) {
        habits.iter().for_each(|&habit| rig.set_habit(sign, habit));
    }
    let model = |_| Model { may_be_dark: protocol == "big5", ..Model::default() };
    let mut models: Vec<Model> = (0..signs).map(model).collect();
    let first = (1..=signs).map(|sign| (sign, Act::Count(1), 0));
    for (sign, act, pause) in first.chain(acts) {
        perform(&mut rig, &mut models, (sign - 1) % signs + 1, act);
        rig.watch(ms(pause), |rig| check(rig, &mut models));
    }
    rig.set_open(true);
    for sign in 1..=signs {
        perform(&mut rig, &mut models, sign, Act::Fault(Condition::Healthy));
    }
    let is_right = |rig: &Rig, model: &Model, sign| {
        // The other two families cannot set a brightness, and a blank sign shows none.
        let dims = ["am03127", "mca2x16", "gbox"].contains(&protocol);
        let brightness = model.brightness.filter(|_| dims && !model.blank);
        rig.shows(sign) == model.text()
            && rig.status(sign) & (Status::DELIVERED | Status::FAULT) == Status::DELIVERED
            && rig.input(sign, input::TRIGGER_ECHO) == model.trigger
            && brightness.is_none_or(|percent| percent.abs_diff(rig.brightness(sign).into()) <= 9)
    };
    for _ in 0..120 {
        rig.watch(secs(1), |rig| check(rig, &mut models));
        if models.iter().zip(1..).all(|(model, sign)| is_right(&rig, model, sign)) {
            return;
        }
    }
    let states: Vec<_> =
        (1..=signs).map(|sign| (rig.shows(sign), rig.status(sign), rig.brightness(sign))).collect();
    panic!("(c) the signs never reach the newest content: {states:?}");
}

/// In half of the histories, each sign has some of `habits`.
fn histories(protocol: &str, signs: usize, keys: &str, habits: &'static [Habit]) {
    let map = map(protocol, "", signs, &format!("{keys}\n{KEYS}"));
    let some_habits = prop::sample::subsequence(habits, 0..=habits.len());
    let habits = prop_oneof![Just(Vec::new()), prop::collection::vec(some_habits, signs)];
    let mut runner = TestRunner::new(Config { cases: HISTORIES, ..seeded() });
    let result = runner.run(&(habits, acts()), |(habits, acts)| {
        play(&map, &habits, acts);
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure:?}"));
}

#[test]
fn am03127() {
    histories("am03127", SIGNS, "", &[Habit::DropsFirstFrame, Habit::DeafAfterAck]);
}

#[test]
fn am03127_alone_and_without_its_pause() {
    let habits = &[Habit::DropsFirstFrame, Habit::DeafAfterAck, Habit::ForgetsId];
    histories("am03127", 1, "set-id = true\nstore-pause = 'off'", habits);
}

#[test]
fn m500n() {
    histories("m500n", SIGNS, "refresh = '20s'", &[Habit::DropsFirstFrame]);
}

#[test]
fn mca2x16_characters() {
    let keys = "regions = [{ kind = 'characters', length = 10 }]";
    let habits =
        &[Habit::DropsFirstFrame, Habit::SplitsCharacterBytes, Habit::AbsoluteCharacterPointer];
    histories("mca2x16", SIGNS, keys, habits);
}

#[test]
fn mca2x16_digits() {
    let habits = &[Habit::DropsFirstFrame, Habit::AnswersFfWithoutCharacters];
    histories("mca2x16", SIGNS, "digits = 6", habits);
}

#[test]
fn gbox() {
    histories("gbox", SIGNS, "", &[Habit::DropsFirstFrame]);
}

#[test]
fn big5() {
    let habits = &[
        Habit::DropsFirstFrame,
        Habit::DeafAfterAck,
        Habit::AbortsUnasked,
        Habit::NeedsEvenLength,
    ];
    histories("big5", SIGNS, "", habits);
}
