//! What the Python package takes from the command, so that it has no second copy: the tables, the
//! spelling of limits, and the command itself. This is not part of the library's API.

use std::ffi::OsString;

pub use super::flags::limits::{duration, size};
pub use super::output::reply::{Frame, Reply};

/// The table of each command, from the library's answer.
pub mod tables {
    pub use crate::cli::commands::bench::text as bench;
    pub use crate::cli::commands::check::text as check;
    pub use crate::cli::commands::classes::text as classes;
    pub use crate::cli::commands::control::text as control;
    pub use crate::cli::commands::count::text as count;
    pub use crate::cli::commands::cover::text as cover;
    pub use crate::cli::commands::explore::text as explore;
    pub use crate::cli::commands::fire::text as fire;
    pub use crate::cli::commands::info::text as info;
    pub use crate::cli::commands::invariants::text as invariants;
    pub use crate::cli::commands::query::text as query;
    pub use crate::cli::commands::reduce::text as reduce;
    pub use crate::cli::commands::report::text as report;
    pub use crate::cli::commands::siphons::text as siphons;
}

/// Runs the command on `arguments`, and gives its exit code. `--processes` starts `interpreter` again,
/// with `its_arguments`.
pub fn main(arguments: Vec<OsString>, interpreter: OsString, its_arguments: Vec<OsString>) -> u8 {
    super::launch::HOST.get_or_init(|| (interpreter, its_arguments));
    super::run(std::iter::once("tokenfire".into()).chain(arguments)) as u8
}
