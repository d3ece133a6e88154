//! Levels kept for pictures, within a budget, since a run's meshes are gone when it ends.

use crate::adapt::View;
use crate::base::error::Result;
use crate::base::parallel::tabulate;
use crate::base::plane::{Point, bounding_box, distance, length, sub};
use crate::element::reference::centroid;
use crate::fem::Space;
use crate::fem::gradients::Gradients;
use crate::problem::Problem;
use std::collections::HashMap;

/// The most cells of a level that is kept whole.
pub const MOST_CELLS: usize = 80_000;
/// Of all frames. A run that grows slowly must not fill the memory with pictures.
const MOST_KEPT_CELLS: usize = 10 * MOST_CELLS;
/// A frame with fewer is a poor picture of a larger last level, which is then thinned to about a box for three pixels.
const FEW_CELLS: usize = MOST_CELLS / 16;
const THINNED_BOXES: f64 = 200.0;
/// Of a larger last level, so many cells around its smallest are kept.
const DETAIL_CELLS: usize = 20_000;
/// Each adds a value for every vertex to the page's budget.
pub const MOST_MODES: usize = 24;

#[derive(Clone, Copy, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Extent {
    Whole,
    /// Vertices merged on a grid.
    Thinned,
    Detail,
}

pub struct Frame {
    pub level: usize,
    pub dofs: usize,
    pub extent: Extent,
    pub corners: usize,
    pub points: Vec<Point>,
    pub cells: Vec<u32>,
    /// The edges of the boundary, of cracks and of interfaces.
    pub outline: Vec<[u32; 2]>,
    /// The solution or the eigenfunctions, at the vertices.
    pub fields: Vec<Vec<f32>>,
    /// On the cells.
    pub gradient: Vec<f32>,
    pub indicator: Vec<f32>,
}

#[derive(Default)]
pub struct Gallery {
    pub frames: Vec<Frame>,
    /// The number of the last level.
    pub last: usize,
}

/// At the centroids.
fn gradient_sizes(space: &Space, gradients: &Gradients, cells: &[u32]) -> Vec<f32> {
    let centre = centroid(space.mesh.corners);
    tabulate(cells.len(), |index| length(gradients.at(space, cells[index] as usize, 0, centre)) as f32)
}

impl Frame {
    /// `cells` of a solution, with the vertex that `stand_in` gives for each of theirs.
    fn of(
        problem: &Problem,
        (level, extent): (usize, Extent),
        view: View,
        cells: &[u32],
        stand_in: impl Fn(u32) -> u32,
    ) -> Result<Self> {
        let space = view.space();
        let mesh = view.mesh();
        let mut numbers = vec![0; mesh.points.len()];
        let mut vertices = Vec::new();
        let mut number = |vertex: u32| {
            if numbers[vertex as usize] == 0 {
                vertices.push(vertex as usize);
                numbers[vertex as usize] = vertices.len() as u32;
            }
            numbers[vertex as usize] - 1
        };
        let table =
            cells.iter().flat_map(|&cell| mesh.cell(cell as usize)).map(|&vertex| number(stand_in(vertex))).collect();
        let outline = (mesh.labelled_sides().into_iter())
            .filter_map(|side| {
                let [a, b] = mesh.ends(side).map(|vertex| numbers[stand_in(vertex) as usize].checked_sub(1));
                Some([a?, b?]).filter(|[a, b]| a != b)
            })
            .collect();
        let sampled = |values: Vec<f64>| vertices.iter().map(|&vertex| values[vertex] as f32).collect();
        Ok(Self {
            fields: view.fields().into_iter().take(MOST_MODES).map(|field| sampled(space.at_vertices(field))).collect(),
            gradient: view.with_gradients(problem, |gradients| gradient_sizes(space, gradients, cells))?,
            indicator: cells.iter().map(|&cell| view.indicators.squares[cell as usize].sqrt() as f32).collect(),
            points: vertices.iter().map(|&vertex| mesh.points[vertex]).collect(),
            cells: table,
            outline,
            corners: mesh.corners,
            dofs: space.len(),
            level,
            extent,
        })
    }

    pub fn cell_count(&self) -> usize {
        self.indicator.len()
    }
}

/// Merges the vertices in each box of a grid. Returns the cells that keep an area, and each vertex's stand-in.
pub fn thin(points: &[Point], cells: &[u32], corners: usize, boxes: f64) -> (Vec<u32>, Vec<u32>) {
    let [low, high] = bounding_box(points.iter().copied());
    let size = distance(low, high) / boxes;
    let mut first = HashMap::new();
    let stand_ins: Vec<u32> = points
        .iter()
        .zip(0..)
        .map(|(&p, vertex)| *first.entry(sub(p, low).map(|offset| (offset / size).round() as u32)).or_insert(vertex))
        .collect();
    let has_area = |cell: &[u32]| {
        (0..corners).filter(|&i| stand_ins[cell[i] as usize] != stand_ins[cell[(i + 1) % corners] as usize]).count()
            >= 3
    };
    (cells.chunks(corners).zip(0..).filter(|(cell, _)| has_area(cell)).map(|(_, index)| index).collect(), stand_ins)
}

impl Gallery {
    pub fn offer(&mut self, problem: &Problem, level: usize, view: View) -> Result<()> {
        let count = view.mesh().cell_count();
        if count <= MOST_CELLS {
            if self.frames.iter().map(Frame::cell_count).sum::<usize>() > MOST_KEPT_CELLS {
                self.frames.retain(|frame| frame.level.is_multiple_of(2) && frame.cell_count() < count);
                self.frames.truncate(self.frames.len() * 3 / 4);
            }
            self.frames.push(Frame::of(
                problem,
                (level, Extent::Whole),
                view,
                &(0..count as u32).collect::<Vec<_>>(),
                |vertex| vertex,
            )?);
        }
        Ok(())
    }

    /// Makes up for a last level that is too large to keep.
    pub fn close(&mut self, problem: &Problem, level: usize, view: View) -> Result<()> {
        let mesh = view.mesh();
        self.last = level;
        if mesh.cell_count() <= MOST_CELLS {
            return Ok(());
        }
        if self.frames.last().is_none_or(|frame| frame.cell_count() < FEW_CELLS) {
            let (cells, stand_ins) = thin(&mesh.points, &mesh.cells, mesh.corners, THINNED_BOXES);
            self.frames
                .push(Frame::of(problem, (level, Extent::Thinned), view, &cells, |vertex| stand_ins[vertex as usize])?);
        }
        let least = mesh.smallest_diameter();
        let finest = crate::base::parallel::filter(mesh.cell_count(), |cell| mesh.diameter(cell) == least);
        let centre = mesh.centroid(finest[0] as usize);
        let mut nearest = tabulate(mesh.cell_count(), |cell| {
            u64::from((distance(mesh.point(mesh.cell(cell)[0]), centre) as f32).to_bits()) << 32 | cell as u64
        });
        nearest.select_nth_unstable(DETAIL_CELLS);
        let cells: Vec<u32> = nearest[..DETAIL_CELLS].iter().map(|&key| key as u32).collect();
        self.frames.push(Frame::of(problem, (level, Extent::Detail), view, &cells, |vertex| vertex)?);
        Ok(())
    }

    /// The finest frame that covers the domain.
    pub fn finest(&self) -> Option<&Frame> {
        self.frames.iter().rfind(|frame| frame.extent != Extent::Detail)
    }
}
