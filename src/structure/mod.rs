//! What the arcs alone tell about a net: its classes, siphons, traps and invariants, and how to make it smaller.
//!
//! ```
//! use tokenfire::{Budget, structure};
//!
//! let net = tokenfire::families::zhao(5)?;
//! assert!(structure::classify(&net).s3pr);
//! let siphons = structure::minimal_siphons(&net, &Default::default(), &Budget::new())?;
//! assert_eq!(siphons.sets.iter().filter(|set| set.strict).count(), 6);
//! # Ok::<(), tokenfire::Error>(())
//! ```

mod classes;
pub(crate) mod facts;
mod invariants;
mod jam;
pub(crate) mod linear;
mod reduce;
pub(crate) mod s3pr;
mod sat;
pub(crate) mod siphons;
pub(crate) mod state_equation;
mod workflow;

pub use classes::{Classes, classify};
pub use invariants::{Invariants, Weights, place_invariants, transition_invariants};
pub(crate) use jam::Resources;
pub use jam::{Jam, Wait};
pub(crate) use reduce::{Keeps, try_reduce};
pub use reduce::{Preserve, ReduceOptions, Reduction, Step, reduce};
#[cfg(test)]
pub(crate) use reduce::{Rule, padded_net};
pub use siphons::{Dependence, MinimalSet, SiphonMethod, SiphonOptions, Siphons, minimal_siphons};
pub use workflow::{Mismatch, NoWorkflow, Unsoundness, Workflow, proper_ends};
