//! A simulated device that can only be read, as a scale or a meter is: a Modbus TCP server with a
//! few holding registers.

use std::convert::Infallible;
use std::io;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_modbus::{ExceptionCode, Response};

use crate::modbus_codec::mbap::{self, Decoded};
use crate::modbus_codec::{Frame, pdu};

/// Serves one connection at a time, as small devices do. `registers` gives all that it has, from
/// address 0, or `None` while it does not answer.
pub async fn serve(listener: TcpListener, registers: impl Fn() -> Option<Vec<u16>>) -> Infallible {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => drop(answer_requests(stream, &registers).await),
            Err(_) => tokio::time::sleep(std::time::Duration::from_millis(100)).await,
        }
    }
}

async fn answer_requests(
    mut stream: TcpStream,
    registers: &impl Fn() -> Option<Vec<u16>>,
) -> io::Result<()> {
    let mut received = Vec::new();
    loop {
        match mbap::decode(&received) {
            Decoded::Incomplete if stream.read_buf(&mut received).await? > 0 => {}
            Decoded::Incomplete | Decoded::Invalid => return Ok(()),
            Decoded::Whole { transaction, frame, length } => {
                received.drain(..length);
                let Some(registers) = registers() else { continue };
                let (pdu, mut bytes) = (reply(&frame.pdu, &registers), Vec::new());
                mbap::encode(transaction, &Frame { pdu, ..frame }, &mut bytes);
                stream.write_all(&bytes).await?;
            }
        }
    }
}

fn reply(request: &[u8], registers: &[u16]) -> Vec<u8> {
    let refuse = |code: ExceptionCode| vec![request[0] | 0x80, code.into()];
    let (3, Some(first), Some(count)) = (request[0], pdu::word(request, 1), pdu::word(request, 3))
    else {
        return refuse(ExceptionCode::IllegalFunction);
    };
    match registers.get(first.into()..usize::from(first) + usize::from(count)) {
        Some(words) => pdu::of_response(&Response::ReadHoldingRegisters(words.to_vec())),
        None => refuse(ExceptionCode::IllegalDataAddress),
    }
}
