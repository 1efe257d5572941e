//! The rules that move a firing in time: an unseen transition fires just after what enables it, just
//! before what needs it, or at the very start.
//!
//! A transition is *unseen* if it touches no protected place, and so has only plain arcs.

use super::graph::{Link, Node};
use super::reducer::{Reducer, Width};
use super::{Keeps, Step};
use crate::net::MAX_TOKENS;

/// The most transitions that one agglomeration makes of several producers and several consumers. Beyond
/// that, one place less is not worth what each search pays for them.
const MOST_PAIRS: usize = 32;

fn is_unseen(transition: &Node) -> bool {
    !transition.protected && transition.protecting.count == 0
}

/// The transitions on the two sides of a place. Each of the outer ones is to take in each of the inner ones.
struct Sides {
    inner: Vec<usize>,
    /// The tokens that each inner transition moves through the place.
    weight: u64,
    /// With how many inner firings each goes.
    outer: Vec<(usize, u64)>,
}

impl Reducer {
    /// The consumers of the place are unseen, and need nothing else. Nothing disables them and they
    /// disable nothing, so each token may as well go on at once.
    ///
    /// That makes the choice among several consumers early, which CTL can tell.
    pub(super) fn post_agglomeration(&mut self, place: usize) -> Option<Step> {
        let own = self.node(place);
        (own.pre.count == 1 || own.tokens == 0 && self.keeps != Keeps::Branching).then_some(())?;
        let sides = self.sides(place, |link| link.pre, |consumer| consumer.pre.count == 1)?;
        // Without an output, nothing would show how many tokens the place gathers.
        let has_output = sides.inner.iter().any(|&consumer| self.node(consumer).post.count > 0);
        (has_output || self.keeps != Keeps::Behaviour).then_some(())?;
        self.fire_now(sides.inner[0], own.tokens / sides.weight)?;
        self.agglomerate(place, &sides, false);
        Some(Step::PostAgglomeration { place: self.place(place) })
    }

    /// The place is empty, and its producers are unseen and put tokens nowhere else. So each may as well
    /// wait until its tokens are needed: that leaves more for the others.
    ///
    /// This free form keeps only reachability, since a producer that fires in vain can starve a rival.
    /// For more, each producer must be alone in needing its inputs, and have one, so that it cannot go on
    /// for ever. Liveness wants a single producer: of several, one may fire only when no consumer can.
    pub(super) fn pre_agglomeration(&mut self, place: usize) -> Option<Step> {
        let own = self.node(place);
        (own.tokens == 0 && (own.post.count == 1 || !self.keeps.liveness())).then_some(())?;
        let sides = self.sides(place, |link| link.post, |producer| producer.post.count == 1)?;
        let has_no_rival = |&producer: &usize| self.node(producer).pre.count > 0 && self.has_no_rival(producer);
        let is_free = !sides.inner.iter().all(has_no_rival);
        if self.keeps != Keeps::Reachability {
            (!is_free).then_some(())?;
            for &producer in &sides.inner {
                let inputs = self.node(producer).links.iter().filter(|(_, link)| link.pre > 0);
                let takes = inputs.map(|(&input, link)| (self.place(input), link.pre)).collect();
                self.recipes.delay(self.node(producer).recipe, takes);
            }
        }
        self.agglomerate(place, &sides, true);
        let place = self.place(place);
        Some(if is_free { Step::FreeAgglomeration { place } } else { Step::PreAgglomeration { place } })
    }

    /// The transition is unseen, and alone in needing its inputs. One of those, to which nothing adds, runs
    /// out first. So it fires as often as it can, and is then dead.
    pub(super) fn fire_at_start(&mut self, transition: usize) -> Option<Step> {
        let own = self.node(transition);
        (is_unseen(own) && self.has_no_rival(transition)).then_some(())?;
        let lasts = |(&place, link): (&usize, &Link)| {
            let Node { tokens, raising, .. } = *self.node(place);
            match tokens.checked_sub(link.pre) {
                None => Some((0, true)),
                Some(spare) => (link.pre > link.post).then(|| (spare / (link.pre - link.post) + 1, raising.count > 0)),
            }
        };
        let (times, may_resume) = own.links.iter().filter_map(lasts).min()?;
        (!may_resume).then_some(())?;
        self.fire_now(transition, times)?;
        self.graph.remove(transition);
        Some(Step::FiredAtStart { removed: self.transition(transition) })
    }

    /// Whether no other transition, and no question, needs a place that this one needs.
    fn has_no_rival(&self, transition: usize) -> bool {
        let is_own = |place: &Node| place.pre.count == 1 && !place.pinned;
        self.node(transition).links.iter().all(|(&place, link)| link.pre == 0 || is_own(self.node(place)))
    }

    /// Moves the initial marking on by firings that it allows. Does nothing if a count would be too large.
    fn fire_now(&mut self, transition: usize, times: u64) -> Option<()> {
        if times > 0 {
            let after = |(&place, link): (&usize, &Link)| {
                let tokens = i128::from(self.node(place).tokens) + link.effect() * i128::from(times);
                Some((place, u64::try_from(tokens).ok().filter(|&tokens| tokens <= MAX_TOKENS)?))
            };
            let counts: Vec<_> = self.node(transition).links.iter().map(after).collect::<Option<_>>()?;
            counts.into_iter().for_each(|(place, tokens)| self.graph.set_tokens(place, tokens));
            self.recipes.fire_at_start((self.node(transition).recipe, times));
        }
        Some(())
    }

    /// Tests what both agglomerations ask. The place is not wanted, has producers and consumers, and no
    /// transition is both. The inner ones are those with a `side`: they are unseen, pass `is_fit`, and have one
    /// weight. The outer ones have that weight too, or a multiple of it if there is one inner transition.
    fn sides(&self, place: usize, side: fn(&Link) -> u64, is_fit: fn(&Node) -> bool) -> Option<Sides> {
        let own = self.node(place);
        let (consumers, producers) = (own.pre.count, own.post.count);
        let pairs = consumers * producers;
        let is_due = match self.width {
            Width::Chain => pairs == 1,
            Width::Fan | Width::Any if consumers.min(producers) == 1 => true,
            width => width == Width::Any && (1..=MOST_PAIRS).contains(&pairs),
        };
        (is_due && !own.pinned && consumers + producers == own.links.len()).then_some(())?;
        let inner = || own.links.iter().filter(|(_, link)| side(link) > 0);
        let weight = side(inner().next()?.1);
        let fits = |(&other, link)| side(link) == weight && is_unseen(self.node(other)) && is_fit(self.node(other));
        // With a weight above 1, the place could be unsafe and no other.
        (inner().all(fits) && (weight == 1 || self.keeps != Keeps::Behaviour)).then_some(())?;
        let inner = Vec::from_iter(inner().map(|(&other, _)| other));
        let outer = own.links.iter().filter(|(_, link)| side(link) == 0).map(|(&other, link)| {
            let tokens = link.pre + link.post;
            let is_whole = tokens == weight || inner.len() == 1 && tokens.is_multiple_of(weight);
            (is_whole && !self.node(other).protected).then_some((other, tokens / weight))
        });
        let outer = outer.collect::<Option<_>>()?;
        Some(Sides { inner, weight, outer }).filter(|sides| self.has_room(place, sides))
    }

    /// Whether the net stays within its caps, and each weight within its limit.
    fn has_room(&self, place: usize, Sides { inner, outer, .. }: &Sides) -> bool {
        let inner_links: usize = inner.iter().map(|&other| self.node(other).links.len()).sum();
        let outer_links: usize = outer.iter().map(|&(other, _)| self.node(other).links.len()).sum();
        let added = inner_links * (outer.len() - 1) + outer_links * (inner.len() - 1);
        let transitions = self.graph.transitions + inner.len() * outer.len() - inner.len() - outer.len();
        let sums_fit = |&(host, times): &(usize, u64)| {
            let mut links = inner.iter().flat_map(|&other| &self.node(other).links).filter(|link| *link.0 != place);
            links.all(|(other, link)| {
                let own = self.node(host).links.get(other).map_or(0, |own| own.pre.max(own.post));
                link.pre.max(link.post).saturating_mul(times).saturating_add(own) <= MAX_TOKENS
            })
        };
        transitions <= self.caps.0
            && self.graph.links + added <= self.caps.1
            && inner_links + added <= self.writes_left
            && outer.iter().all(sums_fit)
    }

    /// Removes the place and the inner transitions, and makes a transition of each pair. It has the name of
    /// its outer part, which alone can have arcs that are not plain.
    fn agglomerate(&mut self, place: usize, sides: &Sides, is_inner_first: bool) {
        self.graph.remove(place);
        for (index, &inner) in sides.inner.iter().enumerate() {
            let links = self.graph.remove(inner);
            for &(outer, times) in &sides.outer {
                let is_last = index + 1 == sides.inner.len();
                let host = if is_last { outer } else { self.graph.copy(outer) };
                // One part leaves nothing on another place, or the other needs nothing of it. So weights add up.
                for (&other, link) in &links {
                    self.graph.add_link(host, other, Link::plain(link.pre * times, link.post * times));
                }
                let written = if is_last { links.len() } else { self.node(host).links.len() };
                self.writes_left = self.writes_left.saturating_sub(written);
                let (own, taken) = ((self.node(host).recipe, 1), (self.node(inner).recipe, times));
                let (first, second) = if is_inner_first { (taken, own) } else { (own, taken) };
                self.graph.nodes[host].recipe = self.recipes.join(first, second);
            }
        }
    }
}
