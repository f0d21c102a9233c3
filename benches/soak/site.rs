//! The soak's site: a line of each family, and the maps that it is reloaded with.

use std::path::Path;

/// Each line is named for its family, with the keys of its signs. A sign that cannot be probed
/// needs `refresh` to recover from a power cut.
pub const FAMILIES: [(&str, &str); 5] = [
    ("am03127", "probe = '2s'\nrefresh = '10s'\nmin-interval = '0s'"),
    ("m500n", "refresh = '10s'"),
    ("mca2x16", "digits = 8\nprobe = '2s'\nlight-poll = '1s'\nbrightness = 'auto'"),
    ("gbox", "refresh = '10s'"),
    ("big5", "refresh = '10s'"),
];
/// The line that is reached over TCP.
pub const LAN: &str = "gbox";
/// Each line has one sign for each master.
pub const MASTERS: usize = 4;
pub const MOST_CONNECTIONS: usize = 24;

pub fn sign_name(line: usize, master: usize) -> String {
    format!("{}-{master}", FAMILIES[line].0)
}

pub fn unit(line: usize, master: usize) -> u8 {
    (line * MASTERS + master + 1) as u8
}

/// The site's map. Variant 0 is the plain one. The bits of another add a sign to each line, change
/// what the signs show, and change the lines so that their ports are reopened.
pub fn map(folder: &Path, lan_port: u16, variant: u64) -> String {
    let (has_spare, is_padded, is_slower) = (variant & 1 != 0, variant & 2 != 0, variant & 4 != 0);
    let folder = folder.display();
    let mut map = format!(
        "modbus.tcp = {{ listen = '127.0.0.1:0', max-connections = {MOST_CONNECTIONS} }}\n\
         modbus.rtu-over-tcp.listen = '127.0.0.1:0'\n\
         modbus.rtu = {{ port = '{folder}/rtu', parity = 'none' }}\n\
         web.listen = '127.0.0.1:0'\n"
    );
    for (line, (family, keys)) in FAMILIES.into_iter().enumerate() {
        let port = match family {
            LAN => format!("tcp://127.0.0.1:{lan_port}"),
            _ => format!("{folder}/{family}"),
        };
        let timeout = if is_slower { 300 } else { 200 };
        map += &format!(
            "[line.{family}]\nport = '{port}'\nprotocol = '{family}'\ntimeout = '{timeout}ms'\n"
        );
        for master in 0..MASTERS + usize::from(has_spare) {
            let unit = if master < MASTERS { unit(line, master) } else { 100 + line as u8 };
            map += &format!(
                "[sign.{}]\nline = '{family}'\naddress = {}\nunit = {unit}\nshow = '{}'\n\
                 values.count = {{ at = 20, type = 'u32' }}\nalarms.1 = 'HELP'\n{keys}\n",
                sign_name(line, master),
                master + 1,
                if is_padded { "{count:07}" } else { "{count}" },
            );
        }
    }
    map
}
