//! Runs a call of the library within its limits, while Python stays awake.
//!
//! The work has a thread of its own, which never touches the interpreter. The caller's thread waits
//! without the interpreter lock, and takes it now and then to run signal handlers and show progress.

use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;
use tokenfire::{Budget, Halt, Progress};

use crate::errors::raised;
use crate::keywords::Keywords;

/// How often the caller wakes: sooner than a person notices.
const PERIOD: Duration = Duration::from_millis(100);
/// What the command's main thread has on Linux. A new thread would get a quarter of it.
const STACK_BYTES: usize = 8 << 20;
const MOST_THREADS: u64 = 4096;

/// The keywords that are left must be limits. An exception from a signal handler, or from the
/// observer of the progress, cancels the work and is raised once that has stopped.
pub(crate) fn within_limits<T: Send>(
    keywords: Keywords<'_>,
    work: impl FnOnce(&Budget) -> Result<T, Halt> + Send,
) -> PyResult<T> {
    let py = keywords.py();
    let mut budget = Budget::new().with_added_memory(keywords.size("max_memory")?);
    if let Some(limit) = keywords.duration("time_limit")? {
        budget = budget.with_time_limit(limit);
    }
    if let Some(threads) = keywords.positive("threads", MOST_THREADS)? {
        budget = budget.with_threads(threads as usize);
    }
    let observer = keywords.object("progress")?;
    keywords.finish()?;
    let latest = Arc::new(Mutex::new(None::<Progress>));
    if observer.is_some() {
        let latest = Arc::clone(&latest);
        // A worker never waits: another report follows soon.
        budget = budget.with_progress(move |progress| _ = latest.try_lock().map(|mut held| *held = Some(progress)));
    }
    let attend = || {
        py.check_signals()?;
        let progress = latest.lock().ok().and_then(|held| *held);
        match (&observer, progress) {
            (Some(observer), Some(own)) => observer.call1((own.unit, own.count, own.depth)).map(drop),
            _ => Ok(()),
        }
    };
    thread::scope(|scope| {
        let (running, mut ended) = mpsc::channel::<()>();
        let budget = &budget;
        let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
            let _running = running;
            work(budget)
        })?;
        let mut attended = Ok(());
        while attended.is_ok() && py.detach(waiting_for(&mut ended)) {
            attended = attend().inspect_err(|_| budget.cancel());
        }
        let outcome = py.detach(|| worker.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        attended.and_then(|()| outcome.map_err(raised))
    })
}

/// Waits for a period, and says whether the sender still lives.
fn waiting_for(ended: &mut mpsc::Receiver<()>) -> impl FnOnce() -> bool + Send {
    move || ended.recv_timeout(PERIOD) == Err(mpsc::RecvTimeoutError::Timeout)
}
