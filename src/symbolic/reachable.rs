//! The reachable set as a value, and the questions that can be put to it.

use std::collections::hash_map::Entry;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Weak};

use dashu_int::UBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::closure::Closure;
use super::linear::Sum;
use super::mdd::{EMPTY, Layers, Node, with_deep_stack};
use super::relation::{IDENTITY, Relation, Use};
use super::saturation::{Draft, Saturation};
use super::{Natural, race};
use crate::meter::Meter;
use crate::net::Condition;
use crate::{Budget, Halt, Net, PlaceId, Stop, TransitionId, Witness};

/// Some of the markings of one [`Reachable`], and of no use with another. Comparing two takes
/// constant time.
#[derive(Clone, Debug)]
pub struct Set(Arc<AtomicU32>);

impl Set {
    /// Whether it has no marking.
    pub fn is_empty(&self) -> bool {
        self.node() == EMPTY
    }

    fn node(&self) -> Node {
        self.0.load(Ordering::Relaxed)
    }
}

impl PartialEq for Set {
    fn eq(&self, other: &Self) -> bool {
        self.node() == other.node()
    }
}

impl Eq for Set {}

/// All reachable markings of a net, as a decision diagram.
///
/// An operation that runs out of budget returns the reason, and leaves every [`Set`] valid.
pub struct Reachable<'n> {
    saturation: Saturation<'n>,
    /// Every set handed out, since a collection renames their nodes.
    sets: Vec<Weak<AtomicU32>>,
    all: Set,
    initial: Set,
    dead: Option<Set>,
    relations: FxHashMap<(Use, Option<TransitionId>), Vec<Relation>>,
    closures: FxHashMap<Use, Closure>,
}

impl<'n> Reachable<'n> {
    /// Finds the reachable set of `net`, by saturation.
    ///
    /// # Errors
    /// [`Halt::Stopped`] if the budget ends or the net is unbounded, and [`Halt::Failed`] if a place can
    /// hold more than [`MAX_TOKENS`](crate::net::MAX_TOKENS).
    pub fn of(net: &'n Net, budget: &Budget) -> Result<Self, Halt> {
        let mut saturation = race::run(net, net, budget).map_err(|unfinished| unfinished.stop)?;
        saturation.forest.meter.allow(budget, u64::MAX);
        saturation.check_overflow(&Layers::new(&saturation.forest, saturation.reached, &mut Meter::new(budget))?)?;
        Ok(Self::new(saturation)?)
    }

    pub(super) fn new(mut saturation: Saturation<'n>) -> Result<Self, Stop> {
        let initial = saturation.forest.path(&vec![0; saturation.levels.len()])?;
        let [all, initial] = [saturation.reached, initial].map(|node| Set(Arc::new(node.into())));
        let sets = vec![Arc::downgrade(&all.0), Arc::downgrade(&initial.0)];
        let (relations, closures) = Default::default();
        Ok(Self { saturation, sets, all, initial, dead: None, relations, closures })
    }

    /// Every reachable marking.
    pub fn all(&self) -> Set {
        self.all.clone()
    }

    /// The initial marking alone.
    pub fn initial(&self) -> Set {
        self.initial.clone()
    }

    pub(crate) fn empty(&self) -> Set {
        Set(Arc::new(EMPTY.into()))
    }

    /// Whether `marking` is in `set`.
    pub fn contains(&self, set: &Set, marking: &[u64]) -> bool {
        self.saturation
            .levels
            .encode(marking)
            .is_some_and(|states| self.saturation.forest.contains(set.node(), &states))
    }

    /// The set of `marking` alone, or the empty set if it is not reachable.
    pub fn singleton(&mut self, marking: &[u64], budget: &Budget) -> Result<Set, Stop> {
        let states = self.saturation.levels.encode(marking).filter(|_| self.contains(&self.all, marking));
        self.make(budget, |this| states.map_or(Ok(EMPTY), |states| this.saturation.forest.path(&states)))
    }

    /// Some marking of `set`.
    pub fn pick(&self, set: &Set) -> Option<Vec<u64>> {
        self.pick_states(set).map(|states| self.saturation.levels.decode(&states))
    }

    /// The first path. States are numbered as they were found, so it tends to be a near marking.
    fn pick_states(&self, set: &Set) -> Option<Vec<u32>> {
        let first = |node| self.saturation.forest.edges(node).first();
        let edges = std::iter::successors(first(set.node()), |edge| first(edge.child));
        (!set.is_empty()).then(|| edges.map(|edge| edge.state).collect())
    }

    /// How many markings `set` has.
    pub fn size(&self, set: &Set, budget: &Budget) -> Result<Natural, Stop> {
        self.layers(set, budget)?.map_or(Ok(UBig::ZERO), |layers| layers.paths(&mut Meter::new(budget))).map(Natural)
    }

    /// The markings in either set.
    pub fn union(&mut self, left: &Set, right: &Set, budget: &Budget) -> Result<Set, Stop> {
        self.make(budget, |this| this.saturation.forest.union(left.node(), right.node()))
    }

    /// The markings in both sets.
    pub fn intersection(&mut self, left: &Set, right: &Set, budget: &Budget) -> Result<Set, Stop> {
        self.make(budget, |this| this.saturation.forest.intersection(left.node(), right.node()))
    }

    /// The markings in `left` but not in `right`.
    pub fn difference(&mut self, left: &Set, right: &Set, budget: &Budget) -> Result<Set, Stop> {
        self.make(budget, |this| this.saturation.forest.difference(left.node(), right.node()))
    }

    /// The markings of `set` in which the weighted sum of tokens is at most `limit`.
    pub fn at_most(&mut self, set: &Set, terms: &[(PlaceId, i64)], limit: i128, budget: &Budget) -> Result<Set, Stop> {
        self.filter(set, &Condition::AtMost(terms.to_vec(), limit), budget)
    }

    /// The markings that enable no transition.
    pub fn dead(&mut self, budget: &Budget) -> Result<Set, Stop> {
        let dead = match &self.dead {
            Some(dead) => dead.clone(),
            None => self.make(budget, |this| this.saturation.dead(this.all.node()))?,
        };
        Ok(self.dead.insert(dead).clone())
    }

    /// The markings of `set` in which `condition` holds.
    pub(crate) fn filter(&mut self, set: &Set, condition: &Condition, budget: &Budget) -> Result<Set, Stop> {
        stacker::maybe_grow(64 << 10, 1 << 20, || match condition {
            _ if set.is_empty() => Ok(self.empty()),
            Condition::Constant(holds) => Ok(if *holds { set.clone() } else { self.empty() }),
            Condition::AtMost(terms, limit) => self.make(budget, |this| {
                let mut sum = Sum::new(&this.saturation.levels, terms);
                sum.at_most(&mut this.saturation.forest, 0, set.node(), limit.saturating_sub(sum.constant))
            }),
            Condition::Enabled(transition) => self.make(budget, |this| {
                let guards = this.relations(Use::Guards, Some(*transition))?;
                this.step(set.node(), set.node(), &guards)
            }),
            Condition::Deadlock => self.dead(budget).and_then(|dead| self.intersection(set, &dead, budget)),
            Condition::Initial => self.intersection(set, &self.initial(), budget),
            Condition::Marking(counts) => {
                let mut marking = vec![0; self.saturation.levels.initial.len()];
                counts.iter().for_each(|&(place, tokens)| marking[place.index()] = tokens);
                self.singleton(&marking, budget).and_then(|one| self.intersection(set, &one, budget))
            }
            Condition::Not(inner) => {
                self.filter(set, inner, budget).and_then(|holding| self.difference(set, &holding, budget))
            }
            Condition::And(parts) => parts.iter().try_fold(set.clone(), |set, part| self.filter(&set, part, budget)),
            Condition::Or(parts) => parts.iter().try_fold(self.empty(), |found, part| {
                self.filter(set, part, budget).and_then(|more| self.union(&found, &more, budget))
            }),
        })
    }

    /// The greatest weighted sum of tokens in a marking of `set`, unless that is empty.
    pub fn maximum(&mut self, set: &Set, terms: &[(PlaceId, i64)], budget: &Budget) -> Result<Option<i128>, Stop> {
        if set.is_empty() {
            return Ok(None);
        }
        self.run(budget, |this| {
            let mut sum = Sum::new(&this.saturation.levels, terms);
            Ok(Some(sum.range(&mut this.saturation.forest, 0, set.node())?.1.saturating_add(sum.constant)))
        })
    }

    /// The least and the most tokens of each place in `set`; zeros if that is empty.
    pub fn bounds(&mut self, set: &Set, budget: &Budget) -> Result<Vec<(u64, u64)>, Stop> {
        let levels = &self.saturation.levels;
        let Some(layers) = self.layers(set, budget)? else { return Ok(vec![(0, 0); levels.initial.len()]) };
        let mut bounds: Vec<_> = levels.initial.iter().map(|&tokens| (tokens, tokens)).collect();
        // A level can have thousands of places and millions of states, so only the changes are read.
        let mut changed = vec![(0, u64::MAX, 0); bounds.len()];
        for (level, layer) in levels.levels.iter().zip(&layers.0) {
            let states = layer.states();
            for some in states.chunks(1 << 12) {
                budget.check()?;
                for &(place, tokens) in some.iter().flat_map(|&state| level.changes(state)) {
                    let (count, least, most) = changed[place.index()];
                    changed[place.index()] = (count + 1, least.min(tokens), most.max(tokens));
                }
            }
            for place in level.places.iter().map(|place| place.index()) {
                let (count, least, most) = changed[place];
                let initial = levels.initial[place];
                bounds[place] =
                    if count < states.len() { (least.min(initial), most.max(initial)) } else { (least, most) };
            }
        }
        Ok(bounds)
    }

    /// For each transition, whether some marking of `set` enables it.
    pub(crate) fn enabled_somewhere(&mut self, set: &Set, budget: &Budget) -> Result<Vec<bool>, Stop> {
        let transitions = self.saturation.active.net.transition_ids();
        let Some(layers) = self.layers(set, budget)? else { return Ok(vec![false; transitions.len()]) };
        self.run(budget, |this| {
            let mut failed = FxHashSet::default();
            let mut is_enabled = |transition| {
                let Some(&guards) = this.relations(Use::Guards, Some(transition))?.first() else { return Ok(false) };
                let level = this.saturation.relations.level(guards);
                for node in 0..layers.0.get(level).map_or(1, |layer| layer.width()) {
                    if this.saturation.meets(&layers, (level, node as u32), guards, &mut failed)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            };
            transitions.map(&mut is_enabled).collect()
        })
    }

    /// The markings that one firing leads to from `set`: of the transition `by`, or of any.
    pub fn image(&mut self, set: &Set, by: Option<TransitionId>, budget: &Budget) -> Result<Set, Stop> {
        self.neighbours(set, Use::Forward, by, budget)
    }

    /// The reachable markings from which one firing leads into `set`: of `by`, or of any transition.
    pub fn preimage(&mut self, set: &Set, by: Option<TransitionId>, budget: &Budget) -> Result<Set, Stop> {
        self.neighbours(set, Use::Backward, by, budget)
    }

    /// `from`, and what it leads to by firings that end in `within`.
    pub fn forward(&mut self, from: &Set, within: &Set, budget: &Budget) -> Result<Set, Stop> {
        self.closure(from, within, Use::Forward, budget)
    }

    /// `to`, and the markings that lead to it by firings that start in `within`.
    pub fn backward(&mut self, to: &Set, within: &Set, budget: &Budget) -> Result<Set, Stop> {
        self.closure(to, within, Use::Backward, budget)
    }

    /// The markings with a run that stays in `within`, for ever or until it is dead.
    pub(crate) fn forever(&mut self, within: &Set, budget: &Budget) -> Result<Set, Stop> {
        let dead = self.dead(budget)?;
        let ends = self.intersection(within, &dead, budget)?;
        let ending = self.backward(&ends, within, budget)?;
        let rest = self.difference(within, &ending, budget)?;
        let relations = self.run(budget, |this| this.relations(Use::Backward, None))?;
        let endless = self.endless(rest, &relations, budget)?;
        self.union(&ending, &endless, budget)
    }

    /// The markings with an infinite run of the transitions `by` that stays in `within`.
    pub(crate) fn cycling(&mut self, within: &Set, by: &[TransitionId], budget: &Budget) -> Result<Set, Stop> {
        let relations = self.run(budget, |Self { saturation, .. }| {
            saturation.relations.of(
                (&saturation.active, &saturation.levels),
                by,
                Use::Backward,
                &mut saturation.forest.meter,
            )
        })?;
        self.endless(within.clone(), &relations, budget)
    }

    /// A firing sequence from the initial marking to some marking of `set`, unless that is empty.
    /// It need not be a shortest one.
    pub fn path_to(&mut self, set: &Set, budget: &Budget) -> Result<Option<Witness>, Stop> {
        let Some(states) = self.pick_states(set) else { return Ok(None) };
        let marking = self.saturation.levels.decode(&states);
        let sequence = self.run(budget, |this| this.saturation.trace(states))?;
        Ok(Some(Witness { sequence, marking }))
    }

    fn endless(&mut self, mut set: Set, backwards: &[Relation], budget: &Budget) -> Result<Set, Stop> {
        loop {
            let kept = self.make(budget, |this| this.step(set.node(), set.node(), backwards))?;
            if kept == set {
                return Ok(set);
            }
            set = kept;
        }
    }

    fn neighbours(&mut self, set: &Set, way: Use, by: Option<TransitionId>, budget: &Budget) -> Result<Set, Stop> {
        self.make(budget, |this| {
            let relations = this.relations(way, by)?;
            this.step(set.node(), this.all.node(), &relations)
        })
    }

    fn closure(&mut self, set: &Set, within: &Set, way: Use, budget: &Budget) -> Result<Set, Stop> {
        self.make(budget, |Self { saturation, closures, .. }| {
            if let Entry::Vacant(entry) = closures.entry(way) {
                let starting = saturation.relations.by_level(
                    (&saturation.active, &saturation.levels),
                    way,
                    &mut saturation.forest.meter,
                )?;
                let tag = if way == Use::Forward { 1 << 30 } else { 1 << 31 };
                entry.insert(Closure { starting, tag });
            }
            let within = saturation.forest.union(set.node(), within.node())?;
            saturation.step(0, (set.node(), within), IDENTITY, Some(&closures[&way]))
        })
    }

    fn step(&mut self, from: Node, within: Node, relations: &[Relation]) -> Result<Node, Stop> {
        relations.iter().try_fold(EMPTY, |found, &relation| {
            let more = self.saturation.step(0, (from, within), relation, None)?;
            self.saturation.forest.union(found, more)
        })
    }

    fn relations(&mut self, purpose: Use, by: Option<TransitionId>) -> Result<Vec<Relation>, Stop> {
        if let Some(known) = self.relations.get(&(purpose, by)) {
            return Ok(known.clone());
        }
        let Saturation { active, levels, relations, forest, .. } = &mut self.saturation;
        let transitions = if by.is_some() { by.as_slice() } else { &active.transitions };
        let made = relations.of((active, levels), transitions, purpose, &mut forest.meter)?;
        Ok(self.relations.entry((purpose, by)).or_insert(made).clone())
    }

    fn layers(&self, set: &Set, budget: &Budget) -> Result<Option<Layers>, Stop> {
        (!set.is_empty()).then(|| Layers::new(&self.saturation.forest, set.node(), &mut Meter::new(budget))).transpose()
    }

    fn make(&mut self, budget: &Budget, work: impl FnOnce(&mut Self) -> Result<Node, Stop>) -> Result<Set, Stop> {
        let set = Set(Arc::new(self.run(budget, work)?.into()));
        if self.sets.len() == self.sets.capacity() {
            self.sets.retain(|set| set.strong_count() > 0);
            self.sets.reserve(self.sets.len());
        }
        self.sets.push(Arc::downgrade(&set.0));
        Ok(set)
    }

    /// Runs one operation. Garbage is collected only before it, so its nodes keep their names.
    fn run<T>(&mut self, budget: &Budget, work: impl FnOnce(&mut Self) -> Result<T, Stop>) -> Result<T, Stop> {
        budget.check()?;
        self.saturation.forest.meter.allow(budget, u64::MAX);
        if self.saturation.forest.is_crowded() {
            let sets: Vec<Set> = self.sets.iter().filter_map(Weak::upgrade).map(Set).collect();
            let mut nodes: Vec<Node> = sets.iter().map(Set::node).collect();
            self.saturation
                .forest
                .collect(&mut nodes.iter_mut().chain([&mut self.saturation.reached]).collect::<Vec<_>>())?;
            sets.iter().zip(nodes).for_each(|(set, node)| set.0.store(node, Ordering::Relaxed));
        }
        with_deep_stack(self.saturation.levels.len(), || work(self)).inspect_err(|_| {
            self.saturation.forest.stack.clear();
            self.saturation.drafts.iter_mut().for_each(Draft::clear);
        })
    }

    #[cfg(test)]
    pub(super) fn crowd(&mut self) {
        self.saturation.forest.crowd();
    }
}
