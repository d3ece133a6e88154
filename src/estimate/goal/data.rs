//! What the coefficients of each cell do to the error of a functional, beyond the product of two energy norms.

use crate::base::error::Result;
use crate::base::parallel::tabulate;
use crate::base::plane::length;
use crate::element::Points;
use crate::element::quadrature::product_exactness;
use crate::estimate::MORE_DEGREES;
use crate::fem::cut_cells::{ROUGH_MARGIN, cut_cells};
use crate::fem::sampling::integrate_by;
use crate::fem::{SidePoint, SideSampler, Space};
use crate::problem::{Problem, Samples, Slot};

#[derive(Clone, Copy)]
pub(super) struct CellData {
    /// |a(e, v)| over the energy norms of e and v, where v is what an interpolant misses.
    pub continuity: f64,
    /// What quadrature misses of ∫f and ∫c, and of ∫A as a share.
    pub of_source: f64,
    pub of_reaction: f64,
    pub of_diffusion: f64,
}

/// Over one cell.
#[derive(Clone, Copy)]
struct Integrals {
    area: f64,
    /// Of the tangent, and of A itself.
    diffusion: f64,
    secant: f64,
    flow: f64,
    reaction: f64,
    source: f64,
}

fn integrals(problem: &Problem, richer: &Space, exactness: impl Fn(usize) -> usize) -> Result<Vec<Integrals>> {
    let terms = |samples: Samples, point: usize| {
        let [reaction, source] = [Slot::Reaction, Slot::Source].map(|slot| samples.get(slot, point));
        [
            1.0,
            samples.diffusion(point).geometric_mean(),
            length(samples.convection(point)) + length(samples.drift(point)),
            reaction,
            source,
        ]
    };
    let rule = richer.quadrature(|degree| Points::Askew(exactness(degree)));
    let sums = integrate_by(problem, &rule, |material| &material.operator, terms)?;
    let secant = |samples: Samples, point: usize| [samples.diffusion(point).geometric_mean()];
    let secants = problem.is_nonlinear().then(|| integrate_by(problem, &rule, |material| &material.diffusion, secant));
    let secants = secants.transpose()?;
    Ok(tabulate(sums.len(), |cell| {
        let [area, diffusion, flow, reaction, source] = sums[cell];
        let secant = secants.as_ref().map_or(diffusion, |secants| secants[cell][0]);
        Integrals { area, diffusion, secant, flow, reaction, source }
    }))
}

pub(super) fn cell_data(problem: &Problem, richer: &Space) -> Result<Vec<CellData>> {
    /// What an interpolant of degree p misses has the L² norm of its gradient times this·h/p, about.
    const WAVELENGTH: f64 = 0.2;
    let varies = problem.materials.iter().any(|material| material.operator.varies());
    let own = integrals(problem, richer, |degree| if varies { product_exactness(degree) } else { 0 })?;
    let others = match varies {
        true => integrals(problem, richer, |degree| product_exactness(degree - MORE_DEGREES))?,
        false => own.clone(),
    };
    let mut data = tabulate(own.len(), |cell| {
        let [own, other] = [own[cell], others[cell]];
        let width = WAVELENGTH * richer.mesh.diameter(cell) / (richer.degree(cell) - MORE_DEGREES) as f64;
        CellData {
            continuity: (own.diffusion / own.secant).max(1.0)
                + (own.flow * width + own.reaction.abs() * width * width) / own.secant,
            of_source: (own.source - other.source * own.area / other.area).abs(),
            of_reaction: (own.reaction - other.reaction * own.area / other.area).abs(),
            of_diffusion: (1.0 - other.secant / own.secant * own.area / other.area).abs(),
        }
    });
    for cell in cut_cells(problem, &richer.mesh) {
        data[cell as usize].continuity *= ROUGH_MARGIN.powi(2);
    }
    add_sides(problem, richer, &own, &mut data)?;
    Ok(data)
}

/// The values of a condition count like a source, and its α like a reaction.
fn add_sides(problem: &Problem, richer: &Space, cells: &[Integrals], data: &mut [CellData]) -> Result<()> {
    let mesh = &*richer.mesh;
    let mut samplers = [0, MORE_DEGREES].map(|by| SideSampler::poorer(problem, richer, by));
    let varies = |index: u32| {
        problem.conditions[index as usize].is_exact || problem.conditions[index as usize].formulas.varies()
    };
    for side in mesh.labelled_sides().into_iter().filter(|&side| mesh.edge_label(side).condition.is_some_and(varies)) {
        let rules = [samplers[0].points(side)?, samplers[1].points(side)?];
        // From differences, so that an offset adds no rounding.
        let missed = |term: fn(&SidePoint) -> f64| {
            let [own, other] = rules.each_ref().map(|points| {
                points.iter().map(|point| point.weight * (term(point) - term(&rules[0][0]))).sum::<f64>()
            });
            (own - other).abs()
        };
        let cell = side / 3;
        // A Dirichlet value acts through the adjoint's flux.
        let stiffness = cells[cell].diffusion / cells[cell].area * mesh.side_length(side) / mesh.area(cell);
        data[cell].of_source +=
            missed(|point| point.value) * if problem.is_dirichlet(mesh, side) { stiffness } else { 1.0 };
        data[cell].of_reaction += missed(|point| point.alpha);
    }
    Ok(())
}
