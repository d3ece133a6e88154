//! The last level's system in Matrix Market format, reduced to the unknowns.

use super::folder::Folder;
use crate::adapt::Solution;
use crate::base::error::Result;
use crate::fem::{Constraints, Form, Matrix, assemble};
use crate::problem::Problem;
use nalgebra_sparse::{CooMatrix, io::save_to_matrix_market};

pub(super) fn stage(folder: &mut Folder, problem: &Problem, solution: &Solution) -> Result<()> {
    let (space, constraints) = (solution.space(), Constraints::new(problem, solution.space())?);
    let free: Vec<usize> = (0..space.len()).filter(|&node| !constraints.fixed[node]).collect();
    let sparse = |matrix: &Matrix| {
        let mut entries = CooMatrix::new(free.len(), free.len());
        matrix
            .free_part(&constraints.fixed)
            .0
            .iter()
            .for_each(|(&value, (row, column))| entries.push(row, column, value));
        entries
    };
    let columns = |vectors: &[&[f64]]| {
        let mut entries = CooMatrix::new(free.len(), vectors.len());
        vectors.iter().enumerate().for_each(|(column, vector)| {
            free.iter().enumerate().for_each(|(row, &node)| entries.push(row, column, vector[node]))
        });
        entries
    };
    let system = assemble(problem, space, Form::EQUATION)?;
    let second = if problem.eigen.is_some() {
        ("mass.mtx", sparse(&assemble(problem, space, Form::MASS)?.matrix))
    } else {
        let mut lifted = vec![0.0; space.len()];
        constraints.impose(&mut lifted);
        let load: Vec<f64> = (0..space.len())
            .map(|row| system.load[row] - system.matrix.row_times(row, lifted.as_chunks::<1>().0)[0])
            .collect();
        ("load.mtx", columns(&[&load]))
    };
    let files = [("stiffness.mtx", sparse(&system.matrix)), second, ("solution.mtx", columns(&solution.fields()))];
    files.iter().try_for_each(|(name, entries)| folder.stage(name, |out| save_to_matrix_market(out, entries)))
}
