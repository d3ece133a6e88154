//! The order of cells and vertices: neighbours in the mesh should be neighbours in memory.

use super::labels::Kind;
use super::{Hanging, Mesh};
use crate::base::NONE;
use crate::base::parallel::{CHUNK, OnThreads, filled, inverse, tabulate};
use crate::base::plane::{Point, bounding_box, sub};

impl Mesh {
    /// Readies a first mesh for refinement: cells follow a Hilbert curve, and a triangle's longest side comes first.
    pub fn prepared(mut self) -> Self {
        if self.corners == 3 {
            self.put_longest_sides_first();
        }
        let order = self.hilbert_order(self.cell_count(), &|cell| self.centroid(cell));
        self.reordered(&order)
    }

    /// The indices of some points in the order of a Hilbert curve through the mesh's box.
    pub fn hilbert_order(&self, count: usize, point: &(dyn Fn(usize) -> Point + Sync)) -> Vec<u32> {
        let [low, high] = bounding_box(self.points.iter().copied());
        let size = (high[0] - low[0]).max(high[1] - low[1]);
        let mut keys = tabulate(count, |index| (hilbert(sub(point(index), low).map(|x| x / size)), index as u32));
        keys.sort_unstable();
        keys.into_iter().map(|key| key.1).collect()
    }

    fn put_longest_sides_first(&mut self) {
        /// Sides that differ by this share count as equal, so that moving a mesh changes nothing.
        const ROUNDING: f64 = 1e-6;
        let shifts = tabulate(self.cell_count(), |cell| {
            let longest = self.diameter(cell);
            self.sides(cell).position(|side| self.side_length(side) >= (1.0 - ROUNDING) * longest).unwrap_or(0)
        });
        for twin in self.twins.iter_mut().filter(|twin| **twin != NONE) {
            *twin = *twin / 3 * 3 + (*twin % 3 + 3 - shifts[*twin as usize / 3] as u32) % 3;
        }
        for (cell, &shift) in shifts.iter().enumerate() {
            self.cells[3 * cell..][..3].rotate_left(shift);
            self.twins[3 * cell..][..3].rotate_left(shift);
            let mut kind: Kind = *self.labels.kind(self.kinds[cell]);
            if kind.has_edges() {
                kind.edges[..3].rotate_left(shift);
                self.kinds[cell] = self.labels.intern(kind);
            }
        }
    }

    /// The mesh with its cells in `order`, and its vertices in the order in which the cells first use them.
    pub(super) fn reordered(self, order: &[u32]) -> Self {
        if self.corners == 3 { self.reordered_with::<3>(order) } else { self.reordered_with::<4>(order) }
    }

    fn reordered_with<const CORNERS: usize>(self, order: &[u32]) -> Self {
        /// A table of so many vertices weeds out most repeats, and fits the first-level cache.
        const RECENT: usize = 1024;
        let cells = self.cells.as_chunks::<CORNERS>().0;
        let twins = self.twins.as_chunks::<CORNERS>().0;
        // Each chunk lists the vertices that it uses first; only their numbering is left to one thread.
        let first_uses = |order: &[u32]| {
            let mut recent = [NONE; RECENT];
            let mut found = vec![0; CORNERS * order.len()];
            let mut count = 0;
            for vertex in order.iter().flat_map(|&cell| cells[cell as usize]) {
                found[count] = vertex;
                count += usize::from(std::mem::replace(&mut recent[vertex as usize % RECENT], vertex) != vertex);
            }
            found[..count].to_vec()
        };
        let mut new = filled(self.points.len(), NONE);
        let mut old = filled(self.points.len() + 1, 0);
        let mut count = 0;
        for chunk in order.chunks(4 * CHUNK).map_on_threads(first_uses) {
            for vertex in chunk {
                let number = new[vertex as usize].min(count);
                new[vertex as usize] = number;
                old[count as usize] = vertex;
                count += u32::from(number == count);
            }
        }
        old.truncate(count as usize);
        let renumber = |vertex: u32| new[vertex as usize];
        let cells =
            tabulate(order.len(), |cell| each::<CORNERS>(&cells[order[cell] as usize], renumber)).into_flattened();
        drop(self.cells);
        let new_cells = inverse(order);
        let moved = |twin: u32| match twin {
            NONE => NONE,
            _ => CORNERS as u32 * new_cells[twin as usize / CORNERS] + twin % CORNERS as u32,
        };
        let twins = tabulate(order.len(), |cell| each::<CORNERS>(&twins[order[cell] as usize], moved)).into_flattened();
        drop((self.twins, new_cells));
        let kinds = tabulate(order.len(), |cell| self.kinds[order[cell] as usize]);
        Self {
            points: tabulate(old.len(), |vertex| self.points[old[vertex] as usize]),
            ids: tabulate(old.len(), |vertex| self.ids[old[vertex] as usize]),
            hanging: self
                .hanging
                .iter()
                .map(|h| Hanging { vertex: renumber(h.vertex), ends: h.ends.map(renumber) })
                .collect(),
            singular: self.singular.iter().copied().map(renumber).collect(),
            corners: CORNERS,
            star: Default::default(),
            labels: self.labels,
            cells,
            twins,
            kinds,
        }
    }
}

/// `array::map`, which the compiler does not inline here.
#[inline(always)]
fn each<const CORNERS: usize>(entries: &[u32; CORNERS], change: impl Fn(u32) -> u32) -> [u32; CORNERS] {
    let mut changed = *entries;
    changed.iter_mut().for_each(|entry| *entry = change(*entry));
    changed
}

/// The place of a point of the unit square along a Hilbert curve.
fn hilbert(p: Point) -> u64 {
    let [mut x, mut y] = p.map(|value| (value * 4_294_967_296.0) as u32);
    let mut place = 0;
    for bit in (0..32).rev() {
        let right = (x >> bit) & 1;
        let up = (y >> bit) & 1;
        place = (place << 2) | u64::from((3 * right) ^ up);
        if up == 0 {
            (x, y) = if right == 1 { (!y, !x) } else { (y, x) };
        }
    }
    place
}
