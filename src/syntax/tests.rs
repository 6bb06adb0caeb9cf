//! Text goes in, and a fully bracketed tree or an error comes out.

use rstest::rstest;

use super::*;
use crate::lf::Connective;
use crate::load;
use crate::source::Source;

const PRELUDE: &str = "
    %use int. %use string.
    t : type.  a : t.  b : t.  c : t.  f : t -> t -> t.  g : t -> t.
    + : t -> t -> t.   %infix left 5 +.
    ; : t -> t -> t.   %infix right 5 ;.
    ** : t -> t -> t.  %infix right 7 **.
    ~ : t -> t.        %prefix 6 ~.
    ^ : t -> t.        %postfix 8 ^.
    o1 : prop ord.  o2 : prop ord.  o3 : prop ord.  at : t -> prop ord.
    l : prop lin.  p : prop pers.  j : t -> type.
";

fn show(expr: &Expr) -> String {
    crate::limits::deeper(|| show_root(expr))
}

fn show_root(expr: &Expr) -> String {
    let list = |head: String, parts: &[Expr]| {
        format!(
            "({})",
            [head].into_iter().chain(parts.iter().map(show)).collect::<Vec<_>>().join(" ")
        )
    };
    let bound = |word: &str, binder: &Binder, body: &Expr| match &binder.ty {
        Some(ty) => format!("({word} {}:{} {})", binder.name, show(ty), show(body)),
        None => format!("({word} {} {})", binder.name, show(body)),
    };
    match &expr.kind {
        ExprKind::Name(name) => name.to_string(),
        ExprKind::Hole => "_".into(),
        ExprKind::Connective(Connective::One, _) => "One".into(),
        ExprKind::App { head, arguments } => list(show(head), arguments),
        ExprKind::Connective(connective, operands) => list(format!("{connective:?}"), operands),
        ExprKind::Lam(binder, body) => bound("lam", binder, body),
        ExprKind::Pi(binder, body) => bound("pi", binder, body),
        ExprKind::Exists(binder, body) => bound("exists", binder, body),
        ExprKind::Arrow { domain, range, .. } => format!("(-> {} {})", show(domain), show(range)),
        ExprKind::Ascribe { term, ty } => format!("(: {} {})", show(term), show(ty)),
        other => format!("{other:?}"),
    }
}

fn whole(text: &str) -> Span {
    Span::new(&Source::new("text", text), 0..text.len())
}

fn read(declarations: &str, text: &str, dialect: Dialect) -> Result<String, Diagnostic> {
    let signature = load::from_text(&format!("{PRELUDE} {declarations}")).signature;
    let (start, goal) = Reader::new(&whole(text), dialect).query(&signature)?;
    Ok(goal.iter().fold(show(&start), |start, (_, goal)| format!("{start} ~>* {}", show(goal))))
}

#[rstest]
#[case::application_is_one_spine("(f a) (g b)", "(f a (g b))")]
#[case::left_operator("a + b + c", "(+ (+ a b) c)")]
#[case::right_operator("a ; b ; c", "(; a (; b c))")]
#[case::precedence("g a + b ** c", "(+ (g a) (** b c))")]
#[case::prefix_takes_what_binds_tighter("~ a ** b + c", "(+ (~ (** a b)) c)")]
#[case::prefix_as_an_argument("g ~ g a", "(g (~ (g a)))")]
#[case::postfix("g a ^ ^ ** b", "(** (^ (^ (g a))) b)")]
#[case::backward_arrows("a <- b <- c", "(-> c (-> b a))")]
#[case::binder_reaches_right("g [x:t] x + a : t", "(g (lam x:t (: (+ x a) t)))")]
#[case::binder_hides_an_operator("[+] + a", "(lam + (+ a))")]
#[case::operator_returns_after_its_binder("([+] +) + a", "(+ (lam + +) a)")]
#[case::binder_hides_a_connective("[one] one", "(lam one one)")]
#[case::connectives(
    "o1 * not a + b == c >-> one & l ->> ! p",
    "(With (Left (Fuse o1 (Not (Equal (+ a b) c))) One) (Right l (Mark(Persistent) p)))"
)]
#[case::typeset("o1 • o2 ⊸ ∃ [x] 𝟏", "(Left (Fuse o1 o2) (exists x One))")]
#[case::typeset_without_spaces("t→t⟶t", "(-> t (-> t t))")]
#[case::each_side_binds("exists [d] at d ~>* ∃d. at d", "(exists d (at d)) ~>* (exists d (at d))")]
#[case::bracketed_query("(o1 ⇝∗ o2).", "o1 ~>* o2")]
#[case::unspaced_query("at(a)~>*at(b)", "(at a) ~>* (at b)")]
#[case::commas("f(g a, f(b,c))", "(f (g a) (f b c))")]
#[case::call_as_an_argument("g f(A,B)", "(g (f A B))")]
#[case::call_with_a_space("f (a, b)", "(f a b)")]
#[case::twelf_variable_with_a_comma("g (g D1,2)", "(g (g D1,2))")]
#[case::lambda_stops_at_a_comma("f(λx. x, λ y:t. y)", "(f (lam x x) (lam y:t y))")]
#[case::literals(r#"f -7 "a\"\n""#, r#"(f Literal(-7) Literal("a\"\n"))"#)]
#[case::sorts("t -> prop aff", "(-> t Sort(Prop(Affine)))")]
#[case::comments("g %{ x %{ y }% z }% % w\n a %%v\n%. )))", "(g a)")]
#[case::no_break_spaces("f\u{A0}a\u{202F}b\u{200B}", "(f a b)")]
fn lf_terms(#[case] text: &str, #[case] tree: &str) {
    assert_eq!(read("", text, Dialect::Lf).unwrap(), tree);
}

#[rstest]
#[case::connective("* : t -> t -> t. %infix left 9 *.", "a * b • c", "(Fuse (* a b) c)")]
#[case::comma(", : t -> t -> t. %infix right 3 ,.", "g(a , B,)", "(g (, a B,))")]
#[case::numeral("1 : t.", "f 1 2", "(f 1 Literal(2))")]
#[case::lambda("λx : t.", "g λx", "(g λx)")]
#[case::prop_alone("prop : type.", "prop -> prop ord", "(-> prop Sort(Prop(Ordered)))")]
#[case::second_word_alone("ord : t.", "prop ord", "Sort(Prop(Ordered))")]
#[case::both_words("ord : t. prop : t -> type.", "prop ord", "(prop ord)")]
#[case::redeclaration_drops_fixity("+ : t.", "g +", "(g +)")]
fn declarations_shadow(#[case] declarations: &str, #[case] text: &str, #[case] tree: &str) {
    assert_eq!(read(declarations, text, Dialect::Lf).unwrap(), tree);
}

#[rstest]
#[case::lambda_as_last_argument(r"at (g \x. f x a)", "(at (g (lam x (f x a))))")]
#[case::lambda_stops_at_an_equation(r"g \x. x == a", "(Equal (g (lam x x)) a)")]
#[case::marks_are_dropped("!p * $l * !j a", "(Fuse p (Fuse l (j a)))")]
#[case::fused("o1 * o2 >-> {o3}", "(Left (Fuse o1 o2) o3)")]
#[case::curried_to_the_left("o1 >-> o2 >-> {o3}", "(Left (Fuse o2 o1) o3)")]
#[case::curried_to_the_right("o1 ->> o2 ->> {o3}", "(Right (Fuse o1 o2) o3)")]
#[case::both_sides("o1 ->> o2 >-> {o3}", "(Around o2 o1 o3)")]
#[case::backward("{o3} <-< o1 <- j a <- j b", "(Left (Fuse o1 (Fuse (j a) (j b))) o3)")]
#[case::no_premise("{o1}", "(Left One o1)")]
#[case::choice("l -o ({o1} & (o2 >-> {one}))", "(With (Left l o1) (Left (Fuse o2 l) One))")]
#[case::binder_moves_out("o1 >-> All x. j x -> {at x}", "(pi x (Left (Fuse o1 (j x)) (at x)))")]
#[case::without_capture(
    "at a >-> All a. j a -> {at a}",
    "(pi a' (Left (Fuse (at a) (j a')) (at a')))"
)]
#[case::deductive("All x. j x * j a >-> j b", "(pi x (-> (j a) (-> (j x) (j b))))")]
#[case::marked_rule("$(o1 >-> {o2})", "(Mark(Linear) (Left o1 o2))")]
#[case::comments("o1 ; x\n # y\n #| z |# * o2", "(Fuse o1 o2)")]
fn sls_terms(#[case] text: &str, #[case] tree: &str) {
    assert_eq!(read("", text, Dialect::Sls).unwrap(), tree);
}

#[rstest]
#[case::mixed_grouping(Dialect::Lf, "a + b ; c", 7, "do not group together")]
#[case::mixed_arrows(Dialect::Lf, "a -> b <- c", 8, "do not group together")]
#[case::chain(Dialect::Lf, "a == b == c", 8, "does not associate")]
#[case::no_left_operand(Dialect::Lf, "g (+ a)", 4, "on its left")]
#[case::no_right_operand(Dialect::Lf, "g (a +)", 6, "on its right")]
#[case::no_body(Dialect::Lf, "g [x]", 3, "`[x]` needs a term")]
#[case::unclosed(Dialect::Lf, "f (g (a) b", 3, "never closed")]
#[case::wrong_closer(Dialect::Lf, "f (a]", 5, "expected `)`")]
#[case::stray_closer(Dialect::Lf, "f a)", 4, "end of the query")]
#[case::empty(Dialect::Lf, "", 1, "expected a term")]
#[case::tuple(Dialect::Lf, "(a, b)", 1, "follow no function")]
#[case::nested_query(Dialect::Lf, "not (o1 ~>* o2)", 9, "expected `)`")]
#[case::open_comment(Dialect::Lf, "a %{ %{ }%", 3, "comment is never closed")]
#[case::open_string(Dialect::Lf, "g \"a", 3, "string is never closed")]
#[case::column_counts_characters(Dialect::Lf, "o1 • o2 ⊸ )", 9, "on its right")]
#[case::control_character(Dialect::Lf, "a \u{7}", 3, "control character")]
#[case::wrong_mark(Dialect::Sls, "o1 * !l", 7, "`l` is linear")]
#[case::arrow_is_a_mark(Dialect::Sls, "o1 -> {o2}", 1, "`o1` is ordered")]
#[case::empty_braces(Dialect::Sls, "o1 >-> {}", 9, "expected a term")]
#[case::choice_of_atoms(Dialect::Sls, "o1 & o2", 1, "must be a rule")]
fn errors(#[case] dialect: Dialect, #[case] text: &str, #[case] column: usize, #[case] says: &str) {
    let error = read("", text, dialect).unwrap_err();
    assert!(error.message.contains(says), "{error:?}");
    assert_eq!(error.span.unwrap().column(), column);
}

#[rstest]
#[case::types_of_binders(Dialect::Lf, "{x:", "} a")]
#[case::nested_rules(Dialect::Sls, "o1 >-> {", "}")]
fn ten_thousand_deep(#[case] dialect: Dialect, #[case] before: &str, #[case] after: &str) {
    let text = format!("{}o2{}", before.repeat(10_000), after.repeat(10_000));
    assert_eq!(read("", &text, dialect).unwrap().matches('(').count(), 10_000);
}

#[test]
fn binders_count_as_nesting() {
    let text = "[x]".repeat(stack::MAX_NESTING + 1);
    assert!(read("", &text, Dialect::Lf).unwrap_err().message.contains("nested more than"));
}
