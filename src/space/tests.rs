//! A search made of these parts, against the naive one.

use std::collections::BTreeSet;

use super::*;
use crate::testing::{Kinds, NaiveGraph, finite_nets};
use crate::{Budget, Net, Stop};

fn breadth_first(net: &Net, budget: &Budget) -> Result<(MarkingSet, ReachabilityGraph), Stop> {
    let mut set = MarkingSet::new(&net.initial_marking(), budget);
    let mut generator = SuccessorGenerator::new(net, &set);
    let mut builder = GraphBuilder::default();
    let mut from = 0;
    while (from as usize) < set.len() {
        generator.load(&set, from);
        for transition in Vec::from_iter(net.enabled(generator.marking())) {
            builder.edge(from, transition, generator.after(transition).unwrap().add_to(&mut set)?.0);
        }
        from += 1;
    }
    let graph = builder.finish(set.len(), budget)?;
    Ok((set, graph))
}

/// The markings that `start` leads to, with itself.
fn future(graph: &NaiveGraph, start: usize) -> BTreeSet<usize> {
    let mut seen = BTreeSet::new();
    let mut pending = vec![start];
    while let Some(marking) = pending.pop() {
        if seen.insert(marking) {
            pending.extend(graph.successors[marking].iter().map(|edge| edge.1));
        }
    }
    seen
}

#[test]
fn markings_edges_and_shortest_paths_are_those_of_the_naive_search() {
    let budget = Budget::new();
    for (net, naive) in finite_nets(Kinds::All, 300, 150) {
        let (set, graph) = breadth_first(&net, &budget).unwrap();
        assert_eq!(graph.len(), naive.markings.len(), "{}", net.name());
        for (number, marking) in naive.markings.iter().enumerate() {
            let edges = graph.successors(number).iter().map(|&(transition, to)| (transition, to as usize));
            assert_eq!(edges.collect::<Vec<_>>(), naive.successors[number], "{}", net.name());
            assert_eq!(set.marking(number as u32), *marking, "{}", net.name());
            let mut sequences = vec![set.sequence_to(number as u32), graph.sequence_to(number as u32)];
            if number > 0 {
                let successors = |&from: &usize| Ok(naive.successors[from].clone());
                let found = paths::shortest(&0, successors, |&to| to == number, usize::MAX, &budget);
                sequences.push(found.unwrap().unwrap());
            }
            for sequence in sequences {
                assert_eq!(sequence.len() as u64, naive.depths[number], "{}", net.name());
                assert_eq!(net.replay(sequence).unwrap().marking, *marking, "{}", net.name());
            }
        }
    }
}

#[test]
fn terminal_components_match_their_definition() {
    let budget = Budget::new();
    let mut several = 0;
    for (net, naive) in finite_nets(Kinds::All, 600, 60) {
        let futures: Vec<_> = (0..naive.markings.len()).map(|start| future(&naive, start)).collect();
        let is_terminal = |own: &&BTreeSet<usize>| own.iter().all(|&other| futures[other] == **own);
        let expected: BTreeSet<_> = futures.iter().filter(is_terminal).cloned().collect();
        let mut found: Vec<BTreeSet<usize>> = Vec::new();
        let (_, graph) = breadth_first(&net, &budget).unwrap();
        graph.terminal_components(&budget, |all| found.push(all.iter().map(|&one| one as usize).collect())).unwrap();
        found.sort();
        assert_eq!(found, Vec::from_iter(expected), "{}", net.name());
        several += usize::from(found.len() > 1);
    }
    assert!(several > 30, "only {several} nets with several");
}

#[test]
fn a_set_that_grows_without_end_stops_at_the_memory_limit() {
    let net = crate::testing::net("tr make -> stock");
    assert_eq!(breadth_first(&net, &Budget::new().with_max_memory(1)).err(), Some(Stop::MaxMemory));
}
