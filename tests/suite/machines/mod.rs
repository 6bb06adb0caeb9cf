//! The bundled semantics, environment machines, compression and the textbook views.

mod agreement;
mod library;
mod papers;
mod passes;
mod programs;
mod refocus;
mod specialised;
mod verdicts;
mod views;

use ordlog::Rules;

/// Rules that give up on a run after a few thousand steps.
fn rules(source: &str) -> Rules {
    let mut rules = Rules::new();
    rules.load_text("rules.lf", source).unwrap();
    rules.limits_mut().max_steps = 2_000;
    rules.limits_mut().max_states = 300;
    rules
}

/// The rewriting rules that `derive` prints, each on one line and without its name.
fn derived_rules(source: &str, flags: &[&str]) -> Vec<String> {
    let report = crate::support::json("derive", source, flags);
    let text = report["text"].as_str().unwrap_or_else(|| panic!("{report}"));
    let declarations = text.split(".\n").filter(|declaration| declaration.contains(">->"));
    let rule = |declaration: &str| {
        let (_, rule) = declaration.split_once(" : ").unwrap();
        rule.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    declarations.map(rule).collect()
}
