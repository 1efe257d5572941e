//! Verdicts from the arcs and the initial marking alone.

use crate::meter::Meter;
use crate::net::Effect;
use crate::net::circuit::{ALWAYS, Circuit, NEVER};
use crate::net::pairs::Pairs;
use crate::structure::state_equation::cones::{self, Balance, Drift, Repetitions};
use crate::structure::{classify, facts, siphons};
use crate::verify::board::Board;
use crate::verify::plan::Goal;
use crate::verify::{Method, Property, Reason, Verdict};
use crate::{Budget, Stop, TransitionId};

const BY: Method = Method::Structure;

pub(super) fn run(board: &Board, budget: &Budget) -> Result<(), Stop> {
    let net = board.net;
    let possible = board.touching.might_fire(&net.initial_marking(), |_| true);
    board.rule_out(net.transition_ids().filter(|transition| !possible[transition.index()]), BY);
    let never_rises =
        |place| board.touching.at(place).iter().all(|(own, touch)| !possible[own.index()] || !touch.raises());
    board.limit(net.place_ids().map(|place| never_rises(place).then_some(net.place(place).initial)), BY);
    // Milliseconds suffice for most nets, and the other methods gain from bounds that come early.
    for effort in [1 << 20, 1 << 25] {
        budget.check()?;
        if board.agenda().known.bounds.contains(&None) {
            board.limit(facts::bounds(net, &facts::semiflows(net, effort, budget)?), BY);
        }
        fold(board, budget)?;
        pairs(board, 1 << 23, budget)?;
    }
    let mut siphons_done = false;
    let mut growth_done = false;
    let mut repetition_done = false;
    let mut fair_from = 0;
    // From tens of milliseconds up to about a day, fourfold each round.
    for round in 0..12 {
        let agenda = board.agenda();
        let effort = 1 << (22 + 2 * round);
        conservation(board, effort, budget)?;
        if agenda.bounded.is_none() && !growth_done {
            let grows = Repetitions::new(&board.touching, &agenda.known, Drift::Up).grow(effort, budget)?;
            growth_done = grows.is_some();
            if grows == Some(false) {
                board.decide(Property::Bounded, Verdict::truth(true, BY));
            }
        }
        if agenda.wants(Property::Live) && !repetition_done {
            repetition_done = repetition(board, effort, budget)?;
        }
        if !siphons_done {
            // The SAT solver counts no steps, so it gets the time that they would take.
            let slice = budget.clone().with_time_limit(std::time::Duration::from_nanos(effort * 16));
            siphons_done = siphons_and_traps(board, &slice).is_ok();
        }
        pairs(board, 16 * effort, budget)?;
        if agenda.wants(Property::Fair) {
            fairness(board, &mut fair_from, effort, budget)?;
        }
        budget.check()?;
    }
    Ok(())
}

/// Finds the places that are never marked together, unless that is done or takes more than `effort`.
fn pairs(board: &Board, effort: u64, budget: &Budget) -> Result<(), Stop> {
    let agenda = board.agenda();
    // The table grows with the square of the places, and the other methods need the memory more.
    let is_too_large =
        Pairs::least_steps(board.net) > effort || Pairs::bytes(board.net) as u64 > budget.memory_left() / 16;
    if agenda.known.pairs.is_some() || agenda.goals.is_empty() || is_too_large {
        return Ok(());
    }
    let mut meter = Meter::with_quota(budget, effort);
    match Pairs::new(board.net, &mut meter) {
        Ok(pairs) => board.separate(pairs, BY),
        Err(_) => return budget.check(),
    }
    fold(board, budget)
}

/// A live net has a run that fires every transition for ever, so some firing counts, none of them 0, lower no
/// place. Without them, a transition lives off a finite supply. Says whether it is done.
///
/// This gives no witness, so it is not used where one is wanted.
fn repetition(board: &Board, effort: u64, budget: &Budget) -> Result<bool, Stop> {
    let agenda = board.agenda();
    if board.net.is_unfolded() || board.options.witnesses {
        return Ok(true);
    }
    let repeats = Repetitions::new(&board.touching, &agenda.known, Drift::Up).include_all(effort, budget)?;
    if repeats == Some(false) {
        board.decide(Property::Live, Verdict::truth(false, BY));
    }
    Ok(repeats.is_some())
}

/// Settles the goals that the bounds of the places decide.
fn fold(board: &Board, budget: &Budget) -> Result<(), Stop> {
    let agenda = board.agenda();
    let net = board.net;
    let mut circuit = Circuit::new(net, &agenda.known);
    for &goal in &agenda.goals {
        budget.check()?;
        let is_still = |place| board.touching.at(place).iter().all(|(_, touch)| touch.effect() == Effect::Add(0));
        match circuit.add(&board.plan.condition(net, goal), budget)? {
            NEVER => board.settle(goal, false, BY),
            ALWAYS => board.reached(goal, &[], BY),
            _ if matches!(goal, Goal::Changes(place) if is_still(place)) => board.settle(goal, false, BY),
            _ => {}
        }
    }
    Ok(())
}

/// If every siphon holds a marked trap, an ordinary net cannot deadlock, and one with asymmetric
/// choice is live.
fn siphons_and_traps(board: &Board, budget: &Budget) -> Result<(), Stop> {
    let agenda = board.agenda();
    let net = board.net;
    let deadlock = board.plan.deadlock.map(Goal::Target).filter(|goal| agenda.goals.contains(goal));
    if net.transitions().is_empty() || deadlock.is_none() && !agenda.wants(Property::Live) {
        return Ok(());
    }
    let classes = classify(net);
    let helps = classes.asymmetric_choice || classes.ordinary && deadlock.is_some();
    if helps && siphons::siphon_without_marked_trap(net, budget)?.is_none() {
        deadlock.into_iter().for_each(|goal| board.settle(goal, false, BY));
        if classes.asymmetric_choice {
            board.decide(Property::Live, Verdict::truth(true, BY));
        }
    }
    Ok(())
}

/// The net is fair if nothing can be repeated without each transition. `from` is the first transition
/// for which that has not been shown.
fn fairness(board: &Board, from: &mut usize, effort: u64, budget: &Budget) -> Result<(), Stop> {
    let agenda = board.agenda();
    let net = board.net;
    // A run can live off the tokens of an unbounded place for as long as one likes.
    let drift = if agenda.bounded == Some(true) { Drift::None } else { Drift::Any };
    let repetitions = Repetitions::new(&board.touching, &agenda.known, drift);
    let avoids = |idle| Ok::<_, Stop>(repetitions.exist_without(idle, effort, budget)? != Some(false));
    if avoids(None)? {
        for idle in net.transition_ids().skip(*from) {
            if avoids(Some(idle))? {
                return Ok(());
            }
            *from += 1;
        }
    }
    board.decide(Property::Fair, Verdict::truth(true, BY));
    Ok(())
}

/// The net is conservative if positive weights balance all transitions that may fire, and is not if
/// none balance those that do. What a reset takes varies, so the full state space decides those.
pub(super) fn conservation(board: &Board, effort: u64, budget: &Budget) -> Result<(), Stop> {
    let net = board.net;
    let fires = board.findings().fires.clone();
    let changes = |transition| {
        let change = |touch: &crate::net::Touch| {
            if let Effect::Add(change) = touch.effect() { Some((touch.place, change)) } else { None }
        };
        net.touches(transition).iter().map(change).collect::<Option<Vec<_>>>()
    };
    for only_fired in [false, true] {
        if !board.agenda().wants(Property::Conservative) {
            break;
        }
        let counts = |transition: &TransitionId| fires[transition.index()].map_or(!only_fired, |(fires, _)| fires);
        let counted = || net.transition_ids().filter(counts);
        let (transitions, changes): (Vec<_>, Vec<_>) =
            counted().filter_map(|counted| Some((counted, changes(counted)?))).unzip();
        let verdict = match cones::balance(net.places().len(), &changes, effort, budget)? {
            Some(Balance::Weights(weights)) if !only_fired && transitions.len() == counted().count() => {
                Verdict::truth(true, BY).because(Reason::Weights(weights))
            }
            Some(Balance::Impossible(culprits))
                if culprits.iter().all(|&index| fires[transitions[index].index()].is_some()) =>
            {
                Verdict::truth(false, BY)
                    .because(Reason::Unbalanced(culprits.into_iter().map(|index| transitions[index]).collect()))
            }
            _ => continue,
        };
        if verdict.holds() {
            board.decide(Property::Bounded, Verdict::truth(true, BY));
        }
        board.decide(Property::Conservative, verdict);
    }
    Ok(())
}
