//! Semantic tokens: each word by what it is, so that an editor needs no grammar of its own.

use std::ops::Range;

use lsp_types::{
    CompletionItemKind, SemanticToken, SemanticTokenModifier, SemanticTokenType, SemanticTokens,
    SemanticTokensLegend, SymbolKind,
};

use super::symbols::{Occurrence, Symbol, View, occurrences};
use super::text::width;
use crate::lf::{Class, ConstId, Declaration};
use crate::load::Kinds;
use crate::syntax::Piece;

/// What a token is. The order is that of [`legend`].
#[derive(Clone, Copy)]
pub enum Role {
    Type,
    /// Or a predicate of the state.
    Judgment,
    Constructor,
    Rule,
    Definition,
    Variable,
    Bound,
    Keyword,
    Operator,
    Number,
    Text,
    Comment,
}

pub fn legend() -> SemanticTokensLegend {
    use SemanticTokenType as Token;
    let token_types = vec![
        Token::TYPE,
        Token::FUNCTION,
        Token::ENUM_MEMBER,
        Token::METHOD,
        Token::MACRO,
        Token::VARIABLE,
        Token::PARAMETER,
        Token::KEYWORD,
        Token::OPERATOR,
        Token::NUMBER,
        Token::STRING,
        Token::COMMENT,
    ];
    SemanticTokensLegend { token_types, token_modifiers: vec![SemanticTokenModifier::DECLARATION] }
}

impl Role {
    pub fn of(kinds: &Kinds, declaration: &Declaration, id: ConstId) -> Role {
        match declaration.class() {
            Class::Family if !kinds.is_judgment(id) => Role::Type,
            Class::Family | Class::Predicate(_) => Role::Judgment,
            _ if kinds.is_rule(declaration) => Role::Rule,
            _ if declaration.definition.is_some() => Role::Definition,
            _ => Role::Constructor,
        }
    }

    pub fn symbol_kind(self) -> SymbolKind {
        match self {
            Role::Type => SymbolKind::CLASS,
            Role::Judgment => SymbolKind::FUNCTION,
            Role::Constructor => SymbolKind::CONSTRUCTOR,
            Role::Rule => SymbolKind::METHOD,
            _ => SymbolKind::CONSTANT,
        }
    }

    pub fn completion_kind(self) -> CompletionItemKind {
        match self {
            Role::Type => CompletionItemKind::CLASS,
            Role::Judgment => CompletionItemKind::FUNCTION,
            Role::Constructor => CompletionItemKind::CONSTRUCTOR,
            Role::Rule => CompletionItemKind::METHOD,
            _ => CompletionItemKind::CONSTANT,
        }
    }
}

pub fn tokens(view: &View) -> SemanticTokens {
    let (signature, text) = (view.signature(), view.source.text());
    let kinds = Kinds::of(signature);
    let mut encoder = Encoder { text, data: Vec::new(), start: 0, end: 0 };
    for passage in &view.passages {
        for word in occurrences(signature, passage) {
            encoder.add_comments(word.mention.start);
            let role = match word.symbol {
                Some(Symbol::Constant(id)) => Some(Role::of(&kinds, &signature[id], id)),
                Some(Symbol::Variable(_)) => Some(Role::Variable),
                Some(Symbol::Bound(_)) => Some(Role::Bound),
                None => role_of_spelling(&word),
            };
            encoder.add_lines(word.mention.range(), role, word.declares);
        }
    }
    if !view.analysis.survey.findings.is_full() {
        encoder.add_comments(text.len());
    }
    SemanticTokens { result_id: None, data: encoder.data }
}

/// A word that nothing declares, and that is none of these, has no colour.
fn role_of_spelling(word: &Occurrence) -> Option<Role> {
    const KEYWORDS: &[&str] = &[
        "type",
        "prop",
        "ord",
        "lin",
        "aff",
        "pers",
        "exists",
        "one",
        "not",
        "otherwise",
        "All",
        "Pi",
        "Exists",
        "λ",
    ];
    let text = word.mention.text;
    match word.mention.piece {
        Piece::Keyword => Some(Role::Keyword),
        Piece::Quoted => Some(Role::Text),
        Piece::Word if KEYWORDS.contains(&text) => Some(Role::Keyword),
        Piece::Word if text.trim_start_matches('-').starts_with(|it: char| it.is_ascii_digit()) => {
            Some(Role::Number)
        }
        Piece::Word if text == "-o" || !text.contains(char::is_alphanumeric) => {
            Some(Role::Operator)
        }
        _ => None,
    }
}

/// Writes each token relative to the one before.
struct Encoder<'a> {
    text: &'a str,
    data: Vec<SemanticToken>,
    /// Where the last token that was written starts, and where the last that was seen ends.
    start: usize,
    end: usize,
}

impl Encoder<'_> {
    fn add(&mut self, token: Range<usize>, role: Option<Role>, declares: bool) {
        let (Some(gap), Some(own)) =
            (self.text.get(self.start..token.start), self.text.get(token.clone()))
        else {
            return;
        };
        self.end = token.end;
        let Some(role) = role else { return };
        self.start = token.start;
        self.data.push(SemanticToken {
            delta_line: gap.matches('\n').count() as u32,
            delta_start: width(gap.rsplit('\n').next().unwrap_or(gap)),
            length: width(own),
            token_type: role as u32,
            token_modifiers_bitset: declares.into(),
        });
    }

    /// A token may not span lines, so each line of this is one.
    fn add_lines(&mut self, stretch: Range<usize>, role: Option<Role>, declares: bool) {
        let mut start = stretch.start;
        for line in self.text.get(stretch).unwrap_or_default().split_inclusive('\n') {
            let (part, at) = (line.trim(), start + line.len() - line.trim_start().len());
            if !part.is_empty() {
                self.add(at..at + part.len(), role, declares);
            }
            start += line.len();
        }
    }

    /// Whatever stands between two tokens, and is not blank, is a comment.
    fn add_comments(&mut self, until: usize) {
        self.add_lines(self.end..until, Some(Role::Comment), false);
    }
}
