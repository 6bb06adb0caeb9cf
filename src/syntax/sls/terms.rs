//! The terms and propositions of `.sls`, as they are written.

use super::BRACES;
use crate::diagnostic::Diagnostic;
use crate::lf::{Associativity, Connective, Modality, Sort};
use crate::source::Span;
use crate::syntax::lexer::{Kind, Token};
use crate::syntax::operator::{Build, Level, Operator, Quantifier};
use crate::syntax::stack::{Operand, Stack};
use crate::syntax::{Binder, Expr, ExprKind, REACHES, Reader, missing_full_stop, modality};

/// A bracket that is open. The type of a binder's variable is one too.
struct Group {
    opener: Span,
    closer: char,
    binds: Option<Span>,
}

struct TermReader<'r, 'a> {
    reader: &'r mut Reader<'a>,
    /// A query may also hold `[x] M`, and variables that are bound and not used.
    is_query: bool,
    stack: Stack,
    groups: Vec<Group>,
}

impl Reader<'_> {
    /// Reads up to the first token that cannot be part of the term.
    pub(super) fn sls_term(&mut self, is_query: bool) -> Result<Expr, Diagnostic> {
        let mut term =
            TermReader { reader: self, is_query, stack: Stack::default(), groups: Vec::new() };
        while term.step()? {}
        match term.groups.pop() {
            Some(Group { opener, closer, .. }) => Err(term.reader.unclosed(opener, closer)),
            None => term.close(),
        }
    }
}

pub(super) fn is_keyword(word: &str) -> bool {
    matches!(word, "type" | "prop" | "one" | "All" | "Exists" | "Pi" | "_")
        || modality(word).is_some()
        || infix(word).is_some()
}

fn infix(word: &str) -> Option<(Level, Associativity, Build)> {
    use Connective::{Left, Right};
    let arrow = |backward, build| {
        (Level::Arrow, if backward { Associativity::Left } else { Associativity::Right }, build)
    };
    let implication = |connective, backward, mark| {
        arrow(backward, Build::Implication { connective, backward, mark })
    };
    Some(match word {
        "->" | "→" => arrow(false, Build::Arrow { backward: false }),
        "<-" | "←" => arrow(true, Build::Arrow { backward: true }),
        ">->" | "↣" => implication(Left, false, None),
        "<-<" | "↢" => implication(Left, true, None),
        "->>" | "↠" => implication(Right, false, None),
        "<<-" | "↞" => implication(Right, true, None),
        "-o" | "⊸" => implication(Left, false, Some(Modality::Linear)),
        "o-" | "⟜" => implication(Left, true, Some(Modality::Linear)),
        "&" => (Level::With, Associativity::Right, Build::Connective(Connective::With)),
        "*" | "•" => (Level::Fuse, Associativity::Right, Build::Connective(Connective::Fuse)),
        "==" | "≡" => {
            (Level::Equation, Associativity::None, Build::Connective(Connective::Equal))
        }
        "≢" => (Level::Equation, Associativity::None, Build::Connective(Connective::Differ)),
        _ => return None,
    })
}

impl TermReader<'_, '_> {
    fn take(&mut self) -> Result<Span, Diagnostic> {
        let token = self.reader.lexer.take()?;
        Ok(self.reader.lexer.span(token.range()))
    }

    fn close(&mut self) -> Result<Expr, Diagnostic> {
        self.stack.close()?.ok_or_else(|| {
            let error = self.reader.lexer.unexpected("a term");
            match error.span.as_ref().map(Span::text) {
                Some("}") => error.help("a conclusion that adds nothing is `{one}`"),
                _ => error,
            }
        })
    }

    fn open(&mut self, opener: Span, closer: char, binds: Option<Span>) -> Result<(), Diagnostic> {
        self.stack.open(&opener)?;
        self.groups.push(Group { opener, closer, binds });
        Ok(())
    }

    /// Reads a little further, or tells that the term has ended.
    fn step(&mut self) -> Result<bool, Diagnostic> {
        let token = self.reader.lexer.peek();
        match token.kind {
            Kind::Word if REACHES.contains(&self.reader.lexer.text(token)) => return Ok(false),
            Kind::Word => self.word(token)?,
            Kind::Symbol('(') => self.take().and_then(|opener| self.open(opener, ')', None))?,
            Kind::Symbol('{') => self.take().and_then(|opener| self.open(opener, '}', None))?,
            Kind::Symbol('\\') => self.take().and_then(|opener| self.binder(opener, '.'))?,
            Kind::Symbol('[') if self.is_query => {
                self.take().and_then(|opener| self.binder(opener, ']'))?
            }
            Kind::Symbol('!') => self.mark(Modality::Persistent)?,
            Kind::Symbol('$') => self.mark(Modality::Linear)?,
            Kind::Symbol('@') => self.mark(Modality::Affine)?,
            Kind::Symbol(closer) => match self.groups.pop_if(|group| group.closer == closer) {
                Some(group) => self.end_group(group)?,
                None => return Ok(false),
            },
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn word(&mut self, token: Token) -> Result<(), Diagnostic> {
        let (word, span) = (self.reader.lexer.text(token), self.take()?);
        if let Some((level, groups, build)) = infix(word) {
            if level == Level::Equation {
                self.stack.end_binders(Level::Lambda)?;
            }
            return self.stack.infix(Operator { level, build, span }, groups);
        }
        let next = self.reader.lexer.peek();
        let kind = match word {
            "All" | "Exists" | "Pi" => return self.binder(span, '.'),
            "_" => ExprKind::Hole,
            "one" => ExprKind::Connective(Connective::One, Vec::new()),
            "prop" if let Some(modality) = modality(self.reader.lexer.text(next)) => {
                self.take()?;
                ExprKind::Sort(Sort::Prop(modality))
            }
            "type" | "prop" => ExprKind::Sort(Sort::Type),
            _ if next.kind == Kind::Symbol(':')
                && self.reader.lexer.begins_line(token)
                && !self.is_query =>
            {
                return Err(missing_full_stop(span));
            }
            _ => ExprKind::Name(word.into()),
        };
        self.stack.operand(Expr::new(kind, self.reader.since(token.start)))
    }

    fn mark(&mut self, modality: Modality) -> Result<(), Diagnostic> {
        let (build, span) = (Build::Connective(Connective::Mark(modality)), self.take()?);
        self.stack.prefix(Operator { level: Level::Mark, build, span })
    }

    /// Reads a binder from just after its `opener`.
    fn binder(&mut self, opener: Span, closer: char) -> Result<(), Diagnostic> {
        let name = self.reader.lexer.word("the name of a variable")?;
        if self.reader.lexer.take_if(":") {
            return self.open(opener, closer, Some(name));
        }
        self.reader.lexer.expect(Kind::Symbol(closer), &format!("`:` or `{closer}`"))?;
        self.bind(&opener, name, None)
    }

    fn bind(&mut self, opener: &Span, name: Span, ty: Option<Expr>) -> Result<(), Diagnostic> {
        let (level, quantifier) = match opener.text() {
            "All" | "Pi" => (Level::Binder, Quantifier::Pi),
            "Exists" => (Level::Binder, Quantifier::Exists),
            _ => (Level::Lambda, Quantifier::Lam),
        };
        let must_occur = !self.is_query && matches!(opener.text(), "All" | "Exists");
        let binder = Box::new(Binder { name: name.text().into(), ty, span: name });
        let build = Build::Bind { quantifier, binder, must_occur };
        self.stack.prefix(Operator { level, build, span: self.reader.since(opener.start) })
    }

    fn end_group(&mut self, Group { opener, closer, binds }: Group) -> Result<(), Diagnostic> {
        let expr = self.close()?;
        let extent = opener.start..self.take()?.end;
        match binds {
            Some(name) => self.bind(&opener, name, Some(expr)),
            None if closer == '}' => {
                let braced = ExprKind::Connective(BRACES, vec![expr]);
                self.stack.operand(Expr::new(braced, self.reader.since(opener.start)))
            }
            None => self.stack.operand(Operand { expr, extent }),
        }
    }
}
