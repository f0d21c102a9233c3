//! Computed values, rules and conditions of alarms, as a PLC and a line see them.

use std::time::Duration;

use super::plc::Plc;
use crate::content::{Colour, Percent};
use crate::registers::status::Status;
use crate::registers::table::{holding, input};

/// Longer than the pause between two evaluations.
const SCAN: u64 = 100;

fn board(keys: &str) -> Plc {
    Plc::new(&format!(
        "unwritten = 'dashes'
        values.percent = {{ is = '100 * good / target' }}
        values.good = {{ at = 20, type = 'u16' }}
        values.target = {{ at = 21, type = 'u16' }}
        values.gap = {{ is = 'abs(ahead)' }}
        values.ahead = {{ is = 'good - target' }}
        {keys}"
    ))
}

impl Plc {
    fn scan(&mut self, offset: usize, words: &[u16]) -> &mut Self {
        self.now += Duration::from_millis(SCAN);
        self.write(offset, words)
    }

    fn colour(&self) -> Option<Colour> {
        self.block.receipt().unwrap().update.content.pages[0].style.colour
    }
}

#[test]
fn a_computed_value_is_unknown_with_its_inputs_and_says_why() {
    let mut plc = board("show = '{ahead:+} {percent:.1}'");
    assert_eq!(plc.scan(20, &[12]).shows(), "--- ---");
    assert_eq!(plc.further_inputs(200..201), [8]);
    assert_eq!(plc.scan(21, &[0]).shows(), "+12 ---");
    assert_eq!(plc.further_inputs(200..201), [6]);
    assert!(plc.block.status(plc.now).contains(Status::ADJUSTED));
    assert_eq!(plc.scan(21, &[18]).shows(), "-6 66.7");
    assert_eq!(plc.further_inputs(200..208), [0, 0, 0, 0, 0, 0, 0x000A, 0x2C2B], "666667");
    assert!(!plc.block.status(plc.now).contains(Status::ADJUSTED));
}

#[test]
fn a_value_that_has_overflowed_is_unknown_to_those_that_use_it() {
    let values =
        "values.big.is = 'good * 1000000000000000000000000000'\nvalues.is-big.is = 'big > 0'";
    let mut plc = board(&format!("show = '{{is-big}}'\n{values}"));
    assert_eq!(plc.scan(20, &[9, 1]).shows(), "1");
    assert_eq!(plc.scan(20, &[10]).shows(), "---");
}

#[test]
fn a_stale_input_takes_its_results_off_the_sign() {
    let mut plc = board("show = '{ahead}'\nstale-after = '5s'");
    assert_eq!(plc.scan(20, &[12, 10]).shows(), "2");
    assert_eq!(plc.wait(5000).shows(), "---");
}

#[test]
fn a_sum_keeps_the_decimals_of_its_parts_and_may_have_labels() {
    let mut plc = Plc::new(
        "show = '{net} {band}'
        values.gross = { at = 20, type = 'u16', scale = 0.1 }
        values.net = { is = 'gross - 2' }
        values.band = { is = 'net / 10', labels = { '0..1' = 'LOW' } }",
    );
    assert_eq!(plc.scan(20, &[120]).shows(), "10.0 LOW");
    assert_eq!(plc.scan(20, &[145]).shows(), "12.5 1.25");
}

#[test]
fn no_request_evaluates_a_formula_and_no_count_shows_beside_an_old_result() {
    let mut plc = board("show = '{good} {ahead}'");
    plc.scan(20, &[12, 10]).wait(SCAN);
    let before = plc.further_inputs(200..224);
    plc.block.write(20, &[13], plc.now);
    assert_eq!(plc.further_inputs(200..224), before);
    assert!(!plc.block.status(plc.now).contains(Status::DELIVERED));

    for good in 14..50 {
        plc.wait(10).write(20, &[good]);
    }
    assert_eq!(plc.wait(50).shows(), "49 39");
    assert!(plc.seen.len() < 12, "one evaluation in 50 ms: {:?}", plc.seen);
    for text in &plc.seen {
        let (good, ahead) = text.split_once(' ').unwrap();
        assert_eq!(good.parse::<i32>().unwrap() - 10, ahead.parse::<i32>().unwrap(), "{text}");
    }
}

#[test]
fn a_write_that_no_formula_reads_leaves_the_sign_delivered() {
    let mut plc = board("show = '{ahead}'");
    plc.scan(20, &[12, 10, 0]);
    for (offset, word) in [(20, 12), (22, 7), (holding::HEARTBEAT.offset, 1)] {
        plc.block.write(offset, &[word], plc.now);
        assert!(plc.block.status(plc.now).contains(Status::DELIVERED), "{offset}");
    }
    assert_eq!(plc.block.deadline(), None);
}

#[test]
fn the_first_rule_that_holds_is_used_and_registers_still_win() {
    let mut plc = board(
        "show = '{good}'\ncolour = 'green'\nmessages.1 = 'BREAK'
        rules = [
          { when = 'percent < 50', show = 'ONLY {good}', brightness = 20 },
          { when = 'percent < 90', colour = 'amber' },
        ]",
    );
    assert_eq!(
        (plc.scan(20, &[5]).shows().to_owned(), plc.colour()),
        ("5".into(), Some(Colour::Green))
    );
    assert_eq!(plc.scan(20, &[89, 100]).colour(), Some(Colour::Amber));
    assert_eq!(plc.further_inputs(140..141), [2]);
    assert_eq!(plc.scan(holding::COLOUR.offset, &[1]).colour(), Some(Colour::Red));
    assert_eq!(plc.scan(holding::COLOUR.offset, &[0]).scan(3, &[1]).colour(), Some(Colour::Green));
    assert_eq!(plc.further_inputs(140..141), [0]);

    assert_eq!(plc.scan(20, &[49]).shows(), "BREAK");
    assert_eq!(plc.block.receipt().unwrap().update.content.brightness, Percent::new(20));
    assert_eq!(plc.scan(3, &[0]).shows(), "ONLY 49");
    assert_eq!(plc.colour(), Some(Colour::Green));
}

#[test]
fn a_condition_raises_an_alarm_and_an_unknown_one_leaves_it_as_it_was() {
    let keys = "show = 'OK'\nalarms.2 = { text = 'LOW', when = 'percent < 50' }";
    let mut plc = board(keys);
    assert_eq!(plc.scan(20, &[1, 0]).shows(), "OK");
    assert_eq!(plc.scan(20, &[1, 10]).shows(), "LOW");
    assert_eq!((plc.input(input::SHOWING_ALARM), plc.block.written()[16]), (2, 0));
    assert_eq!(plc.scan(21, &[0]).shows(), "LOW");
    assert_eq!(plc.restarted().wait(0).shows(), "LOW");
    assert_eq!(plc.reload(board(&keys.replace("LOW'", "LOW', priority = 1"))).shows(), "LOW");
    assert_eq!(plc.scan(21, &[1]).shows(), "OK");
    assert_eq!(plc.scan(16, &[2]).shows(), "LOW", "its bit still works");

    plc.scan(16, &[0]).scan(21, &[10]).scan(21, &[0]);
    assert_eq!(plc.reload(board("show = 'OK'\nalarms.2 = 'LOW'")).shows(), "OK");
}

#[test]
fn a_raised_alarm_stays_with_its_condition_and_not_with_its_number() {
    let low = "{ text = 'LOW', when = 'percent < 50' }";
    let hot = "alarms.1 = { text = 'HOT', when = 'percent > 200', priority = 9 }";
    for (keys, expected) in [(hot.to_owned(), "OK"), (format!("{hot}\nalarms.2 = {low}"), "LOW")] {
        let after = || board(&format!("show = 'OK'\n{keys}"));
        let mut plc = board(&format!("alarms.1 = {low}"));
        plc.scan(20, &[1, 10]).scan(21, &[0]);
        let retained = plc.block.retained(plc.now);
        assert_eq!(after().restored(retained, None).wait(0).shows(), expected);
        assert_eq!(plc.reload(after()).shows(), expected);
    }
}

#[test]
fn a_fraction_between_two_neighbouring_labels_is_not_other() {
    let labels = "{ 0 = 'NONE', '1..89' = 'BEHIND', '90..100' = 'ON PLAN', other = 'AHEAD' }";
    let mut plc =
        board(&format!("show = '{{p}}'\nvalues.p = {{ is = 'percent', labels = {labels} }}"));
    for (good, label) in
        [(0, "NONE"), (5, "BEHIND"), (895, "BEHIND"), (900, "ON PLAN"), (1005, "AHEAD")]
    {
        assert_eq!(plc.scan(20, &[good, 1000]).shows(), label);
    }
}

#[test]
fn an_alarm_that_hovers_keeps_the_numbers_for_which_it_was_true() {
    let mut plc =
        board("show = 'OK'\nalarms.1 = { text = '{good} OVER BY {ahead}', when = 'ahead > 0' }");
    for scan in 0..20 {
        plc.scan(20, &[if scan % 2 == 0 { 11 } else { 8 }, 10]);
    }
    assert_eq!(plc.run(2000).seen, ["11 OVER BY 1", "OK", "11 OVER BY 1", "OK"]);
}

#[test]
fn an_alarm_that_hovers_shows_no_number_from_before_its_value_was_known() {
    let mut plc = board("show = 'OK'\nalarms.1 = { text = 'OF {target}', when = 'good > 10' }");
    for good in [11, 8, 11, 8] {
        plc.scan(20, &[good]);
    }
    assert_eq!(plc.shows(), "OF ---");
    assert_eq!(plc.scan(21, &[500]).shows(), "OK");
}

#[test]
fn a_value_that_hovers_changes_the_sign_a_few_times_and_then_no_more() {
    for keys in [
        "rules = [{ when = 'percent < 90', colour = 'amber' }]",
        "rules = [{ when = 'percent < 90', show = 'SLOW' }]",
        "alarms.1 = { text = 'SLOW', when = 'percent < 90' }",
    ] {
        let mut plc = board(&format!("show = 'OF {{target}}'\n{keys}"));
        for scan in 0..601 {
            plc.scan(20, &[89 + scan % 2, 100]);
        }
        assert_eq!(plc.seen.len(), 3, "{keys}");
        assert_eq!(plc.scan(20, &[90]).wait(1999).seen.len(), 3, "{keys}");
        assert_eq!((plc.wait(1).shows().to_owned(), plc.colour()), ("OF 100".into(), None));
    }
}

#[test]
fn a_text_that_no_longer_holds_never_gets_new_numbers() {
    let rule = "rules = [{ when = 'ahead < 0', show = 'BEHIND {gap}' }]";
    let mut plc = board(&format!("show = 'AHEAD {{gap}}'\n{rule}"));
    for _ in 0..5 {
        assert_eq!(plc.scan(20, &[9, 10]).shows(), "BEHIND 1");
        assert_eq!(plc.scan(20, &[13, 10]).shows(), "AHEAD 3");
    }
}
