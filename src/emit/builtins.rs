//! Built-in judgments as C functions: each entry's own statements, between the unpacking of its
//! inputs and the packing of its outputs.

use crate::lf::{Entry, Scalar};

const INPUTS: [&str; 3] = ["a", "b", "c"];
const OUTPUTS: [&str; 2] = ["x", "y"];

/// How the runtime holds the values of one type.
struct Representation {
    ty: &'static str,
    test: &'static str,
    unpack: &'static str,
    pack: &'static str,
}

fn representation(scalar: Scalar) -> Representation {
    let (ty, test, unpack, pack) = match scalar {
        Scalar::Int => ("int64_t", "IS_INT", "INT", "checked"),
        Scalar::Float => ("double", "IS_FLOAT", "float_of", "from_float"),
        Scalar::String => ("word", "IS_STRING", "", ""),
    };
    Representation { ty, test, unpack, pack }
}

fn name(entry: &Entry) -> String {
    format!("builtin_{}", entry.name.replace(|it: char| !it.is_ascii_alphanumeric(), "_"))
}

/// Whether the function may use the heap, and so move it.
pub fn allocates(entry: &Entry) -> bool {
    entry.outputs.iter().any(|&scalar| scalar != Scalar::Int)
}

/// The condition under which the judgment holds. It leaves the outputs in `v0` and on.
pub fn call(entry: &Entry, inputs: &[String]) -> String {
    let outputs = (0..entry.outputs.len()).map(|at| format!("&v{at}"));
    let arguments = Vec::from_iter(inputs.iter().cloned().chain(outputs)).join(", ");
    let call = format!("{}({arguments})", name(entry));
    if allocates(entry) { format!("(WITH_STATE(holds = {call}), holds)") } else { call }
}

pub fn definition(entry: &Entry) -> String {
    let (mut parameters, mut before, mut after) = (Vec::new(), String::new(), String::new());
    for (name, &scalar) in INPUTS.iter().zip(&entry.inputs) {
        let Representation { ty, test, unpack, .. } = representation(scalar);
        parameters.push(format!("word in_{name}"));
        before +=
            &format!("    REQUIRE({test}(in_{name}));\n    {ty} {name} = {unpack}(in_{name});\n");
    }
    for (name, &scalar) in OUTPUTS.iter().zip(&entry.outputs) {
        let Representation { ty, pack, .. } = representation(scalar);
        parameters.push(format!("word *out_{name}"));
        before += &format!("    {ty} {name};\n");
        after += &format!("    *out_{name} = {pack}({name});\n");
    }
    let (name, parameters) = (name(entry), parameters.join(", "));
    format!(
        "static inline word {name}({parameters}) {{\n{before}    {}\n{after}    return 1;\n}}\n\n",
        entry.c
    )
}
