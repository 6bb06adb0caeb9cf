//! The variables of one clause, rule or query, with their names and types.

use std::sync::Arc;

use super::{Head, Name, Term, VarId};

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Name,
    /// It may mention earlier variables.
    pub ty: Term,
}

/// A telescope: [`VarId`] `n` is the entry at position `n`. A clone is cheap.
#[derive(Clone, Debug, Default)]
pub struct Variables(Arc<Vec<Variable>>);

impl Variables {
    pub fn add(&mut self, name: Name, ty: Term) -> VarId {
        Arc::make_mut(&mut self.0).push(Variable { name, ty });
        VarId(self.0.len() as u32 - 1)
    }

    /// The variable as a canonical term.
    pub fn term(&self, variable: VarId) -> Term {
        Term::eta_expand(Head::Var(variable), &[], &self[variable].ty)
    }

    /// Adds a variable for the binder of `body`, and returns it with the opened body.
    pub fn open(&mut self, name: &Name, ty: &Term, body: &Term) -> (VarId, Term) {
        let variable = self.add(name.clone(), ty.clone());
        (variable, body.instantiate(&[self.term(variable)]))
    }

    /// The given variables and those that their types need, in telescope order.
    pub fn with_dependencies(&self, variables: impl IntoIterator<Item = VarId>) -> Vec<VarId> {
        let mut pending: Vec<VarId> = variables.into_iter().collect();
        let mut needed = std::collections::BTreeSet::new();
        while let Some(variable) = pending.pop() {
            if needed.insert(variable) {
                pending.extend(self[variable].ty.variables());
            }
        }
        needed.into_iter().collect()
    }

    /// `{x1:A1} … {xn:An} body` for the given variables, which must be in telescope order.
    pub fn quantify(&self, variables: &[VarId], body: &Term) -> Term {
        let heads: Vec<Head> = variables.iter().map(|&variable| Head::Var(variable)).collect();
        variables.iter().enumerate().rev().fold(body.bind(&heads), |body, (position, &variable)| {
            Term::pi(self[variable].name.clone(), self[variable].ty.bind(&heads[..position]), body)
        })
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (VarId, &Variable)> {
        self.0.iter().enumerate().map(|(index, variable)| (VarId(index as u32), variable))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }
}

impl std::ops::Index<VarId> for Variables {
    type Output = Variable;

    fn index(&self, variable: VarId) -> &Variable {
        &self.0[variable.index()]
    }
}

impl std::ops::IndexMut<VarId> for Variables {
    fn index_mut(&mut self, variable: VarId) -> &mut Variable {
        &mut Arc::make_mut(&mut self.0)[variable.index()]
    }
}
