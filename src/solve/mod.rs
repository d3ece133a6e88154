//! Linear solvers and the eigensolver.

mod direct;
mod eigen;
mod hierarchy;
mod krylov;
mod linear;
mod lobpcg;
mod multigrid;
mod panels;
mod peel;
mod vectors;

pub use direct::Factor;
pub use eigen::{Eigenpairs, Pencil, shift};
pub use linear::LinearSolver;
