//! The actions of mca2x16 controllers.

use super::{TestHost, TestSign};
use crate::protocols::mca2x16::FAMILY;
use crate::protocols::mca2x16::tests::{DIGITS, MIXED, at_brightness, plain, power_cut, sent, sim};
use crate::protocols::{Event, Outcome, Output};

fn sign(keys: &str) -> TestSign {
    TestSign::new(&FAMILY, 5, keys)
}

fn run_with(sign: &mut TestSign, line: &str, host: &TestHost) -> Result<Vec<Output>, String> {
    let args: Vec<&str> = line.split(' ').collect();
    assert_eq!(sign.maintain(&args, host)?, Outcome::Finished);
    let outputs = sign.events.iter().filter_map(|event| match event {
        Event::Output(output) => Some(output.clone()),
        _ => None,
    });
    Ok(outputs.collect())
}

fn run(sign: &mut TestSign, line: &str) -> Vec<Output> {
    run_with(sign, line, &TestHost::default()).unwrap()
}

#[test]
fn buffers_are_filled_written_and_read() {
    let mut sign = sign(DIGITS);
    run(&mut sign, "fill 0F --line 2");
    run(&mut sign, "write-buffer --line 2 --at 150 40 0x7F");
    assert!(sent(&sign, b"\x1b4\x96\x40\x7f"));
    let rows = "148: 0F 0F 40 7F 0F 0F 0F 0F 0F 0F\n158: 0F 0F";
    assert_eq!(run(&mut sign, "read-buffer --line 2 --at 148"), [Output::Text(rows.into())]);
    assert!(sent(&sign, b"\x1b6\x94\x0c"));
    assert_eq!(run(&mut sign, "read-buffer --count 1"), [Output::Text("  0: 00".into())]);
    assert!(sent(&sign, b"\x1b5\x00"));
    let beyond = run_with(&mut sign, "write-buffer --at 159 1 2", &TestHost::default());
    assert!(beyond.unwrap_err().contains("past the line's last"));
}

#[test]
fn settings_asks_each_question_that_the_manual_has() {
    let mut sign = sign(MIXED);
    sign.show(&at_brightness(50, plain("1\nAB")));
    let expected = [
        "STATUS: 22 hex",
        "brightness: 49 of 98",
        "line 1 digit pointer: 4",
        "line 1 characters: none",
        "line 2 digit pointer: 0",
        "line 2 characters: 14 segments, addresses 20 to 39",
        // All eight characters of the region were written.
        "line 2 character pointer: 8",
    ];
    assert_eq!(run(&mut sign, "settings"), expected.map(|text| Output::Text(text.into())));
}

#[test]
fn a_saved_brightness_outlasts_a_power_cut() {
    let mut sign = sign(DIGITS);
    run(&mut sign, "save --brightness 1");
    power_cut(&mut sign);
    assert_eq!(sim(&sign).controller.pwm, 1);
}

#[test]
fn glyphs_are_loaded_in_either_form_and_dumped() {
    let glyphs: Vec<u8> = (0..1024).map(|index| (index % 251) as u8).collect();
    let files = [
        ("plain", glyphs.clone()),
        ("makers", [b"\x1b?", &glyphs[..]].concat()),
        ("short", vec![0; 1000]),
    ];
    let host = TestHost { files: files.into(), ..TestHost::default() };
    for file in ["plain", "makers"] {
        let mut sign = sign(DIGITS);
        run_with(&mut sign, &format!("load-glyphs {file}"), &host).unwrap();
        let dump = Output::File { path: "out".into(), bytes: glyphs.clone() };
        assert_eq!(run(&mut sign, "dump-glyphs out"), [dump]);
    }
    assert!(run_with(&mut sign(DIGITS), "load-glyphs short", &host).unwrap_err().contains("1000"));
}

#[test]
fn each_subcommand_has_help_of_its_own() {
    let command_line = sign(DIGITS).command_line();
    let actions: Vec<_> = command_line.get_subcommands().collect();
    let abouts = actions.iter().map(|action| action.get_about().unwrap().to_string());
    assert_eq!(abouts.collect::<std::collections::HashSet<_>>().len(), actions.len());
}
