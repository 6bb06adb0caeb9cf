//! Terms as mathematics.
//!
//! A variable of function type is written as on paper: `[x] E x` is `x.E`, and `E V` is `E[V/x]`.
//! Invariants: two variables never look alike, and a formula is cut short where TeX would fail.

use rustc_hash::{FxHashMap, FxHashSet};

use super::macros::{Macros, Style, listed};
use super::text::{self, Look, escape};
use crate::lf::concrete::{Manner, Mixfix, Piece};
use crate::lf::print::{Printer, Scope};
use crate::lf::{
    Associativity, Class, Connective, ConstId, Fixity, Head, Literal, Modality, Name, Shape, Term,
    VarId, Variables,
};

/// The characters of one formula, and its depth, beyond which `…` stands for the rest.
const MOST_CHARACTERS: usize = 5000;
const DEEPEST: usize = 100;
const MOST_TOKENS: usize = 200;

/// How tightly a form binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Binder,
    With,
    Arrow,
    Fuse,
    Relation,
    /// A notation with an argument at one of its ends, or a phrase of concrete syntax.
    Open,
    /// Twice the precedence, so that there is a level just above each.
    Operator(u64),
    Closed,
}

/// Sets the terms of one rule, derivation or trace.
pub struct Setter<'a> {
    pub macros: &'a Macros<'a>,
    pub printer: Printer<'a>,
    pub scope: Scope,
    /// The characters since [`Setter::measure`] began.
    pub width: usize,
    /// `x ∉ E`, for each variable that first stands under an abstraction and does not depend on it.
    pub freshness: Vec<String>,
    /// The judgments that stand after `Γ ⊢`.
    pub contextual: &'a FxHashSet<ConstId>,
    /// In a grammar, the name of each variable, which is that of its type.
    pub labels: Vec<Name>,
    /// For each binder in scope, whether it is an abstraction.
    abstractions: Vec<bool>,
    /// For a variable of function type, the binders that it is applied to, and the names they get.
    hints: FxHashMap<VarId, Vec<Name>>,
    parameters: FxHashMap<VarId, Vec<Name>>,
    seen: FxHashSet<VarId>,
    looks: FxHashMap<Look, Name>,
    depth: usize,
}

impl<'a> Setter<'a> {
    pub fn new(
        macros: &'a Macros<'a>,
        contextual: &'a FxHashSet<ConstId>,
        variables: &Variables,
    ) -> Setter<'a> {
        let printer = Printer::new(macros.signature).variables(variables);
        let (scope, freshness, abstractions, hints, parameters, seen, looks) = Default::default();
        Setter {
            macros,
            printer,
            scope,
            width: 0,
            freshness,
            contextual,
            labels: Vec::new(),
            abstractions,
            hints,
            parameters,
            seen,
            looks,
            depth: 0,
        }
    }

    /// Names the parameters of each variable after the binders that it is first applied to. An
    /// abstraction that the author left implicit binds `x`, so any other name is preferred.
    pub fn learn_parameters(&mut self, term: &Term) {
        let mut hints: Vec<Name> = Vec::new();
        let mut pending = vec![(term, 0, None)];
        while let Some((term, outer, hint)) = pending.pop() {
            hints.truncate(outer);
            hints.extend(hint);
            if let Some((Head::Var(variable), spine @ [_, ..])) = term.as_app() {
                let hint = |argument: &Term| match argument.as_head()? {
                    Head::Bound(index) => hints.iter().nth_back(index as usize).cloned(),
                    _ => None,
                };
                if let Some(hints) = spine.iter().map(hint).collect::<Option<Vec<Name>>>() {
                    let known = self.hints.entry(variable).or_default();
                    if known.iter().all(|hint| &**hint == "x") {
                        *known = hints;
                    }
                }
            }
            let name = match term.shape() {
                Shape::Lam { name, .. } | Shape::Pi { name, .. } => Some(name),
                _ => None,
            };
            let open = term.shape().children().filter(|(child, _)| !child.is_ground());
            pending.extend(open.map(|(child, binders)| {
                (child, hints.len(), name.filter(|_| binders > 0).cloned())
            }));
        }
    }

    fn parameters(&mut self, variable: VarId, count: usize) -> Vec<Name> {
        let name = || {
            let (mut scope, mut names) = (Scope::default(), Vec::new());
            for hint in
                self.hints.get(&variable).cloned().unwrap_or_else(|| vec!["x".into(); count])
            {
                let (hint, body) = apart_from(&names, &hint, Term::fuse([]));
                names.push(scope.choose(&self.printer, &hint, &body));
                scope.enter(names[names.len() - 1].clone());
            }
            names
        };
        self.parameters.entry(variable).or_insert_with(name).clone()
    }

    /// A formula, and about how many characters it shows.
    pub fn measure(&mut self, set: impl FnOnce(&mut Self) -> String) -> (String, usize) {
        self.width = 0;
        (set(self), self.width)
    }

    pub fn variable(&mut self, name: &Name) -> String {
        self.width += text::width(name);
        let mut look = Look::of(name);
        while self.looks.entry(look.clone()).or_insert_with(|| name.clone()) != name {
            look.primes += 1;
        }
        look.latex()
    }

    /// Enters the binder of `body`. With no hint, it is one that `body` cannot mention.
    pub fn enter(&mut self, hint: Option<&Name>, body: &Term, is_abstraction: bool) -> Name {
        let name = hint.map_or("_".into(), |hint| self.scope.choose(&self.printer, hint, body));
        self.scope.enter(name.clone());
        self.abstractions.push(is_abstraction);
        name
    }

    pub fn leave(&mut self, binders: usize) {
        for _ in 0..binders {
            self.scope.leave();
            self.abstractions.pop();
        }
    }

    pub fn term(&mut self, term: &Term) -> String {
        self.above(Level::Binder, term)
    }

    /// The term, in brackets unless it binds at least as tightly as `least`.
    pub fn above(&mut self, least: Level, term: &Term) -> String {
        self.width += 2;
        if self.width > MOST_CHARACTERS || self.depth > DEEPEST {
            return r"\ldots ".to_owned();
        }
        self.depth += 1;
        let (text, level) = self.form(term);
        self.depth -= 1;
        if level < least { format!("({text})") } else { text }
    }

    fn form(&mut self, term: &Term) -> (String, Level) {
        match term.shape() {
            Shape::Sort(_) => (r"\Con{type}".to_owned(), Level::Closed),
            Shape::Literal(literal) => {
                let text = literal.to_string();
                self.width += text::width(&text);
                let font = if matches!(literal, Literal::Text(_)) { "Str" } else { "Num" };
                (format!(r"\{font}{{{}}}", escape(&text)), Level::Closed)
            }
            Shape::Lam { .. } => {
                (self.abstraction(Level::Binder, term).join(r".\,"), Level::Binder)
            }
            Shape::Pi { name, body, .. } if term.is_quantifier() => {
                self.quantified(r"\forall", name, body)
            }
            Shape::Pi { domain, body, .. } => {
                let domain = self.above(Level::Fuse, domain);
                self.enter(None, body, false);
                let range = self.above(Level::Arrow, body);
                self.leave(1);
                (format!(r"{domain} \rightarrow {range}"), Level::Arrow)
            }
            Shape::App { head: Head::Const(id), spine } => self.constant(*id, spine, term),
            Shape::App { head: Head::Connective(connective), spine } => {
                self.connective(*connective, spine)
            }
            Shape::App { head: Head::Var(id), spine } => (self.instance(*id, spine), Level::Closed),
            Shape::App { head, spine } => {
                let name = match head {
                    Head::Bound(index) => self.scope.name(*index),
                    _ => self.printer.free_name(*head),
                };
                let name = self.variable(&name);
                (name + &self.arguments(spine), Level::Closed)
            }
        }
    }

    fn arguments(&mut self, terms: &[Term]) -> String {
        let shown = terms.iter().take(MOST_TOKENS);
        let mut arguments: Vec<String> = shown.map(|term| self.term(term)).collect();
        arguments.extend((terms.len() > MOST_TOKENS).then(|| r"\ldots".to_owned()));
        if arguments.is_empty() { String::new() } else { listed(&arguments) }
    }

    fn quantified(&mut self, sign: &str, hint: &Name, body: &Term) -> (String, Level) {
        let name = self.enter(Some(hint), body, false);
        let text = format!(r"{sign} {}.\,{}", self.variable(&name), self.term(body));
        self.leave(1);
        (text, Level::Binder)
    }

    /// The variables that a term binds, and then its body.
    fn abstraction(&mut self, least: Level, term: &Term) -> Vec<String> {
        let (count, inner) = term.under_lambdas();
        let own = term.as_variable().map(|variable| self.parameters(variable, count as usize));
        let (mut names, mut rest) = (Vec::new(), term);
        while let Shape::Lam { name, body } = rest.shape() {
            let hint = own.as_ref().and_then(|own| own.get(names.len())).unwrap_or(name);
            let (hint, widened) = apart_from(&names, hint, body.clone());
            names.push(self.enter(Some(&hint), &widened, true));
            rest = body;
        }
        let mut parts: Vec<String> = names.iter().map(|name| self.variable(name)).collect();
        parts.push(self.above(least, inner));
        self.leave(count as usize);
        parts
    }

    /// A variable, with its arguments as a substitution for its parameters.
    fn instance(&mut self, variable: VarId, spine: &[Term]) -> String {
        let label = self.labels.get(variable.index()).cloned();
        let name = label.unwrap_or_else(|| self.printer.free_name(Head::Var(variable)));
        let name = self.variable(&name);
        let bound = |argument: &Term| match argument.as_head() {
            Some(Head::Bound(index)) => Some(index),
            _ => None,
        };
        if self.seen.insert(variable) {
            for (index, is_abstraction) in (0..).zip(self.abstractions.clone().into_iter().rev()) {
                if is_abstraction && !spine.iter().any(|it| it.mentions_bound(index)) {
                    let binder = self.variable(&self.scope.name(index));
                    self.freshness.push(format!(r"\Fresh{{{binder}}}{{{name}}}"));
                }
            }
        }
        let mut replaced = Vec::new();
        let parameters = self.parameters(variable, spine.len());
        for (argument, parameter) in spine.iter().zip(parameters) {
            if bound(argument).is_none_or(|index| self.scope.name(index) != parameter) {
                let value = self.above(Level::Closed, argument);
                replaced.push(format!(r"\For{{{value}}}{{{}}}", self.variable(&parameter)));
            }
        }
        match replaced.is_empty() {
            true => name,
            false => format!(r"\Subst{{{name}}}{{{}}}", replaced.join(r"\Sep ")),
        }
    }

    fn constant(&mut self, id: ConstId, spine: &[Term], term: &Term) -> (String, Level) {
        let declaration = &self.macros.signature[id];
        let sign = declaration.intrinsic().and_then(|it| it.operator).map(|[_, latex]| latex);
        if let (Some(sign), [left, right, result @ ..]) = (sign, spine) {
            let result: String = result.iter().map(|it| self.term(it) + " = ").collect();
            let [left, right] = [left, right].map(|it| self.above(Level::Closed, it));
            return (format!("{result}{left} {sign} {right}"), Level::Relation);
        }
        if let Some((word, contents)) = self.printer.collection_literal(id, term) {
            return (
                format!(r"\Con{{{}}}{}", escape(&word), self.arguments(&contents)),
                Level::Closed,
            );
        }
        if let Some(phrase) = self.phrase(id, term) {
            return phrase;
        }
        let style = self.macros.style(id);
        let is_term = matches!(declaration.class(), Class::Object(_));
        self.width += match style {
            Style::Notation(parts) => {
                parts.iter().map(|it| text_of(it).map_or(0, text::width)).sum()
            }
            _ => text::width(&declaration.name),
        };
        let shown = self.macros.shown(id);
        let arguments = shown.iter().enumerate().filter_map(|(position, &at)| {
            let least = if is_term { operand_level(style, at, position) } else { Level::Open };
            Some(self.abstraction(least, spine.get(at)?))
        });
        let arguments: Vec<Vec<String>> = arguments.collect();
        let level = match style {
            Style::Plain => Level::Closed,
            _ if !is_term => Level::Relation,
            Style::Operator(fixity) => Level::Operator(2 * precedence(fixity)),
            Style::Notation([Mixfix::Text(_)] | [Mixfix::Text(_), .., Mixfix::Text(_)]) => {
                Level::Closed
            }
            _ => Level::Open,
        };
        (self.macros.call(id, &arguments, self.contextual.contains(&id)), level)
    }

    /// The term in the concrete syntax of `%syntax`, unless its root has a `%notation`.
    fn phrase(&mut self, id: ConstId, term: &Term) -> Option<(String, Level)> {
        let signature = self.macros.signature;
        let concrete = signature.concrete().filter(|_| signature.notation(id).is_none())?;
        let Class::Object(ty) = signature[id].class() else { return None };
        let is_taken = |name: &str| self.printer.is_free_name(name) || self.scope.has(name);
        let manner = Manner { most_tokens: Some(MOST_TOKENS), is_taken: &is_taken };
        let pieces = concrete.spell(term, ty, manner)?;
        let binds =
            |word: &Name| pieces.iter().any(|it| matches!(it, Piece::Enter(name) if name == word));
        let (mut text, outer) = (String::new(), self.abstractions.len());
        for piece in &pieces {
            match piece {
                Piece::Token(word) if binds(word) || self.scope.has(word) => {
                    text += &self.variable(word)
                }
                Piece::Keyword(word) | Piece::Token(word) => {
                    self.width += text::width(word);
                    text += &format!(r"\Str{{{}}}", escape(word));
                }
                Piece::Hole(term) => text += &self.above(Level::Closed, term),
                Piece::Cut => text += r"\ldots ",
                Piece::Space => text += r"\;\allowbreak ",
                Piece::Enter(name) => {
                    self.scope.enter(name.clone());
                    self.abstractions.push(true);
                }
                Piece::Leave => self.leave(1),
            }
        }
        self.leave(self.abstractions.len() - outer);
        Some((text, if pieces.len() > 1 { Level::Open } else { Level::Closed }))
    }

    fn connective(&mut self, connective: Connective, spine: &[Term]) -> (String, Level) {
        let mut infix = |left, sign: &str, right, level, [before, after]: [Level; 2]| {
            (format!("{} {sign} {}", self.above(before, left), self.above(after, right)), level)
        };
        let (rule, equation) = ([Level::Fuse, Level::Binder], [Level::Open; 2]);
        match (connective, spine) {
            (Connective::Left, [from, to]) => {
                infix(from, r"\rightarrowtail", to, Level::Binder, rule)
            }
            (Connective::Right, [from, to]) => {
                infix(from, r"\twoheadrightarrow", to, Level::Binder, rule)
            }
            (Connective::Around, [left, right, to]) => {
                let to = Term::connective(Connective::Right, [right.clone(), to.clone()]);
                self.connective(Connective::Left, &[left.clone(), to])
            }
            (Connective::Fuse, [a, b]) => infix(a, r"\bullet", b, Level::Fuse, [Level::Fuse; 2]),
            (Connective::With, [a, b]) => {
                infix(a, r"\mathbin{\&}", b, Level::With, [Level::With; 2])
            }
            (Connective::Equal, [_, a, b]) => infix(a, "=", b, Level::Relation, equation),
            (Connective::Differ, [_, a, b]) => infix(a, r"\neq", b, Level::Relation, equation),
            (Connective::Exists, [_, function])
                if let Shape::Lam { name, body } = function.shape() =>
            {
                self.quantified(r"\exists", name, body)
            }
            (Connective::Not | Connective::Mark(_), [operand]) => {
                let sign = match connective {
                    Connective::Mark(Modality::Persistent) => "{!}",
                    Connective::Mark(Modality::Linear) => r"\$",
                    Connective::Mark(Modality::Affine) => "@",
                    Connective::Mark(Modality::Ordered) => "",
                    _ => r"\neg ",
                };
                (sign.to_owned() + &self.above(Level::Closed, operand), Level::Closed)
            }
            (Connective::One, _) => (r"\mathbf{1}".to_owned(), Level::Closed),
            _ => (r"\_".to_owned(), Level::Closed),
        }
    }
}

/// A hint and a body for a binder that directly follows others, such that it hides none of them.
fn apart_from(earlier: &[Name], hint: &Name, body: Term) -> (Name, Term) {
    let others = ["y", "z"].map(Name::from);
    let free = [hint].into_iter().chain(&others).find(|&name| !earlier.contains(name));
    let mentions = (1..=earlier.len() as u32).map(|index| Term::app(Head::Bound(index), []));
    (free.unwrap_or(hint).clone(), Term::fuse(mentions.chain([body])))
}

fn text_of(part: &Mixfix) -> Option<&str> {
    match part {
        Mixfix::Text(text) => Some(text),
        Mixfix::Argument(_) => None,
    }
}

fn precedence(fixity: Fixity) -> u64 {
    let (Fixity::Infix(_, level) | Fixity::Prefix(level) | Fixity::Postfix(level)) = fixity;
    level.into()
}

/// What may stand without brackets as an argument of a constructor: the one `at` a position of its
/// spine, which is at this `position` among those that are shown.
fn operand_level(style: Style, at: usize, position: usize) -> Level {
    match style {
        Style::Operator(fixity) => {
            let nests = match fixity {
                Fixity::Infix(Associativity::Left, _) => position == 0,
                Fixity::Infix(Associativity::Right, _) => position == 1,
                _ => false,
            };
            Level::Operator(2 * precedence(fixity) + u64::from(!nests))
        }
        Style::Notation(parts) => {
            let is_word = |part| text_of(part).is_some_and(|text| !text.trim().is_empty());
            let is_enclosed = parts.windows(3).any(|around| {
                matches!(around[1], Mixfix::Argument(it) if it == at)
                    && is_word(&around[0])
                    && is_word(&around[2])
            });
            if is_enclosed { Level::Binder } else { Level::Closed }
        }
        Style::Evaluation(_) | Style::Plain => Level::Binder,
    }
}
