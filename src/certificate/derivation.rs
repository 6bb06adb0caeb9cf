//! A derivation as a list of Twelf definitions, and the check of such a list.
//!
//! Each rule application is one definition, with the judgment that it proves as its type, and so
//! is each large term. The text is then as small as the shared term, and reconstruction never has
//! to look beyond one line. A premise that has no constants, such as `int/add 1 2 3`, is written
//! `c1 = _ : int/add 1 2 3.`, and the checker decides it.

use rustc_hash::FxHashMap;

use super::check::{Rejection, require};
use crate::elaborate;
use crate::lf::print::Printer;
use crate::lf::{Class, ConstId, Declaration, Head, Shape, Signature, Spine, Term, kernel};
use crate::limits::Budget;
use crate::prove::{Prover, Search};
use crate::rules::Variables;
use crate::source::{Source, Span};
use crate::syntax::{Dialect, Reader, Statement};

/// A term of this many nodes gets a definition.
const LARGE: usize = 24;

/// The lines for a closed proof of `judgment`. The last one defines `derivation`.
pub fn write(signature: &Signature, proof: &Term, judgment: &Term) -> Vec<String> {
    let mut writer = Writer { signature: signature.clone(), defined: FxHashMap::default() };
    let (proof, judgment) = (writer.fold(proof), writer.fold(judgment));
    writer.declare("derivation", judgment, Some(proof));
    let printer = Printer::new(&writer.signature);
    let added = writer.signature.iter().skip(signature.len());
    let line = |(id, declaration): (ConstId, &Declaration)| match declaration.definition {
        Some(_) => printer.declaration(id),
        None => format!("{} = _ : {}.", declaration.name, printer.term(&declaration.classifier)),
    };
    added.map(line).collect()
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
        let Some((id, family)) = self.object(head) else { return Term::app(head, spine) };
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
fn read(signature: &Signature, lines: &[String], budget: &Budget) -> Result<Term, Rejection> {
    let source = Source::new("derivation", lines.join("\n"));
    let text = Span::new(&source, 0..source.text().len());
    let (mut reader, mut signature, mut last) =
        (Reader::new(&text, Dialect::Lf), signature.clone(), None);
    while let Some((statement, _)) = reader.statement(&signature)? {
        let Statement::Declare(declared) = statement else {
            return Err("the derivation holds a directive".to_owned().into());
        };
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
