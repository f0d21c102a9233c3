//! The driver against the manual and the simulated sign.

mod driver;
mod render;

use std::time::Duration;

use proptest::prelude::*;

use super::{FAMILY, charset};
use crate::content::{Content, Mark};
use crate::protocols::preview::DryRun;
use crate::protocols::testing::{
    any_text, configure, dry_run, noise, number, one_line, seeded, style, text,
};
use crate::protocols::{Command, Driver, Event, Failure, Habit, Job, Outcome, Reply, Step};

// The first two are the manual's examples.
const ACK: &[u8] = b"\x0100A\x02\x42";
const DONE: &[u8] = b"\x0100D\x02\x47";
const ABORT: &[u8] = b"\x0100B\x02\x41";
const FAIL: &[u8] = b"\x0100F\x02\x45";
const OTHERS_ACK: &[u8] = b"\x0101A\x02\x43";
const OTHERS_DONE: &[u8] = b"\x0101D\x02\x46";

fn sign(keys: &str) -> DryRun {
    dry_run(&FAMILY, Some(0), keys)
}

fn styled(text: &str, settings: &str) -> Content {
    Content::plain(text, style(&FAMILY, settings))
}

/// The one frame for `content` from its entry to the end of its text, and whether it was adjusted.
fn request(keys: &str, content: &Content) -> (Vec<u8>, bool) {
    let mut sign = sign(keys);
    let adjusted = sign.show(content).adjusted;
    let [frame] = &sign.frames[..] else { panic!("{:?}", sign.frames) };
    (frame[3..frame.len() - 2].to_vec(), adjusted)
}

fn reply(reply: Reply, bytes: &[u8]) -> Event {
    Event::Reply(reply, bytes.into())
}
