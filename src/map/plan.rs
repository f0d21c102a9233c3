//! The keys of a sign that say how its registers become content.

use std::collections::BTreeMap;
use std::sync::Arc;

use encoding_rs::Encoding;

use super::message_cache::{MessageCache, MessageTable};
use super::names::find;
use super::texts::{TextCache, Texts};
use super::values;
use crate::content::names::Mistake;
use crate::content::number::MOST_DECIMALS;
use crate::content::template::{Scope, Template};
use crate::content::{Brightness, Percent, Style};
use crate::keys::{Item, Keys};
use crate::protocols::{Family, Setup, Want};
use crate::registers::plan::{Commit, ExtraSource, Look, Message, Messages, Plan, Watchdog};
use crate::registers::text::{TextFormat, TextLayout, TextOrder};
use crate::values::Unwritten;
use crate::values::number::NumberOrder;

const COMMITS: [(&str, Commit); 2] = [("auto", Commit::Auto), ("trigger", Commit::Trigger)];

pub fn read<'a>(
    keys: &Keys<'a>,
    family: &'static Family,
    setup: &dyn Setup,
    wants: &[Want<'a>],
    text_cache: &mut TextCache<'a>,
    message_cache: &mut MessageCache<'a>,
) -> Plan {
    let defaults = Plan::new(family.code, &family.vocabulary);
    let values: Arc<[_]> = keys
        .get("values")
        .and_then(|item| keys.once(item, || Some(values::read(&item.table()?).into())))
        .unwrap_or_default();
    let names: Vec<&str> = values.iter().map(|value| value.name.as_str()).collect();
    let texts = Texts { scope: Scope { values: &names, vocabulary: &family.vocabulary }, setup };
    let mut reader = Reader { texts, family, text_cache, message_cache };
    let (dimmest, brightest) = brightness_limits(keys, &defaults);
    Plan {
        show: keys.get("show").and_then(|item| reader.text(item)).unwrap_or(defaults.show),
        startup: keys.get("startup").and_then(|item| reader.text(item)),
        look: reader.look(keys),
        dimmest,
        brightest,
        decimals: keys
            .get("decimals")
            .and_then(|item| item.integer(0..=MOST_DECIMALS))
            .unwrap_or(defaults.decimals),
        commit: keys
            .get("commit")
            .and_then(|item| item.choice(&COMMITS))
            .unwrap_or(defaults.commit),
        settle: keys.get("settle").and_then(Item::duration).unwrap_or(defaults.settle),
        number_order: keys
            .get("number-order")
            .and_then(|item| item.choice(&NumberOrder::NAMES))
            .unwrap_or_default(),
        text: text_layout(keys),
        unwritten: keys.get("unwritten").and_then(|item| item.choice(&Unwritten::NAMES)),
        stale_after: keys.get("stale-after").and_then(Item::duration_or_off).flatten(),
        messages: reader.messages(keys, "messages", u16::MAX),
        alarms: reader.messages(keys, "alarms", 64),
        rotate: keys.get("rotate").and_then(rotate).unwrap_or(defaults.rotate),
        watchdog: keys.get("watchdog").and_then(|item| reader.watchdog(item)),
        extras: reader.extras(keys, wants),
        values,
        ..defaults
    }
}

struct Reader<'r, 'a> {
    texts: Texts<'r>,
    family: &'static Family,
    text_cache: &'r mut TextCache<'a>,
    message_cache: &'r mut MessageCache<'a>,
}

impl<'a> Reader<'_, 'a> {
    fn text(&mut self, item: Item<'a>) -> Option<Template> {
        let template = self.texts.bind(self.text_cache.read(item, self.family)?);
        template.map_err(|mistakes| report(item, mistakes)).ok()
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
        let brightness = keys.get("brightness").and_then(|item| {
            if item.is_word("auto") {
                Some(Brightness::Auto)
            } else {
                percent(item).map(Brightness::Fixed)
            }
        });
        Look { style, brightness }
    }

    /// The table of messages or alarms under `key`, numbered up to `highest`. It comes from the
    /// cache if a sign that can share it has read it before.
    fn messages(&mut self, keys: &Keys<'a>, key: &'static str, highest: u16) -> Messages {
        let Some(item) = keys.get(key) else { return Messages::default() };
        let values = self.texts.scope.values;
        if let Some(table) = self.message_cache.find(item, self.family, values) {
            self.text_cache.count_bytes(item, table.bytes);
            for (number, text) in &table.with_markup {
                if let Err(mistakes) = self.texts.check(&table.messages[number].text) {
                    report(*text, mistakes);
                }
            }
            return table.messages.clone();
        }
        let table = self.read_table(item, key, highest);
        let messages = table.messages.clone();
        self.message_cache.insert(item, self.family, values, table);
        messages
    }

    fn read_table(&mut self, table: Item<'a>, key: &str, highest: u16) -> MessageTable<'a> {
        let bytes_before = self.text_cache.total_bytes;
        let mut messages = BTreeMap::new();
        let mut with_markup = Vec::new();
        for item in table.table().iter().flat_map(Keys::entries) {
            let message = self.message(item, key == "alarms");
            let Some(number) = item.key().parse().ok().filter(|n| (1..=highest).contains(n)) else {
                let fix =
                    format!("number them from 1 to {highest}; other keys go above this heading");
                item.key_problem(format!("`{}` is not a number for {key}", item.key()), fix);
                continue;
            };
            let Some(message) = message else { continue };
            if Texts::needs_check(&message.text) {
                with_markup.extend(text_of(item).map(|text| (number, text)));
            }
            if messages.insert(number, message).is_some() {
                item.key_problem(format!("number {number} is there twice"), "keep one of them");
            }
        }
        MessageTable {
            messages: messages.into(),
            bytes: self.text_cache.total_bytes - bytes_before,
            with_markup,
        }
    }

    fn message(&mut self, item: Item<'a>, is_alarm: bool) -> Option<Message> {
        if !item.is_table() {
            return Some(Message { text: self.text(item)?, look: Look::default(), priority: 0 });
        }
        let keys = item.table()?;
        let text = keys.require("text", "\"…\"").and_then(|item| self.text(item));
        let look = self.look(&keys);
        let priority = if is_alarm { keys.get("priority") } else { None };
        let priority = priority.and_then(|item| item.integer(i32::MIN..=i32::MAX)).unwrap_or(0);
        keys.finish();
        Some(Message { text: text?, look, priority })
    }

    fn watchdog(&mut self, item: Item<'a>) -> Option<Watchdog> {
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

    fn extras(&mut self, keys: &Keys<'a>, wants: &[Want<'a>]) -> Arc<[ExtraSource]> {
        let extras = wants.iter().filter_map(|want| self.extra(want)).collect::<Vec<_>>().into();
        // All of these come from one list in the map, so any item in it stands for the whole list.
        let item = wants.iter().find_map(|want| match *want {
            Want::Line(item) | Want::Number(item) => Some(item),
            Want::LedBuffer => None,
        });
        match item {
            Some(item) => keys.share(item, extras),
            None => extras,
        }
    }

    fn extra(&mut self, want: &Want<'a>) -> Option<ExtraSource> {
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

fn report(item: Item<'_>, mistakes: Vec<Mistake>) {
    for mistake in mistakes {
        item.problem(mistake.what, mistake.fix);
    }
}

/// The text of a message that is written in either form.
fn text_of(message: Item<'_>) -> Option<Item<'_>> {
    if message.is_table() { message.table()?.get("text") } else { Some(message) }
}

fn percent(item: Item<'_>) -> Option<Percent> {
    item.accept(Percent::parse("brightness", &item.word()?))
}

fn brightness_limits(keys: &Keys<'_>, defaults: &Plan) -> (Percent, Percent) {
    let brightest = keys.get("brightness-max").and_then(percent).unwrap_or(defaults.brightest);
    let dimmest = keys.get("brightness-min").and_then(|item| {
        let dimmest = percent(item)?;
        if dimmest > brightest {
            item.problem("`brightness-min` is above `brightness-max`", "swap them");
        }
        Some(dimmest)
    });
    (dimmest.unwrap_or(defaults.dimmest.min(brightest)), brightest)
}

fn rotate(item: Item<'_>) -> Option<std::time::Duration> {
    let time = item.duration()?;
    if time.as_millis() < 100 {
        item.problem("nobody can read alarms that rotate this fast", "write at least \"100ms\"");
    }
    Some(time)
}

fn text_layout(keys: &Keys<'_>) -> TextLayout {
    let encoding = keys.get("text-encoding").and_then(text_encoding);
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

fn text_encoding(item: Item<'_>) -> Option<&'static Encoding> {
    let label = item.text()?;
    let spellings = [label.to_owned(), label.replace('_', "-"), label.replace('-', "_")];
    let known = |label: &String| Encoding::for_label_no_replacement(label.as_bytes());
    let Some(encoding) = spellings.iter().find_map(known) else {
        item.problem(
            format!("unknown encoding `{label}`"),
            "write a label such as \"utf-8\", \"windows-1252\", \"big5\" or \"shift_jis\"",
        );
        return None;
    };
    if !encoding.is_ascii_compatible() {
        item.problem(
            format!("`{label}` does not suit text that is packed as bytes"),
            "for UTF-16, write `text-format = \"utf-16\"`",
        );
        return None;
    }
    Some(encoding)
}
