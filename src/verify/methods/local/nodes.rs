//! A formula's subformulas, each once, with all operators that speak of runs in one form.

use crate::net::Condition;
use crate::net::circuit::{Circuit, GateId, NEVER, Numbered};
use crate::verify::evaluator::Evaluator;
use crate::verify::formula::{Ctl, negation};
use crate::verify::methods::walks::rank;
use crate::{Budget, Stop};

pub(super) type NodeId = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The gates that say that a condition fails, and that it holds.
    State([GateId; 2]),
    Not(NodeId),
    /// Has the value if any part has: `true` for "or".
    Join(bool, Vec<NodeId>),
    Next(NodeId),
    Path(Path),
}

/// Some run keeps to `way` until it meets `goal`; or, if it may be `endless`, for ever or until it is dead.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Path {
    pub(super) way: NodeId,
    pub(super) goal: NodeId,
    pub(super) endless: bool,
}

#[derive(Default)]
pub(super) struct Nodes {
    pub(super) all: Numbered<Node>,
    /// For each `EF` and `E[… U …]`, a condition that its goal needs, unless none is known.
    pub(super) needs: Vec<Option<Condition>>,
}

impl Nodes {
    pub(super) fn add(&mut self, formula: &Ctl, circuit: &mut Circuit, budget: &Budget) -> Result<NodeId, Stop> {
        let mut add = |formula: &Ctl| self.add(formula, circuit, budget);
        let parts = formula.parts().iter().map(&mut add).collect::<Result<Vec<_>, _>>()?;
        let node = match formula {
            Ctl::State(condition) => {
                Node::State([circuit.add(&negation(condition.clone()), budget)?, circuit.add(condition, budget)?])
            }
            Ctl::Not(_) => Node::Not(parts[0]),
            Ctl::And(_) | Ctl::Or(_) => Node::Join(matches!(formula, Ctl::Or(_)), parts),
            Ctl::Next(_) => Node::Next(parts[0]),
            Ctl::Finally(_) => Node::Path(Path { way: add(&Ctl::constant(true))?, goal: parts[0], endless: false }),
            Ctl::Until(_) => Node::Path(Path { way: parts[0], goal: parts[1], endless: false }),
            Ctl::Globally(_) => Node::Path(Path { way: parts[0], goal: add(&Ctl::constant(false))?, endless: true }),
            Ctl::AlwaysUntil(_) => {
                let [broken, waiting] = [0, 1].map(|part| self.intern(Node::Not(parts[part])));
                let goal = self.intern(Node::Join(false, vec![broken, waiting]));
                Node::Not(self.intern(Node::Path(Path { way: waiting, goal, endless: true })))
            }
        };
        let id = self.intern(node);
        if let (Ctl::Finally(_) | Ctl::Until(_), Some(goal)) = (formula, formula.parts().last()) {
            self.needs[id] = Some(goal.needs(true)).filter(|need| *need != Condition::Constant(true));
        }
        Ok(id)
    }

    fn intern(&mut self, node: Node) -> NodeId {
        let (id, is_new) = self.all.insert_full(node);
        self.needs.extend(is_new.then_some(None));
        id
    }

    /// The value of `node`, if the conditions in the present marking settle it. Counts the nodes that it reads.
    pub(super) fn glance(&self, node: NodeId, evaluator: &Evaluator, work: &mut usize) -> Option<bool> {
        *work += 2;
        match self.all[node] {
            Node::State(gates) => Some(evaluator.holds(gates[1])),
            Node::Not(inner) => self.glance(inner, evaluator, work).map(|value| !value),
            Node::Join(decisive, ref parts) => {
                let mut value = Some(!decisive);
                for &part in parts {
                    match self.glance(part, evaluator, work) {
                        Some(own) if own == decisive => return Some(decisive),
                        Some(_) => {}
                        None => value = None,
                    }
                }
                value
            }
            Node::Next(_) => None,
            // The way of A[… U …] is a part of its goal, and to read it twice at each depth would be exponential.
            Node::Path(Path { way, goal, endless: true }) => {
                match (self.glance(way, evaluator, work)?, &self.all[goal]) {
                    (false, _) => Some(false),
                    (true, Node::Join(_, parts)) => self.glance(parts[0], evaluator, work).filter(|&broken| broken),
                    (true, _) => None,
                }
            }
            Node::Path(Path { way, goal, .. }) => match self.glance(goal, evaluator, work)? {
                true => Some(true),
                false => self.glance(way, evaluator, work).filter(|&may_go_on| !may_go_on),
            },
        }
    }

    /// A gate that is false now, and whose holding would help to give `node` the `wanted` value. Another `salt` may
    /// pick another.
    pub(super) fn aim(&self, node: NodeId, wanted: bool, evaluator: &Evaluator, salt: u64) -> Option<GateId> {
        let aim = |node| self.aim(node, wanted, evaluator, salt);
        match self.all[node] {
            Node::State(gates) => {
                Some(gates[usize::from(wanted)]).filter(|&gate| gate != NEVER && !evaluator.holds(gate))
            }
            Node::Not(inner) => self.aim(inner, !wanted, evaluator, salt),
            Node::Join(decisive, ref parts) if decisive == wanted => {
                aim(parts[rank(node, salt) as usize % parts.len()])
            }
            Node::Join(_, ref parts) => parts.iter().find_map(|&part| aim(part)),
            Node::Next(inner) => aim(inner),
            Node::Path(Path { way, endless: true, .. }) => aim(way),
            Node::Path(Path { way, goal, .. }) => aim(goal).or_else(|| if wanted { None } else { aim(way) }),
        }
    }
}
