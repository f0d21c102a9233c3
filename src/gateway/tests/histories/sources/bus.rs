//! The far end of one port of sources: its framing, its faults, and the replies on their way.

use crc::{CRC_16_MODBUS, Crc};

use super::device::{DEVICES, port_of, unit_of};
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::judge::Verdict;
use crate::port::pipe::FarEnd;

pub const PORTS: [&str; 2] = ["tcp://plc:502", "/dev/bus"];
/// From a request to its reply.
const ROUND_TRIP: Ms = 12;
const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Framing {
    Tcp,
    Rtu,
    Ascii,
}

/// What happens to one reply.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fault {
    Lost,
    /// It comes this many percent of the timeout after its request.
    Late(Ms),
    /// It comes again after this time, which is less than a round trip.
    Doubled(Ms),
    /// One bit is wrong, in the byte that this number chooses.
    Garbled(usize),
    /// A sound frame with one register too few, or with one too many in front.
    Short,
    Long,
    Exception(u8),
}

/// A request without its framing.
pub struct Heard {
    pub device: usize,
    pub pdu: Vec<u8>,
    transaction: [u8; 2],
}

struct Reply {
    due: Ms,
    device: usize,
    transaction: [u8; 2],
    opening: usize,
    is_copy: bool,
    bytes: Vec<u8>,
}

/// The request that the gateway must be waiting for.
struct Outstanding {
    until: Ms,
    device: usize,
    transaction: [u8; 2],
    opening: usize,
}

pub struct Bus {
    pub end: FarEnd,
    framing: Framing,
    /// The earliest first.
    replies: Vec<Reply>,
    outstanding: Option<Outstanding>,
}

impl Bus {
    pub fn new(framing: Framing) -> Self {
        let end = FarEnd::new(PORTS[usize::from(framing != Framing::Tcp)]);
        Self { end, framing, replies: Vec::new(), outstanding: None }
    }

    pub fn parse(&self, frame: &[u8]) -> Option<Heard> {
        let (transaction, body) = match self.framing {
            Framing::Tcp => (*frame.first_chunk()?, frame.get(6..)?.to_vec()),
            Framing::Rtu => ([0; 2], frame.split_last_chunk::<2>()?.0.to_vec()),
            Framing::Ascii => {
                let digits = frame.get(1..frame.len().checked_sub(4)?)?;
                let byte = |pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
                ([0; 2], digits.chunks(2).map(byte).collect::<Option<_>>()?)
            }
        };
        let (&unit, pdu) = body.split_first()?;
        let port = usize::from(self.framing != Framing::Tcp);
        let device = (0..DEVICES).find(|&it| (port_of(it), unit_of(it)) == (port, unit))?;
        let heard = Heard { device, pdu: pdu.to_vec(), transaction };
        (self.framed(&heard, pdu) == frame).then_some(heard)
    }

    /// The request before it must have had a reply, or its timeout.
    pub fn on_request(&mut self, heard: &Heard, timeout: Ms, now: Ms) -> Verdict {
        let (&Heard { device, transaction, .. }, opening) = (heard, self.end.openings());
        let request = Outstanding { until: now + timeout, device, transaction, opening };
        match self.outstanding.replace(request) {
            Some(last) if last.opening == opening && now < last.until => {
                Err(format!("device {device} is asked while device {} may answer", last.device))
            }
            _ => Ok(()),
        }
    }

    /// Returns when the last of it arrives.
    pub fn reply(
        &mut self,
        heard: &Heard,
        pdu: Vec<u8>,
        fault: Option<Fault>,
        timeout: Ms,
        now: Ms,
    ) -> Ms {
        let mut bytes = self.framed(heard, &damaged(pdu, fault));
        if let Some(Fault::Garbled(place)) = fault {
            // Modbus TCP has no checksum, so only its header can be seen to be wrong.
            let index = match self.framing {
                Framing::Tcp => [0, 2, 4, 6, 7][place % 5],
                _ => place % bytes.len(),
            };
            bytes[index] ^= 0x40;
        }
        let delays = match fault {
            Some(Fault::Lost) => vec![],
            Some(Fault::Late(percent)) => vec![ROUND_TRIP.max(timeout * percent / 100)],
            Some(Fault::Doubled(gap)) => vec![ROUND_TRIP, ROUND_TRIP + gap],
            _ => vec![ROUND_TRIP],
        };
        let (&Heard { device, transaction, .. }, opening) = (heard, self.end.openings());
        for (index, delay) in delays.iter().enumerate() {
            let (due, is_copy, bytes) = (now + delay, index > 0, bytes.clone());
            self.replies.push(Reply { due, device, transaction, opening, is_copy, bytes });
        }
        self.replies.sort_by_key(|reply| reply.due);
        now + delays.last().unwrap_or(&0)
    }

    pub fn has_a_copy_on_its_way(&self) -> bool {
        self.replies.iter().any(|reply| reply.is_copy)
    }

    pub fn deadline(&self) -> Option<Ms> {
        self.replies.first().map(|reply| reply.due)
    }

    /// A TCP reply is lost with its connection. A serial one reaches whoever has the port.
    pub fn deliver(&mut self, now: Ms) {
        for reply in self.replies.extract_if(.., |reply| reply.due <= now) {
            if self.framing != Framing::Tcp || reply.opening == self.end.openings() {
                self.end.reply(&reply.bytes);
                let key = (reply.device, reply.transaction);
                self.outstanding.take_if(|it| (it.device, it.transaction) == key);
            }
        }
    }

    /// A killed gateway cannot tell the next one which replies are still owed.
    pub fn forget_replies(&mut self) {
        self.replies.clear();
    }

    /// Drops all that was sent while no gateway was served.
    pub fn catch_up(&mut self, now: Ms) {
        self.replies.retain(|reply| now < reply.due);
        while self.end.frames.try_recv().is_ok() {}
    }

    fn framed(&self, heard: &Heard, pdu: &[u8]) -> Vec<u8> {
        let body = [&[unit_of(heard.device)], pdu].concat();
        match self.framing {
            Framing::Tcp => [&heard.transaction[..], &[0, 0, 0, body.len() as u8], &body].concat(),
            Framing::Rtu => [&body[..], &CRC.checksum(&body).to_le_bytes()].concat(),
            Framing::Ascii => {
                let lrc = body.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
                let digits: String = body.iter().map(|byte| format!("{byte:02X}")).collect();
                format!(":{digits}{lrc:02X}\r\n").into_bytes()
            }
        }
    }
}

fn damaged(pdu: Vec<u8>, fault: Option<Fault>) -> Vec<u8> {
    match (fault, &pdu[..]) {
        (Some(Fault::Exception(code)), _) => vec![pdu[0] | 0x80, code],
        (Some(Fault::Short), &[function @ (3 | 4), length, _, _, ref rest @ ..]) => {
            [&[function, length - 2], rest].concat()
        }
        (Some(Fault::Long), &[function @ (3 | 4), length, ref data @ ..]) => {
            [&[function, length + 2, 0x77, 0x77], data].concat()
        }
        _ => pdu,
    }
}
