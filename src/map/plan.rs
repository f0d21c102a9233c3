//! The keys of a sign that say how its registers become content.

use std::collections::BTreeMap;
use std::sync::Arc;

use encoding_rs::Encoding;

use super::names::find;
use super::tables::{Table, Tables};
use super::texts::{Store, Texts};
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
    store: &mut Store<'a>,
    tables: &mut Tables<'a>,
) -> Plan {
    let usual = Plan::new(family.code, &family.vocabulary);
    let values: Arc<[_]> = keys
        .get("values")
        .and_then(|item| keys.once(item, || Some(values::read(&item.table()?).into())))
        .unwrap_or_default();
    let names: Vec<&str> = values.iter().map(|value| value.name.as_str()).collect();
    let texts = Texts { scope: Scope { values: &names, vocabulary: &family.vocabulary }, setup };
    let mut reader = Reader { texts, family, store, tables };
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
        unwritten: keys.get("unwritten").and_then(|item| item.choice(&Unwritten::NAMES)),
        stale_after: keys.get("stale-after").and_then(Item::duration_or_off).flatten(),
        messages: reader.numbered(keys, "messages", u16::MAX),
        alarms: reader.numbered(keys, "alarms", 64),
        rotate: keys.get("rotate").and_then(rotate).unwrap_or(usual.rotate),
        watchdog: keys.get("watchdog").and_then(|item| reader.watchdog(item)),
        extras: reader.extras(keys, wants),
        values,
        ..usual
    }
}

struct Reader<'r, 'a> {
    texts: Texts<'r>,
    family: &'static Family,
    store: &'r mut Store<'a>,
    tables: &'r mut Tables<'a>,
}

impl<'a> Reader<'_, 'a> {
    fn text(&mut self, item: Item<'a>) -> Option<Template> {
        let template = self.texts.bind(self.store.read(item, self.family)?);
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
        let brightness = keys.get("brightness").and_then(|item| match item.is_word("auto") {
            true => Some(Brightness::Auto),
            false => percent(item).map(Brightness::Fixed),
        });
        Look { style, brightness }
    }

    /// A table of messages or alarms, which is read only if no sign that can share it has done so.
    fn numbered(&mut self, keys: &Keys<'a>, key: &'static str, highest: u16) -> Messages {
        let Some(item) = keys.get(key) else { return Messages::default() };
        let values = self.texts.scope.values;
        if let Some(table) = self.tables.find(item, self.family, values) {
            self.store.spend(item, table.bytes);
            for (number, text) in &table.with_markup {
                if let Err(mistakes) = self.texts.check(&table.messages[number].text) {
                    report(*text, mistakes);
                }
            }
            return table.messages.clone();
        }
        let table = self.table(item, key, highest);
        let messages = table.messages.clone();
        self.tables.keep(item, self.family, values, table);
        messages
    }

    fn table(&mut self, table: Item<'a>, key: &str, highest: u16) -> Table<'a> {
        let spent_before = self.store.spent;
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
        Table { messages: messages.into(), bytes: self.store.spent - spent_before, with_markup }
    }

    fn message(&mut self, item: Item<'a>, is_alarm: bool) -> Option<Message> {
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
        // The wants come from one list, so any item in it stands for the whole.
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
