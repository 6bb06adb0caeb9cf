//! Other ways of using the same rules, beside a plain run; and threaded programs under reduction.

use crate::{beside_prolog, ordlog};

const HEIGHT: u32 = 22;
const NODES: u64 = 1000;

fn seconds(query: &str, verdict: &str) -> f64 {
    ordlog(&["query", "shapes.lf", "-q", query], verdict).0.seconds
}

pub fn beside_a_plain_run() {
    let count = |function: &str, height: u32| format!("(call {function} (n {height}))");
    let (plain, half, answer) =
        (count("in-turn", HEIGHT), count("in-turn", HEIGHT - 1), 1u64 << HEIGHT);
    let returns = |start: &str| format!("{start} ~>* retn (n {answer})");
    let base = seconds(&returns(&format!("eval {plain}")), "yes");
    let shapes = [
        ("proof search", format!("ev {plain} (n {answer})"), "yes"),
        ("a side condition", returns(&format!("check {plain}")), "yes"),
        ("overlapping rules", returns(&format!("eval {}", count("either-way", HEIGHT))), "yes"),
        ("two threads", returns(&format!("eval (par {half} {half})")), "yes"),
        ("two threads, one stuck", format!("eval (par {half} (plus {half} oops))"), "stuck"),
        ("a thread for each leaf", returns(&format!("eval {}", count("at-once", HEIGHT))), "yes"),
    ];
    println!("shapes: a plain run takes {base:.2} s");
    for (name, query, verdict) in shapes {
        println!("shapes, {name}: {:.1} times that", seconds(&query, verdict) / base);
    }
    saturation();
}

fn saturation() {
    let query = format!("below {NODES} ~>* reaches {NODES} 1");
    let (ours, report) = ordlog(&["query", "shapes.lf", "-q", &query], "no");
    let facts = NODES * (NODES - 1) / 2;
    assert_eq!(report.steps, Some(NODES - 1 + facts));
    let peer = beside_prolog("shapes", NODES, facts, &ours);
    println!(
        "shapes, saturation to {facts} facts: {:.2} s {} MiB | {peer}",
        ours.seconds, ours.mib
    );
}

pub fn threads() {
    for (name, deadlocks, outputs) in [("philosophers", 1, 1), ("private-work", 0, 4)] {
        let file = format!("programs/{name}.simple");
        let (measure, report) = ordlog(&["explore", "simple", &file, "--reduce"], "yes");
        let found = (report.outcomes.map(|it| it.stuck), report.outputs.len());
        assert_eq!(found, (Some(deadlocks), outputs), "{name}");
        let states = report.states.expect("a count");
        println!("{name}: {:.2} s {} MiB for {states} states", measure.seconds, measure.mib);
    }
}
