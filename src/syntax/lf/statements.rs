//! The declarations and directives of `.lf`, each up to its full stop.

use super::metatheory::METATHEORY;
use super::words;
use crate::diagnostic::Diagnostic;
use crate::lf::{Associativity, Fixity, Signature};
use crate::source::Span;
use crate::syntax::lexer::Kind;
use crate::syntax::{Declared, Reader, Statement, nearest};

const MAX_PRECEDENCE: u32 = 9999;

const DIRECTIVES: &[&str] = &[
    "%abbrev",
    "%atomic",
    "%clause",
    "%define",
    "%deterministic",
    "%exit",
    "%expect",
    "%include",
    "%infix",
    "%machine",
    "%map",
    "%mode",
    "%name",
    "%operationalize",
    "%postfix",
    "%prefix",
    "%property",
    "%query",
    "%resource",
    "%role",
    "%seq",
    "%set",
    "%solve",
    "%store",
    "%use",
    "%weight",
];

/// The keyword of every directive.
pub fn directives() -> impl Iterator<Item = &'static str> {
    DIRECTIVES.iter().chain(super::grammar::DIRECTIVES).chain(METATHEORY).copied()
}

impl Reader<'_> {
    pub(in crate::syntax) fn lf_statement(
        &mut self,
        signature: &Signature,
    ) -> Result<Statement, Diagnostic> {
        // It only tells Twelf not to check the next directive.
        while self.lexer.take_if("%trustme") {}
        if self.lexer.peek().kind != Kind::Keyword {
            return self.declared(signature).map(Statement::Declare);
        }
        let keyword = self.lexer.expect(Kind::Keyword, "a directive")?;
        Ok(match keyword.text() {
            "%abbrev" => Statement::Declare(self.declared(signature)?),
            "%clause" => Statement::Clause(self.declared(signature)?),
            "%infix" | "%prefix" | "%postfix" => self.fixity(keyword.text())?,
            "%name" => {
                let family = self.lexer.word("the name of a type")?;
                let name = self.preferred_name()?;
                while matches!(self.lexer.peek().kind, Kind::Word | Kind::Symbol('(')) {
                    self.preferred_name()?;
                }
                Statement::VariableName { family, name }
            }
            "%mode" => Statement::Modes(self.modes(signature)?),
            "%deterministic" => Statement::Deterministic { families: self.lexer.words()? },
            "%define" | "%solve" => self.solve(keyword.text() == "%define", signature)?,
            "%query" => Statement::Query {
                solutions: self.bound("the number of solutions, or `*`")?,
                tries: self.bound("the most solutions to look for, or `*`")?,
                query: self.query_text(signature)?,
            },
            "%expect" => Statement::Expect {
                verdict: self.lexer.word("a verdict")?,
                query: self.query_text(signature)?,
            },
            "%property" => self.property(signature)?,
            "%operationalize" => Statement::Operationalize(self.operationalize()?),
            "%map" | "%set" | "%seq" => {
                let name = self.new_name("a name for the type")?;
                self.lexer.symbol(':')?;
                Statement::Collection { keyword, name, types: self.lf_term(signature)? }
            }
            "%weight" => self.weight()?,
            "%use" => {
                Statement::Use { name: self.lexer.word("`int`, `string` or a bundled name")? }
            }
            word @ ("%store" | "%exit" | "%resource" | "%atomic" | "%machine" | "%role") => {
                Statement::Effect(self.effect(word, signature)?)
            }
            "%include" => {
                let path = self.lexer.expect(Kind::Quoted, "a path in quotation marks")?;
                Statement::Include { path: words::unquoted(path.text()).to_owned() }
            }
            "%theorem" => self.theorem(keyword, signature)?,
            word if super::grammar::DIRECTIVES.contains(&word) => {
                Statement::Grammar(self.grammar_directive(&keyword, signature)?)
            }
            word if METATHEORY.contains(&word) => {
                self.metatheory(word, signature)?;
                Statement::Skipped { keyword }
            }
            _ => return Err(unknown_directive(keyword)),
        })
    }

    /// A name that is being declared or bound.
    pub(super) fn new_name(&mut self, wanted: &str) -> Result<Span, Diagnostic> {
        let next = self.lexer.peek();
        if words::is_reserved(self.lexer.text(next)) {
            return Err(self.lexer.unexpected(wanted));
        }
        self.lexer.word(wanted)
    }

    fn declared(&mut self, signature: &Signature) -> Result<Declared, Diagnostic> {
        let name = self.new_name("a declaration or a directive").map_err(|error| {
            let is_arrow = |at: &Span| matches!(at.text(), "<-" | "->");
            match error.span.as_ref().is_some_and(is_arrow) {
                true => error.help("remove the full stop before it, which ends the rule early"),
                false => error,
            }
        })?;
        let classifier = self.lexer.take_if(":").then(|| self.lf_term(signature)).transpose()?;
        let definition = self.lexer.take_if("=").then(|| self.lf_term(signature)).transpose()?;
        if definition.is_none() && (classifier.is_none() || name.text() == "_") {
            let wanted = if classifier.is_none() { "`:` or `=`" } else { "`=`" };
            let help = "a declaration is `name : type.`, a definition is `name : type = term.`, \
                        and a comment begins with `% `";
            return Err(self.lexer.unexpected(wanted).help(help));
        }
        Ok(Declared {
            name: name.text().into(),
            classifier,
            definition,
            span: self.since(name.start),
        })
    }

    /// A name of `%name`, or the first of a list in brackets.
    fn preferred_name(&mut self) -> Result<Span, Diagnostic> {
        let is_list = self.lexer.take_if("(");
        let name = self.lexer.word("a name for its variables")?;
        if is_list {
            self.lexer.words()?;
            self.lexer.symbol(')')?;
        }
        Ok(name)
    }

    fn fixity(&mut self, keyword: &str) -> Result<Statement, Diagnostic> {
        let groups = match keyword {
            "%infix" if self.lexer.take_if("left") => Associativity::Left,
            "%infix" if self.lexer.take_if("right") => Associativity::Right,
            "%infix" if !self.lexer.take_if("none") => {
                return Err(self.lexer.unexpected("`left`, `right` or `none`"));
            }
            _ => Associativity::None,
        };
        let precedence = self.level()?;
        let fixity = match keyword {
            "%infix" => Fixity::Infix(groups, precedence),
            "%prefix" => Fixity::Prefix(precedence),
            _ => Fixity::Postfix(precedence),
        };
        Ok(Statement::Fixity { name: self.lexer.word("the name of a constant")?, fixity })
    }

    pub(super) fn level(&mut self) -> Result<u32, Diagnostic> {
        let wanted = format!("a precedence from 0 to {MAX_PRECEDENCE}");
        Ok(self.number(MAX_PRECEDENCE.into(), &wanted)? as u32)
    }

    fn number(&mut self, most: u64, wanted: &str) -> Result<u64, Diagnostic> {
        let next = self.lexer.peek();
        match self.lexer.text(next).parse() {
            Ok(number) if number <= most => self.lexer.take().map(|_| number),
            _ => Err(self.lexer.unexpected(wanted)),
        }
    }

    fn weight(&mut self) -> Result<Statement, Diagnostic> {
        let next = self.lexer.peek();
        let factor = self.lexer.text(next).parse().ok().filter(|it| (0.001..=1000.0).contains(it));
        let factor = factor.ok_or_else(|| self.lexer.unexpected("a factor from 0.001 to 1000"))?;
        self.lexer.take()?;
        let mut rules = vec![self.lexer.word("the name of a rule or constructor")?];
        rules.extend(self.lexer.words()?);
        Ok(Statement::Weight { factor, rules })
    }

    fn bound(&mut self, wanted: &str) -> Result<Option<u64>, Diagnostic> {
        (!self.lexer.take_if("*")).then(|| self.number(u64::MAX, wanted)).transpose()
    }

    fn solve(
        &mut self,
        mut is_define: bool,
        signature: &Signature,
    ) -> Result<Statement, Diagnostic> {
        let mut defines = Vec::new();
        while is_define {
            let name = self.new_name("the name to define")?;
            let classifier =
                self.lexer.take_if(":").then(|| self.lf_term(signature)).transpose()?;
            if !self.lexer.take_if("=") {
                return Err(self.lexer.unexpected("`=`"));
            }
            let (definition, span) = (Some(self.lf_term(signature)?), self.since(name.start));
            defines.push(Declared { name: name.text().into(), classifier, definition, span });
            is_define = self.lexer.take_if("%define");
            if !is_define && !self.lexer.take_if("%solve") {
                let help = "a `%define` has no full stop, and leads up to a `%solve`";
                return Err(self.lexer.unexpected("`%define` or `%solve`").help(help));
            }
        }
        let name = self.new_name("a name for the proof, or `_`")?;
        self.lexer.symbol(':')?;
        Ok(Statement::Solve { name, goal: self.lf_term(signature)?, defines })
    }

    /// Checks the syntax of a query, which is read again when its machine is known.
    pub(super) fn query_text(&mut self, signature: &Signature) -> Result<Span, Diagnostic> {
        let start = self.lexer.peek().start;
        self.sides(signature)?;
        Ok(self.since(start))
    }

    fn property(&mut self, signature: &Signature) -> Result<Statement, Diagnostic> {
        let name = self.lexer.word("a name for the property")?;
        let mut goals = Vec::new();
        while goals.len() < 2 || self.lexer.peek().kind == Kind::Symbol('(') {
            let help = "write `%property NAME (GENERATOR) (CLAIM).`, with one claim or more";
            self.lexer.symbol('(').map_err(|error| error.help(help))?;
            goals.push(self.query_text(signature)?);
            self.lexer.symbol(')')?;
        }
        Ok(Statement::Property { name, goals })
    }
}

fn unknown_directive(keyword: Span) -> Diagnostic {
    let word = keyword.text();
    let lacks = |feature: &str, help: &str| {
        Diagnostic::new(format!("`{word}` is part of Twelf's {feature}, which ordlog lacks"))
            .help(help)
    };
    let error = match word {
        "%tabled" | "%querytabled" | "%keepTable" => lacks(
            "tabled search",
            "remove it, or compute the facts by saturation with rules over `prop pers`",
        ),
        "%sig" | "%struct" | "%view" | "%open" | "%where" => {
            lacks("module system", "put the declarations in a file, and `%include \"file\".`")
        }
        "%fquery" => lacks("functional evaluator", "use `%query`"),
        _ => Diagnostic::new(format!("`{word}` is not a directive")).help(
            match nearest(word, directives()) {
                Some(near) => {
                    format!("did you mean `{near}`? For a comment, put a space after `%`")
                }
                None => "for a comment, put a space after `%`".to_owned(),
            },
        ),
    };
    error.at(keyword)
}
