//! Knyazev's locally optimal block preconditioned conjugate gradients, for Kx = λMx with K positive definite.

use super::eigen::Pencil;
use super::linear::Preconditioner;
use super::panels::{Panel, WIDTH, combine, dots, gram};
use crate::base::parallel::OnThreads;
use crate::base::parallel::filled;
use crate::fem::BLOCK;
use faer::{Mat, Side};

/// Ritz values in rising order; infinite where the space holds no more vectors.
pub(super) struct Ritz {
    pub values: Vec<f64>,
    /// rᵀBr for each vector of mass 1: about the error of its value.
    pub defects: Vec<f64>,
    pub iterations: usize,
    pub converged: bool,
}

/// Improves `block` until each defect is at most what `tolerance` gives for its index and value.
/// The vectors come out with xᵀKx = 1.
pub(super) fn lobpcg(
    pencil: &Pencil,
    preconditioner: &mut Preconditioner<WIDTH>,
    block: &mut Vec<Panel>,
    tolerance: impl Fn(usize, f64) -> f64,
    most: usize,
) -> Ritz {
    let (count, rows) = (block.len(), block[0].len());
    let zeros = |panels: usize| (0..panels).map(|_| filled(rows, [0.0; WIDTH])).collect::<Vec<Panel>>();
    // X, W and P, with their images under K and M.
    let (mut basis, mut stiff, mut heavy) = (std::mem::take(block), zeros(3 * count), zeros(3 * count));
    basis.extend(zeros(2 * count));
    let mut ritz = Ritz { values: Vec::new(), defects: vec![0.0; WIDTH * count], iterations: 0, converged: false };
    let (mut fresh, mut used) = (0..count, count);
    loop {
        for panel in fresh {
            pencil.stiffness.multiply(&basis[panel], &mut stiff[panel], pencil.fixed());
            pencil.mass.multiply(&basis[panel], &mut heavy[panel], pencil.fixed());
        }

        let Some((values, weights)) =
            rayleigh_ritz(&gram(&basis[..used], &stiff[..used]), &gram(&basis[..used], &heavy[..used]), WIDTH * count)
        else {
            break;
        };
        [&mut basis, &mut stiff, &mut heavy].into_iter().for_each(|panels| combine(panels, &weights));
        ritz.values = values;
        for panel in 0..count {
            let values: [f64; WIDTH] = std::array::from_fn(|lane| {
                Some(ritz.values[WIDTH * panel + lane]).filter(|value| value.is_finite()).unwrap_or(0.0)
            });
            let (images, residuals) = stiff.split_at_mut(count);
            let chunks =
                residuals[panel].chunks_mut(BLOCK).zip(images[panel].chunks(BLOCK)).zip(heavy[panel].chunks(BLOCK));
            chunks.each_on_threads(|((residuals, stiff), heavy)| {
                for ((residual, stiff), heavy) in residuals.iter_mut().zip(stiff).zip(heavy) {
                    *residual = std::array::from_fn(|lane| stiff[lane] - values[lane] * heavy[lane]);
                }
            });
            preconditioner.apply(&residuals[panel], &mut basis[count + panel]);
            let defects = dots(&residuals[panel], &basis[count + panel]);
            (0..WIDTH).for_each(|lane| ritz.defects[WIDTH * panel + lane] = values[lane] * defects[lane].abs());
        }
        ritz.converged = ritz
            .values
            .iter()
            .zip(&ritz.defects)
            .enumerate()
            .all(|(index, (&value, &defect))| value.is_infinite() || defect <= tolerance(index, value));
        if ritz.converged || ritz.iterations == most {
            break;
        }
        ritz.iterations += 1;
        // Updated images drift from the true ones, so now and then all are formed anew.
        (fresh, used) = (
            if ritz.iterations.is_multiple_of(16) { 0..3 * count } else { count..2 * count },
            (used + count).min(3 * count),
        );
    }
    basis.truncate(count);
    *block = basis;
    ritz
}

/// The `wanted` least eigenvalues of a small pencil, and their vectors. Dependent directions are dropped.
///
/// The basis is made orthonormal in K, not M: the least eigenvalues then come from the largest of a matrix, and
/// keep their digits however fine the mesh.
fn rayleigh_ritz(stiffness: &Mat<f64>, mass: &Mat<f64>, wanted: usize) -> Option<(Vec<f64>, Mat<f64>)> {
    let size = stiffness.nrows();
    let scales: Vec<f64> =
        (0..size).map(|i| if stiffness[(i, i)] > 1e-290 { stiffness[(i, i)].sqrt().recip() } else { 0.0 }).collect();
    let overlaps = Mat::from_fn(size, size, |i, j| scales[i] * stiffness[(i, j)] * scales[j])
        .self_adjoint_eigen(Side::Lower)
        .ok()?;
    let kept: Vec<usize> = (0..size).filter(|&i| overlaps.S()[i] > 1e-10).collect();
    let basis =
        Mat::from_fn(size, kept.len(), |i, j| scales[i] * overlaps.U()[(i, kept[j])] / overlaps.S()[kept[j]].sqrt());
    let inverse = (basis.transpose() * mass * &basis).self_adjoint_eigen(Side::Lower).ok()?;
    let (vectors, last) = (&basis * inverse.U(), kept.len().checked_sub(1)?);
    let values = (0..wanted)
        .map(|j| if j <= last && inverse.S()[last - j] > 0.0 { inverse.S()[last - j].recip() } else { f64::INFINITY });
    Some((values.collect(), Mat::from_fn(size, wanted, |i, j| if j <= last { vectors[(i, last - j)] } else { 0.0 })))
}
