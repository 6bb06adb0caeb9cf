//! The source is in layers, and none calls a later one. `docs/architecture.md` gives their order.

use std::fs;
use std::path::{Path, PathBuf};

use rstest::rstest;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The modules in the first column of the table of layers, from the top.
fn layers() -> Vec<String> {
    let page = fs::read_to_string(Path::new(ROOT).join("docs/architecture.md")).unwrap();
    let table = page.lines().skip_while(|line| !line.starts_with("| Module in `src`")).skip(2);
    let cells = table.map_while(|row| row.split('|').nth(1));
    cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(str::to_owned).collect()
}

/// The Rust files under a folder, but for tests, which may load their input from text.
fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.file_stem().is_some_and(|stem| stem != "tests"))
        .flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] })
        .filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
        .collect()
}

/// The top-level names that some code mentions, outside its comments and its module of tests.
/// From where it stands, `depth` times `super` leads to the root.
fn mentioned(code: &str, depth: usize) -> Vec<String> {
    let code = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: String = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = code.replace(&"super::".repeat(depth), "crate::");
    let name = |path: &str| {
        path.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().map(String::from)
    };
    let mut names = Vec::new();
    for path in code.split("crate::").skip(1) {
        names.extend(name(path).filter(|name| !name.is_empty()));
        let mut open = 0;
        for (at, letter) in path.char_indices() {
            open += i32::from(letter == '{') - i32::from(letter == '}');
            match (open, letter) {
                (..=0, _) => break,
                (1, '{' | ',') => names.extend(name(&path[at + 1..]).filter(|it| !it.is_empty())),
                _ => {}
            }
        }
    }
    names
}

#[rstest]
#[case::a_path("use crate::load::{Disk, Files}; fn f() { crate::cli::main() }", "load cli")]
#[case::a_group("use crate::{lf::{Head, Term}, report};", "lf report")]
#[case::through_super("use super::Printer; use super::super::load;", "load")]
#[case::not_in_a_comment("/// See [`crate::load`].", "")]
#[case::not_in_tests("#[cfg(test)]\nmod tests { use crate::load; }", "")]
fn imports_are_found(#[case] code: &str, #[case] expected: &str) {
    assert_eq!(mentioned(code, 2).join(" "), expected);
}

#[test]
fn no_layer_calls_a_later_one() {
    let (layers, root) = (layers(), Path::new(ROOT).join("src"));
    let rank = |module: &str| layers.iter().position(|layer| layer == module);
    let mut faults = Vec::new();
    for file in sources(&root) {
        let place = file.strip_prefix(&root).unwrap().with_extension("");
        let path: Vec<_> =
            place.iter().filter_map(|it| it.to_str()).filter(|&it| it != "mod").collect();
        if matches!(path[0], "lib" | "main" | "bin") {
            continue;
        }
        let Some(own) = rank(path[0]) else {
            faults.push(format!("`{}` is not in the table of docs/architecture.md", path[0]));
            continue;
        };
        // What the root exports, such as `crate::Rules`, belongs to no earlier layer than `api`.
        let names = mentioned(&fs::read_to_string(&file).unwrap(), path.len());
        let later = names.iter().filter(|name| rank(name).or(rank("api")) > Some(own));
        faults.extend(later.map(|name| format!("{} calls `{name}`", place.display())));
    }
    faults.dedup();
    assert!(faults.is_empty(), "{faults:#?}");
}
