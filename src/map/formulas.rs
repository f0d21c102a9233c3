//! The formulas of a sign or group: each value's `is`, and the `when` of each rule and alarm.

use std::collections::HashMap;
use std::sync::Arc;

use super::values::Values;
use crate::keys::{Item, Keys};
use crate::registers::plan::{Plan, labels_of};
use crate::values::formula::{Circle, Condition, Expr, FormulaMistake, Formulas, Parsed, Scope};
use crate::values::number::NumberOrder;

pub const MOST_RULES: usize = 32;
/// The bytes that all formulas may add up to. Signs that inherit the same tables share theirs.
const MOST_BYTES: usize = 1 << 20;

/// The same, counted for each sign and group that evaluates them.
const MOST_EVALUATED_BYTES: usize = 4 << 20;

/// Evaluating takes the time of the thread that serves Modbus, and `like` can multiply it.
pub fn check_load<'a>(root: &Keys<'_>, plans: impl Iterator<Item = &'a Arc<Plan>>) {
    let bytes: usize = plans.map(|plan| plan.formulas.text_length()).sum();
    if bytes > MOST_EVALUATED_BYTES {
        let most = MOST_EVALUATED_BYTES >> 20;
        root.problem(
            format!("the signs have more than {most} MB of formulas to evaluate"),
            "give so many signs fewer formulas, or compute in a group that they mirror",
        );
    }
}

/// The formulas of one map, each set read once.
#[derive(Default)]
pub struct FormulaCache {
    /// By the places of `values`, `rules` and `alarms` in the file.
    sets: HashMap<([Option<usize>; 3], NumberOrder), Arc<Formulas>>,
    total_bytes: usize,
}

impl FormulaCache {
    pub fn read(&mut self, keys: &Keys<'_>, values: &Values, order: NumberOrder) -> Arc<Formulas> {
        let tables = ["values", "rules", "alarms"].map(|key| keys.get(key));
        let id = (tables.map(|table| table.map(Item::place)), order);
        if let Some(known) = self.sets.get(&id) {
            return known.clone();
        }
        let names = values.names();
        let is_text = values.polled.iter().map(|value| value.number().is_none()).collect();
        let scope = Scope::new(&names, values.written.len()).with_polled(is_text);
        let reader = Reader { scope, values, total_bytes: &mut self.total_bytes };
        let formulas = Arc::new(reader.read(tables, order));
        self.sets.insert(id, formulas.clone());
        formulas
    }
}

struct Reader<'r> {
    scope: Scope<'r>,
    values: &'r Values,
    total_bytes: &'r mut usize,
}

impl Reader<'_> {
    /// Whatever is wrong with the tables themselves is reported where their other keys are read.
    fn read(mut self, tables: [Option<Item<'_>>; 3], order: NumberOrder) -> Formulas {
        let ([of_values, of_rules, of_alarms], values) = (tables, self.values);
        let is_items: Vec<Item<'_>> = entries(of_values)
            .filter_map(|value| key_of(value, "is"))
            .take(values.computed.len())
            .collect();
        let definitions = is_items.iter().map(|&item| self.parse(item)).collect();
        let rules = of_rules.and_then(Item::list).unwrap_or_default().into_iter().take(MOST_RULES);
        let rules = rules.filter_map(|rule| Some(self.condition(key_of(rule, "when")?))).collect();
        let alarms = entries(of_alarms).filter_map(|alarm| {
            let number = alarm.key().parse().ok().filter(|number| (1..=64).contains(number))?;
            Some((number, self.condition(key_of(alarm, "when")?)))
        });
        let parsed = Parsed {
            alarms: alarms.collect(),
            timers: self.scope.into_timers(),
            written: values.written.clone(),
            polled: values.polled.iter().map(|value| value.number().cloned()).collect(),
            computed: values.computed.clone(),
            order,
            definitions,
            rules,
        };
        Formulas::new(parsed).unwrap_or_else(|Circle(indices)| {
            let names = indices.iter().chain(&indices[..1]).map(|&it| &*values.computed[it].name);
            let path = names.collect::<Vec<_>>().join("` uses `");
            is_items[indices[0]].problem(
                format!("these formulas go round in a circle: `{path}`"),
                "compute one of them from other values; a formula cannot add to its own result",
            );
            Formulas::default()
        })
    }

    fn condition(&mut self, item: Item<'_>) -> Condition {
        Condition { text: item.as_text().unwrap_or_default().to_owned(), expr: self.parse(item) }
    }

    /// A formula with a mistake counts as 0, so that the others are still checked.
    fn parse(&mut self, item: Item<'_>) -> Expr {
        self.try_parse(item).unwrap_or_else(|| Expr::number(0.into()))
    }

    fn try_parse(&mut self, item: Item<'_>) -> Option<Expr> {
        let text = item.text()?;
        *self.total_bytes += text.len();
        if *self.total_bytes > MOST_BYTES {
            let what =
                format!("the signs' formulas together take more than {} MB", MOST_BYTES >> 20);
            item.last_problem(
                what,
                "let signs inherit `values`, `rules` and `alarms` all together",
            );
            return None;
        }
        let FormulaMistake { place, mut mistake } = match self.scope.parse(text) {
            Ok(formula) => return Some(formula),
            Err(found) => found,
        };
        // The nearest name to a label would give a formula that loads, and is wrong.
        mistake.fix = self.advice_on_label(&text[place.clone()]).unwrap_or(mistake.fix);
        item.problem_in_text(place, mistake);
        None
    }

    fn advice_on_label(&self, word: &str) -> Option<String> {
        let Values { written, polled, computed, .. } = self.values;
        let labels = labels_of(written, polled, computed);
        let mut labels = labels.filter(|_| word.starts_with(char::is_alphabetic));
        let (name, numbers) = labels.find_map(|(name, it)| Some((name, it.numbers_for(word)?)))?;
        Some(format!("a formula has only numbers, and this is the label of `{name}` for {numbers}"))
    }
}

fn entries(table: Option<Item<'_>>) -> impl Iterator<Item = Item<'_>> {
    table.and_then(Item::table).into_iter().flat_map(|keys| keys.entries())
}

/// This key of an entry that is a table.
fn key_of<'a>(entry: Item<'a>, key: &'static str) -> Option<Item<'a>> {
    Some(entry).filter(|entry| entry.is_table())?.table()?.get(key)
}
