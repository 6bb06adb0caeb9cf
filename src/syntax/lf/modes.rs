//! The directives that give a judgment its modes: `%mode` and `%theorem`.

use crate::diagnostic::Diagnostic;
use crate::lf::{Mode, Signature, Sort};
use crate::source::Span;
use crate::syntax::lexer::Kind;
use crate::syntax::{Binder, Declared, Expr, ExprKind, Moded, Reader, Statement};

impl Reader<'_> {
    /// One mode, or several in brackets, for judgments that call one another.
    pub(super) fn modes(&mut self, signature: &Signature) -> Result<Vec<Moded>, Diagnostic> {
        let mut several = Vec::new();
        while self.lexer.take_if("(") {
            several.push(self.mode(signature)?);
            self.lexer.symbol(')')?;
        }
        Ok(if several.is_empty() { vec![self.mode(signature)?] } else { several })
    }

    fn mode(&mut self, signature: &Signature) -> Result<Moded, Diagnostic> {
        if self.lexer.peek_at(1).kind == Kind::Symbol('{') {
            return self.full_mode(signature);
        }
        let family = self.lexer.word("the name of a judgment")?;
        let modes = self.lexer.words()?.iter().map(mode_of).collect::<Result<_, _>>()?;
        Ok(Moded::Short { family, modes })
    }

    fn full_mode(&mut self, signature: &Signature) -> Result<Moded, Diagnostic> {
        let mut binders = Vec::new();
        while self.lexer.peek_at(1).kind == Kind::Symbol('{') {
            let mode = mode_of(&self.lexer.word("`+`, `-` or `*`")?)?;
            binders.push((mode, self.braced_binder(signature)?));
        }
        Ok(Moded::Full { binders, atom: self.lf_term(signature)? })
    }

    fn braced_binder(&mut self, signature: &Signature) -> Result<Binder, Diagnostic> {
        self.lexer.symbol('{')?;
        let span = self.new_name("the name of a variable")?;
        let ty = self.lexer.take_if(":").then(|| self.lf_term(signature)).transpose()?;
        self.lexer.symbol('}')?;
        Ok(Binder { name: span.text().into(), ty, span })
    }

    /// `name : forallG (…) forall* {…} forall {…} exists {…} true`, where each part is optional.
    pub(super) fn theorem(
        &mut self,
        keyword: Span,
        signature: &Signature,
    ) -> Result<Statement, Diagnostic> {
        let name = self.new_name("a name for the theorem")?;
        self.lexer.symbol(':')?;
        if self.lexer.take_if("forallG") {
            while self.lexer.take_if("(") {
                while self.lexer.take_if("some") || self.lexer.take_if("pi") {
                    self.braced_binders(signature)?;
                }
                self.lexer.symbol(')')?;
            }
        }
        let mut part = |word| match self.lexer.take_if(word) {
            true => self.braced_binders(signature),
            false => Ok(Vec::new()),
        };
        let (hidden, inputs, outputs) = (part("forall*")?, part("forall")?, part("exists")?);
        if !self.lexer.take_if("true") {
            return Err(self.lexer.unexpected("`true`"));
        }
        let span = self.since(name.start);
        let implicit = hidden.len();
        let modes = [vec![Mode::Input; implicit + inputs.len()], vec![Mode::Output; outputs.len()]];
        let modes = modes.concat();
        let binders = hidden.into_iter().chain(inputs).chain(outputs);
        let sort = Expr::new(ExprKind::Sort(Sort::Type), span.clone());
        let classifier = Some(binders.rev().fold(sort, |body, binder| {
            Expr::new(ExprKind::Pi(Box::new(binder), Box::new(body)), span.clone())
        }));
        let judgment = Declared { name: name.text().into(), classifier, definition: None, span };
        Ok(Statement::Theorem { keyword, judgment, implicit, modes })
    }

    pub(super) fn braced_binders(
        &mut self,
        signature: &Signature,
    ) -> Result<Vec<Binder>, Diagnostic> {
        let mut binders = Vec::new();
        while self.lexer.peek().kind == Kind::Symbol('{') {
            binders.push(self.braced_binder(signature)?);
        }
        Ok(binders)
    }
}

/// Twelf's `-1`, an output that is unique, is an output.
fn mode_of(argument: &Span) -> Result<Mode, Diagnostic> {
    match argument.text().chars().next() {
        Some('+') => Ok(Mode::Input),
        Some('-' | '−' | '–') => Ok(Mode::Output),
        Some('*' | '∗') => Ok(Mode::Unrestricted),
        _ => Err(Diagnostic::new(format!("`{}` has no mode", argument.text()))
            .at(argument.clone())
            .help("the judgment comes first, then `+X` for each input and `-X` for each output")),
    }
}
