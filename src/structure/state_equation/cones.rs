//! What the effects of the transitions allow from any marking: growth, repetition and conservation.
//!
//! Each function gives `None` if its effort runs out or a number gets too large.

use std::ops::Range;

use dashu_base::Gcd;
use dashu_int::IBig;

use super::effects;
use super::simplex::{GaveUp, Side, Simplex, Var};
use crate::meter::Meter;
use crate::net::circuit::Known;
use crate::net::touching::Touching;
use crate::structure::linear::rational::Tableau;
use crate::{Budget, PlaceId, Stop, TransitionId};

/// What firing counts may do to a place that has no known bound.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Drift {
    None,
    Up,
    Any,
}

/// The firing counts that change no bounded place, and the others only as a [`Drift`] allows.
pub(crate) struct Repetitions {
    simplex: Simplex,
    transitions: Var,
    places: Var,
}

impl Repetitions {
    pub(crate) fn new(touching: &Touching, known: &Known, drift: Drift) -> Self {
        let mut simplex = effects(touching, known);
        let transitions = known.dead.len() as Var;
        for (var, bound) in (transitions..).zip(&known.bounds) {
            let drift = if bound.is_some() { Drift::None } else { drift };
            simplex.set_range(var, (drift != Drift::Any).then_some(0), (drift == Drift::None).then_some(0));
        }
        Self { simplex, transitions, places: known.bounds.len() as Var }
    }

    /// Whether some counts gain tokens. If none do with [`Drift::Up`], the net is bounded.
    pub(crate) fn grow(&self, effort: u64, budget: &Budget) -> Result<Option<bool>, Stop> {
        can_be_positive(self.simplex.clone(), self.transitions..self.transitions + self.places, effort, budget)
    }

    /// Whether there are counts of which none is 0.
    pub(crate) fn include_all(mut self, effort: u64, budget: &Budget) -> Result<Option<bool>, Stop> {
        (0..self.transitions).for_each(|var| self.simplex.set_bound(Side { var, lower: true }, Some(1)));
        settled(conflict(&mut self.simplex, effort, budget).map(|sides| sides.is_none()))
    }

    /// Whether there are counts, not all 0, that do without `idle`.
    pub(crate) fn exist_without(
        &self,
        idle: Option<TransitionId>,
        effort: u64,
        budget: &Budget,
    ) -> Result<Option<bool>, Stop> {
        let mut simplex = self.simplex.clone();
        idle.into_iter().for_each(|idle| simplex.set_range(idle.index() as Var, Some(0), Some(0)));
        can_be_positive(simplex, 0..self.transitions, effort, budget)
    }
}

fn can_be_positive(mut simplex: Simplex, sum: Range<Var>, effort: u64, budget: &Budget) -> Result<Option<bool>, Stop> {
    settled(simplex.sum(sum.map(|var| (var, 1))).and_then(|var| {
        simplex.set_range(var, Some(1), None);
        Ok(conflict(&mut simplex, effort, budget)?.is_none())
    }))
}

/// Whether a token sum with positive weights can be constant.
pub(crate) enum Balance {
    /// The weight of each place.
    Weights(Vec<u128>),
    /// The positions of some changes that no weights balance together.
    Impossible(Vec<usize>),
}

/// Looks for positive weights under which each of `changes` adds up to 0.
pub(crate) fn balance(
    places: usize,
    changes: &[Vec<(PlaceId, i64)>],
    effort: u64,
    budget: &Budget,
) -> Result<Option<Balance>, Stop> {
    let mut simplex = Simplex::default();
    let mut solve = || {
        for _ in 0..places {
            let var = simplex.variable();
            simplex.set_range(var, Some(1), None);
        }
        for change in changes {
            let var = simplex.sum(change.iter().map(|&(place, tokens)| (place.index() as Var, tokens)))?;
            simplex.set_range(var, Some(0), Some(0));
        }
        if let Some(sides) = conflict(&mut simplex, effort, budget)? {
            let mut culprits: Vec<_> =
                sides.iter().filter_map(|side| (side.var as usize).checked_sub(places)).collect();
            culprits.sort_unstable();
            return Ok(Balance::Impossible(culprits));
        }
        let values =
            || (0..places as Var).map(|var| simplex.value(var)).map(|(value, scale)| (value as u128, scale as u128));
        let multiple =
            values().try_fold(1u128, |multiple, (_, scale)| multiple.checked_mul(scale / scale.gcd(multiple)));
        let weights: Option<Vec<u128>> = values().map(|(value, scale)| value.checked_mul(multiple? / scale)).collect();
        let weights = weights.ok_or(GaveUp::Overflow)?;
        let divisor = weights.iter().copied().reduce(Gcd::gcd).unwrap_or(1);
        Ok(Balance::Weights(weights.into_iter().map(|weight| weight / divisor).collect()))
    };
    match solve() {
        Err(GaveUp::Overflow) => {
            let mut meter = Meter::with_quota(budget, effort);
            balance_in_rationals(places, changes, &mut meter)
                .or_else(|stop| if meter.is_spent() { Ok(None) } else { Err(stop) })
        }
        outcome => settled(outcome),
    }
}

/// Two weights of 32 bits are enough to overflow the sparse simplex method.
fn balance_in_rationals(
    places: usize,
    changes: &[Vec<(PlaceId, i64)>],
    meter: &mut Meter,
) -> Result<Option<Balance>, Stop> {
    let mut tableau = Tableau::new(places, 1, meter)?;
    loop {
        let weights = tableau.proportions();
        meter.spend(8 * changes.iter().map(Vec::len).sum::<usize>())?;
        let gain =
            |change: &Vec<(PlaceId, i64)>| change.iter().map(|term| &weights[term.0.index()] * term.1).sum::<IBig>();
        let Some((index, gain)) = changes.iter().map(gain).enumerate().find(|(_, gain)| !gain.is_zero()) else {
            let weights = weights.iter().map(|weight| u128::try_from(weight).ok());
            return Ok(weights.collect::<Option<_>>().map(Balance::Weights));
        };
        let sign = if gain < IBig::ZERO { 1 } else { -1 };
        let terms = Vec::from_iter(changes[index].iter().map(|term| (term.0.index(), sign * term.1)));
        if let Some(mut culprits) = tableau.enforce(index, &terms, 0, meter)? {
            culprits.sort_unstable();
            culprits.dedup();
            return Ok(Some(Balance::Impossible(culprits)));
        }
    }
}

fn conflict(simplex: &mut Simplex, effort: u64, budget: &Budget) -> Result<Option<Vec<Side>>, GaveUp> {
    simplex.conflict(&mut fastrand::Rng::with_seed(effort), &mut Meter::with_quota(budget, effort))
}

fn settled<T>(outcome: Result<T, GaveUp>) -> Result<Option<T>, Stop> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(GaveUp::Stopped(stop)) => Err(stop),
        Err(GaveUp::Effort | GaveUp::Overflow) => Ok(None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rationals_balance_what_the_sparse_method_does() {
        let budget = Budget::new();
        let mut balanced = 0;
        for seed in 0..2000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let change = |_| Vec::from_iter((0..5).map(|place| (PlaceId::new(place), rng.i64(-3..=3))));
            let changes = Vec::from_iter((0..1 + seed % 4).map(change));
            let expected = balance(5, &changes, u64::MAX, &budget).unwrap().unwrap();
            match balance_in_rationals(5, &changes, &mut Meter::new(&budget)).unwrap().unwrap() {
                Balance::Weights(weights) => {
                    let gain = |term: &(PlaceId, i64)| weights[term.0.index()] as i128 * i128::from(term.1);
                    assert!(changes.iter().all(|change| change.iter().map(gain).sum::<i128>() == 0), "seed {seed}");
                    assert!(!weights.contains(&0) && matches!(expected, Balance::Weights(_)), "seed {seed}");
                    balanced += 1;
                }
                Balance::Impossible(culprits) => {
                    let alone = Vec::from_iter(culprits.into_iter().map(|index| changes[index].clone()));
                    let again = balance(5, &alone, u64::MAX, &budget).unwrap();
                    assert!(matches!(again, Some(Balance::Impossible(_))), "seed {seed}");
                }
            }
        }
        assert!((300..1700).contains(&balanced), "{balanced}");
    }
}
