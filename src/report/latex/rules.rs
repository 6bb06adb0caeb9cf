//! Types as grammars, and judgments as inference rules.
//!
//! LF leaves the context of a hypothetical judgment implicit. Here it is written out: the premise
//! `{x} of x A -> of (E x) B` is `Γ, of(x, A) ⊢ of(E, B)`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Document;
use super::terms::{Level, Setter};
use super::text::{Look, escape};
use crate::lf::{Class, Connective, ConstId, Head, Shape, Signature, Term, Variables};
use crate::limits::{deeper, must_stop};
use crate::rules::Clause;

/// Premises go on a new row after about this many characters.
const ROW_WIDTH: usize = 96;
/// A rule with more rows, or a wider one, would be shrunk past reading. It is set as a paragraph.
const MOST_ROWS: usize = 20;
pub const WIDEST_BOX: usize = 220;
const CONTEXT: &str = r"\Context ";

/// The judgments that need a context: those that are asked under a binder or a hypothesis, directly
/// or not, and whose proofs may make or use one.
pub fn contextual(signature: &Signature) -> FxHashSet<ConstId> {
    let (mut callees, mut callers) = (Calls::default(), Calls::default());
    let (mut inside, mut concerned) = (Vec::new(), Vec::new());
    for (_, declaration) in signature.iter() {
        let Some(judgment) = declaration.clause_of().filter(|&it| has_rules(signature, it)) else {
            continue;
        };
        let mut rest = &declaration.classifier;
        while let Shape::Pi { domain, body, .. } = rest.shape() {
            if let Some(callee) = judgment_of(domain).filter(|_| !rest.is_quantifier()) {
                callees.entry(judgment).or_default().push(callee);
                callers.entry(callee).or_default().push(judgment);
                if matches!(domain.shape(), Shape::Pi { .. }) {
                    inside.push(callee);
                    concerned
                        .extend(domain.domains().filter_map(judgment_of).chain([callee, judgment]));
                }
            }
            rest = body;
        }
    }
    let (inside, concerned) = (closure(inside, &callees), closure(concerned, &callers));
    inside.intersection(&concerned).copied().collect()
}

type Calls = FxHashMap<ConstId, Vec<ConstId>>;

fn closure(mut pending: Vec<ConstId>, calls: &Calls) -> FxHashSet<ConstId> {
    let mut found = FxHashSet::default();
    while let Some(id) = pending.pop() {
        if found.insert(id) {
            pending.extend(calls.get(&id).into_iter().flatten());
        }
    }
    found
}

fn judgment_of(goal: &Term) -> Option<ConstId> {
    match goal.target().as_connective() {
        Some((Connective::Not, [denied])) => denied.target().predicate(),
        _ => goal.target().predicate(),
    }
}

/// Whether a family is a judgment, and not a type of syntax.
pub fn has_rules(signature: &Signature, id: ConstId) -> bool {
    let family = &signature[id];
    family.class() == Class::Family && (family.modes.is_some() || family.arity() > 0)
}

impl Setter<'_> {
    /// A goal under a context, which its own parameters and hypotheses extend.
    pub fn sequent(&mut self, outer: &[String], goal: &Term) -> String {
        let (mut context, mut rest, mut binders) = (outer.to_vec(), goal, 0);
        while let Shape::Pi { name, domain, body } = rest.shape() {
            if rest.is_quantifier() {
                let name = self.enter(Some(name), body, false);
                context.extend((!is_described(body)).then(|| self.variable(&name)));
            } else {
                context.push(self.hypothesis(domain));
                self.enter(None, body, false);
            }
            (rest, binders) = (body, binders + 1);
        }
        let text = match rest.as_connective() {
            Some((Connective::Not, [denied])) if binders == 0 => {
                format!(r"\neg({})", deeper(|| self.sequent(outer, denied)))
            }
            _ if binders > 0
                || rest.predicate().is_some_and(|id| self.contextual.contains(&id)) =>
            {
                self.width += 4;
                format!(r"\Under{{{}}}{{{}}}", context.join(r"\Sep "), self.term(rest))
            }
            _ => self.term(rest),
        };
        self.leave(binders);
        text
    }

    pub fn hypothesis(&mut self, assumed: &Term) -> String {
        self.above(Level::Relation, assumed)
    }
}

/// Whether a hypothesis in the body of a quantifier speaks of its parameter, and so introduces it.
pub fn is_described(body: &Term) -> bool {
    let (mut rest, mut index) = (body, 0);
    while let Shape::Pi { domain, body, .. } = rest.shape() {
        if !rest.is_quantifier() && domain.mentions_bound(index) {
            return true;
        }
        (rest, index) = (body, index + 1);
    }
    false
}

impl Document<'_> {
    pub fn grammar(&self, family: ConstId) -> String {
        let alternatives: Vec<String> =
            self.signature.clauses(family).map(|id| self.generic(id, true)).collect();
        if alternatives.is_empty() {
            return String::new();
        }
        let name = Look::of(&self.signature[family].name).latex();
        format!("\\Grammar{{{name}}}{{{}}}\n", alternatives.join("\n  \\Or "))
    }

    /// A constant applied to the names of the types of its arguments.
    fn generic(&self, id: ConstId, is_constructor: bool) -> String {
        let declaration = &self.signature[id];
        let (mut variables, mut spine, mut names) = (Variables::default(), Vec::new(), Vec::new());
        for domain in declaration.classifier.domains() {
            let name = domain
                .target()
                .predicate()
                .map_or("_".into(), |it| self.signature[it].name.clone());
            let variable = variables.add(name.clone(), domain.clone());
            spine.push(Term::eta_expand(Head::Var(variable), &[], domain));
            names.push(name);
        }
        let mut setter = self.setter(&Variables::default());
        setter.labels = names;
        let term = Term::constant(id, spine);
        setter.learn_parameters(&term);
        if is_constructor {
            setter.term(&term)
        } else {
            setter.sequent(&[CONTEXT.to_owned()], &term)
        }
    }

    pub fn inference_rules(&self, judgment: ConstId) -> String {
        let rules: String =
            self.signature.clauses(judgment).map(|id| self.rule(judgment, id)).collect();
        if rules.is_empty() {
            return rules;
        }
        format!("\\begin{{Rules}}{{{}}}\n{rules}\\end{{Rules}}\n", self.generic(judgment, false))
    }

    /// One clause or constructor, apart from the others of its family.
    pub fn lone_rule(&self, family: ConstId, id: ConstId) -> String {
        format!("\\begin{{Rules}}{{}}\n{}\\end{{Rules}}\n", self.rule(family, id))
    }

    fn rule(&self, judgment: ConstId, id: ConstId) -> String {
        if must_stop() {
            return String::new();
        }
        let Clause { variables, head, premises, .. } = Clause::read(&self.signature[id].classifier);
        let mut setter = self.setter(&variables);
        // The author names the parameters of a premise, but often leaves an abstraction implicit.
        let hypothetical = premises.iter().filter(|it| matches!(it.shape(), Shape::Pi { .. }));
        hypothetical.chain([&head]).chain(&premises).for_each(|term| setter.learn_parameters(term));
        let context =
            Vec::from_iter(self.contextual.contains(&judgment).then(|| CONTEXT.to_owned()));
        let (below, width) = setter.measure(|it| it.sequent(&context, &head));
        let mut above: Vec<(String, usize)> = premises
            .iter()
            .map(|premise| setter.measure(|it| it.sequent(&context, premise)))
            .collect();
        above.extend(setter.freshness.drain(..).map(|condition| (condition, ROW_WIDTH / 8)));

        let (name, rows) = (escape(&self.signature[id].name), rows(&above));
        if rows.len() > MOST_ROWS
            || above.iter().map(|it| it.1).chain([width]).any(|it| it > WIDEST_BOX)
        {
            let premises: String =
                above.iter().map(|(it, _)| format!("\n  \\Premise{{{it}}}")).collect();
            return format!("\\LongInfer{{{name}}}{{{below}}}{premises}\n");
        }
        format!("\\Infer{{{name}}}\n  {{{}}}\n  {{{below}}}\n", rows.join("\n   \\\\{}"))
    }
}

fn rows(premises: &[(String, usize)]) -> Vec<String> {
    let (mut rows, mut used) = (Vec::<String>::new(), 0);
    for (premise, width) in premises {
        match rows.last_mut().filter(|_| used + width <= ROW_WIDTH) {
            Some(row) => *row += &format!("\n   \\qquad {premise}"),
            None => {
                rows.push(premise.clone());
                used = 0;
            }
        }
        used += width + 4;
    }
    rows
}
