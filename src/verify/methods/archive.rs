//! Where walks have come that few others do, so that later ones can set out from there.
//!
//! A run that passes ten unlikely choices is out of reach of walks from the start. It is not for walks that
//! each start behind the last rare transition, or near the greatest value of a sum so far.

use std::rc::Rc;

use crate::TransitionId;

/// The longest way that is kept. Each walk that takes it has to fire it again.
const LONGEST: usize = 1 << 18;

/// So many steps of a walk.
#[derive(Clone)]
struct Way {
    walk: Rc<[TransitionId]>,
    steps: usize,
}

/// What a way leads to.
#[derive(Clone, Copy)]
pub(super) enum Landmark {
    Enables(TransitionId),
    /// The greatest value of one of the plan's sums.
    Peak(usize),
}

pub(super) struct Archive {
    /// For each transition, and then for each sum.
    ways: Vec<Option<Way>>,
    /// The lengths of those, as they will be when this walk has ended.
    lengths: Vec<u32>,
    transitions: usize,
    /// The transitions that have a way.
    found: Vec<TransitionId>,
    /// The entries that this walk has bettered.
    pending: Vec<usize>,
    /// The steps that may still be stored, and how many that is at first.
    room: (usize, usize),
}

impl Archive {
    pub(super) fn new(transitions: usize, sums: usize, bytes: usize) -> Self {
        let room = bytes / size_of::<TransitionId>();
        let (ways, lengths) = (vec![None; transitions + sums], vec![u32::MAX; transitions + sums]);
        Self { ways, lengths, transitions, found: Vec::new(), pending: Vec::new(), room: (room, room) }
    }

    fn entry(&self, landmark: Landmark) -> usize {
        match landmark {
            Landmark::Enables(transition) => transition.index(),
            Landmark::Peak(sum) => self.transitions + sum,
        }
    }

    /// Notes that this walk is at a landmark after so many steps. Its way is kept if it is the shortest, or `is_better`.
    #[inline]
    pub(super) fn note(&mut self, landmark: Landmark, steps: usize, is_better: bool) {
        let entry = self.entry(landmark);
        if steps <= LONGEST && (is_better || (steps as u32) < self.lengths[entry]) {
            self.lengths[entry] = steps as u32;
            self.pending.push(entry);
        }
    }

    /// Stores what was noted of a walk. An archive that is full starts again.
    pub(super) fn keep(&mut self, walk: &[TransitionId]) {
        if self.room.1 == 0 {
            return self.pending.clear();
        }
        let Some(steps) = self.pending.iter().map(|&entry| self.lengths[entry] as usize).max() else { return };
        let Some(left) = self.room.0.checked_sub(steps + 8) else {
            return *self = Self::new(
                self.transitions,
                self.ways.len() - self.transitions,
                self.room.1 * size_of::<TransitionId>(),
            );
        };
        self.room.0 = left;
        let walk = Rc::from(&walk[..steps]);
        for entry in self.pending.drain(..) {
            let old = self.ways[entry].replace(Way { walk: Rc::clone(&walk), steps: self.lengths[entry] as usize });
            self.found.extend((old.is_none() && entry < self.transitions).then(|| TransitionId::new(entry)));
        }
    }

    pub(super) fn way_to(&self, landmark: Landmark) -> Option<&[TransitionId]> {
        self.ways[self.entry(landmark)].as_ref().map(|way| &way.walk[..way.steps])
    }

    /// The transitions to which it has a way.
    pub(super) fn found(&self) -> &[TransitionId] {
        &self.found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortest_or_a_better_way_is_kept_until_the_room_is_used_up() {
        let walk = Vec::from_iter((0..10).map(TransitionId::new));
        let landmark = Landmark::Enables(walk[7]);
        let mut archive = Archive::new(10, 1, 40 * size_of::<TransitionId>());
        for (steps, is_better, kept) in
            [(5, false, Some(5)), (6, false, Some(5)), (3, false, Some(3)), (4, true, Some(4)), (2, true, None)]
        {
            archive.note(landmark, steps, is_better);
            archive.keep(&walk);
            assert_eq!(archive.way_to(landmark), kept.map(|steps| &walk[..steps]));
            assert_eq!(archive.found().len(), usize::from(kept.is_some()));
        }
    }
}
