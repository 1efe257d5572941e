//! The state equation: a reachable marking is the initial one plus the effect of some firing counts.
//!
//! A condition that no solution meets is unreachable. A solution that is no run gets ruled out by
//! a lemma or by rounding, and the search goes on. All arithmetic is exact.

pub(crate) mod cones;
mod last_step;
mod refine;
mod simplex;
mod solver;

pub(crate) use self::last_step::with_last_step;
use self::refine::Lemma;
use self::simplex::{GaveUp, Side, Simplex, Var, spend};
use self::solver::{Part, Solver};
use crate::meter::Meter;
use crate::net::circuit::{Circuit, Gate, Known, NEVER};
use crate::net::touching::Touching;
use crate::net::{Condition, Effect};
use crate::structure::facts::Conserved;
use crate::{Budget, PlaceId, Stop, TransitionId};

/// What the equation says of a condition.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Feasibility {
    /// No reachable marking meets it.
    Unreachable,
    /// These firing counts would meet it, and no lemma speaks against them.
    Solution(Vec<u64>),
    /// The effort ran out. Here are the counts last considered, if any, rounded up.
    Open(Option<Vec<u64>>),
}

/// The variables are each transition's firings, and then each place's gain over the initial marking.
pub(crate) struct StateEquation<'a> {
    touching: &'a Touching<'a>,
    known: &'a Known,
    initial: Vec<u64>,
    base: Simplex,
    /// Whether the firings are tied to the gains. If not, only invariants bind those.
    counts_firings: bool,
    traps: usize,
    work: u64,
}

impl<'a> StateEquation<'a> {
    /// For the runs from `initial`, which is a reachable marking.
    pub(crate) fn new(touching: &'a Touching<'a>, known: &'a Known, initial: Vec<u64>) -> Self {
        Self::with_base(touching, known, initial, effects(touching, known), true)
    }

    /// A weaker system that has a row for each of the `invariants`, where the equation has one for each place.
    /// It proves most of what that does, and far sooner. Its solutions have no firing counts.
    pub(crate) fn of_invariants(touching: &'a Touching<'a>, known: &'a Known, invariants: &[Conserved]) -> Self {
        let mut base = Simplex::default();
        (0..known.dead.len() + known.bounds.len()).for_each(|_| _ = base.variable());
        for Conserved { terms, .. } in invariants {
            let gains = terms.iter().map(|&(place, weight)| ((known.dead.len() + place.index()) as Var, weight));
            let var = base.sum(gains).expect("all gains are 0, and none is basic");
            base.set_range(var, Some(0), Some(0));
        }
        Self::with_base(touching, known, touching.net.initial_marking(), base, false)
    }

    fn with_base(
        touching: &'a Touching<'a>,
        known: &'a Known,
        initial: Vec<u64>,
        mut base: Simplex,
        counts_firings: bool,
    ) -> Self {
        for ((var, &tokens), bound) in (known.dead.len() as Var..).zip(&initial).zip(&known.bounds) {
            base.set_range(var, Some(-i128::from(tokens)), bound.map(|bound| i128::from(bound) - i128::from(tokens)));
        }
        Self { touching, known, initial, base, counts_firings, traps: 0, work: 0 }
    }

    /// The steps that [`StateEquation::solve`] has taken so far.
    pub(crate) fn work(&self) -> u64 {
        self.work
    }

    /// Tries for about `effort` steps of a few nanoseconds. Another `seed` may give another solution.
    pub(crate) fn solve(
        &mut self,
        condition: &Condition,
        effort: u64,
        seed: u64,
        budget: &Budget,
    ) -> Result<Feasibility, Stop> {
        let mut last = None;
        let mut meter = Meter::with_quota(budget, effort);
        let outcome = self.search(condition, seed, &mut meter, &mut last);
        self.work += meter.work();
        match outcome {
            Ok(feasibility) => Ok(feasibility),
            Err(GaveUp::Stopped(stop)) => Err(stop),
            Err(GaveUp::Effort | GaveUp::Overflow) => Ok(Feasibility::Open(last)),
        }
    }

    fn search(
        &mut self,
        condition: &Condition,
        seed: u64,
        meter: &mut Meter,
        last: &mut Option<Vec<u64>>,
    ) -> Result<Feasibility, GaveUp> {
        /// Branch and bound need not end; after so many splits, a walk tries the rounded solution.
        const MOST_SPLITS: usize = 300;
        /// A kept trap spares later goals a round, but is a row in every one of their systems.
        const MOST_KEPT_TRAPS: usize = 200;
        let net = self.touching.net;
        let mut circuit = Circuit::new(self.touching.net, self.known);
        let root = circuit.add(condition, meter.budget()).map_err(GaveUp::Stopped)?;
        if root == NEVER {
            return Ok(Feasibility::Unreachable);
        }
        let mut solver = Solver::new(self.base.clone(), seed, meter.budget());
        let goal = self.translate(&circuit, root, &mut solver, meter)?;
        solver.require(goal);
        let (alive, mut splits): (Vec<bool>, _) = (self.known.dead.iter().map(|dead| !dead).collect(), 0);
        while solver.solve(meter)? {
            spend(meter, 2 * (alive.len() + self.initial.len()))?;
            let rounded_up = |var| u64::try_from(-floor(solver.simplex.value(var), -1)).unwrap_or(u64::MAX);
            let counts = last.insert((0..alive.len() as Var).map(rounded_up).collect());
            let used: Vec<bool> = counts.iter().map(|&count| count > 0).collect();
            let is_empty = |place| -floor(solver.simplex.value(self.gain(place)), -1) + self.start(&[(place, 1)]) == 0;
            let empty: Vec<bool> = net.place_ids().map(is_empty).collect();
            if self.separate(&empty, &mut solver, meter)? {
                continue;
            }
            spend(meter, 8 * net.arcs().len())?;
            let whole_trap = refine::trap(self.touching, &self.initial, &empty, &alive, false);
            if let Some(Lemma { marked, .. }) = whole_trap.as_ref().filter(|_| self.traps < MOST_KEPT_TRAPS) {
                let terms: Vec<_> = marked.iter().map(|&place| (place, 1)).collect();
                let (gains, least) = (self.gains(&terms), 1 - self.start(&terms));
                let var = self.base.sum(gains)?;
                self.base.set_range(var, Some(least), None);
                self.traps += 1;
            }
            let lemma = whole_trap.or_else(|| {
                self.counts_firings.then_some(())?;
                refine::cause(self.touching, &self.initial, &used)
                    .or_else(|| refine::trap(self.touching, &self.initial, &empty, &used, true))
            });
            let vars = (0..(alive.len() + empty.len()) as Var).rev();
            let mut values = vars.map(|var| (var, solver.simplex.value(var)));
            let alternatives = match (lemma, values.find(|(_, (value, scale))| value % scale != 0)) {
                (Some(lemma), _) => self.alternatives(&lemma, &mut solver)?,
                (None, Some((var, value))) if splits < MOST_SPLITS => {
                    splits += 1;
                    // Splitting alone can go round a cycle of transitions for ever, so every other time a reason is tried.
                    let sides = match solver.simplex.cause_of_fraction(var).filter(|_| splits % 2 == 0) {
                        Some(sides) => sides,
                        None => Vec::from(
                            [false, true].map(|lower| (Side { var, lower }, floor(value, 1) + i128::from(lower))),
                        ),
                    };
                    sides.into_iter().map(|(side, limit)| solver.bound(side, limit)).collect()
                }
                (None, _) => return Ok(Feasibility::Solution(std::mem::take(counts))),
            };
            let lemma = solver.any(alternatives);
            solver.require(lemma);
        }
        Ok(Feasibility::Unreachable)
    }

    fn translate(
        &self,
        circuit: &Circuit,
        root: usize,
        solver: &mut Solver,
        meter: &mut Meter,
    ) -> Result<Part, GaveUp> {
        let mut parts = vec![0; root + 1];
        let mut vars = vec![None; circuit.sums.len()];
        for gate in circuit.below(root) {
            let translated = |inner: &[usize]| inner.iter().map(|&gate| parts[gate]).collect();
            parts[gate] = match &circuit.gates[gate] {
                Gate::All(inner) => solver.all(translated(inner)),
                Gate::Any(inner) => solver.any(translated(inner)),
                Gate::Atom(atom) => {
                    let terms = &circuit.sums[atom.sum];
                    let var = match (vars[atom.sum], &terms[..]) {
                        (Some(var), _) => var,
                        (None, &[(place, 1)]) => self.gain(place),
                        (None, _) => spend(meter, terms.len()).and_then(|()| solver.simplex.sum(self.gains(terms)))?,
                    };
                    vars[atom.sum] = Some(var);
                    solver.bound(Side { var, lower: atom.at_least }, atom.limit - self.start(terms))
                }
            };
        }
        Ok(parts[root])
    }

    /// Rules out some pairs of places that the solution marks, and no reachable marking does. Says whether there are any.
    fn separate(&self, empty: &[bool], solver: &mut Solver, meter: &mut Meter) -> Result<bool, GaveUp> {
        let Some(pairs) = &self.known.pairs else { return Ok(false) };
        let marked = Vec::from_iter(self.touching.net.place_ids().filter(|place| !empty[place.index()]));
        let mut has_any = false;
        for (index, &place) in marked.iter().enumerate() {
            spend(meter, index / 2)?;
            if let Some(&other) = marked[..index].iter().find(|&&other| pairs.excludes(place, other)) {
                let is_empty = |own| solver.bound(Side { var: self.gain(own), lower: false }, -self.start(&[(own, 1)]));
                let either = Vec::from([place, other].map(is_empty));
                let lemma = solver.any(either);
                solver.require(lemma);
                has_any = true;
            }
        }
        Ok(has_any)
    }

    fn alternatives(&self, lemma: &Lemma, solver: &mut Solver) -> Result<Vec<Part>, GaveUp> {
        let marked: Vec<_> = lemma.marked.iter().map(|&place| (place, 1)).collect();
        let firings = |transitions: &[TransitionId]| {
            let alive = transitions.iter().filter(|transition| !self.known.dead[transition.index()]);
            alive.map(|transition| (transition.index() as Var, 1)).collect::<Vec<_>>()
        };
        let bounds = [
            (self.gains(&marked), true, 1 - self.start(&marked)),
            (firings(&lemma.fired), true, 1),
            (firings(&lemma.idle), false, 0),
        ];
        let mut parts = Vec::new();
        for (terms, lower, limit) in bounds.into_iter().filter(|(terms, ..)| !terms.is_empty()) {
            let var = if let [(only, _)] = terms[..] { only } else { solver.simplex.sum(terms)? };
            parts.push(solver.bound(Side { var, lower }, limit));
        }
        Ok(parts)
    }

    fn gain(&self, place: PlaceId) -> Var {
        (self.known.dead.len() + place.index()) as Var
    }

    fn gains(&self, terms: &[(PlaceId, i64)]) -> Vec<(Var, i64)> {
        terms.iter().map(|&(place, weight)| (self.gain(place), weight)).collect()
    }

    /// The value of a sum in the initial marking.
    fn start(&self, terms: &[(PlaceId, i64)]) -> i128 {
        terms.iter().map(|&(place, weight)| i128::from(weight) * i128::from(self.initial[place.index()])).sum()
    }
}

/// `sign` times a fraction, rounded down.
fn floor((value, scale): (i128, i128), sign: i128) -> i128 {
    if scale == 1 { sign * value } else { (sign * value).div_euclid(scale) }
}

/// A variable for the firings of each transition, and then one for what they add to each place.
/// What a reset takes is not known, so the gain of such a place is left free.
fn effects(touching: &Touching, known: &Known) -> Simplex {
    let mut simplex = Simplex::default();
    for &dead in &known.dead {
        let var = simplex.variable();
        simplex.set_range(var, Some(0), dead.then_some(0));
    }
    for place in touching.net.place_ids() {
        let alive = touching.at(place).iter().filter(|(transition, _)| !known.dead[transition.index()]);
        let changes = alive.map(|(transition, touch)| match touch.effect() {
            Effect::Add(change) => Some((transition.index() as Var, change)),
            Effect::Set(_) => None,
        });
        match changes.collect::<Option<Vec<_>>>() {
            Some(changes) => simplex.sum(changes).expect("all firings are 0, and none is basic"),
            None => simplex.variable(),
        };
    }
    simplex
}
