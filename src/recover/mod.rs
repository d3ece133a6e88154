//! Gradient recovery: from nodal values to a better gradient than the element's own.

mod fit;
mod jobs;
mod midpoint;
mod mppr;
mod nodes;
mod patch;
mod periodic;
mod ppr;
mod vertex_fits;
mod zz;

pub use midpoint::{Neighbour, edge_means, is_uniform};
pub use mppr::mppr;
pub use periodic::across_periodic_sides;
pub use ppr::ppr;
pub use zz::zz;

use crate::fem::gradients::Gradients;

pub struct Recovery {
    pub gradients: Gradients,
    /// Cells whose region was too small for a fit of full degree, so that their indicators say little.
    pub lowered: Vec<u32>,
}

/// The highest degree of a field that can be recovered: fits go up to quartics.
pub const MOST_DEGREE: usize = 3;

/// Calls a function that is generic over the `M` coefficients of a fit of degree k + 1, with the nodes of a space.
macro_rules! with_nodes {
    ($space:expr, $function:ident($($argument:expr),*)) => {
        match $space.element.degree() {
            1 => $function(&Nodes::<6>::new($space), $($argument),*),
            2 => $function(&Nodes::<10>::new($space), $($argument),*),
            3 => $function(&Nodes::<15>::new($space), $($argument),*),
            degree => Err($crate::base::error::Error::computation(format!("no fit of degree {}", degree + 1))),
        }
    };
}
use with_nodes;

#[cfg(test)]
mod lagrange_tests;
#[cfg(test)]
mod tests;
