//! Puts one formula into another.

use super::graph::{Expr, Graph, Node};
use std::collections::HashMap;

impl Graph {
    /// `roots`, with each of `old` replaced by its entry in `new`.
    pub fn substitute<const N: usize>(&mut self, roots: [Expr; N], old: &[Expr], new: &[Expr]) -> [Expr; N] {
        let mut images: HashMap<Expr, Expr> = old.iter().copied().zip(new.iter().copied()).collect();
        for expr in self.reachable(&roots) {
            let image = match self.nodes[expr.0 as usize] {
                _ if images.contains_key(&expr) => continue,
                Node::Apply(op, operands) => self.apply(op, operands.map(|operand| images[&operand])),
                _ => expr,
            };
            images.insert(expr, image);
        }
        roots.map(|root| images[&root])
    }
}
