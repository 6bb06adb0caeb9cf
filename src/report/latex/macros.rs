//! One macro for each constructor and judgment, so that a paper can restyle it in one place.
//!
//! A macro takes the explicit arguments in order, each after the variables that it binds:
//! `lam [x] E x` is `\conLam{x}{E}`. Invariant: a macro's name depends on the signature alone, so
//! the documents made from one file agree.

use std::cell::RefCell;
use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::text::{self, escape};
use crate::derive::Entry;
use crate::lf::concrete::Mixfix;
use crate::lf::print::Printer;
use crate::lf::{Class, ConstId, Fixity, Signature};

/// TeX has no `#10`.
const MOST_PARAMETERS: usize = 9;
const LONGEST_NAME: usize = 30;
const DIGITS: [&str; 10] =
    ["Zero", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine"];

pub struct Macros<'a> {
    pub signature: &'a Signature,
    /// The judgments that are written `inputs ⇓ outputs`, with the positions of their inputs.
    evaluations: Vec<(ConstId, Vec<usize>)>,
    names: Vec<String>,
    used: RefCell<BTreeMap<ConstId, String>>,
}

/// How a constant stands among its arguments.
#[derive(Clone, Copy)]
pub enum Style<'a> {
    Notation(&'a [Mixfix]),
    Operator(Fixity),
    Evaluation(&'a [usize]),
    /// `c(M, x.N)`
    Plain,
}

impl<'a> Macros<'a> {
    /// A judgment is an evaluation if the files make a machine of it, or if it is called so.
    pub fn new(signature: &'a Signature, operationalized: &[Entry]) -> Macros<'a> {
        let (mut counts, mut taken) = (FxHashMap::<String, usize>::default(), FxHashSet::default());
        let (mut evaluations, mut names) = (Vec::new(), Vec::new());
        for (id, declaration) in signature.iter() {
            let prefix = match declaration.class() {
                Class::Family if declaration.arity() > 0 => "jdg",
                Class::Predicate(_) => "prop",
                _ => "con",
            };
            let stem = prefix.to_owned() + &letters(&declaration.name);
            let (count, mut name) = (counts.entry(stem.clone()).or_insert(1), stem.clone());
            while !taken.insert(name.clone()) {
                *count += 1;
                name = stem.clone() + &letters(&count.to_string());
            }
            names.push(name);

            let word = declaration.name.split(|c: char| !c.is_alphabetic()).next().unwrap_or("");
            let is_called_so = (word == "ev" || word.starts_with("eval"))
                && declaration.class() == Class::Family
                && declaration.arity() > declaration.implicit + 1;
            match operationalized.iter().find(|entry| entry.judgment == id) {
                Some(entry) => evaluations.push((id, entry.inputs.to_vec())),
                None if is_called_so => evaluations.push((id, declaration.inputs().collect())),
                None => {}
            }
        }
        Macros { signature, evaluations, names, used: RefCell::default() }
    }

    pub fn style(&self, id: ConstId) -> Style<'_> {
        let declaration = &self.signature[id];
        let operands = |fixity: &Fixity| if matches!(fixity, Fixity::Infix(..)) { 2 } else { 1 };
        let fits = |fixity: &Fixity| operands(fixity) + declaration.implicit == declaration.arity();
        let evaluation = || self.evaluations.iter().find(|(judgment, _)| *judgment == id);
        (self.signature.notation(id).map(Style::Notation))
            .or_else(|| declaration.fixity.filter(fits).map(Style::Operator))
            .or_else(|| evaluation().map(|(_, inputs)| Style::Evaluation(inputs)))
            .unwrap_or(Style::Plain)
    }

    /// The positions of the arguments that the macro takes.
    pub fn shown(&self, id: ConstId) -> Vec<usize> {
        let declaration = &self.signature[id];
        let is_noted = |at: usize| {
            let mut parts = self.signature.notation(id).into_iter().flatten();
            parts.any(|part| matches!(part, Mixfix::Argument(other) if *other == at))
        };
        (0..declaration.arity()).filter(|&at| at >= declaration.implicit || is_noted(at)).collect()
    }

    /// Applies the constant to the [`Macros::shown`] arguments, each a list of the variables that
    /// it binds and its body. `has_context` says that `Γ ⊢` is put before it.
    pub fn call(&self, id: ConstId, arguments: &[Vec<String>], has_context: bool) -> String {
        let count: usize = arguments.iter().map(Vec::len).sum();
        if count > MOST_PARAMETERS {
            return self.body(id, arguments, has_context);
        }
        let name = &self.names[id.index()];
        self.used.borrow_mut().entry(id).or_insert_with(|| {
            let mut numbers = (1..).map(|number| format!("#{number}"));
            let parameters = arguments.iter().map(|it| numbers.by_ref().take(it.len()).collect());
            let body = self.body(id, &parameters.collect::<Vec<_>>(), has_context);
            let count = if count == 0 { String::new() } else { format!("[{count}]") };
            format!("\\providecommand{{\\{name}}}{count}{{{body}}}\n")
        });
        let braced: String = arguments.iter().flatten().map(|it| format!("{{{it}}}")).collect();
        format!(r"\{name}{braced}{}", if count == 0 { " " } else { "" })
    }

    /// The definitions of the macros that were called.
    pub fn definitions(&self) -> String {
        self.used.borrow().values().map(String::as_str).collect()
    }

    fn body(&self, id: ConstId, arguments: &[Vec<String>], has_context: bool) -> String {
        let (name, shown) = (Printer::new(self.signature).name(id), self.shown(id));
        let word = format!(r"\Con{{{}}}", escape(&name));
        let arguments: Vec<String> = arguments.iter().map(|it| it.join(r".\,")).collect();
        match (self.style(id), &arguments[..]) {
            (Style::Notation(parts), _) => {
                let part = |(position, part): (usize, &Mixfix)| match part {
                    Mixfix::Text(text) if position == 0 && has_context => {
                        text::notation(after_turnstile(&text::with_signs(text)))
                    }
                    Mixfix::Text(text) => text::notation(&text::with_signs(text)),
                    Mixfix::Argument(at) => {
                        let position = shown.iter().position(|it| it == at);
                        position.and_then(|it| arguments.get(it)).cloned().unwrap_or_default()
                    }
                };
                parts.iter().enumerate().map(part).collect()
            }
            (Style::Operator(fixity), [first, rest @ ..]) => {
                let sign = text::notation(&name);
                match fixity {
                    Fixity::Infix(..) => format!(r"{first}\;{sign}\;\allowbreak {}", rest.concat()),
                    Fixity::Prefix(_) => format!(r"{sign}\,{first}"),
                    Fixity::Postfix(_) => format!(r"{first}\,{sign}"),
                }
            }
            (Style::Evaluation(inputs), _) => {
                let side = |is_input: bool| {
                    let own = shown
                        .iter()
                        .zip(&arguments)
                        .filter(|(at, _)| inputs.contains(at) == is_input);
                    tuple(own.map(|(_, argument)| argument.clone()).collect())
                };
                let subscript = if self.evaluations[0].0 == id {
                    String::new()
                } else {
                    format!("_{{{word}}}")
                };
                format!(r"{} \Yields{subscript} {}", side(true), side(false))
            }
            (_, []) => word,
            _ => word + &listed(&arguments),
        }
    }
}

/// `(M, N)`
pub fn listed(arguments: &[String]) -> String {
    format!(r"\Args{{{}}}", arguments.join(r"\Sep "))
}

/// `⟨M, N⟩`, or `M` alone.
pub fn tuple(parts: Vec<String>) -> String {
    match &parts[..] {
        [only] => only.clone(),
        _ => format!(r"\langle {}\rangle ", parts.join(r"\Sep ")),
    }
}

/// A notation may begin with the context and its turnstile, which are set apart from it.
fn after_turnstile(text: &str) -> &str {
    text.split_once('⊢').map_or(text, |(_, rest)| rest.trim_start())
}

/// `of-val2` as `OfValTwo` and `=>` as `EqualsGreater`, since a macro's name holds only letters.
fn letters(name: &str) -> String {
    let signs = || name.chars().filter_map(text::sign_name).collect::<Vec<_>>().join(" ");
    let name =
        if name.contains(|c: char| c.is_ascii_alphanumeric()) { name.to_owned() } else { signs() };
    let (mut letters, mut begins_word) = (String::new(), true);
    for letter in name.chars().take(LONGEST_NAME) {
        match letter {
            '0'..='9' => letters += DIGITS[letter as usize - '0' as usize],
            '\'' => letters += "Prime",
            _ if !letter.is_ascii_alphabetic() => {}
            _ => letters.push(if begins_word { letter.to_ascii_uppercase() } else { letter }),
        }
        begins_word = !letter.is_ascii_alphabetic();
    }
    if letters.is_empty() { "Sign".to_owned() } else { letters }
}
