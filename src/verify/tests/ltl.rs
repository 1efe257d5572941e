//! LTL: the automata against the definitions on random lassos, and each method against a naive product.

use std::time::Duration;

use petgraph::graph::{DiGraph, NodeIndex};

use super::oracle::random_condition;
use super::{only, scale};
use crate::meter::Meter;
use crate::net::Condition;
use crate::testing::{Kinds, NaiveGraph, finite_nets, naive_graph, net};
use crate::verify::formula::{Asks, Ltl, at_least};
use crate::verify::ltl::{Automaton, Normal};
use crate::verify::{Formula, Method, Options, Reason, Verdict, query};
use crate::{Budget, Net, NetBuilder, PlaceId, TransitionId};

/// A formula with at most `size` operators.
pub(super) fn random_ltl(atoms: &[Condition], size: usize, has_next: bool, rng: &mut fastrand::Rng) -> Ltl {
    let operator = rng.u8(u8::from(!has_next)..9);
    let first = if operator < 4 { size.saturating_sub(1) } else { rng.usize(..size.max(1)) };
    let mut part = |size| random_ltl(atoms, size, has_next, rng);
    let formula = match operator {
        _ if size == 0 => Ltl::State(atoms[rng.usize(..atoms.len())].clone()),
        0 => part(first).next(),
        1 => part(first).finally(),
        2 => part(first).globally(),
        3 => part(first).finally().globally(),
        4 => Ltl::all(vec![part(first), part(size - 1 - first)]),
        5 => Ltl::any(vec![part(first), part(size - 1 - first)]),
        6 => part(first).until(part(size - 1 - first)),
        7 => part(first).weak_until(part(size - 1 - first)),
        _ => part(first).release(part(size - 1 - first)),
    };
    if rng.u8(..3) == 0 { formula.negated() } else { formula }
}

/// Markings, of which the last is followed by the one at `back`.
struct Word {
    markings: Vec<Vec<u64>>,
    back: usize,
}

impl Word {
    fn after(&self, position: usize) -> usize {
        if position + 1 == self.markings.len() { self.back } else { position + 1 }
    }

    /// By the definitions, for each position.
    fn truth(&self, net: &Net, formula: &Ltl) -> Vec<bool> {
        let parts = Vec::from_iter(formula.parts().iter().map(|part| self.truth(net, part)));
        let holds = |at: usize| match formula {
            Ltl::State(condition) => condition.holds(net, &self.markings[at]),
            Ltl::Not(_) => !parts[0][at],
            Ltl::And(_) => parts.iter().all(|part| part[at]),
            Ltl::Or(_) => parts.iter().any(|part| part[at]),
            Ltl::Next(_) => parts[0][self.after(at)],
            Ltl::Until(_) | Ltl::WeakUntil(_) => {
                let mut future = std::iter::successors(Some(at), |&at| Some(self.after(at))).take(self.markings.len());
                let end = future.find(|&later| parts[1][later] || !parts[0][later]);
                end.map_or(matches!(formula, Ltl::WeakUntil(_)), |end| parts[1][end])
            }
        };
        (0..self.markings.len()).map(holds).collect()
    }
}

/// The strongly connected components, as their edges, of what `edges` lead to from `starts`.
fn components<L: Clone>(edges: &[(usize, usize, L)], starts: Option<&[usize]>) -> Vec<Vec<(usize, usize, L)>> {
    let graph = DiGraph::<(), ()>::from_edges(edges.iter().map(|edge| (edge.0 as u32, edge.1 as u32)));
    let mut search = petgraph::visit::Dfs::empty(&graph);
    let is_start = |node: &NodeIndex| starts.is_none_or(|starts| starts.contains(&node.index()));
    search.stack.extend(graph.node_indices().filter(is_start));
    while search.next(&graph).is_some() {}
    let mut numbers = vec![0; graph.node_count()];
    for (number, members) in petgraph::algo::kosaraju_scc(&graph).iter().enumerate() {
        members.iter().for_each(|node| numbers[node.index()] = number);
    }
    let mut within = vec![Vec::new(); numbers.len()];
    for edge in edges.iter().filter(|edge| search.discovered.contains(edge.0) && numbers[edge.0] == numbers[edge.1]) {
        within[numbers[edge.0]].push(edge.clone());
    }
    within.retain(|edges| !edges.is_empty());
    within
}

#[test]
fn automata_accept_the_lassos_that_satisfy_their_formulas() {
    let net = net("pl a\npl b\npl c");
    let mut atoms = Vec::from_iter(net.place_ids().map(|place| at_least(&[(place, 1)], 1)));
    atoms.extend([atoms[0].clone(), atoms[1].clone(), Condition::Constant(true)]);
    let mut rng = fastrand::Rng::with_seed(0);
    let mut accepted = 0;
    for round in 0..1200 * scale() {
        let formula = random_ltl(&atoms, 1 + round % 8, true, &mut rng);
        let automaton = Automaton::new(Normal::new(&formula, &|_| None), &[], &mut Meter::new(&Budget::new()));
        let automaton = automaton.unwrap().unwrap();
        for _ in 0..8 {
            let markings = Vec::from_iter((0..rng.usize(1..7)).map(|_| Vec::from_iter((0..3).map(|_| rng.u64(..2)))));
            let word = Word { back: rng.usize(..markings.len()), markings };
            let valuation = |at: usize| {
                let holds = automaton.formula.atoms.iter().map(|atom| atom.holds(&net, &word.markings[at]));
                holds.enumerate().map(|(atom, holds)| u64::from(holds) << atom).sum()
            };
            let mut edges = Vec::new();
            for (at, valuation) in (0..word.markings.len()).map(|at| (at, valuation(at))) {
                for (from, state) in automaton.states.iter().enumerate() {
                    let open = state.edges.iter().filter(|edge| edge.label.allows(valuation));
                    edges.extend(open.map(|edge| (8 * from + at, 8 * edge.to + word.after(at), edge.marks)));
                }
            }
            let marks = |edges: &Vec<(_, _, u64)>| edges.iter().fold(0, |marks, edge| marks | edge.2);
            let accepts = components(&edges, Some(&[0])).iter().any(|edges| marks(edges) == automaton.all_marks);
            assert_eq!(accepts, word.truth(&net, &formula)[0], "{formula:?} on {:?}, {}", word.markings, word.back);
            if word.markings.len() == 1 && !automaton.states.is_empty() {
                assert_eq!(automaton.accepts_at_rest(&[0], valuation(0)), accepts, "{formula:?}");
            }
            accepted += usize::from(accepts);
        }
    }
    assert!((3000..6600).contains(&(accepted / scale())), "{accepted}");
}

/// The product of a whole graph with every guess at which temporal parts hold one step later.
/// It shares nothing with the automata.
struct NaiveProduct<'a> {
    net: &'a Net,
    graph: &'a NaiveGraph,
    options: &'a Options,
}

/// Whether every maximal run satisfies the formula.
pub(super) fn holds_naively(net: &Net, graph: &NaiveGraph, formula: &Ltl) -> bool {
    NaiveProduct { net, graph, options: &Options::default() }.holds(formula)
}

/// What a marking and a guess make of the temporal parts of a formula, each a bit.
#[derive(Clone, Copy, Default)]
struct Reading {
    holds: bool,
    count: usize,
    /// The guess that the step before must have made.
    confirms: usize,
    /// The parts that are not being put off here.
    settled: usize,
}

impl NaiveProduct<'_> {
    fn read(&self, formula: &Ltl, marking: &[u64], guess: usize, reading: &mut Reading) -> bool {
        let parts = Vec::from_iter(formula.parts().iter().map(|part| self.read(part, marking, guess, reading)));
        let later = guess >> reading.count & 1 == 1;
        let (holds, confirms, is_settled) = match formula {
            Ltl::State(condition) => return condition.holds(self.net, marking),
            Ltl::Not(_) => return !parts[0],
            Ltl::And(_) => return !parts.contains(&false),
            Ltl::Or(_) => return parts.contains(&true),
            Ltl::Next(_) => (later, parts[0], true),
            Ltl::Until(_) | Ltl::WeakUntil(_) => {
                let holds = parts[1] || parts[0] && later;
                let is_waiting = parts[0] && !parts[1];
                (holds, holds, !is_waiting || holds == matches!(formula, Ltl::WeakUntil(_)))
            }
        };
        reading.confirms |= usize::from(confirms) << reading.count;
        reading.settled |= usize::from(is_settled) << reading.count;
        reading.count += 1;
        holds
    }

    fn holds(&self, formula: &Ltl) -> bool {
        let read = |marking: &[u64], guess| {
            let mut reading = Reading::default();
            Reading { holds: self.read(formula, marking, guess, &mut reading), ..reading }
        };
        let guesses = 1 << read(&self.graph.markings[0], 0).count;
        let readings = self.graph.markings.iter().flat_map(|marking| (0..guesses).map(|guess| read(marking, guess)));
        let readings = Vec::from_iter(readings);
        let mut edges = Vec::new();
        for (from, successors) in self.graph.successors.iter().enumerate() {
            let steps = successors.iter().map(|&(step, to)| (Some(step), to));
            for (step, to) in steps.chain(successors.is_empty().then_some((None, from))) {
                let ends = to * guesses..(to + 1) * guesses;
                edges.extend(ends.map(|end| (from * guesses + readings[end].confirms, end, step)));
            }
        }
        let starts = Vec::from_iter((0..guesses).filter(|&guess| !readings[guess].holds));
        let mut pending = components(&edges, Some(&starts));
        while let Some(mut edges) = pending.pop() {
            let enables = |node: usize, fair| self.net.is_enabled(&self.graph.markings[node / guesses], fair);
            let is_idle = |fair| edges.iter().all(|edge| edge.2 != Some(fair));
            let is_unfair = |&fair: &TransitionId| is_idle(fair) && edges.iter().all(|edge| enables(edge.0, fair));
            let settled = edges.iter().fold(0, |settled, edge| settled | readings[edge.0].settled);
            if settled != guesses - 1 || self.options.fair.iter().any(is_unfair) {
                continue;
            }
            let is_starved = |&fair: &TransitionId| is_idle(fair) && edges.iter().any(|edge| enables(edge.0, fair));
            let Some(starved) = self.options.strongly_fair.iter().copied().find(is_starved) else { return false };
            edges.retain(|edge| !enables(edge.0, starved));
            pending.extend(components(&edges, None));
        }
        true
    }

    /// Whether the verdict has a fair lasso that violates the formula, or a bad prefix: one that would if it ended
    /// the run.
    fn is_shown(&self, formula: &Ltl, verdict: &Verdict) -> bool {
        let Self { net, options, .. } = *self;
        let Some(witness) = &verdict.witness else { return false };
        let mut markings = vec![net.initial_marking()];
        for &step in witness.sequence.iter().chain(&verdict.cycle) {
            markings.push(markings[markings.len() - 1].clone());
            net.fire(markings.last_mut().unwrap(), step).unwrap();
        }
        let back = witness.sequence.len();
        let is_prefix = verdict.reason == Some(Reason::BadPrefix);
        let closes = match verdict.cycle.is_empty() {
            true => is_prefix || net.enabled(&witness.marking).next().is_none(),
            false => markings.pop().as_ref() == Some(&witness.marking),
        };
        let times = |fair| markings[back..].iter().filter(|marking| net.is_enabled(marking, fair)).count();
        let is_fair =
            options.fair.iter().all(|fair| verdict.cycle.contains(fair) || times(*fair) < markings.len() - back)
                && options.strongly_fair.iter().all(|fair| verdict.cycle.contains(fair) || times(*fair) == 0);
        closes
            && (is_fair || is_prefix)
            && markings[back] == witness.marking
            && !Word { markings, back }.truth(net, formula)[0]
    }
}

/// Processes that mostly go their own way, which leaves much for stubborn sets and reductions to remove.
pub(super) fn random_processes(seed: u64) -> Net {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut builder = NetBuilder::new(format!("processes-{seed}"));
    let shared = builder.place("shared", rng.u64(..2));
    for process in 0..rng.usize(2..=3) {
        let places: Vec<PlaceId> =
            (0..rng.usize(2..=4)).map(|at| builder.place(format!("p{process}_{at}"), u64::from(at == 0))).collect();
        for at in 0..places.len() + rng.usize(..3) - 1 {
            let step = builder.transition(format!("t{process}_{at}"));
            let (from, to) = if at < places.len() { (at, at + 1) } else { (rng.usize(..8), rng.usize(..8)) };
            builder.input(step, places[from % places.len()], 1).output(step, places[to % places.len()], 1);
            let sharing = rng.u8(..12);
            builder.input(step, shared, u64::from(sharing < 2)).output(
                step,
                shared,
                u64::from(matches!(sharing, 1 | 2)),
            );
        }
    }
    builder.build().unwrap()
}

/// Checks every verdict and its lasso, and counts the formulas that were found false, found true, and left open.
fn tally(methods: &[Method], nets: usize, millis: u64) -> [usize; 3] {
    let is_lively = |(_, graph): &(Net, NaiveGraph)| graph.markings.len() > 3;
    let processes = (0..).map(random_processes).filter_map(|net| naive_graph(&net, 40).map(|graph| (net, graph)));
    let others = finite_nets(Kinds::All, usize::MAX, 25).filter(is_lively).take(nets * scale());
    let mut counts = [0; 3];
    for (seed, (net, graph)) in (0..).zip(processes.filter(is_lively).take(nets * scale()).chain(others)) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut options = Options { witnesses: seed % 4 != 1, ..only(methods) };
        for transition in net.transition_ids().filter(|_| seed % 3 == 0) {
            [&mut options.fair, &mut options.strongly_fair, &mut Vec::new()][rng.usize(..3)].push(transition);
        }
        let mut random = |index: usize| {
            let mut atom = || match rng.u8(..4) {
                0 => random_condition(&net, 1, &mut rng),
                1 => Condition::Enabled(rng.choice(net.transition_ids()).unwrap()),
                _ => at_least(&[(rng.choice(net.place_ids()).unwrap(), 1)], 1),
            };
            let atoms = [atom(), atom()];
            random_ltl(&atoms, 1 + index / 2, index.is_multiple_of(2), &mut rng)
        };
        let linear = Vec::from_iter((0..8).map(&mut random));
        let formulas = Vec::from_iter(linear.iter().map(|own| Formula::new(&net, "random", Asks::Linear(own.clone()))));
        let found = query(&net, &formulas, &options, &Budget::new().with_time_limit(Duration::from_millis(millis)));
        let naive = NaiveProduct { net: &net, graph: &graph, options: &options };
        for (formula, verdict) in linear.iter().zip(found.unwrap().verdicts) {
            counts[verdict.as_ref().map_or(2, |verdict| usize::from(verdict.holds()))] += 1;
            let Some(verdict) = verdict else { continue };
            let context = || format!("{} {formula:?} {options:?} {verdict:?}", net.name());
            assert_eq!(verdict.holds(), naive.holds(formula), "{}", context());
            assert!(verdict.witness.is_none() || naive.is_shown(formula, &verdict), "{}", context());
            let is_lasso = verdict.witness.is_some() && verdict.reason != Some(Reason::BadPrefix);
            let is_cut_short = millis < 1000 && (verdict.witness_dropped || verdict.witness.is_some());
            assert!(verdict.holds() || is_lasso || is_cut_short || !options.witnesses, "{}", context());
        }
    }
    counts
}

#[test]
fn each_exhaustive_method_agrees_with_a_naive_product() {
    for method in [Method::Explicit, Method::Stubborn, Method::Saturation] {
        let [failing, holding, open] = tally(&[method], 40, 60_000);
        assert!(failing > 100 && holding > 100 && open == 0, "{method}: {failing}, {holding}, {open}");
    }
}

#[test]
fn the_methods_agree_in_a_race() {
    let mut methods = Options::default().methods;
    methods.retain(|&method| method != Method::Explicit);
    assert_eq!(tally(&methods, 15, 60_000)[2], 0);
}

#[test]
fn each_partial_method_is_right_where_it_answers() {
    // The plan settles some formulas with no method at all.
    let [failing, holding, _] = tally(&[], 12, 60_000);
    for method in [Method::Walk, Method::StateEquation, Method::Reduction] {
        let counts = tally(&[method], 12, 60);
        assert!(counts[0] + counts[1] > failing + holding, "{method}: {counts:?}");
    }
}

fn ask(net: &Net, text: &str, options: &Options) -> Verdict {
    let budget = Budget::new().with_time_limit(Duration::from_secs(60));
    query(net, &[Formula::parse(net, text).unwrap()], options, &budget).unwrap().verdicts.remove(0).unwrap()
}

fn lasso(net: &Net, verdict: &Verdict) -> [String; 2] {
    let names =
        |steps: &[TransitionId]| Vec::from_iter(steps.iter().map(|&step| net.transition(step).name())).join(" ");
    [names(&verdict.witness.as_ref().unwrap().sequence), names(&verdict.cycle)]
}

#[test]
fn a_dead_marking_repeats_for_ever() {
    let net = net("pl a (1)\ntr t a -> b");
    for (text, holds) in [("AX AX false", true), ("X X false", false), ("X X X b = 1", true), ("F G deadlock", true)] {
        assert_eq!(ask(&net, text, &Options::default()).holds(), holds, "{text}");
    }
}

#[test]
fn a_reduced_net_keeps_the_runs_that_idle_and_those_that_end() {
    let chain = "pl a (1)\ntr t a -> b\ntr u b -> c\ntr v c -> d\ntr w d -> e\ntr x e -> done\ntr y f -> g";
    let ask = |net: &Net, text| ask(net, text, &only(&[Method::Reduction]));
    let ending = net(chain);
    assert!(ask(&ending, "F done = 1").holds());
    let stops = ask(&ending, "G F done = 0");
    assert_eq!(lasso(&ending, &stops), ["t u v w x", ""]);
    assert_eq!((stops.by, stops.reason), (Method::Reduction, Some(Reason::StaysDead)));
    let idling = net(&format!("{chain}\ntr idle e -> e"));
    assert_eq!(lasso(&idling, &ask(&idling, "F done = 1")), ["t u v w", "idle"]);
}

#[test]
fn a_run_that_was_not_looked_for_is_not_taken_for_the_empty_one() {
    let net =
        net("pl a (1)\ntr t a -> b\ntr u b -> c\ntr v c -> d\ntr w d -> e\ntr x e -> f\ntr y f -> g\ntr z g -> f");
    for methods in [&[Method::Saturation][..], &[Method::Reduction, Method::Saturation]] {
        let verdict = ask(&net, "F G g = 0", &Options { witnesses: false, ..only(methods) });
        assert_eq!((verdict.holds(), verdict.witness, verdict.witness_dropped), (false, None, false));
    }
}

#[test]
fn weak_fairness_does_not_help_a_transition_that_is_disabled_now_and_then() {
    let lola = |fairness: &str| {
        let spin = "TRANSITION t CONSUME a; PRODUCE b; TRANSITION u CONSUME b; PRODUCE a;";
        net(&format!("PLACE a, b, c; MARKING a; {spin} TRANSITION leave {fairness} CONSUME a; PRODUCE c;"))
    };
    let weak = lola("WEAK FAIR");
    assert_eq!(lasso(&weak, &ask(&weak, "F c = 1", &Options::default())), ["", "t u"]);
    let mut written = Vec::new();
    crate::format::write(&lola("STRONG FAIR"), crate::format::Format::Lola, &mut written).unwrap();
    let strong = net(std::str::from_utf8(&written).unwrap());
    assert!(ask(&strong, "F c = 1", &Options::default()).holds());
    assert!(!ask(&strong, "AF c = 1", &Options::default()).holds());
}

#[test]
fn on_an_unbounded_net_a_loop_may_add_tokens() {
    let net = net("pl on (1)\ntr make on -> on stock");
    for (text, stem) in [("G F stock <= 1", "make make"), ("G stock <= 2", "make make make"), ("F on = 0", "")] {
        assert_eq!(lasso(&net, &ask(&net, text, &Options::default())), [stem, "make"], "{text}");
    }
    assert!(ask(&net, "F G stock >= 0 and F stock = 40", &Options::default()).holds());
}

#[test]
fn ltl_groups_as_documented_and_leaves_names_alone() {
    let net = net("pl a (1)\npl F\npl G\npl U\ntr t a -> b");
    let read = |text: &str| Formula::parse(&net, text).map(|formula| formula.asks).map_err(|error| error.to_string());
    for (short, long) in [
        ("[]<> a=1", "A (G (F (a = 1)))"),
        ("AGF a=1", "G F a=1"),
        ("AG (a=1 -> F b=1)", "G (not a=1 or F b=1)"),
        ("G F F >= 1", "G F (\"F\" >= 1)"),
        ("G - F >= 0 U U = 1", "({G} - {F} >= 0) U ({U} = 1)"),
        ("X -a < 0", "X (-a < 0)"),
        ("a=1 U b=1 W G=1", "a=1 U (b=1 W G=1)"),
        ("G (a=1 -> b=1 U G=1 and F=1)", "G (a=1 -> ((b=1 U G=1) and F=1))"),
        ("G F a=1 -> G F b=1", "(G F a=1) -> (G F b=1)"),
        ("A[X a=1 U b=1]", "(X a=1) U b=1"),
        ("a=1 R b=1", "not (not a=1 U not b=1)"),
    ] {
        assert!(matches!(read(short), Ok(Asks::Linear(_))), "{short}: {:?}", read(short));
        assert_eq!(read(short), read(long), "{short}");
    }
    for text in ["F >= 1", "G - F >= 0", "AG (F = 0)", "AX a = 1", "A(a=1 U b=1)"] {
        assert!(matches!(read(text), Ok(Asks::Holds(_))), "{text}");
    }
    for (text, expected) in [
        ("G EF a=1", "1:3: this is neither CTL"),
        ("E G F a=1", "1:1: this is neither CTL"),
        ("EF G a=1", "1:1: this is neither CTL"),
        ("F a=1 and AG b=1", "1:11: this is neither CTL"),
        ("A G a=1 or G b=1", "1:1: in LTL, `A` stands before the whole formula"),
        ("G a=1 -> F b=1", "1:7: this can be read in two ways"),
        ("a=1 and b=1 U G=1", "1:5: this can be read in two ways"),
        ("G F c=1", "1:5: the net has no place `c`"),
        ("G (a=1 U", "1:9: expected a formula"),
        (&"X ".repeat(5000), "nested more than"),
    ] {
        let message = read(text).unwrap_err();
        assert!(message.contains(expected), "{text}: {message}");
    }
}
