//! The reachability graph, as lists of edges in both directions.
//!
//! It keeps no markings, only their numbers. Marking 0 is the initial one, and the numbers are those
//! of a breadth-first search, so the first edge into a marking lies on a shortest path to it.

use fixedbitset::FixedBitSet;

use crate::meter::Meter;
use crate::{Budget, Stop, TransitionId};

/// The steps that the visit of one marking counts for: a rule of thumb for its edges.
const VISIT: usize = 8;

/// A transition, and the marking at the other end of its edge.
pub(crate) type Edge = (TransitionId, u32);

/// For each marking, a list of edges.
#[derive(Clone, Default)]
struct Lists {
    starts: Vec<usize>,
    edges: Vec<Edge>,
}

impl Lists {
    #[inline]
    fn of(&self, marking: usize) -> &[Edge] {
        &self.edges[self.starts[marking]..self.starts[marking + 1]]
    }

    /// Adds to `queue`, and to `reached`, all that its markings lead to through `allowed` ones that
    /// were not reached before.
    fn spread(
        &self,
        queue: &mut Vec<u32>,
        reached: &mut FixedBitSet,
        allowed: impl Fn(usize) -> bool,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let mut next = 0;
        while let Some(&marking) = queue.get(next) {
            meter.spend(VISIT)?;
            next += 1;
            let others = self.of(marking as usize).iter().map(|edge| edge.1);
            queue.extend(others.filter(|&other| allowed(other as usize) && !reached.put(other as usize)));
        }
        Ok(())
    }

    fn closure(
        &self,
        from: &FixedBitSet,
        allowed: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<FixedBitSet, Stop> {
        let mut reached = from.clone();
        let mut queue = from.ones().map(|marking| marking as u32).collect();
        self.spread(&mut queue, &mut reached, allowed, &mut Meter::new(budget))?;
        Ok(reached)
    }
}

#[derive(Default)]
pub(crate) struct GraphBuilder(Lists);

impl GraphBuilder {
    /// Edges come in ascending order of their source.
    #[inline]
    pub(crate) fn edge(&mut self, from: u32, transition: TransitionId, to: u32) {
        self.0.starts.resize(from as usize + 1, self.0.edges.len());
        self.0.edges.push((transition, to));
    }

    /// The graph of `size` markings.
    pub(crate) fn finish(self, size: usize, budget: &Budget) -> Result<ReachabilityGraph, Stop> {
        let mut out = self.0;
        // The lists backwards, the starts that are missing, and the queue and counts of one operation.
        let starts = 2 * size + 3 - out.starts.len();
        budget.reserve(
            (size_of_val(&out.edges[..]) + starts * size_of::<usize>() + 2 * size * size_of::<u32>()) as u64,
        )?;
        out.starts.resize(size + 1, out.edges.len());
        let mut meter = Meter::new(budget);
        let mut starts = vec![0; size + 2];
        for from in 0..size {
            meter.spend(VISIT)?;
            out.of(from).iter().for_each(|&(_, to)| starts[to as usize + 2] += 1);
        }
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut edges = vec![(TransitionId::new(0), 0); out.edges.len()];
        for from in 0..size {
            meter.spend(VISIT)?;
            for &(transition, to) in out.of(from) {
                edges[starts[to as usize + 1]] = (transition, from as u32);
                starts[to as usize + 1] += 1;
            }
        }
        Ok(ReachabilityGraph { out, back: Lists { starts, edges } })
    }
}

pub(crate) struct ReachabilityGraph {
    out: Lists,
    back: Lists,
}

impl ReachabilityGraph {
    /// How many markings it has.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.out.starts.len() - 1
    }

    #[inline]
    pub(crate) fn successors(&self, marking: usize) -> &[Edge] {
        self.out.of(marking)
    }

    #[inline]
    pub(crate) fn predecessors(&self, marking: usize) -> &[Edge] {
        self.back.of(marking)
    }

    /// The set of these markings, in the form that the operations take.
    pub(crate) fn set_of(&self, markings: impl IntoIterator<Item = usize>) -> FixedBitSet {
        let mut set = FixedBitSet::with_capacity(self.len());
        set.extend(markings);
        set
    }

    /// A shortest sequence from the initial marking to `marking`.
    pub(crate) fn sequence_to(&self, marking: u32) -> Vec<TransitionId> {
        let parent = |marking: u32| (marking > 0).then(|| self.predecessors(marking as usize)[0]);
        let mut steps: Vec<_> =
            std::iter::successors(parent(marking), |edge| parent(edge.1)).map(|edge| edge.0).collect();
        steps.reverse();
        steps
    }

    /// The tree of the shortest paths: its edges in depth-first order, each with the depth of its source.
    pub(crate) fn spanning_tree(&self, budget: &Budget) -> Result<Vec<(u32, Edge)>, Stop> {
        budget.reserve((self.len() * size_of::<(u32, Edge)>()) as u64)?;
        let mut meter = Meter::new(budget);
        let mut tree = Vec::with_capacity(self.len());
        let mut pending = vec![(0, None)];
        while let Some((depth, step)) = pending.pop() {
            meter.spend(VISIT)?;
            tree.extend(step.map(|step| (depth - 1, step)));
            let from = step.map_or(0, |(_, marking): Edge| marking);
            let is_first = |&&(transition, to): &&Edge| to > from && self.back.of(to as usize)[0] == (transition, from);
            pending.extend(self.out.of(from as usize).iter().filter(is_first).map(|&edge| (depth + 1, Some(edge))));
        }
        Ok(tree)
    }

    /// The markings with a successor in `set`.
    pub(crate) fn preimage(&self, set: &FixedBitSet, budget: &Budget) -> Result<FixedBitSet, Stop> {
        let mut meter = Meter::new(budget);
        let mut before = self.set_of([]);
        for marking in 0..self.len() {
            meter.spend(VISIT)?;
            before.set(marking, self.out.of(marking).iter().any(|edge| set.contains(edge.1 as usize)));
        }
        Ok(before)
    }

    /// `from`, and what it leads to through `allowed` markings.
    pub(crate) fn forward(
        &self,
        from: &FixedBitSet,
        allowed: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<FixedBitSet, Stop> {
        self.out.closure(from, allowed, budget)
    }

    /// `to`, and the `allowed` markings that lead to it through others that are.
    pub(crate) fn backward(
        &self,
        to: &FixedBitSet,
        allowed: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<FixedBitSet, Stop> {
        self.back.closure(to, allowed, budget)
    }

    /// Drops from `set`, until none is left to drop, each marking with no edge into the set other than
    /// of `idle`, which are in order. A dead marking stays if `keeps_dead`.
    pub(crate) fn prune(
        &self,
        mut set: FixedBitSet,
        idle: &[TransitionId],
        keeps_dead: bool,
        budget: &Budget,
    ) -> Result<FixedBitSet, Stop> {
        let counts = |transition| idle.binary_search(&transition).is_err();
        let mut exits = vec![0u32; self.len()];
        let mut dropped = Vec::new();
        let mut meter = Meter::new(budget);
        for marking in set.ones() {
            meter.spend(VISIT)?;
            let edges = self.out.of(marking);
            exits[marking] = edges.iter().filter(|edge| counts(edge.0) && set.contains(edge.1 as usize)).count() as u32;
            if exits[marking] == 0 && !(keeps_dead && edges.is_empty()) {
                dropped.push(marking as u32);
            }
        }
        while let Some(marking) = dropped.pop() {
            meter.spend(VISIT)?;
            set.remove(marking as usize);
            for &(transition, from) in self.back.of(marking as usize) {
                if counts(transition) && exits[from as usize] > 0 {
                    exits[from as usize] -= 1;
                    dropped.extend((exits[from as usize] == 0).then_some(from));
                }
            }
        }
        Ok(set)
    }

    /// Calls `visit` on the markings of each strongly connected component that no edge leaves.
    ///
    /// A sweep takes each marking that leads to no earlier pick. The last pick leads only to markings
    /// that lead back to it, or there would be a later one. So a second sweep, over the picks from
    /// last to first, takes one from each terminal component and no other.
    pub(crate) fn terminal_components(&self, budget: &Budget, mut visit: impl FnMut(&[u32])) -> Result<(), Stop> {
        let mut meter = Meter::new(budget);
        let mut queue = Vec::new();
        let mut sweep = |candidates: &mut dyn Iterator<Item = usize>| {
            let mut covered = self.set_of([]);
            let mut picks = self.set_of([]);
            for marking in candidates {
                if !covered.put(marking) {
                    picks.insert(marking);
                    queue.clear();
                    queue.push(marking as u32);
                    self.back.spread(&mut queue, &mut covered, |_| true, &mut meter)?;
                }
            }
            Ok::<_, Stop>(picks)
        };
        let picks = sweep(&mut (0..self.len()))?;
        let roots = sweep(&mut picks.ones().rev())?;
        let mut reached = roots.clone();
        for root in roots.ones() {
            queue.clear();
            queue.push(root as u32);
            self.out.spread(&mut queue, &mut reached, |_| true, &mut meter)?;
            visit(&queue);
        }
        Ok(())
    }
}
