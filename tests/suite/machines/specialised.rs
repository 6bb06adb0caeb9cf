//! Programs that run for long enough to be specialised keep their output, verdicts and steps.

use crate::support::{Sandbox, verdict};

#[test]
fn a_program_that_goes_wrong_late_says_where() {
    let program = "var n = 0;\nfor (var i = 0; i < 3000; i = i + 1) {\n  if (i == 2990) { print n; n = nil; }\n  n = n + 1;\n}";
    let report = Sandbox::new().file("late.lox", program).json(&["run", "lox", "late.lox"]);
    assert_eq!(verdict(&report), "stuck");
    assert_eq!((&report["output"], &report["why"]["at"]["line"]), (&"2990\n".into(), &4.into()));
}

#[test]
fn a_large_state_is_served_where_it_is() {
    let program = "class Link { init(rest) { this.rest = rest; } }
        var list = nil;
        for (var i = 0; i < 4000; i = i + 1) list = Link(list);
        var length = 0;
        while (list != nil) {
          if (length == 0 or length == 2000) print clock() >= 0;
          length = length + 1;
          list = list.rest;
        }
        print length;";
    let output = Sandbox::new().file("large.lox", program).run(&["run", "lox", "large.lox"]);
    assert_eq!(
        (output.code, output.stdout.as_str()),
        (0, "true\ntrue\n4000\n"),
        "{}",
        output.stderr
    );
}

#[test]
fn a_limit_on_steps_is_exact() {
    let program = "for (var i = 0; i < 1000000; i = i + 1) {}";
    let sandbox = Sandbox::new().file("long.lox", program);
    let report = sandbox.json(&["run", "lox", "long.lox", "--max-steps", "300001"]);
    assert_eq!((verdict(&report).as_str(), &report["steps"]), ("unknown", &300_001.into()));
}
