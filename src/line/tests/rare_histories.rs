//! Histories that once failed, and that only runs far longer than the usual one come upon.

use super::histories::Act::{self, *};
use super::histories::{KEYS, SIGNS, play};
use super::rig::{map, ms};
use crate::simulation::Condition::*;

const CHARACTERS: &str = "regions = [{ kind = 'characters', length = 10 }]";

fn replay(protocol: &str, signs: usize, keys: &str, acts: Vec<(usize, Act, u64)>) {
    play(&map(protocol, "", signs, &format!("{keys}{KEYS}")), &[], acts);
}

#[test]
fn late_behind_a_wrong_reply() {
    let acts = vec![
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
    replay("am03127", SIGNS, "", acts);
}

#[test]
fn half_a_job_on_anothers_reply() {
    let acts = vec![
        (3, Fault(Unplugged), 0),
        (1, Fault(Late(ms(1852))), 1620),
        (1, CountInHalves(0), 421),
        (3, Fault(Garbled), 2666),
    ];
    replay("am03127", SIGNS, "", acts);
}

#[test]
fn two_late_signs() {
    let acts = vec![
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
    replay("am03127", SIGNS, "", acts);
}

#[test]
fn slow_neighbour_of_a_late_sign() {
    let acts = vec![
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
    replay("am03127", SIGNS, "", acts);
}

#[test]
fn first_frames_reply_after_two_retries() {
    let acts = vec![
        (1, Brightness(25), 1716),
        (1, CountInHalves(2), 504),
        (1, CountInHalves(0), 86),
        (1, Fault(Late(ms(1012))), 57),
        (1, Brightness(50), 79),
        (1, Count(3), 1433),
        (1, Fault(Refusing), 1035),
    ];
    replay("am03127", 1, "store-pause = 'off'", acts);
}

#[test]
fn reopened_in_a_string() {
    let acts = vec![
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
    replay("mca2x16", SIGNS, CHARACTERS, acts);
}

#[test]
fn anothers_answer_to_a_store() {
    let acts = vec![
        (1, Message(0), 11),
        (1, Fault(Late(ms(1966))), 0),
        (3, Fault(Refusing), 0),
        (1, Count(0), 2023),
    ];
    replay("mca2x16", SIGNS, CHARACTERS, acts);
}
