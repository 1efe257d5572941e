//! `tokenfire classes`.

use std::path::{Path, PathBuf};

use crate::cli::Exit;
use crate::cli::flags::files::Files;
use crate::cli::flags::input::{self, Input, Uses};
use crate::cli::flags::limits::Limits;
use crate::cli::output::reply::Reply;
use crate::cli::output::verdict;
use crate::render::after_search;
use crate::timed::{self, ClassCounts, ClassOptions, ClockRule};
use crate::{Error, Net, Result, export};

/// Build the state-class graph of a time Petri net
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tokenfire classes bench-nets/timeout.net\n  \
                        tokenfire classes bench-nets/timeout.net --graph classes.svg")]
pub(crate) struct Args {
    /// The net's file, or - for standard input; several, or a folder of them, give a row each
    #[arg(required = true, value_name = "NET")]
    nets: Vec<PathBuf>,
    /// Which transitions keep their clocks when another fires
    #[arg(long, value_name = "RULE", value_enum, default_value_t)]
    clocks: ClockRule,
    /// Write the graph, each class with its marking and firing domain, as .dot, .svg, .aut or .json; - is DOT on
    /// standard output
    #[arg(long, value_name = "FILE")]
    graph: Option<PathBuf>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
    /// Stop if there are more classes than this
    #[arg(long, visible_alias = "max-markings", value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_classes: Option<u64>,
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    let options = ClassOptions { clocks: args.clocks, max_classes: args.max_classes };
    if args.graph.is_some() && input::is_batch(&args.nets) {
        return Err(Error::Invalid("--graph takes one net".into()));
    }
    let _writing = Files::reading(&args.nets).output("--graph", args.graph.as_ref()).check()?;
    args.input.answer_each(&args.nets, Uses::Time, &args.limits, |net, budget| {
        let counts = match &args.graph {
            Some(path) => export::class_graph(net, path, &options, budget)?,
            None => timed::classes(net, &options, budget)?,
        };
        Ok(text(net, &counts, args.graph.as_deref()).of(counts))
    })
}

pub fn text(net: &Net, counts: &ClassCounts, graph: Option<&Path>) -> Reply {
    let mut reply = Reply::new();
    reply
        .figure("classes", counts.classes)
        .figure("edges", counts.edges)
        .figure("markings", counts.markings)
        .figure("dead classes", counts.dead_classes)
        .figure("max tokens in place", counts.bounds.iter().max().unwrap_or(&0))
        .figure("depth", counts.depth);
    if let Some(remark) = graph.and_then(|path| after_search(path, counts.stopped_by).1) {
        reply.note(remark);
    }
    verdict::note_growth(&mut reply, net, counts);
    reply
}
