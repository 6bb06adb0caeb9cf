//! The type that reconstruction gives a bound variable, for an editor to show.

use super::exact::Elaborator;
use super::names::Convention;
use super::resolve::Resolver;
use super::resolved::Binding;
use crate::lf::{Name, Signature, Term};
use crate::limits::Budget;
use crate::syntax::Declared;

/// A binder whose type is wanted.
pub struct Probe {
    /// The offset of its name.
    binder: usize,
    /// Its type, under these binders.
    found: Option<(Vec<Name>, Term)>,
}

impl Elaborator<'_> {
    pub fn observe(&mut self, binding: &Binding, ty: &Term) {
        if let Some(probe) = self.probe.as_mut().filter(|it| it.binder == binding.span.start) {
            probe.found = Some((self.context.names(), ty.clone()));
        }
    }
}

/// The type of the variable that is bound at this offset, as far as it is known when reconstruction
/// ends or fails.
pub fn binder_type(
    signature: &Signature,
    declared: &Declared,
    binder: usize,
    budget: &Budget,
) -> Option<String> {
    let mut resolver = Resolver::new(signature, Convention::Declaration, budget);
    let nodes = resolver.declaration(declared).ok()?;
    let mut elaborator =
        Elaborator::new(signature, &resolver.tree, Convention::Declaration, budget);
    elaborator.probe = Some(Probe { binder, found: None });
    let _ = elaborator.declaration(nodes, declared);
    let (names, ty) = elaborator.probe.take()?.found?;
    Some(elaborator.printer().under(names).term(&elaborator.unifier.resolve(&ty)))
}
