//! `tokenfire cover`.

use std::path::{Path, PathBuf};

use crate::analysis::{self, CoverOptions, Covered};
use crate::cli::Exit;
use crate::cli::flags::counts;
use crate::cli::flags::files::Files;
use crate::cli::flags::input::{Input, Uses};
use crate::cli::flags::limits::Limits;
use crate::cli::output::allowance::{Allowance, too_long};
use crate::cli::output::reply::Reply;
use crate::cli::output::wording;
use crate::cover::{NoWitness, OMEGA};
use crate::export::{Tree, TreeOptions};
use crate::{Error, Net, PlaceId, Result, Stop};

/// The most maximal markings that the text shows: with the table, they fit one screen.
const SHOWN: usize = 20;

/// Find each place's bound and what can be covered, even in an unbounded net
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tokenfire cover bench-nets/producer.net --target 'buffer>=3, fed>=1'\n  \
                        tokenfire cover bench-nets/producer.net --tree tree.svg")]
pub(crate) struct Args {
    /// The net, or - for standard input
    net: PathBuf,
    /// Find a sequence that reaches at least these tokens, as 'p1>=2, p3>=1'; repeat the flag for
    /// alternatives [default: the targets of a .spec file]
    #[arg(long, value_name = "COUNTS")]
    target: Vec<String>,
    /// Write the Karp-Miller tree as .txt, .dot, .svg, .aut or .json; - shows it below the answer
    #[arg(long, value_name = "FILE")]
    tree: Option<PathBuf>,
    /// Write the coverability graph, which is the tree with equal nodes merged, as .dot, .svg, .aut or .json;
    /// as DOT on standard output for -
    #[arg(long, value_name = "FILE")]
    graph: Option<PathBuf>,
    /// Cut the tree off after this many nodes
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_nodes: Option<u32>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    let files = Files::reading([&args.net]).shown_output("--tree", args.tree.as_ref());
    let _writing = files.output("--graph", args.graph.as_ref()).check()?;
    args.input.answer(&args.net, Uses::Parameters, &args.limits, |net, budget| {
        let mut found = analysis::cover(net, &options(&args, net)?, budget)?;
        let mut dropped = None;
        if let Some(Ok(covering)) = &found.covering
            && !Allowance::new(args.input.json, budget).takes(net, &covering.witness, false)
        {
            dropped = Some(too_long("the target", &covering.witness));
            found.covering = Some(Err(NoWitness::Stopped(Stop::TimeLimit)));
            found.stopped_by.get_or_insert(Stop::TimeLimit);
        }
        let mut reply = text(net, &found);
        reply.warnings.extend(dropped);
        Ok(reply.of(found))
    })
}

fn options(args: &Args, net: &Net) -> Result<CoverOptions> {
    let targets = args.target.iter().map(|text| counts::parse(net, "--target", ">=", text)).collect::<Result<_>>()?;
    let shows_tree = args.tree.as_deref() == Some(Path::new("-"));
    if shows_tree && args.input.json {
        return Err(Error::Invalid("`--tree -` is text; with --json, name a file such as tree.json".into()));
    }
    let tree = TreeOptions {
        tree: args.tree.clone().filter(|_| !shows_tree),
        graph: args.graph.clone(),
        text: shows_tree,
        max_nodes: args.max_nodes.map(|most| most as usize),
    };
    Ok(CoverOptions { targets, max_listed: (!args.input.json).then_some(SHOWN), tree })
}

pub fn text(net: &Net, found: &Covered) -> Reply {
    let mut reply = Reply::new();
    add_bounds(&mut reply, net, found);
    add_target(&mut reply, net, found);
    add_set(&mut reply, net, found);
    found.tree.as_ref().inspect(|tree| add_tree(&mut reply, tree));
    reply
}

fn add_bounds(reply: &mut Reply, net: &Net, found: &Covered) {
    reply.row("bounded", wording::yes_or_no(found.bounded())).row("safe", wording::yes_or_no(found.safe()));
    let unbounded: Vec<PlaceId> = net.place_ids().filter(|place| found.bounds[place.index()] == OMEGA).collect();
    if !unbounded.is_empty() {
        reply.row("unbounded places", wording::places(net, &unbounded));
    }
    let relation = if found.maximal_count.is_some() { "<=" } else { ">=" };
    let finite = net.places().iter().zip(&found.bounds).filter(|&(_, &tokens)| tokens != OMEGA);
    let each = finite.map(|(place, tokens)| format!("{}{relation}{tokens}", place.name()));
    reply.row("bounds", wording::list(each, ", "));
    let label = if found.knows_dead_transitions() { "dead transitions" } else { "not yet fired" };
    let dead = Vec::from_iter(found.dead_transitions.iter().map(|&own| net.folded_transition(own)));
    reply.row(label, wording::sequence(net.folded(), &dead));
}

fn add_target(reply: &mut Reply, net: &Net, found: &Covered) {
    let Some(covering) = &found.covering else { return };
    reply.row("target coverable", wording::yes_or_no(found.coverable()));
    match covering {
        Ok(covering) => {
            let from = (!net.annotations().parametric.is_empty()).then_some(&covering.initial[..]);
            reply.paragraph(format!("To cover the target:\n{}", wording::witness_from(net, from, &covering.witness)));
        }
        Err(NoWitness::NotCovered) => {}
        Err(reason) => _ = reply.note(format!("the target is coverable, but has no witness: {reason}")),
    }
}

fn add_set(reply: &mut Reply, net: &Net, found: &Covered) {
    let Some(count) = found.maximal_count else { return };
    let line = |marked: &Vec<(PlaceId, u64)>| wording::marking(net, &net.marking_of(marked));
    let mut lines: Vec<String> = found.maximal_markings.iter().take(SHOWN).map(line).collect();
    if count > SHOWN {
        lines.push(format!("… ({} more; --json has all)", wording::grouped(count - SHOWN)));
    }
    reply.figure("maximal markings", count);
    reply.paragraph(format!("Every reachable marking lies below one of:\n  {}", lines.join("\n  ")));
}

fn add_tree(reply: &mut Reply, tree: &Tree) {
    reply
        .figure("tree nodes", tree.nodes)
        .figure("interior nodes", tree.interior_nodes)
        .figure("duplicate nodes", tree.duplicate_nodes)
        .figure("terminal nodes", tree.terminal_nodes);
    tree.text.as_ref().map(|text| reply.paragraph(text));
    tree.remarks.iter().for_each(|remark| _ = reply.note(remark));
}
