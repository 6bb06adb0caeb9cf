//! Which families' terms can occur inside which (Virga).

use rustc_hash::FxHashSet;

use crate::lf::{ConstId, Shape, Signature, Term};

impl Signature {
    /// The families whose terms may occur in one of `outer`. Each of the `arrows` stands for a
    /// variable or a name that takes the first family to the second.
    pub fn families_within(
        &self,
        outer: ConstId,
        arrows: &[(ConstId, ConstId)],
    ) -> FxHashSet<ConstId> {
        let (mut found, mut pending) = (FxHashSet::default(), vec![outer]);
        while let Some(family) = pending.pop() {
            if !found.insert(family) {
                continue;
            }
            pending.extend(arrows.iter().filter(|(_, to)| *to == family).map(|(from, _)| from));
            for id in self.clauses(family).chain([family]) {
                self[id].classifier.walk(|part, _| {
                    pending.extend(part.as_constant().map(|(mentioned, _)| mentioned));
                    part.as_app().is_none()
                });
            }
        }
        found
    }
}

/// The family of each argument and of the result, for a type and the function types within it.
pub fn arrows(ty: &Term) -> Vec<(ConstId, ConstId)> {
    let mut arrows = Vec::new();
    ty.walk(|part, _| {
        if let Shape::Pi { domain, body, .. } = part.shape() {
            arrows.extend(domain.target().predicate().zip(body.target().predicate()));
        }
        part.as_app().is_none()
    });
    arrows
}
