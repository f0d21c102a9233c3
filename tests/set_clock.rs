//! The real binary with `set-clock = "auto"`, on this machine's clock as it is.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use common::eventually;
use common::site::{Change, Site, sign};

/// Whether the machine's clock is synchronised is not the test's to choose.
#[tokio::test]
async fn a_reload_that_turns_the_key_on_sets_the_clock_or_says_why_not() {
    let mut site = Site::start("am03127", &sign("press", 1, "")).await;
    site.change(Change::Reload, &sign("press", 1, "set-clock = 'auto'")).await;
    let (is_set, waits) = eventually("the time or a warning", async || {
        let is_set = site.signs.heard().contains("<ID01><SC>");
        let waits = site.service.log().contains("so `set-clock` waits");
        (is_set || waits).then_some((is_set, waits))
    })
    .await;
    assert_ne!(is_set, waits);
}
