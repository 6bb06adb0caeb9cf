//! Equations written as `M == N`, and seeded ones that are known to have a solution.

use rstest::rstest;

use super::{Mismatch, Unifier};
use crate::lf::print::Printer;
use crate::lf::{ConstId, Head, MetaId, Occurs, Term};
use crate::load;
use crate::rules::Question;

const PRELUDE: &str = "t : type.  a : t.  b : t.  f : t -> t -> t.  l : (t -> t) -> t.";

/// The common instance of the two sides, or what is in the way.
fn unified(equation: &str) -> Result<String, Option<Mismatch>> {
    let signature = load::from_text(PRELUDE).signature;
    let query = load::query(&signature, equation);
    let Question::Prove(goal) = &query.question else { panic!("no equation") };
    let mut unifier = Unifier::default();
    let metas: Vec<MetaId> = query.variables.iter().map(|_| unifier.fresh(None)).collect();
    let goal = goal.rename(Occurs::VAR, |head| match head {
        Head::Var(variable) => Head::Meta(metas[variable.index()]),
        head => head,
    });
    let Some((_, [_, left, right])) = goal.as_connective() else { panic!("no equation") };
    unifier.unify(left, right)?;
    if unifier.constraints().next().is_some() {
        return Err(None);
    }
    assert_eq!(unifier.resolve(left), unifier.resolve(right));
    Ok(Printer::new(&signature).term(&unifier.resolve(left)))
}

#[rstest]
#[case::first_order("f X b == f a Y", "f a b")]
#[case::swapped_arguments(
    "f (l [x] l [y] F y x) (F a b) == f (l [x] l [y] f x y) Z",
    "f (l [x] l [y] f x y) (f b a)"
)]
#[case::pruning("(l [x] X) == (l [x] f a (G x))", "l [x] f a X1")]
#[case::pruning_beside_a_constant("(l [x] X) == (l [x] f a (G x b))", "l [x] f a (X1 b)")]
#[case::pruning_of_a_larger_argument("(l [x] X) == (l [x] f a (G (f a x)))", "l [x] f a X1")]
#[case::intersection("(l [x] l [y] F x y) == (l [x] l [y] F y y)", "l [x] l [y] X1 y")]
#[case::half_a_pattern("(l [x] F x) == (l [x] F a)", "l [x] X1")]
#[case::woken("f (F a) (l F) == f (f a a) (l [x] f x x)", "f (f a a) (l [x] f x x)")]
fn solves(#[case] equation: &str, #[case] instance: &str) {
    let bare = |text: &str| text.replace(['(', ')'], "");
    assert_eq!(unified(equation).as_deref().map(bare).map_err(|e| *e), Ok(bare(instance)));
}

#[rstest]
#[case::clash("f X a == f X b", Some(Mismatch::Clash))]
#[case::occurs("X == f X a", Some(Mismatch::Occurs))]
#[case::scope("(l [x] X) == (l [x] f x a)", Some(Mismatch::Scope))]
#[case::woken_clash("f (F a) (l F) == f b (l [x] x)", Some(Mismatch::Clash))]
#[case::occurs_at_another_argument("(l [x] F x) == (l [x] f (F a) b)", Some(Mismatch::Occurs))]
#[case::occurs_past_a_variable("(l [x] F x) == (l [x] f (G (F x)) (F a))", Some(Mismatch::Occurs))]
#[case::occurs_at_constants("F a == f (F b) b", Some(Mismatch::Occurs))]
#[case::occurs_as_it_is("F (f a a) == f (F (f a a)) b", Some(Mismatch::Occurs))]
#[case::scope_of_no_pattern("(l [x] F a) == (l [x] f x a)", Some(Mismatch::Scope))]
#[case::an_argument_may_be_the_value("F (f a b) == f (F a) b", None)]
#[case::a_constant_function_may_be_the_head("F (f a) == f a (F [y] b)", None)]
#[case::no_pattern("F a == a", None)]
#[case::occurs_under_a_variable("X == f (G X) a", None)]
#[case::a_function_may_discard("(l [x] X) == (l [x] G ([y:t] a) x)", None)]
fn fails_or_postpones(#[case] equation: &str, #[case] mismatch: Option<Mismatch>) {
    assert_eq!(unified(equation), Err(mismatch));
}

fn atom(head: Head) -> Term {
    Term::app(head, [])
}

#[test]
fn a_variable_sees_only_older_parameters() {
    let mut unifier = Unifier::default();
    let old = atom(Head::Meta(unifier.fresh(None)));
    let parameter = atom(unifier.parameter());
    let new = atom(Head::Meta(unifier.fresh(None)));
    let mark = unifier.mark();
    assert_eq!(unifier.unify(&new, &parameter), Ok(()));
    assert_eq!(unifier.unify(&old, &new), Err(Mismatch::Scope));
    unifier.undo(mark);
    assert_eq!(unifier.unify(&old, &Term::constant(ConstId(0), [new.clone()])), Ok(()));
    assert_eq!(unifier.unify(&new, &parameter), Err(Mismatch::Scope));
}

/// A closed term under `depth` binders.
fn random_term(random: &mut fastrand::Rng, depth: u32, size: u32) -> Term {
    match random.u32(..if size == 0 { 2 } else { 5 }) {
        0 if depth > 0 => atom(Head::Bound(random.u32(..depth))),
        0 | 1 => Term::constant(ConstId(random.u32(..2)), []),
        2 => {
            let body = random_term(random, depth + 1, size - 1);
            Term::constant(ConstId(2), [Term::lam("x".into(), body)])
        }
        _ => Term::constant(ConstId(3), [(); 2].map(|()| random_term(random, depth, size - 1))),
    }
}

/// The term with some parts replaced by new variables over a shuffle of the binders in scope.
fn with_holes(term: &Term, random: &mut fastrand::Rng, unifier: &mut Unifier) -> Term {
    term.rebuild(
        |_, _| true,
        |head, spine, depth| {
            if random.u32(..5) > 0 {
                return Term::app(head, spine);
            }
            let mut arguments: Vec<Term> = (0..depth).map(|i| atom(Head::Bound(i))).collect();
            random.shuffle(&mut arguments);
            Term::app(Head::Meta(unifier.fresh(None)), arguments)
        },
    )
}

#[test]
fn generalisations_of_one_term_unify_and_undo_forgets_it() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..2000 {
        let (term, mut unifier) = (random_term(&mut random, 0, 5), Unifier::default());
        let [left, right] = [(); 2].map(|()| with_holes(&term, &mut random, &mut unifier));
        let mark = unifier.mark();
        assert_eq!(unifier.unify(&left, &right), Ok(()));
        assert_eq!(unifier.resolve(&left), unifier.resolve(&right));
        // The unifier is most general, so the term is still an instance.
        assert_eq!(unifier.unify(&left, &term), Ok(()));
        assert_eq!(unifier.resolve(&right), term);
        unifier.undo(mark);
        assert_eq!((unifier.resolve(&left), unifier.resolve(&right)), (left, right));
    }
}
