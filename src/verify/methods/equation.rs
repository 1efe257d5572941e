//! The state equation refutes goals, and its solutions guide walks to the others.
//!
//! Each round tries the place invariants first, which are a much smaller system, and then the equation itself.

use super::walks::Walks;
use crate::net::circuit::Known;
use crate::structure::facts;
use crate::structure::state_equation::{Feasibility, StateEquation, with_last_step};
use crate::verify::Method;
use crate::verify::board::{Agenda, Board};
use crate::verify::plan::Goal;
use crate::{Budget, Stop};

const BY: Method = Method::StateEquation;

pub(super) fn run(board: &Board, budget: &Budget) -> Result<(), Stop> {
    let net = board.net;
    let mut search = Search { board, walks: Walks::new(board, BY, budget)?, seed: 0, round: 0, budget };
    loop {
        let agenda = board.agenda();
        if agenda.goals.is_empty() {
            return Ok(());
        }
        let invariants = facts::flows(net, 4 * search.effort(), budget);
        let is_whole = search
            .pass(StateEquation::of_invariants(&board.touching, &agenda.known, &invariants), &agenda)?
            && search.pass(StateEquation::new(&board.touching, &agenda.known, net.initial_marking()), &agenda)?;
        search.round += u32::from(is_whole);
    }
}

struct Search<'a> {
    board: &'a Board<'a>,
    walks: Walks<'a>,
    seed: u64,
    round: u32,
    budget: &'a Budget,
}

impl Search<'_> {
    /// Milliseconds a goal at first, and four times more each round, so that no hard goal delays the easy ones.
    fn effort(&self) -> u64 {
        ((1 << 20) + 32 * self.board.net.size() as u64) << (2 * self.round.min(8))
    }

    /// Tries each goal. Gives `false` if it breaks off because the pairs of places have become known.
    fn pass(&mut self, mut equation: StateEquation, agenda: &Agenda) -> Result<bool, Stop> {
        let board = self.board;
        // Neighbours tend to be alike, and of a family of goals, one that is out of reach is often enough.
        let mut goals = agenda.goals.clone();
        fastrand::Rng::with_seed(self.seed).shuffle(&mut goals);
        for goal in goals {
            self.budget.check()?;
            if agenda.known.pairs.is_none() && board.findings().pairs.is_some() {
                return Ok(false);
            }
            let mut attempt = |goal| self.attempt(&mut equation, &agenda.known, goal);
            match board.current(goal) {
                Some(Goal::Above(sum, best)) => narrow(board, sum, best, &mut attempt)?,
                Some(goal) => drop(attempt(goal)?),
                None => {}
            }
        }
        Ok(true)
    }

    /// Says whether the goal may be reachable.
    fn attempt(&mut self, equation: &mut StateEquation, known: &Known, goal: Goal) -> Result<Option<bool>, Stop> {
        let Self { board, budget, .. } = *self;
        let effort = self.effort();
        self.seed += 1;
        let condition = board.plan.condition(board.net, goal);
        let mut found = equation.solve(&condition, effort, self.seed, budget)?;
        // In the first round, the goals that need no more than the plain equation go first.
        if self.round > 0
            && matches!(found, Feasibility::Solution(_))
            && let Some(stronger) = with_last_step(&board.touching, known, &condition, budget)?
        {
            found = match equation.solve(&stronger, effort, self.seed, budget)? {
                Feasibility::Open(_) => found,
                sharper => sharper,
            };
        }
        let (counts, is_solved) = match found {
            Feasibility::Unreachable => {
                board.settle(goal, false, BY);
                return Ok(Some(false));
            }
            Feasibility::Solution(counts) => (counts, Some(true)),
            Feasibility::Open(Some(counts)) => (counts, None),
            Feasibility::Open(None) => return Ok(None),
        };
        let start = self.walks.work();
        // Walks get a sixteenth of the effort: a solution that is a run is usually fired in a few tries.
        for _ in (0..4 << self.round.min(6)).filter(|_| counts.iter().any(|&count| count > 0)) {
            let is_whole = self.walks.follow(&counts, budget)?;
            if is_whole || board.current(goal).is_none() || self.walks.work() - start > effort / 16 {
                break;
            }
        }
        Ok(is_solved)
    }
}

/// Finds the greatest value that the equation allows a sum, by doubling and then halving the step.
fn narrow(
    board: &Board,
    sum: usize,
    best: i128,
    attempt: &mut impl FnMut(Goal) -> Result<Option<bool>, Stop>,
) -> Result<(), Stop> {
    let mut allowed = best;
    let mut step = 1i128;
    // Beyond this the sum is taken to be unbounded, which the equation cannot prove.
    let farthest =
        best + (1 << 12) + board.net.places().iter().map(|place| i128::from(place.initial) << 4).sum::<i128>();
    loop {
        let (met, ceiling) = {
            let peak = &board.findings().peaks[sum];
            (peak.best, peak.ceiling.map(|(ceiling, _)| ceiling))
        };
        allowed = allowed.max(met);
        let value =
            ceiling.map_or(allowed + step - 1, |ceiling| (allowed + step - 1).min(allowed + (ceiling - allowed) / 2));
        let is_found = ceiling.map_or(value > farthest, |ceiling| allowed >= ceiling);
        if is_found || board.current(Goal::Above(sum, met)).is_none() {
            return Ok(());
        }
        match attempt(Goal::Above(sum, value))? {
            Some(true) => (allowed, step) = (value + 1, step.saturating_mul(4).min(1 << 100)),
            Some(false) => {}
            None => return Ok(()),
        }
    }
}
