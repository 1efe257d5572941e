//! Verdicts on coloured nets, against a naive coloured search.

use std::time::Duration;

use crate::coloured::Quotient;
use crate::coloured::testing::{ColouredGraph, finite_nets};
use crate::verify::coloured::{self, Questions};
use crate::verify::formula::Asks;
use crate::verify::{self, Formula, Method, Options, Property, Value, Verdicts};
use crate::{Budget, Net};

const PROPERTIES: [Property; 7] = [
    Property::Bounded,
    Property::Safe,
    Property::DeadlockFree,
    Property::QuasiLive,
    Property::Live,
    Property::HasStablePlace,
    Property::Fair,
];

/// The markings at which `rule`, given those so far, comes to rest from `start`.
fn fixpoint(graph: &ColouredGraph, start: bool, rule: impl Fn(usize, &[bool]) -> bool) -> Vec<bool> {
    let mut set = vec![start; graph.markings.len()];
    (0..set.len()).for_each(|_| set = (0..set.len()).map(|at| rule(at, &set)).collect());
    set
}

fn reaching(graph: &ColouredGraph, goal: impl Fn(usize) -> bool) -> Vec<bool> {
    fixpoint(graph, false, |at, set| goal(at) || graph.successors[at].iter().any(|edge| set[edge.1]))
}

fn holds(graph: &ColouredGraph, property: Property) -> Value {
    let all = || 0..graph.markings.len();
    let (mut places, mut transitions) = (0..graph.places, 0..graph.transitions);
    let cycles_without =
        |own| fixpoint(graph, true, |at, set| graph.successors[at].iter().any(|edge| edge.0 != own && set[edge.1]));
    Value::Truth(match property {
        Property::Safe => places.all(|place| all().all(|at| graph.sum(at, place) <= 1)),
        Property::DeadlockFree => graph.successors.iter().all(|edges| !edges.is_empty()),
        Property::QuasiLive => transitions.all(|own| all().any(|at| graph.enables(at, own))),
        Property::Live => transitions.all(|own| !reaching(graph, |at| graph.enables(at, own)).contains(&false)),
        Property::HasStablePlace => places.any(|place| all().all(|at| graph.sum(at, place) == graph.sum(0, place))),
        Property::Fair => transitions.all(|own| !cycles_without(own).contains(&true)),
        _ => true,
    })
}

/// A random condition, and where it holds.
fn condition(graph: &ColouredGraph, rng: &mut fastrand::Rng, depth: u8) -> (String, Vec<bool>) {
    let each = |holds: &dyn Fn(usize) -> bool| (0..graph.markings.len()).map(holds).collect();
    let (place, other, transition) =
        (rng.usize(..graph.places), rng.usize(..graph.places), rng.usize(..graph.transitions));
    let number = rng.u64(..3);
    match rng.u8(..if depth == 0 { 6 } else { 11 }) {
        0 | 1 => (
            format!("p{place} <= p{other} + {number}"),
            each(&|at| graph.sum(at, place) <= graph.sum(at, other) + number),
        ),
        2 => (format!("p{place} > {number}"), each(&|at| graph.sum(at, place) > number)),
        3 | 4 => (format!("enabled(t{transition})"), each(&|at| graph.enables(at, transition))),
        5 => ("deadlock".to_owned(), each(&|at| graph.successors[at].is_empty())),
        choice => {
            let [(left, first), (right, second)] = [(); 2].map(|()| condition(graph, rng, depth - 1));
            match choice {
                6 | 7 => (format!("not ({left})"), each(&|at| !first[at])),
                8 | 9 => (format!("({left}) and ({right})"), each(&|at| first[at] && second[at])),
                _ => (format!("({left}) or ({right})"), each(&|at| first[at] || second[at])),
            }
        }
    }
}

/// Random formulas on coloured nodes as a whole, with their values.
fn formulas(graph: &ColouredGraph, seed: u64) -> Vec<(String, Value)> {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let mut formulas = Vec::new();
    for _ in 0..2 {
        let (text, set) = condition(graph, rng, 2);
        formulas.push((format!("EF ({text})"), Value::Truth(set.contains(&true))));
        formulas.push((format!("AG ({text})"), Value::Truth(!set.contains(&false))));
        formulas.push((format!("AG EF ({text})"), Value::Truth(!reaching(graph, |at| set[at]).contains(&false))));
        formulas.push((format!("EX ({text})"), Value::Truth(graph.successors[0].iter().any(|edge| set[edge.1]))));
        formulas.push((text, Value::Truth(set[0])));
        let (place, other) = (rng.usize(..graph.places), rng.usize(..graph.places));
        let sums =
            (0..graph.markings.len()).map(|at| 2 * i128::from(graph.sum(at, place)) - i128::from(graph.sum(at, other)));
        formulas.push((format!("bound(2*p{place} - p{other})"), Value::Number(sums.max().unwrap())));
    }
    formulas
}

/// Checks each verdict that there is, and says how many there are.
fn agree(net: &Net, found: &Verdicts, expected: &[(String, Value)], context: &str) -> usize {
    for (verdict, (question, value)) in found.verdicts.iter().zip(expected) {
        let Some(verdict) = verdict else { continue };
        assert_eq!(verdict.value, *value, "{question} by {}, {context}", verdict.by);
        if let Some(witness) = &verdict.witness {
            assert_eq!(net.replay(witness.sequence.iter().copied()).as_ref(), Ok(witness), "{question}, {context}");
        }
    }
    found.verdicts.iter().flatten().count()
}

fn property_values(graph: &ColouredGraph) -> Vec<(String, Value)> {
    PROPERTIES.iter().map(|&property| (property.to_string(), holds(graph, property))).collect()
}

#[test]
fn an_unfolding_is_judged_by_its_coloured_nodes() {
    for (seed, coloured, graph) in finite_nets(48) {
        let net = coloured.unfold(&Budget::new()).unwrap();
        let mut expected = formulas(&graph, seed);
        let last = graph.markings.last().unwrap();
        let colours = Vec::from_iter(last.iter().map(|((place, colour), tokens)| format!("p{place}{colour}={tokens}")));
        let sums = Vec::from_iter(
            (0..graph.places).map(|place| format!("p{place}={}", graph.sum(graph.markings.len() - 1, place))),
        );
        expected
            .extend([colours, sums].map(|counts| (format!("EF marking({})", counts.join(", ")), Value::Truth(true))));
        let asked: Vec<_> = expected.iter().map(|(text, _)| Formula::parse(&net, text).unwrap()).collect();
        let properties = property_values(&graph);
        // The two state spaces decide all, and each other method gets its turn.
        for method in [Method::Explicit, Method::UNTIMED[seed as usize % Method::UNTIMED.len()]] {
            let is_sure = matches!(method, Method::Explicit | Method::Saturation);
            let budget = || {
                if is_sure { Budget::new() } else { Budget::new().with_time_limit(Duration::from_millis(15)) }
            };
            let options = Options { methods: vec![method], ..Options::default() };
            let context = format!("seed {seed}");
            let decided =
                agree(&net, &verify::check(&net, &PROPERTIES, &options, &budget()).unwrap(), &properties, &context)
                    + agree(&net, &verify::query(&net, &asked, &options, &budget()).unwrap(), &expected, &context);
            assert!(!is_sure || decided == properties.len() + expected.len(), "{context}");
        }
        let timed = verify::timed::check(&net, &PROPERTIES, &Default::default(), &Budget::new()).unwrap();
        let timed = Verdicts { verdicts: timed.verdicts.into_iter().map(Result::ok).collect(), stopped_by: None };
        assert_eq!(agree(&net, &timed, &properties, &format!("seed {seed}")), 5);
    }
}

/// Each shortcut alone decides at least `least` in a hundred of the questions, and all of them rightly.
fn shortcut_agrees(method: Method, nets: usize, least: usize) {
    // Walks never end on their own.
    let limit = Duration::from_millis(if method == Method::ColouredWalk { 25 } else { 300 });
    let (mut asked, mut decided) = (0, 0);
    let merges = |net: &_| method != Method::Quotient || Quotient::new(net, &Budget::new()).unwrap().is_some();
    for (seed, net, graph) in finite_nets(usize::MAX).filter(|(_, net, _)| merges(net)).take(nets) {
        let options = Options { methods: vec![method], witnesses: seed % 4 != 1, ..Options::default() };
        let expected = formulas(&graph, seed);
        let parsed: Vec<_> = expected.iter().map(|(text, _)| Formula::parse(net.outline(), text).unwrap()).collect();
        for (questions, expected) in
            [(Questions::Formulas(&parsed), &expected), (Questions::Properties(&PROPERTIES), &property_values(&graph))]
        {
            let budget = Budget::new().with_time_limit(limit);
            let (part, found) = coloured::decide(&net, questions, &options, &budget, &mut |_, _| {}).unwrap();
            agree(&part, &found, expected, &format!("seed {seed}"));
            asked += expected.len();
            decided += found.verdicts.iter().flatten().filter(|verdict| verdict.by == method).count();
            // A witness is a run of the whole unfolding, and one of `EF` ends where it should.
            let whole = net.unfold(&Budget::new()).unwrap();
            for (verdict, (text, _)) in found.verdicts.iter().zip(expected) {
                let Some(witness) = verdict.as_ref().and_then(|verdict| verdict.witness.as_ref()) else { continue };
                let steps =
                    witness.sequence.iter().map(|&step| whole.find_transition(&part.transition(step).id).unwrap());
                let end = whole.replay(steps).unwrap().marking;
                if let Some(Asks::Holds(goal)) =
                    text.strip_prefix("EF ").map(|goal| Formula::parse(&whole, goal).unwrap().asks)
                {
                    assert!(goal.conditions()[0].holds(&whole, &end), "{text}, seed {seed}");
                }
            }
        }
    }
    assert!(100 * decided >= least * asked, "{method} decides {decided} of {asked}");
}

#[test]
fn the_skeleton_alone_agrees() {
    shortcut_agrees(Method::Skeleton, 40, 2);
}

#[test]
fn the_quotient_alone_agrees() {
    shortcut_agrees(Method::Quotient, 40, 20);
}

#[test]
fn coloured_walks_alone_agree() {
    shortcut_agrees(Method::ColouredWalk, 40, 2);
}
