//! A net as Python holds it: where it comes from, and how it is written or changed.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use tokenfire::coloured::ColouredNet;
use tokenfire::export::{self, NetFormat};
use tokenfire::format::{self, Loaded, ReadOptions};
use tokenfire::{Budget, Error, Halt, Net, PlaceId, families};

use crate::call::within_limits;
use crate::errors::raised;
use crate::keywords::{Keywords, invalid};

/// What messages and JSON give as the file of a net that has none.
const NO_FILE: &str = "<net>";

#[pyclass(frozen, module = "tokenfire._native")]
pub(crate) struct Model {
    /// The plain net, or once it has been needed, the unfolding of `coloured`.
    plain: OnceLock<Arc<Net>>,
    pub(crate) coloured: Option<ColouredNet>,
    pub(crate) file: String,
    /// What the reader had to say.
    #[pyo3(get)]
    pub(crate) warnings: Vec<String>,
}

impl Model {
    pub(crate) fn of(net: impl Into<Arc<Net>>) -> Self {
        Self { plain: OnceLock::from(net.into()), coloured: None, file: NO_FILE.to_owned(), warnings: Vec::new() }
    }

    fn loaded(file: String, loaded: Loaded<format::Model>) -> Result<Self, Halt> {
        let warnings = loaded.warnings;
        match loaded.net {
            format::Model::Plain(net) => Ok(Self { file, warnings, ..Self::of(net) }),
            format::Model::Coloured(net) => Ok(Self { plain: OnceLock::new(), coloured: Some(net), file, warnings }),
            _ => Err(Error::Unsupported(format!("{file}: this kind of net cannot be used from Python")).into()),
        }
    }

    /// The nodes as the file has them.
    pub(crate) fn drawn(&self) -> &Net {
        self.coloured.as_ref().map_or_else(|| &**self.plain.wait(), ColouredNet::outline)
    }

    /// The plain net, or the unfolding.
    pub(crate) fn net(&self, budget: &Budget) -> Result<Arc<Net>, Halt> {
        if let (Some(coloured), None) = (&self.coloured, self.plain.get()) {
            let unfolded = coloured.unfold(budget)?;
            self.plain.get_or_init(|| unfolded.into());
        }
        Ok(Arc::clone(self.plain.wait()))
    }
}

/// Counts by the names of their places.
pub(crate) type Tokens = Vec<(String, u64)>;

pub(crate) fn find_tokens(net: &Net, tokens: &Tokens) -> tokenfire::Result<Vec<(PlaceId, u64)>> {
    let mut is_named = vec![false; net.places().len()];
    let mut find = |name: &str| match net.find_place(name)? {
        place if std::mem::replace(&mut is_named[place.index()], true) => {
            Err(Error::Invalid(format!("place `{name}` is named twice")))
        }
        place => Ok(place),
    };
    tokens.iter().map(|(name, count)| Ok((find(name)?, *count))).collect()
}

pub(crate) fn starting_from(net: &Net, tokens: &Tokens) -> tokenfire::Result<Net> {
    if net.is_unfolded() {
        return Err(Error::Unsupported("a coloured net starts from the marking in its file".to_owned()));
    }
    let mut marking = vec![0; net.places().len()];
    find_tokens(net, tokens)?.into_iter().for_each(|(place, count)| marking[place.index()] = count);
    net.with_initial_marking(&marking)
}

#[pymethods]
impl Model {
    #[getter]
    fn name(&self) -> &str {
        self.drawn().name()
    }

    #[getter]
    fn is_coloured(&self) -> bool {
        self.coloured.is_some()
    }

    #[getter]
    fn size(&self) -> (usize, usize) {
        (self.drawn().places().len(), self.drawn().transitions().len())
    }

    #[getter]
    fn features(&self) -> Vec<&'static str> {
        self.drawn().features()
    }

    /// The plain net or the unfolding, with the changes that the keywords ask for.
    fn changed(&self, keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        let keywords = Keywords::new(keywords)?;
        let marking: Option<Tokens> = keywords.take("marking")?;
        let no_capacities: bool = keywords.or_default("no_capacities")?;
        let no_self_loops: bool = keywords.or_default("no_self_loops")?;
        within_limits(keywords, |budget| {
            let net = self.net(budget)?;
            Ok(match &marking {
                Some(tokens) => Self::of(starting_from(&net, tokens)?),
                None if no_capacities => Self::of(net.without_capacities()?),
                None if no_self_loops => Self::of(net.without_self_loops()?),
                None => Self::of(net),
            })
        })
    }

    /// Gives the text, unless it goes to `path`, and the writer's warnings.
    fn write(&self, keywords: &Bound<'_, PyDict>) -> PyResult<(String, Vec<String>)> {
        let keywords = Keywords::new(keywords)?;
        let path: Option<PathBuf> = keywords.take("path")?;
        let unclear = || invalid("format", "give one, or end the name in .pnml, .net, .lola, .csv, .dot, .svg or .tex");
        let format = keywords.choice("format")?.or_else(|| NetFormat::of_path(path.as_ref()?)).ok_or_else(unclear)?;
        within_limits(keywords, |budget| {
            let net = match (&self.coloured, format) {
                (Some(coloured), NetFormat::Dot | NetFormat::Svg | NetFormat::Tikz) => coloured.names_alone().into(),
                _ => self.net(budget)?,
            };
            let mut text = Vec::new();
            let warnings = match &path {
                Some(path) => export::save_net(&net, format, path, budget)?,
                None => export::write_net(&net, format, &mut text, budget)?,
            };
            Ok((String::from_utf8_lossy(&text).into_owned(), warnings))
        })
    }
}

fn read_options(keywords: &Keywords<'_>) -> PyResult<ReadOptions> {
    let mut options = ReadOptions::default();
    options.format = keywords.choice("format")?;
    options.net = keywords.take("net")?;
    options.capacity_rule = keywords.choice("capacity_rule")?.unwrap_or_default();
    Ok(options)
}

#[pyfunction]
pub(crate) fn read(path: PathBuf, keywords: &Bound<'_, PyDict>) -> PyResult<Model> {
    let keywords = Keywords::new(keywords)?;
    let options = read_options(&keywords)?;
    within_limits(keywords, |budget| {
        Model::loaded(path.display().to_string(), format::read_model(&path, &options, budget)?)
    })
}

#[pyfunction]
pub(crate) fn parse(name: &str, bytes: &[u8], keywords: &Bound<'_, PyDict>) -> PyResult<Model> {
    let keywords = Keywords::new(keywords)?;
    let options = read_options(&keywords)?;
    within_limits(keywords, |_| Model::loaded(name.to_owned(), format::read_model_from(name, bytes, &options)?))
}

#[pyfunction]
pub(crate) fn generate(py: Python<'_>, family: &str, sizes: Vec<u64>, seed: u64) -> PyResult<Model> {
    const FAMILIES: &str =
        "philosophers(n), slotted-ring(n), job-shop(jobs, lot), zhao(k), kanban(n), random(places, transitions)";
    let net = py.detach(|| match (&*family.replace('_', "-"), &sizes[..]) {
        ("philosophers", &[n]) => families::philosophers(n),
        ("slotted-ring", &[n]) => families::slotted_ring(n),
        ("job-shop", &[jobs, lot]) => families::job_shop(jobs, lot),
        ("zhao", &[k]) => families::zhao(k),
        ("kanban", &[n]) => families::kanban(n),
        ("random", &[places, transitions]) => families::random(places, transitions, seed),
        _ => Err(Error::Invalid(format!("`{family}` with the sizes {sizes:?} is none of {FAMILIES}"))),
    });
    net.map(Model::of).map_err(raised)
}
