//! Which places can be merged: those whose tokens can be spread over them in any way.
//!
//! A *move* is a transition that takes one token from a plain place, puts one on another, and needs
//! nothing else that changes.
//!
//! - **Loop**: moves lead from each of the places to each other one.
//! - **Chain**: a place starts empty, and whatever changes the marking and puts a token on it, or reads
//!   one, is a move from one and the same place. A token can then wait there until it is needed.

use petgraph::graph::DiGraph;
use petgraph::unionfind::UnionFind;

use super::{Keep, Reduced, Rule, View, change};
use crate::{PlaceId, TransitionId};

pub(super) struct Merger {
    /// For each place, the one that it is merged into, which may be itself.
    pub(super) leaders: Vec<PlaceId>,
    /// For each place, whether it is merged with others, and empty in every dead marking.
    pub(super) is_drained: Vec<bool>,
}

impl Merger {
    /// By how many places it shrinks the net.
    pub(super) fn saving(&self) -> usize {
        self.leaders.iter().enumerate().filter(|(place, leader)| *place != leader.index()).count()
    }
}

/// Merges by all loops and chains at once: none keeps another from being one.
pub(super) fn find(reduced: &Reduced, view: &View, keep: Keep, rules: &[Rule]) -> Merger {
    let net = view.active.net;
    let mut is_drained = drained(reduced, view);
    let mut sets = UnionFind::<usize>::new(net.places().len());
    // For the representative of each set, how many of its places are not drained.
    let mut resting = Vec::from_iter(is_drained.iter().map(|&is_drained| usize::from(!is_drained)));
    let mut is_merged = vec![false; resting.len()];
    let mut unite = |places: &[usize]| {
        let mut roots = Vec::from_iter(places.iter().map(|&place| sets.find_mut(place)));
        roots.sort_unstable();
        roots.dedup();
        let together = roots.iter().map(|&root| resting[root]).sum();
        if roots.len() > 1 && (together <= 1 || keep == Keep::Equations) {
            roots.iter().for_each(|&root| _ = sets.union(roots[0], root));
            resting[sets.find_mut(roots[0])] = together;
            places.iter().for_each(|&place| is_merged[place] = true);
        }
    };
    if rules.contains(&Rule::Loop) {
        let moves = view.active.transitions.iter().filter_map(|&transition| as_move(view, transition));
        let graph = DiGraph::<(), ()>::from_edges(moves.map(|(from, to)| (from.index() as u32, to.index() as u32)));
        for component in petgraph::algo::kosaraju_scc(&graph).into_iter().filter(|nodes| nodes.len() > 1) {
            unite(&Vec::from_iter(component.iter().map(|node| node.index())));
        }
    }
    let chains = rules.contains(&Rule::Chain);
    for &place in view.active.places.iter().filter(|&&place| chains && net.place(place).initial == 0) {
        let feeders = view.at(place).filter(|(own, touch)| view.moves[own.index()] && touch.apply(touch.low) > 0);
        let mut sources = feeders.map(|&(feeder, _)| as_move(view, feeder).map(|(from, _)| from));
        if let Some(Some(source)) = sources.next()
            && sources.all(|other| other == Some(source))
        {
            unite(&[source.index(), place.index()]);
        }
    }
    is_drained.iter_mut().zip(is_merged).for_each(|(is_drained, is_merged)| *is_drained &= is_merged);
    // The first place leads, so that the order of the file survives.
    let mut firsts = vec![None; is_drained.len()];
    let leaders = net.place_ids().map(|place| *firsts[sets.find_mut(place.index())].get_or_insert(place)).collect();
    Merger { leaders, is_drained }
}

/// The places that a move takes from and puts on.
fn as_move(view: &View, transition: TransitionId) -> Option<(PlaceId, PlaceId)> {
    let mut touches = view.active.touches(transition);
    let (Some(one), Some(other), None) = (touches.next(), touches.next(), touches.next()) else { return None };
    let (from, to) = if one.low > 0 { (one, other) } else { (other, one) };
    let is_plain = view.is_plain[from.place.index()] && view.is_plain[to.place.index()];
    (is_plain && (from.low, change(from), to.low, change(to)) == (1, -1, 0, 1)).then_some((from.place, to.place))
}

/// For each place, whether it is known to be empty in every dead marking.
fn drained(reduced: &Reduced, view: &View) -> Vec<bool> {
    let mut is_drained = Vec::from_iter(reduced.pools.iter().map(|pool| pool.is_drained));
    for &transition in view.active.transitions.iter().filter(|own| !reduced.is_moot[own.index()]) {
        let mut guards = view.active.touches(transition).filter(|touch| touch.low > 0 || touch.high < u64::MAX);
        if let (Some(only), None) = (guards.next(), guards.next()) {
            is_drained[only.place.index()] |= (only.low, only.high) == (1, u64::MAX);
        }
    }
    is_drained
}
