//! The results, as a Markdown table.

use crate::rig::{median, quantile};

pub struct Row {
    pub measure: String,
    pub ours: String,
    pub beside: String,
    pub target: String,
    /// The figure that the target is about, where `ours` is not.
    pub outcome: String,
    pub is_met: bool,
}

impl Row {
    /// A figure that must not pass a limit.
    pub fn at_most(measure: &str, figure: f64, limit: f64, unit: &str) -> Self {
        Self {
            measure: measure.to_owned(),
            ours: format!("{figure:.1} {unit}"),
            beside: String::new(),
            target: format!("at most {limit} {unit}"),
            outcome: String::new(),
            is_met: figure <= limit,
        }
    }

    /// Two times in microseconds, round by round. Ours may be `limit` times the other.
    pub fn slower_by(measure: &str, ours: &[f64], other: (&str, &[f64]), limit: f64) -> Self {
        let ratio = Ratio::of(ours, other.1);
        Self {
            measure: measure.to_owned(),
            ours: format!("{:.1} µs", median(ours.iter().copied())),
            beside: format!("{}: {:.1} µs", other.0, median(other.1.iter().copied())),
            target: format!("at most {limit}×"),
            outcome: ratio.to_string(),
            is_met: ratio.median <= limit,
        }
    }
}

/// How two series compare. Each round is divided by its neighbour in time, so drift cancels.
pub struct Ratio {
    pub median: f64,
    lowest: f64,
    highest: f64,
}

impl Ratio {
    pub fn of(ours: &[f64], other: &[f64]) -> Self {
        let at = |share| quantile(ours.iter().zip(other).map(|(ours, other)| ours / other), share);
        Self { median: at(0.5), lowest: at(0.0), highest: at(1.0) }
    }
}

impl std::fmt::Display for Ratio {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.2}× ({:.2} to {:.2})", self.median, self.lowest, self.highest)
    }
}

pub fn markdown(rows: &[Row]) -> String {
    let mut table = "| Measure | signbridge | Beside | Ratio | Target | Verdict |\n".to_owned();
    table += "|---|---|---|---|---|---|\n";
    for Row { measure, ours, beside, target, outcome, is_met } in rows {
        let verdict = if *is_met { "met" } else { "**missed**" };
        table += &format!("| {measure} | {ours} | {beside} | {outcome} | {target} | {verdict} |\n");
    }
    table
}
