//! What the firings of a reduced net stand for in the original.
//!
//! A fused transition refers to its parts, so fusing takes constant time however long they are.

use crate::meter::Meter;
use crate::{Budget, Net, PlaceId, TransitionId, Witness};

/// A firing sequence of the original net.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Recipe {
    #[default]
    Nothing,
    Fire(TransitionId),
    /// One of [`Recipes::joined`].
    Joined(u32),
}

impl Recipe {
    pub(super) fn of(transition: TransitionId) -> Self {
        Self::Fire(transition)
    }
}

/// A recipe, and how many times in a row to follow it.
pub(super) type Repeated = (Recipe, u64);

#[derive(Clone, Debug, Default)]
pub(super) struct Recipes {
    /// The parts of each, and its length, which saturates.
    joined: Vec<([Repeated; 2], u64)>,
    /// Leads to the initial marking of the reduced net.
    start: Recipe,
    /// The transitions that pre-agglomeration holds back, in the order of its steps, each with what it takes.
    delayed: Vec<(Recipe, Vec<(PlaceId, u64)>)>,
}

impl Recipes {
    pub(super) fn join(&mut self, first: Repeated, second: Repeated) -> Recipe {
        let parts = [first, second].map(|part| if self.length(part) == 0 { (Recipe::Nothing, 0) } else { part });
        self.joined.push((parts, self.length(first).saturating_add(self.length(second))));
        Recipe::Joined(self.joined.len() as u32 - 1)
    }

    pub(super) fn fire_at_start(&mut self, part: Repeated) {
        self.start = self.join((self.start, 1), part);
    }

    pub(super) fn delay(&mut self, recipe: Recipe, takes: Vec<(PlaceId, u64)>) {
        self.delayed.push((recipe, takes));
    }

    pub(super) fn has_delayed(&self) -> bool {
        !self.delayed.is_empty()
    }

    fn length(&self, (recipe, times): Repeated) -> u64 {
        match recipe {
            Recipe::Nothing => 0,
            Recipe::Fire(_) => times,
            Recipe::Joined(index) => self.joined[index as usize].1.saturating_mul(times),
        }
    }

    /// The firings of a run from the initial marking, unless they are too many for the budget.
    pub(super) fn spell_run(&self, run: &[Recipe], budget: &Budget) -> Option<Vec<TransitionId>> {
        let mut sequence = Vec::new();
        let parts = Vec::from_iter(run.iter().rev().chain([&self.start]).map(|&recipe| (recipe, 1)));
        self.spell(parts, &mut sequence, &mut Meter::new(budget)).map(|()| sequence)
    }

    /// Appends the firings of `pending`, last part first.
    fn spell(&self, mut pending: Vec<Repeated>, sequence: &mut Vec<TransitionId>, meter: &mut Meter) -> Option<()> {
        let length = pending.iter().fold(0u64, |sum, &part| sum.saturating_add(self.length(part)));
        let length = usize::try_from(length).ok()?;
        // The witness is a second copy, and a list that grows takes up to twice its length.
        meter.allocate(length.checked_mul(3 * size_of::<TransitionId>())?).ok()?;
        sequence.try_reserve(length).ok()?;
        while let Some((recipe, times)) = pending.pop() {
            meter.spend(1).ok()?;
            pending.extend((times > 1).then(|| (recipe, times - 1)));
            match recipe {
                Recipe::Fire(transition) if times > 0 => sequence.push(transition),
                Recipe::Joined(index) if times > 0 => pending.extend(self.joined[index as usize].0.iter().rev()),
                _ => {}
            }
        }
        Some(())
    }

    /// Fires all that was held back. If `witness` stands for a dead marking, it then ends in one.
    pub(super) fn catch_up(&self, original: &Net, witness: &mut Witness, budget: &Budget) -> Option<()> {
        let mut meter = Meter::new(budget);
        for (recipe, takes) in self.delayed.iter().rev() {
            let times = takes.iter().map(|&(place, weight)| witness.marking[place.index()] / weight).min()?;
            let done = witness.sequence.len();
            self.spell(vec![(*recipe, times)], &mut witness.sequence, &mut meter)?;
            for &transition in &witness.sequence[done..] {
                meter.spend(original.touches(transition).len()).ok()?;
                original.fire(&mut witness.marking, transition).ok()?;
            }
        }
        Some(())
    }
}
