//! `tokenfire bench`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use crate::analysis::{self, BenchOptions, BenchRun, Benchmark};
use crate::cli::Exit;
use crate::cli::flags::backend::BackendArgs;
use crate::cli::flags::files::Files;
use crate::cli::flags::input::{self, Input, Uses};
use crate::cli::flags::limits::Limits;
use crate::cli::output::reply::Reply;
use crate::cli::output::terminal;
use crate::cli::output::wording::{grouped, plural, printable};
use crate::explicit::{Codec, Traffic};
use crate::whole_file::{Destination, WholeFile};
use crate::{Error, Result};

/// Time the search on one thread, on all threads and on CUDA, with each codec
#[derive(clap::Args)]
#[command(after_help = "Without a CUDA device only the CPU is timed, unless --backend cuda insists on one. \
    Both modes of --dedup are timed, unless it is given. A time limit covers all the searches of a net.\n\n\
    Examples:\n  tokenfire bench bench-nets/zhao-9.net --plot speed-up.svg\n  \
    tokenfire bench bench-nets --codec packed --time-limit 10s --csv times.csv")]
pub(crate) struct Args {
    /// The nets, or folders of them; - reads standard input
    #[arg(value_name = "NET", required = true)]
    nets: Vec<PathBuf>,
    /// The codecs to time, separated by commas [default: all]
    #[arg(long, value_enum, value_delimiter = ',')]
    codec: Vec<Codec>,
    /// Take the best of this many runs
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Draw the speed-ups in this SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Write a row for each run to this CSV file
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<PathBuf>,
    #[command(flatten)]
    backend: BackendArgs,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

pub(crate) fn run(args: Args) -> Result<Exit> {
    let is_svg = |path: &&PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    if let Some(path) = args.plot.as_ref().filter(|path| !is_svg(path) && !Destination::is_stream(path)) {
        let message = format!("{}: the plot is an SVG file, so its name must end in .svg", path.display());
        return Err(Error::Invalid(message));
    }
    let files = Files::reading(&args.nets).output("--plot", args.plot.as_ref());
    let _writing = files.output("--csv", args.csv.as_ref()).check()?;
    let mut options = BenchOptions { runs: args.runs, ..BenchOptions::default() };
    options.codecs.retain(|codec| args.codec.is_empty() || args.codec.contains(codec));
    args.backend.apply(&mut options.search);
    let mut benchmarks = Vec::new();
    let exit = args.input.answer_each(&args.nets, Uses::Firing, &args.limits, |net, budget| {
        let benchmark = analysis::bench(net, &options, budget)?;
        if benchmarks.is_empty() {
            note_device(&benchmark);
        }
        benchmarks.push(benchmark.clone());
        Ok(text(&benchmark).of(benchmark))
    })?;
    benchmarks.retain(|benchmark| !benchmark.runs.is_empty());
    if input::is_batch(&args.nets) && !args.input.json {
        benchmarks.iter().try_for_each(|one| terminal::print(format!("\n{}\n{}", printable(&one.name), table(one))))?;
    }
    for (path, text) in [(&args.plot, analysis::bench_svg(&benchmarks)), (&args.csv, analysis::bench_csv(&benchmarks))]
    {
        match path {
            Some(path) if benchmarks.is_empty() => {
                terminal::note(&format!("no search ended, so {} is not written", path.display()))
            }
            Some(path) => WholeFile::write_with(path, |file| file.write_all(text.as_bytes()))?,
            None => {}
        }
    }
    Ok(exit)
}

fn note_device(benchmark: &Benchmark) {
    benchmark.without_cuda.iter().for_each(|reason| terminal::note(&format!("only the CPU is timed: {reason}")));
    if benchmark.is_simulated {
        terminal::note("the device is a simulation, so there are counts and traffic but no timings");
    }
}

fn seconds(time: Duration) -> String {
    format!("{:.3}", time.as_secs_f64())
}

pub fn text(benchmark: &Benchmark) -> Reply {
    let mut reply = Reply::new();
    if let Some(speedup) = benchmark.fastest_cuda().and_then(|run| run.speedup_over_fastest_cpu) {
        reply.row("cuda over fastest cpu", format!("{speedup:.2}×"));
    }
    if let Some((run, time)) = benchmark.fastest_cpu.as_ref().and_then(|run| Some((run, run.time?))) {
        reply.row("fastest cpu", format!("{} s", seconds(time)));
        reply.row("fastest cpu setup", format!("{}, {}", run.codec.name(), plural(run.threads, "thread")));
    }
    benchmark.driver_start.inspect(|&time| _ = reply.row("driver start-up", format!("{} s", seconds(time))));
    reply.figure("markings", benchmark.markings).figure("edges", benchmark.edges);
    if !benchmark.runs.is_empty() {
        reply.paragraph(table(benchmark));
    }
    reply
}

/// A row a run, without the columns that no run has.
fn table(benchmark: &Benchmark) -> String {
    type Cell = fn(&BenchRun) -> Option<String>;
    fn share(run: &BenchRun, part: fn(&Traffic) -> Duration) -> Option<String> {
        run.time.and(run.cuda.as_ref()).map(|traffic| seconds(part(traffic)))
    }
    fn ratio(ratio: Option<f64>) -> Option<String> {
        ratio.map(|ratio| format!("{ratio:.2}"))
    }
    let columns: [(&str, Cell); 13] = [
        ("codec", |run| Some(run.codec.name().to_owned())),
        ("run on", |run| Some(run.setup())),
        ("over fastest cpu", |run| ratio(run.speedup_over_fastest_cpu)),
        ("seconds", |run| run.time.map(seconds)),
        ("over 1 thread", |run| ratio(run.speedup_over_one_thread)),
        ("store bytes", |run| Some(grouped(run.store_bytes))),
        ("records to host", |run| run.cuda.as_ref().map(|traffic| grouped(traffic.records_to_host))),
        ("bus bytes", |run| run.cuda.as_ref().map(|traffic| grouped(traffic.bytes_to_host + traffic.bytes_to_device))),
        ("compile s", |run| share(run, |traffic| traffic.compile_time)),
        ("kernel s", |run| share(run, |traffic| traffic.kernel_time)),
        ("copy s", |run| share(run, |traffic| traffic.copy_time)),
        ("host s", |run| share(run, |traffic| traffic.host_time)),
        ("Amdahl bound", |run| ratio(run.amdahl_bound())),
    ];
    let mut lines = vec![String::new(); 1 + benchmark.runs.len()];
    for (index, (heading, cell)) in columns.into_iter().enumerate() {
        let cells: Vec<Option<String>> = benchmark.runs.iter().map(cell).collect();
        let Some(width) = cells.iter().flatten().map(|text| text.len().max(heading.len())).max() else { continue };
        let texts = std::iter::once(heading).chain(cells.iter().map(|text| text.as_deref().unwrap_or("-")));
        for (line, text) in lines.iter_mut().zip(texts) {
            *line += &if index < 2 { format!("  {text:<width$}") } else { format!("  {text:>width$}") };
        }
    }
    format!("{}\n  All these searches gave the same counts.\n", lines.join("\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_leads_with_the_speedup_over_the_fastest_cpu_setup() {
        let table = table(&Benchmark::made_up());
        let row = table.lines().nth(2).unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
        assert_eq!(row, "delta cuda, dedup host 0.20 1.500 4.00 9 0 0 0.000 0.000 0.000 1.200 5.00");
    }
}
