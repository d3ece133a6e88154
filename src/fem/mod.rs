//! Finite element spaces, assembly, boundary conditions and norms.

mod assemble;
mod cell_matrices;
mod cell_system;
mod cell_values;
mod conditions;
mod constant_terms;
mod constraints;
mod dof_map;
pub mod errors;
mod fans;
mod floating;
pub mod flux;
mod form;
pub mod gradients;
mod integrator;
mod matrix;
pub mod norms;
pub mod poles;
#[cfg(test)]
pub mod samples;
pub mod sampling;
mod space;
#[cfg(test)]
mod tests;
mod transfer;
mod varying_terms;
pub mod verify;

pub use assemble::{System, assemble};
pub use cell_matrices::{CellDofs, CellMatrices, as_rows, as_rows_mut};
pub use cell_values::{CellValues, Quadrature};
pub use conditions::SideSampler;
pub use constraints::{Constraints, Ties};
pub use dof_map::Home;
pub use floating::Floating;
pub use form::Form;
pub use matrix::{BLOCK, Matrix, Rows};
pub use space::Space;
pub use transfer::Transfer;
