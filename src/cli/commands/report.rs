//! `tokenfire report`.

use std::path::{Path, PathBuf};

use crate::cli::Exit;
use crate::cli::flags::files::Files;
use crate::cli::flags::input::{Input, Uses};
use crate::cli::flags::limits::Limits;
use crate::cli::flags::net_output;
use crate::cli::output::reply::Reply;
use crate::format::Loaded;
use crate::report::{DEFAULT_TIME, Report, report};
use crate::{Budget, Halt, Result};

/// Write one web page with the net drawn, every answer, and a token game
#[derive(clap::Args)]
#[command(after_help = "The analyses share 20 seconds, unless --time-limit says otherwise.\n\n\
                        Example:\n  tokenfire report bench-nets/cell.net -o cell.html")]
pub(crate) struct Args {
    /// The net, or - for standard input
    net: PathBuf,
    /// The page to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

pub(crate) fn run(mut args: Args) -> Result<Exit> {
    args.limits.time_limit.get_or_insert(DEFAULT_TIME);
    let path = &args.output;
    let _writing = Files::reading([&args.net]).output("-o", Some(path)).check()?;
    args.input.answer_loaded(&args.net, Uses::Time, &args.limits, |loaded, budget| {
        let reply = Reply::unless_halted(write(loaded, path, budget), net_output::unwritten(path))?;
        Ok(reply.silent_if(path == Path::new("-")))
    })
}

fn write(loaded: &Loaded, path: &Path, budget: &Budget) -> Result<Reply, Halt> {
    let mut warnings = Vec::new();
    // Nothing obeys priorities, and the classes refuse them: such a net is only analysed without time.
    if !loaded.net.annotations().priorities.is_empty() {
        warnings.extend(Uses::Firing.warnings(&loaded.net).filter(|warning| !loaded.warnings.contains(warning)));
    }
    let found = report(&loaded.net, &[&loaded.warnings[..], &warnings].concat(), budget)?;
    found.save(path)?;
    let mut reply = text(&found);
    reply.warnings = warnings;
    reply.row("wrote", path.display()).key("output", path.display().to_string());
    Ok(reply.of(found))
}

pub fn text(found: &Report) -> Reply {
    let mut reply = Reply::new();
    reply.paragraph(found.summary.join("\n"));
    reply
}
