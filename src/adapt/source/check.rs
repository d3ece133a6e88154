//! Checks the solution of a source problem against a better one, and bounds its error where a theorem applies.

use super::{SourceEstimate, SourceModel, SourceSolution};
use crate::adapt::Progress;
use crate::adapt::check::{Check, Data, USEFUL_BOUND, finer, seen_by_finer};
use crate::adapt::model::Model;
use crate::base::error::Result;
use crate::base::parallel::tabulate;
use crate::element::ElementKind;
use crate::estimate::{Bounds, Richer, Subject, bounds, compared_with_richer};
use crate::fem::norms::{Weight, distances};

/// A solver that stops at rounding leaves less than this share of the norm.
const ROUNDING: f64 = 1e-10;

impl SourceModel<'_> {
    pub(super) fn verify(&self, solution: &SourceSolution, estimate: &mut SourceEstimate, data: Data) -> Result<Check> {
        let space = &solution.space;
        let (squares, bounds) = match estimate.richer.take() {
            Some(richer) => match self.bounds(richer, estimate.total, data)? {
                Some(bounds) if bounds.upper <= USEFUL_BOUND * estimate.total => {
                    (estimate.indicators.squares.clone(), Some(bounds))
                }
                loose => (self.compared_with_finer(solution)?, loose),
            },
            None if estimate.bounds.is_some() && data.are_tame => {
                (estimate.indicators.squares.clone(), estimate.bounds.take())
            }
            None if space.element == ElementKind::Q1 || estimate.bounds.is_some() => {
                (self.compared_with_finer(solution)?, None)
            }
            None => {
                let subject = Subject { problem: self.problem, space, fields: &[&solution.values], eigenvalues: &[] };
                let (squares, richer) = compared_with_richer(subject, &self.solver, data.more_degrees(space))?;
                let bounds = self.bounds(richer, squares.iter().sum::<f64>().sqrt(), data)?;
                (squares, bounds)
            }
        };
        let error = squares.iter().sum::<f64>().sqrt();
        let relative = if error == 0.0 { 0.0 } else { (error / estimate.norm).min(f64::MAX) };
        let is_rounding = relative <= ROUNDING || error <= estimate.noise;
        Ok(Check { error, relative, is_rounding, squares, bounds })
    }

    fn bounds(&self, richer: Richer, size: f64, data: Data) -> Result<Option<Bounds>> {
        if !data.are_tame || self.problem.lack_of_error_bounds().is_some() {
            return Ok(None);
        }
        bounds(self.problem, &self.solver, &richer.space, richer.solution, size)
    }

    /// For each cell, the square of the distance to the solution on a finer mesh.
    fn compared_with_finer(&self, SourceSolution { space, values, .. }: &SourceSolution) -> Result<Vec<f64>> {
        let next = finer(self.problem, space);
        let parents = next.transfer().origin.to_vec();
        let carried = next.transfer().apply::<1>(space, &next.space(space.element), values.as_chunks().0);
        let mut model = SourceModel::new(self.problem);
        model.solver.follow(&space.mesh, None, None)?;
        let fine = model.solve(next, None, &mut Progress::default())?;
        let change = tabulate(carried.len(), |dof| fine.values[dof] - carried[dof][0]);
        let mut squares = vec![0.0; space.mesh.cell_count()];
        for (parent, square) in
            parents.into_iter().zip(distances(Weight::of(self.problem), &fine.space, &[&change], None)?)
        {
            squares[parent as usize] += square / seen_by_finer(space.element);
        }
        Ok(squares)
    }
}
