//! The flux ∫A∇u·n through named boundaries, taken from the residual so that the fluxes balance the source.

use super::cell_system::Integrator;
use super::{Form, SideSampler, Space};
use crate::base::error::Result;
use crate::base::plane::dot;
use crate::element::{CellMap, Element, for_element};
use crate::formula::Batch;
use crate::problem::{ConditionKind, Problem};
use std::collections::BTreeMap;

/// The name or tag of each group of edges with a condition, and the flux out of the domain through it.
pub fn fluxes(problem: &Problem, space: &Space, field: &[f64]) -> Result<Vec<(String, f64)>> {
    let (mesh, mut totals) = (&space.mesh, BTreeMap::new());
    if mesh.labels.groups.iter().any(|group| group.dimension == 1) {
        for (side, flux) in for_element!(space.element, side_fluxes(problem, space, field))? {
            mesh.edge_label(side).groups.iter().for_each(|&group| *totals.entry(group as usize).or_insert(0.0) += flux);
        }
    }
    Ok(totals.into_iter().map(|(group, flux)| (mesh.labels.groups[group].title(), flux)).collect())
}

fn side_fluxes<E: Element<N>, const N: usize>(
    problem: &Problem,
    space: &Space,
    field: &[f64],
) -> Result<Vec<(usize, f64)>> {
    let (mesh, mut sampler, mut batch) = (&*space.mesh, SideSampler::new(problem, space), Batch::default());
    let mut fluxes = Vec::new();
    // For each fixed node, its sides and what the discrete gradient gives each: the residual is shared accordingly.
    let mut shares: BTreeMap<u32, Vec<(usize, f64)>> = BTreeMap::new();
    for side in mesh.labelled_sides() {
        let (Some(kind), cell) = (sampler.kind(side), mesh.cell_of(side)) else { continue };
        let (map, values) = (CellMap::<E, N>::new(mesh, cell), space.gather(field, cell));
        let points = sampler.quadrature(&map, side)?;
        if kind != ConditionKind::Dirichlet {
            fluxes.push((
                side,
                points.iter().map(|p| p.weight * (p.value - p.alpha * map.value(&values, p.reference))).sum(),
            ));
            continue;
        }
        batch.clear();
        points.iter().for_each(|point| batch.push(map.point(crate::element::within(point.reference))));
        let samples = problem.materials[mesh.material(cell)].diffusion.evaluate(&mut batch)?;
        for local in E::KIND.side_nodes(mesh.local(side)) {
            let parts = points.iter().enumerate().map(|(index, p)| {
                p.weight
                    * map.values(p.reference)[local]
                    * dot(p.normal, samples.diffusion(index).apply(map.gradient(&values, p.reference).0))
            });
            shares.entry(space.nodes::<N>(cell)[local]).or_default().push((side, parts.sum()));
        }
    }
    let residuals = residuals::<E, N>(problem, space, field, shares.keys().copied())?;
    for (node, sides) in shares {
        let rest = (residuals[node as usize] - sides.iter().map(|side| side.1).sum::<f64>()) / sides.len() as f64;
        fluxes.extend(sides.into_iter().map(|(side, direct)| (side, direct + rest)));
    }
    Ok(fluxes)
}

/// a(u_h, φ) − f(φ) at these nodes.
fn residuals<E: Element<N>, const N: usize>(
    problem: &Problem,
    space: &Space,
    field: &[f64],
    nodes: impl Iterator<Item = u32>,
) -> Result<Vec<f64>> {
    let mut is_fixed = vec![false; space.len()];
    nodes.for_each(|node| is_fixed[node as usize] = true);
    let (mut wanted, hanging) = (
        is_fixed.clone(),
        space.mesh.hanging.iter().filter(|hanging| !is_fixed[hanging.vertex as usize]).copied().collect::<Vec<_>>(),
    );
    hanging.iter().for_each(|hanging| wanted[hanging.vertex as usize] = true);
    let cells = crate::base::parallel::filter(space.mesh.cell_count(), |cell| {
        space.nodes::<N>(cell).iter().any(|&node| wanted[node as usize])
    });
    let (mut systems, mut residuals) = (Vec::new(), vec![0.0; space.len()]);
    Integrator::new::<E>(problem, space, Form::EQUATION).integrate::<E>(&cells, &mut systems)?;
    for (&cell, system) in cells.iter().zip(&systems) {
        let values: [f64; N] = space.gather(field, cell as usize);
        for (i, &node) in space.nodes::<N>(cell as usize).iter().enumerate() {
            let product: f64 = (0..N).map(|j| system.matrix[i][j] * (values[j] - values[i])).sum();
            residuals[node as usize] += product + system.sums[i] * values[i] - system.load[i];
        }
    }
    super::matrix::condense(&mut residuals, &hanging);
    Ok(residuals)
}
