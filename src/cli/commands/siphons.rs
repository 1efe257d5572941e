//! `tokenfire siphons`.

use std::path::PathBuf;

use crate::cli::Exit;
use crate::cli::flags::input::{Input, Uses};
use crate::cli::flags::limits::Limits;
use crate::cli::output::reply::Reply;
use crate::cli::output::wording;
use crate::structure::{self, Dependence, MinimalSet, SiphonMethod, SiphonOptions, Siphons};
use crate::{Net, Result, Stop};

/// List the minimal siphons or traps
///
/// A siphon is a set of places that stays empty once it is empty; a trap stays marked once it is
/// marked. A strict siphon holds no trap, so it may empty, and stop its transitions for good.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tokenfire siphons cell.net --strict\n  \
                        tokenfire siphons model.pnml --traps --max 1000 --json")]
pub(crate) struct Args {
    /// The net's file, or - for standard input; several, or a folder of them, give a row each
    #[arg(value_name = "NET", required = true)]
    nets: Vec<PathBuf>,
    /// List traps instead
    #[arg(long)]
    traps: bool,
    /// How to enumerate them
    #[arg(long, value_enum, default_value_t)]
    method: SiphonMethod,
    /// List only the siphons that hold no trap, or the traps that hold no siphon
    #[arg(long)]
    strict: bool,
    /// Mark a basis of the strict ones, and give the others as combinations
    #[arg(long)]
    elementary: bool,
    /// Stop if there are more than this many to list
    #[arg(long, value_name = "N")]
    max: Option<usize>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    let Args { traps, method, strict, elementary, max, .. } = args;
    let options = SiphonOptions { traps, method, strict, elementary, max };
    args.input.answer_each(&args.nets, Uses::Everything, &args.limits, |net, budget| {
        let found = structure::minimal_siphons(net, &options, budget)?;
        Ok(text(net, &found).of(found))
    })
}

pub fn text(net: &Net, Siphons { sets, stopped_by, options }: &Siphons) -> Reply {
    let (letter, kind, other) = if options.traps { ('T', "traps", "siphon") } else { ('S', "siphons", "trap") };
    let kind = format!("{}minimal {kind}", if options.strict { "strict " } else { "" });
    let mut reply = Reply::new();
    reply.figure(&kind, sets.len());
    if !options.strict {
        reply.row("strict", wording::grouped(sets.iter().filter(|set| set.strict).count()));
    }
    if options.elementary {
        let basis = sets.iter().filter(|set| set.dependence == Some(Dependence::Elementary));
        reply.row("elementary", wording::grouped(basis.count()));
    }
    let name = |index: usize| format!("{letter}{}", index + 1);
    let line = |(index, set): (usize, &MinimalSet)| {
        let tokens = match set.tokens {
            0 => "empty".to_owned(),
            1 => "1 token".to_owned(),
            many => format!("{} tokens", wording::grouped(many)),
        };
        let holds = match (set.strict, set.holds_marked) {
            (true, _) => "strict".to_owned(),
            (false, true) => format!("holds a marked {other}"),
            (false, false) => format!("holds an empty {other}"),
        };
        let dependence = match &set.dependence {
            None => String::new(),
            Some(Dependence::Elementary) => ", elementary".to_owned(),
            Some(Dependence::Combination { divisor, terms }) => {
                let others = terms.iter().map(|&(other, weight)| (name(other), weight));
                format!(", {} = {}", wording::sum([(name(index), *divisor)]), wording::sum(others))
            }
        };
        format!("{}  {{{}}}  {tokens}, {holds}{dependence}", name(index), wording::places(net, &set.places))
    };
    if !sets.is_empty() {
        reply.paragraph(wording::block(&format!("The {kind}"), sets.iter().enumerate(), line));
    }
    if *stopped_by == Some(Stop::MaxMarkings) {
        reply.note(format!("there are more {kind} than --max allows"));
    }
    reply
}
