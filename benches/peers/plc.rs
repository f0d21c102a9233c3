//! The two requests that the benchmarks make, as bytes, and a connection that makes them one by one.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};

use crate::rig::{Result, TIMEOUT, ensure};

/// Where a sign's count is in its block.
pub const COUNT: u16 = 20;
/// Where its status registers are mirrored.
const STATUS: u16 = 900;
/// The bytes of a reply to [`write_request`].
pub const WRITE_REPLY: usize = 12;
/// The bytes of a reply to [`read_request`], and of its header.
pub const READ_REPLY: usize = READ_HEADER + 40;
pub const READ_HEADER: usize = 9;

/// The unit and base of the sign with this index.
pub fn block(sign: usize) -> (u8, u16) {
    ((sign % 200 + 1) as u8, (sign / 200 * 1000) as u16)
}

/// Ten registers that all change with the count: five 32-bit numbers, of which it is the first.
pub fn registers(count: u32) -> [u8; 20] {
    let mut bytes = [0; 20];
    for (number, factor) in bytes.chunks_exact_mut(4).zip([1, 65_537, 196_611, 327_685, 458_759]) {
        number.copy_from_slice(&count.wrapping_mul(factor).to_be_bytes());
    }
    bytes
}

/// Function 16, with [`registers`].
pub fn write_request(transaction: u16, sign: usize, count: u32) -> [u8; 33] {
    let (unit, base) = block(sign);
    let [high, low] = transaction.to_be_bytes();
    let [address_high, address_low] = (base + COUNT).to_be_bytes();
    let mut request = [0; 33];
    request[..13].copy_from_slice(&[
        high,
        low,
        0,
        0,
        0,
        27,
        unit,
        16,
        address_high,
        address_low,
        0,
        10,
        20,
    ]);
    request[13..].copy_from_slice(&registers(count));
    request
}

/// Function 3, for 20 registers.
pub fn read_request(transaction: u16, sign: usize, offset: u16) -> [u8; 12] {
    let (unit, base) = block(sign);
    let [high, low] = transaction.to_be_bytes();
    let [address_high, address_low] = (base + offset).to_be_bytes();
    [high, low, 0, 0, 0, 6, unit, 3, address_high, address_low, 0, 20]
}

/// Checks all of a reply but the registers that it carries.
pub fn check_reply(request: &[u8], reply: &[u8]) -> Result {
    let is_good = reply[..5] == request[..5]
        && usize::from(reply[5]) == reply.len() - 6
        && match request[7] {
            16 => reply[6..] == request[6..WRITE_REPLY],
            _ => reply[6..READ_HEADER] == [request[6], 3, 40],
        };
    ensure(is_good, || format!("the reply to {request:02X?} is {reply:02X?}"))
}

pub fn connect(address: SocketAddr) -> Result<TcpStream> {
    let stream = TcpStream::connect(address)?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(TIMEOUT))?;
    Ok(stream)
}

pub struct Plc(pub TcpStream);

impl Plc {
    pub fn write(&mut self, sign: usize, count: u32) -> Result {
        let request = write_request(count as u16, sign, count);
        self.0.write_all(&request)?;
        self.reply::<WRITE_REPLY>(&request).map(drop)
    }

    /// A sign's input register 2.
    pub fn error(&mut self, sign: usize) -> Result<u8> {
        let request = read_request(0, sign, STATUS);
        self.0.write_all(&request)?;
        let reply = self.reply::<READ_REPLY>(&request)?;
        Ok(reply[READ_HEADER + 5])
    }

    pub fn reply<const LENGTH: usize>(&mut self, request: &[u8]) -> Result<[u8; LENGTH]> {
        let mut reply = [0; LENGTH];
        self.0.read_exact(&mut reply)?;
        check_reply(request, &reply).map(|()| reply)
    }
}
