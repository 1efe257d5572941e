//! A formula on a net reduced for it alone.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use crate::structure::Keeps;
use crate::verify::board::{Board, Slot};
use crate::verify::formula::{Asks, Ctl};
use crate::verify::methods::reduced::{Reduced, inner_options};
use crate::verify::methods::{Decide, time_for_witnesses};
use crate::verify::plan::Plan;
use crate::verify::{Method, Verdict};
use crate::{Budget, Halt, Stop};

/// Gives the other methods `slice` on the reduced net. Says whether more time might help.
pub(in crate::verify) fn run(
    board: &Board,
    index: usize,
    decide: Decide,
    slice: Duration,
    budget: &Budget,
) -> Result<bool, Halt> {
    let started = Instant::now();
    let restated = board.formula(index);
    let formula = restated.to_decide(board.options);
    let keeps = if formula.has(&|part| matches!(part, Ctl::Next(_))) { Keeps::Steps } else { Keeps::Branching };
    let Some(reduced) = Reduced::new(board.net, &board.agenda().known, keeps, &formula.conditions(), budget)? else {
        return Ok(false);
    };
    let Ok(carried) = formula.with_conditions(&mut |own| Ok::<_, Infallible>(reduced.carried(own)));
    let net = &reduced.reduction.net;
    let slice = budget.clone().with_time_limit(slice.max(started.elapsed()));
    let plan = Plan::of_formulas(net, [&Asks::Holds(carried)]);
    let mut found = decide(net, &plan, &inner_options(board), &slice, &mut |_, _| {})?;
    let Some(verdict) = found.verdicts.remove(0) else { return Ok(found.stopped_by != Some(Stop::Undecided)) };
    let _finishing = board.finishing();
    // Where no witness is wanted, the formula may have had another outermost operator.
    let lifted = verdict.witness.as_ref().filter(|_| board.options.witnesses).and_then(|witness| {
        reduced.reduction.lift_lasso(board.net, &witness.sequence, &verdict.cycle, &time_for_witnesses(budget))
    });
    let plain = Verdict::truth(verdict.holds(), Method::Reduction);
    let verdict = match lifted {
        Some((stem, cycle)) => plain.shown_by(board.net.replay(stem).ok()).repeating(cycle),
        None => Verdict { witness_dropped: verdict.witness_dropped || verdict.witness.is_some(), ..plain },
    };
    board.post(Slot::Temporal(index), verdict);
    Ok(false)
}
