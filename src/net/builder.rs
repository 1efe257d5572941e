//! Building a net, and the checks that every net has passed.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rustc_hash::FxHashSet;

use super::{
    Annotations, Arc, ArcKind, CapacityRule, Interval, MAX_TOKENS, Net, Place, PlaceId, Transition, TransitionId,
    firing,
};
use crate::{Error, Result};

/// Collects the parts of a [`Net`].
///
/// ```
/// use tokenfire::NetBuilder;
///
/// let mut builder = NetBuilder::new("lamp");
/// let (off, on) = (builder.place("off", 1), builder.place("on", 0));
/// let press = builder.transition("press");
/// builder.input(press, off, 1).output(press, on, 1);
/// let net = builder.build()?;
/// assert_eq!(net.replay([press])?.marking, [0, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct NetBuilder {
    pub(crate) name: String,
    pub(crate) places: Vec<Place>,
    pub(crate) transitions: Vec<Transition>,
    pub(crate) arcs: Vec<Arc>,
    pub(crate) capacity_rule: CapacityRule,
    pub(crate) annotations: Annotations,
}

/// Why the parts make no net, and the part to blame, so that a reader can name its line.
#[derive(Debug)]
pub(crate) struct BuildFault {
    pub(crate) culprit: Culprit,
    pub(crate) message: String,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Culprit {
    Place(PlaceId),
    Transition(TransitionId),
}

impl NetBuilder {
    /// Starts an empty net.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Adds a place with its initial tokens.
    pub fn place(&mut self, id: impl Into<String>, initial: u64) -> PlaceId {
        self.places.push(Place { id: id.into(), label: None, initial, capacity: None, position: None });
        PlaceId::new(self.places.len() - 1)
    }

    /// Adds a transition.
    pub fn transition(&mut self, id: impl Into<String>) -> TransitionId {
        self.transitions.push(Transition { id: id.into(), label: None, interval: Interval::ANY, position: None });
        TransitionId::new(self.transitions.len() - 1)
    }

    /// A place added before, to set its label or capacity.
    pub fn place_mut(&mut self, place: PlaceId) -> &mut Place {
        &mut self.places[place.index()]
    }

    /// A transition added before, to set its label or interval.
    pub fn transition_mut(&mut self, transition: TransitionId) -> &mut Transition {
        &mut self.transitions[transition.index()]
    }

    /// Adds an arc. Parallel input or output arcs add up; of parallel read or inhibitor arcs, the
    /// strictest counts. An input, output or read arc of weight 0 is no arc.
    pub fn arc(&mut self, transition: TransitionId, place: PlaceId, kind: ArcKind, weight: u64) -> &mut Self {
        let weight = if kind == ArcKind::Reset { 1 } else { weight };
        if weight > 0 || kind == ArcKind::Inhibitor {
            self.arcs.push(Arc { transition, place, kind, weight });
        }
        self
    }

    /// Makes `transition` take `weight` tokens from `place`.
    pub fn input(&mut self, transition: TransitionId, place: PlaceId, weight: u64) -> &mut Self {
        self.arc(transition, place, ArcKind::Input, weight)
    }

    /// Makes `transition` put `weight` tokens on `place`.
    pub fn output(&mut self, transition: TransitionId, place: PlaceId, weight: u64) -> &mut Self {
        self.arc(transition, place, ArcKind::Output, weight)
    }

    /// Declares a marking [final](Net::final_markings), by the tokens of its places. Those of one place add up.
    pub fn final_marking(&mut self, tokens: impl IntoIterator<Item = (PlaceId, u64)>) -> &mut Self {
        let mut marking = BTreeMap::<_, u64>::new();
        for (place, tokens) in tokens.into_iter().filter(|&(_, tokens)| tokens > 0) {
            let sum = marking.entry(place).or_default();
            *sum = sum.saturating_add(tokens);
        }
        self.annotations.final_markings.push(marking.into_iter().collect());
        self
    }

    /// Makes a transition [silent](Net::is_silent).
    pub fn silence(&mut self, transition: TransitionId) -> &mut Self {
        let looks = &mut self.annotations.drawing.transitions;
        let index = looks.partition_point(|&(other, _)| other < transition);
        if looks.get(index).is_none_or(|&(other, _)| other != transition) {
            looks.insert(index, (transition, Default::default()));
        }
        looks[index].1.invisible = true;
        self
    }

    /// Chooses when capacities are tested.
    pub fn capacity_rule(&mut self, rule: CapacityRule) -> &mut Self {
        self.capacity_rule = rule;
        self
    }

    /// Checks the parts and makes the net.
    ///
    /// # Errors
    /// [`Error::Invalid`] for two places or two transitions with one id, a number above
    /// [`MAX_TOKENS`], a place that starts above its capacity, or an empty interval.
    pub fn build(self) -> Result<Net> {
        let is_stray = |&(place, tokens): &(PlaceId, u64)| place.index() >= self.places.len() || tokens > MAX_TOKENS;
        if self.annotations.final_markings.iter().flatten().any(is_stray) {
            let cause = format!("a final marking has a place of another net, or a count above {MAX_TOKENS}");
            return Err(Error::Invalid(cause));
        }
        self.finish().map_err(|fault| Error::Invalid(fault.message))
    }

    pub(crate) fn finish(mut self) -> Result<Net, BuildFault> {
        self.check_nodes()?;
        self.merge_arcs()?;
        Ok(self.compile())
    }

    /// Makes the net of parts that would pass the checks, and whose arcs are in order, none of them parallel.
    pub(crate) fn compile(self) -> Net {
        let mut arc_starts = vec![0];
        let mut touches = Vec::with_capacity(self.arcs.len());
        let mut touch_starts = vec![0];
        let mut rest = self.arcs.as_slice();
        // A large net would pay a cache miss an arc to learn that no place has a capacity.
        let has_capacities = self.places.iter().any(|place| place.capacity.is_some());
        let capacity = |place: PlaceId| self.places.get(place.index()).filter(|_| has_capacities)?.capacity;
        for index in 0..self.transitions.len() {
            let own;
            (own, rest) = rest.split_at(rest.iter().take_while(|arc| arc.transition.index() == index).count());
            touches.extend(
                own.chunk_by(|a, b| a.place == b.place)
                    .map(|arcs| firing::compile(arcs, capacity(arcs[0].place), self.capacity_rule)),
            );
            arc_starts.push(self.arcs.len() - rest.len());
            touch_starts.push(touches.len());
        }
        Net {
            name: self.name,
            places: self.places,
            transitions: self.transitions,
            arcs: self.arcs,
            arc_starts,
            touches,
            touch_starts,
            capacity_rule: self.capacity_rule,
            annotations: self.annotations,
            folding: None,
            arcs_by_place: OnceLock::new(),
            names: OnceLock::new(),
            digest_of_names: OnceLock::new(),
            workflow_ends: OnceLock::new(),
        }
    }

    fn check_nodes(&self) -> Result<(), BuildFault> {
        let mut ids = FxHashSet::with_capacity_and_hasher(self.places.len(), Default::default());
        for (index, Place { id, initial, capacity, .. }) in self.places.iter().enumerate() {
            let message = match *capacity {
                _ if !ids.insert(id) => format!("two places have the id `{id}`"),
                _ if capacity.unwrap_or(0).max(*initial) > MAX_TOKENS => {
                    format!("place `{id}` has a token count above the limit of {MAX_TOKENS}")
                }
                Some(capacity) if *initial > capacity => {
                    format!("place `{id}` starts with {initial} tokens, above its capacity of {capacity}")
                }
                _ => continue,
            };
            return Err(BuildFault { culprit: Culprit::Place(PlaceId::new(index)), message });
        }
        ids.clear();
        for (index, Transition { id, interval, .. }) in self.transitions.iter().enumerate() {
            let message = if !ids.insert(id) {
                format!("two transitions have the id `{id}`")
            } else if interval.is_empty() {
                format!("transition `{id}` has the empty interval {interval}")
            } else {
                continue;
            };
            return Err(BuildFault { culprit: Culprit::Transition(TransitionId::new(index)), message });
        }
        Ok(())
    }

    fn merge_arcs(&mut self) -> Result<(), BuildFault> {
        let key = |arc: &Arc| (arc.transition, arc.place, arc.kind);
        self.arcs.sort_unstable_by_key(key);
        self.arcs.dedup_by(|next, kept| {
            let parallel = key(next) == key(kept);
            if parallel {
                kept.weight = match kept.kind {
                    ArcKind::Input | ArcKind::Output => kept.weight.saturating_add(next.weight),
                    ArcKind::Read | ArcKind::Reset => kept.weight.max(next.weight),
                    ArcKind::Inhibitor => kept.weight.min(next.weight),
                };
            }
            parallel
        });
        for arc in &self.arcs {
            let ends = (self.places.get(arc.place.index()), self.transitions.get(arc.transition.index()));
            let message = match ends {
                (Some(_), Some(_)) if arc.weight <= MAX_TOKENS => continue,
                (Some(place), Some(transition)) => format!(
                    "the arcs between `{}` and `{}` weigh more than the limit of {MAX_TOKENS}",
                    place.id, transition.id
                ),
                _ => "an arc names a place or transition of another net".to_owned(),
            };
            return Err(BuildFault { culprit: Culprit::Transition(arc.transition), message });
        }
        Ok(())
    }
}

impl Net {
    /// A builder that holds this net, to make a changed copy. Ids stay valid. The copy of an unfolding
    /// is a plain net.
    pub fn to_builder(&self) -> NetBuilder {
        NetBuilder {
            name: self.name.clone(),
            places: self.places.clone(),
            transitions: self.transitions.clone(),
            arcs: self.arcs.clone(),
            capacity_rule: self.capacity_rule,
            annotations: self.annotations.clone(),
        }
    }
}
