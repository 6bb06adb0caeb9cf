//! The names of constants, unknowns and binders.
//!
//! Every printer takes its names from here. Invariants:
//! - One name never stands for two things: a constant, a literal, an unknown and an enclosing
//!   binder are all told apart.
//! - A binder keeps the name that its author gave it, unless that would capture.

use rustc_hash::{FxHashMap, FxHashSet};

use super::notation::{CONNECTIVES, spellings};
use super::{Dialect, Printer};
use crate::lf::{Class, ConstId, Head, Name, Occurs, Signature, Term};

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

/// Whether a variable of this name could hide something that no declaration names: a connective, a
/// number, or the `name#k` of a redeclared constant.
fn has_a_meaning(name: &str) -> bool {
    let is_connective = CONNECTIVES.iter().any(|&it| spellings(it).contains(&name));
    let is_number = name.trim_start_matches(['-', '−']).starts_with(|c: char| c.is_ascii_digit());
    is_connective || is_number || name.contains('#')
}

/// `V` for `_V`. The mark says that its author uses the variable once, which a derived rule may not.
fn unmarked(name: &str) -> &str {
    name.strip_prefix('_').filter(|rest| rest.starts_with(char::is_uppercase)).unwrap_or(name)
}

/// The second declaration of `name`, for `name#2` and the separator `#`.
pub fn numbered_constant(signature: &Signature, word: &str, separator: char) -> Option<ConstId> {
    let (name, number) = word.rsplit_once(separator)?;
    let declarations: Vec<ConstId> = signature.lookup_all(name).collect();
    declarations.into_iter().rev().nth(number.parse::<usize>().ok()?.checked_sub(1)?)
}

/// A stem that makes no declared name, whatever number follows it.
pub fn numbering_stem(signature: &Signature, stem: &str) -> String {
    let taken: FxHashSet<&str> = (signature.iter())
        .filter_map(|(_, it)| it.name.strip_suffix(|c: char| c.is_ascii_digit()))
        .map(|name| name.trim_end_matches(|c: char| c.is_ascii_digit()))
        .collect();
    let mut longer = stem.to_owned();
    while taken.contains(&*longer) {
        longer += stem;
    }
    longer
}

/// A numeral, with the leading zeros that tell it from a constant of the same spelling.
pub fn spell_number(signature: &Signature, numeral: &str) -> String {
    padded(signature, numeral.to_owned(), usize::from(numeral.starts_with('-')))
}

/// The text, with zeros put in at a position until it is no declared name.
fn padded(signature: &Signature, mut text: String, position: usize) -> String {
    while signature.lookup(&text).is_some() {
        text.insert(position, '0');
    }
    text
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

impl<'a> Printer<'a> {
    /// A name for something that is no term, such as a stack. It is the hint, with a number if that
    /// is taken, and nothing that this printer names later has it.
    pub fn reserve(&self, hint: &str) -> Name {
        let FreeNames { taken, numbers, .. } = &mut *self.free.borrow_mut();
        let is_taken = |name: &str| taken.contains(name) || self.is_declared(name);
        let hint = if hint.is_empty() || has_a_meaning(hint) { "x" } else { hint };
        let name = if is_taken(hint) { numbers.next(hint, is_taken) } else { hint.into() };
        taken.insert(name.clone());
        name
    }

    /// Names a variable, unification variable, parameter or fresh name, as [`Printer::reserve`] does.
    pub fn naming(mut self, head: Head, hint: impl Into<Name>) -> Printer<'a> {
        let hint = hint.into();
        if !hint.is_empty() && &*hint != "_" {
            let name = self.reserve(unmarked(&hint));
            self.free.get_mut().of.insert(head, name);
        }
        self
    }

    /// Names the binders that free de Bruijn indices refer to, outermost first. Of two with one
    /// name, the inner keeps it, as it does in source text.
    pub fn under(mut self, hints: impl IntoIterator<Item = Name>) -> Printer<'a> {
        let mut names = Vec::from_iter(hints);
        for name in names.iter_mut().rev().filter(|name| &***name != "_") {
            *name = self.reserve(name);
        }
        self.context.append(&mut names);
        self
    }

    /// Names the unknowns, parameters and fresh names of the terms, if they have no names yet.
    pub fn introduce<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) {
        let free = Occurs::VAR | Occurs::META | Occurs::PARAM | Occurs::FRESH;
        for term in terms {
            term.for_each_head(free, |head| drop(self.free_name(head)));
        }
    }

    /// Gives these constants other names. The rest have their own, even if they were redeclared.
    pub fn renaming(self, names: FxHashMap<ConstId, Name>) -> Printer<'a> {
        Printer { renamed: Some(names), ..self }
    }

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
        padded(self.signature, format!("{name}#{position}"), name.len() + 1).into()
    }

    /// The name of a head that is neither a constant nor bound. It is made up on first use.
    pub fn free_name(&self, head: Head) -> Name {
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

    pub fn is_free_name(&self, name: &str) -> bool {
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

    /// Whether an open binder has this name.
    pub fn has(&self, name: &str) -> bool {
        self.innermost.contains_key(name)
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
        let is_usable = is_identifier(hint, printer.dialect) && !has_a_meaning(hint);
        let hint = if is_usable { hint.clone() } else { "x".into() };
        if self.captures(printer, &hint, body) { self.unused(printer, &hint) } else { hint }
    }

    /// A name that reads as an implicit variable: capital, and in use for nothing else.
    pub fn choose_implicit(&mut self, printer: &Printer, hint: &str) -> Name {
        let hint = unmarked(hint);
        let mut letters = hint.chars();
        let hint = match letters.next() {
            Some(first)
                if first.is_ascii_alphabetic()
                    && is_identifier(hint, printer.dialect)
                    && !hint.contains('#') =>
            {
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
