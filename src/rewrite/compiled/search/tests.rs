//! Holds compiled proof search to the general prover.

use std::ops::ControlFlow;

use fastrand::Rng;
use rstest::rstest;

use super::Solver;
use crate::lf::{Signature, Term};
use crate::limits::{Budget, Limits};
use crate::load;
use crate::prove::{Prover, Search};
use crate::rewrite::compiled::plan::Plan;
use crate::rewrite::compiled::{Engine, Stop, TUNING, Tuning};
use crate::rules::Question;

/// The solutions of a goal that are compared.
const SOLUTIONS: usize = 24;
const JUDGMENTS: usize = 4;

/// Well-moded clauses that overlap, share calls, and recurse on smaller terms or earlier judgments.
struct Generator(Rng);

impl Generator {
    fn term(&mut self, variables: &[String], depth: u32) -> String {
        match self.0.u32(..if depth == 0 { 3 } else { 7 }) {
            1 | 2 if !variables.is_empty() => variables[self.0.usize(..variables.len())].clone(),
            0..=2 => "z".to_owned(),
            3 | 4 => format!("(s {})", self.term(variables, depth - 1)),
            5 => format!(
                "(p {} {})",
                self.term(variables, depth - 1),
                self.term(variables, depth - 1)
            ),
            _ => {
                let name = format!("x{depth}");
                format!(
                    "(lam [{name}] {})",
                    self.term(&[variables, std::slice::from_ref(&name)].concat(), depth - 1)
                )
            }
        }
    }

    fn clause(&mut self, own: usize) -> String {
        let shapes = [("z", ""), ("(s A)", "A"), ("(p A B)", "A B"), ("(lam F)", ""), ("W", "")];
        let (input, parts) = shapes[self.0.usize(..shapes.len())];
        let smaller: Vec<String> = parts.split_whitespace().map(str::to_owned).collect();
        let mut known =
            [smaller.clone(), Vec::from_iter((input == "W").then(|| "W".to_owned()))].concat();
        let mut premises = String::new();
        if input == "(lam F)" {
            let (assumed, value) =
                (self.0.usize(..JUDGMENTS), ["z", "x", "(s x)"][self.0.usize(..3)]);
            let subject = if self.0.u32(..8) == 0 { "(s z)" } else { "x" };
            let (output, made) =
                [("(G x)", "(lam G)"), ("G", "G"), ("(s G)", "G")][self.0.usize(..3)];
            premises = format!(" <- ({{x}} j{assumed} {subject} {value} -> j{own} (F x) {output})");
            known.push(made.to_owned());
        }
        for number in 0..self.0.usize(..3) {
            let (callee, argument) = match self.0.usize(..=own) {
                _ if !smaller.is_empty() && self.0.bool() => {
                    (own, smaller[self.0.usize(..smaller.len())].clone())
                }
                callee if callee < own => (callee, self.term(&known, 1)),
                _ => continue,
            };
            let output = format!("V{number}");
            match self.0.u32(..8) {
                0 => {
                    premises += &format!(" <- not (j{callee} {argument} {})", self.term(&known, 1))
                }
                1 => premises += &format!(" <- {argument} != {}", self.term(&known, 1)),
                2 => premises += &format!(" <- j{callee} {argument} {}", self.term(&known, 0)),
                kind => {
                    let pattern = if kind == 3 { format!("(s {output})") } else { output.clone() };
                    premises += &format!(" <- j{callee} {argument} {pattern}");
                    known.push(output);
                }
            }
        }
        format!("- : j{own} {input} {}{premises}.\n", self.term(&known, 1))
    }

    fn system(&mut self) -> String {
        let mut text =
            "t : type. z : t. s : t -> t. p : t -> t -> t. lam : (t -> t) -> t.\n".to_owned();
        for own in 0..JUDGMENTS {
            text += &format!("j{own} : t -> t -> type. %mode j{own} +I -O.\n");
            text += &if self.0.u32(..10) == 0 {
                format!("%deterministic j{own}.\n")
            } else {
                String::new()
            };
        }
        (0..JUDGMENTS)
            .for_each(|own| (0..self.0.usize(4..8)).for_each(|_| text += &self.clause(own)));
        text
    }
}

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
    typed : int -> tp -> type.  %mode typed +N -T.
    - : typed N T <- tower N E <- of (gen [a] lam a [y] E) T.";

#[rstest]
#[case::deep_recursion("sum 50000 V", &["1250025000"])]
#[case::two_calls_alike("factors 91 V", &["91", "13", "7", "1"])]
#[case::hypotheses_and_a_bound_output("typed 12 V", &["(all [a] arr a (arr o o))"])]
fn long_proofs_reach_native_code_and_the_collector(#[case] goal: &str, #[case] values: &[&str]) {
    let signature = load::from_text(LONG).signature;
    let (_, found, is_native) =
        solve(&signature, goal, Tuning { warm_up: 200, nursery: 64, ..TUNING });
    let value = |text| solve(&signature, &format!("V == {text}"), TUNING).0.unwrap().remove(0);
    assert_eq!(found, Some(values.iter().map(value).collect()));
    assert!(is_native || cfg!(not(any(target_arch = "x86_64", target_arch = "aarch64"))));
}
