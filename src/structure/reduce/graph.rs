//! A net that can lose and merge nodes cheaply.
//!
//! Each node keeps running counts and a hash of its links, so that a rule is tested in constant time.
//! A merge moves the links of the smaller node, so a link moves a logarithmic number of times.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::ReduceOptions;
use super::recipes::Recipe;
use crate::meter::Meter;
use crate::net::{Effect, MAX_TOKENS, Touch};
use crate::{Net, NetBuilder, PlaceId, Stop, TransitionId};

/// What a transition needs of a place, and what it leaves of that afterwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Link {
    pub(super) pre: u64,
    pub(super) post: u64,
    /// The upper guard and whether it resets, unless it is monotone.
    pub(super) special: Option<(u64, bool)>,
}

impl Link {
    pub(super) const TAKES_ONE: Self = Self::plain(1, 0);
    pub(super) const GIVES_ONE: Self = Self::plain(0, 1);

    pub(super) const fn plain(pre: u64, post: u64) -> Self {
        Self { pre, post, special: None }
    }

    pub(super) fn changes(self) -> bool {
        self.pre != self.post || self.special.is_some()
    }

    pub(super) fn may_raise(self) -> bool {
        self.post > self.pre || self.special.is_some()
    }

    /// What a plain link adds to its place.
    pub(super) fn effect(self) -> i128 {
        i128::from(self.post) - i128::from(self.pre)
    }

    fn new(touch: &Touch) -> Self {
        let special = (!touch.is_monotone()).then_some((touch.high, matches!(touch.effect(), Effect::Set(_))));
        Self { pre: touch.low, post: touch.apply(touch.low), special }
    }
}

/// A hash of one part of a set, to be combined with those of the others by exclusive or.
pub(super) fn mixed(part: impl Hash) -> u64 {
    // The hash of a tuple is nearly linear in its parts, so it is mixed before it is summed.
    let hash = FxBuildHasher.hash_one(part);
    (hash ^ hash >> 31).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29).wrapping_mul(hash | 1)
}

/// A set of neighbours that knows its size and, if that is 1, its member.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub(super) count: usize,
    xor: usize,
}

impl Tally {
    pub(super) fn sole(self) -> Option<usize> {
        (self.count == 1).then_some(self.xor)
    }
}

#[derive(Default)]
pub(super) struct Node {
    /// The node of the original net whose name this one has.
    pub(super) origin: usize,
    pub(super) removed: bool,
    pub(super) protected: bool,
    /// Whether it has to stay: it is protected, or a place on which more tokens are wanted.
    pub(super) pinned: bool,
    /// What a transition fires in the original net.
    pub(super) recipe: Recipe,
    pub(super) tokens: u64,
    pub(super) links: FxHashMap<usize, Link>,
    pub(super) hash: u64,
    /// The neighbours whose link has a `pre`, has a `post`, changes the tokens, may add some, or is to a protected place.
    pub(super) pre: Tally,
    pub(super) post: Tally,
    pub(super) changing: Tally,
    pub(super) raising: Tally,
    pub(super) protecting: Tally,
    queued: bool,
}

/// Places and transitions are numbered together: places first, and last the copies that rules have made.
pub(super) struct Graph {
    pub(super) nodes: Vec<Node>,
    pub(super) places: usize,
    /// The nodes of the original net.
    originals: usize,
    /// How many transitions and links are left.
    pub(super) transitions: usize,
    pub(super) links: usize,
    /// The nodes that changed since they were last looked at.
    queue: VecDeque<usize>,
}

impl Graph {
    /// Also protects the places that firing is not monotone in, and the inputs of protected transitions.
    /// The transitions that are not `is_taken` start as removed.
    pub(super) fn new(
        net: &Net,
        options: &ReduceOptions,
        is_taken: impl Fn(TransitionId) -> bool,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let count = net.places().len();
        let originals = count + net.transitions().len();
        let mut nodes: Vec<Node> = (0..originals).map(|origin| Node { origin, ..Node::default() }).collect();
        for (node, place) in nodes.iter_mut().zip(net.places()) {
            (node.tokens, node.protected) = (place.initial, place.capacity.is_some());
        }
        options.places.iter().for_each(|place| nodes[place.index()].protected = true);
        options.covered.iter().for_each(|place| nodes[place.index()].pinned = true);
        options.transitions.iter().for_each(|transition| nodes[count + transition.index()].protected = true);
        for (node, transition) in nodes[count..].iter_mut().zip(net.transition_ids()) {
            (node.recipe, node.removed) = (Recipe::of(transition), !is_taken(transition));
        }
        let taken = || net.transition_ids().filter(|&transition| is_taken(transition));
        let touches = || taken().flat_map(|t| net.touches(t).iter().map(move |touch| (count + t.index(), touch)));
        let mut degrees = vec![0; originals];
        for (transition, touch) in touches() {
            let is_guard = nodes[transition].protected && touch.low > 0;
            nodes[touch.place.index()].protected |=
                is_guard || !touch.is_monotone() || Link::new(touch).post > MAX_TOKENS;
            degrees[transition] += 1;
            degrees[touch.place.index()] += 1;
        }
        for (node, degree) in nodes.iter_mut().zip(degrees) {
            node.pinned |= node.protected;
            // The classic rules take their steps in the order of these tables, which depends on how they grew.
            node.links.reserve(if options.all_rules { degree } else { 0 });
        }
        let transitions = taken().count();
        let mut graph = Self { nodes, places: count, originals, transitions, links: 0, queue: VecDeque::new() };
        graph.queue_all();
        for (transition, touch) in touches() {
            meter.spend(8)?;
            graph.set_link(transition, touch.place.index(), Some(Link::new(touch)));
        }
        Ok(graph)
    }

    pub(super) fn places_left(&self) -> impl Iterator<Item = usize> {
        (0..self.places).filter(|&node| !self.nodes[node].removed)
    }

    pub(super) fn transitions_left(&self) -> impl Iterator<Item = usize> {
        (self.places..self.nodes.len()).filter(|&node| !self.nodes[node].removed)
    }

    /// Adds a transition with the name, links and recipe of another.
    pub(super) fn copy(&mut self, transition: usize) -> usize {
        let Node { origin, recipe, .. } = self.nodes[transition];
        let copy = self.nodes.len();
        self.nodes.push(Node { origin, recipe, ..Node::default() });
        self.transitions += 1;
        self.nodes[transition]
            .links
            .clone()
            .into_iter()
            .for_each(|(place, link)| self.set_link(copy, place, Some(link)));
        copy
    }

    /// Adds the weights of `link` to those between two nodes. The caller has seen that the sums fit.
    pub(super) fn add_link(&mut self, a: usize, b: usize, mut link: Link) {
        if let Some(own) = self.nodes[a].links.get(&b) {
            (link.pre, link.post) = (link.pre + own.pre, link.post + own.post);
        }
        self.set_link(a, b, Some(link));
    }

    pub(super) fn set_tokens(&mut self, place: usize, tokens: u64) {
        self.nodes[place].tokens = tokens;
        self.queue(place);
    }

    pub(super) fn queue_all(&mut self) {
        (0..self.nodes.len()).for_each(|node| self.queue(node));
    }

    fn queue(&mut self, node: usize) {
        if !std::mem::replace(&mut self.nodes[node].queued, true) {
            self.queue.push_back(node);
        }
    }

    pub(super) fn next_changed(&mut self) -> Option<usize> {
        self.queue.pop_front().inspect(|&node| self.nodes[node].queued = false)
    }

    fn set_link(&mut self, a: usize, b: usize, link: Option<Link>) {
        let protected = self.nodes[a.min(b)].protected;
        for (own, other) in [(a, b), (b, a)] {
            self.queue(own);
            let node = &mut self.nodes[own];
            let old = match link {
                Some(link) => node.links.insert(other, link),
                None => node.links.remove(&other),
            };
            for (link, step) in [(old, -1), (link, 1)] {
                let Some(link) = link else { continue };
                node.hash ^= mixed((other, link));
                let tallies =
                    [&mut node.pre, &mut node.post, &mut node.changing, &mut node.raising, &mut node.protecting];
                let counted = [link.pre > 0, link.post > 0, link.changes(), link.may_raise(), protected];
                self.links = self.links.wrapping_add_signed(if own == a { step } else { 0 });
                for (tally, _) in tallies.into_iter().zip(counted).filter(|&(_, counted)| counted) {
                    *tally = Tally { count: tally.count.wrapping_add_signed(step), xor: tally.xor ^ other };
                }
            }
        }
    }

    /// Removes a node, and returns the links that it had.
    pub(super) fn remove(&mut self, node: usize) -> FxHashMap<usize, Link> {
        let links = self.nodes[node].links.clone();
        links.keys().for_each(|&other| self.set_link(node, other, None));
        self.nodes[node].removed = true;
        self.transitions -= usize::from(node >= self.places);
        links
    }

    fn by_size(&self, a: usize, b: usize) -> [usize; 2] {
        if self.nodes[a].links.len() <= self.nodes[b].links.len() { [a, b] } else { [b, a] }
    }

    /// Removes `between`, and makes `kept` and `gone` one node with the name of `kept` and the links
    /// and tokens of both. Does nothing if a sum would be too large.
    pub(super) fn fuse(&mut self, kept: usize, between: usize, gone: usize) -> bool {
        let [small, large] = self.by_size(gone, kept);
        let fits = |a: u64, b: u64| a.saturating_add(b) <= MAX_TOKENS;
        let link_fits = |(other, link): (&usize, &Link)| {
            self.nodes[large].links.get(other).is_none_or(|own| fits(own.post, link.post))
        };
        if !fits(self.nodes[small].tokens, self.nodes[large].tokens) || !self.nodes[small].links.iter().all(link_fits) {
            return false;
        }
        self.remove(between);
        self.remove(small).into_iter().for_each(|(other, link)| self.add_link(large, other, link));
        let Node { origin, protected, pinned, recipe, .. } = self.nodes[kept];
        let tokens = self.nodes[small].tokens;
        let node = &mut self.nodes[large];
        (node.origin, node.protected, node.tokens) = (origin, protected, node.tokens + tokens);
        (node.pinned, node.recipe) = (pinned, recipe);
        true
    }

    pub(super) fn is_copy(&self, node: usize) -> bool {
        node >= self.originals
    }

    /// What is left as a net, and the node of each of its places and then of each of its transitions.
    pub(super) fn to_net(&self, net: &Net) -> (Net, Vec<usize>) {
        let mut left = Vec::from_iter(self.places_left().chain(self.transitions_left()));
        left.sort_unstable_by_key(|&node| (self.nodes[node].origin, node));
        let (places, transitions) = left.split_at(left.len() - self.transitions);
        let mut numbers = vec![0; self.places];
        let mut builder = NetBuilder::new(net.name());
        builder.capacity_rule(net.capacity_rule());
        for &place in places {
            let node = &self.nodes[place];
            numbers[place] = builder.places.len();
            builder.places.push(crate::net::Place { initial: node.tokens, ..net.places()[node.origin].clone() });
        }
        let has_copies = self.nodes.len() > self.originals;
        let taken = FxHashSet::from_iter(net.transitions().iter().take_while(|_| has_copies).map(|own| &own.id));
        let mut copies = 0;
        for &transition in transitions {
            let node = &self.nodes[transition];
            let old = TransitionId::new(node.origin - self.places);
            let (arcs, touches, model) = (net.arcs_of(old), net.touches(old), net.transition(old));
            let mut id = model.id.clone();
            // No two copies end in the same number.
            while self.is_copy(transition) && taken.contains(&id) {
                copies += 1;
                id = format!("{}_{copies}", model.id);
            }
            let new = builder.transition(id);
            let made = builder.transition_mut(new);
            (made.label, made.position) = (model.label.clone(), model.position);
            for (&other, &link) in &node.links {
                let old_place = PlaceId::new(self.nodes[other].origin);
                let place = PlaceId::new(numbers[other]);
                let touch = touches.binary_search_by_key(&old_place, |touch| touch.place);
                if touch.is_ok_and(|at| Link::new(&touches[at]) == link) {
                    let from = arcs.partition_point(|arc| arc.place < old_place);
                    for arc in arcs[from..].iter().take_while(|arc| arc.place == old_place) {
                        builder.arc(new, place, arc.kind, arc.weight);
                    }
                } else {
                    builder.input(new, place, link.pre).output(new, place, link.post);
                }
            }
        }
        (builder.build().expect("the ids are those of a net, and every sum was checked"), left)
    }
}
