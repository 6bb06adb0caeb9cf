//! What the fuzz targets share. An error is a fine result; a panic or a hang is a fault.

use std::sync::LazyLock;
use std::time::Duration;

use ordlog::{Error, Rules};

/// The rules that queries and certificates speak of.
pub static LF: LazyLock<Rules> =
    LazyLock::new(|| load("rules.lf", include_str!("../seeds/lf/machine.lf")).unwrap());

/// The same, in the other dialect.
pub static SLS: LazyLock<Rules> =
    LazyLock::new(|| load("rules.sls", include_str!("../seeds/sls/machine.sls")).unwrap());

/// Loads text under limits so tight that a slow input is one that ignores them.
pub fn load(name: &str, text: &str) -> Result<Rules, Error> {
    let mut rules = Rules::new();
    let limits = rules.limits_mut();
    (limits.max_steps, limits.max_states, limits.timeout) = (200, 200, Duration::from_millis(200));
    rules.load_text(name, text)?;
    Ok(rules)
}

/// Loads a file and derives its machine, which must load in its turn.
pub fn load_and_derive(name: &str, text: &str) {
    match load(name, text).and_then(|rules| rules.machine()) {
        // The faulty rules that SLS only warns of are errors in the printed file.
        Ok(_) if name.ends_with(".sls") => {}
        Ok(machine) => {
            if let Err(error) = Rules::new().load_text("machine.lf", &machine) {
                panic!("the printed machine does not load: {error}\n{machine}");
            }
        }
        Err(error) => drop(error.to_string()),
    }
}
