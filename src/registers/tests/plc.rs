//! A block, with a PLC on one side and a perfect line on the other.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::content::Span;
use crate::map::Map;
use crate::registers::plan::Plan;
use crate::registers::status::{LinkStatus, Status};
use crate::registers::table::{Register, input};
use crate::registers::{Block, Downtime, Receipt, Retained};

/// A block whose content is delivered the moment that it changes.
pub struct Plc {
    pub block: Block,
    pub plan: Arc<Plan>,
    pub now: Instant,
    /// Every text that has been delivered.
    pub seen: Vec<String>,
}

impl Plc {
    pub fn new(keys: &str) -> Self {
        let text = format!(
            "modbus.tcp.listen = '127.0.0.1:0'\nline.a = {{ port = '/dev/ttyS9', protocol = 'am03127' }}
            [sign.s]\nline = 'a'\naddress = 1\nunit = 1\n{keys}"
        );
        let map = Map::from_bytes("map", text.as_bytes()).unwrap_or_else(|error| panic!("{error}"));
        let (plan, now) = (Arc::clone(&map.signs[0].plan), Instant::now());
        Self { block: Block::new(plan.clone(), now), plan, now, seen: Vec::new() }
    }

    /// The same sign after a restart that took no time.
    pub fn restarted(&mut self) -> Self {
        let retained = self.block.retained(self.now);
        self.restored(retained, Some(Duration::ZERO))
    }

    /// The same sign with this state, after a stop of this length, if that is known.
    pub fn restored(&self, retained: Retained, stop: Option<Duration>) -> Self {
        let (plan, now) = (self.plan.clone(), self.now);
        let downtime = Downtime { at_least: stop.unwrap_or_default(), at_most: stop };
        let block = Block::restore(plan.clone(), self.block.id(), retained, downtime, now);
        Self { block, plan, now, seen: Vec::new() }
    }

    pub fn counting(keys: &str) -> Self {
        Self::new(&format!("show = '{{good}}'\nvalues.good = {{ at = 20, type = 'u32' }}\n{keys}"))
    }

    pub fn write(&mut self, offset: usize, words: &[u16]) -> &mut Self {
        self.block.write(offset, words, self.now);
        self.wait(0)
    }

    /// One FC6 for each register, 20 ms apart.
    pub fn write_singly(&mut self, offset: usize, words: &[u16]) -> &mut Self {
        for (offset, &word) in (offset..).zip(words) {
            self.write(offset, &[word]).wait(20);
        }
        self
    }

    pub fn wait(&mut self, millis: u64) -> &mut Self {
        self.now += Duration::from_millis(millis);
        let held = self.block.link.status.held;
        if let Some(update) = self.block.read_newest(self.now).filter(|it| Some(it.id) != held) {
            let spans = update.content.pages.iter().flat_map(|page| &page.lines).flatten();
            let words = spans.filter_map(|span| match span {
                Span::Text(text) | Span::Number(text) => Some(text.as_str()),
                Span::Mark(_) => None,
            });
            let text: String = words.collect();
            self.seen.push(text.clone());
            let bits = Status::ONLINE | Status::DELIVERED;
            self.block.link.status = LinkStatus { bits, fault: None, held: Some(update.id) };
            let reading_time = Duration::ZERO;
            let receipt =
                Receipt { update, text, is_adjusted: false, brightness: None, reading_time };
            self.block.deliver(receipt, self.now);
        }
        self
    }

    /// Lets time pass as a line does, which reads the block only at its deadlines.
    pub fn run(&mut self, millis: u64) -> &mut Self {
        let end = self.now + Duration::from_millis(millis);
        self.wait(0);
        while let Some(deadline) = self.block.deadline().filter(|&deadline| deadline <= end) {
            self.now = deadline;
            self.wait(0);
        }
        self.now = end;
        self
    }

    /// Gives the block the plan of `other`.
    pub fn reload(&mut self, other: Self) -> &mut Self {
        self.plan = other.plan;
        self.block.set_plan(self.plan.clone(), self.now);
        self.wait(0)
    }

    pub fn shows(&self) -> &str {
        self.seen.last().unwrap()
    }

    pub fn input(&mut self, register: Register) -> u16 {
        self.block.inputs(true, self.now)[register.offset]
    }

    pub fn further_inputs(&mut self, offsets: Range<usize>) -> Vec<u16> {
        self.block.status(self.now);
        self.block.further_inputs(offsets).collect()
    }

    pub fn error(&mut self) -> (u16, u16) {
        (self.input(input::ERROR), self.input(input::ERROR_OFFSET))
    }
}
