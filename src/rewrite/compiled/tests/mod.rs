//! Holds the interpreter and the native code to the reference engine.

mod generate;

use rstest::rstest;
use rustc_hash::FxHashMap;

use super::{Engine, Stop, TUNING, Tuning};
use crate::lf::Term;
use crate::limits::Budget;
use crate::load;
use crate::rewrite::{Reference, State};
use crate::rules::{Goal, Program, Question};
use generate::Generator;

/// With no nursery, every allocation in native code forces a collection first.
const STRESS: Tuning = Tuning { warm_up: u64::MAX, nursery: 0, ..TUNING };
const CALM: Tuning = Tuning { warm_up: u64::MAX, ..TUNING };

pub(super) fn pose(program: &mut Program, text: &str) -> (State, Option<Goal>) {
    let query = load::query(&program.signature, text);
    let Question::Reach { start, goal, .. } = &query.question else { panic!("{text} is no trace") };
    let (atoms, next_name) = program.atoms(start, 0).unwrap();
    let goal = goal.as_ref().map(|goal| program.goal(goal, query.variables.clone()));
    (State::new(program, atoms, next_name), goal)
}

fn engine(program: &Program, goal: Option<&Goal>, start: &State, tuning: Tuning) -> Engine {
    Engine::of_plan(Engine::new(program, goal, start).expect("a token").plan, tuning)
}

pub(super) fn contents(state: &State) -> (Vec<&Term>, FxHashMap<&Term, usize>, u32) {
    let mut counts = FxHashMap::default();
    state.unordered().for_each(|atom| *counts.entry(atom).or_default() += 1);
    (state.ordered.iter().collect(), counts, state.next_name)
}

/// A trace of the reference engine. Each state comes with whether its step was forced.
fn trace(reference: &Reference, start: State, goal: Option<&Goal>) -> Vec<(State, bool)> {
    let (budget, mut state, mut trace) = (Budget::default(), start, Vec::new());
    while trace.len() < 40 && state.size() < 300 {
        let steps = reference.steps(&state, &budget).unwrap();
        let Some(step) = steps.last() else { break };
        let is_goal =
            goal.is_some_and(|it| reference.answer(it, &state, &budget).unwrap().is_some());
        let next = state.after(step);
        trace.push((std::mem::replace(&mut state, next), steps.len() == 1 && !is_goal));
    }
    trace.push((state, false));
    trace
}

/// Follows the trace, `stride` steps at a time, and returns how many steps the engine took.
fn follow(engine: &mut Engine, trace: &[(State, bool)], stride: usize, system: &str) -> u64 {
    let (mut at, mut taken, mut is_loaded) = (0, 0, false);
    while at + 1 < trace.len() {
        assert!(is_loaded || engine.load(&trace[at].0), "{system}");
        let (steps, stop) = engine.run(stride.min(trace.len() - 1 - at) as u64, &Budget::default());
        let end = at + steps as usize;
        assert!(trace[at..end].iter().all(|(_, is_forced)| *is_forced), "{system}");
        assert_eq!(contents(&engine.state()), contents(&trace[end].0), "{system}");
        is_loaded = stop == Stop::Fuel;
        (at, taken) = (end + usize::from(!is_loaded), taken + steps);
    }
    taken
}

#[rstest]
#[case::calm(CALM, 0..8)]
#[case::collecting_at_every_allocation(STRESS, 8..16)]
fn generated_rules_run_as_in_the_reference_engine(
    #[case] tuning: Tuning,
    #[case] seeds: std::ops::Range<u64>,
) {
    let (mut forced, mut taken, mut native) = (0, 0, 0);
    for seed in seeds {
        let mut generator = Generator::new(seed);
        let system = generator.system();
        let mut program = Program::new(&load::from_text(&system).signature);
        let (example, goal) = pose(&mut program, &generator.query());
        let starts: Vec<State> = (0..8).map(|_| pose(&mut program, &generator.query()).0).collect();
        let mut engine = engine(&program, goal.as_ref(), &example, tuning);
        let reference = Reference::new(program);
        let traces: Vec<_> =
            starts.into_iter().map(|it| trace(&reference, it, goal.as_ref())).collect();
        let pass = |engine: &mut Engine, stride| -> u64 {
            traces.iter().map(|trace| follow(engine, trace, stride, &system)).sum()
        };
        let steps = pass(&mut engine, 3);
        assert_eq!(pass(&mut engine, 100), steps);
        engine.until_hot = 0;
        assert_eq!([pass(&mut engine, 1), pass(&mut engine, 100)], [steps; 2]);
        forced += traces.iter().flatten().filter(|(_, is_forced)| *is_forced).count() as u64;
        (taken, native) =
            (taken + steps, native + (2 * steps).saturating_sub(u64::MAX - engine.until_hot) / 2);
    }
    assert!(forced > 400 && 4 * taken > 3 * forced, "{taken} of {forced} steps were compiled");
    assert!(2 * native > taken || cfg!(not(any(target_arch = "x86_64", target_arch = "aarch64"))));
}

const COUNTING: &str = "%use int.
    list : type.  nil : list.  cons : int -> list -> list.
    sum : list -> int -> type.  %mode sum +L -N.
    sum/nil : sum nil 0.  sum/cons : sum (cons M L) K <- sum L N <- int/add M N K.
    grow : int -> list -> prop ord.  total : int -> prop ord.  kept : list -> prop ord.
    more : grow N L * int/lt 0 N * int/sub N 1 M >-> grow M (cons N L) * kept L.
    done : grow 0 L * sum L N >-> total N.
    drop : total N * kept L >-> total N.";

const DOUBLING: &str = "%use int.
    tree : type.  leaf : tree.  node : tree -> tree -> tree.
    both : int -> tree -> tree -> prop ord.  same : prop ord.  yes : prop ord.
    more : both N A B * int/lt 0 N * int/sub N 1 M >-> both M (node A A) (node B B).
    done : both 0 A A >-> same.
    last : same >-> yes.";

/// Each turn makes an abstraction that no earlier one has the skeleton of.
const NESTING: &str = "%use int.
    t : type.  z : t.  s : t -> t.
    go : int -> (t -> t) -> prop ord.  is : int -> t -> prop ord.
    more : go N E * int/lt 0 N * int/sub N 1 M >-> go M ([x] s (E x)).
    done : go 0 E >-> is 0 (E z).
    count : is N (s X) * int/add N 1 M >-> is M X.";

/// The premises come in the worst order, and a register is a number of equal atoms.
const REGISTERS: &str = "%use int.
    at : int -> prop lin.  cell : int -> int -> prop lin.  next : int -> int -> prop pers.
    coin : prop lin.  spend : prop lin.
    earn : cell M V * next N M * at N * int/lt 0 V * int/sub V 1 W >-> cell M W * at M * coin.
    stop : cell M 0 * next N M * at N >-> spend.
    lose : coin * spend >-> spend.";

#[test]
fn unordered_atoms_are_found_whatever_their_order_and_number() {
    let mut program = Program::new(&load::from_text(REGISTERS).signature);
    let (start, _) =
        pose(&mut program, "at 0 * cell 0 600 * cell 1 600 * next 0 1 * next 1 0 ~>* _");
    let (end, _) = pose(&mut program, "spend * cell 0 0 * next 0 1 * next 1 0 ~>* _");
    let mut engine = engine(&program, None, &start, Tuning { warm_up: 50, nursery: 64, ..TUNING });
    assert!(engine.load(&start));
    assert_eq!(engine.run(u64::MAX, &Budget::default()), (2401, Stop::Doubt));
    assert_eq!(contents(&engine.state()), contents(&end));
}

#[rstest]
#[case::deep_stacks_and_side_conditions(COUNTING, "grow 100000 nil", 200_001, "total 5000050000")]
#[case::equality_keeps_sharing(DOUBLING, "both 200 leaf leaf", 201, "same")]
#[case::templates_are_thrown_away(NESTING, "go 1100 [x] x", 2201, "is 1100 z")]
fn long_runs_end_right(
    #[case] rules: &str,
    #[case] start: &str,
    #[case] steps: u64,
    #[case] end: &str,
) {
    let mut program = Program::new(&load::from_text(rules).signature);
    let (start, goal) = pose(&mut program, &format!("{start} ~>* {end}"));
    let (end, _) = pose(&mut program, &format!("{end} ~>* _"));
    let mut engine =
        engine(&program, goal.as_ref(), &start, Tuning { warm_up: 50, nursery: 64, ..TUNING });
    assert!(engine.load(&start));
    assert_eq!(engine.run(u64::MAX, &Budget::default()), (steps, Stop::Doubt));
    assert_eq!(contents(&engine.state()), contents(&end));
}
