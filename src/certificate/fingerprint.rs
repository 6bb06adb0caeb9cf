//! A digest of what some files declare. It is a part of the format, so it depends on nothing that
//! a release may change: not on positions in the signature, nor on what a machine declares.
//!
//! Comments, layout, the names of variables and the division into files make no difference.

use rustc_hash::{FxHashMap, FxHashSet};
use sha2::{Digest, Sha256};

use crate::derive::frame_type;
use crate::lf::{ConstId, Declaration, Head, Literal, Mode, Shape, Signature, Term};
use crate::limits::deeper;
use crate::load::Loaded;

pub fn hexadecimal(digest: Sha256) -> String {
    let digits: String = digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
    format!("sha256:{digits}")
}

pub fn fingerprint(loaded: &Loaded) -> String {
    let signature = &loaded.signature;
    let (mut digest, mut terms) = (Sha256::new(), Terms { signature, known: FxHashMap::default() });
    let mut generated: FxHashSet<ConstId> = FxHashSet::default();
    for entry in &loaded.entries {
        let frames =
            entry.cont.and_then(|cont| Some(frame_type(signature, cont)?.as_constant()?.0));
        generated.extend([entry.eval, entry.retn].into_iter().chain(entry.cont).chain(frames));
        let [judgment, eval, retn] =
            [entry.judgment, entry.eval, entry.retn].map(|id| &signature[id].name);
        digest.update(format!("{judgment} ~> {eval} {retn}\n"));
    }
    for (id, declaration) in
        signature.iter().filter(|(id, it)| !generated.contains(id) && counts(it))
    {
        let modes: String =
            modes(declaration, loaded.theorems.contains(&id)).into_iter().map(sign).collect();
        let (commits, is_clause) = (declaration.deterministic, declaration.is_defined_clause);
        digest.update(format!("{} {modes} {commits} {is_clause}\n", declaration.name));
        for term in [&declaration.classifier].into_iter().chain(&declaration.definition) {
            digest.update(terms.digest(term));
        }
    }
    for value in loaded.program.iter().flat_map(|program| program.values.iter().flatten()) {
        digest.update(terms.digest(value));
    }
    for (id, declaration) in signature.iter() {
        if let Some(collection) = signature.collection(id).filter(|it| it.ty() == id) {
            digest.update(format!("{} {}\n", collection.keyword(), declaration.name));
            collection.types.iter().for_each(|ty| digest.update(terms.digest(ty)));
        }
    }
    hexadecimal(digest)
}

/// A release may add built-ins, so only those of the first are digested. It may change the clauses
/// of a collection too, so its directive is digested in their place.
pub fn counts(declaration: &Declaration) -> bool {
    declaration.intrinsic().is_none_or(|intrinsic| intrinsic.is_original)
        && declaration.collection.is_none()
}

/// Version 1 fixed the modes that the implicit arguments of a `%theorem` are digested with: those that
/// `%mode` would infer, and not the inputs that they are.
fn modes(declaration: &Declaration, is_theorem: bool) -> Vec<Mode> {
    let modes = declaration.modes.as_deref().unwrap_or_default();
    let explicit = |(at, &mode)| (at >= declaration.implicit).then_some(mode);
    match is_theorem {
        true => declaration.infer_modes(&Vec::from_iter(modes.iter().enumerate().map(explicit))).0,
        false => modes.to_vec(),
    }
}

fn sign(mode: Mode) -> char {
    match mode {
        Mode::Input => '+',
        Mode::Output => '-',
        Mode::Unrestricted => '*',
    }
}

struct Terms<'a> {
    signature: &'a Signature,
    known: FxHashMap<Term, [u8; 32]>,
}

impl Terms<'_> {
    /// The digest of the root and of the digests of its subterms.
    fn digest(&mut self, term: &Term) -> [u8; 32] {
        if let Some(&known) = self.known.get(term) {
            return known;
        }
        let mut digest = Sha256::new_with_prefix(self.root(term) + "\n");
        for (child, _) in term.shape().children() {
            digest.update(deeper(|| self.digest(child)));
        }
        *self.known.entry(term.clone()).or_insert(digest.finalize().into())
    }

    fn root(&self, term: &Term) -> String {
        match term.shape() {
            Shape::Sort(sort) => format!("sort {sort:?}"),
            Shape::Pi { .. } => "pi".into(),
            Shape::Lam { .. } => "lambda".into(),
            Shape::Literal(Literal::Text(text)) => format!("string {} {text}", text.len()),
            Shape::Literal(number) => format!("{} {number}", number.scalar().name()),
            Shape::App { head: Head::Const(id), .. } => {
                let name = &self.signature[*id].name;
                let is_shadowed = |other: &ConstId| other < id && counts(&self.signature[*other]);
                let shadowed = self.signature.lookup_all(name).filter(is_shadowed).count();
                format!("constant {name} {shadowed}")
            }
            Shape::App { head, .. } => format!("{head:?}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::fingerprint;
    use crate::load;

    /// Sorts and connectives are digested by their names in the code, which this holds still.
    #[test]
    fn every_kind_of_node_keeps_its_digest() {
        let rules = "%use int.  %use string.  j : int -> string -> type.  %mode j +N -S.
            j/1 : j 1 \"a\" <- 1 == 1 <- 1 != 2 <- not (int/lt 2 1).
            o : prop ord.  l : prop lin.  a : prop aff.  p : prop pers.
            r : o * l * (o >-> _) >-> exists [n:int] ! (a >-> one) * ((p ->> o) & (o >-> o)).";
        let digest = "sha256:76bdb4586a646f959ae9acb237b6ecdac41a932c3d4be3bdcc2e8c3731875d9b";
        assert_eq!(fingerprint(&load::from_text(rules)), digest);
    }
}
