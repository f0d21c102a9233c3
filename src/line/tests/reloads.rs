//! Reloads that come while a reply is on its way.

use super::rig::{Rig, map, ms, secs};
use crate::registers::status::Status;
use crate::registers::table::{holding, input};
use crate::simulation::Condition;

const KEYS: &str = "show = 'N {good}'\nprobe = 'off'";

/// Two signs that show 1. The first has been sent 2, and will acknowledge that after `delay` ms.
fn awaiting_ack(delay: u64) -> Rig {
    let mut rig = Rig::new("am03127", 2, KEYS);
    (1..=2).for_each(|sign| rig.count(sign, 1));
    rig.run(secs(5));
    rig.set(1, Condition::Late(ms(delay)));
    rig.count(1, 2);
    rig.set_register(1, holding::TRIGGER, 1);
    rig.until(secs(1), |rig| rig.shows(1) == "N 2");
    rig
}

#[test]
fn an_ack_counts_for_a_sign_that_the_reload_leaves_as_it_is() {
    let mut rig = awaiting_ack(500);
    rig.reload(map("am03127", "", 3, KEYS));
    rig.until(secs(1), |rig| rig.status(1).contains(Status::CONFIRMED));
    assert_eq!((rig.frames_with("N 2"), rig.input(1, input::TRIGGER_ECHO)), (1, 1));
}

#[test]
fn an_ack_for_a_frame_of_the_old_map_confirms_nothing_under_the_new() {
    for delay in [500, 1500] {
        let mut rig = awaiting_ack(delay);
        rig.reload_gateway_only(map("am03127", "", 2, &format!("{KEYS}\ncolumns = 40")));
        rig.lost = Some("<ID0");
        rig.watch(secs(10), |rig| {
            for sign in 1..=2 {
                assert!(!rig.status(sign).intersects(Status::DELIVERED | Status::CONFIRMED));
            }
            assert_eq!(rig.input(1, input::TRIGGER_ECHO), 0, "after {delay} ms");
        });
    }
}

#[test]
fn a_late_ack_confirms_no_neighbour_after_a_reload() {
    let mut rig = awaiting_ack(1500);
    rig.set(2, Condition::Unplugged);
    rig.count(2, 2);
    rig.run(ms(1100));
    rig.reload(map("am03127", "", 3, KEYS));
    rig.watch(secs(10), |rig| assert!(!rig.status(2).contains(Status::DELIVERED)));
}
