//! The examinations of the Model Checking Contest, answered in its line format.
//!
//! ```
//! use tokenfire::contest::{Examination, Task};
//!
//! let folder = tempfile::tempdir()?;
//! tokenfire::format::save(&tokenfire::families::philosophers(5)?, folder.path().join("model.pnml"))?;
//!
//! let budget = tokenfire::Budget::new();
//! let task = Task::open(folder.path(), Examination::StateSpace, &budget)?.expect("the net is not coloured");
//! let mut lines = Vec::new();
//! let is_whole = task.run(&Default::default(), &budget, |line| Ok(lines.push(line.to_owned())))?;
//! assert!(is_whole && lines[0].starts_with("STATE_SPACE STATES 2164 "));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod state_space;

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::format::document::Document;
use crate::format::{self, Loaded, Model, ReadOptions, Uses};
use crate::render::wording::printable;
use crate::verify::coloured::{self, Questions};
use crate::verify::{self, Formula, Method, Options, Property, Value, Verdict};
use crate::{Budget, Error, Halt, InputErrorKind, Result};

/// What to answer. It parses from, and displays as, the contest's name for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum), value(rename_all = "verbatim"))]
#[non_exhaustive]
#[expect(missing_docs, reason = "the contest's rules define each, under this name")]
pub enum Examination {
    StateSpace,
    ReachabilityDeadlock,
    QuasiLiveness,
    StableMarking,
    Liveness,
    OneSafe,
    UpperBounds,
    ReachabilityCardinality,
    ReachabilityFireability,
    CTLCardinality,
    CTLFireability,
    LTLCardinality,
    LTLFireability,
}

impl Examination {
    pub(crate) const ALL: [Self; 13] = [
        Self::StateSpace,
        Self::ReachabilityDeadlock,
        Self::QuasiLiveness,
        Self::StableMarking,
        Self::Liveness,
        Self::OneSafe,
        Self::UpperBounds,
        Self::ReachabilityCardinality,
        Self::ReachabilityFireability,
        Self::CTLCardinality,
        Self::CTLFireability,
        Self::LTLCardinality,
        Self::LTLFireability,
    ];

    /// The property that decides it, and whether the examination asks the opposite.
    fn property(self) -> Option<(Property, bool)> {
        match self {
            Self::ReachabilityDeadlock => Some((Property::DeadlockFree, true)),
            Self::QuasiLiveness => Some((Property::QuasiLive, false)),
            Self::StableMarking => Some((Property::HasStablePlace, false)),
            Self::Liveness => Some((Property::Live, false)),
            Self::OneSafe => Some((Property::Safe, false)),
            _ => None,
        }
    }
}

impl fmt::Display for Examination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl FromStr for Examination {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let named = Self::ALL.into_iter().find(|examination| examination.to_string() == name);
        named.ok_or_else(|| Error::Invalid(format!("`{name}` is no examination")))
    }
}

/// One examination of one model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Task {
    /// The model's file.
    pub path: PathBuf,
    /// The model.
    pub model: Loaded<Model>,
    examination: Examination,
}

impl Task {
    /// Reads `model.pnml`, gzipped or not, from the folder that also has the formula files.
    ///
    /// `None` is the contest's `DO_NOT_COMPETE`: the net is coloured but not symmetric.
    ///
    /// # Errors
    /// As [`format::read_within`].
    pub fn open(folder: impl AsRef<Path>, examination: Examination, budget: &Budget) -> Result<Option<Self>, Halt> {
        let folder = folder.as_ref();
        let path = packed_or_not(folder.join("model.pnml"));
        let mut model = match format::read_model(&path, &ReadOptions::default(), budget) {
            Err(Halt::Failed(Error::Input(fault))) if fault.kind == InputErrorKind::ColouredNet => return Ok(None),
            read => read?,
        };
        model.warnings.extend(Uses::Firing.warnings(model.net.drawn()));
        Ok(Some(Self { path, model, examination }))
    }

    /// Hands each line of the answer to `print` as soon as it is known, and says whether every
    /// question was answered. If none was, the one line is `CANNOT_COMPUTE`.
    ///
    /// # Errors
    /// If the formulas cannot be read; as [`verify::query`]; or with the first error of `print`.
    pub fn run(&self, options: &Options, budget: &Budget, mut print: impl FnMut(&str) -> Result<()>) -> Result<bool> {
        let model = &self.model.net;
        let name = self.examination.to_string();
        // The line format has no room for a witness.
        let options = &Options { witnesses: false, ..options.clone() };
        let (answered, asked) = if self.examination == Examination::StateSpace {
            let counts = state_space::of(model, options, budget)?;
            for (name, count) in state_space::NAMES.iter().zip(&counts) {
                let Some((count, by)) = count else { continue };
                print(&format!("STATE_SPACE {name} {count} TECHNIQUES {}", techniques(*by)))?;
            }
            (counts.iter().flatten().count(), counts.len())
        } else if let Some((property, is_opposite)) = self.examination.property() {
            let mut found = match model {
                Model::Plain(net) => verify::check(net, &[property], options, budget)?,
                Model::Coloured(net) => {
                    coloured::decide(net, Questions::Properties(&[property]), options, budget, &mut |_, _| {})?.1
                }
            };
            let verdict = found.verdicts.remove(0);
            if let Some(verdict) = &verdict {
                print(&formula_line(&name, Value::Truth(verdict.holds() != is_opposite), verdict.by))?;
            }
            (usize::from(verdict.is_some()), 1)
        } else {
            let path = packed_or_not(self.path.with_file_name(format!("{name}.xml")));
            let is_linear = matches!(self.examination, Examination::LTLCardinality | Examination::LTLFireability);
            let read = |document| Formula::in_document(model.drawn(), &path, &document, is_linear, budget);
            let Ok(formulas) = Halt::split(Document::read(&path, budget).and_then(read))? else {
                return print("CANNOT_COMPUTE").map(|()| false);
            };
            let mut printed = Vec::new();
            let tell = &mut |index: usize, verdict: &Verdict| {
                printed.push(print(&formula_line(formulas[index].id(), verdict.value, verdict.by)));
            };
            match model {
                Model::Plain(net) => drop(verify::query_aloud(net, &formulas, options, budget, tell)?),
                Model::Coloured(net) => {
                    drop(coloured::decide(net, Questions::Formulas(&formulas), options, budget, tell)?)
                }
            }
            (printed.into_iter().collect::<Result<Vec<()>>>()?.len(), formulas.len())
        };
        if answered == 0 && asked > 0 {
            print("CANNOT_COMPUTE")?;
        }
        Ok(answered == asked)
    }
}

fn packed_or_not(plain: PathBuf) -> PathBuf {
    let packed = plain.with_added_extension("gz");
    if !plain.exists() && packed.exists() { packed } else { plain }
}

fn formula_line(id: &str, value: Value, by: Method) -> String {
    let value = match value {
        Value::Truth(holds) => holds.to_string().to_uppercase(),
        Value::Number(number) => number.to_string(),
        Value::Unbounded => "+inf".to_owned(),
    };
    format!("FORMULA {} {value} TECHNIQUES {}", printable(id), techniques(by))
}

fn techniques(method: Method) -> &'static str {
    match method {
        Method::Structure => "TOPOLOGICAL",
        Method::StateEquation => "TOPOLOGICAL SAT_SMT",
        Method::Stubborn => "EXPLICIT STUBBORN_SETS",
        Method::Reduction => "STRUCTURAL_REDUCTION",
        Method::Saturation => "DECISION_DIAGRAMS",
        Method::Skeleton => "CPN_APPROX",
        Method::Quotient => "SYMMETRIES UNFOLDING_TO_PT",
        _ => "EXPLICIT",
    }
}
