//! What a word of `.lf` means when no declaration or binder has claimed it.

use std::ops::Range;

use crate::diagnostic::Diagnostic;
use crate::lf::{Associativity, Builtin, Connective, Modality, Signature};
use crate::source::Span;
use crate::syntax::operator::{Build, Level};
use crate::syntax::{ExprKind, REACHES};

/// Operators that typeset text sets with no space round them.
const UNSPACED: &[&str] = &["→", "←", "⟶", "⟵", "⊸", "↣", "↠", "•", "≡", "≢", "¬"];

pub(super) enum Predeclared {
    Infix(Level, Associativity, Build),
    Prefix(Connective),
    One,
}

pub(super) fn predeclared(word: &str) -> Option<Predeclared> {
    use Associativity::{Left, Right};
    let infix = |level, groups, connective| {
        Predeclared::Infix(level, groups, Build::Connective(connective))
    };
    Some(match word {
        "->" | "→" | "⟶" | "−>" | "–>" => {
            Predeclared::Infix(Level::Arrow, Right, Build::Arrow { backward: false })
        }
        "<-" | "←" | "⟵" | "<−" | "<–" => {
            Predeclared::Infix(Level::Arrow, Left, Build::Arrow { backward: true })
        }
        ">->" | "-o" | "⊸" | "↣" => infix(Level::Arrow, Right, Connective::Left),
        "->>" | "↠" => infix(Level::Arrow, Right, Connective::Right),
        "*" | "•" | "∙" | "∗" => infix(Level::Fuse, Right, Connective::Fuse),
        "&" => infix(Level::With, Right, Connective::With),
        "==" | "≡" => infix(Level::Equation, Associativity::None, Connective::Equal),
        "!=" | "≢" => infix(Level::Equation, Associativity::None, Connective::Differ),
        "not" | "¬" => Predeclared::Prefix(Connective::Not),
        "!" => Predeclared::Prefix(Connective::Mark(Modality::Persistent)),
        "$" => Predeclared::Prefix(Connective::Mark(Modality::Linear)),
        "@" => Predeclared::Prefix(Connective::Mark(Modality::Affine)),
        "one" | "𝟏" => Predeclared::One,
        _ => return None,
    })
}

/// Words that nothing can declare or bind.
pub(super) fn is_reserved(word: &str) -> bool {
    matches!(word, "->" | "<-" | "=" | "type")
}

/// Whether the word, if undeclared, is a variable.
pub(super) fn is_variable(word: &str) -> bool {
    word.starts_with(|first: char| first.is_uppercase() || first == '_')
}

/// Where the operators stand in a word such as `exp→exp`, or the `λ` in `λx`.
pub(super) fn embedded_operators(word: &str) -> Vec<Range<usize>> {
    let binder = ["λ", "∃"].into_iter().find(|binder| word.starts_with(binder));
    let starts = word.char_indices().filter(|&(_, first)| first == '~' || !first.is_ascii());
    let operators = starts.filter_map(|(at, _)| {
        let found =
            UNSPACED.iter().chain(REACHES).find(|spelling| word[at..].starts_with(**spelling));
        found.map(|spelling| at..at + spelling.len())
    });
    let parts = binder.map(|binder| 0..binder.len()).into_iter().chain(operators);
    parts.filter(|part| part.len() < word.len()).collect()
}

/// The integer that an undeclared word spells, if it spells one.
pub(super) fn integer(word: &Span, signature: &Signature) -> Result<Option<ExprKind>, Diagnostic> {
    let negated = word.text().strip_prefix(['-', '−']);
    let digits = negated.unwrap_or(word.text());
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Ok(None);
    }
    require(signature, Builtin::Int, "int", word)?;
    let magnitude = digits.parse::<num_bigint::BigInt>().ok();
    Ok(magnitude.map(|value| ExprKind::Int(if negated.is_some() { -value } else { value })))
}

pub(super) fn string(quoted: &Span, signature: &Signature) -> Result<ExprKind, Diagnostic> {
    require(signature, Builtin::String, "string", quoted)?;
    let (mut text, mut characters) = (String::new(), unquoted(quoted.text()).chars());
    while let Some(character) = characters.next() {
        text.push(match (character == '\\').then(|| characters.next()) {
            None => character,
            Some(Some('n')) => '\n',
            Some(Some('t')) => '\t',
            Some(Some(itself @ ('"' | '\\'))) => itself,
            Some(_) => {
                let error = Diagnostic::new("this string has an unknown escape").at(quoted.clone());
                return Err(error.help(r#"the escapes are `\"`, `\\`, `\n` and `\t`"#));
            }
        });
    }
    Ok(ExprKind::Str(text.into()))
}

pub(super) fn unquoted(quoted: &str) -> &str {
    let mut characters = quoted.chars();
    characters.next();
    characters.next_back();
    characters.as_str()
}

fn require(
    signature: &Signature,
    ty: Builtin,
    name: &str,
    literal: &Span,
) -> Result<(), Diagnostic> {
    if signature.lookup_all(name).any(|id| signature[id].builtin == Some(ty)) {
        return Ok(());
    }
    let message = format!("`{}` is not declared", crate::syntax::lexer::abridged(literal.text()));
    let help = format!("for literals of type `{name}`, put `%use {name}.` before this");
    Err(Diagnostic::new(message).at(literal.clone()).help(help))
}
