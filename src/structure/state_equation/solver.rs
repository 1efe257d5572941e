//! And-or formulas over bounds: a SAT solver picks the bounds, and the simplex method tests them.

use std::cell::Cell;
use std::rc::Rc;

use batsat::{BasicCallbacks, BasicSolver, Lit, SolverInterface, lbool};
use rustc_hash::FxHashMap;

use super::simplex::{GaveUp, Side, Simplex, spend};
use crate::Budget;
use crate::meter::Meter;
use crate::structure::sat::add_clause;

/// The position of a part of the formula.
pub(super) type Part = usize;

enum Shape {
    Bound(Side, i128),
    All(Vec<Part>),
    Any(Vec<Part>),
}

/// The formula has no negation, so a part's literal only has to imply the part.
pub(super) struct Solver {
    pub(super) simplex: Simplex,
    sat: BasicSolver,
    /// How many more times the SAT solver may ask whether to go on.
    sat_steps: Rc<Cell<u64>>,
    parts: Vec<(Lit, Shape)>,
    required: Vec<Part>,
    bounds: FxHashMap<(Side, i128), Part>,
    /// The bounds in force, each with the part that set it and the bound that it replaced.
    assumed: FxHashMap<Side, (Part, Option<i128>)>,
    rng: fastrand::Rng,
}

impl Solver {
    /// The bounds that `simplex` has now hold throughout.
    pub(super) fn new(simplex: Simplex, seed: u64, budget: &Budget) -> Self {
        let mut callbacks = BasicCallbacks::new();
        let sat_steps = Rc::new(Cell::new(0u64));
        let budget = budget.clone();
        let steps = Rc::clone(&sat_steps);
        // The solver takes a single "stop" for a restart, and asks again.
        let is_stopped = Cell::new(false);
        callbacks.set_stop(move || {
            steps.set(steps.get().saturating_sub(1));
            is_stopped.set(is_stopped.get() || steps.get().is_multiple_of(256) && budget.check().is_err());
            steps.get() == 0 || is_stopped.get()
        });
        let sat = BasicSolver::new(batsat::SolverOpts::default(), callbacks);
        let rng = fastrand::Rng::with_seed(seed);
        let (bounds, assumed) = (FxHashMap::default(), FxHashMap::default());
        Self { simplex, sat, sat_steps, parts: Vec::new(), required: Vec::new(), bounds, assumed, rng }
    }

    pub(super) fn bound(&mut self, side: Side, limit: i128) -> Part {
        if let Some(&part) = self.bounds.get(&(side, limit)) {
            return part;
        }
        let part = self.add(Shape::Bound(side, limit));
        let opposite = (Side { lower: !side.lower, ..side }, if side.lower { limit - 1 } else { limit + 1 });
        if let Some(&opposite) = self.bounds.get(&opposite) {
            self.sat.add_clause_reuse(&mut vec![!self.parts[part].0, !self.parts[opposite].0]);
        }
        self.bounds.insert((side, limit), part);
        part
    }

    pub(super) fn all(&mut self, parts: Vec<Part>) -> Part {
        self.add(Shape::All(parts))
    }

    pub(super) fn any(&mut self, parts: Vec<Part>) -> Part {
        self.add(Shape::Any(parts))
    }

    fn add(&mut self, shape: Shape) -> Part {
        let own = Lit::new(self.sat.new_var_default(), true);
        let mut implies = |parts: &[Part]| {
            add_clause(&mut self.sat, parts.iter().map(|&part| self.parts[part].0).chain([!own]).collect());
        };
        match &shape {
            Shape::Bound(..) => {}
            Shape::All(parts) => parts.chunks(1).for_each(implies),
            Shape::Any(parts) => implies(parts),
        }
        self.parts.push((own, shape));
        self.parts.len() - 1
    }

    pub(super) fn require(&mut self, part: Part) {
        self.sat.add_clause_reuse(&mut vec![self.parts[part].0]);
        self.required.push(part);
    }

    /// Whether what is required has a rational solution. If so, the simplex holds it.
    pub(super) fn solve(&mut self, meter: &mut Meter) -> Result<bool, GaveUp> {
        /// The steps that one decision of the SAT solver counts for, with its propagation.
        const SAT_STEP: u64 = 30;
        loop {
            let allowed = meter.left() / SAT_STEP + 1;
            self.sat_steps.set(allowed);
            let outcome = self.sat.solve_limited(&[]);
            spend(meter, ((allowed - self.sat_steps.get()) * SAT_STEP) as usize + 8 * self.parts.len())?;
            if outcome != lbool::TRUE {
                return if outcome == lbool::FALSE { Ok(false) } else { Err(GaveUp::Effort) };
            }
            self.assume_model();
            // Going on after a conflict, without one of its bounds, finds several for one model.
            // The later ones say ever less about that model, so 32 are enough.
            let mut conflicts = 0;
            while conflicts < 32
                && let Some(mut sides) = self.simplex.conflict(&mut self.rng, meter)?
            {
                conflicts += 1;
                sides.retain(|side| self.assumed.contains_key(side));
                self.sat.add_clause_reuse(&mut sides.iter().map(|side| !self.parts[self.assumed[side].0].0).collect());
                let Some(dropped) = self.rng.choice(sides) else { return Ok(false) };
                self.simplex.set_bound(dropped, self.assumed.remove(&dropped).and_then(|(_, replaced)| replaced));
            }
            if conflicts == 0 {
                return Ok(true);
            }
        }
    }

    /// Sets as few of the SAT model's bounds as make the formula true.
    fn assume_model(&mut self) {
        for (side, (_, replaced)) in self.assumed.drain() {
            self.simplex.set_bound(side, replaced);
        }
        let mut chosen = vec![false; self.parts.len()];
        let mut pending = self.required.clone();
        while let Some(part) = pending.pop() {
            if std::mem::replace(&mut chosen[part], true) {
                continue;
            }
            match &self.parts[part].1 {
                &Shape::Bound(side, limit) => {
                    let present = self.simplex.bound(side);
                    if present.is_none_or(|present| if side.lower { limit > present } else { limit < present }) {
                        self.assumed.entry(side).or_insert((part, present)).0 = part;
                        self.simplex.set_bound(side, Some(limit));
                    }
                }
                Shape::All(parts) => pending.extend(parts),
                Shape::Any(parts) => {
                    let options = parts.iter().filter(|&&part| self.sat.value_lit(self.parts[part].0) == lbool::TRUE);
                    pending.extend(options.max_by_key(|&&part| (chosen[part], self.is_met(part))));
                }
            }
        }
    }

    /// Whether `part` is a bound that the present values meet.
    fn is_met(&self, part: Part) -> bool {
        let Shape::Bound(side, limit) = self.parts[part].1 else { return false };
        let (value, scale) = self.simplex.value(side.var);
        if side.lower { value >= limit.saturating_mul(scale) } else { value <= limit.saturating_mul(scale) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stop_ends_a_search_that_has_effort_left() {
        let budget = Budget::new();
        let mut solver = Solver::new(Simplex::default(), 0, &budget);
        // Twelve pigeons in eleven holes take millions of conflicts to refute.
        let mut holes = || Vec::from_iter((0..11).map(|_| Lit::new(solver.sat.new_var_default(), true)));
        let pigeons = Vec::from_iter((0..12).map(|_| holes()));
        for (index, own) in pigeons.iter().enumerate() {
            add_clause(&mut solver.sat, own.clone());
            for (&one, &other) in pigeons[..index].iter().flat_map(|earlier| earlier.iter().zip(own)) {
                add_clause(&mut solver.sat, vec![!one, !other]);
            }
        }
        budget.cancel();
        assert!(solver.solve(&mut Meter::with_quota(&budget, 1 << 20)).is_err());
        assert!(solver.sat.num_decisions() <= 256, "{} decisions", solver.sat.num_decisions());
    }
}
