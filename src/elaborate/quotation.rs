//! Reads a quotation with the grammar, as the type that its place expects.
//!
//! The result is a surface tree again, so that a hole can mention the names that the quoted text
//! binds, as in `‹fun x -> $(E x)›`.

use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::concrete::Hole;
use crate::lf::{Class, ConstId, Head, Name, Shape, Signature, Term};
use crate::limits::deeper;
use crate::syntax::{Binder, Expr, ExprKind, Quotation};

/// With no `expected` type, the text must be a phrase of just one.
pub fn meaning<'a>(
    signature: &Signature,
    quotation: &'a Quotation,
    expected: Option<ConstId>,
) -> Result<&'a Expr, Halt> {
    let text = &quotation.text;
    let refusal = |message: String| Diagnostic::new(message).at(text.clone());
    let missing = || {
        let what = expected.map_or(String::new(), |ty| format!(" for `{}`", signature[ty].name));
        refusal(format!("this is quoted, but there is no concrete syntax{what}"))
            .help("declare one with `%syntax`")
    };
    let concrete = signature.concrete().ok_or_else(missing)?;
    let grammar = concrete.grammar();
    let holes = quotation
        .holes
        .iter()
        .map(|(range, it)| Hole { range: range.clone(), ty: type_of(signature, it) });
    let holes: Vec<Hole> = holes.collect();
    let (mut readings, mut furthest) = (Vec::new(), None::<Diagnostic>);
    for (at, nonterminal) in grammar.nonterminals.iter().enumerate() {
        if expected.is_some_and(|ty| ty != nonterminal.ty)
            || grammar.root(nonterminal.ty) != Some(at)
        {
            continue;
        }
        match concrete.read_quotation(at, text, &holes) {
            Ok(term) => readings.push((nonterminal.ty, term)),
            Err(Halt::Error(error)) => {
                let reach = |error: &Diagnostic| error.span.as_ref().map(|span| span.start);
                furthest = [error].into_iter().chain(furthest).max_by_key(reach);
            }
            Err(limit) => return Err(limit),
        }
    }
    match &readings[..] {
        [] => Err(furthest.unwrap_or_else(missing).into()),
        [(_, term)] => {
            Ok(quotation.meaning.get_or_init(|| tree(signature, quotation, term, &mut Vec::new())))
        }
        [(first, _), (second, _), ..] => {
            let (first, second) = (&signature[*first].name, &signature[*second].name);
            let error = refusal(format!("this could be a `{first}` or a `{second}`"));
            Err(error.help(format!("state the type, as in `(‹…› : {first})`")).into())
        }
    }
}

/// The type of a term, where its head or an ascription shows it.
fn type_of(signature: &Signature, term: &Expr) -> Option<ConstId> {
    let named = |expr: &Expr| match &expr.kind {
        ExprKind::Name(name) => signature.lookup(name),
        _ => None,
    };
    let head = term.spine().0;
    match &head.kind {
        ExprKind::Literal(literal) => signature.scalar(literal.scalar()),
        ExprKind::Ascribe { ty, .. } => named(ty),
        _ => match signature[named(head)?].class() {
            Class::Object(ty) => Some(ty),
            _ => None,
        },
    }
}

/// `bound` names the binders that the term stands under, outermost first.
fn tree(signature: &Signature, quotation: &Quotation, term: &Term, bound: &mut Vec<Name>) -> Expr {
    let here = |kind| Expr::new(kind, quotation.text.clone());
    let (head, spine) = match term.shape() {
        Shape::Literal(literal) => return here(ExprKind::Literal(literal.clone())),
        Shape::Lam { name, body } => {
            bound.push(name.clone());
            let body = deeper(|| tree(signature, quotation, body, bound));
            bound.pop();
            let binder = Binder { name: name.clone(), ty: None, span: quotation.text.clone() };
            return here(ExprKind::Lam(binder.into(), body.into()));
        }
        Shape::App { head: Head::Var(hole), .. } => return quotation.holes[hole.index()].1.clone(),
        Shape::App { head: Head::Const(id), spine } => {
            (ExprKind::Constant(*id), &spine[signature[*id].implicit..])
        }
        Shape::App { head: Head::Bound(index), spine } => {
            (ExprKind::Name(bound[bound.len() - 1 - *index as usize].clone()), &spine[..])
        }
        _ => return here(ExprKind::Hole),
    };
    let arguments =
        Vec::from_iter(spine.iter().map(|it| deeper(|| tree(signature, quotation, it, bound))));
    here(if arguments.is_empty() {
        head
    } else {
        ExprKind::App { head: here(head).into(), arguments }
    })
}
