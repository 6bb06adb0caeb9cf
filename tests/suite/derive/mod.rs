//! Derived machines: their rules, their stages, and what is said about them.

mod classify;
mod effects;
mod effects_model;
mod explain;
mod fallbacks;
mod overlaps;
mod rules;

/// The syntax that the tests' rules are about.
const SYNTAX: &str = "%use int.
e : type.  tt : e.  ff : e.  junk : e.  loop : e.  n : int -> e.
s : e -> e.  p : e -> e -> e.  if : e -> e -> e -> e.  lam : (e -> e) -> e.
ev : e -> e -> type.  %mode ev +E -V.
";

/// Rules for `ev` over the syntax, with a machine. They begin on line 5.
fn semantics(rules: &str) -> String {
    format!("{SYNTAX}{rules}\n%operationalize ev ~> eval retn.\n")
}

/// Like [`semantics`], with values and a term that loops.
fn with_values(rules: &str) -> String {
    semantics(&format!(
        "{rules}\nev/tt : ev tt tt.  ev/ff : ev ff ff.  ev/n : ev (n N) (n N).
         ev/loop : ev loop V <- ev loop V."
    ))
}
