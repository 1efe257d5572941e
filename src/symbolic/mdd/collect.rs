//! Garbage collection: mark the words in use, then slide them together.
//!
//! A node's new name is the number of marked words before it, which a bitmap with running totals
//! gives without touching the node. So the caches are renamed too, and survive.

use super::{EMPTY, END, Edge, Forest, Node, Slot, hash_of, place};
use crate::{Budget, Stop};

/// The words that a forest may fill before its first collection. Garbage is often asked for again, so it
/// stays while it is a small part of the memory.
pub(super) fn first_threshold(budget: &Budget) -> usize {
    (budget.own_memory() / 16).min(256 << 20) as usize / size_of::<Edge>()
}

struct Marks {
    bits: Vec<u64>,
    /// For each entry of `bits`, the marked words before it.
    before: Vec<u32>,
}

impl Marks {
    fn has(&self, node: Node) -> bool {
        self.bits[node as usize / 64] >> (node % 64) & 1 == 1
    }

    fn set(&mut self, mut start: usize, end: usize) {
        while start < end {
            let length = (64 - start % 64).min(end - start);
            self.bits[start / 64] |= (u64::MAX >> (64 - length)) << (start % 64);
            start += length;
        }
    }

    fn rank(&self, node: Node) -> Node {
        let index = node as usize / 64;
        self.before[index] + (self.bits[index] & ((1 << (node % 64)) - 1)).count_ones()
    }
}

impl Forest {
    #[inline]
    pub(crate) fn is_crowded(&self) -> bool {
        self.words.len() >= self.collect_at
    }

    /// Makes every chance to collect garbage count, from now until the next collection.
    #[cfg(test)]
    pub(crate) fn crowd(&mut self) {
        self.collect_at = 0;
    }

    /// Frees the nodes that neither `roots` nor the stack lead to, and renames the rest in both.
    pub(crate) fn collect(&mut self, roots: &mut [&mut Node]) -> Result<(), Stop> {
        let budget = self.meter.budget().clone();
        let mut marks = Marks { bits: vec![0; self.words.len().div_ceil(64)], before: Vec::new() };
        marks.set(EMPTY as usize, END as usize + 1);
        let held = roots.iter().map(|root| **root).chain(self.stack.iter().map(|edge| edge.child));
        self.mark(&mut marks, held.collect())?;
        // What a live node fires to is likely to be asked for again.
        let is_roomy = budget.memory_left() > 2 * size_of_val(&self.words[..]) as u64;
        if is_roomy {
            let wanted = self.fired.entries().filter(|(key, result)| marks.has(key.0) && !marks.has(*result));
            let wanted = wanted.map(|(_, result)| result).collect();
            self.mark(&mut marks, wanted)?;
        }
        let mut total = 0;
        for bits in &marks.bits {
            marks.before.push(total);
            total += bits.count_ones();
        }
        self.slide(&marks);
        roots.iter_mut().for_each(|root| **root = marks.rank(**root));
        self.stack.iter_mut().for_each(|edge| edge.child = marks.rank(edge.child));
        for cache in [&mut self.combined, &mut self.fired] {
            cache.rename(&budget, |node| marks.has(node).then(|| marks.rank(node)));
        }
        let live = self.words.len();
        let spare = (budget.memory_left() / 4) as usize / size_of::<Edge>();
        self.collect_at = self.collect_at.max((3 * live).min(live + spare)).max(live + live / 4);
        Ok(())
    }

    fn mark(&self, marks: &mut Marks, mut pending: Vec<Node>) -> Result<(), Stop> {
        let mut visits = 0u32;
        while let Some(node) = pending.pop() {
            if !marks.has(node) {
                marks.set(node as usize, node as usize + 1 + self.degree(node));
                pending.extend(self.edges(node).iter().map(|edge| edge.child).filter(|&child| !marks.has(child)));
                visits += 1;
                if visits.is_multiple_of(4096) {
                    self.meter.budget().check()?;
                }
            }
        }
        Ok(())
    }

    fn slide(&mut self, marks: &Marks) {
        self.peak_nodes = self.peak_nodes();
        self.most_paths();
        self.nodes = 0;
        self.slots.fill(Slot::default());
        let (mut from, mut to) = (END as usize + 1, END as usize + 1);
        while from < self.words.len() {
            let skipped = (marks.bits[from / 64] >> (from % 64)).trailing_zeros() as usize;
            if skipped > 0 {
                from += skipped.min(64 - from % 64);
                continue;
            }
            let length = 1 + self.degree(from as Node);
            self.words.copy_within(from..from + length, to);
            let edges = &mut self.words[to + 1..to + length];
            edges.iter_mut().for_each(|edge| edge.child = marks.rank(edge.child));
            place(&mut self.slots, Slot { hash: hash_of(edges), node: to as Node });
            self.nodes += 1;
            (from, to) = (from + length, to + length);
        }
        self.words.truncate(to);
        self.weighed = to;
    }
}
