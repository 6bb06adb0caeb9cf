//! Declarations as a self-contained `.lf` file.
//!
//! Invariant: the file loads by itself. A constant is renamed only where its own name would not
//! refer to it.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::names::is_identifier;
use super::notation::spellings;
use super::{Dialect, Printer};
use crate::lf::{Class, Connective, ConstId, Declaration, Head, Heads, Name, Signature};
use crate::limits::must_stop;

/// Gives the signature of a text, if it loads. Only reconstruction can tell which hidden arguments
/// come back, and that is a later stage.
pub type Reload = fn(&str) -> Option<Signature>;

/// The declarations of each name so far, oldest first.
type Scope = FxHashMap<Name, Vec<ConstId>>;

const EXPLICIT: &str = "\
% Some implicit arguments here could not be reconstructed, so all arguments are explicit.
% In a query, write `_` for those that the source leaves out.
";

impl Printer<'_> {
    /// The given declarations and all that they need, in the order of the signature. `heading`
    /// gives the comment, if any, that stands before a declaration.
    pub fn file(
        self,
        wanted: &[ConstId],
        heading: impl Fn(ConstId) -> Option<String>,
        load: Reload,
    ) -> String {
        let needed = with_dependencies(self.signature, wanted);
        let write =
            |ascribed: &dyn Fn(ConstId) -> bool| self.clone().write(&needed, &heading, ascribed);
        let faulty = |text: &str| reconstructed_otherwise(self.signature, &needed, text, load);
        let plain = write(&|_| false);
        let ascribed = match faulty(&plain) {
            Some(faulty) if faulty.is_empty() => return plain,
            Some(faulty) => write(&|id| faulty.contains(&id)),
            None => write(&|_| true),
        };
        if faulty(&ascribed).is_some() {
            return ascribed;
        }
        let signature = without_implicit_arguments(self.signature, &needed);
        let printer = Printer::new(&signature).width(self.width);
        let explicit = printer.write(&needed, &heading, &|_| false);
        // If this does not load either, the fault is not in what is hidden.
        if load(&explicit).is_some() { format!("{EXPLICIT}\n{explicit}") } else { plain }
    }

    fn write(
        mut self,
        needed: &BTreeSet<ConstId>,
        heading: &dyn Fn(ConstId) -> Option<String>,
        is_ascribed: &dyn Fn(ConstId) -> bool,
    ) -> String {
        let signature = self.signature;
        self.renamed = Some(self.renamings(needed));
        let mut text = String::new();
        let mut previous: Option<ConstId> = None;
        for &id in needed.iter().take_while(|_| !must_stop()) {
            let declaration = &signature[id];
            if declaration.is_predefined() {
                text.extend(self.predefinition(id));
                continue;
            }
            let heading = heading(id);
            let is_apart = previous.is_none_or(|previous| self.starts_paragraph(previous, id));
            if !text.is_empty() && (is_apart || heading.is_some()) {
                text.push('\n');
            }
            for line in heading.iter().flat_map(|heading| heading.lines()) {
                text += &format!("% {line}\n");
            }
            if declaration.is_defined_clause {
                text += "%clause ";
            }
            self.ascribed = is_ascribed(id);
            text += &self.declaration(id);
            text.push('\n');
            text.extend(self.directives(id).into_iter().map(|directive| directive + ".\n"));
            if signature.lookup(&declaration.name) == Some(id) && declaration.fixity.is_none() {
                self.fold(id);
            }
            previous = Some(id);
        }
        text
    }

    /// The directive that declares a built-in type or a collection, with all that belongs to it.
    fn predefinition(&self, id: ConstId) -> Option<String> {
        let Some(collection) = self.signature.collection(id) else {
            return Some(format!("%use {}.\n", self.signature[id].scalar()?.name()));
        };
        (collection.ty() == id).then(|| {
            let types: Vec<String> = collection.types.iter().map(|ty| self.term(ty)).collect();
            format!("{} {} : {}.\n", collection.keyword(), self.name(id), types.join(" -> "))
        })
    }

    fn starts_paragraph(&self, previous: ConstId, id: ConstId) -> bool {
        let (before, next) = (&self.signature[previous], &self.signature[id]);
        match (before.class(), next.class()) {
            _ if before.definition.is_some() != next.definition.is_some() => true,
            (Class::Family, Class::Family) => before.modes.is_some(),
            (Class::Predicate(_), Class::Predicate(_)) | (Class::Rule, Class::Rule) => false,
            (Class::Family | Class::Object(_), Class::Object(_)) => false,
            _ => true,
        }
    }

    /// New names for the constants that are used where they are shadowed, that the `.lf` syntax
    /// cannot spell, or that take the last spelling of a connective that is used.
    fn renamings(&self, needed: &BTreeSet<ConstId>) -> FxHashMap<ConstId, Name> {
        let signature = self.signature;
        let (mut renamed, mut in_scope) = (FxHashMap::default(), Scope::default());
        let mut rename = |id: ConstId| {
            let name = self.numbered_name(id);
            let spelt = name.replace(|c: char| !is_identifier(&format!("x{c}"), Dialect::Lf), "-");
            renamed.entry(id).or_insert_with(|| signature.unused_name(&spelt));
        };
        let (mut heads, mut in_use) = (Heads::default(), FxHashSet::default());
        for &id in needed.iter().take_while(|_| !must_stop()) {
            heads.visit(signature, id, |head| match head {
                Head::Const(used) if self.is_shadowed(used, &in_scope) => rename(used),
                Head::Const(used) => _ = in_use.insert(&signature[used].name),
                Head::Connective(connective) if self.is_unspellable(connective) => {
                    signature.lookup_all(spellings(connective)[0]).for_each(&mut rename)
                }
                _ => {}
            });
            let name = &signature[id].name;
            let hides_a_sort =
                ["ord", "lin", "aff", "pers"].contains(&&**name) && self.is_declared("prop");
            if hides_a_sort || !is_identifier(name, Dialect::Lf) && &**name != "_" {
                rename(id);
            }
            if in_use.remove(name) {
                // What was visited may have a constant that is shadowed from here on.
                heads = Heads::default();
            }
            in_scope.entry(name.clone()).or_default().push(id);
        }
        renamed.retain(|&id, _| !signature[id].is_predefined());
        renamed
    }

    /// A predicate does not shadow a constructor, such as a `cont` for continuations, since the two
    /// stand in different places. Fixity goes by the name alone, so neither may have one.
    fn is_shadowed(&self, id: ConstId, in_scope: &Scope) -> bool {
        let own = &self.signature[id];
        let is_apart = |later: &Declaration| {
            matches!((own.class(), later.class()), (Class::Object(_), Class::Predicate(_)))
                && own.fixity.or(later.fixity).is_none()
        };
        let mut same_name = in_scope.get(&own.name).into_iter().flatten().rev();
        same_name.find(|&&other| !is_apart(&self.signature[other])) != Some(&id)
    }

    fn is_unspellable(&self, connective: Connective) -> bool {
        spellings(connective).iter().all(|name| self.is_declared(name))
    }
}

/// The declarations that `text` does not give back for want of an ascription, or `None` if it does
/// not load. Only reconstruction can tell, so the text is loaded if any argument in it is hidden.
fn reconstructed_otherwise(
    signature: &Signature,
    needed: &BTreeSet<ConstId>,
    text: &str,
    load: Reload,
) -> Option<FxHashSet<ConstId>> {
    let (mut hides, mut heads) = (false, Heads::default());
    for &id in needed {
        heads.visit(signature, id, |head| {
            hides |= matches!(head, Head::Const(used) if signature[used].implicit > 0);
        });
    }
    if !hides {
        return Some(FxHashSet::default());
    }
    let loaded = load(text)?;
    let outline = |it: &Declaration| (it.implicit, it.classifier.size());
    let read = loaded.iter().map(|(_, it)| it).filter(|it| !it.is_predefined());
    let pairs = needed.iter().filter(|&&id| !signature[id].is_predefined()).zip(read);
    Some(
        pairs
            .filter(|&(&id, read)| outline(&signature[id]) != outline(read))
            .map(|(&id, _)| id)
            .collect(),
    )
}

/// An operator that gains arguments loses its fixity.
fn without_implicit_arguments(signature: &Signature, needed: &BTreeSet<ConstId>) -> Signature {
    let mut explicit = signature.clone();
    for &id in needed.iter().filter(|&&id| signature[id].implicit > 0) {
        let declaration = explicit.annotate(id);
        (declaration.implicit, declaration.fixity) = (0, None);
    }
    explicit
}

/// A judgment that is needed brings its clauses, and a type its constructors.
fn with_dependencies(signature: &Signature, wanted: &[ConstId]) -> BTreeSet<ConstId> {
    let (mut needed, mut pending) = (BTreeSet::new(), wanted.to_vec());
    let mut heads = Heads::default();
    while let Some(id) = pending.pop() {
        if needed.insert(id) {
            pending.extend(signature.clauses(id));
            if let Some(collection) = signature.collection(id) {
                let count = if collection.ty() == id { usize::MAX } else { 1 };
                pending.extend(collection.members.clone().take(count).map(ConstId));
            }
            heads.visit(signature, id, |head| {
                if let Head::Const(used) = head {
                    pending.push(used);
                }
            });
        }
    }
    needed
}
