//! The CPU back end: threads take the segments of a level in turn.

mod circuit;
mod plane;
mod sliced;

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use self::circuit::Circuit;
use super::encoding::codec::Encoding;
use super::encoding::layout::Layout;
use super::isa::Isa;
use super::level::{Expander, Level, Tally, Unfinished};
use super::stepper::{Index, Stepper, check_if_large};
use super::store::{CHUNK, Outlet, Segment};
use crate::{Net, Stop};

/// Fewer markings than this are expanded one by one: a vector pass costs the same for any number.
const FEWEST_SLICED: usize = 12;

/// A level with fewer segments than this is not worth waking threads for.
const FEWEST_SHARED: usize = 4;

/// How many spins a thread waits for the others before it sleeps.
const PATIENCE: u32 = 1 << 13;

pub(crate) struct Cpu {
    isa: Isa,
    index: Index,
    generation: u64,
    /// Built when a level first needs it.
    circuit: OnceLock<Result<Circuit, Stop>>,
    workers: Vec<Mutex<Worker>>,
}

#[derive(Default)]
#[repr(align(128))]
struct Worker {
    records: Vec<u64>,
    sliced: sliced::Scratch,
    stepper: Stepper,
    successors: Vec<u64>,
}

impl Cpu {
    pub(crate) fn new(net: &Net, isa: Isa) -> Self {
        Self { isa, index: Index::new(net), generation: 0, circuit: OnceLock::new(), workers: Vec::new() }
    }

    /// Calls `visit` with each dead marking of a level.
    pub(crate) fn dead_markings(
        &mut self,
        level: &Level<'_>,
        mut visit: impl FnMut(&[u64]) -> ControlFlow<()>,
    ) -> Result<(), Stop> {
        self.adopt(level);
        let shape = level.encoding.shape();
        let mut worker = Worker::default();
        for &segment in level.segments {
            let Worker { records, sliced, stepper, .. } = &mut worker;
            records.clear();
            level.store.read(segment, records)?;
            let dead = self.vector_form(level, segment).and_then(|(layout, circuit)| {
                let tally = &mut Tally::default();
                self.isa
                    .run(sliced::Expand {
                        layout,
                        circuit,
                        count: segment.records(),
                        records,
                        causes: None,
                        scratch: sliced,
                        target: None,
                        tally,
                    })
                    .ok()
            });
            let mut suspects: Vec<&[u64]> = shape.split(records).collect();
            if let Some(dead) = dead {
                suspects = dead.members().map(|index| suspects[index]).collect();
            }
            for record in suspects {
                stepper.load(level.net, &self.index, level.encoding, record);
                if stepper.enabled.is_empty() && visit(&stepper.marking).is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn adopt(&mut self, level: &Level<'_>) {
        if self.generation != level.generation {
            self.generation = level.generation;
            self.circuit = OnceLock::new();
            self.workers = Vec::new();
        }
        self.workers.resize_with(level.budget.threads(), Mutex::default);
    }

    /// What the vector path needs, if it suits this segment and there is memory for it.
    fn vector_form<'a>(&'a self, level: &Level<'a>, segment: Segment) -> Option<(&'a Layout, &'a Circuit)> {
        let Encoding::Fields(layout) = level.encoding else { return None };
        if segment.records() < FEWEST_SLICED {
            return None;
        }
        let circuit = self.circuit.get_or_init(|| {
            let circuit = Circuit::new(level.net, layout);
            log::debug!("records of {} bits: {} gates on {} wires", layout.bits, circuit.gates.len(), circuit.wires);
            level.budget.reserve((sliced::Scratch::bytes(&circuit, layout) * level.budget.threads()) as u64)?;
            Ok(circuit)
        });
        Some((layout, circuit.as_ref().ok()?))
    }

    /// Expands segments until `next` runs past the last.
    fn work(&self, thread: usize, level: &Level<'_>, next: &AtomicUsize, tally: &mut Tally) -> Result<(), Unfinished> {
        let worker = &mut *self.workers[thread].lock().unwrap_or_else(PoisonError::into_inner);
        let mut run = || {
            while let Some(&segment) = level.segments.get(next.fetch_add(1, Ordering::Relaxed)) {
                level.poll()?;
                worker.records.clear();
                if let Some((layout, circuit)) = self.vector_form(level, segment) {
                    let Worker { records, sliced: scratch, .. } = worker;
                    let target = Some(scratch.start(level, segment, records)?);
                    let (count, causes) = (segment.records(), level.store.causes(segment));
                    self.isa.run(sliced::Expand { layout, circuit, count, records, causes, scratch, target, tally })?;
                } else {
                    level.store.read(segment, &mut worker.records)?;
                    worker.expand_one_by_one(level, &self.index, tally)?;
                }
            }
            worker.sliced.flush(level.outlet)?;
            worker.flush(level.outlet)
        };
        run().inspect_err(|_| {
            next.store(level.segments.len(), Ordering::Relaxed);
            // It was left in the middle of a batch.
            *worker = Worker::default();
        })
    }
}

impl Expander for Cpu {
    fn expand(&mut self, level: &Level<'_>, tally: &mut Tally) -> Result<(), Unfinished> {
        self.adopt(level);
        let next = AtomicUsize::new(0);
        if level.segments.len() < FEWEST_SHARED || self.workers.len() == 1 {
            return self.work(0, level, &next, tally);
        }
        // This thread works too, and waits for the others without sleeping: on a level of a
        // millisecond, being woken would cost a tenth of it.
        let this = &*self;
        let busy = AtomicUsize::new(self.workers.len().min(level.segments.len() / 2));
        let mut shares: Vec<_> = (0..busy.load(Ordering::Relaxed)).map(|_| (Ok(()), tally.fork())).collect();
        let work = |thread: usize, (outcome, share): &mut (Result<(), Unfinished>, Tally)| {
            let mut own = *share;
            *outcome = this.work(thread, level, &next, &mut own);
            *share = own;
            busy.fetch_sub(1, Ordering::Relaxed);
        };
        level.pool()?.in_place_scope(|scope| {
            let (first, others) = shares.split_at_mut(1);
            (1..).zip(others).for_each(|(thread, share)| scope.spawn(move |_| work(thread, share)));
            work(0, &mut first[0]);
            (0..PATIENCE).take_while(|_| busy.load(Ordering::Relaxed) > 0).for_each(|_| std::hint::spin_loop());
        });
        shares.iter().for_each(|(_, share)| tally.merge(share));
        // A stop outranks an overflow, which would have the level run again.
        let halts = shares.into_iter().filter_map(|(outcome, _)| outcome.err());
        halts.min_by_key(|halt| matches!(halt, Unfinished::Overflow(_))).map_or(Ok(()), Err)
    }
}

impl Worker {
    fn expand_one_by_one(&mut self, level: &Level<'_>, index: &Index, tally: &mut Tally) -> Result<(), Unfinished> {
        let Self { records, stepper, successors, .. } = self;
        for record in level.encoding.shape().split(records) {
            check_if_large(level.net, level.budget)?;
            stepper.load(level.net, index, level.encoding, record);
            tally.merge(&Tally::of_marking(&stepper.marking, stepper.enabled.len()));
            for position in 0..stepper.enabled.len() {
                if !stepper.fire(level.net, level.encoding, record, stepper.enabled[position], successors) {
                    return Err(Unfinished::Overflow(stepper.marking.clone()));
                }
                if successors.len() >= 4 * CHUNK {
                    level.poll()?;
                    level.outlet.accept(successors)?;
                    successors.clear();
                }
            }
        }
        Ok(())
    }

    fn flush(&mut self, outlet: &dyn Outlet) -> Result<(), Unfinished> {
        outlet.accept(&self.successors)?;
        self.successors.clear();
        Ok(())
    }
}
