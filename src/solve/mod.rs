//! Linear solvers and the eigensolver.

mod direct;
mod eigen;
mod hierarchy;
mod krylov;
mod level;
mod linear;
mod lobpcg;
mod multigrid;
mod panels;
mod peel;
mod pencil;
mod preconditioner;
mod prepared;
mod prolongation;
mod shift;
mod stages;
#[cfg(test)]
mod tests;
mod vectors;

pub use direct::Factor;
pub use eigen::{CLUSTER, Eigenpairs, Goal, Start};
pub use linear::LinearSolver;
pub use pencil::Pencil;
pub use shift::first_shift;
