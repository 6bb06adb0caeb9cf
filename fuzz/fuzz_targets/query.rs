//! Any text as a query, in each dialect.
#![no_main]

use ordlog_fuzz::{LF, SLS};

libfuzzer_sys::fuzz_target!(|query: &str| {
    for rules in [&*LF, &*SLS] {
        drop(rules.query(query).map_err(|error| error.to_string()));
    }
});
