//! A marking that fires and takes steps back. It keeps the gates up to date; the enabled transitions and
//! its number follow only when they are asked for, since most markings that are tried need neither.

use fixedbitset::FixedBitSet;

use crate::net::MAX_TOKENS;
use crate::net::walk::Walker;
use crate::space::MarkingSet;
use crate::verify::evaluator::Evaluator;
use crate::{Budget, Net, Stop, TransitionId};

/// A marking on the way from the initial one to where a cursor is.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    undo: usize,
    number: Option<u32>,
}

pub(super) struct Cursor<'a> {
    net: &'a Net,
    pub(super) evaluator: Evaluator,
    walker: Walker<'a>,
    /// The places that have changed since the walker last caught up, as a list and as a set.
    behind: Vec<usize>,
    is_behind: FixedBitSet,
    /// The places that differ from the initial marking, and how many they are.
    changed: FixedBitSet,
    distance: usize,
    markings: MarkingSet,
    number: Option<u32>,
    /// The counts that the steps so far have changed, as they were.
    undo: Vec<(usize, u64)>,
    work: usize,
}

impl<'a> Cursor<'a> {
    /// Starts at the initial marking, as `evaluator` does.
    pub(super) fn new(net: &'a Net, evaluator: Evaluator, budget: &Budget) -> Self {
        let none = FixedBitSet::with_capacity(net.places().len());
        Self {
            net,
            markings: MarkingSet::new(evaluator.marking(), budget),
            evaluator,
            walker: Walker::new(net),
            behind: Vec::new(),
            is_behind: none.clone(),
            changed: none,
            distance: 0,
            number: Some(0),
            undo: Vec::new(),
            work: 0,
        }
    }

    #[inline]
    pub(super) fn marking(&self) -> &[u64] {
        self.evaluator.marking()
    }

    #[inline]
    pub(super) fn mark(&self) -> Mark {
        Mark { undo: self.undo.len(), number: self.number }
    }

    #[inline]
    pub(super) fn return_to(&mut self, mark: Mark) {
        for index in (mark.undo..self.undo.len()).rev() {
            self.set(self.undo[index].0, self.undo[index].1);
        }
        self.undo.truncate(mark.undo);
        self.number = mark.number;
    }

    /// Fires an enabled transition, unless a count would overflow.
    #[inline]
    pub(super) fn fire(&mut self, transition: TransitionId) -> bool {
        let start = self.mark();
        self.number = None;
        for touch in self.net.touches(transition) {
            let place = touch.place.index();
            let (old, new) = (self.marking()[place], touch.apply(self.marking()[place]));
            self.work += 1;
            if new > MAX_TOKENS {
                self.return_to(start);
                return false;
            } else if new != old {
                self.undo.push((place, old));
                self.set(place, new);
            }
        }
        true
    }

    #[inline]
    fn set(&mut self, place: usize, tokens: u64) {
        self.work += 3;
        self.evaluator.set(place, tokens);
        let differs = tokens != self.markings.start()[place];
        self.distance = self.distance + usize::from(differs) - usize::from(self.changed[place]);
        self.changed.set(place, differs);
        if !self.is_behind.put(place) {
            self.behind.push(place);
        }
    }

    /// In no particular order, but those that became enabled last tend to be at the end.
    #[inline]
    pub(super) fn enabled(&mut self) -> &[TransitionId] {
        let before = self.walker.work();
        for place in self.behind.drain(..) {
            self.is_behind.remove(place);
            if self.walker.marking()[place] != self.evaluator.marking()[place] {
                self.walker.set(place, self.evaluator.marking()[place]);
            }
        }
        self.work += (self.walker.work() - before) as usize;
        self.walker.enabled()
    }

    /// The same marking always gets the same number, and the initial one 0.
    #[inline]
    pub(super) fn number(&mut self) -> Result<u32, Stop> {
        if let Some(number) = self.number {
            return Ok(number);
        }
        self.work += 30 + self.distance + self.changed.len() / 128;
        // The way here is the search's to know.
        let no_origin = (0, TransitionId::new(0));
        let (number, _) = self.markings.insert(self.evaluator.marking(), self.changed.ones(), no_origin)?;
        Ok(*self.number.insert(number))
    }

    /// The steps taken since the last call.
    #[inline]
    pub(super) fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work) + self.evaluator.take_work()
    }
}
