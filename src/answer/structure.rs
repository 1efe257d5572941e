//! The JSON of `info`, `siphons` and `reduce`.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::values::{self, Array, Pairs};
use super::{Answer, Object};
use crate::structure::{Classes, Dependence, MinimalSet, Mismatch, NoWorkflow, Reduction, Siphons, Step, Unsoundness};
use crate::{Net, Stop};

impl Answer for Classes {
    fn stopped_by(&self) -> Option<Stop> {
        None
    }

    fn keys<M: SerializeMap>(&self, net: &Net, object: &mut Object<M>) {
        object
            .key("arcs", net.arcs().len())
            .key("tokens", net.initial_tokens())
            .key("features", net.features())
            .key("classes_of_net", self.names())
            .key("source_places", values::places(net, &self.source_places))
            .key("sink_places", values::places(net, &self.sink_places))
            .key("source_transitions", values::transitions(net, &self.source_transitions))
            .key("sink_transitions", values::transitions(net, &self.sink_transitions));
        if let Some(faults) = NoWorkflow::of(net).filter(NoWorkflow::has_ends) {
            object
                .key("stray_places", values::places(net, &faults.stray_places))
                .key("stray_transitions", values::transitions(net, &faults.stray_transitions));
        }
    }
}

impl<M: SerializeMap> Object<M> {
    /// Writes the culprits of an unsound workflow.
    pub(crate) fn unsoundness(&mut self, net: &Net, found: &Unsoundness) -> &mut Self {
        let (place, step) = (|place| &net.place(place).id, |transition| &net.transition(transition).id);
        let mismatch = |mismatch| match mismatch {
            Mismatch::Choice { split, taken, other, join, missing } => json!({
                "kind": "choice",
                "split": place(split),
                "join": step(join),
                "taken": step(taken),
                "other": step(other),
                "missing": place(missing),
            }),
            Mismatch::Parallel { split, join } => {
                json!({"kind": "parallel", "split": step(split), "join": place(join)})
            }
        };
        let left = Pairs(found.left_behind.iter().map(|&(left, tokens)| (place(left), tokens)));
        self.optional("left_behind", (!found.left_behind.is_empty()).then_some(left))
            .optional("mismatch", found.mismatch.map(mismatch))
    }
}

impl Answer for Siphons {
    fn stopped_by(&self) -> Option<Stop> {
        self.stopped_by
    }

    fn keys<M: SerializeMap>(&self, net: &Net, object: &mut Object<M>) {
        let sets = self.sets.iter().map(|set| SetJson { net, all: self, set });
        object.key("count", self.sets.len()).key("sets", Array(sets));
    }
}

struct SetJson<'a> {
    net: &'a Net,
    all: &'a Siphons,
    set: &'a MinimalSet,
}

impl Serialize for SetJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { net, all, set } = *self;
        let mut object = Object::new(serializer.serialize_map(None)?);
        object
            .key("places", values::places(net, &set.places))
            .key("strict", set.strict)
            .key("marked", set.tokens > 0)
            .key("tokens", set.tokens)
            .key(if all.options.traps { "marked_siphon" } else { "marked_trap" }, set.holds_marked);
        if all.options.elementary && set.strict {
            object.key("elementary", set.dependence.as_ref().map(|dependence| *dependence == Dependence::Elementary));
        }
        if let Some(Dependence::Combination { divisor, terms }) = &set.dependence {
            let terms: Vec<_> = terms.iter().map(|(set, weight)| json!({"set": set, "weight": weight})).collect();
            object.key("combination", json!({"divisor": divisor, "terms": terms}));
        }
        object.end()
    }
}

impl Answer for Reduction {
    fn stopped_by(&self) -> Option<Stop> {
        self.stopped_by
    }

    fn keys<M: SerializeMap>(&self, net: &Net, object: &mut Object<M>) {
        object
            .key("steps", Array(self.steps.iter().map(|&step| NamedStep::new(net, step))))
            .key("reduced", json!({"places": self.net.places().len(), "transitions": self.net.transitions().len()}));
    }
}

/// A place or a transition. Its JSON is its id.
#[derive(Clone, Copy)]
pub(crate) struct Node<'n> {
    id: &'n str,
    pub(crate) name: &'n str,
}

impl Serialize for Node<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.id)
    }
}

/// A step of a reduction: its rule, the nodes that it removes, and the one that stands for them.
#[derive(Serialize)]
pub(crate) struct NamedStep<'n> {
    pub(crate) rule: &'static str,
    pub(crate) place: Option<Node<'n>>,
    pub(crate) transition: Option<Node<'n>>,
    pub(crate) into: Option<Node<'n>>,
}

impl<'n> NamedStep<'n> {
    pub(crate) fn new(net: &'n Net, step: Step) -> Self {
        let p = |id| Some(Node { id: &net.place(id).id, name: net.place(id).name() });
        let t = |id| Some(Node { id: &net.transition(id).id, name: net.transition(id).name() });
        let (rule, place, transition, into) = match step {
            Step::SeriesPlaces { kept, removed, transition } => ("series places", p(removed), t(transition), p(kept)),
            Step::SeriesTransitions { kept, removed, place } => ("series transitions", p(place), t(removed), t(kept)),
            Step::ParallelPlaces { kept, removed } => ("parallel places", p(removed), None, p(kept)),
            Step::ParallelTransitions { kept, removed } => ("parallel transitions", None, t(removed), t(kept)),
            Step::SelfLoopPlace { removed } => ("self-loop place", p(removed), None, None),
            Step::SelfLoopTransition { removed } => ("self-loop transition", None, t(removed), None),
            Step::DeadTransition { removed } => ("dead transition", None, t(removed), None),
            Step::NeverBlocks { removed } => ("never blocks", p(removed), None, None),
            Step::ProportionalPlaces { kept, removed } => ("proportional places", p(removed), None, p(kept)),
            Step::DominatedTransition { kept, removed } => ("dominated transition", None, t(removed), t(kept)),
            Step::IrrelevantTransition { removed } => ("irrelevant", None, t(removed), None),
            Step::PreAgglomeration { place } => ("pre-agglomeration", p(place), None, None),
            Step::FreeAgglomeration { place } => ("free agglomeration", p(place), None, None),
            Step::PostAgglomeration { place } => ("post-agglomeration", p(place), None, None),
            Step::Cycle { kept, removed } => ("cycle", p(removed), None, p(kept)),
            Step::FiredAtStart { removed } => ("fired at the start", None, t(removed), None),
        };
        Self { rule, place, transition, into }
    }
}
