//! The formulas of one sign while it runs: their results, their timers, and when to evaluate them.
//!
//! A request only calls [`Calculation::observe`], which compares registers. The sign's line calls
//! [`Calculation::evaluate`], no more often than [`PAUSE`] allows.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::formula::{Condition, Exact, Formulas, Operand, Outcome};
use super::off_delay::{OffDelay, Truth};
use super::polled::Sample;
use super::quality::Unknown;
use super::stopwatch::Stopwatch;
use super::words::Words;
use crate::content::number::Decimal;

/// The least time from one evaluation to the next that a write causes.
const PAUSE: Duration = Duration::from_millis(50);
/// An evaluation that is later than this shows that the gateway itself was not running.
const LATEST: Duration = Duration::from_secs(1);
/// The most states of the registers that are kept for the timers between two evaluations.
const MOST_STATES: usize = 32;

/// All that results depend on, but for time.
#[derive(Debug, Clone, Copy)]
pub struct Inputs<'a> {
    /// The committed holding registers.
    pub words: &'a [u16],
    /// The polled values, in a list that is replaced whenever one changes.
    pub samples: Option<&'a Arc<[Sample]>>,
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
    samples: Arc<[Sample]>,
    trust: Trust,
    /// The changes since the last evaluation. `None` while the results are up to date.
    pending: Option<Pending>,
    evaluated_at: Option<Instant>,
    /// When the results next change by themselves.
    next_change: Option<Instant>,
    stopwatches: Vec<Stopwatch>,
    results: Arc<Results>,
    rules: Vec<OffDelay>,
    alarms: Vec<Alarm>,
}

/// The computed values of one evaluation, and the bits and samples that they came from.
#[derive(Debug, Default)]
pub struct Results {
    pub words: Words,
    pub samples: Arc<[Sample]>,
    pub computed: Vec<Result<Decimal, Unknown>>,
    trust: Trust,
}

/// The part of the inputs that says which values and timers are known.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Trust {
    quality_changes: u64,
    is_plc_silent: bool,
}

/// An alarm that has a condition.
#[derive(Debug, Clone, Default)]
struct Alarm {
    condition: OffDelay,
    is_raised: bool,
    last_true: Option<Arc<Results>>,
}

impl Alarm {
    fn on_result(&mut self, result: Option<bool>, results: &Arc<Results>, now: Instant) {
        self.condition.on_result(result, now);
        // Its text keeps the numbers of `last_true`, which must not outlast what made them known.
        if self.last_true.as_ref().is_some_and(|earlier| earlier.trust != results.trust) {
            self.condition.end_delay();
        }
        if result.is_some() {
            self.is_raised = self.condition.truth().counts_as_true();
        }
        if result == Some(true) {
            self.last_true = Some(results.clone());
        }
    }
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
    polled: Vec<Outcome>,
    computed: Vec<Outcome>,
    timers: Vec<Outcome>,
}

impl Pass {
    fn read(&self, operand: Operand) -> Outcome {
        match operand {
            Operand::Written(index) => self.written[index].clone(),
            Operand::Polled(index) => self.polled[index].clone(),
            Operand::Computed(index) => self.computed[index].clone().or(Err(Unknown::Input)),
            Operand::Timer(index) => self.timers[index].clone(),
        }
    }
}

impl Calculation {
    /// An alarm begins raised if the fingerprint of its condition is in `raised`.
    pub fn new(formulas: Arc<Formulas>, raised: &[u64]) -> Self {
        let parsed = &formulas.parsed;
        let alarm =
            |fingerprint| Alarm { is_raised: raised.contains(fingerprint), ..Alarm::default() };
        let computed = vec![Err(Unknown::Input); parsed.computed.len()];
        Self {
            pending: Some(Pending::default()),
            stopwatches: vec![Stopwatch::default(); parsed.timers.len()],
            results: Arc::new(Results { computed, ..Results::default() }),
            rules: vec![OffDelay::default(); parsed.rules.len()],
            alarms: formulas.alarm_fingerprints.iter().map(alarm).collect(),
            formulas,
            ..Self::default()
        }
    }

    /// The calculation under another map. A timer or a raised alarm that means the same there goes on.
    pub fn with_formulas(&self, formulas: Arc<Formulas>) -> Self {
        let mut new = Self::new(formulas.clone(), &self.raised_conditions());
        let old = &self.formulas.timer_fingerprints;
        for (stopwatch, fingerprint) in new.stopwatches.iter_mut().zip(&formulas.timer_fingerprints)
        {
            if let Some(index) = old.iter().position(|it| it == fingerprint) {
                stopwatch.clone_from(&self.stopwatches[index]);
            }
        }
        new
    }

    /// Notes the inputs after any change to them.
    pub fn observe(&mut self, inputs: Inputs<'_>) {
        let words = self.formulas.inputs.mask(inputs.words);
        let Inputs { quality_changes, is_plc_silent, .. } = inputs;
        let trust = Trust { quality_changes, is_plc_silent };
        let samples = inputs.samples.filter(|samples| !Arc::ptr_eq(samples, &self.samples));
        if words == self.words && trust == self.trust && samples.is_none() {
            return;
        }
        self.samples = samples.unwrap_or(&self.samples).clone();
        let pending = self.pending.get_or_insert_default();
        let toggled = pending.toggled | ((words ^ self.words) & self.formulas.timer_inputs);
        if toggled != pending.toggled && pending.states.len() < MOST_STATES {
            pending.toggled = toggled;
            pending.states.push(words);
        }
        (self.words, self.trust) = (words, trust);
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
        if let Some(missed) = self.next_change.filter(|&due| now > due + LATEST) {
            self.stopwatches.iter_mut().for_each(|stopwatch| stopwatch.on_unknown(missed));
        }
        let (formulas, words) = (self.formulas.clone(), self.words);
        let states = self.pending.take().map(|pending| pending.states).unwrap_or_default();
        for state in states.strip_suffix(&[words]).unwrap_or(&states) {
            self.pass(formulas.sequence_for_timers(), state, &is_known, now);
        }
        let pass = self.pass(formulas.sequence(), &words, &is_known, now);

        let results = pass.computed.iter().zip(&formulas.decimals);
        let computed = results.map(|(result, &decimals)| shown(result, decimals)).collect();
        let (samples, trust) = (self.samples.clone(), self.trust);
        self.results = Arc::new(Results { words, samples, computed, trust });
        let truth_of = |when: &Condition| {
            when.expr.evaluate(&|operand| pass.read(operand)).ok().map(|it| it.is_true())
        };
        for (when, rule) in formulas.parsed.rules.iter().zip(&mut self.rules) {
            rule.on_result(truth_of(when), now);
        }
        for ((_, when), alarm) in formulas.parsed.alarms.iter().zip(&mut self.alarms) {
            alarm.on_result(truth_of(when), &self.results, now);
        }

        let seconds = self.stopwatches.iter().filter_map(|stopwatch| stopwatch.next_second(now));
        let conditions = self.rules.iter().chain(self.alarms.iter().map(|alarm| &alarm.condition));
        self.next_change = seconds.chain(conditions.filter_map(OffDelay::deadline)).min();
        self.evaluated_at = Some(now);
    }

    pub fn computed(&self) -> &[Result<Decimal, Unknown>] {
        &self.results.computed
    }

    /// The alarms that conditions have raised, with alarm 1 in bit 0.
    pub fn raised_alarms(&self) -> u64 {
        let raised = self.numbered_alarms().filter(|(_, alarm)| alarm.is_raised);
        raised.fold(0, |bits, (number, _)| bits | 1 << (number - 1))
    }

    /// The fingerprints of their conditions.
    pub fn raised_conditions(&self) -> Vec<u64> {
        let alarms = self.alarms.iter().zip(&self.formulas.alarm_fingerprints);
        alarms.filter(|(alarm, _)| alarm.is_raised).map(|(_, &fingerprint)| fingerprint).collect()
    }

    /// For an alarm that stays only because it chatters: the results when it was last true.
    pub fn results_when_true(&self, number: u16) -> Option<&Results> {
        let (_, alarm) = self.numbered_alarms().find(|&(own, _)| own == number)?;
        alarm.last_true.as_deref().filter(|_| alarm.condition.deadline().is_some())
    }

    /// What the condition of each rule came to, and then that of each alarm.
    pub fn truths(&self) -> impl Iterator<Item = Truth> {
        let of_alarms = self.alarms.iter().map(|alarm| &alarm.condition);
        self.rules.iter().chain(of_alarms).map(OffDelay::truth)
    }

    /// The index of the first rule that holds.
    pub fn rule(&self) -> Option<usize> {
        self.rules.iter().position(|rule| rule.truth() == Truth::True)
    }

    /// The same, if a rule that chatters counts as holding.
    pub fn steady_rule(&self) -> Option<usize> {
        self.rules.iter().position(|rule| rule.truth().counts_as_true())
    }

    fn numbered_alarms(&self) -> impl Iterator<Item = (u16, &Alarm)> {
        self.formulas.parsed.alarms.iter().map(|&(number, _)| number).zip(&self.alarms)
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
            polled: unknown(parsed.polled.len()),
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
                Operand::Polled(index) => {
                    let number = parsed.polled[index].as_ref().zip(self.samples.get(index));
                    let number = number.and_then(|(number, sample)| number.scaled(sample));
                    pass.polled[index] = number.map(Exact::from).ok_or(Unknown::Input);
                }
                Operand::Computed(index) => {
                    let result = parsed.definitions[index].evaluate(&|it| pass.read(it));
                    pass.computed[index] = result.and_then(Exact::within_digits);
                }
                Operand::Timer(index) => {
                    let (timer, stopwatch) = (&parsed.timers[index], &mut self.stopwatches[index]);
                    pass.timers[index] = match timer.argument.evaluate(&|it| pass.read(it)) {
                        Ok(argument) if !self.trust.is_plc_silent => {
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
