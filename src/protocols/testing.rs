//! What the tests of every family share.

use std::any::Any;
use std::sync::Arc;
use std::time::Instant;

use proptest::collection::vec;
use proptest::prelude::{Strategy, any, prop_oneof};
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use super::driver::{Job, Outcome, Shown};
use super::family::{Family, Setup, SignKeys};
use super::preview::DryRun;
use crate::content::{Content, Mark, Page, Span, Style};
use crate::keys::read_str;

/// Seeded and quick, for `#![proptest_config(seeded())]`.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Random bytes, mixed with whole, cut and damaged copies of `frames` to reach deep into a parser.
pub fn noise(frames: &'static [&'static [u8]]) -> impl Strategy<Value = Vec<u8>> {
    let piece = (select(frames), any::<Index>(), vec(any::<u8>(), 1..24), 0..4);
    let piece = piece.prop_map(|(frame, at, random, kind)| {
        let (head, tail) = frame.split_at(at.index(frame.len()));
        match kind {
            0 => frame.to_vec(),
            1 => head.to_vec(),
            2 => [head, &random[..1], &tail[1..]].concat(),
            _ => random,
        }
    });
    vec(piece, 0..24).prop_map(|pieces| pieces.concat())
}

/// Sets a sign up from TOML that holds the family's own keys of both the sign and its line.
pub fn configure(
    family: &Family,
    address: Option<u8>,
    toml: &str,
) -> (Arc<dyn Setup>, Vec<String>) {
    read_str(toml, |keys| {
        (family.configure)(&mut SignKeys { address, sign: keys, line: keys, wants: Vec::new() })
    })
}

/// A driver and a simulated sign, from keys that must have no problem.
pub fn dry_run(family: &Family, address: Option<u8>, toml: &str) -> DryRun {
    let (setup, problems) = configure(family, address, toml);
    assert_eq!(problems, [""; 0]);
    DryRun::new(&*setup, Instant::now())
}

/// One page of one line.
pub fn one_line(spans: impl Into<Vec<Span>>, style: Style) -> Content {
    Content { pages: vec![Page { style, lines: vec![spans.into()] }], ..Content::default() }
}

pub fn text(text: &str) -> Span {
    Span::Text(text.into())
}

pub fn number(number: &str) -> Span {
    Span::Number(number.into())
}

pub fn mark(mark: Mark) -> Span {
    Span::Mark(mark)
}

/// A style from settings as the map file has them, such as "effect=snow speed=10 blink".
pub fn style(family: &Family, settings: &str) -> Style {
    let mut style = Style::default();
    for setting in settings.split_whitespace() {
        match setting.split_once('=') {
            Some((key, value)) => style.set(key, value, &family.vocabulary).unwrap(),
            None => style.blink = Some(setting == "blink"),
        }
    }
    style
}

/// Texts of any characters, rich in `traps`, and often too long for a frame.
pub fn any_text(traps: &'static [&'static str]) -> impl Strategy<Value = String> {
    let piece = prop_oneof![
        any::<char>().prop_map(String::from),
        any::<u8>().prop_map(|byte| char::from(byte).to_string()),
        select(traps).prop_map(String::from),
    ];
    proptest::collection::vec(piece, 0..150).prop_map(|pieces| pieces.concat())
}

impl DryRun {
    /// The frames of the last job, for a protocol that is written in text.
    pub fn sent(&self) -> Vec<String> {
        self.frames.iter().map(|frame| String::from_utf8_lossy(frame).into_owned()).collect()
    }

    /// Shows content, which must succeed.
    pub fn show(&mut self, content: &Content) -> Shown {
        match self.run(Job::Show { content, again: false }) {
            Outcome::Shown(shown) => shown,
            other => panic!("not shown: {other:?}"),
        }
    }

    /// The simulated sign as its own type.
    pub fn state<T: Any>(&self) -> &T {
        (&*self.sign as &dyn Any).downcast_ref().expect("the family's simulated sign")
    }
}
