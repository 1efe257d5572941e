//! `tokenfire check`.

use std::path::PathBuf;

use crate::analysis::{self, Checked, Outcome, Semantics};
use crate::cli::Exit;
use crate::cli::flags::input::{self, Input};
use crate::cli::flags::limits::Limits;
use crate::cli::flags::methods::MethodArgs;
use crate::cli::flags::timed::TimedArgs;
use crate::cli::output::allowance::Allowance;
use crate::cli::output::reply::Reply;
use crate::cli::output::{verdict, wording};
use crate::format::{Loaded, Model};
use crate::verify::timed::Undecided;
use crate::verify::{Property, Verdict};
use crate::{Budget, Net, Result};

const WORDS: [&str; 2] = ["yes", "no"];

/// Decide whether the net is free of deadlock, live, bounded, a sound workflow and more, and show why
#[derive(clap::Args)]
#[command(after_help = "Examples:
  tokenfire generate philosophers 5 | tokenfire check -
  tokenfire check cell.pnml --require deadlock_free live
  tokenfire check order.pnml --require sound
  tokenfire check --timed bench-nets/timeout.net")]
pub(crate) struct Args {
    /// The net's file, or - for standard input; several, or a folder of them, give a row each
    #[arg(value_name = "NET", required = true)]
    nets: Vec<PathBuf>,
    /// Decide only these [default: all, or those required]
    #[arg(long = "property", value_name = "NAME", value_enum, num_args = 1.., value_delimiter = ',')]
    properties: Vec<Property>,
    /// Decide these too, and exit with 1 if one is false
    #[arg(long = "require", value_name = "NAME", value_enum, num_args = 1.., value_delimiter = ',', hide_possible_values = true)]
    required: Vec<Property>,
    #[command(flatten)]
    methods: MethodArgs,
    #[command(flatten)]
    timed: TimedArgs,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    let properties = [&args.properties[..], &args.required].concat();
    let semantics = args.timed.semantics(&args.methods);
    let reply = |net: &Net, mut found: Checked, budget: &Budget| {
        let mut reply = text(net, &found, input::is_batch(&args.nets));
        if args.required.iter().filter_map(|&property| found.verdict(property)).any(|verdict| !verdict.holds()) {
            reply.refute();
        }
        Allowance::new(args.input.json, budget).trim(net, &mut found.properties, &mut reply);
        reply.of(found)
    };
    args.input.answer_models(&args.nets, args.timed.uses(), &args.limits, |model, budget| {
        for &property in &args.required {
            args.timed.allow_required(property.name(), Undecided::of(property))?;
        }
        if let (Model::Coloured(coloured), Semantics::Untimed(options)) = (&model.net, &semantics) {
            let (net, found) = analysis::check_coloured(coloured, &properties, options, budget)?;
            let mut reply = reply(&net, found, budget);
            reply.note_if_not_unfolded(coloured, &net);
            return Ok((reply, Loaded { net, warnings: model.warnings }));
        }
        input::unfolded(model, budget, |Loaded { net, .. }, budget| {
            Ok(reply(net, analysis::check(net, &properties, &semantics, budget)?, budget))
        })
    })
}

pub fn text(net: &Net, found: &Checked, is_batch: bool) -> Reply {
    let mut reply = Reply::new();
    // What the owner of a net with an end asks first.
    let mut outcomes: Vec<_> = found.properties.iter().collect();
    outcomes.sort_by_key(|outcome| [Property::EndsProperly, Property::Sound].map(|first| outcome.question != first));
    for &Outcome { question: property, ref verdict, .. } in outcomes.iter().copied() {
        let verdict = verdict.as_ref();
        let cell = match verdict {
            _ if is_batch => verdict::value_text(verdict, WORDS),
            Some(own) if only_finishes(net, property, own) => verdict::cell(verdict, WORDS) + ", as it can finish",
            _ => verdict::cell(verdict, WORDS),
        };
        reply.row(&label(&property), cell);
    }
    found.describe_start(net).map(|start| reply.paragraph(wording::printable(&start)));
    add_evidence(&mut reply, net, found, &outcomes);
    if let Some(idle) = found.never_blocking.as_ref().filter(|idle| !idle.proven.is_empty()) {
        let open = (!idle.undecided.is_empty()).then(|| format!(" (of {} more that is unknown)", idle.undecided.len()));
        reply.paragraph(format!(
            "Never the only reason why a transition cannot fire, so any one of these places can go:\n  {}{}",
            wording::places(net, &idle.proven),
            open.unwrap_or_default()
        ));
    }
    if let Some(faults) = &found.no_workflow {
        reply.paragraph(format!(
            "No workflow net, so soundness is not judged: {}.",
            wording::printable(&faults.describe(net))
        ));
    }
    if found.deadlock_is_final(net) && !outcomes.iter().any(|outcome| outcome.question == Property::EndsProperly) {
        reply.note(
            "the net stops in a proper termination; `--property ends_properly` tells whether it can get stuck too",
        );
    }
    verdict::explain_open(&mut reply, net, &found.properties, label, found.classes.as_ref(), found.stopped_by);
    reply
}

/// Whether the property fails for no worse reason than that the net finishes.
fn only_finishes(net: &Net, property: Property, verdict: &Verdict) -> bool {
    property != Property::Sound && verdict.only_finishes(net)
}

/// Properties that fail for one reason share a paragraph.
fn add_evidence(reply: &mut Reply, net: &Net, found: &Checked, outcomes: &[&Outcome<Property>]) {
    let start = |property| found.sound_from.as_deref().filter(|_| property == Property::Sound);
    let mut groups: Vec<(Vec<Property>, &Verdict)> = Vec::new();
    for &Outcome { question: property, ref verdict, .. } in outcomes.iter().copied() {
        let Some(verdict) = verdict else { continue };
        let is_alike = |(first, other): &&mut (Vec<Property>, &Verdict)| {
            (&other.witness, &other.cycle, other.holds()) == (&verdict.witness, &verdict.cycle, verdict.holds())
                && (other.reason == verdict.reason || other.only_finishes(net) && verdict.only_finishes(net))
                && start(first[0]) == start(property)
        };
        match groups.iter_mut().find(is_alike) {
            Some((properties, _)) => properties.push(property),
            None => groups.push((vec![property], verdict)),
        }
    }
    for (properties, verdict) in groups {
        let heading = match only_finishes(net, properties[0], verdict) {
            true => "no fault".to_owned(),
            false => Vec::from_iter(properties.iter().map(|&property| heading(property, verdict.holds()))).join(", "),
        };
        let heading = heading[..1].to_uppercase() + &heading[1..];
        let Some(mut text) = verdict::paragraph(net, &heading, verdict, start(properties[0])) else { continue };
        let culprits = found.unsound.iter().filter(|_| properties.contains(&Property::Sound));
        text.extend(
            culprits.flat_map(|own| own.sentences(net)).map(|line| format!("\n  {}", wording::printable(&line))),
        );
        reply.paragraph(text);
    }
}

fn label(property: &Property) -> String {
    property.name().replace('_', " ")
}

fn heading(property: Property, holds: bool) -> String {
    let name = label(&property);
    match (name.strip_prefix("has "), holds) {
        (None, false) if property == Property::EndsProperly => "can get stuck".to_owned(),
        (Some(thing), true) => format!("has a {thing}"),
        (Some(thing), false) => format!("no {thing}"),
        (None, true) => name,
        (None, false) => format!("not {name}"),
    }
}
