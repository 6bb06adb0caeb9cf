//! The WebAssembly module's one export, and what it imports from `playground/src/engine.ts`.

use std::time::Duration;

/// Without a stack that it made itself, `stacker` would make a new one at every outermost call.
const STACK_BYTES: usize = 16 << 20;

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn milliseconds() -> f64;
    /// Copies the request into this buffer.
    fn request(buffer: *mut u8, length: usize);
    // These only read the text that they are given.
    safe fn output(text: *const u8, length: usize);
    safe fn reply(text: *const u8, length: usize);
}

/// Answers the host's request, which has `length` bytes.
#[unsafe(no_mangle)]
extern "C" fn respond(length: usize) {
    crate::platform::set_clock(|| Duration::from_secs_f64(milliseconds() / 1000.0));
    let mut bytes = vec![0; length];
    // SAFETY: the host writes at most `length` bytes, and the buffer has them.
    unsafe { request(bytes.as_mut_ptr(), length) };
    let mut write = |text: &str| output(text.as_ptr(), text.len());
    let text =
        stacker::grow(STACK_BYTES, || super::respond(&String::from_utf8_lossy(&bytes), &mut write));
    reply(text.as_ptr(), text.len());
}
