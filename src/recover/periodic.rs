//! Recovery across periodic sides: it works on the unfolded mesh, and only the mesh's own cells are kept.

use super::Recovery;
use crate::base::error::Result;
use crate::fem::Space;
use crate::fem::gradients::Layout;
use crate::mesh::Unfolded;

/// Any recovery of a conforming element.
pub fn across_periodic_sides(
    space: &Space,
    fields: &[&[f64]],
    recover: impl Fn(&Space, &[&[f64]]) -> Result<Recovery>,
) -> Result<Recovery> {
    let Some(Unfolded { mesh, copies }) = space.mesh.unfolded() else { return recover(space, fields) };
    let cells = space.mesh.cell_count();
    let wider = Space::new(mesh.into(), space.element);
    let continued = |field: &&[f64]| {
        let mut values = vec![0.0; wider.len()];
        for (&(cell, motion), copy) in copies.iter().zip(cells..) {
            for (&from, &to) in space.dofs(cell).iter().zip(wider.dofs(copy)) {
                values[to as usize] = motion.value(field[from as usize]);
            }
        }
        space.table().iter().zip(wider.table()).for_each(|(&from, &to)| values[to as usize] = field[from as usize]);
        values
    };
    let continued: Vec<Vec<f64>> = fields.iter().map(continued).collect();
    let Recovery { mut gradients, mut lowered } =
        recover(&wider, &Vec::from_iter(continued.iter().map(Vec::as_slice)))?;
    match &mut gradients.layout {
        Layout::Vertices => gradients.values.truncate(fields.len() * space.mesh.points.len()),
        Layout::Table(table) => table.truncate(space.mesh.cells.len()),
        _ => gradients.values.truncate(fields.len() * space.table().len()),
    }
    lowered.retain(|&cell| (cell as usize) < cells);
    Ok(Recovery { gradients, lowered })
}
