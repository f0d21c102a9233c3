//! Light readings, and the brightness that follows them without hunting.

use super::plan::Plan;
use crate::content::Percent;

/// How much of the way to each new reading the smoothed level goes.
const SMOOTHING: f32 = 0.4;
/// The least change of the smoothed level that is followed, of 100.
const DEAD_BAND: f32 = 5.0;

#[derive(Debug, Clone, Default)]
pub struct Light {
    /// 0 dark to 100 bright, while there is a valid reading.
    pub level: Option<u8>,
    pub raw: u16,
    smoothed: f32,
    followed: f32,
}

impl Light {
    pub fn read(&mut self, level: Option<u8>) {
        let is_first = std::mem::replace(&mut self.level, level).is_none();
        let Some(level) = level.map(f32::from) else { return };
        self.smoothed =
            if is_first { level } else { self.smoothed + (level - self.smoothed) * SMOOTHING };
        let rounded = self.smoothed.round();
        if is_first
            || (rounded - self.followed).abs() >= DEAD_BAND
            || rounded <= 0.0
            || rounded >= 100.0
        {
            self.followed = rounded;
        }
    }

    /// Without a reading it is the brightest: too bright can still be read.
    pub fn brightness(&self, plan: &Plan) -> Percent {
        let share = if self.level.is_some() { self.followed / 100.0 } else { 1.0 };
        let (low, high) = (f32::from(plan.dimmest.get()), f32::from(plan.brightest.get()));
        Percent::nearest((low + (high - low) * share).round() as u16)
    }
}
