//! `tokenfire count`.

use crate::common::{generate, tokenfire};

#[test]
fn every_engine_gives_the_reference_counts() {
    let nets = [
        ("philosophers 20", ["21934066839826", "391468162067200", "2"]),
        ("slotted-ring 4", ["82176", "425472", "0"]),
        ("job-shop 2 4", ["154525", "617050", "1"]),
        ("zhao 5", ["13893", "76314", "3"]),
    ];
    for (family, counts) in nets {
        for engine in ["saturation", "zdd", "bdd"] {
            let answer = tokenfire(&["count", "-", "--json", "--engine", engine], generate(family)).json();
            assert_eq!([&answer["markings"], &answer["edges"], &answer["dead_markings"]], counts, "{family}, {engine}");
            assert_eq!(answer["engine"], engine);
            assert!(answer["peak_nodes"].as_u64() >= answer["final_nodes"].as_u64());
        }
    }
}

#[test]
fn a_safe_net_takes_a_variable_a_place_and_fewer_nodes_as_a_zdd() {
    let net = generate("slotted-ring 4");
    let [zdd, bdd] = ["zdd", "bdd"].map(|engine| tokenfire(&["count", "-", "--json", "--engine", engine], &net).json());
    assert_eq!([&zdd["variables"], &bdd["variables"]], [40, 40]);
    assert!(zdd["final_nodes"].as_u64() < bdd["final_nodes"].as_u64());
}

#[test]
fn kanban_follows_its_closed_form() {
    // The first is counted on a reduced net, and the others are extrapolated.
    for n in [20u128, 120, 2000] {
        let markings = ((n + 1) * (n + 2) * (n + 3)).pow(3) * (3 * n * n + 12 * n + 10) / 2160;
        let answer = tokenfire(&["count", "-", "--json"], generate(&format!("kanban {n}"))).json();
        assert_eq!(answer["markings"], markings.to_string());
        assert_eq!([&answer["max_tokens_in_place"], &answer["max_tokens_in_marking"]], [n as u64, 4 * n as u64]);
    }
}

#[test]
fn a_workflow_with_a_million_cases_is_counted_though_its_branches_cross() {
    let net = |cases: u64| {
        let ahead = "tr fork in -> a b\ntr left a -> c d\ntr right b -> e\ntr meet d e -> f\ntr join c f -> out\n";
        format!("pl in ({cases})\n{ahead}")
    };
    let counts = |answer: serde_json::Value| ["markings", "edges", "dead_markings"].map(|key| answer[key].clone());
    let listed = tokenfire(&["explore", "-", "--json"], net(32)).json();
    assert_eq!(counts(tokenfire(&["count", "-", "--json"], net(32)).json()), counts(listed));
    let many = tokenfire(&["count", "-", "--json"], net(1_000_000)).json();
    assert_eq!(many["max_tokens_in_marking"], 3_000_000);
    assert!(many["complete"] == true && many["dead_markings"] == "1");
}

#[test]
fn an_unbounded_net_exits_3_with_its_pump() {
    let run = tokenfire(&["count", "-"], "pl p (1)\ntr t p -> p q\n");
    assert_eq!(run.code, 3);
    assert!(run.stdout.contains("repeat   t") && run.stderr.contains("tokenfire cover"), "{}", run.stdout);
}

#[test]
fn the_memory_limit_ends_a_search_that_cannot_fit() {
    let run = tokenfire(&["count", "-", "--json", "--max-memory", "40M"], "pl p (4000000000000)\ntr t p*2 -> q\n");
    assert_eq!((run.code, run.json()["stopped_by"].as_str()), (3, Some("max-memory")));
    assert!(run.stderr.contains("lower bounds"));
}
