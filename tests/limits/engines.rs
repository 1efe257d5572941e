//! The engines keep `--max-memory` on wide nets, long runs and many formulas. Where a small limit is
//! enough for the whole answer, the test asks for it: that shows that the cost follows the job.

use std::fs;

use tempfile::TempDir;

use super::{assert_stops, folder_with, run};

/// A net of `head`, and `item` for each `#` below `count`; `+` is the next number, round to 0.
fn net(head: &str, item: &str, count: usize) -> TempDir {
    folder_with("net", |out| {
        writeln!(out, "{head}")?;
        let numbered = |at: usize| item.replace('#', &at.to_string()).replace('+', &((at + 1) % count).to_string());
        (0..count).try_for_each(|at| writeln!(out, "{}", numbered(at)))
    })
}

fn row(item: &str, count: usize, separator: &str) -> String {
    Vec::from_iter((0..count).map(|at| item.replace('#', &at.to_string()))).join(separator)
}

const TOGGLE: &str = "pl a# (1) tr t# a# -> b# tr u# b# -> a#";

#[track_caller]
fn assert_answers(folder: &TempDir, args: &str, megabytes: u64, expected: &str) {
    let (code, output) = run(folder.path(), &format!("{args} --json"), megabytes);
    assert!(code == 0 && output.contains(expected), "`{args}`: exit {code}: {output}");
}

#[test]
fn formulas_do_not_each_copy_the_net() {
    let ring = net("pl p0 (1)", "tr t# p# -> p+", 5000);
    fs::write(ring.path().join("f"), format!("EF ({})", row("marking(p#=2)", 1000, " or "))).unwrap();
    assert_answers(&ring, "query net --formulas f --method structure", 64, "");
    fs::write(ring.path().join("f"), format!("EF ({})", row("(deadlock and p# >= 1)", 1000, " or "))).unwrap();
    assert_answers(&ring, "query net --formulas f --method explicit", 96, "");
}

#[test]
fn a_condition_on_every_place_is_not_watched_unless_that_fits() {
    let sources = net("", "tr t# -> p#", 100_000);
    for megabytes in [112, 120] {
        assert_stops(sources.path(), "query net AGEF(initial) --method walk", megabytes);
    }
}

#[test]
fn witnesses_that_do_not_all_fit_leave_their_verdicts() {
    let star = net("pl s (1)", "tr t# s -> p#", 5000);
    fs::write(star.path().join("f"), row("EF p# = 1", 3000, "\n")).unwrap();
    assert_answers(&star, "query net --formulas f --method explicit", 96, r#""value":true"#);
}

#[test]
fn a_verdict_stands_where_its_one_witness_does_not_fit() {
    let source = net("tr t -> p", "", 0);
    assert_answers(&source, "query net EF(p>=19000000) --method coverability", 48, "does not fit the limits");
}

#[test]
fn the_markings_near_the_start_of_a_wide_net_cost_what_has_changed() {
    let toggles = net("", TOGGLE, 20_000);
    assert_answers(&toggles, "query net EX(b7=1) --method explicit", 128, r#""value":true"#);
}

#[test]
fn a_wide_transition_is_encoded_in_its_arcs() {
    let [p, q] = ["p#", "q#"].map(|place| row(place, 4000, " "));
    let barrier = net(&format!("tr t {p} -> {q}\ntr u {q} -> {p}"), "", 0);
    let (code, output) = run(barrier.path(), "siphons net --method sat --max 3 --json", 32);
    assert!(code == 3 && output.contains("max-markings"), "{output}");
}

#[test]
fn control_keeps_only_what_each_marking_changes() {
    let star = net("pl s (1)", "tr t# s -> p# tr u# p# -> s", 4000);
    assert_answers(&star, "control net", 48, r#""markings_after":"4001""#);
}

#[test]
fn what_grows_without_end_stops_at_the_limit() {
    let counter = net("pl a (1000000000000) tr t a*2 -> b tr u b -> a*2", "", 0);
    for command in ["count", "control", "classes", "cover"] {
        assert_stops(counter.path(), &format!("{command} net"), 64);
    }
    assert_stops(net("pl a0 (1) pl b0 (1)", "tr t# a# b# -> a+ b+", 24).path(), "invariants net", 64);
    let clocks = net("", "pl a# (1) tr t# [1,5] a# -> a#", 1200);
    assert_stops(clocks.path(), "query net --timed --earliest EF(deadlock)", 64);
}

#[test]
fn very_many_parts_are_not_all_made_at_once() {
    let [p, q] = ["p#", "q#"].map(|place| row(place, 33_000, " "));
    let fork = net(&format!("pl s (1) tr fork s -> {p}\ntr join {q} -> e"), "tr t# p# -> q#", 33_000);
    assert_stops(fork.path(), "siphons net", 72);
    let barrier = net(&format!("tr t {p} -> {q}\ntr u {q} -> {p}"), "", 0);
    for command in ["invariants", "explore", "control"] {
        assert_stops(barrier.path(), &format!("{command} net"), if command == "invariants" { 64 } else { 48 });
    }
    fs::write(barrier.path().join("f"), format!("EF {}1 > 0", "p1+".repeat(1_000_000))).unwrap();
    assert_stops(barrier.path(), "query net --formulas f", 64);
}

#[test]
fn no_engine_sets_up_tables_that_do_not_fit() {
    let toggles = net("", TOGGLE, 25_000);
    for command in ["check", "count", "count --engine bdd", "siphons", "invariants", "reduce", "classes", "cover"] {
        for megabytes in [64, 80] {
            let (code, output) = run(toggles.path(), &format!("{command} net"), megabytes);
            assert!(code == 0 || code == 3, "{command}: {output}");
        }
    }
}
