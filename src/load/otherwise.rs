//! Fallback clauses: the premise `otherwise` holds where no earlier clause applies.
//!
//! It stands for the negation of a new judgment, which has a clause for each earlier rival:
//!
//! ```text
//! f/a : f X a <- g X yes <- int/lt X 0 <- f 1 _.       f/b-earlier X yes <- int/lt X 0.
//! f/b : f X b <- g X W <- otherwise.                   f/b : f X b <- g X W <- not (f/b-earlier X W).
//! ```
//!
//! A rival *applies* if its inputs match, the premises that it shares with the fallback give what
//! it expects, and its tests hold. It is committed by its first other premise that recurs or has an
//! effect, so the new judgment is pure and evaluates nothing twice.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Loader;
use crate::derive::callees;
use crate::derive::symbolic::{Unknowns, arguments, binds, clash, clause, variables_of};
use crate::diagnostic::{Diagnostic, Halt};
use crate::elaborate;
use crate::lf::unify::Unifier;
use crate::lf::{
    Connective, ConstId, Declaration, Head, Mode, Occurs, Operation, Origin, Signature, Sort, Term,
    VarId,
};
use crate::rules::{Clause, Variables};
use crate::syntax::Declared;

const WORD: &str = "otherwise";

impl Loader<'_> {
    /// Elaborates a declaration, in which `otherwise` may be a premise unless the files declare it.
    pub(super) fn elaborate(&mut self, declared: &Declared) -> Result<Declaration, Halt> {
        let signature = &mut self.loaded.signature;
        if !declared.span.text().contains(WORD) || signature.lookup(WORD).is_some() {
            return elaborate::declaration(signature, declared, self.budget);
        }
        let mut extended = signature.clone();
        let word = extended.declare(Declaration::new(WORD, Term::sort(Sort::Type)));
        let declaration = elaborate::declaration(&extended, declared, self.budget)?;
        Ok(expand(signature, declaration, word)?)
    }
}

/// `word` is one past the end of the signature.
fn expand(
    signature: &mut Signature,
    declaration: Declaration,
    word: ConstId,
) -> Result<Declaration, Diagnostic> {
    let mut uses = 0;
    for term in [&declaration.classifier].into_iter().chain(&declaration.definition) {
        term.walk(|part, _| {
            uses += usize::from(part.predicate() == Some(word));
            true
        });
    }
    if uses == 0 {
        return Ok(declaration);
    }
    let mut own = Clause::read(&declaration.classifier);
    let places = Vec::from_iter(
        (0..own.premises.len()).filter(|&at| own.premises[at].predicate() == Some(word)),
    );
    let Some(judgment) = declaration.clause_of().filter(|_| places.len() == uses) else {
        return Err(Diagnostic::new("`otherwise` can only be a premise of a clause")
            .help("write `name : conclusion <- otherwise.`"));
    };
    if signature[judgment].modes.is_none() {
        let name = &signature[judgment].name;
        return Err(Diagnostic::new(format!("`otherwise` needs to know the inputs of `{name}`"))
            .help(format!("give `{name}` a `%mode` before its clauses")));
    }
    for at in places {
        let span = declaration.premise_spans.get(at).cloned();
        let fallback = Fallback::new(signature, judgment, &own, at);
        let rivals = fallback.rivals().map_err(|error| error.at(span.clone()))?;
        let known = fallback.known;
        let atom = declare(signature, &declaration, &own.variables, &known, rivals);
        own.premises[at] = Term::connective(Connective::Not, [atom]);
    }
    let all = Vec::from_iter(own.variables.iter().map(|(variable, _)| variable));
    let classifier = own.variables.quantify(&all, &clause(own.head, &own.premises));
    Ok(Declaration { classifier, ..declaration })
}

/// Where an earlier clause applies.
struct Rival {
    clause: ConstId,
    variables: Variables,
    /// A pattern for each variable that the fallback knows.
    patterns: Vec<Term>,
    tests: Vec<Term>,
}

impl Rival {
    /// Whether it tells values of the variable at this position apart.
    fn looks_at(&self, position: usize) -> bool {
        let others = self.patterns.iter().enumerate().filter(|(at, _)| *at != position);
        let used = variables_of(others.map(|(_, pattern)| pattern).chain(&self.tests));
        self.patterns[position].as_variable().is_none_or(|variable| used.contains(&variable))
    }
}

/// A clause up to its `otherwise`.
struct Fallback<'a> {
    signature: &'a Signature,
    judgment: ConstId,
    clause: &'a Clause,
    before: &'a [Term],
    known: Vec<VarId>,
}

impl<'a> Fallback<'a> {
    fn new(signature: &'a Signature, judgment: ConstId, clause: &'a Clause, at: usize) -> Self {
        let before = &clause.premises[..at];
        // A premise that ends by an exit, or runs in another thread, gives nothing back.
        let is = |at: usize, wanted| {
            before.get(at).and_then(|it| signature.operation(it)).is_some_and(|it| it.0 == wanted)
        };
        let gives = |&at: &usize| {
            binds(&before[at])
                && !is(at + 1, Operation::Catch)
                && !is(at.wrapping_sub(1), Operation::Spawn)
        };
        let binding = (0..before.len()).filter(gives).map(|at| &before[at]);
        let known = variables_of(inputs(signature, &clause.head).chain(binding));
        let known = clause.variables.with_dependencies(known);
        Fallback { signature, judgment, clause, before, known }
    }

    fn rivals(&self) -> Result<Vec<Rival>, Diagnostic> {
        let mut rivals = Vec::new();
        for id in self.signature.clauses(self.judgment) {
            let Some(rival) = self.rival(id)? else { continue };
            if rival.tests.is_empty() && !(0..self.known.len()).any(|at| rival.looks_at(at)) {
                let name = &self.signature[id].name;
                let message = format!("this never holds: `{name}` applies wherever this rule does");
                return Err(Diagnostic::new(message).help(
                    "a rule applies once it reaches a premise that recurs or has an effect; to \
                     branch on the result of one, repeat that premise before `otherwise`",
                ));
            }
            rivals.push(rival);
        }
        Ok(rivals)
    }

    fn rival(&self, id: ConstId) -> Result<Option<Rival>, Diagnostic> {
        let (signature, earlier) = (self.signature, Clause::read(&self.signature[id].classifier));
        let heads = || inputs(signature, &self.clause.head).zip(inputs(signature, &earlier.head));
        if heads().any(|(ours, theirs)| clash(ours, theirs)) {
            return Ok(None);
        }
        let mut unifier = Unifier::default();
        let ours = Unknowns::new(&mut unifier, &self.clause.variables);
        let theirs = Unknowns::new(&mut unifier, &earlier.variables);
        if heads().any(|(own, other)| unifier.unify(&ours.of(own), &theirs.of(other)).is_err()) {
            return Ok(None);
        }
        let (mut unshared, mut tests) = (self.before, Vec::new());
        for (at, premise) in earlier.premises.iter().enumerate() {
            let asks_the_same = |own: &Term| {
                let same = |(own, other)| {
                    unifier.resolve(&ours.of(own)) == unifier.resolve(&theirs.of(other))
                };
                own.predicate().is_some_and(|it| premise.predicate() == Some(it))
                    && inputs(signature, own).zip(inputs(signature, premise)).all(same)
            };
            if let Some(shared) = unshared.iter().position(asks_the_same) {
                if unifier.unify(&ours.of(&unshared[shared]), &theirs.of(premise)).is_err() {
                    return Ok(None);
                }
                unshared = &unshared[shared + 1..];
            } else if signature[id].premise_spans.get(at).is_some_and(|it| it.text() == WORD) {
                // Where it fails, a still earlier clause applies, which comes to the same.
            } else if self.is_test(premise) {
                tests.push(premise);
            } else if signature.operation(premise).is_some_and(|it| it.0 == Operation::Catch) {
                return Ok(None);
            } else {
                break;
            }
        }
        if !unshared.iter().all(|premise| self.is_test(premise)) {
            return Ok(None);
        }
        let offset = self.clause.variables.len() as u32;
        let variable =
            |meta| ours.variable(meta).or(theirs.variable(meta).map(|it| VarId(it.0 + offset)));
        let convert = |unknowns: Unknowns, term: &Term| {
            unifier.resolve(&unknowns.of(term)).rename(Occurs::META, |head| match head {
                Head::Meta(meta) => variable(meta).map_or(head, Head::Var),
                head => head,
            })
        };
        let mut variables = Variables::default();
        for (source, unknowns) in [(self.clause, ours), (&earlier, theirs)] {
            for (_, variable) in source.variables.iter() {
                variables.add(variable.name.clone(), convert(unknowns, &variable.ty));
            }
        }
        let known = self.clause.variables.terms(&self.known);
        let patterns = Vec::from_iter(known.iter().map(|term| convert(ours, term)));
        let tests = Vec::from_iter(tests.into_iter().map(|test| convert(theirs, test)));
        let is_inexact = patterns.iter().chain(&tests).any(|term| term.has(Occurs::META));
        if is_inexact || unifier.constraints().next().is_some() {
            let message = format!("cannot tell where `{}` applies", signature[id].name);
            return Err(Diagnostic::new(message).help("write the condition out with `not`"));
        }
        Ok(Some(Rival { clause: id, variables, patterns, tests }))
    }

    /// Whether all that a premise leads to is defined by now, pure, and apart from the judgment.
    fn is_test(&self, premise: &Term) -> bool {
        let mut pending = callees(&clause(self.clause.head.clone(), std::slice::from_ref(premise)));
        let mut seen = FxHashSet::default();
        while let Some(callee) = pending.pop() {
            let declaration = &self.signature[callee];
            if declaration.builtin.is_some() || !seen.insert(callee) {
                continue;
            }
            let mut clauses = self.signature.clauses(callee).peekable();
            let is_undefined = clauses.peek().is_none() && declaration.origins.is_empty();
            if callee == self.judgment || declaration.role.is_some() || is_undefined {
                return false;
            }
            pending.extend(clauses.flat_map(|id| callees(&self.signature[id].classifier)));
        }
        true
    }
}

fn inputs<'t>(signature: &'t Signature, atom: &'t Term) -> impl Iterator<Item = &'t Term> {
    let is_input =
        move |&at: &usize| atom.predicate().is_none_or(|id| signature[id].needs_closed(at));
    (0..arguments(atom).len()).filter(is_input).map(move |at| &arguments(atom)[at])
}

/// Declares the judgment that holds where a rival applies, and returns the fallback's use of it.
fn declare(
    signature: &mut Signature,
    fallback: &Declaration,
    variables: &Variables,
    known: &[VarId],
    rivals: Vec<Rival>,
) -> Term {
    let position: FxHashMap<VarId, usize> = known.iter().copied().zip(0..).collect();
    let tested = known.iter().filter(|it| rivals.iter().any(|rival| rival.looks_at(position[it])));
    let tested = variables.with_dependencies(tested.copied());
    let name = signature.unused_name(&format!("{}-earlier", fallback.name));
    let origin = |clause| Origin { clause, premise: None };
    let judgment = signature.declare(Declaration {
        modes: Some(vec![Mode::Input; tested.len()].into()),
        origins: fallback.clause_of().map(origin).into_iter().collect(),
        ..Declaration::new(name.clone(), variables.quantify(&tested, &Term::sort(Sort::Type)))
    });
    for rival in rivals {
        let head =
            Term::constant(judgment, tested.iter().map(|it| rival.patterns[position[it]].clone()));
        let source = &signature[rival.clause];
        let own_name = signature.unused_name(&format!("{name}/{}", source.name));
        let declaration = Declaration {
            span: source.span.clone(),
            origins: [origin(rival.clause)].into(),
            ..rival.variables.close(own_name, &clause(head, &rival.tests))
        };
        signature.declare(declaration);
    }
    Term::constant(judgment, variables.terms(&tested))
}
