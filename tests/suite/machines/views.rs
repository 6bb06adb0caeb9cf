//! `derive --format machine` and `trace --unravel`.

use rstest::rstest;

use crate::support::run;

/// The lines of some output, with single spaces between their words.
fn lines(text: &str) -> Vec<String> {
    text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

const BY_HAND: &str = "
    exp : type.  z : exp.  plus : exp -> exp -> exp.
    eval : exp -> prop ord.  retn : exp -> prop ord.
    left : exp -> prop ord.  right : exp -> prop ord.
    r1 : eval (plus A B) >-> eval A * left B.
    r2 : retn V * left B >-> eval B * right V.";

/// A result of several parts, none of them a program.
const THREADED: &str = "
    exp : type.  val : type.  store : type.  both : exp -> exp -> exp.  two : val -> val -> val.
    ev : exp -> store -> store -> val -> type.  %mode ev +E +S -T -V.
    ev/both : ev (both A B) S U (two V W) <- ev A S T V <- ev B T U W.";

#[rstest]
#[case::a_hole("%use cbv.", "ev/app k ▷ app E1 E2 ↦ k; app □ E2 ▷ E1")]
#[case::a_finished_premise("%use cbv.", "ev/app2 k; app (lam [x] E x) □ ◁ V2 ↦ k ▷ E V2")]
#[case::an_environment("%use cek.", "ev/app k ▷ ⟨app E1 E2, R⟩ ↦ k; ⟨app □ E2, R⟩ ▷ ⟨E1, R⟩")]
#[case::a_side_condition("%use cek.", "ev/var k ▷ ⟨var N, R⟩ ↦ k ◁ V if lookup N R V")]
#[case::a_frame_that_is_no_context("%use cbneed.", "k; var1 P □ ◁ ⟨V, heap N' C'⟩")]
#[case::linear_atoms("%use references.", "k; ref □ ◁ V ↦ k ◁ at l | cell l V if l is new")]
#[case::written_by_hand(BY_HAND, "r2 k; plus □ B ◁ V ↦ k; plus V □ ▷ B")]
#[case::several_results(THREADED, "k; both □ B ◁ ⟨T, V⟩ ↦ k; both V □ ▷ ⟨B, T⟩")]
fn the_table_shows(#[case] source: &str, #[case] expected: &str) {
    let table = run("derive", source, &["--format", "machine"]).stdout;
    assert!(lines(&table).iter().any(|line| line.contains(expected)), "{table}");
}

#[test]
fn nested_rules_have_no_table() {
    let output = run("derive", "%use cbv.", &["--stage", "nested", "--format", "machine"]);
    assert_eq!(output.code, 2);
    assert!(output.stderr.contains("`ev/app` leaves a nested rule"), "{}", output.stderr);
}

#[rstest]
fn a_state_unravels_to_the_whole_program(#[values(&[], &["--environments"])] flags: &[&str]) {
    let query = "eval (s (ap (lam nat [x] s x) z))";
    let trace = run("trace", "%use pcf.", &[&["--unravel", "-q", query], flags].concat()).stdout;
    let program = |line: &String| line.find("s (").map(|start| line[start..].to_owned());
    let mut programs: Vec<String> = lines(trace.split("\n\n").next().unwrap())
        .iter()
        .map(|line| program(line).unwrap())
        .collect();
    programs.dedup();
    assert_eq!(programs, ["s (ap (lam nat [x] s x) z)", "s (s z)"], "{trace}");
}

#[test]
fn a_store_is_shown_beside_the_program() {
    let query = "eval (set a (lit 1) ; skip) (slot a 0 none)";
    let trace = lines(&run("trace", "%use imp.", &["--unravel", "-q", query]).stdout);
    assert_eq!(trace[1], "1 ev/seq set a (lit 1) ; skip with slot a 0 none");
    assert_eq!(trace[2], "2 ev/set retn (slot a 1 none) ; skip");
}
