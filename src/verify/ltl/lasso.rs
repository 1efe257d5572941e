//! Lassos, replayed on the net and checked against a formula as it was written, with no automaton.
//!
//! The loop of a lasso returns to its marking, or is empty at a dead marking. It may also add tokens,
//! if it can then repeat for ever, and no comparison in the formula ever comes out otherwise than in
//! the first round.

use super::FairTransitions;
use crate::meter::Meter;
use crate::net::circuit::{Circuit, Gate, GateId, Known};
use crate::net::{Condition, Fairness};
use crate::space::paths::Lasso;
use crate::verify::evaluator::Evaluator;
use crate::verify::formula::{Ltl, sum_in};
use crate::verify::shorten::{cut_stretches, without_loops};
use crate::{Budget, Net, Stop, TransitionId};

/// Steps to spend on shortening one lasso: some tens of milliseconds.
const EFFORT: u64 = 1 << 23;

pub(in crate::verify) struct LassoChecker<'a> {
    net: &'a Net,
    formula: &'a Ltl,
    fair: &'a FairTransitions,
    initial: Vec<u64>,
    evaluator: Evaluator,
    /// For each condition of the formula, in order.
    conditions: Vec<GateId>,
    /// For each fair transition, that it is enabled.
    enabled: Vec<GateId>,
}

impl<'a> LassoChecker<'a> {
    pub(in crate::verify) fn new(
        net: &'a Net,
        formula: &'a Ltl,
        fair: &'a FairTransitions,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let known = Known::nothing(net);
        let mut circuit = Circuit::new(net, &known);
        let conditions = formula.conditions().iter().map(|own| circuit.add(own, budget)).collect::<Result<_, _>>()?;
        let guard = |entry: &(TransitionId, _)| circuit.add(&Condition::Enabled(entry.0), budget);
        let enabled = fair.0.iter().map(guard).collect::<Result<_, _>>()?;
        let initial = net.initial_marking();
        let evaluator = Evaluator::new(circuit, &initial, budget)?;
        Ok(Self { net, formula, fair, evaluator, initial, conditions, enabled })
    }

    /// Whether the lasso is a fair run of the net that satisfies the formula.
    pub(in crate::verify) fn accepts(
        &mut self,
        stem: &[TransitionId],
        cycle: &[TransitionId],
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        meter.spend(self.initial.len() + (stem.len() + cycle.len()) * 4)?;
        let mut start = self.initial.clone();
        let is_run =
            fire_all(self.net, &mut start, stem) && (!cycle.is_empty() || self.net.enabled(&start).next().is_none());
        let mut end = start.clone();
        if !is_run || !fire_all(self.net, &mut end, cycle) {
            return Ok(false);
        }
        let mut touches = cycle.iter().flat_map(|&step| self.net.touches(step));
        if start.iter().zip(&end).any(|(before, after)| before > after)
            || touches.any(|touch| start[touch.place.index()] < end[touch.place.index()] && !touch.is_monotone())
        {
            return Ok(false);
        }
        // The comparisons that the loop moves, each with the value that it has in the end.
        let drift = Vec::from_iter(self.evaluator.sums.iter().map(|sum| sum_in(sum, &end) - sum_in(sum, &start)));
        let limit = |(id, gate): (GateId, &Gate)| match gate {
            Gate::Atom(atom) if drift[atom.sum] != 0 => Some((id, (drift[atom.sum] > 0) == atom.at_least)),
            _ => None,
        };
        let limits = Vec::from_iter(self.evaluator.gates.iter().enumerate().filter_map(limit));
        self.is_satisfied(stem, cycle, &limits, meter)
    }

    /// Whether `sequence` fires, and the formula would hold if its last marking were dead. That is so for
    /// each sequence after which the formula holds whatever follows.
    pub(in crate::verify) fn accepts_prefix(
        &mut self,
        sequence: &[TransitionId],
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        Ok(fire_all(self.net, &mut self.initial.clone(), sequence) && self.is_satisfied(sequence, &[], &[], meter)?)
    }

    /// The steps can fire.
    fn is_satisfied(
        &mut self,
        stem: &[TransitionId],
        cycle: &[TransitionId],
        limits: &[(GateId, bool)],
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        let length = stem.len() + cycle.len().max(1);
        meter.allocate(2 * length * (self.conditions.len() + 2))?;
        meter.spend(self.evaluator.gates.len())?;
        self.initial.iter().enumerate().for_each(|(place, &tokens)| self.evaluator.set(place, tokens));
        let mut values = vec![Vec::with_capacity(length); self.conditions.len()];
        let mut times_enabled = vec![0; self.enabled.len()];
        let mut steps = stem.iter().chain(cycle);
        for position in 0..length {
            let evaluator = &mut self.evaluator;
            values.iter_mut().zip(&self.conditions).for_each(|(own, &gate)| own.push(evaluator.holds(gate)));
            if position >= stem.len() {
                meter.spend(limits.len() + self.enabled.len())?;
                if limits.iter().any(|&(gate, value)| evaluator.holds(gate) != value) {
                    return Ok(false);
                }
                for (times, &gate) in times_enabled.iter_mut().zip(&self.enabled) {
                    *times += usize::from(evaluator.holds(gate));
                }
            }
            for touch in steps.next().map_or(&[][..], |&step| self.net.touches(step)) {
                evaluator.set(touch.place.index(), touch.apply(evaluator.marking()[touch.place.index()]));
            }
            meter.spend(8 + 2 * self.conditions.len() + evaluator.take_work())?;
        }
        cycle.iter().filter_map(|&step| self.fair.position(step)).for_each(|fired| times_enabled[fired] = 0);
        let is_starved = |(&(_, fairness), &times): (&(_, Fairness), &usize)| match fairness {
            Fairness::Weak => times == cycle.len(),
            Fairness::Strong => times > 0,
        };
        let is_fair = cycle.is_empty() || !self.fair.0.iter().zip(&times_enabled).any(is_starved);
        Ok(is_fair && evaluate(self.formula, &mut values.into_iter(), stem.len(), meter)?[0])
    }

    /// A lasso no longer than the given one, which it accepts.
    pub(in crate::verify) fn shorten(&mut self, mut lasso: Lasso, budget: &Budget) -> Lasso {
        let mut meter = Meter::with_quota(budget, EFFORT + 64 * (lasso.0.len() + lasso.1.len()) as u64);
        // What is left when the effort is spent has been checked.
        let _ = self.improve(&mut lasso, &mut meter);
        lasso
    }

    fn improve(&mut self, (stem, cycle): &mut Lasso, meter: &mut Meter) -> Result<(), Stop> {
        let net = self.net;
        meter.allocate(128 * (stem.len() + cycle.len()))?;
        let returns = |stem: &[TransitionId], cycle: &[TransitionId]| {
            let after = |steps: &[TransitionId]| net.replay(steps.iter().copied()).map(|end| end.marking);
            after(stem) == after(&[stem, cycle].concat())
        };
        // A loop that returns to its marking is easier to read than a shorter one that does not.
        let is_exact = returns(stem, cycle);
        let initial = self.initial.clone();
        let mut is_fit = |stem: &[TransitionId], cycle: &[TransitionId], meter: &mut Meter| {
            Ok::<_, Stop>(self.accepts(stem, cycle, meter)? && (!is_exact || returns(stem, cycle)))
        };
        let direct = without_loops(net, stem);
        if direct.len() < stem.len() && is_fit(&direct, cycle, meter)? {
            *stem = direct;
        }
        loop {
            let length = stem.len() + cycle.len();
            // Where the stem ends as the loop does, the loop can start earlier.
            let shared =
                stem.iter().rev().zip(cycle.iter().rev().cycle()).take_while(|(own, other)| own == other).count();
            let mut turned = cycle.clone();
            turned.rotate_right(shared % cycle.len().max(1));
            if shared > 0 && is_fit(&stem[..stem.len() - shared], &turned, meter)? {
                stem.truncate(stem.len() - shared);
                *cycle = turned;
            }
            cut_stretches(net, &initial, stem, |shorter| is_fit(&shorter.sequence, cycle, meter))?;
            let mut start = initial.clone();
            fire_all(net, &mut start, stem);
            cut_stretches(net, &start, cycle, |shorter| is_fit(stem, &shorter.sequence, meter))?;
            if stem.len() + cycle.len() == length {
                return Ok(());
            }
        }
    }
}

fn fire_all(net: &Net, marking: &mut [u64], steps: &[TransitionId]) -> bool {
    steps.iter().all(|&step| net.fire(marking, step).is_ok())
}

/// Whether `formula` holds from each position of a run, whose last position is followed by position `back`.
/// `conditions` has the same for its conditions, in order.
fn evaluate(
    formula: &Ltl,
    conditions: &mut std::vec::IntoIter<Vec<bool>>,
    back: usize,
    meter: &mut Meter,
) -> Result<Vec<bool>, Stop> {
    let each = |part| stacker::maybe_grow(64 << 10, 1 << 20, || evaluate(part, conditions, back, meter));
    let mut parts: Vec<Vec<bool>> = formula.parts().iter().map(each).collect::<Result<_, _>>()?;
    let mut values = parts.pop().or_else(|| conditions.next()).expect("each condition was gathered");
    meter.spend(values.len() * (1 + parts.len()))?;
    match formula {
        Ltl::State(_) => {}
        Ltl::Not(_) => values.iter_mut().for_each(|value| *value = !*value),
        Ltl::And(_) => parts.iter().for_each(|part| values.iter_mut().zip(part).for_each(|(own, other)| *own &= other)),
        Ltl::Or(_) => parts.iter().for_each(|part| values.iter_mut().zip(part).for_each(|(own, other)| *own |= other)),
        Ltl::Next(_) => {
            values.push(values[back]);
            values.remove(0);
        }
        Ltl::Until(_) | Ltl::WeakUntil(_) => {
            let step = |later: bool, position: usize| values[position] || parts[0][position] && later;
            let mut later = (back..values.len()).rev().fold(matches!(formula, Ltl::WeakUntil(_)), step);
            for (value, waits) in values.iter_mut().zip(&parts[0]).rev() {
                *value |= *waits && later;
                later = *value;
            }
        }
    }
    Ok(values)
}
