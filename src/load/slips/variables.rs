//! Slips in the variables of a rule: one that is used once, a capital for a constant, and `[x] E`.
//!
//! Rules ignore parts of their input all the time, as `if` does one of its branches. So a variable
//! that is used once is let through where another rule of the judgment uses that part, in the head
//! of an axiom, and in a premise that tests a result's form or takes one part of it.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Kinds, MOST_SLIPS, Slip, is_foreign};
use crate::diagnostic::Diagnostic;
use crate::lf::{
    Class, Connective, ConstId, Declaration, Head, Mode, Name, Shape, Signature, Term,
};
use crate::limits::{deeper_or, sampled_checkpoint};
use crate::source::{Dialect, Span};
use crate::syntax::scan;

/// Each variable of a rule is compared with the others, so a rule with more is passed over.
const MOST_VARIABLES: usize = 500;

/// An argument position of a constant, in the heads of one judgment or of the rewriting rules.
type Field = (Option<ConstId>, ConstId, usize);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Zone {
    /// In this argument of a clause's head, or of an atom that a rewriting rule consumes.
    Head(usize),
    Elsewhere,
}

struct Occurrence {
    variable: usize,
    zone: Zone,
    /// The constant whose argument it is, the position, and a number for that application.
    parent: Option<(ConstId, usize, usize)>,
    /// The name of the binder, if the variable is the whole body of one, and ignores it.
    ignores: Option<Name>,
}

/// Where the implicit variables of one rule are written.
struct Usage<'a> {
    signature: &'a Signature,
    rule: &'a Declaration,
    /// The name and type of each.
    variables: Vec<(&'a Name, &'a Term)>,
    counts: Vec<usize>,
    occurrences: Vec<Occurrence>,
    /// The fields of the head that hold something other than a variable.
    patterns: Vec<(ConstId, usize)>,
    applications: usize,
    is_axiom: bool,
    /// Where each capital word stands. It is found only for a rule that is suspect.
    words: OnceCell<FxHashMap<&'a str, Vec<Span>>>,
}

pub(super) fn slips(kinds: &Kinds) -> Vec<Slip> {
    let signature = kinds.signature;
    let (mut used, mut found, mut doubtful) =
        (FxHashSet::<Field>::default(), Vec::new(), Vec::new());
    let rules = kinds.written().filter(|(_, it)| {
        kinds.is_rule(it) && it.definition.is_none() && it.implicit <= MOST_VARIABLES
    });
    for (id, rule) in rules.take_while(|_| sampled_checkpoint().is_ok()) {
        if found.len() >= MOST_SLIPS {
            return found;
        }
        let (usage, judgment) = (Usage::of(signature, rule), rule.clause_of());
        used.extend(usage.used_fields().map(|(constant, at)| (judgment, constant, at)));
        let mut told = FxHashSet::default();
        for occurrence in &usage.occurrences {
            let variable = occurrence.variable;
            if told.contains(&variable) {
                continue;
            }
            let slip = usage.near_constant(kinds, id, variable);
            if let Some(slip) = slip.or_else(|| usage.ignored_binder(kinds, occurrence)) {
                told.insert(variable);
                found.push((id, slip));
            } else if usage.counts[variable] == 1 {
                match usage.excuse(kinds, occurrence) {
                    Excuse::Holds => {}
                    Excuse::None => found.extend(usage.used_once(variable).map(|slip| (id, slip))),
                    Excuse::IfUsed(constant, at) if used.contains(&(judgment, constant, at)) => {}
                    Excuse::IfUsed(constant, at) => {
                        doubtful.push((id, variable, (judgment, constant, at)))
                    }
                }
            }
        }
    }
    doubtful.retain(|(_, _, field)| !used.contains(field));
    for of_one_rule in doubtful.chunk_by(|a, b| a.0 == b.0).take(MOST_SLIPS) {
        let usage = Usage::of(signature, &signature[of_one_rule[0].0]);
        let slips = of_one_rule
            .iter()
            .filter_map(|&(id, variable, _)| Some((id, usage.used_once(variable)?)));
        found.extend(slips);
    }
    found
}

/// Why a variable may be used once.
enum Excuse {
    None,
    Holds,
    /// It does if another rule uses this field.
    IfUsed(ConstId, usize),
}

impl<'a> Usage<'a> {
    fn of(signature: &'a Signature, rule: &'a Declaration) -> Usage<'a> {
        let (mut variables, mut rest) = (Vec::new(), &rule.classifier);
        while let Shape::Pi { name, domain, body } = rest.shape()
            && variables.len() < rule.implicit
        {
            variables.push((name, domain));
            rest = body;
        }
        let (counts, is_axiom) = (vec![0; variables.len()], rest.as_constant().is_some());
        let (occurrences, patterns) = Default::default();
        let mut usage = Usage {
            signature,
            rule,
            variables,
            counts,
            occurrences,
            patterns,
            applications: 0,
            words: OnceCell::new(),
            is_axiom,
        };
        let mut depth = 0;
        while let Shape::Pi { domain, body, .. } = rest.shape() {
            usage.visit(domain, depth, Zone::Elsewhere, None);
            (rest, depth) = (body, depth + 1);
        }
        match rest.as_connective() {
            Some((
                Connective::Left | Connective::Right | Connective::Around,
                [premises @ .., result],
            )) => {
                premises.iter().for_each(|premise| usage.visit_premises(premise, depth));
                usage.visit(result, depth, Zone::Elsewhere, None);
            }
            Some(_) => usage.visit(rest, depth, Zone::Elsewhere, None),
            None => usage.visit_head(rest, depth),
        }
        usage
    }

    fn visit_premises(&mut self, premises: &Term, depth: u32) {
        match premises.as_connective() {
            Some((Connective::Fuse, parts)) => {
                deeper_or((), || parts.iter().for_each(|part| self.visit_premises(part, depth)))
            }
            _ if self.signature.modality(premises).is_some() => self.visit_head(premises, depth),
            _ => self.visit(premises, depth, Zone::Elsewhere, None),
        }
    }

    fn visit_head(&mut self, atom: &Term, depth: u32) {
        self.visit_arguments(atom, depth, Zone::Head);
    }

    fn visit_arguments(&mut self, term: &Term, depth: u32, zone_of: impl Fn(usize) -> Zone) {
        let Some((id, spine)) = term.as_constant() else { return };
        self.applications += 1;
        let application = self.applications;
        for (at, argument) in spine.iter().enumerate().skip(self.signature[id].implicit) {
            let is_variable =
                matches!(argument.under_lambdas().1.as_app(), Some((Head::Bound(_), _)));
            if zone_of(at) != Zone::Elsewhere && !is_variable {
                self.patterns.push((id, at));
            }
            self.visit(argument, depth, zone_of(at), Some((id, at, application)));
        }
    }

    /// `depth` counts the binders between the implicit variables and the term.
    fn visit(
        &mut self,
        term: &Term,
        depth: u32,
        zone: Zone,
        parent: Option<(ConstId, usize, usize)>,
    ) {
        if term.loose() <= depth {
            return;
        }
        let (binders, body) = term.under_lambdas();
        let depth = depth + binders;
        deeper_or((), || match body.as_app() {
            Some((Head::Const(_), _)) => self.visit_arguments(body, depth, |_| zone),
            Some((Head::Bound(index), spine)) if index >= depth => {
                let variable = self.variables.len() - 1 - (index - depth) as usize;
                let ignores = match term.shape() {
                    Shape::Lam { name, .. } if spine.is_empty() && &**name != "_" => {
                        Some(name.clone())
                    }
                    _ => None,
                };
                self.counts[variable] += 1;
                self.occurrences.push(Occurrence { variable, zone, parent, ignores });
                spine
                    .iter()
                    .for_each(|argument| self.visit(argument, depth, Zone::Elsewhere, None));
            }
            _ => {
                for (child, binders) in body.shape().children() {
                    self.visit(child, depth + binders, Zone::Elsewhere, None);
                }
            }
        })
    }

    fn used_fields(&self) -> impl Iterator<Item = (ConstId, usize)> {
        let is_used = |it: &&Occurrence| it.zone != Zone::Elsewhere && self.counts[it.variable] > 1;
        let used = self.occurrences.iter().filter(is_used).filter_map(|it| it.parent);
        used.map(|(constant, at, _)| (constant, at)).chain(self.patterns.iter().copied())
    }

    /// The other variables that are used once.
    fn other_singles(&self, variable: usize) -> impl Iterator<Item = &Occurrence> {
        self.occurrences
            .iter()
            .filter(move |it| it.variable != variable && self.counts[it.variable] == 1)
    }

    fn excuse(&self, kinds: &Kinds, occurrence: &Occurrence) -> Excuse {
        let (name, _) = self.variables[occurrence.variable];
        if name.starts_with('_') {
            return Excuse::Holds;
        }
        if is_foreign(self.rule) {
            let mut others = self.other_singles(occurrence.variable);
            let is_misspelt =
                others.any(|other| is_misspelling(name, self.variables[other.variable].0));
            return if is_misspelt { Excuse::None } else { Excuse::Holds };
        }
        let Some((constant, at, application)) = occurrence.parent else { return Excuse::None };
        let Zone::Head(argument) = occurrence.zone else {
            let used = self.occurrences.iter().filter(|other| self.counts[other.variable] > 1);
            let used = Vec::from_iter(used.filter_map(|other| other.parent));
            let is_beside_a_used_part = used.iter().any(|it| it.2 == application);
            let is_used_elsewhere = used.iter().any(|it| (it.0, it.1) == (constant, at));
            let is_pattern = kinds.is_constructor(&self.signature[constant]);
            let holds = is_pattern && (is_beside_a_used_part || !is_used_elsewhere);
            return if holds { Excuse::Holds } else { Excuse::None };
        };
        // Without a mode, nothing else would tell that the two ends of a slip do not meet.
        let is_input = match self.rule.class() {
            Class::Object(family) => {
                self.signature[family].modes.as_ref().is_some_and(|it| it[argument] == Mode::Input)
            }
            _ => true,
        };
        let is_named = |other: &&Occurrence| !self.variables[other.variable].0.starts_with('_');
        let mut others = self.other_singles(occurrence.variable).filter(is_named);
        if !is_input
            && others
                .any(|other| other.zone != occurrence.zone && self.place(other.variable).len() == 1)
        {
            Excuse::None
        } else if self.is_axiom {
            Excuse::Holds
        } else {
            Excuse::IfUsed(constant, at)
        }
    }

    /// Where a variable is written. One that reconstruction made is written nowhere.
    fn place(&self, variable: usize) -> Vec<Span> {
        let words = self.words.get_or_init(|| {
            let mut words = FxHashMap::<&str, Vec<Span>>::default();
            let Some(span) = &self.rule.span else { return words };
            let dialect = Dialect::of(span.source.name());
            let mentions = scan(span, dialect, |word| self.signature.lookup(word).is_some());
            for word in mentions.skip(1).filter(|it| it.is_capital()) {
                words.entry(word.text).or_default().push(Span::new(&span.source, word.range()));
            }
            words
        });
        words.get(&**self.variables[variable].0).cloned().unwrap_or_default()
    }

    fn used_once(&self, variable: usize) -> Option<Diagnostic> {
        let [place] = <[Span; 1]>::try_from(self.place(variable)).ok()?;
        let name = self.variables[variable].0;
        let others = self.variables.iter().map(|(other, _)| *other).filter(|&other| other != name);
        let help = match others.into_iter().find(|other| is_misspelling(name, other)) {
            Some(other) => format!("did you mean `{other}`? If not, call it `_{name}` or `_`"),
            None => format!("if that is meant, call it `_{name}` or `_`"),
        };
        let message = format!("`{name}` is used only once in `{}`", self.rule.name);
        Some(Diagnostic::new(message).at(place).help(help))
    }

    /// `TT`, where `tt` is a constructor of the variable's type.
    fn near_constant(&self, kinds: &Kinds, rule: ConstId, variable: usize) -> Option<Diagnostic> {
        let (name, ty) = self.variables[variable];
        let first = name.chars().next()?;
        let is_short =
            name.trim_end_matches(|c: char| c.is_numeric() || c == '\'').len() == first.len_utf8();
        let is_doubtful = match self.counts[variable] {
            1 => is_short && is_foreign(self.rule),
            // `Ret` may well name the clause of a handler for `ret`.
            _ => is_short || is_foreign(self.rule) || ty.as_app().is_none(),
        };
        if is_doubtful {
            return None;
        }
        let spellings =
            [name.to_lowercase(), format!("{}{}", first.to_lowercase(), &name[first.len_utf8()..])];
        let mut constants =
            spellings.iter().flat_map(|spelling| self.signature.lookup_all(spelling));
        let constant = &self.signature[constants.find(|&id| id < rule)?];
        if !kinds.is_constructor(constant) || constant.classifier != *ty {
            return None;
        }
        let message =
            format!("`{name}` is a variable, and matches any term, not only `{}`", constant.name);
        let help = format!(
            "write `{}` for the constant; or give the variable another name",
            constant.name
        );
        Some(Diagnostic::new(message).at(self.place(variable).into_iter().next()?).help(help))
    }

    /// `lam [x] E`. Directly under a judgment, such a function is how one says that `x` is unused.
    fn ignored_binder(&self, kinds: &Kinds, occurrence: &Occurrence) -> Option<Diagnostic> {
        let (binder, (constant, ..)) = (occurrence.ignores.as_ref()?, occurrence.parent?);
        if occurrence.zone == Zone::Elsewhere
            || is_foreign(self.rule)
            || !kinds.is_constructor(&self.signature[constant])
        {
            return None;
        }
        // An output may well be a constant function.
        if let (Zone::Head(argument), Some(family)) = (occurrence.zone, self.rule.clause_of())
            && self.signature[family]
                .modes
                .as_ref()
                .is_some_and(|modes| modes[argument] == Mode::Output)
        {
            return None;
        }
        let name = self.variables[occurrence.variable].0;
        let message =
            format!("`[{binder}] {name}` matches only a body that does not mention `{binder}`");
        let help = format!(
            "for any body, write `[{binder}] {name} {binder}`; if it is meant, write `[_] {name}`"
        );
        Some(
            Diagnostic::new(message)
                .at(self.place(occurrence.variable).into_iter().next()?)
                .help(help),
        )
    }
}

/// Whether two names are words that are one slip of the fingers apart. `E1` and `E2` are not.
fn is_misspelling(one: &str, other: &str) -> bool {
    /// Shorter names are mostly abbreviations, of which many are one letter apart.
    const SHORTEST_WORD: usize = 5;
    let is_word = |name: &str| {
        (SHORTEST_WORD..100).contains(&name.len()) && name.chars().skip(1).all(char::is_lowercase)
    };
    is_word(one) && is_word(other) && strsim::osa_distance(one, other) == 1
}
