//! Refinement: splits marked cells, keeps the mesh conforming, and records how the new vertices were born.

mod cvdt;
mod quadrilaterals;
mod triangles;

pub use triangles::{MIDDLE_CHILD, RED_CHILDREN};

use super::Mesh;
use crate::base::NONE;
use crate::base::parallel::{CHUNK, OnThreads, extend, join, ranges};
use crate::base::plane::{distance, ulp};
use std::f64::consts::SQRT_2;

/// How marked triangles are split. Quadrilaterals always split in four.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    Bisection,
    RedGreenBlue,
    /// Bisection, then a centroidal Voronoi–Delaunay triangulation of the vertices.
    Cvdt,
}

impl Rule {
    /// Whether each new cell lies within an old one.
    pub fn is_nested(self) -> bool {
        self != Self::Cvdt
    }
}

/// One refinement of a mesh.
#[derive(Clone, Default)]
pub struct Plan {
    /// In rising order.
    pub cells: Vec<u32>,
    /// For each singular vertex, how many more times to halve the area of its cells.
    pub grading: Vec<u32>,
    /// For `Rule::Cvdt`: the logarithm of the wanted cell size at each vertex, up to a constant.
    pub sizes: Vec<f64>,
}

/// One refinement by bisection, in which a cell may be split many times.
#[derive(Clone, Default)]
pub struct DeepPlan {
    /// For each cell, how often to halve its area.
    pub bisections: Vec<u8>,
    /// Some vertices, each with the same for the cells at it.
    pub grading: Vec<[u32; 2]>,
}

/// At the origin, no side gets shorter. Fourth powers of it are still far from underflow.
const SHORTEST: f64 = 1e-60;
/// The same for a deep plan. Kellogg's r^0.1 needs it for eight digits, and cubes are still safe.
const SHORTEST_OF_DEEP: f64 = 1e-95;

/// A new vertex midway between two older ones, all by their lasting ids.
#[derive(Clone, Copy)]
pub struct Birth {
    pub vertex: u32,
    pub parents: [u32; 2],
}

pub struct Refined {
    pub mesh: Mesh,
    /// For each cell, the cell of the old mesh that it lies in, or nearest to.
    pub origin: Vec<u32>,
    /// The births of each pass over the mesh; `None` if vertices moved, so that the meshes are not nested.
    pub passes: Option<Vec<Vec<Birth>>>,
}

impl Mesh {
    /// The mesh is freed early if this is the last handle on it.
    pub fn refine(self: std::sync::Arc<Self>, rule: Rule, plan: &Plan) -> Refined {
        let tips = self.cells_at_singular_vertices(&plan.grading);
        let count = self.cell_count();
        let mut work = Work::new(&self, plan.cells.len());
        let red = rule == Rule::RedGreenBlue;
        let old = (rule == Rule::Cvdt).then_some(self);
        work.split(&plan.cells, red);
        // A split in four counts as two bisections.
        let stride = if red || work.mesh.corners == 4 { 2 } else { 1 };
        for round in (0..plan.grading.iter().copied().max().unwrap_or(0)).step_by(stride) {
            let mut cells = Vec::new();
            for &(index, root) in tips.iter().filter(|tip| plan.grading[tip.0] > round) {
                cells.extend(work.descendants_at(root, work.mesh.singular[index]));
            }
            cells.retain(|&cell| !work.mesh.is_too_small_to_split(cell as usize));
            cells.sort_unstable();
            cells.dedup();
            work.split(&cells, red);
        }
        let refined = work.finish(count);
        if let Some(old) = old { cvdt::relax(&old, &plan.sizes, refined) } else { refined }
    }

    pub fn refine_deeply(&self, plan: &DeepPlan) -> Refined {
        let mut work = Work::new(self, self.cell_count());
        for round in 0..plan.bisections.iter().copied().max().unwrap_or(0) {
            let mut cells = Vec::new();
            for (&bisections, root) in plan.bisections.iter().zip(0..).filter(|&(&bisections, _)| bisections > round) {
                // The closure may have split some already. Curves keep the children's areas from being exact halves.
                let wanted = SQRT_2 * self.area(root as usize) / f64::from(1 << bisections);
                cells.extend(work.family(root).filter(|&cell| work.mesh.area(cell as usize) > wanted));
            }
            work.bisect_where_possible(cells);
        }
        let vertices: Vec<u32> = plan.grading.iter().map(|&[vertex, _]| vertex).collect();
        let mut sides = self.sides_at(&vertices);
        for round in 0..plan.grading.iter().map(|&[_, bisections]| bisections).max().unwrap_or(0) {
            sides.retain(|&(index, _)| plan.grading[index][1] > round);
            let cells = sides.iter().flat_map(|&(_, side)| work.descendants_at(side as u32 / 3, self.cells[side]));
            work.bisect_where_possible(cells.collect());
        }
        work.finish(self.cell_count())
    }

    /// Splits every cell into four similar ones.
    pub fn refine_uniformly(&self) -> Refined {
        let mut work = Work::new(self, self.cell_count());
        work.split(&(0..self.cell_count() as u32).collect::<Vec<_>>(), true);
        work.finish(self.cell_count())
    }

    /// A copy, refined uniformly until it has at least so many cells.
    pub fn with_at_least(&self, cells: usize) -> Self {
        let mut mesh = self.clone();
        while mesh.cell_count() < cells {
            mesh = mesh.refine_uniformly().mesh;
        }
        mesh
    }

    /// The sides that start at these vertices, each with the index of its vertex in the list.
    pub fn sides_at(&self, vertices: &[u32]) -> Vec<(usize, usize)> {
        if vertices.is_empty() {
            return Vec::new();
        }
        let mut is_listed = vec![false; self.points.len()];
        vertices.iter().for_each(|&vertex| is_listed[vertex as usize] = true);
        let index: std::collections::HashMap<u32, usize> = vertices.iter().copied().zip(0..).collect();
        let sides = crate::base::parallel::filter(self.cells.len(), |side| is_listed[self.cells[side] as usize]);
        sides.into_iter().map(|side| (index[&self.cells[side as usize]], side as usize)).collect()
    }

    fn cells_at_singular_vertices(&self, grading: &[u32]) -> Vec<(usize, u32)> {
        if grading.iter().all(|&count| count == 0) {
            return Vec::new();
        }
        self.sides_at(&self.singular).into_iter().map(|(index, side)| (index, self.cell_of(side) as u32)).collect()
    }

    /// Whether a cell is so small that its coordinates could not tell its children apart well.
    #[inline]
    pub fn is_too_small_to_split(&self, cell: usize) -> bool {
        self.is_shorter(cell, SHORTEST)
    }

    pub fn is_too_small_to_split_deeply(&self, cell: usize) -> bool {
        self.is_shorter(cell, SHORTEST_OF_DEEP)
    }

    #[inline]
    fn is_shorter(&self, cell: usize, shortest: f64) -> bool {
        /// Rounding then moves a midpoint by a thousandth of the side.
        const LEAST_ULPS: f64 = 1000.0;
        let [a, b] = self.end_points(self.corners * cell);
        distance(a, b) < (LEAST_ULPS * ulp(a).max(ulp(b)).max(ulp([self.labels.widest, 0.0]))).max(shortest)
    }
}

/// A mesh in the course of refinement. A cell's first child takes its place; the others come last.
struct Work {
    mesh: Mesh,
    /// Chains the descendants of each old cell, in the order that keeps neighbours together.
    next: Vec<u32>,
    passes: Vec<Vec<Birth>>,
    /// For each cell, the sides that the current pass splits, as bits.
    marks: Vec<u8>,
}

impl Work {
    fn new(old: &Mesh, marked: usize) -> Self {
        fn roomy<T: Copy + Send + Sync>(old: &[T], room: usize) -> Vec<T> {
            let mut copy = Vec::with_capacity(old.len() + room);
            extend(&mut copy, old.len(), |index| old[index]);
            copy
        }
        /// Room for the cells at singular vertices, so that the arrays are not copied again.
        const FOR_GRADING: usize = 4096;
        let room = (4 * marked).min(3 * old.cell_count()) + FOR_GRADING;
        let mesh = Mesh {
            points: roomy(&old.points, room),
            ids: roomy(&old.ids, room),
            cells: roomy(&old.cells, old.corners * room),
            twins: roomy(&old.twins, old.corners * room),
            kinds: roomy(&old.kinds, room),
            corners: old.corners,
            labels: old.labels.clone(),
            hanging: old.hanging.clone(),
            singular: old.singular.clone(),
            star: Default::default(),
        };
        let mut next = Vec::with_capacity(old.cell_count() + room);
        extend(&mut next, old.cell_count(), |_| NONE);
        Self { mesh, next, passes: Vec::new(), marks: Vec::new() }
    }

    fn split(&mut self, cells: &[u32], red: bool) {
        self.marks.resize(self.mesh.cell_count(), 0);
        let births = if self.mesh.corners == 3 {
            triangles::split(self, cells, red)
        } else {
            quadrilaterals::split(self, cells)
        };
        if !births.is_empty() {
            self.passes.push(births);
        }
    }

    fn family(&self, root: u32) -> impl Iterator<Item = u32> + '_ {
        std::iter::successors(Some(root), |&cell| Some(self.next[cell as usize]).filter(|&next| next != NONE))
    }

    fn descendants_at(&self, root: u32, vertex: u32) -> impl Iterator<Item = u32> + '_ {
        self.family(root).filter(move |&cell| self.mesh.cell(cell as usize).contains(&vertex))
    }

    fn bisect_where_possible(&mut self, mut cells: Vec<u32>) {
        cells.retain(|&cell| !self.mesh.is_too_small_to_split_deeply(cell as usize));
        cells.sort_unstable();
        cells.dedup();
        self.split(&cells, false);
    }

    /// Makes room for a new cell, which follows `sibling` in its family.
    #[inline(always)]
    fn add_cell(&mut self, sibling: usize) -> usize {
        let cell = self.next.len();
        self.next.push(self.next[sibling]);
        self.next[sibling] = cell as u32;
        self.mesh.kinds.push(0);
        cell
    }

    #[inline(always)]
    fn add_vertex(&mut self, point: [f64; 2]) -> u32 {
        let vertex = self.mesh.points.len() as u32;
        self.mesh.points.push(point);
        self.mesh.ids.push(vertex);
        vertex
    }

    #[inline(always)]
    fn birth(&self, vertex: u32, [a, b]: [u32; 2]) -> Birth {
        let id = |vertex: u32| self.mesh.ids[vertex as usize];
        Birth { vertex: id(vertex), parents: [id(a), id(b)] }
    }

    fn finish(self, old_cells: usize) -> Refined {
        let families = |roots: std::ops::Range<usize>| {
            let mut order = Vec::with_capacity(2 * roots.len());
            let mut origin = Vec::with_capacity(2 * roots.len());
            for root in roots.map(|root| root as u32) {
                for cell in self.family(root) {
                    order.push(cell);
                    origin.push(root);
                }
            }
            (order, origin)
        };
        let (order, origin): (Vec<_>, Vec<_>) =
            ranges(old_cells, 8 * CHUNK).map_on_threads(families).into_iter().unzip();
        drop((self.next, self.marks));
        let (order, origin) = join(move || order.concat(), move || origin.concat());
        Refined { mesh: self.mesh.reordered(&order), origin, passes: Some(self.passes) }
    }
}
