//! Printed text parses back.

use rstest::rstest;

use super::{Dialect, Printer};
use crate::lf::{ConstId, Head, MetaId, Signature, Term};
use crate::load;

const SYNTAX: &str = "
    %use int.  %use string.
    exp : type.  z : exp.  s : exp -> exp.  pair : exp -> exp -> exp.
    lam : (exp -> exp) -> exp.  let : (exp -> exp) -> exp -> exp.
    num : int -> exp.  str : string -> exp.
    + : exp -> exp -> exp.  %infix left 5 +.
    ^ : exp -> exp -> exp.  %infix right 5 ^.
    < : exp -> exp -> exp.  %infix none 3 <.
    ~ : exp -> exp.  %prefix 5 ~.
    ? : exp -> exp.  %postfix 7 ?.
    with : exp -> exp -> exp -> exp.  %infix left 2 with.
    to : exp -> (exp -> exp) -> exp.  %infix right 1 to.
    ok : exp -> type.  a : exp -> prop ord.  b : prop ord.  c : exp -> prop lin.
";

fn last(signature: &Signature) -> ConstId {
    ConstId(signature.len() as u32 - 1)
}

/// The signature of [`SYNTAX`], and a term over it.
fn read(text: &str) -> (Signature, Term) {
    let signature = load::from_text(&format!("{SYNTAX} it : exp = {text}.")).signature;
    let term = signature[last(&signature)].definition.clone().unwrap();
    (signature, term)
}

fn apply(signature: &Signature, name: &str, spine: impl IntoIterator<Item = Term>) -> Term {
    Term::constant(signature.lookup(name).unwrap(), spine)
}

#[rstest]
#[case::application("pair (s z) z")]
#[case::trailing_binder("s (lam [x] pair x x)")]
#[case::inner_binder("let ([x] x) z")]
#[case::shadowing_is_kept("lam [x] pair x (lam [x] x)")]
#[case::unused_binder("lam [y] z")]
#[case::left("z + z + (z + z)")]
#[case::right("(z ^ z) ^ z ^ z")]
#[case::mixed("(z + z) ^ z")]
#[case::none("(z < z) < z + z")]
#[case::prefix("~ ~ s z ?")]
#[case::operator_as_argument("s (z + z)")]
#[case::extra_argument("(z with z) z")]
#[case::binder_before_an_operator("lam ([x] x) + z")]
#[case::literals(r#"pair (num -7) (str "a \"b\"\n\\")"#)]
fn a_term_prints_as_it_was_written(#[case] text: &str) {
    let (signature, term) = read(text);
    assert_eq!(Printer::new(&signature).term(&term), text);
}

#[rstest]
#[case::another_binder("lam [x] ([y] lam [x] pair x y) x", "lam [x] lam [x1] pair x1 x")]
#[case::a_constant("([y] lam [z] pair z y) z", "lam [z1] pair z1 z")]
#[case::no_hole("lam [_] z", "lam [x] z")]
#[case::a_number("([y] lam [7] pair y 7) (num 7)", "lam [x] pair (num 7) x")]
fn a_binder_is_renamed_only_if_it_would_capture(#[case] text: &str, #[case] printed: &str) {
    let (signature, term) = read(text);
    assert_eq!(Printer::new(&signature).term(&term), printed);
}

#[rstest]
#[case::clause("r : ok (s X) <- ok X <- X != z <- not (ok (s (s X))).")]
#[case::hypothetical("r : ok (lam [x] F x) <- ({y:exp} ok y -> ok (F y)).")]
#[case::explicit_variable("r : {x:exp} ok x -> ok (s x).")]
#[case::type_that_nothing_shows("r : ok z <- (X : exp) == (Y : exp).")]
#[case::rule("r : a X * c X >-> exists [n:exp] c n * b.")]
#[case::nested("r : a X >-> b * ({v:exp} a v ->> one) * ! (b >-> b).")]
#[case::choice("r : b >-> b * ((a z >-> b) & (b >-> one)).")]
#[case::rule_that_leaves_a_rule("r : b >-> b * (a z >-> (b ->> one)).")]
fn a_declaration_prints_as_it_was_written(#[case] text: &str) {
    let signature = load::from_text(&format!("{SYNTAX} {text}")).signature;
    assert_eq!(Printer::new(&signature).declaration(last(&signature)), text);
}

#[test]
fn sls_has_its_own_binders_and_braces() {
    let rule = "r : a (lam F) >-> exists [n] c n * ({v} a v >-> b).";
    let signature = load::from_text(&format!("{SYNTAX} {rule}")).signature;
    assert_eq!(
        Printer::new(&signature).dialect(Dialect::Sls).declaration(last(&signature)),
        "r: a (lam \\x. F x) >-> {Exists n:exp. c n * (All v:exp. a v >-> {b})}."
    );
}

#[test]
fn unknowns_and_fresh_names_keep_their_names() {
    let (signature, _) = read("z");
    let [meta, fresh] = [Head::Meta(MetaId(7)), Head::Fresh(0)].map(|head| Term::app(head, []));
    let printer = Printer::new(&signature);
    assert_eq!(printer.term(&apply(&signature, "pair", [meta.clone(), fresh])), "pair X1 n1");
    assert_eq!(
        printer.term(&apply(&signature, "lam", [Term::lam("X1".into(), meta)])),
        "lam [X2] X1"
    );
}

#[rstest]
#[case::shadowed_constant("t : type. k : t. p : t -> type. old = k. k : t. r : p old <- p k.")]
#[case::shadowed_star("t : type. * : t. a : prop ord. r : a • a >-> a.")]
#[case::literals("%use int. p : int -> type. %mode p -N. r : p N <- int/add 1 -2 N.")]
#[case::full_mode(
    "t : type. e : t -> type. k : e T. p : e T -> type. %mode +{T:t} -{E:e T} p E. r : p k."
)]
#[case::dependent(
    "t : type. o : t. e : t -> type. k : e T. f : e T -> e o. p : e T -> type. r : p (f (k : e o))."
)]
fn a_printed_file_loads_to_the_same_declarations(#[case] text: &str) {
    let outline = |signature: &Signature| -> Vec<_> {
        signature.iter().map(|(_, it)| (it.classifier.clone(), it.modes.clone())).collect()
    };
    let signature = load::from_text(text).signature;
    let all: Vec<ConstId> = signature.iter().map(|(id, _)| id).collect();
    let printed = Printer::new(&signature).width(80).file(&all, |_| None, load::reload);
    assert!(outline(&load::from_text(&printed).signature) == outline(&signature), "{printed}");
}

#[test]
fn a_constructor_keeps_a_name_that_a_predicate_has_too() {
    let text = "t : type. cont : t -> t. cont : t -> prop ord. r : cont (cont X) >-> cont X.";
    let signature = load::from_text(text).signature;
    let printed =
        Printer::new(&signature).file(&[signature.lookup("r").unwrap()], |_| None, load::reload);
    assert!(printed.contains("r : cont (cont X) >-> cont X."), "{printed}");
}

fn generate(signature: &Signature, random: &mut fastrand::Rng, size: u32, bound: u32) -> Term {
    if size == 0 {
        return match random.u32(0..=bound) {
            0 => apply(signature, "z", []),
            index => Term::app(Head::Bound(index - 1), []),
        };
    }
    let forms = ["s", "pair", "lam", "let", "+", "^", "<", "~", "?", "with", "to"];
    let name = forms[random.usize(..forms.len())];
    let (mut rest, mut spine) =
        (&signature[signature.lookup(name).unwrap()].classifier, Vec::new());
    while let crate::lf::Shape::Pi { domain, body, .. } = rest.shape() {
        let (binds, size) = (domain.as_constant().is_none(), random.u32(..size));
        let argument = generate(signature, random, size, bound + u32::from(binds));
        let hint = ["x", "x1", "z", "s", "+", "_", "one", "X", "7", "z#1"][random.usize(..10)];
        spine.push(if binds { Term::lam(hint.into(), argument) } else { argument });
        rest = body;
    }
    apply(signature, name, spine)
}

#[test]
fn generated_terms_parse_back_at_any_width() {
    let (signature, mut random) = (read("z").0, fastrand::Rng::with_seed(1));
    for _ in 0..300 {
        let term = apply(&signature, "ok", [generate(&signature, &mut random, 9, 0)]);
        let text = Printer::new(&signature).width(random.usize(20..90)).term(&term);
        let crate::rules::Question::Prove(read) = load::query(&signature, &text).question else {
            panic!("{text} is no goal");
        };
        assert!(read == term, "{text}");
    }
}

#[test]
fn long_terms_wrap_to_the_width() {
    let (signature, term) =
        read(&format!("{}z{}", "pair (s (s z)) (".repeat(200), ")".repeat(200)));
    let text = Printer::new(&signature).width(60).term(&term);
    assert!(text.lines().all(|line| line.len() <= 61), "{text}");
}

#[test]
fn elision_keeps_the_small_arguments() {
    let (signature, term) = read("pair (s (s (s (s (s (s z)))))) (s z)");
    assert_eq!(Printer::new(&signature).elided(6).term(&term), "pair (s (s …)) (s z)");
}

#[test]
fn a_term_a_million_deep_prints() {
    let (signature, zero) = read("z");
    let successor = signature.lookup("s").unwrap();
    let deep = (0..1_000_000).fold(zero, |term, _| Term::constant(successor, [term]));
    assert_eq!(Printer::new(&signature).term(&deep).len(), 3_999_999);
}

#[test]
fn exponential_sharing_is_written_once_and_parses_back() {
    let (signature, zero) = read("z");
    let double = |term: Term, _| apply(&signature, "pair", [term.clone(), term]);
    let [large, vast] = [17, 100].map(|depth| (0..depth).fold(zero.clone(), double));
    let text = Printer::new(&signature).term(&large);
    assert!(text.len() < 1000 && read(&text).1 == large, "{text}");
    assert!(Printer::new(&signature).term(&vast).len() < 10_000);
}

#[test]
fn no_two_things_get_one_name() {
    let (signature, _) = read("z");
    let [first, second] = [0, 1].map(|index| Term::app(Head::Bound(index), []));
    let unknown = Head::Meta(MetaId(0));
    let printer = Printer::new(&signature).naming(unknown, "z").under(["x".into(), "x".into()]);
    let names = [&first, &second, &Term::app(unknown, [])].map(|term| printer.term(term));
    assert_eq!(names, ["x", "x1", "z1"]);
    assert_eq!(["k", "k", "s"].map(|hint| printer.reserve(hint).to_string()), ["k", "k1", "s1"]);
}

#[test]
fn made_up_names_avoid_what_is_declared() {
    let text = "t : type. n1 : t. nn22 : t. 0 : t. 00 : t. -1 : t. c : t. c : t. c#1 : t.";
    let signature = load::from_text(text).signature;
    assert_eq!(["n", "x"].map(|stem| super::numbering_stem(&signature, stem)), ["nnn", "x"]);
    let numerals = ["0", "-1", "1"].map(|numeral| super::spell_number(&signature, numeral));
    assert_eq!(numerals, ["000", "-01", "1"]);
    let printer = Printer::new(&signature);
    let named = |word: &str| {
        signature.lookup(word).or_else(|| super::numbered_constant(&signature, word, '#'))
    };
    assert!(signature.iter().all(|(id, _)| named(&printer.name(id)) == Some(id)));
}
