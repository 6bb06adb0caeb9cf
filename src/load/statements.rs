//! What each declaration and directive does to what is loaded.

use super::collections::check_not_predefined;
use super::query::check_unless_traces;
use super::{Directive, DirectiveKind, Expected, Loaded, Loader, QueryText, effects};
use crate::derive::{self, Request};
use crate::diagnostic::{Diagnostic, Halt};
use crate::elaborate;
use crate::lf::{Class, ConstId, Declaration, Fixity, Signature};
use crate::rules::modes;
use crate::source::Span;
use crate::syntax::{self, Declared, Dialect, Moded, Operationalize, Statement};

impl Loader<'_> {
    pub(super) fn statement(
        &mut self,
        statement: Statement,
        span: &Span,
        dialect: Dialect,
    ) -> Result<(), Halt> {
        if !matches!(statement, Statement::Grammar(_))
            && crate::lf::concrete::may_quote(span.text())
        {
            self.loaded.finish_grammar(self.budget)?;
        }
        let signature = &mut self.loaded.signature;
        match statement {
            Statement::Declare(declared) if dialect == Dialect::Sls => {
                self.declare_sls(&declared)?
            }
            Statement::Declare(declared) => self.declare(&declared, false)?,
            Statement::Clause(declared) => self.declare(&declared, true)?,
            Statement::Fixity { name, fixity } => set_fixity(signature, &name, fixity)?,
            Statement::VariableName { family: name, name: variable } => {
                let id = family(signature, &name)?;
                signature.annotate(id).variable_name = Some(variable.text().to_owned().into());
            }
            Statement::Weight { factor, rules } => {
                for name in &rules {
                    let id = constant(signature, name)?;
                    if signature[id].clause_of().is_none() {
                        let message = format!("`{}` is no clause and no constructor", name.text());
                        return Err(Diagnostic::new(message).at(name.clone()).into());
                    }
                    signature.annotate(id).weight = factor;
                }
            }
            Statement::Modes(several) => {
                let families = several.iter().map(|moded| self.declare_mode(moded, span));
                for id in families.collect::<Result<Vec<_>, _>>()? {
                    modes::check_family(&self.loaded.signature, id)?;
                }
            }
            Statement::Deterministic { families } => {
                for name in &families {
                    let id = family(signature, name)?;
                    let unfolded = signature[id]
                        .definition
                        .as_ref()
                        .and_then(|body| body.under_lambdas().1.target().predicate());
                    signature.commit(unfolded.unwrap_or(id));
                }
            }
            Statement::Solve { name, goal, defines } => self.solve(name, goal, defines)?,
            Statement::Query { solutions, tries, query } => {
                let query = self.checked(vec![query])?.remove(0);
                self.loaded.keep(DirectiveKind::Query { solutions, tries, query }, span);
            }
            Statement::Expect { verdict, query } => {
                let (verdict, query) = (expected(&verdict)?, self.checked(vec![query])?.remove(0));
                self.loaded.keep(DirectiveKind::Expect { verdict, query }, span);
            }
            Statement::Property { name, goals } => {
                let (name, goals) = (name.text().into(), self.checked(goals)?);
                self.loaded.keep(DirectiveKind::Property { name, goals }, span);
            }
            Statement::Operationalize(written) => self.loaded.operationalize(&written, span)?,
            Statement::Effect(effect) => self.effect(effect)?,
            Statement::Collection { keyword, name, types } => {
                self.collection(&keyword, &name, types)?
            }
            Statement::Use { name } => self.use_library(&name)?,
            Statement::Include { path } => self.include(&path, span)?,
            Statement::Theorem { keyword, judgment, implicit, modes } => {
                let mut declaration = elaborate::declaration(signature, &judgment, self.budget)?;
                let inferred = std::iter::repeat_n(None, declaration.implicit);
                let written = Vec::from_iter(inferred.chain(modes.into_iter().map(Some)));
                declaration.implicit += implicit;
                let id = signature.declare(declaration);
                modes::declare_full(signature, id, &written, Some(span))?;
                self.loaded.theorems.insert(id);
                self.loaded.skipped.push_back(keyword);
            }
            Statement::Skipped { keyword } => self.loaded.skipped.push_back(keyword),
            Statement::Grammar(directive) => self.grammar_directive(directive, span)?,
            Statement::Sls(directive) => self.loaded.sls_directive(directive)?,
        }
        Ok(())
    }

    fn declare(&mut self, declared: &Declared, is_clause: bool) -> Result<(), Halt> {
        let mut declaration = self.elaborate(declared)?;
        effects::check_clause(&self.loaded.signature, &declaration)?;
        declaration.is_defined_clause = is_clause && declaration.definition.is_some();
        Ok(self.add(declaration)?)
    }

    /// Adds a declaration and checks its modes. An anonymous one has done its job by being checked.
    pub(super) fn add(&mut self, declaration: Declaration) -> Result<(), Diagnostic> {
        if &*declaration.name == "_" {
            return Ok(());
        }
        check_not_predefined(&self.loaded.signature, &declaration)?;
        let id = self.store(declaration);
        self.loaded.warnings.extend(unused_clause(&self.loaded.signature, id));
        modes::check(&self.loaded.signature, id)
    }

    pub(super) fn store(&mut self, mut declaration: Declaration) -> ConstId {
        self.pool.share(&mut declaration.classifier);
        declaration.definition.iter_mut().for_each(|body| self.pool.share(body));
        self.loaded.signature.declare(declaration)
    }

    fn declare_mode(&mut self, moded: &Moded, span: &Span) -> Result<ConstId, Halt> {
        let signature = &mut self.loaded.signature;
        match moded {
            Moded::Short { family: name, modes } => {
                let id = family(signature, name)?;
                modes::declare(signature, id, modes, Some(span))?;
                Ok(id)
            }
            Moded::Full { binders, atom } => {
                let (id, modes) = elaborate::full_mode(signature, binders, atom, self.budget)?;
                modes::declare_full(signature, id, &modes, Some(span))?;
                Ok(id)
            }
        }
    }

    /// A directive's queries. If they need no machine, their types are checked now, as in Twelf.
    fn checked(&self, spans: Vec<Span>) -> Result<Vec<QueryText>, Halt> {
        let query = |span| QueryText { span, dialect: Dialect::Lf, prefers_trace: false };
        let queries: Vec<_> = spans.into_iter().map(query).collect();
        check_unless_traces(&queries, &self.loaded.signature, self.budget)?;
        Ok(queries)
    }
}

impl Loaded {
    fn keep(&mut self, kind: DirectiveKind, span: &Span) {
        let (moment, entries) = (self.signature.moment(), self.entries.clone());
        self.directives.push_back(Directive { kind, span: span.clone(), moment, entries });
    }

    fn operationalize(&mut self, written: &Operationalize, span: &Span) -> Result<(), Diagnostic> {
        let request = request(family(&self.signature, &written.judgment)?, written, span);
        if let Some(earlier) = self.entries.iter().find(|entry| entry.judgment == request.judgment)
        {
            let (eval, retn) =
                (&self.signature[earlier.eval].name, &self.signature[earlier.retn].name);
            if (eval, retn) == (&request.eval, &request.retn) {
                return Ok(());
            }
            let name = written.judgment.text();
            let message = format!("`{name}` is already operationalized, as `{eval}` and `{retn}`");
            return Err(Diagnostic::new(message).help("use those names, and remove this directive"));
        }
        self.entries.push(derive::declare(&mut self.signature, &request)?);
        Ok(())
    }
}

/// The warning for a clause of a judgment that is computed, and so never searched for.
fn unused_clause(signature: &Signature, id: ConstId) -> Option<Diagnostic> {
    let (clause, family) = (&signature[id], &signature[signature[id].clause_of()?]);
    (family.builtin.is_some() && family.arity() > 0).then(|| {
        let message =
            format!("`{}` is never used, since `{}` is built in", clause.name, family.name);
        let help =
            "declare a judgment of your own, with this clause and one that calls the built-in";
        Diagnostic::new(message).at(clause.span.clone()).help(help)
    })
}

pub(super) fn request(judgment: ConstId, written: &Operationalize, span: &Span) -> Request {
    let (eval, retn) = (written.eval.text().into(), written.retn.text().into());
    Request { judgment, eval, retn, span: Some(span.clone()) }
}

pub(super) fn constant(signature: &Signature, name: &Span) -> Result<ConstId, Diagnostic> {
    signature.lookup(name.text()).ok_or_else(|| {
        let names = signature.iter().rev().map(|(_, declaration)| &*declaration.name);
        let help = match syntax::nearest(name.text(), names) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "a directive comes after the declaration that it names".to_owned(),
        };
        Diagnostic::new(format!("`{}` is not declared", name.text())).at(name.clone()).help(help)
    })
}

/// The type or judgment of this name, even if a machine's proposition has taken the name over.
pub(super) fn family(signature: &Signature, name: &Span) -> Result<ConstId, Diagnostic> {
    constant(signature, name)?;
    let is_proposition = |&id: &ConstId| matches!(signature[id].class(), Class::Predicate(_));
    let found = signature.lookup_all(name.text()).find(|id| !is_proposition(id));
    found.filter(|&id| signature[id].class() == Class::Family).ok_or_else(|| {
        Diagnostic::new(format!("`{}` is not a type or a judgment", name.text()))
            .at(name.clone())
            .help("this directive needs a name whose declaration ends in `type`")
    })
}

fn set_fixity(signature: &mut Signature, name: &Span, fixity: Fixity) -> Result<(), Diagnostic> {
    let id = constant(signature, name)?;
    let (operands, needed) = match fixity {
        Fixity::Infix(..) => (2, "an infix operator needs two"),
        Fixity::Prefix(_) | Fixity::Postfix(_) => (1, "an operator needs one"),
    };
    if signature[id].arity() < signature[id].implicit + operands {
        let message = format!("`{}` takes too few explicit arguments: {needed}", name.text());
        return Err(Diagnostic::new(message).at(name.clone()));
    }
    signature.annotate(id).fixity = Some(fixity);
    Ok(())
}

fn expected(verdict: &Span) -> Result<Expected, Diagnostic> {
    Ok(match verdict.text() {
        "yes" => Expected::Yes,
        "no" => Expected::No,
        "stuck" => Expected::Stuck,
        "diverges" => Expected::Diverges,
        "unknown" => Expected::Unknown,
        other => {
            return Err(Diagnostic::new(format!("`{other}` is not a verdict"))
                .at(verdict.clone())
                .help("write `yes`, `no`, `stuck`, `diverges` or `unknown` before the query"));
        }
    })
}
