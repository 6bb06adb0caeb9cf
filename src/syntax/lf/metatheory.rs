//! Twelf's directives about proofs and speed, none of which changes what a query means.
//!
//! They are not checked, but they are parsed, so that one with no full stop cannot swallow the
//! declaration after it.

use crate::diagnostic::Diagnostic;
use crate::lf::Signature;
use crate::syntax::Reader;
use crate::syntax::lexer::Kind;

pub(super) const METATHEORY: &[&str] = &[
    "%assert",
    "%block",
    "%compile",
    "%covers",
    "%establish",
    "%freeze",
    "%prove",
    "%reduces",
    "%subord",
    "%terminates",
    "%thaw",
    "%total",
    "%unique",
    "%worlds",
];

impl Reader<'_> {
    /// Reads what follows one of the [`METATHEORY`] keywords, up to its full stop.
    pub(super) fn metatheory(
        &mut self,
        keyword: &str,
        signature: &Signature,
    ) -> Result<(), Diagnostic> {
        match keyword {
            "%block" => return self.block(signature),
            "%covers" | "%unique" => return self.modes(signature).map(drop),
            "%freeze" | "%thaw" | "%compile" => {
                while self.lexer.peek().kind == Kind::Word {
                    self.new_name("the name of a type, or `.`")?;
                }
                return Ok(());
            }
            "%terminates" | "%total" => self.order()?,
            "%reduces" => {
                self.order()?;
                self.lexer.word("`<`, `<=` or `=`")?;
                self.order()?;
            }
            "%prove" | "%establish" => {
                self.lexer.word("a bound on the depth of search")?;
                self.order()?;
            }
            _ => {}
        }
        // Call patterns. The blocks of `%worlds` and the pairs of `%subord` look the same.
        while self.lexer.take_if("(") {
            self.lexer.words()?;
            self.lexer.symbol(')')?;
        }
        Ok(())
    }

    /// `name : some {x:A} … block {y:B} …`, or `name = (b | c)`.
    fn block(&mut self, signature: &Signature) -> Result<(), Diagnostic> {
        self.lexer.word("a name for the block")?;
        if self.lexer.take_if("=") {
            return self.order();
        }
        self.lexer.symbol(':')?;
        if self.lexer.take_if("some") {
            self.braced_binders(signature)?;
        }
        if !self.lexer.take_if("block") {
            return Err(self.lexer.unexpected("`block`"));
        }
        self.braced_binders(signature).map(drop)
    }

    /// A termination order: a variable, or orders between brackets of any kind.
    fn order(&mut self) -> Result<(), Diagnostic> {
        let mut closers = Vec::new();
        loop {
            match (self.lexer.peek().kind, closers.last()) {
                (Kind::Symbol('('), _) => closers.push(')'),
                (Kind::Symbol('['), _) => closers.push(']'),
                (Kind::Symbol('{'), _) => closers.push('}'),
                (Kind::Symbol(next), Some(&closer)) if next == closer => drop(closers.pop()),
                (Kind::Word, _) => {}
                (_, Some(closer)) => return Err(self.lexer.unexpected(&format!("`{closer}`"))),
                (_, None) => return Err(self.lexer.unexpected("a termination order")),
            }
            self.lexer.take()?;
            if closers.is_empty() {
                return Ok(());
            }
        }
    }
}
