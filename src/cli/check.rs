//! `aposteriori check`.

use super::arguments::Check;
use super::{Status, terminal};
use crate::base::plane::Point;
use crate::base::wording::{number, point};
use crate::fem::verify::verify;
use crate::mesh::Mesh;
use crate::problem::{Choice, Problem};
use serde_json::{Value, json};
use std::collections::{BTreeSet, HashMap};

/// About a screenful. The JSON has all.
const MOST_LISTED: usize = 40;
const REGION_COLUMNS: [&str; 3] = ["cells", "names", "coefficients"];
const CONDITION_COLUMNS: [&str; 3] = ["edges", "names", "condition"];

pub fn check(arguments: &Check) -> anyhow::Result<Status> {
    arguments.common.start_threads()?;
    let problem = arguments.source.load(&[])?;
    verify(&problem)?.iter().for_each(|remark| arguments.common.remark(remark));
    problem.table_warnings().for_each(|remark| arguments.common.remark(&remark));
    let regions = region_rows(&problem);
    let conditions = condition_rows(&problem);
    let corners = corners(&problem.mesh);
    let row = |corner: &Corner| vec![point(corner.place), number(corner.degrees.round())];
    let text = format!(
        "{}\n\nregions\n{}\nboundary conditions\n{}\nsingular vertices: {} candidates{}\n{}",
        heading(&problem),
        terminal::value_table(&REGION_COLUMNS, &regions),
        terminal::value_table(&CONDITION_COLUMNS, &conditions),
        corners.len(),
        if corners.len() > MOST_LISTED { ", the widest here" } else { "" },
        terminal::table(&["point", "angle"], &corners.iter().take(MOST_LISTED).map(row).collect::<Vec<_>>()),
    );
    let objects = |keys: [&str; 3], rows: Vec<Vec<Value>>| -> Vec<Value> {
        rows.into_iter().map(|row| keys.into_iter().zip(row).collect()).collect()
    };
    let object = |corner: &Corner| json!({ "point": corner.place, "angle": corner.degrees });
    let json = json!({
        "problem": problem.resolved,
        "regions": objects(REGION_COLUMNS, regions),
        "conditions": objects(CONDITION_COLUMNS, conditions),
        "singular_vertices": corners.iter().map(object).collect::<Vec<_>>(),
    });
    arguments.common.show(&json, &text)
}

fn heading(Problem { title, mesh, method, eigen, refine, .. }: &Problem) -> String {
    let kind = match eigen {
        Some(eigen) => format!("an eigenproblem for {} eigenvalues", eigen.count),
        None => "a source problem".into(),
    };
    format!(
        "{title}: {kind}\nmesh: {} vertices and {} cells, refined {refine} times before level 0\nmethod: {}, {}, {} marking, {}",
        mesh.points.len(),
        mesh.cell_count(),
        method.element.name(),
        method.estimator.name(),
        method.marking.name(),
        if mesh.corners == 4 { "splits in four" } else { method.refinement.name() },
    )
}

fn names(mesh: &Mesh, groups: BTreeSet<&u32>) -> String {
    groups.into_iter().map(|&group| mesh.labels.groups[group as usize].title()).collect::<Vec<_>>().join(", ")
}

fn region_rows(Problem { mesh, materials, .. }: &Problem) -> Vec<Vec<Value>> {
    // Cell arrays make many materials of one description.
    let mut cells_of = vec![Vec::new(); materials.len()];
    let mut firsts = HashMap::new();
    let has_parts = mesh.labels.cells.iter().any(|label| label.part > 0);
    for (index, cell) in (0..mesh.cell_count()).map(|cell| (mesh.material(cell), cell)) {
        let first = if has_parts { *firsts.entry(&materials[index].description).or_insert(index) } else { index };
        cells_of[first].push(cell);
    }
    let mut rows = Vec::new();
    for (material, cells) in materials.iter().zip(cells_of).filter(|(_, cells)| !cells.is_empty()) {
        let groups = cells.iter().flat_map(|&cell| &mesh.cell_label(cell).groups).collect();
        let description = if material.description.is_empty() { "diffusion = 1" } else { &material.description };
        rows.push(vec![json!(cells.len()), json!(names(mesh, groups)), json!(description)]);
    }
    rows
}

fn condition_rows(Problem { mesh, conditions, .. }: &Problem) -> Vec<Vec<Value>> {
    let labels: Vec<_> = mesh.labelled_edges().into_iter().map(|side| mesh.edge_label(side)).collect();
    let mut rows = Vec::new();
    for (condition, index) in conditions.iter().zip(0..) {
        let own: Vec<_> = labels.iter().filter(|label| label.condition == Some(index)).collect();
        let groups = own.iter().flat_map(|label| &label.groups).collect();
        rows.push(vec![json!(own.len()), json!(names(mesh, groups)), json!(condition.description)]);
    }
    rows
}

struct Corner {
    place: Point,
    degrees: f64,
}

/// The singular vertices, the widest first.
fn corners(mesh: &Mesh) -> Vec<Corner> {
    let mut corners: Vec<Corner> =
        mesh.singular.iter().map(|&vertex| Corner { place: mesh.point(vertex), degrees: 0.0 }).collect();
    for (index, side) in mesh.sides_at(&mesh.singular) {
        corners[index].degrees += mesh.opening(side).to_degrees();
    }
    corners.sort_by(|a, b| b.degrees.round().total_cmp(&a.degrees.round()));
    corners
}
