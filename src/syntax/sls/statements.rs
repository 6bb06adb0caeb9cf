//! The declarations and directives of `.sls`, each up to its full stop.

use super::lower::Lower;
use super::terms::is_keyword;
use crate::diagnostic::Diagnostic;
use crate::lf::{Mode, Signature};
use crate::source::Span;
use crate::syntax::lexer::Kind;
use crate::syntax::{Declared, Expr, Reader, SlsDirective, Statement, Translation, modality};

impl Reader<'_> {
    pub(in crate::syntax) fn sls_statement(
        &mut self,
        signature: &Signature,
    ) -> Result<Statement, Diagnostic> {
        if !self.lexer.take_if("#rule") && self.lexer.peek().kind == Kind::Keyword {
            return self.sls_directive().map(Statement::Sls);
        }
        let first = self.lexer.peek();
        if is_keyword(self.lexer.text(first)) {
            let help =
                "if it goes on with the rule above, remove the full stop that ends that rule";
            return Err(self.lexer.unexpected("a declaration or a directive").help(help));
        }
        let name = self.lexer.word("a declaration or a directive")?;
        self.lexer.symbol(':').map_err(|error| {
            error.help("a declaration is `name: classifier.`, and a comment begins with `;`")
        })?;
        let classifier = Some(Lower { signature }.classifier(self.sls_term(false)?)?);
        let span = self.since(name.start);
        Ok(Statement::Declare(Declared {
            name: name.text().into(),
            classifier,
            definition: None,
            span,
        }))
    }

    pub(in crate::syntax) fn sls_query_side(
        &mut self,
        signature: &Signature,
    ) -> Result<Expr, Diagnostic> {
        Lower { signature }.proposition(self.sls_term(true)?)
    }

    fn sls_directive(&mut self) -> Result<SlsDirective, Diagnostic> {
        let keyword = self.lexer.expect(Kind::Keyword, "a directive")?;
        match keyword.text() {
            "#mode" => Ok(SlsDirective::Mode {
                predicate: self.lexer.word("the name of a predicate")?,
                modes: self.lexer.words()?.iter().map(mode_of).collect::<Result<_, _>>()?,
            }),
            "#operationalize" | "#defunctionalize" | "#destadd" => {
                if self.lexer.take_if("stop") {
                    return Ok(SlsDirective::Stop { keyword });
                }
                self.lexer.expect(Kind::Quoted, "a file name in quotation marks, or `stop`")?;
                self.translation(keyword.text()).map(SlsDirective::Start)
            }
            _ => self.lexer.skip_statement().map(|()| SlsDirective::Ignored { keyword }),
        }
    }

    fn translation(&mut self, keyword: &str) -> Result<Translation, Diagnostic> {
        match keyword {
            "#operationalize" => {
                let mut listed = Vec::new();
                while self.lexer.take_if("(") {
                    listed.push(self.operationalize()?);
                    self.lexer.symbol(')')?;
                }
                Ok(Translation::Operationalize(listed))
            }
            "#defunctionalize" => {
                self.lexer.symbol('(')?;
                let cont = self.lexer.word("a name for the predicate that holds a frame")?;
                let frame = self.lexer.word("a name for the type of frames")?;
                self.lexer.symbol(':')?;
                let next = self.lexer.peek();
                let modality = modality(self.lexer.text(next))
                    .ok_or_else(|| self.lexer.unexpected("`ord`, `lin`, `aff` or `pers`"))?;
                self.lexer.take()?;
                self.lexer.symbol(')')?;
                Ok(Translation::Defunctionalize { cont, frame, modality })
            }
            _ => Ok(Translation::Destadd {
                dest: self.lexer.word("a name for the type of destinations")?,
                right_only: self.lexer.words()?,
            }),
        }
    }
}

fn mode_of(word: &Span) -> Result<Mode, Diagnostic> {
    match word.text() {
        "+" => Ok(Mode::Input),
        "-" => Ok(Mode::Output),
        other => Err(Diagnostic::new(format!("expected `+` or `-`, but found `{other}`"))
            .at(word.clone())
            .help("write the signs apart, as in `#mode plus + + -.`")),
    }
}
