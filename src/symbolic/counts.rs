//! The five counts, read off the diagram of the reachable set.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use dashu_int::UBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::linear::Sum;
use super::mdd::{EMPTY, Key, Layers, Node, with_deep_stack};
use super::race::Unfinished;
use super::reduction::Reduced;
use super::relation::{IDENTITY, Relation, Use};
use super::saturation::Saturation;
use super::weights::Weights;
use super::{Count, Natural};
use crate::meter::Meter;
use crate::net::MAX_TOKENS;
use crate::{Budget, Halt, PlaceId, Result, Stop, TransitionId};

/// The counts of the given net from a finished search of the reduced one, or lower bounds from an unfinished one.
pub(super) fn take(reduced: &Reduced, search: Result<Saturation, Unfinished>, budget: &Budget) -> Result<Count> {
    let mut count = Count::of_initial_marking(reduced.given);
    let (saturation, mut meter) = match search {
        Ok(saturation) => (Some(saturation), Meter::new(budget)),
        Err(Unfinished { stop, pump, leader }) => {
            (count.stopped_by, count.pump) = (Some(stop), pump);
            (leader.map(|saturation| *saturation), Meter::new(&budget.grace()))
        }
    };
    let Some(mut saturation) = saturation else { return Ok(count) };
    saturation.forest.forget();
    if count.stopped_by.is_some() {
        // Each node holds the lower levels of reachable markings. The factor covers the rounding of sums.
        let most = UBig::try_from((saturation.progress().min(f64::MAX) * 0.999).floor());
        count.markings = Natural(most.unwrap_or_default()).max(count.markings);
    }
    saturation.forest.meter.allow(meter.budget(), u64::MAX);
    let outcome = match saturation.found().and_then(|found| Layers::new(&saturation.forest, found, &mut meter)) {
        Ok(layers) => {
            saturation.check_overflow(&layers)?;
            let levels = saturation.levels.len();
            Halt::split(with_deep_stack(levels, || saturation.fill_in(&mut count, reduced, &layers, &mut meter)))?
        }
        Err(stop) => Err(stop),
    };
    count.stopped_by = count.stopped_by.or(outcome.err());
    Ok(count)
}

fn add_term<'a>(terms: &mut Vec<(u32, &'a UBig, UBig)>, child: u32, sum: &'a UBig, times: &UBig) {
    match terms.last_mut().filter(|last| last.0 == child && std::ptr::eq(last.1, sum)) {
        Some(last) => last.2 += times,
        None => terms.push((child, sum, times.clone())),
    }
}

impl Saturation<'_> {
    /// Raises `count` from that of the initial marking to what the markings of `layers` show, cheapest first.
    fn fill_in(
        &mut self,
        count: &mut Count,
        reduced: &Reduced,
        layers: &Layers,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        (count.variables, count.iterations) = (self.levels.len(), self.iterations);
        (count.final_nodes, count.peak_nodes) = (layers.nodes(), self.forest.peak_nodes().max(layers.nodes()));
        let mut weights = Weights::new(&reduced.pools, &self.levels, layers, meter)?;
        count.markings = Natural(weights.markings(layers, meter)?).max(count.markings.clone());
        count.edges = Natural(&count.markings.0 - UBig::ONE).max(count.edges.clone());
        self.raise_maxima(count, reduced, layers, meter)?;
        if count.stopped_by.is_none() {
            count.edges = Natural(self.count_edges(layers, &mut weights)?);
            let dead = self.standing_for_dead(reduced)?;
            if dead != EMPTY {
                count.dead_markings = Natural(Layers::new(&self.forest, dead, meter)?.paths(meter)?);
            }
        }
        Ok(())
    }

    fn raise_maxima(
        &self,
        count: &mut Count,
        reduced: &Reduced,
        layers: &Layers,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        // All tokens of a pool can lie on one of its members.
        let mut most = self.levels.initial.to_vec();
        for (level, layer) in self.levels.levels.iter().zip(&layers.0) {
            for &(place, tokens) in layer.states().into_iter().flat_map(|state| level.changes(state)) {
                most[place.index()] = most[place.index()].max(tokens);
            }
        }
        count.max_tokens_in_place = most.iter().copied().fold(count.max_tokens_in_place, u64::max);
        let pools = || reduced.net.place_ids().zip(&reduced.pools);
        let mut factors = vec![0; most.len()];
        let worths = Vec::from_iter(pools().map(|(place, pool)| (place, pool.worth)));
        count.max_tokens_in_marking = reduced.surplus + self.greatest(&worths, &mut factors, layers, meter)?;

        let mut sums = vec![Vec::new(); reduced.dropped.len()];
        for (place, pool) in pools() {
            pool.shares.iter().for_each(|&(dropped, share)| sums[dropped].push((place, share)));
        }
        for (&(place, surplus), terms) in reduced.dropped.iter().zip(&sums) {
            let ceiling: u128 = terms.iter().map(|term| u128::from(term.1) * u128::from(most[term.0.index()])).sum();
            if surplus + ceiling > count.max_tokens_in_place.into() {
                let tokens = u64::try_from(surplus + self.greatest(terms, &mut factors, layers, meter)?).ok();
                let tokens =
                    tokens.filter(|&tokens| tokens <= MAX_TOKENS).ok_or_else(|| reduced.given.overflow(place))?;
                count.max_tokens_in_place = count.max_tokens_in_place.max(tokens);
            }
        }
        Ok(())
    }

    /// The greatest value of a weighted sum in `layers`. `factors` is a 0 for each place, before and after.
    fn greatest(
        &self,
        terms: &[(PlaceId, u64)],
        factors: &mut [i128],
        layers: &Layers,
        meter: &mut Meter,
    ) -> Result<u128, Stop> {
        let initial = |place: PlaceId| i128::from(self.levels.initial[place.index()]);
        let levels = || terms.iter().filter_map(|term| self.levels.level_of(term.0));
        let span = levels().min().unwrap_or(0)..levels().max().map_or(0, |last| last + 1);
        terms.iter().for_each(|&(place, factor)| factors[place.index()] = factor.into());
        let gained = layers.heaviest(span, meter, |level, state| {
            let gain =
                |&(place, tokens): &(PlaceId, u64)| factors[place.index()] * (i128::from(tokens) - initial(place));
            self.levels.levels[level].changes(state).iter().map(gain).sum()
        })?;
        let start: i128 = terms.iter().map(|term| std::mem::take(&mut factors[term.0.index()]) * initial(term.0)).sum();
        Ok((start + gained) as u128)
    }

    /// The reachable markings that stand for a dead marking of the given net: each for one.
    fn standing_for_dead(&mut self, reduced: &Reduced) -> Result<Node, Stop> {
        let drained = reduced.net.place_ids().filter(|place| reduced.pools[place.index()].is_drained);
        let mut sum = Sum::new(&self.levels, &Vec::from_iter(drained.map(|place| (place, 1))));
        let empty = sum.at_most(&mut self.forest, 0, self.reached, -sum.constant)?;
        let deciding = self.active.transitions.iter().copied().filter(|own| !reduced.is_moot[own.index()]);
        self.disabling_all(empty, &Vec::from_iter(deciding))
    }

    /// Fails if some marking of `layers` has more tokens on a place than can be counted.
    pub(super) fn check_overflow(&self, layers: &Layers) -> Result<()> {
        let mut levels = self.levels.levels.iter().zip(&layers.0);
        let place =
            levels.find_map(|(level, layer)| layer.states().into_iter().find_map(|state| level.overflow(state)));
        place.map_or(Ok(()), |place| Err(self.active.net.overflow(place)))
    }

    /// The pairs of a marking in `layers` and a transition that it enables.
    ///
    /// One sweep from the root carries, for each node, the number of ways to get there together
    /// with a transition whose guards have held so far, grouped by the guards that are left.
    fn count_edges(&mut self, layers: &Layers, weights: &mut Weights) -> Result<UBig, Stop> {
        let active = &self.active;
        let meter = &mut self.forest.meter;
        // The pools that have no level give each transition a weight to start with.
        let mut alike: FxHashMap<(UBig, UBig), Vec<TransitionId>> = FxHashMap::default();
        for &transition in &active.transitions {
            let guards = active.net.touches(transition).iter().filter(|touch| !active.changes(touch.place));
            let part = weights.spreads.meeting(guards, |place| self.levels.initial[place.index()], meter)?;
            alike.entry(part).or_default().push(transition);
        }
        let mut ways: FxHashMap<Relation, Vec<(u32, UBig)>> = FxHashMap::default();
        for ((meeting, all), transitions) in alike {
            let start = &weights.constant / all * meeting;
            let roots = self.relations.of((active, &self.levels), &transitions, Use::Guards, meter)?;
            for same in roots.chunk_by(|left, right| left == right) {
                ways.entry(same[0]).or_default().push((0, &start * same.len()));
            }
        }
        let one = UBig::ONE;
        let mut positions = Vec::new();
        for (level, layer) in layers.0.iter().enumerate() {
            // What goes on to each relation: the child reached, and which sum it takes along how often.
            let mut onward: FxHashMap<Relation, Vec<(u32, &UBig, UBig)>> = FxHashMap::default();
            for (&relation, sums) in &ways {
                let is_here = self.relations.level(relation) == level;
                // On a level with pools: for each state met, the ways on, each with its weight.
                let mut rows: FxHashMap<u32, Vec<(Relation, UBig)>> = FxHashMap::default();
                for (node, sum) in sums {
                    let edges = layer.edges(*node as usize);
                    meter.spend(edges.len())?;
                    if !is_here {
                        let terms = onward.entry(relation).or_default();
                        for edge in edges {
                            add_term(terms, edge.child, sum, weights.of(level, edge.state).unwrap_or(&one));
                        }
                        continue;
                    }
                    for edge in edges {
                        meter.spend(self.relations.take_work())?;
                        if weights.of(level, edge.state).is_none() {
                            for way in self.relations.row(&mut self.levels, relation, edge.state) {
                                let then = self.relations.moves[way].then;
                                add_term(onward.entry(then).or_default(), edge.child, sum, &one);
                            }
                            continue;
                        }
                        let row = match rows.entry(edge.state) {
                            Entry::Occupied(known) => known.into_mut(),
                            Entry::Vacant(new) => {
                                let allowed = self.relations.allowed(&self.levels.levels[level], relation, edge.state);
                                new.insert(weights.of_actions(&self.levels, (level, edge.state), allowed, meter)?)
                            }
                        };
                        for (then, weight) in row.iter() {
                            add_term(onward.entry(*then).or_default(), edge.child, sum, weight);
                        }
                    }
                }
            }
            positions.resize(layers.0.get(level + 1).map_or(1, |below| below.width()), usize::MAX);
            let mut next = FxHashMap::default();
            for (relation, terms) in onward {
                meter.spend(terms.len())?;
                let mut sums: Vec<(u32, UBig)> = Vec::new();
                for (child, term, times) in terms {
                    match sums.get_mut(positions[child as usize]).filter(|entry| entry.0 == child) {
                        Some(entry) if times.is_one() => entry.1 += term,
                        Some(entry) => entry.1 += term * times,
                        None => {
                            positions[child as usize] = sums.len();
                            sums.push((child, term * times));
                        }
                    }
                }
                next.insert(relation, sums);
            }
            ways = next;
        }
        Ok(ways.remove(&IDENTITY).into_iter().flatten().map(|entry| entry.1).sum())
    }

    /// Whether a path from a node of `layers` meets the `guards` of one transition. `failed`
    /// remembers where none does.
    pub(super) fn meets(
        &mut self,
        layers: &Layers,
        (level, node): (usize, u32),
        guards: Relation,
        failed: &mut FxHashSet<(usize, u32, Relation)>,
    ) -> Result<bool, Stop> {
        if guards == IDENTITY || failed.contains(&(level, node, guards)) {
            return Ok(guards == IDENTITY);
        }
        for edge in layers.0[level].edges(node as usize) {
            self.forest.meter.spend(1)?;
            let then = if self.relations.level(guards) == level {
                self.relations
                    .row(&mut self.levels, guards, edge.state)
                    .next()
                    .map(|way| self.relations.moves[way].then)
            } else {
                Some(guards)
            };
            if then.map_or(Ok(false), |then| self.meets(layers, (level + 1, edge.child), then, failed))? {
                return Ok(true);
            }
        }
        failed.insert((level, node, guards));
        Ok(false)
    }

    /// The markings of `set` that enable no transition.
    pub(super) fn dead(&mut self, set: Node) -> Result<Node, Stop> {
        self.disabling_all(set, &Arc::clone(&self.active).transitions)
    }

    fn disabling_all(&mut self, set: Node, transitions: &[TransitionId]) -> Result<Node, Stop> {
        let roots =
            self.relations.of((&self.active, &self.levels), transitions, Use::Guards, &mut self.forest.meter)?;
        roots.into_iter().try_fold(set, |set, guards| self.disabling(0, set, guards))
    }

    /// The paths of `node` that meet none of `guards`.
    pub(super) fn disabling(&mut self, level: usize, node: Node, guards: Relation) -> Result<Node, Stop> {
        if node == EMPTY || guards == IDENTITY {
            return Ok(EMPTY);
        }
        let key = Key(node, EMPTY, guards);
        if let Some(result) = self.forest.fired.get(key) {
            return Ok(result);
        }
        let base = self.forest.stack.len();
        let degree = self.forest.degree(node);
        self.forest.meter.spend(4 + degree)?;
        for index in 0..degree {
            let mut edge = self.forest.edge(node, index);
            if self.relations.level(guards) == level {
                for way in self.relations.row(&mut self.levels, guards, edge.state) {
                    edge.child = self.disabling(level + 1, edge.child, self.relations.moves[way].then)?;
                }
            } else {
                edge.child = self.disabling(level + 1, edge.child, guards)?;
            }
            self.forest.push(edge.state, edge.child);
        }
        let result = self.forest.seal(base)?;
        self.forest.fired.put(key, result, self.forest.meter.budget());
        Ok(result)
    }
}
