//! Holds compiled stages to the prover, on generated logic programs.

use super::{Code, Next, Solver, Terms};
use crate::explore::context::Context;
use crate::explore::search::partial::{Draft, Partial};
use crate::explore::tests::{budget, for_problems, generate, problem};
use crate::explore::{Driver, Options, Problem, StateId, Via};
use crate::lf::Term;
use crate::rewrite::Effort;

/// The conclusions that a rule's first stage draws from an atom, unless it declines. They are
/// checked against the prover's.
fn conclusions(problem: &Problem, rule: usize, atom: &Term, case: &str) -> Option<usize> {
    let budget = budget(300, 1);
    let (context, mut terms) =
        (Context { problem, budget: &budget, effort: Effort::FIRST }, Terms::default());
    let code = Code::new(problem.program(), &problem.program().signature, &mut terms);
    let (stage, value) = (code.starts[rule]?, terms.read(atom)?);
    let mut solver = Solver::new(context, &code, &terms);
    let count = solver.run(stage, value, &[]).ok()?;
    let Solver { outputs, mut fresh, .. } = solver;
    terms.adopt(&mut fresh);
    let mut drafts = Vec::new();
    Partial::new(context, rule, 0).extend(context, atom, &mut drafts).expect(case);
    assert_eq!(count, drafts.len(), "{case}");
    let expected = drafts.into_iter().flat_map(|draft| match draft {
        Draft::Fires(_, it) => [it.ordered.to_vec(), it.linear, it.persistent].concat(),
        _ => Vec::new(),
    });
    if let Next::Conclusion { .. } = code.stages[stage].next {
        let found = outputs.iter().map(|&output| terms.term(fresh.resolve(output)));
        assert_eq!(Vec::from_iter(found), Vec::from_iter(expected), "{case}");
    }
    Some(count)
}

#[test]
fn a_stage_finds_what_the_prover_finds() {
    let mut tally = [0; 3];
    for_problems(150, generate::logic, |problem, case| {
        for rule in 0..problem.program().rules.len() {
            let count = conclusions(problem, rule, &problem.start.ordered[0], case);
            count.into_iter().for_each(|count| tally[count.min(2)] += 1);
        }
    });
    assert!(tally.iter().all(|&count| count >= 10), "with none, one and several: {tally:?}");
}

#[test]
fn a_not_is_declined_where_a_caller_may_know_more() {
    let rules =
        "t : type. a : t. b : t. c : t -> t. p : t -> t -> type. %mode p +X -Y. pa : p X (c a).
        q : t -> t -> type. r : t -> type. rb : r b. qr : q X (c Y) <- not (p X (c Y)) <- r Y.
        at : t -> prop ord. step : at X * q X (c b) >-> one.";
    let exposed = problem(&rules.replace("q X (c b)", "q X (c (c Z))"), "at a");
    assert_eq!(conclusions(&exposed, 0, &exposed.start.ordered[0], rules), None);
    let known = problem(rules, "at a");
    assert_eq!(conclusions(&known, 0, &known.start.ordered[0], rules), Some(1));
}

#[test]
fn the_graph_is_the_same_without_compiled_code() {
    let mut large = 0;
    for_problems(30, generate::logic, |problem, case| {
        let [fast, slow] = [Via::Compiled, Via::Reference].map(|via| {
            let mut driver = Driver::new(Options { via, ..Options::default() });
            let graph = driver.explore(problem, &budget(60, 150)).ok()?;
            let ids = (0..graph.state_count() as u32).map(StateId);
            let states = ids.map(|id| (graph.state(id), Vec::from_iter(graph.edges(id))));
            Some((Vec::from_iter(states), graph.outcome.verdict, graph.limit))
        });
        assert!(fast == slow, "{case}");
        large += usize::from(fast.is_some_and(|(states, ..)| states.len() > 60));
    });
    assert!(large >= 8, "only {large} graphs outlasted the warm-up");
}
