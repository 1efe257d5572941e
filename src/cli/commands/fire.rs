//! `tokenfire fire`.

use std::path::{Path, PathBuf};

use crate::analysis::{self, Clock, Played, Sequence};
use crate::cli::Exit;
use crate::cli::flags::counts;
use crate::cli::flags::input::{Input, Uses};
use crate::cli::flags::limits::Limits;
use crate::cli::output::reply::Reply;
use crate::cli::output::wording;
use crate::format::document::plain_text;
use crate::format::{Loaded, Model};
use crate::timed::ClockRule;
use crate::{Budget, Error, Halt, Net, Result};

/// Play a firing sequence, and show the marking that it reaches
///
/// If any step has a delay, the run obeys the time intervals, and a step without one has delay 0.
/// A step that cannot be taken ends the run, with exit code 1.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tokenfire fire bench-nets/zhao-9.net t1 t2 t6\n  \
                        tokenfire fire bench-nets/producer.net '(produce deliver)*1000'\n  \
                        tokenfire fire bench-nets/timeout.net send@1 deliver@2.5")]
pub(crate) struct Args {
    /// The net, or - for standard input
    net: PathBuf,
    /// A transition; or TRANSITION@DELAY, with the time since the step before, such as 2, 0.5 or 1/3.
    /// 'STEP*N' repeats a step, and '(STEP STEP)*N' several
    #[arg(value_name = "STEP")]
    steps: Vec<String>,
    /// Take the steps from a file, or - for standard input. A line holds one or several, with quotes
    /// around names that have blanks; # starts a comment
    #[arg(long = "steps", value_name = "FILE", conflicts_with = "steps")]
    steps_file: Option<PathBuf>,
    /// Start from this marking, as 'p1=2, p3=1' or a JSON object; other places are empty
    #[arg(long, value_name = "MARKING")]
    initial: Option<String>,
    /// Which transitions keep their clocks when another fires
    #[arg(long, value_name = "RULE", value_enum, default_value_t)]
    clocks: ClockRule,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    if args.net == Path::new("-") && args.steps_file.as_ref() == Some(&args.net) {
        return Err(Error::Invalid("the net and the steps cannot both be standard input".into()));
    }
    args.input.answer_model(&args.net, Uses::Everything, &args.limits, |Loaded { net, warnings }, budget| {
        let text = args.steps_file.as_ref().map_or_else(|| Ok(args.steps.join(" ")), |path| plain_text(path, budget));
        let text = Halt::split(text)?;
        let net = match net {
            Model::Plain(net) => net,
            Model::Coloured(_) if args.initial.is_some() => {
                return Err(Error::Unsupported("--initial: a coloured net starts from the marking in its file".into()));
            }
            Model::Coloured(coloured) => {
                match Halt::split(coloured.unfold_for_steps(text.as_deref().unwrap_or_default(), budget))? {
                    Ok(net) => net,
                    Err(stop) => {
                        return Ok((
                            Reply::not_unfolded(&coloured, stop),
                            Loaded { net: coloured.names_alone(), warnings },
                        ));
                    }
                }
            }
        };
        let played = text.map_err(Halt::from).and_then(|text| play(&args, &net, &text, budget));
        Ok((Reply::unless_halted(played, "no step was taken")?, Loaded { net, warnings }))
    })
}

/// `file` is the text of the file of steps, if there is one.
fn play(args: &Args, net: &Net, file: &str, budget: &Budget) -> Result<Reply, Halt> {
    let moved = args.initial.as_ref().map(|marking| starting_from(net, marking, budget)).transpose()?;
    let steps = match &args.steps_file {
        Some(path) => Sequence::in_file(net, path, file, budget)?,
        None => Sequence::parse(net, &args.steps)?,
    };
    let played = analysis::fire(moved.as_ref().unwrap_or(net), &steps, args.clocks, budget)?;
    let uses = match args.initial {
        _ if steps.is_empty() || steps.has_delays() => Uses::Time,
        Some(_) => Uses::Parameters,
        None => Uses::Firing,
    };
    let mut reply = text(net, &played);
    reply.warnings.extend(uses.warnings(net));
    Ok(reply.of(played))
}

fn starting_from(net: &Net, marking: &str, budget: &Budget) -> Result<Net, Halt> {
    budget.reserve_unless_small(net.footprint())?;
    Ok(net.with_initial_marking(&net.marking_of(&counts::parse(net, "--initial", "=", marking)?))?)
}

pub fn text(net: &Net, played: &Played) -> Reply {
    let enabled = match &played.enabled[..] {
        [] if net.is_proper_end(&played.marking) => "(none: the net has properly finished)".to_owned(),
        [] => "(none: the marking is dead)".to_owned(),
        enabled => wording::sequence(net, enabled),
    };
    let mut reply = Reply::new();
    reply.figure("fired", played.fired).row("marking", wording::marking(net, &played.marking)).row("enabled", enabled);
    played.now.as_ref().map(|now| reply.row("now", now));
    if !played.clocks.is_empty() {
        let heading = "Clocks, and when each transition can fire next";
        reply.paragraph(wording::block(heading, played.clocks.iter(), |clock| clock_line(net, clock)));
    }
    if let Some(refused) = &played.refused {
        reply.refute().note(format!("step {} is refused: {}", played.fired + 1, refused.reason));
    }
    reply
}

fn clock_line(net: &Net, clock: &Clock) -> String {
    let transition = net.transition(clock.transition);
    let next = clock.window.as_ref().map_or("another must fire first".to_owned(), |window| format!("delay {window}"));
    format!("{} {}: clock {}, {next}", transition.name(), transition.interval, clock.value)
}
