//! How much of a polynomial's gradient lies in the orthogonal polynomials of each degree.

use super::basis::{Basis, MOST_DEGREE, Nodal};
use super::modes;
use super::table::Table;
use crate::base::lanes::LANES;
use crate::base::memo::Memo;
use crate::base::plane::Tensor;
use crate::base::small_matrix::SmallMatrix;
use crate::base::vectorized;
use std::sync::Arc;

/// The squared norm of the gradient's part of each degree. A polynomial of degree p has p parts.
pub type Spectrum = [f64; MOST_DEGREE];

/// The matrix from the nodal values to the coefficients of ∂ξ, and then of ∂η.
pub struct Expansion(pub(super) SmallMatrix);

impl Expansion {
    pub fn of(basis: &'static Basis) -> Arc<Self> {
        static EXPANSIONS: Memo<usize, Expansion> = Memo::new();
        EXPANSIONS.get(basis.degree, || {
            let at_nodes = Table::new(basis, basis.nodes.iter().map(|&p| (p, 0.0)).collect());
            let to_modes = basis.to_modes().subrows(0, modes::below(basis.degree));
            let [xi, eta] = [1, 2].map(|part| to_modes * at_nodes.matrix().subrows(part * basis.len(), basis.len()));
            Self(SmallMatrix::new(faer::concat![[xi], [eta]].as_ref()))
        })
    }

    /// ∫∇uᵀW∇u on the reference cell.
    pub fn energy(&self, nodal: &[f64], weight: Tensor) -> f64 {
        self.spectrum(nodal, weight).iter().sum()
    }

    /// `weight` is that of the norm, pulled back to the reference cell.
    pub fn spectrum(&self, nodal: &[f64], weight: Tensor) -> Spectrum {
        let rises: Nodal<f64> = nodal.iter().map(|value| value - nodal[0]).collect();
        let mut coefficients = Vec::with_capacity(self.0.rows() + LANES);
        vectorized(
            #[inline(always)]
            || self.0.apply(&rises, &mut coefficients),
        );
        let (along_xi, along_eta) = coefficients.split_at(coefficients.len() / 2);
        std::array::from_fn(|degree| {
            let own = modes::below(degree)..modes::below(degree + 1).min(along_xi.len());
            own.map(|mode| weight.form([along_xi[mode], along_eta[mode]])).sum()
        })
    }
}
