//! An interrupt may come at any checkpoint of loading, deriving or printing. The work then gives
//! the limit, does not panic, and leaves nothing behind that spoils the next attempt.

use rstest::rstest;

use crate::derive::{Options, Stage, classify::classify};
use crate::diagnostic::Halt;
use crate::limits::{Budget, Limit, interrupted_after};
use crate::load::{self, Memory};
use crate::report::listing;
use crate::session::Session;

/// Redexes in definitions, in rules and in the index of a type.
const REDEXES: &str = "
    exp : type.  z : exp.  s : exp -> exp.  lam : (exp -> exp) -> exp.  app : exp -> exp -> exp.
    twice : (exp -> exp) -> exp -> exp = [f] [x] f (f x).
    four : (exp -> exp) -> exp -> exp = [f] twice (twice f).
    is : exp -> type.  yes : is (four s z).  also : is (twice (twice s) z) = yes.
    ev : exp -> exp -> type.  %mode ev +E -V.
    ev/z : ev z (twice ([x] s (s x)) z).
    ev/s : ev (twice ([x] s (app x x)) E) V <- ev (four ([x] s (s x)) E) V.
    ev/lam : ev (lam E) (lam E).
    ev/app : ev (app E1 E2) V <- ev E1 (lam E) <- ev (E (s E2)) V.
    %solve d : ev (app (lam [x] lam [y] x) z) _.
";

/// Interrupts ever later, until the work ends as it does when it is left alone.
fn sweep(work: impl Fn() -> Result<String, Halt>, alone: impl FnOnce() -> Result<String, Halt>) {
    let mut checkpoints = 0;
    let found = loop {
        match interrupted_after(checkpoints, &work) {
            Err(Halt::Limit(Limit::Interrupt)) => checkpoints += 1 + checkpoints / 8,
            found => break found,
        }
    };
    assert!(checkpoints > 0);
    assert_eq!(found.unwrap(), alone().unwrap());
}

#[test]
fn loading() {
    let load = || {
        let mut session = Session::default();
        session.loaded.add_text("test.lf", REDEXES, &Memory::default(), &Budget::default())?;
        Ok(listing::file(&session.machine()?, Stage::Ssos))
    };
    sweep(load, load);
}

#[rstest]
fn deriving(
    #[values(REDEXES, "%use cbv.", "%use imp.")] text: &str,
    #[values("plain", "nested", "factored", "environments", "separate")] pass: &str,
) {
    let stage = match pass {
        "nested" => Stage::Nested,
        "factored" => Stage::Factored,
        _ => Stage::Ssos,
    };
    let (environments, separate) = (pass == "environments", pass == "separate");
    let options =
        Options { stage, environments, compress: environments, separate, ..Options::default() };
    let loaded = load::from_text(text);
    let session =
        || Session { loaded: loaded.clone(), options: options.clone(), ..Session::default() };
    let print = |session: &Session| match session.machine() {
        Ok(machine) => Ok(listing::file(&machine, stage)),
        Err(Halt::Error(refusal)) => Ok(refusal.message),
        Err(limit) => Err(limit),
    };
    let remembering = session();
    sweep(|| print(&remembering), || print(&session()));
}

#[test]
fn classifying() {
    let loaded = load::from_text("%use imp.");
    let classify = || Ok(format!("{:?}", classify(&loaded.signature, &[], &Budget::default())?));
    sweep(classify, classify);
}
