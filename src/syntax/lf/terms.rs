//! The terms of `.lf`. A binder's name hides a constant, which hides a predeclared spelling.

use super::words::{self, Predeclared};
use crate::diagnostic::Diagnostic;
use crate::lf::{Associativity, Connective, Fixity, Signature, Sort};
use crate::source::Span;
use crate::syntax::lexer::{Kind, Lexer, Token};
use crate::syntax::operator::{Build, Level, Operator, Quantifier};
use crate::syntax::stack::{Operand, Stack};
use crate::syntax::{Binder, Expr, ExprKind, REACHES, Reader, missing_full_stop, modality};

/// A bracket that is open.
struct Group {
    opener: Span,
    closer: char,
    holds: Holds,
}

enum Holds {
    /// What stands between round brackets, with the terms before each comma so far.
    Terms { before: Vec<Expr>, touches_name: bool },
    /// The type of a binder's variable.
    Type { quantifier: Quantifier, name: Span },
}

struct TermReader<'r, 'a> {
    reader: &'r mut Reader<'a>,
    signature: &'r Signature,
    stack: Stack,
    groups: Vec<Group>,
}

impl Reader<'_> {
    /// Reads up to the first token that cannot be part of the term.
    pub(in crate::syntax) fn lf_term(&mut self, signature: &Signature) -> Result<Expr, Diagnostic> {
        let mut term =
            TermReader { reader: self, signature, stack: Stack::default(), groups: Vec::new() };
        while term.step()? {}
        match term.groups.pop() {
            Some(Group { opener, closer, .. }) => Err(term.reader.unclosed(opener, closer)),
            None => term.close(),
        }
    }
}

impl<'a> TermReader<'_, 'a> {
    fn lexer(&mut self) -> &mut Lexer<'a> {
        &mut self.reader.lexer
    }

    fn take(&mut self) -> Result<Span, Diagnostic> {
        let token = self.lexer().take()?;
        Ok(self.lexer().span(token.range()))
    }

    fn close(&mut self) -> Result<Expr, Diagnostic> {
        self.stack.close()?.ok_or_else(|| self.lexer().unexpected("a term"))
    }

    fn open(&mut self, opener: Span, closer: char, holds: Holds) -> Result<(), Diagnostic> {
        self.stack.open(&opener)?;
        self.groups.push(Group { opener, closer, holds });
        Ok(())
    }

    /// Reads a little further, or tells that the term has ended.
    fn step(&mut self) -> Result<bool, Diagnostic> {
        let token = self.lexer().peek();
        match token.kind {
            Kind::Word => return self.word(token),
            Kind::Quoted => {
                let span = self.take()?;
                self.stack.operand(Expr::new(words::string(&span, self.signature)?, span))?;
            }
            Kind::Symbol('(') => {
                let touches_name = self.stack.is_complete() && self.lexer().taken == token.start;
                let opener = self.take()?;
                self.open(opener, ')', Holds::Terms { before: Vec::new(), touches_name })?;
            }
            Kind::Symbol('[') => {
                self.take().and_then(|at| self.binder(Quantifier::Lam, at, ']'))?
            }
            Kind::Symbol('{') => self.take().and_then(|at| self.binder(Quantifier::Pi, at, '}'))?,
            Kind::Symbol(':') => {
                self.infix(Level::Ascription, Associativity::Left, Build::Ascribe)?
            }
            Kind::Symbol(',') => self.comma()?,
            Kind::Symbol(closer) => match self.groups.pop_if(|group| group.closer == closer) {
                Some(group) => self.end_group(group)?,
                None => return Ok(false),
            },
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn word(&mut self, token: Token) -> Result<bool, Diagnostic> {
        let word = self.lexer().text(token);
        match word {
            "=" => return Ok(false),
            "_" => self.atom(ExprKind::Hole)?,
            "type" => self.atom(ExprKind::Sort(Sort::Type))?,
            "prop" if let Some(sort) = self.sort_of_propositions() => {
                self.take()?;
                self.take()?;
                self.stack
                    .operand(Expr::new(ExprKind::Sort(sort), self.reader.since(token.start)))?;
            }
            _ if self.stack.binds(word) => self.atom(ExprKind::Name(word.into()))?,
            _ => match self.signature.lookup(word).map(|id| &self.signature[id]) {
                Some(declaration) => match declaration.fixity {
                    None => self.atom(ExprKind::Name(declaration.name.clone()))?,
                    Some(fixity) => self.declared_operator(fixity)?,
                },
                None if REACHES.contains(&word) => return Ok(false),
                None => self.undeclared(token)?,
            },
        }
        Ok(true)
    }

    fn undeclared(&mut self, token: Token) -> Result<(), Diagnostic> {
        let word = self.lexer().text(token);
        if let Some(closer) = super::quotation::closer(word) {
            let quotation = self.reader.quotation(closer, self.signature)?;
            return self.stack.operand(quotation);
        }
        match words::predeclared(word) {
            Some(Predeclared::Infix(level, groups, build)) => {
                return self.infix(level, groups, build);
            }
            Some(Predeclared::Prefix(connective)) => {
                let (level, span) = (Level::Mark, self.take()?);
                let build = Build::Connective(connective);
                return self.stack.prefix(Operator { level, build, span });
            }
            Some(Predeclared::One) => {
                return self.atom(ExprKind::Connective(Connective::One, vec![]));
            }
            None => {}
        }
        if word.contains(',') && self.separates(word.ends_with(',')) {
            let commas: Vec<_> = word.match_indices(',').map(|(at, _)| at..at + 1).collect();
            self.lexer().split_word(&commas, Kind::Symbol(','));
            return Ok(());
        }
        if words::is_variable(word) {
            return self.atom(ExprKind::Name(word.into()));
        }
        let operators = words::embedded_operators(word);
        if !operators.is_empty() {
            self.lexer().split_word(&operators, Kind::Word);
            return Ok(());
        }
        let (span, next) = (self.take()?, self.lexer().peek().kind);
        match word {
            "exists" | "∃" if self.lexer().take_if("[") => self.binder(Quantifier::Exists, span, ']'),
            "exists" => Err(self.lexer().unexpected("`[`").help("write `exists [x] A`")),
            "∃" => self.binder(Quantifier::Exists, span, '.'),
            "λ" => self.binder(Quantifier::Lam, span, '.'),
            "prop" => Err(Diagnostic::new("`prop` is not declared").at(span).help(
                "write `prop ord`, `prop lin`, `prop aff` or `prop pers`; a judgment ends in `type`",
            )),
            _ if next == Kind::Symbol(':') && self.groups.is_empty() && self.stack.is_complete() => {
                Err(missing_full_stop(span))
            }
            _ => {
                let literal = words::number(&span, self.signature)?;
                self.stack.operand(Expr::new(literal.unwrap_or(ExprKind::Name(word.into())), span))
            }
        }
    }

    fn atom(&mut self, kind: ExprKind) -> Result<(), Diagnostic> {
        let span = self.take()?;
        self.stack.operand(Expr::new(kind, span))
    }

    fn infix(
        &mut self,
        level: Level,
        groups: Associativity,
        build: Build,
    ) -> Result<(), Diagnostic> {
        let span = self.take()?;
        self.stack.infix(Operator { level, build, span }, groups)
    }

    fn declared_operator(&mut self, fixity: Fixity) -> Result<(), Diagnostic> {
        let (Fixity::Infix(_, level) | Fixity::Prefix(level) | Fixity::Postfix(level)) = fixity;
        let operator =
            Operator { level: Level::Declared(level), build: Build::Constant, span: self.take()? };
        match fixity {
            Fixity::Infix(groups, _) => self.stack.infix(operator, groups),
            Fixity::Prefix(_) => self.stack.prefix(operator),
            Fixity::Postfix(_) => self.stack.postfix(operator),
        }
    }

    /// The sort that the next word, `prop`, makes with the one after it.
    fn sort_of_propositions(&mut self) -> Option<Sort> {
        let second = self.lexer().peek_at(1);
        let second = self.lexer().text(second);
        let is_taken = |word: &str| self.stack.binds(word) || self.signature.lookup(word).is_some();
        modality(second).filter(|_| !(is_taken("prop") && is_taken(second))).map(Sort::Prop)
    }

    /// Whether a comma here separates arguments. Twelf allows a variable such as `D1,2`, so one
    /// inside a word does so only in `f(a,b)`.
    fn separates(&self, ends_word: bool) -> bool {
        matches!(
            self.groups.last().map(|group| &group.holds),
            Some(Holds::Terms { before, touches_name })
                if ends_word || *touches_name || !before.is_empty()
        ) && !self.signature.has_comma()
    }

    fn comma(&mut self) -> Result<(), Diagnostic> {
        let term = self.close()?;
        if let Some(Group { holds: Holds::Terms { before, .. }, .. }) = self.groups.last_mut() {
            before.push(term);
        }
        let comma = self.take()?;
        self.stack.open(&comma)
    }

    /// Reads a binder from just after its `opener`.
    fn binder(
        &mut self,
        quantifier: Quantifier,
        opener: Span,
        closer: char,
    ) -> Result<(), Diagnostic> {
        let name = self.reader.new_name("the name of a variable")?;
        if self.lexer().take_if(":") {
            return self.open(opener, closer, Holds::Type { quantifier, name });
        }
        if self.lexer().peek().kind != Kind::Symbol(closer) {
            let error = self.lexer().unexpected(&format!("`:` or `{closer}`"));
            return Err(error.help("a binder names one variable, as in `[x] [y:exp] M` or `{x} A`"));
        }
        self.take()?;
        self.bind(quantifier, &opener, name, None)
    }

    fn bind(
        &mut self,
        quantifier: Quantifier,
        opener: &Span,
        name: Span,
        ty: Option<Expr>,
    ) -> Result<(), Diagnostic> {
        let binder = Box::new(Binder { name: name.text().into(), ty, span: name });
        let build = Build::Bind { quantifier, binder, must_occur: false };
        let span = self.reader.since(opener.start);
        self.stack.prefix(Operator { level: Level::Binder, build, span })
    }

    fn end_group(&mut self, Group { opener, holds, .. }: Group) -> Result<(), Diagnostic> {
        let expr = self.close()?;
        let extent = opener.start..self.take()?.end;
        match holds {
            Holds::Type { quantifier, name } => self.bind(quantifier, &opener, name, Some(expr)),
            Holds::Terms { before, .. } if before.is_empty() => {
                self.stack.operand(Operand { expr, extent })
            }
            Holds::Terms { before: mut arguments, .. } => {
                arguments.push(expr);
                if self.stack.arguments(arguments, extent.clone()) {
                    return Ok(());
                }
                let error = Diagnostic::new("these arguments follow no function");
                let help = "`f(a, b)` means `f a b`; for pairs, declare a constructor";
                Err(error.at(self.lexer().span(extent)).help(help))
            }
        }
    }
}
