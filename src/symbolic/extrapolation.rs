//! Counting with few tokens, for a net whose counts are polynomials in their number.
//!
//! Let the initial marking be n times another, no guard ask for more than one token, and the rules of
//! [`reduction`](super::reduction), nested freely, leave no transition but those that only take a token. Each
//! step then holds for every n ≥ 1, and splits a number in two or names a sum. So the markings are the whole
//! points in n times a polytope with whole corners, which has a dimension for each split. A place is empty
//! on a face of it. By Ehrhart's theorem the markings, the edges and the dead markings are polynomials in n
//! of at most that degree, which so many values and one more determine. The two maxima are n times their first.

use dashu_int::{IBig, UBig};

use super::active::ActivePart;
use super::reduction::Reduced;
use super::weights::binomial;
use super::{Count, Natural};
use crate::meter::Meter;
use crate::net::{Effect, MAX_TOKENS};
use crate::structure::linear::gcd;
use crate::{Budget, Net, Result, Stop};

/// With fewer tokens, the net itself is counted as soon as its samples.
const FEWEST_TOKENS: u64 = 32;

/// A net whose initial marking is `factor` times that of `unit`.
pub(super) struct Scaling {
    unit: Net,
    factor: u64,
    pub(super) degree: u64,
}

impl Scaling {
    /// If the counts of `net` are polynomials, and of a degree that makes it pay to take samples.
    pub(super) fn worthwhile(net: &Net, budget: &Budget) -> Option<Self> {
        let factor = net.places().iter().fold(0, |factor, place| gcd(factor, place.initial));
        let pays = |scaling: &Self| (scaling.degree + 1).pow(2) / 4 < factor;
        (factor >= FEWEST_TOKENS).then(|| Self::new(net, factor, budget))?.filter(pays)
    }

    pub(super) fn new(net: &Net, factor: u64, budget: &Budget) -> Option<Self> {
        // With these guards, what can fire and what stays constant does not depend on the factor.
        let is_fit = |net: &Net| {
            let mut touches = net.transition_ids().flat_map(|transition| net.touches(transition));
            touches.all(|touch| touch.low <= 1 && touch.is_monotone())
        };
        let has_room = budget.reserve_if_large(2 * net.footprint() as usize).is_ok();
        if !has_room || !is_fit(net) || net.places().iter().any(|place| place.capacity.is_some()) {
            return None;
        }
        let marking = Vec::from_iter(net.places().iter().map(|place| place.initial / factor));
        let unit = net.with_initial_marking(&marking).ok()?;
        let rest = Reduced::to_equations(&unit, is_fit, budget);
        budget.check().ok()?;
        let active = ActivePart::new(&rest.net);
        let only_takes = |&transition| match Vec::from_iter(active.touches(transition))[..] {
            [only] => matches!(only.effect(), Effect::Add(-1 | 0)),
            ref touches => touches.iter().all(|touch| touch.effect() == Effect::Add(0)),
        };
        let is_whole = is_fit(&rest.net) && active.transitions.iter().all(only_takes);
        let degree = (rest.merged + active.places.len()) as u64;
        is_whole.then_some(Self { unit, factor, degree })
    }

    /// The counts of `net`, from those that `count` gives for the samples; none if a place overflows.
    pub(super) fn count(
        &self,
        net: &Net,
        budget: &Budget,
        count: impl Fn(&Net) -> Result<Count>,
    ) -> Result<Option<Count>> {
        log::info!("the counts are polynomials of degree {} in the number of tokens", self.degree);
        let mut samples: Vec<Count> = Vec::new();
        let mut stop = None;
        for factor in 1..=(self.degree + 1).min(self.factor) {
            let marking = Vec::from_iter(self.unit.places().iter().map(|place| place.initial * factor));
            let sample = count(&self.unit.with_initial_marking(&marking)?)?;
            stop = sample.stopped_by;
            samples.push(sample);
            if stop.is_some() {
                break;
            }
        }
        let mut meter = Meter::new(budget);
        let mut extrapolated = |figure: fn(&Count) -> &Natural| {
            stop.map_or_else(|| newton(samples.iter().map(figure), self.factor - 1, &mut meter), Err)
        };
        let figures = [extrapolated(|own| &own.markings), extrapolated(|own| &own.edges)];
        let dead = extrapolated(|own| &own.dead_markings);
        let (first, last) = (&samples[0], &samples[samples.len() - 1]);
        let Some(most) = first.max_tokens_in_place.checked_mul(self.factor).filter(|&most| most <= MAX_TOKENS) else {
            return Ok(None);
        };
        let mut found = Count {
            max_tokens_in_place: most,
            max_tokens_in_marking: first.max_tokens_in_marking * u128::from(self.factor),
            ..last.clone()
        };
        match (figures, dead) {
            ([Ok(markings), Ok(edges)], Ok(dead)) => {
                (found.markings, found.edges, found.dead_markings) = (markings, edges, dead);
            }
            // More tokens allow all that fewer do, so a sample gives lower bounds, but for what is dead.
            (figures, dead) => {
                found.stopped_by = figures.into_iter().chain([dead]).find_map(Result::err);
                found.dead_markings = Count::of_initial_marking(net).dead_markings;
            }
        }
        Ok(Some(found))
    }
}

/// The value at `position` of the polynomial of least degree that has `values` at 0, 1 and so on.
fn newton<'a>(values: impl Iterator<Item = &'a Natural>, position: u64, meter: &mut Meter) -> Result<Natural, Stop> {
    let mut differences = Vec::from_iter(values.map(|value| IBig::from(value.0.clone())));
    let mut sum = IBig::ZERO;
    for order in 0..differences.len() as u64 {
        meter.spend(8 * differences.len())?;
        sum += &differences[0] * binomial(order, position - order, meter)?;
        differences = differences.windows(2).map(|pair| &pair[1] - &pair[0]).collect();
    }
    Ok(Natural(UBig::try_from(sum).expect("it is a count")))
}
