//! Makes the tables of `docs/registers.md` from the register table, and checks that they are current.

use std::path::Path;

use super::table::{Register, further, holding, input};

fn table(registers: &[Register], first: usize) -> String {
    let mut text = format!("| Offset | As {first} | Name | Meaning |\n|---|---|---|---|\n");
    for register in registers {
        let span = |from: usize| match register.length {
            1 => (from + register.offset).to_string(),
            _ => format!("{}–{}", from + register.offset, from + register.range().end - 1),
        };
        text += &format!(
            "| {} | {} | `{}` | {} |\n",
            span(0),
            span(first),
            register.name,
            register.meaning
        );
    }
    text
}

#[test]
fn the_register_reference_is_current() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/registers.md");
    let old = std::fs::read_to_string(&path).unwrap();
    let mut new = old.clone();
    for (name, table) in [
        ("holding", table(holding::ALL, 40001)),
        ("input", table(&[input::ALL, further::ALL].concat(), 30001)),
    ] {
        let opening = format!("<!-- {name} registers: generated from src/registers/table.rs -->\n");
        let start = new.find(&opening).unwrap() + opening.len();
        let end = start + new[start..].find("<!-- end -->").unwrap();
        new.replace_range(start..end, &format!("\n{table}\n"));
    }
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, &new).unwrap();
    }
    assert!(
        old == new,
        "docs/registers.md was out of date: `UPDATE_DOCS=1 cargo test` rewrites it"
    );
}
