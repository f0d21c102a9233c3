//! Maps that `like` multiplies, on the real binary with 1 GB of address space.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use common::{Service, eventually};
use tokio_modbus::prelude::{Reader, Writer};

const LIMIT_IN_KB: u32 = 1_000_000;
const MOST_SIGNS: usize = 4096;
const SIGNS_ON_A_LINE: usize = 16;
const VALUE: &str = "values.a = { at = 20, type = 'u16' }\n";
const OWN_KEY: &str = "decimals = 1\n";

/// A sign with the keys `first`, and others like it that have the keys `own` by their number.
/// The lines' ports do not exist.
fn site(protocol: &str, signs: usize, first: &str, own: impl Fn(usize) -> String) -> String {
    let mut map = "[modbus.tcp]\nlisten = '127.0.0.1:0'\n".to_owned();
    for line in 0..signs.div_ceil(SIGNS_ON_A_LINE) {
        map += &format!("[line.l{line}]\nport = '/dev/null/{line}'\nprotocol = '{protocol}'\n");
    }
    for sign in 0..signs {
        let (line, address) = (sign / SIGNS_ON_A_LINE, 65 + sign % SIGNS_ON_A_LINE);
        let (unit, base) = (1 + sign / 64, sign % 64 * 1000);
        map += &format!("[sign.s{sign}]\nline = 'l{line}'\naddress = {address}\n");
        map += &format!("unit = {unit}\nbase = {base}\n");
        map += &if sign == 0 { first.to_owned() } else { format!("like = 's0'\n{}", own(sign)) };
    }
    map
}

/// As many signs as a map may have, each with one key of its own.
fn full_site(protocol: &str, first: &str) -> String {
    site(protocol, MOST_SIGNS, first, |_| OWN_KEY.to_owned())
}

fn numbered(table: &str, count: usize, text: &str) -> String {
    (1..=count).map(|number| format!("{table}.{number} = '{text}'\n")).collect()
}

fn labelled_values() -> String {
    let labels: Vec<_> = (0..256).map(|n| format!("{n} = 'STATE NUMBER {n}'")).collect();
    let labels = labels.join(", ");
    let value =
        |at| format!("values.v{at} = {{ at = {at}, type = 'u16', labels = {{ {labels} }} }}\n");
    (20..60).map(value).collect()
}

/// Waits for `words`, and fails as soon as the process has ended without them.
async fn until_logged(service: &mut Service, words: &str) {
    eventually(words, async || {
        assert_eq!(service.child.try_wait().unwrap(), None, "the gateway has ended");
        service.log().contains(words).then_some(())
    })
    .await;
}

/// Runs `old`, reloads with `new` and waits for `words`. The first sign must keep its registers.
async fn reload(old: &str, new: &str, words: &str) -> Service {
    let mut service = Service::spawn_limited(old, LIMIT_IN_KB, &["run", "map.toml"]);
    until_logged(&mut service, "running ").await;
    let mut plc = service.plc(1).await;
    plc.write_single_register(20, 7).await.unwrap().unwrap();
    std::fs::write(service.map_path(), new).unwrap();
    service.signal("HUP");
    until_logged(&mut service, words).await;
    assert_eq!(plc.read_holding_registers(20, 1).await.unwrap().unwrap(), [7]);
    service
}

async fn runs_and_reloads(map: &str) {
    let service = reload(map, map, "reloaded: 4096 signs").await;
    let mut last_unit = service.plc(64).await;
    assert_eq!(last_unit.read_holding_registers(63_020, 1).await.unwrap().unwrap(), [0]);
}

/// All that `check` prints, up to its verdict, which has the words `last`.
async fn check(map: &str, last: &str) -> String {
    let mut service = Service::spawn_limited(map, LIMIT_IN_KB, &["check", "map.toml"]);
    let code = service.exit_code().await;
    assert_eq!(code, Some(if last == GOOD { 0 } else { 78 }));
    service.logged(last).await;
    service.log()
}

const GOOD: &str = "The map is good";
const REFUSED: &str = "map.toml has ";

#[tokio::test]
async fn inherited_values_and_labels_load() {
    let map = full_site("am03127", &labelled_values());
    check(&map, GOOD).await;
    runs_and_reloads(&map).await;
}

#[tokio::test]
async fn inherited_texts_load_on_signs_with_values_of_their_own() {
    let text = "{a} ".repeat(900);
    let first = format!("{VALUE}show = '{text}'\n{}", numbered("messages", 1, &text));
    runs_and_reloads(&site("am03127", MOST_SIGNS, &first, |_| VALUE.to_owned())).await;
}

#[tokio::test]
async fn many_short_inherited_messages_and_alarms_load() {
    let tables = numbered("messages", 2000, "{a}") + &numbered("alarms", 64, "STOP {a}");
    let first = format!("{VALUE}{tables}");
    runs_and_reloads(&site("am03127", MOST_SIGNS, &first, |_| VALUE.to_owned())).await;
}

#[tokio::test]
async fn inherited_regions_load() {
    let show = "{a} ".repeat(12);
    let region = |at| format!("{{ kind = 'digits', at = {at}, length = 1, show = '{show}' }},");
    let regions: String = (0..160).map(region).collect();
    runs_and_reloads(&full_site("mca2x16", &format!("{VALUE}regions = [{regions}]\n"))).await;
}

#[tokio::test]
async fn the_old_map_runs_on_when_the_new_one_is_past_a_limit() {
    let old = full_site("am03127", &labelled_values());
    let long_texts = full_site("am03127", &numbered("messages", 200, &"x".repeat(4000)));
    let many_signs = site("am03127", MOST_SIGNS + 1, &labelled_values(), |_| OWN_KEY.to_owned());
    for (new, reason) in [(long_texts, "more than 32 MB"), (many_signs, "at most 4096")] {
        let service = reload(&old, &new, reason).await;
        assert!(service.log().contains("the old one stays in force"));
    }
}

#[tokio::test]
async fn copies_of_a_table_are_refused_past_their_limit() {
    let first = format!("{VALUE}{}", numbered("messages", 20_000, "{a}"));
    let a_at_position = |position| {
        let other = |n| format!("values.v{n} = {{ at = 20, type = 'u16' }}\n");
        (0..position).map(other).collect::<String>() + VALUE
    };
    let report = check(&site("am03127", 200, &first, a_at_position), REFUSED).await;
    assert!(report.contains("more than 500000 copies"), "{report}");
}

#[tokio::test]
async fn an_inherited_name_that_is_too_long_is_refused() {
    let name = "n".repeat(500_000);
    let first = format!("light-from = '{name}'\n");
    let map = site("am03127", MOST_SIGNS - 1, &first, |_| String::new())
        + &format!("[sign.{name}]\nline = 'l0'\naddress = 1\nunit = 200\n");
    assert!(check(&map, REFUSED).await.contains("this is no name for a sign"));
}

#[tokio::test]
async fn problems_stop_at_200() {
    let report = check(&full_site("am03127", &numbered("messages", 1000, "{b}")), REFUSED).await;
    assert!(report.contains("has 200 problems") && report.contains("checking stopped early"));
}

#[tokio::test]
async fn notes_stop_at_200() {
    let report = check(&full_site("am03127", &numbered("messages", 100, "台北")), GOOD).await;
    assert_eq!(report.matches("note: sign ").count(), 200);
    assert!(report.contains("only the first 200 notes"));
}

#[tokio::test]
async fn every_sign_may_have_formulas_and_be_in_eight_groups_but_not_have_huge_formulas() {
    let with_formulas = |count: usize| {
        let formula = |n| format!("values.f{n}.is = 'idle(a) + {}'\n", ["a"; 20].join(" + "));
        full_site("gbox", &(VALUE.to_owned() + &(0..count).map(formula).collect::<String>()))
    };
    let names: Vec<String> = (0..MOST_SIGNS).map(|sign| format!("s{sign}")).collect();
    let group = |n| format!("[group.g{n}]\nunit = 10{n}\nsigns = {names:?}\n");
    let grouped = with_formulas(1) + &(0..8).map(group).collect::<String>();
    reload(&full_site("gbox", VALUE), &grouped, "reloaded: ").await;
    reload(&full_site("gbox", VALUE), &with_formulas(100), "4 MB of formulas to evaluate").await;
}
