//! Counting with decision diagrams, which hold state spaces far too large to list.
//!
//! ```
//! use tokenfire::symbolic::{self, Engine, Reachable};
//! use tokenfire::{Budget, families};
//!
//! let (net, budget) = (families::philosophers(20)?, Budget::new());
//! let count = symbolic::count(&net, Engine::Saturation, &budget)?;
//! assert_eq!(count.markings.to_string(), "21934066839826");
//!
//! let mut reachable = Reachable::of(&net, &budget)?;
//! let dead = reachable.dead(&budget)?;
//! let witness = reachable.path_to(&dead, &budget)?.expect("the philosophers can starve");
//! assert_eq!(net.enabled(&witness.marking).count(), 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod active;
mod binary;
mod closure;
mod counts;
mod extrapolation;
mod halving;
mod levels;
mod linear;
mod mdd;
mod order;
mod race;
mod reachable;
mod reduction;
mod relation;
mod saturation;
#[cfg(test)]
mod tests;
mod trace;
mod tuning;
mod weights;

use std::fmt;

use dashu_int::UBig;
pub use reachable::{Reachable, Set};

use self::active::ActivePart;
use self::extrapolation::Scaling;
use self::reduction::Reduced;
use crate::net::Pump;
use crate::{Budget, Halt, Net, Result, Stop};

/// The most that a thread allocates between two polls, for each place, transition and arc: it works
/// out a stage of an order, or sets up a search, in one go.
const BURST_BYTES: usize = 192;

/// A kind of decision diagram, with its way of searching.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Engine {
    /// Multi-valued diagrams, built from the bottom up: by far the fastest
    #[default]
    Saturation,
    /// Zero-suppressed binary diagrams, breadth first with chaining
    Zdd,
    /// Ordinary binary diagrams, breadth first with chaining
    Bdd,
}

impl Engine {
    /// The name that the command line has for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Saturation => "saturation",
            Self::Zdd => "zdd",
            Self::Bdd => "bdd",
        }
    }
}

/// An exact whole number of any size. It displays in decimal.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Natural(UBig);

impl Natural {
    /// The number, if it fits.
    pub fn to_u128(&self) -> Option<u128> {
        u128::try_from(&self.0).ok()
    }
}

impl fmt::Display for Natural {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The size of a state space. After an early stop, the five counts are lower bounds.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Count {
    /// The reachable markings.
    pub markings: Natural,
    /// The pairs of a reachable marking and a transition that it enables.
    pub edges: Natural,
    /// The reachable markings that enable no transition.
    pub dead_markings: Natural,
    /// The most tokens that one place ever holds.
    pub max_tokens_in_place: u64,
    /// The most tokens that all places ever hold together.
    pub max_tokens_in_marking: u128,
    /// The kind of diagram.
    pub engine: Engine,
    /// The levels of the diagram.
    pub variables: usize,
    /// The inner nodes of the diagram of the reachable set.
    pub final_nodes: usize,
    /// The most nodes that were stored at once.
    pub peak_nodes: usize,
    /// The sweeps over all transitions; for saturation, the firings of a level from a local state.
    pub iterations: u64,
    /// Why the counts are incomplete, if they are.
    pub stopped_by: Option<Stop>,
    /// The proof, if the net was found to be unbounded.
    pub pump: Option<Pump>,
}

impl Count {
    /// What is known before any search.
    fn of_initial_marking(net: &Net) -> Self {
        let initial = net.initial_marking();
        let enabled = net.enabled(&initial).count();
        Self {
            markings: Natural(UBig::ONE),
            edges: Natural(enabled.into()),
            dead_markings: Natural((enabled == 0).into()),
            max_tokens_in_place: initial.iter().copied().max().unwrap_or(0),
            max_tokens_in_marking: initial.iter().copied().map(u128::from).sum(),
            ..Self::default()
        }
    }
}

/// Counts the reachable markings of `net`, and their edges.
///
/// # Errors
/// If a place can hold more than [`MAX_TOKENS`](crate::net::MAX_TOKENS).
pub fn count(net: &Net, engine: Engine, budget: &Budget) -> Result<Count> {
    match engine {
        Engine::Saturation => count_by_saturation(net, budget),
        Engine::Zdd => binary::count_with_zdd(net, budget),
        Engine::Bdd => binary::count_with_bdd(net, budget),
    }
    .map(|count| Count { engine, ..count })
}

fn count_by_saturation(net: &Net, budget: &Budget) -> Result<Count> {
    let count = |reduced: &Reduced| counts::take(reduced, race::run(&reduced.net, reduced.given, budget), budget);
    let reduced = Reduced::for_counting(net, budget);
    log::info!("{} places are merged into others, and {} are redundant", reduced.merged, reduced.dropped.len());
    if let Some(scaling) = Scaling::worthwhile(net, budget)
        && !ActivePart::new(&reduced.net).places.is_empty()
        && let Some(found) = scaling.count(net, budget, |sample| count(&Reduced::for_counting(sample, budget)))?
    {
        return Ok(found);
    }
    count(&reduced)
}

/// The reachable set of `net`, by saturation, or why the search for it stopped.
///
/// # Errors
/// If a place can hold more than [`MAX_TOKENS`](crate::net::MAX_TOKENS).
#[deprecated(note = "use `Reachable::of`, which needs only one `?`")]
pub fn reachable<'n>(net: &'n Net, budget: &Budget) -> Result<Result<Reachable<'n>, Stop>> {
    Halt::split(Reachable::of(net, budget))
}
