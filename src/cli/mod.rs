//! The command line: flags in, a library call, and a table or JSON out. No other code prints.

mod commands;
pub mod embedded;
mod flags;
mod launch;
mod output;
mod signals;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;

use commands::{
    bench, check, classes, completions, control, convert, count, cover, devices, explore, fire, generate, info,
    invariants, mcc, query, reduce, report, siphons,
};
use output::{logger, terminal};

/// How a command ends. The numbers are fixed: scripts depend on them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Exit {
    Answered = 0,
    /// A required property is false, or a transition could not fire.
    Refuted = 1,
    BadInput = 2,
    Stopped = 3,
    MachineFailed = 4,
}

/// An exact Petri-net reachability engine
#[derive(Parser)]
#[command(name = "tokenfire", version, max_term_width = 100)]
#[command(after_help = "Examples:
  tokenfire generate philosophers 5 | tokenfire explore -    Find a deadlock
  tokenfire check order.pnml --require sound                 Check the soundness of a workflow
  tokenfire control cell.net -o repaired.net                 Repair a cell that jams")]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    /// Say on standard error what is being tried, and how long it takes
    #[arg(short, long, global = true, help_heading = "Logging")]
    verbose: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    Explore(explore::Args),
    Count(count::Args),
    Check(check::Args),
    Query(query::Args),
    Cover(cover::Args),
    Siphons(siphons::Args),
    Invariants(invariants::Args),
    Control(control::Args),
    Reduce(reduce::Args),
    Classes(classes::Args),
    Fire(fire::Args),
    Info(info::Args),
    Convert(convert::Args),
    Report(report::Args),
    Generate(generate::Args),
    Mcc(mcc::Args),
    Bench(bench::Args),
    Devices(devices::Args),
    Completions(completions::Args),
    Manual(completions::ManualArgs),
}

/// Runs the command that the process's arguments name. This is not part of the library's API.
pub fn main() -> ExitCode {
    ExitCode::from(run(std::env::args_os()) as u8)
}

fn run(arguments: impl IntoIterator<Item = OsString>) -> Exit {
    let CommandLine { command, verbose } = CommandLine::parse_from(arguments);
    if verbose {
        logger::start();
    }
    let outcome = match command {
        Command::Explore(args) => explore::run(args),
        Command::Count(args) => count::run(args),
        Command::Check(args) => check::run(args),
        Command::Query(args) => query::run(args),
        Command::Cover(args) => cover::run(args),
        Command::Siphons(args) => siphons::run(args),
        Command::Invariants(args) => invariants::run(args),
        Command::Control(args) => control::run(args),
        Command::Reduce(args) => reduce::run(args),
        Command::Classes(args) => classes::run(args),
        Command::Fire(args) => fire::run(args),
        Command::Info(args) => info::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Report(args) => report::run(args),
        Command::Generate(args) => generate::run(args),
        Command::Mcc(args) => mcc::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Devices(args) => devices::run(args),
        Command::Completions(args) => completions::run(args),
        Command::Manual(args) => completions::manual(args),
    };
    outcome.unwrap_or_else(|error| terminal::fail(&error))
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use crate::contest::Examination;
    use crate::verify::{Method, Property};

    /// The library keeps lists of its own, since it builds without clap.
    #[test]
    fn the_librarys_lists_miss_no_variant() {
        assert_eq!(Property::value_variants(), Property::ALL);
        assert_eq!(Method::value_variants(), [&Method::UNTIMED[..], &Method::COLOURED].concat());
        assert_eq!(Examination::value_variants(), Examination::ALL);
    }
}
