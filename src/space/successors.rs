//! The successors of one marking, without a copy of the marking for each.

use super::MarkingSet;
use crate::net::{FireError, Touch};
use crate::{Net, Stop, TransitionId};

/// Stands at a marking of one [`MarkingSet`], and fires from it whichever transitions the search chooses.
pub(crate) struct SuccessorGenerator<'n> {
    net: &'n Net,
    number: u32,
    marking: Vec<u64>,
    /// The places in which `marking` differs from marking 0, in order.
    changed: Vec<usize>,
    /// Equals `marking`, but for the places of `last`.
    next: Vec<u64>,
    last: &'n [Touch],
}

/// A marking one firing away from where a generator stands.
#[derive(Clone, Copy)]
pub(crate) struct Successor<'a> {
    pub(crate) marking: &'a [u64],
    origin: (u32, TransitionId),
    changed: &'a [usize],
    touched: &'a [Touch],
}

impl Successor<'_> {
    /// Gives its number in the generator's set, and whether it is new.
    #[inline]
    pub(crate) fn add_to(self, set: &mut MarkingSet) -> Result<(u32, bool), Stop> {
        let mut changed = self.changed.iter().copied().peekable();
        let mut touched = self.touched.iter().map(|touch| touch.place.index()).peekable();
        let either = std::iter::from_fn(|| {
            let place = *changed.peek().into_iter().chain(touched.peek()).min()?;
            changed.next_if_eq(&place);
            touched.next_if_eq(&place);
            Some(place)
        });
        set.insert(self.marking, either, self.origin)
    }
}

impl<'n> SuccessorGenerator<'n> {
    /// Starts at marking 0 of `set`.
    pub(crate) fn new(net: &'n Net, set: &MarkingSet) -> Self {
        let marking = set.start().to_vec();
        Self { net, number: 0, next: marking.clone(), marking, changed: Vec::new(), last: &[] }
    }

    /// Moves to the marking that has this number.
    pub(crate) fn load(&mut self, set: &MarkingSet, number: u32) {
        self.undo();
        for place in self.changed.drain(..) {
            self.marking[place] = set.start()[place];
            self.next[place] = set.start()[place];
        }
        for (place, tokens) in set.changes(number) {
            self.marking[place] = tokens;
            self.next[place] = tokens;
            self.changed.push(place);
        }
        self.number = number;
    }

    /// The marking that it stands at.
    #[inline]
    pub(crate) fn marking(&self) -> &[u64] {
        &self.marking
    }

    /// In how many places that differs from marking 0: what loading it, or adding a successor, costs.
    pub(crate) fn distance(&self) -> usize {
        self.changed.len()
    }

    /// The successor by `transition`. The generator stays where it is.
    #[inline]
    pub(crate) fn after(&mut self, transition: TransitionId) -> Result<Successor<'_>, FireError> {
        self.undo();
        self.net.fire(&mut self.next, transition)?;
        self.last = self.net.touches(transition);
        let origin = (self.number, transition);
        Ok(Successor { marking: &self.next, origin, changed: &self.changed, touched: self.last })
    }

    #[inline]
    fn undo(&mut self) {
        for place in std::mem::take(&mut self.last).iter().map(|touch| touch.place.index()) {
            self.next[place] = self.marking[place];
        }
    }
}
