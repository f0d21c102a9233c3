//! The formulas of one sign while it runs: their results, their timers, and when to evaluate them.
//!
//! A request only calls [`Calculation::observe`], which compares registers. The sign's line calls
//! [`Calculation::evaluate`], no more often than [`PAUSE`] allows.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::formula::{Exact, Formulas, Operand, Outcome};
use super::off_delay::OffDelay;
use super::quality::Unknown;
use super::stopwatch::Stopwatch;
use super::words::Words;
use crate::content::number::Decimal;

/// The least time from one evaluation to the next that a write causes.
const PAUSE: Duration = Duration::from_millis(50);
/// The most states of the registers that are kept for the timers between two evaluations.
const MOST_STATES: usize = 32;

/// All that results depend on, but for time.
#[derive(Debug, Clone, Copy)]
pub struct Inputs<'a> {
    /// The committed holding registers.
    pub words: &'a [u16],
    /// A number that changes whenever a value becomes known or unknown.
    pub quality_changes: u64,
    /// Nothing can be assumed about what the machine is doing, so the timers stand.
    pub is_plc_silent: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Calculation {
    formulas: Arc<Formulas>,
    /// The inputs as they were last observed, with only the bits that formulas read.
    words: Words,
    quality_changes: u64,
    is_plc_silent: bool,
    /// The changes since the last evaluation. `None` while the results are up to date.
    pending: Option<Pending>,
    evaluated_at: Option<Instant>,
    /// When the results next change by themselves.
    next_change: Option<Instant>,
    stopwatches: Vec<Stopwatch>,
    computed: Vec<Result<Decimal, Unknown>>,
    rules: Vec<OffDelay>,
    alarms: Vec<OffDelay>,
    /// The alarms that conditions have raised, with alarm 1 in bit 0.
    raised: u64,
}

#[derive(Debug, Clone, Default)]
struct Pending {
    /// The bits that timers read and that have changed.
    toggled: Words,
    /// The registers after the first change of each of those bits. The timers go through these too,
    /// so that they miss no pulse that is over by the next evaluation.
    states: Vec<Words>,
}

/// The results so far in one pass through the formulas.
struct Pass {
    written: Vec<Outcome>,
    computed: Vec<Outcome>,
    timers: Vec<Outcome>,
}

impl Pass {
    fn read(&self, operand: Operand) -> Outcome {
        match operand {
            Operand::Written(index) => self.written[index].clone(),
            Operand::Computed(index) => self.computed[index].clone().or(Err(Unknown::Input)),
            Operand::Timer(index) => self.timers[index].clone(),
        }
    }
}

impl Calculation {
    /// Of the alarms in `raised`, those that have a condition begin raised.
    pub fn new(formulas: Arc<Formulas>, raised: u64) -> Self {
        let parsed = &formulas.parsed;
        let with_condition = parsed.alarms.iter().fold(0, |bits, (number, _)| bits | bit(*number));
        Self {
            pending: Some(Pending::default()),
            stopwatches: vec![Stopwatch::default(); parsed.timers.len()],
            computed: vec![Err(Unknown::Input); parsed.computed.len()],
            rules: vec![OffDelay::default(); parsed.rules.len()],
            alarms: vec![OffDelay::default(); parsed.alarms.len()],
            raised: raised & with_condition,
            formulas,
            ..Self::default()
        }
    }

    /// The calculation under another map. A timer that means the same there goes on.
    pub fn with_formulas(&self, formulas: Arc<Formulas>) -> Self {
        let mut new = Self::new(formulas.clone(), self.raised);
        for (stopwatch, fingerprint) in new.stopwatches.iter_mut().zip(&formulas.fingerprints) {
            if let Some(old) = self.formulas.fingerprints.iter().position(|it| it == fingerprint) {
                stopwatch.clone_from(&self.stopwatches[old]);
            }
        }
        new
    }

    /// Notes the inputs after any change to them.
    pub fn observe(&mut self, inputs: Inputs<'_>) {
        let words = self.formulas.inputs.mask(inputs.words);
        let rest = (inputs.quality_changes, inputs.is_plc_silent);
        if words == self.words && rest == (self.quality_changes, self.is_plc_silent) {
            return;
        }
        let pending = self.pending.get_or_insert_default();
        let toggled = pending.toggled | ((words ^ self.words) & self.formulas.timer_inputs);
        if toggled != pending.toggled && pending.states.len() < MOST_STATES {
            pending.toggled = toggled;
            pending.states.push(words);
        }
        self.words = words;
        (self.quality_changes, self.is_plc_silent) = rest;
    }

    /// Whether the results are those of the inputs that were last observed.
    pub fn is_up_to_date(&self) -> bool {
        self.pending.is_none()
    }

    /// When to call [`evaluate`](Self::evaluate) next. `None` while no timer runs and nothing waits.
    pub fn deadline(&self) -> Option<Instant> {
        let after_pause = self.pending.as_ref().and(self.evaluated_at).map(|then| then + PAUSE);
        after_pause.into_iter().chain(self.next_change).min()
    }

    pub fn is_due(&self, now: Instant) -> bool {
        self.evaluated_at.is_none() || self.deadline().is_some_and(|deadline| deadline <= now)
    }

    /// `is_known` tells whether the written value with an index is known.
    pub fn evaluate(&mut self, is_known: impl Fn(usize) -> bool, now: Instant) {
        let (formulas, words) = (self.formulas.clone(), self.words);
        let states = self.pending.take().map(|pending| pending.states).unwrap_or_default();
        for state in states.strip_suffix(&[words]).unwrap_or(&states) {
            self.pass(formulas.sequence_for_timers(), state, &is_known, now);
        }
        let pass = self.pass(formulas.sequence(), &words, &is_known, now);

        let results = pass.computed.iter().zip(&formulas.decimals);
        self.computed = results.map(|(result, &decimals)| shown(result, decimals)).collect();
        let read = |operand| pass.read(operand);
        for (when, state) in formulas.parsed.rules.iter().zip(&mut self.rules) {
            state.on_result(when.expr.evaluate(&read).ok().map(|it| it.is_true()), now);
        }
        for ((number, when), state) in formulas.parsed.alarms.iter().zip(&mut self.alarms) {
            let result = when.expr.evaluate(&read).ok().map(|it| it.is_true());
            state.on_result(result, now);
            match result {
                Some(_) if state.counts_as_true() => self.raised |= bit(*number),
                Some(_) => self.raised &= !bit(*number),
                None => {}
            }
        }

        let seconds = self.stopwatches.iter().filter_map(|stopwatch| stopwatch.next_second(now));
        let delays = self.rules.iter().chain(&self.alarms).filter_map(OffDelay::deadline);
        self.next_change = seconds.chain(delays).min();
        self.evaluated_at = Some(now);
    }

    pub fn computed(&self) -> &[Result<Decimal, Unknown>] {
        &self.computed
    }

    pub fn raised_alarms(&self) -> u64 {
        self.raised
    }

    /// The index of the first rule that holds.
    pub fn rule(&self) -> Option<usize> {
        self.rules.iter().position(OffDelay::is_true)
    }

    /// The same, if a rule that chatters counts as holding.
    pub fn steady_rule(&self) -> Option<usize> {
        self.rules.iter().position(OffDelay::counts_as_true)
    }

    /// Works out each of `sequence` from these registers, and starts and stops the timers among it.
    fn pass(
        &mut self,
        sequence: &[Operand],
        words: &Words,
        is_known: &impl Fn(usize) -> bool,
        now: Instant,
    ) -> Pass {
        let parsed = &self.formulas.parsed;
        let unknown = |count| vec![Err(Unknown::Input); count];
        let mut pass = Pass {
            written: unknown(parsed.written.len()),
            computed: unknown(parsed.computed.len()),
            timers: unknown(parsed.timers.len()),
        };
        for &operand in sequence {
            match operand {
                Operand::Written(index) => {
                    let number = parsed.written[index].scaled(&words.0, parsed.order);
                    let number = number.filter(|_| is_known(index));
                    pass.written[index] = number.map(Exact::from).ok_or(Unknown::Input);
                }
                Operand::Computed(index) => {
                    let result = parsed.definitions[index].evaluate(&|it| pass.read(it));
                    pass.computed[index] = result.and_then(Exact::within_digits);
                }
                Operand::Timer(index) => {
                    let (timer, stopwatch) = (&parsed.timers[index], &mut self.stopwatches[index]);
                    pass.timers[index] = match timer.argument.evaluate(&|it| pass.read(it)) {
                        Ok(argument) if !self.is_plc_silent => {
                            stopwatch.on_known(timer.kind, argument, now);
                            Ok(Exact::whole(stopwatch.seconds(now).into()))
                        }
                        argument => {
                            stopwatch.on_unknown(now);
                            argument.and(Err(Unknown::PlcSilent))
                        }
                    };
                }
            }
        }
        pass
    }
}

/// A result as a decimal, with at least this many decimals.
fn shown(result: &Outcome, decimals: u32) -> Result<Decimal, Unknown> {
    let mut number = result.as_ref().map_err(|reason| *reason)?.to_decimal()?;
    number.rescale(number.scale().max(decimals));
    Ok(number)
}

fn bit(alarm: u16) -> u64 {
    1 << (alarm - 1)
}
