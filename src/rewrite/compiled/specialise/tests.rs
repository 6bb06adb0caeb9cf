//! Holds specialised runs of generated programs to the reference engine.

use rstest::rstest;

use super::recorder::LONGEST_TRACE;
use super::syntax;
use crate::limits::Budget;
use crate::rewrite::compiled::tests::{contents, pose};
use crate::rewrite::compiled::{Engine, Stop, TUNING, Tuning};
use crate::rewrite::{Reference, State};
use crate::rules::Program;
use crate::{derive, load};

const LANGUAGE: &str = include_str!("tests.lf");
const VARIABLES: [&str; 3] = ["a", "b", "c"];

fn program(rules: &str) -> Program {
    let loaded = load::from_text(rules);
    derive::machine(&loaded.signature, &loaded.entries, &Default::default()).unwrap().program()
}

/// An expression that ends. Only within a function may it `leave`, and there it calls none.
fn expression(rng: &mut fastrand::Rng, depth: u32, is_inside: bool) -> String {
    let (x, choice) = (VARIABLES[rng.usize(..3)], rng.u32(..if depth == 0 { 8 } else { 26 }));
    let operator = ["plus", "plus", "times", "less", "same", "pair"][rng.usize(..6)];
    let whole = ["1", "-3", "7", "3000000000000"][rng.usize(..4)];
    let real = ["0.5", "-1.0", "1.0e30", "+inf.0"][rng.usize(..4)];
    let mut part = |is_inside| expression(rng, depth - 1, is_inside);
    match choice {
        0 => format!("(whole {whole})"),
        1 => format!("(real {real})"),
        2 => format!("(text \"{x}\")"),
        3 => "(var \"turn\")".to_owned(),
        4..=7 => format!("(var \"{x}\")"),
        8..=10 => format!("(set \"{x}\" (op {operator} (var \"{x}\") {}))", part(is_inside)),
        11 | 12 => format!("(set \"{x}\" {})", part(is_inside)),
        13..=15 => format!("(op {operator} {} {})", part(is_inside), part(is_inside)),
        16 => format!("(let \"{x}\" {} {})", part(is_inside), part(is_inside)),
        17 => format!("(rec \"{x}\" \"c\" {} {})", part(true), part(is_inside)),
        18 => format!("(depth (set \"{x}\" (op pair (var \"turn\") (var \"{x}\"))))"),
        19 | 20 => format!("(if {} {} {})", part(is_inside), part(is_inside), part(is_inside)),
        21 => format!("(count \"k\" 2 {})", part(is_inside)),
        22 => format!("(seq (write \"{x}\") {})", part(is_inside)),
        _ if is_inside => format!("(leave {})", part(true)),
        23 => format!("(call (var \"{x}\") {})", part(false)),
        _ => "(call (var \"down\") (whole 2))".to_owned(),
    }
}

/// A start whose run is far longer than a test follows it.
fn start(seed: u64) -> String {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let [first, second, inner] = [false, false, true].map(|it| expression(rng, 2, it));
    format!(
        r#"io/output "" * eval env/empty
          (let "a" (whole 5) (let "b" (real 1.5) (let "c" (text "c") (let "turn" (whole 0)
            (rec "down" "n" (if (op less (whole 0) (var "n"))
                               (op plus (var "n") (call (var "down") (op plus (var "n") (whole -1))))
                               {inner})
              (count "k" 100000
                (seq {first} (seq {second} (set "turn" (var "k")))))))))) ~>* _"#
    )
}

#[rstest]
#[case::calm(TUNING.nursery, 0..6)]
#[case::collecting_at_every_allocation(0, 6..12)]
fn generated_programs_run_as_in_the_reference_engine(
    #[case] nursery: usize,
    #[case] seeds: std::ops::Range<u64>,
) {
    let (mut program, budget) = (program(LANGUAGE), Budget::default());
    let (mut taken, mut specialised) = (0, 0);
    for seed in seeds {
        let (text, mut rng) = (start(seed), fastrand::Rng::with_seed(seed));
        let (mut state, _) = pose(&mut program, &text);
        let plan = Engine::new(&program, None, &state).expect("a token").plan;
        let cells = program.cells(None);
        let mut engine = Engine::of_plan(plan, Tuning { warm_up: 50, nursery, patience: 150 });
        let reference = Reference::new(program.clone());
        assert!(engine.load(&state));
        for leg in 0..4 {
            let fuel = rng.u64(2 * LONGEST_TRACE..5 * LONGEST_TRACE);
            assert_eq!(engine.run(fuel, &budget), (fuel, Stop::Fuel), "{text}");
            for _ in 0..fuel {
                let [step] = &reference.steps(&state, &budget).unwrap()[..] else {
                    panic!("{text}")
                };
                state = state.after(step);
            }
            state = state.collected(&program, &cells, 0).unwrap_or(state);
            assert_eq!(contents(&engine.state()), contents(&state), "{text}");
            assert!(leg != 1 || engine.load(&state));
            taken += fuel;
        }
        specialised += engine.specialiser.expect("a program").native_steps;
    }
    let has_code =
        cfg!(all(feature = "native", any(target_arch = "x86_64", target_arch = "aarch64")));
    assert!(
        3 * specialised > taken || !has_code,
        "{specialised} of {taken} steps were specialised"
    );
}

/// Longer runs than the reference engine has time for, so that more paths get hot.
#[test]
fn long_runs_agree_with_the_interpreter() {
    let (mut program, budget) = (program(LANGUAGE), Budget::default());
    for seed in 100..112 {
        let text = start(seed);
        let (start, _) = pose(&mut program, &text);
        let [plain, specialised]: [State; 2] = [u64::MAX, 50].map(|warm_up| {
            let plan = Engine::new(&program, None, &start).expect("a token").plan;
            let mut engine = Engine::of_plan(plan, Tuning { warm_up, nursery: 256, patience: 400 });
            assert!(engine.load(&start));
            assert_eq!(engine.run(20_000, &budget), (20_000, Stop::Fuel), "{text}");
            engine.state()
        });
        assert_eq!(contents(&specialised), contents(&plain), "{text}");
    }
}

#[rstest]
#[case::environments(LANGUAGE, "eval env/empty (whole 1)", "op plus", "i closure env/node")]
#[case::substitution("%use cbv. %operationalize ev ~> eval retn.", "eval id", "", "app lam")]
fn syntax_is_told_from_data(
    #[case] rules: &str,
    #[case] start: &str,
    #[case] syntax: &str,
    #[case] data: &str,
) {
    let mut program = program(rules);
    let (start, _) = pose(&mut program, &format!("{start} ~>* _"));
    let found = syntax::constructors(&Engine::new(&program, None, &start).expect("a token").plan);
    let is_syntax = |name| found.contains(&program.signature.lookup(name).expect("declared"));
    assert!(syntax.split_whitespace().all(is_syntax));
    assert!(!data.split_whitespace().any(is_syntax));
}
