//! Every certificate verifies, and a damaged one does not, even with its checksum made good.

use fastrand::Rng;
use rstest::rstest;

use super::format::{Certificate, Claim, Kind, Move};
use super::{Rejection, issue, verify};
use crate::diagnostic::Halt;
use crate::limits::{Budget, Limits};
use crate::load;
use crate::session::Session;

const RULES: &str = "
    %use int.
    exp : type.  num : int -> exp.  junk : exp.  lam : (exp -> exp) -> exp.
    app : exp -> exp -> exp.  add : exp -> exp -> exp.  or : exp -> exp -> exp.
    fix : (exp -> exp) -> exp.  differ : exp -> exp -> exp.
    ev : exp -> exp -> type.  %mode ev +E -V.
    ev/num : ev (num N) (num N).
    ev/lam : ev (lam E) (lam E).
    ev/app : ev (app F A) V <- ev F (lam E) <- ev A W <- ev (E W) V.
    ev/add : ev (add A B) (num K) <- ev A (num M) <- ev B (num N) <- int/add M N K.
    ev/differ : ev (differ A B) V <- ev A V <- ev B W <- V != W.
    ev/fix : ev (fix E) V <- ev (E (fix E)) V.
    ev/left : ev (or A B) V <- ev A V.
    ev/right : ev (or A B) V <- ev B V.
    of : exp -> type.
    of/lam : of (lam E) <- ({x} of x -> of (E x)).
    %operationalize ev ~> eval retn.
";

fn session(rules: &str) -> Session {
    Session { loaded: load::from_text(rules), ..Session::default() }
}

fn budget() -> Budget {
    Budget::new(Limits { max_steps: 300, max_states: 300, ..Limits::default() })
}

/// The certificate for a query, which must verify. There is none if a limit comes first.
fn issued(session: &Session, query: &str) -> Option<Certificate> {
    let text = match issue(session, query, &budget()) {
        Err(Halt::Limit(_)) => return None,
        other => other.unwrap(),
    };
    if let Err(rejection) = verify(session, &text, &Budget::default()) {
        panic!("{rejection:?} for {text}");
    }
    Some(Certificate::read(&text).unwrap())
}

fn reason(session: &Session, text: &str) -> String {
    match verify(session, text, &Budget::default()) {
        Err(Rejection::Invalid(reason)) => reason,
        other => panic!("{other:?} for {text}"),
    }
}

#[rstest]
#[case::returns("eval (app (lam [x] add x x) (num 2)) ~>* retn V", Claim::Yes, true)]
#[case::an_inequality("eval (differ (num 1) (num 2))", Claim::Yes, true)]
#[case::a_later_choice("eval (or junk (num 2)) ~>* retn V", Claim::Yes, true)]
#[case::in_mid_trace("eval (add (num 1) junk) ~>* retn V * _ * cont F", Claim::Yes, false)]
#[case::another_value("eval (num 1) ~>* retn (num 2)", Claim::No, true)]
#[case::no_choice_helps("eval (or junk (add junk junk))", Claim::Stuck, false)]
#[case::cycle("eval (fix [x] x)", Claim::Diverges, false)]
#[case::growing("eval (fix [x] add x x)", Claim::Diverges, false)]
#[case::instance(
    "eval (app (fix [f] lam [n] app f (add n (num 1))) (num 0))",
    Claim::Diverges,
    false
)]
#[case::every_choice_loops("eval (or (fix [x] x) (fix [x] add x x))", Claim::Diverges, false)]
#[case::proof_search("ev (add (num 1) (num 2)) V", Claim::Yes, true)]
#[case::a_hypothetical_proof("of (lam [x] lam [y] x)", Claim::Yes, true)]
#[case::no_proof("ev junk V", Claim::No, false)]
fn certifies(#[case] query: &str, #[case] verdict: Claim, #[case] has_derivation: bool) {
    let certificate = issued(&session(RULES), query).unwrap();
    assert_eq!(
        (certificate.verdict, !certificate.derivation.is_empty()),
        (verdict, has_derivation)
    );
}

fn program(random: &mut Rng, variables: usize, depth: usize) -> String {
    let mut part = |variables| program(&mut random.fork(), variables, depth.saturating_sub(1));
    let [first, second, body] = match depth {
        0 => Default::default(),
        _ => [part(variables), part(variables), part(variables + 1)],
    };
    match random.usize(..if depth == 0 { 6 } else { 14 }) {
        0..3 if variables > 0 => format!("x{}", random.usize(..variables)),
        0..6 => format!("(num {})", random.u8(..3)),
        6 => format!("(lam [x{variables}] {body})"),
        7 => format!("(fix [x{variables}] {body})"),
        8 | 9 => format!("(app (lam [x{variables}] {body}) {first})"),
        10 => format!("(add {first} {second})"),
        11 => format!("(or {first} {second})"),
        12 => format!("(differ {first} {second})"),
        _ => format!("(app {first} {second})"),
    }
}

/// Copies of a valid certificate, each with one claim made false.
fn forgeries(honest: &Certificate, random: &mut Rng) -> Vec<Certificate> {
    let mut forged = Vec::new();
    let mut forge = |damage: &mut dyn FnMut(&mut Certificate)| {
        let mut copy = honest.clone();
        damage(&mut copy);
        forged.extend((copy != *honest).then_some(copy));
    };
    for verdict in [Claim::Yes, Claim::No, Claim::Stuck, Claim::Diverges] {
        forge(&mut |copy| copy.verdict = verdict);
    }
    forge(&mut |copy| copy.answer.values_mut().for_each(|value| *value = "junk".into()));
    forge(&mut |copy| copy.answer.clear());
    forge(&mut |copy| copy.steps.push(Move::First("of/lam".into())));
    forge(&mut |copy| match &mut copy.repetition {
        Some(it) => it.kind = if it.kind == Kind::Cycle { Kind::Growing } else { Kind::Cycle },
        None => drop(copy.steps.pop()),
    });
    if let Some(last) = honest.derivation.len().checked_sub(1) {
        // The last line only names the one before it.
        let line = random.usize(..last);
        forge(&mut |copy| drop(copy.derivation.remove(line)));
        forge(&mut |copy| copy.derivation[last] = "derivation = (ev/num : ev (num 77) _).".into());
    }
    forged
}

#[test]
fn generated_runs_verify_and_their_forgeries_do_not() {
    let (session, mut random, mut verdicts) = (session(RULES), Rng::with_seed(4), Vec::new());
    for round in 0..40 {
        let goal = if round % 4 == 0 { "(num 1)" } else { "V" };
        let query = format!("eval {} ~>* retn {goal}", program(&mut random, 0, 3));
        let Some(honest) = issued(&session, &query) else { continue };
        verdicts.push(honest.verdict);
        for forged in forgeries(&honest, &mut random) {
            assert!(!reason(&session, &forged.write()).contains("checksum"));
        }
    }
    for verdict in [Claim::Yes, Claim::No, Claim::Stuck, Claim::Diverges] {
        assert!(verdicts.contains(&verdict), "no run was {verdict:?}");
    }
}

#[test]
fn any_changed_letter_is_noticed() {
    let session = session(RULES);
    let text = issued(&session, "eval (add (num 1) (num 2)) ~>* retn V").unwrap().write();
    for (offset, letter) in text.char_indices().filter(|(_, letter)| letter.is_ascii_graphic()) {
        let mut damaged = text.clone();
        damaged.replace_range(offset..=offset, if letter == '1' { "2" } else { "1" });
        assert!(!reason(&session, &damaged).is_empty());
    }
}

#[rstest]
#[case::a_choice_that_goes_wrong("eval (or junk (num 1))", "eval (or junk junk)", "other choices")]
#[case::a_choice_that_loops(
    "eval (or (fix [x] x) (num 1))",
    "eval (or (fix [x] x) (fix [x] x))",
    "other choices"
)]
#[case::a_goal_on_the_way(
    "eval (add junk junk) ~>* eval junk * _",
    "eval (add junk junk)",
    "reach the goal"
)]
fn one_trace_does_not_speak_for_all(#[case] query: &str, #[case] like: &str, #[case] words: &str) {
    let session = session(RULES);
    let forged = Certificate { query: query.into(), ..issued(&session, like).unwrap() };
    let reason = reason(&session, &forged.write());
    assert!(reason.contains(words), "{reason}");
}

#[rstest]
#[case::an_axiom(&["cheat : ev (num 1) (num 1).", "derivation = cheat."], "constant of its own")]
#[case::an_assumption(&["derivation = _ : ev (num 1) (num 1)."], "does not hold by itself")]
#[case::a_directive(&["%use string."], "directive")]
fn a_derivation_assumes_nothing(#[case] lines: &[&str], #[case] words: &str) {
    let session = session(RULES);
    let derivation = lines.iter().map(|line| line.to_string()).collect();
    let forged = Certificate { derivation, ..issued(&session, "eval (num 1)").unwrap() };
    let reason = reason(&session, &forged.write());
    assert!(reason.contains(words), "{reason}");
}

#[test]
fn only_the_meaning_of_the_rules_matters() {
    let text = issued(&session(RULES), "eval (num 1)").unwrap().write();
    let renamed = format!("% A comment.\n{}", RULES.replace("(num N) (num N)", "(num Z)  (num Z)"));
    assert!(verify(&session(&renamed), &text, &Budget::default()).is_ok());
    let changed = RULES.replace("int/add M N K", "int/mul M N K");
    assert_eq!(reason(&session(&changed), &text), "it was made for other rules");
}

#[test]
fn an_answer_may_be_printed_in_another_way() {
    let session = session(RULES);
    let mut certificate = issued(&session, "eval (lam [x] x) ~>* retn V").unwrap();
    certificate.answer["V"] = "lam ([other:exp] other)".into();
    assert!(verify(&session, &certificate.write(), &Budget::default()).is_ok());
}

#[rstest]
#[case::anonymous_clauses(
    "- : le z N. - : le (s M) (s N) <- le M N.",
    "le (s z) (s z)",
    "-_1 : le z N."
)]
#[case::a_redeclared_constructor("r : le z N. old = z. z : nat.", "le old z", "z_1 : nat.")]
#[case::an_operator(
    "+ : nat -> nat -> nat. %infix left 1 +. - : le z (M + N). - : le N N.",
    "le z (z + z)",
    "%infix left 1 +."
)]
fn a_derivation_that_needs_a_hidden_name_stands_alone(
    #[case] rules: &str,
    #[case] query: &str,
    #[case] line: &str,
) {
    let syntax = "nat : type. z : nat. s : nat -> nat. le : nat -> nat -> type.";
    let session = session(&format!("{syntax} {rules}"));
    let mut certificate = issued(&session, query).unwrap();
    let text = certificate.derivation.join("\n");
    assert!(certificate.derivation.contains(&line.to_owned()) && !text.contains('#'), "{text}");
    assert!(load::from_text(&text).signature.lookup("derivation").is_some());
    certificate.derivation.push("forged_1 : le (s z) z.".to_owned());
    assert!(reason(&session, &certificate.write()).contains("of its own"));
}
