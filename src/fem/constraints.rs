//! Affine constraints u = Cv + g: Dirichlet values, hanging vertices, floating conductors, and the pins of floating pieces.
//!
//! The unknowns v keep the numbers of u, so that no vector is copied. A row of C is then that of the identity at an
//! unknown, empty where g gives the value, and a *tie* to other dofs elsewhere.

use super::{SideSampler, Space};
use crate::base::error::Result;
use crate::base::parallel::OnThreads;
use crate::problem::{ConditionKind, Problem};
use sprs::{CsMat, TriMat};
use std::collections::BTreeMap;

pub struct Constraints {
    /// Whether each dof is no unknown.
    pub fixed: Vec<bool>,
    /// g, where it is given. A later value for a dof wins.
    pub values: Vec<(u32, f64)>,
    pub ties: Ties,
    /// The unknown of each floating conductor, with its flux.
    loads: Vec<(usize, f64)>,
}

impl Constraints {
    pub fn new(problem: &Problem, space: &Space) -> Result<Self> {
        let values = dirichlet_values(problem, space)?;
        let conductors = conductors(problem, space);
        let to_first =
            |dofs: &Vec<usize>| dofs[1..].iter().map(|&dof| Tie { dof, others: [dofs[0]; 2] }).collect::<Vec<_>>();
        let ties = Ties::new(space, hanging(space, |_| true).chain(conductors.values().flat_map(to_first)));
        let loads =
            conductors.iter().map(|(&index, dofs)| (dofs[0], problem.conditions[index as usize].flux)).collect();
        let mut fixed = vec![false; space.len()];
        values.iter().map(|value| value.0 as usize).chain(ties.dofs.iter().copied()).for_each(|dof| fixed[dof] = true);
        Ok(Self { fixed, values, ties, loads })
    }

    /// Holds a dof at whatever value it has.
    pub fn pin(&mut self, dof: usize) {
        self.fixed[dof] = true;
        let tie = self.ties.rows().find(|row| row.0 == dof);
        tie.iter().flat_map(|row| row.1.indices()).for_each(|&other| self.fixed[other] = true);
    }

    /// u = Cv + g, in place.
    pub fn distribute(&self, field: &mut [f64]) {
        self.values.iter().for_each(|&(dof, value)| field[dof as usize] = value);
        self.ties.fill(field.as_chunks_mut::<1>().0);
    }

    /// Cᵀb, and the fluxes of the conductors.
    pub(super) fn complete_load(&self, load: &mut [f64]) {
        self.ties.hand_on(load.as_chunks_mut::<1>().0);
        self.loads.iter().for_each(|&(dof, flux)| load[dof] += flux);
    }

    pub fn free_count(&self) -> usize {
        self.fixed.iter().filter(|&&fixed| !fixed).count()
    }
}

/// For the condition of each floating conductor, its dofs.
fn conductors(problem: &Problem, space: &Space) -> BTreeMap<u32, Vec<usize>> {
    let mut conductors: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
    let sides = if problem.has_conductors() { space.mesh.labelled_sides() } else { Vec::new() };
    for side in sides {
        let condition = space.mesh.edge_label(side).condition;
        if let Some(index) =
            condition.filter(|&index| problem.conditions[index as usize].kind == ConditionKind::Conductor)
        {
            conductors.entry(index).or_default().extend(space.side_dofs(side).map(|dof| dof as usize));
        }
    }
    for dofs in conductors.values_mut() {
        dofs.sort_unstable();
        dofs.dedup();
    }
    conductors
}

/// A dof that is the mean of two others, or of one twice.
pub(super) struct Tie {
    dof: usize,
    others: [usize; 2],
}

/// Each hanging vertex that `counts` lies midway between its edge's ends.
pub(super) fn hanging(space: &Space, counts: impl Fn(usize) -> bool) -> impl Iterator<Item = Tie> {
    let ties =
        space.mesh.hanging.iter().map(|own| Tie { dof: own.vertex as usize, others: own.ends.map(|end| end as usize) });
    ties.filter(move |tie| counts(tie.dof))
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
    pub(super) fn new(space: &Space, ties: impl Iterator<Item = Tie>) -> Self {
        let ties: Vec<Tie> = ties.collect();
        let mut weights = TriMat::new((ties.len(), space.len()));
        for (row, tie) in ties.iter().enumerate() {
            tie.others.iter().for_each(|&other| weights.add_triplet(row, other, 0.5));
        }
        Self { dofs: ties.iter().map(|tie| tie.dof).collect(), weights: weights.to_csr() }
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
