//! Which rules may be used, and in what order.

use rustc_hash::FxHashMap;

use super::graph::{Graph, Node};
use super::recipes::Recipes;
use super::{DEFAULT_EFFORT, Keeps, Preserve, ReduceOptions, Rule, Step};
use crate::meter::Meter;
use crate::{Budget, Net, PlaceId, Stop, TransitionId};

/// Each round takes a pass over the net. Few nets need ten, but one can be made to need a round a node.
const MOST_ROUNDS: usize = 40;

/// Which places are agglomerated so far.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Width {
    /// Those with one producer and one consumer.
    Chain,
    /// Those with one producer or one consumer.
    Fan,
    Any,
}

impl Width {
    fn wider(self) -> Option<Self> {
        match self {
            Self::Chain => Some(Self::Fan),
            Self::Fan => Some(Self::Any),
            Self::Any => None,
        }
    }
}

pub(super) struct Reducer {
    pub(super) graph: Graph,
    pub(super) keeps: Keeps,
    pub(super) steps: Vec<Step>,
    pub(super) recipes: Recipes,
    pub(super) meter: Meter,
    /// A node that had this kind, hash and, where they must be equal, tokens.
    pub(super) twins: FxHashMap<(bool, u64, u64), usize>,
    pub(super) width: Width,
    /// The transitions and the links that agglomeration may not exceed.
    pub(super) caps: (usize, usize),
    /// The links that agglomeration may still write. Without a limit, a chain could take quadratic time.
    pub(super) writes_left: usize,
    /// The steps that the state equation may still take.
    pub(super) effort: u64,
    all_rules: bool,
    only: Option<Rule>,
}

/// Whether `rule` keeps so much, under the side conditions that it tests itself.
pub(super) fn is_sound(rule: Rule, keeps: Keeps) -> bool {
    match rule {
        Rule::Parallel | Rule::SelfLoop => true,
        Rule::Series | Rule::PreAgglomeration | Rule::PostAgglomeration | Rule::Cycle => keeps != Keeps::Steps,
        // A place that goes could be the one that is unsafe.
        Rule::NeverBlocks | Rule::Proportional | Rule::Proofs => keeps != Keeps::Behaviour,
        // A transition that goes could be the one that is not live.
        Rule::Dead | Rule::Dominated => !keeps.liveness(),
        Rule::FireAtStart => !keeps.liveness() && keeps != Keeps::Steps,
        Rule::Irrelevant => keeps == Keeps::Reachability,
    }
}

impl Reducer {
    pub(super) fn new(net: &Net, options: &ReduceOptions, budget: &Budget) -> Result<Self, Stop> {
        let keeps = options.keeps.unwrap_or(match options.preserve {
            Preserve::Reachability => Keeps::Reachability,
            Preserve::Deadlocks => Keeps::Deadlocks,
            Preserve::Behaviour => Keeps::Behaviour,
        });
        debug_assert!(options.covered.is_empty() || keeps == Keeps::Reachability && options.all_rules);
        let mut is_dead = vec![false; net.transitions().len()];
        options.dead.iter().for_each(|dead| is_dead[dead.index()] = is_sound(Rule::Dead, keeps));
        options.transitions.iter().for_each(|protected| is_dead[protected.index()] = false);
        let dead = net.transition_ids().filter(|transition| is_dead[transition.index()]);
        let steps = dead.map(|removed| Step::DeadTransition { removed }).collect();
        let mut meter = Meter::new(budget);
        let graph = Graph::new(net, options, |transition| !is_dead[transition.index()], &mut meter)?;
        Ok(Self {
            caps: (graph.transitions, 2 * graph.links),
            writes_left: 32 * graph.links,
            graph,
            keeps,
            steps,
            recipes: Recipes::default(),
            meter,
            twins: FxHashMap::default(),
            width: Width::Chain,
            effort: options.effort.unwrap_or(DEFAULT_EFFORT),
            all_rules: options.all_rules,
            only: options.only,
        })
    }

    pub(super) fn uses(&self, rule: Rule) -> bool {
        let is_offered = match rule {
            // Post-agglomeration does all that they do.
            Rule::Series => !self.all_rules,
            Rule::Parallel | Rule::SelfLoop => true,
            _ => self.all_rules,
        };
        is_offered && is_sound(rule, self.keeps) && self.only.is_none_or(|only| only == rule)
    }

    /// The cheap rules go first, and of the agglomerations those that add the fewest arcs.
    pub(super) fn apply_all(&mut self, net: &Net) -> Result<(), Stop> {
        let mut rounds = 0..if self.all_rules { MOST_ROUNDS } else { usize::MAX };
        while rounds.next().is_some() {
            let before = self.steps.len();
            self.pass(Rule::Irrelevant, Self::irrelevant_transitions)?;
            self.apply_locally()?;
            self.pass(Rule::Cycle, Self::cycles)?;
            self.pass(Rule::Proportional, Self::proportional_places)?;
            self.pass(Rule::Dominated, Self::dominated_transitions)?;
            // The last few steps of one width are not worth a round of their own.
            let is_slowing = (self.steps.len() - before) * 64 <= self.graph.transitions;
            if let Some(wider) = self.width.wider().filter(|_| self.all_rules && is_slowing) {
                self.width = wider;
            } else if self.steps.len() == before {
                self.pass(Rule::Proofs, |this| this.proofs(net))?;
                if self.steps.len() == before {
                    break;
                }
            }
            // A change can free a node whose own links stay the same.
            self.graph.queue_all();
        }
        Ok(())
    }

    /// Uses a rule that looks at the whole net.
    fn pass(&mut self, rule: Rule, apply: impl FnOnce(&mut Self) -> Result<(), Stop>) -> Result<(), Stop> {
        if self.uses(rule) { self.meter.budget().check().and_then(|()| apply(self)) } else { Ok(()) }
    }

    fn apply_locally(&mut self) -> Result<(), Stop> {
        while let Some(node) = self.graph.next_changed() {
            self.meter.spend(32 + self.node(node).links.len())?;
            if self.node(node).removed {
                continue;
            }
            let step = if node < self.graph.places { self.at_place(node) } else { self.at_transition(node) };
            self.steps.extend(step);
        }
        Ok(())
    }

    fn at_place(&mut self, place: usize) -> Option<Step> {
        if self.uses(Rule::Dead) {
            self.starved_transitions(place);
        }
        self.attempt(Rule::SelfLoop, Self::self_loop_place, place)
            .or_else(|| self.attempt(Rule::NeverBlocks, Self::never_lowered, place))
            .or_else(|| self.attempt(Rule::Series, Self::series, place))
            .or_else(|| self.attempt(Rule::Parallel, Self::parallel, place))
            .or_else(|| self.attempt(Rule::PostAgglomeration, Self::post_agglomeration, place))
            .or_else(|| self.attempt(Rule::PreAgglomeration, Self::pre_agglomeration, place))
    }

    fn at_transition(&mut self, transition: usize) -> Option<Step> {
        let input = self.node(transition).pre.sole();
        input
            .and_then(|place| self.attempt(Rule::Series, Self::series, place))
            .or_else(|| self.attempt(Rule::Parallel, Self::parallel, transition))
            .or_else(|| self.attempt(Rule::SelfLoop, Self::self_loop_transition, transition))
            .or_else(|| self.attempt(Rule::FireAtStart, Self::fire_at_start, transition))
    }

    fn attempt(
        &mut self,
        rule: Rule,
        apply: impl FnOnce(&mut Self, usize) -> Option<Step>,
        node: usize,
    ) -> Option<Step> {
        if self.uses(rule) { apply(self, node) } else { None }
    }

    pub(super) fn node(&self, node: usize) -> &Node {
        &self.graph.nodes[node]
    }

    pub(super) fn place(&self, node: usize) -> PlaceId {
        PlaceId::new(self.node(node).origin)
    }

    pub(super) fn transition(&self, node: usize) -> TransitionId {
        TransitionId::new(self.node(node).origin - self.graph.places)
    }

    /// Removes a node, and logs why.
    pub(super) fn remove(&mut self, node: usize, step: Step) -> Result<(), Stop> {
        let links = self.graph.remove(node);
        self.steps.push(step);
        self.meter.spend(8 * links.len())
    }
}
