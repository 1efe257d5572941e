//! The hash table that tells new records from old, of the kind that suits their length.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::log::{Log, Segment, Tail};
use super::narrow::{self, Long, Scratch, Short};
use super::packed::Packed;
use super::pages::{HUGE_PAGE, Lines};
use super::{Cause, Full, wide};
use crate::explicit::encoding::codec::Shape;
use crate::explicit::isa::{Isa, Line32, Line64};
use crate::{Budget, Stop};

/// The bytes of a line.
pub(super) const LINE: u64 = 64;

/// The records that a line takes before look-ups get slow, in sixteenths.
const SHORT_LOAD: u64 = 224;
const LONG_LOAD: u64 = 104;
/// The same for a packed slot.
const PACKED_LOAD: u64 = 15;

/// Each but the wide one has the bits of its keys.
#[derive(Default)]
pub(super) enum Table {
    /// Not built: it has no room.
    #[default]
    Absent,
    Short(Lines<Line32>, u32),
    Long(Lines<Line64>, u32),
    Packed(Lines<Line64>, u32, Packed),
    Wide(Lines<Line64>),
}

/// A [`Table`] without its lines.
#[derive(Clone, Copy)]
enum Kind {
    Short(u32),
    Long(u32),
    Packed(u32, Packed),
    Wide,
}

impl Kind {
    fn choose(shape: Shape, is_tight: bool, lines: usize) -> Self {
        match shape {
            Shape::Bits(bits @ ..64) if is_tight => Self::Packed(bits as u32, Packed::new(bits as u32, lines)),
            Shape::Bits(bits @ ..64) if Short::fits(bits as u32, lines) => Self::Short(bits as u32),
            Shape::Bits(bits @ ..64) => Self::Long(bits as u32),
            _ => Self::Wide,
        }
    }

    fn capacity(self, lines: usize) -> u64 {
        let load = match self {
            Self::Short(_) => SHORT_LOAD,
            Self::Packed(_, packed) => PACKED_LOAD * u64::from(packed.slots),
            Self::Long(_) | Self::Wide => LONG_LOAD,
        };
        lines as u64 * load / 16
    }
}

/// The records that [`Table::new`] would have room for.
pub(super) fn capacity(shape: Shape, is_tight: bool, lines: usize) -> u64 {
    Kind::choose(shape, is_tight, lines).capacity(lines)
}

impl Table {
    pub(super) fn new(shape: Shape, is_tight: bool, lines: usize) -> Result<Self, Stop> {
        Ok(match Kind::choose(shape, is_tight, lines) {
            Kind::Short(bits) => Self::Short(Lines::new(lines)?, bits),
            Kind::Long(bits) => Self::Long(Lines::new(lines)?, bits),
            Kind::Packed(bits, packed) => Self::Packed(Lines::new(lines)?, bits, packed),
            Kind::Wide => Self::Wide(Lines::new(lines)?),
        })
    }

    pub(super) fn lines(&self) -> usize {
        match self {
            Self::Absent => 0,
            Self::Short(lines, _) => lines.len(),
            Self::Long(lines, _) | Self::Packed(lines, ..) | Self::Wide(lines) => lines.len(),
        }
    }

    pub(super) fn bytes(&self) -> u64 {
        self.lines() as u64 * LINE
    }

    pub(super) fn capacity(&self) -> u64 {
        let kind = match *self {
            Self::Short(_, bits) => Kind::Short(bits),
            Self::Long(_, bits) => Kind::Long(bits),
            Self::Packed(_, bits, packed) => Kind::Packed(bits, packed),
            Self::Absent | Self::Wide(_) => Kind::Wide,
        };
        kind.capacity(self.lines())
    }

    /// Brings a line into memory, if there is such a line.
    fn touch(&self, line: usize) -> bool {
        match self {
            Self::Absent => false,
            Self::Short(lines, _) => lines
                .get(line)
                .map(|line| line.0[0].compare_exchange(0, 0, Ordering::Relaxed, Ordering::Relaxed))
                .is_some(),
            Self::Long(lines, _) | Self::Packed(lines, ..) | Self::Wide(lines) => lines
                .get(line)
                .map(|line| line.0[0].compare_exchange(0, 0, Ordering::Relaxed, Ordering::Relaxed))
                .is_some(),
        }
    }

    /// Enters the records of `segments`. The search's own threads wait for the table meanwhile, so this
    /// starts others.
    pub(super) fn fill(
        &self,
        log: &Log,
        segments: &[&[Segment]],
        isa: Isa,
        budget: &Budget,
    ) -> Result<Result<(), Full>, Stop> {
        let shares: Vec<&[Segment]> = segments.iter().flat_map(|segments| segments.chunks(32)).collect();
        let (next, next_page) = (AtomicUsize::new(0), AtomicUsize::new(1));
        let work = || {
            // Left to chance, two threads would often clear the same page.
            while self.touch(next_page.fetch_add(1, Ordering::Relaxed) * HUGE_PAGE / LINE as usize) {
                budget.check()?;
            }
            let mut batch = Vec::new();
            let mut scratch = Scratch::default();
            while let Some(share) = shares.get(next.fetch_add(1, Ordering::Relaxed)) {
                budget.check()?;
                for &segment in *share {
                    batch.clear();
                    log.read(segment, &mut batch)?;
                    if let Self::Wide(lines) = self {
                        isa.run(wide::Enter { lines, log, segment, records: &batch });
                    } else if self.insert_keys(&batch, &mut scratch, isa, |_| {}).is_err() {
                        return Ok(Err(Full));
                    }
                }
            }
            Ok(Ok(()))
        };
        std::thread::scope(|scope| {
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
            let others: Vec<_> = (1..budget.threads().min(shares.len() / 2)).filter_map(spawn).collect();
            others.into_iter().fold(work(), |outcome, other| {
                let other = other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                Ok(outcome?.and(other?))
            })
        })
    }

    /// Adds a chunk of records to the table and the log, and counts the new ones in `added`.
    /// There must be room for them all.
    pub(super) fn insert(
        &self,
        (records, causes): (&[u64], &[Cause]),
        (log, tail, scratch): (&Log, &mut Tail, &mut Scratch),
        isa: Isa,
        budget: &Budget,
        added: &mut u64,
    ) -> Result<Result<(), Full>, Stop> {
        if let Self::Wide(lines) = self {
            return isa.run(wide::Insert { lines, log, tail, records, causes, budget, added }).map(Ok);
        }
        if log.spill.is_some() {
            return Ok(self.insert_keys(
                records,
                scratch,
                isa,
                #[inline(always)]
                |index| {
                    tail.push_spilled(log, records[index], causes[index]);
                    *added += 1;
                },
            ));
        }
        let bytes = log.shape.bytes(0);
        let mut room = tail.reserve(log, records.len() * bytes, budget)?;
        Ok(self.insert_keys(
            records,
            scratch,
            isa,
            #[inline(always)]
            |index| {
                room.stage(&[records[index]]);
                room.commit(bytes, causes[index]);
                *added += 1;
            },
        ))
    }

    #[inline(always)]
    fn insert_keys(&self, keys: &[u64], scratch: &mut Scratch, isa: Isa, added: impl FnMut(usize)) -> Result<(), Full> {
        match *self {
            Self::Short(ref lines, bits) => isa.run(narrow::Insert { slots: Short, lines, bits, keys, scratch, added }),
            Self::Long(ref lines, bits) => isa.run(narrow::Insert { slots: Long, lines, bits, keys, scratch, added }),
            Self::Packed(ref lines, bits, slots) => {
                isa.run(narrow::Insert { slots, lines, bits, keys, scratch, added })
            }
            Self::Absent | Self::Wide(_) => unreachable!("only a narrow table holds keys"),
        }
    }
}
