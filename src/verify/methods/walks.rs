//! Walks through the net. They prove nothing unreachable, but find most of what is reachable.

use super::goal_watcher::GoalWatcher;
use super::guide::Guide;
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
    /// Those that lead towards a goal.
    Towards(Goal),
}

pub(super) struct Walks<'a> {
    board: &'a Board<'a>,
    by: Method,
    pub(super) watcher: GoalWatcher<'a>,
    guide: Guide<'a>,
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
    let shortest = 32 + board.net.transitions().len() / 4;
    for round in 1usize.. {
        let agenda = board.agenda();
        if agenda.goals.is_empty() && !Refuter::can_help(&agenda) {
            break;
        }
        // Each length gets an equal share of the time.
        let length = (shortest << round.trailing_zeros().min(20)).min(LONGEST);
        // Guided and ranked walks reach the corners that uniform ones miss, so they get seven in ten.
        let style = match (walks.rng.u8(..10), walks.rng.choice(&agenda.goals)) {
            (0..4, Some(&goal)) => Style::Towards(goal),
            (4, _) => Style::Uniform,
            (5, _) => Style::Rare,
            (6, _) => Style::Newest,
            _ => Style::Ranked,
        };
        walks.wander(style, length, budget)?;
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
        Ok(Self { board, by, watcher, guide, rng, initial, sequence: Vec::new(), met: Vec::new(), ranks, firings })
    }

    fn wander(&mut self, mut style: Style, length: usize, budget: &Budget) -> Result<(), Stop> {
        self.shuffle();
        // Firing one transition again and again moves large counts quickly.
        let repeats = if self.rng.u8(..3) == 0 { 1 << self.rng.u32(1..20) } else { 0 };
        // No one setting suits all nets, so each walk draws its own, evenly over the magnitudes.
        let noise = 1 << self.rng.u32(2..12);
        let draws = 2 << self.rng.u32(..6);
        let mut repeated = 0;
        self.walk(length, budget, |this| {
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
                Style::Ranked => best(enabled, draws, rng, |choice| Some(this.ranks[choice.index()])),
                Style::Rare => best(enabled, draws, rng, |choice| Some(!this.firings[choice.index()])),
                Style::Newest => enabled.get(enabled.len() - 1 - rng.usize(..enabled.len().min(2))).copied(),
                Style::Towards(goal) => this.guide.step(goal, &this.watcher, &this.ranks, rng).or_else(|| {
                    // The goal is met or out of reach; the rest of the walk serves another.
                    let other = rng.choice(&this.watcher.agenda.goals).filter(|_| rng.u8(..16) > 0);
                    style = other.map_or(Style::Uniform, |&goal| Style::Towards(goal));
                    Some(random)
                }),
            }
        })
    }

    /// Tries to fire each transition as often as `counts` says, in some order. Says whether it could.
    pub(super) fn follow(&mut self, counts: &[u64], budget: &Budget) -> Result<bool, Stop> {
        self.shuffle();
        let mut left = counts.to_vec();
        let draws = 1 << self.rng.u32(..7);
        let by_need = self.rng.bool();
        self.walk(LONGEST, budget, |this| {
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

    /// Walks from the initial marking for as long as `choose` gives a step, and posts what it met.
    fn walk(
        &mut self,
        length: usize,
        budget: &Budget,
        mut choose: impl FnMut(&mut Self) -> Option<TransitionId>,
    ) -> Result<(), Stop> {
        self.watcher.sync(self.by, budget)?;
        self.watcher.jump_to(&self.initial);
        self.sequence.clear();
        let mut outcome = Ok(());
        let mut meter = Meter::new(budget);
        loop {
            let steps = self.sequence.len();
            self.watcher.look(&mut self.met, || steps);
            // A step counts for so much that at least every 64th polls.
            outcome = outcome.and_then(|()| meter.spend(128 + self.watcher.take_work()));
            let Some(transition) = (steps < length && outcome.is_ok()).then(|| choose(self)).flatten() else { break };
            if !self.watcher.fire(transition) {
                break;
            }
            self.firings[transition.index()] = self.firings[transition.index()].saturating_add(1);
            self.sequence.push(transition);
        }
        for index in 0..self.watcher.walker.enabled().len() {
            self.watcher.note_enabled(self.watcher.walker.enabled()[index]);
        }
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
