//! `%map`, `%set` and `%seq`.
//!
//! The clauses in `logic/collections` are loaded by themselves, with placeholders for the user's
//! types, and are then copied into the signature. So no name of the user's can change their meaning.

use std::fmt::Write;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{Loaded, Loader, Memory};
use crate::diagnostic::{Diagnostic, Halt};
use crate::elaborate;
use crate::lf::collection::{Collection, Trie, constructors_before};
use crate::lf::{Builtin, Class, ConstId, Declaration, Head, Scalar, Shape, Signature, Term};
use crate::source::Span;
use crate::syntax::{Declared, Expr};

const TRIE: &str = include_str!("../../logic/collections/trie.lf");
const MAP: &str = include_str!("../../logic/collections/map.lf");
const SET: &str = include_str!("../../logic/collections/set.lf");
const SEQUENCE: &str = include_str!("../../logic/collections/seq.lf");

/// The text that declares a collection, up to its own type, and what its placeholders stand for.
struct Preamble {
    text: String,
    meanings: FxHashMap<String, Term>,
}

impl Loader<'_> {
    pub(super) fn collection(
        &mut self,
        keyword: &Span,
        name: &Span,
        types: Expr,
    ) -> Result<(), Halt> {
        let place = types.span.clone();
        let types = self.entry_types(keyword.text(), types)?;
        let signature = &mut self.loaded.signature;
        if signature.scalar(Scalar::Int).is_none() && signature.lookup("int").is_some() {
            let message = format!("`{}` needs the built-in integers", keyword.text());
            return Err(Diagnostic::new(message)
                .help("put `%use int.` before your own `int`")
                .into());
        }
        signature.use_scalar(Scalar::Int);
        let text = "%use int. %use string. %use float.\n".to_owned();
        let mut preamble = Preamble { text, meanings: FxHashMap::default() };
        let mut keys =
            |ty| key_clauses(signature, ty, &mut preamble).map_err(|it| it.at(place.clone()));
        let body = match keyword.text() {
            "%map" => keys(&types[0])? + TRIE + MAP,
            "%set" => keys(&types[0])? + "value : type. present : value.\n" + TRIE + SET,
            _ => SEQUENCE.to_owned(),
        };
        if keyword.text() != "%set" {
            preamble.declare("value", "type", types[types.len() - 1].clone());
        }
        let (mut template, text) =
            (Loaded::default(), format!("{}self : type.\n{body}", preamble.text));
        template.add_text("collection.lf", &text, &Memory::default(), self.budget)?;
        Ok(copy(&template.signature, &preamble, types, name, signature)?)
    }

    fn entry_types(&self, keyword: &str, types: Expr) -> Result<Vec<Term>, Halt> {
        let span = types.span.clone();
        let declared = Declared {
            name: "_".into(),
            classifier: Some(types),
            definition: None,
            span: span.clone(),
        };
        let declaration = elaborate::declaration(&self.loaded.signature, &declared, self.budget)?;
        let classifier = &declaration.classifier;
        let types: Vec<Term> = classifier.domains().chain([classifier.target()]).cloned().collect();
        let (count, example) = match keyword {
            "%map" => (2, "%map env : string -> value."),
            "%set" => (1, "%set names : string."),
            _ => (1, "%seq values : value."),
        };
        let is_plain = |ty: &Term| ty.loose() == 0 && ty.predicate().is_some();
        if types.len() != count
            || !matches!(declaration.class(), Class::Object(_))
            || !types.iter().all(is_plain)
        {
            let number = if count == 2 {
                "two closed types, of keys and of values"
            } else {
                "one closed type"
            };
            let message = format!("`{keyword}` takes {number}, and no function");
            return Err(Diagnostic::new(message)
                .at(span)
                .help(format!("write `{example}`"))
                .into());
        }
        Ok(types)
    }
}

impl Preamble {
    fn declare(&mut self, name: &str, classifier: &str, meaning: Term) {
        self.text += &format!("{name} : {classifier}.\n");
        self.meanings.insert(name.to_owned(), meaning);
    }
}

/// The clauses of `hash` and `before`. They agree with `lf::collection`, which builds literals.
fn key_clauses(
    signature: &Signature,
    key: &Term,
    preamble: &mut Preamble,
) -> Result<String, Diagnostic> {
    let mut text = "hash : key -> int -> type.  %mode hash +K -H.
        before : key -> key -> type.  %mode before +J +K.\n"
        .to_owned();
    let key = first_order(signature, key)?;
    let Some(scalar) = signature[key].scalar().map(Scalar::name) else {
        return Ok(text + &spelling_clauses(signature, key, preamble)?);
    };
    preamble.text += &format!("%abbrev key : type = {scalar}.\n");
    text += &format!("hash/{scalar} : hash K H <- {scalar}/hash K H.\n");
    Ok(text + &format!("before/{scalar} : before J K <- {scalar}/lt J K.\n"))
}

fn first_order(signature: &Signature, ty: &Term) -> Result<ConstId, Diagnostic> {
    ty.predicate().filter(|&id| signature[id].arity() == 0).ok_or_else(|| {
        Diagnostic::new("a key can hold no binder, and no term of a dependent type")
            .help("use strings, integers, or a type whose constructors take only such plain types")
    })
}

/// A key of the user's own type is hashed and ordered by its spelling, a list of literals.
fn spelling_clauses(
    signature: &Signature,
    key: ConstId,
    preamble: &mut Preamble,
) -> Result<String, Diagnostic> {
    let end = ConstId(signature.len() as u32);
    let mut types = IndexSet::from([key]);
    let name = |ty: ConstId| match signature[ty].scalar() {
        Some(scalar) => scalar.name().to_owned(),
        None if ty == key => "key".to_owned(),
        None => format!("part{}", ty.0),
    };
    let (mut judgments, mut clauses, mut constructors) = (String::new(), String::new(), Vec::new());
    types.extend(signature.scalar(Scalar::Int));
    let mut done = 0;
    while let Some(&ty) = types.get_index(done) {
        // Members are named by position, so that a printed file gives them the same names.
        let (own, spell) = (name(ty), format!("spell{done}"));
        done += 1;
        _ = writeln!(
            judgments,
            "{spell} : {own} -> spelling -> spelling -> type.  %mode {spell} +K +R -S."
        );
        if signature[ty].scalar().is_some() {
            _ = writeln!(judgments, "{own}-then : {own} -> spelling -> spelling.");
            clauses += &scalar_clauses(&own, &spell);
            continue;
        }
        preamble.declare(&own, "type", Term::constant(ty, []));
        for (rank, id) in constructors_before(signature, ty, end).enumerate() {
            let (mut classifier, mut pattern, mut premises) =
                (String::new(), String::new(), String::new());
            for (at, domain) in signature[id].classifier.domains().enumerate() {
                let part = first_order(signature, domain)?;
                classifier += &format!("{} -> ", name(part));
                pattern += &format!(" X{at}");
                premises = format!(
                    " <- spell{} X{at} R{} R{at}{premises}",
                    types.insert_full(part).0,
                    at + 1
                );
            }
            let last = signature[id].arity();
            let head = format!("{spell} (c{}{pattern}) R{last} (int-then {rank} R0)", id.0);
            _ = writeln!(clauses, "{spell}/{rank} : {head}{premises}.");
            constructors.push((id, classifier + &own));
        }
        _ = writeln!(
            clauses,
            "{spell}/name : {spell} _ R (int-then -1 R).  %deterministic {spell}."
        );
    }
    for (id, classifier) in constructors {
        preamble.declare(&format!("c{}", id.0), &classifier, Term::constant(id, []));
    }
    Ok(format!(
        "spelling : type.  spelt : spelling.
         mix : spelling -> int -> type.  %mode mix +S -H.
         precedes : spelling -> spelling -> type.  %mode precedes +R +S.
         {judgments}{clauses}
         mix/spelt : mix spelt 0.
         hash/spell : hash K H <- spell0 K spelt S <- mix S H.
         before/spell : before J K <- spell0 J spelt R <- spell0 K spelt S <- precedes R S.\n"
    ))
}

fn scalar_clauses(ty: &str, spell: &str) -> String {
    format!(
        "{spell}/{ty} : {spell} X R ({ty}-then X R).
         mix/{ty} : mix ({ty}-then X R) H <- mix R G <- {ty}/hash X F <- int/add F G E <- int/hash E H.
         precedes/{ty} : precedes ({ty}-then X _) ({ty}-then Y _) <- X != Y <- {ty}/lt X Y.
         precedes/{ty}-later : precedes ({ty}-then X R) ({ty}-then X S) <- precedes R S.\n"
    )
}

/// Declares what the template does from `self` on, under the collection's name.
fn copy(
    template: &Signature,
    preamble: &Preamble,
    types: Vec<Term>,
    name: &Span,
    signature: &mut Signature,
) -> Result<(), Diagnostic> {
    let first = template.lookup("self").expect("every template has it");
    let base = signature.len() as u32;
    let moved = |id: ConstId| ConstId(base + id.0 - first.0);
    let find = |name: &str| template.lookup(name).map(moved);
    let member = |name: &str| find(name).expect("the template declares it");
    let trie = find("leaf").map(|leaf| {
        let [nil, cons, get, has, entry] = ["nil", "cons", "get", "has", "entry"].map(member);
        Trie { leaf, nil, cons, present: find("present"), get, has, entry }
    });
    let [empty, node, built] = ["empty", "node", "built"].map(member);
    let members = base..moved(ConstId(template.len() as u32)).0;
    let choices = ["entry", "listed", "member"].into_iter().filter_map(find).collect();
    let collection = Arc::new(Collection { members, types, empty, node, trie, built, choices });
    for (id, declaration) in template.iter().skip(first.index()) {
        let mut meaning = |id: ConstId| match (&template[id].builtin, &*template[id].name) {
            _ if id >= first => Ok(Term::constant(moved(id), [])),
            (Some(builtin), name) => {
                Ok(Term::constant(same_builtin(signature, name, *builtin)?, []))
            }
            (None, name) => Ok(preamble.meanings[name].clone()),
        };
        let own = if id == first { String::new() } else { format!("/{}", declaration.name) };
        let copied = Declaration {
            implicit: declaration.implicit,
            modes: declaration.modes.clone(),
            span: Some(name.clone()),
            collection: Some(collection.clone()),
            ..Declaration::new(
                name.text().to_owned() + &own,
                translate(&declaration.classifier, &mut meaning)?,
            )
        };
        let copied = signature.declare(copied);
        if declaration.deterministic {
            signature.commit(copied);
        }
    }
    Ok(())
}

fn same_builtin(
    signature: &Signature,
    name: &str,
    builtin: Builtin,
) -> Result<ConstId, Diagnostic> {
    signature.lookup_all(name).find(|&id| signature[id].builtin == Some(builtin)).ok_or_else(|| {
        Diagnostic::new(format!("this needs the built-in `{name}`, whose name the file has taken"))
            .help(format!("put the `%use` directives before your own `{name}`"))
    })
}

/// Puts for each constant its meaning, which is a constant with perhaps some arguments. A template's
/// terms are shallow.
fn translate(
    term: &Term,
    meaning: &mut impl FnMut(ConstId) -> Result<Term, Diagnostic>,
) -> Result<Term, Diagnostic> {
    Ok(match term.shape() {
        Shape::Pi { name, domain, body } => {
            let (domain, body) =
                (translate(domain, meaning)?, crate::limits::deeper(|| translate(body, meaning))?);
            Term::pi(name.clone(), domain, body)
        }
        Shape::App { head, spine } => {
            let function =
                if let Head::Const(id) = head { meaning(*id)? } else { Term::app(*head, []) };
            let spine: Vec<Term> =
                spine.iter().map(|it| translate(it, meaning)).collect::<Result<_, _>>()?;
            match function.as_app() {
                Some((head, [])) => Term::app(head, spine),
                _ => function,
            }
        }
        Shape::Sort(_) | Shape::Lam { .. } | Shape::Literal(_) => term.clone(),
    })
}

/// The operations rest on the form of a collection, so nothing may be added to either.
pub(super) fn check_not_predefined(
    signature: &Signature,
    declaration: &Declaration,
) -> Result<(), Diagnostic> {
    let Some(family) = declaration.clause_of() else { return Ok(()) };
    let Some(collection) = signature.collection(family) else { return Ok(()) };
    let (name, keyword) = (&signature[family].name, collection.keyword());
    let message = format!("`{name}` was declared by `{keyword}`, so nothing can be added to it");
    let help = "to name a value, define it, as in `start : env = env/of \"x\" 1.`";
    Err(Diagnostic::new(message).at(declaration.span.clone()).help(help))
}
