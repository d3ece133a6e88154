//! Integrals over the reference cell, which serve every affine cell with constant coefficients.

use super::basis::Basis;
use super::quadrature::product_exactness;
use super::spectrum::Expansion;
use super::table::{Points, Table};

use faer::Mat;
use std::f64::consts::FRAC_1_SQRT_2;

/// Entry (i, j) of each matrix has the test function ψ = φᵢ and the trial function φ = φⱼ.
pub struct Integrals {
    /// ∂ξφ ∂ξψ; ∂ξφ ∂ηψ + ∂ηφ ∂ξψ; ∂ηφ ∂ηψ.
    pub stiffness: [Mat<f64>; 3],
    /// ψ ∂ξφ; ψ ∂ηφ.
    pub convection: [Mat<f64>; 2],
    pub mass: Mat<f64>,
    pub means: Vec<f64>,
}

/// The parts of a table's column.
const VALUE: usize = 0;
const XI: usize = 1;
const ETA: usize = 2;

impl Integrals {
    pub fn of(basis: &'static Basis) -> Self {
        if basis.is_even { Self::by_quadrature(basis) } else { Self::from_modes(basis) }
    }

    /// The integral of a product is the dot product of the coefficients in orthonormal polynomials.
    fn from_modes(basis: &'static Basis) -> Self {
        let values = basis.to_modes();
        let derivatives = Expansion::of(basis).0.to_mat();
        let (xi, eta) = derivatives.split_at_row(derivatives.nrows() / 2);
        let lower = values.subrows(0, xi.nrows()).transpose();
        let mixed = xi.transpose() * eta;
        Self {
            stiffness: [xi.transpose() * xi, &mixed + mixed.transpose(), eta.transpose() * eta],
            convection: [lower * xi, lower * eta],
            mass: values.transpose() * values,
            // The first polynomial is √2.
            means: values.row(0).iter().map(|coefficient| coefficient * FRAC_1_SQRT_2).collect(),
        }
    }

    fn by_quadrature(basis: &'static Basis) -> Self {
        let table = Table::shared(basis, Points::Inside(product_exactness(basis.degree)));
        let weights: Vec<f64> = table.rule.iter().map(|&(_, weight)| weight).collect();
        let part = |part: usize| table.matrix().subrows(part * table.len(), table.len());
        let product = |test: usize, trial: usize| {
            let weighted = Mat::from_fn(table.len(), basis.len(), |q, j| weights[q] * part(trial)[(q, j)]);
            part(test).transpose() * weighted
        };
        let exact = |matrix: Mat<f64>| Mat::from_fn(basis.len(), basis.len(), |i, j| as_fraction(matrix[(i, j)]));
        let mixed = product(XI, ETA);
        Self {
            stiffness: [product(XI, XI), &mixed + mixed.transpose(), product(ETA, ETA)].map(exact),
            convection: [product(VALUE, XI), product(VALUE, ETA)].map(exact),
            mass: exact(product(VALUE, VALUE)),
            means: (0..basis.len()).map(|function| as_fraction(table.moment(function, &weights))).collect(),
        }
    }
}

/// Up to cubics, the integrals are fractions with the denominator 10!. Rounding to it makes the zeros exact.
fn as_fraction(value: f64) -> f64 {
    const DENOMINATOR: f64 = 3_628_800.0;
    /// What the fifteen digits of a quadrature rule leave.
    const ROUNDING: f64 = 3e-14;
    let fraction = (value * DENOMINATOR).round() / DENOMINATOR;
    if (fraction - value).abs() <= ROUNDING { fraction } else { value }
}
