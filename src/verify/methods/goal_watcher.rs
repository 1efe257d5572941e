//! A marking that moves through the net, and notices each goal that it meets.

use std::sync::Arc;

use crate::net::circuit::{Circuit, GateId};
use crate::net::walk::Walker;
use crate::verify::Method;
use crate::verify::board::{Agenda, Board};
use crate::verify::evaluator::Evaluator;
use crate::verify::plan::Goal;
use crate::{Budget, PlaceId, Stop, TransitionId};

pub(super) struct GoalWatcher<'a> {
    board: &'a Board<'a>,
    pub(super) agenda: Arc<Agenda>,
    pub(super) walker: Walker<'a>,
    pub(super) evaluator: Evaluator,
    /// The targets not met yet, each with its gate; the dead markings need none.
    pub(super) targets: Vec<(usize, Option<GateId>)>,
    /// The plan's sums, each with its position in the evaluator and its greatest value so far.
    pub(super) peaks: Vec<(usize, usize, i128)>,
    pub(super) fired: Vec<bool>,
    pub(super) changed: Vec<bool>,
    /// What has fired or changed for the first time since the last posting.
    news: (Vec<TransitionId>, Vec<PlaceId>),
}

impl<'a> GoalWatcher<'a> {
    /// Starts at the initial marking.
    pub(super) fn new(board: &'a Board<'a>, budget: &Budget) -> Result<Self, Stop> {
        let net = board.net;
        let agenda = board.agenda();
        let walker = Walker::new(board.net);
        let evaluator = Evaluator::new(Circuit::new(net, &agenda.known), walker.marking(), budget)?;
        let (fired, changed) = (vec![false; net.transitions().len()], vec![false; net.places().len()]);
        let mut watcher = Self {
            board,
            agenda,
            walker,
            evaluator,
            targets: Vec::new(),
            peaks: Vec::new(),
            fired,
            changed,
            news: Default::default(),
        };
        watcher.rebuild(budget).map(|()| watcher)
    }

    /// After a stop it still watches what it did before.
    fn rebuild(&mut self, budget: &Budget) -> Result<(), Stop> {
        let plan = self.board.plan;
        let mut circuit = Circuit::new(self.board.net, &self.agenda.known);
        let mut targets = Vec::new();
        let mut peaks = Vec::new();
        for &goal in &self.agenda.goals {
            match goal {
                Goal::Target(target) if plan.deadlock == Some(target) => targets.push((target, None)),
                Goal::Target(target) => targets.push((target, Some(circuit.add(&plan.targets[target], budget)?))),
                Goal::Above(sum, best) => peaks.push((sum, circuit.sum(plan.sums[sum].clone()), best)),
                Goal::Fires(_) | Goal::Changes(_) => {}
            }
        }
        self.evaluator = Evaluator::new(circuit, self.evaluator.marking(), budget)?;
        self.targets = targets;
        self.peaks = peaks;
        Ok(())
    }

    /// The steps that the last move and a look take, besides those for the places.
    #[inline]
    pub(super) fn take_work(&mut self) -> usize {
        self.evaluator.take_work() + self.targets.len() + self.peaks.len()
    }

    /// Posts what fired and changed, and stops watching for what is no longer wanted. The caller
    /// has posted all that [`GoalWatcher::look`] gave it.
    pub(super) fn sync(&mut self, by: Method, budget: &Budget) -> Result<(), Stop> {
        if !self.news.0.is_empty() || !self.news.1.is_empty() {
            self.board.saw(self.news.0.drain(..), self.news.1.drain(..), by);
        }
        if self.agenda.version != self.board.version() {
            let watched = |agenda: &Agenda| {
                agenda.goals.iter().take_while(|goal| matches!(goal, Goal::Target(_) | Goal::Above(..))).count()
            };
            let old = std::mem::replace(&mut self.agenda, self.board.agenda());
            if watched(&old) != watched(&self.agenda) {
                self.rebuild(budget)?;
            }
        }
        Ok(())
    }

    /// Fires an enabled transition, unless a count would overflow.
    #[inline]
    pub(super) fn fire(&mut self, transition: TransitionId) -> bool {
        self.note_enabled(transition);
        let fired = self.walker.fire(transition).is_ok();
        self.board
            .net
            .touches(transition)
            .iter()
            .for_each(|touch| self.follow(touch.place.index(), self.walker.marking()[touch.place.index()]));
        for enabled in self.walker.newly_enabled() {
            if !std::mem::replace(&mut self.fired[enabled.index()], true) {
                self.news.0.push(enabled);
            }
        }
        fired
    }

    /// Moves to a reachable marking.
    pub(super) fn jump_to(&mut self, marking: &[u64]) {
        self.walker.jump_to(marking);
        self.observe(marking);
    }

    /// Whether a goal depends on what the walker finds enabled.
    pub(super) fn needs_walker(&self) -> bool {
        self.targets.iter().any(|target| target.1.is_none())
            || self.agenda.goals.iter().any(|goal| matches!(goal, Goal::Fires(_)))
    }

    /// As [`GoalWatcher::jump_to`], but leaves the walker behind, which is most of the work on a dense net.
    pub(super) fn observe(&mut self, marking: &[u64]) {
        const CHUNK: usize = 16;
        for (index, chunk) in marking.chunks(CHUNK).enumerate() {
            let places = index * CHUNK..index * CHUNK + chunk.len();
            if chunk
                .iter()
                .zip(&self.evaluator.marking()[places.clone()])
                .fold(0, |bits, (new, old)| bits | (new ^ old))
                != 0
            {
                places.for_each(|place| self.follow(place, marking[place]));
            }
        }
    }

    #[inline]
    fn follow(&mut self, place: usize, tokens: u64) {
        if tokens != self.evaluator.marking()[place] {
            self.evaluator.set(place, tokens);
            if !std::mem::replace(&mut self.changed[place], true) {
                self.news.1.push(PlaceId::new(place));
            }
        }
    }

    #[inline]
    pub(super) fn note_enabled(&mut self, transition: TransitionId) {
        if !std::mem::replace(&mut self.fired[transition.index()], true) {
            self.news.0.push(transition);
        }
    }

    /// Adds to `met` each goal that the present marking is the first to meet, with `here`. A sum's
    /// new record replaces its last.
    #[inline]
    pub(super) fn look<T>(&mut self, met: &mut Vec<(Goal, T)>, here: impl Fn() -> T) {
        let evaluator = &self.evaluator;
        let is_dead = self.walker.enabled().is_empty();
        self.targets.retain(|&(target, gate)| {
            let holds = gate.map_or(is_dead, |gate| evaluator.holds(gate));
            if holds {
                met.push((Goal::Target(target), here()));
            }
            !holds
        });
        let mut risen = Vec::new();
        for (sum, position, best) in &mut self.peaks {
            if evaluator.value(*position) > *best {
                *best = evaluator.value(*position);
                risen.push((*sum, *best));
            }
        }
        if !risen.is_empty() {
            let has_risen = |sum: &usize| risen.binary_search_by_key(sum, |record| record.0).is_ok();
            met.retain(|(goal, _)| !matches!(goal, Goal::Above(sum, _) if has_risen(sum)));
            met.extend(risen.iter().map(|&(sum, best)| (Goal::Above(sum, best - 1), here())));
        }
    }
}
