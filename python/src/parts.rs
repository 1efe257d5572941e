//! A net's places, transitions and arcs, to and from the named tuples of `tokenfire._parts`.

use std::collections::HashMap;

use pyo3::prelude::*;
use tokenfire::net::{ArcKind, Interval};
use tokenfire::{Error, NetBuilder, structure};

use crate::errors::raised;
use crate::keywords::invalid;
use crate::model::{Model, Tokens};

/// The id, tokens, label and capacity.
type Place = (String, u64, Option<String>, Option<u64>);
/// The id, label, ends of the interval with whether each is open, and whether it is silent.
type Transition = (String, Option<String>, (u64, Option<u64>, bool, bool), bool);
/// The place, transition, kind and weight.
type Arc = (String, String, String, u64);

const KINDS: [(ArcKind, &str); 5] = [
    (ArcKind::Input, "input"),
    (ArcKind::Output, "output"),
    (ArcKind::Read, "read"),
    (ArcKind::Inhibitor, "inhibitor"),
    (ArcKind::Reset, "reset"),
];

#[pyfunction]
pub(crate) fn places(model: &Model) -> Vec<Place> {
    model.drawn().places().iter().map(|own| (own.id.clone(), own.initial, own.label.clone(), own.capacity)).collect()
}

#[pyfunction]
pub(crate) fn transitions(model: &Model) -> Vec<Transition> {
    let net = model.drawn();
    let each = net.transitions().iter().zip(net.transition_ids()).map(|(own, id)| {
        let Interval { earliest, latest, earliest_open, latest_open, .. } = own.interval;
        (own.id.clone(), own.label.clone(), (earliest, latest, earliest_open, latest_open), net.is_silent(id))
    });
    each.collect()
}

#[pyfunction]
pub(crate) fn arcs(model: &Model) -> Vec<Arc> {
    let net = model.drawn();
    let each = net.arcs().iter().map(|arc| {
        let (_, kind) = KINDS.into_iter().find(|&(kind, _)| kind == arc.kind).expect("each kind of arc has a name");
        (net.place(arc.place).id.clone(), net.transition(arc.transition).id.clone(), kind.to_owned(), arc.weight)
    });
    each.collect()
}

#[pyfunction]
pub(crate) fn final_markings(model: &Model) -> Vec<Tokens> {
    let net = model.drawn();
    let ends = if model.coloured.is_some() { Vec::new() } else { structure::proper_ends(net) };
    ends.iter().map(|end| end.iter().map(|&(place, count)| (net.place(place).id.clone(), count)).collect()).collect()
}

#[pyfunction]
pub(crate) fn build(
    name: String,
    places: Vec<Place>,
    transitions: Vec<Transition>,
    arcs: Vec<Arc>,
    final_markings: Vec<Tokens>,
) -> PyResult<Model> {
    let mut builder = NetBuilder::new(name);
    let mut place_ids = HashMap::new();
    for (id, tokens, label, capacity) in places {
        let place = builder.place(&id, tokens);
        builder.place_mut(place).label = label;
        builder.place_mut(place).capacity = capacity;
        place_ids.insert(id, place);
    }
    let mut transition_ids = HashMap::new();
    for (id, label, (earliest, latest, earliest_open, latest_open), is_silent) in transitions {
        let transition = builder.transition(&id);
        let own = builder.transition_mut(transition);
        own.label = label;
        own.interval = latest.map_or(Interval::at_least(earliest), |latest| Interval::closed(earliest, latest));
        own.interval.earliest_open = earliest_open;
        own.interval.latest_open = latest_open && latest.is_some();
        if is_silent {
            builder.silence(transition);
        }
        transition_ids.insert(id, transition);
    }
    let missing = |user: &str, what: &str, id: &str| {
        raised(Error::Invalid(format!("{user} names the {what} `{id}`, which the net does not have")))
    };
    let find_place = |user: &str, id: &str| place_ids.get(id).copied().ok_or_else(|| missing(user, "place", id));
    for (place, transition, kind, weight) in arcs {
        let user = format!("an arc of `{transition}`");
        let transition =
            *transition_ids.get(&transition).ok_or_else(|| missing("an arc", "transition", &transition))?;
        let unknown = || invalid("kind", format!("`{kind}` is none of {}", KINDS.map(|(_, name)| name).join(", ")));
        let found = KINDS.into_iter().find(|&(_, name)| name == kind).ok_or_else(unknown)?;
        builder.arc(transition, find_place(&user, &place)?, found.0, weight);
    }
    for tokens in final_markings {
        let found = tokens.iter().map(|(id, count)| Ok((find_place("a final marking", id)?, *count)));
        builder.final_marking(found.collect::<PyResult<Vec<_>>>()?);
    }
    builder.build().map(Model::of).map_err(raised)
}
