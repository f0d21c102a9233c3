//! A whole gateway on virtual time, reading scripted devices whose register n holds n, so that a
//! reply in the wrong place shows on the sign.

mod blocks;
mod device;
mod reloads;
mod replies;
mod reports;
mod rig;
mod values;
