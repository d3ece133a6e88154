//! The nodes that a fit samples.
//!
//! A node that hangs has no value of its own, so the nodes of the long side stand in for it.

use super::fit::Fitter;
use super::patch::Patches;
use crate::base::parallel::filter;
use crate::base::{NONE, small_set::SmallSet};
use crate::element::{ElementKind, Layout};
use crate::fem::Space;

/// For fits of `M` coefficients, which tells the compiler the degree of the space.
pub struct Nodes<'a, const M: usize> {
    pub space: &'a Space,
    pub patches: Patches<'a>,
    /// For each node, the long side that it hangs on; empty if none hangs.
    hung_on: Vec<u32>,
    /// That of the space if it is continuous on triangles, whose usual patches have short cuts.
    table: Option<&'a [u32]>,
}

/// Of a triangle's corners, or of its sides.
const NEXT: [usize; 3] = [1, 2, 0];
const PREVIOUS: [usize; 3] = [2, 0, 1];

impl<'a, const M: usize> Nodes<'a, M> {
    const TRIANGLE: ElementKind = ElementKind::P(Fitter::<M>::DEGREE - 1);
    const LAYOUT: Layout = Self::TRIANGLE.layout();

    pub fn new(space: &'a Space) -> Self {
        let mesh = &*space.mesh;
        let mut hung_on = Vec::new();
        if !mesh.hanging.is_empty() {
            hung_on.resize(space.len(), NONE);
            for half in filter(mesh.cells.len(), |side| mesh.longer_twin(side).is_some()) {
                let whole = mesh.twins[half as usize];
                let hangs = |&node: &u32| space.side_dofs(whole as usize).all(|own| own != node);
                space.side_dofs(half as usize).filter(hangs).for_each(|node| hung_on[node as usize] = whole);
            }
        }
        let table = (space.element == Self::TRIANGLE).then(|| space.table());
        Self { space, patches: Patches::new(mesh), hung_on, table }
    }

    /// Adds the samples of a cell.
    #[inline(always)]
    pub fn add(&self, cell: usize, set: &mut SmallSet) {
        for &node in self.space.point_dofs(cell) {
            match self.hung_on.get(node as usize) {
                None | Some(&NONE) => _ = set.insert(node),
                Some(&whole) => self.space.side_dofs(whole as usize).for_each(|own| _ = set.insert(own)),
            }
        }
    }

    /// A short cut to the samples around an interior vertex, given the sides that leave it. It may add none.
    ///
    /// In a closed fan of triangles, each node but the centre lies beyond exactly one of those sides.
    #[inline(always)]
    pub fn of_fan(&self, sides: &[u32], found: &mut QuickNodes) {
        let Some(table) = self.table.filter(|_| sides.len() <= QuickNodes::MOST_CELLS) else { return };
        found.push(Self::of_triangle(table, sides[0] as usize / 3)[sides[0] as usize % 3]);
        sides.iter().for_each(|&side| Self::push_beyond(table, side as usize, found));
        // Bisection gives half the vertices four cells, too few for P1.
        if Self::TRIANGLE.is_lowest() && sides.len() == 4 {
            sides.iter().for_each(|&side| self.push_across(side as usize, found));
        }
    }

    /// A short cut to the samples of an interior cell and its edge neighbours. It may add none.
    #[inline(always)]
    pub fn of_neighbourhood(&self, cell: usize, found: &mut QuickNodes) {
        let Some(table) = self.table else { return };
        let mesh = &*self.space.mesh;
        let twins: [usize; 3] = std::array::from_fn(|side| mesh.twins[3 * cell + side] as usize);
        let apex = |side: usize| mesh.cells[mesh.previous(twins[side])];
        if apex(0) != apex(1) && apex(1) != apex(2) && apex(2) != apex(0) {
            Self::of_triangle(table, cell).iter().for_each(|&node| found.push(node));
            twins.iter().for_each(|&twin| Self::push_beyond(table, twin, found));
        }
    }

    #[inline(always)]
    fn of_triangle(table: &[u32], cell: usize) -> &[u32] {
        &table[cell * Self::LAYOUT.len()..][..Self::LAYOUT.len()]
    }

    /// Adds the nodes of a triangle that are not on `side`.
    #[inline(always)]
    fn push_beyond(table: &[u32], side: usize, found: &mut QuickNodes) {
        let nodes = Self::of_triangle(table, side / 3);
        let per_side = Self::LAYOUT.on_sides[0];
        let next = NEXT[side % 3];
        let previous = PREVIOUS[side % 3];
        found.push(nodes[previous]);
        for along in 0..per_side {
            found.push(nodes[3 + next * per_side + along]);
            found.push(nodes[3 + previous * per_side + along]);
        }
        nodes[Self::LAYOUT.on_boundary()..].iter().for_each(|&node| found.push(node));
    }

    /// Adds the far vertex of the triangle across the side opposite to the start of `side`.
    #[inline(always)]
    fn push_across(&self, side: usize, found: &mut QuickNodes) {
        let mesh = self.patches.mesh;
        let opposite = side / 3 * 3 + NEXT[side % 3];
        if self.patches.is_cut(opposite) {
            return;
        }
        let twin = mesh.twins[opposite] as usize;
        let apex = mesh.cells[twin / 3 * 3 + PREVIOUS[twin % 3]];
        if !found.contains(apex) {
            found.push(apex);
        }
    }
}

/// Nodes that are known to be distinct.
pub struct QuickNodes {
    nodes: [u32; Self::ROOM],
    len: usize,
}

impl Default for QuickNodes {
    fn default() -> Self {
        Self { nodes: [0; Self::ROOM], len: 0 }
    }
}

impl QuickNodes {
    /// A power of two, so that a mask takes the place of a bounds check.
    const ROOM: usize = 128;
    /// Each cubic triangle of a fan adds six nodes.
    const MOST_CELLS: usize = 16;

    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub fn nodes(&self) -> &[u32] {
        &self.nodes[..self.len]
    }

    #[inline(always)]
    fn push(&mut self, node: u32) {
        self.nodes[self.len % Self::ROOM] = node;
        self.len += 1;
    }

    #[inline(always)]
    fn contains(&self, node: u32) -> bool {
        self.nodes().iter().fold(false, |found, &own| found | (own == node))
    }
}
