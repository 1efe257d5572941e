//! `tokenfire control`.

use std::path::PathBuf;

use crate::cli::Exit;
use crate::cli::flags::input::{Input, Uses};
use crate::cli::flags::limits::Limits;
use crate::cli::flags::net_output::NetOutput;
use crate::cli::output::reply::Reply;
use crate::cli::output::wording;
use crate::control::{self, Control, Monitor, Options, Policy};
use crate::net::ArcKind;
use crate::render::wording::LONGEST_LIST;
use crate::{Error, Net, Result, TransitionId};

/// Add monitor places that make a net live
///
/// The monitors keep the net among its legal markings: those that can return to the initial one.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tokenfire control cell.net -o repaired.net\n  \
                        tokenfire control cell.net --uncontrollable unload_shaft,unload_gear\n  \
                        tokenfire control plant.pnml --policy siphons --elementary --no-check")]
pub(crate) struct Args {
    /// The net, or - for standard input
    net: PathBuf,
    #[command(flatten)]
    output: NetOutput,
    /// How to choose the monitors
    #[arg(long, value_enum, default_value_t)]
    policy: Policy,
    /// With --policy siphons: control the elementary siphons, and only those others that need it
    #[arg(long)]
    elementary: bool,
    /// Seek the fewest monitors, however large their weights
    #[arg(long)]
    fewest: bool,
    /// Transitions that no monitor may hold back, such as the end of a machine's work
    #[arg(long, value_name = "T,…")]
    uncontrollable: Vec<String>,
    /// Do not explore the controlled net to check that it is live
    #[arg(long)]
    no_check: bool,
    /// Stop if there are more markings than this
    #[arg(long, value_name = "N")]
    max_markings: Option<u64>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    let Args { policy, elementary, fewest, no_check: skip_check, max_markings, .. } = args;
    if elementary && policy != Policy::Siphons {
        return Err(Error::Invalid("--elementary needs --policy siphons".into()));
    } else if fewest && policy != Policy::Permissive {
        return Err(Error::Invalid("--fewest needs --policy permissive".into()));
    }
    let _writing = args.output.check(&args.net)?;
    args.input.answer(&args.net, Uses::Firing, &args.limits, |net, budget| {
        let uncontrollable = transitions(net, &args.uncontrollable)?;
        let options = Options { policy, elementary, fewest, uncontrollable, skip_check, max_markings };
        let result = control::control(net, &options, budget)?;
        let mut reply = text(net, policy, &result);
        args.output.write(result.net.as_ref(), &mut reply, budget)?;
        Ok(reply.of(result))
    })
}

/// Each of `lists` is a name, or names with commas between them.
fn transitions(net: &Net, lists: &[String]) -> Result<Vec<TransitionId>> {
    let names = lists.iter().flat_map(|list| match net.has_name(list) {
        true => vec![list.as_str()],
        false => list.split(',').map(str::trim).collect(),
    });
    let find = |name| net.find_transition(name).map_err(|error| Error::Invalid(format!("--uncontrollable: {error}")));
    names.map(find).collect()
}

pub fn text(net: &Net, policy: Policy, result: &Control) -> Reply {
    let mut reply = Reply::new();
    let controlled = result.net.as_ref().unwrap_or(net);
    reply
        .row("monitors", result.net.as_ref().map_or("unknown".to_owned(), |_| wording::grouped(result.monitors.len())));
    let counts = [
        ("markings before", result.markings_before),
        ("that can return", result.returning_markings),
        ("legal markings", result.legal_markings),
        ("markings after", result.markings_after),
    ];
    for (label, count) in counts {
        count.map(|count| reply.figure(label, count));
    }
    reply.row("live", wording::yes_or_no(result.live));
    for (found, number) in result.jams.iter().zip(1..).take(LONGEST_LIST) {
        let (waits, way) =
            (wording::list(found.jam.lines(net), "\n  "), wording::fire_line(net, None, &found.way.sequence, None));
        reply.paragraph(format!("Jam {number} of {}:\n  {waits}\n{way}", wording::grouped(result.jams.len())));
    }
    for monitor in &result.monitors {
        reply.paragraph(monitor_text(controlled, monitor));
    }
    if let Some(verdict) = result.describe(net) {
        reply.paragraph(verdict);
    }
    if let Some(pump) = &result.pump {
        reply.pump(net, pump);
    } else if result.stopped_by.is_some() && policy == Policy::Siphons && result.net.is_some() {
        reply.note("the monitors are complete; only the check, which --no-check skips, was cut short");
    } else if result.stopped_by.is_some() && policy == Policy::Permissive {
        reply.note("for an S3PR, `--policy siphons --no-check` needs no markings");
    }
    reply
}

fn monitor_text(net: &Net, monitor: &Monitor) -> String {
    let transitions = |kind| {
        let each = monitor
            .arcs(net, kind)
            .map(|arc| wording::sum([(net.transition_title(arc.transition), arc.weight as i64)]));
        wording::list(each, ", ")
    };
    let place = net.place(monitor.place);
    let mut text = format!("{} keeps {}\n  tokens       {}", place.id, monitor.constraint(net), place.initial);
    text +=
        &format!("\n  taken by     {}\n  returned by  {}", transitions(ArcKind::Input), transitions(ArcKind::Output));
    if !monitor.prevents.is_empty() {
        let numbers = wording::list(monitor.prevents.iter().map(|jam| (jam + 1).to_string()), ", ");
        text += &format!("\n  prevents     jam{} {numbers}", if monitor.prevents.len() == 1 { "" } else { "s" });
    }
    if let Some(siphon) = &monitor.siphon {
        text += &format!("\n  for siphon   {{{}}}", wording::places(net, siphon));
    }
    text
}
