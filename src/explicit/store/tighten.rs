//! Trading time for memory as the limit comes near.
//!
//! A store starts loose: whole records in memory, and the fastest table. When it is refused memory, the
//! search has it tighten, and expands the level again. A tight store gives long records a key of one word
//! in a [`Tree`], keeps its keys in the narrowest slots, and sends its log to a [`Spill`] file.

use std::time::Instant;

use super::log::Log;
use super::spill::Spill;
use super::tree::Tree;
use super::{Segment, Store};
use crate::explicit::encoding::codec::Shape;
use crate::{Budget, Stop};

/// A smaller store is not what fills the memory.
const LEAST_BYTES: u64 = 1 << 20;

/// The most records, and words, from which a tree is planned.
const SAMPLE: (usize, usize) = (1 << 15, 1 << 19);

/// What a marking takes in the table of long records, and in that of a tree's keys.
const SLOT_BYTES: (u64, u64) = (10, 5);

/// The bytes that are enough for a new tree: so many, and so many more a marking.
const TREE_ROOM: (u64, u64) = (128 << 20, 100);

/// What a marking takes in a loose store.
fn loose_bytes(shape: Shape) -> u64 {
    shape.bytes(0) as u64 + SLOT_BYTES.0
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// It refuses more markings than this.
    Loose(u64),
    /// Its records have no tighter form.
    Unchanging,
    /// Since it last gave memory back, with so many markings.
    Tight(u64),
}

impl Stage {
    pub(super) fn first(shape: Shape, forced: Option<u64>, budget: &Budget) -> Self {
        match (shape, forced) {
            (Shape::Fixed { .. } | Shape::Delta { .. }, _) => Self::Unchanging,
            (_, Some(markings)) => Self::Loose(markings),
            (Shape::Bits(..64), _) => Self::Loose(u64::MAX),
            _ => {
                // The tree is built beside the records, so those must leave it room.
                let (left, bytes) = (budget.memory_left(), loose_bytes(shape));
                let room = (left / 2).min(TREE_ROOM.0.saturating_add((left / bytes).saturating_mul(TREE_ROOM.1)));
                Self::Loose((left - room).max(LEAST_BYTES) / bytes)
            }
        }
    }
}

impl Store {
    /// Makes room after [`Stop::MaxMemory`], and says whether trying again may get further. It keeps the
    /// records in their order, but not the segments or the causes.
    pub(crate) fn tighten(&mut self) -> bool {
        let markings = self.markings();
        match self.stage {
            Stage::Unchanging => false,
            // The next table is sized to what the rest has left it.
            Stage::Tight(before) => {
                self.drop_table();
                self.stage = Stage::Tight(markings);
                markings > before + before / 64
            }
            Stage::Loose(most) => {
                let bytes = markings * loose_bytes(self.shape);
                // The refusal may have been of a whole chunk.
                (bytes >= LEAST_BYTES || markings + super::CHUNK as u64 * self.budget.threads() as u64 >= most)
                    && self.leave_loose()
            }
        }
    }

    fn leave_loose(&mut self) -> bool {
        let (started, markings) = (Instant::now(), self.markings());
        let is_long = !matches!(self.shape, Shape::Bits(..64));
        let before = markings * loose_bytes(self.shape);
        let pays = |new: &Self| {
            let tree_bytes = new.tree.as_ref().map(Tree::bytes).map_or(0, |(values, slots)| values + slots);
            before < LEAST_BYTES || tree_bytes + markings * SLOT_BYTES.1 < before
        };
        let spill = self.open_spill();
        let copy = |record: &[u64], batch: &mut Vec<u64>| batch.extend_from_slice(record);
        let new = (is_long || spill.is_some()).then(|| self.tight_copy(self.shape, spill, copy));
        match new {
            Some(Ok(new)) if pays(&new) => *self = new,
            Some(Ok(_) | Err(Stop::MaxMemory)) if is_long => self.stage = Stage::Unchanging,
            Some(Ok(_) | Err(Stop::MaxMemory)) | None => {
                self.drop_table();
                self.stage = Stage::Tight(markings);
            }
            // The next poll meets the same stop.
            Some(Err(_)) => {}
        }
        log::info!("memory is short: tightened the store of {markings} markings in {:.1?}", started.elapsed());
        true
    }

    fn open_spill(&mut self) -> Option<Spill> {
        Spill::create(self.options.spill.as_deref()).map_err(|failure| self.spill_failure = Some(failure)).ok()
    }

    /// Rewrites every record, in place and order, as `rewrite` appends it to a batch. After an
    /// error the records are as before.
    pub(crate) fn transcode(
        &mut self,
        shape: Shape,
        mut rewrite: impl FnMut(&[u64], &mut Vec<u64>),
    ) -> Result<(), Stop> {
        self.drop_table();
        if !matches!(self.stage, Stage::Tight(_)) {
            let new = Self::new(shape, &self.options, &self.budget);
            let may_tighten = new.stage != Stage::Unchanging;
            let fits = self.markings() <= new.most_loose();
            match if fits { self.copy_into(new, &mut rewrite) } else { Err(Stop::MaxMemory) } {
                Err(Stop::MaxMemory) if may_tighten => {}
                new => return new.map(|new| *self = new),
            }
        }
        let spill = self.open_spill();
        *self = self.tight_copy(shape, spill, rewrite)?;
        Ok(())
    }

    fn tight_copy(
        &mut self,
        shape: Shape,
        spill: Option<Spill>,
        mut rewrite: impl FnMut(&[u64], &mut Vec<u64>),
    ) -> Result<Self, Stop> {
        self.drop_table();
        let mut new = Self::new(shape, &self.options, &self.budget);
        if let Shape::Bits(bits @ 64..) = shape {
            let sample = self.sample(SAMPLE.0.min(SAMPLE.1 / bits.div_ceil(64)), &mut rewrite)?;
            new.tree = Some(Tree::new(bits, &sample, self.options.isa, &self.budget)?);
        }
        new.log = Log::new(new.tree.as_ref().map_or(shape, |tree| Shape::Bits(tree.key_bits() as usize)), spill);
        new.stage = Stage::Tight(self.markings());
        new.spill_failure.clone_from(&self.spill_failure);
        self.copy_into(new, rewrite)
    }

    /// About `most` records, spread evenly, as `rewrite` makes them.
    fn sample(&self, most: usize, mut rewrite: impl FnMut(&[u64], &mut Vec<u64>)) -> Result<Vec<u64>, Stop> {
        let pending = self.pending().gather(&self.log).clone();
        let mut rng = fastrand::Rng::with_seed(0);
        // Reading a segment for fewer than 8 of its records would cost more than it tells.
        let odds = (self.markings() as usize).div_ceil(most.max(1)).max(1);
        let record_odds = odds.min(Segment::MOST / 8);
        let (mut sample, mut batch) = (Vec::new(), Vec::new());
        for &segment in self.segments.iter().chain(&pending) {
            if rng.usize(..odds) < record_odds {
                self.budget.check()?;
                batch.clear();
                self.read(segment, &mut batch)?;
                let chosen = self.shape.split(&batch).filter(|_| rng.usize(..record_odds) == 0);
                chosen.for_each(|record| rewrite(record, &mut sample));
            }
        }
        Ok(sample)
    }

    fn copy_into(&self, mut new: Self, mut rewrite: impl FnMut(&[u64], &mut Vec<u64>)) -> Result<Self, Stop> {
        let pending = self.pending().gather(&self.log).clone();
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for depth in 0..=self.levels() {
            let finished = depth < self.levels();
            for &segment in if finished { self.level(depth) } else { &pending } {
                self.budget.check()?;
                before.clear();
                after.clear();
                self.read(segment, &mut before)?;
                self.shape.split(&before).for_each(|record| rewrite(record, &mut after));
                new.push(&after)?;
            }
            if finished {
                new.finish_level();
            }
        }
        Ok(new)
    }
}
