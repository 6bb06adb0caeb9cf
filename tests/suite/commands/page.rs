//! The page, as data and in a real browser.

use rstest::rstest;
use serde_json::{Value, json};

use super::browser::Browser;
use super::{CHOICE, COUNTING, EVERY_ENDING, unsorted};
use crate::support::{Output, Sandbox};

fn write(command: &str, source: &str, query: &str) -> Sandbox {
    let sandbox = Sandbox::new().file("rules.lf", source);
    sandbox.json(&[command, "rules.lf", "-q", query, "--html", "page.html"]);
    sandbox
}

fn data(sandbox: &Sandbox) -> Value {
    let page = sandbox.read("page.html");
    let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

/// Opens the page, and checks afterwards that it logged nothing and fetched nothing.
fn browse(sandbox: &Sandbox, look: impl FnOnce(&mut Browser)) {
    let mut browser = Browser::open(&sandbox.path("page.html"));
    look(&mut browser);
    assert_eq!(browser.disturbances(), Vec::<&Value>::new());
}

const MARKUP: &str = r#"</script><img/src=x/onerror=alert> : prop ord.  <!-- : prop ord.
    <b> : </script><img/src=x/onerror=alert> >-> <!--."#;
const MARKUP_START: &str = "</script><img/src=x/onerror=alert>";

#[test]
fn a_name_cannot_close_the_data() {
    assert_eq!(data(&write("trace", MARKUP, MARKUP_START))["atoms"][0]["text"], MARKUP_START);
}

#[test]
fn a_trace_that_cycles_comes_back_to_its_state() {
    let data = data(&write("trace", CHOICE, "eval spin"));
    let [step] = &data["steps"].as_array().unwrap()[..] else { panic!("{data}") };
    assert_eq!([&step["from"], &step["to"], &step["loops"]], [&json!(0), &json!(0), &json!(true)]);
    assert_eq!(data["states"][0]["remarks"][0]["kind"], "loop");
}

#[test]
fn a_long_run_says_what_it_leaves_out() {
    let data = data(&write("trace", COUNTING, "count 10050"));
    let note = "This picture shows the first 10,000 of 10,050 steps, and where they lead.";
    assert_eq!((&data["notes"], &data["steps"][10_000]["length"]), (&json!([note]), &json!(50)));
}

#[test]
fn a_growing_loop_is_one_chain() {
    let data = data(&write("explore", "%use pcf.", "eval (fix nat [x] s x)"));
    for (position, step) in data["steps"].as_array().unwrap().iter().enumerate() {
        let expected = json!([position, position + 1, position < 2]);
        assert_eq!(json!([step["from"], step["to"], step["loops"]]), expected);
    }
    assert_eq!(data["states"].as_array().unwrap().last().unwrap()["remarks"][0]["kind"], "loop");
}

fn dot(query: &str) -> Sandbox {
    let sandbox = Sandbox::new().file("rules.lf", "%use string. say : string -> prop ord.");
    sandbox.json(&["explore", "rules.lf", "-q", query, "--dot", "graph.dot"]);
    sandbox
}

#[test]
fn the_title_of_a_graph_is_the_query() {
    assert!(dot(r#"say "This page""#).read("graph.dot").contains(r#"label="say \"This page\""#));
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_takes_long_strings_and_control_characters() {
    let sandbox = dot(&format!("say \"\u{1}\u{1b}\u{ffff}{}\"", r"é&\\".repeat(9000)));
    let mut dot = std::process::Command::new("dot");
    let output = Output::from(dot.arg("-Tsvg").arg(sandbox.path("graph.dot")).output().unwrap());
    assert_eq!((output.code, &*output.stderr), (0, ""));
    assert!(!output.stdout.contains(['\u{1}', '\u{1b}', '\u{ffff}']));
}

#[rstest]
#[ignore = "needs Chromium"]
fn a_long_run_shows_its_ending(#[values("trace", "explore")] command: &str) {
    browse(&write(command, COUNTING, "count 10050"), |browser| {
        browser.press("End");
        let shown = browser.texts("#position, .ending h3, .atom");
        assert_eq!(shown, ["After step 10,050", "Reaches the goal", "count 0"]);
    });
}

#[test]
#[ignore = "needs Chromium"]
fn the_premise_that_failed_is_marked() {
    browse(&write("explore", "%use cbv.", "eval (app (lam [x] app x x) junk)"), |browser| {
        browser.press("End");
        assert_eq!(browser.texts("mark"), ["ev E2 V2"]);
    });
}

#[test]
#[ignore = "needs Chromium"]
fn every_branch_is_offered() {
    let rules: String =
        (0..60).map(|it| format!("p{it} : prop lin. r{it} : go -o p{it}.")).collect();
    browse(&write("explore", &format!("go : prop lin. {rules}"), "go"), |browser| {
        assert_eq!(browser.texts(".choice").len(), 60);
    });
}

#[rstest]
#[ignore = "needs Chromium"]
fn an_atom_that_is_put_back_is_consumed_and_new(
    #[values("trace", "explore")] command: &str,
    #[values("ord", "lin")] kind: &str,
) {
    let rules = format!("a : prop {kind}. b : prop {kind}. c : prop {kind}. r : a * b -o a * c.");
    browse(&write(command, &rules, "a * b"), |browser| {
        browser.press("ArrowRight");
        assert_eq!(browser.texts(".atom.new, .atom.gone"), ["a", "c", "a", "b"]);
    });
}

fn race() -> Sandbox {
    write("explore", include_str!("../../../examples/race.lf"), "start ~>* total 2")
}

/// Whether some element of the first kind overlaps another of the second.
fn overlap(browser: &mut Browser, first: &str, second: &str) -> Value {
    browser.evaluate(&format!(
        "[...document.querySelectorAll('{first}')].some(one => [...document.querySelectorAll('{second}')].some(other => {{
            const [a, b] = [one.getBoundingClientRect(), other.getBoundingClientRect()];
            return one !== other && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
        }}))"
    ))
}

#[test]
#[ignore = "needs Chromium"]
fn a_race_can_be_read_and_walked() {
    browse(&race(), |browser| {
        assert_eq!(browser.texts(".label").len(), 17);
        assert_eq!(overlap(browser, ".label", ".label, #graph .shape"), false);
        browser.click("#graph .node.returns .shape");
        assert_eq!(browser.texts(".edge.taken").len(), 6);
        ["Home", "1", "2"].into_iter().for_each(|key| browser.press(key));
        let mut prospects = browser.texts(".choice span");
        prospects.sort();
        assert_eq!(prospects, ["can reach the goal", "cannot reach the goal"]);

        // This is not the first shortest trace to the state where both threads have read.
        let read = browser.texts(".choice").iter().position(|it| it.contains("read")).unwrap();
        browser.press(&(read + 1).to_string());
        let walked = browser.texts("#position, .atom");
        browser.click("#graph .node.selected .shape");
        assert_eq!(browser.texts("#position, .atom"), walked);
        browser.reload();
        assert_eq!(browser.texts("#position, .atom"), walked);
    });
}

#[test]
#[ignore = "needs Chromium"]
fn a_state_takes_the_focus() {
    browse(&race(), |browser| {
        ["Tab", "Tab", "Enter"].into_iter().for_each(|key| browser.press(key));
        assert_eq!(browser.texts("#position"), ["After step 1"]);
        assert_eq!(browser.texts(".node.selected:focus").len(), 1);
    });
}

#[test]
#[ignore = "needs Chromium"]
fn a_phone_keeps_the_choices_in_view_and_pinches() {
    browse(&race(), |browser| {
        let phone = json!({ "width": 375, "height": 667, "deviceScaleFactor": 1, "mobile": true });
        browser.call("Emulation.setDeviceMetricsOverride", phone);
        browser.press("1");
        browser.evaluate("document.getElementById('details').scrollTop = 999");
        browser.press("1");
        let in_view = "[...document.querySelectorAll('.choice, #verdict')].map(it => {
            const { x, y, width, height } = it.getBoundingClientRect();
            return it.contains(document.elementFromPoint(x + width / 2, y + height / 2));
        })";
        assert_eq!(browser.evaluate(in_view), json!([true, true, true]));
        assert_eq!(overlap(browser, "#legend", "#graph"), false);

        let scale = |browser: &mut Browser| {
            browser.texts("#scene");
            browser.evaluate("document.getElementById('scene').getCTM().a").as_f64().unwrap()
        };
        let before = scale(browser);
        for (kind, reach) in [("touchStart", 20), ("touchMove", 40), ("touchMove", 80)] {
            let points = [180 - reach, 180 + reach].map(|x| json!({ "x": x, "y": 180 }));
            browser
                .call("Input.dispatchTouchEvent", json!({ "type": kind, "touchPoints": points }));
        }
        assert!(scale(browser) > 1.5 * before);
    });
}

#[test]
#[ignore = "needs Chromium"]
fn states_are_chosen_by_mouse_and_keys() {
    browse(&write("explore", CHOICE, EVERY_ENDING), |browser| {
        assert_eq!(browser.texts("#legend li"), ["returns", "goes wrong", "loops"]);
        browser.click("#graph .node.stuck .shape");
        assert_eq!(browser.texts(".atom.new"), ["eval junk"]);
        assert_eq!(browser.texts(".atom.gone"), ["eval (or junk spin)"]);
        assert_eq!(browser.texts(".ending dd"), ["no rule of ev applies to junk"]);
        assert_eq!(browser.texts(".source"), ["ev/left : ev (or A B) V <- ev A V"]);
        browser.press("ArrowLeft");
        assert_eq!(browser.texts(".fired"), ["ev/right"]);
        browser.press("ArrowRight");
        assert_eq!(browser.texts("#position"), ["After step 2"]);
        ["ArrowUp", "2", "ArrowDown", "ArrowDown"].into_iter().for_each(|key| browser.press(key));
        assert_eq!(browser.texts("#position, .fired"), ["After step 4", "ev/spin"]);
        assert_eq!(browser.texts(".node.selected.loop .caption"), ["comes back after 1 step"]);
    });
}

#[test]
#[ignore = "needs Chromium"]
fn the_graph_pans_and_zooms_on_light_and_dark_screens() {
    browse(&write("trace", CHOICE, "eval (wrap grow)"), |browser| {
        let mut views = Vec::new();
        for action in [
            |_: &mut Browser| {},
            |it: &mut Browser| it.drag("#graph", 80.0),
            |it: &mut Browser| it.click("#zoom-in"),
        ] {
            action(browser);
            browser.texts("#scene");
            views.push(
                browser.evaluate("document.getElementById('scene').getAttribute('transform')"),
            );
        }
        assert!(views[0] != views[1] && views[1] != views[2], "{views:?}");
        let papers = ["light", "dark"].map(|scheme| {
            let features =
                json!({ "features": [{ "name": "prefers-color-scheme", "value": scheme }] });
            browser.call("Emulation.setEmulatedMedia", features);
            browser.evaluate("getComputedStyle(document.body).backgroundColor")
        });
        assert_ne!(papers[0], papers[1]);
    });
}

#[test]
#[ignore = "needs Chromium"]
fn a_straight_run_folds_and_opens() {
    browse(&write("trace", COUNTING, "count 5000"), |browser| {
        assert_eq!(browser.texts(".node.fold"), ["4,997 states ⋯"]);
        (0..9).for_each(|_| browser.press("ArrowRight"));
        assert_eq!(browser.texts(".node.selected"), ["count 4991"]);
        browser.press("f");
        let before = browser.texts("#graph .node").len();
        browser.click(".node.fold .shape");
        browser.press("f");
        assert!(browser.texts("#graph .node").len() > before);
        browser.press("End");
        assert_eq!(browser.texts(".atom.new"), ["count 0"]);
    });
}

#[test]
#[ignore = "needs Chromium"]
fn only_the_states_in_view_are_in_the_document() {
    browse(&write("explore", COUNTING, &unsorted(8)), |browser| {
        assert!(browser.texts("#notes")[0].contains("leaves out 2,869 states"));
        for key in ["End", "f"] {
            browser.press(key);
            assert!((1..5000).contains(&browser.texts("#scene *").len()));
        }
    });
}

#[test]
#[ignore = "needs Chromium"]
fn names_stay_text() {
    browse(&write("trace", MARKUP, MARKUP_START), |browser| {
        browser.press("ArrowRight");
        assert_eq!(browser.texts(".atom, .fired"), ["<!--", MARKUP_START, "<b>"]);
        assert!(browser.texts("img, b").is_empty());
    });
}
