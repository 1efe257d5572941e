//! `tokenfire reduce`.

use std::path::PathBuf;

use crate::answer::structure::NamedStep;
use crate::cli::Exit;
use crate::cli::flags::input::{Input, Uses};
use crate::cli::flags::limits::Limits;
use crate::cli::flags::net_output::NetOutput;
use crate::cli::output::reply::Reply;
use crate::cli::output::wording;
use crate::structure::{self, Preserve, ReduceOptions, Reduction};
use crate::{Net, Result};

/// Make a net smaller with the six classic reduction rules, or with more
///
/// By default, the reduced net is live, bounded, safe or free of deadlocks exactly if the original is.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tokenfire reduce model.pnml -o small.pnml\n  \
                        tokenfire reduce model.pnml --keep-place done --preserve reachability --all-rules")]
pub(crate) struct Args {
    /// The net, or - for standard input
    net: PathBuf,
    #[command(flatten)]
    output: NetOutput,
    /// Keep this place, and the tokens that it can have together with the other kept places
    #[arg(long, value_name = "PLACE")]
    keep_place: Vec<String>,
    /// Keep this transition, and when it is enabled
    #[arg(long, value_name = "TRANSITION")]
    keep_transition: Vec<String>,
    /// What must stay the same; the less, the smaller the net
    #[arg(long, value_name = "WHAT", value_enum, default_value_t)]
    preserve: Preserve,
    /// Also use agglomerations, and take out what is dead, redundant or irrelevant
    #[arg(long)]
    all_rules: bool,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    let _writing = args.output.check(&args.net)?;
    args.input.answer(&args.net, Uses::Firing, &args.limits, |net, budget| {
        let options = ReduceOptions {
            places: args.keep_place.iter().map(|name| net.find_place(name)).collect::<Result<_>>()?,
            transitions: args.keep_transition.iter().map(|name| net.find_transition(name)).collect::<Result<_>>()?,
            preserve: args.preserve,
            all_rules: args.all_rules,
            ..ReduceOptions::default()
        };
        let reduction = structure::reduce(net, &options, budget);
        let mut reply = text(net, &reduction);
        args.output.write(Some(&reduction.net), &mut reply, budget)?;
        Ok(reply.of(reduction))
    })
}

pub fn text(net: &Net, reduction: &Reduction) -> Reply {
    let mut reply = Reply::new();
    reply
        .figure("steps", reduction.steps.len())
        .figure("places left", reduction.net.places().len())
        .figure("transitions left", reduction.net.transitions().len());
    if !reduction.steps.is_empty() {
        reply.paragraph(wording::block("Steps", reduction.steps.iter(), |&step| line(NamedStep::new(net, step))));
    }
    reply
}

fn line(NamedStep { rule, place, transition, into }: NamedStep<'_>) -> String {
    let removed = wording::list([place, transition].into_iter().flatten().map(|node| node.name), " and ");
    let into = into.map(|node| format!(", into {}", node.name)).unwrap_or_default();
    format!("{rule:<20}  {removed}{into}")
}
