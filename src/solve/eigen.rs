//! The least eigenvalues of a level, from the vectors of the level before.

use super::LinearSolver;
use super::direct::eigenvalues_below;
use super::lobpcg::lobpcg;
use super::panels::{Panel, WIDTH};
use crate::base::error::{Error, Result};
use crate::base::{noise, parallel::tabulate};
use crate::element::for_element;
use crate::fem::sampling::integrate;
use crate::fem::{Constraints, Floating, Form, Matrix, Space, Transfer, assemble};
use crate::problem::{Problem, Samples, Slot};

/// Vectors past the wanted ones speed up the last of those, and catch eigenvalues that change places.
const GUARDS: usize = 2;
/// Up to this size, every level counts its eigenvalues by inertia.
const ALWAYS_COUNTED: usize = 3000;

/// A multiple of the mass that makes the stiffness positive definite: 0 where it is so already.
pub fn shift(problem: &Problem) -> Result<f64> {
    let mut mesh = problem.mesh.clone();
    let reacts =
        problem.materials.iter().any(|material| material.operator.constant(Slot::Reaction).is_none_or(|c| c < 0.0));
    if !reacts && Floating::find(problem, &mesh).is_empty() {
        return Ok(0.0);
    }
    while mesh.cell_count() < 4000 {
        mesh = mesh.refine_uniformly().mesh;
    }
    let ratios = |samples: Samples, index| {
        [
            samples.diffusion(index).eigenvalues()[0],
            samples.get(Slot::Reaction, index),
            samples.get(Slot::Density, index),
        ]
        .map(|value| value / samples.get(Slot::Density, index))
    };
    let sums = for_element!(
        problem.method.element.lowest(),
        integrate::<3>((problem, &mesh), |material| &material.operator, ratios)
    )?;
    let least = |index: usize| sums.iter().map(|sum| sum[index] / sum[2]).fold(f64::INFINITY, f64::min);
    Ok(least(0) / mesh.extent().powi(2) - 1.25 * least(1).min(0.0))
}

pub struct Pencil {
    /// With the shift in it.
    pub stiffness: Matrix,
    pub mass: Matrix,
    pub constraints: Constraints,
    pub shift: f64,
}

impl Pencil {
    pub fn new(problem: &Problem, space: &Space, shift: f64) -> Result<Self> {
        let (stiffness, mass) =
            (assemble(problem, space, Form::shifted(shift))?.matrix, assemble(problem, space, Form::MASS)?.matrix);
        Ok(Self { stiffness, mass, constraints: Constraints::new(problem, space)?, shift })
    }

    pub fn fixed(&self) -> &[bool] {
        &self.constraints.fixed
    }

    /// The Rayleigh quotient of a vector, and its mass.
    pub fn quotient(&self, vector: &[f64]) -> (f64, f64) {
        let mut image = vec![[0.0]; vector.len()];
        let [stiffness, mass] = [&self.stiffness, &self.mass]
            .map(|matrix| matrix.multiply(vector.as_chunks().0, &mut image, self.fixed())[0]);
        (stiffness / mass - self.shift, mass)
    }
}

/// The wanted eigenpairs and some more, in rising order. Vectors have mass 1.
#[derive(Default)]
pub struct Eigenpairs {
    pub values: Vec<f64>,
    pub vectors: Vec<Vec<f64>>,
    /// About how far each value lies above the discrete eigenvalue.
    pub defects: Vec<f64>,
    pub iterations: usize,
}

impl Eigenpairs {
    /// The vectors on the next mesh, as a start there.
    pub fn carried(&self, transfer: Transfer, old: &Space, new: &Space) -> Vec<Panel> {
        let panel = |vectors: &[Vec<f64>]| {
            tabulate(old.len(), |node| std::array::from_fn(|lane| vectors.get(lane).map_or(0.0, |vector| vector[node])))
        };
        self.vectors.chunks(WIDTH).map(|vectors| transfer.apply::<WIDTH>(old, new, &panel(vectors))).collect()
    }
}

impl LinearSolver<'_> {
    /// The `count` least eigenpairs, with the rest of a cluster that `count` cuts through.
    ///
    /// `start` holds `known` vectors. `errors` are the expected discretisation errors of the values, if any are
    /// known, and the solver's own stay below `share` of them.
    pub fn eigenpairs(
        &mut self,
        space: &Space,
        pencil: &Pencil,
        count: usize,
        (mut block, mut known): (Vec<Panel>, usize),
        errors: &[f64],
        share: f64,
    ) -> Result<Eigenpairs> {
        let (fixed, free) = (pencil.fixed(), pencil.constraints.free_count());
        let (mut wanted, mut iterations) = (count, 0);
        for attempt in 0..12 {
            block.resize_with(block.len().max((wanted + GUARDS).div_ceil(WIDTH)), || vec![[0.0; WIDTH]; space.len()]);
            for (panel, rows) in block.iter_mut().enumerate() {
                for (node, row) in
                    rows.iter_mut().enumerate().filter(|(node, _)| fixed[*node] || WIDTH * (panel + 1) > known)
                {
                    for (index, value) in (WIDTH * panel..).zip(row).filter(|(index, _)| fixed[node] || *index >= known)
                    {
                        *value = if fixed[node] {
                            0.0
                        } else {
                            noise(((attempt * 1000 + index) as u64) << 32 | node as u64)
                        };
                    }
                }
            }
            let tolerance = |index: usize, value: f64| match errors.get(index).or(errors.last()) {
                // A guard only has to be good enough to show where it lies.
                _ if index >= wanted => {
                    if index == wanted {
                        1e-3 * value
                    } else {
                        f64::INFINITY
                    }
                }
                error => (share * error.unwrap_or(&0.0).min(value)).max(1e-16 * value),
            };
            let most = if self.is_direct { 500 } else { self.most_iterations(1e-8) };
            let ritz =
                lobpcg(pencil, &mut self.preconditioner(space, &pencil.stiffness, fixed)?, &mut block, tolerance, most);
            iterations += ritz.iterations;
            known = ritz.values.iter().filter(|value| value.is_finite()).count();
            if !ritz.converged || known < count {
                if self.is_direct || self.give_up_multigrid("").is_err() {
                    break;
                }
                continue;
            }
            // Single vectors of a cluster are arbitrary, so all of it is computed.
            let last = ritz.values[count - 1];
            let cluster = ritz.values.iter().filter(|&&value| value <= last * (1.0 + 1e-3)).count();
            let doubtful = errors.iter().any(|error| 4.0 * error > ritz.values[known - 1] - last) || errors.is_empty();
            let counted = (free <= ALWAYS_COUNTED || doubtful && free <= 30 * ALWAYS_COUNTED)
                .then(|| eigenvalues_below(&pencil.stiffness, &pencil.mass, fixed, last * (1.0 + 1e-3)));
            let present = counted.flatten().unwrap_or(0).max(cluster).min(count + 64);
            if present > wanted || present > cluster {
                // Fresh random vectors find what the block was orthogonal to.
                (wanted, known) = (present, if present > cluster { cluster } else { known });
                continue;
            }
            if ritz.values[0] <= 0.0 {
                break;
            }
            known = known.min((wanted + GUARDS).next_multiple_of(WIDTH));
            let vector = |index: usize| {
                let (panel, lane) = (&block[index / WIDTH], index % WIDTH);
                let peak = panel
                    .iter()
                    .map(|row| row[lane])
                    .fold(0.0, |peak: f64, value| if value.abs() > peak.abs() { value } else { peak });
                let scale = ritz.values[index].sqrt().copysign(peak);
                let mut vector = tabulate(space.len(), |node| scale * panel[node][lane]);
                space.fill_hanging(&mut vector);
                vector
            };
            let values = ritz.values[..known].iter().map(|value| value - pencil.shift).collect();
            return Ok(Eigenpairs {
                values,
                vectors: (0..known).map(vector).collect(),
                defects: ritz.defects,
                iterations,
            });
        }
        Err(Error::computation(format!(
            "the eigensolver did not converge in {iterations} iterations on the level with {} dofs",
            space.len()
        )))
    }
}
