//! The directives of concrete syntax, as they are written.

use super::Expr;
use crate::lf::grammar::{Comment, Form, Precedence};
use crate::source::Span;

#[derive(Debug)]
pub enum Directive {
    Token(Token),
    Comment(Comment),
    Syntax(Syntax),
    Program(Program),
    Notation(Notation),
    /// `%message NAME "text"`
    Message {
        name: Span,
        text: String,
    },
}

/// `%token NAME : TYPE "pattern" quoted`
#[derive(Debug)]
pub struct Token {
    pub name: Span,
    pub ty: Option<Span>,
    /// Without its quotation marks.
    pub pattern: Span,
    pub option: Option<Span>,
}

/// `%syntax NAME : TYPE ::= … | …`
#[derive(Debug)]
pub struct Syntax {
    pub name: Span,
    pub ty: Option<Span>,
    pub alternatives: Vec<Alternative>,
}

#[derive(Clone, Debug)]
pub struct Alternative {
    pub items: Vec<Item>,
    pub action: Option<Expr>,
    /// `%variable`, with the constructors of de Bruijn indices if it names them.
    pub variable: Option<Vec<Span>>,
    pub precedence: Option<Precedence>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub name: Option<Span>,
    pub symbol: Symbol,
    pub form: Form<String>,
    pub binders: Vec<Span>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Symbol {
    Keyword(String),
    /// A token or a nonterminal.
    Named(Span),
}

/// `%notation of G E T = G " ⊢ " E " : " T`
#[derive(Debug)]
pub struct Notation {
    pub name: Span,
    pub parameters: Vec<Span>,
    pub parts: Vec<Symbol>,
}

/// `%program ".ext" (P : NONTERMINAL) (CHECK) … = START`
#[derive(Debug)]
pub struct Program {
    /// Without its full stop.
    pub extension: String,
    pub variable: Span,
    pub nonterminal: Span,
    pub checks: Vec<Span>,
    pub start: Span,
}
