//! The actions of am03127 signs.

use super::{TestHost, TestSign};
use crate::protocols::Outcome;
use crate::protocols::am03127::FAMILY;
use crate::protocols::am03127::sim::Sim;
use crate::protocols::am03127::tests::packets;
use crate::protocols::maintenance::Picture;

const RED: [u8; 3] = [255, 0, 0];

fn sign(keys: &str) -> TestSign {
    TestSign::new(&FAMILY, 1, keys)
}

fn picture(width: usize, height: usize, lit: &[(usize, usize, [u8; 3])]) -> Picture {
    let mut dots = vec![[0; 3]; width * height];
    for &(x, y, colour) in lit {
        dots[y * width + x] = colour;
    }
    Picture { width, height, dots }
}

fn host() -> TestHost {
    let logo =
        [(0, 0, RED), (1, 0, [0, 255, 0]), (2, 0, [255, 255, 0]), (13, 2, RED), (32, 7, RED)];
    let pictures = [
        ("logo.png", picture(33, 8, &logo)),
        ("two.png", picture(13, 7, &[(0, 0, [255; 3]), (4, 0, RED), (9, 6, RED)])),
        ("tall.png", picture(8, 9, &[])),
    ];
    TestHost { pictures: pictures.into(), ..TestHost::default() }
}

fn run(sign: &mut TestSign, command: &str) -> Result<Outcome, String> {
    sign.maintain(&command.split(' ').collect::<Vec<_>>(), &host())
}

fn after(command: &str) -> TestSign {
    let mut sign = sign("lines = 2");
    assert_eq!(run(&mut sign, command), Ok(Outcome::Finished));
    sign
}

fn warning(keys: &str, command: &str) -> Option<String> {
    sign(keys).start(&command.split(' ').collect::<Vec<_>>(), &host()).unwrap().warning
}

#[test]
fn set_id_warns_and_waits_for_the_new_id() {
    let sign = after("set-id 26");
    assert_eq!((sign.sent(), sign.state::<Sim>().id), (vec!["<ID><1A><E>".to_owned()], 26));
    assert!(warning("", "set-id 26").unwrap().contains("every am03127 sign"));
}

#[test]
fn a_daily_schedule_is_the_published_frame() {
    let sign = after("store-schedule B CD --from 08:00 --to 17:30");
    assert_eq!(sign.sent(), ["<ID01><TB>00000008000000001730CD1E<E>"]);
}

#[test]
fn ending_an_update_is_the_frame_of_other_programs() {
    assert_eq!(after("end-update").sent(), ["<ID01><BF>06<E>"]);
}

#[test]
fn each_command_sends_its_packets() {
    let dated = "store-schedule a zyz --from 2027-03-01T08:00 --to 2027-12-24T12:30";
    let page = |name, text| format!("<L1><P{name}><FA><MQ><WC><FK>{text}");
    for (command, expected) in [
        (dated, &["<TA>27030108002712241230ZYZ"][..]),
        ("store-schedule C Z", &["<TC>00010100009912312359Z"]),
        ("store-page y a{page}b", &[&page('Y', 'a'), "<DL2PY>", &page('Z', 'b'), "<DL2PZ>"]),
        ("run-page Z", &["<RPZ>"]),
        ("delete-page C", &["<DL1PC>", "<DL2PC>"]),
        ("delete-page C --line 8", &["<DL8PC>"]),
        ("delete-schedule D", &["<DTD>"]),
        ("reset-glyphs", &["<DU>"]),
    ] {
        assert_eq!(packets(&after(command)), expected);
    }
}

#[test]
fn a_picture_fills_graphic_blocks_from_the_left() {
    let (mut left, mut right) = ([0; 64], [0; 64]);
    // The manual's example: red, green, yellow, black.
    left[0] = 0b10_01_11_00;
    left[21] = 0b00_10_00_00;
    right[14] = 0b10_00_00_00;
    let sign = after("load-graphic B7 logo.png");
    assert_eq!(sign.state::<Sim>().graphics, [(('B', 7), left), (('B', 8), right)].into());
}

#[test]
fn a_picture_replaces_glyphs_until_they_are_reset() {
    let mut sign = after("load-glyphs two.png --first U7E --font bold");
    let glyphs =
        [(('B', 0x3E), [0x88, 0, 0, 0, 0, 0, 0, 0]), (('B', 0x3F), [0, 0, 0, 0, 0, 0, 0x40, 0])];
    assert_eq!(sign.state::<Sim>().glyphs, glyphs.into());
    run(&mut sign, "reset-glyphs").unwrap();
    assert!(sign.state::<Sim>().glyphs.is_empty());
}

#[test]
fn what_would_be_lost_or_changed_is_warned_of() {
    assert!(warning("", "store-schedule A Z").unwrap().contains("keep-schedules"));
    assert!(warning("keep-schedules = true", "store-schedule E Z").unwrap().contains("replaces"));
    assert_eq!(warning("keep-schedules = true", "store-schedule A Z"), None);
    assert!(warning("", "store-page Z 台").unwrap().contains("\"?\""));
}

#[test]
fn a_mistake_is_named_and_nothing_is_sent() {
    for (command, cause) in [
        ("set-id 0", "1..=255"),
        ("run-page AA", "A to Z"),
        ("delete-schedule F", "A to E"),
        ("store-page Z a{page}b", "beyond page Z"),
        ("store-schedule A A<E>", "letters"),
        ("store-schedule A A --from 08:00", "--to"),
        ("store-schedule A A --from 25:00 --to 26:00", "write 08:00"),
        ("store-schedule A A --from 22:00 --to 06:00", "two schedules"),
        ("store-schedule A A --from 08:00 --to 2027-01-01T09:00", "both"),
        ("load-graphic A8 logo.png", "room for 32 by 8"),
        ("load-graphic A1 tall.png", "8 by 9"),
        ("load-glyphs two.png --first U7F", "room for 8 by 8"),
        ("load-glyphs two.png --first U3F", "U40 to U7F"),
        ("load-glyphs two.png --font large", "normal, bold or narrow"),
    ] {
        let mut sign = sign("");
        let error = run(&mut sign, command).unwrap_err();
        assert!(error.contains(cause), "{command}: {error}");
        assert_eq!(sign.state::<Sim>().stored, Default::default());
    }
}
