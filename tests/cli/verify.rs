//! `check`, `query` and `mcc`.

use serde_json::{Value, json};

use crate::common::{command, finish, generate, tokenfire};

const CHOICE: &str = "pl s (1)\ntr l s -> a\ntr r s -> b\n";
const PUMP: &str = "pl p1 (1)\ntr t1 p1 -> p1 p2\ntr t2 p1 -> p2 p3\ntr t3 p2 p3 -> p3\n";

fn assert_replays(net: &str, witness: &Value) {
    let steps = witness["sequence"].as_array().unwrap().iter().map(|step| step.as_str().unwrap());
    let run = tokenfire(&["fire", "-", "--json"].into_iter().chain(steps).collect::<Vec<_>>(), net);
    assert_eq!((run.code, &run.json()["marking"]), (0, &witness["marking"]));
}

fn property(id: &str, formula: &str) -> String {
    format!("<property><id>{id}</id><formula>\n{formula}</formula></property>\n")
}

#[test]
fn a_net_too_large_to_list_gets_its_deadlock_with_the_siphon() {
    let net = generate("philosophers 60");
    let run = tokenfire(&["check", "-", "--json", "--property", "safe", "--require", "deadlock_free"], &net);
    let properties = &run.json()["properties"];
    assert_eq!(
        (run.code, &properties["safe"]["holds"], &properties["deadlock_free"]["holds"]),
        (1, &json!(true), &json!(false))
    );
    let deadlock = &properties["deadlock_free"];
    assert_replays(&net, &deadlock["witness"]);
    let siphon = deadlock["siphon"].as_array().unwrap();
    assert!(
        !siphon.is_empty()
            && siphon.iter().all(|place| deadlock["witness"]["marking"].get(place.as_str().unwrap()).is_none())
    );
}

#[test]
fn an_unbounded_net_shows_its_loop_and_keeps_its_bounds() {
    let checked = tokenfire(&["check", "-", "--json", "--property", "bounded"], PUMP).json();
    assert_eq!(checked["properties"]["bounded"]["witness"]["loop"], json!(["t1"]));
    let run = tokenfire(
        &[
            "query",
            "-",
            "--json",
            "bound(p2)",
            "bound(p1 + p3)",
            "EF marking(p2=700, p3)",
            "EF (p1 + p3 = 0)",
            "EX EX deadlock",
        ],
        PUMP,
    );
    let results = run.json()["results"].as_array().unwrap().clone();
    assert_eq!(
        results.iter().map(|result| result["value"].clone()).collect::<Value>(),
        json!(["w", 1, true, false, true])
    );
    assert_replays(PUMP, &results[2]["witness"]);
}

#[test]
fn what_nothing_decides_is_null() {
    let run =
        tokenfire(&["query", "-", "--json", "--method", "walk", "--time-limit", "0.2s", "AG (a + b <= 1)"], CHOICE);
    assert_eq!(
        (run.code, &run.json()["results"][0]["value"], &run.json()["stopped_by"]),
        (3, &Value::Null, &json!("time-limit"))
    );
}

#[test]
fn soundness_is_judged_from_one_token_in_the_source() {
    let sound =
        &tokenfire(&["check", "-", "--json"], "tr split i -> a b\ntr join a b -> o\n").json()["properties"]["sound"];
    assert_eq!((&sound["holds"], &sound["initial"]), (&json!(true), &json!({"i": 1})));
    let refused = tokenfire(&["check", "-", "--property", "sound"], CHOICE);
    assert!(refused.code == 2 && refused.stderr.contains("workflow"), "{}", refused.stderr);
}

#[test]
fn a_misspelt_name_is_pointed_at() {
    let run = tokenfire(&["query", "-", "AG (s + aa <= 1)"], CHOICE);
    assert!(
        run.code == 2 && run.stderr.contains("formula:1:9") && run.stderr.contains("did you mean `a`"),
        "{}",
        run.stderr
    );
}

#[test]
fn a_state_space_that_does_not_fit_still_gets_its_maxima() {
    let folder = tempfile::tempdir().unwrap();
    let (path, model) = (folder.path().display().to_string(), folder.path().join("model.pnml").display().to_string());
    assert_eq!(tokenfire(&["convert", "-", "-o", &model], "pl p (4000000000000)\ntr t p*2 -> q\n").code, 0);
    let run = tokenfire(&["mcc", "StateSpace", &path, "--max-memory", "60M", "--threads", "1"], "");
    let lines: Vec<_> = run.stdout.lines().filter_map(|line| line.split(" TECHNIQUES ").next()).collect();
    let maxima = ["STATE_SPACE MAX_TOKEN_IN_PLACE 4000000000000", "STATE_SPACE MAX_TOKEN_PER_MARKING 4000000000000"];
    assert_eq!((run.code, lines), (3, maxima.to_vec()), "{}", run.stderr);
}

#[test]
fn the_contest_gets_its_lines() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    assert_eq!(tokenfire(&["convert", "-", "-o", &path("model.pnml")], CHOICE).code, 0);
    let write = |name: &str, properties: String| {
        std::fs::write(path(name), format!("<property-set>{properties}</property-set>")).unwrap()
    };
    let fireable = "<is-fireable><transition>l</transition></is-fireable>";
    let marked = "<integer-le><integer-constant>1</integer-constant><tokens-count><place>a</place><place>b</place></tokens-count></integer-le>";
    let until = format!("<all-paths><until><before>{fireable}</before><reach>{marked}</reach></until></all-paths>");
    write(
        "CTLFireability.xml",
        property("F0", &until)
            + &property("F1", &format!("<exists-path><globally>{fireable}</globally></exists-path>")),
    );
    write("LTLFireability.xml", property("X", &format!("<all-paths><next>{fireable}</next></all-paths>")));
    write("UpperBounds.xml", property("B", "<place-bound><place>s</place><place>a</place></place-bound>"));
    for (examination, expected) in [
        (
            "StateSpace",
            "STATE_SPACE STATES 3|STATE_SPACE TRANSITIONS 2|STATE_SPACE MAX_TOKEN_IN_PLACE 1|STATE_SPACE MAX_TOKEN_PER_MARKING 1",
        ),
        ("ReachabilityDeadlock", "FORMULA ReachabilityDeadlock TRUE"),
        ("Liveness", "FORMULA Liveness FALSE"),
        ("UpperBounds", "FORMULA B 1"),
        ("CTLFireability", "FORMULA F0 TRUE|FORMULA F1 FALSE"),
        ("LTLFireability", "FORMULA X FALSE"),
    ] {
        let mut mcc = command();
        mcc.arg("mcc").current_dir(folder.path()).env("BK_EXAMINATION", examination).env("BK_TIME_CONFINEMENT", "600");
        let run = finish(&mut mcc, "");
        let lines: Vec<_> = run.stdout.lines().filter_map(|line| line.split(" TECHNIQUES ").next()).collect();
        assert_eq!((run.code, lines.join("|").as_str()), (0, expected), "{}", run.stderr);
    }

    write(
        "ltl.xml",
        property("L", &format!("<exists-path><globally><finally>{fireable}</finally></globally></exists-path>")),
    );
    let refused = tokenfire(&["query", "-", "--formulas", &path("ltl.xml")], CHOICE);
    assert!(refused.code == 2 && refused.stderr.contains("ltl.xml:2: this is neither"), "{}", refused.stderr);

    // At a dead marking `AX false` holds and `X false` does not. Beside a formula that is only LTL, it is the latter.
    let next = property("X", "<all-paths><next><false/></next></all-paths>");
    let nested = property("XX", "<all-paths><next><next><true/></next></next></all-paths>");
    for (properties, holds) in [(next.clone(), true), (next + &nested, false)] {
        write("next.xml", properties);
        let asked = tokenfire(&["query", "-", "--formulas", &path("next.xml"), "--json"], "pl a (1)");
        assert_eq!(asked.json()["results"][0]["value"], holds);
    }

    std::fs::write(
        path("model.pnml"),
        r#"<pnml><net id="n" type="highlevelnet"><declaration><structure><arbitrarysort/></structure></declaration></net></pnml>"#,
    )
    .unwrap();
    assert_eq!(tokenfire(&["mcc", "OneSafe", &path("")], "").stdout, "DO_NOT_COMPETE\n");
}

#[test]
fn fairness_rules_out_the_lasso_that_starves_a_transition() {
    let net = "pl a (1)\ntr spin a -> b\ntr back b -> a\ntr {go,on} a -> c";
    let ask = |flags: &[&str]| tokenfire(&[&["query", "-", "--require", "F c = 1", "--json"], flags].concat(), net);
    let unfair = ask(&["--fair", "spin,go,on"]);
    assert_eq!(unfair.code, 1, "{}", unfair.stderr);
    assert_eq!(unfair.json()["results"][0]["witness"]["loop"], serde_json::json!(["spin", "back"]));
    assert_eq!(ask(&["--strong-fair", "go,on,spin"]).code, 0);
    assert_eq!(ask(&["--fair", "og"]).code, 2);
    assert_eq!(ask(&["--timed"]).code, 2);
}
