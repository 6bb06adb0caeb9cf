//! Compilers, virtual machines and C.
