//! The directives that annotate a declaration in a printed file.

use super::Printer;
use super::names::Scope;
use crate::lf::{Associativity, ConstId, Fixity, Head, Mode, Name, Shape, Term};

impl Printer<'_> {
    /// `%infix`, `%prefix` or `%postfix`, without its full stop.
    pub fn fixity_directive(&self, id: ConstId) -> Option<String> {
        let name = self.name(id);
        self.signature[id].fixity.map(|fixity| match fixity {
            Fixity::Infix(Associativity::Left, level) => format!("%infix left {level} {name}"),
            Fixity::Infix(Associativity::Right, level) => format!("%infix right {level} {name}"),
            Fixity::Infix(Associativity::None, level) => format!("%infix none {level} {name}"),
            Fixity::Prefix(level) => format!("%prefix {level} {name}"),
            Fixity::Postfix(level) => format!("%postfix {level} {name}"),
        })
    }

    /// Each is without its full stop.
    pub fn directives(&self, id: ConstId) -> Vec<String> {
        let (declaration, name) = (&self.signature[id], self.name(id));
        let fixity = self.fixity_directive(id);
        let mode = declaration.modes.as_ref().map(|modes| self.mode(id, modes));
        let variable =
            declaration.variable_name.as_ref().map(|hint| format!("%name {name} {hint}"));
        let deterministic = declaration.deterministic.then(|| format!("%deterministic {name}"));
        let role = declaration.role.and_then(|role| Some(format!("%role {} {name}", role.word()?)));
        [fixity, mode, variable, deterministic, role].into_iter().flatten().collect()
    }

    /// The short form of `%mode`, or the full one if that gives an implicit argument another mode.
    fn mode(&self, id: ConstId, modes: &[Mode]) -> String {
        let implicit = self.signature[id].implicit;
        let arguments = self.arguments(id);
        let marks = modes.iter().map(|mode| match mode {
            Mode::Input => '+',
            Mode::Output => '-',
            Mode::Unrestricted => '*',
        });
        if self.signature[id].with_implicit_modes(modes[implicit..].iter().copied()) == modes {
            let explicit = marks.zip(&arguments).skip(implicit);
            let explicit: String =
                explicit.map(|(mark, (name, _))| format!(" {mark}{name}")).collect();
            return format!("%mode {}{explicit}", self.name(id));
        }
        let (mut text, mut printer) = ("%mode".to_owned(), self.clone().width(None));
        for (mark, (name, ty)) in marks.zip(&arguments) {
            text += &format!(" {mark}{{{name}:{}}}", printer.term(ty));
            printer = printer.under([name.clone()]);
        }
        let spine =
            (0..arguments.len() as u32).rev().map(|index| Term::app(Head::Bound(index), []));
        format!("{text} {}", printer.term(&Term::constant(id, spine)))
    }

    /// The arguments of a judgment, each named by the initial of its type.
    fn arguments(&self, id: ConstId) -> Vec<(Name, Term)> {
        let (mut arguments, mut scope) = (Vec::new(), Scope::default());
        let mut kind = &self.signature[id].classifier;
        while let Shape::Pi { domain, body, .. } = kind.shape() {
            let family = domain.target().as_constant().map(|(id, _)| &self.signature[id].name);
            let name =
                scope.choose_implicit(self, family.and_then(|it| it.get(..1)).unwrap_or("X"));
            scope.enter(name.clone());
            arguments.push((name, domain.clone()));
            kind = body;
        }
        arguments
    }
}
