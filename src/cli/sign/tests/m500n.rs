//! The actions of m500n signs.

use super::{TestHost, TestSign};
use crate::protocols::Outcome;
use crate::protocols::m500n::FAMILY;
use crate::protocols::m500n::tests::{groups, sim};
use crate::protocols::maintenance::Picture;

fn sign() -> TestSign {
    TestSign::new(&FAMILY, 7, "")
}

fn run_with(sign: &mut TestSign, line: &str, host: &TestHost) -> Result<Outcome, String> {
    sign.maintain(&line.split(' ').collect::<Vec<_>>(), host)
}

fn run(sign: &mut TestSign, line: &str) {
    assert_eq!(run_with(sign, line, &TestHost::default()), Ok(Outcome::Finished));
}

#[test]
fn each_subcommand_sends_its_group() {
    for (line, group) in [
        ("store-page 12 HI", &b"\x0112\x02\xef\xb0\xef\xa2HI\xff\xff"[..]),
        ("store-schedule 0 1 2 3", b"\x01*001 02 03\xff\xff"),
        (
            "store-schedule 0 1 2 --days mon-fri --from 8:00 --to 17:59",
            b"\x020\x3e080017590102\xff",
        ),
        ("store-schedule 9 11 --days Sat-sun,wed", b"\x029\x490000235911\xff"),
        ("store-schedule 1 5 --from 22:00", b"\x021\x7f2200235905\xff"),
        ("interval-alarm 255", b"\x04\xff\x01\xff"),
        ("interval-alarm 0 --every 30", b"\x04\x00\x1e\xff"),
        ("chime on", b"\x05\x01\xff"),
        ("chime off", b"\x05\x00\xff"),
        ("on-off 08:30 18:30:15", b"\x06083000\xff\x07183015\xff"),
    ] {
        let mut sign = sign();
        run(&mut sign, line);
        assert_eq!(groups(&sign), group, "{line}");
    }
}

#[test]
fn stored_pages_play_in_their_sequence_until_they_are_cleared() {
    let mut sign = sign();
    for line in ["store-page 2 TWO", "store-page 3 THREE", "store-schedule 0 3 2"] {
        run(&mut sign, line);
    }
    assert_eq!(sign.sign.face().text(), "THREE\nTWO");
    run(&mut sign, "store-page 4 FOUR --clear");
    assert!(sim(&sign).memory.files.keys().eq(&[4]));
}

#[test]
fn a_packet_for_all_signs_has_no_sign_list() {
    let mut sign = sign();
    run(&mut sign, "interval-alarm 255 --all");
    assert_eq!(sign.frames, [b"\x00\xff\xff\x00\x04\xff\x01\xff\x00"]);
}

#[test]
fn a_picture_becomes_four_planes_with_bit_seven_leftmost() {
    let mut dots = vec![[0; 3]; 18];
    (dots[0], dots[1], dots[17]) = ([255, 0, 0], [128, 128, 0], [0, 255, 255]);
    let pictures = [
        ("logo", Picture { width: 9, height: 2, dots }),
        ("tall", Picture { width: 1, height: 8, dots: vec![[0; 3]; 8] }),
    ];
    let host = TestHost { pictures: pictures.into(), ..TestHost::default() };
    let mut sign = sign();
    run_with(&mut sign, "load-graphic 3 logo", &host).unwrap();
    let mut planes = vec![0; 280];
    (planes[0], planes[70], planes[140], planes[151], planes[221]) = (0xC0, 0x80, 0x40, 0x80, 0x80);
    assert_eq!(sim(&sign).memory.graphics[&3], planes);
    assert!(run_with(&mut sign, "load-graphic 3 tall", &host).unwrap_err().contains("1 by 8"));
}

#[test]
fn bad_arguments_name_their_cause() {
    for (line, cause) in [
        ("store-page 0 DEMO", "1..=99"),
        ("store-schedule 0 1 --days mon-fry", "fri"),
        ("on-off 24:00 08:00", "00:00 to 23:59"),
    ] {
        let error = run_with(&mut sign(), line, &TestHost::default()).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
