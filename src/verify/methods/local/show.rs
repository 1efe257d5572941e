//! The run that shows a verdict. A depth-first search finds long ones, so it is shortened.

use super::checker::{Checker, Wish};
use super::nodes::{Node, NodeId, Nodes, Path};
use crate::space::paths::Lasso;
use crate::verify::global::for_witness;
use crate::verify::shorten::cut_stretches;
use crate::{Budget, Stop, TransitionId, Witness};

/// The steps to spend on shortening one run: some tens of milliseconds.
const SHORTENING: u64 = 1 << 23;

/// The node that says that a run exists, of a formula with a temporal operator at its top.
pub(super) fn existential(nodes: &Nodes, root: NodeId) -> NodeId {
    if let Node::Not(inner) = nodes.all[root] { inner } else { root }
}

/// A run for [`Checker::shown`], which is true. If the verdict came from a simpler formula, it is yet to be found.
pub(super) fn run(checker: &mut Checker, effort: u64, budget: &Budget) -> Result<Option<Lasso>, Stop> {
    let Some(node) = checker.shown else { return Ok(None) };
    checker.meter.allow(&for_witness(&budget.or_grace()), u64::MAX);
    if checker.run.is_none() && checker.glance(node)?.is_none() {
        checker.forget(node);
        if checker.decide(node, &[true], 4 * effort + SHORTENING)? != Some(true) {
            return Ok(None);
        }
    }
    let (mut stem, mut cycle) = checker.run.take().unwrap_or_default();
    let Node::Path(path) = checker.nodes.all[node] else { return Ok(Some((stem, cycle))) };
    let net = checker.board.net;
    let Ok(start) = net.replay(stem.iter().copied()) else { return Ok(None) };
    let mut shorten = |from: &[u64], steps: &mut Vec<_>, stem: Option<&[_]>, cycle: Option<&[_]>| {
        let end = checker.meter.work() + SHORTENING;
        // The run stands, whatever becomes of the attempt to shorten it.
        let outcome = cut_stretches(net, from, steps, |Witness { sequence, .. }| {
            checker.meter.spend(net.places().len() / 4 + 4 * sequence.len())?;
            let start = checker.cursor.mark();
            let is_run = is_run(checker, path, stem.unwrap_or(sequence), cycle.unwrap_or(sequence), end)?;
            checker.cursor.return_to(start);
            if checker.meter.work() < end || is_run { Ok(is_run) } else { Err(Stop::TimeLimit) }
        });
        // A search that the budget has stopped leaves the checker in no state to go on.
        outcome.is_ok() || outcome == Err(Stop::TimeLimit) && checker.meter.budget().check().is_ok()
    };
    if shorten(&start.marking, &mut cycle, Some(&stem), None) {
        shorten(&net.initial_marking(), &mut stem, None, Some(&cycle));
    }
    Ok(Some((stem, cycle)))
}

/// Whether `stem` and `cycle` are proven to be a run of `path`, by the time that the meter is at `end`.
fn is_run(
    checker: &mut Checker,
    path: Path,
    stem: &[TransitionId],
    cycle: &[TransitionId],
    end: u64,
) -> Result<bool, Stop> {
    let holds = |checker: &mut Checker, node| {
        let wish = checker.part_of(Wish { value: true, limit: end }, SHORTENING / 64);
        Ok::<_, Stop>(checker.value(node, wish)? == Some(true))
    };
    let follow = |checker: &mut Checker, steps: &[TransitionId]| {
        for &step in steps {
            if !(checker.board.net.is_enabled(checker.cursor.marking(), step)
                && holds(checker, path.way)?
                && checker.cursor.fire(step))
            {
                return Ok(None);
            }
        }
        checker.cursor.number().map(Some)
    };
    let Some(last) = follow(checker, stem)? else { return Ok(false) };
    if cycle.is_empty() {
        Ok(path.endless && checker.cursor.enabled().is_empty() && holds(checker, path.way)?
            || holds(checker, path.goal)?)
    } else {
        Ok(follow(checker, cycle)? == Some(last))
    }
}
