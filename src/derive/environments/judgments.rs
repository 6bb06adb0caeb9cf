//! The clauses of the judgments that the pass adds. [`Word`] says what each of them means.

use super::draft::{Draft, Held, Outcome};
use super::pass::Pass;
use super::sorts::Argument;
use super::vocabulary::{Slot, Word};
use crate::lf::{ConstId, Term};
use crate::rules::Variables;

impl<'a> Pass<'a> {
    pub fn define(&mut self, word: Word) -> Outcome<()> {
        match word {
            Word::Lookup(sort) => self.define_lookup(sort),
            Word::Force(sort) => self.define_force(sort),
            Word::Quote(sort) => return self.define_quote(sort),
            Word::Close(sort) => self.define_close(sort),
            Word::IsVariable(sort) => {
                let mut draft = self.blank(sort);
                let (_, variable) = draft.any_variable(sort);
                draft.conclude(word, [variable], "var");
            }
            Word::Below | Word::Beyond => self.define_comparison(word),
            _ => {}
        }
        Ok(())
    }

    /// A draft with no source rule, whose errors name `origin`.
    pub fn blank(&mut self, origin: ConstId) -> Draft<'_, 'a> {
        Draft::new(self, origin, &Variables::default())
    }

    fn define_lookup(&mut self, sort: ConstId) {
        let mut draft = self.blank(sort);
        let (top, value) = (draft.term(Word::Top, []), draft.variable("V", Word::ValueType(sort)));
        let rest = draft.variable("R", Word::Environment);
        let environment = draft.term(Word::Bind(sort), [value.clone(), rest]);
        draft.conclude(Word::Lookup(sort), [top, environment, value], "top");
        for skipped in self.variable_sorts() {
            let mut draft = self.blank(sort);
            let (index, other) =
                (draft.variable("N", Word::Index), draft.variable("W", Word::ValueType(skipped)));
            let (rest, value) = (
                draft.variable("R", Word::Environment),
                draft.variable("V", Word::ValueType(sort)),
            );
            draft.require(Word::Lookup(sort), [index.clone(), rest.clone(), value.clone()]);
            let spine = [
                draft.term(Word::Pop, [index]),
                draft.term(Word::Bind(skipped), [other, rest]),
                value,
            ];
            draft.conclude(Word::Lookup(sort), spine, "pop");
        }
    }

    fn define_comparison(&mut self, word: Word) {
        let mut draft = self.blank(ConstId(0));
        let (top, index) = (draft.term(Word::Top, []), draft.variable("N", Word::Index));
        let spine = match word {
            Word::Below => vec![top, draft.term(Word::Pop, [index])],
            _ => vec![index.clone(), top, index],
        };
        draft.conclude(word, spine, "top");
        let mut draft = self.blank(ConstId(0));
        let names = if word == Word::Below { &["N", "K"][..] } else { &["N", "K", "M"] };
        let mut spine: Vec<Term> =
            names.iter().map(|name| draft.variable(name, Word::Index)).collect();
        draft.require(word, spine.clone());
        for index in &mut spine[..2] {
            *index = draft.term(Word::Pop, [index.clone()]);
        }
        draft.conclude(word, spine, "pop");
    }

    /// The clause for variables. [`Pass::define_forced`] adds those for constructors.
    fn define_force(&mut self, sort: ConstId) {
        if self.has_variables(sort) {
            let mut draft = self.blank(sort);
            let ((index, code), environment) =
                (draft.any_variable(sort), draft.variable("R", Word::Environment));
            let [value, forced] =
                ["V", "W"].map(|name| draft.variable(name, Word::ValueType(sort)));
            draft.require(Word::Lookup(sort), [index, environment.clone(), value.clone()]);
            draft.require(Word::Force(sort), [value, forced.clone()]);
            let thunk = draft.term(Word::Thunk(sort), [code, environment]);
            draft.conclude(Word::Force(sort), [thunk, forced], "var");
        }
    }

    /// The clauses of `force` for a constructor that some pattern asks for.
    pub fn define_forced(&mut self, constructor: ConstId) -> Outcome<()> {
        let source = self.source;
        let Some(sort) = source.sorts.sort_of(constructor) else { return Ok(()) };
        let (arguments, name) =
            (source.sorts.arguments(constructor), &source.signature()[constructor].name);
        let mut draft = self.blank(constructor);
        let spine = draft.generic("X", arguments);
        let value = draft.match_constant(constructor, &spine)?;
        draft.conclude(Word::Force(sort), [value.clone(), value], &format!("{name}-val"));
        if source.sorts.is_syntax(sort) {
            let mut draft = self.blank(constructor);
            let (spine, environment) =
                (draft.generic("E", arguments), draft.variable("R", Word::Environment));
            let code = draft.match_exposed(constructor, &spine, &environment)?;
            let spine = [
                draft.term(Word::Thunk(sort), [code, environment]),
                draft.build_constant(constructor, &spine)?,
            ];
            draft.conclude(Word::Force(sort), spine, name);
        }
        Ok(())
    }

    fn define_quote(&mut self, sort: ConstId) -> Outcome<()> {
        let source = self.source;
        if source.sorts.is_syntax(sort) {
            let mut draft = self.blank(sort);
            let [code, normal] = ["E", "Q"].map(|name| draft.variable(name, Word::CodeType(sort)));
            let held = Held::Code { code, environment: draft.variable("R", Word::Environment) };
            draft.normalize(held.clone(), &Argument::of(sort), &normal)?;
            let (thunk, _) = draft.pack(held, sort)?;
            draft.conclude(Word::Quote(sort), [thunk, normal], "thunk");
        }
        for constructor in self.layout.built(source, sort) {
            let (arguments, counterpart) =
                (source.sorts.arguments(constructor), self.vocabulary.counterpart(constructor));
            let mut draft = self.blank(constructor);
            let spine = draft.generic("X", arguments);
            let (value, mut parts) = (draft.match_constant(constructor, &spine)?, Vec::new());
            for ((term, argument), slot) in spine.iter().zip(arguments).zip(&counterpart.slots) {
                parts.push(match slot {
                    Slot::Data(_) => draft.data(term)?,
                    _ => draft.normal(term, argument)?,
                });
            }
            let code = draft.term(Word::Code(constructor), parts);
            draft.conclude(Word::Quote(sort), [value, code], &source.signature()[constructor].name);
        }
        Ok(())
    }

    fn define_close(&mut self, sort: ConstId) {
        let source = self.source;
        for &constructor in source.sorts.constructors(sort) {
            let mut draft = self.blank(constructor);
            let (binders, environment) =
                (draft.variable("K", Word::Index), draft.variable("R", Word::Environment));
            let (mut open, mut closed) = (Vec::new(), Vec::new());
            for (argument, number) in source.sorts.arguments(constructor).iter().zip(1..) {
                let ty = draft.pass.vocabulary.code_type(argument);
                let before = draft.typed_variable(&format!("E{number}"), ty.clone());
                let mut after = before.clone();
                if !argument.is_data {
                    after = draft.typed_variable(&format!("Q{number}"), ty);
                    let inner = draft.pass.vocabulary.popped(binders.clone(), argument.binders());
                    draft.require(
                        Word::Close(argument.sort),
                        [inner, before.clone(), environment.clone(), after.clone()],
                    );
                }
                open.push(before);
                closed.push(after);
            }
            let [open, closed] =
                [open, closed].map(|parts| draft.term(Word::Code(constructor), parts));
            let name = &source.signature()[constructor].name;
            draft.conclude(Word::Close(sort), [binders, open, environment, closed], name);
        }
        if self.has_variables(sort) {
            self.define_close_variable(sort, true);
            self.define_close_variable(sort, false);
        }
    }

    /// A bound variable stays. A free one becomes closed code, which needs no shifting.
    fn define_close_variable(&mut self, sort: ConstId, is_bound: bool) {
        let mut draft = self.blank(sort);
        let (binders, (index, code)) = (draft.variable("K", Word::Index), draft.any_variable(sort));
        let (environment, mut closed) = (draft.variable("R", Word::Environment), code.clone());
        if is_bound {
            draft.require(Word::Below, [index, binders.clone()]);
        } else {
            let (outer, value) =
                (draft.variable("M", Word::Index), draft.variable("V", Word::ValueType(sort)));
            closed = draft.variable("Q", Word::CodeType(sort));
            draft.require(Word::Beyond, [index, binders.clone(), outer.clone()]);
            draft.require(Word::Lookup(sort), [outer, environment.clone(), value.clone()]);
            draft.require(Word::Quote(sort), [value, closed.clone()]);
        }
        let case = if is_bound { "bound" } else { "free" };
        draft.conclude(Word::Close(sort), [binders, code, environment, closed], case);
    }
}

impl Draft<'_, '_> {
    /// An index `N`, and the code `var N`.
    pub fn any_variable(&mut self, sort: ConstId) -> (Term, Term) {
        let index = self.variable("N", Word::Index);
        (index.clone(), self.term(Word::Variable(sort), [index]))
    }

    fn conclude(mut self, judgment: Word, spine: impl IntoIterator<Item = Term>, case: &str) {
        let head = self.term(judgment, spine);
        self.define(head, case);
    }

    /// Declares the clause, which is named for its judgment and its case.
    pub fn define(self, head: Term, case: &str) {
        let signature = &mut self.pass.vocabulary.signature;
        let judgment = head.as_constant().map_or("", |(id, _)| &signature[id].name);
        let name = signature.unused_name(&format!("{judgment}/{case}"));
        signature.declare(self.variables.clause(name, head, &self.premises));
    }
}
