//! Solutions and their recovered gradients as VTU files.

use crate::adapt::View;
use crate::base::parallel::tabulate;
use crate::base::plane::Point;
use crate::estimate::nonconforming::LinearField;
use crate::fem::Space;
use crate::fem::gradients::Gradients;
use crate::formats::vtu_write::{Cells, Grid, Values, region_tags};
use crate::mesh::Mesh;
use std::io::{Result, Write};

/// The recovered gradient at each point of the file. On an interface, it is that of one side.
fn nodal_gradients(space: &Space, gradients: &Gradients, field: usize) -> Vec<Point> {
    if space.element.is_conforming() {
        return gradients.nodal(space, field);
    }
    let linear = LinearField::new(space, gradients, field);
    let [x, y] = [0, 1].map(|axis| space.mesh.vertex_means(|cell, corner| linear.at(cell, corner)[axis]));
    x.into_iter().zip(y).map(Into::into).collect()
}

/// Writes arrays on nodes and cells, and the regions. `table` has a row of `points` for each cell of the mesh.
pub fn write_grid(
    out: &mut dyn Write,
    mesh: &Mesh,
    points: &[Point],
    table: &[u32],
    point_data: Vec<(String, Values)>,
    cell_data: Vec<(String, Values)>,
) -> Result<()> {
    let tags = region_tags(mesh);
    let cell_data = cell_data.into_iter().chain([("region".into(), Values::Tags(&tags))]).collect();
    let cells = Cells { corners: mesh.corners, width: table.len() / mesh.cell_count(), nodes: table };
    Grid { points, cells: vec![cells], point_data, cell_data, groups: &[] }.write(out)
}

pub fn roots(squares: &[f64]) -> Vec<f64> {
    tabulate(squares.len(), |cell| squares[cell].sqrt())
}

pub(super) fn write_solution(out: &mut dyn Write, view: View, gradients: &Gradients, is_eigen: bool) -> Result<()> {
    let space = view.space();
    let fields = view.fields();
    let means: Vec<Vec<f64>> =
        fields.iter().filter(|_| !space.element.is_conforming()).map(|field| space.at_vertices(field)).collect();
    let name = |index: usize| if is_eigen { format!("u{}", index + 1) } else { "u".into() };
    let mut point_data: Vec<_> = (0..fields.len())
        .map(|index| (name(index), Values::Scalars(means.get(index).map_or(fields[index], Vec::as_slice))))
        .collect();
    let gradient = nodal_gradients(space, gradients, 0);
    let indicators = roots(&view.indicators.squares);
    let errors = view.errors.map(roots);
    point_data.push(("gradient".into(), Values::Vectors(&gradient)));
    let cell_data = [("indicator", Some(&indicators)), ("error", errors.as_ref())]
        .into_iter()
        .filter_map(|(name, values)| Some((name.into(), Values::Scalars(values?))));
    let mesh = &*space.mesh;
    if space.element.degree() == 1 {
        return write_grid(out, mesh, &mesh.points, &mesh.cells, point_data, cell_data.collect());
    }
    write_grid(out, mesh, &space.points(), space.table(), point_data, cell_data.collect())
}
