//! The tables by which the C runtime writes an answer in the user's syntax.
//!
//! They undo both translations at once: code is written as its program, and a program with an
//! environment as the term that substitution would have made.

use super::string_literal;
use crate::derive::environments::{Meaning, Slot};
use crate::derive::separate::{Role, Separated};
use crate::lf::collection::LITERAL_SUFFIX;
use crate::lf::print::{Printer, numbering_stem};
use crate::lf::{ConstId, Fixity, Float, Head, Signature};
use crate::rewrite::compiled::word::{Symbol, Symbols, Tag};

/// `struct part` of the runtime.
#[derive(Clone, Copy)]
struct Part {
    field: usize,
    environment: Option<usize>,
    binders: u32,
}

impl Part {
    fn at(field: usize) -> Part {
        Part { field, environment: None, binders: 0 }
    }
}

/// How the terms of one constant are written.
struct Notation {
    /// A member of the runtime's `enum notation`.
    kind: &'static str,
    source: Option<ConstId>,
    parts: Vec<Part>,
}

impl Notation {
    fn nameless(kind: &'static str, parts: impl IntoIterator<Item = Part>) -> Notation {
        Notation { kind, source: None, parts: parts.into_iter().collect() }
    }

    /// `parts` has one for each argument of `source`, the implicit ones too.
    fn named(
        signature: &Signature,
        source: ConstId,
        parts: impl Iterator<Item = Part>,
    ) -> Notation {
        let parts: Vec<Part> = parts.skip(signature[source].implicit).collect();
        let kind = match (signature[source].fixity, parts.len()) {
            _ if let Some(collection) =
                signature.collection(source).filter(|it| it.makes(source)) =>
            {
                match &collection.trie {
                    None => "SEQUENCE",
                    Some(_) if source == collection.node => "BRANCH",
                    Some(trie) if trie.present.is_some() => "SET_LEAF",
                    Some(_) => "MAP_LEAF",
                }
            }
            (Some(Fixity::Infix(..)), 2) => "INFIX",
            (Some(Fixity::Postfix(_)), 1) => "POSTFIX",
            _ => "PLAIN",
        };
        Notation { kind, source: Some(source), parts }
    }

    fn of(separated: &Separated, id: ConstId) -> Notation {
        let arity = separated.machine.signature[id].arity();
        match separated.role(id) {
            Role::Code => Notation::nameless("CODE", []),
            Role::Block => Notation::nameless("THROUGH", [Part::at(arity - 1)]),
            Role::Copy(original, fields) => {
                let mut notation = Notation::of_machine(separated, original);
                for part in &mut notation.parts {
                    part.field = fields[part.field];
                    part.environment = part.environment.map(|at| fields[at]);
                }
                notation
            }
            Role::Itself => Notation::of_machine(separated, id),
        }
    }

    fn of_machine(separated: &Separated, id: ConstId) -> Notation {
        let signature = &separated.machine.signature;
        match separated.encoding.as_ref().and_then(|encoding| encoding.meanings.get(&id)) {
            Some(Meaning::Code { source, binders }) => {
                let part = |(at, binders): (usize, &Option<u32>)| Part {
                    binders: binders.unwrap_or(0),
                    ..Part::at(at)
                };
                Notation::named(signature, *source, binders.iter().enumerate().map(part))
            }
            Some(Meaning::Value { source, arguments }) => {
                let part = |slot: &Slot| match *slot {
                    Slot::Data(at) | Slot::Value(at) => Part::at(at),
                    Slot::Code { code, environment, binders } => {
                        Part { field: code, environment: Some(environment), binders }
                    }
                };
                Notation::named(signature, *source, arguments.iter().map(part))
            }
            Some(Meaning::Variable) => Notation::nameless("VARIABLE", []),
            Some(Meaning::Thunk) => {
                Notation::nameless("THROUGH", [Part { environment: Some(1), ..Part::at(0) }])
            }
            Some(Meaning::Wrapper) => Notation::nameless("THROUGH", [Part::at(0)]),
            Some(Meaning::Empty | Meaning::Bind | Meaning::Top | Meaning::Pop) | None => {
                Notation::named(signature, id, (0..signature[id].arity()).map(Part::at))
            }
        }
    }
}

/// The definitions of `symbols`, `parts`, and the stems of bound and fresh names.
pub fn tables(separated: &Separated, symbols: &mut Symbols) -> String {
    let signature = &separated.machine.signature;
    let printer = Printer::new(signature);
    let name =
        |id: Option<ConstId>| string_literal(&id.map(|id| printer.name(id)).unwrap_or_default());
    let literal_word = |id: Option<ConstId>| {
        let collection =
            signature.collection(id?).filter(|it| id.is_some_and(|id| it.makes(id)))?;
        Some(string_literal(&format!("{}{LITERAL_SUFFIX}", signature[collection.ty()].name)))
    };
    let (mut rows, mut parts) = (String::new(), Vec::new());
    // Tags are given out in order, so a new one is past all the others.
    let end = symbols.head(Head::Param(0), 0);
    for tag in (0..end.index()).map(Tag::at) {
        let id = if let Symbol::Head(Head::Const(id)) = symbols[tag] { Some(id) } else { None };
        let notation = id.map_or(Notation::nameless("PLAIN", []), |id| Notation::of(separated, id));
        let (source, own, fields) = (
            literal_word(notation.source).unwrap_or_else(|| name(notation.source)),
            name(id),
            symbols.arity(tag),
        );
        let (kind, first, count) = (notation.kind, parts.len(), notation.parts.len());
        let rank = notation.source.map_or(0, |id| id.0);
        rows += &format!("    {{{source}, {own}, {fields}, {kind}, {first}, {count}, {rank}}},\n");
        parts.extend(notation.parts);
    }
    let part = |part: &Part| {
        let environment = part.environment.map_or("-1".to_owned(), |at| at.to_string());
        format!("    {{{}, {environment}, {}}},\n", part.field, part.binders)
    };
    let parts: String = parts.iter().chain([&Part::at(0)]).map(part).collect();
    let [binders, names] = ["x", "n"].map(|stem| string_literal(&numbering_stem(signature, stem)));
    // Shortest first, since each one that is met makes the numeral longer.
    let is_numeral = |name: &&str| Float::read(name).is_some();
    let mut numerals: Vec<&str> =
        signature.iter().map(|(_, it)| &*it.name).filter(is_numeral).collect();
    numerals.sort_by_key(|name| name.len());
    let numerals: String = numerals.into_iter().map(|name| string_literal(name) + ", ").collect();
    format!(
        "const struct symbol symbols[] = {{\n{rows}}};\n\nconst struct part parts[] = {{\n{parts}}};\n\n\
         const char binder_stem[] = {binders}, name_stem[] = {names};\n\
         const char *const numeric_names[] = {{{numerals}NULL}};\n"
    )
}
