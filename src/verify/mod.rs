//! Verdicts with evidence: behavioural properties, CTL and LTL formulas, and bounds.
//!
//! The caller chooses no algorithm. Several run side by side and share what they find; a question
//! that none decides within the budget stays open.
//!
//! ```
//! use tokenfire::verify::{self, Formula, Options, Property, Value};
//!
//! let net = tokenfire::format::parse("pl ready (2)\ntr work ready -> done")?;
//! let (options, budget) = (Options::default(), tokenfire::Budget::new());
//!
//! let checked = verify::check(&net, &[Property::DeadlockFree], &options, &budget)?;
//! let verdict = checked.verdicts[0].as_ref().expect("there is no limit");
//! assert!(!verdict.holds());
//! assert_eq!(verdict.witness.as_ref().unwrap().marking, [0, 2]);
//!
//! let asked = verify::query(&net, &[Formula::parse(&net, "bound(done)")?], &options, &budget)?;
//! assert_eq!(asked.verdicts[0].as_ref().unwrap().value, Value::Number(2));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod board;
mod bpmn;
pub(crate) mod coloured;
mod conclude;
mod conflicts;
mod culprits;
mod evaluator;
mod evidence;
pub(crate) mod formula;
mod global;
mod ltl;
mod methods;
mod plan;
mod portfolio;
mod restate;
mod shorten;
#[cfg(test)]
mod tests;
pub mod timed;
mod verdict;

pub use culprits::never_blocking;
pub use formula::{Formula, Proposition, TokenSum};
use plan::Plan;
pub use verdict::{Culprits, Method, Property, Reason, Value, Verdict, Verdicts};

use crate::{Budget, Error, Net, Result, TransitionId, explicit, structure};

/// How to decide.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The methods that may be used; by default, all.
    pub methods: Vec<Method>,
    /// How explicit search runs.
    pub explicit: explicit::Options,
    /// Whether to spend time on finding and shortening witnesses; by default, yes.
    pub witnesses: bool,
    /// LTL counts no run on which one of these stays enabled for ever and never fires. What the net's file
    /// declares of fairness holds too.
    pub fair: Vec<TransitionId>,
    /// LTL counts no run on which one of these is enabled again and again, and never fires.
    pub strongly_fair: Vec<TransitionId>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            methods: [&Method::UNTIMED[..], &Method::COLOURED].concat(),
            explicit: explicit::Options::default(),
            witnesses: true,
            fair: Vec::new(),
            strongly_fair: Vec::new(),
        }
    }
}

impl Options {
    fn has_fairness(&self) -> bool {
        !self.fair.is_empty() || !self.strongly_fair.is_empty()
    }

    pub(crate) fn refuse_strays(&self, net: &Net) -> Result<()> {
        let is_stray = self.fair.iter().chain(&self.strongly_fair).any(|fair| fair.index() >= net.transitions().len());
        if is_stray { Err(Error::Invalid("a fair transition is of another net".to_owned())) } else { Ok(()) }
    }
}

/// Hears of each question, by its position, as soon as it is decided.
pub(crate) type Listener<'a> = &'a mut dyn FnMut(usize, &Verdict);

impl Property {
    /// The properties that make sense for `net`: all, but [`Property::Sound`] only for a BPMN model
    /// or a workflow net that starts with one token in its source place and no other, and
    /// [`Property::EndsProperly`] only for a net that has a [proper end](Net::is_proper_end).
    pub fn applicable(net: &Net) -> Vec<Self> {
        let sound = structure::Workflow::of(net).is_some_and(|workflow| workflow.start(net) == net.initial_marking());
        let applies = |property: &Self| match property {
            Self::Sound => sound || net.annotations().process.is_some(),
            Self::EndsProperly => !structure::proper_ends(net).is_empty(),
            _ => true,
        };
        Self::ALL.into_iter().filter(applies).collect()
    }
}

/// Decides behavioural properties.
///
/// # Errors
/// If [`Property::Sound`] is asked of a net to which it does not [apply](Property::applicable), if a
/// token count overflows, or if the chosen back end fails.
pub fn check(net: &Net, properties: &[Property], options: &Options, budget: &Budget) -> Result<Verdicts> {
    // Planning takes some tables of the net too.
    if let Some(none) = portfolio::without_room(net, properties.len(), budget) {
        return Ok(none);
    }
    let mut found = portfolio::decide(net, &Plan::of_properties(net, properties)?, options, budget, &mut |_, _| {})?;
    if options.witnesses {
        culprits::find_all_dead(net, &mut found, options, budget)?;
    }
    Ok(found)
}

/// Decides formulas that were made for `net`.
///
/// # Errors
/// If a formula or a fair transition is of another net, if a token count overflows, or if the chosen back end fails.
pub fn query(net: &Net, formulas: &[Formula], options: &Options, budget: &Budget) -> Result<Verdicts> {
    query_aloud(net, formulas, options, budget, &mut |_, _| {})
}

pub(crate) fn query_aloud(
    net: &Net,
    formulas: &[Formula],
    options: &Options,
    budget: &Budget,
    listener: Listener,
) -> Result<Verdicts> {
    refuse_strays(net, formulas)?;
    options.refuse_strays(net)?;
    let plan = Plan::of_formulas(net, formulas.iter().map(|formula| &formula.asks));
    portfolio::decide(net, &plan, options, budget, listener)
}

pub(crate) fn refuse_strays(net: &Net, formulas: &[Formula]) -> Result<()> {
    let Some(stray) = formulas.iter().find(|formula| !formula.fits(net)) else { return Ok(()) };
    Err(Error::Invalid(format!("the formula `{}` is for another net", stray.id())))
}
