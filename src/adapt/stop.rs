//! When a run stops.

use super::Level;
use super::trust::Trust;
use crate::base::error::{Result, refuse};
use crate::element::ElementKind;
use crate::mesh::{MAX_CELLS, refine::Rule};
use crate::problem::{Estimator, Problem, Solver, Stop};
use crate::solve::block_size;

/// Why a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The estimate met `tolerance`.
    Tolerance,
    /// The estimate met `relative_tolerance`.
    RelativeTolerance,
    /// The level has at least `dofs` dofs.
    Dofs,
    /// `levels` levels were computed.
    Levels,
    /// The mesh holds the solution exactly.
    Exact,
    /// The next level would not fit in memory.
    Memory,
    /// Double precision allows no further refinement.
    Precision,
    /// The user interrupted the run.
    Interrupted,
}

impl StopReason {
    /// As `summary.json` gives it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Tolerance => "tolerance",
            Self::RelativeTolerance => "relative_tolerance",
            Self::Dofs => "dofs",
            Self::Levels => "levels",
            Self::Exact => "exact",
            Self::Memory => "memory",
            Self::Precision => "precision",
            Self::Interrupted => "interrupted",
        }
    }

    pub(crate) fn meets_tolerance(self) -> bool {
        matches!(self, Self::Tolerance | Self::RelativeTolerance | Self::Exact)
    }
}

pub(super) fn reached(stop: &Stop, levels: &[Level], trust: &Trust) -> Option<StopReason> {
    let last = levels.last()?;
    let is_trusted = matches!(trust, Trust::Estimated);
    let reasons = [
        (matches!(trust, Trust::Exact), StopReason::Exact),
        (is_trusted && stop.tolerance.is_some_and(|tolerance| last.estimate <= tolerance), StopReason::Tolerance),
        (
            is_trusted && stop.relative_tolerance.is_some_and(|tolerance| last.relative_estimate <= tolerance),
            StopReason::RelativeTolerance,
        ),
        (stop.dofs.is_some_and(|dofs| last.dofs >= dofs), StopReason::Dofs),
        (stop.levels.is_some_and(|count| levels.len() >= count), StopReason::Levels),
    ];
    reasons.into_iter().find(|reason| reason.0).map(|reason| reason.1)
}

/// The bytes that a run may use.
#[derive(Clone, Copy)]
pub(super) struct Memory(f64);

impl Memory {
    /// `free` is what the machine has, if that is known. Refuses a level 0 that would not fit.
    pub fn new(problem: &Problem, free: Option<f64>) -> Result<Self> {
        let memory = Self(problem.stop.megabytes.map(|megabytes| 1e6 * megabytes).or(free).unwrap_or(f64::INFINITY));
        let needed = bytes(problem, problem.mesh.cell_count() as f64 * 4f64.powi(problem.refine as i32), false);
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

    pub fn holds(self, problem: &Problem, cells: f64, is_direct: bool) -> bool {
        cells <= MAX_CELLS as f64 && bytes(problem, cells, is_direct) <= self.0
    }
}

/// The peak memory of a level with so many cells. Each figure is a little above the bytes per dof that were measured.
fn bytes(problem: &Problem, cells: f64, is_direct: bool) -> f64 {
    let method = problem.method;
    let (dofs_per_cell, of_element) = match method.element {
        ElementKind::P1 => (0.5, 560.0),
        ElementKind::P2 => (2.0, 480.0),
        ElementKind::P(_) => (4.5, 560.0),
        ElementKind::Q(_) => (1.0, 1500.0),
        ElementKind::Cr => (1.5, 480.0),
        ElementKind::Ecr => (2.5, 480.0),
    };
    let factorises = is_direct || method.solver == Solver::Direct || method.refinement == Rule::Cvdt;
    let of_factor = if factorises { 1800.0 } else { 0.0 };
    let of_estimator = match method.estimator {
        Estimator::Smoothing => 1100.0,
        Estimator::Residual => 300.0,
        Estimator::Ppr | Estimator::Mppr | Estimator::Zz => 0.0,
    };
    let of_convection = if problem.has_convection() { 800.0 } else { 0.0 };
    let of_eigensolver = problem.eigen.as_ref().map_or(0.0, |eigen| {
        let vectors = block_size(eigen.count);
        let spaces = if eigen.bounds || eigen.variants { 3.0 } else { 1.0 };
        (300.0 + 90.0 * vectors as f64) * spaces
    });
    cells * dofs_per_cell * (of_element + of_factor + of_estimator + of_convection + of_eigensolver)
}
