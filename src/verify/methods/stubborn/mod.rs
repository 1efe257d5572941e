//! Best-first search for one goal, firing only a stubborn set in each marking.
//!
//! The markings that look nearest to the goal come first. If none is left, the goal is unreachable.

mod sets;
mod undo;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(super) use self::sets::StubbornSets;
use crate::meter::Meter;
use crate::net::Condition;
use crate::net::circuit::{Circuit, Gate, GateId, Known};
use crate::net::touching::Touching;
use crate::space::{MarkingSet, SuccessorGenerator};
use crate::structure::state_equation::{Feasibility, StateEquation};
use crate::verify::board::Board;
use crate::verify::formula::sum_in;
use crate::verify::plan::Goal;
use crate::verify::{Method, Property};
use crate::{Budget, Stop, TransitionId};

/// In how many rounds to try the proof of reversibility. It works by short searches or not at all.
const UNDO_ROUNDS: u32 = 5;

pub(super) enum Outcome {
    Found(Vec<TransitionId>),
    Unreachable,
    Open,
}

pub(super) fn run(board: &Board, budget: &Budget) -> Result<(), Stop> {
    for round in 0u32.. {
        let agenda = board.agenda();
        // Milliseconds a goal at first, and four times more each round, so that no hard goal delays the
        // easy ones.
        let effort = 1 << (20 + 2 * round.min(12));
        if agenda.wants(Property::Reversible) && round < UNDO_ROUNDS {
            undo::run(board, effort, budget)?;
        } else if agenda.goals.is_empty() {
            break;
        }
        for &goal in &agenda.goals {
            // A sum that has risen is tried again at once.
            while let Some(goal) = board.current(goal) {
                let condition = board.plan.condition(board.net, goal);
                match search(&board.touching, &agenda.known, &board.net.initial_marking(), &condition, effort, budget) {
                    Ok(Outcome::Found(sequence)) => board.reached(goal, &sequence, Method::Stubborn),
                    Ok(Outcome::Unreachable) => board.settle(goal, false, Method::Stubborn),
                    Ok(Outcome::Open) => break,
                    Err(stop) => return Err(stop),
                }
                if !matches!(board.current(goal), Some(Goal::Above(_, best)) if best < 16 << round.min(12)) {
                    break;
                }
            }
        }
    }
    Ok(())
}

/// Whether `condition` can be reached from the reachable marking `start`, and which method says so: this
/// search, or else the state equation, each with about `effort` steps if it is allowed.
pub(super) fn reach_from(
    board: &Board,
    known: &Known,
    start: &[u64],
    condition: &Condition,
    effort: u64,
    budget: &Budget,
) -> Result<(Outcome, Method), Stop> {
    if board.allows(Method::Stubborn) {
        match search(&board.touching, known, start, condition, effort, budget)? {
            Outcome::Open => {}
            outcome => return Ok((outcome, Method::Stubborn)),
        }
    }
    let solve = || StateEquation::new(&board.touching, known, start.to_vec()).solve(condition, effort, 0, budget);
    let is_refuted = board.allows(Method::StateEquation) && solve()? == Feasibility::Unreachable;
    Ok((if is_refuted { Outcome::Unreachable } else { Outcome::Open }, Method::StateEquation))
}

/// How far each gate is from holding: the tokens to move, if no move undid another.
pub(super) struct Distances<'a> {
    circuit: Circuit<'a>,
    root: GateId,
    /// The gates that the root depends on, parts first.
    order: Vec<GateId>,
    of_gate: Vec<u64>,
    /// The work of one measurement.
    pub(super) cost: usize,
}

impl<'a> Distances<'a> {
    pub(super) fn new(mut circuit: Circuit<'a>, condition: &Condition, budget: &Budget) -> Result<Self, Stop> {
        let root = circuit.add(condition, budget)?;
        let order = circuit.below(root);
        let cost = |&gate: &GateId| match &circuit.gates[gate] {
            Gate::Atom(atom) => 2 + circuit.sums[atom.sum].len(),
            Gate::All(parts) | Gate::Any(parts) => 2 + parts.len(),
        };
        Ok(Self { cost: order.iter().map(cost).sum(), of_gate: vec![0; root + 1], circuit, root, order })
    }

    pub(super) fn measure(&mut self, marking: &[u64]) -> u64 {
        for &gate in &self.order {
            let of = |&part: &GateId| self.of_gate[part];
            self.of_gate[gate] = match &self.circuit.gates[gate] {
                Gate::Atom(atom) => {
                    u64::try_from(atom.gap(sum_in(&self.circuit.sums[atom.sum], marking))).unwrap_or(u64::MAX)
                }
                Gate::All(parts) => parts.iter().map(of).fold(0, u64::saturating_add),
                Gate::Any(parts) => parts.iter().map(of).min().unwrap_or(u64::MAX),
            };
        }
        self.of_gate[self.root]
    }
}

/// Searches from the reachable marking `start`, for about `effort` steps of a few nanoseconds.
pub(super) fn search(
    touching: &Touching,
    known: &Known,
    start: &[u64],
    condition: &Condition,
    effort: u64,
    budget: &Budget,
) -> Result<Outcome, Stop> {
    budget.check()?;
    let mut distances = Distances::new(Circuit::new(touching.net, known), condition, budget)?;
    if distances.measure(start) == 0 {
        return Ok(Outcome::Found(Vec::new()));
    }
    let mut sets = StubbornSets::new(touching, known);
    let mut markings = MarkingSet::new(start, budget);
    let mut nearest = BinaryHeap::from([(Reverse(0), 0)]);
    let mut expanded = vec![false];
    let mut oldest = 0;
    let mut generator = SuccessorGenerator::new(touching.net, &markings);
    let mut meter = Meter::new(budget);
    let mut work = 0;
    let mut is_whole = true;
    for turn in 0u64.. {
        // Now and then the oldest marking has its turn, so that no misleading slope holds the search.
        let number = if turn % 8 == 7 && oldest < expanded.len() {
            oldest += expanded[oldest..].iter().take_while(|&&done| done).count();
            oldest.min(expanded.len() - 1) as u32
        } else {
            let Some((_, number)) = nearest.pop() else { break };
            number
        };
        if std::mem::replace(&mut expanded[number as usize], true) {
            continue;
        }
        budget.check()?;
        if work + sets.work > effort {
            return Ok(Outcome::Open);
        }
        generator.load(&markings, number);
        distances.measure(generator.marking());
        // The constants stand for the heap and the hash table, roughly; they only pace the rounds.
        work += (distances.cost + 2 * generator.distance() + 40) as u64;
        for &transition in sets.enabled(generator.marking(), &distances) {
            work += (2 * generator.distance() + 30) as u64;
            let Ok(next) = generator.after(transition) else {
                // A marking beyond the greatest count cannot be searched, so there is no proof without it.
                is_whole = false;
                continue;
            };
            if let (found, true) = next.add_to(&mut markings)? {
                meter.spend(distances.cost)?;
                work += distances.cost as u64;
                match distances.measure(next.marking) {
                    0 => return Ok(Outcome::Found(markings.sequence_to(found))),
                    distance => nearest.push((Reverse(distance), found)),
                }
                expanded.push(false);
            }
        }
    }
    Ok(if is_whole { Outcome::Unreachable } else { Outcome::Open })
}
