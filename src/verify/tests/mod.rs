//! Each method alone, and all together, against the definitions on seeded random nets.

mod coloured;
mod ctl;
mod culprits;
mod ltl;
mod oracle;
mod reductions;
mod refutations;

use std::time::Duration;

use self::oracle::{Oracle, random_condition, random_formula, random_terms};
use super::formula::{Asks, Ctl, Modality};
use super::*;
use crate::testing::{Kinds, finite_nets, naive_graph, net, random_net};

/// More nets for a longer run by hand.
fn scale() -> usize {
    std::env::var("TOKENFIRE_TEST_SCALE").map_or(1, |text| text.parse().unwrap())
}

fn only(methods: &[Method]) -> Options {
    Options { methods: methods.to_vec(), ..Options::default() }
}

fn random_formulas(net: &Net, seed: u64, with_nesting: bool) -> Vec<Formula> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let asks = |index| match index {
        0..2 => Asks::Bound(random_terms(net, &mut rng)),
        2 => Asks::Holds(Ctl::on_some_path(Modality::Finally, Ctl::State(crate::net::Condition::Deadlock))),
        3..10 => Asks::Holds(Ctl::on_some_path(Modality::Finally, Ctl::State(random_condition(net, 3, &mut rng)))),
        _ => Asks::Holds(random_formula(net, 3, &mut rng)),
    };
    (0..if with_nesting { 24 } else { 10 }).map(asks).map(|asks| Formula::new(net, "random", asks)).collect()
}

/// Checks every verdict and its evidence, and gives the percentage of questions that were decided.
/// A method that need not end gets `millis` for each net.
fn percent_decided(methods: &[Method], nets: usize, millis: u64) -> usize {
    let mut asked = 0;
    let mut decided = 0;
    let is_complete = millis > 1000;
    for kinds in [Kinds::Ordinary, Kinds::Monotone, Kinds::All] {
        let nets =
            finite_nets(kinds, usize::MAX, 120).filter(|(_, graph)| graph.markings.len() > 2).take(nets * scale());
        for (seed, (net, graph)) in (0..).zip(nets) {
            let oracle = Oracle::new(&net, &graph);
            let context = format!("{kinds:?} {}", net.name());
            let budget = || Budget::new().with_time_limit(Duration::from_millis(millis));
            // Without witnesses, as in the contest, the methods take other ways.
            let options = Options { witnesses: seed % 4 != 1, ..only(methods) };
            let needs_evidence = |verdict: &Verdict| verdict.witness.is_some() || options.witnesses && is_complete;
            let properties = Property::applicable(&net);
            let checked = check(&net, &properties, &options, &budget()).unwrap().verdicts;
            for (&property, verdict) in properties.iter().zip(&checked) {
                let (Some(verdict), Some(holds)) = (verdict, oracle.property(property)) else { continue };
                assert_eq!(verdict.holds(), holds, "{context} {property} {verdict:?}");
                let is_explained = !needs_evidence(verdict) || oracle.is_explained(property, verdict);
                assert!(is_explained, "{context} {property} {verdict:?}");
            }
            let formulas = random_formulas(&net, seed, is_complete);
            let found = query(&net, &formulas, &options, &budget()).unwrap().verdicts;
            for (Formula { asks, .. }, verdict) in formulas.iter().zip(&found) {
                let Some(verdict) = verdict else { continue };
                assert_eq!(verdict.value, oracle.value(asks), "{context} {asks:?} {verdict:?}");
                assert!(!needs_evidence(verdict) || oracle.is_shown(asks, verdict), "{context} {asks:?} {verdict:?}");
            }
            asked += checked.len() + found.len();
            decided += checked.iter().chain(&found).flatten().count();
        }
    }
    100 * decided / asked
}

#[test]
fn explicit_search_decides_everything() {
    assert_eq!(percent_decided(&[Method::Explicit], 120, 60_000), 100);
}

#[test]
fn saturation_decides_everything() {
    assert_eq!(percent_decided(&[Method::Saturation], 60, 60_000), 100);
}

#[test]
fn the_methods_agree_in_a_race() {
    let mut methods = Options::default().methods;
    methods.retain(|&method| method != Method::Explicit);
    assert_eq!(percent_decided(&methods, 20, 60_000), 100);
}

#[test]
fn each_partial_method_is_right_where_it_answers() {
    for method in [
        Method::Structure,
        Method::Walk,
        Method::StateEquation,
        Method::Stubborn,
        Method::Reduction,
        Method::Coverability,
    ] {
        // How much gets decided depends on the load of the machine, so the floor is low.
        let percent = percent_decided(&[method], 25, 30);
        assert!(percent >= 5, "{method} decided {percent}%");
    }
}

#[test]
fn an_unbounded_net_can_be_proven_reversible_or_not() {
    let reversible = |text: &str| {
        let budget = Budget::new().with_time_limit(Duration::from_secs(60));
        check(&net(text), &[Property::Reversible], &Options::default(), &budget)
            .unwrap()
            .verdicts
            .remove(0)
            .unwrap()
            .holds()
    };
    let producer =
        "pl ready (1)\npl hungry (1)\ntr make ready -> made\ntr put made -> ready buffer\ntr eat full -> hungry";
    assert!(reversible(&format!("{producer}\ntr take hungry buffer -> full")));
    assert!(!reversible(&format!("{producer}\ntr take hungry buffer*2 -> full buffer")));
}

#[test]
fn methods_that_run_out_of_things_to_try_blame_no_limit() {
    let net = net("pl a (1)\ntr t a -> b\ntr u b -> a");
    let formulas = [Formula::parse(&net, "AG EF b = 1").unwrap()];
    for method in [Method::Structure, Method::Stubborn, Method::Reduction, Method::Coverability] {
        let budget = Budget::new().with_time_limit(Duration::from_secs(60));
        let found = query(&net, &formulas, &only(&[method]), &budget).unwrap();
        assert_eq!((&found.verdicts[0], found.stopped_by), (&None, Some(crate::Stop::Undecided)), "{method}");
    }
}

#[test]
fn weights_beyond_32_bits_leave_nothing_unknown() {
    let conservative = |net: &Net| {
        let found = check(net, &[Property::Conservative], &Options::default(), &Budget::new()).unwrap();
        found.verdicts[0].as_ref().map(Verdict::holds)
    };
    let mut builder = net("pl a (1)\ntr t a -> b*2147483648\ntr u b -> a").to_builder();
    builder.arc(crate::TransitionId::new(1), crate::PlaceId::new(1), crate::net::ArcKind::Reset, 1);
    assert_eq!(conservative(&builder.build().unwrap()), Some(true));
    let coprime = "pl a (8589934609)\ntr t a*8589934609 -> b*8589934621\ntr u b*8589934619 -> a*8589934583";
    assert_eq!(conservative(&net(coprime)), Some(false));

    let net = net("pl mem (12884901888)\ntr alloc mem*4294967296 -> job\ntr free job -> mem*4294967296");
    let texts = ["AG (mem + 4294967296*job = 12884901888)", "bound(4611686018427387904*job - mem)"];
    let formulas = texts.map(|text| Formula::parse(&net, text).unwrap());
    for methods in [&[Method::Explicit][..], &[Method::Saturation], &Options::default().methods[..5]] {
        let found = query(&net, &formulas, &only(methods), &Budget::new()).unwrap().verdicts;
        let values = Vec::from_iter(found.iter().flatten().map(|verdict| verdict.value));
        assert_eq!(values, [Value::Truth(true), Value::Number(3 << 62)], "{methods:?}");
    }
}

#[test]
fn a_verdict_stands_without_a_witness_that_is_too_long() {
    let net = net("tr make -> stock");
    let formulas = [Formula::parse(&net, "EF stock >= 1000000000000").unwrap()];
    let verdict = query(&net, &formulas, &only(&[Method::Coverability]), &Budget::new()).unwrap().verdicts.remove(0);
    assert!(verdict.is_some_and(|verdict| verdict.holds() && verdict.witness.is_none() && verdict.witness_dropped));
}

#[test]
fn an_unbounded_net_can_be_proven_fair() {
    let net = net("pl a (1)\ntr make a -> b stock\ntr rest b -> a");
    let found = check(&net, &[Property::Bounded, Property::Fair], &Options::default(), &Budget::new()).unwrap();
    assert_eq!(Vec::from_iter(found.verdicts.iter().flatten().map(Verdict::holds)), [false, true]);
}

/// Whatever a partial search reaches is reachable, so no verdict may deny it.
#[test]
fn verdicts_on_unbounded_nets_agree_with_the_markings_nearest_the_start() {
    let unbounded =
        (0..).map(|seed| (seed, random_net(seed, Kinds::Monotone))).filter(|(_, net)| naive_graph(net, 3000).is_none());
    let mut decided = 0;
    for (seed, net) in unbounded.take(30 * scale()) {
        let mut markings = vec![net.initial_marking()];
        let mut next = 0;
        while markings.len() < 400 {
            for transition in net.enabled(&markings[next].clone()) {
                let mut after = markings[next].clone();
                net.fire(&mut after, transition).unwrap();
                markings.extend((!markings.contains(&after)).then_some(after));
            }
            next += 1;
        }
        let formulas = random_formulas(&net, seed, false);
        let found =
            query(&net, &formulas, &Options::default(), &Budget::new().with_time_limit(Duration::from_millis(100)));
        for (formula, verdict) in formulas.iter().zip(found.unwrap().verdicts) {
            let Some(verdict) = verdict else { continue };
            decided += 1;
            let is_right = match (&formula.asks, verdict.value) {
                (Asks::Bound(terms), Value::Number(most)) => {
                    markings.iter().all(|marking| formula::sum_in(terms, marking) <= most)
                }
                (Asks::Holds(Ctl::Finally(inner)), Value::Truth(holds)) => {
                    let Ctl::State(goal) = &**inner else { unreachable!() };
                    let end = verdict.witness.map(|witness| net.replay(witness.sequence).unwrap().marking);
                    holds == markings.iter().chain(&end).any(|marking| goal.holds(&net, marking))
                }
                _ => true,
            };
            assert!(is_right, "seed {seed}: {formula:?}");
        }
    }
    assert!(decided > 100, "only {decided} verdicts");
}

#[test]
fn each_way_to_be_unsound_is_named() {
    let reason = |text: &str| {
        let verdict = check(&net(text), &[Property::Sound], &Options::default(), &Budget::new())
            .unwrap()
            .verdicts
            .remove(0)
            .unwrap();
        assert_eq!(verdict.holds(), verdict.reason.is_none());
        verdict.reason
    };
    assert_eq!(reason("pl i (1)\ntr split i -> a b\ntr join a b -> o"), None);
    assert_eq!(reason("pl i (1)\ntr split i -> a b\ntr x a -> o\ntr y b -> o"), Some(Reason::Leftover));
    assert!(matches!(reason("pl i (1)\ntr x i -> a\ntr y i -> b\ntr join a b -> o"), Some(Reason::Deadlock(_))));
    assert!(matches!(reason("pl i (1)\ntr x i -> a\ntr y a -> o\ntr z a*2 -> o"), Some(Reason::NeverFires(_))));
    assert_eq!(
        reason("pl i (1)\ntr x i -> a\ntr y i -> b\ntr spin b -> b\ntr idle a -> a\ntr z i -> a b\ntr w a b -> o"),
        Some(Reason::CannotFinish)
    );
}

#[test]
fn the_language_groups_as_documented() {
    let net = net("pl a (1)\npl deadlock\npl {x-y}\ntr t a -> b");
    let read = |text: &str| Formula::parse(&net, text).map(|formula| formula.asks).map_err(|error| error.to_string());
    for (short, long) in [
        ("a>=1 or b>=1 and !deadlock", "(a >= 1) || ((b >= 1) && not (deadlock))"),
        ("a=1 -> b=1 -> true", "not a==1 or (not b==1 or true)"),
        ("AG EF initial", "not EF (not EF initial)"),
        ("marking(b=0, a)", "marking(a=1)"),
        ("2*(a - b) + 1 <= a", "a - b*2 <= -1"),
        ("0 < a <= 3", "a > 0 and 3 >= a"),
        ("EF deadlock >= 1 and EX enabled(t)", "(EF ({deadlock} >= 1)) and (EX enabled(t))"),
        ("A(a>=1 U \"x-y\">=1)", "A[a >= 1 U {x-y} >= 1]"),
        ("bound(b + a + a)", "bound(2*a + b)"),
    ] {
        assert_eq!(read(short).unwrap(), read(long).unwrap(), "{short}");
    }
    for (text, expected) in [
        ("EF (a >= 1 and deadlok >= 1)", "1:16: the net has no place `deadlok`; did you mean `deadlock`?"),
        ("EF a >= 1 and b >= 1", "1:11: this can be read in two ways"),
        ("AG enabled(t) -> AF b >= 1", "1:15: this can be read in two ways"),
        ("EF t", "did you mean `enabled(t)`?"),
        ("EF b", "expected a comparison such as `b >= 1`"),
        ("EF x-y >= 1", "needs quotes"),
        ("a * b <= 1", "only by a number"),
        ("5000000000000000000 * (a + b) <= 1", "too large"),
        ("AG (a <= 1", "1:11: expected `)`, found the end"),
        ("marking(a, a=2)", "given twice"),
        (&"(".repeat(5000), "nested more than"),
    ] {
        let message = read(text).unwrap_err();
        assert!(message.contains(expected), "{text}: {message}");
    }
}
