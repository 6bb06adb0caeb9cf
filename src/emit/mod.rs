//! One program with its virtual machine, as a self-contained C file.
//!
//! The file is `runtime.c`, `literals.c` and `collections.c`, then the program's code as constant
//! data ([`data`]), the table by which answers are written ([`notation`]), and the machine's rules
//! ([`procedure`]), which follow the same plan as the compiled engine.
//! A user's name appears only in a string or a comment, escaped.

mod builtins;
mod data;
mod liveness;
mod notation;
mod procedure;

use rustc_hash::FxHashMap;

use self::data::Data;
use self::procedure::{Run, Start};
use crate::derive::separate::Separated;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{Head, Term};
use crate::limits::Budget;
use crate::rewrite::State;
use crate::rewrite::compiled::plan::{Plan, ProcedureId, Purpose};
use crate::rules::Goal;

const RUNTIME: &str = concat!(
    include_str!("runtime.c"),
    "\n",
    include_str!("literals.c"),
    "\n",
    include_str!("collections.c")
);

/// The C program that runs the virtual machine from `state`. Of the goal, only its shape counts.
pub fn c_program(
    separated: &Separated,
    state: &State,
    goal: Option<&Goal>,
    budget: &Budget,
) -> Result<String, Halt> {
    let (program, names, state) = (separated.machine.program(), state.next_name, state.atoms());
    let no_focus = || unsupported("a state has no single focus");
    // With a return address in view, a rule can take each result, so the plan has a token for it.
    let back = separated.return_address();
    let mut plan = Plan::new(&program, None, &Vec::from_iter(state.iter().chain([&back])))
        .ok_or_else(no_focus)?;
    plan.shares_blocks = true;
    let layout = plan.layout.clone();
    let (ordered, facts): (Vec<&Term>, Vec<&Term>) =
        state.iter().partition(|it| separated.is_own(it));
    let at = ordered.iter().position(|atom| layout.is_token(atom)).ok_or_else(no_focus)?;
    let (predicate, registers) = ordered[at].as_constant().ok_or_else(no_focus)?;
    let entry = plan.procedure(Purpose::Token { predicate, known: vec![None; registers.len()] });
    let mut built = 0;
    while built < plan.procedures.len() {
        budget.check()?;
        plan.build(ProcedureId(built));
        built += 1;
    }

    let mut data = Data::default();
    let constants = data.all(&plan.constants, &mut plan.symbols)?;
    let registers = data.all(registers, &mut plan.symbols)?;
    let facts = data.all(facts, &mut plan.symbols)?;
    let mut stack = Vec::new();
    for atom in ordered[..at].iter().chain(ordered[at + 1..].iter().rev()) {
        let (tag, words) = layout.spread(atom, &mut plan.symbols).ok_or_else(no_focus)?;
        stack.extend(data.all(&words, &mut plan.symbols)?);
        stack.push(tag.header());
    }
    let tables = data.tables(&separated.blocks(), &mut plan.symbols)?;
    let mut foci = FxHashMap::default();
    for purpose in plan.procedures.keys() {
        if let Purpose::Token { predicate, known } = purpose {
            foci.insert(*predicate, plan.symbols.head(Head::Const(*predicate), known.len()));
        }
    }
    let start = Start { entry, registers, stack, facts, names };
    let run = Run::new(&plan, &constants, &foci).write(&start)?;
    let ending = goal.map(|goal| separated.ending(goal)).transpose()?.unwrap_or_default();
    let [focus, instruction] = ending.map(|id| {
        id.map_or(0, |id| plan.symbols.head(Head::Const(id), program.signature[id].arity()).0)
    });
    let ending =
        format!("const uint32_t final_focus = {focus}, final_instruction = {instruction};");
    let symbols = notation::tables(separated, &mut plan.symbols);
    let header = "/* A program and its virtual machine, compiled by ordlog. Build it with `cc -O2 FILE -lm`. */";
    Ok(format!("{header}\n\n{RUNTIME}\n{symbols}{ending}\n\n{tables}\n{run}"))
}

fn unsupported(reason: &str) -> Diagnostic {
    Diagnostic::new(format!("this program cannot be written in C: {reason}"))
        .help("`ordlog query --via compiler` runs it")
}

/// A C string literal. Octal escapes have a fixed length, and `?` is escaped against trigraphs.
fn string_literal(text: &str) -> String {
    let escape = |byte: u8| match byte {
        b' '..=b'~' if !b"\"\\?".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(escape).collect::<String>())
}

/// A C comment, with `_` for each character that could end it or upset a compiler.
fn comment(text: &str) -> String {
    let is_safe = |c: char| c.is_ascii_graphic() && !"*\\?".contains(c) || c == ' ';
    format!("/* {} */", text.replace(|c| !is_safe(c), "_"))
}
