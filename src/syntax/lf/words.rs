//! What a word of `.lf` means when no declaration or binder has claimed it.

use std::ops::Range;

use crate::diagnostic::Diagnostic;
use crate::lf::{Associativity, Connective, Float, Literal, Modality, Scalar, Signature, big};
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
pub(in crate::syntax) fn is_variable(word: &str) -> bool {
    word.starts_with(|first: char| first.is_uppercase() || first == '_')
}

/// Where the operators stand in a word such as `exp→exp`, or the `λ` in `λx`.
pub(in crate::syntax) fn embedded_operators(word: &str) -> Vec<Range<usize>> {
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

/// The number that an undeclared word spells, if it spells one.
pub(super) fn number(word: &Span, signature: &Signature) -> Result<Option<ExprKind>, Diagnostic> {
    if let Some(value) = Float::from_literal(word.text()) {
        require(signature, Scalar::Float, word)?;
        return Ok(Some(ExprKind::Literal(Literal::Float(value))));
    }
    let negated = word.text().strip_prefix(['-', '−']);
    let digits = negated.unwrap_or(word.text());
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Ok(None);
    }
    require(signature, Scalar::Int, word)?;
    let magnitude = big::from_digits(digits);
    let value = magnitude.map(|value| if negated.is_some() { -value } else { value });
    Ok(value.map(|value| ExprKind::Literal(Literal::Int(value))))
}

pub(super) fn string(quoted: &Span, signature: &Signature) -> Result<ExprKind, Diagnostic> {
    require(signature, Scalar::String, quoted)?;
    Ok(ExprKind::Literal(Literal::Text(unescaped(quoted)?.into())))
}

/// The text that a string in quotation marks stands for.
pub(super) fn unescaped(quoted: &Span) -> Result<String, Diagnostic> {
    let (mut text, mut characters) = (String::new(), unquoted(quoted.text()).chars());
    while let Some(character) = characters.next() {
        text.push(match (character == '\\').then(|| characters.next()) {
            None => character,
            Some(Some('n')) => '\n',
            Some(Some('t')) => '\t',
            Some(Some(itself @ ('"' | '\\'))) => itself,
            Some(Some('u')) if let Some(coded) = code_point(&mut characters) => coded,
            Some(_) => {
                let error = Diagnostic::new("this string has an unknown escape").at(quoted.clone());
                return Err(error.help(r#"the escapes are `\"`, `\\`, `\n`, `\t` and `\u{HEX}`"#));
            }
        });
    }
    Ok(text)
}

pub fn unquoted(quoted: &str) -> &str {
    let mut characters = quoted.chars();
    characters.next();
    characters.next_back();
    characters.as_str()
}

/// The character of `\u{3bb}`, of which the first two have been read.
fn code_point(characters: &mut std::str::Chars<'_>) -> Option<char> {
    let (digits, rest) = characters.as_str().strip_prefix('{')?.split_once('}')?;
    let character = char::from_u32(u32::from_str_radix(digits, 16).ok()?)?;
    *characters = rest.chars();
    Some(character)
}

fn require(signature: &Signature, ty: Scalar, literal: &Span) -> Result<(), Diagnostic> {
    if signature.scalar(ty).is_some() {
        return Ok(());
    }
    let name = ty.name();
    let message = format!("`{}` is not declared", crate::syntax::lexer::abridged(literal.text()));
    let help = format!("for literals of type `{name}`, put `%use {name}.` before this");
    Err(Diagnostic::new(message).at(literal.clone()).help(help))
}
