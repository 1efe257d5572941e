//! Reduction rules, and the way back from a reduced net.
//!
//! | File | Rules |
//! | --- | --- |
//! | `rules.rs` | The six classic ones |
//! | `redundant.rs` | Those that only take nodes out |
//! | `agglomeration.rs`, `cycles.rs` | Those that fuse firings |
//! | `proofs.rs` | Those that ask the state equation |

mod agglomeration;
mod cycles;
mod graph;
mod proofs;
mod recipes;
mod reducer;
mod redundant;
mod rules;
#[cfg(test)]
mod tests;

use self::recipes::{Recipe, Recipes};
use self::reducer::Reducer;
#[cfg(test)]
pub(crate) use self::tests::padded_net;
use crate::net::Interval;
use crate::{Budget, Net, PlaceId, Stop, TransitionId, Witness};

/// What is the same in the reduced net. Each level includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Preserve {
    /// The reachable markings of the protected places, and the bound of each place that is left.
    Reachability,
    /// Also whether the net can deadlock.
    Deadlocks,
    /// Also whether it is live, quasi-live, bounded and safe.
    #[default]
    Behaviour,
}

/// [`Preserve`], and the further levels that the verifier needs. All but the first keep deadlocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Keeps {
    Reachability,
    Deadlocks,
    /// Whether the net is live, and quasi-live.
    Liveness,
    Behaviour,
    /// LTL without `X`: what the protected places show along the maximal runs, but for repetitions.
    Runs,
    /// CTL without `X` and `deadlock`: also where those runs branch.
    Branching,
    /// All of CTL: the graph of markings, up to bisimulation on the protected places.
    Steps,
}

impl Keeps {
    fn liveness(self) -> bool {
        matches!(self, Self::Liveness | Self::Behaviour)
    }

    /// Whether a run that can go on for ever without a change must still be able to.
    fn idling(self) -> bool {
        matches!(self, Self::Runs | Self::Branching | Self::Steps)
    }
}

/// The rules, for choosing among them. [`Step`] says what each does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Rule {
    Series,
    Parallel,
    SelfLoop,
    Dead,
    NeverBlocks,
    Proportional,
    Dominated,
    Irrelevant,
    PreAgglomeration,
    PostAgglomeration,
    Cycle,
    FireAtStart,
    Proofs,
}

/// What a reduction must leave alone.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReduceOptions {
    /// Protected places.
    pub places: Vec<PlaceId>,
    /// Protected transitions. The places that decide whether they are enabled are protected too.
    pub transitions: Vec<TransitionId>,
    /// The properties to keep.
    pub preserve: Preserve,
    /// Whether to go beyond the six classic rules. Only the protected places then keep their bounds.
    pub all_rules: bool,
    /// Takes the place of `preserve`.
    pub(crate) keeps: Option<Keeps>,
    /// Under [`Keeps::Reachability`], places on which more tokens are never worse. With the protected
    /// places exact, each reachable marking is covered on these by one of the reduced net.
    pub(crate) covered: Vec<PlaceId>,
    /// Transitions that are known never to fire.
    pub(crate) dead: Vec<TransitionId>,
    /// The steps that the state equation may take on dead transitions and places that never block, if
    /// not [`DEFAULT_EFFORT`].
    pub(crate) effort: Option<u64>,
    /// The one rule to use, so that each can be tested alone.
    pub(crate) only: Option<Rule>,
}

/// Some tenths of a second.
const DEFAULT_EFFORT: u64 = 1 << 26;

impl ReduceOptions {
    /// All rules that keep so much.
    pub(crate) fn keeping(keeps: Keeps) -> Self {
        Self { all_rules: true, keeps: Some(keeps), ..Self::default() }
    }
}

/// One use of a rule, in terms of the original net. A fused node goes by the one that is `kept`, and a
/// transition that an agglomeration made by the one whose name it got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Step {
    /// `transition` only moved tokens from `removed` to `kept`.
    SeriesPlaces { kept: PlaceId, removed: PlaceId, transition: TransitionId },
    /// `place` only passed tokens from `kept` to `removed`.
    SeriesTransitions { kept: TransitionId, removed: TransitionId, place: PlaceId },
    /// The two places had the same arcs.
    ParallelPlaces { kept: PlaceId, removed: PlaceId },
    /// The two transitions had the same arcs.
    ParallelTransitions { kept: TransitionId, removed: TransitionId },
    /// The place never changed, and never kept a transition from firing.
    SelfLoopPlace { removed: PlaceId },
    /// The transition changed nothing.
    SelfLoopTransition { removed: TransitionId },
    /// The transition could never fire.
    DeadTransition { removed: TransitionId },
    /// The place was never the only reason why a transition could not fire.
    NeverBlocks { removed: PlaceId },
    /// `removed` rose and fell in proportion with `kept`, and had enough tokens whenever that had.
    ProportionalPlaces { kept: PlaceId, removed: PlaceId },
    /// `removed` had the effect of `kept`, and needed more.
    DominatedTransition { kept: TransitionId, removed: TransitionId },
    /// The transition could not help to change a protected place.
    IrrelevantTransition { removed: TransitionId },
    /// The transitions that filled the place now fire only together with one that empties it, and had no rivals.
    PreAgglomeration { place: PlaceId },
    /// The same, where they had rivals.
    FreeAgglomeration { place: PlaceId },
    /// The transitions that emptied the place now fire at once, together with one that fills it.
    PostAgglomeration { place: PlaceId },
    /// Tokens could move freely between the two places.
    Cycle { kept: PlaceId, removed: PlaceId },
    /// The transition had no rival, and has fired as often as it ever could.
    FiredAtStart { removed: TransitionId },
}

/// A reduced net, and its relation to the original.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reduction {
    /// The reduced net. It has no time intervals.
    pub net: Net,
    /// The rules that were applied, in order.
    pub steps: Vec<Step>,
    /// Why more rules may apply. The net is a sound reduction all the same.
    pub stopped_by: Option<Stop>,
    places: Vec<Option<PlaceId>>,
    transitions: Vec<Option<TransitionId>>,
    /// What each transition that is left fires in the original net.
    fired: Vec<Recipe>,
    recipes: Recipes,
}

/// Applies the rules until none fits.
///
/// ```
/// use tokenfire::{Budget, structure};
///
/// let net = tokenfire::families::philosophers(3)?;
/// let reduction = structure::reduce(&net, &Default::default(), &Budget::new());
/// assert!(reduction.net.places().len() < net.places().len());
/// # Ok::<(), tokenfire::Error>(())
/// ```
///
/// # Panics
/// If `options` names a node that the net does not have.
pub fn reduce(net: &Net, options: &ReduceOptions, budget: &Budget) -> Reduction {
    try_reduce(net, options, budget).unwrap_or_else(|stop| Reduction::unchanged(net, stop))
}

/// As [`reduce`], but makes no copy of the net if the budget ends before the first rule.
pub(crate) fn try_reduce(net: &Net, options: &ReduceOptions, budget: &Budget) -> Result<Reduction, Stop> {
    budget.reserve_if_large(Reduction::bytes_needed(net) << u8::from(options.all_rules))?;
    let mut reducer = Reducer::new(net, options, budget)?;
    let stopped_by = reducer.apply_all(net).err();
    let Reducer { graph, steps, recipes, .. } = reducer;
    let (reduced, nodes) = graph.to_net(net);
    let mut places = vec![None; net.places().len()];
    let mut transitions = vec![None; net.transitions().len()];
    let (place_nodes, transition_nodes) = nodes.split_at(reduced.places().len());
    for (place, &node) in reduced.place_ids().zip(place_nodes) {
        places[graph.nodes[node].origin] = Some(place);
    }
    for (transition, &node) in reduced.transition_ids().zip(transition_nodes).filter(|&(_, &node)| !graph.is_copy(node))
    {
        transitions[graph.nodes[node].origin - places.len()] = Some(transition);
    }
    let fired = transition_nodes.iter().map(|&node| graph.nodes[node].recipe).collect();
    Ok(Reduction { net: reduced, steps, stopped_by, places, transitions, fired, recipes })
}

impl Reduction {
    /// About what reducing `net` takes: a node and a hash table for each place and transition, each arc
    /// in two of those tables, and the new net. With all rules, the arcs can double.
    fn bytes_needed(net: &Net) -> usize {
        640 * (net.places().len() + net.transitions().len()) + 160 * net.arcs().len()
    }

    fn unchanged(net: &Net, stop: Stop) -> Self {
        let mut builder = net.to_builder();
        builder.annotations = Default::default();
        builder.transitions.iter_mut().for_each(|transition| transition.interval = Interval::ANY);
        Self {
            net: builder.build().expect("these are the parts of a net"),
            steps: Vec::new(),
            stopped_by: Some(stop),
            places: net.place_ids().map(Some).collect(),
            transitions: net.transition_ids().map(Some).collect(),
            fired: net.transition_ids().map(Recipe::of).collect(),
            recipes: Recipes::default(),
        }
    }

    /// What a place of the original net is in the reduced one, if it is left.
    pub fn place(&self, original: PlaceId) -> Option<PlaceId> {
        self.places.get(original.index()).copied().flatten()
    }

    /// What a transition of the original net is in the reduced one, if it is left.
    pub fn transition(&self, original: TransitionId) -> Option<TransitionId> {
        self.transitions.get(original.index()).copied().flatten()
    }

    /// Turns a firing sequence of the reduced net into one of the `original`, which reaches the same
    /// tokens on every place that is left. Unless only [`Preserve::Reachability`] was asked for, it
    /// ends in a dead marking if `sequence` does; for that, with [all rules](ReduceOptions::all_rules),
    /// it may go on to change places that are not protected. `None` if it cannot fire, or the budget ends.
    pub fn lift(&self, original: &Net, sequence: &[TransitionId], budget: &Budget) -> Option<Witness> {
        let fired = sequence.iter().map(|step| self.fired.get(step.index()).copied()).collect::<Option<Vec<_>>>()?;
        let mut witness = self.with_series(original, &self.recipes.spell_run(&fired, budget)?, budget)?;
        if self.recipes.has_delayed()
            && self.net.enabled(&self.net.replay(sequence.to_vec()).ok()?.marking).next().is_none()
        {
            self.recipes.catch_up(original, &mut witness, budget)?;
        }
        Some(witness)
    }

    /// [Lifts](Reduction::lift) a sequence and a loop after it. The loop may add tokens to places that were removed.
    pub(crate) fn lift_lasso(
        &self,
        original: &Net,
        stem: &[TransitionId],
        cycle: &[TransitionId],
        budget: &Budget,
    ) -> Option<(Vec<TransitionId>, Vec<TransitionId>)> {
        let (before, after) =
            (self.lift(original, stem, budget)?, self.lift(original, &[stem, cycle].concat(), budget)?);
        let cycle = after.sequence.strip_prefix(&before.sequence[..])?.to_vec();
        before.marking.iter().zip(&after.marking).all(|(old, new)| old <= new).then_some((before.sequence, cycle))
    }

    /// Fires a sequence of the `original` net, which lacks only what the series rules removed.
    fn with_series(&self, original: &Net, sequence: &[TransitionId], budget: &Budget) -> Option<Witness> {
        // The transitions that the series rules removed fire as soon as they can.
        let eager = self.steps.iter().filter_map(|step| match *step {
            Step::SeriesPlaces { transition, .. } | Step::SeriesTransitions { removed: transition, .. } => {
                Some(transition)
            }
            _ => None,
        });
        let mut candidates: Vec<TransitionId> = eager.collect();
        let mut waiting = vec![Vec::new(); original.places().len()];
        for &transition in &candidates {
            let inputs = original.touches(transition).iter().filter(|touch| touch.low > 0);
            inputs.for_each(|touch| waiting[touch.place.index()].push(transition));
        }
        let mut witness = Witness { sequence: Vec::new(), marking: original.initial_marking() };
        let mut rest = sequence.iter();
        loop {
            budget.check().ok()?;
            let transition = match candidates.last() {
                Some(&candidate) if original.is_enabled(&witness.marking, candidate) => candidate,
                Some(_) => {
                    candidates.pop();
                    continue;
                }
                None => match rest.next() {
                    Some(&next) => next,
                    None => return Some(witness),
                },
            };
            original.fire(&mut witness.marking, transition).ok()?;
            witness.sequence.push(transition);
            let raised = original.touches(transition).iter().filter(|touch| touch.apply(touch.low) > touch.low);
            candidates.extend(raised.flat_map(|touch| &waiting[touch.place.index()]));
        }
    }
}
