//! A small checker for canonical terms, independent of the elaborator.
//!
//! It infers nothing and unifies nothing: types are compared with `==`, so a term that is not
//! η-long is rejected. Each argument is checked before it is substituted, so checking ends.

use rustc_hash::FxHashMap;

use super::print::Printer;
use super::{Connective, Head, Modality, Shape, Signature, Sort, Term};
use crate::limits::deeper;

/// A term of no more nodes is cheaper to check again than to remember.
const SMALL_TERM: usize = 16;

/// Why a term was rejected.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Fault(String);

/// Checks each declaration against those before it.
pub fn check_signature(signature: &Signature) -> Result<(), Fault> {
    signature.iter().try_for_each(|(id, declaration)| {
        let mut kernel = Kernel { declared: id.index(), ..Kernel::new(signature) };
        let checked = kernel.classifier(&declaration.classifier).and_then(|_| {
            let definition = declaration.definition.as_ref();
            definition.map_or(Ok(()), |body| kernel.check(body, &declaration.classifier))
        });
        checked.map_err(|Fault(reason)| Fault(format!("in `{}`: {reason}", declaration.name)))
    })
}

/// Checks that a closed term has a closed type.
///
/// A built-in judgment, a `not` or a trace has no constants, and stands as its own proof. Those
/// that the term relies on are returned, for the caller to decide.
pub fn check(signature: &Signature, term: &Term, ty: &Term) -> Result<Vec<Term>, Fault> {
    let mut kernel = Kernel::new(signature);
    kernel.ty(ty)?;
    kernel.check(term, ty)?;
    Ok(kernel.assumed)
}

struct Kernel<'a> {
    signature: &'a Signature,
    /// The number of constants in scope.
    declared: usize,
    /// The types of the binders in scope, outermost first.
    context: Vec<Term>,
    /// Large closed terms with their types, so that shared ones are checked once. They go by
    /// address, since comparing each level of a deep term with a copy would take quadratic time.
    checked: FxHashMap<usize, (Term, Term)>,
    assumed: Vec<Term>,
}

impl<'a> Kernel<'a> {
    fn new(signature: &'a Signature) -> Kernel<'a> {
        let (context, checked, assumed) = Default::default();
        Kernel { signature, declared: signature.len(), context, checked, assumed }
    }

    fn fault<T>(&self, term: &Term, reason: &str) -> Result<T, Fault> {
        Err(Fault(format!("`{}` {reason}", self.show(term))))
    }

    fn show(&self, term: &Term) -> String {
        let depth = self.context.len().max(term.loose() as usize);
        let names = (1..=depth).map(|level| format!("x{level}").into());
        Printer::new(self.signature).brief().under(names).term(term)
    }

    fn under<T>(&mut self, ty: &Term, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.context.push(ty.clone());
        let result = deeper(|| inside(self));
        self.context.pop();
        result
    }

    /// Γ ⊢ A : sort, or with `None`, Γ ⊢ A kind.
    fn classifier(&mut self, term: &Term) -> Result<Option<Sort>, Fault> {
        match term.shape() {
            Shape::Sort(_) => Ok(None),
            Shape::Pi { domain, body, .. } => {
                self.ty(domain)?;
                self.under(domain, |kernel| kernel.classifier(body))
            }
            Shape::App { head: Head::Connective(connective), spine } => {
                deeper(|| self.connective(term, *connective, spine)).map(Some)
            }
            _ => match self.infer(term)?.shape() {
                Shape::Sort(sort) => Ok(Some(*sort)),
                _ => self.fault(term, "is not a type or a proposition"),
            },
        }
    }

    /// A type, a goal or a proposition.
    fn ty(&mut self, term: &Term) -> Result<(), Fault> {
        match deeper(|| self.classifier(term))? {
            Some(_) => Ok(()),
            None => self.fault(term, "is a kind"),
        }
    }

    fn connective(
        &mut self,
        term: &Term,
        which: Connective,
        spine: &[Term],
    ) -> Result<Sort, Fault> {
        use Connective::*;
        match (which, spine) {
            (Equal | Differ, [ty, left, right]) => {
                self.ty(ty)?;
                self.check(left, ty)?;
                self.check(right, ty)?;
            }
            (Exists, [ty, binder]) if let Shape::Lam { body, .. } = binder.shape() => {
                self.ty(ty)?;
                self.under(ty, |kernel| kernel.ty(body))?;
            }
            (One | Any, [])
            | (Not | Mark(_), [_])
            | (Left | Right | Fuse | With, [_, _])
            | (Around, [_, _, _]) => spine.iter().try_for_each(|part| self.ty(part))?,
            _ => return self.fault(term, "has the wrong operands"),
        }
        Ok(if matches!(which, Equal | Differ | Not) {
            Sort::Type
        } else {
            Sort::Prop(Modality::Ordered)
        })
    }

    /// Γ ⊢ M ⇐ A, where A is known to be well formed.
    fn check(&mut self, term: &Term, ty: &Term) -> Result<(), Fault> {
        match (term.shape(), ty.shape()) {
            (Shape::Lam { body, .. }, Shape::Pi { domain, body: range, .. }) => {
                self.under(domain, |kernel| kernel.check(body, range))
            }
            (_, Shape::Pi { .. }) => self.fault(term, "is not η-long"),
            (_, Shape::Sort(_)) => self.ty(term),
            _ if term == ty => self.condition(ty),
            _ => match deeper(|| self.infer(term))? {
                found if found == *ty => Ok(()),
                found => {
                    let (found, due) = (self.show(&found), self.show(ty));
                    self.fault(term, &format!("has type `{found}`, not `{due}`"))
                }
            },
        }
    }

    /// A goal that stands as its own proof.
    fn condition(&mut self, goal: &Term) -> Result<(), Fault> {
        match goal.as_app() {
            Some((Head::Connective(Connective::Equal), [_, left, right])) if left == right => {}
            Some((Head::Connective(Connective::Differ), [_, left, right])) if left != right => {}
            Some((Head::Connective(Connective::Not | Connective::Left), _)) => {
                self.assumed.push(goal.clone())
            }
            Some((Head::Const(id), [_, ..])) if self.signature[id].builtin.is_some() => {
                self.assumed.push(goal.clone())
            }
            _ => return self.fault(goal, "does not hold by itself"),
        }
        Ok(())
    }

    /// Γ ⊢ R ⇒ P, for a head with all its arguments.
    fn infer(&mut self, term: &Term) -> Result<Term, Fault> {
        let is_remembered = term.loose() == 0 && term.size() > SMALL_TERM;
        if let Some((_, ty)) = self.checked.get(&term.address()).filter(|_| is_remembered) {
            return Ok(ty.clone());
        }
        let (head_type, spine) = self.head(term)?;
        let mut rest = &head_type;
        for (position, argument) in spine.iter().enumerate() {
            let Shape::Pi { domain, body, .. } = rest.shape() else {
                return self.fault(term, "has too many arguments");
            };
            self.check(argument, &domain.instantiate(&spine[..position]))?;
            rest = body;
        }
        if let Shape::Pi { .. } = rest.shape() {
            return self.fault(term, "has too few arguments");
        }
        let ty = rest.instantiate(spine);
        if is_remembered {
            self.checked.insert(term.address(), (term.clone(), ty.clone()));
        }
        Ok(ty)
    }

    /// The type of the term's head, and its spine.
    fn head<'t>(&self, term: &'t Term) -> Result<(Term, &'t [Term]), Fault> {
        let found = match term.shape() {
            Shape::Literal(literal) => {
                self.signature.scalar(literal.scalar()).map(|ty| (Term::constant(ty, []), &[][..]))
            }
            Shape::App { head: Head::Const(id), spine } if id.index() < self.declared => {
                let declaration = Some(&self.signature[*id]).filter(|declaration| {
                    declaration.definition.is_none() || declaration.is_defined_clause
                });
                declaration.map(|declaration| (declaration.classifier.clone(), &spine[..]))
            }
            Shape::App { head: Head::Bound(index), spine } => {
                let ty = self.context.iter().nth_back(*index as usize);
                ty.map(|ty| (ty.shift(index + 1), &spine[..]))
            }
            _ => None,
        };
        found.map_or_else(
            || self.fault(term, "is not headed by a constant or variable in scope"),
            Ok,
        )
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::{check, check_signature};
    use crate::lf::{Connective, ConstId, Declaration, Head, Signature, Term};
    use crate::load;

    fn signature() -> Signature {
        let text = "%use int.  t : type.  a : t.  b : t.  s : t -> t.  l : (t -> t) -> t.
            p : t -> type.  p/a : p a.  p/s : p (s X) <- X != b <- p X.
            q : int -> type.  q/i : q N <- int/lt 0 N.";
        load::from_text(text).signature
    }

    /// A term in prefix form, with every argument written: `name:2` takes two. `^` is index 0.
    fn term(signature: &Signature, words: &mut std::str::Split<char>) -> Term {
        let word = words.next().unwrap();
        let (name, count) = word.split_once(':').unwrap_or((word, "0"));
        let mut spine: Vec<Term> =
            (0..count.parse().unwrap()).map(|_| term(signature, words)).collect();
        match name {
            "^" => Term::app(Head::Bound(0), spine),
            "λ" => Term::lam("x".into(), spine.remove(0)),
            "!=" => Term::connective(Connective::Differ, spine),
            _ if let Ok(number) = name.parse::<i32>() => Term::int(number),
            _ => Term::constant(signature.lookup(name).unwrap(), spine),
        }
    }

    #[rstest]
    #[case::binder("l:1 λ:1 s:1 ^", "t", Ok(0))]
    #[case::derivation("p/s:3 a p/a !=:3 t a b", "p:1 s:1 a", Ok(0))]
    #[case::built_in_is_handed_back("q/i:2 5 int/lt:2 0 5", "q:1 5", Ok(1))]
    #[case::wrong_index("p/a", "p:1 b", Err("has type `p a`, not `p b`"))]
    #[case::not_expanded("l:1 s", "t", Err("not η-long"))]
    #[case::too_few("s", "t", Err("too few"))]
    #[case::too_many("a:1 a", "t", Err("too many"))]
    #[case::loose_index("s:1 ^", "t", Err("in scope"))]
    #[case::a_judgment_is_not_its_own_proof("p:1 b", "p:1 b", Err("does not hold"))]
    fn checks(#[case] proof: &str, #[case] ty: &str, #[case] expected: Result<usize, &str>) {
        let signature = signature();
        let [proof, ty] = [proof, ty].map(|text| term(&signature, &mut text.split(' ')));
        match (check(&signature, &proof, &ty), expected) {
            (Ok(assumed), Ok(count)) => assert_eq!(assumed.len(), count),
            (Err(fault), Err(words)) => assert!(fault.to_string().contains(words), "{fault}"),
            (found, _) => panic!("{found:?}"),
        }
    }

    #[test]
    fn a_declaration_cannot_mention_itself() {
        let mut signature = signature();
        assert!(check_signature(&signature).is_ok());
        let itself = Term::constant(ConstId(signature.len() as u32), []);
        signature.declare(Declaration::new("c", itself));
        assert!(check_signature(&signature).is_err());
    }
}
