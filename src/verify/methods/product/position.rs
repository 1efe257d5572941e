//! The product of a net and an automaton, and a marking that moves through it.

use crate::net::circuit::{Circuit, GateId, Known};
use crate::net::touching::Touching;
use crate::net::walk::Walker;
use crate::space::paths::Lasso;
use crate::verify::evaluator::Evaluator;
use crate::verify::formula::{Ltl, negation};
use crate::verify::ltl::{Automaton, FairTransitions};
use crate::{Budget, Net, Stop, TransitionId};

/// A state of it is a marking, and the state of the automaton that is about to read that marking.
#[derive(Clone, Copy)]
pub(super) struct Product<'a> {
    pub(super) net: &'a Net,
    pub(super) touching: &'a Touching<'a>,
    pub(super) known: &'a Known,
    pub(super) fair: &'a FairTransitions,
    pub(super) formula: &'a Ltl,
    pub(super) automaton: &'a Automaton,
    /// Whether a [`Outcome::Prefix`] will do.
    pub(super) takes_prefix: bool,
}

/// What a search for an accepted run comes to.
pub(super) enum Outcome {
    Lasso(Lasso),
    /// Every run that starts so is accepted. Any sequence goes on to a fair run.
    Prefix(Vec<TransitionId>),
    /// Some fair run is accepted, but none can be shown.
    Exists,
    /// No fair run is accepted.
    Empty,
    /// More effort may decide it.
    Open,
    /// More effort will not.
    GivenUp,
}

/// A marking that keeps its enabled transitions and the values of the atoms up to date.
pub(super) struct Position<'a> {
    pub(super) walker: Walker<'a>,
    pub(super) evaluator: Evaluator,
    /// For each atom, the gates that say that it fails and that it holds.
    pub(super) literals: Vec<[GateId; 2]>,
    counted: u64,
}

impl<'a> Position<'a> {
    /// Starts at the initial marking.
    pub(super) fn new(product: &Product<'a>, budget: &Budget) -> Result<Self, Stop> {
        let mut circuit = Circuit::new(product.net, product.known);
        let mut literals = Vec::new();
        for atom in &product.automaton.formula.atoms {
            literals.push([circuit.add(&negation(atom.clone()), budget)?, circuit.add(atom, budget)?]);
        }
        let walker = Walker::new(product.net);
        Ok(Self { evaluator: Evaluator::new(circuit, walker.marking(), budget)?, walker, literals, counted: 0 })
    }

    /// A bit for each atom that holds.
    #[inline]
    pub(super) fn valuation(&self) -> u64 {
        self.literals.iter().rev().fold(0, |bits, gates| bits << 1 | u64::from(self.evaluator.holds(gates[1])))
    }

    #[inline]
    pub(super) fn set(&mut self, place: usize, tokens: u64) {
        if self.walker.marking()[place] != tokens {
            self.walker.set(place, tokens);
            self.evaluator.set(place, tokens);
        }
    }

    /// The steps taken since the last call.
    #[inline]
    pub(super) fn take_work(&mut self) -> usize {
        let walked = self.walker.work() - std::mem::replace(&mut self.counted, self.walker.work());
        walked as usize + self.evaluator.take_work() + self.literals.len()
    }
}
