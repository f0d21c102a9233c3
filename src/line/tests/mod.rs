//! Whole lines on virtual time: registers, scheduler, drivers and simulated signs.

mod content;
mod faults;
mod histories;
mod rig;
mod turns;
