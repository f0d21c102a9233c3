//! The fuzz targets, which exist only in test and fuzzing builds. Each takes any bytes, and panics
//! if what its comment says does not hold.

use std::sync::{Arc, LazyLock};
use std::time::Instant;

use crate::content::template::{Scope, Template};
use crate::content::{Content, Style, number};
use crate::map::texts::{Displays, Texts};
use crate::map::{Map, SignSettings};
pub use crate::modbus::fuzz::{ascii_framer, modbus_guard, modbus_udp, rtu_framer};
pub use crate::modbus_client::fuzz::modbus_replies;
pub use crate::port::fuzz::rfc2217_session;
use crate::protocols::preview::DryRun;
use crate::protocols::{Command, Job, Outcome, Step};
use crate::registers::plan::Plan;
use crate::registers::text::{TextFormat, pack};
use crate::registers::{Block, computed};
use crate::values::formula::{self, Computed, Formulas, Parsed};
use crate::values::labels::Labels;

/// A sign of each family.
static SIGNS: LazyLock<Vec<Arc<SignSettings>>> = LazyLock::new(|| {
    let address = ([127, 0, 0, 1], 502).into();
    let mut signs = crate::demo::map(address, address).expect("the demo's map").signs;
    signs.retain(|sign| sign.block.is_some());
    signs
});

/// Cuts bytes into pieces, each of which starts with its length.
pub(crate) fn pieces(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (&length, rest) = bytes.split_first()?;
        let (piece, remainder) = rest.split_at(rest.len().min(length.into()));
        bytes = remainder;
        Some(piece)
    })
}

/// Replies and timeouts to one family's driver: its job ends, and it still works afterwards.
pub fn replies(family: &str, bytes: &[u8]) {
    let sign = SIGNS.iter().find(|sign| sign.line.family.name == family).expect("a family");
    let mut dry_run = DryRun::new(&*sign.setup, Instant::now());
    let (content, driver) = (Content::plain("-12", Style::default()), &mut dry_run.driver);
    let show = |again| Job::Show { content: &content, again };
    let commands =
        [Command::LampTest, Command::Beep, Command::Erase, Command::Save, Command::Restart];
    let jobs: Vec<Job<'_>> = [show(false), show(true), Job::Probe, Job::ReadLight]
        .into_iter()
        .chain(commands.map(Job::Command))
        .collect();
    let is_busy = |step: &Step| matches!(step, Step::Send { .. });
    let mut busy = false;
    for piece in pieces(bytes) {
        busy = match (busy, piece) {
            (false, &[job]) => is_busy(&driver.begin(jobs[usize::from(job) % jobs.len()])),
            (false, _) => driver
                .hear(piece, &mut Vec::new())
                .inspect(|step| panic!("{step:?} with no job"))
                .is_some(),
            (true, []) => is_busy(&driver.expire(&mut Vec::new())),
            (true, _) => driver.hear(piece, &mut Vec::new()).is_none_or(|step| is_busy(&step)),
        };
    }
    assert!(
        !busy || (0..100).any(|_| !is_busy(&driver.expire(&mut Vec::new()))),
        "the job never ends"
    );
    let mut fresh = DryRun { driver: dry_run.driver, ..DryRun::new(&*sign.setup, Instant::now()) };
    fresh.driver.forget();
    let outcome = fresh.run(show(true));
    assert!(
        matches!(outcome, Outcome::Shown(_) | Outcome::Failed(crate::protocols::Failure::Refused)),
        "{outcome:?}"
    );
}

/// A text of the map: if `check` accepts it for a sign, that sign takes it.
pub fn templates(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    for sign in SIGNS.iter() {
        let scope = Scope { values: &["good", "target", "oee"], vocabulary: sign.plan.vocabulary };
        if let Ok(show) = (Texts { scope, displays: Displays::Sign(&*sign.setup) }).parse(&text) {
            deliver(
                sign,
                Plan { show, ..Plan::clone(&sign.plan) },
                20,
                &[0, 1234, 0xFFFF, 0xFFFF, 0xC2AF, 0],
            );
        }
    }
}

/// A formula: its mistake lies within it and has a fix, or else a sign takes its result.
pub fn formulas(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let names = ["good", "target", "oee", "result"];
    let mut scope = formula::Scope::new(&names, 3);
    let definition = match scope.parse(&text) {
        Ok(definition) => definition,
        Err(found) => {
            assert!(text.get(found.place.clone()).is_some(), "{found:?}");
            return assert!(!found.mistake.fix.is_empty());
        }
    };
    let result = Computed { name: "result".into(), text: text.into(), labels: Labels::default() };
    let Ok(formulas) = Formulas::new(Parsed {
        written: SIGNS[0].plan.values.clone(),
        computed: [result].into(),
        definitions: vec![definition],
        timers: scope.into_timers(),
        ..Parsed::default()
    }) else {
        return;
    };
    let (sign, formulas) = (&SIGNS[0], Arc::new(formulas));
    let scope = Scope { values: &names, vocabulary: sign.plan.vocabulary };
    let show = Template::parse("{result:+,} {result:.9} {result:m:ss}", scope).expect("a text");
    let plan = Plan { show, formulas, ..Plan::clone(&sign.plan) };
    deliver(sign, plan, 20, &[0, 1234, 0xFFFF, 0xFFFF, 0xC2AF, 0]);
}

/// Style registers, numbers and a text in any format: every sign takes the result.
pub fn plc_text(bytes: &[u8]) {
    let Some((&[format, style], bytes)) = bytes.split_first_chunk() else { return };
    let mut words = vec![0; 60];
    // Bit 0 of `style` fills the registers from the mode on. Without bit 1, the mode shows text 1.
    if style & 1 != 0 {
        for (word, &byte) in words[2..13].iter_mut().zip(bytes) {
            *word = byte.into();
        }
    }
    if style & 2 == 0 {
        words[2] = 1;
    }
    for (word, packed) in words[20..26].iter_mut().zip(pack(bytes)) {
        *word = packed;
    }
    words.extend(pack(bytes).chain(std::iter::repeat(0)).take(60));
    for sign in SIGNS.iter() {
        let mut plan = Plan::clone(&sign.plan);
        plan.text.format = TextFormat::NAMES[usize::from(format) % TextFormat::NAMES.len()].1;
        plan.text.encoding =
            if format & 0x80 == 0 { encoding_rs::UTF_8 } else { encoding_rs::BIG5 };
        deliver(sign, plan, 0, &words);
    }
}

/// A map file: it loads, or is refused with a fix.
pub fn map_file(bytes: &[u8]) {
    if let Err(error) = Map::from_bytes("map", bytes) {
        assert!(error.to_string().contains("fix: "), "{error}");
    }
}

/// Writes registers, and checks that the sign takes the frames and that its neighbour does not.
fn deliver(sign: &SignSettings, plan: Plan, offset: usize, words: &[u16]) {
    let now = Instant::now();
    let mut block = Block::new(Arc::new(plan), now);
    block.write(offset, words, now);
    let content = block.read_newest(now).expect("content after a write").content.clone();
    for &result in block.computed_values() {
        let rounded = result.map(|it| number::round(it, number::DEFAULT_DECIMALS));
        assert_eq!(computed::decode(&computed::encode(result)), rounded);
    }
    let mut dry_run = DryRun::new(&*sign.setup, now);
    let outcome = dry_run.run(Job::Show { content: &content, again: false });
    let Outcome::Shown(shown) = outcome else {
        panic!("{}: {outcome:?} for {content:?}", sign.name)
    };
    assert_eq!(sign.plan.text.encode(&shown.text).0.len(), 60);
    let mut neighbour = sign.line.family.default_setup(Some(7), None).simulated();
    let (face, mut reply) = (neighbour.face(), Vec::new());
    for frame in &dry_run.frames {
        neighbour.hear(frame, now, &mut reply);
    }
    assert_eq!((neighbour.face(), reply), (face, Vec::new()), "{}: {content:?}", sign.name);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::protocols::FAMILIES;
    use crate::protocols::testing::seeded;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn no_bytes_in_a_text_buffer_yield_anything_but_frames_for_that_sign(
            bytes in prop::collection::vec(prop_oneof![any::<u8>(), prop::sample::select(&b"<>[]ID07E\x1B:\x01\x02\n"[..])], 0..122),
        ) {
            plc_text(&bytes);
        }

        #[test]
        fn no_words_of_a_formula_in_any_order_cause_a_panic(
            words in prop::collection::vec(prop::sample::select(
                "good oee result 0 1.5 99999999999999 ( ) ( ) , - * / % < not or idle( if( é".split(' ').collect::<Vec<_>>()
            ), 0..8),
        ) {
            formulas(words.join(" ").as_bytes());
        }

        #[test]
        fn the_other_targets_hold_for_random_bytes(bytes in prop::collection::vec(prop_oneof![0..4_u8, any::<u8>()], 0..200)) {
            let parsers = [modbus_guard, modbus_udp, rtu_framer, ascii_framer, modbus_replies, rfc2217_session];
            parsers.iter().chain(&[templates, formulas, map_file]).for_each(|target| target(&bytes));
            FAMILIES.iter().for_each(|family| replies(family.name, &bytes));
        }
    }
}
