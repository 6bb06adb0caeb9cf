//! A session as it was at each of its directives in turn.

use super::Session;
use crate::lf::Replay;
use crate::load::Directive;
use crate::prove::Prover;

/// Each move takes time only for what was declared since the last, and keeps the compiled clauses.
pub struct DirectiveCursor<'a> {
    session: &'a Session,
    replay: Replay<'a>,
    prover: Prover,
}

impl<'a> DirectiveCursor<'a> {
    pub fn new(session: &'a Session) -> DirectiveCursor<'a> {
        DirectiveCursor {
            session,
            replay: Replay::new(&session.loaded.signature),
            prover: Prover::default(),
        }
    }

    /// The directive must come no earlier than the one before.
    pub fn at(&mut self, directive: &Directive) -> Session {
        let signature = self.replay.at(directive.moment);
        self.prover.advance(signature);
        let mut session = Session { prover: self.prover.clone(), ..self.session.clone() };
        session.loaded.signature = signature.clone();
        session.loaded.entries = directive.entries.clone();
        session
    }
}
