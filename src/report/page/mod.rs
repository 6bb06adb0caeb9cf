//! A picture as one HTML file that works offline.
//!
//! Invariant: the user's names reach the page only as JSON, which the scripts turn into text nodes.

pub mod derivation;

use super::picture::Picture;

const TEMPLATE: &str = include_str!("page.html");
const STYLE: &str = concat!(include_str!("palette.css"), include_str!("page.css"));
/// Each uses only those before it.
const SCRIPTS: [&str; 10] = [
    include_str!("model.js"),
    include_str!("fold.js"),
    include_str!("layout.js"),
    include_str!("shapes.js"),
    include_str!("labels.js"),
    include_str!("gestures.js"),
    include_str!("view.js"),
    include_str!("panel.js"),
    include_str!("schedule.js"),
    include_str!("main.js"),
];

pub fn html(picture: &Picture) -> String {
    // With no `<`, no name can close the script element or open a comment in it.
    let data = serde_json::to_string(picture).unwrap_or_default().replace('<', "\\u003c");
    let page = TEMPLATE.replacen("/* STYLE */", STYLE, 1);
    page.replacen("/* SCRIPT */", &SCRIPTS.join("\n"), 1).replacen("/* DATA */", &data, 1)
}
