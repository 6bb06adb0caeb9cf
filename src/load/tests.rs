//! Files go in, and what they declare or their first error comes out.

use rstest::rstest;

use super::*;
use crate::lf::{Mode, print};

const NAT: &str = "nat : type. z : nat. s : nat -> nat.
plus : nat -> nat -> nat -> type. %mode plus +M +N -P.
plus/z : plus z N N. plus/s : plus (s M) N (s P) <- plus M N P.
";

const SLS_NAT: &str = "nat: type. z: nat. s: nat -> nat. count: nat -> prop ord.
#mode twice + -. twice: nat -> nat -> prop.
";

/// Loads the files that are `named`, in order.
fn load(files: &[(&str, &str)], named: &[&str]) -> Result<Loaded, Diagnostic> {
    let memory =
        files.iter().fold(Memory::default(), |memory, (path, text)| memory.with(path, *text));
    let mut loaded = Loaded::default();
    for path in named {
        match loaded.add_file(Path::new(path), &memory, &Budget::default()) {
            Ok(()) => {}
            Err(Halt::Error(error)) => return Err(error),
            Err(Halt::Limit(limit)) => panic!("{limit:?}"),
        }
    }
    Ok(loaded)
}

fn names(loaded: &Loaded) -> String {
    loaded.signature.iter().map(|(_, declared)| &*declared.name).collect::<Vec<_>>().join(" ")
}

#[rstest]
#[case::missing_full_stop("a : nat\nb : nat.", 2, "full stop is missing")]
#[case::missing_before_a_directive("a : nat\n%name nat N.", 2, "expected `.`")]
#[case::missing_after_metatheory("%total M (plus M _ _)\n%name nat N.", 2, "expected `.`")]
#[case::early_full_stop("r : plus z z z.\n<- plus z z z.", 2, "found `<-`")]
#[case::colon_in_a_name(":= : nat -> nat.", 1, "`:=` cannot be a name")]
#[case::stop_in_a_name("nat.two : nat.", 1, "since it holds `.`")]
#[case::misspelt_directive("%mdoe plus +M.", 1, "not a directive")]
#[case::comment_without_a_space("%----", 1, "begins no comment")]
#[case::tabling("%tabled plus.", 1, "tabled search")]
#[case::modules("%sig S = {}.", 1, "module system")]
#[case::constraints("%use equality/rationals.", 1, "constraint domains")]
#[case::unknown_library("%use nothing.", 1, "no bundled semantics")]
#[case::literal_without_its_type("a = s 1.", 1, "`1` is not declared")]
#[case::fixity_of_nothing("%infix left 5 minus.", 1, "`minus` is not declared")]
#[case::too_few_operands("%infix left 5 s.", 1, "too few explicit arguments")]
#[case::precedence("%prefix 10000 s.", 1, "from 0 to 9999")]
#[case::mode_of_a_constructor("%mode s +N.", 1, "not a type or a judgment")]
#[case::ill_typed_query("\n%query 1 * plus z nat N.", 2, "nat")]
#[case::verdict("%expect maybe plus z z z.", 1, "not a verdict")]
#[case::property_without_a_claim("%property p (plus M N P).", 1, "expected `(`")]
#[case::no_proof("%solve d : plus z z (s z).", 1, "found no proof")]
#[case::second_machine("%operationalize plus ~> a b. %operationalize plus ~> c d.", 1, "already")]
fn lf_errors(#[case] text: &str, #[case] line: usize, #[case] says: &str) {
    let error = load(&[("nat.lf", NAT), ("a.lf", text)], &["nat.lf", "a.lf"]).unwrap_err();
    assert!(error.message.contains(says), "{error:?}");
    assert_eq!(error.span.unwrap().to_string(), format!("a.lf:{line}"));
}

#[rstest]
#[case::redeclaration("z: nat.", "already declared, at nat.sls:1")]
#[case::late_mode("#mode twice + +.", "after its declaration")]
#[case::no_braces("r: count z >-> count z.", "cannot be the head")]
#[case::unused_binder("r: count z >-> {Exists n:nat. count z}.", "does not occur")]
#[case::missing_full_stop("r: count z >-> {one}\nq: nat.", "full stop is missing")]
#[case::open_comment("#| never", "never closed")]
fn sls_errors(#[case] text: &str, #[case] says: &str) {
    let error = load(&[("nat.sls", SLS_NAT), ("a.sls", text)], &["nat.sls", "a.sls"]).unwrap_err();
    assert!(error.message.contains(says), "{error:?}");
}

#[rstest]
#[case::unbound_in_a_conclusion("r: count z >-> {count N}.")]
#[case::ill_moded("r: twice z N.")]
#[case::unknown_directive("#ghost count.")]
fn sls_warnings(#[case] text: &str) {
    let loaded = load(&[("a.sls", &format!("{SLS_NAT}{text}"))], &["a.sls"]).unwrap();
    assert_eq!(loaded.warnings.len(), 1);
}

#[rstest]
#[case::with_stop(&["on.sls", "nat.sls", "rules.sls", "off.sls"])]
#[case::without_stop(&["on.sls", "nat.sls", "rules.sls"])]
fn a_translation_spans_files(#[case] named: &[&str]) {
    let files = [
        ("on.sls", "#operationalize \"out.sls\" (twice ~> twice retn)."),
        ("nat.sls", SLS_NAT),
        ("rules.sls", "tz: twice z z. ts: twice (s N) (s (s M)) <- twice N M."),
        ("off.sls", "#operationalize stop."),
    ];
    let loaded = load(&files, named).unwrap();
    assert_eq!(names(&loaded), "nat z s count twice tz ts twice retn");
    assert_eq!((loaded.entries.len(), loaded.dialect), (1, Dialect::Sls));
}

#[rstest]
#[case::relative_to_the_includer("x/both.lf", "base left right")]
#[case::list("x/sources.cfg", "base right left")]
#[case::lists_with_remarks_that_name_each_other("x/one.cfg", "base left spaced")]
fn each_file_is_included_once(#[case] named: &str, #[case] declared: &str) {
    let files = [
        ("base.lf", "base : type."),
        ("x/left.elf", "%include \"../base.lf\". left : base."),
        ("x/y/right.lf", "%include \"../../base.lf\". right : base."),
        ("x/one.cfg", "left.elf is the first\ntwo.cfg"),
        ("x/two.cfg", "one.cfg\nwith space.elf"),
        ("x/with space.elf", "spaced : base."),
        ("x/both.lf", "%include \"left.elf\". %include \"./y/right.lf\"."),
        ("x/sources.cfg", "% the files\r\n\r\n  y/right.lf % first\r\nleft.elf"),
    ];
    assert_eq!(names(&load(&files, &[named]).unwrap()), declared);
}

#[test]
fn a_circle_of_includes_is_named() {
    let files = [("a.lf", "%include \"b.lf\"."), ("b.lf", "\n%include \"a.lf\".")];
    let error = load(&files, &["a.lf"]).unwrap_err();
    assert_eq!(error.message, "`a.lf` includes itself: a.lf → b.lf → a.lf");
    assert_eq!(error.span.unwrap().to_string(), "b.lf:2");
}

#[test]
fn a_library_is_used_once_and_keeps_its_tests() {
    let (once, twice) =
        (from_text("%use cbv. %use int."), from_text(&"%use cbv. %use int.".repeat(2)));
    assert_eq!(names(&once), names(&twice));
    assert!(once.directives.is_empty());
}

#[test]
fn an_empty_file_gets_a_warning() {
    assert_eq!(load(&[("a.lf", "\n")], &["a.lf"]).unwrap().warnings[0].message, "`a.lf` is empty");
}

#[test]
fn an_error_changes_nothing() {
    let mut loaded = from_text("a : type.");
    assert!(
        loaded.add_text("more", "b : a. c : d.", &Memory::default(), &Budget::default()).is_err()
    );
    assert_eq!(names(&loaded), "a");
}

#[test]
fn metatheory_is_listed_and_skipped() {
    let text = "%block b : some {n:nat} block {x:nat}. %trustme %total {} (plus _ _ _).";
    let loaded = from_text(&format!("{NAT}{text}"));
    assert_eq!(loaded.skipped.iter().map(Span::text).collect::<Vec<_>>(), ["%block", "%total"]);
}

#[rstest]
#[case::proved("- : zero plus/z.", true)]
#[case::ill_moded("- : zero (plus/s D).", false)]
fn a_theorem_is_a_judgment(#[case] clause: &str, #[case] loads: bool) {
    let theorem = "%theorem zero : forallG (pi {x:nat}) forall* {N} exists {D : plus N z N} true.";
    assert_eq!(try_from_text(&format!("{NAT} {theorem} {clause}")).is_ok(), loads);
}

#[test]
fn the_goals_of_a_property_share_their_types() {
    let loaded = from_text(&format!("{NAT} %property p (plus M (s N) P) (M != P)."));
    assert_eq!(loaded.directives.len(), 1);
}

#[rstest]
#[case::short("%mode (nat) (le *M -1N).", [Mode::Unrestricted, Mode::Output])]
#[case::full("%mode -{N} +{M:nat} le M N.", [Mode::Input, Mode::Output])]
fn modes_follow_the_arguments(#[case] directive: &str, #[case] modes: [Mode; 2]) {
    let signature = from_text(&format!("{NAT} le : nat -> nat -> type. {directive}")).signature;
    assert_eq!(signature[signature.lookup("le").unwrap()].modes.as_deref(), Some(&modes[..]));
}

#[rstest]
#[case::value("two", "s (s z)")]
#[case::proof("d", "plus/s plus/z")]
fn solve_defines(#[case] name: &str, #[case] value: &str) {
    let signature =
        from_text(&format!("{NAT} %define two = P %solve d : plus (s z) (s z) P.")).signature;
    let definition = signature[signature.lookup(name).unwrap()].definition.as_ref().unwrap();
    assert_eq!(print::show(&signature, definition), value);
}

#[rstest]
#[case::judgment("eval z V", false, false)]
#[case::judgment_under_j("eval z V", true, true)]
#[case::other_judgment_under_j("plus z z P", true, false)]
#[case::too_few_arguments("eval z", false, true)]
#[case::goal("eval z V ~>* retn z", false, true)]
#[case::hypothetical("{n} plus n z n -> plus (s n) z (P n)", false, false)]
#[case::named_proof("D : plus z z P", false, false)]
#[case::equation("s X == s z", true, false)]
#[case::misspelt_judgment("pluss z z P", false, false)]
#[case::state("retn z * cont F", false, true)]
fn which_queries_need_a_machine(
    #[case] text: &str,
    #[case] prefers_trace: bool,
    #[case] needs: bool,
) {
    let signature = from_text(&format!("{NAT} eval : nat -> nat -> type.")).signature;
    let query = QueryText { prefers_trace, ..QueryText::new(text, Dialect::Lf) };
    assert_eq!(query.needs_machine(&signature).unwrap(), needs);
}

#[rstest]
#[case::included(&["a.lf", "base.lf"], &["a.lf"])]
#[case::twice(&["base.lf", "./base.lf"], &["base.lf"])]
#[case::used(&["exceptions", "cbv"], &["cbv", "exceptions"])]
#[case::a_copy_after_its_use(&["exceptions", "copy/cbv.lf"], &["cbv", "exceptions"])]
#[case::a_copy_before_its_use(&["copy/cbv.lf", "exceptions"], &["cbv", "exceptions"])]
fn a_file_that_is_named_loads_once(#[case] named: &[&str], #[case] same: &[&str]) {
    let files = [
        ("base.lf", "base : type."),
        ("a.lf", "%include \"base.lf\". a : base."),
        ("copy/cbv.lf", library::find("cbv").unwrap()),
    ];
    let outline = |named| {
        let loaded = load(&files, named).unwrap();
        (names(&loaded), Vec::from_iter(loaded.directives.iter().map(Directive::name)))
    };
    assert_eq!(outline(named), outline(same));
}
