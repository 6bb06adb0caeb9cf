//! Whole programs, run from the bundled semantics, beside the same programs in CPython.

use crate::Measure;

/// Each with what it prints. There is one of each name in Lox and in Python.
const LOX: [(&str, &str); 6] = [
    ("calls", "183000"),
    ("loops", "63572"),
    ("closures", "6000"),
    ("objects", "375030"),
    ("garbage", "13500"),
    ("strings", "600000"),
];

/// The same for SIMPLE.
const SIMPLE: [(&str, &str); 2] = [("calls", "183000"), ("sieve", "179840")];

/// These have no twins in Python.
const LAZY: [(&str, &str); 3] = [("primes", "12553"), ("queens", "352"), ("trees", "50000")];

/// The best of three runs of a command that must print `expected`. `None` if it is not installed.
fn printing(program: &str, arguments: &[&str], expected: &str) -> Option<Measure> {
    let measure = Measure::of(crate::RUNS, program, arguments)?;
    let output = std::io::read_to_string(&measure.output).expect("text");
    assert_eq!(output.trim(), expected, "{arguments:?}");
    Some(measure)
}

fn run(language: &str, name: &str, expected: &str) -> Measure {
    let file = format!("programs/{name}.{language}");
    printing(env!("CARGO_BIN_EXE_ordlog"), &["run", language, &file], expected)
        .expect("ordlog runs")
}

fn compare(language: &str, programs: &[(&str, &str)]) {
    for (name, expected) in programs {
        let ours = run(language, name, expected);
        let peer = printing("python3", &[&format!("programs/{name}.py")], expected).map(|peer| {
            format!(
                "CPython {:.2} s; ours takes {:.2} of that",
                peer.seconds,
                ours.seconds / peer.seconds
            )
        });
        let peer = peer.as_deref().unwrap_or("python3 is not installed");
        println!("{name}.{language}: {:.3} s {} MiB | {peer}", ours.seconds, ours.mib);
    }
}

pub fn lox() {
    println!("start.lox: {:.1} ms", run("lox", "start", "1").seconds * 1e3);
    compare("lox", &LOX);
}

pub fn simple() {
    compare("simple", &SIMPLE);
}

pub fn lazy() {
    for (name, expected) in LAZY {
        let ours = run("lazy", name, expected);
        println!("{name}.lazy: {:.3} s {} MiB", ours.seconds, ours.mib);
    }
}
