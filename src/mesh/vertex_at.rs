//! Makes a given point a vertex.

use super::refine::DeepPlan;
use super::{Locator, Mesh};
use crate::base::plane::{Point, distance, distance_to_segment, turn};

/// Of the mesh's extent: a point this near a vertex or a line is meant to lie on it.
const TYPED: f64 = 1e-9;

impl Mesh {
    /// Bisects the triangles at `place` until a vertex can move there. Returns that vertex.
    /// The mesh must be prepared. `pinned` has the ids of vertices that stay. `None` if the place lies outside.
    pub fn put_vertex_at(&mut self, place: Point, pinned: &[u32]) -> Option<u32> {
        /// They bring a cell of any size below what is typed.
        const MOST_BISECTIONS: usize = 80;
        let reach = TYPED * self.extent();
        for _ in 0..MOST_BISECTIONS {
            let cell = Locator::new(self).holder(place)?;
            let mut corners = self.cell(cell).to_vec();
            corners.sort_by(|&a, &b| distance(self.point(a), place).total_cmp(&distance(self.point(b), place)));
            if distance(self.point(corners[0]), place) <= reach {
                return Some(corners[0]);
            }
            if let Some(&vertex) = corners
                .iter()
                .find(|&&vertex| !pinned.contains(&self.ids[vertex as usize]) && self.can_move(vertex, place, reach))
            {
                self.points[vertex as usize] = place;
                return Some(vertex);
            }
            let mut bisections = vec![0; self.cell_count()];
            bisections[cell] = 1;
            *self = self.refine_deeply(&DeepPlan { bisections, grading: Vec::new() }).mesh;
        }
        None
    }

    /// Whether that leaves every line and region as it is, and no cell flat.
    fn can_move(&self, vertex: u32, place: Point, reach: f64) -> bool {
        /// Of its area.
        const KEPT: f64 = 0.4;
        let sides = || self.star().of(vertex as usize).iter().map(|&side| side as usize);
        let keeps_area = |side: usize| {
            let [a, b] = self.end_points(self.next(side));
            !self.is_curved(side / 3) && 0.5 * turn(place, a, b) >= KEPT * self.area(side / 3)
        };
        let region = |side: usize| self.labels.kind(self.kinds[side / 3]).cell;
        let is_line = |&side: &usize| self.edge_index(side) != 0 || self.twin(side).map(region) != Some(region(side));
        let lines: Vec<usize> = sides().flat_map(|side| [side, self.previous(side)]).filter(is_line).collect();
        let mut ends: Vec<u32> = lines.iter().flat_map(|&side| self.ends(side)).filter(|&end| end != vertex).collect();
        ends.sort_unstable();
        ends.dedup();
        let slides = match ends[..] {
            [] => true,
            [a, b] => {
                let is_between = |p: Point| distance_to_segment(p, self.point(a), self.point(b)) <= reach;
                let is_like = |&side: &usize| {
                    self.edge_index(side) == self.edge_index(lines[0]) && self.edge_label(side).link.is_none()
                };
                is_between(place) && is_between(self.point(vertex)) && lines.iter().all(is_like)
            }
            _ => false,
        };
        slides && sides().all(keeps_area)
    }
}
