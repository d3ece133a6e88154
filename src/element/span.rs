//! The functions of a cell's dofs, as combinations of its Lagrange basis: nodal values = T · dofs.

use super::basis::Nodal;
use super::nonconforming::{bubble, linear};
use super::p2;
use crate::base::plane::Tensor;

#[derive(Clone, Copy, PartialEq)]
pub enum Span {
    /// The dofs are the nodal values.
    Whole,
    /// Within the linear basis.
    Cr,
    /// Within the quadratic basis, on a cell with this JᵀJ.
    Ecr(Tensor),
}

impl Span {
    /// Replaces dofs by nodal values: T · dofs.
    #[inline(always)]
    pub fn expand(self, values: &mut Nodal<f64>) {
        match self {
            Self::Whole => {}
            Self::Cr => multiply(&cr(), values),
            Self::Ecr(metric) => multiply(&ecr(metric), values),
        }
    }

    /// Replaces a functional's values on the basis by those on the functions of the dofs: Tᵀ · values.
    #[inline(always)]
    pub fn restrict(self, values: &mut Nodal<f64>) {
        match self {
            Self::Whole => {}
            Self::Cr => multiply_transposed(&cr(), values),
            Self::Ecr(metric) => multiply_transposed(&ecr(metric), values),
        }
    }
}

/// T, with a row for each node.
#[inline(always)]
pub fn cr() -> [[f64; 3]; 3] {
    std::array::from_fn(|node| linear(p2::NODES[node]))
}

#[inline(always)]
pub fn ecr(metric: Tensor) -> [[f64; 4]; 6] {
    std::array::from_fn(|node| {
        let [a, b, c] = linear(p2::NODES[node]);
        [a, b, c, bubble(p2::NODES[node], metric)]
    })
}

#[inline(always)]
fn multiply<const NODES: usize, const DOFS: usize>(matrix: &[[f64; DOFS]; NODES], values: &mut Nodal<f64>) {
    let dofs: [f64; DOFS] = std::array::from_fn(|dof| values[dof]);
    values.clear();
    values.extend(matrix.iter().map(|row| (0..DOFS).map(|dof| row[dof] * dofs[dof]).sum::<f64>()));
}

#[inline(always)]
fn multiply_transposed<const NODES: usize, const DOFS: usize>(matrix: &[[f64; DOFS]; NODES], values: &mut Nodal<f64>) {
    let nodal: [f64; NODES] = std::array::from_fn(|node| values[node]);
    values.clear();
    values.extend((0..DOFS).map(|dof| (0..NODES).map(|node| matrix[node][dof] * nodal[node]).sum::<f64>()));
}
