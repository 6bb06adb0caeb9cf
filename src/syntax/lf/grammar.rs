//! Reads `%token`, `%comment`, `%syntax`, `%notation`, `%program` and `%message`.

use super::words;
use crate::diagnostic::Diagnostic;
use crate::lf::grammar::{Comment, Form, Precedence};
use crate::lf::{Associativity, Signature};
use crate::source::Span;
use crate::syntax::grammar::{
    Alternative, Directive, Item, Notation, Program, Symbol, Syntax, Token,
};
use crate::syntax::lexer::Kind;
use crate::syntax::{Expr, Reader};

pub(super) const DIRECTIVES: &[&str] =
    &["%comment", "%message", "%notation", "%program", "%syntax", "%token"];

impl Reader<'_> {
    /// Reads on from just after one of [`DIRECTIVES`].
    pub(super) fn grammar_directive(
        &mut self,
        keyword: &Span,
        signature: &Signature,
    ) -> Result<Directive, Diagnostic> {
        Ok(match keyword.text() {
            "%token" => Directive::Token(self.token()?),
            "%comment" => {
                let opener = self.keyword("the text that begins a comment")?;
                let has_closer = self.lexer.peek().kind == Kind::Quoted;
                let closer = has_closer.then(|| self.keyword("its end")).transpose()?;
                let nests = has_closer && self.lexer.take_if("nested");
                let span = self.since(keyword.start);
                Directive::Comment(Comment { opener, closer, nests, span })
            }
            "%syntax" => Directive::Syntax(self.syntax(signature)?),
            "%notation" => Directive::Notation(self.notation()?),
            "%program" => Directive::Program(self.program(signature)?),
            _ => Directive::Message {
                name: self.lexer.word("the name of a judgment or a clause")?,
                text: self.keyword("a message")?,
            },
        })
    }

    /// A string that is not empty.
    fn keyword(&mut self, wanted: &str) -> Result<String, Diagnostic> {
        let quoted = self.lexer.expect(Kind::Quoted, &format!("{wanted}, in quotation marks"))?;
        let text = words::unescaped(&quoted)?;
        match text.is_empty() {
            true => Err(Diagnostic::new("this text is empty").at(quoted)),
            false => Ok(text),
        }
    }

    fn token(&mut self) -> Result<Token, Diagnostic> {
        let name = self.lexer.word("a name for the token")?;
        let ty = self.lexer.take_if(":").then(|| self.lexer.word("a type")).transpose()?;
        let quoted = self.lexer.expect(Kind::Quoted, "a regular expression in quotation marks")?;
        let mark = (quoted.text().len() - words::unquoted(quoted.text()).len()) / 2;
        let pattern = self.lexer.span(quoted.start + mark..quoted.end - mark);
        let has_option = self.lexer.peek().kind == Kind::Word;
        let option = has_option.then(|| self.lexer.word("an option")).transpose()?;
        Ok(Token { name, ty, pattern, option })
    }

    fn syntax(&mut self, signature: &Signature) -> Result<Syntax, Diagnostic> {
        let help = "write `%syntax exp ::= …`, or `%syntax factor : exp ::= …` to state a type";
        let name = self.lexer.word("the name of a nonterminal")?;
        let has_type = self.lexer.peek_at(1).kind == Kind::Word && self.lexer.take_if(":");
        let ty = has_type.then(|| self.lexer.word("a type")).transpose()?;
        if ![":", ":", "="].iter().all(|part| self.lexer.take_if(part)) {
            return Err(self.lexer.unexpected("`::=`").help(help));
        }
        self.lexer.take_if("|");
        let mut alternatives = vec![self.alternative(signature)?];
        while self.lexer.take_if("|") {
            alternatives.push(self.alternative(signature)?);
        }
        Ok(Syntax { name, ty, alternatives })
    }

    fn alternative(&mut self, signature: &Signature) -> Result<Alternative, Diagnostic> {
        let (start, mut items) = (self.lexer.peek().start, Vec::new());
        while !self.is_at(&["=", "|", "."])
            && !matches!(self.lexer.peek().kind, Kind::Keyword | Kind::End)
        {
            items.push(self.item()?);
        }
        let action = self.lexer.take_if("=").then(|| self.action(signature)).transpose()?;
        if items.is_empty() && action.is_none() {
            let help = "an alternative with no text is written `= TERM`";
            return Err(self.lexer.unexpected("a keyword, a token or a nonterminal").help(help));
        }
        let variable = self.lexer.take_if("%variable").then(|| self.index_constructors());
        let (variable, precedence) = (variable.transpose()?, self.precedence()?);
        Ok(Alternative { items, action, variable, precedence, span: self.since(start) })
    }

    fn is_at(&mut self, spellings: &[&str]) -> bool {
        let next = self.lexer.peek();
        spellings.contains(&self.lexer.text(next))
    }

    fn index_constructors(&mut self) -> Result<Vec<Span>, Diagnostic> {
        if self.lexer.peek().kind != Kind::Word || self.is_at(&["|"]) {
            return Ok(Vec::new());
        }
        let zero = self.lexer.word("the innermost index")?;
        Ok(vec![zero, self.lexer.word("the constructor of the next index out")?])
    }

    fn precedence(&mut self) -> Result<Option<Precedence>, Diagnostic> {
        use Associativity::{Left, Right};
        let spellings = [("%left", Left), ("%right", Right), ("%none", Associativity::None)];
        match spellings.into_iter().find(|(spelling, _)| self.lexer.take_if(spelling)) {
            Some((_, groups)) => Ok(Some(Precedence { groups, level: self.level()? })),
            None => Ok(None),
        }
    }

    /// A term, which ends at the first `|` outside brackets.
    fn action(&mut self, signature: &Signature) -> Result<Expr, Diagnostic> {
        let (start, mut depth) = (self.lexer.peek().start, 0usize);
        loop {
            match self.lexer.peek().kind {
                Kind::Keyword | Kind::End => break,
                _ if depth == 0 && self.is_at(&["|", "."]) => break,
                Kind::Symbol('(') => depth += 1,
                Kind::Symbol(')') => depth = depth.saturating_sub(1),
                _ => {}
            }
            self.lexer.take()?;
        }
        if self.lexer.taken <= start {
            return Err(self.lexer.unexpected("a term"));
        }
        let text = self.since(start);
        let mut reader = Reader::new(&text, self.dialect);
        let term = reader.lf_term(signature)?;
        reader.lexer.expect(Kind::End, "`|` or `.`")?;
        Ok(term)
    }

    fn item(&mut self) -> Result<Item, Diagnostic> {
        let start = self.lexer.peek().start;
        let is_named = self.lexer.peek_at(1).kind == Kind::Symbol(':');
        let name = is_named.then(|| self.new_name("a name for the item")).transpose()?;
        self.lexer.take_if(":");
        let (symbol, form) = if self.lexer.take_if("{") {
            self.separated()?
        } else if self.lexer.take_if("(") {
            self.optional()?
        } else {
            let symbol = self.symbol()?;
            (symbol, self.repetition(None))
        };
        let mut binders = Vec::new();
        while self.lexer.take_if("[") {
            binders.push(self.lexer.word("the name of an earlier item")?);
            self.lexer.symbol(']')?;
        }
        Ok(Item { name, symbol, form, binders, span: self.since(start) })
    }

    /// A keyword, or a name without the `*`, `+` or `?` that ends its word.
    fn symbol(&mut self) -> Result<Symbol, Diagnostic> {
        let next = self.lexer.peek();
        if next.kind == Kind::Quoted {
            return self.keyword("a keyword").map(Symbol::Keyword);
        }
        let word = self.lexer.text(next);
        if next.kind == Kind::Word && word.len() > 1 && word.ends_with(['*', '+', '?']) {
            let mark = word.len() - 1..word.len();
            self.lexer.split_word(std::slice::from_ref(&mark), Kind::Word);
        }
        let help = "a keyword stands in quotation marks, as in `exp \"+\" exp`";
        let name = self.lexer.word("a keyword, a token or a nonterminal");
        name.map(Symbol::Named).map_err(|error| error.help(help))
    }

    fn repetition(&mut self, separator: Option<String>) -> Form<String> {
        if self.is_at(&["*", "+"]) {
            let may_be_empty = self.lexer.take_if("*");
            let _ = may_be_empty || self.lexer.take_if("+");
            Form::List { separator, may_be_empty }
        } else if separator.is_none() && self.lexer.take_if("?") {
            Form::Optional { before: Vec::new(), after: Vec::new() }
        } else {
            Form::Once
        }
    }

    /// `{exp ","}*`, after its brace.
    fn separated(&mut self) -> Result<(Symbol, Form<String>), Diagnostic> {
        let (symbol, separator) = (self.symbol()?, self.keyword("a separator")?);
        self.lexer.symbol('}')?;
        match self.repetition(Some(separator)) {
            Form::Once => Err(self.lexer.unexpected("`*` or `+`")),
            form => Ok((symbol, form)),
        }
    }

    /// `("=" exp)?`, after its bracket.
    fn optional(&mut self) -> Result<(Symbol, Form<String>), Diagnostic> {
        let help = "brackets make one phrase optional, with its keywords, as in `(\"=\" exp)?`; \
                    give anything more a nonterminal of its own";
        let before = self.keywords()?;
        let symbol = self.symbol().map_err(|error| error.help(help))?;
        let after = self.keywords()?;
        for part in [")", "?"] {
            if !self.lexer.take_if(part) {
                return Err(self.lexer.unexpected(&format!("`{part}`")).help(help));
            }
        }
        Ok((symbol, Form::Optional { before, after }))
    }

    fn keywords(&mut self) -> Result<Vec<String>, Diagnostic> {
        let mut keywords = Vec::new();
        while self.lexer.peek().kind == Kind::Quoted {
            keywords.push(self.keyword("a keyword")?);
        }
        Ok(keywords)
    }

    fn notation(&mut self) -> Result<Notation, Diagnostic> {
        let (name, mut parameters) = (self.lexer.word("the name of a constant")?, Vec::new());
        while !self.lexer.take_if("=") {
            parameters.push(self.lexer.word("a name for an argument, or `=`")?);
        }
        let mut parts = Vec::new();
        while parts.is_empty() || !self.is_at(&["."]) {
            parts.push(match self.lexer.peek().kind {
                Kind::Quoted => Symbol::Keyword(self.keyword("some text")?),
                _ => Symbol::Named(self.lexer.word("an argument, or text in quotation marks")?),
            });
        }
        Ok(Notation { name, parameters, parts })
    }

    fn program(&mut self, signature: &Signature) -> Result<Program, Diagnostic> {
        let help = "write `%program \".ext\" (P : NONTERMINAL) (CHECK) = START.`, with any \
                    number of checks";
        let with_help = |error: Diagnostic| error.help(help);
        let extension = self.keyword("an extension").map_err(with_help)?;
        let extension = extension.strip_prefix('.').unwrap_or(&extension).to_lowercase();
        self.lexer.symbol('(').map_err(with_help)?;
        let variable = self.lexer.word("a variable for the program")?;
        self.lexer.symbol(':').map_err(with_help)?;
        let nonterminal = self.lexer.word("a nonterminal")?;
        self.lexer.symbol(')')?;
        let mut checks = Vec::new();
        while self.lexer.take_if("(") {
            checks.push(self.query_text(signature)?);
            self.lexer.symbol(')')?;
        }
        if !self.lexer.take_if("=") {
            return Err(with_help(self.lexer.unexpected("`(` or `=`")));
        }
        Ok(Program { extension, variable, nonterminal, checks, start: self.query_text(signature)? })
    }
}
