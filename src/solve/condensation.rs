//! Static condensation: each cell's inner dofs are eliminated in its dense matrix.
//!
//! With b for the dofs on its boundary and i for those inside, it leaves S = A_bb − A_bi A_ii⁻¹ A_ib.

use crate::base::parallel::OnThreads;
use crate::fem::{CellDofs, CellMatrices, Ties, as_rows, as_rows_mut};
use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, MatRef, Par, Side};

/// K − τM, of which the second term is there only for an eigenproblem.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    pub matrix: &'a CellMatrices,
    pub less: Option<(f64, &'a CellMatrices)>,
    pub is_symmetric: bool,
}

/// What is kept of one cell.
struct Elimination {
    dofs: CellDofs,
    /// A_ii⁻¹
    inverse: Mat<f64>,
    /// A_ii⁻¹ A_ib
    inwards: Mat<f64>,
    /// (A_bi A_ii⁻¹)ᵀ, unless that is the same.
    outwards: Option<Mat<f64>>,
}

struct Part {
    dofs: Vec<u32>,
    cells: Vec<Elimination>,
}

pub(super) struct Condensation {
    parts: Vec<Part>,
    pub ties: Ties,
    /// The negative eigenvalues of all A_ii, if the matrix is symmetric.
    pub negatives: usize,
}

/// S of one cell.
pub(super) struct Complement<'a> {
    pub dofs: &'a [u32],
    pub matrix: Mat<f64>,
}

impl Condensation {
    pub fn new(terms: Terms<'_>) -> (Self, Vec<Complement<'_>>) {
        let of_part = |number: usize| {
            let part = &terms.matrix.parts[number];
            let mut negatives = 0;
            let of_cell = |(index, dofs): (usize, &CellDofs)| {
                let shifted = terms.less.map(|(tau, mass)| part.matrix(index) - tau * mass.parts[number].matrix(index));
                let matrix = shifted.as_ref().map_or(part.matrix(index), Mat::as_ref);
                let (elimination, matrix) = Elimination::new(matrix, dofs.clone(), terms.is_symmetric, &mut negatives);
                (elimination, Complement { dofs: &part.dofs[dofs.places.start..][..dofs.on_boundary], matrix })
            };
            let (cells, complements): (_, Vec<_>) = part.cells.iter().enumerate().map(of_cell).unzip();
            (Part { dofs: part.dofs.clone(), cells }, complements, negatives)
        };
        let mut all = Self { parts: Vec::new(), ties: terms.matrix.ties.clone(), negatives: 0 };
        let mut all_complements = Vec::new();
        for (part, complements, negatives) in (0..terms.matrix.parts.len()).map_on_threads(of_part) {
            all.parts.push(part);
            all.negatives += negatives;
            all_complements.extend(complements);
        }
        (all, all_complements)
    }

    /// r_b −= A_bi A_ii⁻¹ r_i
    pub fn eliminate<const L: usize>(&self, vectors: &mut [[f64; L]]) {
        let changes = self.on_cells(vectors, |cell, boundary, inside| {
            let outwards = cell.outwards.as_ref().unwrap_or(&cell.inwards);
            matmul(as_rows_mut(boundary), Accum::Replace, as_rows(inside), outwards, 1.0, Par::Seq);
        });
        for (part, changes) in self.parts.iter().zip(changes) {
            for CellDofs { places, on_boundary } in part.cells.iter().map(|cell| &cell.dofs) {
                for place in places.clone().take(*on_boundary) {
                    (0..L).for_each(|lane| vectors[part.dofs[place] as usize][lane] -= changes[place][lane]);
                }
            }
        }
        self.ties.hand_on(vectors);
    }

    /// x_i = A_ii⁻¹ r_i − A_ii⁻¹ A_ib x_b, from `loads` with r_i and `solutions` with x_b.
    pub fn substitute<const L: usize>(&self, loads: &[[f64; L]], solutions: &mut [[f64; L]]) {
        self.ties.fill(solutions);
        self.each_inner(|_, _, dof| solutions[dof] = loads[dof]);
        let solved = self.on_cells(solutions, |cell, boundary, inside| {
            let load = as_rows(inside).to_owned();
            matmul(as_rows_mut(inside), Accum::Replace, load, cell.inverse.transpose(), 1.0, Par::Seq);
            matmul(as_rows_mut(inside), Accum::Add, as_rows(boundary), cell.inwards.transpose(), -1.0, Par::Seq);
        });
        self.each_inner(|part, place, dof| solutions[dof] = solved[part][place]);
        self.ties.dofs.iter().for_each(|&dof| solutions[dof] = [0.0; L]);
    }

    /// Lets `work` change each cell's own copy of its values on the boundary and inside. Returns those, by part.
    fn on_cells<const L: usize>(
        &self,
        vectors: &[[f64; L]],
        work: impl Fn(&Elimination, &mut [[f64; L]], &mut [[f64; L]]) + Sync,
    ) -> Vec<Vec<[f64; L]>> {
        self.parts.iter().map_on_threads(|part| {
            let mut copies: Vec<[f64; L]> = part.dofs.iter().map(|&dof| vectors[dof as usize]).collect();
            for cell in &part.cells {
                let (boundary, inside) = copies[cell.dofs.places.clone()].split_at_mut(cell.dofs.on_boundary);
                work(cell, boundary, inside);
            }
            copies
        })
    }

    /// Calls `visit` with the part, the place and the number of each inner dof.
    fn each_inner(&self, mut visit: impl FnMut(usize, usize, usize)) {
        for (number, part) in self.parts.iter().enumerate() {
            for CellDofs { places, on_boundary } in part.cells.iter().map(|cell| &cell.dofs) {
                (places.start + on_boundary..places.end).for_each(|at| visit(number, at, part.dofs[at] as usize));
            }
        }
    }
}

impl Elimination {
    /// Returns S too.
    fn new(matrix: MatRef<f64>, dofs: CellDofs, is_symmetric: bool, negatives: &mut usize) -> (Self, Mat<f64>) {
        let (a_bb, a_bi, a_ib, a_ii) = matrix.split_at(dofs.on_boundary, dofs.on_boundary);
        let inverse = match is_symmetric.then(|| a_ii.llt(Side::Lower)) {
            Some(Ok(factor)) => factor.inverse(),
            Some(Err(_)) => {
                let values = a_ii.self_adjoint_eigenvalues(Side::Lower).unwrap_or_default();
                *negatives += values.iter().filter(|&&value| value < 0.0).count();
                a_ii.partial_piv_lu().inverse()
            }
            None => a_ii.partial_piv_lu().inverse(),
        };
        let inwards = &inverse * a_ib;
        let outwards = (!is_symmetric).then(|| inverse.transpose() * a_bi.transpose());
        let mut complement = a_bb.to_owned();
        matmul(&mut complement, Accum::Add, a_bi, &inwards, -1.0, Par::Seq);
        (Self { dofs, inverse, inwards, outwards }, complement)
    }
}
