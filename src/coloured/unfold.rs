//! From colours and bindings to a place/transition net.

use std::ops::Range;
use std::sync::Arc as Shared;
use std::time::Instant;

use rayon::prelude::*;

use super::possible::{self, Bindings, NODE_BYTES};
use super::term::count_in;
use super::tokens::Tokens;
use super::{ColouredNet, Step, evaluate};
use crate::meter::Meter;
use crate::net::{Arc, ArcKind, Folding, Interval, Place, Touch, Transition};
use crate::{Budget, Halt, Net, NetBuilder, PlaceId, Stop, TransitionId};

/// About the arcs that a thread makes at a time: a millisecond of work.
const CHUNK: usize = 1 << 14;
/// Up to so many bindings of a transition are put in order, for people. More stay as they were found.
const MOST_SORTED: usize = 1 << 16;

impl ColouredNet {
    /// The size of a net that is unfolded in a small fraction of a second.
    pub(crate) const SMALL_BYTES: usize = 16 << 20;

    /// The place/transition net with the same behaviour. It has a place `p[c]` for each colour that may
    /// reach a place, and a transition `t[x=c]` for each binding that may fire. A place that no transition
    /// changes loses its arcs.
    ///
    /// # Errors
    /// [`Halt::Stopped`] if the budget ends, or as soon as it is clear that the net would not fit the memory.
    pub fn unfold(&self, budget: &Budget) -> Result<Net, Halt> {
        // A net that takes milliseconds is unfolded under any limit, as a small file is read.
        const SMALL: usize = 2 << 20;
        if budget.check().and_then(|()| budget.reserve(SMALL as u64)).is_err() {
            let stop = budget.check().err().unwrap_or(Stop::MaxMemory);
            let grace = budget.grace().with_max_memory(u64::MAX).with_threads(1);
            return Ok(Halt::split(self.unfold_into(SMALL, &grace))?.map_err(|_| stop)?);
        }
        self.unfold_into(usize::MAX, budget)
    }

    /// As [`ColouredNet::unfold`], for a net of at most `room` bytes.
    pub(crate) fn unfold_into(&self, room: usize, budget: &Budget) -> Result<Net, Halt> {
        self.unfold_part(None, room, budget)
    }

    /// A net on which the steps in `text` can be [fired](crate::analysis::fire): the whole unfolding if that is
    /// quick, and else the part that they need.
    ///
    /// # Errors
    /// As [`ColouredNet::unfold`].
    pub fn unfold_for_steps(&self, text: &str, budget: &Budget) -> Result<Net, Halt> {
        Halt::split(self.unfold_into(Self::SMALL_BYTES, budget))?.or_else(|_| self.unfold_near(text, budget))
    }

    /// The part of the unfolding that has the bindings named in `text`, and all that are enabled on any run of those.
    pub(crate) fn unfold_near(&self, text: &str, budget: &Budget) -> Result<Net, Halt> {
        let named = self.outline.bindings_in(text, &mut Meter::new(budget))?;
        let steps: Vec<Step> = named.iter().map(|(transition, binding)| (*transition, &binding[..])).collect();
        self.unfold_part(Some(&steps), usize::MAX, budget)
    }

    fn unfold_part(&self, near: Option<&[Step]>, room: usize, budget: &Budget) -> Result<Net, Halt> {
        let started = Instant::now();
        // The ids of nodes have 32 bits.
        let most = budget.memory_left().min(u64::from(u32::MAX) * NODE_BYTES as u64);
        let room = room.min(usize::try_from(most).unwrap_or(usize::MAX));
        let net = budget.pool()?.install(|| {
            let (tokens, bindings) = possible::search(self, near, room, budget)?;
            self.assemble(tokens, bindings, near.is_none(), budget)
        });
        match &net {
            Ok(net) => {
                let [places, transitions] = [net.places().len(), net.transitions().len()];
                log::info!("unfolded to {places} places and {transitions} transitions in {:.1?}", started.elapsed());
            }
            Err(halt) => log::info!("the unfolding ends after {:.1?}: {halt}", started.elapsed()),
        }
        net
    }

    /// The part of the unfolding that has the initial marking, and in which `steps` can fire.
    pub(crate) fn unfold_along<'s>(&self, steps: impl Iterator<Item = Step<'s>>, budget: &Budget) -> Result<Net, Halt> {
        let mut meter = Meter::new(budget);
        let mut tokens = Tokens::new(self.initial.len());
        let mut bindings = vec![Bindings::default(); self.rules.len()];
        let mut counts = Vec::new();
        let mut add = |place, bag, binding: &[u32], meter: &mut Meter| {
            evaluate(bag, binding, &mut counts, meter)?;
            counts.iter().try_for_each(|&(colour, _)| tokens.insert(place, colour, 0, meter))
        };
        self.initial.iter().enumerate().try_for_each(|(place, bag)| add(place, bag, &[], &mut meter))?;
        let mut seen = rustc_hash::FxHashSet::default();
        for (transition, binding) in steps.filter(|&step| seen.insert(step)) {
            bindings[transition.index()].push(binding);
            let flows = &self.rules[transition.index()].flows;
            flows.iter().try_for_each(|flow| add(flow.place, &flow.gives, binding, &mut meter))?;
        }
        budget.pool()?.install(|| self.assemble(tokens, bindings, false, budget))
    }

    /// The least part of the unfolding: it knows every name, and has no token. It serves to draw the net, and to
    /// find a mistake in a formula that names single colours.
    pub fn names_alone(&self) -> Net {
        let (places, transitions) = (self.outline.net.places(), self.outline.net.transitions());
        let mut builder = NetBuilder::new(self.name());
        builder.places = places.iter().map(|place| Place { initial: 0, ..place.clone() }).collect();
        builder.transitions = transitions.to_vec();
        let [place_starts, transition_starts] = [places.len(), transitions.len()].map(|count| (0..=count).collect());
        let folding =
            Folding { outline: Shared::clone(&self.outline), place_starts, transition_starts, is_whole: false };
        builder.build().expect("the outline has these nodes").with_folding(folding)
    }

    fn assemble(&self, mut tokens: Tokens, all: Vec<Bindings>, is_whole: bool, budget: &Budget) -> Result<Net, Halt> {
        let mut builder = NetBuilder::new(self.name());
        let place_starts = self.add_places(&mut builder, &mut tokens, budget)?;
        let never = PlaceId::new(builder.places.len());
        // The place also keeps a part from passing for a net of a special class.
        let mut needs_never = !is_whole;
        let mut transition_starts = vec![0];
        builder.transitions.reserve(all.iter().map(|bindings| bindings.count).sum());
        for (transition, bindings) in all.into_iter().enumerate() {
            self.add_transitions(&mut builder, transition, &sorted(bindings), &tokens, budget)?;
            if transition_starts.last() == Some(&builder.transitions.len()) {
                let Transition { id, label, .. } = &self.outline.net.transitions()[transition];
                let stand_in = builder.transition(id);
                builder.input(stand_in, never, 1).transition_mut(stand_in).label.clone_from(label);
                needs_never = true;
            }
            transition_starts.push(builder.transitions.len());
        }
        if needs_never {
            let mut id = "never".to_owned();
            while self.outline.net.has_name(&id) {
                id.push('_');
            }
            builder.place(id, 0);
        }
        drop(tokens);
        budget.reserve_unless_small((builder.arcs.len() * size_of::<Touch>()) as u64)?;
        // Unless an id has a bracket of its own, the brackets keep all ids apart.
        let net = match self.outline.net.all_names().any(|name| name.contains('[')) {
            true => builder.build()?,
            false => builder.compile(),
        };
        Ok(net.with_folding(Folding {
            outline: Shared::clone(&self.outline),
            place_starts,
            transition_starts,
            is_whole,
        }))
    }

    /// Gives each colour in `tokens` the position of its place, and says where each family starts.
    fn add_places(&self, builder: &mut NetBuilder, tokens: &mut Tokens, budget: &Budget) -> Result<Vec<usize>, Stop> {
        let mut meter = Meter::new(budget);
        let mut starts = vec![0];
        let mut initial = Vec::new();
        let mut suffix = String::new();
        builder.places.reserve(tokens.places.iter().map(|colours| colours.len()).sum());
        for (place, (folded, colours)) in self.outline.net.places().iter().zip(&mut tokens.places).enumerate() {
            evaluate(&self.initial[place], &[], &mut initial, &mut meter)?;
            let mut entries: Vec<_> = colours.iter_mut().map(|(&colour, position)| (colour, Some(position))).collect();
            entries.par_sort_unstable_by_key(|entry| entry.0);
            entries.extend(entries.is_empty().then_some((0, None)));
            for (colour, position) in entries {
                meter.spend(16)?;
                suffix.clear();
                self.outline.spell_colour(place, colour, &mut suffix);
                let (id, label) = names(&folded.id, &folded.label, &suffix);
                let own = builder.place(id, count_in(&initial, colour));
                builder.place_mut(own).label = label;
                position.into_iter().for_each(|position| *position = own.index() as u64);
            }
            starts.push(builder.places.len());
        }
        Ok(starts)
    }

    fn add_transitions(
        &self,
        builder: &mut NetBuilder,
        transition: usize,
        bindings: &Bindings,
        tokens: &Tokens,
        budget: &Budget,
    ) -> Result<(), Stop> {
        let length = CHUNK.div_ceil(self.rules[transition].cost());
        let chunks =
            Vec::from_iter((0..bindings.count).step_by(length).map(|from| from..bindings.count.min(from + length)));
        for batch in chunks.chunks(8 * budget.threads()) {
            let make = |chunk: &Range<usize>| {
                self.transitions(transition, bindings, chunk.clone(), tokens, &builder.places, budget)
            };
            for (transitions, arcs) in batch.par_iter().map(make).collect::<Result<Vec<_>, _>>()? {
                let start = builder.transitions.len();
                builder.transitions.extend(transitions);
                let moved = |arc: Arc| Arc { transition: TransitionId::new(start + arc.transition.index()), ..arc };
                builder.arcs.extend(arcs.into_iter().map(moved));
            }
        }
        Ok(())
    }

    /// The transitions of those bindings in `chunk` that have all their tokens, and their arcs in order.
    fn transitions(
        &self,
        transition: usize,
        bindings: &Bindings,
        chunk: Range<usize>,
        tokens: &Tokens,
        places: &[Place],
        budget: &Budget,
    ) -> Result<(Vec<Transition>, Vec<Arc>), Stop> {
        let folded = &self.outline.net.transitions()[transition];
        let rule = &self.rules[transition];
        let mut meter = Meter::new(budget);
        meter.allocate(rule.cost().saturating_mul(2 * size_of::<Arc>()))?;
        let (mut transitions, mut arcs) = (Vec::with_capacity(chunk.len()), Vec::new());
        let (mut counts, mut suffix) = (Vec::new(), String::new());
        for binding in chunk.map(|index| bindings.get(index)) {
            let (own, start) = (TransitionId::new(transitions.len()), arcs.len());
            let mut is_possible = true;
            for flow in &rule.flows {
                let sides = [(ArcKind::Input, &flow.takes), (ArcKind::Output, &flow.gives)];
                let is_table = self.is_table[flow.place];
                for (kind, bag) in sides.into_iter().take(if is_table { 1 } else { 2 }) {
                    bag.evaluate(binding, &mut counts);
                    meter.spend(4 + 4 * counts.len())?;
                    for &(colour, weight) in &counts {
                        match tokens.get(flow.place, colour).map(|place| PlaceId::new(place as usize)) {
                            None => is_possible = false,
                            Some(place) if is_table => is_possible &= weight <= places[place.index()].initial,
                            Some(place) => arcs.push(Arc { transition: own, place, kind, weight }),
                        }
                    }
                }
            }
            if !is_possible {
                arcs.truncate(start);
                continue;
            }
            arcs[start..].sort_unstable_by_key(|arc| (arc.place, arc.kind));
            suffix.clear();
            self.outline.spell_binding(transition, binding, &mut suffix);
            let (id, label) = names(&folded.id, &folded.label, &suffix);
            transitions.push(Transition { id, label, interval: Interval::ANY, position: None });
        }
        Ok((transitions, arcs))
    }
}

fn names(id: &str, label: &Option<String>, suffix: &str) -> (String, Option<String>) {
    ([id, suffix].concat(), label.as_ref().map(|label| [label, suffix].concat()))
}

fn sorted(bindings: Bindings) -> Bindings {
    if bindings.count > MOST_SORTED {
        return bindings;
    }
    let mut each: Vec<&[u32]> = (0..bindings.count).map(|index| bindings.get(index)).collect();
    each.sort_unstable();
    Bindings { colours: each.concat(), count: bindings.count }
}
