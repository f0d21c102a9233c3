//! PLCs to be polled: Modbus TCP servers on loopback, each with a count and some steady values.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crate::rig::{Result, ensure};

/// Five digits, so that all frames are equally long.
const FIRST_COUNT: u16 = 10_000;

/// A server that has a thread of its own until this is dropped. It takes one connection at a time.
pub struct Server {
    pub address: SocketAddr,
    memory: Arc<Mutex<Memory>>,
}

#[derive(Default)]
pub struct Memory {
    /// Holding registers from 0. The first is the count, and the others have one digit each.
    pub registers: Vec<u16>,
    /// How many it has answered.
    pub requests: usize,
    pub change: Change,
    /// The first request that was not a function 3 for all the registers of unit 1.
    wrong_request: Option<[u8; 12]>,
    is_stopped: bool,
}

/// A step of the count at the worst moment: just after a poll has read it.
#[derive(Default, Clone, Copy)]
pub enum Change {
    #[default]
    None,
    Wanted,
    MadeAt(Instant),
}

impl Server {
    /// No two servers of a plant have the same `index`, and so none starts with another's values.
    pub fn start(index: usize, values: usize) -> Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let digits = (1..values).map(|value| ((index + value) % 10) as u16);
        let registers = [FIRST_COUNT + 100 * index as u16].into_iter().chain(digits).collect();
        let memory = Arc::new(Mutex::new(Memory { registers, ..Memory::default() }));
        let server = Self { address: listener.local_addr()?, memory: Arc::clone(&memory) };
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| !lock(&memory).is_stopped) {
                // Every connection ends in an error, when its client is killed.
                serve(stream, &memory).ok();
            }
        });
        Ok(server)
    }

    pub fn lock(&self) -> MutexGuard<'_, Memory> {
        lock(&self.memory)
    }

    /// Its values with spaces between them.
    pub fn text(&self) -> String {
        self.lock().registers.iter().map(u16::to_string).collect::<Vec<_>>().join(" ")
    }

    pub fn check_requests(&self) -> Result {
        let wrong = self.lock().wrong_request;
        ensure(wrong.is_none(), || format!("an unexpected request: {wrong:02X?}"))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.lock().is_stopped = true;
        // This wakes the thread from `accept`.
        TcpStream::connect(self.address).ok();
    }
}

fn lock(memory: &Mutex<Memory>) -> MutexGuard<'_, Memory> {
    memory.lock().unwrap_or_else(PoisonError::into_inner)
}

fn serve(mut stream: TcpStream, memory: &Mutex<Memory>) -> Result {
    stream.set_nodelay(true)?;
    let mut request = [0; 12];
    loop {
        stream.read_exact(&mut request)?;
        let reply = lock(memory).answer(request).ok_or("an unexpected request")?;
        stream.write_all(&reply)?;
    }
}

impl Memory {
    pub fn count_up(&mut self) {
        self.registers[0] += 1;
    }

    fn answer(&mut self, request: [u8; 12]) -> Option<Vec<u8>> {
        let length = self.registers.len() as u8;
        if request[2..] != [0, 0, 0, 6, 1, 3, 0, 0, 0, length] {
            self.wrong_request.get_or_insert(request);
            return None;
        }
        let mut reply = vec![request[0], request[1], 0, 0, 0, 3 + 2 * length, 1, 3, 2 * length];
        reply.extend(self.registers.iter().flat_map(|register| register.to_be_bytes()));
        self.requests += 1;
        if let Change::Wanted = self.change {
            self.count_up();
            self.change = Change::MadeAt(Instant::now());
        }
        Some(reply)
    }
}
