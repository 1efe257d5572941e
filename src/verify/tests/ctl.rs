//! Each way to decide CTL without all markings, against the definitions.

use super::super::board::Board;
use super::super::formula::Facts;
use super::super::methods::local;
use super::*;
use crate::net::Condition;
use crate::structure::padded_net;
use crate::testing::NaiveGraph;

/// Nets with some behaviour and all arc kinds, each with formulas that have a temporal operator at the top.
fn cases(nets: usize) -> impl Iterator<Item = (Net, NaiveGraph, Plan)> {
    let lively = |kinds| finite_nets(kinds, usize::MAX, 120).filter(|(_, graph)| graph.markings.len() > 4);
    let padded = (0..).map(padded_net).filter_map(|net| naive_graph(&net, 120).map(|graph| (net, graph)));
    let padded = padded.filter(|(_, graph)| graph.markings.len() > 4).take(nets * scale());
    let all = lively(Kinds::All).take(nets * scale()).chain(padded);
    all.zip(0..).map(|((net, graph), seed)| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let asks = Vec::from_iter((0..24).map(|index| Asks::Holds(random_formula(&net, 2 + index % 5, &mut rng))));
        let plan = Plan::of_formulas(&net, &asks);
        (net, graph, plan)
    })
}

fn size(formula: &Ctl) -> usize {
    1 + formula.parts().iter().map(size).sum::<usize>()
}

#[test]
fn a_simplified_formula_holds_in_the_same_markings() {
    let (mut before, mut after) = ([0; 2], [0; 2]);
    for (net, graph, plan) in cases(100) {
        let oracle = Oracle::new(&net, &graph);
        let truth = |condition: &Condition| {
            let values = oracle.truth(&Ctl::State(condition.clone()));
            values.iter().all(|&value| value == values[0]).then_some(values[0])
        };
        let nothing = Facts { constant: &|_| None };
        for (level, facts) in [nothing, Facts { constant: &truth }].iter().enumerate() {
            for formula in &plan.temporal {
                let (simplest, values) = (facts.simplified(formula), oracle.truth(formula));
                assert_eq!(oracle.truth(&simplest), values, "{} {formula:?} {simplest:?}", net.name());
                let is_met = |(marking, &value): (&Vec<u64>, &bool)| formula.needs(value).holds(&net, marking);
                assert!(graph.markings.iter().zip(&values).all(is_met), "{} {formula:?}", net.name());
                before[level] += size(formula);
                after[level] += size(&simplest);
            }
        }
    }
    assert!(after[0] < before[0] && 2 * after[1] < before[1], "{before:?} {after:?}");
}

#[test]
fn identities_leave_one_operator_of_two() {
    let net = net("pl a (1)\ntr t a -> b");
    let facts = Facts { constant: &|_| None };
    let simplified = |text: &str| match Formula::parse(&net, text).unwrap().asks {
        Asks::Holds(formula) => facts.simplified(&formula),
        other => panic!("{other:?}"),
    };
    for (long, short) in [
        ("EF AF b >= 1", "EF b >= 1"),
        ("AF EF b >= 1", "EF b >= 1"),
        ("EF E[a >= 1 U b >= 1]", "EF b >= 1"),
        ("AF A[a >= 1 U b >= 1]", "AF b >= 1"),
        ("A[a >= 1 U AF b >= 1]", "AF b >= 1"),
        ("E[a >= 1 U EF b >= 1]", "EF b >= 1"),
        ("EG AG b >= 1", "AG b >= 1"),
        ("EF (a >= 1 or EF b >= 1)", "(EF b >= 1) or (EF a >= 1)"),
        ("EG AX false", "deadlock"),
    ] {
        assert_eq!(simplified(long), simplified(short), "{long}");
    }
}

/// Checks each verdict and its witness, and gives how many formulas are decided and how many are not.
fn after(nets: usize, methods: &[Method], work: impl Fn(&Board, usize, &Budget)) -> [usize; 2] {
    let mut counts = [0; 2];
    let budget = Budget::new();
    for (case, (net, graph, plan)) in cases(nets).enumerate() {
        let options = Options { witnesses: case % 4 != 1, ..only(methods) };
        let oracle = Oracle::new(&net, &graph);
        let board = Board::new(&net, &plan, &options, &budget);
        for (index, formula) in plan.temporal.iter().enumerate() {
            work(&board, index, &budget);
            let asks = Asks::Holds(formula.clone());
            assert_eq!(oracle.truth(&board.formula(index).simplest), oracle.truth(formula), "{} {asks:?}", net.name());
            let verdict = board.findings().temporal[index].clone();
            counts[usize::from(verdict.is_none())] += 1;
            let is_shown = |own: &Verdict| !options.witnesses && own.witness.is_none() || oracle.is_shown(&asks, own);
            let is_right = |own: &Verdict| own.value == oracle.value(&asks) && is_shown(own);
            assert!(verdict.as_ref().is_none_or(is_right), "{} {asks:?} {verdict:?}", net.name());
        }
    }
    counts
}

#[test]
fn the_local_search_decides_everything_in_the_end() {
    for methods in [&[Method::Explicit][..], &[Method::Explicit, Method::Stubborn, Method::StateEquation]] {
        let [decided, open] =
            after(60, methods, |board, index, budget| local::search(board, index, 1 << 26, 0, budget).unwrap());
        assert!(decided > 1000 && open == 0, "{decided} decided, {open} open");
    }
}

#[test]
fn a_search_that_is_cut_short_is_right_where_it_answers() {
    let [decided, open] = after(150, &[Method::Explicit], |board, index, budget| {
        local::search(board, index, 300 << (index % 8), index as u64, budget).unwrap();
    });
    assert!(decided > 1000 && open > 100, "{decided} decided, {open} open");
}

#[test]
fn a_verdict_on_a_reduced_net_lifts_with_its_witness() {
    let [decided, _] = after(40, &[Method::Explicit], |board, index, budget| {
        local::reduced::run(board, index, portfolio::decide, Duration::from_secs(60), budget).unwrap();
    });
    assert!(decided > 300, "{decided} decided");
}

#[test]
fn a_run_that_lies_deep_in_an_endless_space_is_found_and_shown() {
    let net = net("pl run (1)\ntr a run -> run a\ntr b run -> run b\ntr c run -> run c\ntr stop run a*500 -> done");
    let formulas = ["AG EF run = 1", "EF AG run = 0", "E[b = 0 U AX false]"];
    let formulas = formulas.map(|text| Formula::parse(&net, text).unwrap());
    let found = query(&net, &formulas, &Options::default(), &Budget::new().with_time_limit(Duration::from_secs(60)));
    for (verdict, holds) in found.unwrap().verdicts.into_iter().zip([false, true, true]) {
        let verdict = verdict.unwrap();
        assert_eq!(verdict.holds(), holds);
        assert_eq!(
            net.replay(verdict.witness.unwrap().sequence).unwrap().marking[net.find_place("done").unwrap().index()],
            1
        );
    }
}
