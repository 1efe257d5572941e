//! `tokenfire explore`.

use std::path::PathBuf;

use crate::cli::flags::backend::{BackendArgs, add_device_report};
use crate::cli::flags::checkpoint::CheckpointArgs;
use crate::cli::flags::cluster::ClusterArgs;
use crate::cli::flags::files::Files;
use crate::cli::flags::graph_output::GraphArgs;
use crate::cli::flags::input::{self, Input, Uses};
use crate::cli::flags::limits::Limits;
use crate::cli::output::reply::Reply;
use crate::cli::output::wording;
use crate::cli::{Exit, launch};
use crate::explicit::{self, Cluster, Codec, Exploration, Isa, Options, Setting, Sink};
use crate::structure::Workflow;
use crate::{Budget, Error, Net, Result, Stop, Witness};

/// Enumerate every reachable marking
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tokenfire explore bench-nets/zhao-9.net\n  \
                        tokenfire explore bench-nets/cell.net --graph cell.svg\n  \
                        tokenfire explore bench-nets/kanban-5.net --processes 2 --checkpoint saved")]
pub(crate) struct Args {
    /// The nets, or folders of them; - reads standard input
    #[arg(value_name = "NET", required = true)]
    nets: Vec<PathBuf>,
    /// How to store the visited markings
    #[arg(long, value_enum, default_value_t)]
    codec: Codec,
    /// Stop if there are more markings than this
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_markings: Option<u64>,
    /// Show a shortest way to each of up to N dead markings, the proper ends last
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    dead: Option<u32>,
    /// Where markings go when memory is short [default: the temporary folder]
    #[arg(long, value_name = "DIR")]
    spill: Option<PathBuf>,
    /// The CPU's instruction set: portable, avx2 or avx512 [default: the fastest that it has]
    #[arg(long, value_name = "SET", value_parser = instruction_set)]
    instructions: Option<Isa>,
    #[command(flatten)]
    backend: BackendArgs,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    files: GraphArgs,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    checkpoints: CheckpointArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
}

impl Args {
    fn adjusted(&self, cluster: Cluster) -> Cluster {
        Cluster { patience: self.cluster.peer_timeout, spreads_over_devices: self.backend.device.is_none(), ..cluster }
    }
}

fn instruction_set(name: &str) -> Result<Isa, String> {
    let available = Isa::available();
    let names = || available.iter().map(|isa| isa.name()).collect::<Vec<_>>().join(", ");
    available.iter().copied().find(|isa| isa.name() == name).ok_or_else(|| format!("this processor has: {}", names()))
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    let isa = args.instructions.unwrap_or_default();
    let dead = args.dead.unwrap_or(0) as usize;
    let mut options = Options { max_markings: args.max_markings, dead, codec: args.codec, isa, ..Options::default() };
    options.spill.clone_from(&args.spill);
    args.backend.apply(&mut options);
    let checkpoints = args.checkpoints.resolve();
    if input::is_batch(&args.nets) && args.files.is_wanted() {
        return Err(Error::Invalid("--graph and --markings take one net at a time".to_owned()));
    }
    if input::is_batch(&args.nets) && (checkpoints.is_some() || args.cluster.is_wanted()) {
        return Err(Error::Invalid("checkpoints and clusters take one net at a time".to_owned()));
    }
    if args.files.is_wanted() && args.cluster.is_wanted() {
        return Err(Error::Invalid("--graph and --markings need all markings in one process".to_owned()));
    }
    let files = args.checkpoints.add_to(Files::reading(&args.nets));
    let _writing = args.files.add_to(files).check()?;
    let mut setting = Setting { checkpoints, cluster: args.cluster.resolve()?.map(|cluster| args.adjusted(cluster)) };
    if let Some(index) = launch::role().filter(|_| args.cluster.processes.is_some()) {
        // Process 0 speaks for all, and learns of any failure through the cluster.
        return Ok(run_worker(index, &args, &options, &mut setting).map_or(Exit::MachineFailed, |()| Exit::Answered));
    }
    args.input.answer_each(&args.nets, Uses::Firing, &args.limits, |net, budget| {
        let Some(processes) = args.cluster.processes else { return search(net, &args, &options, &setting, budget) };
        let (_workers, cluster, budget) = launch::start(processes.into(), net, &args.limits, budget)?;
        setting.cluster = Some(args.adjusted(cluster));
        search(net, &args, &options, &setting, &budget)
    })
}

/// The part of a process that `--processes` started.
fn run_worker(index: usize, args: &Args, options: &Options, setting: &mut Setting) -> Result<()> {
    let (net, cluster, budget) = launch::join_as_worker(index, &args.limits)?;
    setting.cluster = Some(args.adjusted(cluster));
    explicit::explore_in(&net, options, setting, &budget, None).map(drop)
}

fn search(net: &Net, args: &Args, options: &Options, setting: &Setting, budget: &Budget) -> Result<Reply> {
    let mut files = args.files.open(net)?;
    let sink = files.as_mut().map(|files| files as &mut dyn Sink);
    let mut found = explicit::explore_in(net, options, setting, budget, sink)?;
    let mut reply = text(net, &found);
    add_setting(&mut reply, setting, &found);
    for remark in files.map_or(Ok(Vec::new()), |files| files.finish(&mut found, budget))? {
        reply.note(remark);
    }
    Ok(reply.of(found))
}

fn add_setting(reply: &mut Reply, setting: &Setting, found: &Exploration) {
    if let Some(checkpoints) = &setting.checkpoints {
        found.resumed_at_depth.inspect(|depth| _ = reply.row("resumed at depth", wording::grouped(depth)));
        if found.is_saved {
            reply.note(format!("the search is saved; carry on with `--resume {}`", checkpoints.folder.display()));
        }
    }
    if setting.cluster.is_some() {
        reply.row("processes", found.shares.len()).figure("wire bytes", found.wire_bytes());
    }
}

pub fn text(net: &Net, found: &Exploration) -> Reply {
    let mut reply = Reply::new();
    reply.figure("markings", found.markings).figure("edges", found.edges).figure("dead markings", found.dead_markings);
    if net.final_markings().len() > 0 {
        reply.figure("final markings", found.final_markings);
    }
    reply
        .figure("max tokens in place", found.max_tokens_in_place)
        .figure("max tokens in marking", found.max_tokens_in_marking)
        .figure("depth", found.depth)
        .row("backend", found.backend.name())
        .figure("store bytes", found.store_bytes);
    if found.spilled_bytes > 0 {
        reply.figure("spilled bytes", found.spilled_bytes);
    }
    if let Some(failure) = &found.spill_failure {
        reply.note(format!("{failure}; `--spill DIR` names another folder"));
    }
    add_device_report(&mut reply, found);
    add_dead_markings(&mut reply, net, found);
    if let Some(pump) = &found.pump {
        reply.pump(net, pump);
    }
    if matches!(found.stopped_by, Some(Stop::MaxMemory | Stop::TimeLimit | Stop::MaxMarkings)) {
        reply.note("`tokenfire count` gives the same counts with decision diagrams, often for far larger nets");
    }
    reply
}

fn add_dead_markings(reply: &mut Reply, net: &Net, found: &Exploration) {
    let is_end = |way: &&Witness| net.is_proper_end(&way.marking);
    let undeclared_end = found.deadlock.iter().chain(&found.dead).find(is_end).filter(|_| found.final_markings == 0);
    let ends = found.final_markings + u64::from(undeclared_end.is_some());
    let end = undeclared_end.map_or("a final marking".to_owned(), |way| {
        format!("the workflow's end ({})", wording::marking(net, &way.marking))
    });
    if ends > 0 && ends == found.dead_markings && found.stopped_by.is_none() {
        reply.paragraph(format!("No deadlock: the net stops only in {end}, a proper termination."));
    } else if ends > 0 {
        reply.paragraph(format!("The net can reach {end}: that is a proper termination, not a deadlock."));
    }
    if found.dead_markings > ends && Workflow::of(net).is_some_and(|own| own.start(net) != net.initial_marking()) {
        reply.note("the file's marking is not one token in the workflow's source; `tokenfire check` judges soundness from that");
    }
    let shown = |way: &Witness| wording::witness(net, way) + &wording::jams(net, &way.marking);
    if found.lists_dead {
        for (way, number) in found.dead.iter().zip(1..) {
            let kind = if is_end(&way) { "a proper end" } else { "a deadlock" };
            let count = wording::grouped(found.dead_markings);
            reply.paragraph(format!("Dead marking {number} of {count}, {kind}:\n{}", shown(way)));
        }
    } else if let Some(way) = found.stuck(net) {
        reply.paragraph(format!("A shortest way to a deadlock:\n{}", shown(way)));
    }
}
