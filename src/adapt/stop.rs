//! When a run stops.

use super::{Level, Solution};
use crate::element::ElementKind;
use crate::mesh::refine::Rule;
use crate::problem::{Estimator, Problem, Solver, Stop};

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

pub(super) fn reached(stop: &Stop, levels: &[Level], solution: &Solution) -> Option<StopReason> {
    let (last, is_trusted) = (levels.last()?, solution.blind.is_empty());
    let reasons = [
        (solution.is_exact, StopReason::Exact),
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

/// The peak memory of a level with so many cells, a little above what was measured.
pub(super) fn bytes(problem: &Problem, cells: f64, is_direct: bool) -> f64 {
    let method = problem.method;
    let (dofs, mut each) = match method.element {
        ElementKind::P1 => (0.5 * cells, 560.0),
        ElementKind::P2 => (2.0 * cells, 480.0),
        ElementKind::P3 => (4.5 * cells, 560.0),
        ElementKind::Q1 => (cells, 1500.0),
        ElementKind::Cr => (1.5 * cells, 480.0),
        ElementKind::Ecr => (2.5 * cells, 480.0),
    };
    let extras = [
        (is_direct || method.solver == Solver::Direct || method.refinement == Rule::Cvdt, 1800.0),
        (method.estimator == Estimator::Smoothing, 1100.0),
        (method.estimator == Estimator::Residual, 300.0),
        (problem.has_convection(), 800.0),
    ];
    each += extras.iter().filter(|extra| extra.0).map(|extra| extra.1).sum::<f64>();
    each += problem.eigen.as_ref().map_or(0.0, |eigen| {
        (300.0 + 90.0 * (eigen.count + 5) as f64) * if eigen.bounds || eigen.variants { 3.0 } else { 1.0 }
    });
    dofs * each
}
