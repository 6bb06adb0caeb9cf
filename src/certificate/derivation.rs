//! A derivation as a list of Twelf definitions, and the check of such a list.
//!
//! Each rule application is one definition, with the judgment that it proves as its type, and so
//! is each large term. The text is then as small as the shared term, and reconstruction never has
//! to look beyond one line. A premise that has no constants, such as `int/add 1 2 3`, is written
//! `c1 = _ : int/add 1 2 3.`, and the checker decides it.
//!
//! Twelf has no name for a constant that was declared again, as every clause called `-` is. If the
//! derivation needs one, its lines begin with all the declarations that it needs, and such a
//! constant is `name_k`. The checker takes each of these as a name for the file's own constant.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::check::{Rejection, require};
use crate::elaborate;
use crate::lf::print::{Printer, numbered_constant};
use crate::lf::{Class, ConstId, Declaration, Head, Name, Shape, Signature, Spine, Term, kernel};
use crate::limits::{Budget, sampled_checkpoint};
use crate::prove::{Prover, Search};
use crate::rules::Variables;
use crate::source::{Source, Span};
use crate::syntax::{Dialect, Expr, ExprKind, Reader, Statement};

/// A term of this many nodes gets a definition.
const LARGE: usize = 24;

/// The lines for a closed proof of `judgment`, in each form that is worth trying, best first. The
/// last line defines `derivation`.
pub fn write(signature: &Signature, proof: &Term, judgment: &Term) -> Vec<Vec<String>> {
    let needed = needed(signature, [proof, judgment]);
    let mut writer = Writer { signature: signature.clone(), defined: FxHashMap::default() };
    let (proof, judgment) = (writer.fold(proof), writer.fold(judgment));
    writer.declare("derivation", judgment, Some(proof));
    let definitions = |printer: &Printer| -> Vec<String> {
        let line = |(id, declaration): (ConstId, &Declaration)| match declaration.definition {
            Some(_) => printer.declaration(id),
            None => {
                format!("{} = _ : {}.", declaration.name, printer.term(&declaration.classifier))
            }
        };
        writer.signature.iter().skip(signature.len()).map(line).collect()
    };
    let printer = Printer::new(&writer.signature);
    let renamed: FxHashMap<ConstId, Name> =
        needed.iter().filter_map(|&id| Some((id, alias(&printer, signature, id)?))).collect();
    let plain = definitions(&printer);
    if renamed.is_empty() {
        return vec![plain];
    }
    let printer = printer.renaming(renamed);
    let restate = |&id: &ConstId| {
        let fixity = printer.fixity_directive(id).map(|directive| directive + ".");
        std::iter::once(printer.declaration(id)).chain(fixity)
    };
    vec![needed.iter().flat_map(restate).chain(definitions(&printer)).collect(), plain]
}

/// The constants that the terms mention, and those that their types do. Built-ins are left out.
fn needed<'t>(signature: &'t Signature, terms: [&'t Term; 2]) -> BTreeSet<ConstId> {
    let (mut found, mut pending) = (BTreeSet::new(), Vec::from(terms));
    while let Some(term) = pending.pop() {
        term.walk(|part, _| {
            if let Some((id, _)) = part.as_constant()
                && signature[id].builtin.is_none()
                && found.insert(id)
            {
                pending.push(&signature[id].classifier);
            }
            true
        });
    }
    found
}

/// `name_k` for a constant that prints as `name#k`. A zero before `k` keeps it undeclared.
fn alias(printer: &Printer, signature: &Signature, id: ConstId) -> Option<Name> {
    let (name, printed) = (&signature[id].name, printer.name(id));
    let number = printed.strip_prefix(&**name)?.strip_prefix('#')?;
    let mut aliases = (0..).map(|zeros| format!("{name}_{}{number}", "0".repeat(zeros)));
    aliases.find(|alias| signature.lookup(alias).is_none()).map(Name::from)
}

/// The file's constant that a line declares again.
fn restated(source: &Signature, name: &str) -> Option<ConstId> {
    let is_predicate = |id: ConstId| matches!(source[id].class(), Class::Predicate(_));
    let own = source.lookup_all(name).find(|&id| !is_predicate(id));
    own.or_else(|| numbered_constant(source, name, '_'))
}

struct Writer {
    /// With the definitions added. Their uses stay folded, so these terms are only for printing.
    signature: Signature,
    defined: FxHashMap<Term, ConstId>,
}

impl Writer {
    fn fold(&mut self, term: &Term) -> Term {
        term.rebuild(|_, _| true, |head, spine, _| self.application(head, spine))
    }

    fn application(&mut self, head: Head, mut spine: Spine) -> Term {
        let Some((id, family)) = self.object(head).filter(|_| sampled_checkpoint().is_ok()) else {
            return Term::app(head, spine);
        };
        for argument in spine.iter_mut().filter(|argument| argument.loose() == 0) {
            if self.is_condition(argument) {
                *argument = self.define("c", argument, argument.clone(), None);
            }
        }
        let is_indexed = self.signature[family].arity() > 0;
        let term = Term::constant(id, spine.iter().cloned());
        if term.loose() > 0 || !is_indexed && term.size() < LARGE {
            return term;
        }
        let ty = self.signature[id].classifier.apply(&spine);
        self.define(if is_indexed { "d" } else { "t" }, &term, ty, Some(term.clone()))
    }

    /// Whether an argument is a goal that stands as its own proof.
    fn is_condition(&self, argument: &Term) -> bool {
        let is_family = |(id, _): (ConstId, _)| self.signature[id].class() == Class::Family;
        argument.as_connective().is_some() || argument.as_constant().is_some_and(is_family)
    }

    /// The constructor or clause at a head, and its family.
    fn object(&self, head: Head) -> Option<(ConstId, ConstId)> {
        let Head::Const(id) = head else { return None };
        let Class::Object(family) = self.signature[id].class() else { return None };
        Some((id, family))
    }

    fn define(&mut self, stem: &str, term: &Term, ty: Term, body: Option<Term>) -> Term {
        if !self.defined.contains_key(term) {
            let id = self.declare(&format!("{stem}{}", self.defined.len() + 1), ty, body);
            self.defined.insert(term.clone(), id);
        }
        Term::constant(self.defined[term], [])
    }

    fn declare(&mut self, name: &str, ty: Term, definition: Option<Term>) -> ConstId {
        let name = self.signature.unused_name(name);
        self.signature.declare(Declaration { definition, ..Declaration::new(name, ty) })
    }
}

/// Checks that the last of the lines is a proof of `judgment`. The elaborator only reads them:
/// what it makes of them goes to the kernel, over the signature without their definitions.
pub fn check(
    signature: &Signature,
    lines: &[String],
    judgment: &Term,
    budget: &Budget,
) -> Result<(), Rejection> {
    let proof = read(signature, lines, budget)?;
    let conditions = kernel::check(signature, &proof, judgment)
        .map_err(|fault| format!("the derivation does not prove the judgment: {fault}"))?;
    let (prover, variables) = (Prover::new(signature), Variables::default());
    for condition in &conditions {
        let search = Search::new(std::slice::from_ref(condition), &variables);
        let holds = condition.is_ground() && prover.first(search, budget)?.is_some();
        require(holds, "the derivation relies on a condition that does not hold")?;
    }
    Ok(())
}

/// The body of the last definition, with the others unfolded in it.
fn read(rules: &Signature, lines: &[String], budget: &Budget) -> Result<Term, Rejection> {
    let source = Source::new("derivation", lines.join("\n"));
    let text = Span::new(&source, 0..source.text().len());
    let (mut reader, mut signature, mut last) =
        (Reader::new(&text, Dialect::Lf), rules.clone(), None);
    while let Some((statement, _)) = reader.statement(&signature)? {
        let mut declared = match statement {
            Statement::Declare(declared) => declared,
            Statement::Fixity { name, fixity } if let Some(id) = signature.lookup(name.text()) => {
                signature.annotate(id).fixity = Some(fixity);
                continue;
            }
            _ => return Err("the derivation holds a directive".to_owned().into()),
        };
        if let (None, Some(id)) = (&declared.definition, restated(rules, &declared.name)) {
            declared.definition = Some(Expr::new(ExprKind::Constant(id), declared.span.clone()));
        }
        let mut declaration = elaborate::declaration(&signature, &declared, budget)?;
        // `c = _ : G` abstracts its hole, and a condition is its own proof.
        if let Shape::Pi { domain, body, .. } = declaration.classifier.shape()
            && declaration.implicit == 1
            && domain == body
        {
            let definition = Some(domain.clone());
            declaration =
                Declaration { definition, ..Declaration::new(declared.name, domain.clone()) };
        }
        last = declaration.definition.clone();
        require(last.is_some(), "the derivation declares a constant of its own")?;
        signature.declare(declaration);
    }
    last.ok_or_else(|| "the derivation is empty".to_owned().into())
}
