//! `tokenfire info`.

use std::path::PathBuf;

use crate::cli::Exit;
use crate::cli::flags::input::{Input, Uses};
use crate::cli::flags::limits::Limits;
use crate::cli::output::reply::Reply;
use crate::cli::output::wording;
use crate::structure::{self, Classes, NoWorkflow};
use crate::{Net, Result};

/// Show a net's size and structural classes
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tokenfire info cell.net\n  tokenfire info models/*.pnml")]
pub(crate) struct Args {
    /// The net's file, or - for standard input; several, or a folder of them, give a row each
    #[arg(value_name = "NET", required = true)]
    nets: Vec<PathBuf>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    args.input.answer_each(&args.nets, Uses::Everything, &args.limits, |net, _| {
        let classes = structure::classify(net);
        Ok(text(net, &classes).of(classes))
    })
}

pub fn text(net: &Net, classes: &Classes) -> Reply {
    let mut reply = Reply::new();
    reply
        .figure("places", net.places().len())
        .figure("transitions", net.transitions().len())
        .figure("arcs", net.arcs().len())
        .figure("tokens", net.initial_tokens())
        .row("features", wording::list(net.features(), ", "))
        .row("classes", wording::list(classes.names(), ", "));
    let places = |ids: &[_]| ids.iter().map(|&id| net.place(id).name()).collect();
    let transitions = |ids: &[_]| ids.iter().map(|&id| net.transition(id).name()).collect();
    let ends: [(&str, Vec<&str>); 4] = [
        ("source places", places(&classes.source_places)),
        ("sink places", places(&classes.sink_places)),
        ("source transitions", transitions(&classes.source_transitions)),
        ("sink transitions", transitions(&classes.sink_transitions)),
    ];
    for (kind, names) in ends.into_iter().filter(|(_, names)| !names.is_empty()) {
        reply.paragraph(format!("The {kind}:\n  {}", wording::list(names, ", ")));
    }
    if let Some(faults) = NoWorkflow::of(net).filter(NoWorkflow::has_ends) {
        reply.paragraph(format!("No workflow net: {}.", wording::printable(&faults.describe(net))));
    }
    reply
}
