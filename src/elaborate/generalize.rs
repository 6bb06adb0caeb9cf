//! The third phase: what is still unknown becomes a list of variables, each after those that its
//! type mentions, and otherwise in order of first occurrence.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::exact::Elaborator;
use crate::diagnostic::Diagnostic;
use crate::lf::{
    Connective, Declaration, Head, MetaId, Name, Occurs, Shape, Signature, Term, VarId,
};
use crate::limits::deeper;
use crate::rules::Variables;
use crate::source::Span;

fn unknown() -> Occurs {
    Occurs::VAR | Occurs::META
}

/// Free variables and unification variables with their types, in dependency order.
#[derive(Default)]
pub struct Telescope {
    types: IndexMap<Head, Term>,
    /// The names that the author gave.
    pub names: FxHashMap<Head, Name>,
    /// Names to use if they are free.
    hints: FxHashMap<Head, Name>,
    /// Those whose types are being visited.
    open: FxHashSet<Head>,
}

impl Telescope {
    /// Adds the unknowns of a term. It fails with one that has no type, or one that needs itself.
    pub fn collect(
        &mut self,
        term: &Term,
        type_of: &impl Fn(Head) -> Option<Term>,
    ) -> Result<(), Head> {
        let mut heads = Vec::new();
        term.for_each_head(unknown(), |head| heads.push(head));
        for head in heads {
            if self.types.contains_key(&head) {
                continue;
            }
            let ty = type_of(head).filter(|_| self.open.insert(head)).ok_or(head)?;
            deeper(|| self.collect(&ty, type_of))?;
            self.open.remove(&head);
            self.types.insert(head, ty);
        }
        Ok(())
    }

    pub fn variable(&self, head: Head) -> Option<VarId> {
        self.types.get_index_of(&head).map(|position| VarId(position as u32))
    }

    /// A name for each unknown: the author's, else its hint, else one after its type's `%name`.
    fn all_names(&self, signature: &Signature) -> Vec<Name> {
        let mut taken: FxHashSet<Name> = self.names.values().cloned().collect();
        let mut is_new =
            |name: &Name| signature.lookup(name).is_none() && taken.insert(name.clone());
        let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
        let name = |(head, ty): (&Head, &Term)| {
            let hint = || self.hints.get(head).filter(|hint| is_new(hint));
            if let Some(name) = self.names.get(head).or_else(hint) {
                return name.clone();
            }
            let family = ty.target().as_constant().map(|(family, _)| &signature[family]);
            let stem = family.and_then(|family| family.variable_name.as_deref());
            let stem = stem.map_or("X", String::as_str);
            let count = counts.entry(stem).or_default();
            loop {
                *count += 1;
                let name = Name::from(format!("{stem}{count}"));
                if is_new(&name) {
                    return name;
                }
            }
        };
        self.types.iter().map(name).collect()
    }

    /// The term over [`Telescope::variables`].
    pub fn over_variables(&self, term: &Term) -> Term {
        term.rename(unknown(), |head| self.variable(head).map_or(head, Head::Var))
    }

    pub fn variables(&self, signature: &Signature) -> Variables {
        let mut variables = Variables::default();
        for (name, ty) in self.all_names(signature).into_iter().zip(self.types.values()) {
            variables.add(name, self.over_variables(ty));
        }
        variables
    }

    /// `name : classifier = definition`, with the unknowns as its implicit arguments.
    pub fn declaration(
        &self,
        signature: &Signature,
        name: Name,
        classifier: &Term,
        definition: Option<&Term>,
    ) -> Declaration {
        let implicit = self.types.len();
        let mut classifier = self.under_first(implicit, classifier);
        let mut definition = definition.map(|body| self.under_first(implicit, body));
        for (position, name) in self.all_names(signature).into_iter().enumerate().rev() {
            definition = definition.map(|body| Term::lam(name.clone(), body));
            classifier =
                Term::pi(name, self.under_first(position, &self.types[position]), classifier);
        }
        Declaration { implicit, definition, ..Declaration::new(name, classifier) }
    }

    /// The term under binders for the first `count` unknowns, which are all that it mentions.
    fn under_first(&self, count: usize, term: &Term) -> Term {
        term.rebuild(
            |part, _| part.has(unknown()),
            |head, spine, depth| {
                let position = unknown().includes(head).then(|| self.variable(head)).flatten();
                let head = position.map_or(head, |at| Head::Bound(depth + count as u32 - 1 - at.0));
                Term::new(Shape::App { head, spine })
            },
        )
    }
}

impl Elaborator<'_> {
    /// The unknowns of resolved terms. `span` is the place to blame if they cannot be ordered.
    pub fn telescope<'t>(
        &self,
        terms: impl IntoIterator<Item = &'t Term>,
        span: &Span,
    ) -> Result<Telescope, Diagnostic> {
        let mut telescope = Telescope::default();
        for (name, (head, ty)) in self.met_variables() {
            // In a query, a variable may have been solved by another, which then takes its name.
            let value = self.unifier.resolve(&Term::eta_expand(head, &[], ty));
            if let Some(head) = value.as_head().filter(|&head| unknown().includes(head)) {
                telescope.names.entry(head).or_insert_with(|| name.clone());
            }
        }
        let type_of = |head| match head {
            Head::Meta(meta) => Some(self.unifier.resolve(self.unifier.type_of(meta)?)),
            Head::Var(free) => Some(self.unifier.resolve(&self.free[free.index()].as_ref()?.1)),
            _ => None,
        };
        for term in terms {
            if let Err(head) = telescope.collect(term, &type_of) {
                let name = telescope.names.get(&head).map_or("_", |name| name);
                let message = format!("the type of `{name}` would have to mention `{name}` itself");
                let help = "bind the variables with `{X:…}`, each after those that its type needs";
                return Err(Diagnostic::new(message).at(span.clone()).help(help));
            }
        }
        let hint = |head: &Head| Some((*head, self.hints.get(head)?.clone()));
        telescope.hints = telescope.types.keys().filter_map(hint).collect();
        Ok(telescope)
    }

    /// The name, head and type of each free variable, in the order in which they are written.
    pub fn met_variables(&self) -> impl Iterator<Item = (&Name, (Head, &Term))> {
        let known = self.tree.free.keys().zip(&self.free);
        known.filter_map(|(name, known)| known.as_ref().map(|(head, ty)| (*name, (*head, ty))))
    }

    /// Makes what is still unknown in a proposition independent of its `{x}` and `exists`, where
    /// the types allow. These bind variables for matching, and `F x` would be no pattern there.
    pub fn detach_from_quantifiers(&mut self, proposition: &Term) {
        use Connective::{Differ, Equal, Not};
        let mut pending = vec![proposition.clone()];
        while let Some(part) = pending.pop() {
            if !part.has(Occurs::META) {
                continue;
            }
            match part.under_lambdas().1.target().as_connective() {
                None | Some((Equal | Differ | Not, _)) => self.detach_from_free_indices(&part),
                _ => pending.extend(part.shape().children().map(|(child, _)| child.clone())),
            }
        }
    }

    fn detach_from_free_indices(&mut self, term: &Term) {
        self.unifier.resolve(term).walk(|part, depth| {
            if let Some((Head::Meta(meta), spine)) = part.as_app() {
                let is_outer = |argument: &Term| {
                    matches!(argument.as_head(), Some(Head::Bound(index)) if index >= depth)
                };
                let kept: Vec<bool> = spine.iter().map(|argument| !is_outer(argument)).collect();
                if kept.contains(&false) && !self.is_named(meta) {
                    self.unifier.try_to_prune(meta, spine, &kept);
                }
            }
            part.has(Occurs::META)
        });
    }

    fn is_named(&self, meta: MetaId) -> bool {
        self.met_variables().any(|(_, (head, _))| head == Head::Meta(meta))
    }
}
