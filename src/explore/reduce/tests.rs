//! Holds the reduced search, the single trace and the checker's own search to the full one.

use fastrand::Rng;
use rustc_hash::FxHashSet;

use crate::explore::context::Context;
use crate::explore::follow::{Follower, Progress};
use crate::explore::tests::{mirrored, replayed};
use crate::explore::{Driver, Graph, Options, Problem, Rewriter, Verdict, Via};
use crate::limits::{Budget, Limits};
use crate::load;
use crate::rewrite::canonical::Normaliser;
use crate::rewrite::{Effort, State};
use crate::rules::{Program, Question};

/// A language of threads. In a rule, `{a * b}` is a stretch that is mirrored in some systems.
const LANGUAGE: &str = "%use int.
    loc : type.  cell : loc -> int -> prop lin.  %role cell cell.
    coin : int -> prop lin.  fact : int -> prop pers.  mail : loc -> prop lin.  gift : loc -> int -> prop lin.
    code : type.  end : code.  seq : code -> code -> code.  fork : code -> code.  or : code -> code -> code.
    new : (loc -> code) -> code.  inc : loc -> code.  set : loc -> int -> code.  show : loc -> code.
    if0 : loc -> code -> code -> code.  until : loc -> code.  times : int -> code -> code.
    give : int -> code.  take : int -> code.  tell : int -> code.  hear : int -> code.  any : code.
    post : loc -> code.  fetch : (loc -> code) -> code.  send : loc -> code.  receive : loc -> code.
    run : code -> prop ord.  done : prop ord.  then : code -> prop ord.  stop : prop ord.
    - : run end >-> done.
    - : run (seq A B) >-> {run A * then B}.
    - : {done * then B} >-> run B.
    - : run (fork A) >-> {run A * stop * done}.
    - : run (or A B) >-> run A.
    - : run (or A B) >-> run B.
    - : run (new F) >-> exists [l] run (F l) * cell l 0.
    - : run (inc L) * cell L N * int/add N 1 M * int/mod M 3 K >-> run (set L K) * cell L N.
    - : run (set L K) * cell L N >-> done * cell L K.
    - : run (show L) * cell L N >-> done * cell L N * coin N.
    - : run (if0 L A B) * cell L 0 >-> run A * cell L 0.
    - : run (if0 L A B) * cell L N * N != 0 >-> run B * cell L N.
    - : run (until L) >-> run (if0 L (until L) end).
    - : run (times 0 A) >-> done.
    - : run (times N A) * int/lt 0 N * int/sub N 1 M >-> {run A * then (times M A)}.
    - : run (give N) >-> done * coin N.
    - : run (take N) * coin N >-> done.
    - : run any * coin N >-> run (tell N).
    - : run (tell N) >-> done * fact N.
    - : run (hear N) * fact N >-> done.
    - : run (post L) >-> done * mail L.
    - : run (fetch F) * mail L >-> run (F L).
    - : run (send L) >-> done * gift L 1.
    - : run (receive L) * gift L N >-> done.
";

/// Each system has some of these.
const EXTRAS: [&str; 9] = [
    "{done * stop} >-> one",
    "{done * stop} >-> one",
    "{done * stop * done} >-> done * fact 2",
    "{done * then A * then B} >-> run B",
    "{done * stop} * coin 1 >-> then end",
    "run (hear N) * run (tell N) >-> done",
    "coin 0 * coin N >-> fact N",
    "fact N * int/lt N 2 * int/add N 1 M >-> fact M",
    "mail L * cell L 1 >-> cell L 2",
];

fn code(rng: &mut Rng, names: usize, depth: u32) -> String {
    let (name, number) = (format!("l{}", rng.usize(..names)), rng.u32(..2));
    let part = |rng: &mut Rng, more| code(rng, names + more, depth - 1);
    match rng.u32(if depth == 0 { 0..16 } else { 12..30 }) {
        kind @ 0..8 => format!(
            "({} {name})",
            ["inc", "inc", "inc", "show", "until", "post", "send", "receive"][kind as usize]
        ),
        kind @ 8..12 => {
            format!("({} {number})", ["give", "take", "tell", "hear"][kind as usize - 8])
        }
        12 | 13 => format!("(set {name} {number})"),
        14 => format!("(show {name})"),
        15 => "any".to_owned(),
        16..20 => format!("(seq {} {})", part(rng, 0), part(rng, 0)),
        20..24 => format!("(seq (fork {}) {})", part(rng, 0), part(rng, 0)),
        24 => format!("(or {} {})", part(rng, 0), part(rng, 0)),
        25 => format!("(if0 {name} {} {})", part(rng, 0), part(rng, 0)),
        26 => format!("(times 2 {})", part(rng, 0)),
        27 => format!("(fetch [l{names}] {})", part(rng, 1)),
        _ => format!("(new [l{names}] {})", part(rng, 1)),
    }
}

fn pose(system: &str, query: &str) -> Problem {
    let signature = load::from_text(system).signature;
    let query = load::query(&signature, query);
    let Question::Reach { start, goal, .. } = &query.question else { panic!("no trace") };
    let rewriter = Rewriter::new(Program::new(&signature), None);
    rewriter.pose(start, goal.as_ref(), &query.variables, &Budget::default()).unwrap()
}

fn system(extras: &[&str], is_mirrored: bool) -> String {
    let text = extras.iter().fold(LANGUAGE.to_owned(), |text, rule| format!("{text}- : {rule}.\n"));
    mirrored(&text, is_mirrored)
}

/// A problem, and its text for a failure.
fn generated(seed: u64) -> (Problem, String) {
    let mut rng = Rng::with_seed(seed);
    let extras: Vec<&str> = EXTRAS.into_iter().filter(|_| rng.u32(..4) == 0).collect();
    let [child, parent] = [(); 2].map(|()| code(&mut rng, 1, 2));
    let query = format!("run (new [l0] seq (fork {child}) {parent}) ~>* done");
    let is_mirrored = rng.u32(..4) == 0;
    (
        pose(&system(&extras, is_mirrored), &query),
        format!("seed {seed}: {query} with {extras:?}, mirrored {is_mirrored}"),
    )
}

#[test]
fn reduction_keeps_every_ending_and_the_verdict() {
    let (mut compared, mut all_states, mut kept_states, mut verdicts) =
        (0, 0, 0, FxHashSet::default());
    for seed in 0..80 {
        let ((problem, text), budget) =
            (generated(seed), Budget::new(Limits { max_states: 1500, ..Limits::default() }));
        let full = Driver::new(Options::default()).explore(&problem, &budget).unwrap();
        if !full.is_complete() {
            continue;
        }
        let via = if seed % 4 == 0 { Via::Reference } else { Via::Compiled };
        let reduced = Driver::new(Options { via, ..Options::default() })
            .reduce(&problem, &Budget::default())
            .unwrap();
        let mut normaliser = Normaliser::new(0);
        let mut endings =
            |graph: &Graph| {
                let mut forms =
                    Vec::from_iter(graph.endings.iter().map(|it| {
                        normaliser.normal_form(&problem.collected(&graph.state(it.state)))
                    }));
                forms.sort();
                (forms, graph.outcome.verdict, graph.infinite_path.is_some())
            };
        assert_eq!(endings(&reduced), endings(&full), "{text}");
        for ending in reduced.endings.iter().take(4) {
            let trace = reduced.trace(&reduced.shortest_path(ending.state), &budget).unwrap();
            assert!(
                problem.are_alike(&replayed(&problem, &trace), &reduced.state(ending.state)),
                "{text}"
            );
        }
        if let Verdict::Stuck = full.outcome.verdict {
            assert_eq!(
                problem.confirm_ending(&Budget::default()).unwrap(),
                Verdict::Stuck,
                "{text}"
            );
        }
        verdicts.insert(format!("{:?}", full.outcome.verdict));
        (compared, all_states, kept_states) =
            (compared + 1, all_states + full.state_count(), kept_states + reduced.state_count());
    }
    assert!(
        compared > 60 && verdicts.len() == 3 && 2 * kept_states < all_states,
        "{compared}: {kept_states} of {all_states}, {verdicts:?}"
    );
}

/// Follows one trace, and requires that the reference engine replays it to the same state.
fn follow(problem: &Problem, most: u64, text: &str) -> (State, u64) {
    let context = Context { problem, budget: &Budget::default(), effort: Effort::FIRST };
    let (mut follower, mut is_going) =
        (Follower::new(context, context.walk(problem.start.clone()), u64::MAX), true);
    while is_going && follower.trace.steps < most {
        is_going = matches!(
            follower.advance(context, most - follower.trace.steps, 64).unwrap(),
            Progress::Going
        );
    }
    let walk = follower.take_back(context).unwrap().clone();
    assert!(
        problem.collected(&replayed(problem, &follower.trace)) == problem.collected(walk.state()),
        "{text}"
    );
    assert!(
        is_going
            || context.is_at_goal(&walk).unwrap()
            || context.steps(&walk).unwrap().list.is_empty(),
        "{text}"
    );
    (walk.state().clone(), follower.trace.steps)
}

#[test]
fn one_trace_of_threads_is_a_trace_of_the_reference_engine() {
    let steps: u64 =
        (0..80).map(generated).map(|(problem, text)| follow(&problem, 200, &text).1).sum();
    assert!(steps > 1500, "{steps}");
}

#[test]
fn one_trace_of_joins_is_a_trace_of_the_reference_engine() {
    let mut steps = 0;
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let atom = |rng: &mut Rng, terms: &[&str]| {
            let mut term = || terms[rng.usize(..terms.len())];
            let (first, second) = (term(), term());
            [
                format!("a {first}"),
                format!("b {first} {second}"),
                format!("p {first}"),
                format!("q {first} {second}"),
            ][rng.usize(..4)]
            .clone()
        };
        let mut system = "%use int. a : int -> prop lin. b : int -> int -> prop lin. p : int -> prop pers. q : int -> int -> prop pers.".to_owned();
        for _ in 0..4 {
            let premises = Vec::from_iter(
                (0..rng.usize(1..4)).map(|_| atom(&mut rng, &["X", "Y", "Z", "X", "1"])),
            )
            .join(" * ");
            let mut known = Vec::from_iter(
                ["X", "Y", "Z", "1", "2"]
                    .into_iter()
                    .filter(|it| premises.contains(it) || *it == "2"),
            );
            let (left, right) = (known[0], known[rng.usize(..known.len())]);
            let condition = [
                format!("int/le {left} {right}"),
                format!("int/add {left} {right} S * int/mod S 4 W"),
            ][rng.usize(..2)]
            .clone();
            known.extend(condition.contains('W').then_some("W"));
            let kept = premises.split(" * ").take(rng.usize(..2)).map(str::to_owned);
            let conclusion =
                Vec::from_iter(kept.chain((0..rng.usize(1..3)).map(|_| atom(&mut rng, &known))));
            system += &format!("\n- : {premises} * {condition} >-> {}.", conclusion.join(" * "));
        }
        let start =
            Vec::from_iter((0..10).map(|_| atom(&mut rng, &["0", "1", "2", "3"]))).join(" * ");
        steps += follow(&pose(&system, &start), 60, &format!("{system}\n{start}")).1;
    }
    assert!(steps > 1500, "{steps}");
}

#[test]
fn long_runs_of_threads_and_joins_reach_native_code() {
    let forks = "run (new [l] times 12000 (seq (fork (seq (inc l) (give 0))) (take 0))) ~>* done";
    assert_eq!(
        follow(&pose(&system(&EXTRAS[..1], false), forks), u64::MAX, forks).0.ordered.len(),
        1
    );
    let sieve = "%use int. upto : int -> prop lin. prime : int -> prop lin.
        - : upto N * int/lt 1 N * int/sub N 1 M >-> upto M * prime N.
        - : prime I * prime J * int/mod J I 0 >-> prime I.";
    assert_eq!(follow(&pose(sieve, "upto 400"), u64::MAX, sieve).0.size(), 78 + 1);
}

#[test]
fn private_work_is_not_interleaved_and_a_race_is() {
    let worker = "(fork (seq (new [own] times 30000 (seq (inc own) (if0 limit end end))) (inc l)))";
    let query = format!(
        "run (new [l] new [limit] seq (times 3 {worker}) (seq (until l) (show l))) ~>* done"
    );
    let graph = Driver::new(Options::default())
        .reduce(&pose(&system(&EXTRAS[..1], false), &query), &Budget::default())
        .unwrap();
    assert!(graph.is_complete() && graph.state_count() < 500, "{}", graph.state_count());
    assert_eq!((graph.endings.len(), graph.infinite_path.is_some()), (3, true));
}
