//! The commands, their reports and the public API.

mod api;
mod browser;
mod budget;
mod certificates;
#[cfg(unix)]
mod destinations;
mod manual;
mod page;
mod process;
mod repl;
mod reports;
#[cfg(unix)]
mod terminal;

/// A choice between returning, going wrong and looping.
const CHOICE: &str = "
    exp : type.  done : exp.  junk : exp.  spin : exp.  grow : exp.
    wrap : exp -> exp.  or : exp -> exp -> exp.
    ev : exp -> exp -> type.  %mode ev +E -V.
    ev/done : ev done done.
    ev/spin : ev spin V <- ev spin V.
    ev/grow : ev grow V <- ev (wrap grow) V.
    ev/wrap : ev (wrap E) (wrap V) <- ev E V.
    ev/left : ev (or A B) V <- ev A V.
    ev/right : ev (or A B) V <- ev B V.
";

const EVERY_ENDING: &str = "eval (or done (or junk spin)) ~>* retn V";

/// `count N` takes N steps, and `a * a * b * b` has a grid of states.
const COUNTING: &str = "
    %use int.
    count : int -> prop ord.  a : prop ord.  b : prop ord.
    down : count N * int/lt 0 N * int/sub N 1 M >-> count M.
    swap : a * b >-> b * a.
";

fn unsorted(each: usize) -> String {
    [vec!["a"; each], vec!["b"; each]].concat().join(" * ")
}

/// Numbers with a choice, a loop and a way to go wrong. The fixtures were made for these rules.
const RULES: &str = include_str!("fixtures/rules.lf");
