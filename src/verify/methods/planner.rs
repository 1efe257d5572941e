//! Finds a way to a goal in the net as it would be if no firing used tokens up, and follows it in the real one.
//!
//! This is the additive heuristic of classical planning. A transition costs the sum of what its failing guards
//! cost, and a guard costs as much as the cheapest transition that moves its place the right way. Where the real
//! net has used up a token that the plan counted on, a new plan is made.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::goal_watcher::GoalWatcher;
use super::guide::rank;
use crate::net::Touch;
use crate::net::circuit::{Gate, GateId};
use crate::net::touching::Touching;
use crate::verify::evaluator::Evaluator;
use crate::verify::plan::Goal;
use crate::{PlaceId, TransitionId};

/// What a transition that undoes a part of the goal costs, where others cost 1 to 4.
const SETBACK: u32 = 1 << 10;

/// The transitions at which a plan ends.
#[derive(Clone, Copy)]
enum Aim {
    /// Those that raise the sum in [`Planner::weights`].
    Gain,
    /// Those that change the place.
    Change(PlaceId),
    /// Most of those that have never been enabled.
    Novel,
}

pub(super) struct Planner<'a> {
    touching: &'a Touching<'a>,
    /// The last transition of the plan.
    end: Option<TransitionId>,
    /// The number of the plan. Entries with another are stale.
    plan: u32,
    /// For each place, the cheapest transition that lowers it, and that raises it.
    movers: Vec<[(u32, TransitionId); 2]>,
    /// For each transition, the failing guards that have no mover yet, and the cost of the others.
    waiting: Vec<(u32, u32, u32)>,
    weights: Vec<i64>,
    /// For each place, the last plan for which it was not to go down, and not to go up.
    guarded: Vec<[u32; 2]>,
    cheapest: BinaryHeap<Reverse<(u32, TransitionId)>>,
    work: u64,
}

impl<'a> Planner<'a> {
    pub(super) fn new(touching: &'a Touching<'a>) -> Self {
        let (places, transitions) = (touching.net.places().len(), touching.net.transitions().len());
        Self {
            touching,
            end: None,
            plan: 0,
            movers: vec![[(0, TransitionId::new(0)); 2]; places],
            waiting: vec![(0, 0, 0); transitions],
            guarded: vec![[0; 2]; places],
            weights: vec![0; places],
            cheapest: BinaryHeap::new(),
            work: 0,
        }
    }

    /// The steps taken so far, of a few nanoseconds each.
    pub(super) fn work(&self) -> u64 {
        self.work
    }

    pub(super) fn forget(&mut self) {
        self.end = None;
    }

    /// `None` if the goal is met, or the part of it that `ranks` choose is out of reach. If it `is_one_of_many`,
    /// the nearest of the transitions that are still wanted will do.
    pub(super) fn step(
        &mut self,
        goal: Goal,
        is_one_of_many: bool,
        watcher: &GoalWatcher,
        ranks: &[u32],
    ) -> Option<TransitionId> {
        if let Some(step) = self.follow(watcher.walker.marking(), ranks) {
            return Some(step);
        }
        let evaluator = &watcher.evaluator;
        let marking = watcher.walker.marking();
        self.plan = self.plan.checked_add(1)?;
        let single;
        let mut sum = (&[][..], 1);
        let aim = match goal {
            Goal::Fires(_) | Goal::Changes(_) if is_one_of_many => Aim::Novel,
            Goal::Fires(transition) if !watcher.fired[transition.index()] => {
                let touches = self.touching.net.touches(transition);
                let holds = |touch: &&Touch| touch.allows(marking[touch.place.index()]);
                let failing = touches
                    .iter()
                    .filter(|touch| !holds(touch))
                    .max_by_key(|touch| rank(ranks, touch.place.index()))?;
                for touch in touches.iter().filter(holds).filter(|touch| touch.low > 0) {
                    self.guarded[touch.place.index()][0] = self.plan;
                }
                single = [(failing.place, 1)];
                sum = (&single, if failing.low > marking[failing.place.index()] { 1 } else { -1 });
                Aim::Gain
            }
            Goal::Changes(place) if !watcher.changed[place.index()] => Aim::Change(place),
            Goal::Fires(_) | Goal::Changes(_) => return None,
            Goal::Above(index, _) => {
                sum.0 = &evaluator.sums[watcher.peaks.iter().find(|watched| watched.0 == index)?.1];
                Aim::Gain
            }
            Goal::Target(target) => {
                let mut gate = watcher.targets.iter().find(|watched| watched.0 == target)?.1?;
                while let Gate::All(parts) | Gate::Any(parts) = &evaluator.gates[gate] {
                    self.work += 2 * parts.len() as u64;
                    parts.iter().for_each(|&part| self.guard(part, evaluator));
                    gate = parts
                        .iter()
                        .copied()
                        .filter(|&part| !evaluator.holds(part))
                        .max_by_key(|&part| rank(ranks, part))?;
                }
                let Gate::Atom(atom) = evaluator.gates[gate] else { return None };
                sum = (&evaluator.sums[atom.sum], if atom.at_least { 1 } else { -1 });
                Aim::Gain
            }
        };
        sum.0.iter().for_each(|&(place, weight)| {
            self.weights[place.index()] = weight.signum() * sum.1 * weight.abs().min(1 << 20)
        });
        self.end = self.search(aim, watcher, ranks);
        sum.0.iter().for_each(|&(place, _)| self.weights[place.index()] = 0);
        self.work += 2 * sum.0.len() as u64;
        self.follow(watcher.walker.marking(), ranks)
    }

    /// If `gate` holds, notes which changes could undo that.
    fn guard(&mut self, gate: GateId, evaluator: &Evaluator) {
        self.work += 2;
        match &evaluator.gates[gate] {
            _ if !evaluator.holds(gate) => {}
            Gate::All(parts) => parts.iter().for_each(|&part| self.guard(part, evaluator)),
            Gate::Any(parts) => parts
                .iter()
                .find(|&&part| evaluator.holds(part))
                .into_iter()
                .for_each(|&part| self.guard(part, evaluator)),
            // A sum of many places mostly has its tokens moved within it.
            Gate::Atom(atom) => {
                for &(place, weight) in
                    Some(&evaluator.sums[atom.sum]).into_iter().filter(|terms| terms.len() <= 2).flatten()
                {
                    self.guarded[place.index()][usize::from(atom.at_least != (weight > 0))] = self.plan;
                }
            }
        }
    }

    /// Goes from the end of the plan back through the movers of failing guards, to a transition that is enabled.
    fn follow(&mut self, marking: &[u64], ranks: &[u32]) -> Option<TransitionId> {
        let end = self.end.take()?;
        let mut step = end;
        // A mover is cheaper than those that it was found for, so a way that gets no cheaper has left the plan.
        let mut cost = u32::MAX;
        loop {
            let touches = self.touching.net.touches(step);
            self.work += 4 + 2 * touches.len() as u64;
            let failing = touches.iter().filter(|touch| !touch.allows(marking[touch.place.index()]));
            let Some(touch) = failing.max_by_key(|touch| rank(ranks, touch.place.index())) else {
                self.end = Some(end).filter(|_| step != end);
                return Some(step);
            };
            let (plan, mover) = self.movers[touch.place.index()][usize::from(touch.low > marking[touch.place.index()])];
            let mover_cost = self.waiting[mover.index()].2;
            (plan == self.plan && mover_cost < cost).then_some(())?;
            (step, cost) = (mover, mover_cost);
        }
    }

    /// Dijkstra's algorithm, up to the first transition that serves the aim.
    fn search(&mut self, aim: Aim, watcher: &GoalWatcher, ranks: &[u32]) -> Option<TransitionId> {
        let (net, walker) = (self.touching.net, &watcher.walker);
        let marking = walker.marking();
        let own_cost = |transition: TransitionId| 1 + (ranks[transition.index()] >> 8 & 3);
        self.cheapest.clear();
        self.cheapest.extend(walker.enabled().iter().map(|&transition| Reverse((own_cost(transition), transition))));
        self.work += 4 * walker.enabled().len() as u64;
        while let Some(Reverse((mut cost, transition))) = self.cheapest.pop() {
            let touches = net.touches(transition);
            self.work += 16 + 2 * touches.len() as u64;
            let change = |touch: &Touch| {
                let tokens = marking[touch.place.index()].max(touch.low);
                i128::from(touch.apply(tokens)) - i128::from(tokens)
            };
            let gain = || {
                touches.iter().map(|touch| i128::from(self.weights[touch.place.index()]) * change(touch)).sum::<i128>()
            };
            let is_end = match aim {
                Aim::Novel => !watcher.fired[transition.index()] && ranks[transition.index()] & 3 > 0,
                Aim::Change(place) => touches.iter().any(|touch| touch.place == place && change(touch) != 0),
                Aim::Gain => {
                    let gain = gain();
                    let undoes = |touch: &Touch| {
                        change(touch) != 0
                            && self.guarded[touch.place.index()][usize::from(change(touch) > 0)] == self.plan
                    };
                    if cost < SETBACK && (gain < 0 || touches.iter().any(undoes)) {
                        self.cheapest.push(Reverse((cost + SETBACK, transition)));
                        continue;
                    }
                    gain > 0
                }
            };
            if is_end {
                return Some(transition);
            }
            cost = cost.min(u32::MAX - 1);
            self.waiting[transition.index()] = (self.plan, 0, cost);
            for touch in touches {
                for (up, moves) in [(false, touch.lowers()), (true, touch.raises())] {
                    let mover = &mut self.movers[touch.place.index()][usize::from(up)];
                    if !moves || mover.0 == self.plan {
                        continue;
                    }
                    *mover = (self.plan, transition);
                    let tokens = marking[touch.place.index()];
                    for (user, guard) in self.touching.at(touch.place) {
                        if !guard.allows(tokens) && (guard.low > tokens) == up {
                            let entry = &mut self.waiting[user.index()];
                            if entry.0 != self.plan {
                                *entry = (self.plan, walker.failing(*user), own_cost(*user));
                            }
                            (entry.1, entry.2) = (entry.1 - 1, entry.2.saturating_add(cost));
                            if entry.1 == 0 && !watcher.agenda.known.dead[user.index()] {
                                self.cheapest.push(Reverse((entry.2, *user)));
                            }
                        }
                    }
                    self.work += 2 * self.touching.at(touch.place).len() as u64;
                }
            }
        }
        None
    }
}
