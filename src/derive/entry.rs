//! The predicates that stand for a judgment in a machine.
//!
//! `eval` takes the judgment's inputs in order. `retn` takes its outputs, after the inputs that
//! their types mention, which are implicit.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::symbolic::arguments;
use crate::diagnostic::Diagnostic;
use crate::lf::{
    Class, ConstId, Declaration, Modality, Mode, Name, Origin, Shape, Signature, Sort, Term, VarId,
};
use crate::rules::Variables;
use crate::source::Span;

/// `%operationalize judgment ~> eval retn.`
#[derive(Clone, Debug)]
pub struct Request {
    pub judgment: ConstId,
    pub eval: Name,
    pub retn: Name,
    /// The directive. A request with none comes from the command line, and shadows what is in its way.
    pub span: Option<Span>,
}

/// A judgment of a machine, with the predicates that [`declare`] gave it.
#[derive(Clone, Debug)]
pub struct Entry {
    pub judgment: ConstId,
    pub eval: ConstId,
    pub retn: ConstId,
    /// The predicate that holds a frame. If there is none, the machine declares one of its own.
    pub cont: Option<ConstId>,
    /// The positions in the judgment's spine of the arguments of `eval`.
    pub inputs: Vec<usize>,
    /// The positions in the judgment's spine of the arguments of `retn`.
    pub results: Vec<usize>,
    /// The judgment has no `%mode`, so its last argument was taken as the output.
    pub mode_is_guessed: bool,
    pub span: Option<Span>,
}

impl Entry {
    /// The atom that asks for the judgment with these arguments.
    pub fn eval_atom(&self, spine: &[Term]) -> Term {
        Term::constant(self.eval, self.inputs.iter().map(|&position| spine[position].clone()))
    }

    /// The atom that answers the judgment with these arguments.
    pub fn retn_atom(&self, spine: &[Term]) -> Term {
        Term::constant(self.retn, self.results.iter().map(|&position| spine[position].clone()))
    }

    /// The judgment that an `eval` atom and a `retn` atom stand for together.
    pub fn judgment_atom(&self, call: &Term, result: &Term) -> Term {
        let inputs = self.inputs.iter().zip(arguments(call));
        let results = self.results.iter().zip(arguments(result));
        let spine: BTreeMap<&usize, &Term> = results.chain(inputs).collect();
        Term::constant(self.judgment, spine.into_values().cloned())
    }

    /// The positions of the judgment's outputs.
    pub fn outputs(&self) -> impl Iterator<Item = usize> {
        self.results.iter().copied().filter(|position| !self.inputs.contains(position))
    }

    /// Whether a premise asks for this entry's judgment.
    pub fn answers(&self, premise: &Term) -> bool {
        premise.as_constant().is_some_and(|(judgment, _)| judgment == self.judgment)
    }

    /// Declares `eval` and `retn`, and no `cont`: SLS's `#operationalize`.
    pub fn declare(signature: &mut Signature, request: &Request) -> Result<Entry, Diagnostic> {
        let interface = Interface::of(signature, request.judgment);
        let interface = interface.map_err(|error| match &request.span {
            Some(span) => error.at(span.clone()),
            None => error,
        })?;
        if request.eval == request.retn {
            let message = format!("`{}` cannot both ask for a result and return it", request.eval);
            let help = "give the two predicates different names, such as `eval retn`";
            return Err(Diagnostic::new(message).at(request.span.clone()).help(help));
        }
        let eval = share_or_declare(signature, request, interface.eval(&request.eval))?;
        let retn = share_or_declare(signature, request, interface.retn(&request.retn))?;
        Ok(interface.into_entry(eval, retn, request.span.clone()))
    }

    /// The entry of a judgment that joins a machine by mutual recursion. It returns through one of
    /// the machine's predicates if the types allow, so that it can be a tail call.
    pub(super) fn join(
        signature: &mut Signature,
        judgment: ConstId,
        returns: &mut Returns,
    ) -> Result<Entry, Diagnostic> {
        let interface = Interface::of(signature, judgment)?;
        Ok(Entry::join_by(signature, interface, returns))
    }

    /// Like [`Entry::join`], with every argument taken as an input.
    pub(super) fn join_with_inputs_only(
        signature: &mut Signature,
        judgment: ConstId,
        returns: &mut Returns,
    ) -> Result<Entry, Diagnostic> {
        let interface = Interface::of(signature, judgment)?;
        let inputs = interface.arguments.iter().map(|(id, _)| id).collect();
        let interface = Interface { inputs, results: Vec::new(), ..interface };
        Ok(Entry::join_by(signature, interface, returns))
    }

    fn join_by(signature: &mut Signature, interface: Interface, returns: &mut Returns) -> Entry {
        let name = signature[interface.judgment].name.clone();
        let eval = interface.eval(&signature.unused_name(&format!("eval_{name}")));
        let retn = interface.retn(&signature.unused_name(&format!("retn_{name}")));
        let eval = signature.declare(eval);
        let retn =
            *returns.0.entry(retn.classifier.clone()).or_insert_with(|| signature.declare(retn));
        interface.into_entry(eval, retn, None)
    }
}

/// The first `retn` predicate of each kind in a machine.
#[derive(Default)]
pub(super) struct Returns(FxHashMap<Term, ConstId>);

impl Returns {
    pub(super) fn of(signature: &Signature, entries: &[Entry]) -> Returns {
        let kind = |entry: &Entry| (signature[entry.retn].classifier.clone(), entry.retn);
        Returns(entries.iter().rev().map(kind).collect())
    }
}

/// Declares the predicates of a request, so that later declarations and queries can use them.
/// Predicates that are declared already, with the right kind, are shared.
pub fn declare(signature: &mut Signature, request: &Request) -> Result<Entry, Diagnostic> {
    let entry = Entry::declare(signature, request)?;
    let frame = signature.unused_name("frame");
    Ok(Entry { cont: Some(declare_cont(signature, "cont", &frame)), ..entry })
}

/// The ordered predicate of one argument that is called `cont`. It is declared if there is none,
/// and so is the type `frame`.
pub fn declare_cont(signature: &mut Signature, cont: &str, frame: &str) -> ConstId {
    if let Some(id) = signature.predicate(cont).filter(|&id| frame_type(signature, id).is_some()) {
        return id;
    }
    let is_type = |&id: &ConstId| signature[id].classifier == Term::sort(Sort::Type);
    let frame = signature.lookup(frame).filter(is_type).unwrap_or_else(|| {
        signature.declare(Declaration::new(signature.unused_name(frame), Term::sort(Sort::Type)))
    });
    signature.declare(Declaration::new(cont, Term::arrow(Term::constant(frame, []), &ordered())))
}

/// The type of frames, if `cont` is an ordered predicate over one plain type.
pub fn frame_type(signature: &Signature, cont: ConstId) -> Option<Term> {
    let Shape::Pi { domain, body, .. } = signature[cont].classifier.shape() else { return None };
    let (family, _) = domain.as_constant()?;
    (*body == ordered() && signature[family].builtin.is_none()).then(|| domain.clone())
}

fn ordered() -> Term {
    Term::sort(Sort::Prop(Modality::Ordered))
}

/// Only an `eval` has origins, and no two judgments share one.
fn share_or_declare(
    signature: &mut Signature,
    request: &Request,
    wanted: Declaration,
) -> Result<ConstId, Diagnostic> {
    let Some(id) = signature.predicate(&wanted.name) else {
        return Ok(signature.declare(wanted));
    };
    let (name, judgment) = (&wanted.name, &signature[request.judgment].name);
    let message = match signature[id].origins.first() {
        Some(owner) if wanted.origins.first() != Some(owner) => {
            format!("`{name}` already stands for the judgment `{}`", signature[owner.clause].name)
        }
        _ if signature[id].classifier != wanted.classifier => {
            format!("`{name}` is already declared, with other arguments than `{judgment}` needs")
        }
        _ => {
            signature.annotate(id).origins = wanted.origins;
            return Ok(id);
        }
    };
    if request.span.is_none() {
        return Ok(signature.declare(wanted));
    }
    let help = format!("choose another name, such as `{name}_{judgment}`");
    Err(Diagnostic::new(message).at(request.span.clone()).help(help))
}

/// A judgment's arguments, sorted into those of `eval` and those of `retn`.
struct Interface {
    judgment: ConstId,
    arguments: Variables,
    implicit: usize,
    inputs: Vec<VarId>,
    results: Vec<VarId>,
    mode_is_guessed: bool,
}

impl Interface {
    fn of(signature: &Signature, judgment: ConstId) -> Result<Interface, Diagnostic> {
        let declaration = &signature[judgment];
        let (name, implicit) = (&declaration.name, declaration.implicit);
        let error = |message: String| Diagnostic::new(message).at(declaration.span.clone());
        if declaration.class() != Class::Family || declaration.is_predefined() {
            return Err(error(format!("`{name}` is not a judgment defined by rules"))
                .help("name a judgment such as `ev : exp -> exp -> type.`"));
        }
        let arguments = Variables::of_binders(&declaration.classifier);
        if arguments.len() == 0 && declaration.modes.is_none() {
            return Err(error(format!(
                "`{name}` takes no arguments, so it has nothing to compute"
            ))
            .help("name a judgment such as `ev : exp -> exp -> type.`"));
        }
        let with_mode = |mode: Mode| -> Vec<VarId> {
            arguments
                .iter()
                .map(|(id, _)| id)
                .filter(|id| declaration.mode(id.index()) == mode)
                .collect()
        };
        let (inputs, outputs) = (with_mode(Mode::Input), with_mode(Mode::Output));
        if inputs.len() + outputs.len() < arguments.len() {
            return Err(error(format!("`{name}` has an argument of mode `*`"))
                .help("a machine needs each argument to be an input (`+`) or an output (`-`)"));
        }
        if arguments.with_dependencies(inputs.iter().copied()) != inputs {
            return Err(error(format!("the type of an input of `{name}` mentions an output"))
                .help("make that output an input"));
        }
        let mut results = arguments.with_dependencies(outputs);
        results.sort_by_key(|id| id.index() >= implicit && !inputs.contains(id));
        let mode_is_guessed = declaration.modes.is_none();
        Ok(Interface { judgment, arguments, implicit, inputs, results, mode_is_guessed })
    }

    fn eval(&self, name: &Name) -> Declaration {
        Declaration {
            implicit: self.inputs.iter().filter(|id| id.index() < self.implicit).count(),
            origins: [Origin { clause: self.judgment, premise: None }].into(),
            ..Declaration::new(name.clone(), self.arguments.quantify(&self.inputs, &ordered()))
        }
    }

    fn retn(&self, name: &Name) -> Declaration {
        let is_implicit = |id: &&VarId| id.index() < self.implicit || self.inputs.contains(id);
        Declaration {
            implicit: self.results.iter().filter(is_implicit).count(),
            ..Declaration::new(name.clone(), self.arguments.quantify(&self.results, &ordered()))
        }
    }

    fn into_entry(self, eval: ConstId, retn: ConstId, span: Option<Span>) -> Entry {
        let positions = |ids: &[VarId]| ids.iter().map(|id| id.index()).collect();
        let (inputs, results) = (positions(&self.inputs), positions(&self.results));
        let Interface { judgment, mode_is_guessed, .. } = self;
        Entry { judgment, eval, retn, cont: None, inputs, results, mode_is_guessed, span }
    }
}

impl Variables {
    /// A variable for each leading `{x:A}` of a kind or type, used or not.
    pub fn of_binders(classifier: &Term) -> Variables {
        let (mut variables, mut rest) = (Variables::default(), classifier.clone());
        while let Shape::Pi { name, domain, body } = rest.shape() {
            rest = variables.open(name, domain, body).1;
        }
        variables
    }
}
