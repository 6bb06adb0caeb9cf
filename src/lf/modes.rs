//! Which arguments of a judgment are its inputs, and which its outputs.
//!
//! A `%mode` says so. With none, the last argument is guessed to be the output. The guess serves
//! where a wrong one is caught, as in deriving a machine, and never where it could change an answer.

use super::{Declaration, Head, Mode, Shape, Term};

impl Declaration {
    /// The declared mode of an argument, or else the guess. An implicit argument is then an input
    /// if the type of an explicit input needs it.
    pub fn mode(&self, position: usize) -> Mode {
        let is_input = match &self.modes {
            Some(modes) => return modes[position],
            None if position >= self.implicit => position + 1 < self.arity(),
            None => {
                let explicit = (self.implicit..self.arity()).map(|at| self.mode(at));
                let modes = self.with_implicit_modes(explicit);
                modes[position] == Mode::Input
            }
        };
        if is_input { Mode::Input } else { Mode::Output }
    }

    /// The positions that [`Declaration::mode`] calls inputs.
    pub fn inputs(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.arity()).filter(|&position| self.mode(position) == Mode::Input)
    }

    /// Whether a `%mode` promises that a proof gives this argument its value.
    pub fn yields(&self, position: usize) -> bool {
        self.modes.is_some() && self.mode(position) == Mode::Output
    }

    /// Whether this argument must be closed before a failed search shows that there is no proof.
    pub fn needs_closed(&self, position: usize) -> bool {
        self.modes.is_none() || self.mode(position) == Mode::Input
    }

    /// Whether the judgment is about this argument, rather than computing it. With no `%mode`, a
    /// judgment of one explicit argument is a property of that.
    pub fn is_subject(&self, position: usize) -> bool {
        self.modes.is_none() && position <= self.implicit || self.mode(position) != Mode::Output
    }

    /// The modes of all arguments, given those of the explicit ones.
    pub fn with_implicit_modes(&self, explicit: impl IntoIterator<Item = Mode>) -> Vec<Mode> {
        let implicit = std::iter::repeat_n(None, self.implicit);
        let written: Vec<_> = implicit.chain(explicit.into_iter().map(Some)).collect();
        self.infer_modes(&written).0
    }

    /// Completes the modes of a judgment. An argument with none is an input if the type of an input
    /// mentions it, else an output if the type of an output does, else unrestricted. Also gives the
    /// last argument whose type mentions one that is written to be known later, with that one.
    pub fn infer_modes(&self, written: &[Option<Mode>]) -> (Vec<Mode>, Option<(usize, usize)>) {
        let mut modes: Vec<_> = written.iter().map(|it| it.unwrap_or(Mode::Unrestricted)).collect();
        let mut conflict = None;
        for (position, needed) in dependencies(&self.classifier).into_iter().rev() {
            if strength(modes[needed]) < strength(modes[position]) {
                match written[needed] {
                    Some(_) => conflict = conflict.or(Some((position, needed))),
                    None => modes[needed] = modes[position],
                }
            }
        }
        (modes, conflict)
    }
}

/// How early an argument of this mode is known.
fn strength(mode: Mode) -> u8 {
    match mode {
        Mode::Unrestricted => 0,
        Mode::Output => 1,
        Mode::Input => 2,
    }
}

/// Each argument of a kind with each earlier one that its type mentions, in order.
fn dependencies(kind: &Term) -> Vec<(usize, usize)> {
    let (mut pairs, mut position, mut rest) = (Vec::new(), 0, kind);
    while let Shape::Pi { domain, body, .. } = rest.shape() {
        domain.walk(|part, depth| {
            if let Some((Head::Bound(index), _)) = part.as_app().filter(|_| part.loose() > depth) {
                pairs.extend(
                    index.checked_sub(depth).map(|up| (position, position - 1 - up as usize)),
                );
            }
            part.loose() > depth
        });
        (position, rest) = (position + 1, body);
    }
    pairs
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use crate::lf::Declaration;

    #[rstest]
    #[case::declared("j : t -> t -> t -> type. %mode j +A *B -C.", ["0", "2", "0", "01"])]
    #[case::guessed("j : t -> t -> type.", ["0", "", "01", "0"])]
    #[case::a_property("j : t -> type.", ["", "", "0", "0"])]
    #[case::implicit("j : e A -> e B -> type.", ["02", "", "0123", "012"])]
    fn inputs_yields_closed_and_subjects(#[case] text: &str, #[case] expected: [&str; 4]) {
        let signature =
            crate::load::from_text(&format!("t : type. e : t -> type. {text}")).signature;
        let judgment = &signature[signature.lookup("j").unwrap()];
        let questions: [fn(&Declaration, usize) -> bool; 4] = [
            |it, position| it.inputs().any(|input| input == position),
            Declaration::yields,
            Declaration::needs_closed,
            Declaration::is_subject,
        ];
        let found = questions.map(|holds| {
            let positions = (0..judgment.arity()).filter(|&at| holds(judgment, at));
            positions.map(|at| at.to_string()).collect::<String>()
        });
        assert_eq!(found, expected);
    }
}
