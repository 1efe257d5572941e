//! The sharper forms of the state equation, and the shortcuts that need no witness, against the definitions.

use std::time::Duration;

use super::oracle::{Oracle, random_condition};
use super::reductions::suitable_net;
use super::{only, random_formulas, scale};
use crate::meter::Meter;
use crate::net::Condition;
use crate::net::circuit::Known;
use crate::net::pairs::Pairs;
use crate::net::touching::Touching;
use crate::structure::facts;
use crate::structure::state_equation::{Feasibility, StateEquation, with_last_step};
use crate::testing::{Kinds, finite_nets, naive_graph, net};
use crate::verify::formula::at_least;
use crate::verify::{Formula, Method, Options, Property, Value, check, query};
use crate::{Budget, Net};

fn within(millis: u64) -> Budget {
    Budget::new().with_time_limit(Duration::from_millis(millis))
}

#[test]
fn invariants_pairs_and_the_last_step_refute_only_what_is_out_of_reach() {
    let budget = Budget::new();
    // How often the invariants suffice, and how often the pairs and the last step do what the equation cannot.
    let mut gains = [0; 3];
    for seed in 0..1000 * scale() as u64 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let net = suitable_net(seed, rng);
        let net =
            net.with_initial_marking(&Vec::from_iter(net.initial_marking().iter().map(|tokens| tokens % 2))).unwrap();
        let Some(graph) = naive_graph(&net, 60) else { continue };
        let touching = Touching::new(&net);
        let nothing = Known::nothing(&net);
        let paired =
            Known { pairs: Some(Pairs::new(&net, &mut Meter::new(&budget)).unwrap().into()), ..nothing.clone() };
        let invariants = facts::flows(&net, 1 << 20, &budget);
        for _ in 0..6 {
            let mut marked = || at_least(&[(rng.choice(net.place_ids()).unwrap(), 1)], 1);
            let both = Condition::And(vec![marked(), marked()]);
            let goal = if rng.bool() { both } else { random_condition(&net, 2, rng) };
            let is_reached = |goal: &Condition| graph.markings.iter().any(|marking| goal.holds(&net, marking));
            let refutes = |mut equation: StateEquation, goal| {
                equation.solve(goal, 1 << 16, seed, &budget).unwrap() == Feasibility::Unreachable
            };
            let whole = |known| StateEquation::new(&touching, known, net.initial_marking());
            let stronger = with_last_step(&touching, &nothing, &goal, &budget).unwrap().unwrap_or_else(|| goal.clone());
            assert_eq!(is_reached(&stronger), is_reached(&goal), "seed {seed}: {goal:?}");
            let plain = refutes(whole(&nothing), &goal);
            let refuted = [
                refutes(StateEquation::of_invariants(&touching, &nothing, &invariants), &goal),
                refutes(whole(&paired), &goal) && !plain,
                refutes(whole(&nothing), &stronger) && !plain,
            ];
            assert!(!is_reached(&goal) || !plain && !refuted.contains(&true), "seed {seed}: {goal:?}");
            gains.iter_mut().zip(refuted).for_each(|(gain, refuted)| *gain += usize::from(refuted));
        }
    }
    assert!(gains[0] > 100 && gains[1] > 0 && gains[2] > 0, "{gains:?}");
}

#[test]
fn a_parity_is_seen_although_the_firings_can_go_round_for_ever() {
    let net = net("pl a (51)\npl b (51)\npl c (51)\ntr t a*2 -> b*2\ntr u b*2 -> c*2\ntr v c*2 -> a*2");
    let formulas = [Formula::parse(&net, "EF a >= 152").unwrap()];
    let found = query(&net, &formulas, &only(&[Method::StateEquation]), &within(20_000)).unwrap();
    assert_eq!(found.verdicts[0].as_ref().map(|verdict| verdict.value), Some(Value::Truth(false)));
}

#[test]
fn a_transition_that_draws_on_a_finite_supply_is_not_live() {
    let is_live = |net: &Net, millis| {
        let options = Options { witnesses: false, ..only(&[Method::Structure]) };
        check(net, &[Property::Live], &options, &within(millis))
            .unwrap()
            .verdicts
            .remove(0)
            .map(|verdict| verdict.holds())
    };
    assert_eq!(is_live(&net("pl supply (1000000)\ntr make -> part\ntr use supply part -> done"), 20_000), Some(false));
    assert_ne!(
        is_live(&net("pl supply (1)\ntr make -> part\ntr use supply part -> done\ntr undo done -> supply"), 100),
        Some(false)
    );
}

/// As the contest asks, where the reduced net also gives the failures.
#[test]
fn without_witnesses_structure_and_reduction_are_right_where_they_answer() {
    let properties =
        [Property::Live, Property::QuasiLive, Property::Safe, Property::DeadlockFree, Property::HasStablePlace];
    for method in [Method::Structure, Method::Reduction] {
        let options = Options { witnesses: false, ..only(&[method]) };
        let mut decided = 0;
        for seed in 0..60 * scale() as u64 {
            let net = suitable_net(seed, &mut fastrand::Rng::with_seed(seed));
            let Some(graph) = naive_graph(&net, 60) else { continue };
            let oracle = Oracle::new(&net, &graph);
            for (property, verdict) in
                properties.into_iter().zip(check(&net, &properties, &options, &within(100)).unwrap().verdicts)
            {
                assert!(
                    verdict.iter().all(|own| Some(own.holds()) == oracle.property(property)),
                    "seed {seed}: {property}"
                );
                decided += usize::from(verdict.is_some_and(|own| own.by == method));
            }
            let formulas = random_formulas(&net, seed, false);
            for (formula, verdict) in
                formulas.iter().zip(query(&net, &formulas, &options, &within(100)).unwrap().verdicts)
            {
                assert!(verdict.iter().all(|own| own.value == oracle.value(&formula.asks)), "seed {seed}: {formula:?}");
            }
        }
        assert!(decided >= 10, "{method} decided {decided}");
    }
}

#[test]
fn walks_alone_enable_every_transition_that_can_fire() {
    let all_fire = |(net, graph): &(Net, _)| Oracle::new(net, graph).property(Property::QuasiLive) == Some(true);
    // Each of 200 stages has three ways to fail for good, and ends by needing two tokens that it must not mix up.
    let stage = |at: usize| {
        let failures = String::from_iter((0..3).map(|way| format!("tr fail{at}_{way} p{at} -> lost{way}\n")));
        format!(
            "{failures}tr fork{at} p{at} -> q{at} r{at}\ntr mix{at} r{at} -> q{at}\ntr join{at} q{at} r{at} -> p{}\n",
            at + 1
        )
    };
    let lock = net(&format!("pl p0 (1)\n{}", String::from_iter((0..200).map(stage))));
    for net in finite_nets(Kinds::All, 300 * scale(), 60).filter(all_fire).map(|(net, _)| net).chain([lock]) {
        let found = check(&net, &[Property::QuasiLive], &only(&[Method::Walk]), &within(60_000)).unwrap();
        assert!(found.verdicts[0].as_ref().is_some_and(|verdict| verdict.holds()), "{}", net.name());
    }
}
