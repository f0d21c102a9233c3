//! What the handlers of all routes share.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::State;

use super::playground::Playground;
use crate::gateway::View;

pub struct Context {
    pub view: View,
    /// Only a simulated site has a playground.
    pub playground: Option<Playground>,
    pub started: Instant,
}

/// The argument through which axum hands the context to a handler.
pub type SharedContext = State<Arc<Context>>;
