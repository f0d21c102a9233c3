//! The PLCs: each write goes to the gateway as a Modbus request, and to the model.

use super::site_model::SiteModel;
use crate::gateway::tests::histories::judge::Verdict;
use crate::gateway::tests::histories::plant::Plant;

impl Plant<SiteModel> {
    /// Whether a value has two registers, and no master is in the middle of one on that sign.
    pub fn can_write_halves(&self, index: usize, value: usize) -> bool {
        let is_half_written =
            self.model.signs[index].possible.iter().any(|it| it.is_half_written());
        self.model.layout.signs[index].values[value].length == 2 && !is_half_written
    }

    pub fn write_first_half(&mut self, index: usize, value: usize, word: u16) -> Verdict {
        let (sign, after) = (self.model.layout.signs[index], self.model.layout.after);
        self.request(sign.unit, 20 + sign.values[value].first, &[word])?;
        let now = self.now();
        self.model.signs[index].change(|model| model.write_half(&sign, after, value, word, now));
        self.update_judges();
        Ok(())
    }

    /// Writes as many of the last of `words` as the value has room for.
    pub fn write_value(&mut self, index: usize, value: usize, words: &[u16]) -> Verdict {
        let sign = self.model.layout.signs[index];
        let first = words.len().saturating_sub(sign.values[value].length);
        self.write_last_registers(sign.unit, index, value, &words[first..])
    }

    pub fn write_default_unit(&mut self, words: [u16; 2]) -> Verdict {
        let Some(index) = self.model.signs.iter().position(|entry| entry.is_default) else {
            return match self.request(255, 20, &words) {
                Ok(()) => Err("unit 255 has moved to another sign".to_owned()),
                Err(_) => Ok(()),
            };
        };
        let length = self.model.layout.signs[index].values[0].length;
        self.write_last_registers(255, index, 0, &words[2 - length..])?;
        self.read_back()
    }

    pub fn write_unchanged(&mut self, index: usize, value: usize) -> Verdict {
        let sign = self.model.layout.signs[index];
        let words = self.model.signs[index].possible[0].words();
        self.write_last_registers(sign.unit, index, value, &words[sign.values[value].registers()])
    }

    pub fn write_brightness(&mut self, index: usize) -> Verdict {
        self.request(self.model.layout.signs[index].unit, 7, &[50])?;
        let now = self.now();
        self.model.signs[index].change(|model| model.write_elsewhere(now));
        self.update_judges();
        Ok(())
    }

    pub fn write_trigger(&mut self, index: usize, trigger: u16) -> Verdict {
        self.request(self.model.layout.signs[index].unit, 0, &[trigger])?;
        let now = self.now();
        self.model.signs[index].change(|model| model.write_trigger(trigger, now));
        self.update_judges();
        Ok(())
    }

    fn write_last_registers(
        &mut self,
        unit: u8,
        index: usize,
        value: usize,
        words: &[u16],
    ) -> Verdict {
        let (value, now) = (self.model.layout.signs[index].values[value], self.now());
        self.request(unit, 20 + value.registers().end - words.len(), words)?;
        self.model.signs[index].change(|model| model.write(&value, words, now));
        self.update_judges();
        Ok(())
    }
}
