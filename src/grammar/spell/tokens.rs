//! The text of literals, and the names of bound variables.

use super::{Speller, unary};
use crate::lf::grammar::{Production, Reading, Symbol, Variable};
use crate::lf::{Head, Literal, Name, Shape, Term};

impl Speller<'_> {
    /// The text of a token with this value, if there is one.
    pub(super) fn token(&self, token: usize, value: &Term) -> Option<String> {
        let (_, reading) = self.grammar.terminals[token].token.as_ref()?.value?;
        let quoted = |text: &dyn Fn(char) -> String| {
            ['"', '\''].map(|mark| format!("{mark}{}{mark}", text(mark))).into()
        };
        let spellings: Vec<String> = match (reading, value.as_literal()) {
            (Reading::Unary(constructors), _) => vec![unary(value, constructors)?.to_string()],
            (Reading::Int, Some(Literal::Int(number))) => vec![number.to_string()],
            (Reading::Float, Some(Literal::Float(number))) => {
                vec![number.get().to_string(), format!("{:?}", number.get())]
            }
            (Reading::Verbatim, Some(Literal::Text(text))) => vec![text.to_string()],
            (Reading::Quoted, Some(Literal::Text(text))) => quoted(&|_| text.to_string()),
            (Reading::Escaped, Some(Literal::Text(text))) => {
                quoted(&|mark| escaped(&text.to_string(), mark))
            }
            _ => return None,
        };
        spellings.into_iter().find(|text| self.parser.is_token(self.root, token, text))
    }

    /// The name of a term that is a variable bound in this quotation.
    pub(super) fn variable(&self, term: &Term, nonterminal: usize) -> Option<Name> {
        if self.names.iter().all(Vec::is_empty) {
            return None;
        }
        let ty = self.grammar.nonterminals[nonterminal].ty;
        let productions = self
            .grammar
            .productions
            .iter()
            .filter(|it| self.grammar.nonterminals[it.nonterminal].ty == ty);
        productions.filter_map(|it| it.variable).find_map(|variable| {
            let (names, index) = match (variable, term.as_app()?) {
                (Variable::Bound, (Head::Bound(index), [])) => (&self.names[0], index as usize),
                (Variable::Bound, _) => return None,
                (Variable::Index(constructors), _) => (&self.names[1], unary(term, constructors)?),
            };
            names.iter().nth_back(index).cloned()
        })
    }

    /// By item, the name that it binds.
    pub(super) fn binder_names(
        &self,
        production: &Production,
        values: &[Option<Term>],
    ) -> Vec<Option<Name>> {
        let mut names = vec![None; values.len()];
        for (item, value) in production.items.iter().zip(values) {
            let mut body = value.as_ref();
            for binder in &item.binders {
                let mut hint = None;
                if let Some(Shape::Lam { name, body: inner }) =
                    body.filter(|_| binder.ty.is_some()).map(Term::shape)
                {
                    (hint, body) = (Some(name), Some(inner));
                }
                if let (None, Symbol::Terminal(token)) =
                    (&names[binder.item], production.items[binder.item].symbol)
                {
                    names[binder.item] = Some(self.new_name(hint, token, value.as_ref(), &names));
                }
            }
        }
        names
    }

    /// The hint if it is a token and captures nothing in `scope`, and otherwise a name not in use.
    fn new_name(
        &self,
        hint: Option<&Name>,
        token: usize,
        scope: Option<&Term>,
        siblings: &[Option<Name>],
    ) -> Name {
        let is_token = |name: &Name| {
            self.parser.is_token(self.root, token, name) && !siblings.contains(&Some(name.clone()))
        };
        let hidden = |name: &Name| self.names[0].iter().rev().position(|it| it == name);
        let captures = |name: &Name| {
            hidden(name).zip(scope).is_some_and(|(index, it)| it.mentions_bound(index as u32))
        };
        if let Some(hint) = hint.filter(|hint| is_token(hint) && !captures(hint)) {
            return hint.clone();
        }
        let depth = self.names[0].len() + self.names[1].len();
        let letters =
            "xyzuvwabcdefghijklmnopqrst".chars().flat_map(|it| [it, it.to_ascii_uppercase()]);
        let numbered = (depth..depth + 4).map(|number| format!("x{number}"));
        let is_new = |name: &Name| {
            !self.names.iter().flatten().any(|it| it == name) && !(self.manner.is_taken)(name)
        };
        let (lower, upper): (Vec<char>, Vec<char>) = letters.partition(char::is_ascii_lowercase);
        let all = lower
            .into_iter()
            .map(String::from)
            .chain(numbered)
            .chain(upper.into_iter().map(String::from));
        all.map(Name::from).find(|name| is_new(name) && is_token(name)).unwrap_or("x".into())
    }
}

fn escaped(text: &str, mark: char) -> String {
    let text = text.replace('\\', "\\\\").replace(mark, &format!("\\{mark}"));
    text.replace('\n', "\\n").replace('\t', "\\t").replace('\r', "\\r")
}
