//! Any text as a `.lf` file.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| ordlog_fuzz::load_and_derive("fuzz.lf", text));
