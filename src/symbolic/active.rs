//! The part of a net that moves: without the places that stay constant and the transitions that
//! can never fire.
//!
//! Both are judged by [`Touching::might_fire`], which errs only towards keeping too much.

use crate::net::touching::Touching;
use crate::net::{Effect, Touch};
use crate::{Net, PlaceId, TransitionId};

pub(super) struct ActivePart<'n> {
    pub(super) net: &'n Net,
    /// The places that may change, in order.
    pub(super) places: Vec<PlaceId>,
    /// The transitions that may fire, in order.
    pub(super) transitions: Vec<TransitionId>,
    changes: Vec<bool>,
}

impl<'n> ActivePart<'n> {
    pub(super) fn new(net: &'n Net) -> Self {
        Self::of(&Touching::new(net))
    }

    pub(super) fn of(touching: &Touching<'n>) -> Self {
        let net = touching.net;
        let initial = net.initial_marking();
        let fires = touching.might_fire(&initial, |_| true);
        let transitions: Vec<_> = net.transition_ids().filter(|transition| fires[transition.index()]).collect();
        let mut changes = vec![false; initial.len()];
        for touch in transitions.iter().flat_map(|&transition| net.touches(transition)) {
            let tokens = initial[touch.place.index()];
            let keeps = touch.effect() == Effect::Add(0) || touch.effect() == Effect::Set(tokens);
            // The guards on a constant place are dropped, so a place with one that fails must stay.
            changes[touch.place.index()] |= !keeps || !touch.allows(tokens);
        }
        let places = net.place_ids().filter(|place| changes[place.index()]).collect();
        Self { net, places, transitions, changes }
    }

    pub(super) fn changes(&self, place: PlaceId) -> bool {
        self.changes[place.index()]
    }

    /// What a transition that may fire needs of, and does to, the places that may change.
    pub(super) fn touches(&self, transition: TransitionId) -> impl Iterator<Item = &'n Touch> + Clone {
        self.net.touches(transition).iter().filter(|touch| self.changes(touch.place))
    }
}
