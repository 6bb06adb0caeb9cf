//! Random logic programs, for the tests that hold other engines to the prover.

use fastrand::Rng;

pub const JUDGMENTS: usize = 4;

/// Well-moded clauses that overlap, share calls, and recurse on smaller terms or earlier judgments.
pub struct Generator(pub Rng);

impl Generator {
    pub fn term(&mut self, variables: &[String], depth: u32) -> String {
        match self.0.u32(..if depth == 0 { 3 } else { 7 }) {
            1 | 2 if !variables.is_empty() => variables[self.0.usize(..variables.len())].clone(),
            0..=2 => "z".to_owned(),
            3 | 4 => format!("(s {})", self.term(variables, depth - 1)),
            5 => format!(
                "(p {} {})",
                self.term(variables, depth - 1),
                self.term(variables, depth - 1)
            ),
            _ => {
                let name = format!("x{depth}");
                format!(
                    "(lam [{name}] {})",
                    self.term(&[variables, std::slice::from_ref(&name)].concat(), depth - 1)
                )
            }
        }
    }

    fn clause(&mut self, own: usize) -> String {
        let shapes = [("z", ""), ("(s A)", "A"), ("(p A B)", "A B"), ("(lam F)", ""), ("W", "")];
        let (input, parts) = shapes[self.0.usize(..shapes.len())];
        let smaller: Vec<String> = parts.split_whitespace().map(str::to_owned).collect();
        let mut known =
            [smaller.clone(), Vec::from_iter((input == "W").then(|| "W".to_owned()))].concat();
        let mut premises = String::new();
        if input == "(lam F)" {
            let (assumed, value) =
                (self.0.usize(..JUDGMENTS), ["z", "x", "(s x)"][self.0.usize(..3)]);
            let subject = if self.0.u32(..8) == 0 { "(s z)" } else { "x" };
            let (output, made) =
                [("(G x)", "(lam G)"), ("G", "G"), ("(s G)", "G")][self.0.usize(..3)];
            premises = format!(" <- ({{x}} j{assumed} {subject} {value} -> j{own} (F x) {output})");
            known.push(made.to_owned());
        }
        for number in 0..self.0.usize(..3) {
            let (callee, argument) = match self.0.usize(..=own) {
                _ if !smaller.is_empty() && self.0.bool() => {
                    (own, smaller[self.0.usize(..smaller.len())].clone())
                }
                callee if callee < own => (callee, self.term(&known, 1)),
                _ => continue,
            };
            let output = format!("V{number}");
            match self.0.u32(..8) {
                0 => {
                    premises += &format!(" <- not (j{callee} {argument} {})", self.term(&known, 1))
                }
                1 => premises += &format!(" <- {argument} != {}", self.term(&known, 1)),
                2 => premises += &format!(" <- j{callee} {argument} {}", self.term(&known, 0)),
                kind => {
                    let pattern = if kind == 3 { format!("(s {output})") } else { output.clone() };
                    premises += &format!(" <- j{callee} {argument} {pattern}");
                    known.push(output);
                }
            }
        }
        format!("- : j{own} {input} {}{premises}.\n", self.term(&known, 1))
    }

    pub fn system(&mut self) -> String {
        let mut text =
            "t : type. z : t. s : t -> t. p : t -> t -> t. lam : (t -> t) -> t.\n".to_owned();
        for own in 0..JUDGMENTS {
            text += &format!("j{own} : t -> t -> type. %mode j{own} +I -O.\n");
            text += &if self.0.u32(..10) == 0 {
                format!("%deterministic j{own}.\n")
            } else {
                String::new()
            };
        }
        (0..JUDGMENTS)
            .for_each(|own| (0..self.0.usize(4..8)).for_each(|_| text += &self.clause(own)));
        text
    }
}
