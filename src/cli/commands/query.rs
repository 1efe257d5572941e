//! `tokenfire query`.

use std::path::PathBuf;

use crate::analysis::{self, Queried, Semantics};
use crate::cli::Exit;
use crate::cli::flags::input::{self, Input};
use crate::cli::flags::limits::Limits;
use crate::cli::flags::methods::MethodArgs;
use crate::cli::flags::timed::TimedArgs;
use crate::cli::output::allowance::Allowance;
use crate::cli::output::reply::Reply;
use crate::cli::output::verdict;
use crate::format::document::Document;
use crate::format::{Loaded, Model};
use crate::verify::Formula;
use crate::verify::formula::{Asks, Ctl};
use crate::verify::timed::Undecided;
use crate::{Budget, Error, Halt, Net, Result, TransitionId};

const WORDS: [&str; 2] = ["true", "false"];

/// Ask whether a marking is reachable, how full places get, or any CTL or LTL formula
#[derive(clap::Args)]
#[command(after_help = "Formulas:
  conditions  p + 2*q <= 3   enabled(t)   deadlock   initial   marking(p=1, q=2)
  logic       not  and  or  ->
  CTL         EF can happen, AG always holds; also EX AX EG AF, E[a U b], A[a U b]
  LTL         on every run: G always, F at some time, X next; also a U b, a W b, a R b
  bounds      bound(p + q)

Examples:
  tokenfire query cell.pnml 'EF deadlock' 'AG (busy + idle = 1)' 'bound(queue)'
  tokenfire query server.pnml 'G (request >= 1 -> F reply >= 1)' --fair answer
  tokenfire query model.pnml --formulas CTLFireability.xml
  tokenfire query --timed --earliest bench-nets/schedule.net 'EF done = 3'")]
pub(crate) struct Args {
    /// The net's file, or - for standard input
    net: PathBuf,
    /// The questions
    #[arg(value_name = "FORMULA", required_unless_present_any = ["files", "required"])]
    formulas: Vec<String>,
    /// More questions: the Model Checking Contest's XML, or a formula on each line
    #[arg(long = "formulas", value_name = "FILE")]
    files: Vec<PathBuf>,
    /// One more question; exit with 1 if it is false
    #[arg(long = "require", value_name = "FORMULA")]
    required: Vec<String>,
    /// In LTL, count no run on which one of these transitions stays enabled and never fires
    #[arg(long, value_name = "T,…", conflicts_with = "timed")]
    fair: Vec<String>,
    /// In LTL, count no run on which one of these is enabled again and again, and never fires
    #[arg(long, value_name = "T,…", conflicts_with = "timed")]
    strong_fair: Vec<String>,
    #[command(flatten)]
    methods: MethodArgs,
    #[command(flatten)]
    timed: TimedArgs,
    /// Find the least time at which each condition can hold, and a schedule for it
    #[arg(long, requires = "timed", help_heading = "Time")]
    earliest: bool,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    args.input.answer_model(&args.net, args.timed.uses(), &args.limits, |model, budget| {
        let documents: Result<Vec<_>, _> = args.files.iter().map(|file| Document::read(file, budget)).collect();
        let documents = Halt::split(documents)?;
        let read = |net: &Net| formulas(&args, documents.as_ref().map_err(|&stop| stop)?, net, budget);
        let semantics = |net: &Net| semantics(&args, net);
        if let Model::Coloured(coloured) = &model.net
            && let Ok(Semantics::Untimed(options)) = &semantics(coloured.outline())
        {
            if let Ok(formulas) = read(coloured.outline()) {
                let (net, found) = analysis::query_coloured(coloured, &formulas, options, budget)?;
                let mut reply = reply(&args, &net, &formulas, found, budget);
                reply.note_if_not_unfolded(coloured, &net);
                return Ok((reply, Loaded { net, warnings: model.warnings }));
            }
            // Single colours need the unfolding, but a mistake is found without it.
            _ = Halt::split(read(&coloured.names_alone()))?;
        }
        input::unfolded(model, budget, |Loaded { net, .. }, budget| {
            let formulas = match read(net) {
                Ok(formulas) => formulas,
                Err(halt) => return Reply::unless_halted(Err(halt), "the formulas were not all read"),
            };
            let found = match &semantics(net)? {
                Semantics::Timed(options) if args.earliest => analysis::earliest(net, &formulas, options, budget)?,
                semantics => {
                    for formula in &formulas[formulas.len() - args.required.len()..] {
                        args.timed.allow_required(formula.id(), Undecided::of_formula(formula))?;
                    }
                    analysis::query(net, &formulas, semantics, budget)?
                }
            };
            Ok(reply(&args, net, &formulas, found, budget))
        })
    })
}

fn reply(args: &Args, net: &Net, formulas: &[Formula], mut found: Queried, budget: &Budget) -> Reply {
    let typed = if args.earliest { 0 } else { args.formulas.len() };
    let mut reply = text(net, formulas, &found, typed, !(args.fair.is_empty() && args.strong_fair.is_empty()));
    let required = found.results.iter().rev().take(args.required.len());
    if required.filter_map(|outcome| outcome.verdict.as_ref()).any(|verdict| !verdict.holds()) {
        reply.refute();
    }
    Allowance::new(args.input.json, budget).trim(net, &mut found.results, &mut reply);
    reply.of(found)
}

fn semantics(args: &Args, net: &Net) -> Result<Semantics> {
    let mut semantics = args.timed.semantics(&args.methods);
    if let Semantics::Untimed(options) = &mut semantics {
        options.fair = transitions(net, &args.fair)?;
        options.strongly_fair = transitions(net, &args.strong_fair)?;
    }
    Ok(semantics)
}

/// The transitions in lists with commas. A name may have commas too, and the longest one is taken.
fn transitions(net: &Net, lists: &[String]) -> Result<Vec<TransitionId>> {
    /// The most commas in one name, which keeps a long list from taking time for each pair of its items.
    const MOST_COMMAS: usize = 32;
    let mut found = Vec::new();
    for list in lists {
        let mut rest = &Vec::from_iter(list.split(','))[..];
        while !rest.is_empty() {
            let find = |items: usize| net.find_transitions(rest[..items].join(",").trim());
            let is_open =
                |items: &usize| rest[..*items].concat().contains('[') || net.has_name(&rest[..*items].join(","));
            let items =
                (2..=rest.len().min(MOST_COMMAS)).rev().filter(is_open).find(|&items| find(items).is_ok()).unwrap_or(1);
            found.extend(find(items)?);
            rest = &rest[items..];
        }
    }
    Ok(found)
}

/// Those typed, then those in the files' `documents`, then those required.
fn formulas(args: &Args, documents: &[Document], net: &Net, budget: &Budget) -> Result<Vec<Formula>, Halt> {
    let mut formulas = args.formulas.iter().map(|text| Formula::parse(net, text)).collect::<Result<Vec<_>>>()?;
    for (file, document) in args.files.iter().zip(documents) {
        formulas.extend(Formula::in_document(net, file, document, false, budget)?);
    }
    for text in &args.required {
        let formula = Formula::parse(net, text)?;
        if let Asks::Bound(_) = formula.asks {
            return Err(
                Error::Invalid("a bound is neither true nor false; require `AG (p <= 3)` instead".to_owned()).into()
            );
        }
        formulas.push(formula);
    }
    Ok(formulas)
}

/// The first `typed` formulas get a note if they have no temporal operator.
pub fn text(net: &Net, formulas: &[Formula], found: &Queried, typed: usize, is_fair: bool) -> Reply {
    let mut reply = Reply::new();
    for (index, (formula, outcome)) in formulas.iter().zip(&found.results).enumerate() {
        let id = formula.id();
        let verdict = outcome.verdict.as_ref();
        reply.row(id, verdict::cell(verdict, WORDS));
        let heading = format!("{id} is {}", verdict::value_text(verdict, WORDS));
        verdict.and_then(|verdict| verdict::paragraph(net, &heading, verdict, None)).map(|text| reply.paragraph(text));
        if index < typed && matches!(formula.asks, Asks::Holds(Ctl::State(_))) {
            reply.note(format!(
                "`{id}` speaks of the initial marking alone; `EF ({id})` asks whether it can become true"
            ));
        }
    }
    let has_fairness = is_fair || !net.annotations().fairness.is_empty();
    if let Some(formula) = formulas.iter().find(|formula| has_fairness && formula.would_mind_fairness()) {
        let id = formula.id();
        reply.note(format!("`{id}` is CTL, which ignores fairness; LTL has `F` for `AF`, and `f U g` for `A[f U g]`"));
    }
    verdict::explain_open(&mut reply, net, &found.results, String::clone, found.classes.as_ref(), found.stopped_by);
    reply
}
