//! A matrix that is left as the sum of its cells' dense matrices. The direct solver starts from those.

use super::cell_system::CellSystems;
use super::constraints::Ties;
use super::integrator::Integrator;
use super::{Constraints, Form, Space};
use crate::base::error::Result;
use crate::base::parallel::{OnThreads, ranges};
use crate::problem::Problem;
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use std::ops::Range;

pub struct CellMatrices {
    pub parts: Vec<Part>,
    pub ties: Ties,
    /// Without the ties. It only tells the size of a row.
    pub diagonal: Vec<f64>,
}

/// The cells of one task.
pub struct Part {
    systems: CellSystems,
    /// Those of one cell after another.
    pub dofs: Vec<u32>,
    pub cells: Vec<CellDofs>,
}

#[derive(Clone)]
pub struct CellDofs {
    /// Within those of the part.
    pub places: Range<usize>,
    /// So many come first, and are shared with other cells.
    pub on_boundary: usize,
}

impl Part {
    fn new(space: &Space, integrator: &Integrator, cells: Range<usize>) -> Result<Self> {
        let mut systems = CellSystems::default();
        integrator.integrate(&cells.clone().map(|cell| cell as u32).collect::<Vec<_>>(), &mut systems)?;
        let mut end = 0;
        let of_cell = |cell: usize| {
            let layout = space.layout(cell);
            end += layout.len();
            CellDofs { places: end - layout.len()..end, on_boundary: layout.on_boundary() }
        };
        Ok(Self { systems, dofs: space.dofs_of_run(cells.clone()).to_vec(), cells: cells.map(of_cell).collect() })
    }

    pub fn matrix(&self, index: usize) -> MatRef<'_, f64> {
        self.systems.matrix(index, self.cells[index].places.len())
    }

    /// Each cell's matrix times its values, at the places of its dofs. The products are formed from the rows' sums and
    /// from differences, so a large constant in a good conductor does not drown what varies.
    fn products<const L: usize>(&self, x: &[[f64; L]]) -> Vec<[f64; L]> {
        let mut products = vec![[0.0; L]; self.dofs.len()];
        let mut rises: Vec<[f64; L]> = Vec::new();
        for (index, CellDofs { places, .. }) in self.cells.iter().enumerate() {
            let dofs = &self.dofs[places.clone()];
            let own = &mut products[places.clone()];
            let level = x[dofs[0] as usize];
            rises.clear();
            rises.extend(dofs.iter().map(|&dof| std::array::from_fn(|lane| x[dof as usize][lane] - level[lane])));
            for (row, product) in own.iter_mut().enumerate() {
                let sum = self.systems.row(index, dofs.len(), row).head.sum;
                *product = std::array::from_fn(|lane| sum * level[lane]);
            }
            matmul(as_rows_mut(own), Accum::Add, as_rows(&rises), self.matrix(index).transpose(), 1.0, Par::Seq);
        }
        products
    }
}

/// `L` vectors as the rows of a matrix.
pub fn as_rows<const L: usize>(vectors: &[[f64; L]]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(vectors.as_flattened(), L, vectors.len())
}

pub fn as_rows_mut<const L: usize>(vectors: &mut [[f64; L]]) -> MatMut<'_, f64> {
    let len = vectors.len();
    MatMut::from_column_major_slice_mut(vectors.as_flattened_mut(), L, len)
}

impl CellMatrices {
    /// Returns the load too.
    pub fn new(problem: &Problem, space: &Space, constraints: &Constraints, form: Form) -> Result<(Self, Vec<f64>)> {
        let integrator = Integrator::new(problem, space, form);
        let tasks = ranges(space.mesh.cell_count(), space.cells_to_a_task());
        let parts = tasks.map_on_threads(|cells| Part::new(space, &integrator, cells));
        let parts = parts.into_iter().collect::<Result<Vec<_>>>()?;
        let mut diagonal = vec![0.0; space.len()];
        let mut load = vec![0.0; space.len()];
        for part in &parts {
            for (index, CellDofs { places, .. }) in part.cells.iter().enumerate() {
                for (row, &dof) in part.dofs[places.clone()].iter().enumerate() {
                    let head = part.systems.row(index, places.len(), row).head;
                    diagonal[dof as usize] += head.diagonal;
                    load[dof as usize] += head.load;
                }
            }
        }
        constraints.ties.hand_on(load.as_chunks_mut::<1>().0);
        Ok((Self { parts, ties: constraints.ties.clone(), diagonal }, load))
    }

    /// y = CᵀACx, with 0 in the `fixed` rows.
    pub fn multiply<const L: usize>(&self, x: &[[f64; L]], y: &mut [[f64; L]], fixed: &[bool]) {
        let mut x = std::borrow::Cow::Borrowed(x);
        if !self.ties.is_empty() {
            self.ties.fill(x.to_mut());
        }
        let products = self.parts.iter().map_on_threads(|part| part.products(&x));
        y.fill([0.0; L]);
        for (part, products) in self.parts.iter().zip(products) {
            for (&dof, product) in part.dofs.iter().zip(products) {
                (0..L).for_each(|lane| y[dof as usize][lane] += product[lane]);
            }
        }
        self.ties.hand_on(y);
        y.iter_mut().zip(fixed).filter(|(_, fixed)| **fixed).for_each(|(y, _)| *y = [0.0; L]);
    }
}
