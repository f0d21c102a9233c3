//! The web server's thread, and the limits on its connections.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

/// Beyond this the oldest makes room, so that idle connections cannot lock a browser out.
const MOST_CONNECTIONS: usize = 64;
/// For a request's headers to arrive, and for the last answer of a connection to be read.
const PATIENCE: Duration = Duration::from_secs(10);
/// Every connection ends, so that one that stalls in a body, or never reads, does too.
const LIFETIME: Duration = Duration::from_secs(50);
const LARGEST_HEADERS: usize = 32 * 1024;
/// An accept that fails, as for want of descriptors, would fail again at once.
const ACCEPT_PAUSE: Duration = Duration::from_millis(250);

pub fn spawn(listener: std::net::TcpListener, routes: Router) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let (report, outcome) = std::sync::mpsc::channel();
    // The runtime is made on its own thread, since it must not be dropped inside the caller's.
    let run = move || -> io::Result<()> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        runtime.block_on(async {
            let listener = TcpListener::from_std(listener)?;
            report.send(()).ok();
            accept(listener, routes).await
        })
    };
    let thread = std::thread::Builder::new().name("web".to_owned()).spawn(run)?;
    match outcome.recv() {
        Ok(()) => Ok(()),
        Err(_ended) => thread.join().unwrap_or_else(|_| Err(io::Error::other("it panicked"))),
    }
}

async fn accept(listener: TcpListener, routes: Router) -> ! {
    let mut connections: VecDeque<JoinHandle<()>> = VecDeque::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        connections.retain(|connection| !connection.is_finished());
        if connections.len() >= MOST_CONNECTIONS
            && let Some(oldest) = connections.pop_front()
        {
            oldest.abort();
            oldest.await.ok();
        }
        connections.push_back(tokio::spawn(converse(stream, routes.clone())));
    }
}

async fn converse(stream: TcpStream, routes: Router) {
    stream.set_nodelay(true).ok();
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(PATIENCE)
        .max_buf_size(LARGEST_HEADERS)
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(routes));
    tokio::pin!(connection);
    if timeout(LIFETIME, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        timeout(PATIENCE, connection).await.ok();
    }
}
