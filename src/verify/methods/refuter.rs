//! What a single walk can refute besides a goal: boundedness, liveness, reversibility, a home state
//! and fairness.

use rustc_hash::FxHashMap;

use super::stubborn::{self, Outcome};
use crate::net::walk::Walker;
use crate::net::{Condition, Pump};
use crate::verify::board::{Agenda, Board, absent};
use crate::verify::plan::any_enabled;
use crate::verify::shorten::{Fingerprint, shorten};
use crate::verify::{Method, Property, Reason, Verdict};
use crate::{Budget, Stop, TransitionId, Witness};

pub(super) struct Refuter<'a> {
    board: &'a Board<'a>,
    /// The first dead marking met.
    dead_end: Option<Witness>,
    /// The steps walked so far, and the number at which the next search for loops is due.
    walked: u64,
    due: u64,
    /// The least length of the next walk whose end gets a closer look.
    suspicious_length: usize,
    /// How many have had one.
    suspected: u32,
}

impl<'a> Refuter<'a> {
    pub(super) fn new(board: &'a Board<'a>) -> Self {
        Self { board, dead_end: None, walked: 0, due: 0, suspicious_length: 1, suspected: 0 }
    }

    pub(super) fn can_help(agenda: &Agenda) -> bool {
        let refutable = [Property::Live, Property::Reversible, Property::HasHomeState, Property::Fair];
        refutable.into_iter().any(|property| agenda.wants(property)) || agenda.bounded.is_none()
    }

    /// Looks at a walk and the marking in which it ended.
    pub(super) fn examine(&mut self, sequence: &[TransitionId], marking: &[u64], budget: &Budget) -> Result<(), Stop> {
        let board = self.board;
        let agenda = self.board.agenda();
        // Up to three copies of the walk are made.
        budget.reserve_if_large(3 * size_of_val(sequence))?;
        let walk = || Witness { sequence: sequence.to_vec(), marking: marking.to_vec() };
        if agenda.wants(Property::Live) || agenda.wants(Property::Reversible) {
            let future = board.touching.might_fire(marking, |_| true);
            let is_lost = |future: &[bool], own| board.net.siblings(own).all(|sibling| !future[sibling.index()]);
            let families = board.net.folded().transition_ids();
            let lost: Vec<bool> =
                families.map(|own| board.net.bindings_of(own).all(|own| !future[own.index()])).collect();
            let once_fired = sequence.iter().copied().find(|&fired| lost[board.net.folded_transition(fired).index()]);
            let any = board.net.family_without(|transition| future[transition.index()]);
            if let Some(lost) = once_fired.or(any.filter(|_| agenda.wants(Property::Live))) {
                let accepts = |marking: &[u64]| is_lost(&board.touching.might_fire(marking, |_| true), lost);
                died(board, lost, shorten(board.net, walk(), accepts, budget), once_fired.is_some(), Method::Walk);
            }
        }
        if sequence.len() >= self.suspicious_length {
            self.suspect(walk(), budget)?;
        }
        if agenda.wants(Property::HasHomeState) && board.net.enabled(marking).next().is_none() {
            let first = self.dead_end.get_or_insert_with(walk);
            if first.marking != marking {
                let [first, second] = [first.clone(), walk()].map(|witness| directly(board, witness, budget));
                let verdict = Verdict::truth(false, Method::Walk).shown_by(Some(first));
                board.decide(Property::HasHomeState, verdict.because(Reason::Diverges(second)));
            }
        }
        // The 16 stands for starting a walk. The length decays so that one long walk does not end the
        // closer looks.
        self.walked += 16 + sequence.len() as u64;
        self.suspicious_length -= self.suspicious_length / 256;
        if self.walked >= self.due {
            // Loops get a share of the steps walked, in pieces short enough to need no poll.
            let effort = (self.walked / 4).clamp(1 << 10, 1 << 17);
            self.due = self.walked + 2 * effort;
            let wants_pumps = agenda.wants(Property::Fair) || !board.plan.sums.is_empty();
            if agenda.bounded.is_none() || agenda.bounded == Some(false) && wants_pumps {
                let along = Pump::along(board.net, sequence, 16 * effort);
                let pumps = along.into_iter().chain(Pump::by_walking(board.net, 32 * effort, self.walked, |_, _| {}));
                pumps.for_each(|pump| board.pump(&pump, Method::Walk));
            }
            if agenda.wants(Property::Fair) {
                self.unfair_loop(effort, budget)?;
            }
        }
        Ok(())
    }

    /// Tries to prove that from the end of a walk the initial marking is out of reach, or else a
    /// transition that has not fired for long.
    fn suspect(&mut self, walk: Witness, budget: &Budget) -> Result<(), Stop> {
        /// Each costs a search, and if the walk has killed transitions, most silent ones are among them.
        const SUSPECTS: usize = 4;
        let board = self.board;
        let net = self.board.net;
        let agenda = self.board.agenda();
        self.suspected += 1;
        self.suspicious_length = 2 * walk.sequence.len();
        if !agenda.wants(Property::Live) && !agenda.wants(Property::Reversible) {
            return Ok(());
        }
        // A millisecond at first; then in proportion to the walks, in a share that shrinks while it does
        // not pay.
        let effort = (1 << 17) + 4 * self.walked / u64::from(self.suspected.isqrt());
        let disprove = |condition: &Condition| {
            let (outcome, by) = stubborn::reach_from(board, &agenda.known, &walk.marking, condition, effort, budget)?;
            Ok::<_, Stop>(matches!(outcome, Outcome::Unreachable).then_some(by))
        };
        if agenda.wants(Property::Reversible)
            && let Some(by) = disprove(&Condition::Initial)?
        {
            let verdict = Verdict::truth(false, by).shown_by(Some(directly(board, walk.clone(), budget)));
            board.decide(Property::Reversible, verdict.because(Reason::NoReturn));
        }
        let mut last_fired = vec![None; net.folded().transitions().len()];
        for (step, &fired) in walk.sequence.iter().enumerate() {
            last_fired[net.folded_transition(fired).index()] = Some(step);
        }
        let is_silent = |transition: &TransitionId| last_fired[transition.index()] < Some(walk.sequence.len() / 2);
        let silent = net.folded().transition_ids().filter(is_silent).filter(|_| agenda.wants(Property::Live));
        for suspect in fastrand::Rng::with_seed(self.walked).choose_multiple(silent, SUSPECTS) {
            if let Some((by, first)) =
                disprove(&any_enabled(net.bindings_of(suspect)))?.zip(net.bindings_of(suspect).next())
            {
                died(board, first, directly(board, walk.clone(), budget), last_fired[suspect.index()].is_some(), by);
                break;
            }
        }
        Ok(())
    }

    /// Always fires the favourite among the enabled transitions, and so runs into a loop.
    fn unfair_loop(&self, steps: u64, budget: &Budget) -> Result<(), Stop> {
        let net = self.board.net;
        let mut rng = fastrand::Rng::with_seed(self.walked);
        let ranks: Vec<u32> = net.transition_ids().map(|_| rng.u32(..)).collect();
        let mut walker = Walker::new(net);
        let mut print = Fingerprint(0);
        let mut sequence = Vec::new();
        let mut seen = FxHashMap::default();
        while let Some(&step) = walker.enabled().iter().max_by_key(|choice| ranks[choice.index()]) {
            budget.check()?;
            seen.insert(print.0, sequence.len());
            print.step(net, walker.marking(), step);
            sequence.push(step);
            if walker.fire(step).is_err() || sequence.len() as u64 > steps {
                break;
            }
            if let Some((prefix, cycle)) = seen.get(&print.0).map(|&start| sequence.split_at(start)) {
                let witness = net.replay(prefix.iter().copied()).ok().filter(|start| start.marking == walker.marking());
                if let Some((witness, starved)) = witness.zip(absent(net, cycle)) {
                    let verdict =
                        Verdict::truth(false, Method::Walk).shown_by(Some(witness)).because(Reason::Starves(starved));
                    self.board.decide(Property::Fair, Verdict { cycle: cycle.to_vec(), ..verdict });
                }
                break;
            }
        }
        Ok(())
    }
}

/// A shorter way to the same marking.
fn directly(board: &Board, witness: Witness, budget: &Budget) -> Witness {
    let end = witness.marking.clone();
    shorten(board.net, witness, |marking| marking == end, budget)
}

/// Posts that `transition` can never fire after `witness`. If it can from the initial marking, there
/// is no way back.
fn died(board: &Board, transition: TransitionId, witness: Witness, can_fire: bool, by: Method) {
    let verdict = Verdict::truth(false, by).shown_by(Some(witness));
    if can_fire {
        board.decide(Property::Reversible, verdict.clone().because(Reason::NoReturn));
    }
    board.decide(Property::Live, verdict.because(Reason::Dies(transition)));
}
