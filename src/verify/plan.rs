//! Questions broken down into the goals that methods work on, each goal once.

use rustc_hash::FxHashMap;

use super::conflicts::Conflicts;
use super::formula::{Asks, Ctl, Ltl, Modality, Terms, at_least, exactly, negation, total};
use super::ltl::{Normal, unsigned};
use super::{Property, bpmn};
use crate::net::Condition;
use crate::net::circuit::Numbered;
use crate::{Error, Net, PlaceId, Result, TransitionId, structure};

/// The most conditions of one CTL formula that become targets. Each step of a walk looks at them all.
const MOST_WATCHED: usize = 256;

/// A kind of marking whose reachability is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Goal {
    /// One of [`Plan::targets`] holds.
    Target(usize),
    /// One of [`Plan::sums`] exceeds the number.
    Above(usize, i128),
    /// The transition is enabled.
    Fires(TransitionId),
    /// The place differs from the initial marking.
    Changes(PlaceId),
}

impl Goal {
    /// The same for a sum, whatever value it has to exceed.
    pub(super) fn key(self) -> Self {
        if let Self::Above(sum, _) = self { Self::Above(sum, 0) } else { self }
    }
}

pub(super) enum Question {
    Property(Property),
    Formula(BooleanTop),
    /// The greatest value of one of [`Plan::sums`].
    Bound(usize),
    /// Whether some fair run satisfies `wanted`, which `top` says; or else, whether none does.
    Runs {
        wanted: Ltl,
        top: BooleanTop,
        is_negated: bool,
    },
}

/// For each of some conditions, its initial value, and the target in which it has the other.
pub(super) type Watched = FxHashMap<Condition, (bool, usize)>;

/// An LTL formula for which a fair run is wanted.
pub(super) struct Linear {
    pub(super) formula: Ltl,
    pub(super) atoms: Watched,
}

/// The Boolean top of a formula, in the initial marking.
pub(super) enum BooleanTop {
    Constant(bool),
    /// One of [`Plan::targets`] is reachable.
    Reach(usize),
    /// One of [`Plan::temporal`] holds.
    Temporal(usize),
    /// One of [`Plan::linear`] has a run.
    Linear(usize),
    Not(Box<BooleanTop>),
    All(Vec<BooleanTop>),
    Any(Vec<BooleanTop>),
}

/// The ways in which a workflow net can be unsound, besides dead transitions.
#[derive(Clone, Copy)]
pub(super) struct Workflow {
    /// The target with the end place marked, and more; in a BPMN model, with an end event reached twice.
    pub(super) leftover: usize,
    /// In a BPMN model, the target with a token that can never leave.
    pub(super) trapped: Option<usize>,
    /// The target that is dead and unfinished.
    pub(super) stuck: usize,
    /// The temporal formula: a marking is reachable from which the end is not.
    pub(super) astray: usize,
}

#[derive(Default)]
pub(super) struct Plan {
    pub(super) questions: Vec<Question>,
    pub(super) targets: Numbered<Condition>,
    pub(super) sums: Numbered<Terms>,
    /// Each has a temporal operator at its top.
    pub(super) temporal: Numbered<Ctl>,
    /// For each of those, the conditions that would simplify it if they never changed.
    pub(super) watched: Vec<Watched>,
    pub(super) linear: Vec<Linear>,
    /// The target of dead markings.
    pub(super) deadlock: Option<usize>,
    /// The target of those that are no proper end.
    pub(super) stuck: Option<usize>,
    /// The target with two tokens in a place.
    pub(super) overfull: Option<usize>,
    /// In an unfolding, for each coloured place, the target in which its number of tokens has changed.
    pub(super) changes: Option<Vec<usize>>,
    /// The target in which a firing disables another, and whether it covers all pairs of transitions.
    pub(super) conflict: Option<(usize, bool)>,
    pub(super) workflow: Option<Workflow>,
}

/// Holds in the dead markings that are no proper end.
pub(super) fn stuck(net: &Net) -> Condition {
    let ends = structure::proper_ends(net).into_iter().map(|mut end| {
        end.sort_unstable();
        negation(bpmn::finished(net, end))
    });
    let parts: Vec<_> = [Condition::Deadlock].into_iter().chain(ends).collect();
    if parts.len() == 1 { Condition::Deadlock } else { Condition::And(parts) }
}

/// Holds where a place has two tokens, of whatever colours.
pub(super) fn overfull(net: &Net) -> Condition {
    Condition::Or(net.place_families().map(|family| at_least(&total(family), 2)).collect())
}

/// Holds where these places together have more or fewer tokens than at the start.
pub(super) fn changed(net: &Net, places: impl IntoIterator<Item = PlaceId>) -> Condition {
    let terms = total(places);
    let initial: i128 = terms.iter().map(|term| i128::from(net.place(term.0).initial)).sum();
    Condition::Or(vec![at_least(&terms, initial + 1), Condition::AtMost(terms, initial - 1)])
}

/// Holds where one of these transitions is enabled.
pub(super) fn any_enabled(transitions: impl IntoIterator<Item = TransitionId>) -> Condition {
    let mut parts: Vec<_> = transitions.into_iter().map(Condition::Enabled).collect();
    if parts.len() == 1 { parts.remove(0) } else { Condition::Or(parts) }
}

impl Plan {
    pub(super) fn of_properties(net: &Net, properties: &[Property]) -> Result<Self> {
        let mut plan = Self::default();
        for &property in properties {
            match property {
                Property::DeadlockFree | Property::Live | Property::Reversible | Property::HasHomeState => {
                    plan.target(Condition::Deadlock);
                }
                Property::Safe => plan.overfull = Some(plan.target(overfull(net))),
                Property::HasStablePlace if net.is_unfolded() => {
                    plan.changes = Some(net.place_families().map(|family| plan.target(changed(net, family))).collect());
                }
                Property::Persistent => {
                    let conflicts = Conflicts::new(net);
                    let mut batches = conflicts.batches();
                    let first = plan.target(batches.next().unwrap_or(Condition::Constant(false)));
                    plan.conflict = Some((first, batches.next().is_none()));
                }
                Property::Sound => plan.workflow = Some(plan.soundness(net)?),
                Property::EndsProperly => {
                    // What proves that the net never stops proves this too.
                    plan.target(Condition::Deadlock);
                    plan.stuck = Some(plan.target(stuck(net)));
                }
                _ => {}
            }
            plan.questions.push(Question::Property(property));
        }
        Ok(plan)
    }

    pub(super) fn of_formulas<'a>(net: &Net, formulas: impl IntoIterator<Item = &'a Asks>) -> Self {
        let mut plan = Self::default();
        let initial = net.initial_marking();
        for asks in formulas {
            let question = match asks {
                Asks::Holds(formula) => Question::Formula(plan.boolean_top(net, &initial, formula)),
                Asks::Linear(formula) => plan.runs(net, &initial, formula.clone().negated(), true),
                Asks::Bound(terms) => Question::Bound(plan.sums.insert_full(terms.clone()).0),
            };
            plan.questions.push(question);
        }
        plan
    }

    /// Asks whether some fair run satisfies `wanted`.
    pub(super) fn of_runs(net: &Net, wanted: Ltl) -> Self {
        let mut plan = Self::default();
        let question = plan.runs(net, &net.initial_marking(), wanted, false);
        Self { questions: vec![question], ..plan }
    }

    pub(super) fn condition(&self, net: &Net, goal: Goal) -> Condition {
        match goal {
            Goal::Target(target) => self.targets[target].clone(),
            Goal::Above(sum, value) => at_least(&self.sums[sum], value + 1),
            Goal::Fires(transition) => Condition::Enabled(transition),
            Goal::Changes(place) => changed(net, [place]),
        }
    }

    fn target(&mut self, condition: Condition) -> usize {
        let is_deadlock = condition == Condition::Deadlock;
        let target = self.targets.insert_full(condition).0;
        self.deadlock = self.deadlock.or(is_deadlock.then_some(target));
        target
    }

    fn boolean_top(&mut self, net: &Net, initial: &[u64], formula: &Ctl) -> BooleanTop {
        let mut each = |parts: &[Ctl]| parts.iter().map(|part| self.boolean_top(net, initial, part)).collect();
        match (formula, formula.parts()) {
            (Ctl::State(condition), _) => BooleanTop::Constant(condition.holds(net, initial)),
            (Ctl::And(parts), _) => BooleanTop::All(each(parts)),
            (Ctl::Or(parts), _) => BooleanTop::Any(each(parts)),
            (Ctl::Not(inner), _) => BooleanTop::Not(Box::new(self.boolean_top(net, initial, inner))),
            (Ctl::Finally(_), [Ctl::State(condition)]) => BooleanTop::Reach(self.target(condition.clone())),
            _ => {
                let watched =
                    self.watch(net, initial, Self::worth_watching(formula).into_iter().take(MOST_WATCHED).cloned());
                BooleanTop::Temporal(self.temporal(formula.clone(), watched))
            }
        }
    }

    fn temporal(&mut self, formula: Ctl, watched: Watched) -> usize {
        let (index, is_new) = self.temporal.insert_full(formula);
        self.watched.extend(is_new.then_some(watched));
        index
    }

    /// The conditions of `formula` and their atoms. Dead markings matter to `EX`.
    pub(super) fn worth_watching(formula: &Ctl) -> Numbered<&Condition> {
        let mut pending = formula.conditions();
        let mut found = Numbered::from_iter(pending.iter().map(|condition| unsigned(condition).0));
        while let Some(condition) = pending.pop() {
            if condition.is_atom() { found.extend([condition]) } else { pending.extend(condition.parts()) }
        }
        found.extend(formula.has(&|part| matches!(part, Ctl::Next(_))).then_some(&Condition::Deadlock));
        found
    }

    fn watch(&mut self, net: &Net, initial: &[u64], conditions: impl IntoIterator<Item = Condition>) -> Watched {
        let change = |condition: Condition| {
            let value = condition.holds(net, initial);
            let target = self.target(if value { negation(condition.clone()) } else { condition.clone() });
            (condition, (value, target))
        };
        conditions.into_iter().map(change).collect()
    }

    fn runs(&mut self, net: &Net, initial: &[u64], wanted: Ltl, is_negated: bool) -> Question {
        let mut parts = vec![BooleanTop::Constant(false)];
        for formula in wanted.alternatives(true, &|condition| condition.holds(net, initial)) {
            let normal = Normal::new(&formula, &|_| None);
            parts.push(if let Some(value) = normal.constant() {
                BooleanTop::Constant(value)
            } else if let Some(goal) = normal.goal() {
                // Any sequence goes on to a fair run.
                BooleanTop::Reach(self.target(goal))
            } else {
                let atoms = self.watch(net, initial, normal.atoms);
                self.linear.push(Linear { formula, atoms });
                BooleanTop::Linear(self.linear.len() - 1)
            });
        }
        Question::Runs { wanted, top: BooleanTop::Any(parts), is_negated }
    }

    fn soundness(&mut self, net: &Net) -> Result<Workflow> {
        if let Some(process) = &net.annotations().process {
            let ends = structure::proper_ends(net).into_iter().map(|end| bpmn::finished(net, end));
            let trapped = bpmn::trapped(net).map(|trapped| self.target(trapped));
            return Ok(Workflow { trapped, ..self.workflow(Condition::Or(ends.collect()), bpmn::ends_twice(process)) });
        }
        let Some(ends @ structure::Workflow { source, sink }) = structure::Workflow::of(net) else {
            let faults = structure::NoWorkflow::of(net).map(|faults| faults.describe(net)).unwrap_or_default();
            return Err(Error::Unsupported(format!(
                "`sound` is for workflow nets, which have one source place, one sink place, and every node on a path \
                 between them. This net is none: {faults}"
            )));
        };
        if ends.start(net) != net.initial_marking() {
            let source = &net.place(source).id;
            return Err(Error::Unsupported(format!(
                "`sound` needs one token in `{source}` and no other to start with"
            )));
        }
        let end = exactly(&ends.end(net));
        let leftover = Condition::And(vec![at_least(&[(sink, 1)], 1), negation(end.clone())]);
        Ok(self.workflow(end, leftover))
    }

    fn workflow(&mut self, end: Condition, leftover: Condition) -> Workflow {
        let finishes = Ctl::on_some_path(Modality::Finally, Ctl::State(end.clone()));
        Workflow {
            leftover: self.target(leftover),
            trapped: None,
            stuck: self.target(Condition::And(vec![Condition::Deadlock, negation(end)])),
            astray: self.temporal(Ctl::on_some_path(Modality::Finally, finishes.negated()), Watched::default()),
        }
    }
}
