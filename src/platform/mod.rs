//! What differs between a process and a WebAssembly module: the clock, memory and threads.
//!
//! Invariant: no other module outside `cli` asks the system for any of these.

mod growing;
pub mod threads;

pub use self::growing::Growing;
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub use self::process::{now, resident_bytes};
#[cfg(all(target_family = "wasm", target_os = "unknown"))]
pub use self::web::{now, resident_bytes, set_clock};

#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
mod process {
    use std::sync::LazyLock;
    use std::time::{Duration, Instant};

    /// The time since some fixed moment.
    pub fn now() -> Duration {
        static FIRST: LazyLock<Instant> = LazyLock::new(Instant::now);
        FIRST.elapsed()
    }

    pub fn resident_bytes() -> u64 {
        memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64)
    }
}

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
mod web {
    use std::sync::OnceLock;
    use std::time::Duration;

    const PAGE_BYTES: u64 = 1 << 16;

    static CLOCK: OnceLock<fn() -> Duration> = OnceLock::new();

    /// Gives WebAssembly a clock, which says how long ago some fixed moment was. Without one, time
    /// stands still and no timeout is met. Only the first call counts.
    pub fn set_clock(clock: fn() -> Duration) {
        CLOCK.get_or_init(|| clock);
    }

    pub fn now() -> Duration {
        CLOCK.get().map_or(Duration::ZERO, |clock| clock())
    }

    /// A module's memory never shrinks, so this is the most that it has needed.
    pub fn resident_bytes() -> u64 {
        std::arch::wasm32::memory_size(0) as u64 * PAGE_BYTES
    }
}
