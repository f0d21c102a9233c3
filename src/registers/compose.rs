//! From the registers that were committed to the content that they ask for.

use std::time::Duration;

use rust_decimal::prelude::ToPrimitive;

use super::alarms;
use super::composed::{Cause, Claim, Composed, Flaws};
use super::holding::Holding;
use super::plan::{ExtraSource, Look, Message, Plan};
use super::status::Control;
use super::table::Register;
use super::table::holding::{self as at, ALARMS, LED_BUFFER1, LED_BUFFER2, TEXTS, VALUES};
use crate::content::number::{Decimal, Format, MOST_DECIMALS, Separators};
use crate::content::template::{Reading, Source, Template};
use crate::content::{Brightness, Extra, Named, Page, Percent, Span, Style};
use crate::values::formula::ValueIndex;
use crate::values::number::NumberType;
use crate::values::{Number, Sample, Tracker, Unknown};

/// What content depends on beside the registers.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub is_expired: bool,
    /// The time for the `startup` text is over.
    pub is_started: bool,
    /// The alarm whose turn it is.
    pub alarm: Option<u16>,
    /// The index of the rule that holds.
    pub rule: Option<usize>,
    pub samples: &'a [Sample],
    pub computed: &'a [Result<Decimal, Unknown>],
}

pub fn compose(plan: &Plan, holding: &Holding, situation: Situation<'_>) -> Composed {
    let words = &*holding.image.committed;
    let mut reader = Reader::new(plan, holding, situation);
    let control = Control::from_bits_truncate(words[at::CONTROL.offset]);
    let mode = reader.setting(at::MODE, |mode| (mode <= 6).then_some(mode)).unwrap_or(0);
    let message = reader.setting(at::MESSAGE, |number| plan.messages.get_key_value(&number));
    let decimals =
        reader.setting(at::DECIMALS, |n| u8::try_from(n).ok().filter(|&n| n <= MOST_DECIMALS));
    let of_registers = reader.look(control);
    reader.check_the_rest();

    let (cause, own): (Cause, Option<&Message>) = if situation.is_expired {
        (Cause::Watchdog, plan.watchdog.as_ref().and_then(|watchdog| watchdog.show.as_ref()))
    } else if control.contains(Control::BLANK) {
        (Cause::Blank, None)
    } else if let Some(number) = situation.alarm {
        (Cause::Alarm(number), plan.alarms.get(&number))
    } else if let Some((&number, message)) = message {
        (Cause::Message(number), Some(message))
    } else {
        (if situation.is_started { Cause::Normal } else { Cause::Startup }, None)
    };
    let rule = situation.rule.map(|index| &plan.rules[index]);
    let of_rule = match (rule, cause) {
        (Some(rule), Cause::Normal) => rule.look,
        // A sign that a rule has dimmed for the night stays so for a message.
        (Some(rule), _) => Look { brightness: rule.look.brightness, ..Look::default() },
        (None, _) => Look::default(),
    };
    let look = of_registers.or(of_rule).or(plan.look);
    let Look { style, brightness } = own.map_or(look, |message| message.look.or(look));
    let show = rule.and_then(|rule| rule.show.as_ref()).unwrap_or(&plan.show);
    let pages = match (own, cause, NumberType::of_mode(mode)) {
        (Some(message), ..) => message.text.fill(style, &mut reader),
        (_, Cause::Normal, Some(kind)) => {
            reader.number(kind, decimals.unwrap_or(plan.decimals), style)
        }
        (_, Cause::Normal, _) if mode == 1 => Template::buffer(0).fill(style, &mut reader),
        (_, Cause::Normal, _) => show.fill(style, &mut reader),
        (_, Cause::Startup, _) => {
            plan.startup.iter().flat_map(|text| text.fill(style, &mut reader)).collect()
        }
        _ => Vec::new(),
    };
    let claim = match cause {
        Cause::Alarm(_) => own.map(|alarm| Claim::Alarm { priority: alarm.priority }),
        Cause::Blank => Some(Claim::Blank),
        Cause::Message(_) => Some(Claim::Message),
        Cause::Normal if reader.has_text(&pages) => Some(Claim::Text),
        Cause::Normal | Cause::Watchdog | Cause::Startup => None,
    };
    let page_flaws = std::mem::take(&mut reader.flaws);
    let extras = match cause {
        Cause::Watchdog | Cause::Blank | Cause::Startup => Vec::new(),
        _ => plan.extras.iter().map(|source| reader.extra(source)).collect(),
    };
    let rule = situation.rule.filter(|_| cause == Cause::Normal);
    let Reader { flaws: extra_flaws, bad_offset, .. } = reader;
    let group = None;
    Composed {
        cause,
        rule,
        group,
        claim,
        pages,
        extras,
        brightness,
        page_flaws,
        extra_flaws,
        bad_offset,
    }
}

struct Reader<'a> {
    plan: &'a Plan,
    words: &'a [u16],
    values: &'a Tracker,
    samples: &'a [Sample],
    computed: &'a [Result<Decimal, Unknown>],
    flaws: Flaws,
    /// Whether any buffer or polled text that has been read has text in it. `None` if none has been read.
    has_buffer_text: Option<bool>,
    bad_offset: Option<usize>,
}

impl<'a> Reader<'a> {
    fn new(plan: &'a Plan, holding: &'a Holding, situation: Situation<'a>) -> Self {
        let Situation { samples, computed, .. } = situation;
        let (words, values, flaws) = (&*holding.image.committed, &holding.values, Flaws::default());
        Self {
            plan,
            words,
            values,
            samples,
            computed,
            flaws,
            has_buffer_text: None,
            bad_offset: None,
        }
    }

    fn is_known(&mut self, number: Number) -> bool {
        let is_known = self.values.quality(number, self.plan.policy()).is_none();
        self.flaws.unknown_numbers += usize::from(!is_known);
        is_known
    }

    /// The computed value with this index among the computed ones, if it is known.
    fn computed(&mut self, index: usize) -> Option<Decimal> {
        let number = self.computed[index].ok();
        self.flaws.unknown_numbers += usize::from(number.is_none());
        number
    }

    /// The polled value with this index among the polled ones.
    fn polled(&mut self, index: usize) -> &'a Sample {
        let sample = &self.samples[index];
        self.flaws.unknown_numbers += usize::from(sample.unknown().is_some());
        if self.plan.polled[index].number().is_none() {
            self.note_text(if let Sample::Text(text) = sample { text } else { "" });
        }
        sample
    }

    /// The number after its scale, if it is known.
    fn scaled(&mut self, value: ValueIndex) -> Option<Decimal> {
        match value {
            ValueIndex::Written(index) => {
                let number = self.plan.values[index].scaled(self.words, self.plan.number_order);
                self.flaws.is_adjusted |= number.is_none();
                let is_known = self.is_known(Number::Named(index));
                number.filter(|_| is_known)
            }
            ValueIndex::Polled(index) => {
                let sample = self.polled(index);
                self.plan.polled[index].number()?.scaled(sample)
            }
            ValueIndex::Computed(index) => self.computed(index),
        }
    }

    fn note_text(&mut self, text: &str) {
        self.has_buffer_text = self.has_buffer_text.max(Some(!text.trim().is_empty()));
    }

    /// Whether the pages that it has filled are a text that is not empty. "NOTE: {text1}" is empty
    /// while text 1 is.
    fn has_text(&self, pages: &[Page]) -> bool {
        self.has_buffer_text != Some(false) && !pages.iter().all(Page::is_blank)
    }

    fn note_bad_value(&mut self, offset: usize) {
        self.bad_offset = Some(self.bad_offset.map_or(offset, |first| first.min(offset)));
    }

    /// What a register sets. 0 sets nothing, and neither does a bad value.
    fn setting<T>(&mut self, register: Register, read: impl FnOnce(u16) -> Option<T>) -> Option<T> {
        let word = Some(self.words[register.offset]).filter(|&word| word != 0)?;
        let setting = read(word);
        if setting.is_none() {
            self.note_bad_value(register.offset);
        }
        setting
    }

    fn named<T: Named>(&mut self, register: Register) -> Option<T> {
        let vocabulary = self.plan.vocabulary;
        self.setting(register, |code| T::from_code(code, vocabulary))
    }

    fn look(&mut self, control: Control) -> Look {
        let style = Style {
            effect: self.named(at::EFFECT),
            exit_effect: self.named(at::EXIT_EFFECT),
            speed: self.setting(at::SPEED, Percent::new),
            stay: self.setting(at::STAY, |tenths| Some(Duration::from_millis(100) * tenths.into())),
            colour: self.named(at::COLOUR),
            font: self.named(at::FONT),
            align: self.named(at::ALIGN),
            blink: control.contains(Control::BLINK).then_some(true),
        };
        Look {
            style,
            brightness: self.setting(at::BRIGHTNESS, Percent::new).map(Brightness::Fixed),
        }
    }

    /// Finds the bad values among alarms, numbers and texts, whether or not they are on show.
    fn check_the_rest(&mut self) {
        let (plan, words) = (self.plan, self.words);
        let alarms = alarms::numbers(alarms::bits(plan, words));
        let alarms = alarms.filter(|number| !plan.alarms.contains_key(number));
        let alarms = alarms.map(|number| ALARMS.offset + usize::from(number - 1) / 16);
        let bcd = plan.values.iter().filter(|value| value.kind.is_bcd());
        let bcd =
            bcd.filter(|value| value.raw(words, plan.number_order).is_none()).map(|value| value.at);
        let texts = TEXTS.iter().filter(|text| plan.text.overruns(&words[text.range()]));
        alarms
            .chain(bcd)
            .chain(texts.map(|text| text.offset))
            .for_each(|offset| self.note_bad_value(offset));
    }

    fn number(&mut self, kind: NumberType, decimals: u8, style: Style) -> Vec<Page> {
        let mut number = kind.decode(&self.words[VALUES.range()], self.plan.number_order);
        self.flaws.is_adjusted |= number.is_none();
        if !kind.is_float() {
            number = number.map(|whole| whole * Decimal::new(1, decimals.into()));
        }
        let is_known = self.is_known(Number::OfMode(kind));
        let digits =
            Format::decimals(decimals).write(number.filter(|_| is_known), self.plan.separators);
        vec![Page { style, lines: vec![vec![Span::Number(digits)]] }]
    }

    fn extra(&mut self, source: &ExtraSource) -> Extra {
        match source {
            ExtraSource::Line(text) => {
                let pages = text.fill(Style::default(), self);
                Extra::Line(pages.iter().flat_map(|page| page.folded(1)).flatten().collect())
            }
            ExtraSource::Number(index) => {
                Extra::Number(self.scaled(self.plan.value(*index)).and_then(|it| it.to_f64()))
            }
            ExtraSource::LedBuffer => {
                let words = &self.words[LED_BUFFER1.offset..LED_BUFFER2.range().end];
                Extra::LedBuffer(words.iter().flat_map(|word| word.to_be_bytes()).collect())
            }
        }
    }
}

impl Source for Reader<'_> {
    fn value(&mut self, index: usize) -> Reading<'_> {
        let plan = self.plan;
        match plan.value(index) {
            ValueIndex::Written(index) if !self.is_known(Number::Named(index)) => {
                Reading::Number(None)
            }
            ValueIndex::Written(index) => {
                let reading = plan.values[index].read(self.words, plan.number_order);
                self.flaws.is_adjusted |= matches!(reading, Reading::Number(None));
                reading
            }
            ValueIndex::Polled(index) => plan.polled[index].reading(self.polled(index)),
            ValueIndex::Computed(index) => {
                let number = self.computed(index);
                let label = number.and_then(|number| plan.computed()[index].labels.of(number));
                label.map_or(Reading::Number(number), Reading::Label)
            }
        }
    }

    fn text(&mut self, index: usize) -> String {
        let buffer = &self.words[TEXTS[index].range()];
        self.flaws.is_adjusted |= self.plan.text.overruns(buffer);
        let text = self.plan.text.decode(buffer);
        self.note_text(&text);
        text
    }

    fn separators(&self) -> Separators {
        self.plan.separators
    }
}
