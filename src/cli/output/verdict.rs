//! Verdicts and their evidence as text: what `check` and `query` share.

use std::fmt::{Display, Write};

use super::reply::Reply;
use super::wording;
use crate::analysis::Outcome;
use crate::timed::{ClassCounts, Time};
use crate::verify::timed::Undecided;
use crate::verify::{Reason, Value, Verdict};
use crate::{Net, Stop, Witness};

/// The value for a table, in the words for true and false that are given.
pub(crate) fn value_text(verdict: Option<&Verdict>, [yes, no]: [&str; 2]) -> String {
    match verdict.map(|verdict| verdict.value) {
        None => "unknown".to_owned(),
        Some(Value::Truth(holds)) => if holds { yes } else { no }.to_owned(),
        Some(Value::Number(number)) if number < 0 => format!("-{}", wording::grouped(number.unsigned_abs())),
        Some(Value::Number(number)) => wording::grouped(number),
        Some(Value::Unbounded) => "unbounded".to_owned(),
    }
}

/// A cell of the table: the value, and beside it the method.
pub(crate) fn cell(verdict: Option<&Verdict>, words: [&str; 2]) -> String {
    let value = value_text(verdict, words);
    verdict.map_or(value.clone(), |verdict| format!("{value:<5}  by {}", verdict.by))
}

/// The evidence for people, under `heading`, if there is any. A witness starts in `from`, if that is given.
pub(crate) fn paragraph(net: &Net, heading: &str, verdict: &Verdict, from: Option<&[u64]>) -> Option<String> {
    let mut text = wording::printable(heading);
    if let Some(reason) = verdict.describe(net) {
        let _ = write!(text, ": {}", wording::printable(&reason));
    }
    if let Some(witness) = &verdict.witness {
        let timetable = matches!(verdict.reason, Some(Reason::Earliest { .. }));
        let timed = verdict.delays.as_ref().map(|delays| run_text(net, witness, delays, timetable));
        let _ = write!(text, "\n{}", timed.unwrap_or_else(|| wording::witness_from(net, from, witness)));
        if verdict.shows_a_jam() && from.is_none() {
            text += &wording::jams(net, &witness.marking);
        }
    }
    if !verdict.cycle.is_empty() {
        let _ = write!(text, "\n  repeat   {}", wording::sequence(net, &verdict.cycle));
    }
    if let Some(Reason::Diverges(other)) = &verdict.reason {
        let _ = write!(text, "\n  or else\n{}", wording::witness(net, other));
    }
    (verdict.reason.is_some() || verdict.witness.is_some()).then_some(text)
}

/// Indented lines: what to fire, what it reaches and when; with `timetable`, what fires at each date.
fn run_text(net: &Net, witness: &Witness, delays: &[Time], timetable: bool) -> String {
    let steps = wording::fire_line(net, None, &witness.sequence, Some(delays));
    let marking = wording::marking(net, &witness.marking);
    let end = Time::each_date(delays).last().unwrap_or_default();
    let text = format!("{steps}\n  reaches  {marking}\n  at time  {end}");
    if !timetable || delays.is_empty() {
        return text;
    }
    let mut firings = Time::each_date(delays).zip(&witness.sequence).peekable();
    let lines = std::iter::from_fn(|| {
        let date = firings.peek()?.0.clone();
        let at_once = std::iter::from_fn(|| firings.next_if(|firing| firing.0 == date));
        let names = wording::list(at_once.map(|(_, &step)| net.transition_title(step)), " ");
        Some(format!("  {:>7}  {names}", date.to_string()))
    });
    format!("{text}\n\n  {:>7}  fires\n{}", "time", wording::list(lines, "\n"))
}

/// Says why questions stayed open, and what might decide them, and which lack their witness. `name` gives
/// a question's name for people.
pub(crate) fn explain_open<Q: Display>(
    reply: &mut Reply,
    net: &Net,
    outcomes: &[Outcome<Q>],
    name: impl Fn(&Q) -> String,
    classes: Option<&ClassCounts>,
    stopped_by: Option<Stop>,
) {
    let mut groups: Vec<(Undecided, Vec<String>)> = Vec::new();
    for outcome in outcomes {
        if outcome.verdict.as_ref().is_some_and(|verdict| verdict.witness_dropped) {
            reply.warn(format!("the witness for `{}` is left out: it does not fit the limits", outcome.question));
        }
        let Some(why) = outcome.undecided else { continue };
        match groups.iter_mut().find(|group| group.0 == why) {
            Some(group) => group.1.push(name(&outcome.question)),
            None => groups.push((why, vec![name(&outcome.question)])),
        }
    }
    for (why, names) in groups {
        reply.paragraph(format!("Unknown: {}\n  {why}", wording::list(names, ", ")));
    }
    if let Some(classes) = classes.filter(|_| outcomes.iter().any(Outcome::was_cut_short)) {
        note_growth(reply, net, classes);
    }
    if stopped_by == Some(Stop::Unbounded) {
        reply.note("the net has infinitely many markings, and no method decided the rest; with `--time-limit` the search goes on that long");
    }
}

/// Names the places that were growing, if a search of the classes ended early.
pub(crate) fn note_growth(reply: &mut Reply, net: &Net, counts: &ClassCounts) {
    if counts.stopped_by.is_some() && !counts.growing.is_empty() {
        let each = counts
            .growing
            .iter()
            .map(|&place| format!("{} (to {})", net.place(place).name(), counts.bounds[place.index()]));
        reply.note(format!("the net may be unbounded; still growing at the stop: {}", wording::list(each, ", ")));
    }
}
