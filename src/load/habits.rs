//! Tells the habits of Prolog and of functional languages for what they are.
//!
//! Each of them is read as something else, and fails with an error that is beside the point. This
//! looks only at a statement that has failed, so it refuses nothing.

use crate::diagnostic::Diagnostic;
use crate::lf::Signature;
use crate::source::Span;
use crate::syntax::{Dialect, Mention, Piece};

const ARITHMETIC: [(&str, &str); 7] = [
    ("+", "int/add I J K"),
    ("-", "int/sub I J K"),
    ("*", "int/mul I J K"),
    ("/", "int/div I J K"),
    ("<", "int/lt I J"),
    ("<=", "int/le I J"),
    ("=<", "int/le I J"),
];

/// The error for the habit that the statement shows, or else the one that it has.
pub(super) fn explained(
    error: Diagnostic,
    text: &Span,
    mentions: &[Mention],
    dialect: Dialect,
    signature: &Signature,
) -> Diagnostic {
    let is_declaration = mentions.first().is_some_and(|first| first.piece == Piece::Word);
    let statement = Statement { text, mentions, signature };
    let habit = || {
        let of_prolog = || statement.neck().or_else(|| statement.comma());
        is_declaration.then(of_prolog).flatten().or_else(|| statement.arithmetic(&error))
    };
    (dialect == Dialect::Lf).then(habit).flatten().unwrap_or(error)
}

struct Statement<'a> {
    text: &'a Span,
    mentions: &'a [Mention<'a>],
    signature: &'a Signature,
}

impl Statement<'_> {
    fn error(&self, message: &str, start: usize, length: usize) -> Diagnostic {
        Diagnostic::new(message).at(Span::new(&self.text.source, start..start + length))
    }

    fn is_undeclared(&self, mention: &Mention) -> bool {
        mention.piece == Piece::Word && self.signature.lookup(mention.text).is_none()
    }

    fn neck(&self) -> Option<Diagnostic> {
        let is_neck = |pair: &&[Mention]| {
            (pair[0].text, pair[1].text) == (":", "-") && pair[0].start + 1 == pair[1].start
        };
        let colon = self.mentions.get(1..)?.windows(2).find(is_neck)?[0];
        let help = "write `NAME : HEAD <- PREMISE <- PREMISE.`, with a name for the rule";
        Some(self.error("`:-` is Prolog's; a rule is written with `<-`", colon.start, 2).help(help))
    }

    /// One outside all brackets, after an arrow and before a judgment.
    fn comma(&self) -> Option<Diagnostic> {
        let is_judgment = |word: &str| {
            self.signature
                .lookup(word)
                .is_some_and(|id| self.signature[id].classifier.target().as_app().is_none())
        };
        let pair = self.mentions.windows(2).find(|pair| {
            pair[0].depth == 0
                && pair[0].text.ends_with(',')
                && self.is_undeclared(&pair[0])
                && (is_judgment(pair[1].text) || pair[0].text == "," || pair[1].is_capital())
        })?;
        let help = "give each premise its own arrow: `HEAD <- FIRST <- SECOND`; \
                    in a rewriting rule, join them with `*`";
        Some(
            self.error("a comma does not separate premises", pair[0].range().end - 1, 1).help(help),
        )
    }

    /// An undeclared operator between operands, or inside what is then read as one variable.
    fn arithmetic(&self, error: &Diagnostic) -> Option<Diagnostic> {
        let blamed = error.span.as_ref().map_or(0..0, |span| span.start..span.end);
        let is_operand = |text: &str| {
            text.starts_with(char::is_uppercase) || text.starts_with(|c: char| c.is_ascii_digit())
        };
        let spaced = self.mentions.windows(3).find_map(|three| {
            let (_, goal) = ARITHMETIC.iter().find(|(operator, _)| *operator == three[1].text)?;
            // `*` is also a connective, whose left operand is then blamed as a proposition.
            let fits = match three[1].text {
                "*" => {
                    is_operand(three[0].text)
                        && is_operand(three[2].text)
                        && three[1].depth > 0
                        && blamed.contains(&three[0].start)
                }
                _ => blamed.contains(&three[1].start),
            };
            (fits && self.is_undeclared(&three[1])).then_some((
                three[1].start,
                three[1].text,
                *goal,
            ))
        });
        let unspaced = || {
            self.mentions.iter().filter(|it| self.is_undeclared(it)).find_map(|word| {
                let (left, right) = word.text.split_once('+')?;
                let is_named = error.message.contains(&format!("`{}`", word.text));
                (is_named && is_operand(left) && is_operand(right)).then_some((
                    word.start + left.len(),
                    "+",
                    ARITHMETIC[0].1,
                ))
            })
        };
        let (start, operator, goal) = spaced.or_else(unspaced)?;
        let message = format!("`{operator}` is not declared, and terms do not compute");
        let help = format!(
            "with `%use int.`, write the premise `{goal}`; for syntax, declare `{operator}` and give it an `%infix`"
        );
        Some(self.error(&message, start, operator.len()).help(help))
    }
}
