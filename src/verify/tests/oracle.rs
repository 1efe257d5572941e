//! The definitions, applied word for word to a naive graph, and a check of every kind of evidence.

use crate::net::Condition;
use crate::testing::NaiveGraph;
use crate::verify::formula::{Asks, Ctl, Modality, exactly, sum_in};
use crate::verify::{Property, Reason, Value, Verdict};
use crate::{Net, PlaceId, TransitionId, Witness};

pub(super) struct Oracle<'a> {
    net: &'a Net,
    graph: &'a NaiveGraph,
    /// For each marking, those that it leads to, itself included.
    futures: Vec<Vec<bool>>,
}

impl<'a> Oracle<'a> {
    pub(super) fn new(net: &'a Net, graph: &'a NaiveGraph) -> Self {
        Self { net, graph, futures: (0..graph.markings.len()).map(|start| future(graph, vec![start], None)).collect() }
    }

    fn points(&self) -> std::ops::Range<usize> {
        0..self.graph.markings.len()
    }

    fn fires_after(&self, point: usize, transition: TransitionId) -> bool {
        self.points()
            .any(|later| self.futures[point][later] && self.net.is_enabled(&self.graph.markings[later], transition))
    }

    /// `None` for a property that only its evidence can confirm.
    pub(super) fn property(&self, property: Property) -> Option<bool> {
        let net = self.net;
        let markings = &self.graph.markings;
        let edges = &self.graph.successors;
        Some(match property {
            Property::Bounded => true,
            Property::Safe => markings.iter().flatten().all(|&tokens| tokens <= 1),
            Property::DeadlockFree => edges.iter().all(|edges| !edges.is_empty()),
            Property::QuasiLive => net.transition_ids().all(|transition| self.fires_after(0, transition)),
            Property::Live => {
                self.points().all(|point| net.transition_ids().all(|transition| self.fires_after(point, transition)))
            }
            Property::Reversible => self.futures.iter().all(|future| future[0]),
            Property::HasHomeState => self.points().any(|home| self.futures.iter().all(|future| future[home])),
            Property::Persistent => edges.iter().all(|edges| {
                edges.iter().all(|&(first, next)| {
                    edges.iter().all(|&(second, _)| first == second || net.is_enabled(&markings[next], second))
                })
            }),
            Property::Fair => net.transition_ids().all(|idle| {
                self.points().all(|point| {
                    let next = edges[point].iter().filter(|edge| edge.0 != idle).map(|edge| edge.1);
                    !future(self.graph, next.collect(), Some(idle))[point]
                })
            }),
            Property::Conservative => {
                let mut problem = microlp::Problem::new(microlp::OptimizationDirection::Minimize);
                let weights: Vec<_> = net.place_ids().map(|_| problem.add_var(1.0, (1.0, f64::INFINITY))).collect();
                for marking in markings {
                    let gains = marking.iter().zip(&markings[0]).map(|(&now, &start)| now as f64 - start as f64);
                    problem.add_constraint(
                        weights.iter().copied().zip(gains).collect::<Vec<_>>(),
                        microlp::ComparisonOp::Eq,
                        0.0,
                    );
                }
                problem.solve().is_ok()
            }
            Property::HasStablePlace => net.place_ids().any(|place| self.is_stable(place)),
            Property::EndsProperly => {
                markings.iter().zip(edges).all(|(marking, edges)| !edges.is_empty() || net.is_proper_end(marking))
            }
            Property::Sound => return None,
        })
    }

    fn is_stable(&self, place: PlaceId) -> bool {
        self.graph.markings.iter().all(|marking| marking[place.index()] == self.net.place(place).initial)
    }

    pub(super) fn value(&self, asks: &Asks) -> Value {
        match asks {
            Asks::Linear(_) => unreachable!("LTL has its own oracle"),
            Asks::Holds(formula) => Value::Truth(self.truth(formula)[0]),
            Asks::Bound(terms) => {
                Value::Number(self.graph.markings.iter().map(|marking| sum_in(terms, marking)).max().unwrap())
            }
        }
    }

    /// Whether it holds, in each marking.
    pub(super) fn truth(&self, formula: &Ctl) -> Vec<bool> {
        let parts: Vec<_> = formula.parts().iter().map(|part| self.truth(part)).collect();
        let mut now = vec![matches!(formula, Ctl::Globally(_)); self.graph.markings.len()];
        loop {
            let step = |point: usize| {
                let edges = &self.graph.successors[point];
                let some = |set: &[bool]| edges.iter().any(|edge| set[edge.1]);
                match formula {
                    Ctl::State(condition) => condition.holds(self.net, &self.graph.markings[point]),
                    Ctl::Not(_) => !parts[0][point],
                    Ctl::And(_) => parts.iter().all(|part| part[point]),
                    Ctl::Or(_) => parts.iter().any(|part| part[point]),
                    Ctl::Next(_) => some(&parts[0]),
                    Ctl::Finally(_) => parts[0][point] || some(&now),
                    Ctl::Globally(_) => parts[0][point] && (edges.is_empty() || some(&now)),
                    Ctl::Until(_) => parts[1][point] || parts[0][point] && some(&now),
                    Ctl::AlwaysUntil(_) => {
                        parts[1][point] || parts[0][point] && !edges.is_empty() && edges.iter().all(|edge| now[edge.1])
                    }
                }
            };
            let next: Vec<bool> = self.points().map(step).collect();
            if std::mem::replace(&mut now, next) == now {
                return now;
            }
        }
    }

    /// The numbers of the markings along a sequence, which must be a run.
    fn run<'s>(&self, sequence: impl IntoIterator<Item = &'s TransitionId>) -> Vec<usize> {
        sequence.into_iter().fold(vec![0], |mut run, step| {
            run.push(self.graph.successors[run[run.len() - 1]].iter().find(|edge| edge.0 == *step).expect("a run").1);
            run
        })
    }

    fn end(&self, witness: &Witness) -> usize {
        let end = *self.run(&witness.sequence).last().unwrap();
        assert_eq!(self.graph.markings[end], witness.marking);
        end
    }

    /// Whether the witness of a formula shows what it should.
    pub(super) fn is_shown(&self, asks: &Asks, verdict: &Verdict) -> bool {
        let mut formula = match asks {
            Asks::Holds(formula) => formula,
            Asks::Linear(_) => unreachable!("LTL has its own oracle"),
            Asks::Bound(terms) => {
                let reached = |witness| sum_in(terms, &self.graph.markings[self.end(witness)]);
                return verdict
                    .witness
                    .as_ref()
                    .is_some_and(|witness| Value::Number(reached(witness)) == verdict.value);
            }
        };
        if let Ctl::Not(inner) = formula {
            formula = inner;
        }
        let has_run = self.truth(formula)[0] != matches!(formula, Ctl::AlwaysUntil(_));
        let is_temporal = !matches!(formula, Ctl::State(_) | Ctl::And(_) | Ctl::Or(_));
        let Some(witness) = verdict.witness.as_ref().filter(|_| is_temporal) else { return !is_temporal || !has_run };
        let parts: Vec<_> = formula.parts().iter().map(|part| self.truth(part)).collect();
        let end = self.end(witness);
        let run = self.run(witness.sequence.iter().chain(&verdict.cycle));
        let is_maximal =
            if verdict.cycle.is_empty() { self.graph.successors[end].is_empty() } else { run.last() == Some(&end) };
        has_run
            && match formula {
                Ctl::Next(_) => run.len() == 2 && parts[0][end],
                Ctl::Finally(_) => parts[0][end],
                Ctl::Globally(_) => is_maximal && run.iter().all(|&point| parts[0][point]),
                Ctl::Until(_) => {
                    parts[1][end] && run.iter().take_while(|&&point| !parts[1][point]).all(|&point| parts[0][point])
                }
                _ => run.iter().all(|&point| !parts[1][point]) && (is_maximal || !parts[0][end]),
            }
    }

    /// Whether the reason of a property's verdict is true.
    pub(super) fn is_explained(&self, property: Property, verdict: &Verdict) -> bool {
        let net = self.net;
        let end = verdict.witness.as_ref().map(|witness| self.end(witness));
        let marking = end.map(|end| &self.graph.markings[end]);
        match (&verdict.reason, end.zip(marking)) {
            (None, _) => verdict.holds() != (property == Property::HasStablePlace),
            (Some(Reason::NeverFires(first)), _) => verdict.dead_transitions.as_ref().is_some_and(|dead| {
                let is_right =
                    |own| dead.undecided.contains(&own) || dead.proven.contains(&own) != self.fires_after(0, own);
                dead.proven.contains(first) && dead.proven.is_sorted() && net.transition_ids().all(is_right)
            }),
            (Some(Reason::Stable(place)), _) => self.is_stable(*place),
            (Some(Reason::Unbalanced(transitions)), _) => transitions.iter().all(|&fired| self.fires_after(0, fired)),
            (Some(Reason::Weights(weights)), _) => {
                let sum = |marking: &[u64]| {
                    marking.iter().zip(weights).map(|(&tokens, weight)| u128::from(tokens) * weight).sum::<u128>()
                };
                !weights.contains(&0)
                    && self.graph.markings.iter().all(|marking| sum(marking) == sum(&self.graph.markings[0]))
            }
            (Some(reason), Some((end, marking))) => match reason {
                Reason::Deadlock(siphon) => {
                    net.enabled(marking).next().is_none() && siphon.iter().all(|place| marking[place.index()] == 0)
                }
                Reason::Overfull(place) => marking[place.index()] > 1,
                Reason::Dies(dead) => !self.fires_after(end, *dead),
                Reason::NoReturn => !self.futures[end][0],
                Reason::Home => self.futures.iter().all(|future| future[end]),
                Reason::Diverges(other) => {
                    !self.points().any(|point| self.futures[end][point] && self.futures[self.end(other)][point])
                }
                Reason::Disables(first, second) => {
                    let mut after = marking.clone();
                    net.is_enabled(marking, *second)
                        && net.fire(&mut after, *first).is_ok()
                        && !net.is_enabled(&after, *second)
                }
                Reason::Starves(starved) => {
                    let round =
                        self.run(verdict.witness.iter().flat_map(|witness| &witness.sequence).chain(&verdict.cycle));
                    !verdict.cycle.is_empty() && !verdict.cycle.contains(starved) && round.last() == Some(&end)
                }
                _ => false,
            },
            (Some(_), None) => false,
        }
    }
}

/// The markings that `pending` leads to without firing `idle`.
fn future(graph: &NaiveGraph, mut pending: Vec<usize>, idle: Option<TransitionId>) -> Vec<bool> {
    let mut seen = vec![false; graph.markings.len()];
    while let Some(point) = pending.pop() {
        if !std::mem::replace(&mut seen[point], true) {
            pending.extend(graph.successors[point].iter().filter(|edge| Some(edge.0) != idle).map(|edge| edge.1));
        }
    }
    seen
}

pub(super) fn random_terms(net: &Net, rng: &mut fastrand::Rng) -> Vec<(PlaceId, i64)> {
    let first = rng.usize(..net.places().len());
    let weight = |place: PlaceId| {
        (place.index() == first || rng.u8(..5) == 0).then(|| (place, [1, 1, 1, 2, -1, -3][rng.usize(..6)]))
    };
    net.place_ids().filter_map(weight).collect()
}

pub(super) fn random_condition(net: &Net, depth: u8, rng: &mut fastrand::Rng) -> Condition {
    match rng.u8(..if depth == 0 { 8 } else { 24 }) {
        0 => match rng.u8(..4) {
            0 => Condition::Initial,
            1 => {
                let mut marking = net.initial_marking();
                for _ in 0..3 {
                    let _ = net.fire(&mut marking, TransitionId::new(rng.usize(..net.transitions().len())));
                }
                exactly(&marking)
            }
            _ => Condition::Deadlock,
        },
        1..3 => Condition::Enabled(TransitionId::new(rng.usize(..net.transitions().len()))),
        3..8 => Condition::AtMost(random_terms(net, rng), rng.i128(-2..5)),
        8..14 => Condition::Not(Box::new(random_condition(net, depth - 1, rng))),
        14..22 => Condition::And((0..rng.u8(2..4)).map(|_| random_condition(net, depth - 1, rng)).collect()),
        _ => Condition::Or((0..2).map(|_| random_condition(net, depth - 1, rng)).collect()),
    }
}

pub(super) fn random_formula(net: &Net, depth: u8, rng: &mut fastrand::Rng) -> Ctl {
    if depth == 0 {
        return Ctl::State(random_condition(net, 1, rng));
    }
    let kind = rng.u8(..10);
    let modality = [Modality::Next, Modality::Finally, Modality::Globally][rng.usize(..3)];
    let mut part = || random_formula(net, rng.u8(..depth), rng);
    match kind {
        0 => Ctl::all(vec![part(), part()]),
        1 => Ctl::any(vec![part(), part()]),
        2 => Ctl::Until(Box::new([part(), part()])),
        3 => Ctl::AlwaysUntil(Box::new([part(), part()])),
        4..7 => Ctl::on_some_path(modality, part()),
        _ => Ctl::on_every_path(modality, part()),
    }
}
