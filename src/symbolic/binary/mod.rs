//! Breadth-first search with chaining on binary diagrams (Li, Gu and Xu 2009).
//!
//! A place bounded by k takes ⌈log2(k + 1)⌉ variables, so a safe one takes one. The bounds are
//! guessed; a search that outgrows them starts again with wider fields.

mod family;
mod image;

use std::sync::Arc;

use family::Family;
use image::{Fault, Field, Firing};
use oxidd::Manager;
use oxidd::bdd::BDDFunction;
use oxidd::zbdd::ZBDDFunction;
use rustc_hash::FxHashMap;

use super::active::ActivePart;
use super::mdd::{END, Node, with_deep_stack};
use super::order::Planner;
use super::race::Unfinished;
use super::reduction::Reduced;
use super::saturation::Saturation;
use super::{BURST_BYTES, Count, counts};
use crate::meter::Meter;
use crate::net::{MAX_TOKENS, Pump};
use crate::structure::facts;
use crate::{Budget, Net, PlaceId, Result, Stop};

/// A node, with its share of the table that finds it and of that table's growth.
const NODE_BYTES: u64 = 48;
const CACHE_ENTRY_BYTES: u64 = 32;
/// OxiDD's cache cannot grow and is cleared by each collection, so it starts small and a search that
/// outgrows it starts again.
const FIRST_CACHE: usize = 1 << 12;

pub(super) fn count_with_zdd(net: &Net, budget: &Budget) -> Result<Count> {
    count::<ZBDDFunction>(net, budget)
}

pub(super) fn count_with_bdd(net: &Net, budget: &Budget) -> Result<Count> {
    count::<BDDFunction>(net, budget)
}

fn count<F: Family>(net: &Net, budget: &Budget) -> Result<Count> {
    let stopped = |stop, pump| Ok(Count { stopped_by: Some(stop), pump, ..Count::of_initial_marking(net) });
    let (budget, _) = &budget.leaving_room(BURST_BYTES * net.size(), 1);
    if let Err(stop) = budget.check() {
        return stopped(stop, None);
    }
    let active = Arc::new(ActivePart::new(net));
    let mut effort = (1 << 14) + 256 * net.arcs().len().min(1 << 16) as u64;
    let mut most = match guess_bounds(net, effort, budget) {
        Ok(most) => most,
        Err(pump) => return stopped(Stop::Unbounded, Some(pump)),
    };
    let places = Planner::new(&active, budget).row_of_places();
    let mut cache = FIRST_CACHE;
    loop {
        let mut fields = vec![Field::default(); most.len()];
        let mut variables = 0;
        for place in &places {
            let width = most[place.index()].max(1).ilog2() + 1;
            fields[place.index()] = Field { first: variables, width };
            variables += width;
        }
        let room = budget.memory_left();
        let nodes = (room / NODE_BYTES).min(1 << 30) as usize;
        if nodes < 4 * variables as usize + FIRST_CACHE {
            return stopped(Stop::MaxMemory, None);
        }
        let may_grow = 8 * cache as u64 * CACHE_ENTRY_BYTES < room / 8;
        log::info!("searching with {variables} binary variables and a cache of {cache} entries");
        let (empty, blank) = F::start(variables, nodes, cache);
        let firing =
            Firing { fields: &fields, empty: empty.clone(), meter: Meter::new(budget), overflows: vec![0; most.len()] };
        let mut search = Search { active: &active, places: &places, firing, reached: empty, iterations: 0, peak: 0 };
        let most_nodes = if may_grow { cache / 2 } else { usize::MAX };
        match with_deep_stack(variables as usize, || search.run(blank, most_nodes)) {
            Ok(false) => cache *= 8,
            Ok(true) if search.firing.overflows.iter().any(|&tokens| tokens > 0) => {
                for (place, &tokens) in net.place_ids().zip(&search.firing.overflows) {
                    if tokens > MAX_TOKENS {
                        return Err(net.overflow(place));
                    }
                    most[place.index()] = most[place.index()].max(tokens);
                }
                effort = (2 * effort).min(1 << 25);
                if let Some(pump) = Pump::by_walking(net, effort, variables.into(), |_, _| {}) {
                    return stopped(Stop::Unbounded, Some(pump));
                }
            }
            outcome => {
                let stop = outcome.err().map(|fault| fault.0);
                return with_deep_stack(variables as usize, || search.count(stop, variables as usize));
            }
        }
    }
}

/// The most tokens that each place is likely to hold.
fn guess_bounds(net: &Net, effort: u64, budget: &Budget) -> Result<Vec<u64>, Pump> {
    let mut most = net.initial_marking();
    let pump = Pump::by_walking(net, effort, 0, |transition, marking| {
        for place in net.touches(transition).iter().map(|touch| touch.place.index()) {
            most[place] = most[place].max(marking[place]);
        }
    });
    pump.map_or(Ok(()), Err)?;
    // Invariants often allow more than one token on the places of a safe net.
    if most.iter().any(|&tokens| tokens > 1) {
        let bounds = facts::bounds(net, &facts::semiflows(net, effort, budget).unwrap_or_default());
        most.iter_mut().zip(bounds).for_each(|(most, bound)| *most = bound.unwrap_or(*most));
    }
    Ok(most)
}

struct Search<'a, 'n, F> {
    active: &'a Arc<ActivePart<'n>>,
    /// From the root down.
    places: &'a [PlaceId],
    firing: Firing<'a, F>,
    reached: F,
    iterations: u64,
    peak: usize,
}

impl<F: Family> Search<'_, '_, F> {
    /// Searches to the end, or gives up when more than `most_nodes` are alive.
    fn run(&mut self, blank: F, most_nodes: usize) -> Result<bool, Fault> {
        let write =
            |set, &place: &PlaceId| self.firing.fields[place.index()].write(set, self.active.net.place(place).initial);
        self.reached = self.places.iter().rev().try_fold(blank, write)?;
        let mut rules: Vec<Vec<_>> =
            self.active.transitions.iter().map(|&one| self.active.touches(one).copied().collect()).collect();
        rules.iter_mut().for_each(|touches| touches.sort_by_key(|touch| self.firing.fields[touch.place.index()].first));
        // Firing from all markings finds what firing from the new ones does, and their diagram is smaller.
        let mut before = self.firing.empty.clone();
        let mut collect_at = 1 << 16;
        while before != self.reached {
            before = self.reached.clone();
            self.iterations += 1;
            for touches in &rules {
                self.reached = self.reached.with(&self.firing.image(&self.reached, touches)?)?;
                self.firing.meter.spend(self.places.len()).map_err(Fault)?;
                if self.stored() > collect_at {
                    self.peak = self.peak.max(self.stored());
                    before.with_manager_shared(|manager, _| manager.gc());
                    if self.stored() > most_nodes {
                        return Ok(false);
                    }
                    collect_at = collect_at.max(4 * self.stored());
                }
            }
            self.firing.meter.budget().report("nodes", self.stored() as u64, Some(self.iterations));
        }
        Ok(true)
    }

    fn stored(&self) -> usize {
        self.reached.with_manager_shared(|manager, _| manager.num_inner_nodes())
    }

    /// Takes the five counts from a multi-valued copy of the diagram.
    fn count(&self, stop: Option<Stop>, variables: usize) -> Result<Count> {
        let net = self.active.net;
        let budget = self.firing.meter.budget();
        let copy = self.copy(&stop.map_or_else(|| budget.clone(), |_| budget.grace()));
        let search = match (copy, stop) {
            (Ok(saturation), None) => Ok(saturation),
            (Err(Fault(stop)), None) => Err(Unfinished { stop, pump: None, leader: None }),
            (copy, Some(stop)) => Err(Unfinished { stop, pump: None, leader: copy.ok().map(Box::new) }),
        };
        // OxiDD counts the terminals too.
        let final_nodes = self.reached.node_count().saturating_sub(2);
        let peak_nodes = self.peak.max(self.stored());
        let iterations = self.iterations;
        Ok(Count {
            variables,
            final_nodes,
            peak_nodes,
            iterations,
            ..counts::take(&Reduced::unchanged(net), search, budget)?
        })
    }

    fn copy(&self, budget: &Budget) -> Result<Saturation<'_>, Fault> {
        let order = self.places.iter().map(|&place| vec![place]).collect();
        let mut saturation =
            Saturation::new(self.active, &order, self.active.net.initial_marking(), budget).map_err(Fault)?;
        if self.reached != self.firing.empty {
            let root = self.copy_node(&mut saturation, 0, &self.reached, &mut FxHashMap::default())?;
            saturation.adopt(root);
        }
        Ok(saturation)
    }

    fn copy_node(
        &self,
        saturation: &mut Saturation,
        level: usize,
        set: &F,
        copies: &mut FxHashMap<(usize, F), Node>,
    ) -> Result<Node, Fault> {
        let Some(&place) = self.places.get(level) else { return Ok(END) };
        let key = (level, set.clone());
        if let Some(&node) = copies.get(&key) {
            return Ok(node);
        }
        let Field { first, width } = self.firing.fields[place.index()];
        let base = saturation.forest.stack.len();
        let mut pending = vec![(first, 0, set.clone())];
        while let Some((variable, tokens, set)) = pending.pop() {
            saturation.forest.meter.spend(8).map_err(Fault)?;
            if variable < first + width {
                pending.push((variable + 1, 2 * tokens, set.select(variable, false)?));
                pending.push((variable + 1, 2 * tokens + 1, set.select(variable, true)?));
                pending.retain(|branch| branch.2 != self.firing.empty);
            } else {
                let state = saturation.levels.levels[level].number(
                    (tokens != self.active.net.place(place).initial).then_some((place, tokens)).into_iter().collect(),
                );
                let child = self.copy_node(saturation, level + 1, &set, copies)?;
                saturation.forest.push(state, child);
            }
        }
        let node = saturation.forest.tidy(base).and_then(|()| saturation.forest.seal(base)).map_err(Fault)?;
        copies.insert(key, node);
        Ok(node)
    }
}
