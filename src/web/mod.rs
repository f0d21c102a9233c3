//! The web page, its playground, and the routes for other programs.
//!
//! It runs on a thread of its own and works only when it is asked, so a slow browser slows
//! neither Modbus nor a line, and with no browser open it costs nothing.

mod api;
mod assets;
mod context;
mod diagnosis;
mod guard;
mod inspector;
mod metrics;
mod page;
mod playground;
mod readings;
mod server;
mod snapshot;
pub mod sources;
mod usage;

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Instant;

use axum::extract::DefaultBodyLimit;
use axum::routing::{get, post};
use axum::{Router, middleware};

use crate::demo::Plc;
use crate::gateway::View;
use crate::modbus::listen_advice;
use context::Context;
use playground::Playground;

/// The largest request body. It is many times the playground's largest, which is a full text
/// buffer.
const LARGEST_BODY: usize = 8 * 1024;

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("the web page cannot listen on {0}: {advice}", advice = listen_advice(.1, .0, "web"))]
    Listen(SocketAddr, io::Error),
    #[error("the web page cannot start: {0}")]
    Thread(#[from] io::Error),
}

/// Serves the page until the process ends, if the map asks for it.
pub fn start(view: &View) -> Result<(), StartError> {
    let Some(address) = view.site().map.web.as_ref().map(|web| web.listen) else { return Ok(()) };
    let listener =
        TcpListener::bind(address).map_err(|cause| StartError::Listen(address, cause))?;
    serve(listener, view, None).map(drop)
}

/// Serves the page until the process ends, and returns its address. `plc` is the demo's.
pub fn serve(
    listener: TcpListener,
    view: &View,
    plc: Option<Plc>,
) -> Result<SocketAddr, StartError> {
    let address = listener.local_addr()?;
    let playground = view.is_simulated.then(|| Playground::new(plc));
    let context = Context { view: view.clone(), playground, started: Instant::now() };
    server::spawn(listener, routes(context), view.clone())?;
    tracing::info!("web page: listening on http://{address}");
    Ok(address)
}

fn routes(context: Context) -> Router {
    Router::new()
        .route("/", get(assets::index))
        .route("/assets/{name}", get(assets::file))
        .route("/api/signs", get(api::signs))
        .route("/metrics", get(metrics::all))
        .route("/healthz", get(api::health))
        .route("/page/signs", get(page::signs))
        .route("/page/sign", get(page::sign))
        .route("/page/lines", get(page::lines))
        .route("/page/sources", get(page::sources))
        .route("/page/clients", get(page::clients))
        .route("/page/play", post(page::play))
        .layer(DefaultBodyLimit::max(LARGEST_BODY))
        .layer(middleware::map_response(guard::protect))
        .with_state(Arc::new(context))
}
