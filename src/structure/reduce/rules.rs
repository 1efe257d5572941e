//! The six classic rules (Murata 1989). Each looks at one node and its neighbours.

use rustc_hash::FxHashSet;

use super::graph::{Link, Node};
use super::reducer::Reducer;
use super::{Keeps, Step};

/// How many transitions at each place of a self-loop transition are searched for a stand-in. A limit
/// keeps a place with many arcs from making the rule quadratic.
const NEIGHBOURS: usize = 64;

impl Reducer {
    /// Both series rules remove a place and its one output, which needs nothing else. Nothing can
    /// disable that transition, and its firing disables nothing, so it may as well fire at once.
    pub(super) fn series(&mut self, place: usize) -> Option<Step> {
        let next = self.node(place).pre.sole()?;
        let (own, after) = (self.node(place), self.node(next));
        let is_free = !after.protected && after.protecting.count == 0;
        (is_free && after.pre.count == 1 && own.links[&next] == Link::TAKES_ONE).then_some(())?;
        let removed = self.place(place);
        let transition = self.transition(next);
        // Without an input, the transition would die, and so be why the net is not live.
        let is_fed = own.post.count > 0 || !self.keeps.liveness();
        if let Some(output) = after.post.sole().filter(|output| is_fed && after.links[output] == Link::GIVES_ONE) {
            let step = Step::SeriesPlaces { kept: self.place(output), removed, transition };
            return self.graph.fuse(output, next, place).then_some(step);
        }
        let before = own.post.sole().filter(|before| own.tokens == 0 && own.links[before] == Link::GIVES_ONE)?;
        // Without an output, nothing would show how many tokens the place gathers.
        (after.post.count > 0 || self.keeps != Keeps::Behaviour).then_some(())?;
        let step = Step::SeriesTransitions { kept: self.transition(before), removed: transition, place: removed };
        self.graph.fuse(before, place, next).then_some(step)
    }

    /// Of two nodes with the same links, one is enough: of places, the one with fewer tokens.
    pub(super) fn parallel(&mut self, node: usize) -> Option<Step> {
        let is_place = node < self.graph.places;
        let key = |node: &Node| (is_place, node.hash, if self.keeps == Keeps::Behaviour { node.tokens } else { 0 });
        let own_key = key(&self.graph.nodes[node]);
        let known = self.twins.insert(own_key, node);
        let twin = known.filter(|&twin| twin != node && !self.node(twin).removed && key(self.node(twin)) == own_key)?;
        let mut pair = [node, twin];
        pair.sort_by_key(|&node| (self.node(node).tokens, !self.node(node).pinned, self.node(node).origin));
        let [kept, removed] = pair;
        self.twins.insert(own_key, kept);
        (!self.node(removed).pinned && self.node(kept).links == self.node(removed).links).then_some(())?;
        self.graph.remove(removed);
        Some(if is_place {
            Step::ParallelPlaces { kept: self.place(kept), removed: self.place(removed) }
        } else {
            Step::ParallelTransitions { kept: self.transition(kept), removed: self.transition(removed) }
        })
    }

    /// A place whose tokens never change, and always suffice.
    pub(super) fn self_loop_place(&mut self, place: usize) -> Option<Step> {
        let own = self.node(place);
        let shows_unsafety = own.tokens > 1 && self.keeps == Keeps::Behaviour;
        (!own.pinned && !shows_unsafety && own.changing.count == 0).then_some(())?;
        own.links.values().all(|link| link.pre <= own.tokens).then_some(())?;
        self.graph.remove(place);
        Some(Step::SelfLoopPlace { removed: self.place(place) })
    }

    /// A transition that changes nothing, if others show whether it can fire.
    pub(super) fn self_loop_transition(&mut self, transition: usize) -> Option<Step> {
        let own = self.node(transition);
        (!self.keeps.idling() && !own.protected && own.changing.count == 0).then_some(())?;
        let neighbours = || {
            let all = own.links.keys().flat_map(|&place| self.node(place).links.keys().take(NEIGHBOURS));
            let mut seen = FxHashSet::from_iter([transition]);
            all.filter(move |&&other| seen.insert(other)).map(|&other| self.node(other))
        };
        let needs_no_more = |other: &Node| {
            let need = |place| own.links.get(place).map_or(0, |link| link.pre);
            other.pre.count <= own.pre.count
                && other.links.iter().all(|(place, link)| link.special.is_none() && link.pre <= need(place))
        };
        let implies_enabling = |other: &Node| {
            let covers = |side: fn(&Link) -> u64| {
                own.links.iter().all(|(place, link)| other.links.get(place).is_some_and(|has| side(has) >= link.pre))
            };
            covers(|link| link.pre) || covers(|link| link.post)
        };
        (self.keeps == Keeps::Reachability || neighbours().any(needs_no_more)).then_some(())?;
        (!self.keeps.liveness() || neighbours().any(implies_enabling)).then_some(())?;
        self.graph.remove(transition);
        Some(Step::SelfLoopTransition { removed: self.transition(transition) })
    }
}
