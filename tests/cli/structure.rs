//! `info`, `siphons`, `invariants`, `reduce` and `control`.

use serde_json::{Value, json};

use crate::common::{generate, tokenfire};

/// The JSON answer of a command that reads `net` from standard input, and must end with `code`.
fn answer(command: &str, net: &str, code: i32) -> Value {
    let run = tokenfire(&command.split(' ').chain(["-", "--json"]).collect::<Vec<_>>(), net);
    assert_eq!(run.code, code, "{}", run.stderr);
    run.json()
}

fn refusal(command: &str, net: &str) -> String {
    let run = tokenfire(&command.split(' ').chain(["-"]).collect::<Vec<_>>(), net);
    assert_eq!((run.code, run.stdout.as_str()), (2, ""));
    run.stderr
}

fn length(list: &Value) -> usize {
    list.as_array().unwrap().len()
}

#[test]
fn info_names_the_classes_and_the_ends() {
    let info = answer("info", "pl i (1)\ntr a i -> p*2\ntr b p*2 -> o", 0);
    assert_eq!(info["classes_of_net"], json!(["pure", "workflow net"]));
    assert_eq!(
        [&info["arcs"], &info["source_places"], &info["sink_places"]],
        [&json!(4), &json!(["i"]), &json!(["o"])]
    );
    assert!(answer("info", &generate("zhao 1"), 0)["classes_of_net"].as_array().unwrap().contains(&json!("S3PR")));
}

#[test]
fn the_siphons_of_zhaos_net_are_the_same_by_every_method() {
    let net = generate("zhao 5");
    let [auto, decompose, sat] = ["auto", "decompose", "sat"]
        .map(|method| answer(&format!("siphons --elementary --method {method}"), &net, 0)["sets"].take());
    assert!(auto == decompose && auto == sat);
    let with = |key: &str| auto.as_array().unwrap().iter().filter(|set| set[key] == true).count();
    assert_eq!([length(&auto), with("strict"), with("elementary"), with("marked_trap")], [12, 6, 3, 6]);
    assert_eq!(answer("siphons --strict", &net, 0)["count"], 6);
}

#[test]
fn traps_are_the_siphons_of_the_reversed_net() {
    assert_eq!(answer("siphons", "tr t p -> q", 0)["sets"][0]["places"], json!(["p"]));
    assert_eq!(answer("siphons --traps", "tr t p -> q", 0)["sets"][0]["places"], json!(["q"]));
}

#[test]
fn exponentially_many_results_end_at_a_limit() {
    let ring: String = (0..40).map(|i| format!("tr t{i} a{i} b{i} -> a{0} b{0}\n", (i + 1) % 40)).collect();
    for method in ["auto", "decompose", "sat"] {
        let some = answer(&format!("siphons --max 50 --method {method}"), &ring, 3);
        assert_eq!((&some["count"], length(&some["sets"]), &some["complete"]), (&json!(50), 50, &json!(false)));
        assert_eq!(
            answer(&format!("siphons --time-limit 20ms --method {method}"), &ring, 3)["stopped_by"],
            "time-limit"
        );
    }
    assert_eq!(answer("invariants --time-limit 20ms", &ring, 3)["covers_places"], true);
    assert_eq!(length(&answer("invariants --flows", &ring, 0)["place_invariants"]), 41);
}

#[test]
fn invariants_come_with_their_bounds_and_their_cover() {
    let net = "pl h (5)\npl o (2)\ntr burn h*2 o -> w log\ntr split w -> h*2 o";
    let found = answer("invariants", net, 0);
    assert_eq!(found["place_invariants"], json!([{"h": 1, "w": 2}, {"o": 1, "w": 1}]));
    assert_eq!(found["bounds"], json!({"h": 5, "o": 2, "w": 2}));
    assert_eq!([&found["covers_places"], &found["transition_invariants"]], [&json!(false), &json!([])]);
    assert!(tokenfire(&["invariants", "-"], net).stdout.contains("h + 2*w = 5"));
}

#[test]
fn reduce_logs_its_steps_and_spares_what_is_kept() {
    let net = "pl a (1)\ntr go a -> b\ntr on b -> c\ntr back c -> a";
    let all = answer("reduce", net, 0);
    assert_eq!((&all["reduced"], length(&all["steps"])), (&json!({"places": 0, "transitions": 1}), 3));
    assert_eq!(answer("reduce --keep-place a", net, 0)["reduced"], json!({"places": 2, "transitions": 2}));
    assert!(refusal("reduce --keep-place z", net).contains("`z`"));
    assert!(refusal("reduce -o small.txt", net).contains(".pnml"));
}

#[test]
fn reduce_goes_beyond_the_classic_rules_only_if_asked() {
    let net = "pl a (1)\ntr left a -> m l\ntr right a -> m r\ntr up m -> u\ntr down m -> d";
    let kept = "reduce --preserve deadlocks --keep-place a --keep-place l --keep-place r";
    assert_eq!(length(&answer(kept, net, 0)["steps"]), 0);
    let all = answer(&format!("{kept} --all-rules"), net, 0);
    assert_eq!(all["reduced"], json!({"places": 3, "transitions": 2}));
    assert!(all["steps"].as_array().unwrap().iter().any(|step| step["rule"] == "never blocks"));
}

#[test]
fn the_net_that_control_writes_needs_no_more() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("controlled.pnml").display().to_string();
    let first = tokenfire(&["control", "-", "--json", "-o", &path], generate("zhao 3")).json();
    let counts = ["markings_before", "legal_markings", "markings_after"].map(|key| first[key].as_str().unwrap());
    assert_eq!((counts, &first["live"], length(&first["monitors"])), (["1042", "1039", "1039"], &json!(true), 3));
    let second = tokenfire(&["control", &path, "--json"], "").json();
    assert_eq!((&second["markings_before"], length(&second["monitors"])), (&json!("1039"), 0));
}

#[test]
fn control_by_siphons_needs_an_s3pr_and_no_markings() {
    let huge = answer("control --policy siphons --elementary --no-check", &generate("zhao 1000"), 0);
    assert_eq!((&huge["live"], &huge["markings_after"]), (&Value::Null, &Value::Null));
    assert!((3..=6).contains(&length(&huge["monitors"])));
    assert_eq!(answer("control --policy siphons", &generate("zhao 2"), 0)["live"], true);
    assert!(refusal("control --policy siphons", &generate("philosophers 2")).contains("S3PR"));
}

#[test]
fn control_says_what_it_cannot_repair() {
    let ending = answer("control", "pl a (1)\ntr t a -> b", 0);
    assert_eq!([&ending["live"], &ending["monitors"], &ending["not_live"]], [&json!(false), &json!([]), &json!(["t"])]);
    assert_eq!(answer("control", "tr t -> a", 3)["stopped_by"], "unbounded");
    assert_eq!(answer("control --max-markings 10", &generate("zhao 2"), 3)["live"], Value::Null);
}
