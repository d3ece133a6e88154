//! Polynomial preserving recovery (Guo et al., equations 2.2 to 2.4; Zhang, equation 4.2).
//!
//! Each interior vertex z has a fit p_z of degree k + 1, and G u_h(x) = Σ λ_z(x) ∇p_z(x) at the nodes. A vertex
//! on the rim averages the fits of the nearest interior vertices (3.2), or fits their merged patches (3.3).

use super::fit::{Fits, Polynomial};
use super::patch::{Patches, Wedges};
use super::{Recovery, for_fit, midpoint};
use crate::base::error::Result;
use crate::base::parallel::filter;
use crate::base::plane::{Point, scale, step, sub};
use crate::element::{CellMap, Element, barycentric};
use crate::fem::norms::{Gradients, Layout};
use crate::fem::{Space, sampling::per_cell};
use crate::problem::PprBoundary;
use std::sync::OnceLock;

/// A rim vertex with no interior one within so many rings fits a patch of its own.
const MOST_RINGS: usize = 4;

pub fn ppr(space: &Space, fields: &[&[f64]], strategy: PprBoundary) -> Result<Recovery> {
    for_fit!(space.element, recover(space, fields, strategy))
}

fn recover<E: Element<N>, const N: usize, const M: usize>(
    space: &Space,
    fields: &[&[f64]],
    strategy: PprBoundary,
) -> Result<Recovery> {
    let patches = Patches::new(space);
    if const { !E::KIND.is_conforming() } {
        return midpoint::fitted::<E, N, M>(&patches, fields);
    }
    let wedges = Wedges::new(&patches);
    let rim = Rim::new::<E, N, M>(&patches, &wedges, strategy)?;
    let count = fields.len();
    if const { E::KIND.is_lowest() } {
        let (Fits { results: mut values, .. }, rim_fits, blind) =
            rim.fit::<E, N, M, Point>(fields, [0.0; 2], |fit| fit.gradient([0.0; 2]))?;
        for (&wedge, jobs) in rim.wedges.iter().zip(rim.starts.windows(2)) {
            for field in 0..count {
                let sum = (jobs[0]..jobs[1]).fold([0.0; 2], |sum, job| step(sum, 1.0, rim_fits[job * count + field]));
                values[wedge as usize * count + field] = scale(1.0 / (jobs[1] - jobs[0]) as f64, sum);
            }
        }
        wedges.fill_hanging(&mut values, count);
        return Ok(Recovery { gradients: Gradients { fields: count, values, layout: wedges.into_layout() }, blind });
    }
    let (inner_fits, rim_fits, blind) = rim.fit::<E, N, M, Polynomial<M>>(fields, Polynomial::ZERO, |fit| *fit)?;
    let fill = |cells: std::ops::Range<usize>, values: &mut [[Point; N]]| {
        for (cell, values) in cells.zip(values.chunks_exact_mut(count)) {
            let map = CellMap::<E, N>::new(patches.mesh, cell);
            let nodes: [Point; N] = std::array::from_fn(|node| map.offset(E::NODES[node]));
            for corner in 0..3 {
                let wedge = wedges.at(3 * cell + corner);
                let fits = match wedges.on_rim[wedge].then(|| rim.wedges.binary_search(&(wedge as u32))) {
                    Some(Ok(index)) => &rim_fits[rim.starts[index] * count..rim.starts[index + 1] * count],
                    _ => &inner_fits.results[wedge * count..][..count],
                };
                let share = if fits.len() == count { 1.0 } else { count as f64 / fits.len() as f64 };
                for fits in fits.chunks_exact(count) {
                    fits.iter()
                        .zip(&mut *values)
                        .for_each(|(fit, values)| add_share::<E, N, M>(values, fit, &nodes, corner, share));
                }
            }
        }
        Ok(())
    };
    let (values, _) = per_cell(patches.mesh.cell_count(), count, [[0.0; 2]; N], fill)?;
    Ok(Recovery {
        gradients: Gradients { fields: count, values: values.into_flattened(), layout: Layout::Cells },
        blind,
    })
}

#[inline(always)]
fn add_share<E: Element<N>, const N: usize, const M: usize>(
    values: &mut [Point; N],
    fit: &Polynomial<M>,
    nodes: &[Point; N],
    corner: usize,
    share: f64,
) {
    for node in 0..N {
        let weight = barycentric(E::NODES[node])[corner];
        if weight > 0.1 {
            values[node] = step(values[node], share * weight, fit.gradient(sub(nodes[node], nodes[corner])));
        }
    }
}

/// The fits that the wedges on the rim average.
struct Rim<'a> {
    patches: &'a Patches<'a>,
    all: &'a Wedges<'a>,
    wedges: Vec<u32>,
    /// Where each wedge's jobs start.
    starts: Vec<usize>,
    /// The wedge that a fit serves, and the first cells of its patch.
    jobs: Vec<(usize, Vec<u32>)>,
}

impl<'a> Rim<'a> {
    fn new<E: Element<N>, const N: usize, const M: usize>(
        patches: &'a Patches,
        all: &'a Wedges,
        strategy: PprBoundary,
    ) -> Result<Self> {
        let mut rim = Self {
            patches,
            all,
            wedges: filter(all.len(), |wedge| all.on_rim[wedge]),
            starts: vec![0],
            jobs: Vec::new(),
        };
        let is_interior = |wedge: &usize| !all.on_rim[*wedge] && !patches.hangs(all.vertex(*wedge));
        let mut rings = Vec::new();
        for wedge in rim.wedges.iter().map(|&wedge| wedge as usize) {
            let (mut cells, mut ring): (Vec<u32>, Vec<usize>) = (all.cells(wedge).collect(), Vec::new());
            for _ in 0..MOST_RINGS {
                ring =
                    cells.iter().flat_map(|&cell| patches.mesh.sides(cell as usize)).map(|side| all.at(side)).collect();
                if ring.iter().any(is_interior) || !patches.grow(&mut cells) {
                    break;
                }
            }
            ring.sort_unstable();
            ring.dedup();
            if !ring.iter().any(is_interior) {
                ring.clear();
                rim.jobs.push((wedge, all.cells(wedge).collect()));
            }
            rim.jobs.extend(ring.iter().copied().filter(is_interior).map(|inner| (wedge, all.cells(inner).collect())));
            rim.starts.push(rim.jobs.len());
            rings.push(ring);
        }
        if strategy == PprBoundary::Merge {
            // The patches of the interior vertices are known only once they have been found admissible.
            let grown: Vec<OnceLock<Vec<u32>>> = rim.jobs.iter().map(|_| OnceLock::new()).collect();
            let zero = vec![0.0; patches.space.len()];
            rim.fit_jobs::<E, N, M, ()>(&[&zero], (), |job, _, cells| _ = grown[job].set(cells.to_vec()))?;
            let merged = |((&wedge, jobs), ring): ((&u32, &[usize]), &Vec<usize>)| {
                let inner = grown[jobs[0]..jobs[1]].iter().filter_map(OnceLock::get).flatten().copied();
                let mut cells: Vec<u32> = inner.chain(ring.iter().flat_map(|&other| all.cells(other))).collect();
                cells.sort_unstable();
                cells.dedup();
                (wedge as usize, cells)
            };
            rim.jobs = rim.wedges.iter().zip(rim.starts.windows(2)).zip(&rings).map(merged).collect();
            rim.starts = (0..=rim.jobs.len()).collect();
        }
        Ok(rim)
    }

    fn fit_jobs<E: Element<N>, const N: usize, const M: usize, T: Copy + Send + Sync>(
        &self,
        fields: &[&[f64]],
        nothing: T,
        keep: impl Fn(usize, &Polynomial<M>, &[u32]) -> T + Sync,
    ) -> Result<Fits<T>> {
        let seed = |job: usize, cells: &mut Vec<u32>| {
            cells.extend(&self.jobs[job].1);
            Some(self.patches.mesh.point(self.all.vertex(self.jobs[job].0)))
        };
        self.patches.fit::<E, N, M, T>((self.jobs.len(), fields, nothing), seed, keep)
    }

    /// The fits of the interior wedges and of the rim's jobs, each about its wedge's vertex; and the blind cells.
    fn fit<E: Element<N>, const N: usize, const M: usize, T: Copy + Send + Sync>(
        &self,
        fields: &[&[f64]],
        nothing: T,
        keep: impl Fn(&Polynomial<M>) -> T + Sync,
    ) -> Result<(Fits<T>, Vec<T>, Vec<u32>)> {
        let (all, patches) = (self.all, self.patches);
        let seed = |wedge: usize, cells: &mut Vec<u32>| {
            cells.extend(all.cells(wedge));
            (!all.on_rim[wedge] && !patches.hangs(all.vertex(wedge))).then(|| patches.mesh.point(all.vertex(wedge)))
        };
        let inner = patches.fit::<E, N, M, T>((all.len(), fields, nothing), seed, |_, fit, _| keep(fit))?;
        let rim = self.fit_jobs::<E, N, M, T>(fields, nothing, |_, fit, _| keep(fit))?;
        let lowered = inner.lowered.iter().copied().chain(rim.lowered.iter().map(|&job| self.jobs[job].0));
        let blind = lowered.flat_map(|wedge| all.cells(wedge)).collect();
        Ok((inner, rim.results, blind))
    }
}
