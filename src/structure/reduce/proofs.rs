//! The state equation proves transitions dead, and that places never block.
//!
//! A place never blocks if no reachable marking has it as the only reason why a transition cannot fire.
//! A short walk comes first, since it clears most suspects for a fraction of what a proof costs.

use super::reducer::{Reducer, is_sound};
use super::{Rule, Step};
use crate::net::circuit::Known;
use crate::net::touching::Touching;
use crate::net::walk::Walker;
use crate::net::{Condition, Touch};
use crate::structure::state_equation::{Feasibility, StateEquation};
use crate::{Budget, Net, PlaceId, Stop, TransitionId};

/// What making the net and its tables costs, and the least that a proof does, in steps for each node and arc.
const SETUP_STEPS: u64 = 128;
const PROOF_STEPS: u64 = 16;

impl Reducer {
    pub(super) fn proofs(&mut self, original: &Net) -> Result<(), Stop> {
        let size = (self.graph.places_left().count() + self.graph.transitions + self.graph.links) as u64;
        let Some(effort) = self.effort.checked_sub(SETUP_STEPS * size) else { return Ok(()) };
        let budget = self.meter.budget().clone();
        let (net, nodes) = self.graph.to_net(original);
        let (places, transitions) = nodes.split_at(net.places().len());
        let touching = Touching::new(&net);
        let (fires, blocks) = walk(&net, (effort / 8).min(256 * size), &budget)?;
        let mut known = Known::nothing(&net);
        known.dead = Vec::from_iter(touching.might_fire(&net.initial_marking(), |_| true).iter().map(|may| !may));
        let mut equation = StateEquation::new(&touching, &known, net.initial_marking());
        self.effort = effort - effort / 8;
        let mut is_refuted = |this: &mut Self, condition: &dyn Fn() -> Condition| {
            let Some(left) = this.effort.checked_sub(PROOF_STEPS * size) else { return Ok(false) };
            let before = equation.work();
            let found = equation.solve(&condition(), left / 8, 0, &budget)?;
            this.effort = left.saturating_sub(equation.work() - before);
            Ok::<_, Stop>(found == Feasibility::Unreachable)
        };
        let drops_dead = is_sound(Rule::Dead, self.keeps);
        for (own, &node) in net.transition_ids().zip(transitions).filter(|(own, _)| drops_dead && !fires[own.index()]) {
            if !self.node(node).protected && (known.dead[own.index()] || is_refuted(self, &|| Condition::Enabled(own))?)
            {
                self.remove(node, Step::DeadTransition { removed: self.transition(node) })?;
            }
        }
        // Of two places that stand in for each other one must stay, so each proof does without those gone.
        let mut is_gone = vec![false; places.len()];
        for (own, &node) in net.place_ids().zip(places).filter(|(own, _)| !blocks[own.index()]) {
            if !self.node(node).pinned && is_refuted(self, &|| blocks_alone(&touching, own, &is_gone))? {
                is_gone[own.index()] = true;
                self.remove(node, Step::NeverBlocks { removed: self.place(node) })?;
            }
        }
        Ok(())
    }
}

/// Holds where a transition lacks tokens on `place`, and on no other that is left.
fn blocks_alone(touching: &Touching, place: PlaceId, is_gone: &[bool]) -> Condition {
    let guard = |touch: &Touch| match touch.place == place {
        true => Condition::AtMost(vec![(place, 1)], i128::from(touch.low) - 1),
        false => Condition::AtMost(vec![(touch.place, -1)], -i128::from(touch.low)),
    };
    let lacks = |&(user, _): &(TransitionId, Touch)| {
        let guards = touching.net.touches(user).iter().filter(|touch| touch.low > 0 && !is_gone[touch.place.index()]);
        Condition::And(guards.map(guard).collect())
    };
    Condition::Or(touching.at(place).iter().filter(|(_, touch)| touch.low > 0).map(lacks).collect())
}

/// The transitions that random walks of about `steps` find enabled, and the places that they see block one alone.
fn walk(net: &Net, steps: u64, budget: &Budget) -> Result<(Vec<bool>, Vec<bool>), Stop> {
    let mut fires = vec![false; net.transitions().len()];
    let mut blocks = vec![false; net.places().len()];
    let mut walker = Walker::new(net);
    let mut rng = fastrand::Rng::with_seed(0);
    let initial = net.initial_marking();
    let mut next_look = 0;
    while walker.work() < steps {
        if walker.work() >= next_look {
            budget.check()?;
            next_look = walker.work() + net.size() as u64;
            for transition in net.transition_ids() {
                let marking = walker.marking();
                let mut failing =
                    net.touches(transition).iter().filter(|touch| !touch.allows(marking[touch.place.index()]));
                match (failing.next(), failing.next()) {
                    (None, _) => fires[transition.index()] = true,
                    (Some(only), None) => blocks[only.place.index()] = true,
                    _ => {}
                }
            }
        }
        match rng.choice(walker.enabled()).copied() {
            Some(step) if walker.fire(step).is_ok() => fires[step.index()] = true,
            _ => walker.jump_to(&initial),
        }
    }
    Ok((fires, blocks))
}
