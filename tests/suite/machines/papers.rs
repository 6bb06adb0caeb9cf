//! The derived machines are those of the papers, rule for rule up to names.
//!
//! Each expected machine is written here in its paper's names, with the stack as the ordered
//! context. `docs/machines.md` says where ours must differ.

use std::collections::HashMap;

use rstest::rstest;

use super::derived_rules;

/// Numbers the names by first use: constants across the machine, variables within their rule.
fn up_to_names<'a>(rules: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let mut constants = HashMap::new();
    let mut anonymous = |rule: &'a str| {
        let mut variables = HashMap::new();
        let is_mark = |c: char| " ()[]".contains(c);
        let pieces = rule.split_inclusive(is_mark).map(|piece| {
            let name = piece.trim_end_matches(is_mark);
            let (kind, names) = match name.chars().next() {
                Some(first) if first.is_uppercase() || name == "x" => ('V', &mut variables),
                Some(first) if first.is_alphabetic() => ('c', &mut constants),
                _ => return piece.to_owned(),
            };
            let next = names.len();
            format!("{kind}{}{}", names.entry(name).or_insert(next), &piece[name.len()..])
        });
        pieces.collect::<String>()
    };
    rules.into_iter().map(&mut anonymous).collect()
}

/// Section 3.1, less the empty frame of the tail call, and with the closure in `app2` unpacked.
const AGER_BY_VALUE: &str = "
    e (variable X) Rho * at X Rho V >-> a V
    e (lambda T) Rho >-> a (closure T Rho)
    e (apply T0 T1) Rho >-> e T0 Rho * push (app1 T1 Rho)
    a (closure T Rho') * push (app1 T1 Rho) >-> e T1 Rho * push (app2 T Rho')
    a V2 * push (app2 T Rho') >-> e T (extend V2 Rho')";

/// Section 3.2, less the two empty frames.
const AGER_BY_NAME: &str = "
    e (variable X) Rho * at X Rho (pair T Rho') >-> e T Rho'
    e (lambda T) Rho >-> a (closure T Rho)
    e (apply T0 T1) Rho >-> e T0 Rho * push (app1 T1 Rho)
    a (closure T' Rho') * push (app1 T Rho) >-> e T' (extend (pair T Rho) Rho')";

/// Section 3.3, less the two empty frames, and with a counter `A` for the set of used pointers.
const AGER_BY_NEED: &str = "
    e (lambda [x] T x) Gamma >-> a (lambda [x] T x) Gamma
    e (pointer P) (store A Gamma) * remove P Gamma T Rest >-> e T (store A Rest) * push (var1 P)
    a W (store A Delta) * push (var1 P) >-> a W (store A (update P W Delta))
    e (apply T P) Gamma >-> e T Gamma * push (app1 P)
    a (lambda [x] T x) Delta * push (app1 P) >-> e (T P) Delta
    e (let ([x] T1 x) [x] T x) (store A Gamma) >-> e (T A) (store (next A) (update A (T1 A) Gamma))";

/// Figure 1. The third rule unloads, and together with the fifth it is the rule for an abstraction.
const KRIVINE: &str = "
    k (index zero) (cons (closure M E') E) >-> k M E'
    k (index (succ N)) (cons X E) >-> k (index N) E
    k (lambda M) E >-> result (closure (lambda M) E)
    k (apply M N) E >-> k M E * stack (argument N E)
    result (closure (lambda M) E) * stack (argument N E') >-> k M (cons (closure N E') E)";

/// Rules 28.3 to 28.5.
const HARPER: &str = "
    evaluate z >-> return z
    evaluate (s E) >-> evaluate E * frame s-
    return E * frame s- >-> return (s E)
    evaluate (ifz E E0 [x] E1 x) >-> evaluate E * frame (ifz- E0 [x] E1 x)
    return z * frame (ifz- E0 [x] E1 x) >-> evaluate E0
    return (s E) * frame (ifz- E0 [x] E1 x) >-> evaluate (E1 E)
    evaluate (lam Tau [x] E x) >-> return (lam Tau [x] E x)
    evaluate (ap E1 E2) >-> evaluate E1 * frame (ap- E2)
    return (lam Tau [x] E x) * frame (ap- E2) >-> evaluate (E E2)
    evaluate (fix Tau [x] E x) >-> evaluate (E (fix Tau [x] E x))";

/// Figure 2.
const SIMMONS_AND_ZERNY: &str = "
    down (lambda [x] E x) >-> up (lambda [x] E x)
    down (apply E1 E2) >-> down E1 * frame (left E2)
    up (lambda [x] E x) * frame (left E2) >-> down E2 * frame (right [x] E x)
    up V2 * frame (right [x] E x) >-> down (E V2)";

#[rstest]
#[case::by_substitution("cbv", &[], SIMMONS_AND_ZERNY)]
#[case::by_value_from_closures("cek", &[], AGER_BY_VALUE)]
#[case::by_value_from_binders("cbv", &["--environments"], AGER_BY_VALUE)]
#[case::by_name_from_binders("cbn", &["--environments"], AGER_BY_NAME)]
#[case::by_need("cbneed", &[], AGER_BY_NEED)]
#[case::k_machine("pcf", &[], HARPER)]
fn is_the_machine_of_the_paper(#[case] name: &str, #[case] flags: &[&str], #[case] paper: &str) {
    assert_same(&derived_rules(&format!("%use {name}."), flags), paper);
}

#[test]
fn krivines_machine_is_that_of_hannan_and_miller() {
    let mut derived = derived_rules("%use krivine.", &[]);
    derived.retain(|rule| !rule.contains("fix"));
    assert_same(&derived, KRIVINE);
}

fn assert_same(derived: &[String], paper: &str) {
    let expected = up_to_names(paper.trim().lines().map(str::trim));
    assert_eq!(up_to_names(derived.iter().map(String::as_str)), expected, "{derived:#?}");
}

#[test]
fn machines_that_differ_in_more_than_names_are_told_apart() {
    assert_eq!(up_to_names(["a X Y >-> b Y"]), up_to_names(["c Y Z >-> d Z"]));
    assert_ne!(up_to_names(["a X Y >-> b Y"]), up_to_names(["a X Y >-> b X"]));
    assert_ne!(
        up_to_names(["a X >-> b X", "b X >-> a X"]),
        up_to_names(["a X >-> b X", "a X >-> b X"])
    );
}
