//! Mistakes in bits, labels, formulas, rules and groups.

use super::Map;

const HEAD: &str = "modbus.tcp.listen = '127.0.0.1:0'
line.hall = { port = '/dev/ttyS8', protocol = 'am03127' }
line.dock = { port = '/dev/ttyS9', protocol = 'gbox' }
sign.packer = { line = 'dock', address = 1, unit = 2 }
[sign.press]
line = 'hall'
address = 1
unit = 1
values.good = { at = 20, type = 'u32' }
";

fn load(tail: &str) -> Result<Map, String> {
    Map::from_bytes("site.toml", format!("{HEAD}{tail}\n").as_bytes()).map_err(|it| it.to_string())
}

fn assert_refused(cases: &[(&str, &str)]) {
    for (tail, words) in cases {
        let report = load(tail).map(|_| ()).expect_err(tail);
        assert!(report.contains(words) && report.ends_with("has 1 problem"), "{tail}\n{report}");
    }
}

#[test]
fn the_report_points_at_the_mistake_within_the_formula() {
    let report = load("values.p = { is = \"100 * godo / 2\" }").unwrap_err();
    let line = |words: &str| report.lines().find(|line| line.contains(words)).unwrap();
    assert_eq!(line("values.p").find("godo"), line("^").find("^^^^"), "{report}");
    assert_eq!(line("^").matches('^').count(), 4, "{report}");
    assert!(report.contains("did you mean `good`?"), "{report}");
}

#[test]
fn mistakes_in_values_are_named_with_their_fix() {
    assert_refused(&[
        ("values.b = { at = 24, type = 'u16', bit = 16 }", "from 0 to 15"),
        ("values.b = { at = 24, type = 'f32', bit = 1 }", "has no single bits"),
        ("values.b = { at = 24, type = 'u16', bits = [6, 4] }", "the lowest bit and then"),
        ("values.b = { at = 24, type = 'u16', bits = [4] }", "as in [4, 6]"),
        ("values.b = { at = 24, type = 'u16', bit = 1, bits = [1, 2] }", "both `bit` and `bits`"),
        ("values.b = { at = 24, type = 'u16', labels = { '1-3' = 'A' } }", "\"1..3\" = \"RUN\""),
        ("values.b = { at = 24, type = 'u16', labels = { '3..1' = 'A' } }", "runs backwards"),
        ("values.b = { is = '1', labels = { '1..3' = 'A', '3..5' = 'B' } }", "that of 1 to 3"),
        ("values.b = { is = 'good', at = 24 }", "lies in no register"),
        ("values.b = { is = 'good', scale = 2 }", "a part of the formula"),
        ("values.b = { is = 5 }", "double quotes"),
        ("values.b = { is = 'b + 1' }", "circle: `b` uses `b`"),
        ("values.a = { is = 'idle(b)' }\nvalues.b = { is = 'good + a' }", "`b` uses `a` uses `b`"),
        ("decimal-mark = ','\nthousands-mark = ','", "the same as `decimal-mark`"),
        ("thousands-mark = '0'", "write one of"),
        ("show = '{text1:,}'", "give it only a width"),
    ]);
}

#[test]
fn mistakes_in_rules_and_conditions_are_named_with_their_fix() {
    assert_refused(&[
        ("rules = [{ colour = 'red' }]", "has no `when`"),
        ("rules = [{ when = 'good', text = 'A' }]", "a rule's text is its `show`"),
        ("rules = [{ when = 'good', show = '{god}' }]", "did you mean `good`?"),
        ("rules = { when = 'good' }", "square brackets"),
        ("rules = ['good']", "must be a table"),
        (&format!("rules = [{}]", "{ when = 'good' },".repeat(33)), "the most is 32"),
        ("alarms.1 = { text = 'A', when = 'good >' }", "a number must follow `>`"),
        ("messages.1 = { text = 'A', when = 'good' }", "unknown key `when`"),
    ]);
}

#[test]
fn mistakes_in_groups_are_named_with_their_fix() {
    let group = |keys: &str| format!("[group.all]\nsigns = ['press', 'packer']\nunit = 9\n{keys}");
    let mirror = "[sign.copy]\nline = 'hall'\naddress = 2\n";
    assert_refused(&[
        ("[group.all]\nsigns = ['pres']\nunit = 9", "did you mean `press`?"),
        ("[group.all]\nsigns = []\nunit = 9", "has no sign"),
        ("[group.all]\nsigns = ['press', 'PRESS']\nunit = 9", "twice"),
        ("[group.all]\nsigns = ['press']", "has no `unit`"),
        ("[group.all]\nsigns = ['press']\nunit = 2", "sign `packer` has unit 2, base 0 already"),
        ("[group.Press]\nsigns = ['packer']\nunit = 9", "a sign is called"),
        (&group("min-interval = '1s'"), "belongs under each [sign]"),
        (&group("show = '{clock}'"), "on sign `packer`: a gbox board has no clock"),
        (&group("effect = 'snow'"), "unknown effect `snow`"),
        (&group("brightness = 'auto'"), "no light sensor"),
        (mirror, "has no `unit`"),
        (&format!("{mirror}show = 'A'\n[group.all]\nsigns = ['copy']\nunit = 9"), "move `show`"),
    ]);
    load(&group("show = '{colour=red}A'")).unwrap();
    load("[group.all]\nsigns = ['press']\nunit = 9\neffect = 'snow'").unwrap();
}

#[test]
fn a_sign_without_a_unit_takes_only_the_style_of_one_that_it_is_like() {
    let tail = "colour = 'red'\nwatchdog.after = '1s'\n[sign.copy]\nlike = 'press'\naddress = 2
        [group.all]\nsigns = ['copy']\nunit = 9";
    let map = load(tail).unwrap();
    let (press, copy) = (&map.sign("press").unwrap().plan, &map.sign("copy").unwrap().plan);
    assert_eq!((copy.look, &copy.watchdog, copy.values.len()), (press.look, &None, 0));
}

#[test]
fn the_longest_chain_of_the_longest_formulas_fits_the_stack_and_the_memory() {
    let link =
        |n: usize| format!("values.v{n} = {{ is = 'v{0}*v{0}{1}' }}\n", n + 1, "+1".repeat(240));
    let tail: String = (0..99).map(link).collect();
    let map = load(&format!("{tail}values.v99 = {{ is = 'idle(good) + 2' }}")).unwrap();
    let now = std::time::Instant::now();
    let mut block = crate::registers::Block::new(map.sign("press").unwrap().plan.clone(), now);
    block.write(20, &[0, 1], now);
    block.read_newest(now);
    assert_eq!(block.computed_values()[98], Ok(244.into()));
    assert!(block.computed_values()[0].is_err());
}
