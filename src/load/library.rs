//! The bundled semantics, embedded in the binary.

/// The text of the bundled semantics of this name, which has no folder and no extension.
pub fn find(name: &str) -> Option<&'static str> {
    BUNDLED.iter().find(|(bundled, _)| *bundled == name).map(|&(_, text)| text)
}

/// The names of the bundled semantics.
pub fn names() -> impl Iterator<Item = &'static str> {
    BUNDLED.iter().map(|&(name, _)| name)
}

const BUNDLED: &[(&str, &str)] = &[];
