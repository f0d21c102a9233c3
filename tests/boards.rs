//! The real binary with computed values, rules and groups, and the commands that know of them.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use common::site::{Change, Site, sign};
use common::status::DELIVERED;
use common::{Service, check, eventually, packed, signbridge};
use signbridge::Condition;
use tokio_modbus::prelude::{Reader, Writer};

const ONLINE_DELIVERED_CONFIRMED: u16 = 0b1011;
const COVERED: u16 = 256;
const GROUP: u8 = 100;
const BOARD: &str = "maps/board.toml";

/// A sign that counts, and has an alarm of priority 5.
fn counter(name: &str, address: u8) -> String {
    let keys = "show = 'N {n}'\nvalues.n = { at = 20, type = 'u16' }\nmin-interval = 'off'
        alarms.1 = { text = 'JAM', priority = 5 }";
    sign(name, address, keys)
}

fn two_counters(group_keys: &str) -> String {
    let alarms = "{ 1 = { text = 'EQUAL', priority = 5 }, 2 = { text = 'FIRE', priority = 6 } }";
    let group = format!("[group.all]\nsigns = ['a', 'b']\nunit = {GROUP}\nalarms = {alarms}\n");
    counter("a", 1) + &counter("b", 2) + &group + group_keys
}

async fn counting(tables: &str) -> Site {
    let site = Site::start_with_line_keys("am03127", ", timeout = '200ms'", tables).await;
    site.write(1, 20, &[11]).await;
    site.write(2, 20, &[22]).await;
    site
}

/// What both signs show once the group says that they have its newest content.
async fn both(site: &Site) -> [String; 2] {
    [site.delivered(GROUP, "a").await, site.signs.shows("b")]
}

#[tokio::test]
async fn a_group_covers_its_members_and_gives_their_newest_counts_back() {
    let site = counting(&two_counters("messages.3 = 'BREAK'")).await;
    site.write(GROUP, 3, &[3]).await;
    assert_eq!(both(&site).await, ["BREAK", "BREAK"]);
    assert_eq!(site.input(GROUP, 0).await, ONLINE_DELIVERED_CONFIRMED);
    assert_eq!(site.input(1, 0).await, ONLINE_DELIVERED_CONFIRMED | COVERED);
    assert_eq!([site.input(GROUP, 8).await, site.input(1, 8).await], [3, 0]);
    assert_eq!([site.input(1, 40).await, site.input(1, 141).await], [packed("BR")[0], 1]);

    site.write(1, 20, &[12]).await;
    site.write(GROUP, 3, &[0]).await;
    assert_eq!(both(&site).await, ["N 12", "N 22"]);
    assert_eq!(site.input(1, 0).await, ONLINE_DELIVERED_CONFIRMED);
}

#[tokio::test]
async fn only_an_alarm_of_higher_priority_hides_a_members_alarm() {
    let site = counting(&two_counters("")).await;
    site.write(1, 16, &[1]).await;
    site.write(GROUP, 60, &packed("LUNCH")).await;
    assert_eq!(both(&site).await, ["JAM", "LUNCH"]);
    for (offset, word, expected) in
        [(16, 1, ["JAM", "EQUAL"]), (16, 3, ["FIRE"; 2]), (1, 1, ["JAM", ""])]
    {
        site.write(GROUP, offset, &[word]).await;
        assert_eq!(both(&site).await, expected);
    }
}

#[tokio::test]
async fn a_groups_status_and_echo_wait_for_every_member() {
    let site = counting(&two_counters("")).await;
    both(&site).await;
    site.signs.set_condition("b", Condition::Unplugged);
    site.write(GROUP, 60, &packed("LUNCH")).await;
    site.write(GROUP, 0, &[7]).await;
    eventually("error 2", async || (site.input(GROUP, 2).await == 2).then_some(())).await;
    assert_eq!(site.delivered(1, "a").await, "LUNCH");
    assert_eq!(site.input(GROUP, 0).await & ONLINE_DELIVERED_CONFIRMED, 0);
    assert_eq!(site.input(GROUP, 1).await, 0);

    site.signs.set_condition("b", Condition::Healthy);
    eventually("the echo", async || (site.input(GROUP, 1).await == 7).then_some(())).await;
    assert_eq!(site.signs.shows("b"), "LUNCH");
    site.write(GROUP, 13, &[2]).await;
    assert_eq!([site.input(GROUP, 10).await, site.input(GROUP, 2).await], [2, 6]);
}

#[tokio::test]
async fn a_group_outlasts_a_change_of_the_map_and_covers_nothing_once_it_is_gone() {
    for change in [Change::Reload, Change::Restart] {
        let mut site = Site::start("am03127", &two_counters("")).await;
        site.write(1, 20, &[11]).await;
        site.write(GROUP, 60, &packed("LUNCH")).await;
        both(&site).await;
        site.change(change, &two_counters("").replace("group.all", "group.renamed")).await;
        assert_eq!(both(&site).await, ["LUNCH", "LUNCH"], "{change:?}");
        site.change(change, &(counter("a", 1) + &counter("b", 2))).await;
        assert_eq!([site.delivered(1, "a").await, site.delivered(2, "b").await], ["N 11", ""]);
    }
}

#[tokio::test]
async fn an_expired_group_uncovers_a_sign_with_a_unit_and_tells_one_without() {
    let tables = |after| {
        let group = format!(
            "[group.all]\nsigns = ['a', 'b']\nunit = {GROUP}\nshow = 'ALL {{n}}'
            values.n = {{ at = 20, type = 'u16' }}\nwatchdog = {{ after = '{after}', show = 'NO DATA' }}"
        );
        counter("a", 1).replace("'off'", "'1h'") + "[sign.b]\nline = 'hall'\naddress = 2\n" + &group
    };
    let mut site = Site::start("am03127", &tables("1h")).await;
    site.write(GROUP, 20, &[33]).await;
    site.write(1, 20, &[11]).await;
    assert_eq!(both(&site).await, ["ALL 33", "ALL 33"]);
    site.service.stop().await;
    assert_eq!([site.signs.shows("a"), site.signs.shows("b")], ["N 11", "NO DATA"]);

    site.resume(&tables("1h")).await;
    assert_eq!(both(&site).await, ["ALL 33", "ALL 33"]);
    site.change(Change::Reload, &tables("100ms")).await;
    site.service.logged("all: watchdog expired").await;
    assert_eq!(both(&site).await, ["N 11", "NO DATA"]);
}

#[tokio::test]
async fn timers_run_while_the_port_is_missing() {
    let map = "modbus.tcp.listen = '127.0.0.1:0'
        line.hall = { port = './no-such-port', protocol = 'gbox' }\n"
        .to_owned()
        + &sign("a", 1, "values.n = { at = 20, type = 'u16' }\nvalues.t.is = 'idle(n)'");
    let service = Service::run(&map, &[]).await;
    let mut plc = service.plc(1).await;
    plc.write_single_register(20, 5).await.unwrap().unwrap();
    eventually("two seconds", async || {
        (plc.read_input_registers(207, 1).await.unwrap().unwrap()[0] >= 20_000).then_some(())
    })
    .await;
}

#[tokio::test]
async fn a_time_and_cyrillic_reach_signs_that_lack_their_characters() {
    let keys = "digits = 4\nshow = '{t:mm:ss}'\nvalues.t = { at = 20, type = 'u16' }";
    let site = Site::start("mca2x16", &sign("a", 1, keys)).await;
    site.write(1, 20, &[65]).await;
    assert_eq!(site.delivered(1, "a").await, "01.05");
    let tables = sign("a", 1, &keys.replace("mm:ss", ","));
    let site = Site::start("mca2x16", &tables).await;
    site.write(1, 20, &[1234]).await;
    assert_eq!(site.delivered(1, "a").await, "1234", "a thousands mark would be a point");

    let site = Site::start("gbox", &sign("a", 1, "")).await;
    site.write(1, 60, &packed("АВАРИЯ")).await;
    assert_eq!(site.delivered(1, "a").await, "AVARIIA");
    assert_eq!(site.input(1, 0).await & (DELIVERED | 32), DELIVERED | 32, "adjusted");
}

#[tokio::test]
async fn check_points_out_what_loads_but_would_surprise() {
    let value = |keys| format!("values.n = {{ at = 20, type = 'u16'{keys} }}\n");
    let timer = value("") + "values.t.is = 'idle(n)'\n";
    for (keys, cure, words) in [
        (value(", labels = { 1 = '{colour=red}' }"), None, "use `rules`"),
        ("show = '{clock}'\n".to_owned(), Some("set-clock = 'auto'"), "set-clock = \"auto\""),
        (timer, Some("watchdog.after = '5s'"), "set a `watchdog`"),
    ] {
        let (code, printed) = check("am03127", &sign("a", 1, &keys)).await;
        assert!(code == 0 && printed.contains(words), "{printed}");
        let cured = cure.map_or_else(|| value(", labels.1 = 'RED'"), |cure| keys + cure);
        let (code, printed) = check("am03127", &sign("a", 1, &cured)).await;
        assert!(code == 0 && !printed.contains("note"), "{printed}");
    }
}

#[tokio::test]
async fn the_how_to_works_with_write_and_status() {
    let map = std::fs::read_to_string(BOARD).unwrap().replace(":5020", ":0").replace(":8080", ":0");
    let service = Service::run(&map, &["--simulate"]).await;
    let to = service.address().await.to_string();
    let run = async |line: &str| {
        let words: Vec<&str> = line.split(' ').collect();
        signbridge(&[&words[..1], &["-m", BOARD, "--to", &to], &words[1..]].concat()).await
    };
    for (line, code, words) in [
        ("write press good=1212 target=1200 state=RUN", 0, r#""1,212 OF 1,200\n+12  RUN""#),
        ("write press good=1213 target=1400", 0, "(rule 2: percent < 90)"),
        ("status press", 0, "computed    ahead = -187"),
        ("write press target=0", 0, "+1213"),
        ("status press", 0, "unknown     percent: its formula divides by 0"),
        ("write press ahead=5", 1, "`ahead` is computed"),
        ("write everyone message=1", 0, "\"LUNCH\" (message 1)"),
        ("status packer", 0, "\"LUNCH\" (group everyone)"),
        ("write everyone message=0", 0, "no text on any of its signs"),
        ("status", 0, "a group of press, packer"),
    ] {
        let (exit, printed) = run(line).await;
        assert!(exit == code && printed.contains(words), "{line}: {printed}");
    }
    run("write press jam=on").await;
    service.logged("press shows \"JAM\"").await;
}

#[tokio::test]
async fn write_ends_although_a_clock_keeps_the_sign_from_ever_being_delivered() {
    // An update of both lines takes longer than a second.
    let keys = "lines = 2\nstore-pause = '700ms'\nshow = '{t} {n}\\n{t}'
        values.n = { at = 20, type = 'u16' }\nvalues.t.is = 'idle(n)'";
    let site = Site::start(
        "am03127",
        &(sign("a", 1, &keys.replace('\'', "\"")) + "[group.all]\nsigns = ['a']\nunit = 9"),
    )
    .await;
    let (map, to) = (site.service.map_path(), site.service.address().await.to_string());
    for [name, setting] in [["a", "n=77"], ["all", "blink=on"]] {
        let args = ["write", "-m", map.to_str().unwrap(), "--to", &to, name, setting];
        let (code, printed) = signbridge(&args).await;
        assert_eq!(code, 0, "{printed}");
        assert!(site.signs.shows("a").contains(" 77"));
    }
}
