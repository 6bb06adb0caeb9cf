//! Holds `~>!` and `ends` to a full search on the reference engine, on generated rules.

use crate::explore::tests::{Naive, budget, for_problems, generate};
use crate::explore::{Driver, Options, Outcome, Problem, Verdict};
use crate::limits::Budget;
use crate::rules::Traces;

/// The reported trace must lead to the reported state, and go on round its loop or end there.
fn check_witness(problem: &Problem, outcome: &Outcome, case: &str) {
    let budget = Budget::default();
    let mut replay = problem.replay(&outcome.trace, &budget);
    assert!(replay.all(|step| step.is_ok()), "{case}");
    let state = replay.state().clone();
    assert!(outcome.state.as_ref().is_some_and(|it| it.is_renaming_of(&state)), "{case}");
    match outcome.loops.first() {
        Some(found) => {
            replay.lengthen(found.period);
            assert!(replay.all(|step| step.is_ok()), "{case}");
        }
        None => assert!(problem.reference.steps(&state, &budget).unwrap().is_empty(), "{case}"),
    }
}

#[test]
fn claims_about_every_trace_agree_with_a_naive_search() {
    let mut seen = Vec::new();
    for (count, generate) in [(150, generate::soup as fn(&mut _) -> _), (25, generate::threads)] {
        for_problems(count, generate, |problem, case| {
            let naive = Naive::explore(problem, 60);
            let is_finite = naive.trace_count().is_some();
            for traces in [Traces::Every, Traces::Finite] {
                let asked =
                    if traces == Traces::Every { problem.clone() } else { problem.without_goal() };
                let asked = asked.about(traces);
                let outcome =
                    Driver::new(Options::default()).query(&asked, &budget(200, 100)).unwrap();
                let faults = [Verdict::Stuck, Verdict::No]
                    .into_iter()
                    .filter(|it| naive.endings.contains(it));
                let expected = match traces {
                    Traces::Every => faults.chain((!is_finite).then_some(Verdict::Diverges)).next(),
                    _ => (!is_finite).then_some(Verdict::No),
                };
                if naive.is_complete {
                    assert_eq!(
                        outcome.verdict,
                        expected.unwrap_or(Verdict::Yes),
                        "{traces:?} {case}"
                    );
                    seen.push((traces, outcome.verdict));
                }
                assert!(outcome.verdict != Verdict::Yes || expected.is_none(), "{traces:?} {case}");
                if !matches!(outcome.verdict, Verdict::Unknown(_)) {
                    check_witness(&asked, &outcome, case);
                }
            }
        });
    }
    let every = [Verdict::Yes, Verdict::No, Verdict::Stuck, Verdict::Diverges]
        .map(|it| (Traces::Every, it));
    let finite = [Verdict::Yes, Verdict::No].map(|it| (Traces::Finite, it));
    for wanted in every.iter().chain(&finite) {
        assert!(seen.contains(wanted), "no case was {wanted:?}");
    }
}
