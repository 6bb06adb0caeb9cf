//! `--environments` and `--compress` keep every verdict and every answer on generated programs.

use ordlog::Verdict;
use rstest::rstest;

use super::programs::untyped;
use super::rules;
use crate::support::{json, run, verdict};

/// Values with parts, unevaluated parts, a binder of two variables, and sugar to compress.
const MIXED: &str = "
    %use cbv.
    z : exp.  s : exp -> exp.  case : exp -> exp -> (exp -> exp) -> exp.
    pair : exp -> exp -> exp.  split : exp -> (exp -> exp -> exp) -> exp.
    fix : (exp -> exp) -> exp.  rec : (exp -> exp -> exp) -> exp.
    let : exp -> (exp -> exp) -> exp.  seq : exp -> exp -> exp.
    delay : exp -> exp.  demand : exp -> exp.
    ev/z : ev z z.
    ev/s : ev (s E) (s V) <- ev E V.
    ev/case-z : ev (case E A B) V <- ev E z <- ev A V.
    ev/case-s : ev (case E A B) V <- ev E (s N) <- ev (B N) V.
    ev/pair : ev (pair A B) (pair V W) <- ev A V <- ev B W.
    ev/split : ev (split E B) U <- ev E (pair V W) <- ev (B V W) U.
    ev/fix : ev (fix E) V <- ev (E (fix E)) V.
    ev/rec : ev (rec E) (lam [x] E (rec E) x).
    ev/let : ev (let E B) V <- ev (app (lam B) E) V.
    ev/seq : ev (seq A B) V <- ev (app (lam [x] B) A) V.
    ev/delay : ev (delay E) (delay E).
    ev/demand : ev (demand E) V <- ev E (delay D) <- ev D V.";

/// Values that do not evaluate to themselves, deep patterns, equality, and new binders.
const REFLECTIVE: &str = "
    %use cbv.
    yes : exp.  no : exp.  box : exp -> exp.  mark : exp -> exp.
    same : exp -> exp -> exp.  equal : exp -> exp -> exp.  head : exp -> exp.
    pick : exp -> exp -> exp.  then : exp -> exp -> exp.  is-id : exp -> exp.
    ev/yes : ev yes yes.
    ev/no : ev no no.
    ev/box : ev (box E) (mark V) <- ev E V.
    ev/mark : ev (mark E) V <- ev E V.
    ev/same : ev (same A B) V <- ev A V <- ev B V.
    ev/equal : ev (equal A B) yes <- ev A V <- ev B W <- V == W.
    ev/differ : ev (equal A B) no <- ev A V <- ev B W <- V != W.
    ev/head : ev (head (app F A)) F.
    ev/left : ev (pick A B) V <- ev A V.
    ev/right : ev (pick A B) V <- ev B V.
    ev/then : ev (then A B) (lam [x] app W (F x)) <- ev A (lam F) <- ev B W.
    ev/is-id : ev (is-id E) yes <- ev E (lam [x] x).";

/// Side conditions that take programs apart and put them together.
const SMALL_STEPS: &str = "
    exp : type.  lam : (exp -> exp) -> exp.  app : exp -> exp -> exp.  junk : exp.
    value : exp -> type.  %mode value +E.
    value/lam : value (lam E).
    step : exp -> exp -> type.  %mode step +E -F.
    step/left : step (app E F) (app E' F) <- not (value E) <- step E E'.
    step/right : step (app (lam E) F) (app (lam E) F') <- step F F'.
    step/beta : step (app (lam E) V) (E V) <- value V.
    ev : exp -> exp -> type.  %mode ev +E -V.
    ev/done : ev V V <- value V.
    ev/more : ev E V <- step E E' <- ev E' V.
    id : exp = lam [x] x.";

/// Call by need with fresh variables, in nested rules written by hand.
const SUSPENSIONS: &str = "
    exp : type.  lam : (exp -> exp) -> exp.  app : exp -> exp -> exp.  junk : exp.
    eval : exp -> prop ord.  retn : exp -> prop ord.
    waiting : exp -> exp -> prop lin.  known : exp -> exp -> prop pers.
    lam/ : eval (lam E) >-> retn (lam E).
    app/ : eval (app F A) >-> eval F * ({B} retn (lam B) >-> exists [x] eval (B x) * waiting x A).
    first : eval X * waiting X E >-> eval E * ({V} retn V >-> retn V * known X V).
    again : eval X * known X V >-> retn V.
    id : exp = lam [x] x.";

#[rstest]
#[case::by_value("%use cbv.", "id id id junk lam:1 lam:1 app:00 app:00 app:00")]
#[case::by_name("%use cbn.", "id id omega junk lam:1 lam:1 app:00 app:00 app:00")]
#[case::mixed(
    MIXED,
    "z id lam:1 app:00 s:0 case:001 pair:00 split:02 fix:1 rec:2 let:01 let:01 seq:00 delay:0 demand:0"
)]
#[case::reflective(
    REFLECTIVE,
    "yes id id lam:1 lam:1 app:00 app:00 box:0 same:00 equal:00 head:0 pick:00 then:00 is-id:0"
)]
#[case::small_steps(SMALL_STEPS, "id id id junk lam:1 lam:1 app:00 app:00 app:00")]
#[case::suspensions(SUSPENSIONS, "id id id junk lam:1 lam:1 app:00 app:00 app:00")]
#[case::exceptions("%use exceptions.", "id omega first lam:1 app:00 app:00 raise:0 try:01 try:01")]
#[case::references(
    "%use references.",
    "id first lam:1 app:00 let:01 let:01 ref:0 ref:0 deref:0 assign:00"
)]
#[case::parallel("%use parallel.", "id first lam:1 lam:1 app:00 app:00 pair:00 fst:0")]
fn both_passes_keep_every_verdict(#[case] source: &str, #[case] grammar: &str) {
    let plain = rules(source);
    let (mut expectations, mut returned, mut others) = (String::new(), 0, 0);
    for program in untyped(grammar, 40, 4) {
        let outcome = plain.query(&format!("eval {program} ~>* retn V")).unwrap();
        let (word, goal) = match (outcome.verdict(), outcome.answer("V")) {
            // A fresh name in the value has no name that a query could use.
            (Verdict::Yes, Some(value)) if !has_fresh_name(value) => ("yes", value),
            (Verdict::Yes, _) => ("yes", "V"),
            (Verdict::Stuck, _) => ("stuck", "V"),
            (Verdict::Diverges, _) => ("diverges", "V"),
            _ => continue,
        };
        *(if word == "yes" { &mut returned } else { &mut others }) += 1;
        expectations += &format!("%expect {word} eval {program} ~>* retn ({goal}).\n");
    }
    assert!(returned >= 8 && others >= 2, "{returned} returned, and {others} did not");
    for flags in [&["--environments"][..], &["--compress"], &["--environments", "--compress"]] {
        let output = run("test", &format!("{source}\n{expectations}"), flags);
        assert_eq!(output.code, 0, "{flags:?}: {}{}", output.stdout, output.stderr);
        let printed = json("derive", source, flags);
        assert_eq!(
            verdict(&json("check", printed["text"].as_str().unwrap(), &[])),
            "ok",
            "{flags:?}"
        );
    }
}

fn has_fresh_name(term: &str) -> bool {
    let is_fresh =
        |word: &str| word.strip_prefix('n').is_some_and(|rest| rest.parse::<u32>().is_ok());
    term.split([' ', '(', ')']).any(is_fresh)
}
