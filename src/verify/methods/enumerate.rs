//! Breadth-first search of all markings: goals are noticed on the way, and the graph answers the rest.

use std::cell::OnceCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use super::goal_watcher::GoalWatcher;
use super::time_for_witnesses;
use crate::explicit::{self, Sink};
use crate::meter::Meter;
use crate::space::GraphBuilder;
use crate::verify::board::Board;
use crate::verify::global::graph::GraphSets;
use crate::verify::plan::Goal;
use crate::verify::{Method, Property, Verdict, global};
use crate::{Budget, Halt, Stop, TransitionId};

const BY: Method = Method::Explicit;

/// The places in which a marking differs from the initial one, with their counts.
type Changes = Rc<[(usize, u64)]>;

struct Visitor<'a> {
    board: &'a Board<'a>,
    watcher: GoalWatcher<'a>,
    initial: Vec<u64>,
    /// The goals met, each with the marking that met it.
    met: Vec<(Goal, Changes)>,
    /// Whether every enabled transition has been noted so far.
    notes_firings: bool,
    /// Whether it looks for goals. The graph will decide a formula without those that could simplify it.
    is_watching: bool,
    needs_walker: bool,
    graph: Option<GraphBuilder>,
    meter: Meter,
    /// Why it ended the search, if not for lack of questions.
    stopped_by: Option<Stop>,
}

impl Visitor<'_> {
    fn post(&mut self) -> Result<(), Stop> {
        self.met.iter().for_each(|&(goal, _)| self.board.settle(goal, true, BY));
        self.watcher.sync(BY, self.meter.budget())?;
        self.notes_firings &= self.watcher.agenda.goals.iter().any(|goal| matches!(goal, Goal::Fires(_)));
        self.needs_walker = self.watcher.needs_walker();
        self.graph.take_if(|_| !global::is_needed(self.board, &self.watcher.agenda));
        Ok(())
    }

    fn visit(&mut self, number: u64, tokens: &[u64]) -> Result<(), Stop> {
        // With no goal left, only the graph or boundedness is wanted.
        if self.is_watching && !self.watcher.agenda.goals.is_empty() {
            if self.needs_walker {
                self.watcher.jump_to(tokens)
            } else {
                self.watcher.observe(tokens)
            }
            let here = OnceCell::new();
            let changes = || tokens.iter().copied().enumerate().filter(|&(at, now)| now != self.initial[at]).collect();
            self.watcher.look(&mut self.met, || Rc::clone(here.get_or_init(changes)));
            if self.notes_firings && self.needs_walker {
                for index in 0..self.watcher.walker.enabled().len() {
                    self.watcher.note_enabled(self.watcher.walker.enabled()[index]);
                }
            }
        }
        // Posting takes the lock of the board, so it is done for many markings at once.
        if number % 1024 == 1023 {
            self.post()?;
        }
        if self.graph.is_some() && number >= u32::MAX.into() {
            return Err(Stop::MaxMarkings);
        }
        self.meter.spend(tokens.len() / 4 + self.watcher.take_work())
    }

    /// Posts a shortest way to each goal met, for as long as the budget or its grace lasts.
    fn trace(&self, found: &explicit::Exploration) {
        let grace = time_for_witnesses(self.meter.budget());
        for (goal, changes) in self.met.iter().take_while(|_| grace.check().is_ok()) {
            let mut marking = self.initial.clone();
            changes.iter().for_each(|&(place, tokens)| marking[place] = tokens);
            if let Some(witness) = found.path_to(self.board.net, &marking) {
                self.board.reached(*goal, &witness.sequence, BY);
            }
        }
    }
}

impl Sink for Visitor<'_> {
    fn marking(&mut self, number: u64, tokens: &[u64]) -> ControlFlow<()> {
        self.stopped_by = self.visit(number, tokens).err().or(self.stopped_by);
        let agenda = &self.watcher.agenda;
        if agenda.open.is_empty() || agenda.bounded == Some(false) || self.stopped_by.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn edge(&mut self, from: u64, transition: TransitionId, to: u64) -> ControlFlow<()> {
        if let Some(graph) = &mut self.graph {
            graph.edge(from as u32, transition, to as u32);
        }
        ControlFlow::Continue(())
    }

    fn wants_edges(&self) -> bool {
        self.graph.is_some()
    }
}

/// Searches up to `most` markings.
pub(super) fn run(board: &Board, most: Option<u64>, budget: &Budget) -> Result<(), Halt> {
    let net = board.net;
    let mut options = board.options.explicit.clone();
    options.max_markings = options.max_markings.into_iter().chain(most).min();
    let watcher = GoalWatcher::new(board, budget)?;
    budget.check()?;
    let graph = global::is_needed(board, &watcher.agenda).then(GraphBuilder::default);
    let mut visitor = Visitor {
        board,
        is_watching: watcher.agenda.goals.len() > watcher.agenda.auxiliary,
        needs_walker: watcher.needs_walker(),
        watcher,
        initial: net.initial_marking(),
        met: Vec::new(),
        notes_firings: true,
        graph,
        meter: Meter::new(budget),
        stopped_by: None,
    };
    let found = explicit::explore_into(net, &options, budget, &mut visitor)?;
    let _finishing = board.finishing();
    let posted = visitor.post();
    if board.options.witnesses {
        visitor.trace(&found);
    }
    found.pump.iter().for_each(|pump| board.pump(pump, BY));
    let markings = found.markings;
    let stopped_by = visitor.stopped_by.or(found.stopped_by).or(posted.err());
    drop(found);
    if let Some(stop) = stopped_by {
        return Err(stop.into());
    }
    board.decide(Property::Bounded, Verdict::truth(true, BY));
    let GoalWatcher { agenda, fired, changed, .. } = &visitor.watcher;
    for &goal in agenda.goals.iter().filter(|_| visitor.is_watching) {
        match goal {
            Goal::Target(_) => board.settle(goal, false, BY),
            Goal::Above(sum, _) => {
                let best = board.findings().peaks[sum].best;
                board.settle(Goal::Above(sum, best), false, BY);
            }
            Goal::Fires(transition) => board.settle(goal, fired[transition.index()], BY),
            Goal::Changes(place) => board.settle(goal, changed[place.index()], BY),
        }
    }
    if let Some(builder) = visitor.graph.take() {
        drop(visitor);
        let graph = builder.finish(markings as usize, budget)?;
        global::answer(&mut GraphSets::new(net, graph, budget)?, board, budget)?;
    }
    Ok(())
}
