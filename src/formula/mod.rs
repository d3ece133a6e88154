//! Formulas in x and y: parsed into a graph, differentiated exactly, compiled, and evaluated in batches.

mod derive;
mod graph;
mod lanes;
mod parse;
mod program;
mod tokens;

pub use graph::{Expr, Graph, Op};
pub use parse::{Names, is_reserved, names_in, parse};
pub use program::{BATCH, Batch, Program};

#[cfg(test)]
mod tests;
