//! Tells whether a formula means the same under another map. A fingerprint follows it down to the
//! registers, and leaves out names and indices. Those of alarms are retained, so the text that is
//! hashed here must never change.

use std::collections::HashMap;

use crc::{CRC_64_XZ, Crc};

use super::expr::{Expr, Operand, Timer};
use crate::values::number::{NumberOrder, Value};
use crate::values::polled::PolledNumber;

static CRC: Crc<u64, crc::NoTable> = Crc::<u64, crc::NoTable>::new(&CRC_64_XZ);

/// The fingerprints of operands. Each must be added after all that it reads.
#[derive(Default)]
pub(super) struct Fingerprints(HashMap<Operand, u64>);

impl Fingerprints {
    pub fn add_written(&mut self, operand: Operand, value: &Value, order: NumberOrder) {
        let Value { at, kind, bits, scale, offset, .. } = value;
        let order = (kind.length() > 1).then_some(order);
        let text = format!("{at} {} {bits:?} {scale} {offset} {order:?}", kind.name());
        self.0.insert(operand, CRC.checksum(text.as_bytes()));
    }

    pub fn add_polled(&mut self, operand: Operand, number: &PolledNumber) {
        self.add_written(operand, &number.value, number.order);
        let text = format!("{} {}", number.place, self.0[&operand]);
        self.0.insert(operand, CRC.checksum(text.as_bytes()));
    }

    pub fn add_computed(&mut self, operand: Operand, formula: &Expr) {
        self.0.insert(operand, self.of(formula));
    }

    pub fn add_timer(&mut self, operand: Operand, timer: &Timer) {
        let text = format!("{:?} {}", timer.kind, self.of(&timer.argument));
        self.0.insert(operand, CRC.checksum(text.as_bytes()));
    }

    pub fn of(&self, formula: &Expr) -> u64 {
        let head = match formula {
            Expr::Operand(operand) => return self.0[operand],
            Expr::Number { value, .. } => value.to_string(),
            Expr::Unary(operator, _) => format!("{operator:?}"),
            Expr::Binary(operator, _) => format!("{operator:?}"),
            Expr::If(_) => "If".to_owned(),
        };
        let parts: Vec<u64> = formula.parts().iter().map(|part| self.of(part)).collect();
        CRC.checksum(format!("{head} {parts:?}").as_bytes())
    }
}
