//! From findings to verdicts, and from open questions to what they still need.

use super::board::{Agenda, Findings};
use super::plan::{BooleanTop, Goal, Plan, Question};
use super::{Culprits, Method, Property, Reason, Value, Verdict};
use crate::net::circuit::Known;
use crate::{Net, PlaceId, TransitionId};

/// A view of the findings that draws conclusions.
pub(super) struct Conclusions<'a> {
    pub(super) net: &'a Net,
    pub(super) plan: &'a Plan,
    pub(super) findings: &'a Findings,
    /// Whether verdicts get their evidence, which takes time to copy.
    pub(super) evidence: bool,
}

fn valued(holds: bool, verdict: Verdict) -> Verdict {
    Verdict { value: Value::Truth(holds), ..verdict }
}

fn negated(verdict: Verdict) -> Verdict {
    valued(!verdict.holds(), verdict)
}

fn if_true(verdict: Option<Verdict>) -> Option<Verdict> {
    verdict.filter(Verdict::holds)
}

fn if_false(verdict: Option<Verdict>) -> Option<Verdict> {
    verdict.filter(|verdict| !verdict.holds())
}

/// "True" for what follows from `premise`, whose evidence is not about the consequence.
fn follows(premise: Option<Verdict>) -> Option<Verdict> {
    if_true(premise).map(|premise| Verdict::truth(true, premise.by))
}

impl Conclusions<'_> {
    pub(super) fn verdict(&self, question: &Question) -> Option<Verdict> {
        match *question {
            Question::Property(property) => self.property(property),
            Question::Formula(ref top) => self.boolean_top(top),
            Question::Runs { ref top, is_negated, .. } => {
                self.boolean_top(top).map(|verdict| if is_negated { negated(verdict) } else { verdict })
            }
            Question::Bound(sum) => {
                let peak = &self.findings.peaks[sum];
                let met = peak.ceiling.filter(|&(ceiling, _)| ceiling == peak.best);
                let met = met.map(|(value, by)| Verdict::new(Value::Number(value), by));
                let met = met.map(|verdict| if self.evidence { self.attained(sum, verdict) } else { verdict });
                met.or_else(|| self.copy(peak.unbounded.as_ref()))
            }
        }
    }

    fn copy(&self, verdict: Option<&Verdict>) -> Option<Verdict> {
        verdict.map(|verdict| if self.evidence { verdict.clone() } else { Verdict::new(verdict.value, verdict.by) })
    }

    /// Adds the way to the greatest value of a sum.
    fn attained(&self, sum: usize, verdict: Verdict) -> Verdict {
        let peak = &self.findings.peaks[sum];
        let start = |&(place, weight): &(PlaceId, i64)| i128::from(weight) * i128::from(self.net.place(place).initial);
        if self.plan.sums[sum].iter().map(start).sum::<i128>() == peak.best {
            verdict.shown_by(self.net.replay([]).ok())
        } else {
            Verdict { witness_dropped: peak.witness.is_none(), ..verdict.shown_by(peak.witness.clone()) }
        }
    }

    fn target(&self, target: usize) -> Option<Verdict> {
        let verdict = self.copy(self.findings.targets[target].as_ref())?;
        Some(Verdict { witness_dropped: verdict.holds() && verdict.witness.is_none(), ..verdict })
    }

    fn boolean_top(&self, top: &BooleanTop) -> Option<Verdict> {
        let (parts, decisive) = match top {
            BooleanTop::Constant(value) => return Some(Verdict::truth(*value, Method::Structure)),
            BooleanTop::Reach(target) => return self.target(*target),
            BooleanTop::Temporal(index) => return self.copy(self.findings.temporal[*index].as_ref()),
            BooleanTop::Linear(index) => return self.copy(self.findings.linear[*index].as_ref()),
            BooleanTop::Not(inner) => return self.boolean_top(inner).map(negated),
            BooleanTop::All(parts) => (parts, false),
            BooleanTop::Any(parts) => (parts, true),
        };
        let verdicts: Vec<_> = parts.iter().map(|part| self.boolean_top(part)).collect();
        if let Some(verdict) = verdicts.iter().flatten().find(|verdict| verdict.holds() == decisive) {
            return Some(verdict.clone());
        }
        // One witness cannot stand for several parts.
        let mut verdicts: Vec<Verdict> = verdicts.into_iter().collect::<Option<_>>()?;
        let by = verdicts.iter().map(|verdict| verdict.by).max()?;
        verdicts.retain(|verdict| verdict.witness.is_some());
        Some(verdicts.pop().filter(|_| verdicts.is_empty()).unwrap_or(Verdict::truth(!decisive, by)))
    }

    /// Whether some transition of each group can fire. A group goes by its first.
    fn each_fires(&self, groups: impl Iterator<Item: Iterator<Item = TransitionId> + Clone>) -> Option<Verdict> {
        let mut dead = Culprits { proven: Vec::new(), undecided: Vec::new() };
        let (mut fires_by, mut dead_by) = (Method::Structure, None);
        for mut group in groups {
            match self.findings.any_fires(group.clone()) {
                Some((true, by)) => fires_by = fires_by.max(by),
                Some((false, by)) if !self.evidence => return Some(Verdict::truth(false, by)),
                Some((false, by)) => {
                    dead_by.get_or_insert(by);
                    dead.proven.extend(group.next());
                }
                None => dead.undecided.extend(group.next()),
            }
        }
        match dead_by {
            Some(by) => Verdict::never_firing(dead, by),
            None => dead.undecided.is_empty().then(|| Verdict::truth(true, fires_by)),
        }
    }

    fn direct(&self, property: Property) -> Option<Verdict> {
        self.copy(self.findings.properties.get(&property))
    }

    pub(super) fn property(&self, property: Property) -> Option<Verdict> {
        let net = self.net;
        let plan = self.plan;
        let direct = || self.direct(property);
        let deadlock = || if_true(self.target(plan.deadlock?));
        let unbounded = || if_false(self.direct(Property::Bounded));
        match property {
            Property::Bounded => direct().or_else(|| follows(self.property(Property::Safe))),
            Property::Safe => plan.overfull.and_then(|target| self.target(target)).map(negated).or_else(direct),
            Property::DeadlockFree => {
                let live = || follows(self.property(Property::Live)).filter(|_| !net.transitions().is_empty());
                self.target(plan.deadlock?).map(negated).or_else(live)
            }
            Property::EndsProperly => {
                self.target(plan.stuck?).map(negated).or_else(|| follows(self.property(Property::DeadlockFree)))
            }
            Property::QuasiLive => {
                let all_fire = self.each_fires(net.transition_families());
                all_fire.or_else(direct).or_else(|| follows(self.direct(Property::Live)))
            }
            Property::Live if net.transitions().is_empty() => Some(Verdict::truth(true, Method::Structure)),
            Property::Live => {
                let quasi_live = self.property(Property::QuasiLive);
                let returning = || if_true(quasi_live.clone()).and(follows(self.direct(Property::Reversible)));
                if_false(quasi_live.clone()).or_else(|| deadlock().map(negated)).or_else(direct).or_else(returning)
            }
            // If the initial marking enables something, a dead marking is another one.
            Property::Reversible => {
                let stuck = || deadlock().filter(|_| net.enabled(&net.initial_marking()).next().is_some());
                direct().or_else(|| stuck().map(|verdict| negated(verdict).because(Reason::NoReturn)))
            }
            Property::HasHomeState => {
                let home = |verdict: Verdict| verdict.shown_by(net.replay([]).ok()).because(Reason::Home);
                follows(self.direct(Property::Reversible)).map(home).or_else(direct)
            }
            Property::Persistent => {
                let (target, is_whole) = plan.conflict?;
                self.target(target).filter(|verdict| is_whole || verdict.holds()).map(negated).or_else(direct)
            }
            Property::Fair => direct(),
            Property::Conservative => direct().or_else(unbounded),
            Property::HasStablePlace => {
                let reached = |&target: &usize| self.findings.targets[target].as_ref().map(|own| (own.holds(), own.by));
                let by_colour = plan.changes.as_ref().map(|targets| Vec::from_iter(targets.iter().map(reached)));
                let stable =
                    |index| Reason::Stable(net.colours_of(PlaceId::new(index)).next().expect("no family is empty"));
                every(by_colour.as_ref().unwrap_or(&self.findings.changes), stable).map(negated)
            }
            Property::Sound => {
                let workflow = plan.workflow?;
                let leftover = self.target(workflow.leftover).map(negated);
                let astray = self.copy(self.findings.temporal[workflow.astray].as_ref()).map(negated);
                let trapped = || if_true(self.target(workflow.trapped?)).map(negated);
                let process = net.annotations().process.as_ref();
                let quasi_live = match process {
                    Some(process) => self.each_fires(process.activities.iter().map(|starts| starts.iter().copied())),
                    None => self.property(Property::QuasiLive),
                };
                let explained =
                    |verdict: Verdict| if process.is_some() { verdict } else { verdict.because(Reason::Leftover) };
                // With a pump, the extra tokens stay behind whenever a workflow net finishes.
                if_false(leftover.clone().map(explained))
                    .or_else(|| if_true(self.target(workflow.stuck)).map(negated))
                    .or_else(|| {
                        if_false(astray.clone()).or_else(trapped).map(|verdict| verdict.because(Reason::CannotFinish))
                    })
                    .or_else(|| if_false(quasi_live.clone()))
                    .or_else(|| unbounded().filter(|_| net.is_monotone() && process.is_none()))
                    .or_else(|| leftover.and(quasi_live).and(astray))
                    .or_else(direct)
            }
        }
    }
}

/// Whether all entries are true; if not, with the reason for the first that is false.
fn every(entries: &[Option<(bool, Method)>], reason: impl Fn(usize) -> Reason) -> Option<Verdict> {
    let mut decided = entries.iter().enumerate().filter_map(|(index, entry)| Some((index, (*entry)?)));
    if let Some((index, (_, by))) = decided.find(|(_, (value, _))| !value) {
        return Some(Verdict::truth(false, by).because(reason(index)));
    }
    let by = entries.iter().try_fold(Method::Structure, |by, entry| Some(by.max((*entry)?.1)))?;
    Some(Verdict::truth(true, by))
}

impl Findings {
    /// Whether one of these transitions can fire, if that is known.
    fn any_fires(&self, transitions: impl Iterator<Item = TransitionId> + Clone) -> Option<(bool, Method)> {
        let mut entries = transitions.map(|transition| self.fires[transition.index()]);
        let fired = entries.clone().flatten().find(|&(fires, _)| fires);
        fired.or_else(|| entries.try_fold((false, Method::Structure), |(_, by), entry| Some((false, by.max(entry?.1)))))
    }

    pub(super) fn agenda(&self, net: &Net, plan: &Plan, version: u64) -> Agenda {
        let conclusions = Conclusions { net, plan, findings: self, evidence: false };
        let open =
            (0..plan.questions.len()).filter(|&index| conclusions.verdict(&plan.questions[index]).is_none()).collect();
        let dead = self.fires.iter().map(|entry| matches!(entry, Some((false, _)))).collect();
        let mut agenda = Agenda {
            version,
            goals: Vec::new(),
            temporal: Vec::new(),
            linear: Vec::new(),
            properties: Vec::new(),
            known: Known { bounds: self.bounds.clone(), dead, pairs: self.pairs.clone() },
            bounded: conclusions.property(Property::Bounded).map(|verdict| verdict.holds()),
            open,
            is_linear: false,
            auxiliary: 0,
        };
        agenda.is_linear = agenda.open.iter().all(|&index| matches!(plan.questions[index], Question::Runs { .. }));
        let (mut targets, mut sums) = (Vec::new(), Vec::new());
        for index in agenda.open.clone() {
            match &plan.questions[index] {
                Question::Property(property) => agenda.properties.push(*property),
                Question::Formula(top) | Question::Runs { top, .. } => {
                    conclusions.leaves(top, &mut targets, &mut agenda)
                }
                Question::Bound(sum) => sums.push(*sum),
            }
        }
        let wanted = agenda.properties.clone();
        let any_of = |properties: &[Property]| properties.iter().any(|property| wanted.contains(property));
        if any_of(&[Property::Live, Property::HasHomeState]) && conclusions.property(Property::Reversible).is_none() {
            agenda.properties.push(Property::Reversible);
        }
        let about_deadlock = [Property::DeadlockFree, Property::Live, Property::Reversible, Property::HasHomeState];
        targets.extend(plan.deadlock.filter(|_| any_of(&about_deadlock)));
        targets.extend([plan.deadlock, plan.stuck].into_iter().flatten().filter(|_| any_of(&[Property::EndsProperly])));
        targets.extend(plan.overfull.filter(|_| any_of(&[Property::Safe])));
        targets.extend(plan.changes.iter().flatten().filter(|_| any_of(&[Property::HasStablePlace])));
        targets.extend(plan.conflict.filter(|_| any_of(&[Property::Persistent])).map(|(target, _)| target));
        if let Some(workflow) = plan.workflow.filter(|_| any_of(&[Property::Sound])) {
            targets.extend([workflow.leftover, workflow.stuck].into_iter().chain(workflow.trapped));
            agenda.temporal.extend(self.temporal[workflow.astray].is_none().then_some(workflow.astray));
        }
        targets.retain(|&target| self.targets[target].is_none());
        for list in [&mut targets, &mut sums, &mut agenda.temporal] {
            list.sort_unstable();
            list.dedup();
        }
        let asked = targets.len();
        let watched = agenda.temporal.iter().flat_map(|&index| self.restatements.targets(plan, index));
        targets.extend(watched.filter(|&target| self.targets[target].is_none()));
        targets.sort_unstable();
        targets.dedup();
        agenda.auxiliary = targets.len() - asked;
        agenda.properties.sort_unstable();
        agenda.properties.dedup();
        agenda.goals.extend(targets.into_iter().map(Goal::Target));
        agenda.goals.extend(sums.into_iter().map(|sum| Goal::Above(sum, self.peaks[sum].best)));
        if any_of(&[Property::QuasiLive, Property::Live, Property::Conservative, Property::Sound]) {
            // One binding that fires settles a coloured transition, but weights must balance them all.
            let wants_all = any_of(&[Property::Conservative]);
            let families =
                net.transition_families().filter(|family| wants_all || self.any_fires(family.clone()).is_none());
            agenda.goals.extend(families.flatten().filter(|open| self.fires[open.index()].is_none()).map(Goal::Fires));
        }
        if any_of(&[Property::HasStablePlace]) && plan.changes.is_none() {
            agenda.goals.extend(net.place_ids().filter(|open| self.changes[open.index()].is_none()).map(Goal::Changes));
        }
        agenda
    }
}

impl Conclusions<'_> {
    /// Collects the open targets and temporal formulas that can still sway `top`.
    fn leaves(&self, top: &BooleanTop, targets: &mut Vec<usize>, agenda: &mut Agenda) {
        match top {
            _ if self.boolean_top(top).is_some() => {}
            BooleanTop::Constant(_) => {}
            BooleanTop::Reach(target) => targets.push(*target),
            BooleanTop::Temporal(index) => agenda.temporal.push(*index),
            BooleanTop::Linear(index) => {
                agenda.linear.push(*index);
                targets.extend(self.plan.linear[*index].atoms.values().map(|&(_, change)| change));
            }
            BooleanTop::Not(inner) => self.leaves(inner, targets, agenda),
            BooleanTop::All(parts) | BooleanTop::Any(parts) => {
                parts.iter().for_each(|part| self.leaves(part, targets, agenda))
            }
        }
    }
}
