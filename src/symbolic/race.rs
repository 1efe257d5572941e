//! The race between variable orders: the first search to finish wins.
//!
//! Orders with many small levels compete in one [`Bracket`], and those with a few large ones in
//! another: these start faster, but seldom go as far. Beside them run the [`Tuner`], the order that
//! it proposes, and walks that look for a pump. In the second half of a time limit the leader has a thread
//! to itself while it finds markings: an order that is behind by then would hardly catch up and finish.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::BURST_BYTES;
use super::active::ActivePart;
use super::halving::{Bracket, Promotion};
use super::levels::Order;
use super::order::Planner;
use super::saturation::Saturation;
use super::tuning::Tuner;
use crate::net::Pump;
use crate::{Budget, Net, Stop};

/// Beyond this many markings, orders with a few large levels have little chance.
const LISTABLE: f64 = 1e9;
/// More threads than this would only try ever less likely orders, and fill the memory with them.
const MOST_THREADS: usize = 16;

/// A search that stopped early.
pub(super) struct Unfinished<'n> {
    pub(super) stop: Stop,
    pub(super) pump: Option<Pump>,
    /// The search that had come furthest.
    pub(super) leader: Option<Box<Saturation<'n>>>,
}

type Search<'n> = Box<Saturation<'n>>;

#[derive(Clone, Copy)]
enum Grain {
    Fine,
    Coarse,
}

enum Job<'n> {
    Bracket(Grain, Promotion<Search<'n>>),
    Tune { tuner: Box<Tuner<'n>>, steps: u64 },
    RunTuned { search: Search<'n>, proposal: u32, steps: u64 },
    Finish(Search<'n>),
    Walk { effort: u64, seed: u64 },
}

/// Why the race is over.
enum End<'n> {
    Won(Search<'n>),
    Pumped(Pump),
    Stopped(Stop),
}

impl From<Stop> for End<'_> {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

#[derive(Default)]
struct RaceState<'n> {
    /// One for each [`Grain`].
    brackets: [Bracket<Search<'n>>; 2],
    /// The most markings that any search has found.
    progress: f64,
    /// The hashes of the orders that have entered.
    seen: FxHashSet<u64>,
    tuner: Option<Box<Tuner<'n>>>,
    /// The search under the tuner's latest order, unless a thread has it.
    tuned: Option<Search<'n>>,
    /// How many orders the tuner has proposed.
    proposals: u32,
    /// The steps given so far to the tuner, to its orders, and to walks.
    tuning: u64,
    running_tuned: u64,
    walking: u64,
    /// The time left at which the leader next gets a thread.
    leader_due: Option<Duration>,
    /// That leader, between its turns.
    leader: Option<Search<'n>>,
    end: Option<End<'n>>,
}

struct Race<'a, 'n> {
    active: &'a Arc<ActivePart<'n>>,
    /// The net in which walks look for a pump.
    given: &'a Net,
    planner: Planner<'a, 'n>,
    /// Cancelled when the race is over.
    budget: Budget,
    /// The steps that bring a search to the lowest rung.
    stride: u64,
    state: Mutex<RaceState<'n>>,
}

/// Saturates `net` under many orders, and gives the first search to finish. A pump is one of the `given`
/// net, of which `net` may be a reduction.
pub(super) fn run<'n>(net: &'n Net, given: &Net, budget: &Budget) -> Result<Saturation<'n>, Unfinished<'n>> {
    let started = Instant::now();
    let (shared, threads) = budget.child().leaving_room(BURST_BYTES * given.size(), budget.threads().min(MOST_THREADS));
    shared.check().map_err(|stop| Unfinished { stop, pump: None, leader: None })?;
    let active = &Arc::new(ActivePart::new(net));
    log::info!("racing variable orders over the {} places that can change", active.places.len());
    let leader_due = budget.time_left().map(|left| left / 2);
    let state = Mutex::new(RaceState { tuner: Tuner::new(active).map(Box::new), leader_due, ..RaceState::default() });
    // Enough steps to tell orders apart, and several times what setting up a search costs.
    let stride = (1 << 16) + 16 * net.arcs().len() as u64;
    let race = Race { active, given, planner: Planner::new(active, &shared), budget: shared, stride, state };
    // Most nets are done before a second thread is worth starting.
    if race.take_turn() {
        std::thread::scope(|scope| {
            for _ in 1..threads {
                // A thread that cannot be started only makes the race slower.
                let _ = std::thread::Builder::new().spawn_scoped(scope, || while race.take_turn() {});
            }
            while race.take_turn() {}
        });
    }
    let mut state = std::mem::take(&mut *race.state());
    let stop = match state.end.take() {
        Some(End::Won(winner)) => {
            let (levels, orders) = (winner.levels.len(), state.seen.len() + state.proposals as usize);
            log::info!("an order of {levels} levels finishes after {:.1?}; {orders} were tried", started.elapsed());
            return Ok(*winner);
        }
        Some(End::Pumped(pump)) => return Err(Unfinished { stop: Stop::Unbounded, pump: Some(pump), leader: None }),
        Some(End::Stopped(stop)) => stop,
        None => unreachable!("turns are taken until the race is over"),
    };
    log::info!("the race of {} orders stops after {:.1?}: {stop}", state.seen.len(), started.elapsed());
    let leader = state.take_leader();
    drop(state);
    match leader {
        // With the memory of the others, the leader may yet finish.
        Some(mut leader) if stop == Stop::MaxMemory => match leader.advance(budget, u64::MAX) {
            Ok(_) => Ok(*leader),
            Err(stop) => Err(Unfinished { stop, pump: None, leader: Some(leader) }),
        },
        leader => Err(Unfinished { stop, pump: None, leader }),
    }
}

impl<'n> Race<'_, 'n> {
    fn state(&self) -> MutexGuard<'_, RaceState<'n>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does the job that is most due, and says whether the race goes on.
    fn take_turn(&self) -> bool {
        let job = self.state().next_job(self.stride, self.budget.time_left());
        if let Err(end) = self.work(job) {
            let mut state = self.state();
            if matches!((&state.end, &end), (None, _) | (Some(End::Stopped(_)), End::Won(_))) {
                state.end = Some(end);
            }
            self.budget.cancel();
        }
        self.state().end.is_none()
    }

    fn work(&self, job: Job<'n>) -> Result<(), End<'n>> {
        self.budget.check()?;
        match job {
            Job::Bracket(grain, Promotion::Enter(number)) => {
                let mut order = match grain {
                    Grain::Fine => self.planner.candidate(number),
                    Grain::Coarse => self.planner.coarse_candidate(number),
                };
                for _ in 0..2 {
                    if self.state().seen.insert(FxBuildHasher.hash_one(&order)) {
                        self.climb(grain, 0, self.start(&order)?)?;
                    }
                    order.reverse();
                }
            }
            Job::Bracket(grain, Promotion::Climb(rung, search)) => self.climb(grain, rung, search)?,
            Job::Tune { mut tuner, steps } => {
                let order = tuner.round(&self.planner, steps, &self.budget)?;
                if let Some(order) = &order {
                    log::info!("trying an order of {} levels, tuned on a model with fewer tokens", order.len());
                }
                let search = order.map(|order| self.start(&order)).transpose()?;
                let mut state = self.state();
                state.tuner = Some(tuner);
                if search.is_some() {
                    (state.tuned, state.proposals) = (search, state.proposals + 1);
                }
            }
            Job::RunTuned { mut search, proposal, steps } => {
                let outcome = search.advance(&self.budget, steps);
                if outcome == Ok(true) {
                    return Err(End::Won(search));
                }
                let progress = search.progress();
                let mut state = self.state();
                state.progress = state.progress.max(progress);
                if state.proposals == proposal {
                    state.tuned = Some(search);
                }
                outcome?;
            }
            Job::Finish(mut search) => {
                let started = Instant::now();
                let before = search.progress();
                let outcome = search.advance(&self.budget, self.stride + search.work() / 2);
                if outcome == Ok(true) {
                    return Err(End::Won(search));
                }
                // Where many orders find nearly all markings at once, the lead says little.
                let pause = if search.progress() > before { Duration::ZERO } else { started.elapsed() };
                let mut state = self.state();
                state.leader = Some(search);
                state.leader_due = self.budget.time_left().map(|left| left.saturating_sub(pause));
                outcome?;
            }
            Job::Walk { effort, seed } => {
                // A walk keeps up to 8 bytes for a step, and all threads may walk at once.
                let effort = effort.min(self.budget.memory_left() / 32 / self.budget.threads() as u64);
                if let Some(pump) = Pump::by_walking(self.given, effort, seed, |_, _| {}) {
                    return Err(End::Pumped(pump));
                }
            }
        }
        Ok(())
    }

    fn start(&self, order: &Order) -> Result<Search<'n>, Stop> {
        self.budget.check()?;
        Saturation::new(self.active, order, self.active.net.initial_marking(), &self.budget).map(Box::new)
    }

    /// Brings a search up to `rung`.
    fn climb(&self, grain: Grain, rung: usize, mut search: Search<'n>) -> Result<(), End<'n>> {
        let outcome = search.advance(&self.budget, self.stride << rung.saturating_sub(1));
        if outcome == Ok(true) {
            return Err(End::Won(search));
        }
        let progress = search.progress();
        let mut state = self.state();
        if progress > state.progress {
            let levels = search.levels.len();
            log::info!("an order of {levels} levels leads on rung {rung}, with about {progress:.2e} markings");
            state.progress = progress;
            self.budget.report("nodes", search.forest.peak_nodes() as u64, None);
        }
        let loser = state.brackets[grain as usize].arrive(rung, progress, search);
        drop((state, loser));
        Ok(outcome.map(drop)?)
    }
}

impl<'n> RaceState<'n> {
    /// Each kind of job is due at a time that grows with the steps that it has had.
    fn next_job(&mut self, stride: u64, time_left: Option<Duration>) -> Job<'n> {
        if self.leader_due.is_some_and(|due| time_left <= Some(due))
            && let Some(leader) = self.take_leader()
        {
            self.leader_due = None;
            return Job::Finish(leader);
        }
        // Once there is a tuned order, a bracket is mainly the insurance against a misleading model.
        let paces = match (self.progress < LISTABLE, self.proposals > 0) {
            (true, false) => [1.0, 1.5],
            (true, true) => [4.0, 3.0],
            (false, false) => [1.0, 12.0],
            (false, true) => [12.0, 48.0],
        };
        let [fine, coarse] = [0, 1].map(|grain| self.brackets[grain].due() * paces[grain] * stride as f64);
        // Tuning goes at half the pace of the tuned search, and walks at an eighth: most nets are bounded.
        let tuning = if self.tuner.is_some() { 2.0 * (self.tuning + stride) as f64 } else { f64::MAX };
        let running_tuned = if self.tuned.is_some() { self.running_tuned as f64 } else { f64::MAX };
        let walking = (8 * self.walking + stride / 3 * 2) as f64;
        let now = [fine, coarse, tuning, running_tuned, walking].into_iter().fold(f64::MAX, f64::min);
        let grant = |had: &mut u64, steps: u64| {
            *had += steps;
            steps
        };
        if let Some(search) = self.tuned.take_if(|_| now == running_tuned) {
            let steps = 4 * stride + self.running_tuned / 8;
            Job::RunTuned { search, proposal: self.proposals, steps: grant(&mut self.running_tuned, steps) }
        } else if let Some(tuner) = self.tuner.take_if(|_| now == tuning) {
            let steps = 4 * stride + self.tuning / 2;
            Job::Tune { tuner, steps: grant(&mut self.tuning, steps) }
        } else if now == walking {
            // A walk cannot be interrupted, so none is long.
            let effort = (stride + self.walking).min(1 << 24);
            Job::Walk { seed: self.walking, effort: grant(&mut self.walking, effort) }
        } else {
            let grain = if now == fine { Grain::Fine } else { Grain::Coarse };
            Job::Bracket(grain, self.brackets[grain as usize].take_turn())
        }
    }

    fn take_leader(&mut self) -> Option<Search<'n>> {
        if self.leader.is_some() {
            return self.leader.take();
        }
        let bracket = self.brackets.iter_mut().max_by(|left, right| left.lead().total_cmp(&right.lead()))?;
        // The tuner is trusted where it rules the race.
        let is_ahead = |tuned: &mut Search| self.progress >= LISTABLE || tuned.progress() >= bracket.lead();
        self.tuned.take_if(is_ahead).or_else(|| bracket.take_leader())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::families;
    use crate::symbolic::{counts, reduction::Reduced};

    #[test]
    fn a_leader_that_has_the_thread_from_the_start_finishes_with_the_right_count() {
        let net = families::slotted_ring(4).unwrap();
        let budget = Budget::new().with_time_limit(Duration::from_secs(3600));
        let active = &Arc::new(ActivePart::new(&net));
        let state = Mutex::new(RaceState { leader_due: Some(Duration::MAX), ..RaceState::default() });
        let planner = Planner::new(active, &budget);
        let race = Race { active, given: &net, planner, budget: budget.child(), stride: 64, state };
        let mut has_led = false;
        while race.take_turn() {
            has_led |= race.state().leader.is_some();
        }
        let Some(End::Won(winner)) = race.state().end.take() else { panic!("no order has finished") };
        let found = counts::take(&Reduced::unchanged(&net), Ok(*winner), &budget).unwrap();
        assert_eq!((has_led, found.markings.to_u128()), (true, Some(82176)));
    }
}
