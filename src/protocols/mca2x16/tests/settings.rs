//! Mistakes in the family's map keys and markup.

use std::time::Duration;

use super::*;
use crate::content::Mark;
use crate::protocols::testing::configure;

#[test]
fn each_mistake_in_a_layout_is_named() {
    let regions = |list: &str| format!("regions = [{}]", list.replace('<', "{kind="));
    for (keys, cause) in [
        (String::new(), "add `digits = 6`"),
        ("digits = 161".into(), "from 1 to 160"),
        (format!("digits = 4\n{MIXED}"), "both lay out"),
        (format!("{DIGITS}\nlight-range = [451]"), "two readings"),
        (format!("{DIGITS}\nlight-range = [451, 451]"), "are equal"),
        (format!("{DIGITS}\nlight-range = [451, 1024]"), "from 0 to 1023"),
        (regions(""), "is empty"),
        (regions("<'digit', length=4}"), "did you mean `digits`"),
        (regions("<'digits'}"), "no `length`"),
        (regions("<'digits', length=4, segments=14}"), "unknown key `segments`"),
        (regions("<'digits', at=158, length=3}"), "158 to 160"),
        (regions("<'characters', at=5, length=4}"), "multiple of 10"),
        (regions("<'characters', at=150, length=4}"), "150 to 169"),
        (regions("<'characters', length=4, segments=15}"), "number of segments"),
        (regions("<'characters', length=1}, <'raw', at=19, length=1}"), "another 0 to 19"),
        (regions("<'characters', length=1}, <'characters', at=40, length=1}"), "already"),
        (regions("<'bar', length=9, value='v'}, <'digits', at=1, length=1}"), "another 0 to 1"),
        (regions("<'bar', length=8}"), "no `value`"),
        (regions("<'bar', length=8, value='v', min=100}"), "are equal"),
    ] {
        let (_, problems) = configure(&FAMILY, None, &keys);
        assert!(matches!(&problems[..], [only] if only.contains(cause)), "{keys}: {problems:?}");
    }
}

#[test]
fn a_sign_without_a_layout_can_still_be_probed() {
    let (setup, _) = configure(&FAMILY, Some(9), "");
    let mut sign = DryRun::new(&*setup, std::time::Instant::now());
    assert_eq!(sign.run(crate::protocols::Job::Probe), crate::protocols::Outcome::Finished);
}

#[test]
fn the_light_is_read_every_five_seconds_unless_the_map_says_otherwise() {
    let poll = |key| configure(&FAMILY, None, &format!("{DIGITS}\n{key}")).0.light_poll();
    assert_eq!(poll(""), Some(Duration::from_secs(5)));
    assert_eq!(poll("light-poll = '2s'"), Some(Duration::from_secs(2)));
    assert_eq!(poll("light-poll = 'off'"), None);
}

#[test]
fn the_only_markup_is_a_position_on_the_sign() {
    let (setup, _) = configure(&FAMILY, None, DIGITS);
    assert_eq!(setup.check(&Mark::At(3)), Ok(()));
    assert!(setup.check(&Mark::At(4)).is_err() && setup.check(&Mark::Clock).is_err());
}
