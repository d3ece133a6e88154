//! The functions of a cell's dofs, as combinations of its Lagrange basis: nodal values = T · dofs.

use super::basis::{Basis, MOST_DEGREE, Nodal};
use super::kind::Degrees;
use super::nonconforming::{bubble, linear};
use super::p2;
use super::quadrature::cardinal;
use crate::base::plane::Tensor;
use faer::Mat;
use std::sync::OnceLock;

#[derive(Clone, Copy, PartialEq)]
pub enum Span {
    /// The dofs are the nodal values.
    Whole,
    /// Some sides have a lower degree than the cell, and nodes of their own.
    Lowered(Degrees),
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
            Self::Lowered(degrees) => resample_sides(degrees.sides, [degrees.cell; 3], values),
            Self::Cr => multiply(&cr(), values),
            Self::Ecr(metric) => multiply(&ecr(metric), values),
        }
    }

    /// Replaces a functional's values on the basis by those on the functions of the dofs: Tᵀ · values.
    #[inline(always)]
    pub fn restrict(self, values: &mut Nodal<f64>) {
        match self {
            Self::Whole => {}
            Self::Lowered(degrees) => restrict_to_sides(degrees, values),
            Self::Cr => multiply_transposed(&cr(), values),
            Self::Ecr(metric) => multiply_transposed(&ecr(metric), values),
        }
    }
}

/// From the values at a side's nodes of one degree, its ends first, to those between the ends for another.
fn side_interpolation(from: u8, to: u8) -> &'static Mat<f64> {
    static MATRICES: [[OnceLock<Mat<f64>>; MOST_DEGREE + 1]; MOST_DEGREE + 1] =
        [const { [const { OnceLock::new() }; _] }; _];
    MATRICES[usize::from(from)][usize::from(to)].get_or_init(|| {
        let [old, new] = [from, to].map(|degree| Basis::lagrange(3, degree.into()).along_side());
        Mat::from_fn(new.len() - 2, old.len(), |row, column| cardinal(&old, column, new[2 + row]))
    })
}

/// Replaces a triangle's values, whose sides have the degrees `from`, by those for sides of the degrees `to`.
pub fn resample_sides(from: [u8; 3], to: [u8; 3], values: &mut Nodal<f64>) {
    let old = values.clone();
    values.truncate(3);
    let mut first = 3;
    for side in 0..3 {
        let within = &old[first..][..usize::from(from[side]) - 1];
        first += within.len();
        if from[side] == to[side] {
            values.extend(within.iter().copied());
            continue;
        }
        // From differences, so that a constant stays one to the last digit.
        let start = old[side];
        for shares in side_interpolation(from[side], to[side]).row_iter() {
            let others = std::iter::once(&old[(side + 1) % 3]).chain(within);
            values.push(
                start + shares.iter().skip(1).zip(others).map(|(share, value)| share * (value - start)).sum::<f64>(),
            );
        }
    }
    values.extend(old[first..].iter().copied());
}

/// The part of T for the boundary of a cell, with a row for each node there. Inside, T is the identity.
pub fn lowered_boundary(degrees: Degrees) -> Mat<f64> {
    let layout = degrees.layout();
    let within = usize::from(degrees.cell) - 1;
    let mut t = Mat::zeros(3 + 3 * within, layout.on_boundary());
    for side in 0..3 {
        t[(side, side)] = 1.0;
        let shares = side_interpolation(degrees.sides[side], degrees.cell);
        for (column, dof) in layout.of_side(side).enumerate() {
            (0..within).for_each(|row| t[(3 + side * within + row, dof)] = shares[(row, column)]);
        }
    }
    t
}

fn restrict_to_sides(degrees: Degrees, values: &mut Nodal<f64>) {
    let old = values.clone();
    let within = usize::from(degrees.cell) - 1;
    values.truncate(3);
    for (side, own) in old[3..3 + 3 * within].chunks(within.max(1)).enumerate() {
        let shares = side_interpolation(degrees.sides[side], degrees.cell);
        let mut sums =
            shares.col_iter().map(|shares| shares.iter().zip(own).map(|(share, value)| share * value).sum::<f64>());
        [side, (side + 1) % 3].into_iter().zip(sums.by_ref()).for_each(|(end, sum)| values[end] += sum);
        values.extend(sums);
    }
    values.extend(old[3 + 3 * within..].iter().copied());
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
