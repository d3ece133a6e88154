//! Finds the cell that holds a point.

use super::Mesh;
use crate::base::parallel::OnThreads;
use crate::base::parallel::{CHUNK, ranges};
use crate::base::plane::{Point, distance, distance_to_segment, turn};

impl Mesh {
    /// Walks from `start` towards `p`. Stops early at the boundary, so `start` should be near.
    pub fn walk(&self, start: usize, p: Point) -> usize {
        let mut cell = start;
        for _ in 0..1000 {
            let beyond = |side: &usize| {
                let [a, b] = self.end_points(*side);
                turn(a, b, p) < -1e-12 * self.area(cell)
            };
            match self.sides(cell).filter(beyond).find_map(|side| self.twin(side)) {
                Some(twin) => cell = self.cell_of(twin),
                None => break,
            }
        }
        cell
    }

    /// How far `p` lies outside a cell, less what curved sides add to the cell.
    fn gap(&self, cell: usize, p: Point) -> f64 {
        let ends = |side| self.end_points(side);
        if self.sides(cell).map(ends).all(|[a, b]| turn(a, b, p) >= 0.0) {
            return 0.0;
        }
        let to_side = |side| {
            let [a, b] = ends(side);
            let bulge = distance_to_segment(self.along(side, 0.5), a, b);
            distance_to_segment(p, a, b) - 1.001 * bulge.min(distance(a, b))
        };
        self.sides(cell).map(to_side).fold(f64::INFINITY, f64::min).max(f64::MIN_POSITIVE)
    }

    /// The cell nearest to `p`, and its distance.
    pub fn nearest_cell(&self, p: Point) -> (usize, f64) {
        let nearer = |a: (usize, f64), b: (usize, f64)| if b.1 < a.1 { b } else { a };
        let search = |cells: std::ops::Range<usize>| {
            let near = |cell: &usize| distance(self.point(self.cell(*cell)[0]), p) <= 2.0 * self.diameter(*cell);
            cells.filter(near).map(|cell| (cell, self.gap(cell, p))).fold((0, f64::INFINITY), nearer)
        };
        ranges(self.cell_count(), CHUNK).map_on_threads(search).into_iter().fold((0, f64::INFINITY), nearer)
    }
}
