//! The terms of a cell's system that take quadrature, as products of dense matrices.

use super::CellValues;
use super::cell_system::CellSystem;
use super::form::{Coefficients, Form};
use crate::base::plane::{Tensor, scale};
use crate::base::vectorized;
use crate::problem::{Samples, Slot};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatRef, Par};

/// Room to work in.
#[derive(Default)]
pub(super) struct VaryingTerms {
    /// For each point, with its measure and pulled back to the reference cell.
    diffusion: [Vec<f64>; 3],
    convection: [Vec<f64>; 2],
    reaction: Vec<f64>,
    source: Vec<f64>,
    /// Only of a tangent that is not symmetric.
    drift: [Vec<f64>; 2],
    skew: Vec<f64>,
    /// A column for each test function ψ, laid out like a table's: cψ, and A∇ψ + bψ.
    weighted: Vec<f64>,
}

impl VaryingTerms {
    /// ∫fψ
    pub fn add_load(&mut self, on: &CellValues, samples: Samples, system: &mut CellSystem) {
        self.source.clear();
        self.source.extend((0..on.len()).zip(samples.column(Slot::Source)).map(|(point, f)| on.measure(point) * f));
        (0..system.len).for_each(|row| *system.load(row) += on.shapes.moment(row, &self.source));
    }

    /// ∫q·∇ψ
    pub fn add_known_flux(&mut self, on: &CellValues, samples: Samples, system: &mut CellSystem) {
        let count = on.len();
        self.source.resize(2 * count, 0.0);
        for point in 0..count {
            let pulled = scale(on.measure(point), on.jacobian(point).pull(samples.known_flux(point)));
            [self.source[point], self.source[count + point]] = pulled;
        }
        for row in 0..system.len {
            let slopes = &on.shapes.column(row)[count..];
            *system.load(row) += self.source.iter().zip(slopes).map(|(flux, slope)| flux * slope).sum::<f64>();
        }
    }

    /// ∫A∇φ·∇ψ + (b·∇φ + cφ)ψ
    pub fn add_operator(&mut self, form: Form, on: &CellValues, samples: Samples, system: &mut CellSystem) {
        self.pull_back(form, on, samples);
        vectorized(
            #[inline(always)]
            || self.weigh(on, system.len),
        );
        if form.convection && !samples.has_symmetric_flux() {
            self.add_unsymmetric_flux(on, samples, system);
        }
        // A mass matrix needs no gradients.
        let rows = if form.stiffness { 3 * on.len() } else { on.len() };
        let trials = on.shapes.transposed().subcols(0, rows);
        let tests = MatRef::from_column_major_slice(&self.weighted, 3 * on.len(), system.len).subrows(0, rows);
        matmul(system.matrix().transpose_mut(), Accum::Add, trials, tests, 1.0, Par::Seq);
        if self.reaction.iter().any(|&reaction| reaction != 0.0) {
            (0..system.len).for_each(|row| *system.sum(row) += on.shapes.moment(row, &self.reaction));
        }
    }

    /// Adds ∫(dφ + S∇φ)·∇ψ to the weights, where S turns by a right angle and scales by the skew.
    fn add_unsymmetric_flux(&mut self, on: &CellValues, samples: Samples, system: &mut CellSystem) {
        let count = on.len();
        self.drift.iter_mut().chain([&mut self.skew]).for_each(|values| values.resize(count, 0.0));
        for point in 0..count {
            let drift = scale(on.measure(point), on.jacobian(point).pull(samples.drift(point)));
            (0..2).for_each(|axis| self.drift[axis][point] = drift[axis]);
            // A cross product of gradients scales like the inverse of the area.
            self.skew[point] = on.shapes.rule[point].1 * samples.get(Slot::Skew, point);
        }
        for (function, column) in self.weighted.chunks_exact_mut(3 * count).enumerate() {
            let (xi, eta) = on.shapes.column(function)[count..].split_at(count);
            let mut of_constant = 0.0;
            for q in 0..count {
                let drift = self.drift[0][q] * xi[q] + self.drift[1][q] * eta[q];
                of_constant += drift;
                column[q] += drift;
                column[count + q] += self.skew[q] * eta[q];
                column[2 * count + q] -= self.skew[q] * xi[q];
            }
            *system.sum(function) += of_constant;
        }
    }

    fn pull_back(&mut self, form: Form, on: &CellValues, samples: Samples) {
        let all = self.diffusion.iter_mut().chain(&mut self.convection).chain([&mut self.reaction]);
        all.for_each(|values| values.resize(on.len(), 0.0));
        for point in 0..on.len() {
            let own = form.coefficients(|slot| Some(samples.get(slot, point))).unwrap_or(Coefficients::ZERO);
            let jacobian = on.jacobian(point);
            let weight = on.shapes.rule[point].1;
            let Tensor(diffusion) = jacobian.pull_tensor(own.diffusion);
            let convection = scale(on.measure(point), jacobian.pull(own.convection));
            (0..3).for_each(|part| self.diffusion[part][point] = weight * diffusion[part]);
            (0..2).for_each(|axis| self.convection[axis][point] = convection[axis]);
            self.reaction[point] = on.measure(point) * own.reaction;
        }
    }

    #[inline(always)]
    fn weigh(&mut self, on: &CellValues, functions: usize) {
        let count = on.len();
        let [a11, a12, a22] = [&self.diffusion[0][..count], &self.diffusion[1][..count], &self.diffusion[2][..count]];
        let [b1, b2] = [&self.convection[0][..count], &self.convection[1][..count]];
        let c = &self.reaction[..count];
        self.weighted.resize(3 * count * functions, 0.0);
        for (function, column) in self.weighted.chunks_exact_mut(3 * count).enumerate() {
            let (value, slopes) = on.shapes.column(function).split_at(count);
            let (xi, eta) = slopes.split_at(count);
            let (lower, fluxes) = column.split_at_mut(count);
            let (along_xi, along_eta) = fluxes.split_at_mut(count);
            for q in 0..count {
                lower[q] = c[q] * value[q];
                along_xi[q] = a11[q] * xi[q] + a12[q] * eta[q] + b1[q] * value[q];
                along_eta[q] = a12[q] * xi[q] + a22[q] * eta[q] + b2[q] * value[q];
            }
        }
    }
}
