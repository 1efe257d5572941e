//! Goals and properties on a net reduced for them, decided by the other methods and lifted back.
//!
//! Each round starts from what the board knows by then. A goal that is settled frees its places, and a
//! transition that is proven dead is left out, so the nets shrink from round to round.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::{BY, Reduced, inner_options};
use crate::net::Condition;
use crate::net::circuit::Known;
use crate::structure::{Keeps, ReduceOptions, Reduction};
use crate::verify::board::{Agenda, Board};
use crate::verify::formula::{Asks, Ctl, Modality};
use crate::verify::methods::Decide;
use crate::verify::plan::{Goal, Plan};
use crate::verify::{Options, Property, Value, Verdict};
use crate::{Budget, Halt, Net, Stop, Witness};

/// Of a whole family of goals, such as one for each transition, a round takes only so many alone: each
/// costs a reduction of the whole net, and other methods settle most of the family meanwhile.
const MOST_ALONE: usize = 16;
/// The most goals that share a net. Each step of a walk looks at them all.
const MOST_TOGETHER: usize = 512;
/// The greatest factor by which a smaller net raises this method's claim on time.
pub(in crate::verify::methods) const MOST_BOOST: usize = 8;

pub(in crate::verify::methods) fn run(board: &Board, decide: Decide, budget: &Budget) -> Result<(), Halt> {
    let knowledge = |agenda: &Agenda| {
        (
            agenda.goals.len(),
            agenda.known.dead.iter().filter(|&&dead| dead).count(),
            agenda.known.bounds.iter().flatten().count(),
        )
    };
    for number in 0u32.. {
        budget.check()?;
        let agenda = board.agenda();
        let mut round = Round { board, decide, known: &agenda.known, number, wants_time: false, budget };
        round.properties(Keeps::Liveness)?;
        round.properties(Keeps::Behaviour)?;
        round.goals()?;
        if !round.wants_time && knowledge(&agenda) == knowledge(&board.agenda()) {
            break;
        }
    }
    Ok(())
}

/// Does `work`, and cancels its `budget` if `is_stale` comes to hold meanwhile.
fn cancelling_if<T>(is_stale: impl Fn() -> bool + Send, budget: &Budget, work: impl FnOnce() -> T) -> T {
    thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        // Without a thread to spare, the work only goes on for longer.
        let _ = thread::Builder::new().spawn_scoped(scope, move || {
            while ended.recv_timeout(Duration::from_millis(40)) == Err(RecvTimeoutError::Timeout) {
                if is_stale() {
                    budget.cancel();
                }
            }
        });
        work()
    })
}

/// A goal, and what it asks of some net.
type Question = (Goal, Asks);

/// A net, with the reductions that lead to it from the one as given.
#[derive(Clone, Copy)]
struct Stage<'a> {
    net: &'a Net,
    known: &'a Known,
    reductions: &'a [&'a Reduction],
}

struct Round<'a> {
    board: &'a Board<'a>,
    decide: Decide,
    known: &'a Known,
    number: u32,
    /// Whether a slice of time has run out.
    wants_time: bool,
    budget: &'a Budget,
}

impl<'a> Round<'a> {
    /// Decides the properties that `keeps` is the first level to keep. Where evidence is wanted, a failure is
    /// left to the methods that can show it on the net as given.
    fn properties(&mut self, keeps: Keeps) -> Result<(), Halt> {
        let board = self.board;
        let kept = if keeps == Keeps::Liveness {
            [Property::QuasiLive, Property::Live]
        } else {
            [Property::Bounded, Property::Safe]
        };
        // A reduced net has forgotten its colours, and one token of each is not safe.
        let is_wanted =
            |&own: &Property| board.agenda().wants(own) && !(own == Property::Safe && board.net.is_unfolded());
        let wanted = Vec::from_iter(kept.into_iter().filter(is_wanted));
        if wanted.is_empty() {
            return Ok(());
        }
        let Some(Reduced { reduction, .. }) = self.reduce(self.as_given(), keeps, &[])? else { return Ok(()) };
        let options = Options { witnesses: false, ..inner_options(board) };
        // One binding that is not live does not make its coloured transition so.
        let takes_failure = !board.options.witnesses && !board.net.is_unfolded();
        let mut post = |index: usize, verdict: &Verdict| {
            if verdict.holds() || takes_failure && wanted[index] != Property::Bounded {
                board.decide(wanted[index], Verdict::truth(verdict.holds(), BY));
            }
        };
        let plan = Plan::of_properties(&reduction.net, &wanted)?;
        let found = (self.decide)(&reduction.net, &plan, &options, &self.slice(&reduction.net, 1), &mut post)?;
        self.wants_time |= found.stopped_by.is_some_and(|stop| stop != Stop::Undecided);
        Ok(())
    }

    /// The goals share one net, but for those about the whole marking. Some then have it reduced further, alone.
    fn goals(&mut self) -> Result<(), Halt> {
        let board = self.board;
        let mut goals = board.agenda().goals.clone();
        fastrand::Rng::with_seed(self.number.into()).shuffle(&mut goals);
        // The few that are not of a family come first.
        goals.sort_by_key(|goal| matches!(goal, Goal::Fires(_) | Goal::Changes(_)));
        let question = |goal| match goal {
            Goal::Above(sum, _) => (goal, Asks::Bound(board.plan.sums[sum].clone())),
            _ => (
                goal,
                Asks::Holds(Ctl::on_some_path(Modality::Finally, Ctl::State(board.plan.condition(board.net, goal)))),
            ),
        };
        let is_whole =
            |(_, asks): &Question| asks.conditions().iter().any(|own| own.has(&Condition::is_about_the_whole_net));
        let (whole, local): (Vec<_>, Vec<_>) = goals.into_iter().take(MOST_TOGETHER).map(question).partition(is_whole);
        let given = self.as_given();
        for question in whole.chunks(1).take(MOST_ALONE) {
            self.attempt(given, question)?;
        }
        match self.attempt(given, &local)? {
            _ if local.len() == 1 => Ok(()),
            Some((shared, local)) => self.each_alone(
                Stage { net: &shared.net, known: &Known::nothing(&shared.net), reductions: &[&shared] },
                &local,
            ),
            None => self.each_alone(given, &local),
        }
    }

    fn each_alone(&mut self, stage: Stage, questions: &[Question]) -> Result<(), Halt> {
        let board = self.board;
        // Goals tend to be alike, so a few whose nets stay the same end the trial.
        let mut chances = 3;
        for question in questions.chunks(1).filter(|own| board.current(own[0].0).is_some()).take(MOST_ALONE) {
            chances = if self.attempt(stage, question)?.is_some() { 3 } else { chances - 1 };
            if chances == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Reduces the net for the questions that are still open, and gives them a slice of time on it. If the net
    /// shrinks, gives it with those questions.
    fn attempt(&mut self, stage: Stage, questions: &[Question]) -> Result<Option<(Reduction, Vec<Question>)>, Halt> {
        let board = self.board;
        let open = Vec::from_iter(questions.iter().filter(|own| board.current(own.0).is_some()).cloned());
        let keeps = match &open[..] {
            [] => return Ok(None),
            [(_, asks)] if asks.conditions() == [&Condition::Deadlock] => Keeps::Deadlocks,
            _ => Keeps::Reachability,
        };
        let Some(reduced) = self.reduce(stage, keeps, &open)? else { return Ok(None) };
        let open = Vec::from_iter(open.iter().map(|(goal, asks)| (*goal, reduced.asks(asks))));
        let net = &reduced.reduction.net;
        let reductions = [stage.reductions, &[&reduced.reduction]].concat();
        let plan = Plan::of_formulas(net, open.iter().map(|own| &own.1));
        let slice = self.slice(net, open.len()).child();
        let undecided = AtomicUsize::new(open.len());
        // A goal that is reached waits for its witness, unless none is wanted.
        let mut post = |index: usize, verdict: &Verdict| {
            undecided.fetch_sub(1, Ordering::SeqCst);
            if !board.options.witnesses || verdict.value == Value::Truth(false) {
                self.post(open[index].0, verdict, &reductions);
            }
        };
        // Once the other methods have settled most of its questions, a new net serves the rest better.
        let is_stale =
            || 2 * open.iter().filter(|own| board.current(own.0).is_some()).count() < undecided.load(Ordering::SeqCst);
        let found =
            cancelling_if(is_stale, &slice, || (self.decide)(net, &plan, &inner_options(board), &slice, &mut post))?;
        for ((goal, _), verdict) in open.iter().zip(&found.verdicts) {
            verdict.iter().for_each(|verdict| self.post(*goal, verdict, &reductions));
        }
        self.wants_time |= found.stopped_by.is_some_and(|stop| stop != Stop::Undecided);
        Ok(Some((reduced.reduction, open)))
    }

    fn as_given(&self) -> Stage<'a> {
        Stage { net: self.board.net, known: self.known, reductions: &[] }
    }

    fn reduce(&self, stage: Stage, keeps: Keeps, questions: &[Question]) -> Result<Option<Reduced>, Stop> {
        // The first reductions are made in haste: until they are, it is not known what they are worth.
        self.board.shrinkage.store(if self.number == 0 { MOST_BOOST / 2 } else { 1 }, Ordering::Relaxed);
        let conditions = Vec::from_iter(questions.iter().flat_map(|own| own.1.conditions()));
        let sums = Vec::from_iter(
            questions.iter().filter_map(|own| if let Asks::Bound(terms) = &own.1 { Some(terms) } else { None }),
        );
        let options =
            ReduceOptions { effort: Some(1 << (20 + 2 * self.number.min(8))), ..ReduceOptions::keeping(keeps) };
        Reduced::with_options(stage.net, stage.known, options, &conditions, &sums, self.budget)
    }

    /// Claims time for so many questions on a reduced net. A net that reduces well is decided at once. Slices
    /// grow fourfold, so restarts waste a third at most.
    fn slice(&self, net: &Net, questions: usize) -> Budget {
        log::info!("reduced to {} places and {} transitions", net.places().len(), net.transitions().len());
        let shrinkage = ((self.board.net.size() + net.size() / 2) / net.size().max(1)).clamp(1, MOST_BOOST);
        self.board.shrinkage.store(shrinkage, Ordering::Relaxed);
        // A turn for each method, and the time to build its tables. Several questions get more, as far as the net is worth it.
        let own = (Duration::from_millis(50) + Duration::from_micros(2 * net.size() as u64))
            * questions.min(shrinkage).min(4) as u32;
        // The clock also runs while the other methods have their turns.
        let waiting = own * (MOST_BOOST / shrinkage / self.budget.threads()) as u32;
        self.budget.clone().with_time_limit((own + waiting).saturating_mul(1 << (2 * self.number.min(12))))
    }

    fn post(&self, goal: Goal, verdict: &Verdict, reductions: &[&Reduction]) {
        let board = self.board;
        let _finishing = board.finishing();
        let reached = match (verdict.value, goal) {
            (Value::Number(most), Goal::Above(sum, _)) => {
                board.settle(Goal::Above(sum, most), false, BY);
                Goal::Above(sum, most - 1)
            }
            (Value::Unbounded, Goal::Above(sum, _)) => return board.endless(sum, Verdict::new(Value::Unbounded, BY)),
            (Value::Truth(true), _) => goal,
            _ => return board.settle(goal, false, BY),
        };
        let lift = |witness: Witness, index: usize| {
            let before = index.checked_sub(1).map_or(board.net, |before| &reductions[before].net);
            reductions[index].lift(before, &witness.sequence, self.budget)
        };
        match verdict.witness.clone().and_then(|witness| (0..reductions.len()).rev().try_fold(witness, lift)) {
            Some(witness) => board.reached(reached, &witness.sequence, BY),
            None => board.settle(reached, true, BY),
        }
    }
}
