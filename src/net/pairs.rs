//! Which two tokens can ever be there at once: the concurrency relation of Kovalyov and Esparza.
//!
//! A transition may fire if each two of the tokens that it needs may coexist. What it leaves may then
//! coexist with any token that may coexist with all of those. The least relation that is closed under this holds
//! every pair of every reachable marking. Unlike the state equation, it sees what a transition only reads.

use fixedbitset::FixedBitSet;

use super::{Net, PlaceId, Touch};
use crate::Stop;
use crate::meter::Meter;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Pairs {
    marked: FixedBitSet,
    /// For each place, those that may have a token beside one of its own. That includes itself if it may have two.
    beside: Vec<FixedBitSet>,
    /// For each transition, whether it may fire.
    pub(crate) fires: Vec<bool>,
}

impl Pairs {
    pub(crate) fn bytes(net: &Net) -> usize {
        net.places().len().saturating_mul(net.places().len() / 8 + 64)
    }

    /// About the steps of one pass over `net`.
    pub(crate) fn least_steps(net: &Net) -> u64 {
        (net.places().len() as u64 / 64 + 1) * net.size() as u64 / 4
    }

    pub(crate) fn new(net: &Net, meter: &mut Meter) -> Result<Self, Stop> {
        let places = net.places().len();
        meter.allocate(Self::bytes(net))?;
        let mut marked = FixedBitSet::with_capacity(places);
        net.place_ids().for_each(|place| marked.set(place.index(), net.place(place).initial > 0));
        let mut beside = vec![FixedBitSet::with_capacity(places); places];
        for place in marked.ones() {
            beside[place].clone_from(&marked);
            beside[place].set(place, net.places()[place].initial > 1);
        }
        let mut pairs = Self { marked, beside, fires: vec![false; net.transitions().len()] };
        // When each place last got a new pair, and each transition was last looked at.
        let mut changed = vec![1; places];
        let mut looked = vec![0; net.transitions().len()];
        let mut now = 1u64;
        let mut others = FixedBitSet::with_capacity(places);
        let mut news = others.clone();
        let row_steps = places / 256 + 2;
        let mut is_growing = true;
        while std::mem::take(&mut is_growing) {
            for transition in net.transition_ids() {
                let touches = net.touches(transition);
                let inputs = || touches.iter().filter(|touch| touch.low > 0).map(|touch| touch.place.index());
                meter.spend(2 + touches.len())?;
                let is_due =
                    inputs().map(|input| changed[input]).max().is_none_or(|last| last > looked[transition.index()]);
                if !is_due || !inputs().all(|input| pairs.marked[input]) {
                    continue;
                }
                looked[transition.index()] = now;
                now += 1;
                if !pairs.fires[transition.index()] && !pairs.may_enable(touches, meter)? {
                    continue;
                }
                pairs.fires[transition.index()] = true;
                meter.spend(2 * touches.len() * row_steps)?;
                others.clone_from(&pairs.marked);
                inputs().for_each(|input| others.intersect_with(&pairs.beside[input]));
                let outputs = || {
                    touches.iter().map(|touch| (touch.place.index(), touch.apply(touch.low))).filter(|own| own.1 > 0)
                };
                let doubled = Vec::from_iter(outputs().map(|(output, tokens)| tokens > 1 || others[output]));
                outputs().for_each(|(output, _)| others.insert(output));
                for ((output, _), is_doubled) in outputs().zip(doubled) {
                    news.clone_from(&others);
                    news.set(output, is_doubled);
                    news.difference_with(&pairs.beside[output]);
                    if !pairs.marked.put(output) || !news.is_clear() {
                        (changed[output], is_growing) = (now, true);
                        pairs.beside[output].union_with(&news);
                        for other in news.ones() {
                            pairs.beside[other].insert(output);
                            changed[other] = now;
                        }
                        meter.spend(news.count_ones(..))?;
                    }
                }
            }
        }
        Ok(pairs)
    }

    fn may_enable(&self, touches: &[Touch], meter: &mut Meter) -> Result<bool, Stop> {
        let inputs = || touches.iter().filter(|touch| touch.low > 0);
        for own in inputs() {
            meter.spend(touches.len())?;
            if inputs().any(|other| (other.place != own.place || own.low > 1) && self.excludes(own.place, other.place))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the two places are never marked together.
    pub(crate) fn excludes(&self, a: PlaceId, b: PlaceId) -> bool {
        !self.beside[a.index()][b.index()]
    }

    /// 0 or 1, if the place never holds more.
    pub(crate) fn bound(&self, place: PlaceId) -> Option<u64> {
        self.excludes(place, place).then(|| self.marked[place.index()].into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Budget;
    use crate::testing::{Kinds, finite_nets, naive_graph};

    #[test]
    fn no_reachable_marking_has_a_pair_that_is_ruled_out() {
        let (mut apart, mut dead) = (0, 0);
        for (net, _) in finite_nets(Kinds::All, 3000, 60) {
            // With few tokens, there is more to rule out.
            let net = net
                .with_initial_marking(&Vec::from_iter(net.initial_marking().iter().map(|tokens| tokens % 2)))
                .unwrap();
            let Some(graph) = naive_graph(&net, 200) else { continue };
            let pairs = Pairs::new(&net, &mut Meter::new(&Budget::new())).unwrap();
            assert!(graph.successors.iter().flatten().all(|edge| pairs.fires[edge.0.index()]), "{}", net.name());
            dead += pairs.fires.iter().filter(|&&may| !may).count();
            for (a, b) in net.place_ids().flat_map(|a| net.place_ids().map(move |b| (a, b))) {
                let has_both = |marking: &Vec<u64>| marking[a.index()] > u64::from(a == b) && marking[b.index()] > 0;
                assert!(!pairs.excludes(a, b) || !graph.markings.iter().any(has_both), "{}", net.name());
                assert!(
                    graph.markings.iter().all(|marking| pairs.bound(a).is_none_or(|most| marking[a.index()] <= most))
                );
                apart +=
                    usize::from(a != b && pairs.excludes(a, b) && pairs.marked[a.index()] && pairs.marked[b.index()]);
            }
        }
        assert!(apart > 500 && dead > 500, "{apart} pairs, {dead} transitions");
    }
}
