//! The PLCs: each write goes to the gateway as a Modbus request, and to the model.

use super::checks::Checks;
use super::content::GOOD;
use super::coverage::Case;
use super::formulas::{EVALUATION_DELAY, Input};
use super::history::Write;
use super::holding::{ALARM_BITS, CONTROL, MESSAGE_NUMBER, TEXT1, TRIGGER};
use super::timer_model::TimerModel;
use crate::gateway::tests::histories::judge::Verdict;
use crate::gateway::tests::histories::plant::{Plant, now};

impl Plant<Checks> {
    pub fn write(&mut self, block: usize, write: Write) -> Verdict {
        let content = self.model.site.blocks[block].block.content;
        match write {
            Write::Input(input, word) => self.write_words(block, content.offset(input), &[word]),
            Write::AllInputs(words) => self.write_words(block, GOOD[0], &words),
            Write::Blank(is_on) => self.write_words(block, CONTROL, &[is_on.into()]),
            Write::Message(is_on) => self.write_words(block, MESSAGE_NUMBER, &[is_on.into()]),
            Write::AlarmBits(bits) => self.write_words(block, ALARM_BITS, &[bits]),
            Write::Text1(letter) => {
                self.write_words(block, TEXT1, &[letter.map_or(0, |it| (it as u16) << 8)])
            }
            Write::Trigger => {
                self.model.triggers += 1;
                let (trigger, time) = (self.model.triggers, self.now());
                let moment = self.model.moment_of_trigger(block, time);
                self.model.site.blocks[block].trigger = Some((trigger, moment));
                self.model.last_resend = time;
                self.write_words(block, TRIGGER, &[trigger])
            }
        }
    }

    pub fn word(&self, block: usize, input: Input) -> u16 {
        let model = &self.model.site.blocks[block];
        model.holding.word(model.block.content.offset(input))
    }

    pub fn write_unchanged(&mut self, block: usize) -> Verdict {
        let holding = &self.model.site.blocks[block].holding;
        self.write(block, Write::AllInputs([20, 21, 22, 23].map(|offset| holding.word(offset))))
    }

    /// Writes `word` and then the old word again, with no evaluation in between.
    pub async fn pulse(&mut self, block: usize, input: Input, word: u16) -> Verdict {
        // After an earlier change of the same bits, a timer may miss the pulse.
        self.wait(EVALUATION_DELAY + 10).await?;
        let has_counted = |plant: &Self| {
            let timers = plant.model.site.blocks[block].timers.each_ref();
            timers.map(|timer| timer.as_ref().is_some_and(TimerModel::has_counted_a_second))
        };
        let (old, before) = (self.word(block, input), has_counted(self));
        self.write(block, Write::Input(input, word))?;
        self.write(block, Write::Input(input, old))?;
        let after = has_counted(self);
        for (index, timer) in self.model.site.blocks[block].timers.iter_mut().enumerate() {
            if let Some(timer) = timer.as_mut().filter(|_| before[index] && !after[index]) {
                timer.cases.insert(Case::TimerResetByPulse);
            }
        }
        Ok(())
    }

    /// Reads every block back, so that the model learns what a kill has lost.
    pub fn read_back(&mut self) -> Verdict {
        let registers = &self.gateway.as_ref().unwrap().registers;
        for model in &mut self.model.site.blocks {
            let unit = model.block.unit;
            let words = registers.read_holding(unit, 0, TEXT1 + 1, now()).unwrap();
            model.holding.read_back(&words).map_err(|it| format!("unit {unit}, {it}"))?;
        }
        self.update_judges();
        Ok(())
    }

    fn write_words(&mut self, block: usize, first: u16, words: &[u16]) -> Verdict {
        let (unit, time) = (self.model.site.blocks[block].block.unit, self.now());
        self.request(unit, first.into(), words)?;
        self.model.site.blocks[block].write(first, words, time);
        self.model.written_unit = Some(unit);
        self.update_judges();
        self.model.written_unit = None;
        // The status must be right in the first read, before any line has seen the write.
        self.judge()
    }
}
