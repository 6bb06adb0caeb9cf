//! Ordered logic, verdicts and the explorer, through the binary.

mod closed;
mod counters;
mod engine;
mod every;
mod graphs;
mod loops;
mod nets;
mod ordered;
mod search;

use serde_json::Value;

use crate::support;

/// A lazy language with a free choice and a pair whose halves run side by side.
const THREADS: &str = "
exp : type. zero : exp. bad : exp. succ : exp -> exp. rec : (exp -> exp) -> exp.
either : exp -> exp -> exp. pair : exp -> exp -> exp.
eval : exp -> prop ord. retn : exp -> prop ord. add1 : prop ord. join : prop ord.
e/zero : eval zero >-> retn zero.
e/succ : eval (succ E) >-> eval E * add1.
e/add1 : retn V * add1 >-> retn (succ V).
e/rec : eval (rec E) >-> eval (E (rec E)).
e/left : eval (either A B) >-> eval A.
e/right : eval (either A B) >-> eval B.
e/pair : eval (pair A B) >-> eval A * eval B * join.
e/join : retn V * retn W * join >-> retn (pair V W).
spin : exp = rec [x] x.
climb : exp = rec [x] succ x.
";

/// The report of a query, on which the two engines must agree.
fn query(source: &str, query: &str, flags: &[&str]) -> Value {
    let [fast, slow] = ["machine", "reference"]
        .map(|via| support::json("query", source, &[&["-q", query, "--via", via], flags].concat()));
    assert_eq!(support::verdict(&fast), support::verdict(&slow), "{query}");
    for key in ["answer", "steps", "loop"] {
        assert_eq!(fast[key], slow[key], "{key} of {query}");
    }
    fast
}

fn verdict(source: &str, text: &str) -> String {
    support::verdict(&query(source, text, &[]))
}
