//! Expanding 512 markings at once, one in each bit of a vector.
//!
//! The records are transposed into a vector for each of their bits, the net's circuit is run on
//! those, and each transition's guards then give the set of markings that enable it. A transition
//! that none enables costs a few cycles for all 512, which is what makes wide nets fast.

use super::circuit::{Circuit, Gate, Signal};
use super::plane::{LANES, Plane, transpose};
use crate::Stop;
use crate::explicit::encoding::layout::{Change, Layout};
use crate::explicit::isa::{Lanes, Task};
use crate::explicit::level::{Level, Tally, Unfinished};
use crate::explicit::store::{CHUNK, Cause, Firings, Outlet, Segment, Store, Tree};

#[inline(always)]
fn read(wires: &[Plane], signal: Signal) -> Plane {
    let wire = &wires[signal.wire()];
    let flip = signal.flip();
    Plane::from_fn(|lane| wire.0[lane] ^ flip)
}

/// The largest value that `number` has among the markings of `among`.
#[inline(always)]
fn largest(wires: &[Plane], number: &[Signal], mut among: Plane) -> u128 {
    let mut value = 0;
    for &bit in number.iter().rev() {
        let set = read(wires, bit).and(among);
        value *= 2;
        if !set.is_empty() {
            among = set;
            value += 1;
        }
    }
    value
}

/// One thread's space to work in.
#[derive(Default)]
pub(super) struct Scratch {
    wires: Vec<Plane>,
    /// By cause: whether it occurs in the batch, and if so, where.
    occurs: Vec<bool>,
    caused: Vec<Plane>,
    flags: Vec<Plane>,
    /// One for each successor.
    causes: Vec<Cause>,
    /// Only the first `filled` words are successors.
    successors: Vec<u64>,
    filled: usize,
    /// In place of those, for a store with a tree.
    firings: Firings,
    members: Vec<u16>,
}

/// Where successors go.
#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    Records(&'a dyn Outlet),
    /// No record is made: the tree is told what each firing changes.
    Firings(&'a Store, &'a Tree),
}

impl Scratch {
    pub(super) fn bytes(circuit: &Circuit, layout: &Layout) -> usize {
        size_of::<Plane>() * (circuit.wires + circuit.flags + layout.rules.len())
            + 8 * (CHUNK + 3 * Segment::MOST) * layout.words()
    }

    /// Reads a segment that is to be expanded: into `records`, unless a tree takes its firings.
    pub(super) fn start<'a>(
        &mut self,
        level: &Level<'a>,
        segment: Segment,
        records: &mut Vec<u64>,
    ) -> Result<Target<'a>, Stop> {
        let store = level.store;
        match store.tree().filter(|_| level.outlet.is_the_store()) {
            Some(tree) => store.read_to_fire(segment, tree, &mut self.firings).map(|()| Target::Firings(store, tree)),
            None => store.read(segment, records).map(|()| Target::Records(level.outlet)),
        }
    }

    /// Passes on the successors that are still here.
    pub(super) fn flush(&mut self, outlet: &dyn Outlet) -> Result<(), Unfinished> {
        outlet.accept_caused(&self.successors[..std::mem::take(&mut self.filled)], &self.causes)?;
        self.causes.clear();
        Ok(())
    }
}

/// Expands up to [`Segment::MOST`] records, and gives the set of the dead ones.
pub(super) struct Expand<'a> {
    pub(super) layout: &'a Layout,
    pub(super) circuit: &'a Circuit,
    pub(super) count: usize,
    /// Empty for [`Target::Firings`], which finds them in the scratch.
    pub(super) records: &'a [u64],
    pub(super) causes: Option<&'a [Cause]>,
    pub(super) scratch: &'a mut Scratch,
    /// Without one, no successor is made.
    pub(super) target: Option<Target<'a>>,
    pub(super) tally: &'a mut Tally,
}

impl Task for Expand<'_> {
    type Output = Result<Plane, Unfinished>;

    #[inline(always)]
    fn run<L: Lanes>(mut self, _: L) -> Self::Output {
        let layout = self.layout;
        let circuit = self.circuit;
        let words = self.layout.words();
        let count = self.count;
        let all = Plane::from_fn(|lane| !u64::MAX.unbounded_shl(count.saturating_sub(64 * lane) as u32));
        self.scratch.wires.resize(circuit.wires, Plane::default());
        if matches!(self.target, Some(Target::Records(_))) {
            self.scratch.successors.resize((CHUNK + Segment::MOST + 8) * words, 0);
        }
        self.load();
        self.run_gates();
        self.raise_maxima(all);

        self.sort_by_cause();

        // The markings caused by the transitions so far, which come later in the net.
        let mut dead = all;
        let mut later = Plane::default();
        'triggers: for (&(transition, [one, other]), trigger) in circuit.sieve.iter().zip(&circuit.triggers) {
            let transition = transition as usize;
            let (Scratch { occurs, caused, flags, .. }, before) = (&mut *self.scratch, later);
            if std::mem::take(&mut occurs[transition + 1]) {
                let caused = std::mem::take(&mut caused[transition + 1]);
                later = later.or(caused);
                for &flag in &trigger.raises {
                    flags[flag as usize] = flags[flag as usize].or(caused);
                }
            }
            let mut enabled = all.and(read(&self.scratch.wires, one)).and(read(&self.scratch.wires, other));
            if enabled.is_empty() {
                continue;
            }
            for pair in trigger.guards.chunks(2) {
                enabled = enabled
                    .and(read(&self.scratch.wires, pair[0]))
                    .and(read(&self.scratch.wires, pair[pair.len() - 1]));
                if enabled.is_empty() {
                    continue 'triggers;
                }
            }
            dead = dead.without(enabled);
            self.tally.edges += enabled.count();
            let changes = &layout.rules[transition].changes;
            let Some(target) = self.target else { continue };
            let mut spared = before;
            for &(flag, plenty) in &trigger.heeds {
                spared = spared.without(self.scratch.flags[flag as usize].without(read(&self.scratch.wires, plenty)));
            }
            enabled = enabled.without(spared);
            if enabled.is_empty() {
                continue;
            }
            for &overflow in &trigger.overflows {
                let overflowing = read(&self.scratch.wires, overflow).and(enabled);
                if !overflowing.is_empty() {
                    return Err(self.overflow(overflowing));
                }
            }
            let cause = Cause::try_from(transition + 1).unwrap_or(0);
            let outlet = match target {
                Target::Records(outlet) => outlet,
                Target::Firings(store, tree) => {
                    self.fire_in_tree(enabled, changes, cause, tree);
                    if self.scratch.firings.len() >= CHUNK {
                        store.accept_firings(&mut self.scratch.firings)?;
                    }
                    continue;
                }
            };
            match changes[..] {
                [] => continue,
                [change] if words == 1 => self.fire_on_keys(enabled, change),
                _ if words == 2 => self.fire_on_arrays::<2>(enabled, changes),
                _ if words == 3 => self.fire_on_arrays::<3>(enabled, changes),
                _ if words == 4 => self.fire_on_arrays::<4>(enabled, changes),
                _ => self.fire_on_slices(enabled, changes),
            }
            let Scratch { successors, filled, causes, .. } = self.scratch;
            causes.resize(causes.len() + enabled.count() as usize, cause);
            if causes.len() >= CHUNK {
                outlet.accept_caused(&successors[..CHUNK * words], &causes[..CHUNK])?;
                causes.drain(..CHUNK);
                successors.copy_within(CHUNK * words..*filled, 0);
                *filled -= CHUNK * words;
            }
        }
        if let Some(Target::Firings(store, _)) = self.target {
            store.accept_firings(&mut self.scratch.firings)?;
        }
        self.tally.dead_markings += dead.count();
        Ok(dead)
    }
}

impl Expand<'_> {
    #[cold]
    fn overflow(&self, overflowing: Plane) -> Unfinished {
        let first = overflowing.members().next().unwrap_or(0);
        let record = match self.records.chunks(self.layout.words()).nth(first) {
            Some(record) => record.to_vec(),
            None => self.scratch.firings.columns().iter().map(|column| column[Firings::position(first)]).collect(),
        };
        let mut marking = vec![0; self.layout.slots.len()];
        self.layout.decode(&record, &mut marking);
        Unfinished::Overflow(marking)
    }

    /// Puts each bit of the records on its wire. What lies beyond the last record is left over.
    #[inline(always)]
    fn load(&mut self) {
        let (words, Scratch { wires, firings, .. }) = (self.layout.words(), &mut *self.scratch);
        for (word, rows) in wires[1..self.circuit.inputs].as_chunks_mut::<64>().0.iter_mut().enumerate() {
            if let Some(Target::Firings(..)) = self.target {
                rows.iter_mut().zip(firings.columns()[word].as_chunks().0).for_each(|(row, lanes)| row.0 = *lanes);
            }
            for (lane, records) in (0..LANES).zip(self.records.chunks(64 * words)) {
                for (row, record) in rows.iter_mut().zip(records.chunks_exact(words)) {
                    row.0[lane] = record[word];
                }
            }
            transpose(rows);
        }
    }

    /// The pass over the transitions clears `occurs` and `caused` again.
    #[inline(always)]
    fn sort_by_cause(&mut self) {
        let Scratch { occurs, caused, flags, .. } = self.scratch;
        occurs.resize(self.layout.rules.len() + 1, false);
        caused.resize(occurs.len(), Plane::default());
        flags.clear();
        flags.resize(self.circuit.flags, Plane::default());
        // Causes come in runs, and gathering a run's bits first keeps the stores apart.
        for (lane, causes) in (0..LANES).zip(self.causes.unwrap_or_default().chunks(64)) {
            let mut start = 0;
            for run in causes.chunk_by(|one, other| one == other) {
                occurs[usize::from(run[0])] = true;
                caused[usize::from(run[0])].0[lane] |= u64::MAX >> (64 - run.len()) << start;
                start += run.len();
            }
        }
    }

    #[inline(always)]
    fn run_gates(&mut self) {
        let wires = &mut self.scratch.wires[..];
        for &(output, gate) in &self.circuit.gates {
            wires[output as usize] = match gate {
                Gate::And(a, b) => read(wires, a).and(read(wires, b)),
                Gate::Majority(a, b, c) => {
                    let a = read(wires, a).0;
                    let b = read(wires, b).0;
                    let c = read(wires, c).0;
                    Plane::from_fn(|lane| a[lane] & b[lane] | c[lane] & (a[lane] | b[lane]))
                }
                Gate::Parity(a, b, c) => {
                    let a = read(wires, a).0;
                    let b = read(wires, b).0;
                    let c = read(wires, c).0;
                    Plane::from_fn(|lane| a[lane] ^ b[lane] ^ c[lane])
                }
            };
        }
    }

    #[inline(always)]
    fn raise_maxima(&mut self, all: Plane) {
        let tally = &mut *self.tally;
        let wires = &self.scratch.wires[..];
        for (ceiling, count) in &self.circuit.counts {
            if *ceiling <= tally.max_tokens_in_place {
                break;
            }
            tally.max_tokens_in_place = tally.max_tokens_in_place.max(largest(wires, count, all) as u64);
        }
        if let Some(total) = &self.circuit.total {
            tally.max_tokens_in_marking = tally.max_tokens_in_marking.max(largest(wires, total, all));
        }
    }

    #[inline(always)]
    fn fire_in_tree(&mut self, enabled: Plane, changes: &[Change], cause: Cause, tree: &Tree) {
        let Scratch { firings, members, .. } = self.scratch;
        members.clear();
        for (first, mut lane) in (0..).step_by(64).zip(enabled.0) {
            while lane != 0 {
                members.push(Firings::position(first + lane.trailing_zeros() as usize) as u16);
                lane &= lane - 1;
            }
        }
        firings.fire(tree, members, changes, cause);
    }

    /// Takes four at a time, to mispredict less; what overshoots is overwritten.
    #[inline(always)]
    fn fire_on_keys(&mut self, enabled: Plane, Change { keep, add, .. }: Change) {
        let Scratch { successors, filled, .. } = self.scratch;
        for (mut lane, keys) in enabled.0.into_iter().zip(self.records.chunks(64)) {
            let mut at = *filled;
            *filled += lane.count_ones() as usize;
            while lane != 0 {
                for successor in &mut successors[at..at + 4] {
                    *successor = (keys[(lane.trailing_zeros() as usize).min(keys.len() - 1)] & keep).wrapping_add(add);
                    lane &= lane.wrapping_sub(1);
                }
                at += 4;
            }
        }
    }

    #[inline(always)]
    fn fire_on_arrays<const WORDS: usize>(&mut self, enabled: Plane, changes: &[Change]) {
        let (mut keep, mut add) = ([u64::MAX; WORDS], [0; WORDS]);
        for change in changes {
            (keep[change.word as usize], add[change.word as usize]) = (change.keep, change.add);
        }
        let records = self.records.as_chunks::<WORDS>().0;
        let successors = self.scratch.successors.as_chunks_mut::<WORDS>().0;
        let mut at = self.scratch.filled / WORDS;
        for (first, mut lane) in (0..).step_by(64).zip(enabled.0) {
            while lane != 0 {
                let record = &records[first + lane.trailing_zeros() as usize];
                for word in 0..WORDS {
                    successors[at][word] = (record[word] & keep[word]).wrapping_add(add[word]);
                }
                at += 1;
                lane &= lane - 1;
            }
        }
        self.scratch.filled = at * WORDS;
    }

    #[inline(always)]
    fn fire_on_slices(&mut self, enabled: Plane, changes: &[Change]) {
        let (Scratch { successors, filled, .. }, words) = (&mut *self.scratch, self.layout.words());
        for (first, mut lane) in (0..).step_by(64).zip(enabled.0) {
            while lane != 0 {
                let record = &self.records[(first + lane.trailing_zeros() as usize) * words..][..words];
                let successor = &mut successors[*filled..][..words];
                successor.copy_from_slice(record);
                for &Change { word, keep, add } in changes {
                    successor[word as usize] = (record[word as usize] & keep).wrapping_add(add);
                }
                *filled += words;
                lane &= lane - 1;
            }
        }
    }
}
