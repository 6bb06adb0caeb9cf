//! The page, as data and in a real browser.

use serde_json::{Value, json};

use super::browser::Browser;
use super::{CHOICE, COUNTING, EVERY_ENDING, unsorted};
use crate::support::Sandbox;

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
    assert_eq!(data["steps"], json!([{ "from": 0, "to": 0, "rule": 0, "loops": true }]));
    assert_eq!(data["states"][0]["remarks"][0]["kind"], "loop");
}

#[test]
fn a_long_run_says_what_it_leaves_out() {
    let data = data(&write("trace", COUNTING, "count 10050"));
    assert_eq!(data["notes"], json!(["This page shows the first 10,000 of 10,050 steps."]));
    assert_eq!(data["states"][10_000]["remarks"][0]["kind"], "cut");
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
        assert!(browser.texts("#notes")[0].contains("leaves out 2,870 states"));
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
