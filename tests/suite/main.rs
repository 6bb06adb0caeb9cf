//! Tests of the product as users meet it. One binary, so that it links once.

mod commands;
mod compile;
mod data;
mod derive;
mod elaborate;
mod explore;
mod languages;
mod layers;
mod machines;
mod prove;
mod support;
mod syntax;
