//! The results of past operations.
//!
//! A forgotten result can cost saturation an exponential amount of work, so the cache grows with
//! what it is given for as long as memory allows, and only then starts to forget. A look-up reads
//! one cache line.

use super::{EMPTY, Node, pages};
use crate::Budget;

/// As many entries as fill a cache line.
const WAYS: usize = 4;
/// One page: a race starts thousands of searches, and drops most of them early.
const FIRST_BUCKETS: usize = 64;
/// One cache may take this fraction of the memory limit. A search has two, and the nodes need most of the rest.
const MEMORY_SHARE: u64 = 12;

/// Two operands, of which the first is not empty, and what is done with them.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Key(pub(crate) Node, pub(crate) Node, pub(crate) u32);

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket([(Key, Node); WAYS]);

pub(crate) struct Cache {
    buckets: Vec<Bucket>,
    /// How many more results it takes before it tries to grow.
    room: usize,
}

impl Cache {
    pub(super) fn new() -> Self {
        Self::with_buckets(FIRST_BUCKETS)
    }

    fn with_buckets(count: usize) -> Self {
        Self { buckets: pages::table(Bucket::default(), count), room: count * WAYS / 2 }
    }

    #[inline]
    fn bucket(&self, Key(first, second, tag): Key) -> usize {
        let mixed = (u64::from(first) << 32 | u64::from(second)) ^ u64::from(tag).wrapping_mul(0xD6E8_FEB8_6659_FD93);
        let hash = (mixed ^ mixed >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
        ((hash * self.buckets.len() as u64) >> 32) as usize
    }

    #[inline]
    pub(crate) fn get(&self, key: Key) -> Option<Node> {
        self.buckets[self.bucket(key)].0.iter().find(|entry| entry.0 == key).map(|entry| entry.1)
    }

    #[inline]
    pub(crate) fn put(&mut self, key: Key, result: Node, budget: &Budget) {
        if self.room == 0 {
            self.grow(budget);
        }
        self.insert(key, result);
    }

    #[inline]
    fn insert(&mut self, key: Key, result: Node) {
        let index = self.bucket(key);
        let entries = &mut self.buckets[index].0;
        *entries = [(key, result), entries[0], entries[1], entries[2]];
        self.room = self.room.saturating_sub(1);
    }

    #[cold]
    fn grow(&mut self, budget: &Budget) {
        let bytes = 2 * self.bytes();
        if bytes > budget.own_memory() / MEMORY_SHARE || bytes > 1 << 20 && budget.reserve(2 * bytes).is_err() {
            self.room = self.buckets.len() * WAYS;
        } else {
            self.refill(2 * self.buckets.len(), budget, Some);
        }
    }

    pub(super) fn bytes(&self) -> u64 {
        size_of_val(&self.buckets[..]) as u64
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = (Key, Node)> {
        self.buckets.iter().flat_map(|bucket| bucket.0.into_iter().rev()).filter(|entry| entry.0.0 != EMPTY)
    }

    /// Follows a collection: `moved` gives the new name of each node that is left.
    pub(super) fn rename(&mut self, budget: &Budget, moved: impl Fn(Node) -> Option<Node>) {
        if budget.reserve(self.bytes()).is_err() {
            *self = Self::new();
        }
        self.refill(self.buckets.len(), budget, |(Key(first, second, tag), result)| {
            Some((Key(moved(first)?, moved(second)?, tag), moved(result)?))
        });
    }

    fn refill(&mut self, buckets: usize, budget: &Budget, keep: impl Fn((Key, Node)) -> Option<(Key, Node)>) {
        let old = std::mem::replace(self, Self::with_buckets(buckets));
        for (index, entry) in old.entries().enumerate() {
            if index % (1 << 16) == 0xFFFF && budget.check().is_err() {
                break;
            }
            if let Some((key, result)) = keep(entry) {
                self.insert(key, result);
            }
        }
    }
}
