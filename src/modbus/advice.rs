//! What to tell the user when a master's bytes come to nothing. Each text follows the master's name.

use super::bus::Echo;
use super::recognise::recognise;
use super::transport::Transport;
use crate::modbus_codec::Framing;

/// `bytes` were no frame of `transport`.
pub fn on_damage(transport: Transport, bytes: &[u8]) -> &'static str {
    use Transport::{Ascii, Rtu, RtuOverTcp, Tcp, Udp};
    match (transport, recognise(bytes)) {
        (Rtu, Some(Framing::Ascii)) => {
            "the master speaks Modbus ASCII; change [modbus.rtu] to [modbus.ascii], or set the \
             master to RTU"
        }
        (Ascii, Some(Framing::Rtu)) => {
            "the master speaks Modbus RTU; change [modbus.ascii] to [modbus.rtu], or set the \
             master to ASCII"
        }
        (Ascii, Some(Framing::Ascii)) => {
            "the master sends seven data bits, and the port reads eight; set `data-bits = 7` and \
             the master's `parity`, or set the master to 8N1"
        }
        (Rtu | Ascii, Some(Framing::Mbap)) => {
            "the master speaks Modbus TCP; have it connect to the port of [modbus.tcp]"
        }
        (Tcp, Some(Framing::Rtu)) => {
            "the master speaks RTU over TCP; have it use the port of [modbus.rtu-over-tcp], or set \
             the master to Modbus TCP"
        }
        (RtuOverTcp, Some(Framing::Mbap)) => {
            "the master speaks Modbus TCP; use the port of [modbus.tcp], or set the master to RTU \
             over TCP"
        }
        (Tcp | RtuOverTcp, Some(Framing::Ascii)) => {
            "the master speaks Modbus ASCII; set it to this port's framing, or if it is behind a \
             device server, make that the `port` of [modbus.ascii]"
        }
        (Udp, Some(Framing::Rtu | Framing::Ascii)) => {
            "the master puts serial frames into its datagrams; set it to Modbus UDP, which has the \
             frames of Modbus TCP"
        }
        (Tcp, _) => {
            "sent bytes that are not Modbus TCP; if the master is set to RTU over TCP, change \
             that or add [modbus.rtu-over-tcp]"
        }
        (RtuOverTcp, _) => {
            "sent bytes that are not RTU frames; if the master is set to Modbus TCP, change \
             that or use the port of [modbus.tcp]"
        }
        (Udp, _) => "sent a datagram that is not one Modbus request; set the master to Modbus UDP",
        (Rtu, _) => {
            "damaged frames on the bus; if that goes on, check `baud`, `parity`, the A and B \
             wires and the termination, and whether the master needs [modbus.ascii]"
        }
        (Ascii, _) => {
            "damaged frames on the bus; if that goes on, check `baud`, `data-bits`, `parity`, the \
             A and B wires and the termination, and whether the master needs [modbus.rtu]"
        }
    }
}

pub fn on_echo(echo: Echo) -> Option<&'static str> {
    match echo {
        Echo::Announced => None,
        Echo::Certain => Some("the adapter echoes our replies; set `echo = true`"),
        Echo::Presumed => Some(
            "a copy of our reply came back at once, and was taken for an echo; if the adapter \
             echoes, set `echo = true`, and if the master repeats its write that fast, have it \
             read a register too",
        ),
    }
}

pub const ON_MISSING_ECHO: &str =
    "our own bytes did not come back; remove `echo = true` unless the adapter echoes";
