//! A state of a machine read back as one program.
