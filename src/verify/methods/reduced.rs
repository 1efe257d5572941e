//! Questions on a net reduced for them, decided by the other methods and lifted back.
//!
//! Each round starts from what the board knows by then. A goal that is settled frees its places, and a
//! transition that is proven dead is left out, so the nets shrink from round to round.

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::Decide;
use crate::net::Condition;
use crate::net::circuit::{Circuit, Known};
use crate::structure::{Keeps, ReduceOptions, Reduction, try_reduce};
use crate::verify::board::{Agenda, Board};
use crate::verify::formula::{Asks, Ctl, Modality, Terms};
use crate::verify::plan::{Goal, Plan};
use crate::verify::{Method, Options, Property, Value, Verdict};
use crate::{Budget, Halt, Net, Stop};

const BY: Method = Method::Reduction;
/// Of a whole family of goals, such as one for each transition, a round takes only so many alone: each
/// costs a reduction of the whole net, and other methods settle most of the family meanwhile.
const MOST_ALONE: usize = 16;
/// The most goals that share a net. Each step of a walk looks at them all.
const MOST_TOGETHER: usize = 512;

/// A net reduced for some conditions.
pub(in crate::verify) struct Reduced {
    pub(in crate::verify) reduction: Reduction,
    conditions: FxHashMap<Condition, Condition>,
}

impl Reduced {
    /// Reduces `net`, of which so much is `known`, by all rules that keep what a question on `conditions` can
    /// tell. `None` if the net hardly shrinks, or a condition names the whole marking.
    ///
    /// Under [`Keeps::Reachability`] the question must be whether each condition can hold. Where a condition
    /// has `deadlock` in it, only the rules of [`Keeps::Steps`] are used, unless that is all that is kept.
    pub(in crate::verify) fn new(
        net: &Net,
        known: &Known,
        keeps: Keeps,
        conditions: &[&Condition],
        budget: &Budget,
    ) -> Result<Option<Self>, Stop> {
        Self::with_options(net, known, ReduceOptions::keeping(keeps), conditions, &[], budget)
    }

    /// The same, where the greatest values of `sums` are asked too.
    pub(in crate::verify) fn with_options(
        net: &Net,
        known: &Known,
        mut options: ReduceOptions,
        conditions: &[&Condition],
        sums: &[&Terms],
        budget: &Budget,
    ) -> Result<Option<Self>, Stop> {
        let mut circuit = Circuit::new(net, known);
        let mut plain = Vec::new();
        for &condition in conditions {
            if condition.has(&|part| matches!(part, Condition::Initial | Condition::Marking(_))) {
                return Ok(None);
            }
            let is_kept = options.keeps == Some(Keeps::Deadlocks) && *condition == Condition::Deadlock;
            if !is_kept && condition.has(&|part| *part == Condition::Deadlock) {
                options.keeps = Some(Keeps::Steps);
            }
            plain.push(on_places(&mut circuit, condition, budget)?);
        }
        plain.iter().for_each(|condition| protect(condition, &mut options));
        sums.iter().for_each(|terms| protect_sum(terms, 1, &mut options));
        options.dead.extend(net.transition_ids().filter(|transition| known.dead[transition.index()]));
        let reduction = try_reduce(net, &options, budget)?;
        reduction.stopped_by.map_or(Ok(()), Err)?;
        // With less than a tenth gone, the methods would only repeat their work on the whole net.
        let nodes = |net: &Net| net.places().len() + net.transitions().len();
        if nodes(&reduction.net) * 10 >= nodes(net) * 9 {
            return Ok(None);
        }
        let carry = |(&given, plain): (&&Condition, &Condition)| (given.clone(), renumbered(&reduction, plain));
        Ok(Some(Self { conditions: conditions.iter().zip(&plain).map(carry).collect(), reduction }))
    }

    /// One of the conditions that the net was reduced for, in terms of the reduced net.
    pub(in crate::verify) fn carried(&self, condition: &Condition) -> Condition {
        self.conditions[condition].clone()
    }

    /// Likewise, one of the sums.
    pub(in crate::verify) fn terms(&self, terms: &Terms) -> Terms {
        terms_in(&self.reduction, terms)
    }
}

/// `condition` without transitions, and without the parts that what is known decides.
fn on_places(circuit: &mut Circuit, condition: &Condition, budget: &Budget) -> Result<Condition, Stop> {
    if !condition.has(&|part| *part == Condition::Deadlock) {
        return circuit.add(condition, budget).map(|gate| circuit.condition(gate));
    }
    let parts = condition.parts().iter().map(|part| on_places(circuit, part, budget));
    Ok(with_parts(condition, parts.collect::<Result<_, _>>()?))
}

fn with_parts(condition: &Condition, mut parts: Vec<Condition>) -> Condition {
    match condition {
        Condition::Not(_) => Condition::Not(Box::new(parts.remove(0))),
        Condition::And(_) => Condition::And(parts),
        Condition::Or(_) => Condition::Or(parts),
        other => other.clone(),
    }
}

/// Adds the places that a condition of [`on_places`] speaks of. Only one with `deadlock` has a negation.
fn protect(condition: &Condition, options: &mut ReduceOptions) {
    match condition {
        Condition::AtMost(terms, _) => protect_sum(terms, -1, options),
        _ => condition.parts().iter().for_each(|part| protect(part, options)),
    }
}

/// For a sum that is wanted high if `sign` is 1, and low if it is -1.
fn protect_sum(terms: &Terms, sign: i64, options: &mut ReduceOptions) {
    for &(place, weight) in terms {
        let is_covered = options.keeps == Some(Keeps::Reachability) && weight.signum() == sign;
        if is_covered { &mut options.covered } else { &mut options.places }.push(place);
    }
}

fn terms_in(reduction: &Reduction, terms: &Terms) -> Terms {
    terms.iter().map(|&(place, weight)| (reduction.place(place).expect("it is protected"), weight)).collect()
}

fn renumbered(reduction: &Reduction, condition: &Condition) -> Condition {
    match condition {
        Condition::AtMost(terms, limit) => Condition::AtMost(terms_in(reduction, terms), *limit),
        _ => with_parts(condition, condition.parts().iter().map(|part| renumbered(reduction, part)).collect()),
    }
}

/// How to decide on a reduced net.
pub(super) fn inner_options(board: &Board) -> Options {
    let mut options = Options { witnesses: board.options.witnesses, ..Options::default() };
    options.methods.retain(|&method| method != BY && (board.allows(method) || board.options.methods == [BY]));
    options
}

/// What one net is reduced for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Job {
    /// The properties that this level is the first to keep.
    Properties(Keeps),
    Goals(Vec<Goal>),
}

pub(super) fn run(board: &Board, decide: Decide, budget: &Budget) -> Result<(), Halt> {
    // For each job that more time would not help, how much was known then.
    let mut given_up = FxHashMap::default();
    for round in 0u32.. {
        let mut is_idle = true;
        for job in jobs(board, round) {
            budget.check()?;
            let known = &board.agenda().known;
            let knowledge = known.dead.iter().filter(|&&dead| dead).count() + known.bounds.iter().flatten().count();
            if given_up.get(&job) == Some(&knowledge) {
                continue;
            }
            is_idle = false;
            let attempt = Attempt { board, decide, known, round, started: Instant::now(), budget };
            let is_worth_more = match &job {
                Job::Properties(keeps) => attempt.properties(*keeps)?,
                Job::Goals(goals) => attempt.goals(goals)?,
            };
            if !is_worth_more {
                given_up.insert(job, knowledge);
            }
        }
        if is_idle {
            break;
        }
    }
    Ok(())
}

/// The properties, the deadlock, all other goals together, and then some of them alone.
fn jobs(board: &Board, round: u32) -> Vec<Job> {
    let agenda = board.agenda();
    let levels =
        [Keeps::Liveness, Keeps::Behaviour].into_iter().filter(|&keeps| !wanted(board, &agenda, keeps).is_empty());
    let is_plain = |goal: &Goal| match *goal {
        Goal::Target(target) => !board.plan.targets[target].has(&Condition::is_about_the_whole_net),
        _ => true,
    };
    let (mut plain, others): (Vec<_>, Vec<_>) = agenda.goals.iter().map(|goal| goal.key()).partition(is_plain);
    let mut jobs = Vec::from_iter(levels.map(Job::Properties));
    jobs.extend(others.into_iter().take(MOST_ALONE).map(|goal| Job::Goals(vec![goal])));
    fastrand::Rng::with_seed(round.into()).shuffle(&mut plain);
    let mut together = Vec::from_iter(plain.iter().copied().take(MOST_TOGETHER));
    together.sort_unstable();
    jobs.extend((together.len() > 1).then_some(Job::Goals(together)));
    jobs.extend(plain.into_iter().take(MOST_ALONE).map(|goal| Job::Goals(vec![goal])));
    jobs
}

fn wanted(board: &Board, agenda: &Agenda, keeps: Keeps) -> Vec<Property> {
    let kept = if keeps == Keeps::Liveness {
        [Property::QuasiLive, Property::Live]
    } else {
        [Property::Bounded, Property::Safe]
    };
    // A reduced net has forgotten its colours, and one token of each is not safe.
    kept.into_iter().filter(|&own| agenda.wants(own) && !(own == Property::Safe && board.net.is_unfolded())).collect()
}

/// One job in one round. Its functions say whether more time might help.
struct Attempt<'a> {
    board: &'a Board<'a>,
    decide: Decide,
    known: &'a Known,
    round: u32,
    started: Instant,
    budget: &'a Budget,
}

impl Attempt<'_> {
    fn reduce(&self, keeps: Keeps, conditions: &[&Condition], sums: &[&Terms]) -> Result<Option<Reduced>, Stop> {
        let options =
            ReduceOptions { effort: Some(1 << (20 + 2 * self.round.min(8))), ..ReduceOptions::keeping(keeps) };
        let reduced = Reduced::with_options(self.board.net, self.known, options, conditions, sums, self.budget)?;
        if let Some(Reduced { reduction: Reduction { net, .. }, .. }) = &reduced {
            let (places, transitions) = (net.places().len(), net.transitions().len());
            log::info!("reduced to {places} places and {transitions} transitions in {:.1?}", self.started.elapsed());
        }
        Ok(reduced)
    }

    /// A net that reduces well is decided at once, but gets at least the time that reducing it took. Slices
    /// grow fourfold, so restarts waste a third at most.
    fn slice(&self) -> Budget {
        let first = Duration::from_millis(200).max(self.started.elapsed());
        self.budget.clone().with_time_limit(first.saturating_mul(1 << (2 * self.round.min(12))))
    }

    /// Where evidence is wanted, a failure is left to the methods that can show it on the net as given.
    fn properties(&self, keeps: Keeps) -> Result<bool, Halt> {
        let board = self.board;
        let wanted = wanted(board, &board.agenda(), keeps);
        if wanted.is_empty() {
            return Ok(false);
        }
        let Some(Reduced { reduction, .. }) = self.reduce(keeps, &[], &[])? else { return Ok(false) };
        let options = Options { witnesses: false, ..inner_options(board) };
        // One binding that is not live does not make its coloured transition so.
        let takes_failure = !board.options.witnesses && !board.net.is_unfolded();
        let mut post = |index: usize, verdict: &Verdict| {
            if verdict.holds() || takes_failure && wanted[index] != Property::Bounded {
                board.decide(wanted[index], Verdict::truth(verdict.holds(), BY));
            }
        };
        let plan = Plan::of_properties(&reduction.net, &wanted)?;
        let found = (self.decide)(&reduction.net, &plan, &options, &self.slice(), &mut post)?;
        Ok(found.stopped_by.is_some_and(|stop| stop != Stop::Undecided))
    }

    fn goals(&self, goals: &[Goal]) -> Result<bool, Halt> {
        let board = self.board;
        let goals = Vec::from_iter(goals.iter().filter_map(|&goal| board.current(goal)));
        if goals.is_empty() {
            return Ok(false);
        }
        let conditions = Vec::from_iter(goals.iter().map(|&goal| board.plan.condition(board.net, goal)));
        let sum = |goal: &Goal| if let Goal::Above(sum, _) = *goal { Some(&board.plan.sums[sum]) } else { None };
        let keeps = if conditions == [Condition::Deadlock] { Keeps::Deadlocks } else { Keeps::Reachability };
        let sums = Vec::from_iter(goals.iter().filter_map(sum));
        let Some(reduced) = self.reduce(keeps, &Vec::from_iter(&conditions), &sums)? else { return Ok(false) };
        let asks = |(goal, condition)| match sum(goal) {
            Some(terms) => Asks::Bound(reduced.terms(terms)),
            None => Asks::Holds(Ctl::on_some_path(Modality::Finally, Ctl::State(reduced.carried(condition)))),
        };
        let net = &reduced.reduction.net;
        let plan = Plan::of_formulas(net, &Vec::from_iter(goals.iter().zip(&conditions).map(asks)));
        // A goal that is reached waits for its witness, unless none is wanted.
        let mut post = |index: usize, verdict: &Verdict| {
            if !board.options.witnesses || verdict.value == Value::Truth(false) {
                self.post(goals[index], verdict, &reduced.reduction);
            }
        };
        let found = (self.decide)(net, &plan, &inner_options(board), &self.slice(), &mut post)?;
        for (&goal, verdict) in goals.iter().zip(&found.verdicts) {
            verdict.iter().for_each(|verdict| self.post(goal, verdict, &reduced.reduction));
        }
        Ok(found.stopped_by.is_some_and(|stop| stop != Stop::Undecided))
    }

    fn post(&self, goal: Goal, verdict: &Verdict, reduction: &Reduction) {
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
        let sequence = verdict.witness.as_ref().map(|witness| &witness.sequence[..]);
        match sequence.and_then(|sequence| reduction.lift(board.net, sequence, self.budget)) {
            Some(witness) => board.reached(reached, &witness.sequence, BY),
            None => board.settle(reached, true, BY),
        }
    }
}
