use rstest::rstest;

use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::print::Printer;
use crate::limits::Budget;
use crate::load::{self, Memory};

const CALCULUS: &str = r#"
    %use int.  %use string.
    exp : type.  exps : type.  maybe : type.
    num : int -> exp.  text : string -> exp.  neg : exp -> exp.
    add : exp -> exp -> exp.  mul : exp -> exp -> exp.  pow : exp -> exp -> exp.
    less : exp -> exp -> exp.  app : exp -> exp -> exp.  lam : (exp -> exp) -> exp.
    list : exps -> exp.  if : exp -> exp -> maybe -> exp.
    nil : exps.  cons : exp -> exps -> exps.  none : maybe.  some : exp -> maybe.
    %comment "--".  %comment "(*" "*)" nested.
    %token NAME "[a-z]+".
    %token INT : int "[0-9]+|0x[0-9a-f]+".
    %token TEXT : string "\"([^\"\\]|\\.)*\"" escaped.
    %syntax exp ::= atom
      | "fun" x:NAME "->" exp[x] = lam %right 0
      | "let" x:NAME "=" E:exp "in" B:exp[x] = app (lam B) E %right 0
      | "if" exp "then" exp ("else" exp)? = if %right 0
      | exp "<" exp = less %none 1
      | exp "+" exp = add %left 2 | exp "*" exp = mul %left 3 | exp "^" exp = pow %right 4
      | "~" exp = neg %right 5
      | exp atom = app %left 6.
    %syntax atom : exp ::= NAME %variable | INT = num | TEXT = text | "(" exp ")"
      | "[" {exp ","}* "]" = list.
    %program ".calc" (P : exp) = eval P.
"#;

fn read(rules: &str, name: &str, program: &str) -> Result<String, Diagnostic> {
    let mut loaded = load::from_text(rules);
    match loaded.add_text(name, program, &Memory::default(), &Budget::default()) {
        Ok(()) => {}
        Err(Halt::Error(error)) => return Err(error),
        Err(Halt::Limit(limit)) => panic!("reading met the limit {limit:?}"),
    }
    let term = loaded.program.as_ref().unwrap().values[0].as_ref().unwrap();
    Ok(Printer::new(&loaded.signature).term(term))
}

fn placed(error: Diagnostic) -> String {
    let span = error.span.unwrap();
    format!("{}:{} {}", span.line(), span.column(), error.message)
}

#[rstest]
#[case::precedence("1 + 2 * 3", "add (num 1) (mul (num 2) (num 3))")]
#[case::to_the_left("1 + 2 + 3", "add (add (num 1) (num 2)) (num 3)")]
#[case::to_the_right("1 ^ 2 ^ 3", "pow (num 1) (pow (num 2) (num 3))")]
#[case::brackets("(1 + 2) * 0xff", "mul (add (num 1) (num 2)) (num 255)")]
#[case::juxtaposition("~ 1 2 3 + 4", "add (neg (app (app (num 1) (num 2)) (num 3))) (num 4)")]
#[case::binders_reach_right("fun x -> fun y -> x + y", "lam [x] lam [y] add x y")]
#[case::named_items("let x = 1 in x", "app (lam [x] x) (num 1)")]
#[case::a_keyword_begins_a_name("fun funny -> funny", "lam [funny] funny")]
#[case::lists("[[], 1]", "list (cons (list nil) (cons (num 1) nil))")]
#[case::dangling_else(
    "if 1 then if 2 then 3 else 4",
    "if (num 1) (if (num 2) (num 3) (some (num 4))) none"
)]
#[case::comments("(* a (* b *) *) 1 -- c", "num 1")]
#[case::escapes(r#""a\"\n""#, r#"text "a\"\n""#)]
fn a_program_is_read_to_its_term(#[case] program: &str, #[case] term: &str) {
    assert_eq!(read(CALCULUS, "a.calc", program).unwrap(), term);
}

#[rstest]
#[case::a_missing_operand("1 +\n* 2", "2:1 expected exp, but found `*`")]
#[case::cut_short("1 +\n\n", "1:4 expected exp, but found the end of the text")]
#[case::no_chain("1 < 2 < 3", "1:7 `<` does not group with the operator before it")]
#[case::a_keyword_for_a_name("fun in -> 1", "1:5 expected NAME, but found `in`")]
#[case::unbound("(fun x -> x)\n x", "2:2 `x` is not bound")]
#[case::a_stray_character("1 # 2", "1:3 no token begins with `#`")]
#[case::an_open_string("1\n\"ab\nc", "2:1 what begins with this `\"` is never completed")]
#[case::an_open_comment("1 (* (* *)", "1:3 this comment is never closed")]
#[case::a_bad_escape(r#""\q""#, r#"1:1 `"\q"` has an unknown escape"#)]
fn a_faulty_program_is_refused_at_its_place(#[case] program: &str, #[case] error: &str) {
    let found = placed(read(CALCULUS, "a.calc", program).unwrap_err());
    assert!(found.starts_with(error), "{found}");
}

#[test]
fn nesting_has_a_limit_and_length_has_none() {
    let nested = |depth| format!("{}1{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(read(CALCULUS, "a.calc", &nested(99_990)).unwrap(), "num 1");
    let error = read(CALCULUS, "a.calc", &nested(100_001)).unwrap_err();
    assert_eq!(error.message, "this is nested too deeply");
    let long = format!("[{}1]", "1,".repeat(60_000));
    assert_eq!(read(CALCULUS, "a.calc", &long).unwrap().matches("cons").count(), 60_001);
}

#[test]
fn variables_may_be_de_bruijn_indices() {
    let rules = r#"exp : type.  z : exp.  s : exp -> exp.  lam : exp -> exp.
        %token NAME "[a-z]".
        %syntax exp ::= NAME %variable z s | "\\" x:NAME "." exp[x] = lam.
        %program ".db" (P : exp) = eval P."#;
    assert_eq!(read(rules, "a.db", r"\x.\y.\z.x").unwrap(), "lam (lam (lam (s (s z))))");
}

#[rstest]
#[case::ambiguous(r#"%syntax e ::= "a" = a | e "+" e = f."#, r#"after `e "+" e`, `"+"` could end"#)]
#[case::two_readings(r#"%syntax e ::= "a" = a | "a" = f a a."#, "or end `e ::= \"a\"`")]
#[case::endless(r#"%syntax e ::= e "+" e = f."#, "none of its phrases ends")]
#[case::undeclared("%syntax e ::= nmae = a.", "`nmae` is no token and no nonterminal")]
#[case::no_type(r#"%syntax factor ::= "a" = a."#, "`factor` is not a declared type")]
#[case::no_action(r#"%syntax e ::= "a"."#, "does not say which term")]
#[case::an_unknown(r#"%syntax e ::= "a" = f X a."#, "nothing gives `X` a value")]
#[case::no_list(r#"%syntax e ::= "a" = a | "[" e* "]" = f a."#, "is no type of lists")]
#[case::no_binder(r#"%syntax e ::= "a" = a | "[" e[x] = f a."#, "`x` names no token")]
#[case::a_bad_pattern(r#"%token T "[a"."#, "unclosed character class")]
#[case::an_empty_token(r#"%token T "a*"."#, "could be empty")]
#[case::no_arrow(r#"%syntax e : "a" = a."#, "expected `::=`")]
#[case::our_extension(r#"%syntax e ::= "a" = a. %program ".lf" (P : e) = P."#, "extension")]
fn a_faulty_grammar_is_refused_at_the_grammar(#[case] grammar: &str, #[case] message: &str) {
    let rules = format!("e : type.  a : e.  f : e -> l -> e.\n{grammar}");
    let rules = match grammar.contains("e*") {
        true => format!("l : type.  {rules}"),
        false => rules.replace("-> l ->", "-> e ->"),
    };
    let found = placed(load::try_from_text(&rules).unwrap_err());
    assert!(found.starts_with("2:") && found.contains(message), "{found}");
}

#[rstest]
#[case::the_first_of_equal_nodes("[1,\n0,\n0]", "2:1 zero is not allowed")]
#[case::under_a_binder("fun x ->\n x +\n 0", "3:2 zero is not allowed")]
#[case::with_no_message("1 +\n 2 * 3", "2:4 the static checks refuse this: ")]
fn a_static_check_blames_the_innermost_node(#[case] program: &str, #[case] error: &str) {
    let rules = CALCULUS.to_owned()
        + r#"positive : int -> type.  %mode positive +N.  - : positive N <- int/lt 0 N.
        %message positive "zero is not allowed".
        ok : exp -> type.  %mode ok +E.  all : exps -> type.  %mode all +Es.
        - : ok (num N) <- positive N.
        - : ok (add A B) <- ok A <- ok B.
        - : ok (lam E) <- {x} ok x -> ok (E x).
        - : ok (list Es) <- all Es.
        - : all nil.
        - : all (cons E Es) <- ok E <- all Es.
        %program ".ok" (P : exp) (ok P) = eval P."#;
    let found = placed(read(&rules, "a.ok", program).unwrap_err());
    assert!(found.starts_with(error), "{found}");
}

fn respelled(term: &str) -> Result<String, Diagnostic> {
    let mut signature = load::try_from_text(&format!("{CALCULUS} it : exp = {term}."))?.signature;
    let term = signature[signature.lookup("it").unwrap()].definition.clone().unwrap();
    signature.set_quoting(true);
    Ok(Printer::new(&signature).term(&term))
}

#[rstest]
#[case::no_needless_brackets("‹(1 + (2 * 3)) + 4›", "‹1 + 2 * 3 + 4›")]
#[case::needed_brackets("`(1 + 2) * (3 * 4)`", "‹(1 + 2) * (3 * 4)›")]
#[case::a_binder_on_the_left("‹(1 + (fun x -> x)) + 2›", "‹1 + (fun x -> x) + 2›")]
#[case::arguments("‹fun f -> f (f 1) (~2)›", "‹fun f -> f (f 1) (~2)›")]
#[case::the_most_specific("app (lam [y] y) (num 1)", "‹let y = 1 in y›")]
#[case::dangling_else("‹if 1 then (if 2 then 3) else 4›", "‹if 1 then (if 2 then 3) else 4›")]
#[case::lists_and_escapes(r#"‹[ "a\n" , [ ] ]›"#, r#"‹["a\n", []]›"#)]
#[case::no_such_token("add (num -1) (num 2)", "‹$(num -1) + 2›")]
#[case::no_capture("lam [x] lam [x'] add x x'", "‹fun x -> fun y -> x + y›")]
#[case::a_hole_under_a_binder("‹fun x -> 1 * $(neg x)›", "‹fun x -> 1 * ~x›")]
#[case::nested("`1 + $(neg `2`)`", "‹1 + ~2›")]
#[case::a_hole_for_a_token("‹$(7) + 1›", "‹7 + 1›")]
fn a_term_is_spelled_as_it_is_read(#[case] term: &str, #[case] text: &str) {
    assert_eq!(respelled(term).unwrap(), text);
}

#[rstest]
#[case::never_closed("‹1 + 2", "this quotation is never closed")]
#[case::bad_syntax("‹1 + + 2›", "expected exp, but found `+`")]
#[case::no_syntax("list ‹1›", "there is no concrete syntax for `exps`")]
#[case::a_misplaced_hole("‹1 + $(nil)›", "expected exp, but found `$(nil)`")]
fn a_faulty_quotation_is_refused(#[case] term: &str, #[case] message: &str) {
    let error = respelled(term).unwrap_err();
    assert!(error.message.contains(message), "{}", error.message);
}

fn random_term(rng: &mut fastrand::Rng, depth: u32, bound: u32) -> String {
    let form = if depth == 0 { rng.u8(..2) } else { rng.u8(..11) };
    let number = rng.i32(-1..9);
    let mut part = |bound| format!("({})", random_term(rng, depth - 1, bound));
    match form {
        0 if bound > 0 => format!("x{}", number.unsigned_abs() % bound),
        0 | 1 => format!("num {number}"),
        2 => format!("neg {}", part(bound)),
        3 => format!("lam [x{bound}] {}", part(bound + 1)),
        4 => format!("if {} {} none", part(bound), part(bound)),
        5 => format!("if {} {} (some {})", part(bound), part(bound), part(bound)),
        _ => {
            let operator = ["add", "mul", "pow", "less", "app"][usize::from(form) - 6];
            format!("{operator} {} {}", part(bound), part(bound))
        }
    }
}

#[test]
fn a_quotation_reads_back_to_its_term() {
    let (mut rng, mut quoted) = (fastrand::Rng::with_seed(17), 0);
    let mut signature = load::from_text(CALCULUS).signature;
    signature.set_quoting(true);
    let read = |text: &str| match load::query(&signature, &format!("neg ({text}) == X")).question {
        crate::rules::Question::Prove(goal) => goal.as_connective().unwrap().1[1].clone(),
        other => panic!("{other:?}"),
    };
    for _ in 0..300 {
        let term = read(&random_term(&mut rng, 4, 0));
        let text = Printer::new(&signature).term(&term);
        assert_eq!(read(&text).as_constant().unwrap().1[0], term, "{text}");
        quoted += usize::from(text.starts_with('‹'));
    }
    assert_eq!(quoted, 300);
}
