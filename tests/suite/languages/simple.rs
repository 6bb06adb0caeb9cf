//! `logic/simple.lf`

use std::collections::BTreeSet;

use rstest::rstest;

use super::ran;
use crate::support::Sandbox;

#[rstest]
#[case::division(r#"print(-7 / 2, " ", -7 % 2, " ", 7 % -2);"#, "-3 -1 1")]
#[case::large_integers("var n = 4294967296; print(n * n * n);", "79228162514264337593543950336")]
#[case::logic("print(!1 == 2, true || false && false, false && x);", "truefalsefalse")]
#[case::strings(r#"print("a\t" + "\"b\"", "a" == "a"); /* 1 */ // 2"#, "a\t\"b\"true")]
#[case::left_to_right("var x = 1; print(++x, x = 5, ++x);", "256")]
#[case::arrays("var a[2, 3], b = a[1]; b[2] = 4; ++(a[1, 2]); print(a[1][2], sizeOf(b));", "53")]
#[case::nothing_is_a_value("function f() {} print(f() == f());", "true")]
#[case::a_catch_has_its_own_scope(
    "var e = 1; try { throw 2; } catch (e) { print(e); } print(e);",
    "21"
)]
#[case::a_throw_leaves_functions(
    "function f() { try { return 1; } catch (e) {} } function g() { throw 3; }
     try { print(f()); g(); print(2); } catch (e) { print(e); }",
    "13"
)]
#[case::input("print(read() + read(), read());", "-13")]
#[case::a_lock_is_reentrant(
    "acquire 1; acquire 1; release 1; release 1; join spawn { acquire 1; print(1); };",
    "1"
)]
#[case::a_function_sees_no_locals("var x = 1; function f() {\nreturn x; }\nf();", "stuck at 2")]
#[case::never_set("var x = 1; {\nvar x = x; }", "stuck at 2")]
#[case::division_by_zero("print(1);\nprint(2, 1 / 0);", "1stuck at 2")]
#[case::out_of_bounds("var a[1];\na[1] = 0;", "stuck at 2")]
#[case::a_condition_is_a_boolean("\nif (1) {}", "stuck at 2")]
#[case::not_held("\nrelease 1;", "stuck at 2")]
#[case::comparisons_do_not_chain("\nprint(1 < 2 < 3);", "error at 2")]
fn runs(#[case] body: &str, #[case] expected: &str) {
    let program = format!("function main() {{ {body}\n}}");
    assert_eq!(ran("simple", &program, " 1\t\n\n-2 3"), expected);
}

#[rstest]
#[case::a_lost_update("var t = spawn { x = x + 1; }; x = x + 1; join t; print(x);", "1 2")]
#[case::an_increment_is_one_step("var t = spawn { ++x; }; ++x; join t; print(x);", "2")]
#[case::each_argument_is_one_step("spawn { print(1, 2); }; print(3);", "123 132 312")]
#[case::a_lock(
    "var t = spawn { acquire 0; x = x + 1; }; acquire 0; x = x + 1; release 0; join t; print(x);",
    "2"
)]
#[case::a_rendezvous("spawn { x = 1; rendezvous 0; }; rendezvous 0; print(x);", "1")]
#[case::no_rendezvous_with_oneself("rendezvous 0;", "stuck")]
#[case::no_rendezvous_at_other_values("spawn { rendezvous 1; }; rendezvous 0;", "stuck")]
#[case::a_deadlock("spawn { acquire 1; acquire 2; }; acquire 2; acquire 1; print(0);", "0 stuck")]
fn every_schedule(#[case] body: &str, #[case] expected: &str) {
    let sandbox =
        Sandbox::new().file("a.simple", format!("var x = 0; function main() {{ {body} }}"));
    let report = sandbox.json(&["explore", "simple", "a.simple"]);
    let endings = report["endings"].as_array().unwrap().iter().map(|ending| {
        let mut atoms = ending["state"].as_array().unwrap().iter();
        let output = atoms.find_map(|atom| atom.as_str()?.strip_prefix("io/output "));
        if ending["end"] == "returns" { output.unwrap().trim_matches('"') } else { "stuck" }
    });
    assert_eq!(Vec::from_iter(BTreeSet::from_iter(endings)).join(" "), expected);
}
