//! Tells the judges what the model allows, and holds what is written to a device against the signs.

use super::device::{DEVICES, STATUS};
use super::layout::{SIGN_DISPLAYS, Sign};
use super::model::{Moment, Numbers, SiteModel};
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::cable::{ADDRESSES, has_replies};
use crate::gateway::tests::histories::judge::{Allowed, Judge, LAG, Reading, Verdict};
use crate::gateway::tests::histories::plant::{CONFIRMED, DISPLAYS, Model, Plant};
use crate::protocols::face::Face;
use crate::registers::Registers;

/// Offsets in the status.
const ECHO: usize = 1;
const ERROR: usize = 2;
const COMMAND_ECHO: usize = 10;
/// The error of a command that has been tried on a family that lacks it.
const NOT_SUPPORTED: u16 = 6;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Text {
    Dark,
    /// A block's text outlasts its count, and so is read only beside one.
    Lit(Numbers),
}

impl Reading for Text {
    const DARK: Self = Self::Dark;

    fn read(face: &Face, _: &str) -> Result<Self, String> {
        let shown = face.text();
        let number = |word: &str| match word {
            "---" => Some(None),
            _ => word.trim_start_matches('T').parse().ok().map(Some),
        };
        let text = match shown.split_whitespace().collect::<Vec<_>>()[..] {
            [] => Some(Self::Dark),
            ["---", text] if text.starts_with('T') => Some(Self::Lit([None; 2])),
            [count] => number(count).map(|count| Self::Lit([count, None])),
            [a, b] => number(a).zip(number(b)).map(|(a, b)| Self::Lit([a, b])),
            _ => None,
        };
        text.ok_or(shown)
    }

    fn is_data(&self) -> bool {
        matches!(self, Self::Lit([Some(_), _] | [_, Some(_)]))
    }
}

impl Model for SiteModel {
    type Text = Text;

    fn allowed(&mut self, now: Ms) -> [Allowed<Text>; DISPLAYS] {
        let mut displays: [Allowed<Text>; DISPLAYS] = Default::default();
        for (index, sign) in self.layout.signs() {
            let numbers = self.numbers(index, sign, &mut Moment::new(now));
            for (place, time) in self.signs[index].dashes_allowed_at.iter_mut().enumerate() {
                let is_allowed = numbers.iter().any(|it| it[place].is_none());
                *time = if is_allowed { Ms::MAX } else { now.min(*time) };
            }
            let dark = numbers.contains(&[None; 2]).then_some(Text::Dark);
            let texts = numbers.into_iter().map(Text::Lit).chain(dark).collect();
            displays[SIGN_DISPLAYS[index]] = Allowed { texts, passing: vec![], has_content: true };
        }
        displays
    }

    fn next_change(&self, now: Ms) -> Option<Ms> {
        let mut moment = Moment::new(now);
        self.layout.signs().for_each(|(index, sign)| drop(self.numbers(index, sign, &mut moment)));
        moment.next_change
    }

    /// The judges would let dashes pass that last for less than `LAG`.
    fn judge_status(&mut self, _: &Registers, judges: &mut [Judge<Text>], time: Ms) -> Verdict {
        for (index, _) in self.layout.signs() {
            let judge = &judges[SIGN_DISPLAYS[index]];
            let Text::Lit(numbers) = judge.shows() else { continue };
            let is_late =
                |since: Ms| time > since.max(judge.undisturbed_from()).saturating_add(LAG);
            let mut places = numbers.iter().zip(self.signs[index].dashes_allowed_at);
            if places.any(|(number, allowed_at)| number.is_none() && is_late(allowed_at)) {
                return Err(format!("sign {index} has dashes for a sound source: {numbers:?}"));
            }
        }
        Ok(())
    }
}

impl Plant<SiteModel> {
    pub fn check_write(&self, device: usize, first: usize, count: usize) -> Verdict {
        let is_status = STATUS.start <= first && first + count <= STATUS.end;
        match self.model.layout.reader_of(device) {
            Some(_) if is_status => Ok(()),
            _ => Err(format!("device {device} has {count} registers written from {first}")),
        }
    }

    /// The start of a status has just been written to the device.
    pub fn check_status(&self, device: usize) -> Verdict {
        let (model, now) = (&self.model, self.now());
        let Some(index) = model.layout.reader_of(device) else { return Ok(()) };
        let (plc, display) = (&model.devices[device], SIGN_DISPLAYS[index]);
        let (cable, judge) = (&self.cables[display / ADDRESSES], &self.judges[display]);
        let shown = cable.face(display % ADDRESSES).text();
        let complain =
            |fault| Err(format!("{fault}: sign {index} shows {shown:?}, with {:?}", plc.status));
        if plc.status[ERROR] == NOT_SUPPORTED && plc.commanded_at < model.signs[index].reading_since
        {
            return complain("a command from before the first poll was run");
        }
        let has_gone_dark = shown.is_empty() && (cable.family == "big5" || judge.is_troubled(now));
        if !has_replies(cable.family) || has_gone_dark {
            return Ok(());
        }
        let text = shown.split_once('T').and_then(|(_, number)| number.trim().parse().ok());
        if plc.status[ECHO] == plc.memory.text && text != Some(plc.memory.text) {
            return complain("echoed too early");
        }
        let source = model.layout.signs[index].unwrap().sources()[0];
        let is_excused = model.is_excused(index, source, &mut Moment::new(now));
        let count = u64::from(plc.count_last_read);
        let is_behind = matches!(judge.shows(), Text::Lit([Some(it), _]) if *it != count);
        if plc.status[0] & CONFIRMED != 0 && is_behind && !is_excused {
            return complain("confirmed too early");
        }
        Ok(())
    }

    /// Nothing has changed or failed for long, so each sign and each status must be up to date.
    pub fn check_all_is_newest(&self) -> Verdict {
        let model = &self.model;
        for (index, sign) in model.layout.signs().filter(|(_, sign)| *sign != Sign::Written) {
            let newest = Text::Lit(model.numbers(index, sign, &mut Moment::new(self.now()))[0]);
            let display = SIGN_DISPLAYS[index];
            let shows = self.judges[display].shows();
            let goes_dark = self.cables[display / ADDRESSES].family == "big5";
            if *shows != newest && !(goes_dark && *shows == Text::Dark) {
                return Err(format!("sign {index} shows {shows:?}, and not {newest:?}"));
            }
        }
        for device in (0..DEVICES).filter(|&it| model.layout.reader_of(it).is_some()) {
            let (memory, status) = (model.devices[device].memory, model.devices[device].status);
            if [status[ECHO], status[COMMAND_ECHO]] != [memory.text, memory.command] {
                return Err(format!("device {device} has {status:?} as the status of {memory:?}"));
            }
        }
        Ok(())
    }
}
