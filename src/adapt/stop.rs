//! When a run stops.

use super::Level;
use super::trust::Trust;
use crate::problem::Stop;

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
    let is_trusted = matches!(trust, Trust::Estimated | Trust::Rounding);
    let reasons = [
        (matches!(trust, Trust::Exact), StopReason::Exact),
        (is_trusted && stop.tolerance.is_some_and(|tolerance| last.estimate <= tolerance), StopReason::Tolerance),
        (
            is_trusted && stop.relative_tolerance.is_some_and(|tolerance| last.relative_estimate <= tolerance),
            StopReason::RelativeTolerance,
        ),
        (matches!(trust, Trust::Rounding), StopReason::Precision),
        (stop.dofs.is_some_and(|dofs| last.dofs >= dofs), StopReason::Dofs),
        (stop.levels.is_some_and(|count| levels.len() >= count), StopReason::Levels),
    ];
    reasons.into_iter().find(|reason| reason.0).map(|reason| reason.1)
}
