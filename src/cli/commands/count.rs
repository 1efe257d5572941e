//! `tokenfire count`.

use std::path::PathBuf;

use crate::cli::Exit;
use crate::cli::flags::input::{Input, Uses};
use crate::cli::flags::limits::Limits;
use crate::cli::output::reply::Reply;
use crate::symbolic::{self, Count, Engine};
use crate::{Net, Result, Stop};

/// Count the reachable markings with decision diagrams, however many there are
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tokenfire generate philosophers 1000 | tokenfire count -")]
pub(crate) struct Args {
    /// The net's file, or - for standard input; several, or a folder of them, give a row each
    #[arg(value_name = "NET", required = true)]
    nets: Vec<PathBuf>,
    /// The kind of diagram
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    args.input.answer_each(&args.nets, Uses::Firing, &args.limits, |net, budget| {
        let count = symbolic::count(net, args.engine, budget)?;
        Ok(text(net, &count).of(count))
    })
}

pub fn text(net: &Net, count: &Count) -> Reply {
    let mut reply = Reply::new();
    reply
        .figure("markings", &count.markings)
        .figure("edges", &count.edges)
        .figure("dead markings", &count.dead_markings)
        .figure("max tokens in place", count.max_tokens_in_place)
        .figure("max tokens in marking", count.max_tokens_in_marking)
        .row("engine", count.engine.name())
        .figure("variables", count.variables)
        .figure("final nodes", count.final_nodes)
        .figure("peak nodes", count.peak_nodes)
        .figure("iterations", count.iterations);
    if let Some(pump) = &count.pump {
        reply.pump(net, pump);
    } else if matches!(count.stopped_by, Some(Stop::TimeLimit | Stop::MaxMemory)) {
        reply.note(if count.engine == Engine::Saturation {
                "the counts are lower bounds; `tokenfire check` and `tokenfire query` often answer without the whole state space"
            } else {
                "the counts are lower bounds; `--engine saturation` usually gets much further"
            });
    }
    reply
}
