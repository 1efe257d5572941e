//! Merges the places between which tokens move freely.
//!
//! A *move* takes one token from a place that is not wanted, puts one on another, and does nothing
//! else. Where moves lead from each of some places to each, only their total matters. The moves stay, as
//! self-loops, so a marked cycle still never stops.
//!
//! In a lifted run, all those tokens rest on one place, the root, and make the trip to another for each use.

use std::collections::VecDeque;

use petgraph::Direction;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::Step;
use super::graph::Link;
use super::recipes::Recipe;
use super::reducer::Reducer;
use crate::Stop;
use crate::net::MAX_TOKENS;

type Moves = DiGraph<(), Recipe>;

impl Reducer {
    pub(super) fn cycles(&mut self) -> Result<(), Stop> {
        let moves = Moves::from_edges(self.graph.transitions_left().filter_map(|transition| self.as_move(transition)));
        self.meter.spend(self.graph.nodes.len())?;
        // For each place of the component at hand, the way from the root and the way back.
        let mut trips = vec![[None; 2]; moves.node_count()];
        let mut is_inside = vec![false; moves.node_count()];
        for mut members in petgraph::algo::kosaraju_scc(&moves) {
            if members.len() == 1 || !self.can_merge(&members) {
                continue;
            }
            members.sort_unstable();
            members.iter().for_each(|member| is_inside[member.index()] = true);
            for direction in [Direction::Outgoing, Direction::Incoming] {
                self.find_trips(&moves, members[0], direction, &is_inside, &mut trips);
            }
            members.iter().for_each(|member| is_inside[member.index()] = false);
            for member in &members[1..] {
                let [there, back] =
                    trips[member.index()].map(|trip| trip.expect("the component is strongly connected"));
                self.merge(members[0].index(), member.index(), there, back)?;
            }
        }
        Ok(())
    }

    fn as_move(&self, transition: usize) -> Option<(u32, u32, Recipe)> {
        let own = self.node(transition);
        let (from, to) = (own.pre.sole()?, own.post.sole()?);
        let is_move = own.links.len() == 2 && own.links[&from] == Link::TAKES_ONE && own.links[&to] == Link::GIVES_ONE;
        (is_move && !self.node(from).pinned && !self.node(to).pinned).then_some((from as u32, to as u32, own.recipe))
    }

    /// Whether no sum of tokens or weights can pass its limit.
    fn can_merge(&self, members: &[NodeIndex]) -> bool {
        let places = members.iter().map(|member| self.node(member.index()));
        let numbers = places.flat_map(|own| own.links.values().map(|link| link.pre.max(link.post)).chain([own.tokens]));
        numbers.fold(0, u64::saturating_add) <= MAX_TOKENS
    }

    /// The shortest ways from the root, or to it.
    fn find_trips(
        &mut self,
        moves: &Moves,
        root: NodeIndex,
        direction: Direction,
        is_inside: &[bool],
        trips: &mut [[Option<Recipe>; 2]],
    ) {
        let side = direction.index();
        trips[root.index()][side] = Some(Recipe::Nothing);
        let mut pending = VecDeque::from([(root, Recipe::Nothing)]);
        while let Some((place, trip)) = pending.pop_front() {
            for edge in moves.edges_directed(place, direction) {
                let (next, first, second) = match direction {
                    Direction::Outgoing => (edge.target(), trip, *edge.weight()),
                    Direction::Incoming => (edge.source(), *edge.weight(), trip),
                };
                if is_inside[next.index()] && trips[next.index()][side].is_none() {
                    let longer = self.recipes.join((first, 1), (second, 1));
                    trips[next.index()][side] = Some(longer);
                    pending.push_back((next, longer));
                }
            }
        }
    }

    fn merge(&mut self, root: usize, place: usize, there: Recipe, back: Recipe) -> Result<(), Stop> {
        let tokens = self.node(place).tokens;
        self.recipes.fire_at_start((back, tokens));
        self.graph.set_tokens(root, self.node(root).tokens + tokens);
        let links = self.graph.remove(place);
        for (&user, &link) in &links {
            self.graph.add_link(user, root, link);
            let supplied = self.recipes.join((there, link.pre), (self.node(user).recipe, 1));
            self.graph.nodes[user].recipe = self.recipes.join((supplied, 1), (back, link.post));
        }
        self.steps.push(Step::Cycle { kept: self.place(root), removed: self.place(place) });
        self.meter.spend(16 * links.len())
    }
}
