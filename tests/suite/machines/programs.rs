//! Random closed programs, as text.

use fastrand::Rng;

/// Untyped programs over constructors. Each is written as its name and, for every argument, the
/// number of variables that it binds: `let:01`. Variables are of the sort of the programs.
pub fn untyped(grammar: &str, count: usize, depth: usize) -> Vec<String> {
    let forms: Vec<(&str, &str)> =
        grammar.split_whitespace().map(|form| form.split_once(':').unwrap_or((form, ""))).collect();
    let mut rng = Rng::with_seed(7);
    (0..count).map(|_| term(&mut rng, &forms, depth, 0)).collect()
}

fn term(rng: &mut Rng, forms: &[(&str, &str)], depth: usize, bound: usize) -> String {
    if bound > 0 && (depth == 0 || rng.u8(..4) == 0) {
        return format!("x{}", rng.usize(..bound));
    }
    let fitting: Vec<_> =
        forms.iter().filter(|(_, parts)| parts.is_empty() == (depth == 0)).collect();
    let (name, parts) = fitting[rng.usize(..fitting.len())];
    let mut text = format!("({name}");
    for binders in parts.bytes().map(|digit| usize::from(digit - b'0')) {
        let names: String = (bound..bound + binders).map(|level| format!("[x{level}] ")).collect();
        let shallower = depth - 1 - rng.usize(..depth).min(rng.usize(..2));
        text += &format!(" ({names}{})", term(rng, forms, shallower, bound + binders));
    }
    text + ")"
}

/// A lambda term. Its variables are de Bruijn indices.
#[derive(Clone)]
pub enum Lambda {
    Var(usize),
    Lam(Box<Lambda>),
    App(Box<Lambda>, Box<Lambda>),
}

impl Lambda {
    pub fn random(rng: &mut Rng, depth: usize, bound: usize) -> Lambda {
        let mut part =
            |bound| Box::new(Lambda::random(&mut rng.fork(), depth.saturating_sub(1), bound));
        match (depth, bound) {
            (0, 0) => Lambda::Lam(part(1)),
            (0, _) => Lambda::Var(rng.usize(..bound)),
            _ => {
                let (body, left, right) = (part(bound + 1), part(bound), part(bound));
                match rng.u8(..5) {
                    0 if bound > 0 => Lambda::Var(rng.usize(..bound)),
                    0..=2 if depth < 4 => Lambda::Lam(body),
                    _ => Lambda::App(left, right),
                }
            }
        }
    }

    /// In the syntax of `cbv` and `cbn`, under this many binders.
    pub fn with_names(&self, bound: usize) -> String {
        match self {
            Lambda::Var(index) => format!("x{}", bound - 1 - index),
            Lambda::Lam(body) => format!("(lam [x{bound}] {})", body.with_names(bound + 1)),
            Lambda::App(left, right) => {
                format!("(app {} {})", left.with_names(bound), right.with_names(bound))
            }
        }
    }

    /// In the syntax of `cek`, `krivine` and `secd`.
    pub fn with_indices(&self) -> String {
        match self {
            Lambda::Var(index) => {
                format!("(var {}top{})", "(pop ".repeat(*index), ")".repeat(*index))
            }
            Lambda::Lam(body) => format!("(lam {})", body.with_indices()),
            Lambda::App(left, right) => {
                format!("(app {} {})", left.with_indices(), right.with_indices())
            }
        }
    }
}

/// A PCF type, as the number of `nat` arguments before its `nat` result.
type Arity = usize;

fn pcf_type(arity: Arity) -> String {
    format!("{}nat{}", "(parr nat ".repeat(arity), ")".repeat(arity))
}

/// A well-typed PCF program, whose variables have the types in `context`.
pub fn pcf(rng: &mut Rng, depth: usize, arity: Arity, context: &[Arity]) -> String {
    let variables: Vec<usize> =
        (0..context.len()).filter(|&level| context[level] == arity).collect();
    if !variables.is_empty() && (depth == 0 || rng.u8(..4) == 0) {
        return format!("x{}", variables[rng.usize(..variables.len())]);
    }
    let (name, next) = (format!("[x{}]", context.len()), depth.saturating_sub(1));
    let choice = if depth == 0 { 9 } else { rng.u8(..10) };
    let mut part = |arity, bound: &[Arity]| pcf(rng, next, arity, &[context, bound].concat());
    match choice {
        0..=1 => {
            format!("(ifz {} {} {name} {})", part(0, &[]), part(arity, &[]), part(arity, &[0]))
        }
        2..=4 => format!("(ap {} {})", part(arity + 1, &[]), part(0, &[])),
        5 => format!("(fix {} {name} {})", pcf_type(arity), part(arity, &[arity])),
        _ if arity > 0 => format!("(lam nat {name} {})", part(arity - 1, &[0])),
        6..=8 => format!("(s {})", part(0, &[])),
        _ => "z".to_owned(),
    }
}
