//! Generated programs with cells, exits and output do on their machine what they do in Rust.

use rstest::rstest;

use super::effects::LANGUAGE;
use crate::support::run;

enum Exp {
    Number(i64),
    /// A cell is the number of `new` around its own.
    Get(usize),
    Set(usize, Box<Exp>),
    Say(Box<Exp>),
    Throw(Box<Exp>),
    New(Box<[Exp; 2]>),
    Add(Box<[Exp; 2]>),
    Try(Box<[Exp; 2]>),
    TryZero(Box<[Exp; 2]>),
    IfZero(Box<[Exp; 3]>),
}

fn generate(rng: &mut fastrand::Rng, depth: u32, cells: usize) -> Exp {
    let (choice, cell) = (rng.u32(..if depth == 0 { 2 } else { 12 }), rng.usize(..cells.max(1)));
    let number = rng.i64(-1..3);
    let mut part = |cells| generate(rng, depth - 1, cells);
    match choice {
        1 if cells > 0 => Exp::Get(cell),
        0 | 1 => Exp::Number(number),
        2 | 3 if cells > 0 => Exp::Set(cell, part(cells).into()),
        2..=4 => Exp::New([part(cells), part(cells + 1)].into()),
        5 => Exp::Say(part(cells).into()),
        6 => Exp::Throw(part(cells).into()),
        7 => Exp::Try([part(cells), part(cells)].into()),
        8 => Exp::TryZero([part(cells), part(cells)].into()),
        9 => Exp::IfZero([part(cells), part(cells), part(cells)].into()),
        _ => Exp::Add([part(cells), part(cells)].into()),
    }
}

impl Exp {
    fn text(&self, cells: usize) -> String {
        let all = |parts: &[Exp]| String::from_iter(parts.iter().map(|it| it.text(cells)));
        let inside = match self {
            Exp::Number(number) => format!("n {number}"),
            Exp::Get(cell) => format!("get l{cell}"),
            Exp::Set(cell, value) => format!("set l{cell}{}", value.text(cells)),
            Exp::Say(value) => format!("say{}", value.text(cells)),
            Exp::Throw(value) => format!("throw{}", value.text(cells)),
            Exp::New(it) => format!("new{} [l{cells}]{}", it[0].text(cells), it[1].text(cells + 1)),
            Exp::Add(parts) => format!("add{}", all(&parts[..])),
            Exp::Try(parts) => format!("try{}", all(&parts[..])),
            Exp::TryZero(parts) => format!("try0{}", all(&parts[..])),
            Exp::IfZero(parts) => format!("ifz{}", all(&parts[..])),
        };
        format!(" ({inside})")
    }

    /// The result, or else what was thrown.
    fn value(&self, cells: &mut Vec<i64>, output: &mut String) -> Result<i64, i64> {
        let mut of = |part: &Exp| part.value(cells, output);
        match self {
            Exp::Number(number) => Ok(*number),
            Exp::Get(cell) => Ok(cells[*cell]),
            Exp::Set(cell, value) => of(value).inspect(|&value| cells[*cell] = value),
            Exp::Say(value) => of(value).inspect(|value| *output += &value.to_string()),
            Exp::Throw(value) => Err(of(value)?),
            Exp::New(parts) => {
                let contents = of(&parts[0])?;
                cells.push(contents);
                let result = parts[1].value(cells, output);
                cells.pop();
                result
            }
            Exp::Add(parts) => Ok(of(&parts[0])? + of(&parts[1])?),
            Exp::Try(parts) => of(&parts[0]).or_else(|thrown| Ok(thrown + of(&parts[1])?)),
            Exp::TryZero(parts) => match of(&parts[0]) {
                Err(0) => of(&parts[1]),
                result => result,
            },
            Exp::IfZero(parts) => {
                let branch = if of(&parts[0])? == 0 { 1 } else { 2 };
                of(&parts[branch])
            }
        }
    }
}

#[rstest]
#[case::compiled(&[])]
#[case::compressed(&["--compress"])]
#[case::with_environments(&["--environments"])]
fn the_machine_agrees_with_an_interpreter(#[case] flags: &[&str]) {
    let (mut rng, mut source) = (fastrand::Rng::with_seed(17), LANGUAGE.to_owned());
    for _ in 0..60 {
        let (program, mut output) = (generate(&mut rng, 5, 0), String::new());
        let ending = match program.value(&mut Vec::new(), &mut output) {
            Ok(result) => format!("retn {result}"),
            Err(thrown) => format!("oops {thrown}"),
        };
        let start = program.text(0);
        source += &format!("%expect yes eval{start} ~>* {ending} * io/output \"{output}\".\n");
    }
    let output = run("test", &source, flags);
    assert!(output.stdout.ends_with("60 tests passed\n"), "{}{}", output.stdout, output.stderr);
}
