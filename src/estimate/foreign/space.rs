//! The space that another solver's field lies in.

use crate::base::error::{Result, refuse};
use crate::base::parallel::{filter, tabulate};
use crate::base::plane::ulp;
use crate::base::wording::point;
use crate::element::{Basis, ElementKind, Geometry};
use crate::fem::Space;
use crate::mesh::{Built, Mesh, RawMesh, Rounding};
use crate::recover::MOST_DEGREE;
use std::sync::Arc;

/// The space, and the file's node for each node of each of its cells.
pub(super) fn space_of(raw: &RawMesh, built: Built) -> Result<(Space, Vec<u32>)> {
    let degree = common_degree(raw, &built)?;
    let element = if built.mesh.corners == 3 { ElementKind::P(degree) } else { ElementKind::Q(degree) };
    if element.is_lowest() {
        let sources = built.mesh.cells.iter().map(|&vertex| built.raw_points[vertex as usize]).collect();
        return Ok((Space::new(Arc::new(built.mesh), element), sources));
    }
    let sources = oriented_nodes(raw, &built, element.basis());
    let geometry = geometry(raw, &built.mesh, element.basis(), &sources)?;
    let space = Space::with_geometry(Arc::new(built.mesh), element, geometry);
    if let Some(cell) = folded_cell(&space) {
        refuse!(
            "cell {} at {} folds over itself: it is too curved, or its nodes are not in the format's order",
            raw.cells.numbers[cell],
            point(space.mesh.centroid(cell))
        );
    }
    Ok((space, sources))
}

/// A cell whose map turns it inside out somewhere.
fn folded_cell(space: &Space) -> Option<usize> {
    let rule = space.product_rule();
    let is_folded = |cell: usize| {
        let on = rule.on(cell);
        (0..on.len()).any(|point| on.jacobian(point).determinant <= 0.0)
    };
    filter(space.mesh.cell_count(), is_folded).first().map(|&cell| cell as usize)
}

/// The degree that all cells have. Only linear cells may be of both shapes, since their quadrilaterals are split.
fn common_degree(raw: &RawMesh, built: &Built) -> Result<usize> {
    let degree = |cell: usize| {
        let node_count =
            |k: usize| if raw.cells.corners[cell] == 3 { (k + 1) * (k + 2) / 2 } else { (k + 1) * (k + 1) };
        (1..=MOST_DEGREE).find(|&k| node_count(k) == raw.cells.all(cell).len())
    };
    let first = degree(0);
    let odd = (0..raw.cells.len()).find(|&cell| degree(cell).is_none() || degree(cell) != first);
    match (first, odd) {
        (Some(2..), None) if built.split > 0 => {
            refuse!("the mesh holds both triangles and quadrilaterals, which only a field of degree 1 may")
        }
        (Some(degree), None) => Ok(degree),
        (_, cell) => {
            let cell = cell.unwrap_or(0);
            refuse!(
                "cell {} has {} nodes; a field must be P1, P2, P3, Q1, Q2 or Q3 on all cells",
                raw.cells.numbers[cell],
                raw.cells.all(cell).len()
            )
        }
    }
}

/// The nodes of the file's cells, turned as the mesh has turned those that were clockwise.
fn oriented_nodes(raw: &RawMesh, built: &Built, basis: &Basis) -> Vec<u32> {
    let mirrored = &basis.mirrored();
    let of_cell = |cell: usize| {
        let nodes = raw.cells.all(cell);
        let is_turned = built.raw_points[built.mesh.cell(cell)[1] as usize] != nodes[1];
        (0..nodes.len()).map(move |node| nodes[if is_turned { mirrored[node] } else { node }])
    };
    let mut oriented = Vec::with_capacity(raw.cells.len() * basis.len());
    oriented.extend((0..raw.cells.len()).flat_map(of_cell));
    oriented
}

/// The cells as the solver had them: curved through their nodes, but not by the rounding of the file.
fn geometry(raw: &RawMesh, mesh: &Mesh, basis: &'static Basis, sources: &[u32]) -> Result<Geometry> {
    /// What a solver's own arithmetic may leave in the place of a node.
    const ULPS: f64 = 8.0;
    let points = raw.plane_points()?;
    let rounding = Rounding::of(&points);
    let noise = tabulate(mesh.cell_count(), |cell| {
        rounding.beside(mesh.diameter(cell)) + ULPS * ulp(mesh.point(mesh.cell(cell)[0]))
    });
    Ok(Geometry::through(mesh, basis, |cell, node| points[sources[cell * basis.len() + node] as usize], &noise))
}
