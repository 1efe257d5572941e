//! Conditions on one marking: what the engines search for and filter by.

use super::{Net, PlaceId, TransitionId};

/// A Boolean combination of linear constraints and enabledness.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Condition {
    Constant(bool),
    /// The weighted sum of the places' tokens is at most the number.
    AtMost(Vec<(PlaceId, i64)>, i128),
    Enabled(TransitionId),
    /// No transition is enabled.
    Deadlock,
    /// The marking is the initial one.
    Initial,
    /// These places, which are in order, have these counts above 0, and all others are empty.
    Marking(Vec<(PlaceId, u64)>),
    Not(Box<Condition>),
    And(Vec<Condition>),
    Or(Vec<Condition>),
}

impl Condition {
    /// Holds in the one marking with these counts, which are in the order of their places.
    pub(crate) fn marking(counts: impl IntoIterator<Item = (PlaceId, u64)>) -> Self {
        Self::Marking(counts.into_iter().filter(|&(_, tokens)| tokens > 0).collect())
    }

    /// The conditions directly within this one.
    pub(crate) fn parts(&self) -> &[Self] {
        match self {
            Self::Not(inner) => std::slice::from_ref(inner),
            Self::And(parts) | Self::Or(parts) => parts,
            _ => &[],
        }
    }

    /// Whether this, or a condition within it, `is_wanted`.
    pub(crate) fn has(&self, is_wanted: &impl Fn(&Self) -> bool) -> bool {
        is_wanted(self) || self.parts().iter().any(|part| part.has(is_wanted))
    }

    /// Whether it is an atom that looks at every place or transition.
    pub(crate) fn is_about_the_whole_net(&self) -> bool {
        matches!(self, Self::Deadlock | Self::Initial | Self::Marking(_))
    }

    /// Whether `net` has every place and transition that it names.
    pub(crate) fn is_within(&self, net: &Net) -> bool {
        let has = |place: PlaceId| place.index() < net.places().len();
        match self {
            Self::Constant(_) | Self::Deadlock | Self::Initial => true,
            Self::AtMost(terms, _) => terms.iter().all(|term| has(term.0)),
            Self::Marking(counts) => counts.iter().all(|count| has(count.0)),
            Self::Enabled(transition) => transition.index() < net.transitions().len(),
            Self::Not(inner) => inner.is_within(net),
            Self::And(parts) | Self::Or(parts) => parts.iter().all(|part| part.is_within(net)),
        }
    }

    pub(crate) fn holds(&self, net: &Net, marking: &[u64]) -> bool {
        match self {
            Self::Constant(value) => *value,
            Self::AtMost(terms, limit) => {
                let term = |&(place, weight): &(PlaceId, i64)| i128::from(weight) * i128::from(marking[place.index()]);
                terms.iter().map(term).fold(0, i128::saturating_add) <= *limit
            }
            Self::Enabled(transition) => net.is_enabled(marking, *transition),
            Self::Deadlock => net.enabled(marking).next().is_none(),
            Self::Initial => net.places().iter().zip(marking).all(|(place, &tokens)| place.initial == tokens),
            Self::Marking(counts) => {
                counts.iter().all(|&(place, tokens)| marking[place.index()] == tokens)
                    && marking.iter().filter(|&&tokens| tokens > 0).count() == counts.len()
            }
            Self::Not(inner) => !inner.holds(net, marking),
            Self::And(parts) => parts.iter().all(|part| part.holds(net, marking)),
            Self::Or(parts) => parts.iter().any(|part| part.holds(net, marking)),
        }
    }
}
