//! Finite elements on the reference triangle (0,0), (1,0), (0,1) or the unit square, and the maps from there.
//!
//! On a cell, every function is given by its values at the nodes of a Lagrange [`Basis`]. An element whose dofs are
//! something else says by a [`Span`] how they give those values.

mod basis;
mod geometry;
mod integrals;
mod kind;
mod map;
mod nonconforming;
pub mod p2;
pub mod quadrature;
pub mod reference;
pub mod span;
mod table;

pub use basis::{Basis, Nodal};
pub use geometry::Geometry;
pub use integrals::Integrals;
#[cfg(test)]
pub use kind::names;
pub use kind::{ElementKind, Layout};
pub use map::{CellMap, Image, Jacobian};
pub use span::Span;
pub use table::{Jets, Points, Table};

#[cfg(test)]
mod tests;
