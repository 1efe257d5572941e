//! CTL without all markings: each method's work on the open formulas.
//!
//! The other methods meanwhile try to change each condition in them. One that never changes is folded
//! into its formula, so each attempt starts from the formula as it is by then.

mod checker;
mod cursor;
mod nodes;
mod path;
pub(in crate::verify) mod reduced;
mod show;

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;

use self::checker::Checker;
use self::nodes::Nodes;
use super::Decide;
use crate::net::circuit::Circuit;
use crate::verify::board::{Board, Slot};
use crate::verify::evaluator::Evaluator;
use crate::verify::formula::Ctl;
use crate::verify::{Method, Verdict};
use crate::{Budget, Halt, Stop};

/// The steps of a first attempt, each of a few nanoseconds: about a millisecond.
const FIRST_EFFORT: u64 = 1 << 18;
/// The time of a first attempt on a reduced net.
const FIRST_SLICE: Duration = Duration::from_millis(200);

/// Works on the open formulas in rounds, with twice the effort in each, so that no hard one delays the easy ones.
pub(super) fn run(by: Method, board: &Board, decide: Decide, budget: &Budget) -> Result<(), Halt> {
    let mut effort = FIRST_EFFORT + 32 * board.net.size() as u64;
    let mut most = 1 << 60;
    // For each formula that more effort would not help, what it was then.
    let mut given_up = FxHashMap::default();
    for round in 0u32.. {
        let mut is_idle = true;
        for &index in &board.agenda().temporal {
            budget.check()?;
            let formula = board.formula(index);
            if !board.wants_formula(index) || given_up.get(&index).is_some_and(|old| Arc::ptr_eq(old, &formula)) {
                continue;
            }
            is_idle = false;
            let outcome = if by == Method::Explicit {
                search(board, index, effort, round.into(), budget).map(|()| true).map_err(Halt::from)
            } else {
                // A net that reduces well is decided at once. Each start costs much, so the slices grow fourfold.
                reduced::run(board, index, decide, FIRST_SLICE * (1 << (2 * round.min(12))), budget)
            };
            match outcome {
                Ok(true) => {}
                Ok(false) => drop(given_up.insert(index, formula)),
                // That memory is free again, and shorter attempts may still succeed.
                Err(Halt::Stopped(Stop::MaxMemory | Stop::MaxMarkings))
                    if by == Method::Explicit && effort > FIRST_EFFORT =>
                {
                    effort /= 2;
                    most = effort;
                }
                Err(halt) => return Err(halt),
            }
        }
        if is_idle {
            break;
        }
        effort = most.min(2 * effort);
    }
    Ok(())
}

/// Searches the dependency graph of one formula for `effort` steps.
pub(in crate::verify) fn search(
    board: &Board,
    index: usize,
    effort: u64,
    seed: u64,
    budget: &Budget,
) -> Result<(), Stop> {
    let formula = board.formula(index);
    let known = &board.agenda().known;
    let to_show = formula.to_decide(board.options);
    let (mut nodes, mut circuit) = (Nodes::default(), Circuit::new(board.net, known));
    let simplest = nodes.add(&formula.simplest, &mut circuit, budget)?;
    let shown = board.options.witnesses.then(|| nodes.add(to_show, &mut circuit, budget)).transpose()?;
    let evaluator = Evaluator::new(circuit, &board.net.initial_marking(), budget)?;
    let mut checker = Checker::new(board, known, &nodes, evaluator, seed, budget);
    checker.shown = shown.map(|root| show::existential(&nodes, root));
    let Some(holds) = checker.decide(simplest, &[true, false], effort)? else { return Ok(()) };
    let _finishing = board.finishing();
    let has_run = board.options.witnesses && holds != matches!(to_show, Ctl::AlwaysUntil(_));
    let verdict = Verdict::truth(holds, Method::Explicit);
    board.post(Slot::Temporal(index), Verdict { witness_dropped: has_run, ..verdict.clone() });
    if has_run && let Ok(Some((stem, cycle))) = show::run(&mut checker, effort, budget) {
        board.post(Slot::Temporal(index), verdict.shown_by(board.net.replay(stem).ok()).repeating(cycle));
    }
    Ok(())
}
