//! The report: one HTML page with every answer about a net, which works offline.
//!
//! The text is all in the markup. The script adds only what moves: the token game, the lights and the zoom.

mod attempt;
mod clocks;
mod data;
mod faults;
mod lists;
mod monitors;
mod page;
mod phrases;
mod properties;
mod repair;
mod results;
mod statement;
mod summary;
mod tables;

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use serde::ser::SerializeMap;

use self::results::Results;
use self::statement::Statement;
use crate::answer::Object;
use crate::whole_file::WholeFile;
use crate::{Answer, Budget, Halt, Net, Result, Stop};

/// The time that the analyses share if the budget sets none: about as long as one waits for a page.
/// Without a limit, one analysis that never ends would keep all the others from their turn.
pub const DEFAULT_TIME: Duration = Duration::from_secs(20);

/// The answer of [`report`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The page.
    pub html: String,
    /// The sentences with which it opens.
    pub summary: Vec<String>,
    /// The first reason for which something stayed unknown.
    pub stopped_by: Option<Stop>,
}

/// Runs every analysis, each on a share of the time, and makes the page. `warnings` are shown on it.
///
/// ```
/// let net = tokenfire::families::philosophers(3)?;
/// let report = tokenfire::report::report(&net, &[], &tokenfire::Budget::new())?;
/// assert!(report.summary[0].starts_with("The net can deadlock") && report.html.contains("<svg"));
/// # Ok::<(), tokenfire::Halt>(())
/// ```
///
/// # Errors
/// If a token count overflows, or threads cannot be started. An analysis that does not apply to the
/// net is no error: the page says so. [`Halt::Stopped`] if there is no room even for the page.
pub fn report(net: &Net, warnings: &[String], budget: &Budget) -> Result<Report, Halt> {
    // The page holds the net as text, twice over while it is put together: about the net's own size.
    let page_bytes = net.footprint();
    budget.reserve_unless_small(page_bytes)?;
    let limited = budget
        .clone()
        .with_time_limit(budget.time_left().unwrap_or(DEFAULT_TIME))
        .with_max_memory(budget.max_memory().saturating_sub(page_bytes));
    let found = Results::gather(net, &limited)?;
    let summary = summary::summary(&found).into_iter().map(Statement::line).collect();
    Ok(Report { html: page::html(&found, warnings), summary, stopped_by: found.stopped_by })
}

impl Report {
    /// Writes the page to a file, whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        WholeFile::write_with(path.as_ref(), |file| file.write_all(self.html.as_bytes()))
    }
}

impl Answer for Report {
    fn stopped_by(&self) -> Option<Stop> {
        self.stopped_by
    }

    fn keys<M: SerializeMap>(&self, _: &Net, object: &mut Object<M>) {
        object.key("summary", &self.summary);
    }
}
