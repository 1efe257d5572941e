//! Nets reduced for a question, and the question in their terms.

mod rounds;

use std::convert::Infallible;

use rustc_hash::FxHashMap;

pub(super) use self::rounds::{MOST_BOOST, run};
use crate::net::Condition;
use crate::net::circuit::{Circuit, Known};
use crate::structure::{Keeps, ReduceOptions, Reduction, try_reduce};
use crate::verify::board::Board;
use crate::verify::formula::{Asks, Terms};
use crate::verify::{Method, Options};
use crate::{Budget, Net, Stop};

const BY: Method = Method::Reduction;

/// A net reduced for some conditions.
pub(in crate::verify) struct Reduced {
    pub(in crate::verify) reduction: Reduction,
    conditions: FxHashMap<Condition, Condition>,
}

impl Reduced {
    /// Reduces `net`, of which so much is `known`, by all rules that keep what a question on `conditions` can
    /// tell. `None` if the net hardly shrinks, or a condition names the whole marking.
    ///
    /// Under [`Keeps::Reachability`] the question must be whether each condition can hold. Where a condition
    /// has `deadlock` in it, only the rules of [`Keeps::Steps`] are used, unless that is all that is kept.
    pub(in crate::verify) fn new(
        net: &Net,
        known: &Known,
        keeps: Keeps,
        conditions: &[&Condition],
        budget: &Budget,
    ) -> Result<Option<Self>, Stop> {
        Self::with_options(net, known, ReduceOptions::keeping(keeps), conditions, &[], budget)
    }

    /// The same, where the greatest values of `sums` are asked too.
    pub(in crate::verify) fn with_options(
        net: &Net,
        known: &Known,
        mut options: ReduceOptions,
        conditions: &[&Condition],
        sums: &[&Terms],
        budget: &Budget,
    ) -> Result<Option<Self>, Stop> {
        let mut circuit = Circuit::new(net, known);
        let mut plain = Vec::new();
        // A term takes 16 bytes, and each condition is copied a few times.
        let mut room = (budget.memory_left() / 512).min(1 << 22) as usize;
        for &condition in conditions {
            if condition.has(&|part| matches!(part, Condition::Initial | Condition::Marking(_))) {
                return Ok(None);
            }
            let is_kept = options.keeps == Some(Keeps::Deadlocks) && *condition == Condition::Deadlock;
            if !is_kept && condition.has(&|part| *part == Condition::Deadlock) {
                options.keeps = Some(Keeps::Steps);
            }
            let Some(spelt) = on_places(&mut circuit, condition, &mut room, budget)? else { return Ok(None) };
            plain.push(spelt);
        }
        plain.iter().for_each(|condition| protect(condition, &mut options));
        sums.iter().for_each(|terms| protect_sum(terms, 1, &mut options));
        options.dead.extend(net.transition_ids().filter(|transition| known.dead[transition.index()]));
        let reduction = try_reduce(net, &options, budget)?;
        reduction.stopped_by.map_or(Ok(()), Err)?;
        // With less than a tenth gone, the methods would only repeat their work on the whole net.
        let nodes = |net: &Net| net.places().len() + net.transitions().len();
        if nodes(&reduction.net) * 10 >= nodes(net) * 9 {
            return Ok(None);
        }
        let carry = |(&given, plain): (&&Condition, &Condition)| (given.clone(), renumbered(&reduction, plain));
        Ok(Some(Self { conditions: conditions.iter().zip(&plain).map(carry).collect(), reduction }))
    }

    /// One of the conditions that the net was reduced for, in terms of the reduced net.
    pub(in crate::verify) fn carried(&self, condition: &Condition) -> Condition {
        self.conditions[condition].clone()
    }

    /// Likewise, a question on those conditions, or on one of the sums.
    pub(in crate::verify) fn asks(&self, asks: &Asks) -> Asks {
        if let Asks::Bound(terms) = asks {
            return Asks::Bound(terms_in(&self.reduction, terms));
        }
        let Ok(carried) = asks.with_conditions(&mut |own| Ok::<_, Infallible>(self.carried(own)));
        carried
    }
}

/// `condition` without transitions, and without the parts that what is known decides. `None` if `room` runs out.
fn on_places(
    circuit: &mut Circuit,
    condition: &Condition,
    room: &mut usize,
    budget: &Budget,
) -> Result<Option<Condition>, Stop> {
    if !condition.has(&|part| *part == Condition::Deadlock) {
        return circuit.add(condition, budget).map(|gate| circuit.condition(gate, room));
    }
    let parts = condition.parts().iter().map(|part| on_places(circuit, part, room, budget));
    Ok(parts.collect::<Result<Option<_>, _>>()?.map(|parts| with_parts(condition, parts)))
}

fn with_parts(condition: &Condition, mut parts: Vec<Condition>) -> Condition {
    match condition {
        Condition::Not(_) => Condition::Not(Box::new(parts.remove(0))),
        Condition::And(_) => Condition::And(parts),
        Condition::Or(_) => Condition::Or(parts),
        other => other.clone(),
    }
}

/// Adds the places that a condition of [`on_places`] speaks of. Only one with `deadlock` has a negation.
fn protect(condition: &Condition, options: &mut ReduceOptions) {
    match condition {
        Condition::AtMost(terms, _) => protect_sum(terms, -1, options),
        _ => condition.parts().iter().for_each(|part| protect(part, options)),
    }
}

/// For a sum that is wanted high if `sign` is 1, and low if it is -1.
fn protect_sum(terms: &Terms, sign: i64, options: &mut ReduceOptions) {
    for &(place, weight) in terms {
        let is_covered = options.keeps == Some(Keeps::Reachability) && weight.signum() == sign;
        if is_covered { &mut options.covered } else { &mut options.places }.push(place);
    }
}

fn terms_in(reduction: &Reduction, terms: &Terms) -> Terms {
    terms.iter().map(|&(place, weight)| (reduction.place(place).expect("it is protected"), weight)).collect()
}

fn renumbered(reduction: &Reduction, condition: &Condition) -> Condition {
    match condition {
        Condition::AtMost(terms, limit) => Condition::AtMost(terms_in(reduction, terms), *limit),
        _ => with_parts(condition, condition.parts().iter().map(|part| renumbered(reduction, part)).collect()),
    }
}

/// How to decide on a reduced net.
pub(super) fn inner_options(board: &Board) -> Options {
    let mut options = Options { witnesses: board.options.witnesses, ..Options::default() };
    options.methods.retain(|&method| method != BY && (board.allows(method) || board.options.methods == [BY]));
    options
}
