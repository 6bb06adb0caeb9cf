//! The benchmark: `cargo bench [-- NAME…]`. It times whole processes, best of three, checks every
//! answer, and runs SWI-Prolog on the same workloads if `swipl` is installed. `64-mib` takes
//! minutes, so it runs only when it is named.

mod editing;
mod loading;
mod programs;
mod shapes;

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Seek};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde::Deserialize;
use wait4::Wait4;

const WORKLOADS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/workloads");
const RUNS: usize = 3;

struct Workload {
    name: &'static str,
    command: &'static str,
    verdict: &'static str,
    /// The size to compare at, and one that is five to ten times the work.
    sizes: [u64; 2],
    query: fn(u64) -> String,
    /// The right answer, computed another way.
    answer: fn(u64) -> u64,
}

const ALL: [Workload; 5] = [
    Workload {
        name: "store",
        command: "query",
        verdict: "yes",
        sizes: [20_000, 160_000],
        query: |n| format!("eval (main {n}) empty ~>* retn (bind total Answer S)"),
        answer: |n| (1..=n).map(collatz_length).sum(),
    },
    Workload {
        name: "exceptions",
        command: "query",
        verdict: "yes",
        sizes: [100_000, 1_000_000],
        query: |n| format!("eval (main {n}) ~>* retn (ok (num Answer))"),
        answer: |n| n * (n + 1) / 2,
    },
    Workload {
        name: "lazy",
        command: "query",
        verdict: "yes",
        sizes: [30_000, 300_000],
        query: |n| format!("eval (main {n}) ~>* retn (num Answer)"),
        answer: |n| n,
    },
    Workload {
        name: "hanoi",
        command: "explore",
        // The discs can be moved for ever.
        verdict: "diverges",
        sizes: [10, 12],
        query: |n| {
            let tower =
                (1..=n).rev().fold("base".to_owned(), |rest, disc| format!("(on {disc} {rest})"));
            format!("peg 1 {tower} * peg 2 base * peg 3 base")
        },
        answer: |n| 3u64.pow(n as u32),
    },
    Workload {
        name: "queens",
        command: "explore",
        verdict: "yes",
        sizes: [11, 12],
        query: |n| format!("board {n} none"),
        answer: |n| placements((1 << n) - 1, 0, 0),
    },
];

fn collatz_length(start: u64) -> u64 {
    let next = |&x: &u64| (x > 1).then(|| if x % 2 == 0 { x / 2 } else { 3 * x + 1 });
    std::iter::successors(Some(start), next).count() as u64 - 1
}

/// The ways to fill the next rows, or none of them. Each argument has a bit for each column.
fn placements(free: u64, left: u64, right: u64) -> u64 {
    let safe = (0..16).map(|column| 1 << column).filter(|bit| bit & free & !left & !right != 0);
    1 + safe.map(|bit| placements(free ^ bit, (left | bit) << 1, (right | bit) >> 1)).sum::<u64>()
}

/// A child's peak memory is reported as at least its parent's. So this process stays small: output
/// goes to a file, and only a few keys of a report are read.
struct Measure {
    seconds: f64,
    mib: u64,
    output: File,
}

#[derive(Deserialize)]
struct Report {
    verdict: String,
    limit: Option<String>,
    steps: Option<u64>,
    states: Option<u64>,
    cases: Option<u64>,
    #[serde(default)]
    answer: HashMap<String, String>,
    outcomes: Option<Outcomes>,
    #[serde(default)]
    outputs: Vec<String>,
}

#[derive(Deserialize)]
struct Outcomes {
    stuck: u64,
}

impl Measure {
    /// `None` if the program is not installed.
    fn of(runs: usize, program: &str, arguments: &[&str]) -> Option<Measure> {
        let once = |_| {
            let mut output = tempfile::tempfile().expect("a temporary file");
            let started = Instant::now();
            let mut command = Command::new(program);
            command.args(arguments).current_dir(WORKLOADS).stdin(Stdio::null());
            let child = command.stdout(output.try_clone().ok()?).spawn().ok()?;
            let mib = child.wait4().ok()?.rusage.maxrss >> 20;
            let seconds = started.elapsed().as_secs_f64();
            output.rewind().ok()?;
            Some(Measure { seconds, mib, output })
        };
        (0..runs).filter_map(once).min_by(|a, b| a.seconds.total_cmp(&b.seconds))
    }
}

fn ordlog(arguments: &[&str], verdict: &str) -> (Measure, Report) {
    best_of(RUNS, arguments, verdict)
}

fn best_of(runs: usize, arguments: &[&str], verdict: &str) -> (Measure, Report) {
    let arguments = [arguments, &["--json"]].concat();
    let measure = Measure::of(runs, env!("CARGO_BIN_EXE_ordlog"), &arguments).expect("ordlog runs");
    let report: Report =
        serde_json::from_reader(BufReader::new(&measure.output)).expect("a JSON report");
    assert_eq!(report.verdict, verdict, "{arguments:?}");
    (measure, report)
}

/// The measure, and the nanoseconds for each step or state.
fn run(workload: &Workload, size: u64) -> (Measure, f64) {
    let (file, query) = (format!("{}.lf", workload.name), (workload.query)(size));
    let is_search = workload.command == "explore";
    let (measure, report) = ordlog(&[workload.command, &file, "-q", &query], workload.verdict);
    let count = if is_search { report.states } else { report.steps }.expect("a count");
    let answer = report.answer.get("Answer").cloned().unwrap_or(count.to_string());
    assert_eq!(answer, (workload.answer)(size).to_string(), "{}", workload.name);
    let each = measure.seconds * 1e9 / count as f64;
    (measure, each)
}

/// How SWI-Prolog does on `main(size)` of a workload's file, which must print the answer.
fn beside_prolog(name: &str, size: u64, answer: u64, ours: &Measure) -> String {
    let (goal, file) = (format!("main({size})"), format!("{name}.pl"));
    let Some(peer) = Measure::of(RUNS, "swipl", &["-O", "-g", &goal, "-t", "halt", &file]) else {
        return "swipl is not installed".to_owned();
    };
    assert_eq!(std::io::read_to_string(&peer.output).expect("text").trim(), answer.to_string());
    let ratio = peer.seconds / ours.seconds;
    format!("SWI-Prolog {:.2} s {} MiB, {ratio:.1}x ours", peer.seconds, peer.mib)
}

fn compare(workload: &Workload) {
    let [(ours, each), (_, each_when_larger)] = workload.sizes.map(|size| run(workload, size));
    let size = workload.sizes[0];
    let peer = beside_prolog(workload.name, size, (workload.answer)(size), &ours);
    println!(
        "{}: {:.3} s {} MiB | {each:.1} ns each, {each_when_larger:.1} ns at the larger size | {}",
        workload.name, ours.seconds, ours.mib, peer,
    );
}

/// The cost of a step among few cells and among many. A run of no steps round the ring is subtracted.
fn cells() {
    for (engine, steps) in [("machine", 20_000_000u64), ("reference", 300_000)] {
        let [few, many] = [1_000, 100_000].map(|cells| {
            let [without, with] = [0, steps].map(|steps| {
                let query = format!("start {cells} {steps} ~>* at L 0");
                ordlog(&["query", "cells.lf", "-q", &query, "--via", engine], "yes").0.seconds
            });
            (with - without) * 1e9 / steps as f64
        });
        println!("cells, via {engine}: {few:.0} ns a step with 1,000, {many:.0} ns with 100,000");
    }
}

fn first_query() {
    let query = "eval(app (lam [x] app x x) junk) ~>* retn(v)";
    let (measure, _) = ordlog(&["query", "cbv", "-q", query], "stuck");
    println!("first-query: {:.1} ms", measure.seconds * 1e3);
}

fn property() {
    let file = "../../tests/suite/prove/references.lf";
    let arguments = ["test", file, "--seed", "1", "--cases", "100000", "--timeout", "600"];
    let (measure, report) = ordlog(&arguments, "yes");
    let cases = report.cases.expect("a count") as f64;
    println!("property: {:.0} distinct cases a second", cases / measure.seconds);
}

fn main() {
    let names: Vec<String> = std::env::args().skip(1).filter(|it| !it.starts_with('-')).collect();
    let is_wanted = |name: &str| names.is_empty() || names.iter().any(|wanted| wanted == name);
    ALL.iter().filter(|workload| is_wanted(workload.name)).for_each(compare);
    let others: [(&str, fn()); 12] = [
        ("cells", cells),
        ("editing", editing::edits),
        ("first-query", first_query),
        ("loading", loading::declarations),
        ("directives", loading::directives),
        ("nesting", loading::nesting),
        ("property", property),
        ("shapes", shapes::beside_a_plain_run),
        ("threads", shapes::threads),
        ("lox", programs::lox),
        ("simple", programs::simple),
        ("lazy-programs", programs::lazy),
    ];
    others.iter().filter(|(name, _)| is_wanted(name)).for_each(|(_, measure)| measure());
    if names.iter().any(|name| name == "64-mib") {
        loading::largest();
    }
}
