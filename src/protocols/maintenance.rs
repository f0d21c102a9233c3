//! What the families' maintenance actions have in common. Each family's `maintenance.rs` has its
//! own `Action`, whose `start` gives a [`Maintenance`].

use super::driver::{Driver, Step};

/// An action that is ready to go. From its first step, it goes on like any job.
pub struct Maintenance {
    /// What the user must agree to before anything is sent.
    pub warning: Option<String>,
    /// A driver that has begun the action.
    pub driver: Box<dyn Driver>,
    pub first: Step,
}

/// A picture to be stored as graphics or glyphs.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Picture {
    pub width: usize,
    pub height: usize,
    /// Red, green and blue, row by row from the top left.
    pub dots: Vec<[u8; 3]>,
}

impl Picture {
    /// The dot at column `x` of row `y`; black outside the picture.
    pub fn dot(&self, x: usize, y: usize) -> [u8; 3] {
        let inside = (x < self.width).then(|| self.dots.get(y * self.width + x)).flatten();
        inside.copied().unwrap_or_default()
    }

    /// Eight dots of row `y` as a byte, with the one at column `left` in bit 7.
    pub fn eight_dots(&self, left: usize, y: usize, is_lit: impl Fn([u8; 3]) -> bool) -> u8 {
        (left..left + 8).fold(0, |byte, x| byte << 1 | u8::from(is_lit(self.dot(x, y))))
    }
}
