//! A trace as a premise: hands `start >-> goal` to a [`Tracer`], in the terms that states use.
//!
//! A state holds no parameter and no unification variable. So for the length of the call the
//! former are fresh names, and the latter variables.

use indexmap::IndexSet;

use super::Tracer;
use super::decide::{Site, closed};
use super::resolver::{Resolver, Scope};
use crate::diagnostic::Halt;
use crate::lf::{Head, Occurs, Sort, Term, VarId};
use crate::limits::Budget;
use crate::rules::Variables;

/// A one-to-one renaming of the search's heads to those of rewriting.
struct Disguise {
    unknowns: IndexSet<Head>,
    parameters: IndexSet<Head>,
    first_name: u32,
}

impl Disguise {
    fn new<'t>(terms: impl Iterator<Item = &'t Term> + Clone) -> Disguise {
        let mut disguise =
            Disguise { unknowns: IndexSet::new(), parameters: IndexSet::new(), first_name: 0 };
        let has_parameters = terms.clone().any(|term| term.has(Occurs::PARAM));
        let names = if has_parameters { Occurs::PARAM | Occurs::FRESH } else { Occurs::PARAM };
        for term in terms {
            term.for_each_head(Occurs::META | names, |head| match head {
                Head::Fresh(name) => disguise.first_name = disguise.first_name.max(name + 1),
                Head::Meta(_) => _ = disguise.unknowns.insert(head),
                _ => _ = disguise.parameters.insert(head),
            });
        }
        disguise
    }

    fn put_on(&self, term: &Term) -> Term {
        term.rename(Occurs::META | Occurs::PARAM, |head| {
            match (self.unknowns.get_index_of(&head), self.parameters.get_index_of(&head)) {
                (Some(position), _) => Head::Var(VarId(position as u32)),
                (_, Some(position)) => Head::Fresh(self.first_name + position as u32),
                _ => head,
            }
        })
    }

    fn take_off(&self, term: &Term) -> Term {
        let names = if self.parameters.is_empty() { Occurs::VAR } else { Occurs::FRESH };
        term.rename(Occurs::VAR | names, |head| {
            let original = match head {
                Head::Var(variable) => self.unknowns.get_index(variable.index()),
                Head::Fresh(name) => (name.checked_sub(self.first_name))
                    .and_then(|position| self.parameters.get_index(position as usize)),
                _ => None,
            };
            original.copied().unwrap_or(head)
        })
    }

    /// Search keeps no types, so each variable gets one that shows only how many arguments it takes.
    fn variables(&self, goal: &Term) -> Variables {
        let mut arities = vec![0; self.unknowns.len()];
        goal.walk(|term, _| {
            if let Some((Head::Var(variable), spine)) = term.as_app() {
                arities[variable.index()] = spine.len();
            }
            term.has(Occurs::VAR)
        });
        let (mut variables, any) = (Variables::default(), Term::sort(Sort::Type));
        for arity in arities {
            let ty = (0..arity).fold(any.clone(), |range, _| Term::arrow(any.clone(), &range));
            variables.add("_".into(), ty);
        }
        variables
    }
}

/// The instances of the premise `start >-> goal` that some trace proves.
pub(super) fn ends(
    resolver: &Resolver,
    premise: &Term,
    scope: Scope,
    site: Site,
    tracer: Option<&dyn Tracer>,
    budget: &Budget,
) -> Result<Vec<Term>, Halt> {
    let (Some(tracer), Some((arrow, [start, goal]))) = (tracer, premise.as_app()) else {
        let message = "a premise asks for a trace, and no machine runs here".to_owned();
        let error = site.error(resolver.prover.signature(), message);
        return Err(error.help("ask for it with `%query`, or with the command `query`").into());
    };
    let (start, goal) = (closed(resolver, start, premise, site)?, resolver.unifier.resolve(goal));
    let assumptions = resolver.assumptions(scope).map(|(_, ty)| closed(resolver, ty, ty, site));
    let assumptions = assumptions.collect::<Result<Vec<Term>, Halt>>()?;

    let disguise = Disguise::new([&start, &goal].into_iter().chain(&assumptions));
    let assumptions: Vec<Term> = assumptions.iter().rev().map(|ty| disguise.put_on(ty)).collect();
    let goal = disguise.put_on(&goal);
    let variables = disguise.variables(&goal);
    let answers =
        tracer.reach(&disguise.put_on(&start), &goal, &variables, &assumptions, budget)?;
    let instance = |values: &Vec<Option<Term>>| {
        Term::app(arrow, [start.clone(), disguise.take_off(&goal.substitute(values))])
    };
    Ok(answers.iter().map(instance).collect())
}
