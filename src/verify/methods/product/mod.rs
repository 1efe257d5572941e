//! LTL: each method's search for a fair run of the net that an automaton accepts.
//!
//! The other methods meanwhile try to reach a marking in which each atom has changed. An atom that never
//! does is folded into the formula, so each attempt starts by translating the formula anew.

mod cycles;
mod position;
mod pruning;
mod reduced;
mod search;
mod symbolic;
mod walks;

use std::time::Duration;

use self::position::{Outcome, Product};
use self::symbolic::Symbolic;
use super::{Decide, time_for_witnesses};
use crate::meter::Meter;
use crate::net::Condition;
use crate::net::circuit::Known;
use crate::net::touching::Touching;
use crate::space::paths::Lasso;
use crate::structure::state_equation::{Feasibility, StateEquation};
use crate::symbolic::Reachable;
use crate::verify::board::{Board, Slot};
use crate::verify::formula::Ltl;
use crate::verify::ltl::{Automaton, FairTransitions, Label, LassoChecker, Normal};
use crate::verify::{Method, Verdict, global};
use crate::{Budget, Halt, Net, Stop};

/// The steps of a first attempt, each of a few nanoseconds: about a millisecond.
const FIRST_EFFORT: u64 = 1 << 18;
/// The steps of the last attempt on an unbounded net, if there is no time limit: seconds.
const LAST_EFFORT: u64 = 1 << 28;

/// One of the plan's [`linear`](crate::verify::plan::Plan::linear) formulas, as one method works on it.
#[derive(Clone, Copy)]
struct Job<'a> {
    board: &'a Board<'a>,
    index: usize,
    by: Method,
}

/// Works on the open formulas in rounds, with four times the effort in each, so that restarts waste a third
/// at most, and no hard formula delays the easy ones.
pub(super) fn run(by: Method, board: &Board, decide: Decide, budget: &Budget) -> Result<(), Halt> {
    let mut outcome = Ok(());
    // For each formula that it has given up, how much was known of its atoms then.
    let mut given_up = vec![None; board.plan.linear.len()];
    for round in 0u32.. {
        let effort = (FIRST_EFFORT + 16 * board.net.size() as u64) << (2 * round.min(16));
        let agenda = board.agenda();
        if by == Method::Explicit
            && agenda.bounded == Some(false)
            && budget.time_left().is_none()
            && effort > LAST_EFFORT
        {
            break;
        }
        let mut is_idle = true;
        for job in agenda.linear.iter().map(|&index| Job { board, index, by }) {
            budget.check()?;
            let knowledge = Some(job.knowledge());
            if given_up[job.index] == knowledge {
                continue;
            }
            is_idle = false;
            let mut meter = Meter::with_quota(budget, effort);
            match job.attempt(&mut meter, |product, meter| job.search(product, round, decide, meter)) {
                Ok(true) => {}
                Ok(false) => given_up[job.index] = knowledge,
                // That memory is free again for the other formulas.
                Err(Halt::Stopped(stop @ (Stop::MaxMemory | Stop::MaxMarkings))) => {
                    given_up[job.index] = knowledge;
                    outcome = Err(stop.into());
                }
                Err(halt) => return Err(halt),
            }
        }
        if is_idle {
            break;
        }
    }
    outcome
}

/// A short search for each formula, which gives the same lassos on every run.
pub(super) fn open(board: &Board, budget: &Budget) -> Result<(), Stop> {
    /// For all formulas together: some tens of milliseconds.
    const EFFORT: u64 = 1 << 22;
    let open = &board.agenda().linear;
    let effort = EFFORT / open.len().max(1) as u64;
    for &index in open.iter().filter(|_| effort > 16 * board.net.size() as u64) {
        let search = |product: Product, meter: &mut Meter| search::run(product, false, None, 0, meter);
        Job { board, index, by: Method::Explicit }.attempt(&mut Meter::with_quota(budget, effort), search)?;
    }
    Ok(())
}

/// Decides the open formulas on the diagram of all markings.
pub(super) fn on_diagram(board: &Board, sets: &mut Reachable, budget: &Budget) -> Result<(), Stop> {
    global::in_slices(&board.agenda().linear, budget, |index, slice| {
        let job = Job { board, index, by: Method::Saturation };
        let decide = |product: Product, _: &mut Meter| {
            let mut symbolic = Symbolic::new(product, sets, slice);
            let Some(accepting) = symbolic.accepting()? else { return Ok(Outcome::Empty) };
            job.post(Outcome::Exists, budget)?;
            let for_witness = global::for_witness(budget);
            let shown = board.options.witnesses.then(|| symbolic.run_into(accepting, &for_witness));
            Ok::<_, Stop>(shown.and_then(Result::ok).unwrap_or(Outcome::Exists))
        };
        job.attempt(&mut Meter::new(slice), decide).map(drop)
    })
}

/// Some fair run of `net`, if a short search finds one that is a lasso.
pub(in crate::verify) fn any_lasso(net: &Net, fair: &FairTransitions, budget: &Budget) -> Option<Lasso> {
    /// Some tens of milliseconds for each of the three searches.
    const EFFORT: u64 = 1 << 23;
    let formula = &Ltl::constant(true);
    let automaton = &Automaton::new(Normal::new(formula, &|_| None), &[], &mut Meter::new(budget)).ok()??;
    let (touching, known) = (&Touching::new(net), &Known::nothing(net));
    let product = Product { net, touching, known, fair, formula, automaton, takes_prefix: false };
    let meter = |share: u64| Meter::with_quota(budget, EFFORT / share + 64 * net.size() as u64);
    let lasso = |outcome| if let Ok(Outcome::Lasso(lasso)) = outcome { Some(lasso) } else { None };
    lasso(search::run(product, false, None, 0, &mut meter(8)))
        .or_else(|| lasso(walks::run(product, false, 0, &mut meter(2))))
        .or_else(|| lasso(walks::run(product, true, 0, &mut meter(1))))
}

impl Job<'_> {
    /// The value of an atom that is known never to change.
    fn constant(&self, atom: &Condition) -> Option<bool> {
        let &(value, change) = self.board.plan.linear[self.index].atoms.get(atom)?;
        self.board.findings().targets[change].as_ref().is_some_and(|verdict| !verdict.holds()).then_some(value)
    }

    /// How many of its atoms are known never to change.
    fn knowledge(&self) -> usize {
        self.board.plan.linear[self.index].atoms.keys().filter_map(|atom| self.constant(atom)).count()
    }

    /// Translates the formula, hands the product to `search`, and posts what comes of it. Says whether
    /// another attempt may do more.
    fn attempt<E: From<Stop>>(
        &self,
        meter: &mut Meter,
        search: impl FnOnce(Product, &mut Meter) -> Result<Outcome, E>,
    ) -> Result<bool, E> {
        let Board { net, touching, plan, fair, .. } = self.board;
        if !self.board.wants_run(self.index) {
            return Ok(false);
        }
        let formula = &plan.linear[self.index].formula;
        let normal = Normal::new(formula, &|atom| self.constant(atom));
        let impossible = self.board.impossible(&normal.atoms);
        let outcome = match Automaton::new(normal, &impossible, meter) {
            Err(stop) => Err(stop.into()),
            Ok(None) => Ok(Outcome::GivenUp),
            Ok(Some(automaton)) if automaton.states.is_empty() => Ok(Outcome::Empty),
            Ok(Some(ref automaton)) => {
                let known = &self.board.agenda().known;
                search(Product { net, touching, known, fair, formula, automaton, takes_prefix: true }, meter)
            }
        };
        match outcome {
            Err(_) if meter.is_spent() => Ok(true),
            Ok(Outcome::Open) => Ok(true),
            outcome => Ok(self.post(outcome?, meter.budget()).map(|()| false)?),
        }
    }

    fn search(&self, product: Product, round: u32, decide: Decide, meter: &mut Meter) -> Result<Outcome, Halt> {
        let seed = u64::from(round) << 8 | self.by as u64;
        Ok(match self.by {
            Method::Walk => walks::run(product, self.board.agenda().bounded == Some(false), seed, meter)?,
            Method::StateEquation => self.refute_labels(product, meter)?,
            Method::Reduction => {
                let options = super::reduced::inner_options(self.board);
                // A net that reduces well is decided at once.
                let slice = meter.budget().clone().with_time_limit(Duration::from_millis(100 << (2 * round.min(12))));
                match reduced::run(product, &|atom| self.constant(atom), decide, &options, &slice) {
                    Err(Halt::Stopped(Stop::TimeLimit)) => Outcome::Open,
                    outcome => outcome?,
                }
            }
            _ => search::run(product, self.by == Method::Stubborn, None, seed, meter)?,
        })
    }

    /// Posts the labels that the state equation rules out. Single atoms are goals of the other methods.
    fn refute_labels(&self, product: Product, meter: &mut Meter) -> Result<Outcome, Stop> {
        let Product { net, touching, known, automaton, .. } = product;
        let mut labels: Vec<Label> =
            automaton.states.iter().flat_map(|state| &state.edges).map(|edge| edge.label).collect();
        labels.sort_unstable_by_key(|&label| (label.literals().count(), label));
        labels.dedup();
        let mut equation = StateEquation::new(touching, known, net.initial_marking());
        let mut refuted = Vec::new();
        let mut is_open = false;
        for label in labels.into_iter().filter(|label| label.literals().count() > 1) {
            if refuted.iter().any(|&own| label.implies(own)) {
                continue;
            }
            match equation.solve(&automaton.condition(label), 4 * meter.left(), 0, meter.budget())? {
                Feasibility::Unreachable => {
                    refuted.push(label);
                    let atoms = &automaton.formula.atoms;
                    self.board
                        .rule_out_values(label.literals().map(|(atom, value)| (atoms[atom].clone(), value)).collect());
                }
                Feasibility::Open(_) => is_open = true,
                Feasibility::Solution(_) => {}
            }
        }
        Ok(if is_open || !refuted.is_empty() { Outcome::Open } else { Outcome::GivenUp })
    }

    /// Posts a verdict, after checking its run against the formula.
    fn post(&self, outcome: Outcome, budget: &Budget) -> Result<(), Stop> {
        let Board { net, plan, ref fair, .. } = *self.board;
        let exists = Verdict::truth(true, self.by);
        let grace = &time_for_witnesses(budget);
        let checker = || LassoChecker::new(net, &plan.linear[self.index].formula, fair, grace);
        let shown = |is_accepted: bool, stem| {
            assert!(is_accepted, "the run that {} found does not satisfy the formula", self.by);
            exists.clone().shown_by(net.replay(stem).ok())
        };
        let verdict = match outcome {
            Outcome::Open | Outcome::GivenUp => return Ok(()),
            Outcome::Empty => Verdict::truth(false, self.by),
            // Even if no witness is wanted: with none, and none dropped, any run would count as one.
            Outcome::Exists => Verdict { witness_dropped: true, ..exists },
            Outcome::Lasso((stem, cycle)) => {
                shown(checker()?.accepts(&stem, &cycle, &mut Meter::new(grace))?, stem).repeating(cycle)
            }
            Outcome::Prefix(stem) => shown(checker()?.accepts_prefix(&stem, &mut Meter::new(grace))?, stem),
        };
        self.board.post(Slot::Linear(self.index), verdict);
        Ok(())
    }
}
