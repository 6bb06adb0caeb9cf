//! Destination-adding (Simmons): ordered atoms become linear ones, joined by destinations.
//!
//! An ordered atom gets the destinations to its left and right as two more arguments, so that
//! `a * b` becomes `a D D1 * b D1 D2`. A predicate that only ever stands first needs no left one.

use indexmap::IndexMap;

use super::{Machine, flat};
use crate::diagnostic::Diagnostic;
use crate::lf::{Class, ConstId, Declaration, Modality, Origin, Signature, Sort, Term, VarId};
use crate::rules::active::Active;
use crate::rules::{Defect, Premise, Program, Rule, Variables};

/// `--destinations`. A run is asked for as `eval E top ~>* retn V top`.
pub fn add(mut machine: Machine) -> Result<Machine, Diagnostic> {
    let right_only = always_first(&machine);
    let name = machine.signature.unused_name("dest");
    let ty = destination_type(&mut machine.signature, &name);
    // A goal needs a name for the end of the state, or it would match the result of any call.
    machine.signature.declare(Declaration::new(machine.signature.unused_name("top"), ty.clone()));
    let linear = transform(&mut machine.signature, &machine.rules, &ty, &right_only)?;
    machine.entries.update(|entry| {
        let renew = |old: ConstId| linear.predicates.get(&old).copied().unwrap_or(old);
        (entry.eval, entry.retn) = (renew(entry.eval), renew(entry.retn));
        entry.cont = entry.cont.map(renew);
    });
    machine.replaced.extend(linear.predicates.keys());
    machine.waits.clear();
    Ok(Machine { rules: linear.rules, ..machine })
}

/// The machine's `eval` and `retn` predicates, if nothing ever stands to the left of them.
fn always_first(machine: &Machine) -> Active {
    let program = machine.program();
    let named = ["eval", "retn"].into_iter().filter_map(|name| machine.signature.lookup(name));
    let entries = machine.entries.iter().flat_map(|entry| [entry.eval, entry.retn]);
    let active: Active = entries.chain(named).collect();
    if active.always_leads(&program) { active } else { Active::default() }
}

/// The type of this name, which is declared if need be.
pub fn destination_type(signature: &mut Signature, name: &str) -> Term {
    let kind = Term::sort(Sort::Type);
    let known = signature.lookup(name).filter(|&id| signature[id].classifier == kind);
    let declaration = Declaration::new(signature.unused_name(name), kind);
    Term::constant(known.unwrap_or_else(|| signature.declare(declaration)), [])
}

/// What [`transform`] declared.
pub struct Linear {
    /// The linear predicate for each ordered one.
    predicates: IndexMap<ConstId, ConstId>,
    rules: Vec<ConstId>,
}

struct Transform<'a> {
    signature: &'a mut Signature,
    ty: &'a Term,
    right_only: &'a Active,
    linear: Linear,
    /// Joins two destinations where a rule leaves no ordered atom between them.
    link: Option<ConstId>,
}

/// Declares a rule over linear predicates for each of `rules`, which must be flat.
pub fn transform(
    signature: &mut Signature,
    rules: &[ConstId],
    ty: &Term,
    right_only: &Active,
) -> Result<Linear, Diagnostic> {
    let mut program = Program::empty(signature);
    for &id in rules {
        let before = program.rules.len();
        program.add_rule(id);
        let is_misplaced = |it: &Rule| matches!(it.defect, Some(Defect::Misplaced(_)));
        if program.signature.len() > signature.len()
            || program.rules[before..].iter().any(|it| is_misplaced(it))
        {
            let message = format!(
                "`{}` is not a flat rule, so it cannot get destinations",
                signature[id].name
            );
            let help = "replace its nested rules by frames first, as `#defunctionalize` does";
            return Err(Diagnostic::new(message).at(signature[id].span.clone()).help(help));
        }
    }
    let linear = Linear { predicates: IndexMap::new(), rules: Vec::new() };
    let mut pass = Transform { signature, ty, right_only, linear, link: None };
    let rules: Vec<Rule> = program.rules.iter().map(|rule| pass.rule(rule)).collect();
    for rule in &rules {
        let source = &pass.signature[rule.declaration];
        let origin = Origin { clause: rule.declaration, premise: None };
        let is_written = |it: &Origin| pass.signature[it.clause].class() == Class::Rule;
        let origins = if source.origins.iter().all(is_written) {
            [origin].into()
        } else {
            source.origins.clone()
        };
        let declaration = flat::declaration(source.name.clone(), rule);
        pass.declare_rule(Declaration { span: source.span.clone(), origins, ..declaration });
    }
    pass.declare_forwarding();
    Ok(pass.linear)
}

impl Transform<'_> {
    fn rule(&mut self, rule: &Rule) -> Rule {
        let mut variables = rule.variables.clone();
        let is_ordered = |atom: &&Term| self.signature.modality(atom) == Some(Modality::Ordered);
        let (ordered, others): (Vec<&Term>, Vec<&Term>) =
            rule.conclusion.iter().partition(is_ordered);
        let mut add = |name: &str| variables.add(name.into(), self.ty.clone());
        let before: Vec<VarId> = (0..=rule.ordered.len()).map(|_| add("D")).collect();
        let right = if rule.ordered.is_empty() { add("d") } else { before[before.len() - 1] };
        let inner: Vec<VarId> = (1..ordered.len()).map(|_| add("d")).collect();
        let after = [&before[..1], &inner, &[right]].concat();

        let premises = self.chain(rule.ordered.iter(), &variables.terms(&before));
        let mut conclusion = self.chain(ordered.iter().copied(), &variables.terms(&after));
        let bound = super::symbolic::variables_of(&premises);
        if ordered.is_empty() && bound.contains(&before[0]) {
            conclusion.push(Term::constant(self.link(), variables.terms(&after)));
        }
        conclusion.extend(others.into_iter().cloned());
        let fresh = after.into_iter().filter(|destination| !bound.contains(destination));
        let premises = premises.into_iter().map(Premise::Consume);
        Rule {
            variables,
            ordered: Vec::new(),
            unordered: premises.chain(rule.unordered.iter().cloned()).collect(),
            fresh: rule.fresh.iter().copied().chain(fresh).collect(),
            conclusion,
            ..rule.clone()
        }
    }

    /// The linear atoms for ordered ones that stand between the given destinations.
    fn chain<'t>(&mut self, atoms: impl Iterator<Item = &'t Term>, between: &[Term]) -> Vec<Term> {
        let link = |(atom, ends): (&Term, &[Term])| {
            let (predicate, spine) = atom.as_constant()?;
            let ends = &ends[usize::from(self.right_only.includes(predicate))..];
            Some(Term::constant(self.predicate(predicate), spine.iter().chain(ends).cloned()))
        };
        atoms.zip(between.windows(2)).filter_map(link).collect()
    }

    fn predicate(&mut self, ordered: ConstId) -> ConstId {
        if let Some(&linear) = self.linear.predicates.get(&ordered) {
            return linear;
        }
        let old = self.signature[ordered].clone();
        let arguments = Variables::of_binders(&old.classifier);
        let all: Vec<VarId> = arguments.iter().map(|(id, _)| id).collect();
        let ends = if self.right_only.includes(ordered) { 1 } else { 2 };
        let classifier = arguments.quantify(&all, &self.linear_kind(ends));
        let linear = self.signature.declare(Declaration { classifier, fixity: None, ..old });
        self.linear.predicates.insert(ordered, linear);
        linear
    }

    fn linear_kind(&self, destinations: usize) -> Term {
        let sort = Term::sort(Sort::Prop(Modality::Linear));
        (0..destinations).fold(sort, |kind, _| Term::arrow(self.ty.clone(), &kind))
    }

    fn link(&mut self) -> ConstId {
        let link = Declaration::new(self.signature.unused_name("link"), self.linear_kind(2));
        *self.link.get_or_insert_with(|| self.signature.declare(link))
    }

    /// An atom absorbs a link to its right. So links stay only at the left end, where none matters.
    fn declare_forwarding(&mut self) {
        let Some(link) = self.link else { return };
        for predicate in self.linear.predicates.values().copied().collect::<Vec<_>>() {
            let mut variables = Variables::of_binders(&self.signature[predicate].classifier);
            let mut spine: Vec<Term> = variables.iter().map(|(id, _)| variables.term(id)).collect();
            let far = variables.add("D".into(), self.ty.clone());
            let (before, far) = (Term::constant(predicate, spine.clone()), variables.term(far));
            let joined = Term::constant(link, spine.pop().into_iter().chain([far.clone()]));
            let after = Term::constant(predicate, spine.into_iter().chain([far]));
            let name = format!("link/{}", self.signature[predicate].name);
            let rule = super::symbolic::rewrite(vec![before, joined], vec![after]);
            self.declare_rule(variables.close(self.signature.unused_name(&name), &rule));
        }
    }

    fn declare_rule(&mut self, declaration: Declaration) {
        self.linear.rules.push(self.signature.declare(declaration));
    }
}
