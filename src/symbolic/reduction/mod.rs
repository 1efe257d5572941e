//! Reductions that count (Berthomieu, Le Botlan and Dal Zilio 2018): a smaller net, from whose markings
//! those of the given net follow.
//!
//! [Agglomeration](agglomeration) merges places into a *pool*, whose tokens can lie on its members in any
//! way. A [redundant](redundancy) place is a sum of others, and goes. The paper nests the two rules freely,
//! and counts markings only. Here a pool is never dropped, so that one binomial coefficient for each pool
//! gives the markings and the edges too.
//!
//! In a dead marking, a place is empty if some transition needs just one token of it: it is *drained*.
//! A pool may have one member that is not. So each marking of the reduced net stands for at most one dead
//! marking, which has the tokens of each pool on that member.

mod agglomeration;
mod redundancy;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use super::BURST_BYTES;
use super::active::ActivePart;
use crate::meter::Meter;
use crate::net::touching::Touching;
use crate::net::{Effect, Touch};
use crate::{Budget, Net, NetBuilder, PlaceId, TransitionId};

/// The steps, of a few nanoseconds each, that reducing a small net may take.
const EFFORT: u64 = 1 << 24;
/// The steps of a round, for each place, transition and arc. A large net gets [`LARGE_ROUNDS`] of them.
const ROUND_STEPS: usize = 16;
const LARGE_ROUNDS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Rule {
    Loop,
    Chain,
    Redundancy,
}

const RULES: [Rule; 3] = [Rule::Loop, Rule::Chain, Rule::Redundancy];

/// What a reduction has to keep.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Keep {
    /// All five counts.
    Counts,
    /// Only the linear equations that describe the markings, so the rules nest freely.
    Equations,
}

/// What a place of the reduced net stands for.
#[derive(Clone)]
pub(super) struct Pool {
    /// One of its members, in the given net.
    place: PlaceId,
    pub(super) members: usize,
    /// Whether it has several members, and all are drained.
    pub(super) is_drained: bool,
    /// The most tokens of the given net that one of its tokens stands for.
    pub(super) worth: u64,
    /// The same for the tokens on single redundant places, by their position in [`Reduced::dropped`].
    pub(super) shares: Vec<(usize, u64)>,
}

pub(super) struct Reduced<'n> {
    pub(super) given: &'n Net,
    /// It keeps each transition that may fire, with its guards on the members of a pool added up.
    pub(super) net: Cow<'n, Net>,
    pub(super) pools: Vec<Pool>,
    /// For each transition, whether it needs a drained member of a pool, and so has no say in what is dead.
    pub(super) is_moot: Vec<bool>,
    /// The redundant places of the given net, each with the tokens that it holds beyond the pools' shares.
    pub(super) dropped: Vec<(PlaceId, u128)>,
    /// The same for all tokens of the given net.
    pub(super) surplus: u128,
    /// By how many places agglomeration has shrunk the net.
    pub(super) merged: usize,
}

/// The net as the rules see it.
struct View<'a> {
    active: ActivePart<'a>,
    touching: Touching<'a>,
    /// For each transition, whether it may fire and change the marking.
    moves: Vec<bool>,
    /// For each transition, whether it stays. One that changes nothing matters only for the edges.
    stays: Vec<bool>,
    /// For each place, whether it changes, and has no capacity and no inhibitor or reset arc.
    is_plain: Vec<bool>,
}

impl<'a> View<'a> {
    fn new(net: &'a Net, keep: Keep) -> Self {
        let touching = Touching::new(net);
        let active = ActivePart::of(&touching);
        let mut fires = vec![false; net.transitions().len()];
        let mut moves = fires.clone();
        let mut is_plain =
            Vec::from_iter(net.place_ids().map(|place| active.changes(place) && net.place(place).capacity.is_none()));
        for &transition in &active.transitions {
            fires[transition.index()] = true;
            for touch in active.touches(transition) {
                moves[transition.index()] |= touch.effect() != Effect::Add(0);
                is_plain[touch.place.index()] &= touch.is_monotone();
            }
        }
        let stays = if keep == Keep::Counts { fires } else { moves.clone() };
        Self { active, touching, moves, stays, is_plain }
    }

    /// The transitions that stay, with what they do to `place`.
    fn at(&self, place: PlaceId) -> impl Iterator<Item = &(TransitionId, Touch)> + Clone {
        self.touching.at(place).iter().filter(|(transition, _)| self.stays[transition.index()])
    }
}

/// What firing adds to a plain place.
fn change(touch: &Touch) -> i64 {
    if let Effect::Add(change) = touch.effect() { change } else { 0 }
}

/// One round of one rule.
enum Round {
    Merge(agglomeration::Merger),
    Drop(Vec<redundancy::Redundant>),
}

impl<'n> Reduced<'n> {
    pub(super) fn unchanged(net: &'n Net) -> Self {
        let pool = |place| Pool { place, members: 1, is_drained: false, worth: 1, shares: Vec::new() };
        Self {
            given: net,
            net: Cow::Borrowed(net),
            pools: net.place_ids().map(pool).collect(),
            is_moot: vec![false; net.transitions().len()],
            dropped: Vec::new(),
            surplus: 0,
            merged: 0,
        }
    }

    pub(super) fn for_counting(net: &'n Net, budget: &Budget) -> Self {
        Self::new(net, Keep::Counts, |_| true, budget)
    }

    /// With the rules nested freely, while the net so far `is_fit`. Only `net` and `merged` mean anything.
    pub(super) fn to_equations(net: &'n Net, is_fit: impl Fn(&Net) -> bool, budget: &Budget) -> Self {
        Self::new(net, Keep::Equations, is_fit, budget)
    }

    /// Applies the rules for as long as they find something, and the effort lasts.
    fn new(net: &'n Net, keep: Keep, is_fit: impl Fn(&Net) -> bool, budget: &Budget) -> Self {
        let mut reduced = Self::unchanged(net);
        let mut meter = Meter::with_quota(budget, EFFORT + (LARGE_ROUNDS * ROUND_STEPS * net.size()) as u64);
        while is_fit(&reduced.net) && reduced.shrink(keep, &RULES, &mut meter).is_some() {}
        reduced
    }

    /// One round of merging, or else of dropping, if the `rules` find something.
    fn shrink(&mut self, keep: Keep, rules: &[Rule], meter: &mut Meter) -> Option<()> {
        let size = self.net.size();
        meter.spend(ROUND_STEPS * size).and_then(|()| meter.budget().reserve_if_large(BURST_BYTES * size)).ok()?;
        let view = View::new(&self.net, keep);
        // A round costs a copy of the net, which one place in hundreds does not repay.
        let least = 1 + view.active.places.len() / 256;
        let merger = agglomeration::find(self, &view, keep, rules);
        let mut fates: Vec<_> = self.net.place_ids().map(Some).collect();
        let round = if merger.saving() >= least {
            fates = merger.leaders.iter().copied().map(Some).collect();
            Round::Merge(merger)
        } else {
            let found = rules.contains(&Rule::Redundancy).then(|| redundancy::find(self, &view, keep, meter));
            let found = found.filter(|found| found.len() >= least)?;
            found.iter().for_each(|redundant| fates[redundant.place.index()] = None);
            Round::Drop(found)
        };
        let net = rewritten(&view, &fates)?;
        let mut stays = view.stays.into_iter();
        match round {
            Round::Merge(merger) => self.merge(&merger),
            Round::Drop(found) => found.iter().for_each(|redundant| self.drop_place(redundant)),
        }
        let mut is_left = self.net.place_ids().map(|place| fates[place.index()] == Some(place));
        self.pools.retain(|_| is_left.next() == Some(true));
        self.is_moot.retain(|_| stays.next() == Some(true));
        self.net = Cow::Owned(net);
        Some(())
    }

    fn merge(&mut self, merger: &agglomeration::Merger) {
        for transition in self.net.transition_ids() {
            let is_lacking = |touch: &Touch| touch.low > 0 && merger.is_drained[touch.place.index()];
            self.is_moot[transition.index()] |= self.net.touches(transition).iter().any(is_lacking);
        }
        self.pools.iter_mut().zip(&merger.is_drained).for_each(|(pool, is_drained)| pool.is_drained |= is_drained);
        for (place, leader) in merger.leaders.iter().enumerate().filter(|(place, leader)| *place != leader.index()) {
            let [own, pool] = self.pools.get_disjoint_mut([place, leader.index()]).expect("they differ");
            pool.members += own.members;
            pool.is_drained &= own.is_drained;
            // For the most tokens, all lie on the member on which they count most.
            pool.worth = pool.worth.max(own.worth);
            pool.shares.append(&mut own.shares);
            self.merged += 1;
        }
        for pool in &mut self.pools {
            pool.shares.sort_unstable_by_key(|&(dropped, share)| (dropped, std::cmp::Reverse(share)));
            pool.shares.dedup_by_key(|entry| entry.0);
        }
    }

    fn drop_place(&mut self, redundant: &redundancy::Redundant) {
        let Pool { place, worth, mut shares, .. } = self.pools[redundant.place.index()].clone();
        shares.push((self.dropped.len(), 1));
        self.dropped.push((place, 0));
        self.surplus += u128::from(worth) * u128::from(redundant.surplus);
        for &(dropped, share) in &shares {
            self.dropped[dropped].1 += u128::from(share) * u128::from(redundant.surplus);
        }
        for &(other, factor) in &redundant.terms {
            let pool = &mut self.pools[other.index()];
            pool.worth += factor * worth;
            for &(dropped, share) in &shares {
                match pool.shares.binary_search_by_key(&dropped, |entry| entry.0) {
                    Ok(index) => pool.shares[index].1 += factor * share,
                    Err(index) => pool.shares.insert(index, (dropped, factor * share)),
                }
            }
        }
    }
}

/// The net with the transitions that stay, in which each place is merged into its fate, or gone if it has
/// none. Gives nothing if a sum of tokens or weights gets too large.
fn rewritten(view: &View, fates: &[Option<PlaceId>]) -> Option<Net> {
    let net = view.active.net;
    let mut builder = NetBuilder::new(net.name());
    builder.capacity_rule(net.capacity_rule());
    let mut numbers = vec![None; fates.len()];
    for place in net.place_ids().filter(|&place| fates[place.index()] == Some(place)) {
        let number = *numbers[place.index()].insert(builder.place(&net.place(place).id, 0));
        builder.place_mut(number).capacity = net.place(place).capacity;
    }
    builder.annotations.units = net.annotations().units.clone();
    for unit in &mut builder.annotations.units {
        unit.places = unit.places.iter().filter_map(|place| numbers[place.index()]).collect();
    }
    let number = |place: PlaceId| numbers[fates[place.index()]?.index()];
    for (place, number) in net.place_ids().filter_map(|place| Some((place, number(place)?))) {
        let tokens = &mut builder.place_mut(number).initial;
        *tokens = tokens.checked_add(net.place(place).initial)?;
    }
    for old in net.transition_ids().filter(|transition| view.stays[transition.index()]) {
        let transition = builder.transition(&net.transition(old).id);
        // Parallel read arcs would not add up, as the guards on the members of a pool must.
        for touch in net.touches(old).iter().filter(|touch| view.is_plain[touch.place.index()]) {
            if let Some(place) = number(touch.place) {
                builder.input(transition, place, touch.low).output(transition, place, touch.apply(touch.low));
            }
        }
        for arc in net.arcs_of(old).iter().filter(|arc| !view.is_plain[arc.place.index()]) {
            builder.arc(transition, number(arc.place)?, arc.kind, arc.weight);
        }
    }
    builder.build().ok()
}
