//! VERIFY: a level's claim to have met a tolerance must pass a survey of the data and an independent check.

mod assurance;
mod doubts;
mod survey;

pub use assurance::{Assurance, Standing};
pub(super) use survey::Blind;

use super::check::{Check, Data};
use super::memory::Memory;
use super::model::{Model, Solution};
use super::trust::Trust;
use super::{Level, StopReason, View, stop};
use crate::base::error::{ErrorKind, Result};
use crate::fem::Space;
use crate::fem::verify::dirichlet_jump;
use crate::problem::{Problem, Verify};
use std::cell::OnceCell;
use survey::Survey;

/// A check agrees with an estimate that it exceeds by less than this factor. `zz` misses over half of P2's error.
const AGREEING: f64 = 3.0;
/// A bound beyond this multiple of the check says more of rounding, or of stretched cells, than of the error.
const USEFUL_BOUND: f64 = 3.0;
/// Beside a singular line, estimates and checks alike can miss so much.
const SINGULAR_LINE_MARGIN: f64 = 1.5;

pub(super) struct Auditor<'a> {
    problem: &'a Problem,
    memory: Memory,
    survey: OnceCell<Survey>,
}

/// What came of verifying a level.
pub(super) enum Evidence {
    /// It was not asked for.
    Unsought,
    /// The check would not fit in memory.
    TooLarge,
    Failed(String),
    Found(Check),
}

/// A level as the auditor sees it.
#[derive(Clone, Copy)]
pub(super) struct Case<'a> {
    pub earlier: &'a [Level],
    pub level: &'a Level,
    pub view: View<'a>,
    pub trust: &'a Trust,
    pub evidence: &'a Evidence,
}

/// The error that evidence vouches for.
#[derive(Clone, Copy)]
struct Figure {
    standing: Standing,
    error: f64,
    relative: f64,
}

impl<'a> Auditor<'a> {
    pub fn new(problem: &'a Problem, memory: Memory) -> Self {
        Self { problem, memory, survey: OnceCell::new() }
    }

    fn survey(&self) -> &Survey {
        self.survey.get_or_init(|| Survey::of(self.problem))
    }

    /// The cells that are too large to see some feature of the data. Without verification, only a level that seems
    /// exact is asked.
    pub fn blind_cells(&self, space: &Space, level: &Level, trust: &Trust) -> Vec<Blind> {
        let is_asked = self.problem.verifies() || matches!(trust, Trust::Exact);
        if is_asked { self.survey().blind_cells(space, level.estimate) } else { Vec::new() }
    }

    /// Whether a level is to be checked: one that would end the run, and for the plot some small ones.
    pub fn is_due(&self, earlier: &[Level], level: &Level, trust: &Trust) -> bool {
        /// Checking these levels, each with twice the dofs of the last, takes a few tenths of a second.
        const SMALL_DOFS: usize = 20_000;
        let has_doubled = earlier.last().is_none_or(|before| before.dofs.ilog2() < level.dofs.ilog2());
        let is_plotted = self.problem.method.verify == Verify::Always && has_doubled && level.dofs < SMALL_DOFS;
        is_plotted || self.problem.verifies() && stop::reached(&self.problem.stop, level, trust).is_some()
    }

    /// A richer problem that cannot be solved speaks against the level, but does not undo the run.
    pub fn gather<M: Model>(&self, model: &M, solution: &M::Solution, estimate: &mut M::Estimate) -> Result<Evidence> {
        let data = Data { are_tame: self.survey().is_tame() };
        let space = solution.space();
        if !self.memory.holds_check(self.problem, space, data.more_degrees(space), solution.is_direct()) {
            return Ok(Evidence::TooLarge);
        }
        match model.check(solution, estimate, data) {
            Ok(check) if check.error.is_finite() => Ok(Evidence::Found(check)),
            Ok(_) => Ok(Evidence::Failed("its error is not finite".into())),
            Err(error) if error.kind() == ErrorKind::Computation => Ok(Evidence::Failed(error.to_string())),
            Err(error) => Err(error),
        }
    }

    fn figure(&self, level: &Level, evidence: &Evidence) -> Figure {
        let Evidence::Found(check) = evidence else {
            return Figure { standing: Standing::Estimated, error: level.estimate, relative: level.relative_estimate };
        };
        if let Some(bounds) = check.bounds.as_ref().filter(|bounds| bounds.upper <= USEFUL_BOUND * check.error) {
            let relative = if bounds.upper == 0.0 { 0.0 } else { bounds.upper / level.norm };
            return Figure { standing: Standing::Guaranteed, error: bounds.upper, relative };
        }
        let margin = if self.survey().has_singular_line() { SINGULAR_LINE_MARGIN } else { 1.0 };
        Figure {
            standing: Standing::Verified,
            error: level.estimate.max(margin * check.error),
            relative: level.relative_estimate.max(margin * check.relative),
        }
    }

    /// Enters the bounds, and how far the vouched error lies above the estimate.
    pub fn record(&self, level: &mut Level, evidence: &Evidence) {
        let Evidence::Found(check) = evidence else { return };
        level.lower_bound = check.bounds.as_ref().map(|bounds| bounds.lower);
        level.upper_bound = check.bounds.as_ref().map(|bounds| bounds.upper);
        level.understatement =
            Some(self.figure(level, evidence).error / level.estimate).filter(|ratio| ratio.is_finite());
    }

    /// Doubts that no refinement can remove.
    fn lasting_doubts(&self, case: Case) -> Vec<String> {
        let Case { earlier, level, view, evidence, .. } = case;
        let survey = self.survey.get();
        let failure =
            if let Evidence::Failed(cause) = evidence { Some(doubts::failed_check(cause, view)) } else { None };
        let doubts = [
            dirichlet_jump(self.problem, view.space()),
            failure,
            doubts::growing_norm(earlier, level, view),
            survey.and_then(|survey| survey.unsearched(level.estimate)).map(doubts::unsearched),
            doubts::contradiction(level, self.figure(level, evidence).error, view),
        ];
        doubts.into_iter().flatten().collect()
    }

    fn disagreement(&self, Case { level, view, evidence, .. }: Case) -> Option<String> {
        let Evidence::Found(check) = evidence else { return None };
        let is_proved = self.figure(level, evidence).standing == Standing::Guaranteed;
        (!is_proved && !check.is_rounding && check.error > AGREEING * level.estimate).then(|| {
            let squares = if check.squares.is_empty() { &view.indicators.squares } else { &check.squares };
            doubts::disagreement(level, check.error, doubts::worst_place(view.mesh(), squares), self.survey().pole())
        })
    }

    /// Why the run ends on this level, if it does.
    pub fn stop(&self, case: Case) -> Option<StopReason> {
        let Case { level, trust, evidence, .. } = case;
        let limits = &self.problem.stop;
        let claim = stop::reached(limits, level, trust)?;
        if !claim.meets_tolerance() || !self.problem.verifies() {
            return Some(claim);
        }
        let figure = self.figure(level, evidence);
        let is_exact = claim == StopReason::Exact && !matches!(evidence, Evidence::Found(check) if !check.is_rounding);
        let met = if is_exact { Some(claim) } else { stop::met(limits, figure.error, figure.relative) };
        // A check that meets the tolerance settles the matter, unless the data could deceive it too.
        let met = met.filter(|_| self.survey().is_tame() || self.disagreement(case).is_none());
        // A failed claim leaves hope, unless the norm runs away.
        let is_final = met.is_some() || doubts::growing_norm(case.earlier, level, case.view).is_some();
        if is_final && !self.lasting_doubts(case).is_empty() {
            return Some(StopReason::Doubtful);
        }
        met.or_else(|| stop::limit(limits, level, trust))
    }

    /// Of the last level.
    pub fn assurance(&self, case: Case, reason: StopReason) -> Assurance {
        let Case { earlier, level, view, trust, evidence } = case;
        let mut reasons = self.lasting_doubts(case);
        reasons.extend(self.disagreement(case).filter(|_| !reason.meets_tolerance()));
        reasons.extend(doubts::unresolved(trust, view.mesh()));
        if reasons.is_empty() && !reason.meets_tolerance() && reason != StopReason::Precision {
            reasons.extend(doubts::stagnation(earlier, level, view));
        }
        let figure = self.figure(level, evidence);
        let verdict = if reasons.is_empty() { figure.standing } else { Standing::Doubtful };
        Assurance { verdict, error: figure.error, reasons }
    }

    /// After a claim that failed: for each cell, the larger of the indicator and the check's.
    pub fn steering(&self, Case { level, view, trust, evidence, .. }: Case) -> Option<Vec<f64>> {
        /// Short of this factor, the estimator sees the error well enough, and only needs another level.
        const MISSING: f64 = 1.5;
        let Evidence::Found(check) = evidence else { return None };
        let figure = self.figure(level, evidence);
        let has_claimed = stop::reached(&self.problem.stop, level, trust).is_some();
        let squares = match &check.bounds {
            Some(bounds) if figure.standing == Standing::Guaranteed => &bounds.squares,
            _ => &check.squares,
        };
        let larger = || squares.iter().zip(&view.indicators.squares).map(|(own, other)| own.max(*other)).collect();
        (has_claimed && !squares.is_empty() && figure.error > MISSING * level.estimate).then(larger)
    }
}
