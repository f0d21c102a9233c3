//! The driver against the manual's bytes and the simulated controller.

mod driver;
mod properties;
mod readings;
mod render;
mod settings;

use super::FAMILY;
use super::sim::Sim;
use crate::content::{Content, Percent, Span, Style};
use crate::protocols::preview::DryRun;
use crate::protocols::testing::{dry_run, one_line};
use crate::protocols::{Event, Job, Outcome, Step};

pub const DIGITS: &str = "digits = 4";
pub const MIXED: &str = r#"regions = [
    { kind = "digits", length = 4 },
    { kind = "characters", line = 2, at = 20, length = 8 },
]"#;

/// A controller at address 5 on RS-485.
fn sign(keys: &str) -> DryRun {
    dry_run(&FAMILY, Some(5), keys)
}

pub fn sim(sign: &DryRun) -> &Sim {
    sign.state()
}

pub fn plain(text: &str) -> Content {
    Content::plain(text, Style::default())
}

fn spans(line: Vec<Span>) -> Content {
    one_line(line, Style::default())
}

fn number(digits: &str) -> Content {
    spans(vec![Span::Number(digits.into())])
}

pub fn at_brightness(percent: u16, content: Content) -> Content {
    Content { brightness: Percent::new(percent), ..content }
}

pub fn sent(sign: &DryRun, frame: &[u8]) -> bool {
    sign.frames.iter().any(|sent| sent == frame)
}

/// Runs a job against given answers, one for each frame, and returns its end and its events.
fn answered(sign: &mut DryRun, job: Job<'_>, answers: &[&[u8]]) -> (Outcome, Vec<Event>) {
    let (mut events, mut answers) = (Vec::new(), answers.iter());
    let mut step = sign.driver.begin(job);
    loop {
        let answer = match step {
            Step::Done(outcome) => return (outcome, events),
            Step::Send { frame, .. } => (!frame.is_empty()).then(|| answers.next()).flatten(),
        };
        let next = answer.and_then(|answer| sign.driver.hear(answer, &mut events));
        step = next.unwrap_or_else(|| sign.driver.expire(&mut events));
    }
}

/// Cuts the power, and returns what the controller says as it starts.
pub fn power_cut(sign: &mut DryRun) -> Vec<u8> {
    let mut banner = Vec::new();
    sign.sign.power_up(sign.now, &mut banner);
    banner
}

/// Speaks to the controller behind the driver's back.
fn send_directly(sign: &mut DryRun, bytes: &[u8]) {
    sign.sign.hear(bytes, sign.now, &mut Vec::new());
}
