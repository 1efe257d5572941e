//! The blackboard: where the methods post what they find, and read what is still wanted.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::Thread;

use rustc_hash::FxHashMap;

use super::formula::sum_in;
use super::ltl::{FairTransitions, Label};
use super::plan::{Goal, Plan};
use super::restate::{Restated, Restatements};
use super::{Method, Options, Property, Reason, Value, Verdict};
use crate::net::circuit::{Known, Numbered};
use crate::net::pairs::Pairs;
use crate::net::touching::Touching;
use crate::net::{Condition, Effect, Pump};
use crate::{Budget, Net, PlaceId, TransitionId, Witness};

/// What is known of the greatest value of a sum.
pub(super) struct SumBounds {
    /// The greatest value met, and the way there unless it is the initial value.
    pub(super) best: i128,
    pub(super) witness: Option<Witness>,
    /// The least value that it is proven not to exceed.
    pub(super) ceiling: Option<(i128, Method)>,
    pub(super) unbounded: Option<Verdict>,
}

/// Everything found so far. The lists run parallel to those of the plan and the net.
pub(super) struct Findings {
    /// True if the target is reachable.
    pub(super) targets: Vec<Option<Verdict>>,
    pub(super) peaks: Vec<SumBounds>,
    pub(super) temporal: Vec<Option<Verdict>>,
    pub(super) restatements: Restatements,
    /// True if the formula has a fair run.
    pub(super) linear: Vec<Option<Verdict>>,
    /// Atoms of those formulas, with values that they never have together.
    impossible: Vec<Vec<(Condition, bool)>>,
    pub(super) fires: Vec<Option<(bool, Method)>>,
    pub(super) changes: Vec<Option<(bool, Method)>>,
    /// Those that a method decided directly.
    pub(super) properties: FxHashMap<Property, Verdict>,
    pub(super) bounds: Vec<Option<u64>>,
    pub(super) pairs: Option<Arc<Pairs>>,
    /// The bytes that further witnesses may take.
    room: usize,
}

impl Findings {
    /// Says whether a witness of `bytes` fits, and counts it if so.
    fn admits(&mut self, bytes: usize) -> bool {
        self.room.checked_sub(bytes).map(|left| self.room = left).is_some()
    }

    fn fitted(&mut self, verdict: Verdict) -> Verdict {
        if self.admits(verdict.bytes()) { verdict } else { verdict.without_witness() }
    }
}

/// What the open questions still need. It only ever shrinks.
pub(super) struct Agenda {
    pub(super) version: u64,
    /// In ascending order, as are the three lists below.
    pub(super) goals: Vec<Goal>,
    pub(super) temporal: Vec<usize>,
    pub(super) linear: Vec<usize>,
    pub(super) properties: Vec<Property>,
    pub(super) known: Known,
    pub(super) bounded: Option<bool>,
    /// The positions of the questions without a verdict.
    pub(super) open: Vec<usize>,
    /// Whether all of those are in LTL.
    pub(super) is_linear: bool,
    /// How many of the goals are wanted only because they may simplify a CTL formula.
    pub(super) auxiliary: usize,
}

impl Agenda {
    pub(super) fn wants(&self, property: Property) -> bool {
        self.properties.contains(&property)
    }
}

/// Where a verdict is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    Target(usize),
    Temporal(usize),
    Linear(usize),
    Property(Property),
}

pub(super) struct Board<'a> {
    pub(super) net: &'a Net,
    pub(super) touching: Touching<'a>,
    pub(super) plan: &'a Plan,
    pub(super) options: &'a Options,
    pub(super) fair: FairTransitions,
    budget: &'a Budget,
    findings: Mutex<Findings>,
    agenda: Mutex<Option<Arc<Agenda>>>,
    /// Rises with each new finding.
    version: AtomicU64,
    /// How many methods are still adding witnesses to their verdicts.
    finishing: AtomicUsize,
    /// How many times smaller than the net the one is on which [`Method::Reduction`] works now.
    pub(super) shrinkage: AtomicUsize,
    /// The thread to wake at a new finding.
    owner: Thread,
}

/// While it lives, the portfolio goes on although every question has its verdict.
pub(super) struct Finishing<'a>(&'a AtomicUsize);

impl Drop for Finishing<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::SeqCst);
    }
}

impl<'a> Board<'a> {
    pub(super) fn new(net: &'a Net, plan: &'a Plan, options: &'a Options, budget: &'a Budget) -> Self {
        let initial = net.initial_marking();
        let peak =
            |terms: &Vec<_>| SumBounds { best: sum_in(terms, &initial), witness: None, ceiling: None, unbounded: None };
        let findings = Findings {
            targets: vec![None; plan.targets.len()],
            peaks: plan.sums.iter().map(peak).collect(),
            temporal: vec![None; plan.temporal.len()],
            restatements: Restatements::default(),
            linear: vec![None; plan.linear.len()],
            impossible: Vec::new(),
            fires: vec![None; net.transitions().len()],
            changes: vec![None; net.places().len()],
            properties: FxHashMap::default(),
            bounds: vec![None; net.places().len()],
            pairs: None,
            // The methods need most of the memory, and in the end each witness is copied.
            room: usize::try_from(budget.memory_left() / 4).unwrap_or(usize::MAX),
        };
        let touching = Touching::new(net);
        let findings = Mutex::new(findings);
        let owner = std::thread::current();
        Self {
            net,
            touching,
            plan,
            options,
            fair: FairTransitions::new(net, &options.fair, &options.strongly_fair),
            budget,
            findings,
            agenda: Mutex::default(),
            version: 0.into(),
            finishing: 0.into(),
            shrinkage: 1.into(),
            owner,
        }
    }

    pub(super) fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn version(&self) -> u64 {
        self.version.load(Ordering::SeqCst)
    }

    pub(super) fn agenda(&self) -> Arc<Agenda> {
        let mut cached = self.agenda.lock().unwrap_or_else(PoisonError::into_inner);
        let version = self.version();
        cached.take_if(|agenda| agenda.version != version);
        Arc::clone(cached.get_or_insert_with(|| Arc::new(self.findings().agenda(self.net, self.plan, version))))
    }

    pub(super) fn allows(&self, method: Method) -> bool {
        self.options.methods.contains(&method)
    }

    pub(super) fn finishing(&self) -> Finishing<'_> {
        self.finishing.fetch_add(1, Ordering::SeqCst);
        Finishing(&self.finishing)
    }

    pub(super) fn is_finishing(&self) -> bool {
        self.finishing.load(Ordering::SeqCst) > 0
    }

    /// An agenda that may lack the latest findings. A new one takes a pass over all questions, which
    /// is too much to spend on each of them; the portfolio makes one soon after each finding.
    fn recent_agenda(&self) -> Arc<Agenda> {
        let cached = self.agenda.lock().unwrap_or_else(PoisonError::into_inner).clone();
        cached.unwrap_or_else(|| self.agenda())
    }

    /// `goal` if it is still wanted; for a sum, with the greatest value met by now.
    pub(super) fn current(&self, goal: Goal) -> Option<Goal> {
        self.recent_agenda().goals.binary_search_by_key(&goal.key(), |open| open.key()).ok()?;
        let findings = self.findings();
        match goal {
            Goal::Target(target) => findings.targets[target].is_none().then_some(goal),
            Goal::Fires(transition) => findings.fires[transition.index()].is_none().then_some(goal),
            Goal::Changes(place) => findings.changes[place.index()].is_none().then_some(goal),
            Goal::Above(sum, _) => {
                let SumBounds { best, ceiling, unbounded, .. } = &findings.peaks[sum];
                let is_open = unbounded.is_none() && ceiling.is_none_or(|(ceiling, _)| ceiling > *best);
                is_open.then_some(Goal::Above(sum, *best))
            }
        }
    }

    /// Whether one of the plan's temporal formulas is still wanted.
    pub(super) fn wants_formula(&self, index: usize) -> bool {
        self.recent_agenda().temporal.binary_search(&index).is_ok() && self.findings().temporal[index].is_none()
    }

    /// One of the plan's temporal formulas, with what is known by now folded in.
    pub(super) fn formula(&self, index: usize) -> Arc<Restated> {
        let (restated, has_fewer_targets) = {
            let Findings { restatements, targets, .. } = &mut *self.findings();
            restatements.current(self.plan, index, targets)
        };
        self.update(|_| has_fewer_targets);
        restated
    }

    /// Whether a run is still wanted for one of the plan's LTL formulas.
    pub(super) fn wants_run(&self, index: usize) -> bool {
        self.recent_agenda().linear.binary_search(&index).is_ok() && self.findings().linear[index].is_none()
    }

    /// Posts that these atoms never have these values together.
    pub(super) fn rule_out_values(&self, values: Vec<(Condition, bool)>) {
        self.findings().impossible.push(values);
    }

    /// The labels over `atoms` that are known to allow no reachable marking.
    pub(super) fn impossible(&self, atoms: &Numbered<Condition>) -> Vec<Label> {
        let label = |values: &Vec<(Condition, bool)>| {
            values
                .iter()
                .try_fold(Label::default(), |label, (atom, value)| label.and(atoms.get_index_of(atom)?, *value))
        };
        self.findings().impossible.iter().filter_map(label).collect()
    }

    /// Applies a change, which says whether it brought news.
    fn update(&self, change: impl FnOnce(&mut Findings) -> bool) {
        if change(&mut self.findings()) {
            self.version.fetch_add(1, Ordering::SeqCst);
            self.owner.unpark();
        }
    }

    /// Keeps the first verdict, unless a later one brings the witness that it lacks.
    pub(super) fn post(&self, slot: Slot, verdict: Verdict) {
        self.update(|findings| {
            let old = match slot {
                Slot::Target(index) => findings.targets[index].as_ref(),
                Slot::Temporal(index) => findings.temporal[index].as_ref(),
                Slot::Linear(index) => findings.linear[index].as_ref(),
                Slot::Property(property) => findings.properties.get(&property),
            };
            let is_news = old.is_none_or(|old| {
                assert_eq!(old.value, verdict.value, "{} and {} disagree on {slot:?}", old.by, verdict.by);
                old.witness.is_none() && verdict.witness.is_some() && verdict.bytes() <= findings.room
            });
            if is_news {
                let verdict = findings.fitted(verdict);
                match slot {
                    Slot::Target(index) => findings.targets[index] = Some(verdict),
                    Slot::Temporal(index) => findings.temporal[index] = Some(verdict),
                    Slot::Linear(index) => findings.linear[index] = Some(verdict),
                    Slot::Property(property) => drop(findings.properties.insert(property, verdict)),
                }
            }
            is_news
        });
    }

    pub(super) fn decide(&self, property: Property, verdict: Verdict) {
        self.post(Slot::Property(property), verdict);
    }

    /// Posts a firing sequence that reaches `goal`, after replaying it.
    pub(super) fn reached(&self, goal: Goal, sequence: &[TransitionId], by: Method) {
        let mut marking = self.net.initial_marking();
        let fires = sequence.iter().all(|&step| self.net.fire(&mut marking, step).is_ok());
        let replays = fires && self.plan.condition(self.net, goal).holds(self.net, &marking);
        assert!(replays, "the witness that {by} found for {goal:?} does not replay");
        self.saw(sequence.iter().copied(), [], by);
        let fits = || self.budget.reserve_if_large(size_of_val(sequence)).is_ok();
        let witness = |marking| fits().then(|| Witness { sequence: sequence.to_vec(), marking });
        match goal {
            Goal::Target(target) => {
                self.post(Slot::Target(target), Verdict::truth(true, by).shown_by(witness(marking)))
            }
            Goal::Above(sum, _) => self.met(sum, sum_in(&self.plan.sums[sum], &marking), witness(marking)),
            Goal::Fires(_) | Goal::Changes(_) => self.settle(goal, true, by),
        }
    }

    /// Posts whether `goal` is reachable, without a witness.
    pub(super) fn settle(&self, goal: Goal, reachable: bool, by: Method) {
        match goal {
            Goal::Target(target) => self.post(Slot::Target(target), Verdict::truth(reachable, by)),
            Goal::Above(sum, value) if reachable => self.met(sum, value + 1, None),
            Goal::Above(sum, value) => self.update(|findings| {
                let peak = &mut findings.peaks[sum];
                assert!(peak.best <= value && peak.unbounded.is_none(), "{by} gives a bound that is exceeded");
                let is_news = peak.ceiling.is_none_or(|(old, _)| value < old);
                peak.ceiling = if is_news { Some((value, by)) } else { peak.ceiling };
                is_news
            }),
            Goal::Fires(transition) if reachable => self.saw([transition], [], by),
            Goal::Fires(transition) => self.rule_out([transition], by),
            Goal::Changes(place) => self.update(|findings| mark(&mut findings.changes[place.index()], reachable, by)),
        }
    }

    /// Posts a value that a sum reaches.
    pub(super) fn met(&self, sum: usize, value: i128, witness: Option<Witness>) {
        self.update(|findings| {
            let peak = &mut findings.peaks[sum];
            assert!(peak.ceiling.is_none_or(|(ceiling, _)| value <= ceiling), "a proven bound is exceeded");
            let is_higher = value > peak.best;
            if (value, witness.is_some()) > (peak.best, peak.witness.is_some()) {
                peak.best = value;
                findings.room += peak.witness.take().map_or(0, |old| old.bytes());
                findings.peaks[sum].witness = witness.filter(|witness| findings.admits(witness.bytes()));
            }
            is_higher
        });
    }

    /// Posts transitions that can fire and places that can change.
    pub(super) fn saw(
        &self,
        fired: impl IntoIterator<Item = TransitionId>,
        changed: impl IntoIterator<Item = PlaceId>,
        by: Method,
    ) {
        self.update(|findings| {
            let mut is_news = false;
            let mut changed = Vec::from_iter(changed);
            for transition in fired {
                if mark(&mut findings.fires[transition.index()], true, by) {
                    let sure = |effect| matches!(effect, Effect::Add(change) if change != 0);
                    changed.extend(
                        self.net
                            .touches(transition)
                            .iter()
                            .filter(|touch| sure(touch.effect()))
                            .map(|touch| touch.place),
                    );
                    is_news = true;
                }
            }
            changed
                .into_iter()
                .fold(is_news, |is_news, place| mark(&mut findings.changes[place.index()], true, by) | is_news)
        });
    }

    /// Posts transitions that never fire. A place that only such transitions move never changes.
    pub(super) fn rule_out(&self, dead: impl IntoIterator<Item = TransitionId>, by: Method) {
        self.update(|findings| {
            let news = dead.into_iter().filter(|dead| mark(&mut findings.fires[dead.index()], false, by));
            let mut places: Vec<_> = news.flat_map(|dead| self.net.touches(dead)).map(|touch| touch.place).collect();
            places.sort_unstable();
            places.dedup();
            for place in places {
                let mut movers = self.touching.at(place).iter().filter(|(_, touch)| touch.effect() != Effect::Add(0));
                if movers.all(|(mover, _)| matches!(findings.fires[mover.index()], Some((false, _)))) {
                    mark(&mut findings.changes[place.index()], false, by);
                }
            }
            true
        });
    }

    /// Posts the most that each place can hold, and what follows for the sums and for boundedness.
    pub(super) fn limit(&self, bounds: impl IntoIterator<Item = Option<u64>>, by: Method) {
        self.update(|findings| {
            findings.bounds.iter_mut().zip(bounds).for_each(|(old, new)| *old = old.iter().copied().chain(new).min());
            true
        });
        let known = &self.agenda().known;
        for (sum, terms) in self.plan.sums.iter().enumerate() {
            known.ceiling(terms, 1).into_iter().for_each(|ceiling| self.settle(Goal::Above(sum, ceiling), false, by));
        }
        if known.bounds.iter().all(Option::is_some) {
            self.decide(Property::Bounded, Verdict::truth(true, by));
        }
    }

    /// Posts which places are never marked together, and the dead transitions and bounds that follow.
    pub(super) fn separate(&self, pairs: Pairs, by: Method) {
        let pairs = Arc::new(pairs);
        self.findings().pairs = Some(Arc::clone(&pairs));
        self.rule_out(self.net.transition_ids().filter(|transition| !pairs.fires[transition.index()]), by);
        self.limit(self.net.place_ids().map(|place| pairs.bound(place)), by);
    }

    /// Posts that a sum has no bound.
    pub(super) fn endless(&self, sum: usize, verdict: Verdict) {
        self.update(|findings| {
            let peak = &mut findings.peaks[sum];
            assert!(peak.ceiling.is_none(), "{} finds no bound for a sum that has one", verdict.by);
            let is_news = peak.unbounded.as_ref().is_none_or(|old| {
                old.witness.is_none() && verdict.witness.is_some() && verdict.bytes() <= findings.room
            });
            if is_news {
                findings.peaks[sum].unbounded = Some(findings.fitted(verdict));
            }
            is_news
        });
    }

    /// Posts all that follows from a loop that adds tokens.
    pub(super) fn pump(&self, pump: &Pump, by: Method) {
        let after = |rounds| self.net.replay([pump.prefix.clone(), pump.cycle.repeat(rounds)].concat());
        let (Ok(before), Ok(once), Ok(twice)) = (after(0), after(1), after(2)) else { return };
        let shown =
            |value| Verdict { cycle: pump.cycle.clone(), ..Verdict::new(value, by).shown_by(Some(before.clone())) };
        let grows = |value| shown(value).because(Reason::Grows(pump.growing.clone()));
        self.decide(Property::Bounded, grows(Value::Truth(false)));
        self.plan.overfull.into_iter().for_each(|target| self.reached(Goal::Target(target), &twice.sequence, by));
        if let Some(starved) = absent(self.net, &pump.cycle) {
            self.decide(Property::Fair, shown(Value::Truth(false)).because(Reason::Starves(starved)));
        }
        for (sum, terms) in self.plan.sums.iter().enumerate() {
            if sum_in(terms, &once.marking) > sum_in(terms, &before.marking) {
                self.endless(sum, grows(Value::Unbounded));
            }
        }
    }
}

/// The first transition of the net that is not among `transitions`, in any binding.
pub(super) fn absent(net: &Net, transitions: &[TransitionId]) -> Option<TransitionId> {
    let mut present = vec![false; net.transitions().len()];
    transitions.iter().for_each(|transition| present[transition.index()] = true);
    net.family_without(|transition| present[transition.index()])
}

/// Says whether it was news.
fn mark(entry: &mut Option<(bool, Method)>, value: bool, by: Method) -> bool {
    let is_news = entry.is_none();
    let &mut (kept, first) = entry.get_or_insert((value, by));
    assert_eq!(kept, value, "{first} and {by} disagree on a transition or a place");
    is_news
}
