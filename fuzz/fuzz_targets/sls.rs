//! Any text as a `.sls` file.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| ordlog_fuzz::load_and_derive("fuzz.sls", text));
