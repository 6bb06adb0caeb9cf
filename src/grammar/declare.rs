//! From directives to a grammar: resolves the names in productions, and checks their actions.
//!
//! A production may mention a nonterminal that is declared after it, so productions wait in a
//! [`Draft`], each with the signature that it was written against.

use super::scanner::check_pattern;
use crate::diagnostic::{Diagnostic, Halt};
use crate::elaborate;
use crate::lf::Variables;
use crate::lf::grammar::{
    Binder, Comment, Constructors, Form, Grammar, Item, Nonterminal, Production, Reading, Symbol,
    Terminal, Token, Variable,
};
use crate::lf::print::show;
use crate::lf::{Class, ConstId, Scalar, Shape, Signature, Term};
use crate::limits::Budget;
use crate::source::Span;
use crate::syntax::{self, Declared, Expr, ExprKind, grammar as written, nearest};

/// A grammar that is being added to.
#[derive(Clone, Debug)]
pub struct Draft {
    grammar: Grammar,
    waiting: Vec<(usize, written::Alternative, Signature)>,
}

fn refusal(message: String, span: &Span) -> Diagnostic {
    Diagnostic::new(message).at(span.clone())
}

impl Draft {
    pub fn new(grammar: Grammar) -> Draft {
        Draft { grammar, waiting: Vec::new() }
    }

    pub fn comment(&mut self, comment: Comment) {
        self.grammar.comments.push(comment);
    }

    pub fn token(
        &mut self,
        token: &written::Token,
        signature: &Signature,
    ) -> Result<(), Diagnostic> {
        check_pattern(&token.pattern)?;
        let ty = token.ty.as_ref().map(|name| simple_type(signature, name)).transpose()?;
        let scalar = ty.and_then(|ty| signature[ty].scalar());
        let reading = match (scalar, token.option.as_ref().map(|word| (word.text(), word))) {
            (Some(Scalar::String), None) => Some(Reading::Verbatim),
            (Some(Scalar::String), Some(("quoted", _))) => Some(Reading::Quoted),
            (Some(Scalar::String), Some(("escaped", _))) => Some(Reading::Escaped),
            (_, Some((text, word))) => {
                let help = "a token of type `string` may be `quoted` or `escaped`";
                return Err(refusal(format!("`{text}` is no option here"), word).help(help));
            }
            (Some(Scalar::Int), None) => Some(Reading::Int),
            (Some(Scalar::Float), None) => Some(Reading::Float),
            (None, None) => {
                ty.and_then(|ty| constructors(signature, ty, &[ty])).map(Reading::Unary)
            }
        };
        if let (Some(name), None) = (&token.ty, reading) {
            let help =
                "give it `string`, `int`, `float`, or a type with just a zero and a successor";
            return Err(refusal(format!("no token is a `{}`", name.text()), name).help(help));
        }
        let (pattern, span) = (token.pattern.text().to_owned(), token.name.clone());
        let described = Token { pattern, value: ty.zip(reading), span };
        self.grammar
            .terminals
            .push(Terminal { name: token.name.text().into(), token: Some(described) });
        Ok(())
    }

    /// A name that is a type now, and not the nonterminal's, begins a new nonterminal.
    pub fn syntax(
        &mut self,
        syntax: written::Syntax,
        signature: &Signature,
    ) -> Result<(), Diagnostic> {
        let written::Syntax { name, ty, alternatives } = syntax;
        let nonterminals = &self.grammar.nonterminals;
        let known = self.grammar.nonterminal(name.text());
        let ty = match (ty, known.filter(|&at| !nonterminals[at].is_named_as_type)) {
            (Some(ty), _) => simple_type(signature, &ty)?,
            (None, Some(known)) => nonterminals[known].ty,
            (None, None) => simple_type(signature, &name).map_err(|error| {
                error.help(format!("state the type, as in `%syntax {} : exp ::= …`", name.text()))
            })?,
        };
        let at = known.filter(|&at| nonterminals[at].ty == ty).unwrap_or(nonterminals.len());
        if at == nonterminals.len() {
            let is_named_as_type = &*signature[ty].name == name.text();
            self.grammar.nonterminals.push(Nonterminal {
                name: name.text().into(),
                ty,
                is_named_as_type,
                span: name,
            });
        }
        self.waiting.extend(alternatives.into_iter().map(|it| (at, it, signature.clone())));
        Ok(())
    }

    /// The grammar, with the productions that waited. `latest` extends their signatures.
    pub fn finish(mut self, latest: &Signature, budget: &Budget) -> Result<Grammar, Halt> {
        let waiting = std::mem::take(&mut self.waiting);
        let names_indices = |it: &written::Alternative| it.variable.iter().any(|it| !it.is_empty());
        let is_nameless = waiting.iter().any(|(_, alternative, _)| names_indices(alternative));
        for (nonterminal, alternative, signature) in &waiting {
            let items = alternative.items.iter().map(|item| self.item(item, alternative));
            let mut production = Production {
                nonterminal: *nonterminal,
                items: items.collect::<Result<_, _>>()?,
                action: None,
                variable: None,
                precedence: alternative.precedence,
                span: alternative.span.clone(),
            };
            let types = production.items.iter().filter_map(|it| self.grammar.type_of(it.symbol));
            let is_known = types.max().is_none_or(|ty| ty.index() < signature.len());
            let signature = if is_known { signature } else { latest };
            let checker = Checker { grammar: &self.grammar, alternative, signature, is_nameless };
            production.variable = checker.variable(&production)?;
            if production.variable.is_none() || alternative.action.is_some() {
                checker.action(&mut production, latest, budget)?;
            }
            self.grammar.productions.push(production);
        }
        Ok(self.grammar)
    }

    fn keyword(&mut self, text: &str) -> usize {
        let terminals = &mut self.grammar.terminals;
        terminals.iter().position(|it| it.token.is_none() && &*it.name == text).unwrap_or_else(
            || {
                terminals.push(Terminal { name: text.into(), token: None });
                terminals.len() - 1
            },
        )
    }

    fn symbol(&mut self, symbol: &written::Symbol) -> Result<Symbol, Diagnostic> {
        let name = match symbol {
            written::Symbol::Keyword(text) => return Ok(Symbol::Terminal(self.keyword(text))),
            written::Symbol::Named(name) => name,
        };
        let Grammar { terminals, nonterminals, .. } = &self.grammar;
        let token = terminals.iter().rposition(|it| it.token.is_some() && &*it.name == name.text());
        let nonterminal = self.grammar.nonterminal(name.text()).map(Symbol::Nonterminal);
        nonterminal.or(token.map(Symbol::Terminal)).ok_or_else(|| {
            let tokens = terminals.iter().filter(|it| it.token.is_some()).map(|it| &*it.name);
            let help =
                match nearest(name.text(), tokens.chain(nonterminals.iter().map(|it| &*it.name))) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => {
                        "declare it with `%token` or `%syntax`, or put a keyword in quotation marks"
                            .into()
                    }
                };
            refusal(format!("`{}` is no token and no nonterminal", name.text()), name).help(help)
        })
    }

    fn item(
        &mut self,
        item: &written::Item,
        within: &written::Alternative,
    ) -> Result<Item, Diagnostic> {
        let mut binders = Vec::new();
        for name in &item.binders {
            let is_named =
                |it: &written::Item| it.name.as_ref().is_some_and(|it| it.text() == name.text());
            let spells = within.items.iter().position(|it| is_named(it) && it.form == Form::Once);
            let symbol = spells.map(|at| self.symbol(&within.items[at].symbol)).transpose()?;
            let is_token = |it| matches!(it, Symbol::Terminal(_)) && !self.grammar.is_keyword(it);
            let item = spells.filter(|_| symbol.is_some_and(is_token)).ok_or_else(|| {
                refusal(format!("`{}` names no token of this alternative", name.text()), name)
                    .help("write a binder as in `\"fun\" x:NAME \"->\" exp[x]`")
            })?;
            binders.push(Binder { item, ty: None });
        }
        let (symbol, form) = (self.symbol(&item.symbol)?, item.form.map(|text| self.keyword(text)));
        Ok(Item { symbol, form, constructors: None, binders })
    }
}

/// The typing of one alternative.
struct Checker<'a> {
    grammar: &'a Grammar,
    alternative: &'a written::Alternative,
    signature: &'a Signature,
    /// Whether variables are de Bruijn indices, so that binders make no abstractions.
    is_nameless: bool,
}

impl Checker<'_> {
    fn variable(&self, production: &Production) -> Result<Option<Variable>, Diagnostic> {
        let Some(names) = &self.alternative.variable else { return Ok(None) };
        let is_token = |it| matches!(it, Symbol::Terminal(_)) && !self.grammar.is_keyword(it);
        if !matches!(&production.items[..], [item] if item.form == Form::Once && is_token(item.symbol))
        {
            let error = refusal("a variable is one token".into(), &production.span);
            return Err(error.help("write `NAME %variable`"));
        }
        let [zero, successor] = &names[..] else { return Ok(Some(Variable::Bound)) };
        let ty = self.grammar.nonterminals[production.nonterminal].ty;
        let find = |name: &Span, arguments: &[ConstId]| {
            let found = self.signature.lookup(name.text());
            found.filter(|&id| self.signature[id].classifier == arrows(arguments, ty)).ok_or_else(
                || {
                    let wanted = show(self.signature, &arrows(arguments, ty));
                    refusal(format!("`{}` is no constructor of type `{wanted}`", name.text()), name)
                },
            )
        };
        let (empty, more) = (find(zero, &[])?, find(successor, &[ty])?);
        Ok(Some(Variable::Index(Constructors { empty, more })))
    }

    /// Sets the action, and the types of lists, options and bound variables, which it fixes.
    fn action(
        &self,
        production: &mut Production,
        latest: &Signature,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let span = &self.alternative.span;
        let definition = Some(self.function(production)?);
        let declared =
            Declared { name: "_".into(), classifier: None, definition, span: span.clone() };
        let function = elaborate::declaration(self.signature, &declared, budget)?;
        if let (Shape::Pi { name, .. }, 1..) = (function.classifier.shape(), function.implicit) {
            let help = format!("name an item, as in `{name}:exp`");
            return Err(refusal(format!("nothing gives `{name}` a value"), span).help(help).into());
        }
        let (mut variables, mut arguments) = (Variables::default(), Vec::new());
        let mut rest = &function.classifier;
        for (item, written) in production.items.iter_mut().zip(&self.alternative.items) {
            let variable = variables.add("_".into(), Term::sort(crate::lf::Sort::Type));
            let (Some(element), Shape::Pi { domain, body, .. }) =
                (self.grammar.type_of(item.symbol), rest.shape())
            else {
                continue;
            };
            variables[variable].ty = domain.clone();
            arguments.push(variables.term(variable));
            self.complete(item, element, domain, latest, &written.span)?;
            rest = body;
        }
        production.action = function.definition.map(|function| function.apply(&arguments));
        Ok(())
    }

    /// The action as a function of every item that has a value. Those with no name are its last
    /// arguments.
    fn function(&self, production: &Production) -> Result<Expr, Diagnostic> {
        let written::Alternative { items, action, span, .. } = self.alternative;
        let (mut binders, mut unnamed, mut named) = (Vec::new(), Vec::new(), Vec::new());
        for (item, written) in production.items.iter().zip(items) {
            let here = |kind| Expr::new(kind, written.span.clone());
            let Some(ty) = self.grammar.type_of(item.symbol) else { continue };
            let ty =
                here(if item.form == Form::Once { ExprKind::Constant(ty) } else { ExprKind::Hole });
            let ty = item.binders.iter().filter(|_| !self.is_nameless).fold(ty, |range, _| {
                let (domain, range) = (here(ExprKind::Hole).into(), range.into());
                here(ExprKind::Arrow { domain, range, backward: false })
            });
            let name: crate::lf::Name = match &written.name {
                Some(name) => name.text().into(),
                None => format!("item {}", binders.len() + 1).into(),
            };
            let uses = if written.name.is_some() { &mut named } else { &mut unnamed };
            uses.push(here(ExprKind::Name(name.clone())));
            binders.push(syntax::Binder { name, ty: Some(ty), span: written.span.clone() });
        }
        let here = |kind| Expr::new(kind, span.clone());
        let body = match action {
            Some(action) if unnamed.is_empty() => action.clone(),
            Some(action) => {
                let (head, given) = action.spine();
                let arguments = given.iter().cloned().chain(unnamed).collect();
                here(ExprKind::App { head: head.clone().into(), arguments })
            }
            None if binders.len() == 1 => {
                unnamed.into_iter().chain(named).next().unwrap_or(here(ExprKind::Hole))
            }
            None => {
                let error =
                    refusal("this alternative does not say which term it stands for".into(), span);
                return Err(error.help("end it with `= CONSTRUCTOR`"));
            }
        };
        let ty = here(ExprKind::Constant(self.grammar.nonterminals[production.nonterminal].ty));
        let body = here(ExprKind::Ascribe { term: body.into(), ty: ty.into() });
        Ok(binders.into_iter().rfold(body, |body, it| here(ExprKind::Lam(it.into(), body.into()))))
    }

    /// Fills in an item of `element`s from the type `wanted` of its value.
    fn complete(
        &self,
        item: &mut Item,
        element: ConstId,
        mut wanted: &Term,
        latest: &Signature,
        span: &Span,
    ) -> Result<(), Diagnostic> {
        let simple = |ty: &Term| match ty.as_constant() {
            Some((id, [])) => Ok(id),
            _ => Err(refusal(format!("no phrase can have the type `{}`", show(latest, ty)), span)),
        };
        for binder in item.binders.iter_mut().filter(|_| !self.is_nameless) {
            if let Shape::Pi { domain, body, .. } = wanted.shape() {
                (binder.ty, wanted) = (Some(simple(domain)?), body);
            }
        }
        let ty = simple(wanted)?;
        let (what, arguments) = match item.form {
            Form::Once => return Ok(()),
            Form::List { .. } => ("list", vec![element, ty]),
            Form::Optional { .. } => ("option", vec![element]),
        };
        item.constructors = Some(constructors(latest, ty, &arguments).ok_or_else(|| {
            let (name, more) = (&latest[ty].name, show(latest, &arrows(&arguments, ty)));
            refusal(format!("this {what} must be a `{name}`, which is no type of {what}s"), span)
                .help(format!("it needs just one constant, and one constructor of type `{more}`"))
        })?);
        Ok(())
    }
}

fn arrows(domains: &[ConstId], range: ConstId) -> Term {
    let ty = |id| Term::constant(id, []);
    domains.iter().rfold(ty(range), |range, &domain| Term::arrow(ty(domain), &range))
}

/// The one constant of a type, and its one constructor that takes these arguments.
fn constructors(signature: &Signature, ty: ConstId, arguments: &[ConstId]) -> Option<Constructors> {
    let only = |wanted: Term| {
        let mut found = signature.clauses(ty).filter(|&id| signature[id].classifier == wanted);
        found.next().filter(|_| found.next().is_none())
    };
    Some(Constructors { empty: only(arrows(&[], ty))?, more: only(arrows(arguments, ty))? })
}

/// The type of this name, which takes no arguments.
fn simple_type(signature: &Signature, name: &Span) -> Result<ConstId, Diagnostic> {
    let is_simple =
        |&id: &ConstId| signature[id].class() == Class::Family && signature[id].arity() == 0;
    let found = signature.lookup_all(name.text()).find(is_simple);
    let unfolded =
        found.map(|id| signature[id].definition.as_ref().map_or(Some(id), Term::predicate));
    unfolded.flatten().ok_or_else(|| {
        refusal(format!("`{}` is not a declared type", name.text()), name)
            .help("declare it first, or load it, as with `%use string.`")
    })
}
