//! How much of a polynomial's gradient lies in the orthogonal polynomials of each degree.

use super::basis::{Basis, MOST_DEGREE, Nodal};
use super::modes;
use super::table::{Points, Table};
use crate::base::memo::Memo;
use crate::base::plane::Tensor;
use faer::linalg::matmul::matmul;
use faer::{Accum, ColMut, ColRef, Mat, Par};
use std::sync::Arc;

/// The squared norm of the gradient's part of each degree. A polynomial of degree p has p parts.
pub type Spectrum = [f64; MOST_DEGREE];

/// For each axis, the matrix from the nodal values to the derivative's coefficients.
pub struct Expansion(pub(super) [Mat<f64>; 2]);

impl Expansion {
    pub fn of(basis: &Basis) -> Arc<Self> {
        static EXPANSIONS: Memo<usize, Expansion> = Memo::new();
        EXPANSIONS.get(basis.degree, || {
            let at_nodes = Table::shared(basis, Points::Nodes(basis.degree));
            let to_modes = basis.to_modes().subrows(0, modes::below(basis.degree));
            Self([1, 2].map(|part| to_modes * at_nodes.matrix().subrows(part * basis.len(), basis.len())))
        })
    }

    /// ∫∇uᵀW∇u on the reference cell.
    pub fn energy(&self, nodal: &[f64], weight: Tensor) -> f64 {
        self.spectrum(nodal, weight).iter().sum()
    }

    /// `weight` is that of the norm, pulled back to the reference cell.
    pub fn spectrum(&self, nodal: &[f64], weight: Tensor) -> Spectrum {
        let rises: Nodal<f64> = nodal.iter().map(|value| value - nodal[0]).collect();
        let [along_xi, along_eta] = self.0.each_ref().map(|matrix| {
            let mut coefficients = vec![0.0; matrix.nrows()];
            let target = ColMut::from_slice_mut(&mut coefficients).as_mat_mut();
            matmul(target, Accum::Replace, matrix, ColRef::from_slice(&rises).as_mat(), 1.0, Par::Seq);
            coefficients
        });
        std::array::from_fn(|degree| {
            let own = modes::below(degree)..modes::below(degree + 1).min(along_xi.len());
            own.map(|mode| weight.form([along_xi[mode], along_eta[mode]])).sum()
        })
    }
}
