//! A formula on a net reduced for it alone.
//!
//! The rules only fuse steps that no atom can see, and keep both dead markings and endless runs. So the
//! two nets have the same runs, but for how often a valuation repeats in a row. With `X`, nothing is fused.

use std::convert::Infallible;

use super::position::{Outcome, Product};
use crate::meter::Meter;
use crate::net::Condition;
use crate::structure::{Keeps, Reduction};
use crate::verify::ltl::{LassoChecker, unsigned};
use crate::verify::methods::Decide;
use crate::verify::methods::reduced::Reduced;
use crate::verify::plan::Plan;
use crate::verify::{Options, Reason, Verdict};
use crate::{Budget, Halt, Stop, Witness};

/// `constant` gives the value of each atom that has only one.
pub(super) fn run(
    product: Product,
    constant: &dyn Fn(&Condition) -> Option<bool>,
    decide: Decide,
    options: &Options,
    budget: &Budget,
) -> Result<Outcome, Halt> {
    let Product { net, known, automaton, fair, formula, .. } = product;
    let atoms = &automaton.formula.atoms;
    if !fair.is_empty() {
        return Ok(Outcome::GivenUp);
    }
    let fold = |condition: &Condition| match unsigned(condition) {
        (atom, _) if atoms.contains(atom) || matches!(atom, Condition::Constant(_)) => condition.clone(),
        // The formula does not depend on any other atom, unless that is constant.
        (atom, value) => Condition::Constant(constant(atom).unwrap_or(true) == value),
    };
    let Ok(folded) = formula.with_conditions(&mut |own| Ok::<_, Infallible>(fold(own)));
    let keeps = if automaton.formula.counts_steps() { Keeps::Steps } else { Keeps::Runs };
    let Some(smaller) = Reduced::new(net, known, keeps, &folded.conditions(), budget)? else {
        return Ok(Outcome::GivenUp);
    };
    let Ok(reduced) = folded.with_conditions(&mut |own| Ok::<_, Infallible>(smaller.carried(own)));
    let reduction = smaller.reduction;
    let found = decide(&reduction.net, &Plan::of_runs(&reduction.net, reduced), options, budget, &mut |_, _| {})?;
    match &found.verdicts[0] {
        Some(verdict) if verdict.holds() => Ok(lifted(product, &reduction, verdict, budget)?),
        Some(_) => Ok(Outcome::Empty),
        None if found.stopped_by == Some(Stop::Undecided) => Ok(Outcome::GivenUp),
        None => Ok(Outcome::Open),
    }
}

/// The run that `verdict` shows on the reduced net, on the net as given.
fn lifted(product: Product, reduction: &Reduction, verdict: &Verdict, budget: &Budget) -> Result<Outcome, Stop> {
    let Product { net, formula, fair, .. } = product;
    let budget = &budget.or_grace();
    let lift = |witness: &Witness| reduction.lift_lasso(net, &witness.sequence, &verdict.cycle, budget);
    let Some((stem, cycle)) = verdict.witness.as_ref().and_then(lift) else { return Ok(Outcome::Exists) };
    let is_lasso = LassoChecker::new(net, formula, fair, budget)?.accepts(&stem, &cycle, &mut Meter::new(budget))?;
    Ok(match is_lasso {
        true => Outcome::Lasso((stem, cycle)),
        false if verdict.reason == Some(Reason::BadPrefix) => Outcome::Prefix(stem),
        false => Outcome::Exists,
    })
}
