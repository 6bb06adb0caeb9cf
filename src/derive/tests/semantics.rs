//! The theorem of Simmons and Zerny on generated programs: `eval e ~>* retn v` exactly when
//! `ev e v`, on both engines and at every stage.

use fastrand::Rng;
use rstest::rstest;

use super::Subject;
use crate::derive::Options;
use crate::explore::{self, Driver, Outcome, Verdict, Via};
use crate::limits::{Budget, Limits};

/// Rules, and the forms of their inputs. In a form, `%` is a subterm, `[#]` binds a variable, and
/// `#` is a variable in scope. The forms before `|` are the ones for leaves.
struct Language {
    rules: &'static str,
    input: &'static str,
    forms: &'static str,
}

const BY_VALUE: Language = Language {
    rules: "
        exp : type.  lam : (exp -> exp) -> exp.  app : exp -> exp -> exp.  junk : exp.
        ev : exp -> exp -> type.  %mode ev +E -V.
        ev/lam : ev (lam E) (lam E).
        ev/app : ev (app F A) V <- ev F (lam B) <- ev A W <- ev (B W) V.",
    input: "%",
    forms: "#, #, lam [#] #, lam [#] app # #, junk | lam [#] %, app % %, app (lam [#] %) %",
};

/// Environments, integers, branching on side conditions, and a mutually recursive judgment.
const CLOSURES: Language = Language {
    rules: "
        %use int.
        ix : type.  o : ix.  i : ix -> ix.
        exp : type.  var : ix -> exp.  num : int -> exp.  fun : exp -> exp.
        app : exp -> exp -> exp.  div : exp -> exp -> exp.  min : exp -> exp -> exp.
        val : type.  env : type.  n : int -> val.  clo : env -> exp -> val.
        nil : env.  ext : env -> val -> env.
        at : env -> ix -> val -> type.  %mode at +R +X -V.
        at/o : at (ext R V) o V.
        at/i : at (ext R W) (i X) V <- at R X V.
        ev : env -> exp -> val -> type.  %mode ev +R +E -V.
        call : val -> val -> val -> type.  %mode call +F +A -V.
        ev/left : ev R (min A B) (n M) <- ev R A (n M) <- ev R B (n N) <- int/le M N.
        ev/var : ev R (var X) V <- at R X V.
        ev/num : ev R (num N) (n N).
        ev/fun : ev R (fun E) (clo R E).
        ev/app : ev R (app F A) V <- ev R F U <- ev R A W <- call U W V.
        ev/div : ev R (div A B) (n K) <- ev R A (n M) <- ev R B (n N) <- int/div M N K.
        ev/right : ev S (min X Y) (n Q) <- ev S X (n P) <- ev S Y (n Q) <- int/lt Q P.
        call/clo : call (clo R E) W V <- ev (ext R W) E V.
        %operationalize ev ~> eval retn.",
    input: "(ext nil (n 7)) %",
    forms: "var o, var (i o), num 0, num 3, num -8 | app (fun %) %, fun %, div % %, min % %, app % %",
};

/// Type indices, which the clauses for `let` refine, and a hypothetical premise.
const TYPED: Language = Language {
    rules: "
        tp : type.  bool : tp.  prod : tp -> tp -> tp.
        exp : tp -> type.  tt : exp bool.  ff : exp bool.  abort : exp T.
        pair : exp S -> exp T -> exp (prod S T).  fst : exp (prod S T) -> exp S.
        if : exp bool -> exp T -> exp T -> exp T.  let : exp S -> (exp S -> exp T) -> exp T.
        const : (exp bool -> exp bool) -> exp bool.
        ev : exp T -> exp T -> type.  %mode ev +E -V.
        ev/tt : ev tt tt.  ev/ff : ev ff ff.
        ev/pair : ev (pair A B) (pair U V) <- ev A U <- ev B V.
        ev/fst : ev (fst P) U <- ev P (pair U V).
        ev/then : ev (if C A B) V <- ev C tt <- ev A V.
        ev/else : ev (if C A B) V <- ev C ff <- ev B V.
        ev/true : ev (let A B) V <- ev A tt <- ev (B tt) V.
        ev/let : ev (let A B) V <- ev A W <- ev (B W) V.
        ev/const : ev (const B) V <- {x} ev x tt -> ev (B x) V.",
    input: "(if tt % ff)",
    forms: "#, tt, ff, tt, ff, (abort : exp bool) | if % % %, fst (pair % %), let % [#] %, const [#] %",
};

const CHOICE: Language = Language {
    rules: "
        exp : type.  tt : exp.  ff : exp.  junk : exp.
        amb : exp -> exp -> exp.  eq : exp -> exp -> exp.  or : exp -> exp -> exp.
        ev : exp -> exp -> type.  %mode ev +E -V.
        ev/tt : ev tt tt.  ev/ff : ev ff ff.
        ev/one : ev (amb A B) V <- ev A V.
        ev/other : ev (amb A B) V <- ev B V.
        ev/same : ev (eq A B) tt <- ev A V <- ev B V.
        ev/differ : ev (eq A B) ff <- ev A U <- ev B V <- U != V.
        ev/first : ev (or A B) tt <- ev A tt.
        ev/second : ev (or A B) V <- ev A ff <- ev B V.",
    input: "%",
    forms: "tt, ff, tt, ff, junk | amb % %, eq % %, or % %",
};

impl Language {
    fn expand(&self, form: &str, rng: &mut Rng, depth: u32, mut scope: u32) -> String {
        let mut text = String::new();
        for symbol in form.chars() {
            match symbol {
                '%' => text += &format!("({})", self.term(rng, depth, scope)),
                '#' if text.ends_with('[') => {
                    text += &format!("x{scope}");
                    scope += 1;
                }
                '#' => text += &format!("x{}", rng.u32(..scope)),
                // A binder in brackets reaches no further.
                ')' if form.contains("(lam [") => (text, scope) = (text + ")", scope - 1),
                _ => text.push(symbol),
            }
        }
        text
    }

    fn term(&self, rng: &mut Rng, depth: u32, scope: u32) -> String {
        let (leaves, nodes) = self.forms.split_once(" | ").unwrap();
        let forms = if depth == 0 || rng.u8(..5) == 0 { leaves } else { nodes };
        let forms: Vec<&str> = forms.split(", ").filter(|&form| form != "#" || scope > 0).collect();
        self.expand(forms[rng.usize(..forms.len())], rng, depth.saturating_sub(1), scope)
    }
}

fn budget() -> Budget {
    Budget::new(Limits { max_steps: 300, max_states: 3000, ..Limits::default() })
}

fn run(subject: &Subject, query: &str, via: Via) -> (Outcome, Option<String>) {
    let problem = subject.problem(query);
    let mut driver = Driver::new(explore::Options { via, ..explore::Options::default() });
    let outcome = driver.query(&problem, &budget()).unwrap();
    let returned = outcome.state.as_ref().and_then(|state| subject.returned(&problem, state));
    (outcome, returned)
}

#[rstest]
#[case::by_value(BY_VALUE)]
#[case::closures(CLOSURES)]
#[case::typed(TYPED)]
#[case::choice(CHOICE)]
fn a_run_returns_exactly_what_the_rules_prove(#[case] language: Language) {
    let subject = Subject::new(language.rules, &Options::default());
    let stages = Subject::stages(language.rules);
    let linear =
        Subject::reloaded(language.rules, &Options { destinations: true, ..Options::default() });
    let (rng, mut returning, mut stuck) = (&mut Rng::with_seed(2013), 0, 0);
    for _ in 0..50 {
        let input = language.expand(language.input, rng, 3, 0);
        let query = format!("eval {input} ~>* retn V");
        let (outcome, value) = run(&subject, &query, Via::Reference);
        let (compiled, compiled_value) = run(&subject, &query, Via::Compiled);
        assert_eq!((outcome.verdict, &value), (compiled.verdict, &compiled_value), "{query}");
        let Ok(proved) = subject.proved(&format!("ev {input} V"), &budget()) else { continue };
        assert_eq!(outcome.trace.steps, compiled.trace.steps, "{query}");
        let expected = if proved.is_empty() { Verdict::Stuck } else { Verdict::Yes };
        assert_eq!(outcome.verdict, expected, "{query}");
        assert!(value.iter().all(|value| proved.contains(value)), "{query}");
        for value in &proved {
            let query = format!("eval {input} ~>* retn ({value})");
            assert_eq!(run(&subject, &query, Via::Compiled).0.verdict, Verdict::Yes, "{query}");
        }
        let joined = run(&linear, &format!("eval {input} top ~>* retn V top"), Via::Reference).0;
        assert_eq!(joined.verdict == Verdict::Yes, expected == Verdict::Yes, "{query}");
        for stage in &stages {
            assert_eq!(run(stage, &query, Via::Reference).0.verdict, expected, "{query}");
        }
        let problem = subject.problem(&query);
        for trace in Subject::traces(&problem).iter().take(3) {
            let has_returned = subject.returned(&problem, &trace[trace.len() - 1]).is_some();
            subject.check_explanation(&problem, trace, has_returned);
        }
        *if proved.is_empty() { &mut stuck } else { &mut returning } += 1;
    }
    assert!(returning >= 10 && stuck >= 3, "{returning} return and {stuck} go wrong");
}
