//! Which places can go: those that are a sum of others, and never the only reason not to fire.
//!
//! A plain place is *redundant* if each transition changes it as it does a sum of other plain places with
//! positive whole factors, if it starts with at least that sum, and if the guards of each transition on the
//! others imply its guard on the place.

use std::collections::VecDeque;

use super::{Keep, Reduced, View, change};
use crate::meter::Meter;
use crate::{PlaceId, TransitionId};

/// A longer sum seldom exists where no shorter one does, since chains have been merged.
const MOST_TERMS: usize = 8;
/// The most that a factor may be, and a token be worth: any sum of tokens then fits 128 bits.
const MOST_WORTH: u64 = 1 << 24;
/// The steps that the searches of a round share, beyond a few for each arc: some milliseconds. A sum that
/// takes more than a sixty-fourth of them to find is rare, so no place gets more.
const EFFORT: usize = 1 << 18;

/// `place` holds `surplus` tokens more than the sum of `terms`.
#[derive(Clone)]
pub(super) struct Redundant {
    pub(super) place: PlaceId,
    pub(super) terms: Vec<(PlaceId, u64)>,
    pub(super) surplus: u64,
}

/// What each transition adds, if not nothing, sorted.
type Changes = Vec<(TransitionId, i128)>;

/// Redundant places, of which none is in the sum of another.
pub(super) fn find(reduced: &Reduced, view: &View, keep: Keep, meter: &mut Meter) -> Vec<Redundant> {
    let mut found = Vec::new();
    let mut is_usable = view.is_plain.clone();
    let mut worths = Vec::from_iter(reduced.pools.iter().map(|pool| pool.worth));
    let steps = EFFORT / view.active.places.len().max(64);
    for &place in view.active.places.iter().rev().filter(|place| view.is_plain[place.index()]) {
        let pool = &reduced.pools[place.index()];
        let is_in_a_sum = worths[place.index()] != pool.worth;
        if is_in_a_sum || pool.members > 1 && keep == Keep::Counts {
            continue;
        }
        is_usable[place.index()] = false;
        let allowed = steps + 8 * view.touching.at(place).len();
        let mut left = allowed;
        let fits = |redundant: &Redundant| {
            let factors: u64 = redundant.terms.iter().map(|term| term.1).sum();
            redundant.terms.iter().all(|term| worths[term.0.index()] + factors * pool.worth <= MOST_WORTH)
        };
        match as_sum(view, place, &is_usable, &mut left).filter(fits) {
            Some(redundant) => {
                redundant.terms.iter().for_each(|&(other, factor)| worths[other.index()] += factor * pool.worth);
                left = left.saturating_sub(redundant.terms.len() * pool.shares.len());
                found.push(redundant);
            }
            None => is_usable[place.index()] = true,
        }
        if meter.spend(allowed - left).is_err() {
            break;
        }
    }
    found
}

/// Looks for the shortest sum first, for the steps that are `left`. The first change that a sum does not
/// yet account for must come from another place of that transition.
fn as_sum(view: &View, place: PlaceId, is_usable: &[bool], left: &mut usize) -> Option<Redundant> {
    let net = view.active.net;
    let mut spend = |steps: usize| {
        *left = left.saturating_sub(steps);
        (*left > 0).then_some(())
    };
    let start = Redundant { place, terms: Vec::new(), surplus: net.place(place).initial };
    let mut queue = VecDeque::from([(start, with(view, &Changes::new(), place, 1))]);
    while let Some((sum, rest)) = queue.pop_front() {
        let &(transition, missing) = rest.iter().min_by_key(|entry| net.touches(entry.0).len())?;
        for touch in net.touches(transition) {
            spend(1)?;
            let other = touch.place;
            if !is_usable[other.index()] || i128::from(change(touch).signum()) != missing.signum() {
                continue;
            }
            let factor = (missing / i128::from(change(touch))).clamp(1, MOST_WORTH.into()) as u64;
            let Some(surplus) = sum.surplus.checked_sub(factor.saturating_mul(net.place(other).initial)) else {
                continue;
            };
            spend(16 + rest.len() + view.touching.at(other).len())?;
            let longer = Redundant { place, terms: [&sum.terms[..], &[(other, factor)]].concat(), surplus };
            let rest = with(view, &rest, other, -i128::from(factor));
            if rest.is_empty() && never_blocks(view, &longer) {
                return Some(longer);
            } else if !rest.is_empty() && longer.terms.len() < MOST_TERMS {
                queue.push_back((longer, rest));
            }
        }
    }
    None
}

/// `changes`, with `factor` times those of `place` added.
fn with(view: &View, changes: &Changes, place: PlaceId, factor: i128) -> Changes {
    let more = view.at(place).map(|(transition, touch)| (*transition, factor * i128::from(change(touch))));
    let mut all = Vec::from_iter(changes.iter().copied().chain(more));
    all.sort_by_key(|entry| entry.0);
    let sums = all.chunk_by(|left, right| left.0 == right.0).map(|run| (run[0].0, run.iter().map(|own| own.1).sum()));
    sums.filter(|entry| entry.1 != 0).collect()
}

fn never_blocks(view: &View, Redundant { place, terms, surplus }: &Redundant) -> bool {
    view.at(*place).all(|(transition, own)| {
        let touches = view.active.net.touches(*transition);
        let needed = |&(other, factor): &(PlaceId, u64)| {
            let low = touches.binary_search_by_key(&other, |touch| touch.place).map_or(0, |index| touches[index].low);
            u128::from(factor) * u128::from(low)
        };
        terms.iter().map(needed).sum::<u128>() + u128::from(*surplus) >= own.low.into()
    })
}
