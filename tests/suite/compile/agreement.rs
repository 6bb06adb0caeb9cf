//! On generated programs, the machine, the virtual machine and the C program agree.

use fastrand::Rng;
use rstest::rstest;
use serde_json::Value;

use super::{BY_HAND, BY_NAME, BY_VALUE, COMMANDS, FUNCTIONS, MINIML, VALUES, run_in_c};
use crate::support::{json, query, verdict};

const PROGRAMS: usize = 16;

/// The programs that return, and those that go wrong, which are also built as C.
const BUILT: [(&str, usize); 2] = [("yes", 3), ("stuck", 1)];

/// Productions by sort. In one, `$e` is a term of sort `e`, `@` opens a binder and `?` is a variable.
/// Alternatives are separated by `|`.
type Grammar = &'static [(char, &'static str)];

const NUMBERS: (char, &str) = ('n', "0|1|2|-3|7");

fn generate(grammar: Grammar, sort: char, depth: usize, mut scope: usize, rng: &mut Rng) -> String {
    let (_, alternatives) = grammar.iter().find(|(name, _)| *name == sort).unwrap();
    let is_usable =
        |it: &&str| (depth > 0 || !it.contains(&format!("${sort}"))) && (scope > 0 || *it != "?");
    let alternatives: Vec<&str> = alternatives.split('|').filter(is_usable).collect();
    let (mut text, mut characters) = (String::new(), rng.choice(alternatives).unwrap().chars());
    while let Some(character) = characters.next() {
        match character {
            '$' => {
                let part = generate(
                    grammar,
                    characters.next().unwrap(),
                    depth.saturating_sub(1),
                    scope,
                    rng,
                );
                text += &format!("({part})");
            }
            '@' => {
                scope += 1;
                text += &format!("[v{scope}]");
            }
            '?' => text += &format!("v{}", rng.usize(1..=scope)),
            _ => text.push(character),
        }
    }
    text
}

fn answers(report: &Value) -> Vec<&str> {
    report["answer"].as_object().into_iter().flatten().filter_map(|(_, it)| it.as_str()).collect()
}

fn assert_same_terms(source: &str, found: &[&str], expected: &[&str], program: &str) {
    assert_eq!(found.len(), expected.len(), "{program}");
    for (found, expected) in
        found.iter().zip(expected).filter(|(found, expected)| found != expected)
    {
        let equation = format!("({found}) == ({expected})");
        assert_eq!(verdict(&query(source, &equation)), "yes", "{program}: {equation}");
    }
}

#[rstest]
#[case::miniml(MINIML, "eval $e none (with (xnum 5) nil)", "retn R V", &[NUMBERS, ('e',
    "num $n|car|car|cdr car|plus $e (num $n)|minus $e $e|if (equal $e $e) $e $e|pair $e $e|fst (pair $e $e)\
     |snd $e|lam $e|app (lam $e) $e|let $e $e|letrec (lam $e) (app car $e)")])]
#[case::by_value(BY_VALUE, "eval $e", "retn V", &[NUMBERS, ('e',
    "num $n|?|?|$e + num $n|div $e $e|ifz (num $n) $e $e|pair $e $e|fst $e|note $n $e|lam @ $e\
     |let (pair $e (num 1)) @ lam @ $e|app (rec @ @ $e) (num 2)|let (app sum (num 3)) @ $e|lam @ junk")])]
#[case::by_name(BY_NAME, "eval $e", "retn V", &[('e',
    "z|?|?|s $e|case $e $e @ $e|lam @ $e|app $e $e|app (lam @ $e) z|fix @ lam @ $e|same $e $e\
     |same $f (app (lam @ $f) z)"), ('f', "lam @ z|lam @ ?")])]
#[case::commands(COMMANDS, r#"eval (conf $c (regs 0 1 ""))"#, "retn S", &[NUMBERS,
    ('c', r#"skip|setx $e|sety $e|say "a\"é"|seq $c $c|seq $c $c|seq (setx (num 0)) (upto 3 (sety $e))"#),
    ('e', "x|y|num $n|add $e $e|mul $e (num $n)|mod $e $e")])]
#[case::by_hand(BY_HAND, "eval $e", "retn V", &[NUMBERS, ('e',
    "num $n|add $e $e|get (ref $e)|get $e|delay $e|force (delay $e)|force (get (ref (delay $e)))")])]
#[case::values(VALUES, "eval $e", "retn V", &[('l', "nil|cons $e $l|cons $e $l"),
    ('e', "tt|ff|box (if $e $e $e)|open $e|open (box $e)|if (all (cons tt $l)) $e $e|if tt $e $e|all $l")])]
#[case::functions(FUNCTIONS, r#"eval (bind "a" 1 empty) $e"#, "retn V", &[NUMBERS, ('e',
    r#"num $n|var "a"|add $e $e|ifz $e $e $e|raise $e|try $e "a" $e|call double (arg "a" $e nil)|call down (arg "a" (num 2) nil)|call double nil"#)])]
fn all_three_agree(
    #[case] source: &str,
    #[case] start: &str,
    #[case] goal: &str,
    #[case] grammar: Grammar,
) {
    let (mut rng, mut unbuilt) = (Rng::with_seed(7), BUILT);
    let (before, rest) = start.split_once('$').unwrap();
    for _ in 0..PROGRAMS {
        let program = generate(grammar, rest.chars().next().unwrap(), 4, 0, &mut rng);
        let start = format!("{before}({program}){}", &rest[1..]);
        let question = format!("{start} ~>* {goal}");
        let [machine, compiler] = ["machine", "compiler"].map(|via| {
            json("query", source, &["-q", &question, "--via", via, "--max-steps", "5000"])
        });
        let expected = verdict(&machine);
        assert!(!expected.starts_with("error"), "{start}: {expected}");
        if expected == "unknown" {
            continue;
        }
        assert_eq!(verdict(&compiler), expected, "{start}");
        assert_eq!(compiler["notes"], machine["notes"], "{start} must run as code");
        assert_same_terms(source, &answers(&compiler), &answers(&machine), &start);
        if let Some((_, left @ 1..)) = unbuilt.iter_mut().find(|(verdict, _)| *verdict == expected)
            && program.len() > 30
        {
            *left -= 1;
            // With no nursery, the collector runs all the time.
            let output = run_in_c(source, &start, &["-O0", "-DNURSERY=0"]);
            assert_eq!(output.code, if expected == "yes" { 0 } else { 3 }, "{start}: {output:?}");
            assert_same_terms(
                source,
                &Vec::from_iter(output.stdout.lines()),
                &answers(&machine),
                &start,
            );
        }
    }
    assert_eq!(unbuilt.map(|(_, left)| left), [0, 0], "too few programs return, or go wrong");
}
