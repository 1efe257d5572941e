//! A bit for each of 512 markings, in a vector.

use crate::explicit::store::Segment;

pub(super) const LANES: usize = Segment::MOST / 64;

/// A bit for each marking of a batch.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Plane(pub(super) [u64; LANES]);

impl Plane {
    #[inline(always)]
    pub(super) fn from_fn(mut lane: impl FnMut(usize) -> u64) -> Self {
        let mut plane = Self::default();
        for index in 0..LANES {
            plane.0[index] = lane(index);
        }
        plane
    }

    #[inline(always)]
    pub(super) fn and(self, other: Self) -> Self {
        Self::from_fn(|lane| self.0[lane] & other.0[lane])
    }

    #[inline(always)]
    pub(super) fn or(self, other: Self) -> Self {
        Self::from_fn(|lane| self.0[lane] | other.0[lane])
    }

    #[inline(always)]
    pub(super) fn without(self, other: Self) -> Self {
        Self::from_fn(|lane| self.0[lane] & !other.0[lane])
    }

    #[inline(always)]
    pub(super) fn is_empty(self) -> bool {
        self.0.iter().fold(0, |any, lane| any | lane) == 0
    }

    #[inline(always)]
    pub(super) fn count(self) -> u64 {
        self.0.iter().map(|lane| u64::from(lane.count_ones())).sum()
    }

    pub(super) fn members(self) -> impl Iterator<Item = usize> {
        (0..Segment::MOST).filter(move |index| self.0[index / 64] >> (index % 64) & 1 == 1)
    }
}

/// Transposes each lane's 64 by 64 matrix of bits.
#[inline(always)]
pub(super) fn transpose(rows: &mut [Plane; 64]) {
    swap_blocks::<32>(rows);
    swap_blocks::<16>(rows);
    swap_blocks::<8>(rows);
    swap_blocks::<4>(rows);
    swap_blocks::<2>(rows);
    swap_blocks::<1>(rows);
}

/// Swaps blocks of `BLOCK` bits across the diagonal of each lane's 64 by 64 matrix.
#[inline(always)]
fn swap_blocks<const BLOCK: usize>(rows: &mut [Plane; 64]) {
    let mask = u64::MAX / ((1 << BLOCK) + 1);
    for pair in 0..32 {
        let upper = pair / BLOCK * 2 * BLOCK + pair % BLOCK;
        let (one, other) = (rows[upper], rows[upper + BLOCK]);
        let moved = Plane::from_fn(|lane| (one.0[lane] >> BLOCK ^ other.0[lane]) & mask);
        rows[upper] = Plane::from_fn(|lane| one.0[lane] ^ moved.0[lane] << BLOCK);
        rows[upper + BLOCK] = Plane::from_fn(|lane| other.0[lane] ^ moved.0[lane]);
    }
}
