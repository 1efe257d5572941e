//! Conditions in one normal form: and-or gates over bounds on sums of tokens, with equal parts shared.

use std::ops::Range;
use std::sync::Arc;

use dashu_base::Gcd;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::pairs::Pairs;
use super::{Condition, Net, PlaceId, TransitionId};
use crate::{Budget, Stop};

/// Distinct values, each with the position that it got when it first came.
pub(crate) type Numbered<T> = IndexSet<T, FxBuildHasher>;

/// The position of a gate in its circuit, which is above those of its parts.
pub(crate) type GateId = usize;
pub(crate) const ALWAYS: GateId = 0;
pub(crate) const NEVER: GateId = 1;

/// A gate takes in the parts of a like gate below it, so that searches see all choices at once. Beyond
/// this many it refers to that gate instead, or each use of `deadlock` would copy the whole net.
const MOST_COPIED: usize = 256;
/// A marking is a tree over the places with so many branches, whose empty subtrees all markings share.
/// Three levels then serve a quarter of a million places.
const FAN_OUT: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Gate {
    Atom(Atom),
    All(Vec<GateId>),
    Any(Vec<GateId>),
}

/// A sum is at least, or else at most, the limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Atom {
    pub(crate) sum: usize,
    pub(crate) at_least: bool,
    pub(crate) limit: i128,
}

impl Atom {
    /// By how much a sum of `value` misses the limit; 0 if the atom holds.
    #[inline]
    pub(crate) fn gap(&self, value: i128) -> i128 {
        if self.at_least { self.limit - value } else { value - self.limit }.max(0)
    }
}

/// What is known to hold in every reachable marking.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Known {
    /// For each place, the most that it holds.
    pub(crate) bounds: Vec<Option<u64>>,
    /// For each transition, whether it never fires.
    pub(crate) dead: Vec<bool>,
    pub(crate) pairs: Option<Arc<Pairs>>,
}

impl Known {
    pub(crate) fn nothing(net: &Net) -> Self {
        Self { bounds: vec![None; net.places().len()], dead: vec![false; net.transitions().len()], pairs: None }
    }

    /// A value that the sum of `sign * weight * tokens` never exceeds.
    pub(crate) fn ceiling(&self, terms: &[(PlaceId, i64)], sign: i64) -> Option<i128> {
        let rising = terms.iter().filter(|term| term.1.signum() == sign);
        rising.map(|&(place, weight)| Some(i128::from(weight.abs()) * i128::from(self.bounds[place.index()]?))).sum()
    }
}

/// A condition that is short to name and long to spell out, and so is spelt out once.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Named {
    Enabled(TransitionId),
    Deadlock,
    Initial,
    Empty(Range<usize>),
}

/// Each gate agrees with its condition on every reachable marking.
pub(crate) struct Circuit<'a> {
    pub(crate) net: &'a Net,
    known: &'a Known,
    pub(crate) gates: Numbered<Gate>,
    pub(crate) sums: Numbered<Vec<(PlaceId, i64)>>,
    named: FxHashMap<(Named, bool), GateId>,
    /// The steps taken since the last poll.
    work: usize,
}

impl<'a> Circuit<'a> {
    pub(crate) fn new(net: &'a Net, known: &'a Known) -> Self {
        let gates = [Gate::All(Vec::new()), Gate::Any(Vec::new())].into_iter().collect();
        Self { net, known, gates, sums: Numbered::default(), named: FxHashMap::default(), work: 0 }
    }

    pub(crate) fn add(&mut self, condition: &Condition, budget: &Budget) -> Result<GateId, Stop> {
        self.signed(condition, true, budget)
    }

    /// The position of a sum among [`Circuit::sums`].
    pub(crate) fn sum(&mut self, terms: Vec<(PlaceId, i64)>) -> usize {
        self.sums.insert_full(terms).0
    }

    /// A condition that holds where `gate` does. It has only sums, and no negation. It repeats what gates share,
    /// so it gets only so much `room`, counted in terms of a sum.
    pub(crate) fn condition(&self, gate: GateId, room: &mut usize) -> Option<Condition> {
        *room = room.checked_sub(4)?;
        let mut each = |parts: &[GateId]| parts.iter().map(|&part| self.condition(part, room)).collect::<Option<_>>();
        Some(match &self.gates[gate] {
            _ if gate == ALWAYS || gate == NEVER => Condition::Constant(gate == ALWAYS),
            Gate::All(parts) => Condition::And(each(parts)?),
            Gate::Any(parts) => Condition::Or(each(parts)?),
            Gate::Atom(Atom { sum, at_least, limit }) => {
                *room = room.checked_sub(self.sums[*sum].len())?;
                let sign = if *at_least { -1 } else { 1 };
                let terms = self.sums[*sum].iter().map(|&(place, weight)| (place, sign * weight));
                Condition::AtMost(terms.collect(), i128::from(sign) * limit)
            }
        })
    }

    /// The gates that `root` depends on, and itself, parts first.
    pub(crate) fn below(&self, root: GateId) -> Vec<GateId> {
        let mut needed = vec![false; root + 1];
        needed[root] = true;
        for gate in (0..=root).rev() {
            if needed[gate]
                && let Gate::All(parts) | Gate::Any(parts) = &self.gates[gate]
            {
                parts.iter().for_each(|&part| needed[part] = true);
            }
        }
        (0..=root).filter(|&gate| needed[gate]).collect()
    }

    /// The gate that holds where `condition` has the value `wanted`.
    fn signed(&mut self, condition: &Condition, wanted: bool, budget: &Budget) -> Result<GateId, Stop> {
        // A step makes or finds a gate, so this is about a millisecond.
        if self.work > 4096 {
            self.work = 0;
            budget.check()?;
        }
        self.work += 1;
        Ok(match condition {
            Condition::Constant(value) => constant(*value == wanted),
            Condition::AtMost(terms, limit) => self.atom(terms.clone(), !wanted, limit + i128::from(!wanted)),
            Condition::Enabled(transition) => self.named(Named::Enabled(*transition), wanted),
            Condition::Deadlock => self.named(Named::Deadlock, wanted),
            Condition::Initial => self.named(Named::Initial, wanted),
            Condition::Marking(counts) => self.exactly(0..self.net.places().len(), counts, wanted),
            Condition::Not(inner) => self.signed(inner, !wanted, budget)?,
            Condition::And(parts) | Condition::Or(parts) => {
                let parts = parts.iter().map(|part| self.signed(part, wanted, budget)).collect::<Result<_, _>>()?;
                self.join(matches!(condition, Condition::And(_)) == wanted, parts, MOST_COPIED)
            }
        })
    }

    fn named(&mut self, name: Named, wanted: bool) -> GateId {
        if let Some(&gate) = self.named.get(&(name.clone(), wanted)) {
            return gate;
        }
        let net = self.net;
        let gate = match name.clone() {
            Named::Enabled(transition) => self.guard(transition, wanted),
            Named::Deadlock => {
                let parts = net.transition_ids().map(|each| self.named(Named::Enabled(each), !wanted)).collect();
                self.join(wanted, parts, MOST_COPIED)
            }
            Named::Initial => {
                let counts = net.place_ids().zip(net.initial_marking()).filter(|count| count.1 > 0);
                self.exactly(0..net.places().len(), &Vec::from_iter(counts), wanted)
            }
            Named::Empty(places) => self.exactly(places, &[], wanted),
        };
        self.named.insert((name, wanted), gate);
        gate
    }

    fn guard(&mut self, transition: TransitionId, wanted: bool) -> GateId {
        if self.known.dead[transition.index()] {
            return constant(!wanted);
        }
        let mut parts = Vec::new();
        for touch in self.net.touches(transition) {
            parts.push(self.at_least(touch.place, touch.low.into(), wanted));
            if touch.high < u64::MAX {
                parts.push(self.at_least(touch.place, i128::from(touch.high) + 1, !wanted));
            }
        }
        self.join(wanted, parts, MOST_COPIED)
    }

    /// For the condition that `places` hold `counts`, and no other token.
    fn exactly(&mut self, places: Range<usize>, mut counts: &[(PlaceId, u64)], wanted: bool) -> GateId {
        let mut parts = Vec::new();
        if places.len() <= FAN_OUT {
            parts.extend(counts.iter().map(|&(place, tokens)| self.at_least(place, tokens.into(), wanted)));
            for place in places.map(PlaceId::new) {
                let tokens = counts.binary_search_by_key(&place, |count| count.0).map_or(0, |at| counts[at].1);
                parts.push(self.at_least(place, i128::from(tokens) + 1, !wanted));
            }
        } else {
            let width = FAN_OUT.pow((places.len() - 1).ilog(FAN_OUT));
            for block in places.clone().step_by(width).map(|start| start..places.end.min(start + width)) {
                let own;
                (own, counts) = counts.split_at(counts.partition_point(|count| count.0.index() < block.end));
                parts.push(match own {
                    [] => self.named(Named::Empty(block), wanted),
                    _ => self.exactly(block, own, wanted),
                });
            }
        }
        self.join(wanted, parts, 0)
    }

    fn at_least(&mut self, place: PlaceId, tokens: i128, wanted: bool) -> GateId {
        self.atom(vec![(place, 1)], wanted, tokens - i128::from(!wanted))
    }

    fn atom(&mut self, mut terms: Vec<(PlaceId, i64)>, mut at_least: bool, mut limit: i128) -> GateId {
        terms.retain(|term| term.1 != 0);
        if terms.first().is_some_and(|term| term.1 < 0) {
            terms.iter_mut().for_each(|term| term.1 = -term.1);
            (at_least, limit) = (!at_least, -limit);
        }
        if let Some(divisor) = terms.iter().map(|term| term.1.unsigned_abs()).reduce(Gcd::gcd).filter(|&gcd| gcd > 1) {
            terms.iter_mut().for_each(|term| term.1 /= divisor as i64);
            limit = if at_least { -(-limit).div_euclid(divisor.into()) } else { limit.div_euclid(divisor.into()) };
        }
        let most = self.known.ceiling(&terms, 1);
        let least = self.known.ceiling(&terms, -1).map(|depth| -depth);
        let (best, worst) = if at_least { (most, least) } else { (least, most) };
        let atom = Atom { sum: 0, at_least, limit };
        if worst.is_some_and(|value| atom.gap(value) == 0) {
            ALWAYS
        } else if best.is_some_and(|value| atom.gap(value) > 0) {
            NEVER
        } else {
            let sum = self.sum(terms);
            self.intern(Gate::Atom(Atom { sum, ..atom }))
        }
    }

    fn join(&mut self, all: bool, given: Vec<GateId>, most_copied: usize) -> GateId {
        let mut parts = Vec::with_capacity(given.len());
        for part in given {
            match (&self.gates[part], all) {
                (Gate::All(inner), true) | (Gate::Any(inner), false) if inner.len() <= most_copied => {
                    parts.extend(inner)
                }
                _ if part == constant(!all) => return part,
                _ => parts.push(part),
            }
        }
        self.work += parts.len();
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [only] => only,
            _ => self.intern(if all { Gate::All(parts) } else { Gate::Any(parts) }),
        }
    }

    fn intern(&mut self, gate: Gate) -> GateId {
        self.gates.insert_full(gate).0
    }
}

fn constant(value: bool) -> GateId {
    if value { ALWAYS } else { NEVER }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::net;

    fn evaluate(circuit: &Circuit, gate: GateId, marking: &[u64]) -> bool {
        match &circuit.gates[gate] {
            Gate::Atom(atom) => {
                let terms = circuit.sums[atom.sum].iter();
                atom.gap(terms.map(|term| i128::from(term.1) * i128::from(marking[term.0.index()])).sum()) == 0
            }
            Gate::All(parts) => parts.iter().all(|&part| evaluate(circuit, part, marking)),
            Gate::Any(parts) => parts.iter().any(|&part| evaluate(circuit, part, marking)),
        }
    }

    fn ring(size: usize) -> Net {
        net(&String::from_iter((0..size).map(|at| format!("tr t{at} p{at} -> p{}\n", (at + 1) % size))))
    }

    #[test]
    fn the_tree_of_a_marking_accepts_that_marking_alone() {
        let mut rng = fastrand::Rng::with_seed(0);
        for size in [1, 63, 64, 65, 129, 4096, 4097, 4300] {
            let net = ring(size);
            let known = Known::nothing(&net);
            let mut circuit = Circuit::new(&net, &known);
            for marked in [0, 1, 3, 200] {
                let mut marking = vec![0; size];
                (0..marked).for_each(|_| marking[rng.usize(..size)] = rng.u64(1..4));
                let condition = Condition::marking(net.place_ids().zip(marking.clone()));
                let gates = [true, false].map(|wanted| circuit.signed(&condition, wanted, &Budget::new()).unwrap());
                assert_eq!(gates.map(|gate| evaluate(&circuit, gate, &marking)), [true, false]);
                for place in [0, size - 1].into_iter().chain((0..20).map(|_| rng.usize(..size))) {
                    let mut other = marking.clone();
                    other[place] ^= 1;
                    assert_eq!(gates.map(|gate| evaluate(&circuit, gate, &other)), [false, true], "{size} {place}");
                }
            }
        }
    }

    #[test]
    fn a_further_use_of_a_marking_or_of_deadlock_does_not_copy_the_net() {
        let net = ring(10_000);
        let known = Known::nothing(&net);
        let mut circuit = Circuit::new(&net, &known);
        for place in net.place_ids().take(500) {
            circuit.add(&Condition::marking([(place, 1)]), &Budget::new()).unwrap();
            for whole in [Condition::Deadlock, Condition::Initial] {
                let both = Condition::And(vec![whole, Condition::AtMost(vec![(place, 1)], 5)]);
                circuit.add(&both, &Budget::new()).unwrap();
            }
        }
        let size = |gate: &Gate| if let Gate::All(parts) | Gate::Any(parts) = gate { parts.len() } else { 1 };
        assert!(circuit.gates.iter().map(size).sum::<usize>() < 150_000);
    }
}
