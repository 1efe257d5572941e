//! CTL by fixed points, with a run as evidence where one run can show the answer.

use super::{Check, StateSets};
use crate::space::paths::{self, Lasso};
use crate::verify::Verdict;
use crate::verify::formula::Ctl;
use crate::verify::restate::Restated;
use crate::{Budget, Stop};

impl<S: StateSets> Check<'_, S> {
    pub(super) fn formula(&mut self, formula: &Restated) -> Result<(), Stop> {
        let net = self.board.net;
        let formula = formula.to_decide(self.board.options);
        let states = self.space.satisfying(&formula.conditions(), self.budget)?;
        let parts = self.parts(formula, &mut states.iter())?;
        if let Ctl::Finally(_) = formula {
            // Every marking is reachable from the initial one, so EF needs no fixed point there.
            match self.space.pick(&parts[0]) {
                Some(_) => self.conclude_at(Verdict::truth(true, S::BY), &parts[0]),
                None => self.conclude_plainly(false),
            }
            return Ok(());
        }
        let set = self.apply(formula, &parts)?;
        let holds = self.space.contains(&set, &self.space.start());
        if holds == matches!(formula, Ctl::AlwaysUntil(_)) {
            self.conclude_plainly(holds);
        } else {
            self.conclude(Verdict::truth(holds, S::BY), |space, verdict, budget| {
                let run = run(space, formula, &parts, &set, budget)?;
                Ok(run.map(|(stem, cycle)| Verdict { cycle, ..verdict.shown_by(net.replay(stem).ok()) }))
            });
        }
        Ok(())
    }

    /// Where the parts of `formula` hold. `states` has the sets of its conditions, in order.
    fn parts(&mut self, formula: &Ctl, states: &mut std::slice::Iter<S::Set>) -> Result<Vec<S::Set>, Stop> {
        let evaluate = |part: &Ctl| match part {
            Ctl::State(_) => Ok(states.next().expect("each condition was gathered").clone()),
            _ => self.parts(part, states).and_then(|inner| self.apply(part, &inner)),
        };
        formula.parts().iter().map(evaluate).collect()
    }

    /// Where the top operator of `formula` holds, given where its parts do.
    fn apply(&mut self, formula: &Ctl, parts: &[S::Set]) -> Result<S::Set, Stop> {
        let space = &mut *self.space;
        let budget = self.budget;
        match formula {
            Ctl::State(condition) => space.holding(condition, budget),
            Ctl::Not(_) => space.complement(&parts[0], budget),
            Ctl::And(_) => {
                parts[1..].iter().try_fold(parts[0].clone(), |both, part| space.intersection(&both, part, budget))
            }
            Ctl::Or(_) => parts[1..].iter().try_fold(parts[0].clone(), |any, part| space.union(&any, part, budget)),
            Ctl::Next(_) => space.preimage(&parts[0], budget),
            Ctl::Finally(_) => space.backward(&parts[0], &space.all(), budget),
            Ctl::Until(_) => space.backward(&parts[1], &parts[0], budget),
            Ctl::Globally(_) => space.forever(&parts[0], budget),
            Ctl::AlwaysUntil(_) => {
                let waiting = space.complement(&parts[1], budget)?;
                let broken = space.difference(&waiting, &parts[0], budget)?;
                let endless = space.forever(&waiting, budget)?;
                let failures = space.union(&broken, &endless, budget)?;
                let failing = space.backward(&failures, &waiting, budget)?;
                space.complement(&failing, budget)
            }
        }
    }
}

/// The run that makes an E formula true, or A[… U …] false. The formula holds in `set`.
fn run<S: StateSets>(
    space: &mut S,
    formula: &Ctl,
    parts: &[S::Set],
    set: &S::Set,
    budget: &Budget,
) -> Result<Option<Lasso>, Stop> {
    let start = space.start();
    let onward = |space: &S, within: &S::Set, from: &_| {
        space.successors_where(from, |_, next| space.contains(within, next), budget)
    };
    let finite = |space: &S, within: &S::Set, goal: &S::Set| {
        if space.contains(goal, &start) {
            return Ok(Some((Vec::new(), Vec::new())));
        }
        let is_goal = |point: &_| space.contains(goal, point);
        let sequence =
            paths::shortest(&start, |from| onward(space, within, from), is_goal, space.most_points(), budget)?;
        Ok(sequence.map(|sequence| (sequence, Vec::new())))
    };
    let endless = |space: &S, within: &S::Set| {
        paths::lasso(&start, |from| onward(space, within, from), space.most_points(), budget)
    };
    match formula {
        Ctl::Next(_) => {
            let step =
                space.successors(&start, budget)?.into_iter().find(|(_, point)| space.contains(&parts[0], point));
            Ok(step.map(|(step, _)| (vec![step], Vec::new())))
        }
        Ctl::Globally(_) => endless(space, set),
        Ctl::Until(_) => finite(space, set, &parts[1]),
        Ctl::AlwaysUntil(_) => {
            let waiting = space.complement(&parts[1], budget)?;
            let broken = space.difference(&waiting, &parts[0], budget)?;
            let lasting = space.forever(&waiting, budget)?;
            match finite(space, &waiting, &broken)? {
                None if space.contains(&lasting, &start) => endless(space, &lasting),
                found => Ok(found),
            }
        }
        _ => Ok(None),
    }
}
