//! The plan's CTL formulas, as simple as the findings make them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::formula::{Ctl, Facts};
use super::plan::Plan;
use super::{Options, Verdict};
use crate::net::Condition;

/// One of [`Plan::temporal`]. Both forms hold in the same reachable markings as it does.
pub(super) struct Restated {
    pub(super) simplest: Ctl,
    /// Has the same outermost operator, and so the same witnesses.
    to_show: Ctl,
    /// Those of its [targets](Plan::watched) that may still simplify it. No later form has others.
    targets: Vec<usize>,
    /// How many facts it was made from.
    knowledge: usize,
}

impl Restated {
    /// The form whose run is a witness, if `options` want one.
    pub(super) fn to_decide(&self, options: &Options) -> &Ctl {
        if options.witnesses { &self.to_show } else { &self.simplest }
    }
}

#[derive(Default)]
pub(super) struct Restatements {
    latest: FxHashMap<usize, Arc<Restated>>,
}

impl Restatements {
    /// The targets that may still simplify a formula.
    pub(super) fn targets(&self, plan: &Plan, index: usize) -> Vec<usize> {
        let all = || plan.watched[index].values().map(|&(_, change)| change).collect();
        self.latest.get(&index).map_or_else(all, |latest| latest.targets.clone())
    }

    /// A formula, given the `verdicts` on the plan's targets. Also says whether it has fewer targets than before.
    pub(super) fn current(&mut self, plan: &Plan, index: usize, verdicts: &[Option<Verdict>]) -> (Arc<Restated>, bool) {
        let watched = &plan.watched[index];
        let is_refuted = |target: usize| verdicts[target].as_ref().is_some_and(|verdict| !verdict.holds());
        let knowledge = watched.values().filter(|&&(_, change)| is_refuted(change)).count();
        if let Some(latest) = self.latest.get(&index).filter(|latest| latest.knowledge == knowledge) {
            return (Arc::clone(latest), false);
        }
        let constant = &|condition: &Condition| watched.get(condition).filter(|own| is_refuted(own.1)).map(|own| own.0);
        let facts = Facts { constant };
        let to_show = facts.below_top(&plan.temporal[index]);
        let simplest = facts.at_top(to_show.clone());
        let left = Plan::worth_watching(&simplest);
        let is_left = |condition: &Condition| condition.has(&|part| part.is_atom() && left.contains(part));
        let mut useful = Vec::from_iter(watched.iter().filter(|own| is_left(own.0)).map(|(_, own)| own.1));
        useful.sort_unstable();
        let mut targets = self.targets(plan, index);
        let before = targets.len();
        targets.retain(|target| useful.binary_search(target).is_ok());
        let has_fewer = targets.len() < before;
        drop(left);
        let restated = Arc::new(Restated { simplest, to_show, targets, knowledge });
        self.latest.insert(index, Arc::clone(&restated));
        (restated, has_fewer)
    }
}
