//! Finite element spaces, assembly, boundary conditions and norms.

mod assemble;
mod cell_system;
mod cell_values;
mod conditions;
mod constant_terms;
mod dof_map;
pub mod errors;
mod fans;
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
pub use cell_values::{CellValues, Quadrature};
pub use conditions::{Constraints, Floating, SideSampler};
pub use dof_map::Home;
pub use form::Form;
pub use matrix::{BLOCK, Matrix, Rows};
pub use space::Space;
pub use transfer::Transfer;
