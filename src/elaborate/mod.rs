//! From surface trees to canonical terms, by type reconstruction as in Twelf.
//!
//! There are three phases. The first resolves names and infers approximate types, which have no
//! indices (`resolve`, `classifier`). The second builds η-long terms and unifies their indices
//! (`exact`). The third makes implicit arguments of what is still unknown (`generalize`).

mod approximate;
mod atom;
mod classifier;
mod collection;
mod complaints;
mod connective;
mod context;
mod equations;
mod exact;
mod generalize;
mod imitate;
mod inspect;
mod names;
mod quantifiers;
mod question;
mod quotation;
mod resolve;
mod resolved;
mod solution;
mod subordination;
#[cfg(test)]
mod tests;

pub use self::inspect::binder_type;
pub use self::question::{Questions, query, questions, questions_to_solve};
pub use self::solution::close;

use thin_vec::ThinVec;

use self::classifier::Classifier;
use self::exact::Elaborator;
use self::names::Convention;
use self::resolve::Resolver;
use self::resolved::NodeId;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{Class, ConstId, Declaration, Head, Mode, Signature, Term};
use crate::limits::Budget;
use crate::rules::{Argument, Clause};
use crate::source::Span;
use crate::syntax::{Binder, Declared, Expr, ExprKind};

/// A declaration or definition, with its implicit arguments abstracted.
pub fn declaration(
    signature: &Signature,
    declared: &Declared,
    budget: &Budget,
) -> Result<Declaration, Halt> {
    let mut resolver = Resolver::new(signature, Convention::Declaration, budget);
    let nodes @ (written, _) = resolver.declaration(declared)?;
    let tree = &resolver.tree;
    let start = || Elaborator::new(signature, tree, Convention::Declaration, budget);
    let mut elaborator = start();
    let (classifier, definition) = match elaborator.declaration(nodes, declared) {
        // Reading in Twelf's order decides whether it is well typed. The other only places the error.
        Err(Halt::Error(error)) => {
            let mut top_down = start();
            top_down.is_top_down = true;
            let place = |error: &Diagnostic| error.span.as_ref().map(|it| (it.start, it.end));
            return Err(match top_down.declaration(nodes, declared) {
                Err(Halt::Error(inner)) if place(&inner) != place(&error) => inner.into(),
                _ => error.into(),
            });
        }
        built => built?,
    };
    elaborator.imitate()?;
    elaborator.expect_no_constraints()?;
    if classifier.target().as_connective().is_some() {
        elaborator.detach_from_quantifiers(&classifier);
    }

    let classifier = quantifiers::settled(&elaborator.unifier.resolve(&classifier));
    let definition = definition.map(|body| elaborator.unifier.resolve(&body));
    let telescope =
        elaborator.telescope([&classifier].into_iter().chain(&definition), &declared.span)?;
    let mut declaration =
        telescope.declaration(signature, declared.name.clone(), &classifier, definition.as_ref());
    declaration.span = Some(declared.span.clone());
    if let Class::Object(_) = declaration.class() {
        let (domains, rest) =
            written.map_or((Vec::new(), &declared.span), |written| tree.domain_spans(written.node));
        declaration.premise_spans = premise_spans(&declaration, &domains, rest);
    }
    Ok(declaration)
}

/// The classifier and the definition of a declaration, as far as they are written.
type Nodes = (Option<Classifier>, Option<NodeId>);

impl<'a> Resolver<'a> {
    fn declaration(&mut self, declared: &'a Declared) -> Result<Nodes, Halt> {
        let written = declared.classifier.as_ref().map(|expr| self.declared(expr)).transpose()?;
        let class = written.map_or_else(|| self.tree.types.unknown_class(), |found| found.erasure);
        Ok((written, declared.definition.as_ref().map(|expr| self.term(expr, class)).transpose()?))
    }
}

impl Elaborator<'_> {
    /// The classifier and the definition, with their unknowns not yet resolved.
    fn declaration(
        &mut self,
        nodes: Nodes,
        declared: &Declared,
    ) -> Result<(Term, Option<Term>), Halt> {
        match nodes {
            (Some(written), body) => {
                let classifier = self.classifier(written.node)?;
                let body = body.map(|body| self.check(body, &classifier)).transpose()?;
                Ok((classifier, body))
            }
            (None, Some(body)) => self.infer(body).map(|(body, class)| (class, Some(body))),
            (None, None) => {
                let message = format!("`{}` has neither a type nor a definition", declared.name);
                Err(Diagnostic::new(message).at(declared.span.clone()).into())
            }
        }
    }
}

/// `domains` are the places of the explicit binders. Those that an abbreviation hides are at `rest`.
fn premise_spans(clause: &Declaration, domains: &[&Span], rest: &Span) -> ThinVec<Span> {
    let arguments = Clause::arguments_of(&clause.classifier);
    let explicit = arguments.iter().skip(clause.implicit).enumerate().rev();
    let premises = explicit.filter(|(_, argument)| matches!(argument, Argument::Premise(_)));
    let mut spans = ThinVec::with_capacity(premises.clone().count());
    spans.extend(
        premises.map(|(position, _)| domains.get(position).copied().unwrap_or(rest).clone()),
    );
    spans
}

/// The judgment of `%mode +{x:A} -{y:B} judgment …`, and the mode written for each argument.
pub fn full_mode(
    signature: &Signature,
    binders: &[(Mode, Binder)],
    atom: &Expr,
    budget: &Budget,
) -> Result<(ConstId, Vec<Option<Mode>>), Halt> {
    let quantified = binders.iter().rfold(atom.clone(), |body, (_, binder)| {
        Expr::new(ExprKind::Pi(Box::new(binder.clone()), Box::new(body)), atom.span.clone())
    });
    let span = atom.span.clone();
    let declared =
        Declared { name: "_".into(), classifier: Some(quantified), definition: None, span };
    let elaborated = declaration(signature, &declared, budget)?;
    let malformed = || {
        Diagnostic::new("a full mode declaration applies a judgment to distinct variables")
            .at(atom.span.clone())
            .help("bind each argument once, as in `%mode +{E:exp} -{V:exp} eval E V.`")
    };
    let (family, spine) = (elaborated.classifier.target().as_constant())
        .filter(|_| elaborated.arity() == elaborated.implicit + binders.len())
        .ok_or_else(malformed)?;
    let mut unused: Vec<Option<Mode>> = binders.iter().rev().map(|(mode, _)| Some(*mode)).collect();
    let mut modes = Vec::new();
    for (position, argument) in spine.iter().enumerate() {
        let mode = match argument.as_head() {
            Some(Head::Bound(index)) => unused.get_mut(index as usize).and_then(Option::take),
            _ => None,
        };
        if mode.is_none() && position >= signature[family].implicit {
            return Err(malformed().into());
        }
        modes.push(mode);
    }
    Ok((family, modes))
}

/// The author's text in backticks, on one short line.
fn quote(span: &Span) -> String {
    const LONGEST: usize = 48;
    let words = span.text().split_whitespace();
    let mut letters = words.flat_map(|word| std::iter::once(' ').chain(word.chars())).skip(1);
    let text: String = letters.by_ref().take(LONGEST).collect();
    format!("`{text}{}`", if letters.next().is_some() { "…" } else { "" })
}
