//! Affine constraints u = Cv + g: Dirichlet values, hanging vertices, and the pins of floating pieces.
//!
//! The unknowns v keep the numbers of u, so that no vector is copied. A row of C is then that of the identity at an
//! unknown, empty where g gives the value, and a *tie* to other dofs elsewhere.

use super::{SideSampler, Space};
use crate::base::error::Result;
use crate::base::parallel::OnThreads;
use crate::problem::Problem;
use sprs::{CsMat, TriMat};

pub struct Constraints {
    /// Whether each dof is no unknown.
    pub fixed: Vec<bool>,
    /// g, where it is given. A later value for a dof wins.
    pub values: Vec<(u32, f64)>,
    pub ties: Ties,
}

impl Constraints {
    pub fn new(problem: &Problem, space: &Space) -> Result<Self> {
        let values = dirichlet_values(problem, space)?;
        let ties = Ties::new(space, |_| true);
        let mut fixed = vec![false; space.len()];
        values.iter().map(|value| value.0 as usize).chain(ties.dofs.iter().copied()).for_each(|dof| fixed[dof] = true);
        Ok(Self { fixed, values, ties })
    }

    /// Holds a dof at whatever value it has.
    pub fn pin(&mut self, dof: usize) {
        self.fixed[dof] = true;
    }

    /// u = Cv + g, in place.
    pub fn distribute(&self, field: &mut [f64]) {
        self.values.iter().for_each(|&(dof, value)| field[dof as usize] = value);
        self.ties.fill(field.as_chunks_mut::<1>().0);
    }

    pub fn free_count(&self) -> usize {
        self.fixed.iter().filter(|&&fixed| !fixed).count()
    }
}

fn dirichlet_values(problem: &Problem, space: &Space) -> Result<Vec<(u32, f64)>> {
    /// A side costs about what eight cells do elsewhere.
    const SIDES_TO_A_TASK: usize = crate::base::parallel::CHUNK / 8;
    let part = |sides: &[usize]| {
        let mut sampler = SideSampler::new(problem, space);
        sides.iter().map(|&side| sampler.nodal_values(side)).collect::<Result<Vec<_>>>().map(|own| own.concat())
    };
    let sides = SideSampler::new(problem, space).dirichlet_sides();
    Ok(sides.chunks(SIDES_TO_A_TASK).map_on_threads(part).into_iter().collect::<Result<Vec<_>>>()?.concat())
}

/// The rows of C that make a dof a combination of others. Those may be given by g, but are not tied themselves.
#[derive(Clone)]
pub struct Ties {
    pub dofs: Vec<usize>,
    /// A row for each of those, and a column for each dof of the space.
    weights: CsMat<f64>,
}

impl Ties {
    /// Each hanging vertex that `counts` is the mean of its edge's ends.
    pub(super) fn new(space: &Space, counts: impl Fn(usize) -> bool) -> Self {
        let hanging: Vec<_> = space.mesh.hanging.iter().filter(|own| counts(own.vertex as usize)).collect();
        let mut weights = TriMat::new((hanging.len(), space.len()));
        for (row, own) in hanging.iter().enumerate() {
            own.ends.iter().for_each(|&end| weights.add_triplet(row, end as usize, 0.5));
        }
        Self { dofs: hanging.iter().map(|own| own.vertex as usize).collect(), weights: weights.to_csr() }
    }

    pub fn is_empty(&self) -> bool {
        self.dofs.is_empty()
    }

    /// Each tied dof, with the others and their weights.
    pub fn rows(&self) -> impl Iterator<Item = (usize, sprs::CsVecView<'_, f64>)> {
        self.dofs.iter().copied().zip(self.weights.outer_iterator())
    }

    /// Gives the tied dofs their values.
    pub fn fill<const L: usize>(&self, values: &mut [[f64; L]]) {
        for (dof, row) in self.rows() {
            values[dof] =
                std::array::from_fn(|lane| row.iter().map(|(other, share)| share * values[other][lane]).sum());
        }
    }

    /// The transpose: hands the loads of the tied dofs on to the others.
    pub fn hand_on<const L: usize>(&self, loads: &mut [[f64; L]]) {
        for (dof, row) in self.rows() {
            let own = std::mem::replace(&mut loads[dof], [0.0; L]);
            row.iter().for_each(|(other, share)| (0..L).for_each(|lane| loads[other][lane] += share * own[lane]));
        }
    }

    /// CᵀAC. The rows of `matrix` are the dofs in `rows`, and `unknown` numbers the `count` columns of C.
    pub fn constrain(
        &self,
        matrix: &CsMat<f64>,
        rows: &[u32],
        count: usize,
        unknown: impl Fn(usize) -> Option<usize>,
    ) -> CsMat<f64> {
        let mut tie_of = vec![usize::MAX; self.weights.cols()];
        self.dofs.iter().enumerate().for_each(|(tie, &dof)| tie_of[dof] = tie);
        let mut c = TriMat::new((rows.len(), count));
        let mut add = |row: usize, dof: usize, share: f64| unknown(dof).map(|column| c.add_triplet(row, column, share));
        for (row, dof) in rows.iter().map(|&dof| dof as usize).enumerate() {
            match self.weights.outer_view(tie_of[dof]) {
                Some(tie) => tie.iter().for_each(|(other, &share)| _ = add(row, other, share)),
                None => _ = add(row, dof, 1.0),
            }
        }
        let c: CsMat<f64> = c.to_csr();
        &c.transpose_view().to_csr() * &(matrix * &c)
    }
}
