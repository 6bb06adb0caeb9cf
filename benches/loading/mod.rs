//! Large and deep files: `loading`, `directives`, `nesting` and `64-mib`.

use tempfile::NamedTempFile;

use crate::Measure;

const LF: &str = "t : type. z : t. s : t -> t. fun : (t -> t) -> t.
    p : t -> t -> type. %mode p +X -Y. p/z : p z z.
    on : prop ord. off : prop ord. at : t -> prop ord. go : on >-> off.\n";
const SLS: &str = "t: type. z: t. s: t -> t. on: prop ord. off: prop ord. go: on >-> {off}.\n";

const PROOF: &str = "p z X";
const RUN: &str = "on ~>* off";

/// A kind of file: its name, a line in which `#` stands for a number, and a small query.
type Kind = (&'static str, &'static str, &'static str);

const CLAUSES: Kind = ("clauses", "c# : t -> t. r# : p (c# X) (c# Y) <- p X Y.", "p (c7 z) X");
const JUDGMENTS: Kind =
    ("judgments", "j# : t -> t -> type. %mode j# +X -Y. r# : j# X (s Y) <- p X Y.", "j7 z X");
const RULES: Kind = ("rules", "a# : t -> prop ord. r# : a# (s X) * on >-> a# X.", "a7 (s z) * on");

fn lines(pattern: &str) -> impl Iterator<Item = String> {
    (0..).map(|number: usize| pattern.replace('#', &number.to_string()) + "\n")
}

fn file(suffix: &str, text: String) -> NamedTempFile {
    let file = tempfile::Builder::new().suffix(suffix).tempfile().expect("a temporary file");
    std::fs::write(&file, text).expect("a writable file");
    file
}

fn repeated(pattern: &str, count: usize) -> NamedTempFile {
    file(".lf", LF.to_owned() + &lines(pattern).take(count).collect::<String>())
}

/// Judgments of which each calls the next, and the last the first.
fn ring(count: usize) -> NamedTempFile {
    let judgments = lines("j# : t -> t -> type. %mode j# +X -Y.").take(count);
    let clause = |at: usize| format!("r{at} : j{at} (s X) (s Y) <- j{} X Y.\n", (at + 1) % count);
    file(".lf", LF.to_owned() + &judgments.chain((0..count).map(clause)).collect::<String>())
}

/// The time of a command that must meet no limit.
fn seconds(command: &str, file: &NamedTempFile, verdict: &str) -> f64 {
    let (measure, report) = crate::ordlog(&[command, &file.path().to_string_lossy()], verdict);
    assert!(report.limit.is_none(), "{command} met a limit");
    measure.seconds
}

pub fn declarations() {
    for (name, pattern, _) in [CLAUSES, JUDGMENTS, RULES] {
        let [few, many] = [2_500, 25_000].map(|n| seconds("check", &repeated(pattern, n), "ok"));
        println!("loading, {name}: 5,000 declarations {few:.2} s, 50,000 {many:.2} s");
    }
    let [few, many] = [2_500, 25_000].map(|n| seconds("check", &ring(n), "ok"));
    println!("loading, mutual recursion: 5,000 declarations {few:.2} s, 50,000 {many:.2} s");
}

pub fn directives() {
    for (name, directive) in [("%solve", "%solve d# :"), ("%query", "%query 1 *")] {
        let pattern = format!("c# : t. r# : p c# z. {directive} p c# X.");
        let [few, many] = [10_000, 40_000].map(|n| seconds("test", &repeated(&pattern, n), "yes"));
        println!("directives, {name}: 10,000 {few:.2} s, 40,000 {many:.2} s");
    }
}

pub fn nesting() {
    let kinds = [
        ("applications", "d = ", "s (", "z", ")"),
        ("binders", "d = ", "fun [x] ", "x", ""),
        ("hypotheses", "d : p (s z) z <- ", "({x:t} p x x -> ", "p z z", ")"),
        ("rules that capture", "d : at X >-> ", "(on >-> ", "at X", ")"),
        ("rules that bind", "d : at z >-> ", "(at Y# >-> at Y# * ", "on", ")"),
    ];
    for (name, head, open, core, close) in kinds {
        let [shallow, deep] = [10_000, 40_000].map(|depth| {
            let (open, close) = (lines(open).take(depth).collect::<String>(), close.repeat(depth));
            seconds("check", &file(".lf", format!("{LF}{head}{open}{core}{close}.")), "ok")
        });
        println!("nesting, {name}: 10,000 deep {shallow:.2} s, 40,000 deep {deep:.2} s");
    }
}

/// Under the default limits. Each command runs once, since all of them take minutes.
pub fn largest() {
    let kinds = [
        (("constants", "c# : t.", RUN), ".lf"),
        (("definitions", "d# : t = fun [x] s (s x).", "X == d7"), ".lf"),
        (CLAUSES, ".lf"),
        (JUDGMENTS, ".lf"),
        (RULES, ".lf"),
        (("directives", "c# : t. %query 1 * p z X.", PROOF), ".lf"),
        (("sls", "a#: t -> prop ord. r#: a# (s X) * on >-> {a# X}.", RULES.2), ".sls"),
    ];
    for ((name, pattern, query), suffix) in kinds {
        let mut text = if suffix == ".sls" { SLS } else { LF }.to_owned();
        for line in lines(pattern) {
            if text.len() + line.len() > 64 << 20 {
                break;
            }
            text += &line;
        }
        let file = file(suffix, text);
        let path = &*file.path().to_string_lossy();
        let commands = [(&["check", path][..], "ok"), (&["query", path, "-q", query], "yes")];
        let [check, query] = commands.map(|(arguments, verdict)| {
            let (Measure { seconds, mib, .. }, report) = crate::best_of(1, arguments, verdict);
            let cut = report.limit.map(|it| format!(" (not classified: {it})"));
            format!("{seconds:.1} s {mib} MiB{}", cut.unwrap_or_default())
        });
        println!("64-mib, {name}: check {check}, query {query}");
    }
}
