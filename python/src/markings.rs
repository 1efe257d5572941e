//! All reachable markings in one block of memory, which numpy takes over without a copy.

use std::ops::ControlFlow;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use tokenfire::explicit::{self, Sink};
use tokenfire::format::Uses;
use tokenfire::{Budget, Stop};

use crate::analyses::search_options;
use crate::call::within_limits;
use crate::keywords::Keywords;
use crate::model::Model;

/// The counts that the budget is asked for at a time: a megabyte.
const STEP: usize = 1 << 17;
/// The counts that there is room for at first. Room costs nothing until it is filled, and glibc moves
/// a block of this size without a copy.
const FIRST_ROOM: usize = 8 << 20;

struct Rows<'b> {
    tokens: Vec<u64>,
    count: usize,
    /// The length up to which the budget has agreed.
    allowed: usize,
    budget: &'b Budget,
}

impl Sink for Rows<'_> {
    fn marking(&mut self, _: u64, tokens: &[u64]) -> ControlFlow<()> {
        if self.tokens.len() + tokens.len() > self.allowed {
            let more = tokens.len().max(STEP);
            if self.budget.reserve((more * size_of::<u64>()) as u64).is_err() || self.tokens.try_reserve(more).is_err()
            {
                return ControlFlow::Break(());
            }
            self.allowed = self.tokens.len() + more;
        }
        self.tokens.extend_from_slice(tokens);
        self.count += 1;
        ControlFlow::Continue(())
    }

    fn wants_edges(&self) -> bool {
        false
    }
}

/// An array keeps this alive. Nothing here reads or moves the tokens again, so the array may write to them.
#[pyclass(frozen, module = "tokenfire._native")]
pub(crate) struct Markings {
    _tokens: Vec<u64>,
    address: usize,
    shape: (usize, usize),
}

#[pymethods]
impl Markings {
    #[getter]
    fn __array_interface__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let interface = PyDict::new(py);
        interface.set_item("version", 3)?;
        interface.set_item("shape", self.shape)?;
        // No count reaches 2^63, and differences of signed ones don't wrap.
        interface.set_item("typestr", if cfg!(target_endian = "little") { "<i8" } else { ">i8" })?;
        interface.set_item("data", (self.address, false))?;
        Ok(interface)
    }
}

/// Gives the markings, whether they are all, and the warnings. Only a part that was asked for is given.
#[pyfunction]
pub(crate) fn markings(model: &Model, keywords: &Bound<'_, PyDict>) -> PyResult<(Markings, bool, Vec<String>)> {
    let keywords = Keywords::new(keywords)?;
    let mut options = search_options(&keywords)?;
    options.max_markings = keywords.positive("max_markings", u64::MAX)?;
    within_limits(keywords, |budget| {
        let net = model.net(budget)?;
        let mut rows = Rows { tokens: Vec::with_capacity(FIRST_ROOM), count: 0, allowed: 0, budget };
        let is_whole = match explicit::explore_into(&net, &options, budget, &mut rows)?.stopped_by {
            None => true,
            Some(Stop::MaxMarkings) => false,
            // The rows have ended the search. After Ctrl-C, its own exception is raised instead.
            Some(Stop::Interrupt) => return Err(Stop::MaxMemory.into()),
            Some(stop) => return Err(stop.into()),
        };
        rows.tokens.shrink_to_fit();
        let address = rows.tokens.as_mut_ptr().expose_provenance();
        let markings = Markings { _tokens: rows.tokens, address, shape: (rows.count, net.places().len()) };
        Ok((markings, is_whole, Uses::Firing.warnings(&net).collect()))
    })
}
