//! Strengthens a goal by how it would first be met.
//!
//! The first marking of a run that meets the goal was made by a transition that moved one of its sums the
//! right way. So it holds what that transition leaves, reads included, and the marking before missed the
//! goal. The state equation knows neither.

use crate::net::circuit::{Circuit, Known};
use crate::net::touching::Touching;
use crate::net::{Condition, Effect, Touch};
use crate::{Budget, PlaceId, Stop, TransitionId};

/// The most comparisons to add. More would cost the solver all its effort.
const MOST_ATOMS: usize = 1 << 16;

/// A condition that can be reached exactly if `goal` can, and implies it. `None` if it would be too long.
pub(crate) fn with_last_step(
    touching: &Touching,
    known: &Known,
    goal: &Condition,
    budget: &Budget,
) -> Result<Option<Condition>, Stop> {
    let net = touching.net;
    let mut circuit = Circuit::new(net, known);
    let root = circuit.add(goal, budget)?;
    let spelt = circuit.condition(root, &mut (4 * MOST_ATOMS));
    let Some(goal) = spelt.filter(|goal| !goal.holds(net, &net.initial_marking())) else { return Ok(None) };
    let mut room = MOST_ATOMS;
    let alternatives = if let Condition::Or(parts) = goal { parts } else { vec![goal] };
    let strengthened = alternatives.into_iter().map(|part| strengthened(touching, known, part, &mut room));
    Ok(strengthened.collect::<Option<_>>().map(Condition::Or))
}

fn strengthened(touching: &Touching, known: &Known, goal: Condition, room: &mut usize) -> Option<Condition> {
    let net = touching.net;
    let mut sums = Vec::new();
    collect_sums(&goal, &mut sums);
    let mut helpers = Vec::new();
    for terms in &sums {
        for &(place, weight) in *terms {
            *room = room.checked_sub(1 + touching.at(place).len() / 16)?;
            let moves = |(_, touch): &&(TransitionId, Touch)| if weight > 0 { touch.lowers() } else { touch.raises() };
            let movers =
                touching.at(place).iter().filter(moves).map(|own| own.0).filter(|own| !known.dead[own.index()]);
            helpers.extend(movers.filter(|&own| change(terms, net.touches(own)).is_none_or(|change| change < 0)));
        }
    }
    helpers.sort_unstable();
    helpers.dedup();
    let size: usize = sums.iter().map(|terms| terms.len()).sum();
    // The marking before takes a copy of the goal for each transition, so it is the first to be left out.
    let looks_back = size * helpers.len() <= *room / 4;
    let mut ways = Vec::new();
    for touches in helpers.into_iter().map(|helper| net.touches(helper)) {
        *room = room.checked_sub(touches.len() + if looks_back { size } else { 0 })?;
        let left = |touch: &Touch| Condition::AtMost(vec![(touch.place, -1)], -i128::from(touch.apply(touch.low)));
        let missed = looks_back.then(|| before(&goal, touches)).flatten().map(|held| Condition::Not(Box::new(held)));
        ways.push(Condition::And(touches.iter().map(left).chain(missed).collect()));
    }
    Some(Condition::And(vec![goal, Condition::Or(ways)]))
}

fn collect_sums<'c>(condition: &'c Condition, sums: &mut Vec<&'c [(PlaceId, i64)]>) {
    match condition {
        Condition::AtMost(terms, _) => sums.push(terms),
        _ => condition.parts().iter().for_each(|part| collect_sums(part, sums)),
    }
}

/// What a firing adds to a sum, unless it resets one of its places or that overflows.
fn change(terms: &[(PlaceId, i64)], touches: &[Touch]) -> Option<i128> {
    touches.iter().try_fold(0i128, |sum, touch| {
        match (terms.binary_search_by_key(&touch.place, |term| term.0), touch.effect()) {
            (Err(_), _) => Some(sum),
            (Ok(index), Effect::Add(tokens)) => sum.checked_add(i128::from(terms[index].1) * i128::from(tokens)),
            (Ok(_), Effect::Set(_)) => None,
        }
    })
}

/// Holds after a firing exactly if `condition` held before it.
fn before(condition: &Condition, touches: &[Touch]) -> Option<Condition> {
    let each = |parts: &[Condition]| parts.iter().map(|part| before(part, touches)).collect::<Option<_>>();
    Some(match condition {
        Condition::AtMost(terms, limit) => {
            let shift = i64::try_from(change(terms, touches)?).ok()?;
            Condition::AtMost(terms.clone(), limit.checked_add(shift.into())?)
        }
        Condition::And(parts) => Condition::And(each(parts)?),
        Condition::Or(parts) => Condition::Or(each(parts)?),
        _ => return None,
    })
}
