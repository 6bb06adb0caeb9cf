//! Which of several inputs `compile` takes for the program.

use rstest::rstest;

use super::compiled;

const STACK: &str = "%use int.
stack : type.  empty : stack.  top : int -> stack -> stack.
op : type.  lit : int -> op.  add : op.  dup : op.
prog : type.  done : prog.  then : op -> prog -> prog.
ev : stack -> prog -> int -> type.  %mode ev +S +P -N.
ev/none : ev empty done 0.
ev/done : ev (top N _) done N.
ev/lit : ev S (then (lit N) P) V <- ev (top N S) P V.
ev/dup : ev (top N S) (then dup P) V <- ev (top N (top N S)) P V.
ev/add : ev (top M (top N S)) (then add P) V <- int/add M N K <- ev (top K S) P V.";

const STATES: &str = "state : type.  red : state.  amber : state.  green : state.
prog : type.  done : prog.  tick : prog -> prog.
ev : state -> prog -> state -> type.  %mode ev +S +P -T.
ev/done : ev S done S.
ev/red : ev red (tick P) T <- ev green P T.
ev/amber : ev amber (tick P) T <- ev red P T.
ev/green : ev green (tick P) T <- ev amber P T.";

const FUEL: &str = "fuel : type.  z : fuel.  s : fuel -> fuel.
prog : type.  leaf : prog.  left : prog -> prog.  both : prog -> prog -> prog.
ev : fuel -> prog -> fuel -> type.  %mode ev +F +P -G.
ev/leaf : ev F leaf F.
ev/left : ev (s F) (left P) G <- ev F P G.
ev/both : ev (s F) (both P Q) H <- ev F P G <- ev G Q H.";

#[rstest]
fn the_program_is_the_input_whose_parts_are_run(#[values(STACK, STATES, FUEL)] source: &str) {
    let text = compiled(source, &[]).replace("\n%", "");
    assert!(text.contains("input 2 (prog) is the program"), "{text}");
}

#[test]
fn the_operations_of_effects_are_no_judgments_to_compile() {
    let text = compiled("%use lox.", &[]);
    assert!(text.contains("(exp) is the program") && !text.contains("eval_cell/get"), "{text}");
}
