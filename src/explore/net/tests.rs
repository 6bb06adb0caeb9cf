//! Holds each method, the reductions and the whole analysis to a plain search, on generated nets.

use std::cell::OnceCell;

use fastrand::Rng;
use indexmap::IndexSet;
use rstest::rstest;

use super::petri::{Arcs, Game, Marking, Net, Transition, covers, sum};
use super::portfolio::{Finding, Meter, methods};
use super::reduce::Reduced;
use super::{Analysis, HEAD_START, equation, runs};
use crate::explore::context::Context;
use crate::explore::tests::problem;
use crate::explore::{LoopKind, Outcome, Problem, Verdict};
use crate::limits::Budget;
use crate::rewrite::Effort;

/// Most transitions keep the number of tokens, so that many nets are bounded and free of deadlock.
fn random_net(random: &mut Rng) -> Net {
    let places = random.usize(2..8);
    let arcs = |random: &mut Rng, count| sum((0..count).map(|_| (random.usize(..places), 1)));
    let transitions = (0..random.usize(places - 1..2 * places)).map(|_| {
        let taken = [1, 1, 1, 2, 2, 3][random.usize(..6)];
        let given = if random.u8(..5) == 0 { random.usize(..4) } else { taken };
        Transition::new(arcs(random, taken), arcs(random, given))
    });
    let transitions = transitions.collect();
    Net::new((0..places).map(|_| [0, 0, 1, 1, 2][random.usize(..5)]).collect(), transitions)
}

/// The reachable markings, if they are few.
fn markings(net: &Net) -> Option<IndexSet<Marking>> {
    let (mut found, mut done) = (IndexSet::from([net.initial.clone()]), 0);
    while let Some(marking) = found.get_index(done).filter(|_| done < 200).cloned() {
        for transition in net.transitions.iter().filter(|it| covers(&marking, &it.takes)) {
            let mut next = marking.clone();
            transition.fire(&mut next, 1);
            found.insert(next);
        }
        done += 1;
    }
    (done == found.len()).then_some(found)
}

fn is_dead(net: &Net, marking: &Marking) -> bool {
    !net.transitions.iter().any(|transition| covers(marking, &transition.takes))
}

/// Small nets with their markings. `ORDLOG_SCALE` multiplies their number.
fn small_nets(count: u64) -> impl Iterator<Item = (Net, IndexSet<Marking>)> {
    let scale = std::env::var("ORDLOG_SCALE").map_or(1, |scale| scale.parse().unwrap());
    (0..count * scale).filter_map(|seed| {
        let net = random_net(&mut Rng::with_seed(seed));
        markings(&net).map(|markings| (net, markings))
    })
}

fn assert_ends(net: &Net, run: &[usize]) {
    let mut game = Game::new(net);
    for &transition in run {
        assert!(covers(&game.marking, &net.transitions[transition].takes), "{run:?} {net:?}");
        game.fire(transition);
    }
    assert!(is_dead(net, &game.marking), "{run:?} {net:?}");
}

#[test]
fn each_method_agrees_with_a_plain_search() {
    let budget = Budget::default();
    let (mut nets, mut decided) = ([0; 2], [[0; 2]; 4]);
    for (net, markings) in small_nets(600) {
        let deadlocks = markings.iter().any(|marking| is_dead(&net, marking));
        nets[usize::from(deadlocks)] += 1;
        for (position, mut method) in methods(&net).into_iter().enumerate().take(4) {
            // Small shares, so that each method has to go on after a pause.
            let mut turns =
                (1..10).map(|turn| method.advance(&mut Meter::new(&budget, 20 << turn)));
            match turns.find_map(Result::ok) {
                Some(Finding::Deadlock(run)) => {
                    assert_ends(&net, &runs::without_cycles(&net, &run))
                }
                Some(Finding::NoDeadlock(argument)) => assert!(!deadlocks, "{argument:?} {net:?}"),
                None => continue,
            }
            decided[position][usize::from(deadlocks)] += 1;
        }
    }
    let [equation, walks, stubborn, diagram] = decided;
    assert!(nets.iter().all(|&count| count > 50), "{nets:?}");
    assert!(
        equation[0] * 10 > nets[0] * 8 && equation[1] * 10 > nets[1] * 9,
        "{equation:?} {nets:?}"
    );
    assert!(walks[1] * 10 > nets[1] * 9, "{walks:?} {nets:?}");
    assert!([stubborn, diagram].iter().all(|it| (it[0] + it[1]) * 10 > (nets[0] + nets[1]) * 9));
}

#[test]
fn reduction_keeps_deadlocks_and_their_runs() {
    let (budget, mut smaller) = (Budget::default(), 0);
    for (net, all) in small_nets(2000) {
        let reduced = Reduced::new(&net, &budget).unwrap();
        smaller += usize::from(reduced.net.size() < net.size());
        let deadlocks = all.iter().any(|marking| is_dead(&net, marking));
        match methods(&reduced.net)[2].advance(&mut Meter::new(&budget, u64::MAX)).unwrap() {
            Finding::Deadlock(run) => assert_ends(&net, &reduced.expand(&net, &run)),
            Finding::NoDeadlock(_) => assert!(!deadlocks, "{net:?}"),
        }
    }
    assert!(smaller > 500, "{smaller}");
}

#[test]
fn what_cannot_be_covered_is_not() {
    let (budget, mut random, mut proved) = (Budget::default(), Rng::with_seed(0), 0);
    for (net, markings) in small_nets(1000) {
        let wanted: Arcs = sum((0..3).map(|_| (random.usize(..net.places()), 1)));
        if let Ok(true) = equation::cannot_cover(&net, &wanted, &mut Meter::new(&budget, 1 << 16)) {
            assert!(!markings.iter().any(|marking| covers(marking, &wanted)), "{wanted:?} {net:?}");
            proved += 1;
        }
    }
    assert!(proved > 100, "{proved}");
}

#[test]
fn parity_rules_a_deadlock_out() {
    // Tokens move in pairs, so the second place never has just the one that would block all.
    let there = Transition::new(vec![(0, 2)], vec![(1, 2)]);
    let back = Transition::new(vec![(1, 2)], vec![(0, 2)]);
    let (net, budget) = (Net::new(vec![2, 0], vec![there, back]), Budget::default());
    let finding = methods(&net)[0].advance(&mut Meter::new(&budget, 1 << 20));
    assert!(matches!(finding, Ok(Finding::NoDeadlock(_))), "{finding:?}");
    let split = Transition::new(vec![(0, 2)], vec![(0, 1), (1, 1)]);
    let lattice = |extra: &[Transition]| {
        let net = Net::new(net.initial.clone(), [&net.transitions[..], extra].concat());
        equation::Lattice::new(&net).unwrap()
    };
    assert!(lattice(&[]).separates(&[2, 0], &[1, 1]));
    assert!(!lattice(&[split]).separates(&[2, 0], &[1, 1]));
}

const TABLE: &str = "
    %use int.  never : prop lin.  fork : int -> prop lin.  seats : int -> prop pers.
    think : int -> prop lin.  hungry : int -> prop lin.  eat : int -> prop lin.
    next : int -> int -> int -> type.  %mode next +K +N -M.
    wrap : next K N M <- int/add N 1 L <- int/mod L K M.
    rest : eat N * seats K * next K N M >-> think N * fork N * fork M.
";
const ONE_BY_ONE: &str = "
    left : think N * fork N >-> hungry N.  right : hungry N * seats K * next K N M * fork M >-> eat N.";
const BOTH: &str = "both : think N * seats K * next K N M * fork N * fork M >-> eat N.";

fn analyse(problem: &Problem) -> Option<Outcome> {
    let (budget, nets) = (Budget::default(), OnceCell::new());
    let context = Context { problem, budget: &budget, effort: Effort::FULL };
    Analysis::new(&nets).keep_up(context, (&problem.start, u64::MAX), HEAD_START).unwrap()
}

#[rstest]
#[case::a_deadlock(ONE_BY_ONE, "~>* never", Some(Verdict::Stuck))]
#[case::no_goal(ONE_BY_ONE, "", Some(Verdict::Yes))]
#[case::an_ending_in_the_shape(ONE_BY_ONE, "~>* hungry 99", Some(Verdict::No))]
#[case::the_shape_might_end(ONE_BY_ONE, "~>* eat 99", None)]
#[case::no_deadlock(BOTH, "~>* never", Some(Verdict::Diverges))]
#[case::neighbours_never_eat_together(BOTH, "~>* eat 0 * eat 1", Some(Verdict::Diverges))]
#[case::a_goal_within_reach(BOTH, "~>* eat 0 * eat 2", None)]
#[case::a_goal_with_an_unknown(BOTH, "~>* eat N", None)]
#[case::too_many_matches(
    "r : fork A * fork B * fork C * fork D * fork E >-> one.",
    "~>* never",
    None
)]
#[case::a_new_name("new : think N >-> exists [n] fork n.", "~>* never", None)]
#[case::a_new_fact("learn : think N >-> seats N.", "~>* never", None)]
fn philosophers(#[case] rules: &str, #[case] goal: &str, #[case] expected: Option<Verdict>) {
    let start: String = (0..12).map(|seat| format!(" * think {seat} * fork {seat}")).collect();
    let problem = problem(&format!("{TABLE} {rules}"), &format!("seats 12{start} {goal}"));
    let outcome = analyse(&problem);
    assert_eq!(outcome.as_ref().map(|it| it.verdict), expected);
    if let Some(Outcome { trace, state, .. }) = outcome {
        let budget = Budget::default();
        let mut replay = problem.replay(&trace, &budget);
        assert!(replay.all(|step| step.is_ok()) && Some(replay.state()) == state.as_ref());
    }
}

#[test]
fn an_unbounded_net_shows_a_growing_loop() {
    let rules = "a : prop lin. b : prop lin. c : prop lin. r : a >-> a * b. s : b * b >-> one.";
    let outcome = analyse(&problem(rules, "a ~>* c")).unwrap();
    let example = &outcome.loops[0];
    assert_eq!((outcome.verdict, example.kind), (Verdict::Diverges, LoopKind::Growing));
    assert_eq!((example.period, example.right.len()), (1, 1));
}
