//! How much memory a level needs. Each figure is a little above the bytes that were measured.

use crate::base::error::{Result, refuse};
use crate::element::ElementKind;
use crate::fem::{Space, first_degree};
use crate::mesh::{MAX_CELLS, refine::Rule};
use crate::problem::{Estimator, Problem};
use crate::solve::{block_size, interior_block_size};

/// Of a level.
#[derive(Clone, Copy)]
pub(super) enum Size<'a> {
    Cells(f64),
    /// One for each cell.
    Degrees(&'a [u8]),
}

/// The bytes that a run may use.
#[derive(Clone, Copy)]
pub(super) struct Memory(f64);

impl Memory {
    /// `free` is what the machine has, if that is known. Refuses a level 0 that would not fit.
    pub fn new(problem: &Problem, free: Option<f64>) -> Result<Self> {
        let memory = Self(problem.stop.megabytes.map(|megabytes| 1e6 * megabytes).or(free).unwrap_or(f64::INFINITY));
        let cells = problem.mesh.cell_count() as f64 * 4f64.powi(problem.refine as i32);
        let element = match problem.method.element {
            ElementKind::Hp => ElementKind::P(first_degree(cells as usize).into()),
            own => own,
        };
        let needed = cells * bytes_of_cell(problem, element, false);
        if needed > memory.0 {
            refuse!(
                "level 0 would need about {:.0} MB of memory, but only {:.0} MB are free; use a coarser first mesh",
                Self(needed).megabytes(),
                memory.megabytes()
            );
        }
        Ok(memory)
    }

    pub fn megabytes(self) -> f64 {
        self.0 / 1e6
    }

    pub fn holds(self, problem: &Problem, size: Size, is_direct: bool) -> bool {
        let bytes = |element: ElementKind| bytes_of_cell(problem, element, is_direct);
        match size {
            Size::Cells(cells) => cells <= MAX_CELLS as f64 && cells * bytes(problem.method.element) <= self.0,
            Size::Degrees(degrees) => {
                degrees.iter().map(|&own| bytes(ElementKind::P(own.into()))).sum::<f64>() <= self.0
            }
        }
    }

    /// Whether a level can be checked against a space of so many `more` degrees, or a finer mesh, which costs as much.
    pub fn holds_check(self, problem: &Problem, space: &Space, more: usize, is_direct: bool) -> bool {
        // The enriched estimator's own bytes already count a richer space.
        let more = if problem.method.estimator.solves_again() { 0 } else { more };
        let bytes = |cell: usize| bytes_of_cell(problem, ElementKind::P(space.degree(cell) + more), is_direct);
        let copies = if more == 0 || space.mesh.corners == 4 { 2.0 } else { 1.0 };
        copies * (0..space.mesh.cell_count()).map(bytes).sum::<f64>() <= self.0
    }
}

/// At the peak of a level.
fn bytes_of_cell(problem: &Problem, element: ElementKind, is_direct: bool) -> f64 {
    let method = problem.method;
    let factorises = is_direct || method.starts_direct() || method.refinement == Rule::Cvdt;
    let (dofs_per_cell, of_element) = match element {
        ElementKind::P1 => (0.5, 560.0),
        ElementKind::P2 => (2.0, 480.0),
        ElementKind::Q(_) => (1.0, 1500.0),
        ElementKind::Cr => (1.5, 480.0),
        ElementKind::Ecr => (2.5, 480.0),
        ElementKind::P(_) | ElementKind::Hp => (0.5 * element.degree().pow(2) as f64, 560.0),
    };
    let of_factor = if factorises && !method.element.is_high() { 1800.0 } else { 0.0 };
    let of_estimator = match method.estimator {
        Estimator::Smoothing => 1100.0,
        Estimator::Residual => 300.0,
        Estimator::Enriched | Estimator::Equilibrated => {
            richer_bytes(problem, element.degree() + 2, factorises) / dofs_per_cell
        }
        Estimator::Ppr | Estimator::Mppr | Estimator::Zz => 0.0,
    };
    let of_quantities = match problem.quantities.len() + problem.conductors.len() {
        0 => 0.0,
        count => {
            let richer = ElementKind::P(element.degree() + 2);
            let own = if method.estimator.solves_again() { 0.0 } else { richer_bytes(problem, richer.degree(), true) };
            // A load and an adjoint, and some spectra.
            (own + count as f64 * (8.0 * richer.degree().pow(2) as f64 + 400.0)) / dofs_per_cell
        }
    };
    let of_convection = if problem.is_symmetric() { 0.0 } else { 800.0 };
    // A second Jacobian, and the states.
    let of_newton = if problem.is_nonlinear() { of_element } else { 0.0 };
    let of_eigensolver = problem.eigen.as_ref().map_or(0.0, |eigen| {
        let spaces = if eigen.bounds || eigen.variants { 3.0 } else { 1.0 };
        // An indefinite matrix is factorised by LU.
        let (block, of_factor) = if eigen.near.is_some() {
            (interior_block_size(eigen.count), 2.0 * of_factor)
        } else {
            (block_size(eigen.count), 0.0)
        };
        (300.0 + 90.0 * block as f64) * spaces + of_factor
    });
    dofs_per_cell * (of_element + of_factor + of_estimator + of_quantities + of_convection + of_newton + of_eigensolver)
}

/// For a cell of the richer space: its dense matrices, and its share of the factor of what condensation leaves.
fn richer_bytes(problem: &Problem, degree: usize, factorises: bool) -> f64 {
    let layout = ElementKind::P(degree).layout();
    let matrices = if problem.eigen.is_some() { 3.0 } else { 2.0 };
    let factors = if problem.is_symmetric() { 1.0 } else { 3.0 };
    let of_factor = if factorises { 130.0 * factors * layout.on_boundary().pow(2) as f64 } else { 0.0 };
    10.0 * matrices * layout.len().pow(2) as f64 + of_factor
}
