//! Walks through the net. They prove nothing unreachable, but find most of what is reachable.

use super::archive::{Archive, Landmark};
use super::goal_watcher::GoalWatcher;
use super::guide::Guide;
use super::planner::Planner;
use super::refuter::Refuter;
use super::time_for_witnesses;
use crate::meter::Meter;
use crate::verify::Method;
use crate::verify::board::Board;
use crate::verify::plan::Goal;
use crate::{Budget, Stop, TransitionId};

/// The most steps of one walk, which keeps its sequence to 16 MB.
pub(super) const LONGEST: usize = 1 << 22;

/// How a walk chooses among the enabled transitions.
#[derive(Clone, Copy)]
enum Style {
    Uniform,
    /// By a random order of preference, which keeps to one part of the net and fills its places.
    Ranked,
    /// Those that have fired least.
    Rare,
    /// Mostly the one that became enabled last, which lets one process run ahead.
    Newest,
    /// Those that lead towards a goal, as a search backwards finds them at each step.
    Towards(Goal),
    /// Those of a plan for a goal.
    Planned(Goal),
}

/// A kind of walk, and its share of the work.
struct Kind {
    /// For a goal, if there is one.
    style: fn(Option<Goal>) -> Style,
    /// Whether it sets out from a landmark of the archive.
    resumes: bool,
    share: u64,
}

/// Guided and ranked walks reach the corners that uniform ones miss, so they get the most.
const KINDS: [Kind; 11] = {
    const fn kind(style: fn(Option<Goal>) -> Style, resumes: bool, share: u64) -> Kind {
        Kind { style, resumes, share }
    }
    let towards = |goal: Option<Goal>| goal.map_or(Style::Ranked, Style::Towards);
    let planned = |goal: Option<Goal>| goal.map_or(Style::Ranked, Style::Planned);
    [
        kind(planned, false, 4),
        kind(|_| Style::Ranked, false, 3),
        kind(|_| Style::Rare, false, 1),
        kind(|_| Style::Uniform, false, 1),
        kind(|_| Style::Newest, false, 1),
        kind(towards, false, 2),
        kind(planned, true, 4),
        kind(|_| Style::Rare, true, 2),
        kind(|_| Style::Ranked, true, 2),
        kind(|_| Style::Newest, true, 1),
        kind(towards, true, 1),
    ]
};

pub(super) struct Walks<'a> {
    board: &'a Board<'a>,
    by: Method,
    pub(super) watcher: GoalWatcher<'a>,
    guide: Guide<'a>,
    planner: Planner<'a>,
    archive: Archive,
    /// The steps of work besides those of the walker and the planner.
    work: u64,
    rng: fastrand::Rng,
    initial: Vec<u64>,
    sequence: Vec<TransitionId>,
    /// The goals that this walk has met, each after so many steps.
    met: Vec<(Goal, usize)>,
    ranks: Vec<u32>,
    firings: Vec<u32>,
}

pub(super) fn run(board: &Board, budget: &Budget) -> Result<(), Stop> {
    let mut walks = Walks::new(board, Method::Walk, budget)?;
    let mut refuter = Refuter::new(board);
    // Starting a walk costs about the size of the net, so none is much shorter than that.
    let least = 2048 + 2 * board.net.size() as u64;
    // For each kind, its walks and their work so far. A guided step can cost a thousand others.
    let mut served = [(0u64, 0); KINDS.len()];
    loop {
        let agenda = board.agenda();
        if agenda.goals.is_empty() && !Refuter::can_help(&agenda) {
            break;
        }
        let due = KINDS.iter().zip(&mut served).min_by_key(|(kind, (_, work))| work / kind.share);
        let (kind, (count, work)) = due.expect("there are kinds");
        *count += 1;
        let before = walks.work();
        let goal = walks.rng.choice(&agenda.goals).copied();
        walks.set_out(kind.resumes, goal);
        // Each length gets an equal share of the time.
        walks.wander((kind.style)(goal), least << count.trailing_zeros().min(20), budget)?;
        *work += walks.work() - before + least / 4;
        refuter.examine(&walks.sequence, walks.watcher.walker.marking(), budget)?;
    }
    Ok(())
}

impl<'a> Walks<'a> {
    pub(super) fn new(board: &'a Board<'a>, by: Method, budget: &Budget) -> Result<Self, Stop> {
        let transitions = board.net.transitions().len();
        let initial = board.net.initial_marking();
        let watcher = GoalWatcher::new(board, budget)?;
        let guide = Guide::new(&board.touching);
        let rng = fastrand::Rng::with_seed(by as u64);
        let (ranks, firings) = (vec![0; transitions], vec![0; transitions]);
        let planner = Planner::new(&board.touching);
        // The walks that follow a solution of the state equation all start from the initial marking.
        let room = if by == Method::Walk { (budget.memory_left() / 32).min(1 << 26) as usize } else { 0 };
        let archive = Archive::new(transitions, board.plan.sums.len(), room);
        let (sequence, met) = (Vec::new(), Vec::new());
        Ok(Self { board, by, watcher, guide, planner, archive, work: 0, rng, initial, sequence, met, ranks, firings })
    }

    /// The steps of work so far, of a few nanoseconds each.
    pub(super) fn work(&self) -> u64 {
        self.work + self.watcher.walker.work() + self.planner.work()
    }

    /// Chooses the steps that the next walk begins with: none, or if it `resumes`, most of the way to the peak of its
    /// sum, or the way through a transition that has seldom fired.
    fn set_out(&mut self, resumes: bool, goal: Option<Goal>) {
        self.sequence.clear();
        if !resumes {
            return;
        }
        if let Some(Goal::Above(sum, _)) = goal
            && let Some(way) = self.archive.way_to(Landmark::Peak(sum)).filter(|_| self.rng.u8(..4) > 0)
        {
            // The peak itself may be a dead end.
            let back = self.rng.usize(..=way.len()) >> self.rng.u32(..=(way.len() + 1).ilog2() + 1);
            return self.sequence.extend(&way[..way.len() - back]);
        }
        let draws = 4 << self.rng.u32(..8);
        if let Some(rare) = best(self.archive.found(), draws, &mut self.rng, |own| Some(!self.firings[own.index()])) {
            self.sequence.extend(self.archive.way_to(Landmark::Enables(rare)).into_iter().flatten().chain([&rare]));
            self.firings[rare.index()] = self.firings[rare.index()].saturating_add(1);
        }
    }

    /// Walks on for about `effort` steps of work.
    fn wander(&mut self, mut style: Style, effort: u64, budget: &Budget) -> Result<(), Stop> {
        self.shuffle();
        // Firing one transition again and again moves large counts quickly.
        let repeats = if self.rng.u8(..3) == 0 { 1 << self.rng.u32(1..20) } else { 0 };
        // No one setting suits all nets, so each walk draws its own, evenly over the magnitudes.
        let noise = 1 << self.rng.u32(2..12);
        let draws = 2 << self.rng.u32(..6);
        let mut repeated = 0;
        let is_one_of_many = self.rng.bool();
        self.planner.forget();
        self.walk(effort, budget, |this| {
            let walker = &this.watcher.walker;
            let rng = &mut this.rng;
            let enabled = walker.enabled();
            if let Some(&last) = this.sequence.last()
                && repeated < repeats
                && this.board.net.is_enabled(walker.marking(), last)
                && this.board.net.touches(last).iter().any(|touch| touch.lowers())
            {
                repeated += 1;
                return Some(last);
            }
            repeated = 0;
            let random = *rng.choice(enabled)?;
            match style {
                Style::Uniform => Some(random),
                _ if rng.u32(..noise) == 0 => Some(random),
                Style::Ranked | Style::Rare => {
                    this.work += 2 * draws.min(enabled.len()) as u64;
                    let (merits, mask) =
                        if matches!(style, Style::Rare) { (&this.firings, !0) } else { (&this.ranks, 0) };
                    best(enabled, draws, rng, |choice| Some(merits[choice.index()] ^ mask))
                }
                Style::Newest => enabled.get(enabled.len() - 1 - rng.usize(..enabled.len().min(2))).copied(),
                Style::Towards(goal) | Style::Planned(goal) => {
                    let is_planned = matches!(style, Style::Planned(_));
                    let step = match is_planned {
                        true => this.planner.step(goal, is_one_of_many, &this.watcher, &this.ranks),
                        false => this.guide.step(goal, &this.watcher, &this.ranks, rng),
                    };
                    this.work += 2 * this.guide.take_work() as u64;
                    step.or_else(|| {
                        // The goal is met or out of reach; the rest of the walk serves another.
                        let other = rng.choice(&this.watcher.agenda.goals).filter(|_| rng.u8(..16) > 0);
                        style = other
                            .copied()
                            .map_or(Style::Uniform, if is_planned { Style::Planned } else { Style::Towards });
                        Some(random)
                    })
                }
            }
        })
    }

    /// Tries to fire each transition as often as `counts` says, in some order. Says whether it could.
    pub(super) fn follow(&mut self, counts: &[u64], budget: &Budget) -> Result<bool, Stop> {
        self.shuffle();
        let mut left = counts.to_vec();
        let draws = 1 << self.rng.u32(..7);
        let by_need = self.rng.bool();
        self.sequence.clear();
        self.walk(u64::MAX, budget, |this| {
            let enabled = this.watcher.walker.enabled();
            let merit = |choice: TransitionId| {
                let (left, all) = (left[choice.index()], counts[choice.index()]);
                (left > 0)
                    .then(|| if by_need { (left as f64 / all as f64 * 1e9) as u32 } else { this.ranks[choice.index()] })
            };
            let choice = best(enabled, draws, &mut this.rng, merit)
                .or_else(|| best(enabled, usize::MAX, &mut this.rng, merit))?;
            left[choice.index()] -= 1;
            Some(choice)
        })?;
        Ok(left.iter().all(|&count| count == 0))
    }

    fn shuffle(&mut self) {
        self.ranks.fill_with(|| self.rng.u32(..));
    }

    /// Walks on from the end of the sequence for as long as `choose` gives a step and `effort` lasts, and posts what
    /// it met.
    fn walk(
        &mut self,
        effort: u64,
        budget: &Budget,
        mut choose: impl FnMut(&mut Self) -> Option<TransitionId>,
    ) -> Result<(), Stop> {
        self.watcher.sync(self.by, budget)?;
        let net = self.board.net;
        let mut start = self.initial.clone();
        let fired = self.sequence.iter().take_while(|&&step| net.fire(&mut start, step).is_ok()).count();
        self.sequence.truncate(fired);
        self.work += 16 * fired as u64;
        self.watcher.jump_to(&start);
        for index in 0..self.watcher.walker.enabled().len() {
            let enabled = self.watcher.walker.enabled()[index];
            self.watcher.note_enabled(enabled);
            self.archive.note(Landmark::Enables(enabled), fired, false);
        }
        // A walk is worth at least as much work as the way to its start.
        let end = self.work().saturating_add(effort.max(32 * fired as u64));
        let mut outcome = Ok(());
        let mut meter = Meter::new(budget);
        let mut counted = self.work();
        loop {
            let steps = self.sequence.len();
            self.watcher.look(&mut self.met, || steps);
            self.work += 24 + self.watcher.take_work() as u64;
            let work = self.work();
            outcome = outcome.and_then(|()| meter.spend((work - std::mem::replace(&mut counted, work)) as usize));
            let goes_on = steps < LONGEST && work < end && outcome.is_ok();
            let Some(transition) = goes_on.then(|| choose(self)).flatten() else { break };
            if !self.watcher.fire(transition) {
                break;
            }
            let firings = &mut self.firings[transition.index()];
            *firings = firings.saturating_add(1);
            // The shortest way to a transition may be one that leads no further, so others get their turn.
            if firings.is_power_of_two()
                && self.archive.way_to(Landmark::Enables(transition)).is_some_and(|way| steps <= 2 * way.len())
            {
                self.archive.note(Landmark::Enables(transition), steps, true);
            }
            self.sequence.push(transition);
            self.watcher
                .walker
                .newly_enabled()
                .for_each(|own| self.archive.note(Landmark::Enables(own), steps + 1, false));
        }
        for &(goal, steps) in &self.met {
            if let Goal::Above(sum, _) = goal {
                self.archive.note(Landmark::Peak(sum), steps, true);
            }
        }
        self.archive.keep(&self.sequence);
        let grace = time_for_witnesses(budget);
        for (goal, steps) in self.met.drain(..) {
            match grace.check() {
                Ok(()) => self.board.reached(goal, &self.sequence[..steps], self.by),
                Err(_) => self.board.settle(goal, true, self.by),
            }
        }
        let synced = self.watcher.sync(self.by, budget);
        outcome.and(synced)
    }
}

/// Of up to `draws` random choices, the one with the most merit, unless none has any.
pub(super) fn best(
    choices: &[TransitionId],
    draws: usize,
    rng: &mut fastrand::Rng,
    merit: impl Fn(TransitionId) -> Option<u32>,
) -> Option<TransitionId> {
    let pick = |index: usize| choices[if draws < choices.len() { rng.usize(..choices.len()) } else { index }];
    let drawn = (0..draws.min(choices.len())).map(pick);
    drawn.filter_map(|choice| Some((merit(choice)?, choice))).max().map(|(_, choice)| choice)
}

/// An order of preference among numbers. Each `salt` gives another.
#[inline]
pub(super) fn rank(number: usize, salt: u64) -> u32 {
    fastrand::Rng::with_seed(salt.wrapping_add((number as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15))).u32(..)
}
