//! `logic/lox.lf`

use rstest::rstest;

use super::ran;
use crate::support::{Sandbox, verdict};

#[rstest]
#[case::numbers(
    "print 1; print -0; print 2.50; print 1 / 3; print 1 / 0; print -1 / 0; print 0 / 0;",
    "1 -0 2.5 0.3333333333333333 Infinity -Infinity NaN"
)]
#[case::nan(
    "var n = 0 / 0; print n == n; print n != n; print n < 1; print n >= 1; print 0 == -0;",
    "false true false false true"
)]
#[case::precedence("print 2 + 3 * 4 - -1; print !nil == 1 < 2; print 8 / 4 / 2;", "15 true 1")]
#[case::logic(
    r#"print nil or "a"; print 0 and ""; print false and x; print 1 or x;"#,
    "a  false 1"
)]
#[case::equality(
    r#"print "a" + "b" == "ab"; print 1 == "1"; print nil == false;"#,
    "true false false"
)]
#[case::identity(
    "fun f() {} var g = f; fun f() {} print f == g; print g == g;
     class A { m() {} } var a = A(); var m = a.m; print m == m; print a.m == a.m; print a == A();",
    "false true true false false"
)]
#[case::printing(
    "class A { m() {} } print A; print A(); print A().m; print clock; print clock() >= 0;",
    "A A instance <fn m> <native fn> true"
)]
#[case::closures_share_variables(
    "var get; var inc; { var n = 0; fun g() { return n; } fun i() { n = n + 1; } get = g; inc = i; }
     inc(); inc(); print get();",
    "2"
)]
#[case::one_variable_for_a_whole_loop(
    "var f; for (var i = 0; i < 3; i = i + 1) { var j = i; fun g() { print i; print j; }
     if (i == 0) f = g; } f();",
    "3 0"
)]
#[case::scope_is_static(
    "var a = 1; { fun f() { print a; } f(); var a = 2; f(); print a; }",
    "1 1 2"
)]
#[case::globals_are_late(
    "fun f() { return g(); } fun g() { return a; } var a = 1; var a = a + 1; print f();",
    "2"
)]
#[case::assigned_in_its_own_initializer(
    "var a = 1; { var a = (a = 2) + 1; print a; } print a;",
    "3 1"
)]
#[case::returning(
    "fun f() { for (;;) while (true) { if (true) return 1; } } fun g() {} print f(); print g();",
    "1 nil"
)]
#[case::init_gives_its_instance(
    "class A { init(n) { this.n = n; return; } } var a = A(1); print a.init(2) == a; print a.n;",
    "true 2"
)]
#[case::fields_hide_methods(
    "class A { m() { return 1; } } var a = A(); var m = a.m; a.m = 2; print a.m; print m();",
    "2 1"
)]
#[case::super_is_static(
    "class A { m() { return this.n; } } class B < A { m() { fun f() { return super.m(); } return f; } }
     class C < B { init() { this.n = 5; } } A = nil; print C().m()();",
    "5"
)]
#[case::a_local_superclass("class A {} fun f() { class B < A {} return B; } print f();", "B")]
#[case::later_locals_are_not_seen(
    "{\nfun f() {\nreturn g();\n}\nfun g() {}\nf();\n}",
    "stuck at 3"
)]
#[case::a_bad_operand("print 1;\nprint 1 +\n\"a\";", "1 stuck at 2")]
#[case::an_undefined_global("fun f() {\nx = 1;\n}\nf();", "stuck at 2")]
#[case::an_undefined_property("class A {}\nvar a = A();\na.x;", "stuck at 3")]
#[case::a_receiver_before_its_value("fun f() { print 1; }\nnil.x = f();", "stuck at 2")]
#[case::arguments_before_the_callee("fun f() { print 1; }\n\n2(f());", "1 stuck at 3")]
#[case::too_few_arguments("fun f(a,\nb) {}\nf(1);", "stuck at 3")]
#[case::a_bad_superclass("var A = 1;\nclass B < A {}", "stuck at 2")]
#[case::no_such_method_above(
    "class A {}\nclass B < A { m() {\nsuper.m();\n} }\nB().m();",
    "stuck at 3"
)]
#[case::a_grouped_target("var a;\n(a) = 1;", "error at 2")]
#[case::a_stray_character("print 1;\nprint 1 | 2;", "error at 2")]
#[case::its_own_initializer("print 1;\n{\nvar a =\na;\n}", "error at 4")]
#[case::a_parameter_again("fun f(a) {\nvar a;\n}", "error at 2")]
#[case::a_value_from_init(
    "class A { init() {\nfun f() { return 1; }\nreturn 1;\n} }",
    "error at 3"
)]
#[case::super_in_a_nested_class(
    "class A {} class B < A { m() {\nclass C { m() {\nsuper.m;\n} }\n} }",
    "error at 3"
)]
#[case::the_first_of_two_faults("for (;;\nthis) {\nreturn;\n}", "error at 2")]
fn runs(#[case] program: &str, #[case] expected: &str) {
    assert_eq!(ran("lox", program, ""), expected);
}

#[rstest]
#[case(255, "1")]
#[case(256, "error at 257")]
fn parameters_are_limited(#[case] count: usize, #[case] expected: &str) {
    let names = Vec::from_iter((0..count).map(|at| format!("p{at}"))).join(",\n");
    let program = format!("fun f(\n{names}) {{ print p0; }} f({});", vec!["1"; count].join(","));
    assert_eq!(ran("lox", &program, ""), expected);
}

#[rstest]
#[case::returns("var a = 1; print a;", "yes")]
#[case::goes_wrong("fun f(a) { return -a; } print f(1); f(nil);", "stuck")]
#[case::loops("while (true) {}", "diverges")]
#[case::recurs("fun f() { var a; f(); } f();", "diverges")]
fn a_verdict_has_a_certificate(#[case] program: &str, #[case] expected: &str) {
    let sandbox = Sandbox::new().file("a.lox", program);
    let certified = |command| sandbox.json(&[command, "lox", "a.lox", "--certificate", "a.json"]);
    assert_eq!(verdict(&certified("query")), expected);
    assert_eq!(verdict(&certified("verify")), "ok");
}

#[test]
fn a_saved_copy_runs_the_same_programs() {
    let text = Sandbox::new().run(&["library", "lox"]).stdout;
    let sandbox = Sandbox::new().file("mine.lf", text).file("a.lox", "print 6 * 7;");
    assert_eq!(sandbox.run(&["run", "mine.lf", "a.lox"]).stdout, "42\n");
}

#[test]
fn the_machine_is_deterministic_and_loads_again() {
    let report = Sandbox::new().json(&["derive", "lox"]);
    assert_eq!(report["overlaps"], serde_json::json!([]));
    let sandbox = Sandbox::new().file("machine.lf", report["text"].as_str().unwrap());
    let start = r#"eval (define "a" (var (number 2.0)) ; do (print (variable "a")) ; end)"#;
    let asked = format!(r#"{start} ~>* retn * io/output "2\n""#);
    assert_eq!(verdict(&sandbox.json(&["query", "machine.lf", "-q", &asked])), "yes");
}
