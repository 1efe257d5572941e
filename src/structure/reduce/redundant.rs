//! The rules that only take nodes out. What is left fires as it did, so witnesses need no change.

use std::hash::Hash;

use super::Step;
use super::graph::{Link, Node, mixed};
use super::reducer::Reducer;
use crate::Stop;
use crate::structure::linear::gcd;

/// With how many nodes of the same effect one is compared. A limit keeps the rules from being quadratic.
const RIVALS: usize = 64;

/// A hash of the changes that go through the links of `node`, each described by `change`.
fn hash_of_changes<H: Hash>(node: &Node, change: impl Fn(Link) -> H) -> u64 {
    let changing = node.links.iter().filter(|(_, link)| link.changes());
    changing.fold(0, |hash, (other, &link)| hash ^ mixed((other, change(link))))
}

/// The link to `other`, which needs and changes nothing if there is none.
fn link(node: &Node, other: usize) -> Link {
    node.links.get(&other).copied().unwrap_or(Link::plain(0, 0))
}

/// The greatest common divisor of the changes to a place; `None` if there is none, or one is not plain.
fn stride(place: &Node) -> Option<i128> {
    let add = |divisor, link: &Link| link.special.is_none().then(|| gcd(divisor, link.pre.abs_diff(link.post)));
    place.links.values().try_fold(0, add).filter(|&divisor| divisor > 0).map(i128::from)
}

impl Reducer {
    /// Nothing adds to the place, so the transitions that need more than it has are dead.
    pub(super) fn starved_transitions(&mut self, place: usize) {
        let own = self.node(place);
        if own.raising.count == 0 {
            let starved = own.links.iter().filter(|&(&user, link)| link.pre > own.tokens && !self.node(user).protected);
            for dead in Vec::from_iter(starved.map(|(&user, _)| user)) {
                self.graph.remove(dead);
                self.steps.push(Step::DeadTransition { removed: self.transition(dead) });
            }
        }
    }

    /// Nothing takes from the place, and nothing needs more than it starts with.
    pub(super) fn never_lowered(&mut self, place: usize) -> Option<Step> {
        let own = self.node(place);
        (!own.pinned && own.changing.count == own.raising.count).then_some(())?;
        own.links.values().all(|link| link.pre <= own.tokens).then_some(())?;
        self.graph.remove(place);
        Some(Step::NeverBlocks { removed: self.place(place) })
    }

    /// Every transition changes `removed` by the same positive multiple of its change to `kept`. So the tokens
    /// of one give those of the other, and `removed` goes if they suffice for each transition that `kept` allows.
    pub(super) fn proportional_places(&mut self) -> Result<(), Stop> {
        let mut strides = vec![0; self.graph.places];
        let mut keyed = Vec::new();
        for place in self.graph.places_left() {
            let own = &self.graph.nodes[place];
            self.meter.spend(4 * own.links.len())?;
            let Some(stride) = stride(own) else { continue };
            strides[place] = stride;
            let hash = hash_of_changes(own, |link| link.effect() as i64 / stride as i64);
            keyed.push((hash, own.tokens / stride as u64, place));
        }
        let implies = |this: &Self, kept: usize, removed: usize| {
            let (model, own) = (this.node(kept), this.node(removed));
            let suffices = |(&user, &mine): (&usize, &Link)| {
                let other = link(model, user);
                // The fewest strides that both places are above their start when `kept` allows the transition.
                let least = -(i128::from(model.tokens) - i128::from(other.pre)).div_euclid(strides[kept]);
                mine.effect() / strides[removed] == other.effect() / strides[kept]
                    && (mine.pre == 0 || i128::from(own.tokens) + least * strides[removed] >= mine.pre.into())
            };
            own.changing.count == model.changing.count && own.links.iter().all(suffices)
        };
        self.thin_out(keyed, implies, |this, kept, removed| Step::ProportionalPlaces {
            kept: this.place(kept),
            removed: this.place(removed),
        })
    }

    /// Of two transitions with the same effect, one goes if it needs all that the other does.
    pub(super) fn dominated_transitions(&mut self) -> Result<(), Stop> {
        let mut keyed = Vec::new();
        for transition in self.graph.transitions_left() {
            let own = &self.graph.nodes[transition];
            self.meter.spend(4 * own.links.len())?;
            let needs = own.links.values().fold(0u64, |sum, link| sum.saturating_add(link.pre));
            keyed.push((hash_of_changes(own, |link| (link.effect(), link.special)), needs, transition));
        }
        let dominates = |this: &Self, kept: usize, removed: usize| {
            let (model, own) = (this.node(kept), this.node(removed));
            let asks_no_more = |(&place, &other): (&usize, &Link)| match link(own, place) {
                mine if mine.special.or(other.special).is_some() => mine == other,
                mine => mine.effect() == other.effect() && mine.pre >= other.pre,
            };
            own.changing.count == model.changing.count && model.links.iter().all(asks_no_more)
        };
        self.thin_out(keyed, dominates, |this, kept, removed| Step::DominatedTransition {
            kept: this.transition(kept),
            removed: this.transition(removed),
        })
    }

    /// Removes each node that one of the same hash and no higher rank `stands_in` for.
    fn thin_out(
        &mut self,
        mut keyed: Vec<(u64, u64, usize)>,
        stands_in: impl Fn(&Self, usize, usize) -> bool,
        step: impl Fn(&Self, usize, usize) -> Step,
    ) -> Result<(), Stop> {
        keyed.sort_unstable_by_key(|&(hash, rank, node)| (hash, rank, !self.node(node).pinned, node));
        for group in keyed.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1) {
            let mut kept = Vec::new();
            for &(.., node) in group {
                self.meter.spend(8 * kept.len() + self.node(node).links.len())?;
                match kept.iter().find(|&&model| !self.node(node).pinned && stands_in(self, model, node)) {
                    Some(&model) => self.remove(node, step(self, model, node))?,
                    None if kept.len() < RIVALS => kept.push(node),
                    None => {}
                }
            }
        }
        Ok(())
    }

    /// A transition is relevant if it changes a protected place, or adds to a place that is wanted or that a
    /// relevant one needs. The others only take from such places, so a run can do without them.
    pub(super) fn irrelevant_transitions(&mut self) -> Result<(), Stop> {
        let nodes = &self.graph.nodes;
        let mut is_relevant = Vec::from_iter(nodes.iter().map(|node| node.pinned));
        let mut pending = Vec::from_iter((0..nodes.len()).filter(|&node| is_relevant[node]));
        while let Some(node) = pending.pop() {
            self.meter.spend(nodes[node].links.len())?;
            for (&other, link) in &nodes[node].links {
                let matters = match node < self.graph.places {
                    true => link.may_raise() || nodes[node].protected && link.changes(),
                    false => link.pre > 0,
                };
                if matters && !std::mem::replace(&mut is_relevant[other], true) {
                    pending.push(other);
                }
            }
        }
        for idle in Vec::from_iter(self.graph.transitions_left().filter(|&transition| !is_relevant[transition])) {
            self.remove(idle, Step::IrrelevantTransition { removed: self.transition(idle) })?;
        }
        Ok(())
    }
}
