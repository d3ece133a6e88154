//! The polynomials p_z of PPR, one or more for each vertex (Guo et al., equations 3.2 and 3.3).
//!
//! An interior vertex fits the nodes around it. A vertex on the rim takes the fits of the nearest interior
//! vertices, to average them, or one fit of their merged patches.

use super::fit::Polynomial;
use super::jobs::{Seeds, fit};
use super::nodes::{Nodes, QuickNodes};
use super::patch::{Patches, Wedges};
use crate::base::error::Result;
use crate::base::parallel::filter;
use crate::base::plane::Point;
use crate::problem::PprBoundary;
use std::ops::Range;
use std::sync::OnceLock;

/// A rim vertex with no interior one within so many rings fits a patch of its own.
const MOST_RINGS: usize = 4;

/// What was kept of the fits. Each is about its wedge's vertex, and has one entry for each field.
pub struct VertexFits<T> {
    /// For each wedge; those on the rim and those that hang have none.
    pub inner: Vec<T>,
    pub rim: RimFits<T>,
    /// The cells at the vertices whose degree had to be lowered.
    pub lowered: Vec<u32>,
}

pub struct RimFits<T> {
    /// In rising order.
    pub wedges: Vec<u32>,
    starts: Vec<usize>,
    fits: Vec<T>,
    fields: usize,
}

impl<T> RimFits<T> {
    /// The fits of the wedge at this place in `wedges`.
    #[inline(always)]
    pub fn at(&self, place: usize) -> &[T] {
        &self.fits[self.starts[place] * self.fields..self.starts[place + 1] * self.fields]
    }
}

impl<T: Copy + Send + Sync> VertexFits<T> {
    pub fn new<const M: usize>(
        nodes: &Nodes<M>,
        wedges: &Wedges,
        strategy: PprBoundary,
        fields: &[&[f64]],
        keep: impl Fn(&Polynomial<M>) -> T + Sync,
    ) -> Result<Self> {
        let mut rim = Rim::new(&nodes.patches, wedges);
        if strategy == PprBoundary::Merge {
            rim.merge::<M>(nodes)?;
        }
        let nothing = keep(&Polynomial::ZERO);
        let inner = fit(nodes, &Interior { nodes, wedges }, fields, nothing, |_, fit, _| keep(fit))?;
        let outer = fit(nodes, &rim, fields, nothing, |_, fit, _| keep(fit))?;
        let lowered = inner.lowered.into_iter().chain(outer.lowered.iter().map(|&job| rim.jobs[job].wedge));
        Ok(Self {
            inner: inner.results,
            lowered: lowered.flat_map(|wedge| wedges.cells(wedge)).collect(),
            rim: RimFits { wedges: rim.wedges, starts: rim.starts, fits: outer.results, fields: fields.len() },
        })
    }

    /// The fits that a wedge averages.
    #[inline(always)]
    pub fn of(&self, wedges: &Wedges, wedge: usize) -> &[T] {
        match wedges.on_rim[wedge].then(|| self.rim.wedges.binary_search(&(wedge as u32))) {
            Some(Ok(place)) => self.rim.at(place),
            _ => &self.inner[wedge * self.rim.fields..][..self.rim.fields],
        }
    }
}

#[inline(always)]
fn is_interior(patches: &Patches, wedges: &Wedges, wedge: usize) -> bool {
    // A wedge off the rim has its vertex's number.
    !wedges.on_rim[wedge] && !patches.hangs(wedge as u32)
}

/// The cells around each interior wedge.
struct Interior<'a, const M: usize> {
    nodes: &'a Nodes<'a, M>,
    wedges: &'a Wedges<'a>,
}

impl<const M: usize> Seeds for Interior<'_, M> {
    fn count(&self) -> usize {
        self.wedges.len()
    }

    #[inline(always)]
    fn origin(&self, wedge: usize) -> Option<Point> {
        let patches = &self.nodes.patches;
        is_interior(patches, self.wedges, wedge).then(|| patches.mesh.point(wedge as u32))
    }

    fn cells(&self, wedge: usize, cells: &mut Vec<u32>) {
        cells.extend(self.wedges.cells(wedge));
    }

    #[inline(always)]
    fn quick_nodes(&self, wedge: usize, nodes: &mut QuickNodes) {
        self.nodes.of_fan(self.wedges.sides(wedge), nodes);
    }
}

struct RimJob {
    /// The wedge that the fit serves.
    wedge: usize,
    first_cells: Vec<u32>,
}

/// The patches of the wedges on the rim.
struct Rim<'a> {
    patches: &'a Patches<'a>,
    all: &'a Wedges<'a>,
    wedges: Vec<u32>,
    /// For each of those, the wedges of the first ring of cells that holds an interior one.
    rings: Vec<Vec<usize>>,
    /// Where each wedge's jobs start.
    starts: Vec<usize>,
    jobs: Vec<RimJob>,
}

impl<'a> Rim<'a> {
    fn new(patches: &'a Patches, all: &'a Wedges) -> Self {
        let wedges = filter(all.len(), |wedge| all.on_rim[wedge]);
        let rings: Vec<Vec<usize>> = wedges.iter().map(|&wedge| ring(patches, all, wedge as usize)).collect();
        let mut starts = vec![0];
        let mut jobs = Vec::new();
        for (&wedge, ring) in wedges.iter().zip(&rings) {
            let job = |centre: usize| RimJob { wedge: wedge as usize, first_cells: all.cells(centre).collect() };
            if ring.is_empty() {
                jobs.push(job(wedge as usize));
            }
            jobs.extend(ring.iter().copied().filter(|&other| is_interior(patches, all, other)).map(job));
            starts.push(jobs.len());
        }
        Self { patches, all, wedges, rings, starts, jobs }
    }

    fn jobs_of(&self, place: usize) -> Range<usize> {
        self.starts[place]..self.starts[place + 1]
    }

    /// Leaves each wedge one job, on the patches of all the vertices of its ring.
    fn merge<const M: usize>(&mut self, nodes: &Nodes<M>) -> Result<()> {
        // The patches of the interior vertices are known only once they have been found admissible.
        let grown: Vec<OnceLock<Vec<u32>>> = self.jobs.iter().map(|_| OnceLock::new()).collect();
        let zero = vec![0.0; nodes.space.len()];
        fit::<M, ()>(nodes, self, &[&zero], (), |job, _, cells| _ = grown[job].set(cells.to_vec()))?;
        let merged = |place: usize| {
            let inner = grown[self.jobs_of(place)].iter().filter_map(OnceLock::get).flatten().copied();
            let outer = self.rings[place].iter().flat_map(|&other| self.all.cells(other));
            let mut first_cells: Vec<u32> = inner.chain(outer).collect();
            first_cells.sort_unstable();
            first_cells.dedup();
            RimJob { wedge: self.wedges[place] as usize, first_cells }
        };
        self.jobs = (0..self.wedges.len()).map(merged).collect();
        self.starts = (0..=self.jobs.len()).collect();
        Ok(())
    }
}

/// The wedges of the cells around one on the rim, out to the nearest interior one. Empty if there is none.
fn ring(patches: &Patches, all: &Wedges, wedge: usize) -> Vec<usize> {
    let mut cells: Vec<u32> = all.cells(wedge).collect();
    for _ in 0..MOST_RINGS {
        let sides = cells.iter().flat_map(|&cell| patches.mesh.sides(cell as usize));
        let mut ring: Vec<usize> = sides.map(|side| all.at(side)).collect();
        if ring.iter().any(|&other| is_interior(patches, all, other)) {
            ring.sort_unstable();
            ring.dedup();
            return ring;
        }
        if !patches.grow(&mut cells) {
            break;
        }
    }
    Vec::new()
}

impl Seeds for Rim<'_> {
    fn count(&self) -> usize {
        self.jobs.len()
    }

    fn origin(&self, job: usize) -> Option<Point> {
        Some(self.patches.mesh.point(self.all.vertex(self.jobs[job].wedge)))
    }

    fn cells(&self, job: usize, cells: &mut Vec<u32>) {
        cells.extend(&self.jobs[job].first_cells);
    }
}
