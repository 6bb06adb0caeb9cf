//! Machines of generated rules, whose heads overlap and whose premises begin alike.

use std::collections::BTreeSet;

use fastrand::Rng;
use rstest::rstest;

use super::Subject;
use crate::derive::Options;
use crate::limits::Budget;

const PRELUDE: &str = "
    t : type.  a : t.  b : t.  s : t -> t.  p : t -> t -> t.
    small : t -> type.  %mode small +X.  small/a : small a.  small/b : small b.
    even : t -> type.  %mode even +X.  even/a : even a.  even/s : even (s (s X)) <- even X.
    flip : t -> t -> type.  %mode flip +X -Y.  flip/a : flip a b.  flip/b : flip b a.
    near : t -> t -> type.  %mode near +X -Y.  near/same : near X X.  near/less : near (s X) X.
    ev : t -> t -> type.  %mode ev +X -Y.
    op : t -> t -> type.  %mode op +X -Y.
    ev/a : ev a a.  ev/b : ev b b.  op/a : op a b.  op/s : op (s X) Y <- ev X Y.
    %operationalize ev ~> eval retn.
";

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// A clause that calls the machine only on parts of its input, so that every run ends.
fn clause(rng: &mut Rng, number: usize) -> String {
    let head =
        pick(rng, &["p X Y", "p X Y", "p X Y", "p X X", "p (s Y) X", "p X a", "p b X", "s X"]);
    let parts: &[&str] = if head.contains('Y') { &["X", "X", "X", "Y"] } else { &["X"] };
    let (mut known, mut premises) = (parts.to_vec(), String::new());
    for new in ["U", "V", "W"].into_iter().take(rng.usize(..=3)) {
        let (part, old, other) = (pick(rng, parts), pick(rng, &known), pick(rng, &known));
        let output = pick(rng, &[new, new, "a", "b", &format!("(s {new})"), old]).to_owned();
        let premise = match rng.u8(..13) {
            0..6 => format!("ev {part} {output}"),
            6 => format!("op {part} {output}"),
            7 => format!("small {old}"),
            8 => format!("not (small {old})"),
            9 => format!("even {old}"),
            10 => format!("flip {old} {output}"),
            11 => format!("near {old} {output}"),
            _ => format!("{old} {} {other}", pick(rng, &["==", "!="])),
        };
        known.extend(premise.contains(new).then_some(new));
        premises += &format!(" <- {premise}");
    }
    let (last, any) = (known[known.len() - 1], pick(rng, &known));
    let result = pick(rng, &["a", "b", last, last, any, &format!("(s {any})")]).to_owned();
    format!("ev/r{number} : ev ({head}) {result}{premises}.\n")
}

fn term(rng: &mut Rng, depth: u32) -> String {
    match if depth == 0 { rng.u8(..2) } else { rng.u8(..8) } {
        0 => "a".to_owned(),
        1 => "b".to_owned(),
        2 | 3 => format!("(s {})", term(rng, depth - 1)),
        _ => format!("(p {} {})", term(rng, depth - 1), term(rng, depth - 1)),
    }
}

fn results(subject: &Subject, input: &str) -> BTreeSet<String> {
    let problem = subject.problem(&format!("eval {input} ~>* retn V"));
    let traces = Subject::traces(&problem);
    traces.iter().filter_map(|trace| subject.returned(&problem, &trace[trace.len() - 1])).collect()
}

#[rstest]
fn every_stage_returns_what_the_rules_prove(#[values(0, 1, 2, 3)] batch: u64) {
    let (mut returning, mut deterministic) = (0, 0);
    for seed in batch * 10..(batch + 1) * 10 {
        let rng = &mut Rng::with_seed(seed);
        let clauses: String =
            (0..1 + seed as usize % 5).map(|number| clause(rng, number)).collect();
        let text = format!("{PRELUDE}{clauses}");
        let subject = Subject::new(&text, &Options::default());
        let parallel = Subject::new(&text, &Options { parallel: true, ..Options::default() });
        let stages = Subject::stages(&text);
        deterministic += usize::from(subject.machine.overlaps().is_empty());
        for input in (0..8).map(|_| term(rng, 2)) {
            let context = format!("seed {seed}, input {input}, rules\n{clauses}");
            let proved = subject.proved(&format!("ev {input} V"), &Budget::default()).unwrap();
            for other in [&subject, &parallel].into_iter().chain(&stages) {
                assert_eq!(results(other, &input), proved, "{context}");
            }
            let problem = subject.problem(&format!("eval {input} ~>* retn V"));
            let traces = Subject::traces(&problem);
            assert!(traces.len() == 1 || !subject.machine.overlaps().is_empty(), "{context}");
            for trace in traces.iter().take(4) {
                let has_returned = subject.returned(&problem, &trace[trace.len() - 1]).is_some();
                subject.check_explanation(&problem, trace, has_returned);
            }
            returning += usize::from(!proved.is_empty() && input.len() > 1);
        }
    }
    assert!(
        returning >= 5 && deterministic >= 1,
        "{returning} return, {deterministic} deterministic"
    );
}
