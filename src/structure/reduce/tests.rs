use std::collections::{BTreeSet, HashMap};
use std::mem::discriminant;

use super::*;
use crate::NetBuilder;
use crate::testing::{Kinds, NaiveGraph, naive_graph, net, random_net};

/// A random net with some places and transitions doubled or drawn out, so that the rules find work.
pub(crate) fn padded_net(seed: u64) -> Net {
    let base = random_net(seed, [Kinds::Ordinary, Kinds::Monotone, Kinds::All][seed as usize % 3]);
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut builder = base.to_builder();
    for index in 0..rng.usize(..4) {
        let Some(at) = rng.choice(0..builder.arcs.len()) else { break };
        let arc = builder.arcs[at];
        let arcs = builder.arcs.clone();
        let name = format!("extra{index}");
        match rng.u8(..3) {
            0 => {
                let twin = builder.place(name, builder.places[arc.place.index()].initial + u64::from(rng.u8(..4) == 0));
                builder.arcs.extend(
                    arcs.iter().filter(|a| a.place == arc.place).map(|&a| crate::net::Arc { place: twin, ..a }),
                );
            }
            1 => {
                let transition = builder.transition(name);
                let own = arcs.iter().filter(|a| a.transition == arc.transition);
                builder.arcs.extend(own.map(|&a| crate::net::Arc { transition, ..a }));
            }
            _ => {
                let between = builder.place(&name, 0);
                let second = builder.transition(name);
                for own in builder.arcs.iter_mut().filter(|a| a.transition == arc.transition) {
                    own.transition = if own.kind == crate::net::ArcKind::Output { second } else { own.transition };
                }
                builder.output(arc.transition, between, 1).input(second, between, 1);
            }
        }
    }
    builder.build().unwrap()
}

/// Whether the net is live, quasi-live and safe.
fn behaviour(net: &Net, graph: &NaiveGraph) -> [bool; 3] {
    let mut ahead: Vec<u32> =
        graph.successors.iter().map(|edges| edges.iter().map(|edge| 1 << edge.0.index()).sum()).collect();
    loop {
        let step = |(edges, own): (&Vec<(TransitionId, usize)>, &u32)| {
            edges.iter().fold(*own, |set, edge| set | ahead[edge.1])
        };
        let next: Vec<u32> = graph.successors.iter().zip(&ahead).map(step).collect();
        if std::mem::replace(&mut ahead, next) == ahead {
            let all = (1 << net.transitions().len()) - 1;
            return [ahead.iter().all(|&set| set == all), ahead[0] == all, graph.counts()[3] <= 1];
        }
    }
}

fn check_lifting(net: &Net, reduction: &Reduction, graph: &NaiveGraph, preserve: Preserve) {
    let mut paths = HashMap::from([(0, Vec::new())]);
    for (at, edges) in graph.successors.iter().enumerate() {
        let path = paths[&at].clone();
        for &(transition, to) in edges {
            paths.entry(to).or_insert_with(|| [&path[..], &[transition]].concat());
        }
        let lifted = reduction.lift(net, &path, &Budget::new()).unwrap();
        assert_eq!(net.replay(lifted.sequence.clone()).unwrap(), lifted);
        let left = net.place_ids().filter(|&place| reduction.place(place).is_some());
        assert!(left.map(|place| &lifted.marking[place.index()]).eq(&graph.markings[at]), "{}", net.name());
        if preserve >= Preserve::Deadlocks {
            assert_eq!(net.enabled(&lifted.marking).next().is_none(), edges.is_empty(), "{}", net.name());
        }
    }
}

#[test]
fn the_rules_preserve_what_they_claim_and_sequences_lift() {
    let mut uses = HashMap::new();
    for seed in 0..4000 {
        let net = padded_net(seed);
        let mut rng = fastrand::Rng::with_seed(!seed);
        let preserve =
            [Preserve::Reachability, Preserve::Deadlocks, Preserve::Behaviour, Preserve::Behaviour][rng.usize(..4)];
        let options = ReduceOptions {
            places: net.place_ids().filter(|_| rng.u8(..8) == 0).collect(),
            transitions: net.transition_ids().filter(|_| rng.u8(..16) == 0).collect(),
            preserve,
            ..ReduceOptions::default()
        };
        let reduction = reduce(&net, &options, &Budget::new());
        if reduction.steps.is_empty() {
            continue;
        }
        let Some(before) = naive_graph(&net, 150) else {
            // What has a small reduced graph is bounded, unless that was not asked for.
            if preserve == Preserve::Behaviour && naive_graph(&reduction.net, 8).is_some() {
                assert!(naive_graph(&net, 200_000).is_some(), "seed {seed}");
            }
            continue;
        };
        let after = naive_graph(&reduction.net, 150).unwrap();
        reduction.steps.iter().for_each(|step| *uses.entry(discriminant(step)).or_insert(0) += 1);
        let seen =
            |net: &Net, graph: &NaiveGraph, places: &[PlaceId], transitions: &[TransitionId]| -> BTreeSet<Vec<u64>> {
                let view = |marking: &Vec<u64>| {
                    let enabled = transitions.iter().map(|&transition| net.is_enabled(marking, transition).into());
                    places.iter().map(|place| marking[place.index()]).chain(enabled).collect()
                };
                graph.markings.iter().map(view).collect()
            };
        let places: Vec<_> = options.places.iter().map(|&place| reduction.place(place).unwrap()).collect();
        let transitions: Vec<_> = options.transitions.iter().map(|&t| reduction.transition(t).unwrap()).collect();
        let expected = seen(&net, &before, &options.places, &options.transitions);
        assert_eq!(seen(&reduction.net, &after, &places, &transitions), expected, "seed {seed}");
        for (old, new) in net.place_ids().filter_map(|old| Some((old, reduction.place(old)?))) {
            assert_eq!(seen(&net, &before, &[old], &[]).last(), seen(&reduction.net, &after, &[new], &[]).last());
        }
        if preserve >= Preserve::Deadlocks {
            assert_eq!(before.counts()[2] > 0, after.counts()[2] > 0, "seed {seed}");
        }
        if preserve == Preserve::Behaviour {
            assert_eq!(behaviour(&net, &before), behaviour(&reduction.net, &after), "seed {seed}");
        }
        check_lifting(&net, &reduction, &after, preserve);
    }
    assert!(uses.len() == 6 && uses.values().all(|&count| count > 100), "{uses:?}");
}

#[test]
fn a_live_and_safe_marked_graph_shrinks_to_one_transition() {
    let net = net("pl a (1)\ntr fork a -> b c\ntr left b -> d\ntr right c -> e\ntr join d e -> a");
    let reduced = reduce(&net, &ReduceOptions::default(), &Budget::new()).net;
    assert_eq!((reduced.places().len(), reduced.transitions().len()), (0, 1));
}

#[test]
fn many_inputs_pass_down_a_long_chain() {
    let mut builder = NetBuilder::new("funnel");
    let chain: Vec<_> = (0..20_000).map(|index| builder.place(format!("p{index}"), 0)).collect();
    for (index, pair) in chain.windows(2).enumerate() {
        let source = builder.place(format!("s{index}"), 2);
        let (feed, step) = (builder.transition(format!("f{index}")), builder.transition(format!("t{index}")));
        builder.input(feed, source, 2).output(feed, chain[0], 1).input(step, pair[0], 1).output(step, pair[1], 1);
    }
    let reduction = reduce(&builder.build().unwrap(), &ReduceOptions::default(), &Budget::new());
    assert_eq!((reduction.steps.len(), reduction.net.places().len()), (19_999, 20_000));
}
