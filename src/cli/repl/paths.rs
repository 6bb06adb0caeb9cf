//! Paths as they are typed at the prompt: the rest of the line, with nothing to escape.
//!
//! Invariant: [`resolve`] finds the file that each of the [`completions`] was made from.

use std::path::{Path, PathBuf};

/// A path means what it says if there is such a file. Otherwise a shell's habits are allowed for:
/// quotation marks, a backslash before a space, and `~/`.
pub fn resolve(typed: &str) -> PathBuf {
    let literal = at_home(typed);
    match literal.symlink_metadata() {
        Ok(_) => literal,
        Err(_) => at_home(&typed.trim_matches(['"', '\'']).replace("\\ ", " ")),
    }
}

fn at_home(path: &str) -> PathBuf {
    match (path.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => path.into(),
    }
}

/// The paths that begin with `typed`, each folder with a separator after it.
pub fn completions(typed: &str) -> Vec<String> {
    let (folder, stem) =
        typed.split_at(typed.rfind(std::path::is_separator).map_or(0, |it| it + 1));
    let entries = resolve(if folder.is_empty() { "." } else { folder }).read_dir();
    let completion = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let can_be_typed = name.trim() == name && !name.contains(char::is_control);
        let separator = if entry.path().is_dir() { "/" } else { "" };
        (can_be_typed && name.starts_with(stem)).then(|| format!("{folder}{name}{separator}"))
    };
    let mut found: Vec<String> =
        entries.into_iter().flatten().flatten().filter_map(completion).collect();
    found.sort();
    found
}

/// The way from a folder to a file, which both exist.
pub fn relative(folder: &Path, file: &Path) -> std::io::Result<PathBuf> {
    let (folder, file) = (folder.canonicalize()?, file.canonicalize()?);
    let shared = folder.components().zip(file.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| std::path::Component::ParentDir);
    Ok(if shared > 1 { up.chain(file.components().skip(shared)).collect() } else { file })
}
