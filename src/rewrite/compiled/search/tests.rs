//! Holds compiled proof search to the general prover.

use std::ops::ControlFlow;

use fastrand::Rng;
use rstest::rstest;

use super::Solver;
use crate::lf::{Signature, Term};
use crate::limits::{Budget, Limits};
use crate::load;
use crate::prove::generate::{Generator, JUDGMENTS};
use crate::prove::{Prover, Search};
use crate::rewrite::Reference;
use crate::rewrite::compiled::Policy;
use crate::rewrite::compiled::plan::Plan;
use crate::rewrite::compiled::tests::pose;
use crate::rewrite::compiled::{Engine, Stop, TUNING, Tuning};
use crate::rules::{Program, Question};

/// The solutions of a goal that are compared.
const SOLUTIONS: usize = 24;

type Answers = Vec<Vec<Term>>;

/// The first solutions by each engine, if it can give them, and whether native code was made.
fn solve(
    signature: &Signature,
    text: &str,
    tuning: Tuning,
) -> (Option<Answers>, Option<Answers>, bool) {
    let query = load::query(signature, text);
    let Question::Prove(goal) = &query.question else { panic!("{text} is no goal") };
    let (budget, mut expected) =
        (Budget::new(Limits { max_steps: 3000, ..Limits::default() }), Vec::new());
    let search = Search::new(std::slice::from_ref(goal), &query.variables);
    let ended = Prover::new(signature).solve(search, &budget, &mut |solution| {
        expected.push(solution.values);
        if expected.len() < SOLUTIONS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    let mut solver = Solver::of_engine(Engine::of_plan(
        Plan::for_goal(signature, goal, &query.variables),
        tuning,
    ));
    let mut fuel = 1 << 24;
    let found = std::iter::from_fn(|| solver.next(&mut fuel, &Budget::default()).transpose());
    let found: Result<Answers, Stop> = found.take(SOLUTIONS).collect();
    (ended.ok().map(|()| expected), found.ok(), solver.0.native.is_some())
}

#[rstest]
#[case::calm(TUNING, 0..30)]
#[case::collecting_at_every_allocation(Tuning { warm_up: 150, nursery: 0, ..TUNING }, 30..36)]
fn generated_goals_have_the_provers_solutions_in_its_order(
    #[case] tuning: Tuning,
    #[case] seeds: std::ops::Range<u64>,
) {
    let (mut asked, mut compared, mut several) = (0, 0, 0);
    for seed in seeds {
        let mut generator = Generator(Rng::with_seed(seed));
        let system = generator.system();
        let signature = load::from_text(&system).signature;
        for _ in 0..12 {
            let goal = format!("j{} {} V", generator.0.usize(..JUDGMENTS), generator.term(&[], 3));
            asked += 1;
            if let (Some(expected), Some(found), _) = solve(&signature, &goal, tuning) {
                assert_eq!(found, expected, "{goal}\n{system}");
                (compared, several) = (compared + 1, several + usize::from(found.len() > 1));
            }
        }
    }
    assert!(2 * compared > asked && 8 * several > compared, "{several} of {compared} of {asked}");
}

#[rstest]
#[case::calm(TUNING, 0..16)]
#[case::collecting_at_every_allocation(Tuning { warm_up: 8, nursery: 0, ..TUNING }, 16..20)]
fn a_side_condition_with_several_proofs_gives_the_steps_of_the_reference_engine(
    #[case] tuning: Tuning,
    #[case] seeds: std::ops::Range<u64>,
) {
    let (mut agreeing, mut differing, budget) = (0, 0, Budget::default());
    for seed in seeds {
        let mut generator = Generator(Rng::with_seed(seed));
        let system = generator.system()
            + "go : t -> prop ord. got : t -> prop ord.
            - : go (p X Y) * j1 X V >-> got V.  - : go (s X) * j3 X V >-> got V.";
        let mut program = Program::new(&load::from_text(&system).signature);
        let start = |number| {
            let term = generator.term(&[], 3);
            let term = if number % 2 == 0 { format!("s {term}") } else { format!("p {term} z") };
            pose(&mut program, &format!("go ({term}) ~>* _")).0
        };
        let starts = Vec::from_iter((0..16).map(start));
        let reference = Reference::new(program.clone());
        for policy in [Policy::Forced, Policy::First] {
            let plan = Plan::with_policy(&program, None, &[&starts[0].ordered[0]], policy);
            let mut engine = Engine::of_plan(plan.unwrap(), tuning);
            for start in starts.iter().chain(&starts) {
                let few_steps = Budget::new(Limits { max_steps: 3000, ..Limits::default() });
                let Ok(steps) = reference.steps(start, &few_steps) else { continue };
                let is_forced = steps.iter().all(|it| it.same_effect(&steps[0]));
                assert!(engine.load(start));
                if engine.run(1, &budget).0 == 1 {
                    assert!(is_forced || policy == Policy::First, "{start:?}\n{system}");
                    assert!(engine.state() == start.after(&steps[0]), "{start:?}\n{system}");
                    (agreeing, differing) =
                        (agreeing + usize::from(is_forced), differing + usize::from(!is_forced));
                }
            }
        }
    }
    assert!(agreeing > 20 && differing > 4, "{agreeing} and {differing}");
}

const LONG: &str = "%use int.
    sum : int -> int -> type.  %mode sum +N -S.
    - : sum 0 0.
    - : sum N S <- int/lt 0 N <- int/sub N 1 M <- sum M R <- int/add R N S.
    upto : int -> int -> type.  %mode upto +N -K.
    - : upto N N.
    - : upto N K <- int/lt 0 N <- int/sub N 1 M <- upto M K.
    factors : int -> int -> type.  %mode factors +N -A.
    - : factors N A <- upto 100 A <- upto 100 B <- int/mul A B N.
    tp : type.  o : tp.  arr : tp -> tp -> tp.  all : (tp -> tp) -> tp.
    tm : type.  lam : tp -> (tm -> tm) -> tm.  app : tm -> tm -> tm.  gen : (tp -> tm) -> tm.
    of : tm -> tp -> type.  %mode of +E -T.
    - : of (lam A E) (arr A B) <- ({x} of x A -> of (E x) B).
    - : of (app F X) B <- of F (arr A B) <- of X A.
    - : of (gen E) (all T) <- ({a} of (E a) (T a)).
    tower : int -> tm -> type.  %mode tower +N -E.
    - : tower 0 (lam o [x] x).
    - : tower N (lam o [x] app E (app E x)) <- int/lt 0 N <- int/sub N 1 M <- tower M E.
    copy : tm -> tm -> type.  %mode copy +E -F.
    - : copy (lam A E) (lam A F) <- ({x} copy x x -> copy (E x) (F x)).
    - : copy (app A B) (app C D) <- copy A C <- copy B D.
    copies : int -> int -> type.  %mode copies +N -M.
    - : copies N N <- tower N E <- copy (lam o [f] lam o [g] app g (app E f)) (lam o F) <- F E == lam o [g] app g (app E E).
    typed : int -> tp -> type.  %mode typed +N -T.
    - : typed N T <- tower N E <- of (gen [a] lam a [y] E) T.";

#[rstest]
#[case::deep_recursion("sum 50000 V", &["1250025000"])]
#[case::two_calls_alike("factors 91 V", &["91", "13", "7", "1"])]
#[case::hypotheses_and_a_bound_output("typed 12 V", &["(all [a] arr a (arr o o))"])]
#[case::outputs_under_many_binders("copies 10 V", &["10"])]
fn long_proofs_reach_native_code_and_the_collector(#[case] goal: &str, #[case] values: &[&str]) {
    let signature = load::from_text(LONG).signature;
    let (_, found, is_native) =
        solve(&signature, goal, Tuning { warm_up: 200, nursery: 64, ..TUNING });
    let value = |text| solve(&signature, &format!("V == {text}"), TUNING).0.unwrap().remove(0);
    assert_eq!(found, Some(values.iter().map(value).collect()));
    assert!(is_native || cfg!(not(any(target_arch = "x86_64", target_arch = "aarch64"))));
}
