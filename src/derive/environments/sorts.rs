//! Which types change when binders go, and what the arguments of each constant are.
//!
//! A type changes if it is bound, is the body of a binder, has indices, or holds a type that
//! changes. Every other type is plain data, and is kept as it is. Indices are erased: they remain
//! as ordinary arguments of the constructors.

use indexmap::{IndexMap, IndexSet};

use crate::diagnostic::Diagnostic;
use crate::lf::{Class, ConstId, Declaration, Head, Shape, Signature, Sort, Term};
use crate::rules::Variables;

/// The simple type of an argument or a variable.
#[derive(Clone, Debug)]
pub struct Argument {
    pub sort: ConstId,
    /// The sorts of the variables that it binds, outermost first.
    pub binds: Vec<ConstId>,
    pub is_data: bool,
}

impl Argument {
    /// A term of a sort that changes.
    pub fn of(sort: ConstId) -> Argument {
        Argument { sort, binds: Vec::new(), is_data: false }
    }

    pub fn data(sort: ConstId) -> Argument {
        Argument { is_data: true, ..Argument::of(sort) }
    }

    pub fn binders(&self) -> u32 {
        self.binds.len() as u32
    }
}

#[derive(Default)]
pub struct Sorts {
    /// Each sort that changes, with its constructors.
    constructors: IndexMap<ConstId, Vec<ConstId>>,
    /// The sorts of bound variables.
    pub bound: IndexSet<ConstId>,
    /// The sorts of the terms that binders stand over.
    pub bodies: IndexSet<ConstId>,
    /// The sorts of programs, which have code. The other sorts that change only hold programs.
    syntax: IndexSet<ConstId>,
    /// For each constructor, predicate and judgment that changes.
    arguments: IndexMap<ConstId, Vec<Argument>>,
    sort_of: IndexMap<ConstId, ConstId>,
    /// Literals and fresh names have no constructor, so a sort that has them gets one more. It
    /// goes by the name of the plain type that it wraps.
    wrappers: IndexMap<ConstId, ConstId>,
}

impl Sorts {
    /// Sorts out the constants that rules can reach.
    pub fn new(signature: &Signature, reached: &IndexSet<ConstId>) -> Result<Sorts, Diagnostic> {
        let mut sorts = Sorts::default();
        let (holders, mut changed) = sorts.survey(signature, reached)?;
        let changes = |id: &ConstId, changed: &IndexSet<ConstId>| {
            domains(signature, *id).iter().any(|domain| changed.contains(&erase(domain).sort))
        };
        while let Some(sort) = holders.iter().find_map(|id| match signature[*id].class() {
            Class::Object(sort) if !changed.contains(&sort) && changes(id, &changed) => Some(sort),
            _ => None,
        }) {
            changed.insert(sort);
        }
        changed.sort();
        sorts.constructors = changed.iter().map(|&sort| (sort, Vec::new())).collect();
        for id in holders {
            let arguments = domains(signature, id).iter().map(|ty| sorts.argument(ty)).collect();
            match signature[id].class() {
                Class::Object(sort) if changed.contains(&sort) => sorts.add(id, sort, arguments),
                _ if signature[id].builtin.is_some() => {}
                _ if changes(&id, &changed) || is_hidden(&signature[id]) => {
                    sorts.arguments.insert(id, arguments);
                }
                _ => {}
            }
        }
        for sort in changed.into_iter().filter(|&sort| signature[sort].builtin.is_some()) {
            sorts.wrap(sort, sort);
        }
        std::mem::take(&mut sorts.syntax).into_iter().for_each(|sort| sorts.make_syntax(sort));
        Ok(sorts)
    }

    /// Finds the binders. Gives the predicates, judgments and constructors, and the sorts that
    /// change whatever they hold.
    fn survey(
        &mut self,
        signature: &Signature,
        reached: &IndexSet<ConstId>,
    ) -> Result<(Vec<ConstId>, IndexSet<ConstId>), Diagnostic> {
        let is_relation =
            |id: &ConstId| matches!(signature[*id].class(), Class::Family | Class::Predicate(_));
        let mut holders: IndexSet<ConstId> = reached.iter().copied().filter(is_relation).collect();
        let (mut data, mut indexed, mut next) = (IndexSet::new(), IndexSet::new(), 0);
        while let Some(&id) = holders.get_index(next) {
            next += 1;
            for domain in domains(signature, id) {
                if is_higher_order(&domain) {
                    let message = format!(
                        "`{}` cannot be given environments: it binds a variable of function type",
                        signature[id].name
                    );
                    return Err(Diagnostic::new(message).at(signature[id].span.clone()));
                }
                let Argument { sort, binds, .. } = erase(&domain);
                if !binds.is_empty() {
                    self.bodies.insert(sort);
                    self.syntax.extend(binds.iter().chain([&sort]));
                }
                self.bound.extend(&binds);
                for sort in binds.into_iter().chain([sort]).filter(|&sort| data.insert(sort)) {
                    holders.extend(signature.clauses(sort));
                    indexed.extend((signature[sort].arity() > 0).then_some(sort));
                }
            }
        }
        holders.sort();
        indexed.extend(&self.syntax);
        Ok((holders.into_iter().collect(), indexed))
    }

    fn add(&mut self, constructor: ConstId, sort: ConstId, arguments: Vec<Argument>) {
        self.constructors[&sort].push(constructor);
        self.sort_of.insert(constructor, sort);
        self.arguments.insert(constructor, arguments);
    }

    fn wrap(&mut self, sort: ConstId, plain: ConstId) {
        self.wrappers.insert(sort, plain);
        self.add(plain, sort, vec![Argument::data(plain)]);
    }

    /// Lets `exists` make names of this sort, by declaring a plain type for them.
    pub fn admit_names(&mut self, signature: &mut Signature, sort: ConstId) {
        if self.changes(sort) && !self.wrappers.contains_key(&sort) {
            let name = signature.unused_name(&format!("{}-name", signature[sort].name));
            self.wrap(sort, signature.declare(Declaration::new(name, Term::sort(Sort::Type))));
        }
    }

    /// Gives code to a sort and to all that it holds.
    pub fn make_syntax(&mut self, sort: ConstId) {
        let mut pending = vec![sort];
        while let Some(sort) = pending.pop() {
            if self.changes(sort) && self.syntax.insert(sort) {
                let held = self.constructors[&sort].iter().flat_map(|id| &self.arguments[id]);
                pending.extend(held.map(|argument| argument.sort));
            }
        }
    }

    pub fn argument(&self, ty: &Term) -> Argument {
        let erased = erase(ty);
        Argument { is_data: !self.changes(erased.sort), ..erased }
    }

    pub fn changes(&self, sort: ConstId) -> bool {
        self.constructors.contains_key(&sort)
    }

    pub fn changed(&self) -> impl Iterator<Item = ConstId> {
        self.constructors.keys().copied()
    }

    pub fn is_syntax(&self, sort: ConstId) -> bool {
        self.syntax.contains(&sort)
    }

    /// Whether the terms of a sort hold no other sort that changes, and no binder.
    pub fn is_flat(&self, sort: ConstId) -> bool {
        let constructors = self.constructors.get(&sort).into_iter().flatten();
        let mut arguments = constructors.flat_map(|id| &self.arguments[id]);
        arguments.all(|held| held.is_data || held.sort == sort && held.binds.is_empty())
    }

    pub fn constructors(&self, sort: ConstId) -> &[ConstId] {
        &self.constructors[&sort]
    }

    pub fn sort_of(&self, constructor: ConstId) -> Option<ConstId> {
        self.sort_of.get(&constructor).copied()
    }

    /// Whether this constructor, predicate or judgment has a counterpart.
    pub fn is_translated(&self, id: ConstId) -> bool {
        self.arguments.contains_key(&id)
    }

    pub fn translated(&self) -> impl Iterator<Item = ConstId> {
        self.arguments.keys().copied()
    }

    pub fn arguments(&self, id: ConstId) -> &[Argument] {
        &self.arguments[&id]
    }

    pub fn wrapper(&self, sort: ConstId) -> Option<ConstId> {
        self.wrappers.get(&sort).copied()
    }

    pub fn is_wrapper(&self, constructor: ConstId) -> bool {
        self.wrappers.values().any(|&wrapper| wrapper == constructor)
    }

    /// The constructor of a term with its arguments. A literal or a fresh name is wrapped.
    pub fn view<'t>(&self, term: &'t Term, sort: ConstId) -> Option<(ConstId, &'t [Term])> {
        match term.as_app() {
            Some((Head::Const(id), spine)) => self.is_translated(id).then_some((id, spine)),
            None | Some((Head::Fresh(_), [])) => {
                Some((self.wrapper(sort)?, std::slice::from_ref(term)))
            }
            Some(_) => None,
        }
    }
}

/// Whether this is the predicate that stands for a nested rule. It needs a name to be printed.
pub fn is_hidden(declaration: &Declaration) -> bool {
    declaration.name.contains(' ')
}

/// The types of a constant's arguments. Only their simple types mean anything.
fn domains(signature: &Signature, id: ConstId) -> Vec<Term> {
    let binders = Variables::of_binders(&signature[id].classifier);
    binders.iter().map(|(_, variable)| variable.ty.clone()).collect()
}

fn binder_types(ty: &Term) -> impl Iterator<Item = &Term> {
    let layers = std::iter::successors(Some(ty), |ty| match ty.shape() {
        Shape::Pi { body, .. } => Some(body),
        _ => None,
    });
    layers.filter_map(|ty| match ty.shape() {
        Shape::Pi { domain, .. } => Some(domain),
        _ => None,
    })
}

fn is_higher_order(ty: &Term) -> bool {
    binder_types(ty).any(|bound| matches!(bound.shape(), Shape::Pi { .. }))
}

fn erase(ty: &Term) -> Argument {
    let family = |ty: &Term| ty.target().as_constant().expect("the type of an object").0;
    Argument { binds: binder_types(ty).map(family).collect(), ..Argument::of(family(ty)) }
}
