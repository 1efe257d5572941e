//! The net, its markings and the one firing rule.
//!
//! A marking is a slice with a token count for each place, in the order of [`Net::places`].

mod annotations;
mod builder;
pub(crate) mod circuit;
mod condition;
mod drawing;
mod ends;
mod firing;
mod folding;
mod interval;
mod names;
pub(crate) mod pairs;
mod pump;
pub(crate) mod touching;
mod transform;
pub(crate) mod walk;

use std::sync::OnceLock;

pub(crate) use annotations::*;
pub use builder::NetBuilder;
pub(crate) use builder::{BuildFault, Culprit};
pub(crate) use condition::Condition;
pub(crate) use drawing::{Drawing, Look, Point};
pub(crate) use firing::{Effect, Touch};
pub use firing::{FireError, Witness};
pub(crate) use folding::{ColourSet, Colours, Folding, Outline, Variable};
pub use interval::Interval;
pub(crate) use names::listed;
pub use pump::Pump;
pub(crate) use transform::ArcWeights;

/// The most tokens that a place can hold, and the greatest weight of an arc.
pub const MAX_TOKENS: u64 = i64::MAX as u64;

/// The token count ω, which [`crate::cover`] makes public.
pub(crate) const OMEGA: u64 = u64::MAX;

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            #[inline]
            pub(crate) const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// Its position in the net, counted from 0.
            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index_type!(
    /// A place of one net.
    PlaceId
);
index_type!(
    /// A transition of one net.
    TransitionId
);

/// A place.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// The name that no other place has.
    pub id: String,
    /// The text shown to people.
    pub label: Option<String>,
    /// Its tokens in the initial marking.
    pub initial: u64,
    /// The most tokens that it may hold.
    pub capacity: Option<u64>,
    /// Where its file draws it, as x and y.
    pub position: Option<(f64, f64)>,
}

impl Place {
    /// The label, or else the id.
    pub fn name(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.id)
    }
}

/// A transition.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transition {
    /// The name that no other transition has.
    pub id: String,
    /// The text shown to people.
    pub label: Option<String>,
    /// When it may fire in a time net. Untimed analyses ignore this.
    pub interval: Interval,
    /// Where its file draws it, as x and y.
    pub position: Option<(f64, f64)>,
}

impl Transition {
    /// The label, or else the id.
    pub fn name(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.id)
    }
}

/// What an arc does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ArcKind {
    /// Needs and takes its weight in tokens.
    Input,
    /// Puts its weight in tokens on the place.
    Output,
    /// Needs its weight in tokens, and leaves them.
    Read,
    /// Needs fewer tokens than its weight.
    Inhibitor,
    /// Empties the place, after the inputs are taken and before the outputs are put.
    Reset,
}

/// An arc as drawn. A net has at most one of each kind between a place and a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Arc {
    /// Its transition.
    pub transition: TransitionId,
    /// Its place.
    pub place: PlaceId,
    /// What it does.
    pub kind: ArcKind,
    /// Its weight; 1 for a reset arc.
    pub weight: u64,
}

/// When a place's capacity is tested.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum CapacityRule {
    /// After firing, no place may hold more than its capacity.
    #[default]
    After,
    /// Each output place must have room for its new tokens before any are taken.
    Before,
}

/// A place/transition net with its initial marking. Build one with [`NetBuilder`], or read one
/// with [`crate::format`].
#[derive(Clone, Debug)]
pub struct Net {
    name: String,
    places: Vec<Place>,
    transitions: Vec<Transition>,
    /// Sorted by transition, place and kind.
    arcs: Vec<Arc>,
    arc_starts: Vec<usize>,
    /// The compiled firing rule, sorted by transition and place.
    touches: Vec<Touch>,
    touch_starts: Vec<usize>,
    capacity_rule: CapacityRule,
    annotations: Annotations,
    folding: Option<std::sync::Arc<Folding>>,
    arcs_by_place: OnceLock<Vec<Vec<Arc>>>,
    names: OnceLock<names::Names>,
    digest_of_names: OnceLock<u64>,
    workflow_ends: OnceLock<Option<(PlaceId, PlaceId)>>,
}

impl Net {
    /// The net's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// All places.
    #[inline]
    pub fn places(&self) -> &[Place] {
        &self.places
    }

    /// All transitions.
    #[inline]
    pub fn transitions(&self) -> &[Transition] {
        &self.transitions
    }

    /// All arcs, grouped by transition.
    pub fn arcs(&self) -> &[Arc] {
        &self.arcs
    }

    /// One place.
    #[inline]
    pub fn place(&self, place: PlaceId) -> &Place {
        &self.places[place.index()]
    }

    /// One transition.
    #[inline]
    pub fn transition(&self, transition: TransitionId) -> &Transition {
        &self.transitions[transition.index()]
    }

    /// The places, in order.
    #[inline]
    pub fn place_ids(&self) -> impl DoubleEndedIterator<Item = PlaceId> + ExactSizeIterator + Clone + use<> {
        (0..self.places.len()).map(PlaceId::new)
    }

    /// The transitions, in order.
    #[inline]
    pub fn transition_ids(&self) -> impl DoubleEndedIterator<Item = TransitionId> + ExactSizeIterator + Clone + use<> {
        (0..self.transitions.len()).map(TransitionId::new)
    }

    /// The initial marking.
    pub fn initial_marking(&self) -> Vec<u64> {
        self.places.iter().map(|place| place.initial).collect()
    }

    /// About the bytes that the net takes, and so a copy of it.
    pub(crate) fn footprint(&self) -> u64 {
        // What the allocator takes for a short text.
        const OVERHEAD: usize = 24;
        let text = |id: &String, label: &Option<String>| {
            id.len() + OVERHEAD + label.as_ref().map_or(0, |label| label.len() + OVERHEAD)
        };
        let places: usize = self.places.iter().map(|place| size_of::<Place>() + text(&place.id, &place.label)).sum();
        let transitions: usize =
            self.transitions.iter().map(|own| size_of::<Transition>() + text(&own.id, &own.label)).sum();
        let rest = size_of_val(&*self.arcs) + size_of_val(&*self.touches) + size_of_val(&*self.annotations.priorities);
        (places + transitions + rest) as u64
    }

    /// The tokens of the initial marking, all together.
    pub(crate) fn initial_tokens(&self) -> u128 {
        self.places.iter().map(|place| u128::from(place.initial)).sum()
    }

    /// The same net, started from `marking`. An unfolding becomes a plain net: it has only the bindings that
    /// its own initial marking allows, so it no longer stands for its coloured net.
    ///
    /// # Errors
    /// If `marking` has not one count for each place, or a count is more than its place can hold.
    pub fn with_initial_marking(&self, marking: &[u64]) -> crate::Result<Self> {
        if marking.len() != self.places.len() {
            let message = format!("the marking has {} counts, and the net {} places", marking.len(), self.places.len());
            return Err(crate::Error::Invalid(message));
        }
        let mut builder = self.to_builder();
        builder.places.iter_mut().zip(marking).for_each(|(place, &tokens)| place.initial = tokens);
        builder.build()
    }

    /// The places, transitions and arcs together: what a pass over the net, or a table of it, grows with.
    pub(crate) fn size(&self) -> usize {
        self.places.len() + self.transitions.len() + self.arcs.len()
    }

    /// When capacities are tested.
    pub fn capacity_rule(&self) -> CapacityRule {
        self.capacity_rule
    }

    /// The arcs of a transition, sorted by place and kind.
    #[inline]
    pub fn arcs_of(&self, transition: TransitionId) -> &[Arc] {
        &self.arcs[self.arc_starts[transition.index()]..self.arc_starts[transition.index() + 1]]
    }

    /// The arcs of a place, sorted by transition and kind.
    pub fn arcs_at(&self, place: PlaceId) -> &[Arc] {
        &self.arcs_by_place.get_or_init(|| {
            let mut lists = vec![Vec::new(); self.places.len()];
            self.arcs.iter().for_each(|&arc| lists[arc.place.index()].push(arc));
            lists
        })[place.index()]
    }

    /// Whether any transition has an interval other than `[0,w[`.
    pub fn is_timed(&self) -> bool {
        self.transitions.iter().any(|transition| transition.interval != Interval::ANY)
    }

    /// What the net has beyond plain places, transitions and arcs, as `info` names it.
    pub fn features(&self) -> Vec<&'static str> {
        let has = |kind| self.arcs.iter().any(|arc| arc.kind == kind);
        let features = [
            (self.arcs.iter().any(|arc| arc.weight > 1), "weights"),
            (has(ArcKind::Read), "read arcs"),
            (has(ArcKind::Inhibitor), "inhibitor arcs"),
            (has(ArcKind::Reset), "reset arcs"),
            (self.places.iter().any(|place| place.capacity.is_some()), "capacities"),
            (self.is_timed(), "time intervals"),
            (!self.annotations.priorities.is_empty(), "priorities"),
            (self.is_unfolded(), "colours"),
        ];
        features.into_iter().filter_map(|(present, name)| present.then_some(name)).collect()
    }

    /// What the net's file says besides the net.
    pub(crate) fn annotations(&self) -> &Annotations {
        &self.annotations
    }
}
