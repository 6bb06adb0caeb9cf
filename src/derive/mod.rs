//! From big-step rules to machines. Each pass takes well-typed rules to well-typed rules.
//!
//! `operationalize` cuts clauses at their calls, and `factor` merges those that begin alike into a
//! tree of steps. `parallel`, `tail` and `liveness` refine the tree. `factored`, `nested` or
//! `defunctionalize` writes it into the signature. `effects` adds the atoms of cells, exits and
//! threads on the way. The other passes take machines to machines.

mod batches;
mod calls;
pub mod classify;
pub mod compress;
mod defunctionalize;
mod destinations;
mod effects;
mod entries;
mod entry;
pub mod environments;
mod factor;
mod factored;
mod flat;
mod index;
mod listing;
mod liveness;
mod names;
mod nested;
mod operationalize;
pub mod overlap;
mod parallel;
pub mod refocus;
mod relevant;
pub mod separate;
pub mod sls;
mod sources;
mod step;
pub mod symbolic;
mod tail;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use rustc_hash::FxHashSet;

pub use calls::{Calls, callees, choose, is_of_an_effect};
pub use entries::Entries;
pub use entry::{Entry, Request, declare, declare_cont, frame_type};
pub use step::Wait;

use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{ConstId, Declaration, Mode, Role, Signature, Term};
use crate::limits::{Limit, checkpoint};
use crate::rules::{Program, Translation};
use entry::Returns;
use factor::Factor;
use names::Names;
use operationalize::Track;
use overlap::{Analysis, Overlaps};
use step::Step;

/// How far the derivation goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Big-step rules, with those that begin alike merged.
    Factored,
    /// Ordered rules that leave a nested rule for each result they await.
    Nested,
    /// Flat ordered rules over frames: a substructural operational semantics.
    #[default]
    Ssos,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub stage: Stage,
    pub environments: bool,
    pub compress: bool,
    pub destinations: bool,
    pub parallel: bool,
    /// Make frames of the congruence rules of a one-step relation.
    pub refocus: bool,
    /// Split the machine into a compiler and a virtual machine.
    pub separate: bool,
}

#[derive(Clone)]
pub struct Machine {
    /// An extension of the source signature, in which queries are read and answers printed.
    /// A derived rule may take the name of the clause that it comes from.
    pub signature: Signature,
    /// Every judgment of the machine, those that joined by mutual recursion too.
    pub entries: Entries,
    /// The rewriting rules to run, those written by hand too.
    pub rules: Vec<ConstId>,
    pub frames: Vec<ConstId>,
    overlaps: Arc<Overlaps>,
    /// Set if the rules run on states in another form than the user's.
    pub translation: Option<Arc<dyn Translation>>,
    /// The machine that this one simulates, whose atoms its states decode to.
    pub plain: Option<Arc<Machine>>,
    /// The source clauses that each frame stands for.
    pub waits: im::HashMap<ConstId, Arc<[Wait]>>,
    /// Judgments and predicates that a file for the machine holds only if its rules need them.
    pub replaced: Vec<ConstId>,
    /// What a pass could not do, in sentences for the report.
    pub notes: Vec<String>,
}

impl Machine {
    /// The flat rules that the engines run.
    pub fn program(&self) -> Program {
        Program::of(&self.signature, self.rules.iter().copied())
    }

    /// Groups of source rules that can apply to the same state. Empty if the machine is deterministic.
    pub fn overlaps(&self) -> &[Vec<ConstId>] {
        self.overlaps.groups()
    }

    fn new(signature: &Signature, rules: Vec<ConstId>) -> Machine {
        Machine {
            signature: signature.clone(),
            entries: Entries::default(),
            rules,
            frames: Vec::new(),
            overlaps: Arc::default(),
            translation: None,
            plain: None,
            waits: im::HashMap::new(),
            replaced: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Declares a derived rule, at the place of the clause that it comes from.
    fn add_rule(&mut self, declaration: Declaration) {
        let source = declaration.origins.first().map(|origin| &self.signature[origin.clause]);
        let span = source.and_then(|source| source.span.clone());
        self.rules.push(self.signature.declare(Declaration { span, ..declaration }));
    }
}

/// The rewriting rules of a signature, but for those that a later rule replaces.
fn written_rules(signature: &Signature) -> Vec<ConstId> {
    let origins = signature.rules().flat_map(|rule| &signature[rule].origins);
    let replaced: FxHashSet<ConstId> = origins.map(|origin| origin.clause).collect();
    signature.rules().filter(|id| !replaced.contains(id)).collect()
}

/// Derives the machine of the entries. With none, it is the rules that were written by hand.
pub fn machine(source: &Signature, entries: &[Entry], options: &Options) -> Result<Machine, Halt> {
    options.check()?;
    let refocused = options.refocus.then(|| refocus::refocus(source, entries)).transpose()?;
    let (source, entries) =
        refocused.as_ref().map_or((source, entries), |it| (&it.signature, &it.entries));
    let mut machine = Machine::new(source, written_rules(source));
    let calls = (!entries.is_empty() || source.has_roles()).then(|| Calls::new(source));
    if let Some(calls) = calls.as_ref().filter(|_| source.has_roles()) {
        effects::check_written(&machine, calls)?;
    }
    if let Some(calls) = calls.filter(|_| !entries.is_empty()) {
        let cont = enter(&mut machine, entries, &calls)?;
        effects::check_options(&machine, options, &calls)?;
        machine.replaced = machine.entries.iter().map(|entry| entry.judgment).collect();
        let of_entry = |entry: &Entry| source.clauses(entry.judgment).collect();
        let clauses: Vec<_> = machine.entries.iter().map(of_entry).enumerate().collect();
        let analysis = &mut Analysis::new(source);
        let mut steps = factor(&mut machine, &clauses, analysis)?;
        effects::undo::check(&machine, &steps, &calls, analysis)?;
        if options.parallel {
            let entries = &machine.entries;
            let is_pure = |call: &Term| {
                entries.of_call(call).is_some_and(|it| !calls.has_effect(it.judgment))
            };
            steps.iter_mut().for_each(|step| parallel::fork(step, &is_pure));
        }
        machine = finish(machine, cont, steps, source, options.stage)?;
        if options.stage != Stage::Factored {
            machine.replaced.extend(calls::moded(source));
        }
    } else {
        machine.overlaps = Overlaps::of(&machine, source);
    }
    if let Some(refocused) = &refocused {
        refocused.finish(&mut machine, options.stage)?;
    }
    if options.environments {
        machine = environments::introduce(machine, source, options)?;
    }
    if options.compress {
        machine = compress::compress(machine, source, options)?;
    }
    if options.separate {
        machine = separate::separate(machine, source, options)?;
    }
    if options.destinations {
        machine = destinations::add(machine)?;
    }
    Ok(machine)
}

impl Options {
    fn check(&self) -> Result<(), Diagnostic> {
        let flags = [
            ("--environments", self.environments, Stage::Ssos),
            ("--compress", self.compress, Stage::Ssos),
            ("--destinations", self.destinations, Stage::Ssos),
            ("--parallel", self.parallel && self.stage == Stage::Factored, Stage::Nested),
        ];
        match flags.iter().find(|&&(_, is_set, stage)| is_set && self.stage != stage) {
            Some((flag, ..)) => Err(Diagnostic::new(format!("`{flag}` applies to a later stage"))
                .help(format!("leave out `--stage` or `{flag}`"))),
            None => Ok(()),
        }
    }
}

/// Gives a machine its entries, with the judgments that join them, and returns its `cont`.
fn enter(machine: &mut Machine, entries: &[Entry], calls: &Calls) -> Result<ConstId, Diagnostic> {
    let source = &machine.signature.clone();
    // A judgment with no mode joins on trial: if the guess does not fit, it stays a side condition.
    (machine.signature, machine.entries) = with_joiners(source, entries, calls, true)
        .or_else(|_| with_joiners(source, entries, calls, false))?;
    Ok(choose_cont(machine))
}

/// Clauses of a machine, by the positions of their entries.
type Clauses = Vec<(usize, Vec<ConstId>)>;

/// The steps of some clauses of a machine that has been entered.
fn factor(
    machine: &mut Machine,
    clauses: &Clauses,
    analysis: &mut Analysis,
) -> Result<Vec<Step>, Limit> {
    let source = &machine.signature.clone();
    let (entries, mut factor) = (&machine.entries, Factor::new(&mut machine.signature, analysis));
    let mut steps: Vec<Step> = Vec::new();
    for (entry, clauses) in clauses {
        let entry = &entries[*entry];
        if source[entry.judgment].role == Some(Role::Atomic) {
            for &id in clauses {
                steps.extend(effects::atomic::steps(source, entry, id)?);
            }
        } else {
            let track = |&id| checkpoint().map(|()| Track::new(source, entries, entry, id));
            steps.extend(factor.judgment(clauses.iter().map(track).collect::<Result<_, _>>()?)?);
        }
    }
    Ok(steps)
}

/// Adds the rules of some steps to the machine.
fn finish(
    machine: Machine,
    cont: ConstId,
    steps: Vec<Step>,
    source: &Signature,
    stage: Stage,
) -> Result<Machine, Limit> {
    let staged = (stage != Stage::Ssos).then(|| write(machine.clone(), cont, steps.clone(), stage));
    let flat = write(machine, cont, steps, Stage::Ssos)?;
    let overlaps = Overlaps::of(&flat, source);
    Ok(Machine { overlaps, ..staged.transpose()?.unwrap_or(flat) })
}

/// The entries, and one for each judgment that is mutually recursive with one of them or that
/// they need for its effects.
fn with_joiners(
    source: &Signature,
    requested: &[Entry],
    calls: &Calls,
    guesses: bool,
) -> Result<(Signature, Entries), Diagnostic> {
    let (mut signature, mut entries) = (source.clone(), Entries::default());
    for entry in requested {
        if entries.of_eval(entry.eval).is_none() {
            entries.push(entry.clone());
        }
    }
    let mut returns = Returns::of(source, &entries);
    let members = calls.members(requested.iter().map(|entry| entry.judgment));
    // A shared `retn` is named for its first judgment, which should be one that has rules.
    let (operations, judgments): (Vec<_>, Vec<_>) =
        members.into_iter().partition(|&it| source[it].operation().is_some());
    for judgment in judgments {
        let modes = source[judgment].modes.as_ref();
        // A machine cannot commit to a first proof, as `%deterministic` asks.
        let may_join = modes.map_or(guesses, |modes| !modes.contains(&Mode::Unrestricted))
            && !source[judgment].deterministic;
        if may_join
            && entries.of_judgment(judgment).is_none()
            && let Ok(entry) = Entry::join(&mut signature, judgment, &mut returns)
        {
            entries.push(entry);
        }
    }
    for operation in operations {
        let entry = effects::entry(&mut signature, operation, &mut returns);
        entry.into_iter().for_each(|entry| entries.push(entry));
    }
    effects::check(&signature, &entries, calls)?;
    operationalize::check_modes(&signature, &entries)?;
    Ok((signature, entries))
}

/// One predicate holds the frames of all entries.
fn choose_cont(machine: &mut Machine) -> ConstId {
    let signature = &mut machine.signature;
    let cont = machine.entries.iter().find_map(|entry| entry.cont).unwrap_or_else(|| {
        let (cont, frame) = (signature.unused_name("cont"), signature.unused_name("frame"));
        declare_cont(signature, &cont, &frame)
    });
    machine.entries.update(|entry| entry.cont = Some(cont));
    cont
}

/// Writes the steps into the machine's signature in the form of a stage.
fn write(
    mut machine: Machine,
    cont: ConstId,
    mut steps: Vec<Step>,
    stage: Stage,
) -> Result<Machine, Limit> {
    let mut names = Names::new(&machine.signature, &machine.entries);
    // Big-step rules have no tail calls, and their auxiliary judgments need all type indices.
    let callees =
        if stage == Stage::Factored { Entries::default() } else { machine.entries.clone() };
    steps.iter_mut().for_each(|step| tail::eliminate(step, &callees));
    let spawned = effects::perform(&mut machine, &mut steps);
    steps.iter_mut().try_for_each(|step| liveness::prune(step, &callees))?;
    if stage != Stage::Ssos && machine.signature[cont].span.is_none() {
        let frame = frame_type(&machine.signature, cont).and_then(|ty| Some(ty.as_constant()?.0));
        machine.replaced.extend(frame.into_iter().chain([cont]));
    }
    match stage {
        Stage::Factored => factored::write(&mut machine, &mut names, &std::mem::take(&mut steps)),
        Stage::Nested => steps = nested::nest(&mut machine, &mut names, steps),
        Stage::Ssos => {}
    }
    defunctionalize::defunctionalize(&mut machine, &mut names, cont, &steps)?;
    effects::inline::end_threads(&mut machine, spawned);
    Ok(machine)
}
