//! The error of a field that another solver computed, from its nodal values alone.

mod patches;
mod space;

use crate::base::NONE;
use crate::base::error::{Result, refuse};
use crate::base::wording::point;
use crate::fem::Space;
use crate::fem::gradients::Gradients;
use crate::fem::norms::{Weight, distances};
use crate::mesh::{Built, Field, RawMesh, Shape};
use crate::problem::{Choice, Estimator, Norm, PprBoundary, Remark};
use crate::recover::{Recovery, mppr, ppr, zz};

/// The square of a larger value could overflow.
const LARGEST_VALUE: f64 = 1e100;

pub struct Assessment {
    pub space: Space,
    /// One for each component.
    pub fields: Vec<Vec<f64>>,
    pub gradients: Gradients,
    /// η² of each cell, summed over the components.
    pub squares: Vec<f64>,
    /// ‖∇u_h‖
    pub norm: f64,
    /// What the file calls each cell.
    pub numbers: Vec<u64>,
    pub remarks: Vec<Remark>,
}

/// `regions` names the cell array that tells materials apart, if the file's own tags do not.
pub fn assess(mut raw: RawMesh, name: &str, regions: Option<&str>, estimator: Estimator) -> Result<Assessment> {
    if let Some(name) = regions {
        raw.tag_cells(name)?;
    }
    let mut remarks = raw.take_remarks();
    let field = Field::find(name, &raw.point_fields, &raw.cell_fields, ["nodes", "cells"])?.clone();
    if field.values.len() != field.components * raw.points.len() {
        refuse!("the field `{name}` does not have a value at every node");
    }
    remarks.extend(patches::make_whole(&mut raw, &field)?);
    let built = build(&raw, &mut remarks)?;
    let numbers = built.raw_cells.iter().map(|&cell| raw.cells.numbers[cell as usize]).collect();
    let (space, sources) = space::space_of(&raw, built)?;
    drop(raw);
    let fields = components(&field, name, &space, sources)?;

    let slices: Vec<&[f64]> = fields.iter().map(Vec::as_slice).collect();
    let recovery = recover(&space, &slices, estimator)?;
    if let Some(&cell) = recovery.lowered.first() {
        remarks.push(Remark::Warning(format!(
            "near {} the mesh is too coarse, or the field too discontinuous, for a fit of full degree: \
             the estimate is unreliable there",
            point(space.mesh.centroid(cell as usize))
        )));
    }
    if estimator == Estimator::Zz && !space.element.is_lowest() {
        remarks.push(Remark::Warning(
            "above degree 1, zz misses a part of the error, and with Q2 most of it; ppr does not".into(),
        ));
    }
    let norm = summed_distances(&space, &slices, None)?.iter().sum::<f64>().sqrt();
    let squares = summed_distances(&space, &slices, Some(&recovery.gradients))?;
    Ok(Assessment { space, fields, gradients: recovery.gradients, squares, norm, numbers, remarks })
}

fn recover(space: &Space, fields: &[&[f64]], estimator: Estimator) -> Result<Recovery> {
    match estimator {
        Estimator::Ppr => ppr(space, fields, PprBoundary::Average),
        Estimator::Mppr if space.mesh.corners == 3 => mppr(space, fields),
        Estimator::Zz => zz(space, fields),
        _ => refuse!(
            "{} needs the equation, or triangles; without them, ppr and zz work, and mppr on triangles",
            estimator.name()
        ),
    }
}

/// ‖G − ∇u_h‖² on each cell, summed over the fields. Without G, it is ‖∇u_h‖².
fn summed_distances(space: &Space, fields: &[&[f64]], recovered: Option<&Gradients>) -> Result<Vec<f64>> {
    let squares = distances(Weight { problem: None, norm: Norm::Gradient }, space, fields, recovered)?;
    Ok(squares.chunks(fields.len()).map(|parts| parts.iter().sum()).collect())
}

/// The mesh, with a material for each set of tags.
fn build(raw: &RawMesh, remarks: &mut Vec<Remark>) -> Result<Built> {
    let mut built = raw.build(Shape::AsGiven)?;
    if built.split > 0 {
        remarks.push(Remark::Note(format!(
            "the mesh is mixed, so its {} quadrilaterals are split and the field is taken as linear on the parts",
            built.split
        )));
    }
    let materials: Vec<u32> = built.raw_cells.iter().map(|&cell| raw.cells.sets[cell as usize]).collect();
    if materials.iter().any(|&material| material != materials[0]) {
        built.mesh.set_materials(&materials);
    }
    Ok(built)
}

/// Each component's values at the space's nodes. `sources` are the file's nodes, cell by cell.
fn components(field: &Field, name: &str, space: &Space, sources: Vec<u32>) -> Result<Vec<Vec<f64>>> {
    let mut components = vec![vec![0.0; space.len()]; field.components];
    for (&node, source) in space.table().iter().zip(sources) {
        let row = (source != NONE).then(|| field.row(source as usize));
        let Some(row) = row.filter(|row| row.iter().all(|value| value.abs() < LARGEST_VALUE)) else {
            let place = point(space.point(node));
            refuse!("the field `{name}` has no finite value at {place} (NaN, or missing)");
        };
        components.iter_mut().zip(row).for_each(|(component, &value)| component[node as usize] = value);
    }
    Ok(components)
}
