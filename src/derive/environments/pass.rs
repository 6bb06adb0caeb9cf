//! One round of translation, under a fixed layout.
//!
//! A round notes what flows where. If that is more than its layout allows for, its rules are wrong
//! and are thrown away.

use indexmap::IndexSet;

use super::draft::Outcome;
use super::layout::Layout;
use super::source::Source;
use super::vocabulary::{Undefined, Vocabulary, Word};
use crate::lf::{ConstId, Declaration};
use crate::limits::checkpoint;

pub struct Pass<'a> {
    pub source: &'a Source,
    pub layout: &'a Layout,
    /// The layout, with what this round has found.
    pub grown: Layout,
    pub vocabulary: Vocabulary<'a>,
    /// The constructors that patterns ask `force` for.
    pub forced: IndexSet<ConstId>,
    pub rules: Vec<ConstId>,
}

impl<'a> Pass<'a> {
    pub fn run(source: &'a Source, layout: &'a Layout) -> Outcome<Pass<'a>> {
        let vocabulary = Vocabulary::new(source, layout);
        let (grown, forced, rules) = (layout.clone(), IndexSet::new(), Vec::new());
        let mut pass = Pass { source, layout, grown, vocabulary, forced, rules };
        pass.declare_syntax();
        pass.define_judgments()?;
        pass.declare_states();
        let mut rules = Vec::new();
        for (&predicate, &position) in &source.focus {
            rules.extend(pass.lookup_rules(predicate, position)?);
        }
        // A flat rule comes after those that were nested in it, which reads better the other way.
        let declarations = source.program.rules.chunk_by(|a, b| a.declaration == b.declaration);
        for rule in declarations.flat_map(|flat| flat.iter().rev()) {
            checkpoint()?;
            rules.push(pass.translate_rule(rule)?);
        }
        pass.define_judgments()?;
        pass.declare_rules(rules);
        Ok(pass)
    }

    pub fn has_variables(&self, sort: ConstId) -> bool {
        self.layout.has_variables(self.source, sort)
    }

    pub fn variable_sorts(&self) -> Vec<ConstId> {
        self.source.sorts.changed().filter(|&sort| self.has_variables(sort)).collect()
    }

    /// Declares all that a query may need, in the order in which a reader would expect it.
    fn declare_syntax(&mut self) {
        let (source, variable_sorts) = (self.source, self.variable_sorts());
        let syntax = || source.sorts.changed().filter(|&sort| source.sorts.is_syntax(sort));
        let mut words = vec![Word::Top, Word::Pop];
        words.extend(syntax().map(Word::CodeType));
        words.extend(variable_sorts.iter().copied().map(Word::Variable));
        words.extend(
            syntax().flat_map(|sort| source.sorts.constructors(sort)).copied().map(Word::Code),
        );
        words.extend(variable_sorts.iter().copied().map(Word::ValueType));
        words.push(Word::Empty);
        words.extend(variable_sorts.iter().copied().map(Word::Bind));
        words
            .extend(syntax().filter(|&sort| self.layout.has_thunks(source, sort)).map(Word::Thunk));
        words.into_iter().for_each(|word| _ = self.vocabulary.word(word));
        syntax().for_each(|sort| self.declare_values(sort));
        variable_sorts.into_iter().for_each(|sort| _ = self.vocabulary.word(Word::Lookup(sort)));
    }

    fn declare_states(&mut self) {
        let source = self.source;
        for sort in source.sorts.changed().filter(|&sort| !source.sorts.is_syntax(sort)) {
            self.declare_values(sort);
        }
        source.predicates().for_each(|predicate| _ = self.vocabulary.counterpart(predicate));
    }

    fn declare_values(&mut self, sort: ConstId) {
        for constructor in self.layout.built(self.source, sort) {
            self.vocabulary.counterpart(constructor);
        }
    }

    /// Makes the clauses of every judgment that has been called, and of those that they call.
    fn define_judgments(&mut self) -> Outcome<()> {
        let mut forced = 0;
        loop {
            checkpoint()?;
            match self.vocabulary.undefined.pop_front() {
                Some(Undefined::Word(word)) => self.define(word)?,
                Some(Undefined::Judgment(judgment)) => {
                    let clauses = self.source.signature().clauses(judgment);
                    let clauses = clauses.map(|clause| self.translate_clause(judgment, clause));
                    for clause in clauses.collect::<Outcome<Vec<Declaration>>>()? {
                        self.vocabulary.signature.declare(clause);
                    }
                }
                None => {
                    let Some(&constructor) = self.forced.get_index(forced) else { return Ok(()) };
                    forced += 1;
                    self.define_forced(constructor)?;
                }
            }
        }
    }

    /// A rule keeps the name of its source. The rules that were nested in it are numbered.
    fn declare_rules(&mut self, rules: Vec<Declaration>) {
        let mut taken = IndexSet::new();
        for mut rule in rules {
            let numbered = (1..).map(|number| format!("{}-{number}", rule.name));
            let is_free = |name: &String| self.vocabulary.signature.lookup(name).is_none();
            if !taken.insert(rule.name.clone()) {
                rule.name = numbered.into_iter().find(is_free).unwrap_or_default().into();
            }
            self.rules.push(self.vocabulary.signature.declare(rule));
        }
    }
}
