//! Each analysis: keywords in, a call of the library, and the command's JSON and table out.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use tokenfire::analysis::{self, Semantics, Sequence};
use tokenfire::cli::embedded::{Frame, Reply, tables};
use tokenfire::format::Uses;
use tokenfire::structure::{self, Weights};
use tokenfire::verify::{self, Formula, Property};
use tokenfire::{Budget, Halt, Net, control, explicit, export, symbolic, timed};

use crate::call::within_limits;
use crate::keywords::{Keywords, invalid};
use crate::model::{Model, Tokens, find_tokens, starting_from};

/// What an analysis makes besides its answer.
#[derive(IntoPyObject)]
pub(crate) enum Product {
    Net(Model),
    Page(String),
}

impl Product {
    fn net(net: Net) -> Self {
        Self::Net(Model::of(net))
    }
}

struct Found {
    reply: Reply,
    /// The net that the reply speaks of.
    net: Arc<Net>,
    uses: Uses,
    product: Option<Product>,
}

#[derive(IntoPyObject)]
pub(crate) struct Printed {
    json: String,
    table: String,
    notes: Vec<String>,
    /// Without those of the reader, which the user has seen.
    warnings: Vec<String>,
    product: Option<Product>,
}

type Job = Box<dyn FnOnce(&Model, &Budget) -> Result<Found, Halt> + Send>;

#[pyfunction]
pub(crate) fn analyse(model: &Model, name: &str, keywords: &Bound<'_, PyDict>) -> PyResult<Printed> {
    let keywords = Keywords::new(keywords)?;
    let job = match name {
        "explore" => explore,
        "count" => count,
        "check" => check,
        "query" => query,
        "cover" => cover,
        "siphons" => siphons,
        "invariants" => invariants,
        "control" => control,
        "reduce" => reduce,
        "classes" => classes,
        "fire" => fire,
        "info" => info,
        "report" => report,
        "bench" => bench,
        _ => return Err(invalid(name, "there is no such analysis")),
    }(&keywords)?;
    within_limits(keywords, |budget| {
        let started = Instant::now();
        let Found { reply, net, uses, product } = job(model, budget)?;
        let warnings = Vec::from_iter(uses.warnings(&net).chain(reply.warnings.iter().cloned()));
        let all = [&model.warnings[..], &warnings].concat();
        let frame = Frame { file: model.file.clone(), net, warnings: all, elapsed: started.elapsed() };
        let text = |as_json| {
            let mut out = Vec::new();
            reply.write(&frame, as_json, &mut out).expect("memory takes every write");
            String::from_utf8(out).expect("replies are UTF-8")
        };
        Ok(Printed { json: text(true), table: text(false), notes: reply.notes.clone(), warnings, product })
    })
}

/// A job on the plain net, or on the unfolding of a coloured one.
fn making(
    uses: Uses,
    work: impl FnOnce(&Net, &Budget) -> Result<(Reply, Option<Product>), Halt> + Send + 'static,
) -> PyResult<Job> {
    Ok(Box::new(move |model, budget| {
        let net = model.net(budget)?;
        work(&net, budget).map(|(reply, product)| Found { reply, net, uses, product })
    }))
}

/// As [`making`], without a product.
fn answering(uses: Uses, work: impl FnOnce(&Net, &Budget) -> Result<Reply, Halt> + Send + 'static) -> PyResult<Job> {
    making(uses, |net, budget| Ok((work(net, budget)?, None)))
}

pub(crate) fn search_options(keywords: &Keywords<'_>) -> PyResult<explicit::Options> {
    let mut options = explicit::Options::default();
    options.backend = keywords.choice("backend")?.unwrap_or_default();
    options.dedup = keywords.choice("dedup")?;
    options.device = keywords.or_default("device")?;
    options.device_memory = keywords.size("device_memory")?;
    Ok(options)
}

fn class_options(keywords: &Keywords<'_>) -> PyResult<timed::ClassOptions> {
    let mut options = timed::ClassOptions::default();
    options.clocks = keywords.choice("clocks")?.unwrap_or_default();
    options.max_classes = keywords.positive("max_classes", u64::MAX)?;
    Ok(options)
}

fn semantics(keywords: &Keywords<'_>) -> PyResult<(Semantics, Uses)> {
    if keywords.or_default("timed")? {
        let untimed = ["methods", "backend", "dedup", "device", "device_memory", "fair", "strong_fair"];
        keywords.refuse(&untimed, "this does not go with timed=True")?;
        return Ok((Semantics::Timed(class_options(keywords)?), Uses::Time));
    }
    keywords.refuse(&["clocks", "max_classes", "earliest"], "this needs timed=True")?;
    let mut options = verify::Options::default();
    options.explicit = search_options(keywords)?;
    let methods = keywords.choices("methods")?;
    if !methods.is_empty() {
        options.methods = methods;
    }
    Ok((Semantics::Untimed(options), Uses::Firing))
}

fn explore(keywords: &Keywords<'_>) -> PyResult<Job> {
    let mut options = search_options(keywords)?;
    options.max_markings = keywords.positive("max_markings", u64::MAX)?;
    options.dead = keywords.or_default::<u32>("dead")? as usize;
    options.codec = keywords.choice("codec")?.unwrap_or_default();
    options.spill = keywords.take("spill")?;
    let graph: Option<PathBuf> = keywords.take("graph")?;
    let markings: Option<PathBuf> = keywords.take("markings")?;
    let mut checkpoints = keywords.take::<PathBuf>("checkpoint")?.map(explicit::Checkpoints::resuming);
    match &mut checkpoints {
        Some(own) => own.every = keywords.duration("checkpoint_every")?.unwrap_or(own.every),
        None => keywords.refuse(&["checkpoint_every"], "this needs a checkpoint")?,
    }
    answering(Uses::Firing, move |net, budget| {
        let mut setting = explicit::Setting::default();
        setting.checkpoints = checkpoints;
        let create = || export::ReachabilityFiles::create(net, graph.as_deref(), markings.as_deref());
        let mut files = (graph.is_some() || markings.is_some()).then(create).transpose()?;
        let sink = files.as_mut().map(|files| files as &mut dyn explicit::Sink);
        let mut found = explicit::explore_in(net, &options, &setting, budget, sink)?;
        let mut reply = tables::explore(net, &found);
        reply.notes.extend(files.map_or(Ok(Vec::new()), |files| files.finish(&mut found, budget))?);
        reply.notes.extend(found.is_saved.then(|| "the search is saved; the same call carries on".to_owned()));
        Ok(reply.of(found))
    })
}

fn count(keywords: &Keywords<'_>) -> PyResult<Job> {
    let engine = keywords.choice("engine")?.unwrap_or_default();
    answering(Uses::Firing, move |net, budget| {
        let found = symbolic::count(net, engine, budget)?;
        Ok(tables::count(net, &found).of(found))
    })
}

fn check(keywords: &Keywords<'_>) -> PyResult<Job> {
    let properties: Vec<Property> = keywords.choices("properties")?;
    let (semantics, uses) = semantics(keywords)?;
    Ok(Box::new(move |model, budget| {
        let (net, found) = match (&model.coloured, &semantics) {
            (Some(coloured), Semantics::Untimed(options)) => {
                analysis::check_coloured(coloured, &properties, options, budget).map(|(net, own)| (net.into(), own))?
            }
            _ => {
                let net = model.net(budget)?;
                let found = analysis::check(&net, &properties, &semantics, budget)?;
                (net, found)
            }
        };
        Ok(verdicts(model, tables::check(&net, &found, false).of(found), net, uses))
    }))
}

fn verdicts(model: &Model, mut reply: Reply, net: Arc<Net>, uses: Uses) -> Found {
    model.coloured.iter().for_each(|coloured| reply.note_if_not_unfolded(coloured, &net));
    Found { reply, net, uses, product: None }
}

/// The arguments of `query` that hold names, which mean something only with a net.
struct Questions {
    formulas: Vec<String>,
    file: Option<PathBuf>,
    semantics: Semantics,
    fair: Vec<String>,
    strong_fair: Vec<String>,
}

impl Questions {
    fn on(&self, net: &Net, budget: &Budget) -> Result<(Vec<Formula>, Semantics), Halt> {
        let mut formulas = self.formulas.iter().map(|text| Formula::parse(net, text)).collect::<Result<Vec<_>, _>>()?;
        if let Some(file) = &self.file {
            formulas.extend(Formula::read_within(net, file, budget)?);
        }
        let find = |names: &[String]| find_each(names, |name| net.find_transitions(name)).map(|found| found.concat());
        let mut semantics = self.semantics.clone();
        if let Semantics::Untimed(options) = &mut semantics {
            options.fair = find(&self.fair)?;
            options.strongly_fair = find(&self.strong_fair)?;
        }
        Ok((formulas, semantics))
    }
}

fn find_each<T>(names: &[String], find: impl Fn(&str) -> tokenfire::Result<T>) -> tokenfire::Result<Vec<T>> {
    names.iter().map(|name| find(name)).collect()
}

fn query(keywords: &Keywords<'_>) -> PyResult<Job> {
    let (semantics, uses) = semantics(keywords)?;
    let earliest: bool = keywords.or_default("earliest")?;
    let asked = Questions {
        formulas: keywords.or_default("formulas")?,
        file: keywords.take("file")?,
        semantics,
        fair: keywords.or_default("fair")?,
        strong_fair: keywords.or_default("strong_fair")?,
    };
    Ok(Box::new(move |model, budget| {
        let finish = |net: Arc<Net>, formulas: &[Formula], found| {
            let typed = if earliest { 0 } else { asked.formulas.len() };
            let is_fair = !(asked.fair.is_empty() && asked.strong_fair.is_empty());
            verdicts(model, tables::query(&net, formulas, &found, typed, is_fair).of(found), net, uses)
        };
        if let Some(coloured) = &model.coloured {
            if let Ok((formulas, Semantics::Untimed(options))) = asked.on(coloured.outline(), budget) {
                let (net, found) = analysis::query_coloured(coloured, &formulas, &options, budget)?;
                return Ok(finish(net.into(), &formulas, found));
            }
            // Single colours need the unfolding, but a mistake is found without it.
            asked.on(&coloured.names_alone(), budget)?;
        }
        let net = model.net(budget)?;
        let (formulas, semantics) = asked.on(&net, budget)?;
        let found = match &semantics {
            Semantics::Timed(options) if earliest => analysis::earliest(&net, &formulas, options, budget)?,
            _ => analysis::query(&net, &formulas, &semantics, budget)?,
        };
        Ok(finish(net, &formulas, found))
    }))
}

fn cover(keywords: &Keywords<'_>) -> PyResult<Job> {
    let targets: Vec<Tokens> = keywords.or_default("targets")?;
    let mut options = analysis::CoverOptions::default();
    options.tree.tree = keywords.take("tree")?;
    options.tree.graph = keywords.take("graph")?;
    options.tree.max_nodes = keywords.positive("max_nodes", u32::MAX.into())?.map(|most| most as usize);
    answering(Uses::Parameters, move |net, budget| {
        options.targets = targets.iter().map(|tokens| find_tokens(net, tokens)).collect::<Result<_, _>>()?;
        let found = analysis::cover(net, &options, budget)?;
        Ok(tables::cover(net, &found).of(found))
    })
}

fn siphons(keywords: &Keywords<'_>) -> PyResult<Job> {
    let mut options = structure::SiphonOptions::default();
    options.traps = keywords.or_default("traps")?;
    options.method = keywords.choice("method")?.unwrap_or_default();
    options.strict = keywords.or_default("strict")?;
    options.elementary = keywords.or_default("elementary")?;
    options.max = keywords.take("max")?;
    answering(Uses::Everything, move |net, budget| {
        let found = structure::minimal_siphons(net, &options, budget)?;
        Ok(tables::siphons(net, &found).of(found))
    })
}

fn invariants(keywords: &Keywords<'_>) -> PyResult<Job> {
    let flows = keywords.or_default("flows")?;
    let mut options = analysis::InvariantOptions::default();
    options.weights = if flows { Weights::Signed } else { Weights::Positive };
    match keywords.take::<String>("only")?.as_deref() {
        None => {}
        Some("places") => options.transitions = false,
        Some("transitions") => options.places = false,
        Some(other) => return Err(invalid("only", format!("`{other}` is none of places, transitions"))),
    }
    answering(Uses::Everything, move |net, budget| {
        let found = analysis::invariants(net, &options, budget)?;
        Ok(tables::invariants(net, &found, flows).of(found))
    })
}

fn control(keywords: &Keywords<'_>) -> PyResult<Job> {
    let mut options = control::Options::default();
    options.policy = keywords.choice("policy")?.unwrap_or_default();
    match options.policy {
        control::Policy::Siphons => keywords.refuse(&["fewest"], "this needs policy='permissive'")?,
        _ => keywords.refuse(&["elementary"], "this needs policy='siphons'")?,
    }
    options.elementary = keywords.or_default("elementary")?;
    options.fewest = keywords.or_default("fewest")?;
    options.skip_check = keywords.take("check")? == Some(false);
    options.max_markings = keywords.take("max_markings")?;
    let uncontrollable: Vec<String> = keywords.or_default("uncontrollable")?;
    making(Uses::Firing, move |net, budget| {
        options.uncontrollable = find_each(&uncontrollable, |name| net.find_transition(name))?;
        let found = control::control(net, &options, budget)?;
        let controlled = found.net.clone().map(Product::net);
        Ok((tables::control(net, options.policy, &found).of(found), controlled))
    })
}

fn reduce(keywords: &Keywords<'_>) -> PyResult<Job> {
    let mut options = structure::ReduceOptions::default();
    options.preserve = keywords.choice("preserve")?.unwrap_or_default();
    options.all_rules = keywords.or_default("all_rules")?;
    let places: Vec<String> = keywords.or_default("keep_places")?;
    let transitions: Vec<String> = keywords.or_default("keep_transitions")?;
    making(Uses::Firing, move |net, budget| {
        options.places = find_each(&places, |name| net.find_place(name))?;
        options.transitions = find_each(&transitions, |name| net.find_transition(name))?;
        let found = structure::reduce(net, &options, budget);
        let reduced = Product::net(found.net.clone());
        Ok((tables::reduce(net, &found).of(found), Some(reduced)))
    })
}

fn classes(keywords: &Keywords<'_>) -> PyResult<Job> {
    let options = class_options(keywords)?;
    let graph: Option<PathBuf> = keywords.take("graph")?;
    answering(Uses::Time, move |net, budget| {
        let found = match &graph {
            Some(path) => export::class_graph(net, path, &options, budget)?,
            None => timed::classes(net, &options, budget)?,
        };
        Ok(tables::classes(net, &found, graph.as_deref()).of(found))
    })
}

fn fire(keywords: &Keywords<'_>) -> PyResult<Job> {
    let texts: Vec<String> = keywords.or_default("steps")?;
    let initial: Option<Tokens> = keywords.take("initial")?;
    let clocks = keywords.choice("clocks")?.unwrap_or_default();
    Ok(Box::new(move |model, budget| {
        let mut net = match &model.coloured {
            Some(coloured) => coloured.unfold_for_steps(&texts.join(" "), budget)?.into(),
            None => model.net(budget)?,
        };
        if let Some(tokens) = &initial {
            net = starting_from(&net, tokens)?.into();
        }
        let steps = Sequence::parse(&net, &texts)?;
        let uses = match initial {
            _ if steps.is_empty() || steps.has_delays() => Uses::Time,
            Some(_) => Uses::Parameters,
            None => Uses::Firing,
        };
        let found = analysis::fire(&net, &steps, clocks, budget)?;
        Ok(Found { reply: tables::fire(&net, &found).of(found), net, uses, product: None })
    }))
}

fn info(_: &Keywords<'_>) -> PyResult<Job> {
    answering(Uses::Everything, |net, _| {
        let found = structure::classify(net);
        Ok(tables::info(net, &found).of(found))
    })
}

fn report(_: &Keywords<'_>) -> PyResult<Job> {
    Ok(Box::new(|model, budget| {
        let net = model.net(budget)?;
        // The classes refuse priorities, so such a net is only analysed without time.
        let uses = if net.features().contains(&"priorities") { Uses::Firing } else { Uses::Time };
        let warnings = Vec::from_iter(model.warnings.iter().cloned().chain(uses.warnings(&net)));
        let mut found = tokenfire::report::report(&net, &warnings, budget)?;
        let product = Some(Product::Page(std::mem::take(&mut found.html)));
        Ok(Found { reply: tables::report(&found).of(found), net, uses, product })
    }))
}

fn bench(keywords: &Keywords<'_>) -> PyResult<Job> {
    let mut options = analysis::BenchOptions::default();
    options.search = search_options(keywords)?;
    options.runs = keywords.positive("runs", u32::MAX.into())?.map_or(options.runs, |runs| runs as u32);
    let codecs = keywords.choices("codecs")?;
    options.codecs.retain(|codec| codecs.is_empty() || codecs.contains(codec));
    answering(Uses::Firing, move |net, budget| {
        let found = analysis::bench(net, &options, budget)?;
        let mut reply = tables::bench(&found);
        reply.notes.extend(found.without_cuda.iter().map(|reason| format!("only the CPU is timed: {reason}")));
        Ok(reply.of(found))
    })
}
