//! The machine that was derived last, since one query after another asks for the same.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use super::Session;
use crate::derive::{Machine, Options};
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Signature};
use crate::limits::checkpoint;

/// Shared by the clones of a session, which may since have come to differ.
#[derive(Clone, Default)]
pub struct Memo(Arc<Mutex<Option<(Key, Machine)>>>);

/// All that a machine depends on.
struct Key {
    signature: Signature,
    /// The judgment and the two predicates of each entry.
    entries: Vec<[ConstId; 3]>,
    judgment: Option<String>,
    options: Options,
    may_choose: bool,
}

impl Key {
    fn is_same(&self, other: &Key) -> bool {
        (&self.entries, &self.judgment, self.may_choose)
            == (&other.entries, &other.judgment, other.may_choose)
            && flags(&self.options) == flags(&other.options)
            && self.signature.is(&other.signature)
    }
}

fn flags(options: &Options) -> impl PartialEq {
    let Options { stage, environments, compress, destinations, parallel, refocus, separate } =
        *options;
    (stage, [environments, compress, destinations, parallel, refocus, separate])
}

impl Session {
    /// The remembered machine if it is this session's, and otherwise the one that `derive` gives.
    pub(super) fn remembering(
        &self,
        may_choose: bool,
        derive: impl FnOnce() -> Result<Machine, Halt>,
    ) -> Result<Machine, Halt> {
        let key = Key {
            signature: self.loaded.signature.clone(),
            entries: self.loaded.entries.iter().map(|it| [it.judgment, it.eval, it.retn]).collect(),
            judgment: self.judgment.clone(),
            options: self.options.clone(),
            may_choose,
        };
        let last = || self.memo.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, machine)) = last().as_ref().filter(|(known, _)| known.is_same(&key)) {
            return Ok(machine.clone());
        }
        let machine = derive()?;
        checkpoint()?;
        *last() = Some((key, machine.clone()));
        Ok(machine)
    }
}

impl fmt::Debug for Memo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Memo").finish_non_exhaustive()
    }
}
