//! Tests of the product as users meet it. One binary, so that it links once.

mod commands;
mod compile;
mod data;
mod derive;
#[cfg(feature = "lsp")]
mod editor;
mod elaborate;
mod explore;
mod languages;
mod layers;
mod machines;
mod prove;
mod support;
mod syntax;
