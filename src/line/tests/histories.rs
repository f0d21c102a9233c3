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
const SIGNS: usize = 3;
const KEYS: &str = "
    show = '{good}'
    messages.1 = 'BREAK'
    alarms = { 1 = { text = 'STOP', priority = 1 }, 2 = 'AIR' }
";
/// How long a dark sign may count as confirmed: the longest probe or overdue time, and the turns
/// of two dead neighbours.
const UNNOTICED: Duration = Duration::from_secs(45);

#[derive(Debug, Clone, Copy)]
enum Act {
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
fn play(map: &Map, habits: &[Vec<Habit>], acts: Vec<(usize, Act, u64)>) {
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

#[test]
fn rare_histories_that_the_seed_misses() {
    use Act::*;
    use Condition::*;
    let late_behind_a_wrong_reply = vec![
        (2, Fault(Unplugged), 2466),
        (2, Fault(Late(ms(513))), 0),
        (3, Count(100000), 832),
        (3, Fault(Unplugged), 1748),
        (2, Trigger, 94),
        (3, Message(0), 1595),
        (1, Count(0), 62),
        (1, Fault(Late(ms(2296))), 2765),
        (1, Alarms(0), 74),
        (3, Count(0), 693),
        (3, Count(0), 53),
        (1, Port(true), 1558),
        (3, Fault(Healthy), 1623),
        (1, Count(100000), 0),
        (1, Port(true), 2173),
        (1, CountInHalves(100001), 94),
        (3, Count(0), 1923),
        (1, Trigger, 1377),
    ];
    play(&map("am03127", "", SIGNS, KEYS), &[], late_behind_a_wrong_reply);
    let half_a_job_on_anothers_reply = vec![
        (3, Fault(Unplugged), 0),
        (1, Fault(Late(ms(1852))), 1620),
        (1, CountInHalves(0), 421),
        (3, Fault(Garbled), 2666),
    ];
    play(&map("am03127", "", SIGNS, KEYS), &[], half_a_job_on_anothers_reply);
    let two_late_signs = vec![
        (1, Fault(Late(ms(2109))), 2494),
        (1, Count(0), 724),
        (1, Count(0), 564),
        (1, CountInHalves(0), 2417),
        (1, Count(0), 2096),
        (2, Fault(Late(ms(2576))), 2925),
        (3, Fault(Healthy), 2848),
        (2, Message(1), 1170),
        (3, Fault(Unplugged), 797),
        (1, Count(0), 2813),
        (3, Count(2), 38),
    ];
    play(&map("am03127", "", SIGNS, KEYS), &[], two_late_signs);
    let slow_neighbour_of_a_late_sign = vec![
        (2, Count(0), 1671),
        (1, Alarms(0), 2764),
        (1, Count(0), 1386),
        (1, Count(10), 38),
        (1, Fault(Late(ms(2208))), 37),
        (3, Trigger, 1973),
        (3, Trigger, 2131),
        (2, Brightness(25), 0),
        (1, Count(11), 62),
        (2, Fault(Late(ms(766))), 912),
        (3, Count(100000), 993),
    ];
    play(&map("am03127", "", SIGNS, KEYS), &[], slow_neighbour_of_a_late_sign);
    let first_frames_reply_after_two_retries = vec![
        (1, Brightness(25), 1716),
        (1, CountInHalves(2), 504),
        (1, CountInHalves(0), 86),
        (1, Fault(Late(ms(1012))), 57),
        (1, Brightness(50), 79),
        (1, Count(3), 1433),
        (1, Fault(Refusing), 1035),
    ];
    let keys = format!("store-pause = 'off'{KEYS}");
    play(&map("am03127", "", 1, &keys), &[], first_frames_reply_after_two_retries);
    let reopened_in_a_string = vec![
        (1, Count(0), 83),
        (2, Trigger, 86),
        (2, Trigger, 97),
        (2, Fault(Late(ms(845))), 1025),
        (1, CountInHalves(0), 2301),
        (2, Fault(Late(ms(387))), 67),
        (1, Count(0), 35),
        (1, Message(0), 686),
        (1, Message(0), 57),
        (1, CountInHalves(0), 95),
        (1, Message(0), 2358),
        (1, Port(false), 0),
    ];
    let keys = format!("regions = [{{ kind = 'characters', length = 10 }}]{KEYS}");
    play(&map("mca2x16", "", SIGNS, &keys), &[], reopened_in_a_string);
    let anothers_answer_to_a_store = vec![
        (1, Message(0), 11),
        (1, Fault(Late(ms(1966))), 0),
        (3, Fault(Refusing), 0),
        (1, Count(0), 2023),
    ];
    play(&map("mca2x16", "", SIGNS, &keys), &[], anothers_answer_to_a_store);
}
