//! `tokenfire invariants`.

use std::path::PathBuf;

use crate::analysis::{self, InvariantOptions, NetInvariants, PlaceInvariants, TransitionInvariants};
use crate::cli::Exit;
use crate::cli::flags::input::{Input, Uses};
use crate::cli::flags::limits::Limits;
use crate::cli::output::reply::Reply;
use crate::cli::output::wording;
use crate::structure::Weights;
use crate::{Answer, Net, Result};

/// List the place and transition invariants
///
/// A place invariant is a weighted sum of tokens that no firing changes. A transition invariant is a
/// set of firings that together change nothing.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  tokenfire invariants cell.net\n  tokenfire invariants model.pnml --flows --only places"
)]
pub(crate) struct Args {
    /// The net's file, or - for standard input; several, or a folder of them, give a row each
    #[arg(value_name = "NET", required = true)]
    nets: Vec<PathBuf>,
    /// Give a basis with weights of either sign, instead of all minimal semiflows
    #[arg(long)]
    flows: bool,
    /// Find one kind only
    #[arg(long, value_name = "KIND")]
    only: Option<Kind>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    Places,
    Transitions,
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    let options = InvariantOptions {
        weights: if args.flows { Weights::Signed } else { Weights::Positive },
        places: args.only != Some(Kind::Transitions),
        transitions: args.only != Some(Kind::Places),
    };
    args.input.answer_each(&args.nets, Uses::Everything, &args.limits, |net, budget| {
        let found = analysis::invariants(net, &options, budget)?;
        Ok(text(net, &found, args.flows).of(found))
    })
}

pub fn text(net: &Net, found: &NetInvariants, flows: bool) -> Reply {
    let mut reply = Reply::new();
    found.places.as_ref().inspect(|places| add_places(&mut reply, net, places));
    found.transitions.as_ref().inspect(|transitions| add_transitions(&mut reply, net, transitions));
    let has_no_place_invariant = found.places.as_ref().is_some_and(|places| places.totals.is_empty());
    let has_no_transition_invariant = found.transitions.as_ref().is_some_and(|own| own.found.vectors.is_empty());
    if found.stopped_by().is_some() && !flows {
        reply.note("a net can have exponentially many semiflows; --flows gives a basis, and --only one kind");
    } else if !flows && (has_no_place_invariant || has_no_transition_invariant) {
        reply.paragraph("Only positive weights were tried. --flows finds invariants with weights of either sign.");
    }
    reply
}

fn add_places(reply: &mut Reply, net: &Net, places: &PlaceInvariants) {
    let name = |place| net.place(place).name();
    reply.figure("place invariants", places.totals.len());
    if !places.totals.is_empty() {
        let equations = places.found.vectors.iter().zip(&places.totals);
        reply.paragraph(wording::block("In every reachable marking", equations, |(terms, total)| {
            format!("{} = {total}", wording::sum(terms.iter().map(|&(place, weight)| (name(place), weight))))
        }));
    }
    if let Some(bounds) = places.bounds.as_ref().filter(|bounds| !bounds.is_empty()) {
        let each = bounds.iter().map(|(&place, bound)| format!("{} <= {bound}", name(place)));
        reply.paragraph(format!("Bounds from invariants:\n  {}", wording::list(each, ", ")));
    }
    if let Some(uncovered) = &places.uncovered {
        add_cover(reply, "places", uncovered.iter().copied().map(name), places.covers());
    }
}

fn add_transitions(reply: &mut Reply, net: &Net, transitions: &TransitionInvariants) {
    let name = |transition| net.transition(transition).name();
    let vectors = &transitions.found.vectors;
    reply.figure("transition invariants", vectors.len());
    if !vectors.is_empty() {
        reply.paragraph(wording::block("Firings that together change nothing", vectors.iter(), |terms| {
            wording::sum(terms.iter().map(|&(transition, weight)| (name(transition), weight)))
        }));
    }
    if let Some(uncovered) = &transitions.uncovered {
        add_cover(reply, "transitions", uncovered.iter().copied().map(name), transitions.covers());
    }
}

fn add_cover<'n>(reply: &mut Reply, nodes: &str, uncovered: impl Iterator<Item = &'n str>, covers: Option<bool>) {
    reply.row(&format!("all {nodes} covered"), wording::yes_or_no(covers));
    if covers == Some(false) {
        reply.paragraph(format!("The {nodes} in no invariant:\n  {}", wording::list(uncovered, ", ")));
    }
}
