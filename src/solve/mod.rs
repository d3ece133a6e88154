//! Linear solvers and the eigensolver.

mod adjoint;
mod condensation;
mod direct;
mod eigen;
mod hierarchy;
mod krylov;
mod level;
mod linear;
mod lobpcg;
mod means;
mod multigrid;
mod newton;
mod operator;
mod panels;
mod peel;
mod pencil;
mod preconditioner;
mod prepared;
mod prolongation;
mod reduced;
mod richer;
mod shift;
mod skeleton;
mod stages;
#[cfg(test)]
mod tests;
mod vectors;

pub use adjoint::Adjoint;
pub use direct::Factor;
pub use eigen::{CLUSTER, Eigenpairs, Goal, Start, block_size};
pub use linear::LinearSolver;
pub use means::Mean;
pub use newton::{Newton, Root};
#[cfg(feature = "kernels")]
pub use operator::Operator;
pub use pencil::Pencil;
pub use reduced::Reduced;
pub use richer::{Improved, Richer};
pub use shift::first_shift;
