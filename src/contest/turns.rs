//! Runs several computations on fewer threads, each for its share of the time.
//!
//! As in the portfolio of `verify`, each has a thread of its own, and waits at its next poll when its
//! turn is over.

use std::sync::Arc;
use std::thread::{self, ScopedJoinHandle};
use std::time::{Duration, Instant};

use crate::budget::Turn;
use crate::{Budget, Error, Result, Stop};

/// How long a turn lasts. The caches of a diagram take some milliseconds to come back into the processor's.
const QUANTUM: Duration = Duration::from_millis(20);

/// As much as a main thread has, on which the same work runs for the other commands.
const STACK_BYTES: usize = 8 << 20;

pub(super) type Work<'a> = dyn Fn(&Budget) -> Result<()> + Sync + 'a;

pub(super) struct Contender<'a> {
    /// Its claim on time, relative to the others.
    pub(super) weight: f64,
    /// It gets no turn before a contender of weight 1 would have had this much.
    pub(super) delay: Duration,
    pub(super) budget: Budget,
    pub(super) work: &'a Work<'a>,
}

struct Runner<'scope> {
    weight: f64,
    /// The seconds that it has had, divided by its weight.
    served: f64,
    threads: usize,
    turn: Arc<Turn>,
    thread: ScopedJoinHandle<'scope, Result<()>>,
}

/// Runs until all contenders have ended. Their budgets are parts of `race`, which the first error cancels.
pub(super) fn run<'a>(contenders: impl Iterator<Item = Contender<'a>>, race: &Budget) -> Result<()> {
    thread::scope(|scope| {
        let mut runners = Vec::new();
        let mut outcome = Ok(());
        for Contender { weight, delay, budget, work } in contenders {
            let turn = Arc::new(Turn::default());
            let threads = budget.threads();
            let budget = budget.taking_turns(Arc::clone(&turn));
            let owner = thread::current();
            let work = move || {
                let outcome = budget.check().map_or(Ok(()), |()| work(&budget));
                owner.unpark();
                outcome
            };
            match thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work) {
                Ok(thread) => runners.push(Runner { weight, served: delay.as_secs_f64(), threads, turn, thread }),
                Err(error) => outcome = Err(Error::Machine(format!("cannot start a thread: {error}"))),
            }
        }
        let is_over = || matches!(race.check(), Err(stop) if stop != Stop::MaxMemory);
        let mut ended = Vec::new();
        while !runners.is_empty() && outcome.is_ok() && !is_over() {
            give_turn(&mut runners, race.threads(), &is_over);
            ended.extend(runners.extract_if(.., |runner| runner.thread.is_finished()).map(|own| own.thread.join()));
            if ended.iter().any(|end| !matches!(end, Ok(Ok(())))) {
                break;
            }
        }
        if !is_over() {
            race.cancel();
        }
        runners.iter().for_each(|runner| runner.turn.allow(true));
        ended.extend(runners.into_iter().map(|runner| runner.thread.join()));
        let ends = ended.into_iter().map(|end| end.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        ends.fold(outcome, Result::and)
    })
}

/// Lets those that have had the least run on `threads` threads for one turn, and charges them for it.
fn give_turn(runners: &mut [Runner], threads: usize, is_over: &dyn Fn() -> bool) {
    runners.sort_by(|left, right| left.served.total_cmp(&right.served));
    let taken = |count: usize| runners[..count].iter().map(|runner| runner.threads).sum::<usize>();
    let count = (1..runners.len()).find(|&count| taken(count) >= threads).unwrap_or(runners.len());
    let (running, waiting) = runners.split_at_mut(count);
    waiting.iter().for_each(|runner| runner.turn.allow(false));
    // Setting up on a large net takes long and much memory between two polls, so no two may do it unseen.
    for runner in waiting {
        let asked = Instant::now();
        while !runner.turn.is_awaited() && !runner.thread.is_finished() && !is_over() {
            thread::sleep(QUANTUM / 20);
        }
        runner.served += asked.elapsed().as_secs_f64() / runner.weight;
    }
    running.iter().for_each(|runner| runner.turn.allow(true));
    let started = Instant::now();
    thread::park_timeout(QUANTUM);
    running.iter_mut().for_each(|runner| runner.served += started.elapsed().as_secs_f64() / runner.weight);
}
