//! Solves again in a richer space, for the change that this makes to a solution or to eigenfunctions.

use super::LinearSolver;
use super::means::Mean;
use super::panels::{Panel, WIDTH};
use super::vectors::update;
use crate::base::error::Result;
use crate::base::parallel::tabulate;
use crate::element::ElementKind;
use crate::fem::{Constraints, Form, Space};

/// An iterative solver leaves this share of the change, and so a far smaller share of the estimate.
const REDUCTION: f64 = 1e-3;
/// Enough for the check of a large level. Beside P1 it would leave too much for the bounds' flux to carry off.
const ROUGH_REDUCTION: f64 = 1e-2;

/// A function of the richer space, and the change that led to it.
pub struct Improved {
    pub values: Vec<f64>,
    pub change: Vec<f64>,
}

impl LinearSolver<'_> {
    pub fn improve_solution(&self, space: &Space, richer: &Space, field: &[f64]) -> Result<Improved> {
        let (constraints, floating) = self.constraints(richer)?;
        let (matrix, mut load) = self.assemble(richer, &constraints, Form::EQUATION)?;
        Mean::of_pieces(self, richer, &constraints, &floating)?.iter().for_each(|mean| mean.balance(&mut load));
        let embedded = || richer.embed::<1>(space, field.as_chunks().0).into_flattened();
        let mut values = embedded();
        constraints.distribute(&mut values);
        let is_rough = !richer.is_careful && richer.element != ElementKind::P2;
        let reduction = if is_rough { ROUGH_REDUCTION } else { REDUCTION };
        self.prepare(richer, &matrix, &constraints)?.solve(&load, &mut values, reduction)?;
        drop((matrix, load));
        // It is made again, since the solve is the peak of a run's memory.
        let mut change = embedded();
        update(&mut change, &values, |start, value| value - start);
        Ok(Improved { change, values })
    }

    /// Adds the linear function that takes away these `residuals`, one for the hat function of each vertex.
    pub fn polish(&self, richer: &Space, residuals: &[f64], better: &mut Improved) -> Result<()> {
        /// What is left may be carried through a thousand cells, and still not show.
        const REDUCTION: f64 = 1e-7;
        let linear = Space::new(richer.mesh.clone(), ElementKind::P1);
        let (constraints, floating) = self.constraints(&linear)?;
        let (matrix, _) = self.assemble(&linear, &constraints, Form::shifted(self.shift()))?;
        let mut load = residuals.to_vec();
        Mean::of_pieces(self, &linear, &constraints, &floating)?.iter().for_each(|mean| mean.balance(&mut load));
        let mut addition = vec![0.0; load.len()];
        self.prepare(&linear, &matrix, &constraints)?.solve(&load, &mut addition, REDUCTION)?;
        for (dof, [addition]) in richer.embed::<1>(&linear, addition.as_chunks().0).into_iter().enumerate() {
            better.values[dof] += addition;
            better.change[dof] += addition;
        }
        Ok(())
    }

    /// A step of inverse iteration: (K + σM)·change = (λ_h M − K)u_h.
    pub fn improve_eigenfunctions(
        &self,
        [space, richer]: [&Space; 2],
        fields: &[&[f64]],
        eigenvalues: &[f64],
        shift: f64,
    ) -> Result<Vec<Improved>> {
        let constraints = Constraints::new(self.problem, richer)?;
        let (stiffness, _) = self.assemble(richer, &constraints, Form::shifted(shift))?;
        let (mass, _) = self.assemble(richer, &constraints, Form::MASS)?;
        let mut prepared = self.prepare(richer, &stiffness, &constraints)?;
        let mut improved = Vec::new();
        for (fields, eigenvalues) in fields.chunks(WIDTH).zip(eigenvalues.chunks(WIDTH)) {
            let row = |dof: usize| std::array::from_fn(|lane| fields.get(lane).map_or(0.0, |field| field[dof]));
            let starts: Panel = richer.embed(space, &tabulate(space.len(), row));
            let mut stiff = starts.clone();
            let mut changes = starts.clone();
            stiffness.multiply(&starts, &mut stiff, &constraints.fixed);
            mass.multiply(&starts, &mut changes, &constraints.fixed);
            for (heavy, stiff) in changes.iter_mut().zip(stiff) {
                (0..fields.len())
                    .for_each(|lane| heavy[lane] = (eigenvalues[lane] + shift) * heavy[lane] - stiff[lane]);
            }
            prepared.solve_several(&mut changes, fields.len(), REDUCTION)?;
            improved.extend((0..fields.len()).map(|lane| Improved {
                values: tabulate(starts.len(), |dof| starts[dof][lane] + changes[dof][lane]),
                change: tabulate(starts.len(), |dof| changes[dof][lane]),
            }));
        }
        Ok(improved)
    }
}
