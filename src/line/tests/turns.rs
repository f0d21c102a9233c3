//! Whose turn it is.

use super::rig::{Rig, map, ms};
use crate::registers::table::{holding, input};
use crate::simulation::Condition;

const FAST: &str = "show = '{good}'\nmin-interval = '0s'\nalarms = { 1 = 'STOP', 2 = 'AIR' }";

/// Changes every sign's count every 5 ms.
fn count_for(rig: &mut Rig, seconds: u32, signs: usize) {
    for good in 0..seconds * 200 {
        (1..=signs).for_each(|sign| rig.count(sign, 10_000 + good));
        rig.run(ms(5));
    }
}

#[test]
fn signs_take_equal_turns_and_fill_the_wire() {
    let mut rig = Rig::of(map("gbox", "gap = '0ms'", 8, FAST));
    count_for(&mut rig, 10, 8);
    let turns: Vec<u16> = (1..=8).map(|sign| rig.input(sign, input::FRAMES)).collect();
    assert!(turns.iter().max().unwrap() - turns.iter().min().unwrap() <= 1, "{turns:?}");
    // 9600 baud carries 960 bytes a second. The last frame may still be on its way.
    let bytes: usize = rig.frames.iter().map(|(_, frame)| frame.len()).sum();
    assert!((9590..=9625).contains(&bytes), "{bytes}");
}

#[test]
fn a_frame_holds_the_newest_value_when_its_turn_comes() {
    let mut rig = Rig::new("gbox", 8, FAST);
    let start = rig.now;
    count_for(&mut rig, 2, 8);
    for (sent, frame) in &rig.frames {
        let good: u128 =
            str::from_utf8(&frame[frame.len() - 8..frame.len() - 3]).unwrap().parse().unwrap();
        assert!((*sent - start).as_millis() - (good - 10_000) * 5 <= 5);
    }
}

#[test]
fn an_alarm_goes_out_with_the_next_frame() {
    let mut rig = Rig::new("gbox", 16, &FAST.replace("'0s'", "'100ms'"));
    count_for(&mut rig, 1, 16);
    let just_served = usize::from(rig.frames.last().unwrap().1[2] - b'0');
    let before = rig.frames.len();
    rig.set_register(just_served.max(1), holding::ALARMS, 1);
    count_for(&mut rig, 1, 16);
    assert!(String::from_utf8_lossy(&rig.frames[before].1).contains("STOP"));
}

#[test]
fn min_interval_holds_counts_back_but_not_alarms() {
    let mut rig = Rig::new("gbox", 1, &FAST.replace("'0s'", "'2s'"));
    count_for(&mut rig, 9, 1);
    assert_eq!(rig.frames.len(), 5);
    assert!(rig.wakes < 40, "a write that must wait anyway does not wake the line: {}", rig.wakes);
    rig.set_register(1, holding::ALARMS, 1);
    rig.until(ms(50), |rig| rig.shows(1) == "STOP");
}

#[test]
fn chattering_alarms_starve_no_other_sign() {
    let mut rig = Rig::new("gbox", 7, FAST);
    for scan in 0..1000 {
        (1..=6).for_each(|sign| rig.set_register(sign, holding::ALARMS, 1 << (scan % 2)));
        rig.count(7, scan);
        rig.run(ms(7));
    }
    assert!(rig.input(7, input::FRAMES) + 5 >= rig.input(1, input::FRAMES));
}

#[test]
fn light_polls_give_way_to_content_but_are_not_starved() {
    let mut rig = Rig::new("mca2x16", 1, "digits = 6\nshow = '{good}'\nlight-poll = '2s'");
    count_for(&mut rig, 20, 1);
    assert!((4..=10).contains(&rig.frames_with("\x1B;")), "{}", rig.frames_with("\x1B;"));
}

#[test]
fn with_three_of_four_signs_dead_the_live_one_keeps_85_percent() {
    for (protocol, keys) in
        [("am03127", ""), ("am03127", "probe = 'off'"), ("mca2x16", "digits = 6"), ("big5", "")]
    {
        let updates = |signs: usize| {
            let mut rig = Rig::new(protocol, signs, &format!("{FAST}\n{keys}"));
            (2..=signs).for_each(|sign| rig.set(sign, Condition::Unplugged));
            count_for(&mut rig, 15, signs);
            let before = rig.input(1, input::FRAMES);
            count_for(&mut rig, 66, signs);
            rig.input(1, input::FRAMES) - before
        };
        // Beside having the line to itself, which is the hardest comparison.
        let (alone, among_the_dead) = (f64::from(updates(1)), f64::from(updates(4)));
        assert!(among_the_dead >= 0.85 * alone, "{protocol} {keys}: {among_the_dead} of {alone}");
    }
}

#[test]
fn idle_signs_are_probed_together_once_an_interval() {
    let mut rig = Rig::new("am03127", 4, FAST);
    for sign in 1..=4 {
        rig.count(sign, 1);
        rig.run(ms(1000));
    }
    rig.frames.clear();
    rig.run(ms(30_000));
    let batches = rig.frames.chunk_by(|a, b| b.0 - a.0 < ms(100));
    assert_eq!(batches.map(<[_]>::len).collect::<Vec<_>>(), [4, 4, 4]);
}
