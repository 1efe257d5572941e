//! What a command prints: the library's answer as JSON, or a table and paragraphs for people.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde::ser::SerializeMap;
use serde_json::value::{RawValue, to_raw_value};
use unicode_width::UnicodeWidthStr;

use super::terminal;
use super::wording::{self, grouped, printable};
use crate::answer::Object;
use crate::cli::Exit;
use crate::coloured::{ColouredNet, FullSize};
use crate::net::Pump;
use crate::{Answer, Halt, Net, Result, Stop};

/// A formula that is wider than any terminal does not widen the other rows.
const WIDEST_LABEL: usize = 200;

/// What a reply is about: the net, where it was read, and how long all took.
pub struct Frame {
    pub file: String,
    pub net: Arc<Net>,
    pub warnings: Vec<String>,
    pub elapsed: Duration,
}

#[derive(Default)]
pub struct Reply {
    /// Writes the JSON of the library's answer, whose type it hides.
    answer: Option<Box<WriteJson>>,
    keys: Vec<(String, Box<RawValue>)>,
    pub(super) rows: Vec<(String, String)>,
    paragraphs: Vec<String>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    is_silent: bool,
    pub(super) stopped_by: Option<Stop>,
    refuted: bool,
}

type WriteJson = dyn Fn(&Reply, &Frame, &mut dyn Write) -> io::Result<()>;

/// The library's answer, followed by the keys that only the command knows.
struct Extended<'a, A>(Option<&'a A>, &'a Reply);

impl<A: Answer> Answer for Extended<'_, A> {
    fn stopped_by(&self) -> Option<Stop> {
        self.1.stopped_by
    }

    fn keys<M: SerializeMap>(&self, net: &Net, object: &mut Object<M>) {
        self.0.inspect(|answer| answer.keys(net, object));
        self.1.keys.iter().for_each(|(key, value)| _ = object.key(key, value));
    }
}

impl<A: Answer> Extended<'_, A> {
    fn write(&self, Frame { file, net, warnings, elapsed }: &Frame, out: &mut dyn Write) -> io::Result<()> {
        let json = self.json(net).with_source(file, warnings).with_time(*elapsed);
        serde_json::to_writer(&mut *out, &json)?;
        writeln!(out)
    }
}

/// The answer of a command that asks no engine.
enum NoAnswer {}

impl Answer for NoAnswer {
    fn stopped_by(&self) -> Option<Stop> {
        match *self {}
    }

    fn keys<M: SerializeMap>(&self, _: &Net, _: &mut Object<M>) {}
}

impl Reply {
    pub(crate) fn new() -> Self {
        Self::default()
    }

    /// The reply, or if the budget ended before there was one, a reply that says what is missing.
    pub(crate) fn unless_halted(outcome: Result<Self, Halt>, missing: impl Display) -> Result<Self> {
        Ok(Halt::split(outcome)?.unwrap_or_else(|stop| {
            let mut reply = Self::new();
            reply.stopped_by(Some(stop)).note(format!("stopped early ({stop}): {missing}"));
            reply
        }))
    }

    /// The reply on a net whose unfolding a limit ended.
    pub(crate) fn not_unfolded(net: &ColouredNet, stop: Stop) -> Self {
        let FullSize { places, bindings } = net.full_size();
        let mut reply = Self::new();
        reply.stopped_by(Some(stop)).row("places", format!("up to {}", grouped(&places)));
        reply.row("transitions", format!("up to {}", grouped(&bindings)));
        reply.note_if_not_unfolded(net, &net.names_alone());
        reply
    }

    /// Gives the size of `coloured`, if the reply is incomplete and `net` is not its whole unfolding.
    pub fn note_if_not_unfolded(&mut self, coloured: &ColouredNet, net: &Net) {
        let is_limited = self.stopped_by.is_some_and(|stop| stop != Stop::Undecided);
        if is_limited && net.folding().is_some_and(|folding| !folding.is_whole) {
            let size = coloured.full_size();
            self.note(format!("the net was not unfolded within the limits: it has {size}"));
            self.key("full_unfolding", serde_json::json!({"places": size.places, "transitions": size.bindings}));
        }
    }

    /// Takes the JSON, and whether the reply is complete, from the library's answer.
    pub fn of(mut self, answer: impl Answer + 'static) -> Self {
        self.stopped_by(answer.stopped_by());
        self.answer = Some(Box::new(move |reply, frame, out| Extended(Some(&answer), reply).write(frame, out)));
        self
    }

    /// Adds to the JSON what only the command knows, such as the file that it wrote.
    pub(crate) fn key(&mut self, key: &str, value: impl Serialize) -> &mut Self {
        self.keys.push((key.to_owned(), to_raw_value(&value).expect("answers have only strings as keys")));
        self
    }

    /// Adds a row with a whole number, its digits grouped.
    pub(crate) fn figure(&mut self, label: &str, value: impl Display) -> &mut Self {
        self.row(label, grouped(value))
    }

    /// Adds a row to the table. In a batch, each row becomes a column.
    pub(crate) fn row(&mut self, label: &str, value: impl Display) -> &mut Self {
        self.rows.push((printable(label), printable(&value.to_string())));
        self
    }

    /// Adds lines of text below the table. A batch leaves them out.
    pub(crate) fn paragraph(&mut self, text: impl AsRef<str>) -> &mut Self {
        self.paragraphs.push(text.as_ref().lines().map(|line| printable(line) + "\n").collect());
        self
    }

    /// Adds a remark for standard error, such as what to try next.
    pub(crate) fn note(&mut self, text: impl Into<String>) -> &mut Self {
        self.notes.push(text.into());
        self
    }

    /// Adds a warning, for standard error and for the JSON.
    pub(crate) fn warn(&mut self, text: impl Into<String>) -> &mut Self {
        self.warnings.push(text.into());
        self
    }

    /// Leaves out the table or JSON, which has nothing to add to a file on standard output.
    pub(crate) fn silent_if(mut self, is_silent: bool) -> Self {
        self.is_silent = is_silent;
        self
    }

    /// Marks the answer as incomplete, if there is a reason.
    pub(crate) fn stopped_by(&mut self, stop: Option<Stop>) -> &mut Self {
        self.stopped_by = self.stopped_by.or(stop);
        self
    }

    /// Makes the exit code 1.
    pub(crate) fn refute(&mut self) -> &mut Self {
        self.refuted = true;
        self
    }

    /// Adds the proof that the net is unbounded, and where to go from there.
    pub(crate) fn pump(&mut self, net: &Net, pump: &Pump) -> &mut Self {
        self.paragraph(wording::pump(net, pump))
            .note("the net has infinitely many markings; `tokenfire cover` gives the bound of each place")
    }

    pub(crate) fn exit(&self) -> Exit {
        match (self.refuted, self.stopped_by) {
            (true, _) => Exit::Refuted,
            (false, Some(_)) => Exit::Stopped,
            (false, None) => Exit::Answered,
        }
    }

    pub(crate) fn print_notes(&self) {
        self.notes.iter().for_each(|note| terminal::note(note));
    }

    pub(crate) fn print(&self, frame: &Frame, as_json: bool) -> Result<()> {
        terminal::stream(|out| self.write(frame, as_json, out))
    }

    pub fn write(&self, frame: &Frame, as_json: bool, out: &mut dyn Write) -> io::Result<()> {
        match &self.answer {
            _ if self.is_silent => Ok(()),
            _ if !as_json => self.write_text(frame, out),
            Some(write) => write(self, frame, out),
            None => Extended::<NoAnswer>(None, self).write(frame, out),
        }
    }

    fn write_text(&self, frame: &Frame, out: &mut dyn Write) -> io::Result<()> {
        let net = &*frame.net;
        let unfolded = match net.folding() {
            Some(folding) if folding.is_whole => format!(" with colours, unfolded to {}", wording::size(net)),
            Some(_) => " with colours, not unfolded".to_owned(),
            None => String::new(),
        };
        writeln!(out, "{}: {}{unfolded}", printable(net.name()), wording::size(net.folded()))?;
        if let Some(stop) = self.stopped_by {
            writeln!(out, "Stopped early ({stop}): this is what is known so far.")?;
        }
        let time = ("time".to_owned(), format!("{:.2} s", frame.elapsed.as_secs_f64()));
        let rows = || self.rows.iter().chain([&time]);
        let width = rows().map(|(label, _)| label.width()).filter(|&width| width <= WIDEST_LABEL).max().unwrap_or(0);
        for (label, value) in rows() {
            writeln!(out, "  {}  {value}", padded(label, width))?;
        }
        self.paragraphs.iter().try_for_each(|paragraph| write!(out, "\n{paragraph}"))
    }
}

pub(super) fn padded(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}
