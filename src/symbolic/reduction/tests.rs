//! Each rule, and all together, against the naive search.

use super::super::counts;
use super::super::extrapolation::Scaling;
use super::super::tests::{five, shuffled};
use super::*;
use crate::net::ArcKind;
use crate::symbolic::{Engine, count};
use crate::testing::{Kinds, NaiveGraph, naive_graph, net, random_net};

/// Adds a place that is a sum of up to three others; now and then with a guard that spoils it.
fn add_sum(net: &Net, rng: &mut fastrand::Rng) -> Net {
    let mut builder = net.to_builder();
    let terms = Vec::from_iter((0..rng.usize(1..=3)).filter_map(|_| rng.choice(net.place_ids())));
    let tokens: u64 = terms.iter().map(|&place| net.place(place).initial).sum();
    let sum = builder
        .place(format!("sum{}", net.places().len()), (tokens + rng.u64(..4) / 3 * 2).saturating_sub(rng.u64(..8) / 7));
    for arc in terms.iter().flat_map(|&place| net.arcs_at(place)) {
        if matches!(arc.kind, ArcKind::Input | ArcKind::Output) {
            builder.arc(arc.transition, sum, arc.kind, arc.weight);
        }
    }
    if let Some(reader) = rng.choice(net.transition_ids()).filter(|_| rng.u8(..4) == 0) {
        builder.arc(reader, sum, ArcKind::Read, rng.u64(1..=2));
    }
    builder.build().unwrap()
}

/// Adds a move to a new place, maybe one back, and hands some arcs of the old place to the new one.
fn add_move(net: &Net, rng: &mut fastrand::Rng) -> Net {
    let mut builder = net.to_builder();
    let number = net.places().len();
    let old = rng.choice(net.place_ids()).unwrap();
    let new = builder.place(format!("next{number}"), rng.u64(..8) / 7);
    for arc in builder.arcs.iter_mut().filter(|arc| arc.place == old) {
        if rng.u8(..if arc.kind == ArcKind::Output { 8 } else { 2 }) == 0 {
            arc.place = new;
        }
    }
    for (name, from, to) in [("on", old, new), ("back", new, old)].into_iter().take(1 + rng.usize(..3) / 2) {
        let transition = builder.transition(format!("{name}{number}"));
        builder.input(transition, from, 1).output(transition, to, 1);
    }
    builder.build().unwrap()
}

/// Random nets with all kinds of arcs, and much for the rules to find or to just miss.
fn reducible_nets() -> impl Iterator<Item = (Net, NaiveGraph)> {
    (0..).filter_map(|seed| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut net = random_net(seed, if seed % 3 == 0 { Kinds::Ordinary } else { Kinds::All });
        for _ in 0..rng.usize(..6) {
            net = if rng.u8(..3) == 0 { add_sum(&net, &mut rng) } else { add_move(&net, &mut rng) };
        }
        naive_graph(&net, 300).map(|graph| (net, graph))
    })
}

#[test]
fn each_rule_alone_and_all_together_keep_the_five_counts() {
    let budget = Budget::new();
    let mut rng = fastrand::Rng::with_seed(4);
    let choices: [&[Rule]; 4] = [&[Rule::Loop], &[Rule::Chain], &[Rule::Redundancy], &RULES];
    // For each choice of rules: the nets that shrank, and those of them with a dead marking.
    let mut shrunk = [[0; 2]; 4];
    for (net, graph) in reducible_nets().take(800) {
        for (rules, shrunk) in choices.into_iter().zip(&mut shrunk) {
            let mut reduced = Reduced::unchanged(&net);
            while reduced.shrink(Keep::Counts, rules, &mut Meter::new(&budget)).is_some() {}
            if reduced.net.places().len() < net.places().len() {
                let found = counts::take(&reduced, Ok(shuffled(&reduced.net, &mut rng)), &budget).unwrap();
                assert_eq!(five(&found), graph.counts(), "{} by {rules:?}", net.name());
                *shrunk = [shrunk[0] + 1, shrunk[1] + usize::from(graph.counts()[2] > 0)];
            }
        }
    }
    assert!(shrunk.iter().all(|&[all, with_dead]| all > 80 && with_dead > 10), "{shrunk:?}");
}

/// A net that grows from one place by moves and sums, with `factor` times its tokens.
fn grown(seed: u64, factor: u64) -> Net {
    let mut rng = fastrand::Rng::with_seed(seed);
    let starts = ["pl p (1)", "pl p (1)\ntr t p ->", "pl p (1)\npl q (2)\ntr t p q -> r", "pl p (1)\ntr t p -> q r*2"];
    let mut net = net(starts[rng.usize(..starts.len())]);
    for _ in 0..rng.usize(1..6) {
        net = if rng.u8(..3) == 0 { add_sum(&net, &mut rng) } else { add_move(&net, &mut rng) };
    }
    net.with_initial_marking(&Vec::from_iter(net.places().iter().map(|place| factor * place.initial))).unwrap()
}

#[test]
fn extrapolation_agrees_with_the_naive_search() {
    let budget = Budget::new().with_threads(1);
    let mut nested = 0;
    let mut extrapolated = 0;
    for seed in 0..400 {
        let net = if seed % 4 == 0 { random_net(seed, Kinds::All) } else { grown(seed, 1) };
        let Some(degree) = Scaling::new(&net, 1, &budget).map(|scaling| scaling.degree) else { continue };
        let factor = degree + 3;
        let marking = Vec::from_iter(net.places().iter().map(|place| factor * place.initial));
        let net = net.with_initial_marking(&marking).unwrap();
        let Some(graph) = naive_graph(&net, 1500) else { continue };
        let scaling = Scaling::new(&net, factor, &budget).unwrap();
        let found = scaling.count(&net, &budget, |sample| count(sample, Engine::Saturation, &budget));
        assert_eq!(five(&found.unwrap().unwrap()), graph.counts(), "seed {seed}");
        extrapolated += 1;
        nested += usize::from(Reduced::for_counting(&net, &budget).merged < degree as usize);
    }
    assert!(extrapolated > 50 && nested > 15, "{extrapolated} and {nested}");
}

#[test]
fn a_redundant_place_that_overflows_is_named() {
    let full = net("pl p (1)\npl full (9223372036854775807)\ntr t p -> q full");
    assert!(count(&full, Engine::Saturation, &Budget::new()).unwrap_err().to_string().contains("place `full`"));
}
