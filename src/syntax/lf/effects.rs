//! The directives that declare effects.

use crate::diagnostic::Diagnostic;
use crate::lf::{Role, Signature};
use crate::source::Span;
use crate::syntax::{Expr, Reader};

#[derive(Debug)]
pub enum Effect {
    /// `%store cell : loc -> val.`
    Store { name: Span, types: Expr },
    /// `%exit returning : val.` The types are those of what it carries, with arrows between them.
    Exit { name: Span, types: Option<Expr> },
    /// `%resource fork : int.`
    Resource { name: Span, types: Option<Expr> },
    /// `%role`, `%atomic` or `%machine`
    Role { role: Role, names: Vec<Span> },
}

impl Reader<'_> {
    pub(super) fn effect(
        &mut self,
        keyword: &str,
        signature: &Signature,
    ) -> Result<Effect, Diagnostic> {
        let role = match keyword {
            "%atomic" => Role::Atomic,
            "%machine" => Role::Joins,
            "%role" => self.role()?,
            _ => return self.declared_effect(keyword, signature),
        };
        let mut names = vec![self.lexer.word("a declared name")?];
        names.extend(self.lexer.words()?);
        Ok(Effect::Role { role, names })
    }

    fn declared_effect(
        &mut self,
        keyword: &str,
        signature: &Signature,
    ) -> Result<Effect, Diagnostic> {
        let name = self.new_name("a name for the effect")?;
        let types = self.lexer.take_if(":").then(|| self.lf_term(signature)).transpose()?;
        match (keyword, types) {
            ("%exit", types) => Ok(Effect::Exit { name, types }),
            ("%resource", types) => Ok(Effect::Resource { name, types }),
            (_, Some(types)) => Ok(Effect::Store { name, types }),
            (_, None) => {
                Err(self.lexer.unexpected("`:`").help("write `%store cell : location -> value.`"))
            }
        }
    }

    fn role(&mut self) -> Result<Role, Diagnostic> {
        let found = Role::WORDS.iter().find(|(word, _)| self.lexer.take_if(word));
        found.map(|&(_, role)| role).ok_or_else(|| {
            let words = Role::WORDS.map(|(word, _)| format!("`{word}`"));
            self.lexer.unexpected("a role").help(format!("the roles are {}", words.join(", ")))
        })
    }
}
