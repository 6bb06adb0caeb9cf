//! One application of a rule, with all that it takes from a state and adds to it.

use std::sync::Arc;

use smallvec::SmallVec;

use super::State;
use crate::diagnostic::Diagnostic;
use crate::lf::{Head, Modality, Term, VarId};
use crate::rules::{Defect, Program, Rule};

#[derive(Clone, Debug)]
pub struct Step {
    pub rule: Arc<Rule>,
    /// The rule's position in [`Program::rules`].
    pub rule_index: usize,
    /// Where the ordered premises begin, or where the conclusion goes if there are none.
    pub position: usize,
    /// The value of each variable of the rule, the fresh ones too.
    pub values: Vec<Option<Term>>,
    /// The linear and affine atoms that it uses up.
    pub consumed: Vec<Term>,
    pub products: Products,
}

/// A conclusion, sorted by where its atoms go.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Products {
    pub ordered: SmallVec<[Term; 3]>,
    /// The affine ones too.
    pub linear: Vec<Term>,
    pub persistent: Vec<Term>,
}

impl Products {
    /// Builds the conclusion of `rule`. Its fresh variables get names from `first_name` on.
    pub fn build(
        program: &Program,
        rule: &Rule,
        values: &mut [Option<Term>],
        first_name: u32,
    ) -> Result<Products, Diagnostic> {
        match &rule.defect {
            Some(Defect::Unbound(variable)) => return Err(unbound(program, rule, *variable)),
            Some(Defect::Misplaced(_)) => return Err(misplaced(program, rule)),
            None => {}
        }
        for (offset, &variable) in (0..).zip(&rule.fresh) {
            let name = Head::Fresh(first_name.saturating_add(offset));
            values[variable.index()] =
                Some(Term::eta_expand(name, &[], &rule.variables[variable].ty));
        }
        let mut products = Products::default();
        for pattern in &rule.conclusion {
            let atom = pattern.substitute(values);
            if !atom.is_ground()
                && let Some(&variable) = atom.variables().first()
            {
                return Err(unbound(program, rule, variable));
            }
            match program.modality(pattern) {
                Modality::Ordered => products.ordered.push(atom),
                Modality::Linear | Modality::Affine => products.linear.push(atom),
                Modality::Persistent => products.persistent.push(atom),
            }
        }
        Ok(products)
    }
}

fn unbound(program: &Program, rule: &Rule, variable: VarId) -> Diagnostic {
    let (declaration, name) =
        (&program.signature[rule.declaration], &rule.variables[variable].name);
    let rule = &declaration.name;
    Diagnostic::new(format!("rule `{rule}` produces `{name}`, but no premise gives it a value"))
        .at(declaration.span.clone())
        .help(format!("bind `{name}` in a premise, or make it a fresh name with `exists`"))
}

fn misplaced(program: &Program, rule: &Rule) -> Diagnostic {
    let declaration = &program.signature[rule.declaration];
    Diagnostic::new(format!("rule `{}` has a part that no state can hold", declaration.name))
        .at(declaration.span.clone())
        .help("premises are atoms and side conditions; a conclusion holds atoms and nested rules")
}

impl Step {
    /// Whether it takes nothing away and adds only persistent facts.
    pub fn only_learns(&self) -> bool {
        self.rule.ordered.is_empty()
            && self.consumed.is_empty()
            && self.products.ordered.is_empty()
            && self.products.linear.is_empty()
    }

    /// Whether it only learns, and makes no name. Such a step can disable no other.
    pub fn saturates(&self) -> bool {
        self.only_learns() && self.rule.fresh.is_empty()
    }

    /// Whether it would add only facts that `state` has. Such a step does not fire.
    pub fn is_idle(&self, state: &State) -> bool {
        self.only_learns() && self.products.persistent.iter().all(|fact| state.count(fact) > 0)
    }

    /// Whether two steps from one state take and add the same atoms.
    pub fn same_effect(&self, other: &Step) -> bool {
        self.position == other.position
            && self.rule.ordered.len() == other.rule.ordered.len()
            && self.rule.fresh.len() == other.rule.fresh.len()
            && self.products == other.products
            && self.consumed == other.consumed
    }
}
