//! Different semantics of one language give the same results on generated programs.

use fastrand::Rng;
use ordlog::{Rules, Verdict};

use super::programs::{Lambda, pcf};
use super::rules;

/// The value of `V`, if the query holds.
fn result(rules: &Rules, query: &str) -> Option<String> {
    rules.query(query).unwrap().answer("V").map(str::to_owned)
}

/// Reads a closure back as a term with binders. `ENTRY` is what an environment holds, and `OPEN`
/// takes a closure apart.
const READ_BACK: &str = "
    term : type.  fun : (term -> term) -> term.  apply-to : term -> term -> term.
    terms : type.  no-terms : terms.  one-more : term -> terms -> terms.
    nth : index -> terms -> term -> type.
    nth/top : nth top (one-more T Ts) T.
    nth/pop : nth (pop N) (one-more U Ts) T <- nth N Ts T.
    named : exp -> terms -> term -> type.
    named/var : named (var N) Ts T <- nth N Ts T.
    named/lam : named (lam E) Ts (fun T) <- {x} named E (one-more x Ts) (T x).
    named/app : named (app E F) Ts (apply-to T U) <- named E Ts T <- named F Ts U.
    means : ENTRY -> term -> type.
    all : env -> terms -> type.
    means/closure : means (closure E R) T <- all R Ts <- named OPEN Ts T.
    all/empty : all empty no-terms.
    all/bind : all (bind V R) (one-more T Ts) <- means V T <- all R Ts.";

fn with_read_back(name: &str, entry: &str, open: &str) -> Rules {
    let read_back = READ_BACK.replace("ENTRY", entry).replace("OPEN", open);
    rules(&format!("%use {name}. {read_back}"))
}

fn assert_means(rules: &Rules, closure: &str, term: &str) {
    let term = term.replace("lam", "fun").replace("app", "apply-to");
    let query = format!("means ({closure}) ({term})");
    assert_eq!(rules.query(&query).unwrap().verdict(), Verdict::Yes, "{query}");
}

fn lambda_terms() -> impl Iterator<Item = Lambda> {
    let mut rng = Rng::with_seed(11);
    (0..40).map(move |_| Lambda::random(&mut rng, 5, 0))
}

#[test]
fn every_stage_from_call_by_value_to_secd_gives_the_same_value() {
    let (cbv, cek, secd) =
        (rules("%use cbv."), rules("%use cek."), with_read_back("secd", "val", "(lam E)"));
    let mut returned = 0;
    for program in lambda_terms() {
        let (named, indexed) = (program.with_names(0), program.with_indices());
        let value = result(&cbv, &format!("eval {named} ~>* retn V"));
        let closure = result(&cek, &format!("eval {indexed} empty ~>* retn V"));
        assert_eq!(value.is_some(), closure.is_some(), "{named}");
        for machine in ["dumpless", "eval"] {
            assert_eq!(
                result(&secd, &format!("{machine} {indexed} ~>* retn V")),
                closure,
                "{named}"
            );
        }
        if let (Some(value), Some(closure)) = (value, closure) {
            assert_eq!(
                cbv.query(&format!("ev {named} ({value})")).unwrap().verdict(),
                Verdict::Yes
            );
            assert_eq!(result(&cek, &format!("ev {indexed} empty V")).as_ref(), Some(&closure));
            assert_means(&secd, &closure, &value);
            returned += 1;
        }
    }
    assert!(returned >= 20, "only {returned} programs returned");
}

#[test]
fn krivines_machine_gives_the_value_of_call_by_name() {
    let (cbn, krivine) = (rules("%use cbn."), rules("%use krivine."));
    let reader = with_read_back("krivine", "thunk", "E");
    let mut returned = 0;
    for program in lambda_terms() {
        let Some(value) = result(&cbn, &format!("eval {} ~>* retn V", program.with_names(0)))
        else {
            continue;
        };
        let closure =
            result(&krivine, &format!("eval {} empty ~>* retn V", program.with_indices()));
        assert_means(&reader, &closure.unwrap(), &value);
        returned += 1;
    }
    assert!(returned >= 20, "only {returned} programs returned");
}

fn pcf_programs() -> impl Iterator<Item = String> {
    let mut rng = Rng::with_seed(3);
    (0..40).map(move |_| pcf(&mut rng, 4, 0, &[]))
}

#[test]
fn pcf_has_one_result_by_big_steps_small_steps_and_the_k_machine() {
    let (pcf, mut returned, mut diverged) = (rules("%use pcf."), 0, 0);
    for program in pcf_programs() {
        let machine = pcf.query(&format!("eval {program} ~>* retn V")).unwrap();
        let value = machine.answer("V").map(str::to_owned);
        assert_eq!(result(&pcf, &format!("ev {program} V")), value, "{program}");
        assert_eq!(result(&pcf, &format!("steps {program} V")), value, "{program}");
        assert_ne!(machine.verdict(), Verdict::Stuck, "{program}");
        returned += usize::from(value.is_some());
        diverged += usize::from(machine.verdict() == Verdict::Diverges);
    }
    assert!(returned >= 20 && diverged >= 1, "{returned} returned and {diverged} diverged");
}

/// `eval E * cont F * …` as a term of the type `state`.
fn k_state(state: &str) -> String {
    let mut atoms = state.split(" * ");
    let (direction, term) = atoms.next().unwrap().split_once(' ').unwrap();
    let frames: Vec<&str> = atoms.map(|atom| atom.strip_prefix("cont ").unwrap()).collect();
    let stack = frames.iter().rev().fold("empty".to_owned(), |stack, frame| {
        let frame = frame.replace("ifz1", "in-ifz").replace("ap1", "in-ap").replace("s1", "in-s");
        format!("(push {stack} {frame})")
    });
    format!("{} {stack} {term}", if direction == "eval" { "evaluating" } else { "returning" })
}

#[test]
fn the_states_of_the_k_machine_stay_well_typed() {
    let (pcf, mut checked) = (rules("%use pcf."), 0);
    for program in pcf_programs() {
        let query = format!("eval {program} ~>* retn V");
        if result(&pcf, &query).is_none() {
            continue;
        }
        let exploration = pcf.explore(&query).unwrap();
        for step in exploration.traces().next().unwrap().steps().unwrap().iter().take(30) {
            let query = format!("ok ({})", k_state(&step.state));
            assert_eq!(pcf.query(&query).unwrap().verdict(), Verdict::Yes, "{query}");
            checked += 1;
        }
    }
    assert!(checked >= 200, "only {checked} states were checked");
}
