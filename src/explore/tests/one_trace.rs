//! Holds the one trace that is followed at full speed to the reference engine and to plain sets.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::{mirrored, problem, replayed};
use crate::explore::context::Context;
use crate::explore::follow::{Follower, Progress};
use crate::explore::{Pick, Problem, Trace};
use crate::lf::print::Printer;
use crate::limits::Budget;
use crate::rewrite::{Effort, State};

/// The ending and the trace to it.
fn follow(problem: &Problem) -> (State, Trace) {
    let context = Context { problem, budget: &Budget::default(), effort: Effort::FULL };
    let mut follower = Follower::new(context, context.walk(problem.start.clone()), u64::MAX);
    while let Progress::Going = follower.advance(context, u64::MAX, 64).unwrap() {}
    (follower.take_back(context).unwrap().state().clone(), follower.trace)
}

type Facts = BTreeSet<(usize, u32, u32)>;

/// The predicates of `A X Y * B Y Z >-> C X Z`, and whether the conclusion is turned round.
type Join = ([usize; 3], bool);

fn least_fixed_point(mut facts: Facts, joins: &[Join]) -> Facts {
    let mut known = 0;
    while std::mem::replace(&mut known, facts.len()) < known {
        for &([first, second, made], is_turned) in joins {
            let from = |predicate, x: std::ops::RangeInclusive<u32>| {
                facts.range((predicate, *x.start(), 0)..=(predicate, *x.end(), u32::MAX))
            };
            let pairs = from(first, 0..=u32::MAX)
                .flat_map(|&(_, x, y)| from(second, y..=y).map(move |&(_, _, z)| (x, z)));
            let new = pairs.map(|(x, z)| if is_turned { (made, z, x) } else { (made, x, z) });
            facts.extend(Vec::from_iter(new));
        }
    }
    facts
}

/// Given facts arrive late and far apart, so indexes are dropped and built again meanwhile.
#[test]
fn a_saturation_has_the_facts_of_a_plain_fixed_point() {
    let mut largest = 0;
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let nodes = rng.u32(8..70);
        let node = |it: u32| if seed % 2 == 0 { format!("(n {it})") } else { it.to_string() };
        let ty = if seed % 2 == 0 { "node" } else { "int" };
        let mut rules = "%use int. node : type. n : int -> node. at : int -> prop lin.
            tick : at N * int/lt 0 N * int/sub N 1 M * int/mod N 16 K * K != 0 >-> at M.\n"
            .to_owned();
        rules.extend((0..3).map(|it| format!("p{it} : {ty} -> {ty} -> prop pers.\n")));
        let mut given = Facts::new();
        for round in 1..=3 {
            let facts =
                (0..nodes).map(|_| (rng.usize(..3) / 2, rng.u32(..nodes), rng.u32(..nodes)));
            let facts = Vec::from_iter(facts);
            let atoms = facts.iter().map(|&(p, x, y)| format!(" * p{p} {} {}", node(x), node(y)));
            rules += &format!(
                "- : at {} >-> at {}{}.\n",
                16 * round,
                16 * round - 1,
                String::from_iter(atoms)
            );
            given.extend(facts);
        }
        let mut joins: Vec<Join> = vec![([1, 0, 1], false)];
        joins.push(([rng.usize(1..3), 0, 2], rng.bool()));
        joins.extend((nodes < 30).then(|| ([rng.usize(..3), rng.usize(1..3), 2], rng.bool())));
        for &([first, second, made], is_turned) in &joins {
            let conclusion = if is_turned { "Z X" } else { "X Z" };
            rules += &format!("- : p{first} X Y * p{second} Y Z >-> p{made} {conclusion}.\n");
        }
        let problem = problem(&rules, "at 48");
        let (state, trace) = follow(&problem);
        let printer = Printer::new(&problem.program().signature);
        let facts = least_fixed_point(given, &joins);
        let expected = facts.iter().map(|&(p, x, y)| format!("p{p} {} {}", node(x), node(y)));
        let expected = Vec::from_iter(["at 0".to_owned()].into_iter().chain(expected));
        let atoms = state.atoms();
        assert_eq!(Vec::from_iter(atoms.iter().map(|it| printer.term(it))), expected, "{rules}");
        assert!(atoms.iter().all(|atom| state.count(atom) == 1));
        assert!(state == State::new(problem.program(), atoms.clone(), 0));
        assert_eq!(state.without(&atoms[atoms.len() - 1..]).atoms(), atoms[..atoms.len() - 1]);
        assert!(seed % 4 > 0 || replayed(&problem, &trace) == state, "{rules}");
        largest = largest.max(facts.len());
    }
    assert!(largest > 3000, "at most {largest} facts");
}

#[test]
fn keys_that_differ_only_far_down_are_told_apart() {
    let rules = "%use int. nat : type. z : nat. s : nat -> nat.
        up : int -> nat -> prop lin. next : nat -> nat -> prop pers. skip : nat -> nat -> prop pers.
        - : up N X * int/lt 0 N * int/sub N 1 M >-> up M (s X) * next X (s X).
        - : next X Y * next Y Z >-> skip X Z.";
    let (state, trace) = follow(&problem(rules, "up 1200 z"));
    assert_eq!((state.size(), trace.steps), (1 + 1200 + 1199, 1200 + 1199));
}

/// A tree of forks, and the number of its leaves.
fn tree(rng: &mut Rng, depth: u32) -> (String, u64) {
    let (name, arity) = [("leaf", 0), ("seq", 2), ("two", 2), ("three", 3)]
        [if depth == 0 { 0 } else { rng.usize(..7).div_ceil(2) }];
    let (parts, leaves): (Vec<String>, Vec<u64>) = (0..arity).map(|_| tree(rng, depth - 1)).unzip();
    (format!("({name} {})", parts.join(" ")), leaves.iter().sum::<u64>().max(1))
}

#[test]
fn forks_are_joined_depth_first_by_steps_that_replay() {
    let rules = "%use int. t : type. leaf : t. seq : t -> t -> t. two : t -> t -> t. three : t -> t -> t -> t.
        run : t -> prop ord. got : int -> prop ord. then : t -> prop ord. plus : int -> prop ord.
        meet : prop ord. gap : prop ord. last : prop ord.
        - : run leaf >-> got 1.
        - : run (seq A B) >-> {run A * then B}.
        - : {got M * then B} >-> {run B * plus M}.
        - : {got N * plus M} * int/add M N K >-> got K.
        - : run (two A B) >-> {run A * run B * meet}.
        - : {got M * got N * meet} * int/add M N K >-> got K.
        - : run (three A B C) >-> {run A * gap * run B * run C * last}.
        - : {got L * gap * got M * got N * last} * int/add L M J * int/add J N K >-> got K.";
    for seed in 0..24 {
        let (tree, leaves) = tree(&mut Rng::with_seed(seed), 7);
        let problem = problem(&mirrored(rules, seed % 2 == 1), &format!("run {tree}"));
        let (state, trace) = follow(&problem);
        let printer = Printer::new(&problem.program().signature);
        assert_eq!(printer.product(&state.atoms()), format!("got {leaves}"));
        assert!(replayed(&problem, &trace) == state, "seed {seed}");
        let moves = trace.choices.iter().filter(|it| matches!(it.pick, Pick::Focus(_))).count();
        assert!(moves as u64 <= 2 * leaves + 2, "{moves} moves for {leaves} leaves, seed {seed}");
    }
}
