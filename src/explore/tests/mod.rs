//! Holds the searches and the loop proofs to the reference engine, on generated rules.

pub mod generate;
mod judged;
mod naive;
mod one_trace;

use fastrand::Rng;
use num_bigint::BigUint;

pub use self::naive::Naive;
use super::{
    Driver, Graph, LoopKind, Options, Outcome, PathEnd, Problem, Rewriter, Trace, TraceCount,
    Verdict, Via,
};
use crate::limits::{Budget, Limits};
use crate::load;
use crate::rewrite::State;
use crate::rules::{Program, Question};

/// The problem of a query over some rules.
pub fn problem(rules: &str, query: &str) -> Problem {
    let signature = load::from_text(rules).signature;
    let query = load::query(&signature, query);
    let Question::Reach { start, goal, .. } = &query.question else { panic!("no trace query") };
    let rewriter = Rewriter::new(Program::new(&signature), None);
    rewriter.pose(start, goal.as_ref(), &query.variables, &Budget::default()).unwrap()
}

pub fn budget(max_steps: u64, max_states: u64) -> Budget {
    Budget::new(Limits { max_steps, max_states, ..Limits::default() })
}

/// The rules without their braces. If they `are_mirrored`, each `{a * b}` becomes `b * a`.
pub fn mirrored(rules: &str, are_mirrored: bool) -> String {
    let part = |(at, part): (usize, &str)| match at % 2 == 1 && are_mirrored {
        true => Vec::from_iter(part.rsplit(" * ")).join(" * "),
        false => part.to_owned(),
    };
    rules.split(['{', '}']).enumerate().map(part).collect()
}

/// The state in which the reference engine ends a trace.
pub fn replayed(problem: &Problem, trace: &Trace) -> State {
    let budget = Budget::default();
    let mut replay = problem.replay(trace, &budget);
    replay.by_ref().for_each(|step| _ = step.unwrap());
    replay.state().clone()
}

/// Runs a check on generated problems. `ORDLOG_SCALE` multiplies their number.
pub fn for_problems(
    count: u64,
    generate: fn(&mut Rng) -> (String, String),
    mut check: impl FnMut(&Problem, &str),
) {
    let scale = std::env::var("ORDLOG_SCALE").map_or(1, |scale| scale.parse().unwrap());
    for seed in 0..count * scale {
        let (rules, query) = generate(&mut Rng::with_seed(seed));
        check(&problem(&rules, &query), &format!("seed {seed}\n{rules}\n{query}"));
    }
}

/// The reported trace must lead to the reported state, and that state must show the verdict.
fn check_witness(problem: &Problem, outcome: &Outcome, case: &str) {
    let budget = Budget::default();
    let mut replay = problem.replay(&outcome.trace, &budget);
    assert!(replay.all(|step| step.is_ok()), "{case}");
    let state = replay.state().clone();
    assert!(Some(&state) == outcome.state.as_ref(), "{case}");
    let ends = problem.reference.steps(&state, &budget).unwrap().is_empty();
    match outcome.verdict {
        Verdict::Yes if problem.goal.is_none() => assert!(ends, "{case}"),
        Verdict::Yes => assert!(problem.answer(&state, &budget).unwrap().is_some(), "{case}"),
        Verdict::No | Verdict::Stuck => {
            let has_shape = problem.has_shape(&state, &budget).unwrap();
            assert!(ends && has_shape == (outcome.verdict == Verdict::No), "{case}");
        }
        Verdict::Diverges if let Some(closure) = &outcome.loops[0].closure => {
            assert_eq!(closure.set.holds_from(problem, &state, 0, &budget), Ok(true), "{case}");
        }
        Verdict::Diverges => {
            replay.lengthen(outcome.loops[0].period);
            assert!(replay.all(|step| step.is_ok()), "{case}");
            let periods: Vec<u64> = outcome.loops.iter().map(|found| found.period).collect();
            let confirmed = problem.confirm_divergence(&periods, &self::budget(10_000, 10_000));
            assert!(matches!(confirmed, Ok(true)), "{confirmed:?} {case}");
        }
        Verdict::Unknown(_) => {}
    }
}

fn check_paths(graph: &Graph, naive: &Naive, case: &str) {
    let budget = Budget::default();
    let paths: Vec<_> = graph.paths(&budget).take(40).collect();
    assert!(paths.is_sorted_by_key(|path| path.edges.len()), "{case}");
    match naive.trace_count() {
        Some(count) => {
            assert_eq!(paths.len() as u128, count.min(40), "{case}");
            assert_eq!(graph.trace_count, TraceCount::Exactly(BigUint::from(count)), "{case}");
        }
        None => {
            assert_eq!(graph.trace_count, TraceCount::Infinite, "{case}");
            assert!(
                matches!(graph.infinite_path.as_ref().unwrap().end, PathEnd::Cycles(_)),
                "{case}"
            );
        }
    }
    for path in paths.iter().take(3) {
        assert_eq!(graph.trace(path, &budget).unwrap().steps, path.edges.len() as u64, "{case}");
    }
}

#[test]
fn the_graph_equals_a_naive_one() {
    let mut complete = 0;
    for_problems(120, generate::soup, |problem, case| {
        let naive = Naive::explore(problem, 60);
        let graph = Driver::new(Options::default()).explore(problem, &budget(40, 100)).unwrap();
        naive.check_verdict(graph.outcome.verdict, case);
        check_witness(problem, &graph.outcome, case);
        if naive.is_complete && graph.limit.is_none() {
            assert_eq!((graph.state_count(), graph.transition_count()), naive.size(), "{case}");
            check_paths(&graph, &naive, case);
            complete += usize::from(graph.state_count() > 3);
        }
    });
    assert!(complete >= 15, "only {complete} graphs were compared");
}

#[test]
fn an_ending_that_settles_a_query_gives_the_verdict_of_a_naive_search() {
    let (mut settled, mut open) = (0, 0);
    for_problems(400, generate::facts, |problem, case| {
        let (budget, mut state) = (Budget::default(), problem.start.clone());
        let naive = Naive::explore(problem, 300);
        if !naive.is_complete {
            return;
        }
        for _ in 0..40 {
            let Some(step) = problem.reference.steps(&state, &budget).unwrap().pop() else { break };
            state.apply(&step);
        }
        if !problem.reference.steps(&state, &budget).unwrap().is_empty()
            || problem.answer(&state, &budget).unwrap().is_some()
        {
            return;
        } else if !problem.is_settled_by(&state, 1000, &budget).unwrap() {
            return open += 1;
        }
        let has_shape = problem.has_shape(&state, &budget).unwrap();
        naive.check_verdict(if has_shape { Verdict::No } else { Verdict::Stuck }, case);
        settled += 1;
    });
    assert!(settled >= 40 && open >= 40, "{settled} were settled, and {open} were not");
}

#[test]
fn a_query_agrees_with_a_naive_search() {
    let mut decided = 0;
    for generate in [generate::soup, generate::threads] {
        for_problems(25, generate, |problem, case| {
            let naive = Naive::explore(problem, 60);
            let outcome =
                Driver::new(Options::default()).query(problem, &budget(200, 400)).unwrap();
            naive.check_verdict(outcome.verdict, case);
            check_witness(problem, &outcome, case);
            let is_unknown = matches!(outcome.verdict, Verdict::Unknown(_));
            assert!(!is_unknown || !naive.is_complete, "{case}");
            decided += usize::from(!is_unknown);
        });
    }
    assert!(decided >= 25, "only {decided} were decided");
}

/// Every state for `steps` steps must have a step, one successor only, and not match the goal.
fn goes_on(problem: &Problem, mut state: State, steps: usize) -> bool {
    let budget = Budget::default();
    (0..steps).all(|_| {
        let found = problem.reference.steps(&state, &budget).unwrap();
        let is_forced =
            found.first().is_some_and(|first| found.iter().all(|it| it.same_effect(first)));
        let is_goal = problem.answer(&state, &budget).unwrap().is_some();
        found.iter().take(1).for_each(|step| state.apply(step));
        is_forced && !is_goal
    })
}

#[test]
fn a_proved_loop_goes_on_and_a_run_that_ends_is_never_divergent() {
    let (mut kinds, mut ended) = ([0; 3], 0);
    for_problems(70, generate::machine, |problem, case| {
        let run = |via| {
            let options = Options { via, first_probe: 3, ..Options::default() };
            Driver::new(options).query(problem, &budget(160, 60)).unwrap()
        };
        let (outcome, slow) = (run(Via::Compiled), run(Via::Reference));
        check_witness(problem, &outcome, case);
        if outcome.states > 0 {
            return;
        }
        assert_eq!(
            (outcome.verdict, outcome.trace.steps),
            (slow.verdict, slow.trace.steps),
            "{case}"
        );
        if let [found] = &outcome.loops[..] {
            assert!(goes_on(problem, problem.start.clone(), 100), "{case}");
            kinds[found.kind as usize] += 1;
        }
        ended +=
            usize::from(matches!(outcome.verdict, Verdict::Yes | Verdict::No | Verdict::Stuck));
    });
    let enough = [LoopKind::Cycle, LoopKind::Growing, LoopKind::Instance]
        .map(|kind| kinds[kind as usize] >= 2);
    assert!(enough == [true; 3] && ended >= 10, "loops {kinds:?}, endings {ended}");
}

#[test]
fn any_number_of_threads_gives_the_same_graph() {
    let rules = "a : prop ord. b : prop ord. c : prop ord.
        ab : a * b >-> b * a. ac : a * c >-> c * a. bc : b * c >-> c * b.";
    let problem = problem(rules, "a * a * a * a * b * b * b * c * c * c * c");
    let edges_on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let explore = || Driver::new(Options::default()).explore(&problem, &Budget::default());
        let graph = pool.install(explore).unwrap();
        let ids = (0..graph.state_count() as u32).map(super::StateId);
        ids.map(|id| Vec::from_iter(graph.edges(id))).collect::<Vec<_>>()
    };
    let alone = edges_on(1);
    assert_eq!(alone.len(), 11_550);
    assert!(alone == edges_on(3));
}
