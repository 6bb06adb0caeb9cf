//! Random rules with a query, as source text.

use fastrand::Rng;

fn pick(random: &mut Rng, options: &[&str]) -> String {
    options[random.usize(..options.len())].to_owned()
}

fn product(atoms: Vec<String>) -> String {
    let atoms: Vec<String> = atoms.into_iter().filter(|atom| !atom.is_empty()).collect();
    if atoms.is_empty() { "one".to_owned() } else { atoms.join(" * ") }
}

/// Rules that overlap freely, over atoms of every modality that carry constants and names.
pub fn soup(random: &mut Rng) -> (String, String) {
    let mut rules = "t : type. k : t. a : prop ord. b : prop ord. c : t -> prop ord.
        l : prop lin. m : t -> prop lin. e : t -> t -> prop lin. p : t -> prop pers.\n"
        .to_owned();
    let atoms = |random: &mut Rng, count: usize, values: &[&str]| {
        let atom = |_| {
            let form = pick(random, &["a", "a", "b", "c #", "l", "m #", "m #", "e # #", "p #"]);
            form.split(' ')
                .map(|word| if word == "#" { pick(random, values) } else { word.to_owned() })
                .collect::<Vec<_>>()
                .join(" ")
        };
        product((0..count).map(atom).collect())
    };
    for rule in 0..random.usize(2..6) {
        let (taken, given) = (random.usize(1..3), random.usize(0..3));
        let premises = atoms(random, taken, &["X", "X", "Y", "k"]);
        let mut values: Vec<&str> =
            ["X", "Y"].into_iter().filter(|name| premises.contains(name)).collect();
        let condition = if values.len() == 2 && random.bool() { " * X != Y" } else { "" };
        values.push(if random.u8(..4) == 0 { "n" } else { "k" });
        let conclusion = atoms(random, given, &values);
        let binder = if values.contains(&"n") { "exists [n:t] " } else { "" };
        rules += &format!("r{rule} : {premises}{condition} >-> {binder}{conclusion}.\n");
    }
    let count = random.usize(3..8);
    let start = format!("exists [u:t] exists [v:t] {}", atoms(random, count, &["k", "u", "v"]));
    let goal =
        pick(random, &["", "", "~>* b", "~>* _ * c k * _", "~>* e X X * _", "~>* a * m X * p X"]);
    (rules, format!("({start}) {goal}"))
}

/// Rules that derive facts, beside ordered and linear ones that give them, mostly without a choice.
pub fn facts(random: &mut Rng) -> (String, String) {
    let mut rules = "t : type. k : t. u : t. a : prop ord. b : prop ord. c : prop ord. d : prop ord.
        l : t -> prop lin. m : t -> prop lin. p : t -> prop pers. q : t -> prop pers. e : t -> t -> prop pers.
        - : p X * e X Y >-> q Y.\n"
        .to_owned();
    let others = ["", "p k", "p u", "e k u", "l k", "l u", "m k", "q k"];
    for (premises, made) in [
        (&["a", "a", "a * c", "a * p u"][..], &["b", "b * c", "c", "d"][..]),
        (&["b", "b * c", "c * b", "a"], &["c", "d", ""]),
        (&["c", "c * d", "b"], &["d", ""]),
        (&["l k", "l X", "l X", "l k * q u"], &["m u", "m k", "", ""]),
        (&["m k", "m u", "l u", "m X * l X"], &["e u k", "e k k"]),
    ] {
        let made =
            product(vec![pick(random, made), pick(random, &others[..4]), pick(random, &others)]);
        let rule = format!("- : {} >-> {made}.\n", pick(random, premises));
        rules.extend((random.u8(..4) > 0).then_some(rule));
    }
    let start = product(vec![
        pick(random, &["a", "a * c", "a * b", ""]),
        pick(random, &others),
        "l k * p k".into(),
    ]);
    let goal = [
        &["_", "_", "d", "b", "c * d", "d * d", ""][..],
        &["q u", "q k", "e u k", "e X X"],
        &others,
    ];
    (rules, format!("{start} ~>* {}", product(goal.map(|it| pick(random, it)).into())))
}

/// A machine with one control atom, a stack on each side, a numeral, an integer and a heap.
pub fn machine(random: &mut Rng) -> (String, String) {
    let mut rules = "%use int. n : type. z : n. s : n -> n. q : type. q0 : q. q1 : q. q2 : q.
        at : q -> n -> int -> prop ord. f : n -> prop ord. g : prop ord. halt : prop ord.
        cell : n -> prop lin. coin : prop lin. seen : n -> prop pers.
        half : n -> n -> type. %mode half +A -B.
        half0 : half z z. half1 : half (s z) z. half2 : half (s (s A)) (s B) <- half A B.\n"
        .to_owned();
    for state in 0..3 {
        let (left, right) = match random.u8(..14) {
            0 => (("z", ""), Some(("(s X)", ""))),
            1 => (("X", "int/lt N 25"), Some(("X", "int/le 25 N"))),
            2 => (("X", "N != 9"), Some(("X", "N == 9"))),
            3 => (("X", "f Y"), Some(("X", "g"))),
            4 => (("X", "cell Y"), None),
            5 => (("X", "half X Y"), None),
            6 => (("X", "not (half X (s (s (s (s z)))))"), None),
            7 => (("X", "X != s (s (s (s (s (s (s (s (s z))))))))"), None),
            _ => (("X", ""), None),
        };
        for (branch, (numeral, premise)) in [Some(left), right].into_iter().flatten().enumerate() {
            let mut values = vec!["z"];
            if numeral != "z" {
                values.extend(["X", "X", "X", "(s X)"]);
            }
            values.extend(premise.contains('Y').then_some("Y"));
            let sums = [
                "M == N",
                "M == N",
                "M == N",
                "int/add N 1 M",
                "int/sub N 1 M",
                "int/mod N 4 M",
                "int/sub 3 N M",
            ];
            let premises = product(vec![
                format!("at q{state} {numeral} N"),
                premise.to_owned(),
                pick(random, &sums),
            ]);
            let litter = [
                "",
                "",
                "",
                "",
                "",
                "",
                "",
                "g",
                "f #",
                "cell #",
                "coin",
                "seen #",
                "exists [l] cell l",
            ];
            let [before, after] = [&litter[..9], &litter]
                .map(|it| pick(random, it).replace('#', &pick(random, &values)));
            let control = format!("at q{} {} M", random.u8(..3), pick(random, &values));
            rules += &format!(
                "r{state}{branch} : {premises} >-> {}.\n",
                product(vec![before, control, after])
            );
        }
    }
    let interference = [
        "g * g * g * g",
        "f X * f (s X) * f Y",
        "coin * coin * coin * coin",
        "cell X * seen (s X)",
        "f (s (s (s (s X))))",
    ];
    if random.u8(..3) == 0 {
        rules += &format!("other : {} >-> halt.\n", pick(random, &interference));
    }
    let start =
        format!("at q0 (s z) 1 * {}", pick(random, &["one", "g", "f z * f z * g", "cell z"]));
    let goals = [
        "halt",
        "_ * halt * _",
        "_ * at Q X 30 * _",
        "_ * g * g * g * g * g * g * _",
        "_ * cell (s (s (s (s (s (s z))))))",
        "at Q X N * f A * f B * f C * f D",
    ];
    (rules, format!("{start} ~>* {}", pick(random, &goals)))
}

/// Threads side by side, which may grow, end, or meet their neighbours.
pub fn threads(random: &mut Rng) -> (String, String) {
    let mut rules =
        "a : prop ord. b : prop ord. c : prop ord. k : prop ord. v : prop ord. j : prop ord.\n"
            .to_owned();
    for atom in ["a", "b", "c"] {
        let next = pick(
            random,
            &["v", "v", "a", "b", "c", "a * k", "b * k", "c * k", "k * c", "a * b", "c * b * j"],
        );
        rules += &format!("r{atom} : {atom} >-> {next}.\n");
    }
    for rule in 0..random.usize(..3) {
        let premises =
            pick(random, &["v * k", "v * v * j", "k * v", "k * k * k * j", "v * a", "k * b"]);
        rules += &format!("r{rule} : {premises} >-> {}.\n", pick(random, &["v", "v", "one", "b"]));
    }
    let goal = pick(random, &["v", "v", "a * k * k * v * j", "_ * v * j"]);
    (rules, format!("a * {} * j ~>* {goal}", pick(random, &["b", "c", "b * c"])))
}

/// Rules whose side conditions are random logic programs, with any number of solutions. Some are
/// ill-moded, and some use binders, strings, large integers or a table of facts.
pub fn logic(random: &mut Rng) -> (String, String) {
    let mut rules = "%use int. %use string. t : type. k : t. u : t -> t. w : t -> t -> t.
        n : int -> t. text : string -> t. fn : (t -> t) -> t.
        p : t -> t -> type. q : t -> t -> type. r : t -> t -> type.
        part : t -> t -> type. %mode part +A *B. of_u : part (u X) X. of_w : part (w X k) k.
        at : t -> t -> prop ord. has : t -> prop lin. was : t -> prop pers.\n"
        .to_owned();
    let families = ["p", "q", "r"];
    for (rank, family) in families.into_iter().enumerate() {
        let count = if random.u8(..6) == 0 { 12 } else { random.usize(2..5) };
        for clause in 0..count {
            let input = match count {
                12 => format!("(n {})", clause % 5),
                _ if random.bool() => "X".to_owned(),
                _ => term(random, &["X", "X", "Y", "(n I)"], 1),
            };
            let callees = &families[if random.u8(..8) == 0 { 0 } else { rank.min(1) + 1 }..];
            let mut known = variables_of(&input);
            let mut premises = goals(random, callees, &mut known);
            known.extend((random.u8(..12) == 0).then_some("Z"));
            premises.insert(0, format!("{family} {input} {}", term(random, &known, 1)));
            rules += &format!("{family}{clause} : {}.\n", premises.join(" <- "));
        }
    }
    if random.u8(..8) == 0 {
        rules += "%deterministic r.\n";
    }
    for rule in 0..random.usize(2..4) {
        let (mut premises, mut known) = (vec!["at X Y".to_owned()], vec!["X", "Y"]);
        premises.extend(goals(random, &families, &mut known));
        if random.u8(..3) == 0 {
            premises.push(format!(
                "{} {}",
                pick(random, &["has", "was"]),
                term(random, &["X", "Z"], 0)
            ));
            known.extend(variables_of(&premises[premises.len() - 1]));
        }
        let other = pick(random, &["", "", "", "has X", "was Y", "exists [l] has (u l)"]);
        let at = format!("at {} {}", term(random, &known, 0), term(random, &known, 1));
        rules += &format!("s{rule} : {} >-> {}.\n", product(premises), product(vec![at, other]));
    }
    rules += &pick(random, &["", "turn : at X Y >-> at (u Y) X.\n"]);
    let start = format!("at {} {} * has k * was k", term(random, &[], 3), term(random, &[], 2));
    (rules, start + &pick(random, &["", " ~>* at (w X (n 2)) (u k)", " ~>* at (text \"a\") X"]))
}

fn variables_of(text: &str) -> Vec<&'static str> {
    ["X", "Y", "Z", "(n I)", "(n J)"].into_iter().filter(|name| text.contains(name)).collect()
}

fn term(random: &mut Rng, variables: &[&str], depth: u32) -> String {
    match random.u8(if depth == 0 { 12..40 } else { 0..40 }) {
        0..6 => format!("(u {})", term(random, variables, depth - 1)),
        6..12 => {
            let [left, right] = [0; 2].map(|_| term(random, variables, depth - 1));
            format!("(w {left} {right})")
        }
        12 => pick(random, &["(fn [x] x)", "(text \"a\")", "(n 4611686018427387903)"]),
        13..17 => pick(random, &["k", "(n 1)", "(n 2)"]),
        _ if variables.is_empty() => pick(random, &["k", "(n 0)", "(n 3)", "(u k)"]),
        _ => pick(random, variables),
    }
}

/// A few goals, whose outputs join the known variables.
fn goals(random: &mut Rng, families: &[&str], known: &mut Vec<&str>) -> Vec<String> {
    let count = random.usize(..5) / 2 + usize::from(families.len() == 3);
    let goal = |_| {
        let input = term(random, known, 1);
        let output = match random.bool() {
            true => "Z".to_owned(),
            false => term(random, &["Y", "Z", "(n J)"], 1),
        };
        let goal = match random.u8(..12) {
            0 => return format!("{input} != {}", term(random, known, 0)),
            1 => return format!("not (part {input} {})", pick(random, &["Z", "_", "k"])),
            2 => format!("{output} == {input}"),
            3..7 if known.contains(&"(n I)") => {
                let operation =
                    pick(random, &["add I 1", "mul I I", "div 7 I", "mod I -2", "sub 2 I"]);
                known.push("(n J)");
                format!("int/{operation} J")
            }
            _ => format!("{} {input} {output}", pick(random, families)),
        };
        known.extend(variables_of(&goal));
        goal
    };
    (0..count).map(goal).collect()
}
