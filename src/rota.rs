//! Runs several computations on fewer threads, each for its share of the time.
//!
//! Each has a thread, but only some run: the others wait where they poll their budget. So none is ever
//! restarted, and none needs to be written in slices.

use std::sync::Arc;
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use crate::budget::Turn;
use crate::{Budget, Error, Result};

/// Room for recursion over the deepest formula with a diagram below it. Only what is used is resident.
const STACK_BYTES: usize = 64 << 20;

/// Stops its computation when it is dropped, so that a panic leaves none waiting for a turn.
struct Leash {
    budget: Budget,
    turn: Arc<Turn>,
}

impl Drop for Leash {
    fn drop(&mut self) {
        self.budget.cancel();
        self.turn.allow(true);
    }
}

struct Worker<'scope, K, T> {
    key: K,
    leash: Leash,
    /// The time that it has had, in seconds divided by its weight.
    served: f64,
    thread: ScopedJoinHandle<'scope, T>,
}

/// Computations that go by a `K` and give a `T`. The thread that starts them is unparked when one ends.
pub(crate) struct Rota<'scope, 'env, K, T> {
    scope: &'scope Scope<'scope, 'env>,
    /// Those that have the turn come first.
    workers: Vec<Worker<'scope, K, T>>,
    running: usize,
    /// When the turn began, and whether a computation has ended since.
    assigned: Instant,
    is_stale: bool,
}

fn joined<T>(thread: ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

impl<'scope, 'env, K: Copy + ToString, T: Send + 'scope> Rota<'scope, 'env, K, T> {
    pub(crate) fn new(scope: &'scope Scope<'scope, 'env>) -> Self {
        Self { scope, workers: Vec::new(), running: 0, assigned: Instant::now(), is_stale: true }
    }

    /// `work` gets a part of `budget`, and must poll that first. It has no turn before a computation of weight 1
    /// would have had `delay`.
    pub(crate) fn start(
        &mut self,
        key: K,
        budget: &Budget,
        delay: Duration,
        work: impl FnOnce(&Budget) -> T + Send + 'scope,
    ) -> Result<()> {
        let turn = Arc::new(Turn::default());
        let budget = budget.child().taking_turns(Arc::clone(&turn));
        let (own, owner) = (budget.clone(), thread::current());
        let work = move || {
            let outcome = work(&own);
            owner.unpark();
            outcome
        };
        let thread =
            thread::Builder::new().name(key.to_string()).stack_size(STACK_BYTES).spawn_scoped(self.scope, work);
        let thread = thread.map_err(|error| Error::Machine(format!("cannot start a thread: {error}")))?;
        self.workers.push(Worker { key, leash: Leash { budget, turn }, served: delay.as_secs_f64(), thread });
        Ok(())
    }

    /// Those that have not been taken off as ended.
    pub(crate) fn keys(&self) -> impl ExactSizeIterator<Item = K> {
        self.workers.iter().map(|worker| worker.key)
    }

    /// Takes off one that has ended.
    pub(crate) fn next_ended(&mut self) -> Option<(K, T)> {
        let index = self.workers.iter().position(|worker| worker.thread.is_finished())?;
        let Worker { key, thread, .. } = self.workers.remove(index);
        self.running -= usize::from(index < self.running);
        self.is_stale = true;
        Some((key, joined(thread)))
    }

    pub(crate) fn is_due(&self, quantum: Duration) -> bool {
        self.is_stale || self.assigned.elapsed() >= quantum
    }

    /// Charges the turn that is over, and gives the next to those that have had the least. One whose `weight`
    /// is 0 is called off.
    ///
    /// For as long as it `waits`, none gets the turn until those that lose it have come to a poll. Setting up on
    /// a large net takes much memory between two polls, and then no two can do that unseen.
    pub(crate) fn rotate(&mut self, threads: usize, weight: impl Fn(K) -> f64, waits: impl Fn() -> bool) {
        let charge = |worker: &mut Worker<K, T>, since: Instant| {
            worker.served += since.elapsed().as_secs_f64() / weight(worker.key).max(0.1);
        };
        self.workers[..self.running].iter_mut().for_each(|worker| charge(worker, self.assigned));
        for worker in self.workers.iter_mut().filter(|worker| weight(worker.key) == 0.0) {
            worker.leash.budget.cancel();
            worker.served = 0.0;
        }
        self.workers.sort_by(|a, b| a.served.total_cmp(&b.served));
        let mut taken = 0;
        let has_room = |worker: &&Worker<K, T>| {
            taken += worker.leash.budget.threads();
            taken - worker.leash.budget.threads() < threads
        };
        self.running = self.workers.iter().take_while(has_room).count();
        let (running, waiting) = self.workers.split_at_mut(self.running);
        waiting.iter().for_each(|worker| worker.leash.turn.allow(false));
        for worker in waiting {
            while !worker.leash.turn.is_awaited() && !worker.thread.is_finished() && waits() {
                let asked = Instant::now();
                thread::sleep(Duration::from_millis(1));
                charge(worker, asked);
            }
        }
        running.iter().for_each(|worker| worker.leash.turn.allow(true));
        (self.assigned, self.is_stale) = (Instant::now(), false);
    }

    /// Calls off all that are left, and gives what they end with.
    pub(crate) fn finish(self) -> Vec<T> {
        let threads = Vec::from_iter(self.workers.into_iter().map(|worker| worker.thread));
        threads.into_iter().map(joined).collect()
    }
}
