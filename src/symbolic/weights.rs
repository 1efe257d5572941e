//! How many markings of the given net a path of the diagram stands for.
//!
//! n tokens lie on the k members of a pool in C(n + k - 1, k - 1) ways. In C(n - l + k - 1, k - 1) of them
//! they meet guards that ask for l tokens in all. A path has the product of its pools' weights.

use std::collections::hash_map::Entry;

use dashu_int::UBig;
use rustc_hash::FxHashMap;

use super::levels::Levels;
use super::mdd::Layers;
use super::reduction::Pool;
use super::relation::Relation;
use crate::meter::Meter;
use crate::net::Touch;
use crate::{PlaceId, Stop};

/// The number of ways to choose `chosen` of `chosen + others`.
pub(super) fn binomial(chosen: u64, others: u64, meter: &mut Meter) -> Result<UBig, Stop> {
    let mut ways = UBig::ONE;
    for index in 1..=chosen.min(others) {
        meter.spend(4 + ways.as_words().len())?;
        ways = ways * (u128::from(chosen.max(others)) + u128::from(index)) / index;
    }
    Ok(ways)
}

/// The ways to spread tokens over a pool.
pub(super) struct Spreads<'a> {
    pools: &'a [Pool],
    known: FxHashMap<(usize, u64), UBig>,
}

impl Spreads<'_> {
    fn of(&mut self, place: PlaceId, tokens: u64, meter: &mut Meter) -> Result<&UBig, Stop> {
        let members = self.pools[place.index()].members;
        Ok(match self.known.entry((members, tokens)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(binomial(tokens, members as u64 - 1, meter)?),
        })
    }

    fn product(&mut self, pools: impl Iterator<Item = (PlaceId, u64)>, meter: &mut Meter) -> Result<UBig, Stop> {
        let mut product = UBig::ONE;
        for (place, tokens) in pools {
            meter.spend(4 + product.as_words().len())?;
            if self.pools[place.index()].members > 1 {
                product *= self.of(place, tokens, meter)?;
            }
        }
        Ok(product)
    }

    /// The part of the ways that meet `guards`, as a numerator and a denominator. The `tokens` of each
    /// pool as a whole meet them.
    pub(super) fn meeting<'t>(
        &mut self,
        guards: impl Iterator<Item = &'t Touch> + Clone,
        tokens: impl Fn(PlaceId) -> u64,
        meter: &mut Meter,
    ) -> Result<(UBig, UBig), Stop> {
        let spare = guards.clone().map(|guard| (guard.place, tokens(guard.place) - guard.low));
        Ok((self.product(spare, meter)?, self.product(guards.map(|guard| (guard.place, tokens(guard.place))), meter)?))
    }
}

pub(super) struct Weights<'a> {
    pub(super) spreads: Spreads<'a>,
    /// That of the pools which have no level.
    pub(super) constant: UBig,
    /// For each level, that of each local state on a path; none if the level has no pool.
    states: Vec<Vec<UBig>>,
}

impl<'a> Weights<'a> {
    pub(super) fn new(pools: &'a [Pool], levels: &Levels, layers: &Layers, meter: &mut Meter) -> Result<Self, Stop> {
        let mut spreads = Spreads { pools, known: FxHashMap::default() };
        let initial = |place: PlaceId| levels.initial[place.index()];
        let is_pool = |place: &PlaceId| pools[place.index()].members > 1;
        let constants = (0..pools.len()).map(PlaceId::new).filter(|&place| levels.level_of(place).is_none());
        let constant = spreads.product(constants.filter(is_pool).map(|place| (place, initial(place))), meter)?;
        let mut states = vec![Vec::new(); levels.len()];
        for ((level, layer), weights) in levels.levels.iter().zip(&layers.0).zip(&mut states) {
            if !level.places.iter().any(is_pool) {
                continue;
            }
            meter.allocate(level.size() * size_of::<UBig>())?;
            weights.resize(level.size(), UBig::ZERO);
            // A level can have thousands of pools, of which few hold tokens.
            let marked = Vec::from_iter(level.places.iter().copied().filter(|own| is_pool(own) && initial(*own) > 0));
            for state in layer.states() {
                let filled = level.changes(state).iter().copied().filter(|entry| initial(entry.0) == 0);
                let others = marked.iter().map(|&place| (place, level.tokens_on(state, place)));
                weights[state as usize] = spreads.product(filled.chain(others), meter)?;
            }
        }
        Ok(Self { spreads, constant, states })
    }

    /// Nothing stands for 1, on a level without a pool.
    #[inline]
    pub(super) fn of(&self, level: usize, state: u32) -> Option<&UBig> {
        self.states[level].get(state as usize)
    }

    /// For each of the `actions` that a local state on a level with pools allows, what follows it, and the
    /// part of the state's weight that meets its guards. Those with the same sequel are added up.
    pub(super) fn of_actions(
        &mut self,
        levels: &Levels,
        (level, state): (usize, u32),
        mut actions: Vec<(&[Touch], Relation)>,
        meter: &mut Meter,
    ) -> Result<Vec<(Relation, UBig)>, Stop> {
        actions.sort_unstable_by_key(|action| action.1);
        let mut row = Vec::new();
        for alike in actions.chunk_by(|left, right| left.1 == right.1) {
            let mut weight = UBig::ZERO;
            for (guards, _) in alike {
                let tokens = |place| levels.levels[level].tokens_on(state, place);
                let (meeting, all) = self.spreads.meeting(guards.iter(), tokens, meter)?;
                weight += &self.states[level][state as usize] / all * meeting;
            }
            row.push((alike[0].1, weight));
        }
        Ok(row)
    }

    /// The markings that `layers` stand for.
    pub(super) fn markings(&self, layers: &Layers, meter: &mut Meter) -> Result<UBig, Stop> {
        let add = |level, sum: &mut UBig, state, below: &UBig| match self.of(level, state) {
            Some(weight) => *sum += weight * below,
            None => *sum += below,
        };
        Ok(layers.fold(0..layers.0.len(), (UBig::ZERO, UBig::ONE), meter, add)?.swap_remove(0) * &self.constant)
    }
}
