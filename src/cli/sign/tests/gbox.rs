//! The actions of gbox boards.

use super::{TestHost, TestSign};
use crate::protocols::Outcome;
use crate::protocols::gbox::FAMILY;
use crate::protocols::gbox::tests::printed;

fn board(keys: &str) -> TestSign {
    TestSign::new(&FAMILY, 1, keys)
}

fn run(board: &mut TestSign, args: &[&str]) -> Vec<String> {
    assert_eq!(board.maintain(args, &TestHost::default()), Ok(Outcome::Finished));
    printed(board)
}

#[test]
fn the_subcommands_send_the_manuals_frames() {
    assert_eq!(run(&mut board(""), &["set-id", "2"]), ["[01ZD02XX]"]);
    assert_eq!(run(&mut board(""), &["set-id", "10"]), ["[01ZD10XX]"]);
    assert_eq!(run(&mut board(""), &["set-brightness", "0"]), ["[01ZH0XX]"]);
    assert_eq!(run(&mut board(""), &["save", "NO DATA"]), ["[01U1A0F1F0NO DATAXX]"]);
    assert!(board("").maintain(&["set-id", "100"], &TestHost::default()).is_err());
}
