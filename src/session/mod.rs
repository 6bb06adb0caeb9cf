//! The pipeline from files to verdicts, behind the public API.
