//! The engines and the reachable set, against the naive search.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use super::active::ActivePart;
use super::levels::Order;
use super::saturation::Saturation;
use super::*;
use crate::net::Condition;
use crate::testing::{Kinds, NaiveGraph, finite_nets, net};
use crate::{NetBuilder, families};

pub(super) fn five(count: &Count) -> [u128; 5] {
    assert_eq!(count.stopped_by, None);
    let [markings, edges, dead] = [&count.markings, &count.edges, &count.dead_markings].map(|n| n.to_u128().unwrap());
    [markings, edges, dead, count.max_tokens_in_place.into(), count.max_tokens_in_marking]
}

/// Saturates under a random grouping and order, with many stops and collections on the way.
pub(super) fn shuffled<'n>(net: &'n Net, rng: &mut fastrand::Rng) -> Saturation<'n> {
    let active = Arc::new(ActivePart::new(net));
    let budget = Budget::new();
    let mut places = active.places.clone();
    rng.shuffle(&mut places);
    let order: Order = places.chunk_by(|_, _| rng.u8(..4) == 0).map(<[_]>::to_vec).collect();
    let mut saturation = Saturation::new(&active, &order, net.initial_marking(), &budget).unwrap();
    let mut steps = 10;
    while !saturation.advance(&budget, steps).unwrap() {
        saturation.forest.crowd();
        steps += steps / 2;
    }
    saturation
}

#[test]
fn every_engine_counts_as_the_naive_search_does() {
    for kinds in [Kinds::Ordinary, Kinds::All] {
        for (net, graph) in finite_nets(kinds, 150, 2000) {
            for engine in [Engine::Saturation, Engine::Zdd, Engine::Bdd] {
                let count = count(&net, engine, &Budget::new().with_threads(2)).unwrap();
                assert_eq!(five(&count), graph.counts(), "{} by {engine:?}", net.name());
            }
        }
    }
}

#[test]
fn no_order_stop_or_collection_changes_the_counts() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (net, graph) in finite_nets(Kinds::All, 600, 2000) {
        let count = counts::take(&Reduced::unchanged(&net), Ok(shuffled(&net, &mut rng)), &Budget::new()).unwrap();
        assert_eq!(five(&count), graph.counts(), "{}", net.name());
    }
}

#[test]
fn wide_levels_of_any_size_count_alike() {
    let net = families::philosophers(5).unwrap();
    let budget = Budget::new();
    let active = Arc::new(ActivePart::new(&net));
    for size in [9, 18, 35] {
        let order = active.places.chunks(size).map(<[_]>::to_vec).collect();
        let mut saturation = Saturation::new(&active, &order, net.initial_marking(), &budget).unwrap();
        assert_eq!(saturation.advance(&budget, u64::MAX), Ok(true));
        assert_eq!(
            five(&counts::take(&Reduced::unchanged(&net), Ok(saturation), &budget).unwrap()),
            [2164, 9655, 2, 1, 15]
        );
    }
}

type Members = BTreeSet<usize>;

fn fixpoint(mut set: Members, step: impl Fn(&Members) -> Members) -> Members {
    loop {
        let next = step(&set);
        if next == set {
            return set;
        }
        set = next;
    }
}

fn random_condition(net: &Net, rng: &mut fastrand::Rng, depth: u32) -> Condition {
    let parts = |rng: &mut fastrand::Rng| (0..2).map(|_| random_condition(net, rng, depth - 1)).collect();
    match rng.u8(..if depth == 0 { 4 } else { 8 }) {
        0 => Condition::Enabled(rng.choice(net.transition_ids()).unwrap()),
        1..4 => {
            let terms = (0..rng.u8(1..4)).map(|_| (rng.choice(net.place_ids()).unwrap(), rng.i64(-2..=3))).collect();
            Condition::AtMost(terms, rng.i128(-1..6))
        }
        4 => Condition::Not(Box::new(random_condition(net, rng, depth - 1))),
        5 => Condition::And(parts(rng)),
        6 => Condition::Or(parts(rng)),
        _ => Condition::Deadlock,
    }
}

fn check_operations(net: &Net, graph: &NaiveGraph, rng: &mut fastrand::Rng) -> Result<(), Stop> {
    let budget = &Budget::new();
    let name = net.name();
    let mut reachable = Reachable::new(shuffled(net, rng))?;
    let such = |test: &dyn Fn(usize) -> bool| (0..graph.markings.len()).filter(|&at| test(at)).collect::<Members>();
    let [(one, ones), (other, others)] = [(); 2].map(|()| {
        let condition = random_condition(net, rng, 2);
        let set = reachable.filter(&reachable.all(), &condition, budget).unwrap();
        (set, such(&|at| condition.holds(net, &graph.markings[at])))
    });
    reachable.crowd();
    let some = rng.choice(net.transition_ids()).unwrap();
    let next = |at: usize, by: Option<_>| {
        graph.successors[at].iter().filter(move |edge| by.is_none_or(|by| by == edge.0)).map(|edge| edge.1)
    };
    let after = |set: &Members, by| set.iter().flat_map(|&at| next(at, by)).collect::<Members>();
    let before = |set: &Members, by| such(&|at| next(at, by).any(|to| set.contains(&to)));
    let dead = such(&|at| graph.successors[at].is_empty());
    let cases = [
        (one.clone(), ones.clone()),
        (reachable.difference(&one, &other, budget)?, &ones - &others),
        (reachable.image(&one, None, budget)?, after(&ones, None)),
        (reachable.image(&one, Some(some), budget)?, after(&ones, Some(some))),
        (reachable.preimage(&one, None, budget)?, before(&ones, None)),
        (reachable.preimage(&one, Some(some), budget)?, before(&ones, Some(some))),
        (reachable.forward(&one, &other, budget)?, fixpoint(ones.clone(), |set| set | &(&after(set, None) & &others))),
        (
            reachable.backward(&one, &other, budget)?,
            fixpoint(ones.clone(), |set| set | &(&before(set, None) & &others)),
        ),
        (reachable.forever(&one, budget)?, fixpoint(ones.clone(), |set| set & &(&before(set, None) | &dead))),
        (reachable.cycling(&one, &[some], budget)?, fixpoint(ones.clone(), |set| set & &before(set, Some(some)))),
    ];
    for (index, (set, members)) in cases.iter().enumerate() {
        assert_eq!(&such(&|at| reachable.contains(set, &graph.markings[at])), members, "{name}, case {index}");
        assert_eq!(reachable.size(set, budget)?.to_u128(), Some(members.len() as u128), "{name}, case {index}");
        let witness = reachable.path_to(set, budget)?;
        assert_eq!(witness.is_some(), !members.is_empty());
        if let Some(witness) = witness {
            assert!(reachable.contains(set, &witness.marking));
            assert_eq!(net.replay(witness.sequence.iter().copied()), Ok(witness), "{name}");
        }
    }
    let place = rng.choice(net.place_ids()).unwrap();
    let tokens = ones.iter().map(|&at| graph.markings[at][place.index()]);
    assert_eq!(reachable.maximum(&one, &[(place, -2)], budget)?, tokens.clone().min().map(|n| -2 * i128::from(n)));
    let bounds = (tokens.clone().min().unwrap_or(0), tokens.max().unwrap_or(0));
    assert_eq!(reachable.bounds(&one, budget)?[place.index()], bounds);
    let enabled: Vec<_> = net.transition_ids().map(|by| !after(&ones, Some(by)).is_empty()).collect();
    assert_eq!(reachable.enabled_somewhere(&one, budget)?, enabled, "{name}");
    Ok(())
}

#[test]
fn operations_on_sets_agree_with_the_graph() {
    let mut rng = fastrand::Rng::with_seed(2);
    for (net, graph) in finite_nets(Kinds::All, 800, 300) {
        check_operations(&net, &graph, &mut rng).unwrap();
    }
}

#[test]
fn a_hundred_thousand_levels_fit_the_stack() {
    let mut builder = NetBuilder::new("deep");
    let places: Vec<_> = (0..100_000).map(|index| builder.place(format!("p{index}"), 1)).collect();
    let drain = builder.transition("drain");
    for &place in &places {
        builder.input(drain, place, 1);
    }
    let net = builder.build().unwrap();
    let budget = Budget::new();
    let order = places.iter().map(|&place| vec![place]).collect();
    let mut saturation =
        Saturation::new(&Arc::new(ActivePart::new(&net)), &order, net.initial_marking(), &budget).unwrap();
    assert_eq!(saturation.advance(&budget, u64::MAX), Ok(true));
    let mut reachable = Reachable::new(saturation).unwrap();
    let dead = reachable.dead(&budget).unwrap();
    assert_eq!(reachable.backward(&dead, &reachable.all(), &budget), Ok(reachable.all()));
}

#[test]
fn an_unbounded_net_gets_its_pump_and_an_overflow_its_error() {
    for engine in [Engine::Saturation, Engine::Zdd, Engine::Bdd] {
        let found = count(&net("pl p (1)\ntr t p -> p q\n"), engine, &Budget::new()).unwrap();
        assert_eq!((found.stopped_by, found.pump.is_some()), (Some(Stop::Unbounded), true));
        let full = net("pl p (1)\npl q (9223372036854775807)\ntr t p -> q\n");
        assert!(count(&full, engine, &Budget::new()).unwrap_err().to_string().contains("place `q`"));
    }
}

#[test]
fn a_stopped_search_gives_lower_bounds() {
    // No reduction applies to a transition with a weight.
    let net = net("pl a (100000)\npl b (300000)\ntr t a*2 b -> c*3\ntr u c*3 -> b*3\ntr v b*2 -> d*2\ntr w d*3 -> e*3");
    for engine in [Engine::Saturation, Engine::Zdd, Engine::Bdd] {
        let found = count(&net, engine, &Budget::new().with_time_limit(Duration::from_millis(100))).unwrap();
        assert_eq!(found.stopped_by, Some(Stop::TimeLimit));
        assert!((300_000..=400_000).contains(&found.max_tokens_in_place) && found.max_tokens_in_marking == 400_000);
    }
}
