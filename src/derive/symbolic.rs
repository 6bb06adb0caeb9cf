//! Rules as symbolic objects: their variables as unknowns, and closing a rule over them.

use crate::lf::unify::Unifier;
use crate::lf::{Connective, Declaration, Head, MetaId, Name, Occurs, Term, VarId, VarSet};
use crate::limits::{deeper, deeper_or};
use crate::rules::Variables;

/// One unification variable for each variable of a rule.
#[derive(Clone, Copy)]
pub struct Unknowns {
    first: u32,
    count: u32,
}

impl Unknowns {
    pub fn new(unifier: &mut Unifier, variables: &Variables) -> Unknowns {
        let metas: Vec<MetaId> = variables.iter().map(|_| unifier.fresh(None)).collect();
        Unknowns { first: metas.first().map_or(0, |meta| meta.0), count: metas.len() as u32 }
    }

    /// The term with unknowns for its variables.
    pub fn of(self, term: &Term) -> Term {
        self.of_some(term, |_| true)
    }

    pub fn of_some(self, term: &Term, is_chosen: impl Fn(VarId) -> bool) -> Term {
        term.rename(Occurs::VAR, |head| match head {
            Head::Var(variable) if is_chosen(variable) => {
                Head::Meta(MetaId(self.first + variable.0))
            }
            head => head,
        })
    }

    /// The variable that an unknown stands for.
    pub fn variable(self, meta: MetaId) -> Option<VarId> {
        meta.0.checked_sub(self.first).filter(|&index| index < self.count).map(VarId)
    }
}

/// A quick test, which is true only of terms that have no unifier, whatever their variables are.
pub fn clash(left: &Term, right: &Term) -> bool {
    let is_flexible =
        |term: &Term| matches!(term.as_app(), Some((Head::Var(_) | Head::Meta(_), _)));
    if is_flexible(left) || is_flexible(right) {
        return false;
    }
    let mut pairs = left.shape().children().zip(right.shape().children());
    !left.shape().same_root(right.shape())
        || pairs.any(|((left, _), (right, _))| deeper_or(true, || clash(left, right)))
}

/// Whether proving the goal leaves its variables with values.
pub fn binds(goal: &Term) -> bool {
    !matches!(goal.as_connective(), Some((Connective::Not | Connective::Differ, _)))
}

/// The variables of some terms, in order of first occurrence.
pub fn variables_of<'a>(terms: impl IntoIterator<Item = &'a Term>) -> VarSet {
    terms.into_iter().flat_map(Term::variables).collect()
}

/// The arguments of an atom.
pub fn arguments(atom: &Term) -> &[Term] {
    atom.as_app().map_or(&[], |(_, spine)| spine)
}

impl Variables {
    /// The given variables in the given order, each after those that its type needs.
    pub fn in_dependency_order(&self, variables: impl IntoIterator<Item = VarId>) -> Vec<VarId> {
        fn add(table: &Variables, variable: VarId, found: &mut VarSet) {
            if !found.contains(&variable) {
                for needed in table[variable].ty.variables() {
                    deeper(|| add(table, needed, found));
                }
                found.insert(variable);
            }
        }
        let mut found = VarSet::default();
        variables.into_iter().for_each(|variable| add(self, variable, &mut found));
        found.into_iter().collect()
    }

    pub fn terms(&self, variables: &[VarId]) -> Vec<Term> {
        variables.iter().map(|&variable| self.term(variable)).collect()
    }

    /// `exists [x] … body`, for those of the variables that occur.
    pub fn existentially(&self, variables: &[VarId], body: Term) -> Term {
        variables.iter().rev().fold(body, |body, &fresh| {
            if !body.variables().contains(&fresh) {
                return body;
            }
            let binder = Term::lam(self[fresh].name.clone(), body.bind(&[Head::Var(fresh)]));
            Term::connective(Connective::Exists, [self[fresh].ty.clone(), binder])
        })
    }

    /// The declaration of a rule or clause, with the variables that occur as implicit arguments.
    /// Rules that are equal up to renaming get equal classifiers.
    pub fn close(&self, name: impl Into<Name>, body: &Term) -> Declaration {
        let variables = self.in_dependency_order(body.variables());
        let classifier = self.quantify(&variables, body);
        Declaration { implicit: variables.len(), ..Declaration::new(name, classifier) }
    }
}

/// `head <- premise <- …`
pub fn clause(head: Term, premises: &[Term]) -> Term {
    premises.iter().fold(head, |rest, premise| Term::arrow(premise.clone(), &rest))
}

/// `premise * … >-> conclusion * …`
pub fn rewrite(premises: Vec<Term>, conclusion: Vec<Term>) -> Term {
    Term::connective(Connective::Left, [Term::fuse(premises), Term::fuse(conclusion)])
}
