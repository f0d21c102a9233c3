//! The keys of a sign or group that say how its registers become content.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::formulas::{FormulaCache, MOST_RULES};
use super::message_cache::{MessageCache, MessageTable};
use super::names::find;
use super::origin::{self, StatusUse};
use super::source::SourceSettings;
use super::texts::{Displays, Styles, TextCache, Texts};
use super::values::Values;
use super::{layout, values};
use crate::content::names::Mistake;
use crate::content::number::MOST_DECIMALS;
use crate::content::template::{Scope, Template};
use crate::content::{Brightness, Percent, Style};
use crate::keys::{Item, Keys};
use crate::protocols::Want;
use crate::registers::ByteOrder;
use crate::registers::plan::{
    Commit, ExtraSource, Look, Message, Messages, Origin, Plan, Rule, Watchdog,
};
use crate::values::Unwritten;
use crate::values::number::NumberOrder;

const COMMITS: [(&str, Commit); 2] = [("auto", Commit::Auto), ("trigger", Commit::Trigger)];

/// The keys that have no use on a sign without content of its own.
pub const CONTENT_KEYS: [&str; 21] = [
    "show",
    "rules",
    "startup",
    "values",
    "messages",
    "alarms",
    "rotate",
    "watchdog",
    "decimals",
    "commit",
    "settle",
    "unwritten",
    "stale-after",
    "number-order",
    "alarm-order",
    "text-order",
    "text-format",
    "text-encoding",
    "text-end",
    "decimal-mark",
    "thousands-mark",
];

/// What has been read of one map, for the signs that inherit it or refer to it.
#[derive(Default)]
pub struct Caches<'a> {
    pub sources: Vec<Arc<SourceSettings>>,
    pub statuses: Vec<StatusUse<'a>>,
    pub texts: TextCache<'a>,
    messages: MessageCache<'a>,
    formulas: FormulaCache,
}

impl Caches<'_> {
    fn values(&self, keys: &Keys<'_>) -> Values {
        let read = |item: Item<'_>| Some(values::read(&item.table()?, &self.sources));
        keys.get("values").and_then(|item| keys.once(item, || read(item))).unwrap_or_default()
    }

    /// Whether a sign or group reads its block or any value from a source, and so needs no unit.
    pub fn is_polled(&self, keys: &Keys<'_>) -> bool {
        keys.own("registers").is_some() || self.values(keys).names_a_source
    }
}

pub fn read<'a>(
    keys: &Keys<'a>,
    styles: Styles,
    displays: Displays<'_>,
    wants: &[Want<'a>],
    caches: &mut Caches<'a>,
) -> Plan {
    let defaults = Plan::new(styles.family_code, styles.vocabulary);
    let values = caches.values(keys);
    let read_block = |item| origin::polled_block(item, &caches.sources, &mut caches.statuses);
    let (block, source) = keys.own("registers").and_then(read_block).unzip();
    // A polled block is laid out as the rest of its PLC's memory is, unless its own keys differ.
    let (number_order, text) = source.map(|it| (it.number_order, it.text)).unwrap_or_default();
    let number_order = keys.choice("number-order", &NumberOrder::NAMES).unwrap_or(number_order);
    let formulas = caches.formulas.read(keys, &values, number_order);
    let names = values.names();
    let texts = Texts { scope: Scope { values: &names, vocabulary: styles.vocabulary }, displays };
    let (text_cache, message_cache) = (&mut caches.texts, &mut caches.messages);
    let mut reader = Reader { texts, styles, text_cache, message_cache };
    let (dimmest, brightest) = match displays {
        Displays::Sign(_) => brightness_limits(keys, &defaults),
        Displays::Members(_) => (defaults.dimmest, defaults.brightest),
    };
    let mut separators = layout::separators(keys);
    separators.thousands = separators.thousands.filter(|_| displays.have_thousands_marks());
    Plan {
        origin: block.map_or(Origin::Masters, Origin::Source),
        show: keys.get("show").and_then(|item| reader.text(item)).unwrap_or(defaults.show),
        rules: reader.rules(keys),
        startup: keys.get("startup").and_then(|item| reader.text(item)),
        look: reader.look(keys),
        dimmest,
        brightest,
        decimals: keys
            .get("decimals")
            .and_then(|item| item.integer(0..=MOST_DECIMALS))
            .unwrap_or(defaults.decimals),
        commit: keys.choice("commit", &COMMITS).unwrap_or(defaults.commit),
        settle: keys.get("settle").and_then(Item::duration).unwrap_or(defaults.settle),
        number_order,
        text: layout::text(keys, text),
        alarm_order: keys.choice("alarm-order", &ByteOrder::NAMES).unwrap_or_default(),
        separators,
        unwritten: keys.choice("unwritten", &Unwritten::NAMES),
        stale_after: keys.get("stale-after").and_then(Item::duration_or_off).flatten(),
        messages: reader.messages(keys, "messages", u16::MAX),
        alarms: reader.messages(keys, "alarms", 64),
        rotate: keys.get("rotate").and_then(rotate).unwrap_or(defaults.rotate),
        watchdog: keys.get("watchdog").and_then(|item| reader.watchdog(item)),
        extras: reader.extras(keys, wants, &values),
        values: values.written.clone(),
        polled: values.polled.clone(),
        formulas,
        ..defaults
    }
}

struct Reader<'r, 'a> {
    texts: Texts<'r>,
    styles: Styles,
    text_cache: &'r mut TextCache<'a>,
    message_cache: &'r mut MessageCache<'a>,
}

impl<'a> Reader<'_, 'a> {
    fn text(&mut self, item: Item<'a>) -> Option<Template> {
        let parsed = self.text_cache.read(item, self.styles, self.texts.displays.count())?;
        self.texts.bind(parsed).map_err(|mistakes| report(item, mistakes)).ok()
    }

    fn rules(&mut self, keys: &Keys<'a>) -> Arc<[Rule]> {
        let Some(item) = keys.get("rules") else { return Arc::default() };
        let list = item.list().unwrap_or_default();
        if let Some(extra) = list.get(MOST_RULES) {
            extra.problem("too many rules", format!("the most is {MOST_RULES}"));
        }
        let rules = list.into_iter().take(MOST_RULES).filter_map(|item| self.rule(item));
        keys.share(item, rules.collect())
    }

    fn rule(&mut self, item: Item<'a>) -> Option<Rule> {
        let keys = item.table()?;
        if keys.get("when").is_none() {
            item.problem("this rule has no `when`", "add one, such as `when = \"good < target\"`");
        }
        let show = keys.get("show").and_then(|item| self.text(item));
        let look = self.look(&keys);
        keys.report_unknown(|key| {
            (key == "text").then(|| "a rule's text is its `show`".to_owned())
        });
        Some(Rule { show, look })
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
        if let Some(table) = self.message_cache.find(item, self.styles, values) {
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
        self.message_cache.insert(item, self.styles, values, table);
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
        // An alarm's `when` is read with the other formulas.
        let _when = is_alarm.then(|| keys.get("when"));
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

    fn extras(
        &mut self,
        keys: &Keys<'a>,
        wants: &[Want<'a>],
        values: &Values,
    ) -> Arc<[ExtraSource]> {
        let extras =
            wants.iter().filter_map(|want| self.extra(want, values)).collect::<Vec<_>>().into();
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

    fn extra(&mut self, want: &Want<'a>, values: &Values) -> Option<ExtraSource> {
        match *want {
            Want::Line(item) => self.text(item).map(ExtraSource::Line),
            Want::Number(item) => {
                let names = self.texts.scope.values;
                let index =
                    item.accept(find("value", item.text()?, names.iter().copied().zip(0..)))?;
                if values.polled.iter().any(|it| it.name == names[index] && it.number().is_none()) {
                    item.problem(format!("`{}` is a text", names[index]), "name a number here");
                }
                Some(ExtraSource::Number(index))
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
