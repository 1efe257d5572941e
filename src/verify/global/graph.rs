//! Sets of the markings of an explicit graph. It keeps no markings: they follow from its spanning tree.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::StateSets;
use crate::meter::Meter;
use crate::net::Condition;
use crate::net::circuit::{Circuit, Known, Numbered};
use crate::space::{Edge, ReachabilityGraph};
use crate::verify::Method;
use crate::verify::evaluator::Evaluator;
use crate::{Budget, Net, Stop, TransitionId, Witness};

pub(in crate::verify) struct GraphSets<'n> {
    net: &'n Net,
    graph: ReachabilityGraph,
    tree: Vec<(u32, Edge)>,
}

impl<'n> GraphSets<'n> {
    pub(in crate::verify) fn new(net: &'n Net, graph: ReachabilityGraph, budget: &Budget) -> Result<Self, Stop> {
        Ok(Self { net, tree: graph.spanning_tree(budget)?, graph })
    }

    fn none(&self) -> FixedBitSet {
        self.graph.set_of([])
    }

    /// Follows the tree, firing on the way down and undoing on the way back.
    fn by_firing(&self, conditions: &[&Condition], budget: &Budget) -> Result<Vec<FixedBitSet>, Stop> {
        if conditions.is_empty() {
            return Ok(Vec::new());
        }
        // The sets, and those of the operators above them.
        budget.reserve_if_large(2 * conditions.len() * self.graph.len().div_ceil(8))?;
        let known = Known::nothing(self.net);
        let mut circuit = Circuit::new(self.net, &known);
        let gates = conditions.iter().map(|condition| circuit.add(condition, budget)).collect::<Result<Vec<_>, _>>()?;
        let mut evaluator = Evaluator::new(circuit, &self.net.initial_marking(), budget)?;
        let mut sets = vec![self.none(); gates.len()];
        sets.iter_mut().zip(&gates).for_each(|(set, &gate)| set.set(0, evaluator.holds(gate)));
        // For each depth, how long `undo` was before the step down from there.
        let (mut marks, mut undo) = (Vec::new(), Vec::new());
        let mut meter = Meter::new(budget);
        for &(depth, (transition, point)) in &self.tree {
            meter.spend(self.net.touches(transition).len() + gates.len() + evaluator.take_work())?;
            if let Some(&mark) = marks.get(depth as usize) {
                undo.drain(mark..).rev().for_each(|(place, tokens)| evaluator.set(place, tokens));
                marks.truncate(depth as usize);
            }
            marks.push(undo.len());
            for touch in self.net.touches(transition) {
                let place = touch.place.index();
                let tokens = evaluator.marking()[touch.place.index()];
                if evaluator.watches(place) && touch.apply(tokens) != tokens {
                    undo.push((place, tokens));
                    evaluator.set(place, touch.apply(tokens));
                }
            }
            for (set, _) in sets.iter_mut().zip(&gates).filter(|&(_, &gate)| evaluator.holds(gate)) {
                set.insert(point as usize);
            }
        }
        Ok(sets)
    }

    /// Where each [wide](is_wide) condition holds. One pass over the edges serves 64 of them.
    fn by_edges(&self, conditions: &[&Condition], budget: &Budget) -> Result<Vec<FixedBitSet>, Stop> {
        budget.reserve_if_large(2 * conditions.len() * self.graph.len().div_ceil(8))?;
        let mut sets = vec![self.none(); conditions.len()];
        let mut meter = Meter::new(budget);
        for (conditions, sets) in conditions.chunks(64).zip(sets.chunks_mut(64)) {
            let mut masks = vec![0u64; self.net.transitions().len()];
            for (bit, condition) in conditions.iter().enumerate() {
                for part in condition.parts() {
                    if let Condition::Enabled(transition) = part {
                        masks[transition.index()] |= 1 << bit;
                    }
                }
            }
            for point in 0..self.graph.len() {
                let edges = self.graph.successors(point);
                meter.spend(sets.len() + edges.len())?;
                let mask = edges.iter().fold(0, |mask, edge| mask | masks[edge.0.index()]);
                sets.iter_mut().enumerate().for_each(|(bit, set)| set.set(point, mask >> bit & 1 == 1));
            }
        }
        Ok(sets)
    }

    /// Where `condition` holds, given the sets of what was [gathered](gather) from it.
    fn combined(&self, condition: &Condition, sets: &FxHashMap<&Condition, FixedBitSet>) -> FixedBitSet {
        let parts = condition.parts().iter().map(|part| self.combined(part, sets));
        sets.get(condition).cloned().unwrap_or_else(|| match condition {
            Condition::Or(_) => parts.fold(self.none(), |any, part| &any | &part),
            Condition::And(_) => parts.fold(self.all(), |all, part| &all & &part),
            _ => parts.fold(self.all(), |all, part| &all ^ &part),
        })
    }
}

/// Whether it asks if any of many transitions is enabled, as of a coloured transition's bindings. A marking's
/// edges tell that at less cost than following all their guards.
fn is_wide(condition: &Condition) -> bool {
    const MANY: usize = 4;
    let is_enabling = |part: &Condition| matches!(part, Condition::Enabled(_));
    matches!(condition, Condition::Or(parts) if parts.len() >= MANY && parts.iter().all(is_enabling))
}

/// Collects the wide parts of `condition`, and the greatest parts without one.
fn gather<'c>(condition: &'c Condition, leaves: &mut Numbered<&'c Condition>) {
    if is_wide(condition) || !condition.has(&is_wide) {
        leaves.insert(condition);
    } else {
        condition.parts().iter().for_each(|part| gather(part, leaves));
    }
}

impl StateSets for GraphSets<'_> {
    type Set = FixedBitSet;
    type Point = u32;
    const BY: Method = Method::Explicit;

    fn most_points(&self) -> usize {
        self.graph.len() + 2
    }

    fn all(&self) -> FixedBitSet {
        let mut all = self.none();
        all.insert_range(..);
        all
    }

    fn start(&self) -> u32 {
        0
    }

    fn successors(&self, &point: &u32, _: &Budget) -> Result<Vec<Edge>, Stop> {
        Ok(self.graph.successors(point as usize).to_vec())
    }

    fn random_successor(&self, &point: &u32, rng: &mut fastrand::Rng) -> Option<u32> {
        rng.choice(self.graph.successors(point as usize)).map(|edge| edge.1)
    }

    fn contains(&self, set: &FixedBitSet, &point: &u32) -> bool {
        set.contains(point as usize)
    }

    /// The member nearest to the initial marking.
    fn pick(&self, set: &FixedBitSet) -> Option<u32> {
        set.minimum().map(|point| point as u32)
    }

    fn singleton(&mut self, &point: &u32, _: &Budget) -> Result<FixedBitSet, Stop> {
        Ok(self.graph.set_of([point as usize]))
    }

    fn satisfying(&mut self, conditions: &[&Condition], budget: &Budget) -> Result<Vec<FixedBitSet>, Stop> {
        let mut leaves = Numbered::default();
        conditions.iter().for_each(|condition| gather(condition, &mut leaves));
        let (wide, others): (Vec<&Condition>, Vec<&Condition>) = leaves.into_iter().partition(|leaf| is_wide(leaf));
        let found = self.by_edges(&wide, budget)?.into_iter().chain(self.by_firing(&others, budget)?);
        let sets = wide.into_iter().chain(others).zip(found).collect();
        Ok(conditions.iter().map(|condition| self.combined(condition, &sets)).collect())
    }

    fn union(&mut self, left: &FixedBitSet, right: &FixedBitSet, _: &Budget) -> Result<FixedBitSet, Stop> {
        Ok(left | right)
    }

    fn difference(&mut self, left: &FixedBitSet, right: &FixedBitSet, _: &Budget) -> Result<FixedBitSet, Stop> {
        let mut rest = left.clone();
        rest.difference_with(right);
        Ok(rest)
    }

    fn preimage(&mut self, set: &FixedBitSet, budget: &Budget) -> Result<FixedBitSet, Stop> {
        self.graph.preimage(set, budget)
    }

    fn forward(&mut self, from: &FixedBitSet, budget: &Budget) -> Result<FixedBitSet, Stop> {
        self.graph.forward(from, |_| true, budget)
    }

    fn backward(&mut self, to: &FixedBitSet, within: &FixedBitSet, budget: &Budget) -> Result<FixedBitSet, Stop> {
        self.graph.backward(to, |point| within.contains(point), budget)
    }

    fn forever(&mut self, within: &FixedBitSet, budget: &Budget) -> Result<FixedBitSet, Stop> {
        self.graph.prune(within.clone(), &[], true, budget)
    }

    fn cycling_without(&mut self, idle: &[TransitionId], budget: &Budget) -> Result<FixedBitSet, Stop> {
        self.graph.prune(self.all(), idle, false, budget)
    }

    fn enabled_somewhere(&mut self, set: &FixedBitSet, budget: &Budget) -> Result<Vec<bool>, Stop> {
        let mut enabled = vec![false; self.net.transitions().len()];
        let mut meter = Meter::new(budget);
        for point in set.ones() {
            meter.spend(1 + self.graph.successors(point).len())?;
            self.graph.successors(point).iter().for_each(|edge| enabled[edge.0.index()] = true);
        }
        Ok(enabled)
    }

    fn path_to(&mut self, set: &FixedBitSet, _: &Budget) -> Result<Option<Witness>, Stop> {
        Ok(self.pick(set).and_then(|point| self.net.replay(self.graph.sequence_to(point)).ok()))
    }
}
