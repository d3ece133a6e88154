//! The linear system of a level.

use crate::base::error::Result;
use crate::base::parallel::filled;
use crate::fem::{Constraints, Form, Matrix, Space};
use crate::solve::{LinearSolver, Mean, Operator};

pub(super) struct Equations {
    constraints: Constraints,
    matrix: Operator,
    load: Vec<f64>,
    means: Vec<Mean>,
    /// The first guess, with the given values in it.
    values: Vec<f64>,
}

impl Equations {
    /// `carried` is the solution of the level before.
    pub fn new(solver: &LinearSolver, space: &Space, carried: Option<Vec<f64>>) -> Result<Self> {
        let (constraints, floating) = solver.constraints(space)?;
        let (matrix, mut load) = solver.assemble(space, &constraints, Form::EQUATION)?;
        let means = Mean::of_pieces(solver, space, &constraints, &floating)?;
        means.iter().for_each(|mean| mean.balance(&mut load));
        let mut values = carried.unwrap_or_else(|| first_guess(space, &constraints));
        constraints.distribute(&mut values);
        Ok(Self { constraints, matrix, load, means, values })
    }

    /// With those that are fixed.
    pub fn rows(&self) -> Option<(&Matrix, &[bool])> {
        self.matrix.rows().zip(Some(&self.constraints.fixed[..]))
    }

    /// Returns the iterations too.
    pub fn solve(self, solver: &LinearSolver, space: &Space, reduction: f64) -> Result<(Vec<f64>, usize)> {
        let Self { constraints, matrix, load, means, mut values } = self;
        let iterations = solver.prepare(space, &matrix, &constraints)?.solve(&load, &mut values, reduction)?;
        constraints.distribute(&mut values);
        means.iter().for_each(|mean| mean.impose(&mut values));
        Ok((values, iterations))
    }
}

/// A start from zero would spend the solver's digits on an offset, such as 300 K.
fn first_guess(space: &Space, constraints: &Constraints) -> Vec<f64> {
    let mut values = filled(space.len(), 0.0);
    if let Some(&(_, offset)) = constraints.values.first() {
        (0..space.len())
            .filter(|&node| !constraints.fixed[node] && !space.is_bubble(node))
            .for_each(|node| values[node] = offset);
    }
    values
}
