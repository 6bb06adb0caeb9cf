//! Any text as a certificate. Its checksum is mended, so that changes reach the checker.
#![no_main]

use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

fn with_checksum(text: &str) -> Option<String> {
    let mut file: Map<String, Value> = serde_json::from_str(text).ok()?;
    file.remove("checksum");
    let mut file = Value::Object(file);
    file.sort_all_objects();
    let digest = Sha256::digest(file.to_string());
    file["checksum"] = digest.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into();
    Some(file.to_string())
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    drop(ordlog_fuzz::LF.verify(with_checksum(text).as_deref().unwrap_or(text)));
});
