//! Finds the vertices at which the solution may be singular.

use crate::mesh::Mesh;

/// Corners of the boundary, crack tips, changes of condition, and corners, ends and junctions of interfaces.
pub(super) fn find(mesh: &Mesh) -> Vec<u32> {
    let mut sides = mesh.labelled_edges();
    sides.retain(|&side| mesh.twin(side).is_none() || mesh.edge_label(side).interface);
    mesh.kinks(&sides, |a, b| mesh.edge_label(a).condition == mesh.edge_label(b).condition)
}
