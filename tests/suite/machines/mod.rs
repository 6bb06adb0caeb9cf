//! The library and the classic machines.
