//! Source text goes in; the reconstructed declaration, or the error and its place, comes out.

use rstest::rstest;

use crate::diagnostic::Halt;
use crate::lf::print::Printer;
use crate::lf::{Signature, Term, kernel};
use crate::limits::Budget;
use crate::load::{self, QueryText};
use crate::rules::Question;
use crate::syntax::Dialect;

const PRELUDE: &str = "
    nat : type.  z : nat.  s : nat -> nat.
    vec : nat -> type.  nil : vec z.  cons : nat -> vec N -> vec (s N).
    tp : type.  o : tp.  arr : tp -> tp -> tp.
    exp : type.  lam : (exp -> exp) -> exp.  app : exp -> exp -> exp.
    of : exp -> tp -> type.
    of/lam : of (lam E) (arr A B) <- ({x} of x A -> of (E x) B).
    of/app : of (app F X) B <- of F (arr A B) <- of X A.
    eq : nat -> nat -> type.  refl : eq N N.
    eval : exp -> prop ord.  retn : exp -> prop ord.  cell : nat -> nat -> prop lin.
";

fn loaded(text: &str) -> Signature {
    let signature = load::from_text(&format!("{PRELUDE}{text}")).signature;
    kernel::check_signature(&signature).unwrap();
    signature
}

/// The classifier and the definition of `c`.
fn meaning(text: &str) -> (Term, Option<Term>) {
    let signature = loaded(text);
    let declaration = &signature[signature.lookup("c").unwrap()];
    (declaration.classifier.clone(), declaration.definition.clone())
}

#[rstest]
#[case::free_variables_are_quantified("c : eq N M.", "c : {n:nat} {m:nat} eq n m.")]
#[case::types_come_before_their_variables(
    "p : vec N -> type.  c : p V.",
    "p : vec N -> type.  c : {n:nat} {v:vec n} p v."
)]
#[case::each_hole_is_new("c : eq _ _.", "c : {n:nat} {m:nat} eq n m.")]
#[case::functions_are_expanded("c : of (lam E) o.", "c : {e:exp -> exp} of (lam [x] e x) o.")]
#[case::partial_applications_are_expanded(
    "c = lam (app (lam [x] x)).",
    "c = lam [y] app (lam [x] x) y."
)]
#[case::a_hole_sees_named_binders(
    "c : ({x:exp} of x _) -> nat.",
    "c : {t:exp -> tp} ({x:exp} of x (t x)) -> nat."
)]
#[case::a_hole_does_not_see_arrows("c : nat -> eq _ z.", "c : {n:nat} nat -> eq n z.")]
#[case::redexes_are_reduced("c : eq (([f] f (f z)) s) z.", "c : eq (s (s z)) z.")]
#[case::definitions_are_unfolded(
    "d = [x:nat] x.  c : eq (d z) z = refl.",
    "d = z. c : eq z z = refl."
)]
#[case::type_families_may_be_defined(
    "same : nat -> type = [n] eq n n -> nat.  c : same z.",
    "d = z.  c : eq z z -> nat."
)]
#[case::indices_are_computed(
    "c = cons z (cons z nil).",
    "c : vec (s (s z)) = cons z (cons z nil)."
)]
#[case::binder_types_come_from_uses(
    "c : {x} {f} of (f (lam [y] x)) o.",
    "c : {x:exp} {f:exp -> exp} of (f (lam [y] x)) o."
)]
#[case::derivations_get_their_types(
    "c = of/lam [x] [d] d.",
    "c : {a:tp} of (lam [x] x) (arr a a) = [a] of/lam [x] [d:of x a] d."
)]
#[case::a_postponed_equation_is_woken(
    "sub : ({x} of x A -> of (E x) B) -> of X A -> of (E X) B -> type.  c : sub D P (D _ P).",
    "sub : ({x} of x A -> of (E x) B) -> of X A -> of (E X) B -> type.
     c : sub ([x] [d:of x A] D x d : of (E x) B) (P : of X A) (D X P)."
)]
#[case::redeclaration_shadows("z : tp.  c : of X z.", "y : tp.  c : of X y.")]
#[case::a_shadowed_constant_has_a_number("z : tp.  c = s z#1.", "y : tp.  c = s z.")]
#[case::ascription_fixes_a_type("c : nat = ([x] z) (lam [y] y : exp).", "c = z.")]
#[case::an_arrow_adds_a_premise_to_a_rule(
    "c : eq N N -> cell N M >-> cell M N.",
    "c : cell N M * eq N N >-> cell M N."
)]
#[case::a_mark_may_repeat_the_declaration("c : $ cell N M >-> one.", "c : cell N M >-> one.")]
#[case::a_hole_in_a_nested_rule_is_no_function(
    "c : eval E >-> ({v} retn v * cell _ z >-> retn v).",
    "c : eval E >-> ({v} retn v * cell N z >-> retn v)."
)]
fn reconstructs(#[case] short: &str, #[case] explicit: &str) {
    assert_eq!(meaning(short), meaning(explicit));
}

#[rstest]
#[case::misspelt("c : of (ap X X) o.", "ap", "did you mean `app`")]
#[case::built_in_without_its_library("c : eq z z <- int/lt X X.", "int/lt", "%use int.")]
#[case::simple_clash("c : eq z o.", "o", "type `tp`, but a term of type `nat`")]
#[case::too_few_arguments("c : eq z.", "eq z", "give `eq` 2 arguments")]
#[case::too_many_arguments("c = s z nil.", "nil", "takes 1 argument, but is given 2")]
#[case::one_variable_at_two_types("c : of X\nX.", "X", "first used at line")]
#[case::index_clash("c : vec z = cons z nil.", "cons z nil", "`vec (s z)`, but `vec z`")]
#[case::free_variables_are_rigid("c : eq N M = refl.", "refl", "`eq N M` is expected")]
#[case::wrong_annotation("c = lam [x:nat] x.", "x", "given type `nat`, but here it has `exp`")]
#[case::self_application("c = [x] x x.", "x", "cannot be the expected")]
#[case::cyclic_index("d : eq N (s N) -> nat.  c = d refl.", "refl", "contain itself")]
#[case::escaping_variable("c : ({x} of x o) -> nat.  d = c ([x] D).", "D", "bound further in")]
#[case::ambiguous_binder("c = [x] x.", "x", "nothing here fixes the type")]
#[case::ambiguous_variable_under_a_binder("c = lam [x] F X.", "F", "nothing here fixes the type")]
#[case::ambiguous_index(
    "p : of (E (X:exp)) o -> type.  c : p (D : of (lam [x] x) o).",
    "D : of (lam [x] x) o",
    "ambiguous"
)]
#[case::type_variable("c : A -> A.", "A", "a variable cannot be a type")]
#[case::polymorphism("c : {a:type} nat.", "type", "is a kind")]
#[case::type_as_an_argument("c : eq (F nat) z.", "nat", "is a type, but a term is expected")]
#[case::term_as_a_type("c : z.", "z", "but a type is expected")]
#[case::judgment_in_a_state("c : eval E >-> eq z z.", "eq z z", "a state cannot hold it")]
#[case::atom_as_a_head("c : retn E <- of E o.", "retn E", "written with `>->`")]
#[case::wrong_mark("c : ! cell N M >-> one.", "! cell N M", "declared linear")]
#[case::hole_as_a_conclusion("c : eval E >-> _.", "_", "only in a goal")]
#[case::product_as_a_premise("c : eq z z <- eq z z * eq z z.", "eq z z * eq z z", "one by one")]
fn rejects(#[case] text: &str, #[case] place: &str, #[case] words: &str) {
    let error = load::try_from_text(&format!("{PRELUDE}{text}")).unwrap_err();
    let said = format!("{error}; {}", error.help.as_deref().unwrap_or_default());
    assert!(said.contains(words), "{said}");
    assert_eq!(
        error.span.unwrap().text().trim_matches(['[', ']', '(', ')']),
        place.trim_matches(')')
    );
}

#[test]
fn premises_are_placed_in_the_order_in_which_they_are_proved() {
    let signature = loaded("c : {n} eq n z -> eq z n -> eq n n.");
    let spans = &signature[signature.lookup("c").unwrap()].premise_spans;
    assert_eq!(spans.iter().map(|span| span.text()).collect::<Vec<_>>(), ["eq z n", "eq n z"]);
}

#[test]
fn a_solution_with_open_parts_gets_implicit_arguments() {
    let signature = loaded("%solve c : of (lam [x] lam [y] x) T.");
    assert_eq!(signature[signature.lookup("c").unwrap()].implicit, 2);
}

#[rstest]
#[case::arguments("c = ", "s (", "z", ")")]
#[case::binders("c = ", "lam [x] ", "x", "")]
#[case::indices("c = ", "cons z (", "nil", ")")]
#[case::open_indices("c = ", "cons z (", "V", ")")]
#[case::shared_redexes("c = [x:exp] ", "([x] ", "x", ") (app x x)")]
#[case::arrows("c : ", "eq N z -> ", "eq z N", "")]
#[case::products("c : one >-> ", "cell z z * ", "one", "")]
fn deep_input_is_no_obstacle(
    #[case] start: &str,
    #[case] open: &str,
    #[case] middle: &str,
    #[case] close: &str,
) {
    let text = format!("{PRELUDE}{start}{}{middle}{}.", open.repeat(10_000), close.repeat(10_000));
    let signature = load::from_text(&text).signature;
    let declaration = &signature[signature.lookup("c").unwrap()];
    assert!(declaration.definition.as_ref().unwrap_or(&declaration.classifier).size() > 10_000);
}

#[test]
fn nested_binders_of_an_indexed_type_are_no_obstacle() {
    let rules = "tm : tp -> type.  unit : tm o.  let : tm A -> (tm A -> tm B) -> tm B.";
    let nest = "let x [x] ".repeat(300);
    let (ty, _) = meaning(&format!("{rules} c = let unit [x] {nest} x."));
    assert_eq!(ty, meaning(&format!("{rules} c = unit.")).0);
}

#[test]
fn a_deep_hole_still_sees_what_a_variable_lets_in() {
    let binders = "[y:nat] ".repeat(12);
    let text =
        format!("p : eq N N -> tp.  c = {binders} [f:exp -> nat] [x:exp] p (refl : eq (f x) _).");
    assert!(meaning(&text).1.is_some());
}

/// The named unknowns and the question, or the error.
fn asked(text: &str) -> String {
    let signature = loaded("");
    match QueryText::new(text, Dialect::Lf).elaborate(&signature, &[], &Budget::default()) {
        Err(Halt::Error(error)) => format!("{error} at {}", error.span.clone().unwrap().column()),
        Err(Halt::Limit(limit)) => panic!("{limit:?}"),
        Ok(query) => {
            let printer = Printer::new(&signature).variables(&query.variables);
            let named: Vec<&str> = query.named.iter().map(|&v| &*query.variables[v].name).collect();
            let (Question::Prove(goal) | Question::Reach { goal: Some(goal), .. }) =
                &query.question
            else {
                panic!("no goal");
            };
            format!("{}: {}", named.join(" "), printer.term(goal))
        }
    }
}

#[rstest]
#[case::single_letters_are_unknowns("of e t1'", "e t1': of e t1'")]
#[case::declared_letters_are_not("eq z n", "n: eq z n")]
#[case::a_hole_is_any_stretch("cell z z ~>* _ * retn V * _", "V: _ * retn V * _")]
#[case::reconstruction_may_fix_an_unknown("(nil : vec N) == nil", "N: N == z * nil == nil")]
#[case::a_hole_in_a_goal_ignores_exists(
    "cell z z ~>* exists [l] cell l N * cell _ l",
    "N: exists [l:nat] cell l N * cell X1 l"
)]
#[case::open_start(
    "cell z N ~>* one",
    "the start of a trace must be closed, but `N` is an unknown at 8"
)]
#[case::open_hole(
    "cell z _ ~>* one",
    "the start of a trace must be closed, but a `_` or an implicit argument is open at 1"
)]
fn reads_queries(#[case] text: &str, #[case] expected: &str) {
    assert_eq!(asked(text), expected);
}
