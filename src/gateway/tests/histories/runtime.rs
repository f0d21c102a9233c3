//! Runs one history on a clock that jumps from deadline to deadline.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio::time::Instant;

/// How often, in real time, a history that has not ended is looked at.
const LOOK: Duration = Duration::from_millis(250);
/// The processor time that one moment of a history may take.
const LONGEST_MOMENT: Duration = Duration::from_millis(500);

/// The clock moves only while every task waits, so a task that never does fails the history.
pub fn on_virtual_time<T>(play: impl Future<Output = Result<T, String>>) -> Result<T, String> {
    let (look, looks) = unbounded_channel();
    let (_is_playing, ended) = mpsc::channel::<()>();
    std::thread::spawn(move || {
        while ended.recv_timeout(LOOK) == Err(RecvTimeoutError::Timeout) && look.send(()).is_ok() {}
    });
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_all().start_paused(true).build().unwrap().block_on(async {
        let start = Instant::now();
        tokio::select! {
            biased;
            _ = tokio::spawn(until_the_clock_stands(looks)) => {
                Err(format!("after {:?}, a task never waits", start.elapsed()))
            }
            result = play => result,
        }
    })
}

async fn until_the_clock_stands(mut looks: UnboundedReceiver<()>) {
    let processor_time = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap();
    let (mut moment, mut began) = (Instant::now(), processor_time());
    while processor_time() < began + LONGEST_MOMENT {
        looks.recv().await;
        if Instant::now() != moment {
            (moment, began) = (Instant::now(), processor_time());
        }
    }
}
