//! The numbers of each cell's dofs.

use crate::base::NONE;
use crate::element::{ElementKind, Layout};
use crate::mesh::Mesh;
use std::hint::select_unpredictable;
use std::ops::Range;

/// Dofs are numbered as the cells first use them.
pub struct DofMap {
    /// Where each cell's dofs start, and the last one's end.
    starts: Vec<u32>,
    dofs: Vec<u32>,
    pub homes: Vec<Home>,
}

/// The first cell that has a dof.
#[derive(Clone, Copy, Default)]
pub struct Home {
    pub cell: u32,
    /// The dof's number within the cell.
    pub local: u32,
}

impl DofMap {
    pub fn new(mesh: &Mesh, element: ElementKind) -> Self {
        let places = mesh.cell_count() * element.layout().len();
        match element {
            // The same, with loops that the compiler unrolls.
            ElementKind::P2 => Self::number(mesh, 3, places, |_| const { ElementKind::P2.layout() }),
            _ => Self::number(mesh, mesh.corners, places, |_| element.layout()),
        }
    }

    /// `places` is the sum of the layouts' lengths.
    #[inline(always)]
    fn number(mesh: &Mesh, corners: usize, places: usize, layout_of: impl Fn(usize) -> Layout) -> Self {
        let mut starts = vec![0; mesh.cell_count() + 1];
        let mut numbering = Numbering::with_room(mesh, places);
        for cell in 0..mesh.cell_count() {
            let layout = layout_of(cell);
            let first_side = corners * cell;
            let start = starts[cell] as usize;
            let home = |local: usize| Home { cell: cell as u32, local: local as u32 };
            for corner in 0..layout.at_corners {
                let dof = numbering.of_vertex(mesh.cells[first_side + corner]);
                numbering.set(start, home(corner), dof);
            }
            for side in 0..corners {
                let twin = (mesh.twins[first_side + side] as usize).min(first_side);
                let is_whole = mesh.hanging.is_empty() || mesh.whole_twin(first_side + side).is_some();
                let neighbour = twin / corners;
                let their_end = starts[neighbour] as usize + layout_of(neighbour).within_side(twin % corners).end;
                // The twin runs the other way.
                for (along, local) in layout.within_side(side).enumerate() {
                    let theirs = numbering.dofs[their_end - 1 - along];
                    let dof = select_unpredictable((neighbour < cell) & is_whole, theirs, numbering.fresh);
                    numbering.set(start, home(local), dof);
                }
            }
            (layout.on_boundary()..layout.len()).for_each(|local| numbering.set(start, home(local), numbering.fresh));
            starts[cell + 1] = (start + layout.len()) as u32;
        }
        let homes = &numbering.homes[..numbering.fresh as usize];
        Self { starts, dofs: numbering.dofs, homes: homes.iter().map(|&[cell, local]| Home { cell, local }).collect() }
    }

    /// Those of some cells, one after another.
    #[inline(always)]
    pub fn of(&self, cells: Range<usize>) -> &[u32] {
        &self.dofs[self.starts[cells.start] as usize..self.starts[cells.end] as usize]
    }

    #[inline(always)]
    pub fn all(&self) -> &[u32] {
        &self.dofs
    }
}

/// Whether a dof is new cannot be predicted, so no branch here depends on it.
struct Numbering {
    dofs: Vec<u32>,
    /// With one place more than there can be dofs, since each writes to the next free one. As plain numbers, the
    /// places that stay unused cost no memory.
    homes: Vec<[u32; 2]>,
    at_vertices: Vec<u32>,
    /// The next free number.
    fresh: u32,
}

impl Numbering {
    #[inline(always)]
    fn with_room(mesh: &Mesh, places: usize) -> Self {
        let at_vertices = vec![NONE; mesh.points.len()];
        Self { dofs: vec![0; places], homes: vec![[0; 2]; places + 1], at_vertices, fresh: 0 }
    }

    #[inline(always)]
    fn of_vertex(&mut self, vertex: u32) -> u32 {
        let known = &mut self.at_vertices[vertex as usize];
        *known = self.fresh.min(*known);
        *known
    }

    /// For the cell whose dofs begin at `start`.
    #[inline(always)]
    fn set(&mut self, start: usize, Home { cell, local }: Home, dof: u32) {
        self.dofs[start + local as usize] = dof;
        self.homes[self.fresh as usize] = [cell, local];
        self.fresh += u32::from(dof == self.fresh);
    }
}
