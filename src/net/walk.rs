//! A marking that keeps its enabled transitions up to date, for fast walks through a net.

use super::{Effect, FireError, Net, TransitionId};

/// A guard on a place, seen from the place.
#[derive(Clone, Copy)]
struct Watch {
    transition: TransitionId,
    low: u64,
    high: u64,
}

/// The token game. A step costs the guards on the places that it changes, not the whole net.
#[derive(Clone)]
pub(crate) struct Walker<'a> {
    net: &'a Net,
    watches: Vec<Vec<Watch>>,
    marking: Vec<u64>,
    /// For each transition, how many of its guards fail.
    failing: Vec<u32>,
    enabled: Vec<TransitionId>,
    /// For each enabled transition, its position in `enabled`.
    position: Vec<u32>,
    /// The transitions that the last move has enabled, if only for a moment.
    fresh: Vec<TransitionId>,
    work: u64,
}

impl<'a> Walker<'a> {
    /// Starts at the initial marking.
    pub(crate) fn new(net: &'a Net) -> Self {
        let marking = net.initial_marking();
        let transitions = net.transitions().len();
        let mut watches = vec![Vec::new(); marking.len()];
        let mut failing = vec![0; transitions];
        let mut enabled = Vec::new();
        let mut position = vec![0; transitions];
        for transition in net.transition_ids() {
            for touch in net.touches(transition).iter().filter(|touch| touch.low > 0 || touch.high < u64::MAX) {
                watches[touch.place.index()].push(Watch { transition, low: touch.low, high: touch.high });
                failing[transition.index()] += u32::from(!touch.allows(marking[touch.place.index()]));
            }
            if failing[transition.index()] == 0 {
                position[transition.index()] = enabled.len() as u32;
                enabled.push(transition);
            }
        }
        Self { net, watches, marking, failing, enabled, position, fresh: Vec::new(), work: 0 }
    }

    #[inline]
    pub(crate) fn marking(&self) -> &[u64] {
        &self.marking
    }

    /// The enabled transitions, in no particular order.
    #[inline]
    pub(crate) fn enabled(&self) -> &[TransitionId] {
        &self.enabled
    }

    /// How many guards of the transition fail.
    #[inline]
    pub(crate) fn failing(&self, transition: TransitionId) -> u32 {
        self.failing[transition.index()]
    }

    /// The transitions that the last firing has enabled.
    #[inline]
    pub(crate) fn newly_enabled(&self) -> impl Iterator<Item = TransitionId> {
        self.fresh.iter().copied().filter(|transition| self.failing[transition.index()] == 0)
    }

    /// The guards and places looked at so far: a measure of time that does not vary between runs.
    pub(crate) fn work(&self) -> u64 {
        self.work
    }

    /// Fires an enabled transition. After an overflow the marking is unchanged.
    pub(crate) fn fire(&mut self, transition: TransitionId) -> Result<(), FireError> {
        debug_assert!(self.net.is_enabled(&self.marking, transition));
        let touches = self.net.touches(transition);
        self.work += 1 + touches.len() as u64;
        if let Some(touch) =
            touches.iter().find(|touch| touch.apply(self.marking[touch.place.index()]) > super::MAX_TOKENS)
        {
            return Err(FireError::Overflow(touch.place));
        }
        self.fresh.clear();
        for touch in touches.iter().filter(|touch| touch.effect() != Effect::Add(0)) {
            self.change::<true>(touch.place.index(), touch.apply(self.marking[touch.place.index()]));
        }
        Ok(())
    }

    /// Moves to any marking.
    pub(crate) fn jump_to(&mut self, marking: &[u64]) {
        self.work += 1 + marking.len() as u64 / 4;
        for (place, &tokens) in marking.iter().enumerate() {
            if tokens != self.marking[place] {
                self.set(place, tokens);
            }
        }
    }

    /// Changes the tokens of one place.
    pub(crate) fn set(&mut self, place: usize, tokens: u64) {
        self.change::<false>(place, tokens);
    }

    fn change<const IS_FIRING: bool>(&mut self, place: usize, tokens: u64) {
        let old = std::mem::replace(&mut self.marking[place], tokens);
        self.work += self.watches[place].len() as u64;
        for &Watch { transition, low, high } in &self.watches[place] {
            let failing = &mut self.failing[transition.index()];
            match ((low..=high).contains(&old), (low..=high).contains(&tokens)) {
                (true, false) => {
                    *failing += 1;
                    if *failing == 1 {
                        let position = self.position[transition.index()];
                        self.enabled.swap_remove(position as usize);
                        if let Some(moved) = self.enabled.get(position as usize) {
                            self.position[moved.index()] = position;
                        }
                    }
                }
                (false, true) => {
                    *failing -= 1;
                    if *failing == 0 {
                        self.position[transition.index()] = self.enabled.len() as u32;
                        self.enabled.push(transition);
                        if IS_FIRING {
                            self.fresh.push(transition);
                        }
                    }
                }
                _ => {}
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Kinds, random_net};

    #[test]
    fn the_enabled_set_follows_the_marking() {
        for seed in 0..300 {
            let net = random_net(seed, Kinds::All);
            let mut walker = Walker::new(&net);
            let mut rng = fastrand::Rng::with_seed(seed);
            for _ in 0..50 {
                let mut enabled = walker.enabled().to_vec();
                enabled.sort();
                assert_eq!(enabled, net.enabled(walker.marking()).collect::<Vec<_>>(), "seed {seed}");
                match rng.choice(enabled) {
                    Some(transition) => walker.fire(transition).unwrap(),
                    None => walker.jump_to(&net.initial_marking()),
                }
            }
        }
    }
}
