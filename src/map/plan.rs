//! The keys of a sign that say how its registers become content.

use std::cell::Cell;
use std::collections::BTreeMap;

use encoding_rs::Encoding;

use super::texts::Texts;
use super::{find, values};
use crate::content::number::MOST_DECIMALS;
use crate::content::template::{Scope, Template};
use crate::content::{Brightness, Percent, Style};
use crate::keys::{Item, Keys};
use crate::protocols::{Family, Setup, Want};
use crate::registers::number::NumberOrder;
use crate::registers::plan::{Commit, ExtraSource, Look, Message, Plan, Watchdog};
use crate::registers::text::{TextFormat, TextLayout, TextOrder};

const COMMITS: [(&str, Commit); 2] = [("auto", Commit::Auto), ("trigger", Commit::Trigger)];

pub fn read(
    keys: &Keys<'_>,
    family: &'static Family,
    setup: &dyn Setup,
    wants: &[Want<'_>],
    budget: &Cell<usize>,
) -> Plan {
    let usual = Plan::new(family.code, &family.vocabulary);
    let values = keys
        .get("values")
        .and_then(Item::table)
        .map(|keys| values::read(&keys))
        .unwrap_or_default();
    let names: Vec<&str> = values.iter().map(|value| value.name.as_str()).collect();
    let texts = Texts { scope: Scope { values: &names, vocabulary: &family.vocabulary }, setup };
    let reader = Reader { texts, budget };
    let (dimmest, brightest) = brightness_limits(keys, &usual);
    Plan {
        show: keys.get("show").and_then(|item| reader.text(item)).unwrap_or(usual.show),
        startup: keys.get("startup").and_then(|item| reader.text(item)),
        look: reader.look(keys),
        dimmest,
        brightest,
        decimals: keys
            .get("decimals")
            .and_then(|item| item.integer(0..=MOST_DECIMALS))
            .unwrap_or(usual.decimals),
        commit: keys.get("commit").and_then(|item| item.choice(&COMMITS)).unwrap_or(usual.commit),
        settle: keys.get("settle").and_then(Item::duration).unwrap_or(usual.settle),
        number_order: keys
            .get("number-order")
            .and_then(|item| item.choice(&NumberOrder::NAMES))
            .unwrap_or_default(),
        text: text_layout(keys),
        messages: reader.numbered(keys, "messages", u16::MAX),
        alarms: reader.numbered(keys, "alarms", 64),
        rotate: keys.get("rotate").and_then(rotate).unwrap_or(usual.rotate),
        watchdog: keys.get("watchdog").and_then(|item| reader.watchdog(item)),
        extras: wants.iter().filter_map(|want| reader.extra(want)).collect(),
        values,
        ..usual
    }
}

struct Reader<'r> {
    texts: Texts<'r>,
    budget: &'r Cell<usize>,
}

impl Reader<'_> {
    fn text(&self, item: Item<'_>) -> Option<Template> {
        self.texts.read(item, self.budget)
    }

    fn look(&self, keys: &Keys<'_>) -> Look {
        let mut style = Style::default();
        for key in Style::KEYS {
            let Some(item) = keys.get(key) else { continue };
            if let Some(typed) = item.word() {
                item.accept(style.set(key, &typed, self.texts.scope.vocabulary));
            }
        }
        style.blink = keys.get("blink").and_then(Item::boolean);
        let brightness = keys.get("brightness").and_then(|item| match item.is_word("auto") {
            true => Some(Brightness::Auto),
            false => percent(item).map(Brightness::Fixed),
        });
        Look { style, brightness }
    }

    /// A table of messages or alarms.
    fn numbered(&self, keys: &Keys<'_>, key: &'static str, highest: u16) -> BTreeMap<u16, Message> {
        let mut messages = BTreeMap::new();
        for item in keys.get(key).and_then(Item::table).iter().flat_map(Keys::entries) {
            if self.budget.get() == 0 {
                break;
            }
            let message = self.message(item, key == "alarms");
            let Some(number) = item.key().parse().ok().filter(|n| (1..=highest).contains(n)) else {
                let fix =
                    format!("number them from 1 to {highest}; other keys go above this heading");
                item.key_problem(format!("`{}` is not a number for {key}", item.key()), fix);
                continue;
            };
            if message.is_some_and(|message| messages.insert(number, message).is_some()) {
                item.key_problem(format!("number {number} is there twice"), "keep one of them");
            }
        }
        messages
    }

    fn message(&self, item: Item<'_>, is_alarm: bool) -> Option<Message> {
        if !item.is_table() {
            return Some(Message { text: self.text(item)?, look: Look::default(), priority: 0 });
        }
        let keys = item.table()?;
        let text = keys.require("text", "\"…\"").and_then(|item| self.text(item));
        let look = self.look(&keys);
        let priority = is_alarm.then(|| keys.get("priority")?.integer(i32::MIN..=i32::MAX));
        keys.finish();
        Some(Message { text: text?, look, priority: priority.flatten().unwrap_or(0) })
    }

    fn watchdog(&self, item: Item<'_>) -> Option<Watchdog> {
        if item.is_word("off") {
            return None;
        }
        let keys = item.table()?;
        let after = keys.require("after", "\"10s\"").and_then(Item::duration_or_off);
        let show = keys.get("show").and_then(|item| self.message(item, false));
        let heartbeat = keys.get("heartbeat").and_then(Item::boolean).unwrap_or(false);
        keys.finish();
        Some(Watchdog { after: after??, show, heartbeat })
    }

    fn extra(&self, want: &Want<'_>) -> Option<ExtraSource> {
        match *want {
            Want::Line(item) => self.text(item).map(ExtraSource::Line),
            Want::Number(item) => {
                let values = self.texts.scope.values.iter().copied().zip(0..);
                item.accept(find("value", item.text()?, values)).map(ExtraSource::Number)
            }
            Want::LedBuffer => Some(ExtraSource::LedBuffer),
        }
    }
}

fn percent(item: Item<'_>) -> Option<Percent> {
    item.accept(Percent::parse("brightness", &item.word()?))
}

fn brightness_limits(keys: &Keys<'_>, usual: &Plan) -> (Percent, Percent) {
    let brightest = keys.get("brightness-max").and_then(percent).unwrap_or(usual.brightest);
    let dimmest = keys.get("brightness-min").and_then(|item| {
        let dimmest = percent(item)?;
        if dimmest > brightest {
            item.problem("`brightness-min` is above `brightness-max`", "swap them");
        }
        Some(dimmest)
    });
    (dimmest.unwrap_or(usual.dimmest.min(brightest)), brightest)
}

fn rotate(item: Item<'_>) -> Option<std::time::Duration> {
    let time = item.duration()?;
    if time.as_millis() < 100 {
        item.problem("nobody can read alarms that rotate this fast", "write at least \"100ms\"");
    }
    Some(time)
}

fn text_layout(keys: &Keys<'_>) -> TextLayout {
    let encoding = keys.get("text-encoding").and_then(|item| {
        let label = item.text()?;
        let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        let encoding = known(label)
            .or_else(|| known(&label.replace('_', "-")))
            .or_else(|| known(&label.replace('-', "_")));
        match encoding {
            Some(encoding) if encoding.is_ascii_compatible() => return Some(encoding),
            Some(_) => item.problem(
                format!("`{label}` does not suit text that is packed as bytes"),
                "for UTF-16, write `text-format = \"utf-16\"`",
            ),
            None => item.problem(
                format!("unknown encoding `{label}`"),
                "write a label such as \"utf-8\", \"windows-1252\", \"big5\" or \"shift_jis\"",
            ),
        }
        None
    });
    TextLayout {
        format: keys
            .get("text-format")
            .and_then(|item| item.choice(&TextFormat::NAMES))
            .unwrap_or_default(),
        order: keys
            .get("text-order")
            .and_then(|item| item.choice(&TextOrder::NAMES))
            .unwrap_or_default(),
        encoding: encoding.unwrap_or(TextLayout::default().encoding),
    }
}
