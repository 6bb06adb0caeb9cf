//! Types, modes and certificates.
