//! Modified polynomial preserving recovery (Wu, equation 3.18): Ĝu_h = ∇p on each cell.
//!
//! p is the fit of degree k + 1 on the cell and its edge neighbours. A cell on the rim borrows the patch of an
//! interior neighbour.

use super::patch::Patches;
use super::{Recovery, for_fit};
use crate::base::error::Result;
use crate::base::plane::Point;
use crate::element::{CellMap, Element};
use crate::fem::Space;
use crate::fem::norms::{Gradients, Layout};

pub fn mppr(space: &Space, fields: &[&[f64]]) -> Result<Recovery> {
    for_fit!(space.element, recover(space, fields))
}

fn recover<E: Element<N>, const N: usize, const M: usize>(space: &Space, fields: &[&[f64]]) -> Result<Recovery> {
    let (patches, mesh) = (Patches::new(space), &*space.mesh);
    let is_interior = |cell: usize| !mesh.sides(cell).any(|side| patches.is_cut(side));
    let seed = |cell: usize, cells: &mut Vec<u32>| {
        let neighbours =
            mesh.sides(cell).filter(|&side| !patches.is_cut(side)).map(|side| mesh.cell_of(mesh.twins[side] as usize));
        cells.push(std::iter::once(cell).chain(neighbours).find(|&cell| is_interior(cell)).unwrap_or(cell) as u32);
        patches.grow(cells);
        Some(mesh.point(mesh.cell(cell)[0]))
    };
    let fits =
        patches.fit::<E, N, M, [Point; N]>((mesh.cell_count(), fields, [[0.0; 2]; N]), seed, |cell, fit, _| {
            let map = CellMap::<E, N>::new(mesh, cell);
            E::NODES.map(|node| fit.gradient(map.offset(node)))
        })?;
    let gradients = Gradients { fields: fields.len(), values: fits.results.into_flattened(), layout: Layout::Cells };
    Ok(Recovery { gradients, blind: fits.lowered.into_iter().map(|cell| cell as u32).collect() })
}
