//! CTL without all markings: each method's work on the open formulas.
//!
//! The other methods meanwhile try to change each condition in them. One that never changes is folded
//! into its formula, so each attempt starts from the formula as it is by then.

mod checker;
mod cursor;
mod nodes;
mod path;
mod show;

use self::checker::{Checker, compile};
use super::stubborn::{self, Outcome};
use crate::net::Condition;
use crate::net::circuit::Numbered;
use crate::verify::board::{Board, Slot};
use crate::verify::formula::Ctl;
use crate::verify::plan::Goal;
use crate::verify::{Method, Verdict};
use crate::{Budget, Stop};

/// The steps of a first attempt, each of a few nanoseconds: about a millisecond.
const FIRST_EFFORT: u64 = 1 << 18;

/// Works on the open formulas in rounds, with twice the effort in each, so that no hard one delays the easy ones.
pub(in crate::verify) fn run(by: Method, board: &Board, budget: &Budget) -> Result<(), Stop> {
    let mut effort = FIRST_EFFORT + 32 * board.net.size() as u64;
    let mut most = 1 << 60;
    let mut reachable = Numbered::default();
    for round in 0.. {
        let mut is_idle = true;
        for &index in &board.agenda().temporal {
            budget.check()?;
            let outcome = match by {
                _ if !board.wants_formula(index) => Ok(false),
                Method::Explicit => search(board, index, effort, round, budget).map(|()| true),
                _ => refute(board, index, &mut reachable, effort, budget),
            };
            match outcome {
                Ok(may_gain) => is_idle &= !may_gain,
                // That memory is free again, and shorter attempts may still succeed.
                Err(Stop::MaxMemory | Stop::MaxMarkings) if effort > 2 * FIRST_EFFORT && budget.check().is_ok() => {
                    effort /= 2;
                    (most, is_idle) = (effort, false);
                }
                Err(stop) => return Err(stop),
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
    let to_show = if board.options.witnesses { &formula.to_show } else { &formula.simplest };
    let (nodes, [simplest, shown], evaluator) = compile(board, known, [&formula.simplest, to_show], budget)?;
    let mut checker = Checker::new(board, known, &nodes, evaluator, seed, budget);
    checker.shown = board.options.witnesses.then(|| show::existential(&nodes, shown));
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

/// Looks for subformulas that never have one of their values, since what that needs is out of reach. Single
/// conditions are goals of the other methods. Says whether more effort may do more.
pub(in crate::verify) fn refute(
    board: &Board,
    index: usize,
    reachable: &mut Numbered<Condition>,
    effort: u64,
    budget: &Budget,
) -> Result<bool, Stop> {
    let formula = board.formula(index);
    let agenda = board.agenda();
    let initial = board.net.initial_marking();
    let mut may_gain = formula.targets.iter().any(|&target| board.current(Goal::Target(target)).is_some());
    let mut pending = vec![&formula.simplest];
    while let Some(part) = pending.pop() {
        pending.extend(part.parts());
        for value in [true, false].into_iter().filter(|_| matches!(part, Ctl::State(_) | Ctl::And(_) | Ctl::Or(_))) {
            budget.check()?;
            let need = part.needs(value);
            if need.holds(board.net, &initial) || board.plan.targets.contains(&need) || reachable.contains(&need) {
                continue;
            }
            match stubborn::reach_from(board, &agenda.known, &initial, &need, effort, budget)?.0 {
                Outcome::Found(_) => drop(reachable.insert(need)),
                Outcome::Open => may_gain = true,
                Outcome::Unreachable => return Ok(board.settle_subformula(index, part.clone(), !value) || may_gain),
            }
        }
    }
    Ok(may_gain)
}
