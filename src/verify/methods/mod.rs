//! The methods. Each reads the board's agenda, and posts what it finds.

mod archive;
mod covering;
mod diagram;
mod enumerate;
mod equation;
mod goal_watcher;
mod guide;
pub(super) mod local;
mod planner;
pub(super) mod product;
pub(super) mod reduced;
mod refuter;
mod structural;
mod stubborn;
mod walks;

use std::fmt;
use std::sync::atomic::Ordering;

use super::board::{Agenda, Board};
use super::plan::Plan;
use super::{Listener, Method, Options, Property, Verdicts};
use crate::{Budget, Halt, Net, Result};

/// Decides a whole plan by all methods: what a method calls on a net that it has made.
pub(super) type Decide = fn(&Net, &Plan, &Options, &Budget, Listener) -> Result<Verdicts>;

/// What one thread of a race does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Task {
    method: Method,
    subject: Subject,
}

/// What a method works on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Markings,
    /// The product of the net with an automaton.
    Ltl,
    /// A formula in single markings.
    Ctl,
}

impl Task {
    /// All that `methods` have, each once.
    pub(super) fn of(methods: &[Method]) -> Vec<Self> {
        let each = |&method| [Subject::Markings, Subject::Ltl, Subject::Ctl].map(|subject| Self { method, subject });
        let mut tasks = Vec::from_iter(methods.iter().flat_map(each));
        tasks.sort_unstable();
        tasks.dedup();
        tasks
    }
}

impl From<Method> for Task {
    fn from(method: Method) -> Self {
        Self { method, subject: Subject::Markings }
    }
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.subject {
            Subject::Markings => write!(f, "{}", self.method),
            Subject::Ltl => write!(f, "{} for LTL", self.method),
            Subject::Ctl => write!(f, "{} for CTL", self.method),
        }
    }
}

/// A short search before the race. It settles a small net whole, with the same shortest witnesses
/// on every run.
pub(super) fn open(board: &Board, budget: &Budget) -> Result<(), Halt> {
    if board.allows(Method::Explicit) && !board.agenda().open.is_empty() && budget.check().is_ok() {
        let size = board.net.places().len() + board.net.transitions().len();
        // A marking costs about the size of the net, so this takes milliseconds on a net of any size.
        match enumerate::run(board, Some((1_000_000 / (size as u64 + 1)).clamp(20, 20_000)), budget) {
            Err(Halt::Stopped(_)) => {}
            outcome => outcome?,
        }
        // A stop ends the race too, or only this search.
        let _ = product::open(board, budget);
    }
    close(board, budget)
}

/// Draws the conclusions that wait for what the other methods found.
pub(super) fn close(board: &Board, budget: &Budget) -> Result<(), Halt> {
    if board.allows(Method::Structure) && board.agenda().wants(Property::Conservative) {
        budget.check()?;
        let is_last = board.agenda().goals.is_empty() && board.agenda().properties == [Property::Conservative];
        // Some tens of milliseconds, unless nothing else is left to wait for it.
        structural::conservation(board, if is_last { u64::MAX } else { 1 << 22 }, budget)?;
    }
    Ok(())
}

pub(super) fn run(task: Task, board: &Board, decide: Decide, budget: &Budget) -> Result<(), Halt> {
    match task.method {
        method if task.subject == Subject::Ltl => product::run(method, board, decide, budget),
        method if task.subject == Subject::Ctl => local::run(method, board, decide, budget),
        Method::Structure => Ok(structural::run(board, budget)?),
        Method::Walk => Ok(walks::run(board, budget)?),
        Method::StateEquation => Ok(equation::run(board, budget)?),
        Method::Stubborn => Ok(stubborn::run(board, budget)?),
        Method::Reduction => reduced::run(board, decide, budget),
        Method::Explicit => enumerate::run(board, None, budget),
        Method::Saturation => diagram::run(board, budget),
        Method::Coverability => Ok(covering::run(board, budget)?),
        Method::StateClasses | Method::Skeleton | Method::Quotient | Method::ColouredWalk => Ok(()),
    }
}

/// For posting the witnesses of what a search has met. A method that has used up its own part of the
/// memory may still do that, since the board sees to the room for them.
fn time_for_witnesses(budget: &Budget) -> Budget {
    budget.clone().with_max_memory(u64::MAX).or_grace()
}

/// Whether the method goes through all markings, and so ends on its own.
pub(super) fn is_exhaustive(task: Task) -> bool {
    task.subject != Subject::Ctl && matches!(task.method, Method::Explicit | Method::Saturation | Method::Coverability)
}

/// The method's claim on time, relative to the others; 0 if it has nothing more to give.
///
/// The usual weight is 2. The weights change only which method answers first, never the answer.
pub(super) fn weight(task: Task, agenda: &Agenda) -> f64 {
    let (is_ltl, is_ctl) = (task.subject == Subject::Ltl, task.subject == Subject::Ctl);
    let is_mostly_ctl = agenda.temporal.len() > agenda.goals.len() - agenda.auxiliary + agenda.properties.len();
    match task.method {
        _ if is_ctl && agenda.temporal.is_empty() => 0.0,
        // It gives most of the answers where there are too many markings.
        Method::Explicit if is_ctl => 6.0,
        Method::Reduction if is_ctl => 1.5,
        _ if is_ctl => 0.0,
        _ if is_ltl && agenda.linear.is_empty() => 0.0,
        // Most formulas that are asked are false, and these two find most of the runs that show it.
        Method::Walk | Method::Stubborn if is_ltl => 4.0,
        Method::Explicit | Method::Reduction | Method::StateEquation if is_ltl => 2.0,
        _ if is_ltl => 0.0,
        Method::Saturation => weight_on_markings(Method::Saturation, agenda),
        // All that the others can still do for LTL is to notice that the net is unbounded.
        Method::Walk if agenda.is_linear && agenda.goals.is_empty() => 0.25,
        _ if agenda.is_linear && agenda.goals.is_empty() && agenda.bounded.is_some() => 0.0,
        Method::Explicit if agenda.is_linear && agenda.goals.is_empty() => 0.1,
        method if agenda.is_linear && !agenda.linear.is_empty() => weight_on_markings(method, agenda) / 2.0,
        // The whole graph decides all of CTL.
        Method::Explicit if !agenda.temporal.is_empty() => weight_on_markings(Method::Explicit, agenda) * 2.0,
        // To find that a condition changes helps no formula.
        method @ (Method::Walk | Method::Stubborn | Method::Reduction) if is_mostly_ctl => {
            weight_on_markings(method, agenda) / 2.0
        }
        method => weight_on_markings(method, agenda),
    }
}

/// A factor on the weight. The methods get further on a much smaller net than on the one as given, but that one
/// serves all questions at once, so it keeps half of the time.
pub(super) fn boost(task: Task, board: &Board, agenda: &Agenda) -> f64 {
    let is_boosted = task == Method::Reduction.into() && agenda.temporal.is_empty() && agenda.linear.is_empty();
    if is_boosted { board.shrinkage.load(Ordering::Relaxed).clamp(1, reduced::MOST_BOOST) as f64 } else { 1.0 }
}

fn weight_on_markings(method: Method, agenda: &Agenda) -> f64 {
    match (method, agenda.bounded) {
        _ if Method::COLOURED.contains(&method) => 0.0,
        (Method::Explicit | Method::Saturation, Some(false)) | (Method::Coverability, Some(true)) => 0.0,
        (Method::Coverability, Some(false)) if agenda.goals.is_empty() => 0.0,
        // On a bounded net it repeats explicit search, more slowly, and most nets are bounded.
        (Method::Coverability, None) => 0.25,
        // It spreads its time over many orders, and answers everything once one of them finishes.
        (Method::Saturation, _) => 5.0,
        // Most goals that stay open for long can be reached.
        (Method::Walk, _) if !agenda.goals.is_empty() && agenda.temporal.is_empty() && agenda.linear.is_empty() => 3.0,
        // It serves one goal at a time, and walks find most of what it would.
        (Method::Stubborn, _) => 1.0,
        _ => 2.0,
    }
}

/// The method's part of the budget in a race of `workers`. Memory is measured for the whole process,
/// so the methods with the lower limits give way first.
pub(super) fn share(task: Task, workers: usize, budget: &Budget) -> Budget {
    let spare = budget.threads().saturating_sub(workers);
    let (threads, tenths_withheld) = match task.method {
        _ if workers == 1 => (budget.threads(), 0),
        Method::Explicit if task.subject != Subject::Markings => (1, 3),
        // Explicit search gains most from threads. It also fills the memory fastest, for the least chance
        // to finish; a diagram that is large may be close to done.
        Method::Explicit => (1 + spare - spare / 3, 4),
        Method::Saturation => (1 + spare / 3, 1),
        Method::Coverability | Method::Stubborn | Method::Reduction => (1, 3),
        _ => (1, 0),
    };
    budget
        .clone()
        .with_threads(threads)
        .with_max_memory(budget.max_memory() - budget.memory_left() / 10 * tenths_withheld)
}
