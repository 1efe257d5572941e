//! The flags that say which nets to read and how, and the frame in which a command answers.

use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::cli::flags::limits::Limits;
use crate::cli::output::batch::{self, BatchTable};
use crate::cli::output::reply::{Frame, Reply};
use crate::cli::output::terminal;
use crate::cli::{Exit, signals};
pub(crate) use crate::format::Uses;
use crate::format::{self, Format, Loaded, Model, ReadOptions, input_name};
use crate::net::CapacityRule;
use crate::{Budget, Error, Halt, Net, Result};

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Input and output")]
pub(crate) struct Input {
    /// Print one JSON object instead of a table
    #[arg(long)]
    pub(crate) json: bool,
    /// The format of the net [default: found from the content]
    #[arg(long)]
    pub(crate) format: Option<Format>,
    /// The net to take from a file that holds several
    #[arg(long = "net", value_name = "ID")]
    pub(crate) net_id: Option<String>,
    /// When a place's capacity is tested
    #[arg(long, value_name = "RULE", value_enum, default_value_t, hide_possible_values = false)]
    pub(crate) capacity_rule: CapacityRule,
}

impl Input {
    /// Reads a net, and prints its warnings.
    fn load(&self, path: &Path, uses: Uses, budget: &Budget) -> Result<Loaded<Model>, Halt> {
        let options = ReadOptions {
            format: self.format,
            net: self.net_id.clone(),
            capacity_rule: self.capacity_rule,
            ..Default::default()
        };
        let mut loaded = format::read_model(path, &options, budget)?;
        loaded.warnings.extend(uses.warnings(loaded.net.drawn()));
        print_warnings(path, &loaded.warnings);
        Ok(loaded)
    }

    /// Reads a net, has `command` answer within the limits, and prints the answer.
    pub(crate) fn answer(
        &self,
        path: &Path,
        uses: Uses,
        limits: &Limits,
        command: impl FnOnce(&Net, &Budget) -> Result<Reply>,
    ) -> Result<Exit> {
        self.answer_loaded(path, uses, limits, |loaded, budget| command(&loaded.net, budget))
    }

    /// As [`Input::answer`], for a command that needs the warnings too.
    pub(crate) fn answer_loaded(
        &self,
        path: &Path,
        uses: Uses,
        limits: &Limits,
        command: impl FnOnce(&Loaded, &Budget) -> Result<Reply>,
    ) -> Result<Exit> {
        self.answer_model(path, uses, limits, |model, budget| unfolded(model, budget, command))
    }

    /// As [`Input::answer`], for a command that can do without the unfolding of a coloured net.
    pub(crate) fn answer_model(
        &self,
        path: &Path,
        uses: Uses,
        limits: &Limits,
        command: impl FnOnce(Loaded<Model>, &Budget) -> Result<(Reply, Loaded)>,
    ) -> Result<Exit> {
        let started = Instant::now();
        match Halt::split(self.work(path, uses, limits, command))? {
            Ok((reply, frame)) => {
                reply.print(&frame, self.json)?;
                reply.print_notes();
                Ok(reply.exit())
            }
            Err(stop) => {
                let file = input_name(path);
                if self.json {
                    terminal::print(batch::unread_json(&file, stop, started.elapsed()))?;
                }
                terminal::note(&format!("stopped early ({stop}): {file} was not read to its end"));
                Ok(Exit::Stopped)
            }
        }
    }

    /// Answers for each net in turn, each within its own limits, on a line of its own. A bad file
    /// does not stop the rest; the exit code is the gravest one met.
    pub(crate) fn answer_each(
        &self,
        paths: &[PathBuf],
        uses: Uses,
        limits: &Limits,
        mut command: impl FnMut(&Net, &Budget) -> Result<Reply>,
    ) -> Result<Exit> {
        self.answer_models(paths, uses, limits, |model, budget| {
            unfolded(model, budget, |loaded, budget| command(&loaded.net, budget))
        })
    }

    /// [`Input::answer_each`], as [`Input::answer_model`].
    pub(crate) fn answer_models(
        &self,
        paths: &[PathBuf],
        uses: Uses,
        limits: &Limits,
        mut command: impl FnMut(Loaded<Model>, &Budget) -> Result<(Reply, Loaded)>,
    ) -> Result<Exit> {
        if !is_batch(paths) {
            return self.answer_model(&paths[0], uses, limits, command);
        }
        let paths = &open_folders(paths)?;
        let mut table = BatchTable::new(paths.iter().map(|path| input_name(path)));
        let mut exits = Vec::new();
        signals::end_with_reader();
        for path in paths {
            if signals::was_interrupted() || signals::reader_has_gone() {
                exits.extend((!signals::reader_has_gone()).then_some(Exit::Stopped));
                break;
            }
            let started = Instant::now();
            let outcome = self.work(path, uses, limits, &mut command);
            if signals::reader_has_gone() {
                break;
            }
            exits.push(match &outcome {
                Ok((reply, _)) => reply.exit(),
                Err(Halt::Stopped(_)) => Exit::Stopped,
                Err(Halt::Failed(error)) => terminal::fail(error),
            });
            let file = input_name(path);
            let elapsed = started.elapsed();
            match (outcome, self.json) {
                (Ok((reply, frame)), true) => reply.print(&frame, true),
                (Ok((reply, frame)), false) => terminal::print(table.row(&file, &reply, frame.elapsed)),
                (Err(Halt::Stopped(stop)), true) => terminal::print(batch::unread_json(&file, stop, elapsed)),
                (Err(Halt::Stopped(stop)), false) => terminal::print(table.bare_row(&file, stop.name())),
                (Err(Halt::Failed(error)), true) => terminal::print(batch::failure_json(&file, &error, elapsed)),
                (Err(Halt::Failed(_)), false) => terminal::print(table.bare_row(&file, "error")),
            }?;
        }
        let gravity = [Exit::MachineFailed, Exit::BadInput, Exit::Refuted, Exit::Stopped];
        Ok(gravity.into_iter().find(|exit| exits.contains(exit)).unwrap_or(Exit::Answered))
    }

    fn work(
        &self,
        path: &Path,
        uses: Uses,
        limits: &Limits,
        command: impl FnOnce(Loaded<Model>, &Budget) -> Result<(Reply, Loaded)>,
    ) -> Result<(Reply, Frame), Halt> {
        let started = Instant::now();
        let budget = limits.budget();
        let (mut reply, Loaded { net, mut warnings }) = command(self.load(path, uses, &budget)?, &budget)?;
        print_warnings(path, &reply.warnings);
        warnings.append(&mut reply.warnings);
        Ok((reply, Frame { file: input_name(path), net: net.into(), warnings, elapsed: started.elapsed() }))
    }
}

/// The reply of `command` on the plain or unfolded net, or else the size of what could not be unfolded.
pub(crate) fn unfolded(
    Loaded { net, warnings }: Loaded<Model>,
    budget: &Budget,
    command: impl FnOnce(&Loaded, &Budget) -> Result<Reply>,
) -> Result<(Reply, Loaded)> {
    let net = match net {
        Model::Plain(net) => net,
        Model::Coloured(coloured) => match Halt::split(coloured.unfold(budget))? {
            Ok(net) => net,
            Err(stop) => {
                return Ok((Reply::not_unfolded(&coloured, stop), Loaded { net: coloured.names_alone(), warnings }));
            }
        },
    };
    let loaded = Loaded { net, warnings };
    Ok((command(&loaded, budget)?, loaded))
}

/// Whether the nets get a line each. A folder does even if it holds one, so that a script sees one shape.
pub(crate) fn is_batch(paths: &[PathBuf]) -> bool {
    !matches!(paths, [path] if !is_folder(path))
}

fn is_folder(path: &Path) -> bool {
    path != Path::new("-") && path.is_dir()
}

/// `paths`, with each folder replaced by its nets.
fn open_folders(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        let nets = if is_folder(path) { format::nets_in(path)? } else { vec![path.clone()] };
        if nets.is_empty() {
            let kinds = "such as .pnml, .xml, .net, .lola or .bpmn";
            return Err(Error::Invalid(format!("{}: the folder holds no net file ({kinds})", path.display())));
        }
        files.extend(nets);
    }
    Ok(files)
}

pub(crate) fn print_warnings(path: &Path, warnings: &[String]) {
    warnings.iter().for_each(|warning| terminal::warn(&format!("{}: {warning}", input_name(path))));
}
