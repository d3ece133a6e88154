//! Adds the singular part of the point sources to a solution, for those who look at it.

use super::Space;
use super::gradients::{Gradients, Layout};
use crate::base::plane::{Point, lerp, step};
use crate::problem::PointSources;

/// A node at a source shows the value at this share of the way to the centroid of its cell.
const INSET: f64 = 0.1;

fn shown_place(sources: &PointSources, space: &Space, cell: usize, place: Point) -> Point {
    let is_source = sources.all.iter().any(|source| source.place == place);
    if is_source { lerp(place, space.mesh.centroid(cell), INSET) } else { place }
}

pub fn whole_values(sources: &PointSources, space: &Space, regular: &[f64]) -> Vec<f64> {
    let homes = space.homes();
    let place = |dof: usize| shown_place(sources, space, homes[dof].cell as usize, space.point(dof as u32));
    let singular = sources.at(&Vec::from_iter((0..space.len()).map(place)));
    regular.iter().zip(singular).map(|(regular, singular)| regular + singular.value).collect()
}

pub fn whole_gradients(sources: &PointSources, space: &Space, regular: &Gradients) -> Gradients {
    let at_nodes = space.at_nodes();
    let mut values = Vec::new();
    let mut places = Vec::new();
    for on in (0..space.mesh.cell_count()).map(|cell| at_nodes.on(cell)) {
        values.extend(regular.on(space, on.cell, 0));
        let place =
            |node: usize| if node < 3 { space.mesh.point(space.mesh.cell(on.cell)[node]) } else { on.point(node) };
        places.extend((0..on.len()).map(|node| shown_place(sources, space, on.cell, place(node))));
    }
    values
        .iter_mut()
        .zip(sources.at(&places))
        .for_each(|(value, singular)| *value = step(*value, 1.0, singular.gradient));
    Gradients { fields: 1, values, layout: Layout::on_cells(space) }
}
