//! Input and output as atoms of a state, each of which holds one string.

use super::Problem;
use crate::lf::{ConstId, Role, Term};
use crate::rewrite::State;

impl Problem {
    /// The latest predicate with this role.
    pub fn predicate(&self, role: Role) -> Option<ConstId> {
        self.program().signature.with_role(role)
    }

    /// The string of an atom that has this role.
    pub fn text_of(&self, atom: &Term, role: Role) -> Option<String> {
        let (predicate, spine) = atom.as_constant()?;
        let text = spine.last().filter(|_| self.program().signature[predicate].role == Some(role));
        Some(text?.as_text()?.to_string())
    }

    /// All that was written on the way to a state. `None` if the rules cannot write.
    pub fn output(&self, state: &State) -> Option<String> {
        state.relations_and_others().1.find_map(|atom| self.text_of(atom, Role::Output))
    }

    /// The state in which the linear atom with this role holds `text`, or is missing.
    pub fn with_text(&self, state: &State, role: Role, text: Option<&str>) -> State {
        let Some(predicate) = self.predicate(role) else { return state.clone() };
        let others = state.in_order().chain(state.unordered());
        let others = others.filter(|atom| atom.predicate() != Some(predicate)).cloned();
        let atom = text.map(|text| Term::constant(predicate, [Term::string(text)]));
        State::new(self.program(), others.chain(atom), state.next_name)
    }

    /// Whether some rule asks for a line of input.
    pub fn reads(&self) -> bool {
        let mut atoms = self.program().rules.iter().flat_map(|rule| &rule.conclusion);
        atoms.any(|atom| self.text_of(atom, Role::Request).is_some_and(|asked| asked == "line"))
    }
}
