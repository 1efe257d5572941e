//! `tokenfire._native`: the library's calls for the Python package, which gives them types and documentation.
//!
//! Options arrive as keywords, and answers leave as the command's JSON and table. `_native.pyi` has the signatures.

#![forbid(unsafe_code)]

mod analyses;
mod call;
mod errors;
mod keywords;
mod markings;
mod model;
mod parts;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use pyo3::prelude::*;
    use tokenfire::cli::embedded;
    use tokenfire::explicit;
    use tokenfire::report::Report;

    #[pymodule_export]
    use crate::analyses::analyse;
    #[pymodule_export]
    use crate::markings::markings;
    #[pymodule_export]
    use crate::model::{Model, generate, parse, read};
    #[pymodule_export]
    use crate::parts::{arcs, build, final_markings, places, transitions};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The CUDA devices, as JSON.
    #[pyfunction]
    fn devices(py: Python<'_>) -> PyResult<String> {
        let devices = py.detach(explicit::devices).map_err(crate::errors::raised)?;
        Ok(serde_json::json!(devices).to_string())
    }

    #[pyfunction]
    fn save_page(py: Python<'_>, html: String, path: PathBuf) -> PyResult<()> {
        let mut report = Report::default();
        report.html = html;
        py.detach(|| report.save(path)).map_err(crate::errors::raised)
    }

    /// Runs the command, and gives its exit code.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>, interpreter: OsString, its_arguments: Vec<OsString>) -> u8 {
        py.detach(|| embedded::main(arguments, interpreter, its_arguments))
    }
}
