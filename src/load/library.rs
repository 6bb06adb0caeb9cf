//! The bundled semantics, embedded in the binary. The first line of each sums it up.

/// The text of the bundled semantics of this name, which has no folder and no extension.
pub fn find(name: &str) -> Option<&'static str> {
    BUNDLED.iter().find(|(bundled, _)| *bundled == name).map(|&(_, text)| text)
}

/// The names of the bundled semantics.
pub fn names() -> impl Iterator<Item = &'static str> {
    BUNDLED.iter().map(|&(name, _)| name)
}

/// All that `%use` takes.
pub fn usable() -> impl Iterator<Item = &'static str> {
    names().chain(["int", "float", "string"]).chain(super::effects::libraries())
}

macro_rules! bundle {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../logic/", $name, ".lf")))),*]
    };
}

const BUNDLED: &[(&str, &str)] = bundle![
    "cbv",
    "cbn",
    "cek",
    "krivine",
    "secd",
    "cbneed",
    "pcf",
    "smallstep",
    "imp",
    "exceptions",
    "references",
    "parallel",
    "callcc",
    "miniml",
    "cam",
    "lox",
    "simple",
    "lazy"
];
