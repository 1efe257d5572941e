//! An exact Petri-net reachability engine: counts, deadlocks, soundness, temporal logic, coverability,
//! siphons and time nets. Whatever the `tokenfire` command does is a call here.
//!
//! # A net
//!
//! Read one with [`format::read`] (PNML, Tina, LoLA or mist), make one with [`NetBuilder`], or take a
//! benchmark from [`families`]. A marking is a token count for each place.
//!
//! ```
//! let net = tokenfire::format::parse("pl raw (2)  tr work raw -> done")?;
//! let work = net.find_transition("work")?;
//! assert_eq!(net.arcs_of(work).len(), 2);
//! assert_eq!(net.replay([work, work])?.marking, [0, 2]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # An analysis
//!
//! Each takes the net, options and a [`Budget`] of time, memory and threads. Running out of budget is no
//! error: the result holds what is known, and `stopped_by` says why there is no more.
//!
//! ```
//! use std::time::Duration;
//! use tokenfire::{Budget, Stop, explicit, families, symbolic};
//!
//! let budget = Budget::new().with_time_limit(Duration::from_secs(60)).with_max_memory(2 << 30);
//! let net = families::philosophers(20)?;
//!
//! // There are too many markings to list...
//! let mut options = explicit::Options::default();
//! options.max_markings = Some(1000);
//! assert_eq!(explicit::explore(&net, &options, &budget)?.stopped_by, Some(Stop::MaxMarkings));
//!
//! // ...but not to count with decision diagrams.
//! let count = symbolic::count(&net, Default::default(), &budget)?;
//! assert_eq!(count.markings.to_string(), "21934066839826");
//! # Ok::<(), tokenfire::Error>(())
//! ```
//!
//! # Properties and formulas
//!
//! Several methods run side by side, and the first to decide gives the verdict. Its witness replays.
//!
//! ```
//! use tokenfire::verify::{Formula, Property};
//! use tokenfire::{Budget, analysis};
//!
//! let net = tokenfire::families::philosophers(3)?;
//! let checked = analysis::check(&net, &[Property::DeadlockFree], &Default::default(), &Budget::new())?;
//! let verdict = checked.verdict(Property::DeadlockFree).expect("no limit was set");
//! assert!(!verdict.holds());
//!
//! let witness = verdict.witness.as_ref().expect("a deadlock has a witness");
//! let reached = net.replay(witness.sequence.iter().copied())?;
//! assert_eq!(net.enabled(&reached.marking).count(), 0);
//!
//! let formula = Formula::parse(&net, "AG EF initial")?;
//! let queried = analysis::query(&net, &[formula], &Default::default(), &Budget::new())?;
//! assert!(queried.results[0].verdict.as_ref().is_some_and(|verdict| !verdict.holds()));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # JSON and pictures
//!
//! An [`Answer`] turns into the JSON that the command prints. [`export`] draws nets and graphs, and
//! [`report`] puts every answer on one web page.
//!
//! ```
//! use tokenfire::{Answer, Budget, analysis, export};
//!
//! let net = tokenfire::format::parse("tr produce -> stock")?;
//! let covered = analysis::cover(&net, &Default::default(), &Budget::new())?;
//! assert!(covered.json(&net).to_string().contains(r#""bounds":{"stock":"w"}"#));
//! assert!(export::net_svg(&net, &Budget::new())?.contains(">stock<"));
//! # Ok::<(), tokenfire::Halt>(())
//! ```
//!
//! # Further
//!
//! | For | See |
//! | --- | --- |
//! | Every marking, on the CPU or on CUDA | [`explicit`] |
//! | Coloured nets | [`coloured`] |
//! | Unbounded nets | [`analysis::cover`], [`cover`] |
//! | Siphons, invariants, net classes and reductions | [`structure`] |
//! | Monitors that remove deadlocks | [`control`] |
//! | Time nets | [`timed`], [`analysis::Semantics`] |
//! | The Model Checking Contest | [`contest`] |
//!
//! The library prints nothing, and tells the `log` crate what it is trying. With
//! `default-features = false`, it builds without the dependencies of the command (the feature `cli`)
//! and of searches on several processes (`cluster`).

#![deny(missing_docs, unsafe_code)]
#![warn(clippy::undocumented_unsafe_blocks)]
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports, reason = "some internals serve only the command"))]

pub mod analysis;
mod answer;
mod bits;
mod budget;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod coloured;
pub mod contest;
pub mod control;
pub mod cover;
mod error;
pub mod explicit;
pub mod export;
pub mod families;
pub mod format;
mod meter;
pub mod net;
mod render;
pub mod report;
mod rota;
mod space;
mod stop;
pub mod structure;
pub mod symbolic;
#[cfg(test)]
mod testing;
pub mod timed;
pub mod verify;
mod whole_file;

pub use answer::{Answer, Json};
pub use budget::{Budget, Progress};
pub use error::{Error, Halt, InputError, InputErrorKind, Result};
pub use net::{Net, NetBuilder, PlaceId, TransitionId, Witness};
pub use stop::Stop;
