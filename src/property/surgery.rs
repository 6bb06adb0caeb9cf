//! Templates cut from a case: the case with one of its parts replaced, by a hole or otherwise.
//!
//! Invariant: a template has the right simple types. Whether it has an instance that satisfies the
//! generator, only the generator can say.

use fastrand::Rng;

use super::generate::{Generator, Template, Values};
use crate::lf::{ConstId, Head, Shape, Term, VarId};
use crate::limits::deeper;

/// A subterm of a subject, which is no function.
#[derive(Clone)]
pub struct Part {
    variable: VarId,
    /// Its position among the nodes of the subject, in prefix order.
    position: usize,
    /// The number of binders above it.
    pub depth: u32,
    is_whole: bool,
    pub family: ConstId,
    pub term: Term,
}

impl Part {
    pub fn contains(&self, other: &Part) -> bool {
        let inside = self.position + 1..self.position + self.term.size();
        self.variable == other.variable && inside.contains(&other.position)
    }
}

fn family_of(ty: &Term) -> Option<ConstId> {
    Some(ty.target().as_constant()?.0)
}

/// The parts of a case's subjects, outermost first.
pub fn parts(generator: &Generator, values: &Values) -> Vec<Part> {
    let mut parts = Vec::new();
    for &variable in &generator.subjects {
        let Some(value) = &values[variable.index()] else { continue };
        let mut binders: Vec<&Term> = Vec::new();
        let mut pending = vec![(value, &generator.variables[variable].ty, 0, 0)];
        while let Some((term, ty, outer, position)) = pending.pop() {
            let (count, term) = term.under_lambdas();
            let (is_whole, position) = (position == 0, position + count as usize);
            binders.truncate(outer);
            binders.extend(ty.domains());
            let depth = binders.len() as u32;
            let part =
                |family| Part { variable, position, depth, is_whole, family, term: term.clone() };
            parts.extend(family_of(ty).map(part));
            let (classifier, spine) = match term.as_app() {
                Some((Head::Const(id), spine)) => (&generator.signature()[id].classifier, spine),
                Some((Head::Bound(at), spine)) if at < depth => {
                    (binders[(depth - 1 - at) as usize], spine)
                }
                _ => continue,
            };
            let (start, mut next) = (pending.len(), position + 1);
            for (argument, ty) in spine.iter().zip(classifier.domains()) {
                pending.push((argument, ty, binders.len(), next));
                next += argument.size();
            }
            pending[start..].reverse();
        }
    }
    parts
}

/// A template in the making. The derived variables are left for the generator to find again.
#[derive(Clone)]
pub struct Surgery<'a> {
    generator: &'a Generator,
    template: Template,
}

impl<'a> Surgery<'a> {
    pub fn new(generator: &'a Generator, values: &Values) -> Surgery<'a> {
        Surgery {
            generator,
            template: Template { values: generator.subjects_of(values), holes: 0 },
        }
    }

    /// A new hole, which can use the `depth` binders above it.
    fn hole(&mut self, depth: u32) -> Term {
        let hole = VarId((self.generator.variables.len() + self.template.holes) as u32);
        self.template.holes += 1;
        Term::app(Head::Var(hole), (0..depth).rev().map(|index| Term::app(Head::Bound(index), [])))
    }

    /// The template with a hole for the part.
    pub fn cut(mut self, part: &Part) -> Template {
        let hole = self.hole(part.depth);
        self.put(part, &hole)
    }

    /// The template with a term for the part.
    pub fn put(mut self, part: &Part, term: &Term) -> Template {
        let slot = &mut self.template.values[part.variable.index()];
        *slot = slot.as_ref().map(|value| replace(value, part.position, term));
        self.template
    }

    /// The template with one part for another that contains it. A variable that loses its binder
    /// becomes `value`, which stands at the outer part's depth, or else a hole.
    pub fn hoist(mut self, outer: &Part, inner: &Part, value: Option<&Part>) -> Template {
        let values: Vec<Term> = (outer.depth..inner.depth)
            .map(|_| value.map_or_else(|| self.hole(outer.depth), |value| value.term.clone()))
            .collect();
        self.put(outer, &inner.term.instantiate(&values))
    }

    /// The template with a constructor round the part, whose other arguments are holes.
    pub fn wrap(mut self, part: &Part, rng: &mut Rng) -> Option<Template> {
        let signature = self.generator.signature();
        let places = signature.clauses(part.family).flat_map(|constructor| {
            let arguments = signature[constructor].classifier.domains().enumerate();
            let fitting = arguments.filter(|(_, ty)| family_of(ty) == Some(part.family));
            fitting.map(move |(position, _)| (constructor, position))
        });
        let (constructor, place) = rng.choice(places.collect::<Vec<_>>())?;
        let arguments = signature[constructor].classifier.domains().enumerate();
        let spine = arguments.map(|(position, ty)| {
            let count = ty.domains().count() as u32;
            let body = if position == place {
                part.term.shift(count)
            } else {
                self.hole(part.depth + count)
            };
            function(count, body)
        });
        let wrapped = Term::constant(constructor, spine);
        Some(self.put(part, &wrapped))
    }

    /// The templates in which a part inside this one comes out on top, and this one goes inside it:
    /// `f (let a b)` becomes `let a (f b)`. They are no smaller, but other cuts may then apply.
    pub fn rotate(&self, part: &Part, parts: &[Part]) -> Vec<Template> {
        let mut templates = Vec::new();
        let inside = |outer: &Part, it: &Part| it.family == part.family && outer.contains(it);
        for middle in parts.iter().filter(|it| inside(part, it) && it.depth == part.depth) {
            for core in parts.iter().filter(|it| inside(middle, it)) {
                let moved = part.term.shift(core.depth - part.depth);
                let moved = replace(&moved, middle.position - part.position, &core.term);
                let rotated = replace(&middle.term, core.position - middle.position, &moved);
                templates.push(self.clone().put(part, &rotated));
            }
        }
        templates
    }

    /// The templates with another constructor for the part, applied to parts from inside it. Only
    /// those that are smaller, and for each constructor at most so many, with the largest parts.
    pub fn regroup(&self, part: &Part, parts: &[Part], most: usize) -> Vec<Template> {
        let signature = self.generator.signature();
        let mut parts: Vec<&Part> = parts.iter().filter(|inner| part.contains(inner)).collect();
        parts.sort_by_key(|inner| std::cmp::Reverse(inner.term.size()));
        let mut templates = Vec::new();
        for constructor in signature.clauses(part.family) {
            let mut spines = vec![(self.clone(), Vec::new(), 1)];
            for ty in signature[constructor].classifier.domains() {
                let count = ty.domains().count() as u32;
                let depth = part.depth + count;
                let fits = |inner: &&Part| {
                    let is_in_scope = inner.depth == depth || inner.term.loose() == 0;
                    Some(inner.family) == family_of(ty) && is_in_scope
                };
                let mut longer = Vec::new();
                for (surgery, spine, size) in spines {
                    let mut holed = surgery.clone();
                    let hole = (holed.hole(depth), 1, holed);
                    let given = parts.iter().copied().filter(fits);
                    let given = given.map(|it| (it.term.clone(), it.term.size(), surgery.clone()));
                    for (body, added, surgery) in given.chain([hole]) {
                        let size = size + added + count as usize;
                        if size < part.term.size() && longer.len() < most {
                            longer.push((
                                surgery,
                                [&spine[..], &[function(count, body)]].concat(),
                                size,
                            ));
                        }
                    }
                }
                spines = longer;
            }
            let finish = |(surgery, spine, _): (Surgery, Vec<Term>, usize)| {
                surgery.put(part, &Term::constant(constructor, spine))
            };
            templates.extend(spines.into_iter().map(finish));
        }
        templates
    }

    /// Puts holes for the parts of some families that hold no part of another. Annotations and
    /// indices often have to change along with the parts round them.
    pub fn loosen(generator: &Generator, template: Template, families: &[ConstId]) -> Template {
        if families.is_empty() {
            return template;
        }
        let parts = parts(generator, &template.values);
        let mut surgery = Surgery { generator, template };
        let is_loose = |part: &Part| families.contains(&part.family);
        let holds_other = |outer: &Part| parts.iter().any(|it| !is_loose(it) && outer.contains(it));
        let mut loose: Vec<&Part> = Vec::new();
        for part in parts.iter().filter(|part| is_loose(part) && !holds_other(part)) {
            if !loose.last().is_some_and(|outer| outer.contains(part)) {
                loose.push(part);
            }
        }
        // From the last, so that the positions of the others stay as they are.
        for part in loose.into_iter().rev() {
            surgery = Surgery { generator, template: surgery.cut(part) };
        }
        surgery.template
    }
}

fn function(arity: u32, body: Term) -> Term {
    (0..arity).fold(body, |body, _| Term::lam("x".into(), body))
}

/// The families of the parts, other than those of the subjects themselves.
pub fn minor_families(parts: &[Part]) -> Vec<ConstId> {
    let mut families: Vec<ConstId> = parts.iter().map(|part| part.family).collect();
    families.retain(|&family| !parts.iter().any(|it| it.is_whole && it.family == family));
    families.sort_unstable();
    families.dedup();
    families
}

/// The term with `new` for the node at a position in prefix order.
fn replace(term: &Term, position: usize, new: &Term) -> Term {
    let Some(mut position) = position.checked_sub(1) else { return new.clone() };
    let mut visit = |child: &Term| {
        let inside = (position < child.size()).then(|| deeper(|| replace(child, position, new)));
        position = position.wrapping_sub(child.size());
        inside.unwrap_or_else(|| child.clone())
    };
    match term.shape() {
        Shape::Lam { name, body } => Term::lam(name.clone(), visit(body)),
        Shape::App { head, spine } => Term::app(*head, spine.iter().map(visit)),
        _ => term.clone(),
    }
}

/// A random variant of a case: a part grown anew, put inside a constructor, or taken from `donor`.
pub fn vary(
    generator: &Generator,
    case: &Values,
    donor: &Values,
    rng: &mut Rng,
) -> Option<Template> {
    let (surgery, own) = (Surgery::new(generator, case), parts(generator, case));
    // A part under binders can come to use them.
    let drawn = (0..rng.usize(1..=2)).filter_map(|_| rng.choice(&own));
    let part = drawn.max_by_key(|part| part.depth)?;
    match rng.u8(..8) {
        0..3 => Some(surgery.cut(part)),
        3..5 => surgery.wrap(part, rng),
        5 => surgery.wrap(&own[0], rng),
        _ => {
            let mut given = parts(generator, donor);
            given.retain(|other| other.family == part.family && other.term.loose() == 0);
            Some(surgery.put(part, &rng.choice(given)?.term))
        }
    }
}
