//! Tries a problem's data on a sample mesh before anything is solved or written.

use super::sampling::{integrate, sample};
use super::{Constraints, Floating, SideSampler, Space};
use crate::base::error::Result;
use crate::base::plane::{Point, length};
use crate::base::wording::{number, point};
use crate::element::{CellMap, Element, ElementKind, P1, P2, Q1, for_element, quadrature::rule};
use crate::mesh::Mesh;
use crate::problem::{ConditionKind, Problem, Remark, Samples, Slot};
use std::{collections::HashMap, sync::Arc};

const SAMPLE_CELLS: usize = 1000;

/// Refuses data that are not finite or do not balance. Returns all remarks on the problem, those from reading it too.
pub fn verify(problem: &Problem) -> Result<Vec<Remark>> {
    let mut mesh = problem.mesh.clone();
    while mesh.cell_count() < SAMPLE_CELLS {
        mesh = mesh.refine_uniformly().mesh;
    }
    // A large mesh is sample enough, and needs no curved cells.
    if mesh.corners == 4 {
        verify_with::<Q1, 4>(problem, mesh)
    } else if mesh.has_curves() {
        verify_with::<P2, 6>(problem, mesh)
    } else {
        verify_with::<P1, 3>(problem, mesh)
    }
}

fn verify_with<E: Element<N>, const N: usize>(problem: &Problem, mesh: Mesh) -> Result<Vec<Remark>> {
    let space = Space::new(Arc::new(mesh), E::KIND);
    integrate::<E, N, 0>((problem, &space.mesh), |material| &material.operator, |_, _| [])?;
    let mut warnings: Vec<String> = dirichlet_jump(&space, &Constraints::new(problem, &space)?).into_iter().collect();
    warnings.extend(boundary_misfit::<E, N>(problem, &space)?);
    if problem.has_exact() {
        integrate::<E, N, 0>(
            (problem, &space.mesh),
            |material| material.exact.as_ref().unwrap_or(&material.diffusion),
            |_, _| [],
        )?;
        warnings.extend(equation_misfit::<E, N>(problem, &space.mesh)?.or(interface_misfit(problem, &space.mesh)));
    }
    let mut remarks: Vec<Remark> =
        problem.remarks.iter().cloned().chain(warnings.into_iter().map(Remark::Warning)).collect();
    if problem.eigen.is_none() && !Floating::find(problem, &problem.mesh).is_empty() {
        check_balance::<E, N>(problem, &space)?;
        let mean = if problem.has_exact() { "that of `exact`" } else { "0" };
        remarks.push(Remark::Note(format!(
            "pure Neumann conditions leave a constant open; the mean of the solution is fixed to {mean}"
        )));
    }
    Ok(remarks)
}

fn dirichlet_jump(space: &Space, constraints: &Constraints) -> Option<String> {
    let size = constraints.values.iter().map(|value| value.1.abs()).fold(0.0, f64::max);
    let mut seen = HashMap::new();
    let (node, _) = constraints.values.iter().find(|&&(node, value)| {
        seen.insert(node, value).is_some_and(|other| (other - value).abs() > 1e-3 * size + 1e-12)
    })?;
    Some(format!(
        "the Dirichlet data jump at {}: the solution has infinite energy there, so the estimate cannot fall to 0",
        point(space.point(*node))
    ))
}

/// The place where two things differ most, if they differ by more than rounding.
#[derive(Default)]
struct Worst {
    gap: f64,
    place: Point,
    scale: f64,
}

impl Worst {
    fn see(&mut self, place: Point, gap: f64, scale: f64) {
        self.scale = self.scale.max(scale);
        if gap.abs() > self.gap {
            (self.gap, self.place) = (gap.abs(), place);
        }
    }

    fn report(&self, share: f64, what: &str) -> Option<String> {
        (self.gap > share * self.scale)
            .then(|| format!("`exact` does not satisfy {what}: it is off by {:.2e} at {}", self.gap, point(self.place)))
    }
}

fn boundary_misfit<E: Element<N>, const N: usize>(problem: &Problem, space: &Space) -> Result<Option<String>> {
    let (mesh, mut sampler, mut worst) =
        (&*space.mesh, SideSampler::new(problem, space), [Worst::default(), Worst::default()]);
    sampler.wants_exact = true;
    for side in mesh.labelled_sides() {
        let (map, is_dirichlet) =
            (CellMap::<E, N>::new(mesh, mesh.cell_of(side)), sampler.kind(side) == Some(ConditionKind::Dirichlet));
        for p in sampler.quadrature(&map, side)? {
            worst[usize::from(is_dirichlet)].see(map.point(p.reference), p.value - p.exact, p.value.abs());
        }
    }
    if !problem.has_exact() {
        return Ok(None);
    }
    // Where the data are 0, the solution's size inside tells what counts as small.
    let sizes = |samples: Samples, index| {
        [
            length(samples.diffusion(index).apply(samples.exact_gradient(index))),
            samples.get(Slot::Exact, index).abs(),
            1.0,
        ]
    };
    let sums = integrate::<E, N, 3>(
        (problem, mesh),
        |material| material.exact.as_ref().unwrap_or(&material.diffusion),
        sizes,
    )?;
    let total = |index: usize| sums.iter().map(|sum| sum[index]).sum::<f64>();
    (0..2).for_each(|kind| worst[kind].scale = worst[kind].scale.max(total(kind) / total(2)));
    let share = if mesh.has_curves() { 2e-2 } else { 1e-4 };
    Ok(worst[1]
        .report(share, "the Dirichlet boundary data")
        .or(worst[0].report(share, "the Neumann or Robin boundary data")))
}

fn equation_misfit<E: Element<N>, const N: usize>(problem: &Problem, mesh: &Mesh) -> Result<Option<String>> {
    let (rule, mut worst) = (rule(E::KIND, 2), Worst::default());
    let cells =
        (0..mesh.cell_count()).step_by(mesh.cell_count() / (8 * SAMPLE_CELLS) + 1).map(|cell| (cell, &rule[..]));
    let sizes = integrate::<E, N, 2>(
        (problem, mesh),
        |material| material.exact.as_ref().unwrap_or(&material.diffusion),
        |samples, index| [length(samples.diffusion(index).apply(samples.exact_gradient(index))), 1.0],
    )?;
    let extent = mesh.extent();
    sample::<E, N>(
        (problem, mesh),
        |material| material.balance.as_ref().unwrap_or(&material.diffusion),
        cells,
        |cell, map, points, samples| {
            for (index, &(p, _)) in points.iter().enumerate() {
                let (given, needed) = (samples.get(Slot::Source, index), samples.get(Slot::ExactSource, index));
                let scale = given.abs()
                    + samples.get(Slot::ExactScale, index)
                    + 1e-3 * sizes[cell][0] / sizes[cell][1] / extent;
                if (given - needed).abs() > 1e-5 * scale {
                    worst.see(map.point(p), given - needed, 0.0);
                }
            }
        },
    )?;
    Ok(worst.report(0.0, "the equation"))
}

/// Across an interface, the solution and its normal flux must be continuous.
fn interface_misfit(problem: &Problem, mesh: &Mesh) -> Option<String> {
    let (mut worst, mut batch) = ([Worst::default(), Worst::default()], crate::formula::Batch::default());
    for side in mesh.labelled_edges().into_iter().filter(|&side| mesh.edge_label(side).condition.is_none()) {
        let (twin, place, [x, y]) = (
            mesh.twin(side)?,
            mesh.along(side, 0.5),
            crate::base::plane::sub(mesh.end_points(side)[1], mesh.end_points(side)[0]),
        );
        let [inner, outer] = [side, twin].map(|side| {
            batch.clear();
            batch.push(crate::base::plane::lerp(place, mesh.centroid(mesh.cell_of(side)), 1e-6));
            let samples =
                problem.materials[mesh.material(mesh.cell_of(side))].exact.as_ref()?.evaluate_unchecked(&mut batch);
            let (gradient, flux) = (samples.exact_gradient(0), samples.diffusion(0).apply(samples.exact_gradient(0)));
            Some([
                (samples.get(Slot::Exact, 0), length(gradient) * mesh.side_length(side)),
                ((flux[0] * y - flux[1] * x) / length([x, y]), length(flux)),
            ])
        });
        worst
            .iter_mut()
            .zip(inner?.iter().zip(outer?))
            .for_each(|(worst, (a, b))| worst.see(place, a.0 - b.0, a.1.max(b.1)));
    }
    worst[0]
        .report(1e-3, "the equation, since it jumps at an interface")
        .or(worst[1].report(1e-3, "the equation, since its flux jumps at an interface"))
}

/// On a floating piece ∫f + ∫g must vanish, as far as two meshes can tell.
fn check_balance<E: Element<N>, const N: usize>(problem: &Problem, space: &Space) -> Result<()> {
    if problem.has_convection() {
        return Err(problem
            .boundary_place
            .error("with convection, each piece of the mesh needs a Dirichlet or Robin side, or a reaction"));
    }
    let finer = Space::new(Arc::new(space.mesh.refine_uniformly().mesh), E::KIND);
    for ((coarse, _), ([total, size], place)) in
        balances::<E, N>(problem, space)?.into_iter().zip(balances::<E, N>(problem, &finer)?)
    {
        if total.abs() > 1e-7 * size + 4.0 * (total - coarse[0]).abs()
            && total.abs() > 1e-4 * size + residual_scale::<E, N>(problem, space)?
        {
            return Err(problem.boundary_place.error(format!(
                "the data of this pure Neumann problem do not balance: on the piece at {}, the source and the boundary flux add up to {}, not 0. \
                 Mend the data, or give a side a Dirichlet or Robin condition",
                point(place),
                number(total)
            )));
        }
    }
    Ok(())
}

/// What rounding leaves of data that are derived from `exact` and should vanish.
fn residual_scale<E: Element<N>, const N: usize>(problem: &Problem, space: &Space) -> Result<f64> {
    let sums = integrate::<E, N, 1>(
        (problem, &space.mesh),
        |material| material.balance.as_ref().unwrap_or(&material.diffusion),
        |samples, index| [samples.get(Slot::ExactScale, index)],
    )?;
    Ok(1e-12 * sums.iter().map(|sum| sum[0]).sum::<f64>())
}

/// For each floating piece, ∫f + ∫g, the same of absolute values, and a point of it.
fn balances<E: Element<N>, const N: usize>(problem: &Problem, space: &Space) -> Result<Vec<([f64; 2], Point)>> {
    let (mesh, mut sampler) = (&*space.mesh, SideSampler::new(problem, space));
    let both = |value: f64| [value, value.abs()];
    let mut sums = integrate::<E, N, 2>(
        (problem, mesh),
        |material| &material.operator,
        |samples, index| both(samples.get(Slot::Source, index)),
    )?;
    for side in mesh.labelled_sides() {
        for p in sampler.quadrature(&CellMap::<E, N>::new(mesh, mesh.cell_of(side)), side)? {
            (0..2).for_each(|index| sums[mesh.cell_of(side)][index] += p.weight * both(p.value)[index]);
        }
    }
    let total = |piece: Floating| {
        (
            [0, 1].map(|index| piece.cells.iter().map(|&cell| sums[cell][index]).sum()),
            mesh.point(mesh.cells[piece.anchor]),
        )
    };
    Ok(Floating::find(problem, mesh).into_iter().map(total).collect())
}

/// The largest gap between a field and the Dirichlet data, between the nodes too.
pub fn dirichlet_gap(problem: &Problem, space: &Space, field: &[f64]) -> Result<f64> {
    fn gap<E: Element<N>, const N: usize>(problem: &Problem, space: &Space, field: &[f64]) -> Result<f64> {
        let (mut sampler, mut largest) = (SideSampler::new(problem, space), 0f64);
        for side in sampler.dirichlet_sides() {
            let cell = space.mesh.cell_of(side);
            let (map, values) = (CellMap::<E, N>::new(&space.mesh, cell), space.gather(field, cell));
            largest = sampler
                .quadrature(&map, side)?
                .iter()
                .map(|p| (p.value - map.value(&values, p.reference)).abs())
                .fold(largest, f64::max);
        }
        Ok(largest)
    }
    for_element!(space.element, gap(problem, space, field))
}

/// The largest mesh Péclet number |b|h/(2k·a), and where it is.
pub fn peclet(problem: &Problem, mesh: &Mesh, element: ElementKind) -> Result<(f64, Point)> {
    let ratio = |samples: Samples, index| {
        let b = samples.convection(index);
        [if b == [0.0; 2] { 0.0 } else { length(b).powi(3) / samples.diffusion(index).form(b) }, 1.0]
    };
    let sums = for_element!(element.lowest(), integrate::<2>((problem, mesh), |material| &material.operator, ratio))?;
    let numbers = sums
        .iter()
        .enumerate()
        .map(|(cell, [sum, area])| (sum / area * mesh.diameter(cell) / (2 * element.degree()) as f64, cell));
    let (largest, cell) = numbers.fold((0.0, 0), |best, next| if next.0 > best.0 { next } else { best });
    Ok((largest, mesh.centroid(cell)))
}
