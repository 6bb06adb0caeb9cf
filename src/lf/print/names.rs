//! The names of constants, unknowns and binders.
//!
//! Invariant: a binder keeps the name that its author gave it, unless that would capture.

use rustc_hash::{FxHashMap, FxHashSet};

use super::notation::{CONNECTIVES, spellings};
use super::{Dialect, Printer};
use crate::lf::{Class, ConstId, Head, Name, Term};

/// A binder over a larger body is renamed on suspicion, which keeps printing linear.
const LARGEST_SEARCHED_BODY: usize = 400;

/// Whether the lexer reads `name` as one identifier that has no meaning of its own.
pub fn is_identifier(name: &str, dialect: Dialect) -> bool {
    let (separators, keywords): (&str, &[&str]) = match dialect {
        Dialect::Lf => ("%", &["_", "=", "->", "<-", "type"]),
        Dialect::Sls => {
            ("\\!@$;#", &["_", "type", "prop", "ord", "lin", "aff", "pers", "All", "Exists", "Pi"])
        }
    };
    let separates =
        |c: char| c.is_whitespace() || ":.()[]{}\"".contains(c) || separators.contains(c);
    !name.is_empty() && !name.contains(separates) && !keywords.contains(&name)
}

/// The names of variables, unification variables, parameters and fresh names.
#[derive(Clone, Default)]
pub struct FreeNames {
    of: FxHashMap<Head, Name>,
    taken: FxHashSet<Name>,
    numbers: Numbers,
}

/// The last number that was put after each stem.
#[derive(Clone, Default)]
struct Numbers(FxHashMap<Name, usize>);

impl Numbers {
    fn next(&mut self, hint: &str, is_taken: impl Fn(&str) -> bool) -> Name {
        let stem = hint.trim_end_matches(|c: char| c.is_ascii_digit() || c == '\'');
        let stem = if stem.is_empty() { "x" } else { stem };
        let number = self.0.entry(stem.into()).or_default();
        loop {
            *number += 1;
            let name = format!("{stem}{number}");
            if !is_taken(&name) {
                return name.into();
            }
        }
    }
}

impl FreeNames {
    pub fn suggest(&mut self, head: Head, name: Name) {
        if name.is_empty() || &*name == "_" {
            return;
        }
        let name = match self.taken.contains(&name) {
            true => self.numbers.next(&name, |name| self.taken.contains(name)),
            false => name,
        };
        self.taken.insert(name.clone());
        self.of.insert(head, name);
    }
}

impl Printer<'_> {
    /// A constant's name. The `k`th declaration of a name that was declared again is `name#k`.
    pub fn name(&self, id: ConstId) -> Name {
        let name = &self.signature[id].name;
        if let Some(renamed) = &self.renamed {
            return renamed.get(&id).unwrap_or(name).clone();
        }
        // A machine's predicate and a judgment may share a name, since their places tell them apart.
        let is_predicate = |id: ConstId| matches!(self.signature[id].class(), Class::Predicate(_));
        let mut later = self.signature.lookup_all(name).take_while(|&other| other != id);
        match later.any(|other| is_predicate(other) == is_predicate(id)) {
            true => self.numbered_name(id),
            false => name.clone(),
        }
    }

    pub(super) fn numbered_name(&self, id: ConstId) -> Name {
        let name = &self.signature[id].name;
        let position = self.signature.lookup_all(name).filter(|&other| other <= id).count();
        format!("{name}#{position}").into()
    }

    /// The name of a head that is neither a constant nor bound. It is made up on first use.
    pub(super) fn free_name(&self, head: Head) -> Name {
        let FreeNames { of, taken, numbers } = &mut *self.free.borrow_mut();
        if let Some(name) = of.get(&head) {
            return name.clone();
        }
        let is_taken = |name: &str| taken.contains(name) || self.is_declared(name);
        let name = match head {
            Head::Fresh(number) => {
                let mut name = format!("n{}", u64::from(number) + 1);
                while is_taken(&name) {
                    name.push('\'');
                }
                name.into()
            }
            Head::Param(_) => numbers.next("x", is_taken),
            _ => numbers.next("X", is_taken),
        };
        taken.insert(name.clone());
        of.insert(head, name.clone());
        name
    }

    fn is_free_name(&self, name: &str) -> bool {
        self.free.borrow().taken.contains(name)
    }
}

/// The binders that stand over the term being printed.
#[derive(Default)]
pub struct Scope {
    /// Outermost first, each with the position of the binder that it shadows.
    binders: Vec<(Name, Option<usize>)>,
    innermost: FxHashMap<Name, usize>,
    numbers: Numbers,
}

impl Scope {
    pub fn name(&self, index: u32) -> Name {
        match self.binders.len().checked_sub(index as usize + 1) {
            Some(position) => self.binders[position].0.clone(),
            None => format!("x#{index}").into(),
        }
    }

    /// A term that stands under the outermost `binders`, moved under them all.
    pub fn lift(&self, term: &Term, binders: usize) -> Term {
        term.shift((self.binders.len() - binders) as u32)
    }

    pub fn enter(&mut self, name: Name) {
        let shadowed = self.innermost.insert(name.clone(), self.binders.len());
        self.binders.push((name, shadowed));
    }

    /// Enters a binder that is not printed.
    pub fn enter_unnamed(&mut self) {
        self.enter("_".into());
    }

    pub fn leave(&mut self) {
        match self.binders.pop() {
            Some((name, Some(shadowed))) => drop(self.innermost.insert(name, shadowed)),
            Some((name, None)) => drop(self.innermost.remove(&name)),
            None => {}
        }
    }

    /// A name for the binder of `body`.
    pub fn choose(&mut self, printer: &Printer, hint: &Name, body: &Term) -> Name {
        let is_connective = |name: &str| CONNECTIVES.iter().any(|&c| spellings(c).contains(&name));
        let is_usable = is_identifier(hint, printer.dialect) && !is_connective(hint);
        let hint = if is_usable { hint.clone() } else { "x".into() };
        if self.captures(printer, &hint, body) { self.unused(printer, &hint) } else { hint }
    }

    /// A name that reads as an implicit variable: capital, and in use for nothing else.
    pub fn choose_implicit(&mut self, printer: &Printer, hint: &str) -> Name {
        let mut letters = hint.chars();
        let hint = match letters.next() {
            Some(first) if first.is_ascii_alphabetic() && is_identifier(hint, printer.dialect) => {
                format!("{}{}", first.to_ascii_uppercase(), letters.as_str())
            }
            _ => "X".to_owned(),
        };
        match self.innermost.contains_key(&*hint) || printer.is_declared(&hint) {
            true => self.unused(printer, &hint),
            false => hint.into(),
        }
    }

    fn unused(&mut self, printer: &Printer, hint: &str) -> Name {
        self.numbers.next(hint, |name| {
            self.innermost.contains_key(name)
                || printer.is_declared(name)
                || printer.is_free_name(name)
        })
    }

    fn captures(&self, printer: &Printer, name: &str, body: &Term) -> bool {
        let index = self.innermost.get(name).map(|position| (self.binders.len() - position) as u32);
        let index = index.filter(|&index| index < body.loose());
        let constant = printer.signature.lookup(name);
        if printer.is_free_name(name) {
            return true;
        }
        if index.is_none() && constant.is_none() {
            return false;
        }
        // An ascription or a folded definition may show names that the body does not hold.
        body.size() > LARGEST_SEARCHED_BODY
            || printer.ascribed
            || index.is_some_and(|index| body.mentions_bound(index))
            || constant.is_some_and(|id| {
                printer.signature[id].definition.is_some() || mentions_name(printer, body, name)
            })
    }
}

fn mentions_name(printer: &Printer, term: &Term, name: &str) -> bool {
    let mut found = false;
    term.walk(|term, _| {
        found |= term.as_constant().is_some_and(|(id, _)| &*printer.signature[id].name == name);
        !found
    });
    found
}
