//! The wiring and register sheet, in Markdown with tables.

use std::net::SocketAddr;

use super::tags;
use super::words;
use crate::map::listen::Allow;
use crate::map::{Map, Owner};
use crate::modbus_codec::{Addresses, Table};
use crate::port::{Endpoint, Serial};
use crate::registers::BlockAddress;
use crate::registers::plan::{Commit, Plan};
use crate::registers::polled::Location;
use crate::registers::table::{self, Kind, holding, input};

pub fn render(map: &Map) -> String {
    let mut parts = vec![
        "# Signs: wiring and registers".to_owned(),
        "Made by `signbridge export` from the map file. An address counts from 0, as on the wire. \
         A reference counts from 1, after the digit of its table."
            .to_owned(),
        "## Connections to the gateway".to_owned(),
        connections(map),
        "## Lines".to_owned(),
        lines(map),
        "## Signs".to_owned(),
        signs(map),
    ];
    if !map.groups.is_empty() {
        parts.push(groups(map));
    }
    if !map.sources.is_empty() {
        parts.extend(sources(map));
    }
    parts.extend(map.owners().flat_map(|owner| details(map, &owner)));
    for (title, table, all) in
        [("Holding", Table::Holding, holding::ALL), ("Input", Table::Input, input::ALL)]
    {
        parts.push(format!("## {title} registers of every sign"));
        parts.push("Add the sign's base to each offset and reference.".to_owned());
        let rows = all.iter().map(|it| {
            let (name, meaning) = (it.name.to_owned(), it.meaning.replace('`', ""));
            [span(it.offset, it.length), table.reference(it.offset), name, meaning]
        });
        parts.push(markdown_table(["Offset", "Reference", "Name", "Meaning"], rows));
    }
    parts.join("\n\n") + "\n"
}

fn connections(map: &Map) -> String {
    let modbus = &map.modbus;
    let mut rows = Vec::new();
    let listening = |name: &str, listen: SocketAddr, allow: &Allow| {
        [name.to_owned(), listen.to_string(), format!("open to {allow}")]
    };
    for (name, listener) in [("Modbus TCP", &modbus.tcp), ("RTU over TCP", &modbus.rtu_over_tcp)] {
        rows.extend(listener.as_ref().map(|it| listening(name, it.listen, &it.allow)));
    }
    rows.extend(modbus.udp.as_ref().map(|it| listening("Modbus UDP", it.listen, &it.allow)));
    for (name, slave) in [("Modbus RTU", &modbus.rtu), ("Modbus ASCII", &modbus.ascii)] {
        let Some(slave) = slave else { continue };
        let mut settings = serial(&slave.port, slave.serial);
        if !slave.reply_delay.is_zero() {
            settings += &format!(", replies after {} ms", slave.reply_delay.as_millis());
        }
        rows.push([name.to_owned(), slave.port.to_string(), settings]);
    }
    rows.extend(map.web.as_ref().map(|it| listening("Web page", it.listen, &it.allow)));
    markdown_table(["Service", "Where", "Settings"], rows)
}

fn lines(map: &Map) -> String {
    let rows = map.lines.iter().map(|line| {
        let family = format!("{} ({})", line.family.name, line.family.title);
        [line.name.clone(), line.port.to_string(), serial(&line.port, line.serial), family]
    });
    markdown_table(["Line", "Port", "Settings", "Protocol"], rows)
}

fn serial(port: &Endpoint, serial: Serial) -> String {
    let notes = [
        (matches!(port, Endpoint::Tcp(_)), ", set in the device"),
        (serial.echo, ", the adapter echoes"),
        (serial.rs485.is_some(), ", kernel RS-485 mode"),
        (serial.rts == Some(true), ", RTS on"),
        (serial.rts == Some(false), ", RTS off"),
        (serial.dtr == Some(true), ", DTR on"),
        (serial.dtr == Some(false), ", DTR off"),
    ];
    let mut text = serial.to_string();
    for (applies, note) in notes {
        if applies {
            text += note;
        }
    }
    text
}

fn signs(map: &Map) -> String {
    let rows = map.signs.iter().map(|sign| {
        let address = sign.address.map_or("none".to_owned(), |address| address.to_string());
        let (unit, base) = unit_and_base(sign.block);
        [sign.name.clone(), sign.line.name.clone(), address, unit, base]
    });
    markdown_table(["Sign", "Line", "Address on the line", "Modbus unit", "Base"], rows)
}

fn groups(map: &Map) -> String {
    let rows = map.groups.iter().zip(1..).map(|(group, number): (_, u16)| {
        let (unit, base) = unit_and_base(group.block);
        [group.name.clone(), number.to_string(), group.member_names().join(", "), unit, base]
    });
    markdown_table(["Group", "Number", "Signs", "Modbus unit", "Base"], rows)
}

fn unit_and_base(block: Option<BlockAddress>) -> (String, String) {
    let none = || ("none".to_owned(), String::new());
    block.map_or_else(none, |it| (it.unit.to_string(), it.base.to_string()))
}

/// The sources, and all that is read from them or written to them.
fn sources(map: &Map) -> [String; 3] {
    let rows = map.sources.iter().map(|source| {
        let (port, every) = (source.port.endpoint.to_string(), format!("{:?}", source.every));
        [source.name.to_string(), port, source.unit.to_string(), source.port.protocol(), every]
    });
    let devices = markdown_table(["Source", "Port", "Unit", "Protocol", "Polled every"], rows);
    let mut rows = Vec::new();
    let mut add = |source: &str, addresses: Addresses, kind: &str, purpose: String| {
        let Addresses { table, first, count } = addresses;
        let (place, reference) = (span(first.into(), count.into()), table.reference(first.into()));
        rows.push([source, table.name(), &place, &reference, kind, &purpose].map(str::to_owned));
    };
    for source in &map.sources {
        if let Some(heartbeat) = source.heartbeat {
            add(&source.name, heartbeat.addresses, "", "The heartbeat".to_owned());
        }
    }
    for owner in map.owners() {
        let title = words::title(&owner);
        for value in owner.plan().polled.iter() {
            let Location { source, addresses, .. } = &value.location;
            add(source, *addresses, value.type_name(), format!("{title}: value {}", value.name));
        }
        if let Some(block) = owner.plan().polled_block() {
            let Location { source, addresses, .. } = &block.location;
            add(source, *addresses, "", format!("{title}: its holding registers, from offset 0"));
            if let Some(status) = block.status_addresses() {
                add(source, status, "", format!("{title}: its status, which the gateway writes"));
            }
        }
    }
    let heads = ["Source", "Table", "Address", "Reference", "Type", "Meaning"];
    ["## Sources".to_owned(), devices, markdown_table(heads, rows)]
}

/// The heading and tables of one sign or group, if it has registers.
fn details(map: &Map, owner: &Owner) -> Vec<String> {
    let Some(block) = owner.block() else { return Vec::new() };
    let plan = owner.plan();
    let is_text =
        |offset| table::find(holding::ALL, offset).is_some_and(|it| it.kind == Kind::Text);
    let own = tags::of(map, owner).into_iter().filter(|tag| match tag.table {
        Table::Holding => tag.value.is_some() || is_text(tag.offset),
        Table::Coil => true,
        Table::Input => tag.offset >= input::USED,
        Table::Discrete => false,
    });
    let rows = own.map(|tag| {
        let address = owner.address(tag.offset);
        let place = span(address, tag.length);
        let reference = tag.table.reference(address);
        [tag.table.name().to_owned(), place, reference, tag.kind.to_owned(), tag.description]
    });
    let mut parts = vec![
        // Braces at the end of a heading would be its attributes.
        format!("### {}", escape(&words::title(owner)).replace('}', "&#125;")),
        settings(plan, block.unit),
        markdown_table(["Table", "Address", "Reference", "Type", "Meaning"], rows),
    ];
    if !plan.rules.is_empty() {
        parts.push(rules(plan));
    }
    if !plan.messages.is_empty() {
        let address = owner.address(holding::MESSAGE.offset);
        let reference = Table::Holding.reference(address);
        parts.push(format!("Holding register {address} ({reference}) selects a message:"));
        let rows = plan.messages.iter();
        let rows = rows.map(|(number, it)| [number.to_string(), words::template(plan, &it.text)]);
        parts.push(markdown_table(["Message", "Text"], rows));
    }
    parts
}

fn rules(plan: &Plan) -> String {
    let rules = plan.rules.iter().zip(&plan.formulas.parsed.rules);
    let rows = rules.zip(1..).map(|((rule, when), number): (_, usize)| {
        let show = rule.show.as_ref().map(|text| words::template(plan, text));
        let show = show.unwrap_or_else(|| "The same text, in this rule's style".to_owned());
        [number.to_string(), when.text.clone(), show]
    });
    markdown_table(["Rule", "When", "Shows"], rows)
}

fn settings(plan: &Plan, unit: u8) -> String {
    let watchdog = plan.watchdog.as_ref().map_or("off".to_owned(), |watchdog| {
        let reset_by = if watchdog.heartbeat { "a change of the heartbeat" } else { "a write" };
        let show = watchdog.show.as_ref();
        let show = show.map_or("blank".to_owned(), |it| words::template(plan, &it.text));
        format!("after {} s without {reset_by}: {show}", watchdog.after.as_secs_f64())
    });
    let taken = match plan.commit {
        Commit::Auto => "as they are written",
        Commit::Trigger => "when the trigger changes",
    };
    let rows = [
        ("Modbus unit", unit.to_string()),
        ("Shows", words::template(plan, &plan.show)),
        ("Byte order of numbers", words::number_order(plan).to_owned()),
        ("Byte order of texts", words::text_order(plan).to_owned()),
        ("Numbers and texts are taken", taken.to_owned()),
        ("Watchdog", watchdog),
    ];
    markdown_table(["Setting", "Value"], rows.map(|(name, value)| [name.to_owned(), value]))
}

fn span(first: usize, length: usize) -> String {
    if length == 1 { first.to_string() } else { format!("{first} to {}", first + length - 1) }
}

/// A table whose cells are plain text.
fn markdown_table<const N: usize>(
    heads: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let mut text = format!("| {} |\n|{}", heads.join(" | "), "---|".repeat(N));
    for row in rows {
        text += &format!("\n| {} |", row.map(|cell| escape(&cell)).join(" | "));
    }
    text
}

/// Keeps a text from being read as emphasis, code, HTML, a link, a formula or a cell's end.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in words::one_line(text).chars() {
        if "\\`*_[]<>|&~#$@^".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped.replace("://", "\\://").replace("www.", "www\\.")
}
