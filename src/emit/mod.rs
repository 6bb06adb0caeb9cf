//! A program and its virtual machine, as C.
