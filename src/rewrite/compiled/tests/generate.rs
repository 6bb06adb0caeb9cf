//! Random rule systems, as source text, that use everything that a plan can hold.

use fastrand::Rng;

const SIGNATURE: &str = "
%use int. %use string.
t : type.  place : type.
z : t.  y : t.  s : t -> t.  p : t -> t -> t.  n : int -> t.  w : string -> t.  l : place -> t.
b : (t -> t) -> t.  bb : (t -> t -> t) -> t.  h : ((t -> t) -> t) -> t.
frame : type.  f : t -> frame.  g : t -> t -> frame.
up : t -> t -> prop ord.  down : t -> t -> prop ord.
k : frame -> prop ord.  m : t -> prop ord.
cell : place -> t -> prop lin.  fact : t -> prop pers.
j : t -> t -> type.  %mode j +X -Y.
first : t -> t -> type.  %mode first +X -Y.  %deterministic first.
first/s : first (s X) X.  first/p : first (p X Y) Z <- first X Z.  first/any : first X y.
even : t -> type.  %mode even +X.
even/z : even z.  even/s : even (s X) <- not (even X).  even/p : even (p X Y) <- even X <- even Y.
";

const INTEGERS: [&str; 8] =
    ["0", "1", "2", "-3", "7", "4611686018427387903", "-4611686018427387904", "3037000500"];

/// Each pattern, with the variables that it binds and their sorts.
const PATTERNS: [(&str, &[(&str, Sort)]); 10] = [
    ("z", &[]),
    ("y", &[]),
    ("(s A)", &[("A", Sort::Term)]),
    ("(p A B)", &[("A", Sort::Term), ("B", Sort::Term)]),
    ("(n I)", &[("I", Sort::Int)]),
    ("(w S)", &[("S", Sort::Text)]),
    ("(l L)", &[("L", Sort::Place)]),
    ("(b E)", &[("E", Sort::Unary)]),
    ("(bb E)", &[("E", Sort::Binary)]),
    ("(h E)", &[("E", Sort::Higher)]),
];

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Term,
    Int,
    Text,
    Place,
    Unary,
    Binary,
    Higher,
}

pub struct Generator {
    rng: Rng,
    scope: Vec<(String, Sort)>,
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        Generator { rng: Rng::with_seed(seed), scope: Vec::new() }
    }

    fn variable(&mut self, sort: Sort) -> Option<String> {
        let of_sort: Vec<_> = self.scope.iter().filter(|it| it.1 == sort).collect();
        self.rng.choice(of_sort).map(|it| it.0.clone())
    }

    fn bind(&mut self, stem: &str, sort: Sort) -> String {
        let name = format!("{stem}{}", self.scope.len());
        self.scope.push((name.clone(), sort));
        name
    }

    fn integer(&mut self) -> String {
        let literal = INTEGERS[self.rng.usize(..INTEGERS.len())].to_owned();
        self.variable(Sort::Int).filter(|_| self.rng.bool()).unwrap_or(literal)
    }

    fn binder(&mut self, sorts: &[Sort], depth: u32) -> String {
        let names: Vec<String> = sorts.iter().map(|&sort| self.bind("x", sort)).collect();
        let body = self.term(depth);
        self.scope.truncate(self.scope.len() - names.len());
        format!("([{}] {body})", names.join("] ["))
    }

    fn term(&mut self, depth: u32) -> String {
        let Some(below) = depth.checked_sub(1) else {
            let constant = if self.rng.bool() { "z" } else { "y" };
            return self.variable(Sort::Term).unwrap_or(constant.to_owned());
        };
        let latest = self.scope.iter().rev().find(|it| it.1 != Sort::Term).cloned();
        match (self.rng.u32(..14), latest) {
            (0..5, Some((name, Sort::Unary))) => format!("({name} {})", self.term(below)),
            (0..5, Some((name, Sort::Binary))) => {
                format!("({name} {} {})", self.term(below), self.term(below))
            }
            (0..5, Some((name, Sort::Higher))) => {
                format!("({name} {})", self.binder(&[Sort::Term], below))
            }
            (0..5, Some((name, Sort::Place))) => format!("(l {name})"),
            (0..5, Some((name, Sort::Text))) => format!("(w {name})"),
            (0..5, Some((name, Sort::Int))) => format!("(n {name})"),
            (5, _) => format!("(s {})", self.term(below)),
            (6, _) => format!("(p {} {})", self.term(below), self.term(below)),
            (7, _) => format!("(n {})", self.integer()),
            (8, _) => format!("(b {})", self.binder(&[Sort::Term], below)),
            (9, _) => format!("(bb {})", self.binder(&[Sort::Term; 2], below)),
            (10, _) => format!("(h {})", self.binder(&[Sort::Unary], below)),
            (11, _) => "(w \"more than seven bytes, é\")".to_owned(),
            _ => self.term(0),
        }
    }

    /// Side conditions and unordered premises, each with its variables put in scope.
    fn premises(&mut self) -> Vec<String> {
        let mut premises = Vec::new();
        if let Some(left) = self.variable(Sort::Int) {
            let operation = ["add", "sub", "mul", "div", "mod"][self.rng.usize(..5)];
            let right = self.integer();
            premises.push(format!("int/{operation} {left} {right} {}", self.bind("K", Sort::Int)));
        }
        if let Some(left) = self.variable(Sort::Text) {
            premises.push(format!("string/cat {left} \"!\" {}", self.bind("T", Sort::Text)));
        }
        if let Some(place) = self.variable(Sort::Place) {
            premises.push(format!("cell {place} {}", self.bind("C", Sort::Term)));
        }
        if self.rng.u32(..3) == 0 {
            let (judgment, input) = (if self.rng.bool() { "j" } else { "first" }, self.term(1));
            premises.push(format!("{judgment} {input} {}", self.bind("R", Sort::Term)));
        }
        premises
    }

    fn conclusion(&mut self) -> String {
        let (mut atoms, mut binder) = (Vec::new(), String::new());
        if let Some(place) = self.variable(Sort::Place).filter(|_| self.rng.u32(..8) > 0) {
            atoms.push(format!("cell {place} {}", self.term(1)));
        }
        if self.rng.u32(..6) == 0 {
            let place = self.bind("new", Sort::Place);
            atoms.push(format!("cell {place} {}", self.term(1)));
            binder = format!("exists [{place}] ");
        }
        if self.rng.u32(..6) == 0 {
            atoms.push(format!("fact {}", self.term(1)));
        }
        if self.rng.u32(..4) == 0 {
            atoms.push(format!("m {}", self.term(1)));
        }
        let token = if self.rng.u32(..3) == 0 { "down" } else { "up" };
        atoms.push(format!("{token} {} {}", self.term(2), self.term(2)));
        match self.rng.u32(..4) {
            0 => atoms.push(format!("k (f {})", self.term(2))),
            1 => atoms.push(format!("k (g {} {})", self.term(1), self.term(1))),
            _ => {}
        }
        format!("{binder}{}", atoms.join(" * "))
    }

    /// Guards that split the cases of one pattern. They mostly exclude each other.
    fn guards(&mut self) -> Vec<Vec<String>> {
        let (left, right, [i, k]) = (self.term(0), self.term(1), [self.integer(), self.integer()]);
        let pair = match self.rng.u32(..12) {
            0 => [format!("{left} == s _"), format!("not ({left} == s _)")],
            1 => [format!("{left} == {right}"), format!("{left} != {right}")],
            2 => [format!("j {left} (s _)"), format!("not (j {left} (s _))")],
            3 => [format!("int/lt {i} {k}"), format!("int/le {k} {i}")],
            4 => [format!("even {left}"), format!("not (even {left})")],
            5 => [format!("fact {left}"), format!("{left} != {right}")],
            _ => return vec![Vec::new()],
        };
        pair.map(|guard| vec![guard]).into()
    }

    fn rules(&mut self, ordered: &str, bound: &[(&str, Sort)], text: &mut String) {
        self.scope = bound.iter().map(|&(name, sort)| (name.to_owned(), sort)).collect();
        let outer = self.scope.len();
        for mut premises in self.guards() {
            self.scope.truncate(outer);
            premises.insert(0, ordered.to_owned());
            premises.extend(self.premises());
            *text +=
                &format!("r{} : {} >-> {}.\n", text.len(), premises.join(" * "), self.conclusion());
        }
    }

    pub fn system(&mut self) -> String {
        let mut text = SIGNATURE.to_owned();
        for (pattern, bound) in PATTERNS {
            self.scope = bound.iter().map(|&(name, sort)| (name.to_owned(), sort)).collect();
            let recursion = self.variable(Sort::Term).map(|part| format!(" <- j {part} R"));
            self.scope.extend(recursion.iter().map(|_| ("R".to_owned(), Sort::Term)));
            let (output, recursion) = (self.term(2), recursion.unwrap_or_default());
            text += &format!("j{} : j {pattern} {output}{recursion}.\n", text.len());
            self.rules(
                &format!("up {pattern} X"),
                &[bound, &[("X", Sort::Term)]].concat(),
                &mut text,
            );
        }
        let bound = ["X", "Y", "A", "B"].map(|name| (name, Sort::Term));
        self.rules("down X Y * k (f A)", &bound[..3], &mut text);
        self.rules("m B * down X Y * k (g A A)", &bound, &mut text);
        self.rules("down X Y * k (g A B) * k (f C)", &bound, &mut text);
        self.rules("down (b [x] s (E x)) Y * k (g A B)", &bound[1..], &mut text);
        text
    }

    pub fn query(&mut self) -> String {
        self.scope.clear();
        let start = format!("m z * up {} {} * k (f z) * k (f y)", self.term(3), self.term(3));
        let goals = ["down X Y", "_ * down z X * _", "_ * up (s X) X * k (f Y) * _", "_ * fact y"];
        format!("{start} ~>* {}", goals[self.rng.usize(..goals.len())])
    }
}
