//! Concrete syntax as data: what `%token`, `%comment` and `%syntax` declare.
//!
//! Invariants: a production's action is well typed, its variable `n` stands for the value of its
//! item `n`, and every type that a phrase can have is a constant with no arguments.

use super::{Associativity, ConstId, Name, Term};
use crate::source::Span;

/// Terminals, nonterminals and productions refer to one another by their positions here.
#[derive(Clone, Debug, Default)]
pub struct Grammar {
    pub terminals: Vec<Terminal>,
    pub nonterminals: Vec<Nonterminal>,
    pub productions: Vec<Production>,
    pub comments: Vec<Comment>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    Terminal(usize),
    Nonterminal(usize),
}

#[derive(Clone, Debug)]
pub struct Terminal {
    /// The text of a keyword, or the name of a token.
    pub name: Name,
    /// `None` for a keyword.
    pub token: Option<Token>,
}

#[derive(Clone, Debug)]
pub struct Token {
    /// A regular expression.
    pub pattern: String,
    /// The type of its value, and how that is read. A token with none can still name a binder.
    pub value: Option<(ConstId, Reading)>,
    pub span: Span,
}

/// How the text of a token gives its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Int,
    Float,
    /// The text itself.
    Verbatim,
    /// The text without its first and last character.
    Quoted,
    /// The same, with escapes such as `\n` replaced.
    Escaped,
    /// A natural number, as so many successors of zero.
    Unary(Constructors),
}

/// The two constructors of a type of lists, options or unary numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Constructors {
    pub empty: ConstId,
    pub more: ConstId,
}

#[derive(Clone, Debug)]
pub struct Comment {
    pub opener: String,
    /// With none, the comment ends with its line.
    pub closer: Option<String>,
    pub nests: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Nonterminal {
    pub name: Name,
    pub ty: ConstId,
    pub is_named_as_type: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Production {
    pub nonterminal: usize,
    pub items: Vec<Item>,
    /// Missing only for a variable, which must then be bound.
    pub action: Option<Term>,
    pub variable: Option<Variable>,
    pub precedence: Option<Precedence>,
    pub span: Span,
}

/// What the occurrence of a bound name becomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    /// The variable of an abstraction.
    Bound,
    /// A de Bruijn index, in unary. Its binders make no abstractions.
    Index(Constructors),
}

/// A higher level binds tighter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Precedence {
    pub level: u32,
    pub groups: Associativity,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub symbol: Symbol,
    pub form: Form<usize>,
    /// For a list or an option that has a value.
    pub constructors: Option<Constructors>,
    /// The names that are in scope inside it, outermost first.
    pub binders: Vec<Binder>,
}

/// How often an item stands, and with which keywords.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Form<Keyword> {
    Once,
    List { separator: Option<Keyword>, may_be_empty: bool },
    Optional { before: Vec<Keyword>, after: Vec<Keyword> },
}

#[derive(Clone, Copy, Debug)]
pub struct Binder {
    /// The item that spells the name.
    pub item: usize,
    /// The type of the abstraction's variable, or `None` if occurrences are de Bruijn indices.
    pub ty: Option<ConstId>,
}

impl Grammar {
    /// The latest nonterminal of this name.
    pub fn nonterminal(&self, name: &str) -> Option<usize> {
        self.nonterminals.iter().rposition(|it| &*it.name == name)
    }

    /// The nonterminal that a quotation of this type is: the one named after it, or else the first.
    pub fn root(&self, ty: ConstId) -> Option<usize> {
        let all = (0..self.nonterminals.len()).filter(|&at| self.nonterminals[at].ty == ty);
        all.min_by_key(|&at| !self.nonterminals[at].is_named_as_type)
    }

    /// The type of a symbol's value, if it has one.
    pub fn type_of(&self, symbol: Symbol) -> Option<ConstId> {
        match symbol {
            Symbol::Terminal(at) => Some(self.terminals[at].token.as_ref()?.value?.0),
            Symbol::Nonterminal(at) => Some(self.nonterminals[at].ty),
        }
    }

    pub fn is_keyword(&self, symbol: Symbol) -> bool {
        matches!(symbol, Symbol::Terminal(at) if self.terminals[at].token.is_none())
    }

    pub fn name_of(&self, symbol: Symbol) -> &Name {
        match symbol {
            Symbol::Terminal(at) => &self.terminals[at].name,
            Symbol::Nonterminal(at) => &self.nonterminals[at].name,
        }
    }
}

impl Production {
    /// The item whose value it passes on unchanged, as brackets do.
    pub fn passes_on(&self) -> Option<usize> {
        let at = self.action.as_ref()?.as_variable()?.index();
        let item = &self.items[at];
        let is_plain = item.form == Form::Once && item.binders.is_empty();
        let is_phrase = matches!(item.symbol, Symbol::Nonterminal(_));
        (is_plain && is_phrase && self.variable.is_none()).then_some(at)
    }
}

impl Item {
    /// Its symbol, and the keywords that go with it.
    pub fn symbols(&self) -> Vec<Symbol> {
        let keywords = match &self.form {
            Form::Once => Vec::new(),
            Form::List { separator, .. } => Vec::from_iter(*separator),
            Form::Optional { before, after } => [&before[..], after].concat(),
        };
        keywords.into_iter().map(Symbol::Terminal).chain([self.symbol]).collect()
    }
}

impl<Keyword> Form<Keyword> {
    pub fn map<Other>(&self, mut convert: impl FnMut(&Keyword) -> Other) -> Form<Other> {
        match self {
            Form::Once => Form::Once,
            Form::List { separator, may_be_empty } => Form::List {
                separator: separator.as_ref().map(convert),
                may_be_empty: *may_be_empty,
            },
            Form::Optional { before, after } => Form::Optional {
                before: before.iter().map(&mut convert).collect(),
                after: after.iter().map(convert).collect(),
            },
        }
    }

    /// Whether the item may take up no text.
    pub fn may_be_absent(&self) -> bool {
        matches!(self, Form::List { may_be_empty: true, .. } | Form::Optional { .. })
    }
}
