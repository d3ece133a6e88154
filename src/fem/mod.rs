//! Finite element spaces, assembly, boundary conditions and norms.

mod assemble;
mod careful_load;
mod cell_matrices;
mod cell_system;
mod cell_values;
mod classes;
mod conditions;
mod constant_terms;
mod constraints;
mod contacts;
pub mod cut_cells;
mod degrees;
mod dof_map;
pub mod errors;
mod evaluation;
mod fans;
mod floating;
pub mod flux;
mod form;
pub mod functional;
pub mod gradients;
mod integrator;
mod interpolation;
mod likeness;
mod matrix;
pub mod norms;
pub mod poles;
mod rough_sides;
#[cfg(test)]
pub mod samples;
pub mod sampling;
pub mod singular_part;
mod space;
#[cfg(test)]
mod tests;
mod ties;
mod transfer;
mod varying_terms;
pub mod verify;

pub use assemble::{System, assemble};
pub use cell_matrices::{CellMatrices, GroupDofs, load};
pub use cell_values::{CellValues, Quadrature};
pub use conditions::{SidePoint, SideSampler};
pub use constraints::Constraints;
pub use degrees::{ByDegree, first_degree};
pub use dof_map::{DofMap, Home};
pub use evaluation::Evaluation;
pub use floating::Floating;
pub use form::Form;
pub use matrix::{BLOCK, Matrix, Rows};
pub use space::Space;
pub use ties::Ties;
pub use transfer::Transfer;
