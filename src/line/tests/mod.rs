//! Whole lines on virtual time: registers, scheduler, drivers and simulated signs.

mod broadcast;
mod clock;
mod content;
mod faults;
mod habits;
mod histories;
mod late_replies;
mod log;
mod rare_histories;
mod reloads;
mod rig;
mod turns;
mod wear;
