//! The declarations and directives of SLS files.
//!
//! A translation applies, across files, up to its `stop`, and runs there. One that is still open
//! when loading pauses is run on a copy, which is dropped if another SLS file follows.

use std::ops::Range;

use super::statements::{family, request};
use super::{Loaded, Loader};
use crate::derive::{self, Entry};
use crate::diagnostic::{Diagnostic, Halt};
use crate::elaborate;
use crate::lf::{Class, ConstId, Modality, Mode, Name, Signature};
use crate::rules::modes;
use crate::source::Span;
use crate::syntax::{Declared, Dialect, Operationalize, SlsDirective, Translation};

/// What earlier SLS files leave for later ones.
#[derive(Clone, Debug, Default)]
pub(super) struct Pending {
    /// The stretches of the signature that SLS files declare, in order. No name may recur in them.
    written: Vec<Range<usize>>,
    /// The `#mode` of each predicate that is yet to be declared.
    modes: im::HashMap<Name, (Vec<Mode>, Span)>,
    /// The translations that have not stopped, each with the number of declarations before it.
    open: Vec<(Translation, usize)>,
    /// What was loaded before the open translations ran.
    untranslated: Option<(Signature, Vec<Entry>)>,
}

impl Loader<'_> {
    pub(super) fn declare_sls(&mut self, declared: &Declared) -> Result<(), Halt> {
        let Declared { name, span, .. } = declared;
        if let Some(first) = self.loaded.sls_place(name) {
            let message = format!("`{name}` is already declared, at {first}");
            let help = "SLS declares each name once, that of a rule too; rename one of them";
            return Err(Diagnostic::new(message).at(span.clone()).help(help).into());
        }
        let id = self.store(elaborate::declaration(&self.loaded.signature, declared, self.budget)?);
        Ok(self.loaded.admit_sls(id)?)
    }
}

impl Loaded {
    /// Where an SLS file declares a name.
    fn sls_place(&self, name: &str) -> Option<&Span> {
        let is_written = |id: &ConstId| {
            let stretches = &self.sls.written;
            let next = stretches.partition_point(|stretch| stretch.end <= id.index());
            stretches.get(next).is_some_and(|stretch| stretch.contains(&id.index()))
        };
        self.signature[self.signature.lookup_all(name).find(is_written)?].span.as_ref()
    }

    /// Notes the newest declaration as written in SLS, gives it its `#mode`, and checks its modes.
    fn admit_sls(&mut self, id: ConstId) -> Result<(), Diagnostic> {
        match self.sls.written.last_mut() {
            Some(stretch) if stretch.end == id.index() => stretch.end += 1,
            _ => self.sls.written.push(id.index()..id.index() + 1),
        }
        if let Some((written, place)) = self.sls.modes.remove(&self.signature[id].name) {
            // A mode may list the implicit arguments too.
            if written.len() == self.signature[id].arity() {
                let written: Vec<_> = written.into_iter().map(Some).collect();
                modes::declare_full(&mut self.signature, id, &written, Some(&place))?;
            } else {
                modes::declare(&mut self.signature, id, &written, Some(&place))?;
            }
        }
        self.warnings.extend(modes::check(&self.signature, id).err());
        Ok(())
    }

    pub(super) fn sls_directive(&mut self, directive: SlsDirective) -> Result<(), Diagnostic> {
        match directive {
            SlsDirective::Mode { predicate, modes } => {
                let name: Name = predicate.text().into();
                if let Some(place) = self.sls_place(&name) {
                    let message = format!("the `#mode` of `{name}` comes after its declaration");
                    let help = format!("move it to before {place}");
                    return Err(Diagnostic::new(message).at(predicate).help(help));
                }
                self.sls.modes.insert(name, (modes, predicate));
            }
            SlsDirective::Start(translation) => {
                self.stop(translation.keyword())?;
                self.sls.open.push((translation, self.signature.len()));
            }
            SlsDirective::Stop { keyword } => self.stop(keyword.text())?,
            SlsDirective::Ignored { keyword } => {
                let warning = Diagnostic::new(format!("`{}` is ignored", keyword.text()));
                self.warnings.push_back(warning.at(keyword));
            }
        }
        Ok(())
    }

    /// Runs the translations that are still open, so that what is loaded can be used.
    pub(super) fn suspend_translations(&mut self) -> Result<(), Diagnostic> {
        if self.sls.open.is_empty() || self.sls.untranslated.is_some() {
            return Ok(());
        }
        let untranslated = (self.signature.clone(), self.entries.clone());
        let mut open = self.sls.open.clone();
        open.sort_by_key(|(translation, _)| translation.rank());
        open.iter().try_for_each(|(translation, first)| self.translate(translation, *first))?;
        self.sls.untranslated = Some(untranslated);
        Ok(())
    }

    /// Before a file is read: an SLS file goes on with the open translations, and another ends them.
    pub(super) fn resume_translations(&mut self, dialect: Dialect) {
        match self.sls.untranslated.take() {
            Some(before) if dialect == Dialect::Sls => (self.signature, self.entries) = before,
            Some(_) => self.sls.open.clear(),
            None => {}
        }
    }

    fn stop(&mut self, keyword: &str) -> Result<(), Diagnostic> {
        match self.sls.open.iter().position(|(translation, _)| translation.keyword() == keyword) {
            Some(position) => {
                let (translation, first) = self.sls.open.remove(position);
                self.translate(&translation, first)
            }
            None => Ok(()),
        }
    }

    /// Runs a translation on the declarations from number `first` on.
    fn translate(&mut self, translation: &Translation, first: usize) -> Result<(), Diagnostic> {
        let declared = (first..self.signature.len()).map(|index| ConstId(index as u32));
        let rules: Vec<_> =
            declared.filter(|&id| self.signature[id].class() == Class::Rule).collect();
        match translation {
            Translation::Operationalize(listed) => {
                listed.iter().try_for_each(|written| self.operationalize_listed(written))
            }
            Translation::Defunctionalize { cont, frame, modality: Modality::Ordered } => {
                let cont = derive::declare_cont(&mut self.signature, cont.text(), frame.text());
                let under_it = |entry: &&mut Entry| entry.eval.index() >= first;
                self.entries.iter_mut().filter(under_it).for_each(|entry| entry.cont = Some(cont));
                derive::sls::defunctionalize(&mut self.signature, &rules, cont)
            }
            Translation::Defunctionalize { cont, .. } => {
                let message = "ordlog lacks `#defunctionalize` with frames that are not ordered";
                Err(Diagnostic::new(message).at(cont.clone()).help("write `ord`"))
            }
            Translation::Destadd { dest, right_only } => {
                let listed =
                    right_only.iter().filter_map(|name| self.signature.lookup(name.text()));
                let listed = listed.collect();
                derive::sls::add_destinations(&mut self.signature, &rules, dest.text(), &listed)
            }
        }
    }

    /// The directive comes first, so it may list a predicate that no file has declared so far.
    fn operationalize_listed(&mut self, written: &Operationalize) -> Result<(), Diagnostic> {
        let Ok(judgment) = family(&self.signature, &written.judgment) else { return Ok(()) };
        if self.entries.iter().all(|entry| entry.judgment != judgment) {
            let request = request(judgment, written, &written.judgment);
            self.entries.push(Entry::declare(&mut self.signature, &request)?);
        }
        Ok(())
    }
}
