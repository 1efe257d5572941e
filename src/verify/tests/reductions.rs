//! Each reduction rule alone, and all together, at each level: the definitions give the same answers on both nets.

use std::collections::HashMap;
use std::mem::discriminant;

use super::ltl::{holds_naively, random_ltl, random_processes};
use super::oracle::{Oracle, random_condition, random_terms};
use super::scale;
use crate::net::circuit::Known;
use crate::net::{ArcKind, Condition};
use crate::structure::{Keeps, ReduceOptions, Reduction, Rule, padded_net};
use crate::testing::{NaiveGraph, naive_graph};
use crate::verify::formula::{Asks, Ctl, Modality, at_least};
use crate::verify::methods::reduced::Reduced;
use crate::verify::{Property, Value};
use crate::{Budget, Net, PlaceId};

/// A random net, with some of the shapes added that the rules look for.
pub(super) fn suitable_net(seed: u64, rng: &mut fastrand::Rng) -> Net {
    let net = if seed.is_multiple_of(4) { random_processes(seed) } else { padded_net(seed) };
    let mut builder = net.to_builder();
    for index in 0..rng.usize(..3) {
        let (place, transition) = (rng.choice(net.place_ids()).unwrap(), rng.choice(net.transition_ids()).unwrap());
        let name = format!("added{index}");
        let weight = 1 + rng.u64(..4) / 3;
        match rng.u8(..6) {
            0 => {
                let double = builder.place(name, 2 * net.place(place).initial + rng.u64(..2));
                net.arcs_at(place)
                    .iter()
                    .for_each(|arc| _ = builder.arc(arc.transition, double, arc.kind, 2 * arc.weight));
            }
            1 => {
                let needier = builder.transition(name);
                net.arcs_of(transition)
                    .iter()
                    .for_each(|arc| _ = builder.arc(needier, arc.place, arc.kind, arc.weight));
                builder.arc(needier, place, ArcKind::Read, weight);
            }
            2 => {
                let aside = builder.place(&name, rng.u64(..2));
                let [leave, come] = ["leave", "come"].map(|verb| builder.transition(format!("{verb}{index}")));
                builder.input(leave, place, 1).output(leave, aside, 1).input(come, aside, 1).output(come, place, 1);
                builder.input(transition, aside, rng.u64(..2));
            }
            3 => {
                let (supply, feed) = (builder.place(&name, rng.u64(1..3)), builder.transition(name));
                builder.input(feed, supply, weight).output(feed, place, 1);
            }
            // Several transitions, which may have rivals, gather the inputs of one.
            _ => {
                let ready = builder.place(&name, 0);
                builder.input(transition, ready, weight);
                for way in 0..rng.usize(1..3) {
                    let gather = builder.transition(format!("gather{index}_{way}"));
                    let own = builder.place(format!("own{index}_{way}"), rng.u64(..3));
                    builder.input(gather, if rng.bool() { own } else { place }, 1).output(gather, ready, 1);
                    builder.output(rng.choice(net.transition_ids()).unwrap(), own, 1);
                }
            }
        }
    }
    builder.build().unwrap()
}

fn random_ctl(atoms: &[Condition], depth: u8, has_next: bool, rng: &mut fastrand::Rng) -> Ctl {
    if depth == 0 {
        return Ctl::State(atoms[rng.usize(..atoms.len())].clone());
    }
    let kind = rng.u8(..10);
    let modality = [Modality::Next, Modality::Finally, Modality::Globally][rng.usize(usize::from(!has_next)..3)];
    let mut part = || {
        let formula = random_ctl(atoms, depth - 1, has_next, rng);
        if rng.bool() { formula.negated() } else { formula }
    };
    match kind {
        0..2 => Ctl::all(vec![part(), part()]),
        2 => Ctl::Until(Box::new([part(), part()])),
        3 => Ctl::AlwaysUntil(Box::new([part(), part()])),
        _ => Ctl::on_some_path(modality, part()),
    }
}

fn questions(net: &Net, keeps: Keeps, rng: &mut fastrand::Rng) -> Vec<Asks> {
    let mut atom = || match rng.u8(..6) {
        0 => random_condition(net, 1, rng),
        1 => Condition::Enabled(rng.choice(net.transition_ids()).unwrap()),
        _ => at_least(&[(rng.choice(net.place_ids()).unwrap(), 1)], rng.i128(1..3)),
    };
    let mut atoms = vec![atom(), atom()];
    let reaches = |goal| Asks::Holds(Ctl::on_some_path(Modality::Finally, Ctl::State(goal)));
    match keeps {
        Keeps::Reachability if rng.bool() => vec![Asks::Bound(random_terms(net, rng))],
        Keeps::Reachability => {
            atoms[0] = if rng.bool() { Condition::Not(Box::new(atoms[0].clone())) } else { atoms[0].clone() };
            vec![reaches(atoms[0].clone()), reaches(Condition::And(atoms))]
        }
        Keeps::Deadlocks | Keeps::Liveness | Keeps::Behaviour => vec![reaches(Condition::Deadlock)],
        Keeps::Runs => Vec::from_iter((1..4).map(|size| Asks::Linear(random_ltl(&atoms, size, false, rng)))),
        Keeps::Branching | Keeps::Steps => {
            atoms.extend((keeps == Keeps::Steps).then_some(Condition::Deadlock));
            Vec::from_iter(
                (0..16).map(|index| Asks::Holds(random_ctl(&atoms, 1 + index / 4, keeps == Keeps::Steps, rng))),
            )
        }
    }
}

/// A shortest way to each marking lifts to a run that shows the same on the places that are left.
fn check_lifting(net: &Net, reduction: &Reduction, graph: &NaiveGraph, keeps: Keeps) {
    let mut paths = HashMap::from([(0, Vec::new())]);
    for (at, edges) in graph.successors.iter().enumerate() {
        let path = paths[&at].clone();
        for &(transition, to) in edges {
            paths.entry(to).or_insert_with(|| [&path[..], &[transition]].concat());
        }
        let lifted = reduction.lift(net, &path, &Budget::new()).unwrap_or_else(|| panic!("{}", net.name()));
        assert_eq!(net.replay(lifted.sequence.clone()).unwrap(), lifted);
        if edges.is_empty() && keeps != Keeps::Reachability {
            assert_eq!(net.enabled(&lifted.marking).next(), None, "{}", net.name());
        } else {
            let left = net.place_ids().filter(|&place| reduction.place(place).is_some());
            assert!(
                left.map(|place: PlaceId| &lifted.marking[place.index()]).eq(&graph.markings[at]),
                "{}",
                net.name()
            );
        }
    }
}

/// Compares the answers on so many nets that shrink, and gives how many kinds of step were taken ten times or more.
fn compare(keeps: Keeps, only: Option<Rule>, nets: usize) -> usize {
    let mut uses = HashMap::new();
    let mut compared = 0;
    for seed in 0..(100 * nets * scale()) as u64 {
        let rng = &mut fastrand::Rng::with_seed(seed ^ (keeps as u64) << 32);
        let net = suitable_net(seed, rng);
        let asked = questions(&net, keeps, rng);
        let conditions = Vec::from_iter(asked.iter().flat_map(Asks::conditions));
        let sums = Vec::from_iter(
            asked.iter().filter_map(|asks| if let Asks::Bound(terms) = asks { Some(terms) } else { None }),
        );
        let Some(before) = naive_graph(&net, 40) else { continue };
        let mut known = Known::nothing(&net);
        if only.is_none() && rng.bool() {
            known.dead.fill(true);
            before.successors.iter().flatten().for_each(|edge| known.dead[edge.0.index()] = false);
        }
        let keeps_deadlock = matches!(keeps, Keeps::Liveness | Keeps::Behaviour);
        let conditions = if keeps_deadlock { &[] } else { &conditions[..] };
        let options = ReduceOptions { only, ..ReduceOptions::keeping(keeps) };
        let Some(reduced) = Reduced::with_options(&net, &known, options, conditions, &sums, &Budget::new()).unwrap()
        else {
            continue;
        };
        let Reduction { net: small, steps, .. } = &reduced.reduction;
        let after = naive_graph(small, 40).expect("each of its markings stands for one of the net as given");
        let (expected, found) = (Oracle::new(&net, &before), Oracle::new(small, &after));
        let context = format!("seed {seed}, {keeps:?}: {steps:?}");
        for asks in &asked {
            let carried = if keeps_deadlock { asks.clone() } else { reduced.asks(asks) };
            let value = |net, graph, oracle: &Oracle, asks: &Asks| match asks {
                Asks::Linear(formula) => Value::Truth(holds_naively(net, graph, formula)),
                _ => oracle.value(asks),
            };
            assert_eq!(
                value(&net, &before, &expected, asks),
                value(small, &after, &found, &carried),
                "{context} {asks:?}"
            );
        }
        let kept = [Property::Live, Property::QuasiLive, Property::Safe];
        for property in
            kept.into_iter().take(if keeps == Keeps::Behaviour { 3 } else { 2 * usize::from(keeps_deadlock) })
        {
            assert_eq!(expected.property(property), found.property(property), "{context} {property}");
        }
        check_lifting(&net, &reduced.reduction, &after, keeps);
        steps.iter().for_each(|step| *uses.entry(discriminant(step)).or_insert(0) += 1);
        compared += 1;
        if compared == nets * scale() {
            break;
        }
    }
    uses.values().filter(|&&count| count >= 10).count()
}

const STUTTERING: [Keeps; 4] = [Keeps::Reachability, Keeps::Deadlocks, Keeps::Runs, Keeps::Branching];

#[test]
fn each_rule_alone_keeps_what_it_claims() {
    let (liveness, behaviour, steps) = (Keeps::Liveness, Keeps::Behaviour, Keeps::Steps);
    for (rule, further) in [
        (Rule::Parallel, &[liveness, behaviour, steps][..]),
        (Rule::SelfLoop, &[liveness, behaviour, steps]),
        (Rule::Dead, &[steps]),
        (Rule::NeverBlocks, &[liveness, steps]),
        (Rule::Proportional, &[liveness, steps]),
        (Rule::Dominated, &[steps]),
        (Rule::PreAgglomeration, &[liveness, behaviour]),
        (Rule::PostAgglomeration, &[liveness, behaviour]),
        (Rule::Cycle, &[liveness, behaviour]),
        (Rule::FireAtStart, &[]),
        (Rule::Proofs, &[liveness, steps]),
    ] {
        for &keeps in STUTTERING.iter().chain(further) {
            let is_free_too = (rule, keeps) == (Rule::PreAgglomeration, Keeps::Reachability);
            assert!(compare(keeps, Some(rule), 40) > usize::from(is_free_too), "{rule:?} is idle under {keeps:?}");
        }
    }
    assert_eq!(compare(Keeps::Reachability, Some(Rule::Irrelevant), 100), 1);
}

#[test]
fn all_rules_together_keep_what_they_claim() {
    for keeps in STUTTERING.into_iter().chain([Keeps::Liveness, Keeps::Behaviour, Keeps::Steps]) {
        assert!(compare(keeps, None, 400) >= 5, "{keeps:?}");
    }
}
