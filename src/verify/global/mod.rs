//! Global model checking: the questions that need the whole state space, written once over sets of
//! markings. An explicit graph and a decision diagram both supply the sets.

mod behaviour;
pub(super) mod graph;
mod temporal;

use std::hash::Hash;
use std::time::Duration;

use super::board::{Agenda, Board, Slot};
use super::{Method, Property, Verdict};
use crate::net::{ArcKind, Condition};
use crate::{Budget, Stop, TransitionId, Witness};

/// All reachable markings of a net, with an algebra of their subsets.
pub(super) trait StateSets {
    type Set: Clone;
    /// One marking.
    type Point: Clone + Eq + Hash;
    const BY: Method;

    /// How many points a search for a witness may keep.
    fn most_points(&self) -> usize;
    fn all(&self) -> Self::Set;
    fn start(&self) -> Self::Point;
    fn successors(&self, point: &Self::Point, budget: &Budget) -> Result<Vec<(TransitionId, Self::Point)>, Stop>;
    /// One successor, unless the marking is dead.
    fn random_successor(&self, point: &Self::Point, rng: &mut fastrand::Rng) -> Option<Self::Point>;
    fn contains(&self, set: &Self::Set, point: &Self::Point) -> bool;
    /// Some member, unless the set is empty.
    fn pick(&self, set: &Self::Set) -> Option<Self::Point>;
    fn singleton(&mut self, point: &Self::Point, budget: &Budget) -> Result<Self::Set, Stop>;
    /// For each condition, where it holds.
    fn satisfying(&mut self, conditions: &[&Condition], budget: &Budget) -> Result<Vec<Self::Set>, Stop>;
    fn union(&mut self, left: &Self::Set, right: &Self::Set, budget: &Budget) -> Result<Self::Set, Stop>;
    fn difference(&mut self, left: &Self::Set, right: &Self::Set, budget: &Budget) -> Result<Self::Set, Stop>;
    /// The markings with a successor in `set`.
    fn preimage(&mut self, set: &Self::Set, budget: &Budget) -> Result<Self::Set, Stop>;
    /// `from` and all that it leads to.
    fn forward(&mut self, from: &Self::Set, budget: &Budget) -> Result<Self::Set, Stop>;
    /// `to`, and the markings that lead to it by firings that start in `within`.
    fn backward(&mut self, to: &Self::Set, within: &Self::Set, budget: &Budget) -> Result<Self::Set, Stop>;
    /// The markings with a run that stays in `within`, for ever or until it is dead.
    fn forever(&mut self, within: &Self::Set, budget: &Budget) -> Result<Self::Set, Stop>;
    /// The markings with an endless run that fires none of `idle`, which are in order.
    fn cycling_without(&mut self, idle: &[TransitionId], budget: &Budget) -> Result<Self::Set, Stop>;
    /// For each transition, whether a marking of `set` enables it.
    fn enabled_somewhere(&mut self, set: &Self::Set, budget: &Budget) -> Result<Vec<bool>, Stop>;
    /// A way from the initial marking into `set`, unless that is empty.
    fn path_to(&mut self, set: &Self::Set, budget: &Budget) -> Result<Option<Witness>, Stop>;

    fn intersection(&mut self, left: &Self::Set, right: &Self::Set, budget: &Budget) -> Result<Self::Set, Stop> {
        let outside = self.difference(left, right, budget)?;
        self.difference(left, &outside, budget)
    }

    fn complement(&mut self, set: &Self::Set, budget: &Budget) -> Result<Self::Set, Stop> {
        self.difference(&self.all(), set, budget)
    }

    /// The markings from which `set` cannot be reached.
    fn cut_off_from(&mut self, set: &Self::Set, budget: &Budget) -> Result<Self::Set, Stop> {
        let reaching = self.backward(set, &self.all(), budget)?;
        self.complement(&reaching, budget)
    }

    /// The successors of `point` by the steps that are `allowed`.
    fn successors_where(
        &self,
        point: &Self::Point,
        allowed: impl Fn(TransitionId, &Self::Point) -> bool,
        budget: &Budget,
    ) -> Result<Vec<(TransitionId, Self::Point)>, Stop> {
        let mut successors = self.successors(point, budget)?;
        successors.retain(|(step, next)| allowed(*step, next));
        Ok(successors)
    }

    fn holding(&mut self, condition: &Condition, budget: &Budget) -> Result<Self::Set, Stop> {
        Ok(self.satisfying(&[condition], budget)?.remove(0))
    }
}

/// The open questions that goals alone cannot settle.
fn jobs(board: &Board, agenda: &Agenda) -> Vec<Slot> {
    let needs_space = |property: &Property| match property {
        Property::Reversible | Property::Live | Property::HasHomeState | Property::Fair => true,
        Property::Persistent => board.plan.conflict.is_some_and(|(_, is_whole)| !is_whole),
        Property::Conservative => {
            !board.allows(Method::Structure) || board.net.arcs().iter().any(|arc| arc.kind == ArcKind::Reset)
        }
        _ => false,
    };
    let mut properties: Vec<_> = agenda.properties.iter().copied().filter(needs_space).collect();
    // In a reversible net, liveness and a home state come free.
    properties.sort_by_key(|&property| property != Property::Reversible);
    properties.into_iter().map(Slot::Property).chain(agenda.temporal.iter().copied().map(Slot::Temporal)).collect()
}

pub(super) fn is_needed(board: &Board, agenda: &Agenda) -> bool {
    !jobs(board, agenda).is_empty()
}

/// Answers the open temporal formulas and behavioural properties.
pub(super) fn answer<S: StateSets>(space: &mut S, board: &Board, budget: &Budget) -> Result<(), Stop> {
    in_slices(&jobs(board, &board.agenda()), budget, |slot, slice| {
        let mut check = Check { space: &mut *space, board, slot, budget: slice, whole_budget: budget };
        match slot {
            Slot::Temporal(index) if !board.wants_formula(index) => Ok(()),
            Slot::Temporal(index) => check.formula(&board.formula(index)),
            Slot::Property(property) if !board.agenda().wants(property) => Ok(()),
            Slot::Property(property) => check.property(property),
            Slot::Target(_) | Slot::Linear(_) => Ok(()),
        }
    })
}

/// Does all `jobs`, in rounds of growing time slices, so that a hard one does not hold up the rest.
pub(super) fn in_slices<J: Copy>(
    jobs: &[J],
    budget: &Budget,
    mut work: impl FnMut(J, &Budget) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let mut jobs = jobs.to_vec();
    // Most jobs take far less. Slices grow fourfold, so restarts waste a third at most.
    let mut slice = Duration::from_secs(1);
    let mut outcome = Ok(());
    while !jobs.is_empty() {
        let is_last = jobs.len() == 1;
        for job in std::mem::take(&mut jobs) {
            budget.check()?;
            match work(job, &if is_last { budget.clone() } else { budget.clone().with_time_limit(slice) }) {
                Err(Stop::TimeLimit) => jobs.push(job),
                other => outcome = outcome.and(other),
            }
        }
        slice = slice.saturating_mul(4);
    }
    outcome
}

/// The time that the search for one witness gets. A verdict stands without it, so it may not keep
/// the other questions waiting for long.
pub(super) fn for_witness(budget: &Budget) -> Budget {
    budget.clone().with_time_limit(Duration::from_secs(5))
}

/// One question in one space.
struct Check<'a, S> {
    space: &'a mut S,
    board: &'a Board<'a>,
    slot: Slot,
    budget: &'a Budget,
    whole_budget: &'a Budget,
}

impl<S: StateSets> Check<'_, S> {
    /// Posts the verdict at once, and again when `show` has added its evidence.
    fn conclude(
        &mut self,
        verdict: Verdict,
        show: impl FnOnce(&mut S, Verdict, &Budget) -> Result<Option<Verdict>, Stop>,
    ) {
        self.board.post(self.slot, Verdict { witness_dropped: self.board.options.witnesses, ..verdict.clone() });
        if self.board.options.witnesses
            && let Ok(Some(shown)) = show(self.space, verdict, &for_witness(self.whole_budget))
        {
            self.board.post(self.slot, shown);
        }
    }

    /// Concludes with a way into `set` as the evidence.
    fn conclude_at(&mut self, verdict: Verdict, set: &S::Set) {
        self.conclude(verdict, |space, verdict, budget| Ok(Some(verdict.shown_by(space.path_to(set, budget)?))));
    }

    fn conclude_plainly(&mut self, holds: bool) {
        self.board.post(self.slot, Verdict::truth(holds, S::BY));
    }
}
