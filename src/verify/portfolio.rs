//! Runs the methods side by side until every question has its verdict.

use std::thread;
use std::time::{Duration, Instant};

use super::board::{Agenda, Board};
use super::conclude::Conclusions;
use super::methods::Task;
use super::plan::Plan;
use super::{Listener, Method, Options, Verdict, Verdicts, evidence, methods};
use crate::budget::LARGE_BYTES;
use crate::rota::Rota;
use crate::{Budget, Error, Halt, Net, Result, Stop};

/// How long the running methods keep their turn: long beside a switch of threads, short for a person.
const QUANTUM: Duration = Duration::from_millis(10);
/// Without a time limit, how long to go on without a new verdict once no method is sure to end.
/// It is about what a person waits at a terminal; `--time-limit` asks for more.
pub(super) const PATIENCE: Duration = Duration::from_secs(3);

/// The most that a method allocates between two polls, for each place, transition and arc: it builds
/// a table of the net in one go.
const BURST_BYTES: usize = 128;

/// Why methods ended without finishing.
#[derive(Default)]
struct Failures {
    out_of_memory: Vec<Task>,
    has_retried: bool,
    stop: Option<Stop>,
    error: Option<Error>,
}

impl Failures {
    fn note(&mut self, method: Task, outcome: Result<(), Halt>) {
        match outcome {
            Err(Halt::Stopped(Stop::MaxMemory)) => self.out_of_memory.push(method),
            Err(Halt::Stopped(Stop::MaxMarkings)) => self.stop = Some(Stop::MaxMarkings),
            Err(Halt::Failed(error)) if !self.is_fatal() => self.error = Some(error),
            _ => {}
        }
    }

    fn retries(&self, agenda: &Agenda) -> Vec<Task> {
        let is_due = |&method: &Task| {
            !self.has_retried && methods::is_exhaustive(method) && methods::weight(method, agenda) > 0.0
        };
        self.out_of_memory.iter().copied().filter(is_due).collect()
    }

    fn is_fatal(&self) -> bool {
        matches!(self.error, Some(Error::Machine(_)))
    }
}

/// The lack of any verdict on so many `questions`, if the memory does not suffice to start on `net`.
pub(super) fn without_room(net: &Net, questions: usize, budget: &Budget) -> Option<Verdicts> {
    let stopped_by = Some(budget.reserve_if_large(BURST_BYTES * net.size()).err()?);
    Some(Verdicts { verdicts: vec![None; questions], stopped_by })
}

pub(super) fn decide(
    net: &Net,
    plan: &Plan,
    options: &Options,
    budget: &Budget,
    listener: Listener,
) -> Result<Verdicts> {
    if let Some(none) = without_room(net, plan.questions.len(), budget) {
        return Ok(none);
    }
    let (lone, _) = budget.leaving_room(BURST_BYTES * net.size(), 1);
    let board = Board::new(net, plan, options, budget);
    let mut failures = Failures::default();
    let mut untold: Vec<usize> = (0..plan.questions.len()).collect();
    let started = Instant::now();
    let mut listener = |index: usize, verdict: &Verdict| {
        log::info!("question {} is decided by {} after {:.1?}", index + 1, verdict.by, started.elapsed());
        listener(index, verdict);
    };
    let mut tell = || {
        let findings = board.findings();
        let conclusions = Conclusions { net, plan, findings: &findings, evidence: false };
        untold.retain(|&index| {
            conclusions.verdict(&plan.questions[index]).inspect(|verdict| listener(index, verdict)).is_none()
        });
    };
    let (places, transitions) = (net.places().len(), net.transitions().len());
    log::info!("deciding {} questions on {places} places and {transitions} transitions", plan.questions.len());
    failures.note(Method::Explicit.into(), methods::open(&board, &lone));
    let tasks = Task::of(&options.methods);
    race(&board, &tasks, budget, &mut failures, &mut tell)?;
    // A method that ran out of memory beside the others gets a second try with all of it.
    let retries = failures.retries(&board.agenda());
    failures.has_retried = true;
    for &method in &retries {
        log::info!("{method} tries again, with all the memory");
        race(&board, &[method], budget, &mut failures, &mut tell)?;
    }
    if !retries.is_empty() && budget.time_left().is_some() {
        let light: Vec<_> = tasks.iter().copied().filter(|&method| !methods::is_exhaustive(method)).collect();
        race(&board, &light, budget, &mut failures, &mut tell)?;
    }
    failures.note(Method::Structure.into(), methods::close(&board, &lone));
    tell();

    let agenda = board.agenda();
    log::info!("{} questions are left open, with {} goals", agenda.open.len(), agenda.goals.len());
    let is_open = !agenda.open.is_empty();
    if failures.is_fatal() || is_open && agenda.bounded != Some(false) && budget.check().is_ok() {
        failures.error.take().map_or(Ok(()), Err)?;
    }
    let memory = (!failures.out_of_memory.is_empty()).then_some(Stop::MaxMemory);
    let unbounded = (agenda.bounded == Some(false)).then_some(Stop::Unbounded);
    let stop = budget.check().err().or(unbounded).or(memory).or(failures.stop).unwrap_or(Stop::Undecided);
    let verdicts = evidence::verdicts(&board, budget);
    Ok(Verdicts { verdicts, stopped_by: is_open.then_some(stop) })
}

fn race(
    board: &Board,
    chosen: &[Task],
    budget: &Budget,
    failures: &mut Failures,
    tell: &mut dyn FnMut(),
) -> Result<()> {
    let agenda = board.agenda();
    if agenda.open.is_empty() || failures.is_fatal() || has_ended(budget) {
        return Ok(());
    }
    let chosen: Vec<Task> = chosen.iter().copied().filter(|&method| methods::weight(method, &agenda) > 0.0).collect();
    let names = || Vec::from_iter(chosen.iter().map(Task::to_string)).join(", ");
    log::info!("{} questions are open; trying {}", agenda.open.len(), names());
    // Room for all at once is kept only where it is a small part of the memory.
    let burst = BURST_BYTES * board.net.size();
    let is_tight = burst >= LARGE_BYTES && (burst * chosen.len()) as u64 > budget.memory_left() / 8;
    let most = if is_tight { chosen.len().min(budget.threads()) } else { chosen.len() };
    let (budget, at_once) = budget.leaving_room(burst, most);
    let budget = &if at_once < most { budget.with_threads(at_once) } else { budget };
    thread::scope(|scope| {
        let mut rota = Rota::new(scope);
        for &method in &chosen {
            rota.start(method, &methods::share(method, chosen.len(), budget), Duration::ZERO, move |own| {
                let started = Instant::now();
                let outcome = own.check().map_err(Halt::from).and_then(|()| methods::run(method, board, decide, own));
                log::info!("{method} ends after {:.1?}: {}", started.elapsed(), ending(&outcome));
                outcome
            })?;
        }
        schedule(board, &mut rota, is_tight, budget, failures, tell);
        rota.finish();
        Ok(())
    })
}

/// A lack of memory ends only the method that meets it, since that frees some for the others.
fn has_ended(budget: &Budget) -> bool {
    matches!(budget.check(), Err(Stop::TimeLimit | Stop::Interrupt))
}

fn ending(outcome: &Result<(), Halt>) -> String {
    match outcome {
        Ok(()) => "it has done what it can".to_owned(),
        Err(Halt::Stopped(Stop::Interrupt)) => "it is called off".to_owned(),
        Err(halt) => halt.to_string(),
    }
}

/// Gives out turns until the race is over.
///
/// If memory `is_tight`, none gets its turn until the one before has come to a poll.
fn schedule(
    board: &Board,
    rota: &mut Rota<Task, Result<(), Halt>>,
    is_tight: bool,
    budget: &Budget,
    failures: &mut Failures,
    tell: &mut dyn FnMut(),
) {
    let mut open = usize::MAX;
    let mut progress = Instant::now();
    let mut version = board.version();
    loop {
        let woken = Instant::now();
        let agenda = board.agenda();
        if agenda.open.len() < open {
            (open, progress) = (agenda.open.len(), Instant::now());
            tell();
        }
        let busy = woken.elapsed();
        while let Some((method, outcome)) = rota.next_ended() {
            failures.note(method, outcome);
        }
        let will_end = rota.keys().any(methods::is_exhaustive);
        let may_retry = !failures.retries(&agenda).is_empty();
        if will_end {
            progress = Instant::now();
        }
        let is_hopeless = (budget.time_left().is_none() || may_retry) && progress.elapsed() > PATIENCE;
        let is_done = open == 0 && !board.is_finishing();
        if is_done || has_ended(budget) || is_hopeless || rota.keys().len() == 0 || failures.is_fatal() {
            return;
        }
        if rota.is_due(QUANTUM) {
            // A method that has just found something is likely to find more, so that turn is charged at a quarter.
            let has_found = std::mem::replace(&mut version, agenda.version) != agenda.version;
            let weight = |task| match methods::weight(task, &agenda) * methods::boost(task, board, &agenda) {
                // It may be adding a witness.
                0.0 if open == 0 => 0.1,
                weight if has_found => 4.0 * weight,
                weight => weight,
            };
            rota.rotate(budget.threads(), weight, || is_tight && !has_ended(budget));
        }
        // With very many questions, a new agenda after each finding would keep the methods off the board.
        if open > 0 && busy > QUANTUM / 10 {
            thread::sleep((4 * busy).min(4 * QUANTUM));
        }
        thread::park_timeout(if open == 0 { QUANTUM / 10 } else { QUANTUM });
    }
}
