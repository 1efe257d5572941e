//! Picks a step towards a goal by working backwards: from a transition that would help, through the
//! places that block it, to a transition that is enabled.

use std::collections::VecDeque;

use super::goal_watcher::GoalWatcher;
use crate::net::circuit::{Gate, GateId, Known};
use crate::net::touching::Touching;
use crate::verify::evaluator::Evaluator;
use crate::verify::plan::Goal;
use crate::{PlaceId, TransitionId};

pub(super) struct Guide<'a> {
    touching: &'a Touching<'a>,
    /// For each place, the step at which it was last queued, to go down and to go up.
    queued: Vec<[u64; 2]>,
    /// For each transition, the step at which it was last found blocked, and last found of no help.
    /// A wide transition is met from each of its places, and is to be read once.
    dismissed: Vec<[u64; 2]>,
    steps: u64,
    work: usize,
    /// Places to move, and whether upwards.
    queue: VecDeque<(PlaceId, bool)>,
}

impl<'a> Guide<'a> {
    pub(super) fn new(touching: &'a Touching<'a>) -> Self {
        let queued = vec![[0; 2]; touching.net.places().len()];
        let dismissed = vec![[0; 2]; touching.net.transitions().len()];
        Self { touching, queued, dismissed, steps: 0, work: 0, queue: VecDeque::new() }
    }

    /// `ranks` are random numbers that last for a walk, so that it keeps to the choices that it makes.
    pub(super) fn step(
        &mut self,
        goal: Goal,
        watcher: &GoalWatcher,
        ranks: &[u32],
        rng: &mut fastrand::Rng,
    ) -> Option<TransitionId> {
        let evaluator = &watcher.evaluator;
        let known = &watcher.agenda.known;
        self.restart();
        let sum = match goal {
            Goal::Target(target) => {
                let gate = watcher.targets.iter().find(|watched| watched.0 == target)?.1?;
                return self.towards(gate, evaluator, known, ranks, rng);
            }
            Goal::Above(sum, _) => Some((watcher.peaks.iter().find(|watched| watched.0 == sum)?.1, true)),
            Goal::Fires(transition) if !watcher.fired[transition.index()] => {
                let Some(blocked) = self.blockage(transition, evaluator.marking(), ranks) else {
                    return Some(transition);
                };
                self.want(blocked);
                None
            }
            Goal::Changes(place) if !watcher.changed[place.index()] => {
                [true, false].into_iter().for_each(|up| self.want((place, up)));
                None
            }
            Goal::Fires(_) | Goal::Changes(_) => return None,
        };
        self.work_back(sum, evaluator, known, ranks, rng)
    }

    /// A step towards a marking in which the false `gate` of `evaluator` holds.
    pub(super) fn towards(
        &mut self,
        mut gate: GateId,
        evaluator: &Evaluator,
        known: &Known,
        ranks: &[u32],
        rng: &mut fastrand::Rng,
    ) -> Option<TransitionId> {
        self.restart();
        loop {
            match &evaluator.gates[gate] {
                Gate::Atom(atom) => {
                    return self.work_back(Some((atom.sum, atom.at_least)), evaluator, known, ranks, rng);
                }
                Gate::All(parts) | Gate::Any(parts) => {
                    self.work += 2 * parts.len();
                    let failing = parts.iter().copied().filter(|&part| !evaluator.holds(part));
                    gate = failing.max_by_key(|&part| rank(ranks, part))?;
                }
            }
        }
    }

    /// The steps taken since the last call.
    pub(super) fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    fn restart(&mut self) {
        self.steps += 1;
        self.queue.clear();
    }

    /// A place that keeps `transition` from firing, and whether it has too few tokens.
    fn blockage(&self, transition: TransitionId, marking: &[u64], ranks: &[u32]) -> Option<(PlaceId, bool)> {
        let touches = self.touching.net.touches(transition);
        let failing = touches.iter().filter(|touch| !touch.allows(marking[touch.place.index()]));
        let touch = failing.max_by_key(|touch| rank(ranks, touch.place.index()))?;
        Some((touch.place, touch.low > marking[touch.place.index()]))
    }

    /// Starts from the places in the queue, and from those of a sum that is to go up or down.
    fn work_back(
        &mut self,
        sum: Option<(usize, bool)>,
        evaluator: &Evaluator,
        known: &Known,
        ranks: &[u32],
        rng: &mut fastrand::Rng,
    ) -> Option<TransitionId> {
        let net = self.touching.net;
        let marking = evaluator.marking();
        let terms = sum.map_or(&[][..], |(sum, _)| &evaluator.sums[sum]);
        let sign = if sum.is_some_and(|(_, up)| up) { 1 } else { -1 };
        let start = rng.usize(..=terms.len());
        terms[start..].iter().chain(&terms[..start]).for_each(|&(place, weight)| self.want((place, weight * sign > 0)));
        let seeds = self.queue.len();
        self.work += 2 * seeds;
        // A transition that only moves tokens within the sum brings it no further.
        let helps = |transition| {
            let change = |touch: &crate::net::Touch| {
                let weight = terms.binary_search_by_key(&touch.place, |term| term.0).map_or(0, |index| terms[index].1);
                let tokens = marking[touch.place.index()].max(touch.low);
                i128::from(weight * sign) * (i128::from(touch.apply(tokens)) - i128::from(tokens))
            };
            terms.len() < 2 || net.touches(transition).iter().map(change).sum::<i128>() > 0
        };
        let depth_first = ranks[0].is_multiple_of(2);
        let mut taken = 0;
        while let Some((place, up)) =
            if depth_first && taken >= seeds { self.queue.pop_back() } else { self.queue.pop_front() }
        {
            taken += 1;
            let touches = self.touching.at(place);
            let start = if ranks[0] & 2 == 0 {
                rng.usize(..=touches.len())
            } else {
                rank(ranks, place.index()) as usize % (touches.len() + 1)
            };
            for &(transition, touch) in touches[start..].iter().chain(&touches[..start]) {
                self.work += 1;
                let moves = if up { touch.raises() } else { touch.lowers() };
                if !moves || known.dead[transition.index()] {
                    continue;
                }
                let [blocked_at, useless_at] = &mut self.dismissed[transition.index()];
                if *blocked_at == self.steps {
                    continue;
                }
                if taken <= seeds && (*useless_at == self.steps || !helps(transition)) {
                    *useless_at = self.steps;
                    continue;
                }
                *blocked_at = self.steps;
                self.work += 8;
                let Some(blocked) = self.blockage(transition, marking, ranks) else { return Some(transition) };
                self.want(blocked);
            }
        }
        None
    }

    fn want(&mut self, (place, up): (PlaceId, bool)) {
        if std::mem::replace(&mut self.queued[place.index()][usize::from(up)], self.steps) != self.steps {
            self.queue.push_back((place, up));
        }
    }
}

pub(super) fn rank(ranks: &[u32], index: usize) -> u32 {
    ranks[index % ranks.len()].rotate_left((index / ranks.len()) as u32)
}
